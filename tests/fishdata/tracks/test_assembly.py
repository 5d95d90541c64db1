import errno
import io
import tempfile
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdata import InputError, Tracks
from fishdata.compute import threads
from fishdata.measuring.blocks import measure_blocks, measure_window
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.tracks import assembly, on_disk, windows
from fishdata.tracks.assembly import Rows, assemble, assemble_or_spill
from fishdata.tracks.container import TrackInfo
from fishdata.tracks.on_disk import SpilledTracks
from tests.fishdata.reference import assembled, assert_identical, rows_of, tracks_of, wander

INFO = TrackInfo(name="trial")


def chunks_of(table, rows=97):
    return (rows_of(table.iloc[first : first + rows]) for first in range(0, len(table), rows))


def one_frame(ids):
    return Rows(np.zeros(3, int), ids, np.arange(3.0), np.zeros(3))


@pytest.fixture
def small_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(assembly, "MAX_ROWS_IN_MEMORY", 500)
    monkeypatch.setattr(assembly, "RUN_ROWS", 300)
    monkeypatch.setattr(on_disk, "INDEX_STRIDE", 16)
    monkeypatch.setattr(windows, "BLOCK_ROWS", 200)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


@pytest.fixture(scope="module")
def table():
    table = tracks_of(wander(20, 120, side=8, missing=0.1)).to_dataframe().query("frame != 60")
    return table.assign(
        particle="fish" + table.particle.astype(str), arena=table.particle % 2, heading=table.x
    )


@pytest.mark.parametrize(
    ("ids", "ordered"),
    [
        (np.array([30, -1, 7]), [-1, 7, 30]),
        (np.array([127, 125, 126], np.int8), [125, 126, 127]),
        (np.array([2**60 + 1, 0, 2**60]), [0, 2**60, 2**60 + 1]),
        (np.array(["f10", "f1", "f2"]), ["f1", "f2", "f10"]),
        (np.array(["cc", 1, "b"], object), ["1", "b", "cc"]),
        (SimpleNamespace(names=["z", "a", "c", "b"], codes=np.array([2, 1, 3])), ["a", "b", "c"]),
    ],
)
def test_ids_of_any_kind_are_kept_and_ranked(ids, ordered):
    tracks = assemble([one_frame(ids)], INFO)
    assert tracks.ids.tolist() == ordered
    assert tracks.x.tolist() == [1, 2, 0]


def test_rows_without_a_position_are_dropped_and_counted():
    tracks = assembled({"frame": 0, "particle": [1, 2, 3], "x": [0, np.nan, 1], "y": [0, 0, np.inf]})
    assert (tracks.ids.tolist(), tracks.info.dropped) == ([1], {"no position": 2})


def test_no_rows_is_an_error():
    with pytest.raises(InputError, match="trial: reading found no row"):
        assemble([], INFO)


def test_parts_must_have_the_same_columns(table):
    with pytest.raises(InputError, match=r"only some parts.*heading"):
        assemble([rows_of(table[:5]), rows_of(table[5:].drop(columns="heading"))], INFO)


def test_a_small_recording_stays_in_memory(table):
    with assemble_or_spill(chunks_of(table), INFO) as recording:
        assert isinstance(recording, Tracks)


@pytest.mark.parametrize("order", ["frame", "particle", "x"])
def test_spilling_changes_nothing_in_any_row_order(table, small_memory, order):
    in_memory, options = assemble([rows_of(table)], INFO), {"fill_gaps": 2, "smooth": 3, "wall_margin": 1}
    with assemble_or_spill(chunks_of(table.sort_values(order)), INFO) as on_disk:
        assert isinstance(on_disk, SpilledTracks)
        assert np.array_equal(on_disk.frames, in_memory.frames)
        assert np.array_equal(on_disk.frame_starts, in_memory.frame_starts)
        for window in [(-5, 500), (17, 18), (60, 61), (200, 300), (9, 9)]:
            expected = in_memory.window(*window).to_dataframe()
            pd.testing.assert_frame_equal(on_disk.window(*window).to_dataframe(), expected)
        chosen = choose_settings(on_disk, **options)
        assert chosen == choose_settings(in_memory, **options)
        assert_identical(measure_window(on_disk, chosen), measure_window(in_memory, chosen))


FRAMES = st.integers(-5, 5) | st.integers(2**31 - 2, 2**31 + 2) | st.integers(-(2**60), 2**60)
VALUES = st.floats(allow_nan=False, width=32) | st.floats()


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.tuples(FRAMES, VALUES), min_size=1, max_size=4), min_size=1, max_size=3), FRAMES)
def test_runs_give_back_every_bit_whatever_precision_each_needs(runs, start):
    with on_disk.temporary_runs() as file:
        for rows in runs:
            frame, x = map(np.array, zip(*rows, strict=True))
            file.append([{"frame": frame, "x": x}])
        found = file.read(start, 2**61)
    expected = [row for rows in runs for row in sorted(rows, key=lambda row: row[0]) if row[0] >= start]
    assert (found["frame"].dtype, found["x"].dtype) == (np.int64, np.float64)
    assert found["frame"].tolist() == [frame for frame, _ in expected]
    np.testing.assert_array_equal(found["x"], [x for _, x in expected])


@pytest.mark.parametrize("rows", [100, 2000])
def test_two_rows_for_one_individual_and_frame_are_refused(table, small_memory, rows):
    repeated = pd.concat((table[:rows], table[:1].assign(x=99)))
    with (
        pytest.raises(InputError, match="two rows for individual fish0 in frame 0"),
        assemble_or_spill(chunks_of(repeated), INFO) as recording,
    ):
        measure_window(recording, MeasureSettings(1))


@pytest.mark.slow
def test_memory_does_not_grow_with_a_spilled_recording(small_memory, monkeypatch):
    monkeypatch.setattr(assembly, "RUN_ROWS", 10_000)
    monkeypatch.setattr(on_disk, "INDEX_STRIDE", 512)
    monkeypatch.setattr(windows, "BLOCK_ROWS", 5_000)
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    x, y = wander(500, 1)[0].T

    def peak(frames):
        tracemalloc.start()
        chunks = (Rows(np.full(500, frame), np.arange(500), x + frame, y) for frame in range(frames))
        with assemble_or_spill(chunks, INFO) as recording:
            assert sum(measure_blocks(recording, MeasureSettings(1), summarize=len)) == 500 * frames
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)  # compiles
    assert peak(1000) < 500 * 1000 * 28 / 2  # half of the rows' own size


def test_an_interrupt_leaves_no_temporary_file(table, small_memory, tmp_path):
    def interrupted():
        yield from chunks_of(table)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), assemble_or_spill(interrupted(), INFO):
        pass
    assert not list(tmp_path.iterdir())


def test_a_full_disk_is_explained(table, small_memory, monkeypatch):
    class FullDisk(io.BytesIO):
        def write(self, data):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: FullDisk())
    with pytest.raises(InputError, match=r"disk is full.*TMPDIR"), assemble_or_spill(chunks_of(table), INFO):
        pass
