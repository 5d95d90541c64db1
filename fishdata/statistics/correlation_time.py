"""How long a series stays correlated, and so how many independent values it is worth.

ρ(k) is the autocorrelation at a lag of k samples. The integrated autocorrelation time is

    τ = 1 + 2 Σ ρ(k), summed over k ≥ 1,

and n correlated samples determine a mean as well as n / τ independent ones would. At long lags the measured ρ
is only noise, so the sum must be cut off. We follow Geyer (1992, Statistical Science 7, 473): the lags are
taken in pairs, ρ(2m) + ρ(2m + 1), and the sum stops before the first pair that is not positive.
"""

import math

import numpy as np

from fishdata.array_types import Floats, Ints

_FEWEST_VALUES = 8  # A shorter series says nothing about its autocorrelation.
_ROUNDING = 1e-12  # A series that varies by a smaller share of its size counts as constant.


def integrated_time(series: Floats) -> float:
    """The integrated autocorrelation time τ, in samples. It is at least 1."""
    return _integrate(_initial_correlations(series))


def autocorrelation_time(series: Floats) -> float:
    """A cautious correlation time in samples, by which blocks of time are sized.

    It is the longer of τ and twice the mean lag, 2 Σ |k| ρ(k) / τ, summed over lags of both signs. The two
    agree if ρ decays exponentially. White noise on top of a slow process shortens τ, although the slow
    process needs blocks as long as before, and the mean lag shows this. The mean lag is the noisier
    estimate, so the maximum errs on the long side, which is the safe one.
    """
    correlation = _initial_correlations(series)
    integrated = _integrate(correlation)
    mean_lag = 2 * float(np.arange(len(correlation)) @ correlation) / integrated
    return max(integrated, 2 * mean_lag)


def effective_samples(series: Floats) -> float:
    """How many independent values the series is worth, n / τ, or NaN if it is too short to tell.

    This is the best estimate, where `autocorrelation_time` is a cautious one. No pair of lags may exceed the
    pair before it (Geyer's initial monotone sequence). Measuring ρ around the series' own mean makes τ too
    small, by the share of the series that the summed lags span, and this is corrected for.
    """
    count = len(series)
    if count < _FEWEST_VALUES:
        return math.nan
    if np.ptp(series) <= _ROUNDING * np.abs(series).max():
        return float(count)
    pairs = np.minimum.accumulate(_initial_correlations(series).reshape(-1, 2).sum(axis=1))
    summed_lags = 4 * len(pairs) - 1  # The negative lags and lag 0 count too.
    time = (2 * pairs.sum() - 1) * (1 + summed_lags / count)
    return float(np.clip(count / max(time, 1), 1, count))


def first_crossing(lags: Floats | Ints, curve: Floats, level: float) -> float:
    """The lag or distance at which a decaying ``curve`` first falls to ``level``, by linear interpolation.

    Points where the curve is NaN are skipped. The answer is NaN if the curve does not begin above the level,
    or never falls to it.
    """
    known = ~np.isnan(curve)
    lags, curve = lags[known], curve[known]
    fallen = np.flatnonzero(curve <= level)
    if len(fallen) == 0 or fallen[0] == 0:
        return math.nan
    after_and_before = [fallen[0], fallen[0] - 1]  # np.interp needs the curve's values in ascending order.
    return float(np.interp(level, curve[after_and_before], lags[after_and_before]))


def _initial_correlations(series: Floats) -> Floats:
    """ρ from lag 0 up to Geyer's cutoff. A constant series counts as uncorrelated."""
    count = len(series)
    # The autocovariance is the Fourier transform of the power spectrum. Padding to twice the length keeps the
    # ends from wrapping around, and a power of two is the fastest.
    padded_length = 1 << (2 * count - 1).bit_length()
    power = np.abs(np.fft.rfft(series - series.mean(), padded_length)) ** 2
    covariance = np.fft.irfft(power)[: count - count % 2]  # An even number of lags can be paired.
    if len(covariance) == 0 or covariance[0] <= 0:
        return np.ones(1)
    is_before_cutoff = np.logical_and.accumulate(covariance.reshape(-1, 2).sum(axis=1) > 0)
    return covariance[: 2 * is_before_cutoff.sum()] / covariance[0]


def _integrate(correlation: Floats) -> float:
    return max(2 * float(correlation.sum()) - 1, 1.0)
