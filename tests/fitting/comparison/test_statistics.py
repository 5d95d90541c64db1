"""The sums and distances, against brute force and SciPy."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import wasserstein_distance

from fishdata.describing.measures import Observation
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.pairs import correlate_in_space
from fishdata.statistics.binned_sums import Axis, Binned
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.comparison.calibration.runs import excess_order, measure_clips, positions_at, slowness
from fitting.comparison.calibration.system import ModelSystem
from fitting.comparison.statistics import memory, sample
from fitting.comparison.statistics.catalog import DEFINITIONS
from fitting.comparison.statistics.distances import curve_distance, misfits, wasserstein
from fitting.comparison.statistics.held_out import HeldOutSplit
from fitting.comparison.statistics.tally import equal_blocks

from .synthetic import wanderers

EVERY_FRAME = {"spacing": 1, "step": 1, "smooth": 0}


def ragged_rows(seed, box, arenas, has_depth):
    tracks = wanderers(n=9, frames=12, side=4, speed=0.3, turn=0.8, seed=seed, box=box)
    tracks = replace(tracks, z=2 + 2 * np.sin(tracks.particle + tracks.frame / 5) if has_depth else None)
    tracks = replace(tracks, arena=tracks.particle % 2 if arenas else None)
    keep = (np.random.default_rng(seed).random(len(tracks)) < 0.8) & (tracks.frame != 5)
    return measure_window(tracks.take(keep), MeasureSettings(1.0))


def binned(values, axis):
    block = np.zeros(len(values), int)
    return Binned.of(values, block, axis.index(values), (1, axis.bins)).pooled()


@pytest.mark.slow
@given(st.integers(0, 1000), st.sampled_from([None, 4.0]), st.booleans(), st.booleans())
def test_correlations_equal_sums_over_all_pairs(seed, box, arenas, has_depth):
    rows, lags = ragged_rows(seed, box, arenas, has_depth), np.array([1, 2, 7])
    cosine = sum(np.outer(heading, heading) for heading in rows.headings)
    lag, same = rows.frame[None] - rows.frame[:, None], rows.particle[None] == rows.particle[:, None]
    offsets = np.array([np.subtract.outer(column, column) for column in rows.coordinates])
    distance = np.linalg.norm((offsets + box / 2) % box - box / 2 if box else offsets, axis=0)
    together = (lag == 0) & ~same & (rows.arena[None] == rows.arena[:, None] if arenas else True)

    in_time = memory.heading_correlation(rows, rows.frame // 6, lags)
    in_space = correlate_in_space(rows, rows.headings, np.arange(len(rows)), rows.frame // 6, Axis(0.5, 4), 2)
    for found, pairs in (
        (in_time, [same & (lag == k) for k in lags]),
        (in_space, [together & (distance // 0.5 == k) for k in range(4)]),
    ):
        for number, block in enumerate(found.blocks()):
            chosen = [cosine[mask & (rows.frame // 6 == number)[:, None]] for mask in pairs]
            assert block.counts.tolist() == [np.isfinite(part).sum() for part in chosen]
            assert block.sums == pytest.approx([np.nansum(part) for part in chosen])
    later = np.fmax.reduce(np.where(same & (lag == 2), cosine, np.nan), axis=1)
    assert np.cos(memory.turns(rows, 2)) == pytest.approx(later, nan_ok=True)


@given(st.integers(0, 1000), st.sampled_from([None, 4.0]), st.booleans(), st.booleans())
def test_the_place_and_the_stay_of_nearest_neighbors_equal_brute_force(seed, box, arenas, has_depth):
    rows, lags = ragged_rows(seed, box, arenas, has_depth), np.array([1, 3])
    places, headings = np.column_stack(rows.coordinates), np.column_stack(rows.headings)
    row_of = {key: row for row, key in enumerate(zip(rows.frame, rows.particle, strict=True))}

    def offset(own, other):
        difference = places[other] - places[own]
        return (difference + box / 2) % box - box / 2 if box else difference

    sides, stays = np.full(len(rows), np.nan), {lag: [] for lag in lags}
    for own in range(len(rows)):
        together = (rows.frame == rows.frame[own]) & (rows.arena == rows.arena[own] if arenas else True)
        if others := [other for other in np.flatnonzero(together) if other != own]:
            nearest = min(others, key=lambda other: np.linalg.norm(offset(own, other)))
            direction = offset(own, nearest) / np.linalg.norm(offset(own, nearest))
            sides[own] = np.floor(np.degrees(np.arccos(direction @ headings[own])) / 60)
            for lag in lags:
                later = [row_of.get((rows.frame[own] + lag, rows.particle[row])) for row in (own, nearest)]
                if None not in later:
                    stays[lag].append(np.linalg.norm(offset(*later)) <= 1)

    seen = Observation(rows)
    assert DEFINITIONS["neighbor_side"].x.observe(seen)[1] == pytest.approx(sides, nan_ok=True)
    found = memory.neighbor_retention(seen, np.arange(len(rows)), rows.frame // 6, lags).pooled()
    assert found.counts.tolist() == [len(each) for each in stays.values()]
    assert found.sums.tolist() == [sum(each) for each in stays.values()]


def test_speed_and_polarization_have_the_memory_that_was_put_in():
    """An AR(1) series with coefficient a has the autocorrelation a^lag."""
    noise, lags = np.random.default_rng(0).normal(size=(2, 100_000)), np.array([1, 5, 20])
    log_speed, wobble = lfilter([0.1], [1, -0.9], noise[0]), lfilter([0.05], [1, -0.7], noise[1])
    angle = np.arccos(0.5 + wobble)[:, None] * [1, -1]  # A pair at these angles has that polarization.
    moves = np.exp(log_speed)[:, None, None] * np.dstack((np.cos(angle), np.sin(angle)))
    rows = measure_window(tracks_from_positions(moves.cumsum(axis=0), TrackInfo()), MeasureSettings(1.0))
    block = equal_blocks(rows, 4)
    assert memory.speed_correlation(rows, block, lags).pooled().means() == pytest.approx(0.9**lags, abs=0.03)
    of_order = memory.polarization_correlation(Observation(rows), block, lags)
    assert of_order.pooled().means() == pytest.approx(0.7**lags, abs=0.03)


def test_a_constant_speed_has_no_autocorrelation():
    rows = measure_window(wanderers(n=3, frames=50, side=4, speed=0.3, turn=0.5), MeasureSettings(1.0))
    assert np.isnan(memory.speed_correlation(rows, equal_blocks(rows), np.array([1])).means()).all()


def test_the_misfit_of_speed_is_scipys_distance_in_standard_deviations():
    settings = MeasureSettings(1.0)
    steps = np.random.default_rng(0).normal(0, 0.1, (2, 200, 10, 2)) * np.array([1, 1.3])[:, None, None, None]
    samples = [
        sample.take_sample(tracks_from_positions(each.cumsum(0), TrackInfo()), settings) for each in steps
    ]
    bins = sample.choose_bins(samples[1], [])
    data, other = (each.tally(bins, 4) for each in samples)
    speeds = [np.hypot(*each[1:].T).ravel() for each in steps]
    expected = wasserstein_distance(*speeds) / speeds[0].std()
    assert misfits(data, other, data=data, bins=bins)["speed"] == pytest.approx(expected, rel=0.01)


@given(st.integers(40, 3000), st.sampled_from([600, 2000, 5000, 10**6]))
def test_no_frame_is_learned_from_twice_or_both_learned_from_and_held_out(frames, max_rows):
    tracks = wanderers(n=3, frames=frames, side=1, speed=0.01, turn=0.5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sample, "MAX_ROWS", max_rows)
        split = HeldOutSplit.of(sample.take_sample(tracks, MeasureSettings(10.0, tank="none")))
    learned, held = (
        [frame for window in windows for frame in range(*window)]
        for windows in (split.learning_windows(), split.windows(held=True))
    )
    assert len({*learned, *held}) == len(learned) + len(held)
    assert len(held) == pytest.approx(split.sample.n_frames / 3, rel=0.3)
    if 3 * frames > 4 * max_rows:  # The sample leaves enough room to widen every window.
        assert min(stop - start for start, stop in split.learning_windows()) >= 190


@given(st.integers(0, 1000), st.floats(0, 1), st.floats(0.1, 1))
def test_wasserstein_is_scipys_even_with_a_tail_beyond_the_bins(seed, shift, spread):
    rng, axis = np.random.default_rng(seed), Axis(0.01, 400)
    first, second = rng.lognormal(0, 1, 500), shift + rng.uniform(0, 2 * spread, 300)
    found = wasserstein(binned(first, axis), binned(second, axis), axis.edges)
    assert found == pytest.approx(wasserstein_distance(first, second), abs=1e-3)


def test_curves_are_compared_where_both_are_known():
    counts = np.array([100.0, 100, 100])
    first, second = (
        Binned(counts, counts * [1, 2, 3]),
        Binned(np.array([100.0, 100, 1]), np.array([200.0, 500, 9])),
    )
    assert curve_distance(first, second, np.array([3.0, 1, 1])) == pytest.approx((3 * 1 + 1 * 3) / 4)


def test_local_order_ignores_how_crowded_the_zones_are():
    def independent_headings(counts):
        return Binned(np.array([0, 0, *counts], float), np.array([0, 0, *counts]) / np.array([1, 1, 2, 3, 4]))

    assert excess_order(independent_headings([900, 90, 10]), independent_headings([10, 90, 900])) == 0


def test_slowness_compares_the_times_to_turn_half_a_step():
    lags, system = np.array([1, 2, 4, 8, 16]), SimpleNamespace(time_step=2)
    correlation = Binned(np.ones((1, 3)), 1 - np.array([[0.2, 0.4, 0.4]]))
    slow, stuck = (
        SimpleNamespace(lags=lags, turning=turning, **EVERY_FRAME)
        for turning in (0.2 * lags / 6, np.full(5, 0.1))
    )
    assert slowness(correlation, system, slow) == pytest.approx(6)
    assert slowness(correlation, system, stuck) == np.inf


def test_positions_between_steps_take_the_short_way_round_the_box():
    path = np.array([[[9.5, 1.0]], [[0.5, 3.0]], [[1.0, 3.0]]])
    found = positions_at(path, np.array([0, 0.25, 1.5]), box=10)
    assert found[:, 0] == pytest.approx(np.array([[9.5, 1], [9.75, 1.5], [0.75, 3]]))


@pytest.mark.parametrize("time_step", [1, 3])
def test_a_sampled_run_obeys_the_law_at_the_start_of_each_step(time_step):
    system = ModelSystem(n=30, gamma=2.0, speed=0.02, eta=0.7, density=4.0, time_step=time_step)
    measured = measure_clips(
        system.start(0), system, SimpleNamespace(**EVERY_FRAME), np.array([0.0, 20.0]), n_frames=12
    )
    speed, chi = (column.reshape(-1, time_step, 30) for column in (measured.speed, measured.chi))
    assert speed == pytest.approx(np.broadcast_to(0.02 * chi[:, :1] ** 2, speed.shape), rel=1e-3, abs=1e-7)
    assert memory.heading_correlation(
        measured, equal_blocks(measured), np.array([11, 12])
    ).counts.tolist() == [[60, 0]]
