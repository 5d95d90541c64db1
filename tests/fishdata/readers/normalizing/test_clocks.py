"""Real, rounded and rival clocks, and loggers with their own, against motion whose speed is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata import InputError, InsufficientDataError, inspect_tracks, measure, read_tracks
from fishdata.motion.kinematics import elapsed, successive_rows
from fitting import fit_gamma
from tests.fishdata.readers.school import codes, saved, written

CASES = Path(__file__).parents[3] / "fixtures" / "clock_cases"
SPEED = 10.0
FRAMES = np.arange(300)
LOST = (FRAMES + FRAMES // 40) / 30  # the camera loses one frame in 41, and numbers the others without a gap
JITTERED = (FRAMES + np.random.default_rng(0).uniform(-0.2, 0.2, len(FRAMES))) / 30


def swimmers(times, ids=(0, 1, 2)):
    """Each swims straight at `SPEED`, and is seen at these true times."""
    tables = []
    for n in ids:
        x, y = SPEED * times * np.cos(0.3 + n), SPEED * times * np.sin(0.3 + n)
        columns = {"frame": np.arange(len(times)), "id": n, "x": 500 + 40 * n + x, "y": 300 + y}
        tables.append(pd.DataFrame(columns | {"time": times}))
    return pd.concat(tables, ignore_index=True)


def speeds(source, **options):
    return measure(source, radius=50, **options)["speed"].dropna().to_numpy()


def with_lines_above(table, lines, path):
    return written(path, lines + table.to_csv(index=False))


@pytest.mark.parametrize("name", ["jitter", "dropped"])
def test_a_speed_is_the_distance_over_the_difference_of_the_times(name):
    path = CASES / "timestamps-unused" / f"{name}.csv"
    steps = pd.read_csv(path).groupby("id").diff(-1)
    table = measure(path, radius=5)
    np.testing.assert_allclose(table["speed"], np.hypot(steps.x, steps.y) / -steps.time)
    assert (table.attrs["fps"], table.attrs["warnings"]) == (30, [])


@pytest.mark.parametrize("times", [LOST, JITTERED, np.cumsum(np.where(FRAMES < 200, 0.02, 0.05))])
@pytest.mark.parametrize("options", [{}, {"step": 3}, {"smooth": 5, "fill_gaps": 2}, {"flow": (0, 0)}])
def test_steady_swimmers_keep_their_speed_on_an_uneven_clock(times, options):
    table = swimmers(times).drop(index=[50, 51, 400])
    np.testing.assert_allclose(speeds(table, **options), SPEED)


@pytest.mark.slow
@pytest.mark.parametrize("times", [LOST, JITTERED])
def test_uneven_times_are_used_in_every_layout(times, tmp_path):
    table = swimmers(times)
    wide = table.pivot(index=["frame", "time"], columns="id")
    array = np.stack((wide["x"], wide["y"]), axis=2)
    wide.columns = [f"{axis}{n}" for axis, n in wide.columns]
    for n, own in table.groupby("id"):
        written(tmp_path / "each" / f"fish{n}.csv", own.drop(columns="id").to_csv(index=False))
    pieces = [saved(table, tmp_path / name) for name in ("first.csv", "second.csv")]
    sources = [
        table.drop(columns="frame"),
        table.assign(time=1.7e12 + 1000 * table.time),
        table.assign(time=table.time / 60).rename(columns={"time": "time (min)"}),
        wide.reset_index(),
        {"positions": array, "time": times},
        tmp_path / "each",
        read_tracks(table).to_dataframe(),
    ]
    for source in sources:
        np.testing.assert_allclose(speeds(source), SPEED, rtol=1e-4)
    np.testing.assert_allclose(speeds(pieces, consecutive=True), SPEED)
    np.testing.assert_allclose(speeds(read_tracks(table), scale=2), 2 * SPEED)


def test_irregular_times_without_frames_lose_no_speed():
    times = np.random.default_rng(1).uniform(0.02, 0.08, 300).cumsum()
    found = speeds(swimmers(times).drop(columns="frame"))
    np.testing.assert_allclose(found, np.full(3 * 299, SPEED))


def test_a_flow_and_the_elapsed_time_follow_the_times():
    table = swimmers(JITTERED)
    tracks = read_tracks(table.assign(x=table.x + 70 * table.time), flow=(70, 0))
    np.testing.assert_allclose(speeds(tracks), SPEED)
    np.testing.assert_allclose(elapsed(tracks, *successive_rows(tracks)), np.repeat(np.diff(JITTERED), 3))


@given(
    st.sampled_from([7.5, 15, 24, 30000 / 1001, 30, 60, 80, 120, 240]),
    st.sampled_from(["%.1f", "%.2f", "%.3f", "%.5g", "float32"]),
    st.sampled_from([0, 7, 95, 3000]),
)
def test_rounding_adds_no_noise_to_an_even_clock(fps, precision, start):
    table = swimmers(start + FRAMES / fps, ids=(0, 1))
    rounded = table.time.astype(precision) if precision == "float32" else table.time.map(precision.__mod__)
    tracks = read_tracks(table.assign(time=rounded.astype(float)))
    assert tracks.time is None


@pytest.mark.parametrize(("fps", "decimals"), [(30, 2), (30, 3), (60, 2), (1, 0), (10, 1)])
def test_rounding_adds_no_noise_where_frames_are_lost_too(fps, decimals):
    table = swimmers(LOST * 30 / fps)
    table["time (s)"] = table.pop("time").round(decimals)
    for source, options in ((table, {}), (table, {"fps": fps}), (table.assign(fps=fps), {})):
        tracks = read_tracks(source, **options)
        np.testing.assert_allclose(speeds(tracks), SPEED)
        assert tracks.fps == fps and "clock-conflict" not in codes(tracks)


def test_a_lone_lost_frame_is_not_taken_for_rounding():
    table = swimmers(FRAMES + (FRAMES > 100.0)).rename(columns={"time": "time (s)"})
    np.testing.assert_allclose(speeds(table), SPEED)


def test_the_cameras_rate_beats_the_computers_clock(tmp_path):
    path = CASES / "processing-clock" / "biotracker.csv"
    bare = written(tmp_path / "bare.csv", path.read_text("utf-8").split("\n", 2)[2])
    for found in map(inspect_tracks, (path, bare)):
        assert (found.fps, found.unit, found.warnings) == (25, "cm", ())
        assert found.median_speed == pytest.approx(9.8, abs=0.05)


@pytest.mark.parametrize("computer", [1.7e9 + JITTERED, 1.7e9 + 2.3 * JITTERED, 2.3 * JITTERED])
def test_jitter_that_the_motion_does_not_share_yields_to_a_stated_rate(computer, tmp_path):
    table = swimmers(FRAMES / 30).assign(time=np.tile(computer, 3))
    unstated = read_tracks(table)
    assert codes(unstated) == {"uneven-times"}
    np.testing.assert_allclose(speeds(unstated), SPEED * unstated.fps / 30)
    for source, options in (
        (with_lines_above(table, "# fps: 30\n", tmp_path / "t.csv"), {}),
        (table.assign(fps=30), {}),
        (table, {"fps": 30}),
    ):
        tracks = read_tracks(source, **options)
        np.testing.assert_allclose(speeds(tracks), SPEED)
        assert not codes(tracks)


def test_a_computer_that_is_a_whole_number_of_times_slower_does_not_set_the_rate():
    assert read_tracks(swimmers(FRAMES / 30).assign(time=lambda t: 1.7e9 + 3 * t.time, fps=30)).fps == 30


def test_the_duration_includes_empty_and_lost_frames():
    assert inspect_tracks(swimmers(LOST)).duration == pytest.approx(LOST[-1] + 1 / 30)
    assert inspect_tracks(swimmers(FRAMES / 30).query("frame < 50 or frame > 99")).duration == pytest.approx(
        10
    )


def test_lost_frames_that_the_motion_confirms_count_despite_a_stated_rate():
    table = swimmers(LOST)
    np.testing.assert_allclose(speeds(table.assign(fps=30)), SPEED)
    np.testing.assert_allclose(speeds(table, fps=30), SPEED)
    np.testing.assert_allclose(speeds(table, fps=60), 2 * SPEED)
    assert "clock-conflict" in codes(read_tracks(table.assign(fps=50)))


@pytest.mark.parametrize(("stated", "warnings"), [(25, set()), (50, set()), (30, {"clock-conflict"})])
def test_even_times_from_the_video_beat_a_stated_rate(stated, warnings):
    tracks = read_tracks(swimmers(FRAMES / 25).assign(fps=stated))
    assert (tracks.fps, codes(tracks)) == (25, warnings)


@pytest.mark.parametrize("times", [FRAMES / 30, LOST])
@pytest.mark.parametrize(("offset", "window"), [(0, (2, 4)), (100, (102, 104)), (1.7e9, (2, 4))])
def test_a_window_in_seconds_is_on_the_files_clock(times, offset, window):
    table = swimmers(times).assign(time=lambda t: t.time + offset, frame=lambda t: t.frame + 1)
    wanted = np.sort(table.x[np.tile((times > 1.999) & (times < 3.999), 3)])
    for source in (table, table.drop(columns="frame"), read_tracks(table)):
        np.testing.assert_array_equal(np.sort(read_tracks(source, seconds=window).x), wanted)


def loggers():
    """Three clocks with different rates and phases. The last logger is silent from 10 s to 14 s."""
    clocks = [start + np.arange(0, 30, step) for start, step in ((0.013, 0.1), (0.051, 0.107), (0.32, 0.5))]
    clocks[2] = clocks[2][(clocks[2] < 10) | (clocks[2] > 14)]
    return pd.concat([swimmers(times, ids=[n]) for n, times in enumerate(clocks)], ignore_index=True)


@pytest.mark.parametrize("dropped", [[], ["frame"]])
@pytest.mark.parametrize(("limit", "is_bridged"), [(True, False), (1, False), (5, True)])
def test_interpolation_gives_the_true_positions_and_respects_the_gap(dropped, limit, is_bridged):
    table = loggers().drop(columns=dropped).sample(frac=1, random_state=0)
    tracks = read_tracks(table, interpolate=limit, fps=5)
    for n in range(3):
        own = tracks.take(tracks.particle == n)
        truth = swimmers(own.frame / 5, ids=[n])
        np.testing.assert_allclose(own.coordinates, (truth.x, truth.y))
    assert (len(tracks.window(50, 70)) == 60) == is_bridged
    assert (tracks.fps, codes(tracks)) == (5, set())


def test_interpolation_changes_nothing_on_a_common_clock():
    table = swimmers(FRAMES / 25).drop(index=[40, 41, 43, 44])
    pd.testing.assert_frame_equal(
        *(read_tracks(table, interpolate=on).to_dataframe() for on in (False, True))
    )


def test_interpolation_goes_the_short_way_round_a_box_and_skips_placeholders():
    table = loggers().assign(x=lambda t: t.x % 40, y=lambda t: t.y % 40)
    table.loc[100, ["x", "y"]] = -1
    np.testing.assert_allclose(speeds(table, interpolate=True, box=80, scale=2), 2 * SPEED)


def test_loggers_are_told_of_interpolation_and_then_have_neighbors():
    options = {"columns": "time=1,x=2,y=3"}
    messages = [notice.message for notice in read_tracks(CASES / "own-clocks", **options).info.notices]
    assert sum("--interpolate" in message for message in messages) == 1
    with pytest.raises(InsufficientDataError, match="interpolate"):
        fit_gamma(CASES / "own-clocks", **options)
    table = measure(CASES / "own-clocks", interpolate=1.1, radius=1000, **options)
    assert table.attrs["fps"] == 10 and table["n_neighbors"].median() == 3


def ticking_every(intervals):
    tables = [swimmers(0.03 * n + FRAMES * interval, [n]) for n, interval in enumerate(intervals)]
    return pd.concat(tables).drop(columns="frame")


def test_clocks_of_nearly_one_rate_share_frames_and_keep_their_speeds():
    found = speeds(ticking_every([0.1, 0.106, 0.112]))
    assert len(found) > 2.5 * len(FRAMES)
    np.testing.assert_allclose(found, SPEED)


@pytest.mark.parametrize(
    "table",
    [
        ticking_every([0.1, 0.125, 0.05]),
        swimmers(np.cumsum(np.where(FRAMES < 160, 0.02, 0.04))).drop(columns="frame"),
    ],
)
def test_positions_that_give_no_speed_are_told_of_interpolation(table):
    assert any("--interpolate" in notice.message for notice in read_tracks(table).info.notices)
    found = speeds(table, interpolate=True)
    assert len(found) > 0.9 * len(table)
    np.testing.assert_allclose(found, SPEED)


@pytest.mark.parametrize("second_rate", [15, 25, 30, 60])
def test_trials_in_one_table_keep_their_own_rates(second_rate):
    trials = [swimmers(FRAMES / 30).assign(trial=1), swimmers(100 + FRAMES / second_rate).assign(trial=2)]
    np.testing.assert_allclose(speeds(pd.concat(trials)), SPEED)


def test_a_clock_in_whole_seconds_gives_the_rate_of_the_frames():
    tracks = read_tracks(swimmers(np.arange(900) / 30).assign(time=lambda rows: 1.7e9 + rows.frame // 30))
    assert (tracks.fps, tracks.time, codes(tracks)) == (30, None, set())


@pytest.mark.parametrize("line", ["# fps: 30\n", "# video_fps=30\n"])
def test_a_camera_that_slows_down_casts_doubt_on_its_stated_rate(line, tmp_path):
    table = swimmers(np.cumsum(np.linspace(1 / 30, 1 / 20, len(FRAMES))))
    table["x"] += np.random.default_rng(0).normal(0, 0.02, len(table))
    assert "clock-conflict" in codes(read_tracks(with_lines_above(table, line, tmp_path / "dusk.csv")))


def test_loggers_that_each_count_their_own_frames_are_flagged(tmp_path):
    table = swimmers(FRAMES / 10).assign(time=lambda t: 1.7e9 + t.time + 3 * t.id)
    for n, own in table.groupby("id"):
        written(tmp_path / f"collar{n}.csv", own.drop(columns="id").to_csv(index=False))
    for source in (table, tmp_path):
        (notice,) = read_tracks(source).info.notices
        assert "--interpolate" in notice.message
    assert not codes(read_tracks(table.assign(trial=table.id)))


@pytest.mark.parametrize(
    ("table", "options", "hint"),
    [
        (loggers().drop(columns="time"), {}, "needs times"),
        (loggers().assign(time=lambda t: 1000 * t.time), {}, "unit"),
        (loggers(), {"fps": 1e6}, "far more"),
        (loggers(), {"interpolate": 0.001}, "interpolate"),
        (loggers(), {"interpolate": -1}, "greater than 0"),
        (loggers(), {"link": True}, "ids"),
    ],
)
def test_interpolation_that_cannot_work_is_refused(table, options, hint):
    with pytest.raises(InputError, match=hint):
        read_tracks(table, **{"interpolate": True} | options)


def test_mtrackj_keeps_an_interval_of_one_second_and_names_a_missing_one():
    assert read_tracks(CASES / "mtrackj-interval" / "mtj_1s.csv").fps == 1
    with pytest.raises(InputError, match="frame interval"):
        read_tracks(CASES / "mtrackj-interval" / "mtj_nointerval.csv")


@pytest.mark.parametrize("units", ["ITEM: UNITS\nsi\n", ""])
@pytest.mark.parametrize(
    ("steps", "times"),
    [
        (100 * np.arange(40), np.cumsum(np.where(np.arange(40) < 25, 0.5, 0.6))),
        (100 * np.arange(40), np.cumsum(np.where(np.arange(40) < 25, 1.0, 2.0))),
        (np.cumsum(90 + np.arange(40) * 7 % 23), np.arange(40) / 4),
    ],
)
def test_a_lammps_run_whose_timestep_changes(units, steps, times, tmp_path):
    text = units
    for (step, time), (_, rows) in zip(
        zip(steps, times, strict=True), swimmers(times).groupby("frame"), strict=True
    ):
        text += f"ITEM: TIME\n{time:.16g}\nITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n3\n"
        text += "ITEM: BOX BOUNDS ff ff ff\n0 2000\n0 2000\n-1 1\nITEM: ATOMS id x y\n"
        text += rows[["id", "x", "y"]].to_csv(sep=" ", header=False, index=False)
    found = speeds(written(tmp_path / "run.lammpstrj", text))
    np.testing.assert_allclose(found, np.full(3 * 39, SPEED if units else found[0]))
