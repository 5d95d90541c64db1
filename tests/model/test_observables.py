import math

import numpy as np
import pytest
from scipy.signal import lfilter

from model import Parameters
from model.observables import NeighborSpeeds
from model.timeseries import effective_samples, find_stays, standard_error
from model.transition import bisect_transition, critical_order, locate_transition, random_order


@pytest.mark.parametrize("memory", [0, 0.9])
def test_error_bars_cover_the_mean_of_a_correlated_series(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=(400, 1200)))[:, 200:]
    covered = np.mean([abs(values.mean()) < 1.96 * standard_error(values) for values in series])
    assert 0.92 <= covered <= 0.98
    truth = 1000 * (1 - memory) / (1 + memory)
    assert np.median([effective_samples(values) for values in series]) == pytest.approx(truth, rel=0.15)


def test_a_drifting_series_is_worth_few_samples_and_a_short_one_is_unknown():
    assert effective_samples(np.linspace(0, 1, 500)) < 3
    assert math.isnan(standard_error(np.arange(4.0)))
    assert standard_error(np.full(50, 0.5)) == 0


def test_stays_ignore_excursions_that_do_not_reach_the_other_branch():
    stays = find_stays(np.array([0.4, 0.8, 0.3, 0.8, 0.1, 0.5, 0.1, 0.1, 0.9, 0.9]), 0.2, 0.6)
    assert (stays.upper.tolist(), stays.start.tolist()) == ([True, False, True], [1, 4, 8])
    assert (stays.switches, stays.mean_dwell(upper=True), stays.mean_dwell(upper=False)) == (2, 5, 4)
    undecided = find_stays(np.full(5, 0.4), 0.2, 0.6)
    assert undecided.switches == 0
    assert math.isnan(undecided.mean_dwell(upper=True))


def test_brief_stays_can_be_merged_into_the_one_before():
    stays = find_stays(np.repeat([1.0, 0, 1, 0, 1], [5, 2, 4, 6, 1]), 0.2, 0.6, shortest=3)
    assert (stays.upper.tolist(), stays.length.tolist()) == ([True, False], [11, 7])


@pytest.mark.parametrize("shape", [(0.3, 20), (2, 2), (50, 0.8)], ids=["static", "broad", "aligned"])
def test_one_sided_deviations_match_those_of_the_stored_speeds(shape):
    rng = np.random.default_rng(1)
    neighbors, speed = np.sort(rng.choice([2, 7], 40_000)), rng.beta(*shape, 40_000)
    tally = NeighborSpeeds()
    for part in np.split(np.arange(len(speed)), 4):
        tally.add(neighbors[part], speed[part])
    assert tally.summarize()[0].tolist() == [2, 7]
    for count, samples, mean, below, above in zip(*tally.summarize(), strict=True):
        own = speed[neighbors == count]
        offsets = own - own.mean()
        assert (samples, mean) == (len(own), pytest.approx(own.mean()))
        assert below == pytest.approx(np.sqrt(np.mean(offsets[offsets < 0] ** 2)), rel=0.005)
        assert above == pytest.approx(np.sqrt(np.mean(offsets[offsets > 0] ** 2)), rel=0.005)


def test_a_known_transition_is_located_from_noises_in_any_order():
    eta = np.random.default_rng(0).permutation(np.linspace(0, 1, 11))
    floor = random_order(500)
    found = locate_transition(eta, 1 - (1 - floor) * eta, n=500)
    assert (found.eta_c, found.eta_low, found.eta_high, found.width) == pytest.approx((2 / 3, 0.6, 0.7, 0.4))


def test_one_lingering_run_does_not_move_the_transition():
    found = locate_transition([1, 2, 3, 4, 5, 6], [0.9, 0.8, 0.05, 0.05, 0.6, 0.05], n=2000)
    assert (found.eta_low, found.eta_high) == (2, 3)


def test_a_transition_beyond_the_grid_is_only_bounded():
    found = locate_transition([0.1, 0.2], [0.9, 0.8], n=100)
    assert found.eta_low == 0.2
    assert np.isnan([found.eta_c, found.eta_high, found.width]).all()


def test_bisection_encloses_the_transition():
    found, eta, psi = bisect_transition(Parameters(100, 12, 2, 0.1, 1, 0), steps=600, rounds=5)
    assert found.eta_high - found.eta_low == 1 / 32
    assert 0.55 < found.eta_c < 0.72
    assert np.array_equal(psi >= critical_order(100), eta < found.eta_c)
