import math

import numpy as np
import pytest
from scipy.signal import lfilter

from fishdata.statistics.correlation_time import effective_samples
from model.engine.running_averages import standard_error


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
