"""Is the recording long enough for its intervals to hold?

The bootstrap needs several blocks of time that are independent of each other. A slow trend in speed, as when
animals calm down in a new tank, looks like a long correlation and so seems to leave too few blocks. A trend
is no fault of the recording, so it gets a note of its own.
"""

import math

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fishdata.statistics.correlation_time import autocorrelation_time, integrated_time
from fishdata.statistics.intervals import MIN_BLOCKS, TIMES_PER_BLOCK
from fitting.estimation.bins import median
from fitting.estimation.bootstrap import Sampling
from fitting.estimation.estimate import LawEstimate
from fitting.estimation.histograms import Summaries
from fitting.estimation.samples import FittedRows

# Taking out a curve shortens any correlation, so what remains must hold more blocks than usual.
_BLOCKS_ABOUT_TREND = 1.5 * MIN_BLOCKS
# The correlation time is itself an estimate, so a trend must stand out by this many standard errors.
_STANDARD_ERRORS = 3.5
# In a recording that is long enough, a trend is worth a note if it changes the median speed by this share.
_NOTABLE_CHANGE = 0.1


def duration_notices(estimate: LawEstimate, samples: FittedRows, speed_unit: str) -> list[Notice]:
    sampling = estimate.bootstrap.sampling
    is_short = sampling.effective_blocks < MIN_BLOCKS
    if not _has_trend(estimate.summaries):
        return [_short_recording(sampling)] if is_short else []
    first, _, last = map(median, np.array_split(samples.speed, 3))
    if not is_short and abs(last - first) < _NOTABLE_CHANGE * first:
        return []
    message = (
        f"Speed {'falls' if last < first else 'rises'} over the recording, from a median of {first:.3g} "
        f"{speed_unit} in the first third to {last:.3g} in the last. The results average over this trend. "
        "When you compare recordings, select the same period of each with --frames or --seconds."
    )
    return [Notice("speed-trend", message)]


def _has_trend(summaries: Summaries) -> bool:
    """Whether the speeds' residuals follow a parabola in time, and soon return to it when they stray."""
    count, residuals, products = summaries.residual_sums()
    time = np.linspace(-1, 1, len(count))

    def detrended(total: Floats) -> Floats:
        parabola = np.polyfit(time, total / count, 2, w=np.sqrt(count))
        return total - count * np.polyval(parabola, time)

    scatter = detrended(residuals)
    correlation_time = max(autocorrelation_time(scatter), autocorrelation_time(detrended(products)))
    if len(count) < _BLOCKS_ABOUT_TREND * TIMES_PER_BLOCK * correlation_time:
        return False
    third = len(count) // 3
    change = residuals[-third:].sum() / count[-third:].sum() - residuals[:third].sum() / count[:third].sum()
    error_of_change = scatter.std() / count.mean() * np.sqrt(2 * integrated_time(scatter) / third)
    return bool(abs(change) > _STANDARD_ERRORS * error_of_change)


def _short_recording(sampling: Sampling) -> Notice:
    # The advice is a factor and not a number of frames, because frames with few samples or none count less.
    # Rounding must make neither the blocks nor the advised length look sufficient.
    blocks = math.floor(10 * sampling.effective_blocks) / 10
    factor = math.ceil(10 * MIN_BLOCKS / sampling.effective_blocks) / 10
    return Notice(
        "short-recording",
        f"Speeds stay correlated for {sampling.autocorrelation_frames:.0f} frames or more, so the recording "
        f"holds only {blocks:.1f} independent stretches of time. The 95% intervals need {MIN_BLOCKS}, and "
        f"may be too narrow with fewer. Record at least {factor:g} times as long, or pool several "
        "recordings with `fit-gamma batch`.",
    )
