"""Correlation in time."""

import numpy as np

from fishdata.arrays import Floats
from model.timeseries import lagged_products


def autocorrelation_time(series: Floats) -> float:
    """The integrated time 1 + 2 Σ ρ(lag), in samples: so many of them are worth one independent sample.

    White scatter shortens that time, yet leaves the slow part as slow as ever. So where the mean lag of the
    correlations points to a longer time, that is returned; for an exponential decay the two agree.
    The sums stop where pairs of lags cease to be positive (Geyer's initial sequence), as only noise follows.
    """
    covariance = lagged_products(series)
    if len(covariance) == 0 or covariance[0] <= 0:
        return 1.0
    positive_pairs = np.logical_and.accumulate(covariance.reshape(-1, 2).sum(1) > 0)
    correlation = covariance[: 2 * positive_pairs.sum()] / covariance[0]
    integrated = max(2 * float(correlation.sum()) - 1, 1.0)
    mean_lag = 2 * float(np.arange(len(correlation)) @ correlation) / integrated
    return max(integrated, 2 * mean_lag)
