import math

import numpy as np
import pytest
from scipy.signal import lfilter

from model.timeseries import effective_samples, find_stays, standard_error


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
