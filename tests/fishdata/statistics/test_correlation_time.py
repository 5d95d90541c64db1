import numpy as np
import pytest
from scipy.signal import lfilter

from fishdata.statistics.correlation_time import (
    autocorrelation_time,
    effective_samples,
    first_crossing,
    integrated_time,
)


@pytest.mark.parametrize("memory", [0.5, 0.9])
def test_every_estimate_recovers_the_time_of_an_autoregressive_series(memory):
    series = lfilter([1], [1, -memory], np.random.default_rng(0).normal(size=100_000))
    truth = (1 + memory) / (1 - memory)
    assert integrated_time(series) == pytest.approx(truth, rel=0.1)
    assert len(series) / effective_samples(series) == pytest.approx(truth, rel=0.1)
    assert 0.9 * truth < autocorrelation_time(series) < 1.5 * truth


def test_the_first_crossing_skips_unknown_points_and_ignores_later_crossings():
    lags, curve = np.arange(5), np.array([1, np.nan, 0, 1, -1])
    assert first_crossing(lags, curve, 0.25) == 1.5
    assert np.isnan(first_crossing(lags, curve, 1))
    assert np.isnan(first_crossing(lags, curve, -2))
