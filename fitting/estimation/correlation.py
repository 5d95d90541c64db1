"""Correlation in time."""

import numpy as np

from fishdata.arrays import Floats


def autocorrelation_time(series: Floats) -> float:
    """The integrated time 1 + 2 Σ ρ(lag), in samples: so many of them are worth one independent sample.

    The sum stops where pairs of lags cease to be positive (Geyer's initial sequence), as only noise follows.
    """
    centered = series - series.mean()
    power = np.abs(np.fft.rfft(centered, 2 * len(series))) ** 2
    covariance = np.fft.irfft(power)[: len(series) // 2 * 2]
    if len(covariance) == 0 or covariance[0] <= 0:
        return 1.0
    pairs = covariance.reshape(-1, 2).sum(1) / covariance[0]
    return max(2 * float(pairs[np.logical_and.accumulate(pairs > 0)].sum()) - 1, 1.0)
