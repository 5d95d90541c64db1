"""The block bootstrap, which gives the intervals of the fit.

Neither frames nor neighbors are independent, so a resample draws whole blocks of time, with every animal in
them, and with replacement (Carlstein 1986, Ann. Statist. 14, 1171). A block is a run of the segments that
`histograms` defines, and should last several times as long as the speeds stay correlated.

Arrays of resampled values have a first axis whose entry 0 is the recording itself. The resamples follow it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.statistics.correlation_time import autocorrelation_time
from fishdata.statistics.intervals import (
    MAX_BLOCKS,
    MIN_BLOCKS,
    TIMES_PER_BLOCK,
    effective_count,
    seen_variance,
    student,
)

from .histograms import Summaries

# Half of the central 95% of a normal distribution is this many standard deviations wide.
_NORMAL_QUANTILE = 1.959963984540054


@dataclass(frozen=True)
class Sampling:
    """How much independent information the recording holds, and how it was resampled."""

    autocorrelation_frames: float  # The residuals of the speeds stay correlated for this long.
    block_frames: int
    blocks: int  # This many blocks were resampled.
    effective_blocks: float  # This many independent blocks fit in the recording.
    resamples: int


@dataclass(frozen=True)
class Bootstrap:
    """The blocks and the resamples of one recording.

    Attributes
    ----------
    edges
        The segment at which each block begins, and lastly the number of segments.
    draws
        How often each block is drawn, by (1 + resample, block).
    inflation
        The resamples vary too little by this factor, because the blocks are few and still correlated.
    quantile
        The 97.5% point of Student's t for the number of blocks.
    """

    sampling: Sampling
    edges: Ints
    draws: Floats
    inflation: float
    quantile: float

    def by_block(self, by_segment: Ints | Floats) -> Floats:
        """Add up the segments of each block."""
        return np.array([by_segment[start:stop].sum(0) for start, stop in pairwise(self.edges)], np.float64)

    def resample(self, by_segment: Ints | Floats) -> Floats:
        """The total over the segments, for the recording and for each resample."""
        return np.tensordot(self.draws, self.by_block(by_segment), 1)

    def deviations(self, values: Floats) -> Floats:
        """The resampled values less the estimate, widened so that their quantiles need no correction."""
        return (values[1:] - values[0]) * self.inflation * self.quantile / _NORMAL_QUANTILE

    def band(self, values: Floats) -> tuple[Floats, Floats]:
        """The 95% intervals of the estimates ``values[0]``. Each always holds its estimate."""
        low, high = np.quantile(self.deviations(values), (0.025, 0.975), axis=0)
        return values[0] + np.minimum(low, 0), values[0] + np.maximum(high, 0)

    def interval(self, values: Floats) -> tuple[float, float]:
        """The `band` of a single number."""
        low, high = self.band(values)
        return float(low), float(high)

    def standard_error(self, values: Floats) -> float:
        return float(values[1:].std() * self.inflation)


def plan_bootstrap(summaries: Summaries, resamples: int, seed: int) -> Bootstrap:
    """Choose the blocks from the autocorrelation time of the residuals, and draw the resamples."""
    count, *sums = summaries.residual_sums()
    # A frame with more samples has a larger sum, so each is taken relative to what its count would give.
    deviations = (total - count * total.sum() / count.sum() for total in sums)
    correlation_time = max(map(autocorrelation_time, deviations))
    independent_blocks = len(count) / (TIMES_PER_BLOCK * correlation_time)

    # Each block gets an equal share of the segments that hold a sample.
    samples_by_segment = summaries.histogram.sum((1, 2))
    occupied = np.flatnonzero(samples_by_segment)
    n_blocks = min(int(np.clip(independent_blocks, MIN_BLOCKS, MAX_BLOCKS)), len(occupied))
    starts = occupied[np.arange(n_blocks) * len(occupied) // n_blocks]
    block_frames = len(count) / n_blocks

    # Blocks of unequal size are worth fewer equal ones. Resampling n blocks shows only the share 1 - 1/n of
    # the variance, and the correlation between blocks hides some more.
    samples_by_block = np.add.reduceat(samples_by_segment, starts, dtype=np.float64)
    equal_blocks = max(effective_count(samples_by_block), 2.0)
    share_of_variance = (1 - 1 / equal_blocks) * seen_variance(correlation_time, block_frames)

    effective_blocks = float(independent_blocks * equal_blocks / n_blocks)
    drawn = np.random.default_rng(seed).multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), resamples)
    return Bootstrap(
        Sampling(correlation_time, round(block_frames), n_blocks, effective_blocks, resamples),
        edges=np.append(starts, len(samples_by_segment)),
        draws=np.vstack([np.ones(n_blocks), drawn]),
        inflation=share_of_variance**-0.5,
        quantile=student(equal_blocks),
    )
