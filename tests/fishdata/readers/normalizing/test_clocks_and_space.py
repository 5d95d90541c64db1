"""Clocks, stated units, degrees and depth."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import assert_holds, codes, wide_table
from tests.fishdata.readers.tables import FRAMES, LONG, POSITIONS, STEPS, headerless, message

DEPTH = POSITIONS[::-1, ::-1, 0]
SPACE = np.dstack((POSITIONS, DEPTH))
TIMED = LONG.drop(columns="frame")


@given(st.lists(st.floats(0, 0.9), min_size=6, max_size=6), st.sampled_from([1, 25, 30]))
def test_offset_clocks_share_their_frames(offsets, fps):
    tracks = read_tracks(TIMED.assign(time_s=(LONG.frame + np.array(offsets)[LONG.id]) / fps))
    assert tracks.fps == pytest.approx(fps)
    assert len(tracks.frames) <= len(FRAMES) + 1
    for particle in range(6):
        assert (np.diff(tracks.frame[tracks.particle == particle]) == 1).all()


def test_a_slower_logger_does_not_set_the_clock():
    tracks = read_tracks(TIMED.assign(time=LONG.frame / 30)[(LONG.id > 0) | (LONG.frame % 5 == 0)])
    assert (tracks.fps, len(tracks.frames)) == (30, len(FRAMES))


@pytest.mark.parametrize("name", ["frame", "timestamp"])
@pytest.mark.parametrize("ticks", [10**3, 10**6])
def test_unix_times_are_not_frames(name, ticks):
    tracks = read_tracks(TIMED.assign(**{name: 1_700_000_000 * ticks + LONG.frame * ticks // 25}))
    assert_holds(tracks, POSITIONS)
    assert tracks.fps == 25


def test_a_rate_of_one_frame_a_tick_keeps_unix_times_as_frames():
    table = LONG.assign(frame=1_700_000_000_000 + LONG.frame * 40)
    assert np.array_equal(read_tracks(table, fps=1000).frame, table.frame)


def test_a_date_column_carries_the_clock_past_midnight(tmp_path):
    moments = pd.Timestamp("2020-05-01 23:59:00") + pd.to_timedelta(LONG.frame, "s")
    table = TIMED.assign(date=moments.dt.strftime("%Y-%m-%d"), time=moments.dt.strftime("%H:%M:%S"))
    table.to_csv(tmp_path / "t.csv", index=False)
    assert_holds(read_tracks(tmp_path / "t.csv"), POSITIONS, first_frame=86_340)


@pytest.mark.parametrize("table", [LONG, TIMED])
def test_a_stated_unit_is_never_taken_for_seconds_or_pixels(table):
    assert read_tracks(table.assign(t_hours=LONG.frame / 10)).fps == pytest.approx(1 / 360)
    odd = table.assign(**{"time [yr]": LONG.frame / 10}).rename(columns={"x": "x (ell)", "y": "y (ell)"})
    tracks = read_tracks(odd)
    assert (tracks.fps, tracks.unit) == (None, "ell")
    assert "'yr'" in message(tracks, "time-unit-unknown")


@pytest.mark.parametrize(("lon", "lat"), [(10, 60), (179.997, -17), (-70, 0.001)])
def test_degrees_become_metres(lon, lat):
    # The lengths of a degree on WGS 84, from the usual series.
    phi = np.radians(lat)
    north = 111132.92 - 559.82 * np.cos(2 * phi) + 1.175 * np.cos(4 * phi)
    east = 111412.84 * np.cos(phi) - 93.5 * np.cos(3 * phi) + 0.118 * np.cos(5 * phi)
    degrees = {"Longitude": (lon + LONG.x / east + 180) % 360 - 180, "Latitude": lat + LONG.y / north}
    tracks = read_tracks(LONG.drop(columns=["x", "y"]).assign(**degrees))
    moved = np.diff(np.column_stack(tracks.coordinates).reshape(POSITIONS.shape), axis=0)
    np.testing.assert_allclose(moved, STEPS[:-1], atol=2e-3)
    assert (tracks.unit, codes(tracks)) == ("m", set())


def test_lengths_called_longitude_are_refused():
    with pytest.raises(InputError, match="not degrees"):
        read_tracks(LONG.rename(columns={"x": "lon", "y": "lat"}))


def test_a_speed_along_a_heading_is_a_velocity():
    vx, vy = STEPS.reshape(-1, 2).T
    table = LONG.assign(speed=25 * np.hypot(vx, vy), heading=np.degrees(np.arctan2(vy, vx)))
    tracks = read_tracks(table, velocity=True, fps=25)
    np.testing.assert_allclose(tracks.velocities, (25 * vx, 25 * vy), atol=1e-9)
    assert not codes(tracks)


def pose_table():
    offsets = {"head": 2, "tail": -2}
    axes = dict(zip("xyz", SPACE.reshape(-1, 3).T, strict=True))
    return LONG[["frame", "id"]].assign(
        **{f"{p}_{a}": v + d for p, d in offsets.items() for a, v in axes.items()}
    )


@pytest.mark.parametrize(
    "source",
    [
        LONG.assign(z=DEPTH.ravel()),
        wide_table(POSITIONS).assign(**{f"z{n + 1}": DEPTH[:, n] for n in range(6)}),
        headerless(FRAMES, SPACE),
        headerless(FRAMES, *SPACE.transpose(2, 0, 1)),
        SPACE,
        SPACE.transpose(0, 2, 1),
        dict(zip("XYZ", SPACE.transpose(2, 0, 1), strict=True)),
        pose_table(),
    ],
)
def test_depth_is_read_and_scaled(source):
    tracks = read_tracks(source, dimensions=3, scale=2)
    np.testing.assert_allclose(np.column_stack(tracks.coordinates), 2 * SPACE.reshape(-1, 3))
    assert np.array_equal(read_tracks(tracks, fps=5).z, tracks.z)


def test_depth_needs_its_columns():
    table = LONG.assign(z=DEPTH.ravel(), vx=1.0, vy=2.0)
    with pytest.raises(InputError, match="needs z"):
        read_tracks(LONG, dimensions=3)
    with pytest.raises(InputError, match="needs vz"):
        read_tracks(table, dimensions=3, velocity=True)
    assert set(read_tracks(table.assign(vz=3.0), dimensions=3, velocity=True, scale=2).vz) == {6}


def test_linking_tells_apart_animals_above_each_other():
    table = pd.concat([LONG[LONG.id == 0][:20].assign(z=z) for z in (0.0, 50.0)]).drop(columns="id")
    tracks = read_tracks(table.sample(frac=1, random_state=0), dimensions=3, link=True)
    assert np.array_equal(tracks.z, 50 * tracks.particle)


@pytest.mark.parametrize(("z", "severity"), [(DEPTH.ravel(), "grave"), (LONG.id * 30.0, "note")])
def test_ignored_depth_is_grave_if_animals_move_in_it(z, severity):
    (notice,) = read_tracks(LONG.assign(z=z)).info.notices
    assert (notice.code, notice.severity, "--dimensions 3" in notice.message) == (
        "three-dimensional",
        severity,
        True,
    )


def test_a_spreadsheets_dates_are_days():
    tracks = read_tracks(TIMED.assign(timestamp=(43952.4 + LONG.frame / 86400).round(10)))
    assert_holds(tracks, POSITIONS)
    assert tracks.fps == 1


def test_rows_without_a_depth_are_counted_as_left_out():
    table = LONG.assign(z=np.where(LONG.frame == 3, np.nan, DEPTH.ravel()))
    assert sum(read_tracks(table, dimensions=3).info.dropped.values()) == POSITIONS.shape[1]
    assert not read_tracks(table).info.dropped
