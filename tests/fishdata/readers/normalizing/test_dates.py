"""Dates beside a time of day, and clocks that start again."""

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import assert_holds, codes, saved
from tests.fishdata.readers.tables import LONG, POSITIONS

# A position every 700 s lasts into the next day, whose times of day fall between those of the first.
INTERVAL = 700
MOMENTS = pd.Timestamp("2024-03-01 00:00") + pd.to_timedelta(LONG.frame * INTERVAL, "s")
UNDATED = LONG.drop(columns="frame").assign(time=MOMENTS.dt.strftime("%H:%M:%S"))


def severities(tracks, code):
    return [notice.severity for notice in tracks.info.notices if notice.code == code]


@pytest.mark.slow
@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d-%b-%Y", "%d/%m/%Y 00:00"]
)
def test_a_date_in_any_usual_form_keeps_the_days_in_order(tmp_path, form):
    tracks = read_tracks(saved(UNDATED.assign(date=MOMENTS.dt.strftime(form)), tmp_path / "t.csv"))
    assert_holds(tracks, POSITIONS)
    assert tracks.fps == pytest.approx(1 / INTERVAL)
    assert not codes(tracks)


def test_dates_and_durations_may_have_their_own_types():
    days = MOMENTS.dt.normalize()
    assert_holds(read_tracks(UNDATED.assign(date=days, time=MOMENTS - days)), POSITIONS)


def test_a_row_without_its_date_is_left_out_unless_there_is_only_one_day(tmp_path):
    table = UNDATED.assign(date=MOMENTS.dt.strftime("%Y-%m-%d").mask(LONG.frame == 7))
    assert len(read_tracks(saved(table, tmp_path / "days.csv"))) == np.sum(LONG.frame != 7)
    one_day = saved(table[LONG.frame < 100], tmp_path / "day.csv")
    assert_holds(read_tracks(one_day), POSITIONS[:100])


def test_days_that_are_not_dates_are_refused_with_advice_that_works(tmp_path):
    path = saved(UNDATED.assign(date=MOMENTS.dt.strftime("%A")), tmp_path / "t.csv")
    with pytest.raises(InputError, match=r"t\.csv.*arena=5"):
        read_tracks(path)
    assert len(np.unique(read_tracks(path, columns="arena=5").arena)) == 2


@pytest.mark.parametrize("options", [{}, {"interpolate": True}])
def test_days_laid_over_each_other_get_a_grave_warning(tmp_path, options):
    assert "grave" in severities(read_tracks(saved(UNDATED, tmp_path / "t.csv"), **options), "uneven-times")
    shuffled = saved(UNDATED[LONG.frame < 100].sample(frac=1, random_state=0), tmp_path / "shuffled.csv")
    assert not codes(read_tracks(shuffled, **options))


def test_times_that_may_be_hours_and_minutes_are_doubted_until_the_rate_is_given(tmp_path):
    table = UNDATED.assign(time=[f"{8 + frame // 60:02}:{frame % 60:02}" for frame in LONG.frame])
    path = saved(table, tmp_path / "t.csv")
    assert codes(read_tracks(path)) == {"time-unit-unknown"}
    assert not codes(read_tracks(path, fps=1 / 60))


def test_individuals_that_never_share_a_time_get_one_caution():
    in_other_time_zones = UNDATED.assign(time=1.7e9 + LONG.frame + 3600 * LONG.id)
    assert severities(read_tracks(in_other_time_zones), "uneven-times") == ["caution"]


def test_a_dataframe_of_text_is_read_as_its_file_would_be():
    assert_holds(read_tracks(UNDATED.assign(date=MOMENTS.dt.strftime("%d/%m/%Y"))), POSITIONS)
