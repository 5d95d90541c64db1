"""Find the mode and the median of speed in each bin of χ, from histograms with the axes (..., χ bin, cell).

`bins` explains the cells. Smoothing a histogram pulls its peak towards the long tail by several percent,
which is more than the interval of a long recording allows. So the smoothed peak only says where to look. The
mode is the top of a cubic that is fitted to the log density around that peak.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fishdata.array_types import Floats, Ints
from fishdata.statistics.quantiles import histogram_quantile

from .bins import CELLS, CELLS_PER_SPREAD, SpeedBins

# These are all the distances that one cell can have from another.
_OFFSETS = np.arange(1 - CELLS, CELLS)
_CELLS_APART = np.subtract.outer(np.arange(CELLS), np.arange(CELLS))
# The peak is located with this share of the bandwidth, so that smoothing moves it little.
_PEAK_FINDING_SHARE = 0.5


def choose_bandwidths(count: Ints) -> Floats:
    """The σ of the Gaussian weights around the peak, in cells, for bins with ``count`` samples.

    It is 0.9 spreads for 5,000 samples, and narrows as count^(-1/11), which balances the bias of a local
    cubic against its variance. The limits keep it from resolving single cells or from covering the tails.
    """
    in_spreads = 0.9 * (np.maximum(count, 1) / 5000) ** (-1 / 11)
    return CELLS_PER_SPREAD * np.clip(in_spreads, 0.45, 1.3)


def find_modes(histogram: Floats, layout: SpeedBins, bandwidth: Floats) -> Floats:
    """The most probable speed of each bin, or 0 for an empty bin."""
    by_bin = histogram.reshape(-1, *histogram.shape[-2:])
    peaks, moments = np.empty(by_bin.shape[:2]), np.empty((*by_bin.shape[:2], 5))
    # Zeros on both sides let a window of all the offsets be centered on any cell.
    padded = np.zeros((len(by_bin), 3 * CELLS - 2))
    windows = sliding_window_view(padded, len(_OFFSETS), axis=1)
    for k, width in enumerate(bandwidth):
        density = speed_density(by_bin[:, k], layout.spread[k])
        peaks[:, k] = peak = smooth(density, _PEAK_FINDING_SHARE * width).argmax(axis=1)
        padded[:, CELLS - 1 : 1 - CELLS] = density
        z = _OFFSETS / width
        weighted_powers = _gaussian(z)[:, None] * np.vander(z, 5, increasing=True)
        moments[:, k] = windows[np.arange(len(peak)), peak] @ weighted_powers
    cells = (peaks + bandwidth * _top_of_local_cubic(moments)).reshape(histogram.shape[:-1])
    return np.where(histogram.any(-1), layout.speed_at(cells), 0.0)


def find_medians(histogram: Floats, layout: SpeedBins) -> Floats:
    """The median speed of each bin. An empty bin gets the lowest speed of its axis."""
    # The first entry of a histogram counts what lies below cell 0, and cell 0 reaches from -0.5 to 0.5.
    edges = np.arange(CELLS + 3) - 1.5
    return layout.speed_at(np.nan_to_num(histogram_quantile(histogram, edges, 0.5), nan=-0.5))


def speed_density(histogram: Floats, spread: float) -> Floats:
    """The counts per unit of linear speed, up to a factor.

    The cells are equally wide in log speed, but the mode is defined in linear speed.
    """
    log_width = spread * (np.arange(CELLS) - CELLS // 2) / CELLS_PER_SPREAD
    return histogram[..., 1:-1] * np.exp(-log_width)


def smooth(density: Floats, width: float) -> Floats:
    """Convolve the last axis with a Gaussian whose σ is ``width`` cells."""
    return density @ _gaussian(_OFFSETS / width)[_CELLS_APART + CELLS - 1]


def _gaussian(z: Floats) -> Floats:
    # The cap keeps far weights from becoming denormal numbers, whose arithmetic is slow.
    return np.exp(-0.5 * np.minimum(z * z, 400))


def _top_of_local_cubic(moments: Floats) -> Floats:
    """How far the top of the cubic lies from the peak, in bandwidths and at most 1.

    Let z be the distance from the peak in bandwidths, f the density, and <> a mean that is weighted by f and
    by a Gaussian in z. The last axis of ``moments`` holds <z^j> for j = 0 to 4, up to a factor. If log f is a
    cubic, then (log f)' = a + b z + c z². Integration by parts gives

        <z^j (log f)'> = <z^(j+1)> - j <z^(j-1)>

    and for j = 0, 1, 2 these are three linear equations in a, b and c.
    """
    moments = moments / np.maximum(moments[..., :1], 1e-300)
    j = np.arange(3)
    # The small ridge keeps the equations solvable when all speeds fall in one cell.
    matrix = moments[..., j[:, None] + j] + 1e-9 * np.eye(3)
    right_side = moments[..., j + 1] - j * moments[..., j - 1]
    a, b, c = np.moveaxis(np.linalg.solve(matrix, right_side[..., None])[..., 0], -1, 0)
    # The top is the root at which the slope falls. This form of the root also holds as c goes to 0.
    denominator = np.sqrt(np.maximum(b * b - 4 * a * c, 0)) - b
    return np.clip(2 * a / np.maximum(denominator, 1e-3), -1, 1)
