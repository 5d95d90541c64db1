import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.studies.speed_gain_coverage import CASES, coverage
from fishdata import measure
from fitting import fit_gamma
from fitting.estimation.bins import choose_bins
from fitting.estimation.bootstrap import plan_bootstrap
from fitting.estimation.histograms import summarize
from fitting.estimation.speed_gain import SpeedGain, choose_edges, count_speeds, estimate_gain
from tests.fitting.schools import samples_of


def school(frames=500, n=200):
    random = np.random.default_rng(0)
    chi = random.random((frames, n))
    return chi, (1 + 3 * chi) * random.lognormal(0, 0.4, chi.shape)


def gain(chi, speed, pilot=slice(None)):
    samples, frames = samples_of(chi, speed), np.arange(len(chi))
    edges = choose_edges(samples.take(pilot))
    bootstrap = plan_bootstrap(summarize(samples, choose_bins(samples), frames), 2, 0)
    return estimate_gain(count_speeds(samples, edges, frames), edges, bootstrap, samples.take(pilot))


def definition(chi, speed):
    return np.median(speed[chi > 0.9]) / np.median(speed[chi < 0.5])


@pytest.mark.parametrize("rounded", [False, True])
def test_the_gain_is_exact_in_memory_and_nearly_so_from_a_pilot(rounded):
    chi, speed = school()
    speed = speed.round() if rounded else speed
    assert gain(chi, speed).value == pytest.approx(definition(chi, speed), rel=1e-12)
    assert gain(chi, speed, np.s_[:10_000]).value == pytest.approx(definition(chi, speed), rel=1e-3)


@given(st.integers(1, 400), st.floats(0, 1))
def test_counts_do_not_depend_on_where_blocks_are_cut(n_frames, where):
    samples, frames = samples_of(*school(n_frames, 5)), np.arange(n_frames)
    edges, cut = choose_edges(samples), int(where * len(samples))
    parts = [count_speeds(samples.take(rows), edges, frames) for rows in (np.s_[:cut], np.s_[cut:])]
    np.testing.assert_array_equal(sum(parts), count_speeds(samples, edges, frames))
    assert sum(parts).sum((0, 2)).tolist() == [(samples.chi > 0.9).sum(), (samples.chi < 0.5).sum()]


def test_a_side_that_is_thin_brief_or_still_gives_no_gain():
    chi, speed = school()
    ordered = 0.5 + chi / 2
    thin, brief = ordered.copy(), ordered.copy()
    thin[::25, 0], brief[100:103] = 0.2, 0.2
    assert gain(thin, speed) == gain(brief, speed) == gain(chi, speed * (chi > 0.4)) == SpeedGain()


@pytest.mark.slow
def test_the_interval_covers_the_truth():
    _, given_one, covered = coverage(CASES["300 frames"], 60)
    assert given_one >= 50 and covered >= 0.88


@pytest.mark.slow
def test_the_gain_of_real_fish_follows_from_their_measurements(recordings):
    rows = measure(recordings / "zebrafish-100", radius=220).query("n_neighbors > 1").dropna()
    result = fit_gamma(recordings / "zebrafish-100", radius=220)
    assert result.speed_gain == pytest.approx(definition(rows.chi, rows.speed), rel=2e-3)
    assert result.speed_gain == pytest.approx(1.73, abs=0.005)  # by a separate implementation
