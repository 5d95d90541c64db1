"""The mean of several recordings' estimates, and the test of a difference between two such means.

The recording is the unit of replication. Many frames make one estimate precise, but only several recordings
show how much schools vary. So the estimates y_i, with standard errors s_i, are pooled in a random-effects
model, in which the true values vary between recordings with a variance τ²:

    w_i = 1 / (s_i² + τ²),    mean = Σ w_i y_i / Σ w_i,    standard error = 1 / √(Σ w_i)

τ² is the estimate of Paule and Mandel (1982, J. Res. Natl. Bur. Stand. 87, 377). For k recordings it solves

    Q(τ²) = Σ w_i (y_i − mean)² = k − 1,

and it is 0 if Q(0) is already smaller. The interval uses Student's t with k − 1 degrees of freedom. That is
the Hartung–Knapp–Sidik–Jonkman interval, whose factor Q / (k − 1) on the variance is not allowed below 1:
recordings that agree by chance must not give a narrower interval than their own errors allow.

The tests hold the results equal to those of statsmodels, whose import takes as long as fitting a recording.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low

import numpy as np
from scipy.optimize import brentq
from scipy.special import stdtr, stdtrit

from fishdata.array_types import Floats

from .records import NO_INTERVAL, Pooled

ALPHA = 0.05  # This is the level of every test, and intervals cover 1 − ALPHA.
_LEAST_RELATIVE_ERROR = 1e-6  # It is far below the error of any real estimate.
_TOLERANCE = 1e-9  # τ² is found to this share of the smallest s_i², so no weight is off by more.
_MOST_ITERATIONS = 1000  # One wild value puts the bound on τ² so far off that SciPy's 100 may not do.


@dataclass(frozen=True)
class Difference:
    """A difference between two groups, with its t test if there is one."""

    value: float
    se: float = math.nan
    ci: tuple[float, float] = NO_INTERVAL
    df: float = math.nan
    p_value: float = math.nan
    count: int | None = None  # The test rests on this many replicates, in both groups together.


def pool(estimates: Sequence[float] | Floats, errors: Sequence[float] | Floats) -> Pooled:
    """The random-effects mean of ``estimates``, whose standard errors are ``errors``.

    One recording says nothing of how recordings vary, so it gets no interval. If any standard error is
    unknown, all recordings count equally, which gives the plain mean and Student's interval.
    """
    values, count = np.asarray(estimates, float), len(estimates)
    if count < 2:
        return Pooled(count, *values.tolist())
    known_errors = errors if np.isfinite(errors).all() else np.zeros(count)
    floor = least_error(np.hypot(values, known_errors))
    variances = np.maximum(known_errors, floor) ** 2
    tau_squared = _variance_between_recordings(values, variances)
    weights = 1 / (variances + tau_squared)
    mean, se = float(np.average(values, weights=weights)), float(weights.sum() ** -0.5)
    return Pooled(count, mean, se, _t_interval(mean, se, count - 1), math.sqrt(tau_squared))


def _variance_between_recordings(values: Floats, variances: Floats) -> float:
    """Paule and Mandel's τ²."""

    def q_minus_expectation(tau_squared: float) -> float:
        weights = 1 / (variances + tau_squared)
        residuals = values - np.average(values, weights=weights)
        return float(weights @ residuals**2) - (len(values) - 1)

    if q_minus_expectation(0) <= 0:
        return 0.0
    # Q falls as τ² grows, and is at most k − 1 once τ² reaches the sample variance of the values.
    beyond_the_root = 2 * values.var(ddof=1)
    tolerance = _TOLERANCE * variances.min()
    return float(brentq(q_minus_expectation, 0, beyond_the_root, xtol=tolerance, maxiter=_MOST_ITERATIONS))


def least_error(values: Floats) -> float:
    """A floor for standard errors. Noise-free tracks have errors of 0, which would give infinite weights.

    It goes by the typical value, since one wild estimate must not raise the errors of all the others.
    """
    sizes = np.abs(values[values != 0]).tolist()
    return _LEAST_RELATIVE_ERROR * median_low(sizes or [1.0])


def welch_test(group: Pooled, reference: Pooled, bias: float = 0.0) -> Difference:
    """``group`` minus ``reference``. Welch's test lets the groups differ in size and in spread."""
    value = group.mean - reference.mean
    if min(group.count, reference.count) < 2:
        return Difference(value)
    se = math.hypot(group.se, reference.se)
    # This is the Welch–Satterthwaite equation: df = se⁴ / Σ (se_g⁴ / (k_g − 1)), over the two groups g.
    df = 1 / sum((mean.se / se) ** 4 / (mean.count - 1) for mean in (group, reference))
    return t_test(value, se, df, bias, group.count + reference.count)


def t_test(value: float, se: float, df: float, bias: float, count: int) -> Difference:
    """A two-sided test of a difference, of which as much as ``bias`` could be an artifact.

    Only the part beyond the bias is tested, and the interval is widened by it at both ends.
    """
    low, high = _t_interval(value, se, df)
    beyond_bias = max(abs(value) - bias, 0.0)
    p_value = 2 * float(stdtr(df, -beyond_bias / se))
    return Difference(value, se, (low - bias, high + bias), df, p_value, count)


def holm_correction(p_values: Sequence[float]) -> list[float]:
    """The p-values corrected for their number (Holm 1979, Scand. J. Statist. 6, 65).

    Of m values, the smallest is multiplied by m, the next by m − 1, and so on, and none may fall below an
    earlier one. NaN stands for a test that was not made. It stays NaN, and does not count toward m.
    """
    corrected = np.array(p_values, float)
    n_tests = np.isfinite(corrected).sum()
    ascending = np.argsort(corrected)[:n_tests]  # NumPy sorts NaN to the end.
    multiplied = corrected[ascending] * np.arange(n_tests, 0, -1)
    corrected[ascending] = np.minimum(np.maximum.accumulate(multiplied), 1)
    return corrected.tolist()


def _t_interval(center: float, se: float, df: float) -> tuple[float, float]:
    half_width = float(stdtrit(df, 1 - ALPHA / 2)) * se
    return center - half_width, center + half_width
