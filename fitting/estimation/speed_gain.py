"""The speed gain: the median speed in order (χ > 0.9) over the median speed in disorder (χ < 0.5).

Unlike γ, the gain assumes no law. The ordered and the disordered samples are called the two sides. So that
memory does not grow with the recording, the speeds of each side are counted into a histogram for each segment
of time. The edges of its cells come from a pilot, which is a sample small enough to hold in memory.
"""

from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.statistics.intervals import effective_count, jackknife_error, student
from fishdata.statistics.quantiles import histogram_quantile

from .bins import EDGE_TOLERANCE, median
from .bootstrap import Bootstrap
from .histograms import MAX_SEGMENTS
from .samples import FittedRows

ORDERED, DISORDERED = 0.9, 0.5
# Each side needs this many samples for a median.
FEWEST_SAMPLES = 30
# The jackknife has few and long blocks, because a state of order outlasts the scatter of the speeds.
MOST_BLOCKS = 12
# Student's t is taken for no fewer blocks, since the jackknife already grows when one block dominates a side.
_FEWEST_EQUAL_BLOCKS = 3.0
# With these quantiles of the pilot as edges, a median that is interpolated in a cell is off by under 0.1%.
_QUANTILES = np.linspace(0, 1, 65)
# This many samples are enough to place those edges.
_PILOT_SAMPLES = 50_000
# Without scatter, the blocks agree more closely than the cells can show, so the error is at least this.
_RESOLUTION = 1e-4


class SpeedGain(NamedTuple):
    """The gain, its 95% interval, and the standard error of its logarithm.

    All three are None if a side has too few samples, lies within one block of time, or stands still.
    """

    value: float | None = None
    ci: tuple[float, float] | None = None
    log_se: float | None = None


def choose_edges(pilot: FittedRows) -> Floats:
    """The speeds that cut each side, and all the samples, into equal shares.

    Rounded positions give many samples one and the same speed. Such a speed gets a narrow cell of its own, so
    that interpolation cannot move a median away from it.
    """
    all_speeds = np.sort(pilot.speed)
    groups = [speeds for speeds in (*speeds_by_side(pilot), all_speeds) if len(speeds)]
    cuts = np.concatenate([np.quantile(np.sort(speeds), _QUANTILES, method="lower") for speeds in groups])
    just_below, just_above = cuts * (1 - EDGE_TOLERANCE), cuts * (1 + EDGE_TOLERANCE) + np.finfo(float).tiny
    is_shared = np.searchsorted(all_speeds, just_above) - np.searchsorted(all_speeds, just_below) > 1
    # The last cut is the highest speed of all, and the last cell must reach above it.
    return np.unique(np.concatenate((just_below, just_above[is_shared], just_above[-1:])))


def count_speeds(samples: FittedRows, edges: Floats, frames: Ints) -> Ints:
    """The counts by (segment, side, cell) of some or all samples of a recording with these ``frames``."""
    n_segments = min(len(frames), MAX_SEGMENTS)
    segment_of_frame = np.arange(len(frames)) * n_segments // len(frames)
    first_frames = frames[np.searchsorted(segment_of_frame, np.arange(n_segments))]
    cumulative = np.zeros((n_segments, 2, len(edges) - 1), np.int64)
    # The last cell also takes the speeds that are higher than any in the pilot.
    upper_edges = np.append(edges[1:-1], np.inf)
    for side, rows in enumerate(_sides(samples)):
        speeds = samples.speed[rows]
        starts = np.append(np.searchsorted(samples.frame[rows], first_frames), len(speeds))
        # A block of a long recording reaches into only a few segments, and the others are skipped.
        for segment in np.flatnonzero(np.diff(starts)):
            # Looking up the edges among sorted speeds is far faster than looking up each speed among them.
            ascending = np.sort(speeds[starts[segment] : starts[segment + 1]])
            cumulative[segment, side] = np.searchsorted(ascending, upper_edges, "right")
    return np.diff(cumulative, prepend=0)


def estimate_gain(counts: Ints, edges: Floats, bootstrap: Bootstrap, pilot: FittedRows) -> SpeedGain:
    """The gain of a whole recording, from its `count_speeds`. It is exact if the pilot holds every sample.

    The interval is symmetric on a log axis. A median is not a smooth statistic, so either the jackknife or
    the bootstrap can find too little spread by chance. The interval takes the larger of their two errors.
    """

    def gains(histograms: Floats) -> Floats:
        """The gain of each pair of histograms, or NaN where a side is empty or stands still."""
        medians = histogram_quantile(histograms, edges, 0.5)
        ordered, disordered = np.where(medians > EDGE_TOLERANCE * edges[-1], medians, np.nan).T
        return ordered / disordered

    # The blocks of the jackknife are made by joining those of the bootstrap.
    n_blocks = min(bootstrap.sampling.blocks, MOST_BLOCKS)
    starts = bootstrap.edges[np.arange(n_blocks) * bootstrap.sampling.blocks // n_blocks]
    by_block = np.add.reduceat(counts, starts, dtype=np.float64)
    whole, sizes = by_block.sum(0), by_block.sum(-1)
    gain, without_each_block = float(gains(whole)), gains(whole - by_block)
    if whole.sum(-1).min() < FEWEST_SAMPLES or np.isnan(gain + without_each_block).any():
        return SpeedGain()
    pilot_holds_all = np.count_nonzero(_sides(pilot)) == sizes.sum()
    if pilot_holds_all and not np.isnan(exact := median_gain(pilot)):
        gain = exact

    resampled = np.log(gains(bootstrap.resample(counts)[1:]))
    larger_error = max(jackknife_error(np.log(without_each_block)), resampled[~np.isnan(resampled)].std())
    log_se = max(float(larger_error * bootstrap.inflation), _RESOLUTION)
    # Disorder often comes in a few episodes, so its side is worth fewer blocks than there are.
    equal_blocks = max(min(map(effective_count, sizes.T)), _FEWEST_EQUAL_BLOCKS)
    factor = float(np.exp(log_se * student(equal_blocks)))
    return SpeedGain(gain, (gain / factor, gain * factor), log_se)


def gain_from_samples(samples: FittedRows, bootstrap: Bootstrap) -> SpeedGain:
    """The gain of samples in memory, given the bootstrap of their own `estimate_from_samples`."""
    edges = choose_edges(samples.take(slice(None, None, 1 + len(samples) // _PILOT_SAMPLES)))
    return estimate_gain(count_speeds(samples, edges, samples.frames), edges, bootstrap, samples)


def median_gain(samples: FittedRows) -> float:
    """The exact gain without an interval, or NaN if a side has too few samples or stands still."""
    sides = speeds_by_side(samples)
    if min(map(len, sides)) < FEWEST_SAMPLES:
        return np.nan
    ordered, disordered = map(median, sides)
    return ordered / disordered if ordered > 0 and disordered > 0 else np.nan


def speeds_by_side(samples: FittedRows) -> list[Floats]:
    """The speeds in order, and those in disorder."""
    return [samples.speed[side] for side in _sides(samples)]


def _sides(samples: FittedRows) -> tuple[Bools, Bools]:
    return samples.chi > ORDERED + EDGE_TOLERANCE, samples.chi < DISORDERED - EDGE_TOLERANCE
