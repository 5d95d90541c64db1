"""Count the fitted samples into histograms and sums, from which the law and its intervals follow.

The recording is cut into segments, which are up to `MAX_SEGMENTS` equal stretches of time, and each segment
has its own histograms. The bootstrap resamples those, and never the samples themselves. The summaries of
different frames add up, so a longer recording needs hardly any more memory.

`bins` defines the cells, the trend, and each bin's center and spread. A sample's residual is its distance
from the center, in spreads.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import uintp

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel, inline_kernel

from .bins import CELLS, CELLS_PER_SPREAD, EDGE_TOLERANCE, MAX_RESCALING, SpeedBins, trend_at
from .samples import FittedRows

# This gives six or more segments to each block of the bootstrap, so that the blocks are nearly equal.
MAX_SEGMENTS = 240
DISPLAY_CELLS = 80
# The sums over frames cut residuals off at this many spreads, because far tails do not move a mode.
_FAR_TAIL = 2.0


@dataclass
class Summaries:
    """The histograms and sums of a run of frames, or of a whole recording.

    Attributes
    ----------
    first_segment, first_frame
        Where the run begins. Only the frames that hold a position are counted.
    histogram
        The counts by (segment, χ bin, cell). One more cell at each end takes what falls outside the axis.
    speed_sum
        The sum of the rescaled speeds by (segment, χ bin).
    by_frame
        Four numbers for each frame: the count of its samples, and their sums of the residual, of the
        residual × (χ - mean χ), and of χ. Chance moves v_M through the first sum and γ through the second.
    display
        The counts of the plain speeds by (χ bin, cell), for the figure. The last cell takes all faster ones.
    """

    first_segment: int
    first_frame: int
    histogram: Ints
    speed_sum: Floats
    by_frame: Floats
    display: Ints

    @classmethod
    def empty(cls, n_bins: int, segments: range, frames: range) -> Summaries:
        return cls(
            segments.start,
            frames.start,
            histogram=np.zeros((len(segments), n_bins, CELLS + 2), np.int64),
            speed_sum=np.zeros((len(segments), n_bins)),
            by_frame=np.zeros((len(frames), 4)),
            display=np.zeros((n_bins, DISPLAY_CELLS + 1), np.int64),
        )

    def add(self, part: Summaries) -> None:
        """Add the summaries of some frames to those of the whole recording."""
        segments = slice(part.first_segment, part.first_segment + len(part.histogram))
        self.histogram[segments] += part.histogram
        self.speed_sum[segments] += part.speed_sum
        self.by_frame[part.first_frame : part.first_frame + len(part.by_frame)] += part.by_frame
        self.display += part.display

    def residual_sums(self) -> Floats:
        """The first three columns of ``by_frame`` as rows, for the frames that hold a sample."""
        return self.by_frame[self.by_frame[:, 0] > 0, :3].T


def summarize(
    samples: FittedRows, layout: SpeedBins, frames: Ints, max_segments: int = MAX_SEGMENTS
) -> Summaries:
    """Summarize some or all of the samples of a recording whose frame numbers are ``frames``."""
    if len(samples) == 0:
        return Summaries.empty(len(layout.chi), range(0), range(0))
    first, last = np.searchsorted(frames, samples.frame[[0, -1]])
    segment = np.arange(first, last + 1) * min(len(frames), max_segments) // len(frames)
    part = Summaries.empty(len(layout.chi), range(segment[0], segment[-1] + 1), range(first, last + 1))
    frame_starts = np.append(np.searchsorted(samples.frame, frames[first : last + 1]), len(samples))
    _accumulate(
        frame_starts,
        segment - segment[0],
        samples.chi,
        samples.speed,
        layout.trend,
        (trend_at(layout.trend, layout.chi), layout.offset, layout.center, layout.spread),
        layout.mean_chi,
        layout.top_speed,
        (part.histogram, part.speed_sum, part.by_frame, part.display),
    )
    return part


@bare_kernel
def _accumulate(
    frame_starts: Ints,
    segment_of_frame: Ints,
    chi: Floats,
    speed: Floats,
    trend: Floats,
    by_bin: tuple[Floats, Floats, Floats, Floats],
    mean_chi: float,
    top_speed: float,
    out: tuple[Ints, Floats, Floats, Ints],
) -> None:
    """Add each sample to the arrays of a `Summaries`. Unsigned indices spare numba a check of their sign."""
    trend_of_bin, offset, center, spread = by_bin
    histogram, speed_sum, by_frame, display = out
    n_bins, trend_steps = len(offset), len(trend) - 1
    for frame in range(len(segment_of_frame)):
        residual_sum = product_sum = chi_sum = 0.0
        segment = uintp(segment_of_frame[frame])
        for row in range(uintp(frame_starts[frame]), uintp(frame_starts[frame + 1])):
            k = _index(chi[row] * n_bins + EDGE_TOLERANCE, n_bins - 1.0)
            position = chi[row] * trend_steps
            left = _index(position, trend_steps - 1.0)
            expected = trend[left] + (position - left) * (trend[left + uintp(1)] - trend[left])
            rescaled = speed[row] * _clip(trend_of_bin[k] / expected, 1 / MAX_RESCALING, MAX_RESCALING)
            residual = (math.log(rescaled + offset[k]) - center[k]) / spread[k]

            # Of the 1.5 that is added, 1 skips the cell for what lies below the axis, and 0.5 rounds.
            cell = _index(residual * CELLS_PER_SPREAD + CELLS // 2 + 1.5, CELLS + 1.0)
            histogram[segment, k, cell] += 1
            speed_sum[segment, k] += rescaled
            display[k, _index(speed[row] / top_speed * DISPLAY_CELLS, 1.0 * DISPLAY_CELLS)] += 1

            residual = _clip(residual, -_FAR_TAIL, _FAR_TAIL)
            residual_sum += residual
            product_sum += residual * (chi[row] - mean_chi)
            chi_sum += chi[row]
        by_frame[frame, 0] = frame_starts[frame + 1] - frame_starts[frame]
        by_frame[frame, 1], by_frame[frame, 2], by_frame[frame, 3] = residual_sum, product_sum, chi_sum


@inline_kernel
def _clip(value: float, low: float, high: float) -> float:
    """Limit a value, and turn NaN into ``low``. This compiles several times faster than `min` and `max`."""
    value = value if value > low else low
    return value if value < high else high


@inline_kernel
def _index(position: float, last: float) -> Any:
    """The position, rounded down to an unsigned index between 0 and ``last``."""
    return uintp(np.int64(_clip(position, 0.0, last)))
