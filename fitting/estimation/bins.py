"""Lay out the bins of χ, and the histogram of speed within each bin.

The layout is chosen once from a pilot, which is a sample small enough to hold in memory. The whole recording
can then be counted into the same histograms, a block of frames at a time.

A steep law varies widely within one bin of χ, which would smear the peak of its histogram. So each speed v is
first rescaled to the bin's median χ along the trend, a curve through the median speeds of the pilot:

    rescaled speed = v × trend(median χ of the bin) / trend(χ)

It is then counted on the axis log(rescaled speed + offset), on which both skewed and symmetric scatter give a
simple peak. The equal steps of that axis are called cells. The middle cell lies at the pilot's median, the
center, and the width of a cell is a fixed share of the pilot's spread, a robust standard deviation.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints

from .laws import fit_floor
from .samples import FittedRows

CHI_BINS = 20
# The number is odd, so that speeds without any scatter fall in the middle of a cell.
CELLS = 129
CELLS_PER_SPREAD = 10.0
# A bin with fewer samples than MIN_COUNT gives no mode. From FULL_COUNT on, all bins count equally in the
# fit.
MIN_COUNT, FULL_COUNT = 20, 100
# Rounded positions can put χ exactly on the edge of a bin, and round-off must not decide its side.
EDGE_TOLERANCE = 1e-9
# Near χ = 0 the trend may vanish where the speeds do not, so no speed is rescaled by more than this factor.
MAX_RESCALING = 4.0

_TREND_POINTS = 4097
# The offset is this share of the bin's median speed. It keeps speeds near 0 from stretching the log axis.
_OFFSET_SHARE = 0.3
# Speeds without any scatter still need an axis.
_MIN_SPREAD = 1e-4
# A bin that the pilot leaves empty gets an axis wide enough for any speeds.
_SPREAD_OF_EMPTY_BIN = 0.5
# The trend is the law with a floor, which needs more bins than its three parameters.
_FEWEST_BINS_FOR_TREND = 4
# The shortest interval that holds half of a normal distribution is this many standard deviations long.
_SHORTEST_HALF_OF_A_NORMAL = 1.349


@dataclass(frozen=True)
class SpeedBins:
    """The layout of the histograms. ``chi``, ``offset``, ``center`` and ``spread`` have an entry per bin."""

    chi: Floats  # This is the median χ of the bin.
    trend: Floats  # These are speeds at even steps of χ from 0 to 1.
    offset: Floats
    center: Floats
    spread: Floats
    mean_chi: float
    top_speed: float  # The figure of P(v | χ) ends here.

    def speed_at(self, cell: Floats) -> Floats:
        """The speed at a position on each bin's axis, which is counted in cells."""
        position = self.center + self.spread * (cell - CELLS // 2) / CELLS_PER_SPREAD
        return np.maximum(np.exp(position) - self.offset, 0)


def trend_at(trend: Floats, chi: Floats) -> Floats:
    """Interpolate the trend. Its steps are even, which spares the search that `numpy.interp` makes."""
    position = chi * (len(trend) - 1)
    left = position.astype(np.intp)
    return trend[left] + (position - left) * np.diff(trend, append=trend[-1])[left]


def chi_bins(chi: Floats, n_bins: int) -> Ints:
    """The number of the bin that holds each χ."""
    return np.minimum((chi * n_bins + EDGE_TOLERANCE).astype(np.int8), n_bins - 1)


def bin_weights(count: Ints | Floats) -> Floats:
    """How much bins with ``count`` samples weigh in the fit of a law."""
    return np.where(count >= MIN_COUNT, np.minimum(count / FULL_COUNT, 1), 0.0)


def choose_bins(pilot: FittedRows, n_bins: int = CHI_BINS) -> SpeedBins:
    """The layout that suits the samples of the ``pilot``."""
    bin_of_sample = chi_bins(pilot.chi, n_bins)
    count = np.bincount(bin_of_sample, minlength=n_bins)
    members = np.split(np.argsort(bin_of_sample, kind="stable"), np.cumsum(count)[:-1])
    filled = {
        k: (pilot.chi[rows], pilot.speed[rows]) for k, rows in enumerate(members) if len(rows) >= MIN_COUNT
    }
    weight = bin_weights(count)
    mean_speed = float(pilot.speed.mean()) or 1.0

    median_chi, median_speed = (np.arange(n_bins) + 0.5) / n_bins, np.zeros(n_bins)
    for k, (chi, speed) in filled.items():
        # The laws take the logarithm of χ, so it must stay above 0.
        median_chi[k] = max(median(chi), 0.1 / n_bins)
        median_speed[k] = median(speed)

    trend = np.full(_TREND_POINTS, mean_speed)
    if len(filled) >= _FEWEST_BINS_FOR_TREND:
        # The medians of a monotone law lie exactly on it, however steep it is.
        law = fit_floor(median_chi, median_speed, weight)
        trend = np.maximum(law(np.linspace(0, 1, _TREND_POINTS)), 1e-12 * mean_speed)

    trend_of_bin = trend_at(trend, median_chi)
    offset = _OFFSET_SHARE * np.where(median_speed > 0, median_speed, np.maximum(trend_of_bin, mean_speed))
    center, spread = np.log(trend_of_bin + offset), np.full(n_bins, _SPREAD_OF_EMPTY_BIN)
    for k, (chi, speed) in filled.items():
        rescaling = np.clip(trend_of_bin[k] / trend_at(trend, chi), 1 / MAX_RESCALING, MAX_RESCALING)
        center[k], spread[k] = _center_and_spread(np.log(speed * rescaling + offset[k]))

    # The figure shows 99% of the speeds and every bin's median, with some room above them.
    top_speed = max(1.05 * float(np.quantile(pilot.speed, 0.99)), 1.2 * float(median_speed.max()))
    spread = _shrink_spreads(spread, weight)
    return SpeedBins(
        median_chi, trend, offset, center, spread, float(pilot.chi.mean()), top_speed or mean_speed
    )


def median(values: Floats | Ints) -> float:
    """The median of values without NaN. NumPy sorts them several times faster than `numpy.median` runs."""
    ordered = np.sort(values, axis=None)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _center_and_spread(values: Floats) -> tuple[float, float]:
    """The median, and a robust standard deviation from the shortest interval with half of the values."""
    ordered, half = np.sort(values), len(values) // 2
    shortest_half = (ordered[half:] - ordered[: len(ordered) - half]).min()
    return ordered[half], shortest_half / _SHORTEST_HALF_OF_A_NORMAL


def _shrink_spreads(spread: Floats, weight: Floats) -> Floats:
    """Draw the spreads of thin bins, which are noisy, towards the median spread of all bins."""
    log_spread = np.log(np.maximum(spread, _MIN_SPREAD))
    common = np.median(log_spread[weight > 0]) if weight.any() else log_spread
    return np.exp(weight * log_spread + (1 - weight) * common)
