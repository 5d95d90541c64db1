"""Estimate the noise in the positions from the tracks alone.

Let σ be the standard deviation of the noise in each coordinate, and c0, c1, c2 and c3 the mean dot products
of an animal's steps with those 0, 1, 2 and 3 steps later. An error in one position lengthens one step and
shortens the next. In d dimensions, that lowers c1 by d σ², and leaves c2 and c3 alone.

For smooth motion, c is a parabola in the lag with its top at 0, so c1 = 1.6 c2 - 0.6 c3. Rougher motion has a
larger c1. Therefore the shortfall is a lower bound on the noise:

    shortfall = 1.6 c2 - 0.6 c3 - c1 ≤ d σ²

The shortfall is measured on runs of four successive steps. Fast runs blur it, so it is averaged over the runs
below each of many speed limits, and the limit that shows it most clearly is used.
"""

import numpy as np

from fishdata.array_types import Floats
from fitting.diagnostics.raw_steps import RawSteps, dot
from fitting.estimation.bins import median

# Fewer runs give no usable covariance.
_MIN_RUNS = 200
_SPEED_LIMITS = 40
# The shortfall must exceed this many standard errors, because runs overlap and many speed limits are tried.
_STANDARD_ERRORS = 4.0
# Picking out slow runs can by itself make a shortfall, in two cases. One is steady, directed motion, so a
# speed limit counts only if c2 / c0 is below _UNDIRECTED. The other is the share _VERY_SLOWEST of the runs,
# where the shortfall must reach _NEAR_PURE_NOISE × c0. Pure noise would give 0.5 × c0.
_UNDIRECTED, _VERY_SLOWEST, _NEAR_PURE_NOISE = 0.3, 0.15, 0.25
# The next two describe pure noise in two and three dimensions, in units of σ. The roughness is the median
# length of a fourth difference of positions, which has the variance 70 σ² along each axis. The medians of χ²
# are 2 ln 2 and 2.366. The unevenness is the median difference between the lengths of two steps.
_ROUGHNESS_OF_NOISE = {2: (70 * 2 * np.log(2)) ** 0.5, 3: (70 * 2.366) ** 0.5}
_UNEVENNESS_OF_NOISE = {2: 0.85, 3: 0.9}
# Less than this share of a step's length is round-off.
_ROUND_OFF = 1e-6


def position_noise(steps: RawSteps) -> float:
    """σ in the unit of length, or 0 if there is no clear sign of noise."""
    rows = steps.run_starts(4) + np.arange(4)[:, None]
    n_runs = rows.shape[1]
    if n_runs < _MIN_RUNS:
        return 0.0
    # The last two axes of these arrays are (step of the run, run).
    runs, lengths = steps.vectors.take(rows, 1), steps.lengths[rows]

    # Each speed limit takes the runs whose steps are all below it, and never parts steps of equal length.
    longest_step = lengths.max(0)
    slowest_first = np.argsort(longest_step)
    ascending = longest_step[slowest_first]
    limits = ascending[np.geomspace(_MIN_RUNS, n_runs, _SPEED_LIMITS).round().astype(int) - 1]
    count = np.searchsorted(ascending, limits * (1 + _ROUND_OFF), side="right")

    def mean_below_limits(values: Floats) -> Floats:
        return np.cumsum(values[slowest_first])[count - 1] / count

    c0, c1, c2, c3 = (dot(runs[:, lag:], runs[:, : 4 - lag]).mean(0) for lag in range(4))
    by_run = 1.6 * c2 - 0.6 * c3 - c1
    shortfall, mean_square_step = mean_below_limits(by_run), mean_below_limits(c0)
    error = np.sqrt(np.maximum(mean_below_limits(by_run**2) - shortfall**2, 0) / count)

    is_fair = (mean_below_limits(c2) < _UNDIRECTED * mean_square_step) | (count == n_runs)
    is_fair &= (count > _VERY_SLOWEST * n_runs) | (shortfall > _NEAR_PURE_NOISE * mean_square_step)
    lower_bound = np.where(is_fair, shortfall - _STANDARD_ERRORS * error, 0)
    if lower_bound.max() <= 0:
        return 0.0
    sigma = float(np.sqrt(shortfall[lower_bound.argmax()] / steps.dimensions))
    sigma = min(sigma, _most_noise_allowed(runs, lengths, steps.dimensions))
    return sigma if sigma > _ROUND_OFF * limits[-1] else 0.0


def _most_noise_allowed(runs: Floats, lengths: Floats, dimensions: int) -> float:
    """An upper bound on σ, since noise makes a typical run rough, and its steps unequal in length.

    Rare false positions leave a shortfall without making the typical run rough. Runs that were picked at a
    constant speed leave one without unequal steps.
    """
    roughness = median(np.linalg.norm(np.diff(runs, 3, axis=1), axis=0))
    unevenness = median(np.abs(lengths[2] - lengths[0]))
    return float(
        min(roughness / _ROUGHNESS_OF_NOISE[dimensions], unevenness / _UNEVENNESS_OF_NOISE[dimensions])
    )


def velocity_noise(sigma: float, step: int, fps: float | None, dimensions: int = 2) -> float:
    """The root mean square error that position noise gives a velocity over ``step`` frames."""
    return (2 * dimensions) ** 0.5 * sigma * (fps or 1) / step
