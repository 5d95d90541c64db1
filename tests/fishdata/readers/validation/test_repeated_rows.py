"""A few repeated rows are left out and named. Many still mean that the reading is wrong."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdata import InputError, read_tracks
from fishdata.readers.api import open_recording
from fishdata.tracks import assembly
from fishdata.tracks.container import Tracks
from tests.fishdata.readers.school import assert_holds, wide_table
from tests.fishdata.readers.tables import FRAMES, LONG, POSITIONS

TABLES = {
    "long": LONG,
    "timed": LONG.assign(time=LONG.frame / 25).drop(columns="frame"),
    "text ids": LONG.assign(id=np.array(list("abcdef"))[LONG.id]),
    "wide": wide_table(POSITIONS).assign(frame=FRAMES),
}


@settings(max_examples=20)
@given(st.sampled_from(list(TABLES)), st.integers(0, 199), st.integers(0, 199))
def test_a_copy_of_any_row_changes_nothing(name, row, place):
    table = TABLES[name]
    tracks = read_tracks(pd.concat([table[:place], table[row : row + 1], table[place:]]))
    assert_holds(tracks, POSITIONS)
    assert [(notice.code, notice.severity) for notice in tracks.info.notices] == [("repeated-rows", "note")]
    assert tracks.info.dropped["a repeated row"] == (6 if name == "wide" else 1)


def test_of_two_positions_the_first_is_kept_with_a_caution():
    tracks = read_tracks(pd.concat([LONG, LONG[50:51].assign(x=3.0)]))
    assert_holds(tracks, POSITIONS)
    assert [notice.severity for notice in tracks.info.notices] == ["caution"]


@pytest.mark.parametrize("rows", [60, len(LONG)])
def test_many_differing_rows_are_refused_and_not_linked(rows):
    by_id = LONG.sort_values(["id", "frame"])
    with pytest.raises(InputError, match=r"individual 0\b.*frame 0\b.*fit-gamma batch"):
        read_tracks(pd.concat([by_id, by_id[:rows].assign(x=by_id.x + 3)]))


def test_a_repeat_in_a_recording_on_disk(monkeypatch):
    monkeypatch.setattr(assembly, "MAX_ROWS_IN_MEMORY", 100)
    with open_recording(pd.concat([LONG, LONG[700:701]])) as recording:
        assert not isinstance(recording, Tracks)
        assert_holds(recording.window(0, len(FRAMES)), POSITIONS)
