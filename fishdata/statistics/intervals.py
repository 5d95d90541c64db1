"""Standard errors and 95% intervals, from independent values or from blocks of time.

Successive frames of a recording are correlated, so they cannot count as independent samples. Blocks of time
that last several autocorrelation times nearly can. `block_error` applies the jackknife to such blocks
(Künsch 1989, Annals of Statistics 17, 1217).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats

from .binned_sums import Binned
from .correlation_time import autocorrelation_time

TIMES_PER_BLOCK = 5  # A block of this many autocorrelation times shows nine tenths of the variance.
MIN_BLOCKS = 6  # Fewer blocks give no usable estimate of their spread.
MAX_BLOCKS = 40  # More blocks would hardly improve that estimate.


class BlockError(NamedTuple):
    """The uncertainty of a statistic of one recording."""

    standard_error: float
    half_width: float  # This is half the width of the 95% interval.
    independent_blocks: float  # If fewer than `MIN_BLOCKS` fit in the series, the interval may be too narrow.


def student(independent: float) -> float:
    """Student's t for a 95% interval from this many independent values: its half width in standard errors."""
    from scipy.special import stdtrit

    return float(stdtrit(independent - 1, 0.975))


def mean_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation over the first axis, leaving out NaN.

    Where too few values remain the answer is NaN, without the warning that `np.nanmean` would print.
    """
    known = ~np.isnan(values)
    count = known.sum(axis=0)
    mean = np.where(known, values, 0).sum(axis=0) / np.where(count > 0, count, np.nan)
    squares = np.where(known, values - mean, 0) ** 2
    return mean, np.sqrt(squares.sum(axis=0) / np.where(count > 1, count - 1, np.nan))


def error_of_mean(values: Floats) -> Floats:
    """The standard error s / √n of the mean of independent values, over the first axis and without NaN."""
    count = np.count_nonzero(~np.isnan(values), axis=0)
    return mean_and_spread(values)[1] / np.sqrt(np.maximum(count, 1))


def jackknife_error(left_out: Floats) -> float:
    """The standard error √((n - 1) var), from the n estimates that each leave out one block."""
    return float(np.sqrt((len(left_out) - 1) * left_out.var()))


def effective_count(sizes: Floats) -> float:
    """How many equal blocks these unequal ones are worth: (Σ n)² / Σ n² (Kish 1965, Survey Sampling)."""
    return float(sizes.sum() ** 2 / (sizes**2).sum())


def seen_variance(correlation_time: float, block_length: float) -> float:
    """The share of a mean's true variance that the scatter between blocks shows.

    The rest lies in the correlation between neighboring blocks. If the correlation decays exponentially, with
    the integrated time τ, blocks of length L show about 1 - τ / 2L. That holds only for long blocks, so the
    share is never taken to be below a half.
    """
    return max(1 - correlation_time / (2 * block_length), 0.5)


def block_error(segments: Binned, statistic: Callable[[Binned], Floats]) -> BlockError | None:
    """The error of ``statistic`` of the pooled sums, by a jackknife over blocks of time.

    ``segments`` has a row for each short stretch of time, in order. These are joined into blocks that last
    several autocorrelation times. The answer is None if too few segments hold any values, or if the statistic
    is undefined without one of the blocks.
    """
    segments = segments.take(np.flatnonzero(segments.counts.any(axis=1)))
    n_segments = len(segments.counts)
    if n_segments < MIN_BLOCKS:
        return None
    # A segment's influence is the change in the statistic when that segment is left out. The blocks must be
    # long compared with the time over which these influences are correlated.
    influence = statistic(segments.without_each()) - statistic(segments.pooled())
    correlation_time = autocorrelation_time(np.nan_to_num(influence))
    independent_blocks = n_segments / (TIMES_PER_BLOCK * correlation_time)
    n_blocks = int(np.clip(independent_blocks, MIN_BLOCKS, MAX_BLOCKS))
    blocks = segments.merged(n_blocks)
    error = jackknife_error(statistic(blocks.without_each()))
    if math.isnan(error):
        return None
    error /= math.sqrt(seen_variance(correlation_time, n_segments / n_blocks))
    effective_blocks = max(effective_count(blocks.counts.sum(axis=1)), 2)
    return BlockError(error, error * student(effective_blocks), independent_blocks)
