import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata import measure
from fishdata.compute import threads
from fishdata.measuring.blocks import join_measurements, measure_blocks, measure_window
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.tracks import windows
from tests.fishdata.reference import (
    assembled,
    assert_identical,
    assert_matches,
    brute_force,
    fly,
    tracks_of,
    wander,
)


@given(
    individuals=st.sampled_from([1, 2, 7, 8, 9, 60, 170, 400]),
    radius=st.floats(0.05, 40),
    step=st.integers(1, 3),
    box=st.sampled_from([None, 20.0, 7.3]),
    neighbors=st.sampled_from([None, None, 1, 7]),
    move=st.sampled_from([wander, fly]),
    seed=st.integers(0, 1000),
)
def test_matches_brute_force(individuals, radius, step, box, neighbors, move, seed):
    positions = move(individuals, 5, missing=0.1, resting=0.1, seed=seed)
    settings = MeasureSettings(radius, step, neighbors=neighbors)
    measured = measure_window(tracks_of(positions, fps=25, box=box), settings)
    expected = brute_force(positions, radius, step=step, fps=25, box=box, neighbors=neighbors)
    assert_matches(measured, expected)
    assert np.array_equal(measured.fitted, np.isfinite(expected["speed"]) & (expected["n_headings"] >= 2))


def test_chi_is_not_weighted_by_speed_and_a_still_individual_has_no_heading():
    positions = [[[0, 0], [1, 0], [0, 1], [50, 50]], [[9, 0], [1, 0.1], [0, 1], [51, 50]]]
    first = measure_window(tracks_of(positions), MeasureSettings(2), 0, 1)
    assert first.speed == pytest.approx([9, 0.1, 0, 1])
    assert np.isnan(first.ux[2])
    assert first.chi == pytest.approx([0.5**0.5] * 3 + [1])
    assert first.n_neighbors.tolist() == [3, 3, 3, 1]
    assert first.fitted.tolist() == [True, True, True, False]


def test_nothing_is_differenced_across_a_gap_or_between_individuals():
    tracks = assembled({"frame": [0, 1, 3, 4, 5], "particle": [1, 1, 1, 2, 2], "x": [0, 1, 3, 4, 6], "y": 0})
    measured = measure_window(tracks, MeasureSettings(1))
    np.testing.assert_array_equal(measured.speed, [1, np.nan, np.nan, 2, np.nan])
    assert measured.cleaning == {"jumps": 0, "gaps": 3}


@pytest.fixture(scope="module")
def school():
    positions = wander(180, 20, missing=0.05, resting=0.05)
    positions[7, 3] += 15
    return tracks_of(positions).to_dataframe()


def test_translation_rotation_relabelling_and_row_order_change_nothing(school):
    turned = (school.x + 1j * school.y) * np.exp(0.7j) + (300 - 70j)
    names = np.random.default_rng(1).permutation(180) * 1000 + 17
    moved = school.assign(x=np.real(turned), y=np.imag(turned), particle=names[school.particle])
    after = measure(assembled(moved.assign(frame=moved.frame - 500).sample(frac=1, random_state=0)))
    before = measure(assembled(school))
    assert after.attrs["cleaning"] == before.attrs["cleaning"]
    assert before.attrs["cleaning"]["jumps"] == 2
    before = before.assign(particle=names[before.particle]).sort_values(["frame", "particle"])
    for name in ("speed", "chi", "n_neighbors", "density"):
        np.testing.assert_allclose(after[name], before[name], rtol=0, atol=1e-9)


@pytest.mark.parametrize(("length", "fps"), [(1e-6, 1), (37.0, 29.97), (1e7, 1e-3)])
def test_scaling_length_or_time_changes_only_the_units(school, length, fps):
    options = {"fill_gaps": 1, "smooth": 3}
    before = measure(assembled(school), **options)
    after = measure(assembled(school.assign(x=school.x * length, y=school.y * length), fps=fps), **options)
    for name, factor in {"speed": length * fps, "density": length**-2, "n_neighbors": 1}.items():
        np.testing.assert_allclose(after[name] / factor, before[name], rtol=0, atol=1e-9)
    assert after.attrs["radius"] == pytest.approx(before.attrs["radius"] * length, rel=1e-9)
    assert after.attrs["max_speed"] == pytest.approx(before.attrs["max_speed"] * length * fps, rel=1e-9)


@given(
    block_rows=st.integers(10, 300),
    thread_count=st.integers(1, 3),
    step=st.integers(1, 4),
    fill_gaps=st.integers(0, 3),
    smooth=st.sampled_from([0, 3, 7]),
)
def test_blocks_and_threads_change_nothing(block_rows, thread_count, step, fill_gaps, smooth):
    positions = wander(12, 40, side=5, missing=0.25)
    positions[20:22] = np.nan
    positions[10:, 4] += 9
    tracks = tracks_of(positions)
    settings = choose_settings(
        tracks, radius=2, step=step, fill_gaps=fill_gaps, smooth=smooth, wall_margin=0.3
    )
    whole = measure_window(tracks, settings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(windows, "BLOCK_ROWS", block_rows)
        patch.setattr(threads, "thread_count", lambda: thread_count)
        blocks = list(measure_blocks(tracks, settings))
    assert len(blocks) > 1
    assert_identical(join_measurements(blocks), whole)


def test_a_window_is_exact_at_its_edges_and_may_be_empty():
    tracks, settings = tracks_of(wander(10, 30, side=4, missing=0.1)), MeasureSettings(2, step=2, smooth=5)
    whole, part = measure_window(tracks, settings), measure_window(tracks, settings, 10, 20)
    np.testing.assert_array_equal(part.chi, whole.chi[(whole.frame >= 10) & (whole.frame < 20)])
    assert len(measure_window(tracks, replace(settings, fill_gaps=2), 100, 200)) == 0


def test_summaries_come_in_order_with_progress(monkeypatch):
    monkeypatch.setattr(windows, "BLOCK_ROWS", 50)
    reports = []
    firsts = measure_blocks(
        tracks_of(wander(10, 20)),
        MeasureSettings(1),
        lambda *report: reports.append(report),
        lambda b: b.frame[0],
    )
    assert list(firsts) == [0, 5, 10, 15]
    assert reports[-1] == ("Measuring", 4, 4)


def test_arenas_are_never_neighbors():
    positions = wander(30, 6, side=5, missing=0.1)
    table = tracks_of(positions).to_dataframe()
    together = measure(assembled(table.assign(arena=table.particle % 2 + 4)), radius=2)
    for arena in (0, 1):
        assert_matches(
            together[together.arena == arena + 4], {"chi": brute_force(positions[:, arena::2], 2)["chi"]}
        )


def test_velocity_columns_need_no_next_position():
    columns = {"frame": 0, "particle": [0, 1, 2, 3], "x": [0, 1, 2, 3], "y": 0}
    tracks = assembled(columns | {"vx": [3, 0, np.inf, 900], "vy": [4, 0, 1, 0]}, fps=30)
    measured = measure_window(tracks, MeasureSettings(9, max_speed=100))
    np.testing.assert_array_equal(measured.speed, [5, 0, np.nan, np.nan])
    np.testing.assert_array_equal(measured.ux, [0.6, np.nan, np.nan, np.nan])
    assert measured.cleaning == {"jumps": 1, "gaps": 1}


def test_a_heading_column_replaces_the_direction_but_not_the_speed():
    tracks = tracks_of([[[0, 0], [1, 0], [2, 0]], [[2, 0], [1, 0], [90, 0]]])
    tracks = replace(tracks, heading=np.array([np.pi / 2, -np.pi / 2, 0, 1, np.nan, 1]))
    measured = measure_window(tracks, MeasureSettings(5, max_speed=10))
    np.testing.assert_array_equal(measured.speed[:3], [2, 0, np.nan])
    np.testing.assert_allclose(measured.uy, [1, -1, np.nan, np.sin(1), np.nan, np.sin(1)])
    assert measured.chi[0] == pytest.approx(0)


def test_memory_follows_the_rows_and_not_the_ids_or_frame_numbers():
    frames = np.repeat([-(2**61), -(2**61) + 1, 2**61, 2**61 + 1], 3)
    table = pd.DataFrame({"frame": frames, "particle": [2**62, 5, -(2**62)] * 4, "x": np.arange(12), "y": 0})
    measure(assembled(table), fill_gaps=2)  # imports and compiles
    tracemalloc.start()
    measured = measure(assembled(table), fill_gaps=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert measured.particle[:3].tolist() == [-(2**62), 5, 2**62]
    np.testing.assert_array_equal(measured.speed, np.repeat([3, np.nan, 3, np.nan], 3))


def _zebrafish_100(folder):
    return np.load(folder / "test_trajectories.npy")


def _beetles_200(folder):
    return np.stack([np.loadtxt(folder / f"200-{axis}.csv", delimiter=",") for axis in "XY"], axis=-1)


def _zebrafish_5(folder):
    table = pd.read_csv(folder / "zebrafish_video_tracked.csv")
    return np.stack(
        [table.pivot(index="frame", columns="id", values=f"pos_{axis}") for axis in "xy"], axis=-1
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "load", "fps", "radius", "figures"),
    [
        ("zebrafish-100", _zebrafish_100, 32, 300, (28_256, 27_724, 309.042, 0.851907, 9.433253)),
        ("beetles-200", _beetles_200, 30, 30, (176_513, 176_314, 72.794, 0.615801, 13.994862)),
        ("zebrafish-5", _zebrafish_5, 30, 250, (74_990, 74_985, 93.155, 0.529645, 3.519083)),
    ],
)
def test_real_recordings_give_the_reference_figures(recordings, name, load, fps, radius, figures):
    positions = load(recordings / name)
    rows = measure_window(tracks_of(positions, fps=fps), MeasureSettings(radius))
    speeds = rows.speed[np.isfinite(rows.speed)]
    means = rows.chi[rows.fitted].mean(), rows.n_neighbors.mean()
    assert (len(rows), len(speeds), np.median(speeds).round(3), *np.round(means, 6)) == figures
    assert_matches(rows, brute_force(positions, radius, fps=fps))
