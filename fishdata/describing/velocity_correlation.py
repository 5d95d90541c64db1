"""The spatial correlation of velocity fluctuations, and its length (Cavagna et al. 2010, PNAS 107, 11865).

With u_i = v_i - ⟨v⟩ the deviation of a velocity from the group's mean in that frame,

    C(r) = ⟨u_i · u_j⟩ over the pairs at distance r, divided by ⟨u · u⟩,

and the correlation length is the distance at which C first falls to zero.
"""

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.motion.changes import dot_product, velocities
from fishdata.motion.pairs import correlate_in_space, sample_rows
from fishdata.statistics.binned_sums import Axis, Binned
from fishdata.statistics.correlation_time import first_crossing
from fishdata.statistics.intervals import block_error

from .measures import Observation

BINS = 60
# The bins reach this many times the group's spread, which is the diameter of a filled disk.
# The odd digits keep the points of a regular lattice off the edges of the bins.
REACH = 3.00007
FEWEST_PAIRS = 40  # Each pair counts twice. In a bin with fewer, noise would make the first crossing of zero.
MAX_PAIRS = 10_000_000  # This bounds the time that a large group takes.
CLOSEST = 0.5  # Animals closer than this share of the usual spacing are often one blob to the tracker.
SERIES_POINTS = 30  # In more and shorter stretches of time, noise would make C cross zero too early.
WEAK = 0.1  # A mean C above this counts even if it is uncertain, as it is in one short pass of a flock.
_ROUNDING = 1e-9  # Fluctuations below this share of the mean speed are only the round-off of a rigid group.


def distance_bins(spread: float, box: float | None) -> Axis:
    """The bins of distance. In a periodic square they end at 0.7 sides, as no pair is much farther apart."""
    return Axis(min(REACH * spread, 0.7 * box if box else np.inf) / BINS, BINS)


def sum_fluctuations(seen: Observation, segment: Ints, n_segments: int, bins: Axis) -> Binned:
    """Sum the products u_i · u_j by ``segment`` of time and by distance.

    Each frame is divided by its own ⟨u · u⟩, so that a few fast frames do not outweigh the rest.
    """
    rows, group = seen.rows, seen.group
    fluctuations = [v - group.for_rows(group.mean(v)) for v in velocities(rows.speed, rows.headings)]
    size = np.sqrt(group.mean(dot_product(fluctuations, fluctuations)))
    is_rigid = size <= _ROUNDING * group.mean(rows.speed)
    size = group.for_rows(np.where(is_rigid, np.nan, size))
    if rows.focal is not None:
        size[~rows.focal] = np.nan
    scaled = [component / size for component in fluctuations]
    chosen = sample_rows(rows, ~np.isnan(scaled[0]), MAX_PAIRS)
    return correlate_in_space(rows, scaled, chosen, segment, bins, n_segments)


def correlation_length(products: Binned, bins: Axis, spacing: float) -> Floats:
    """Where each curve along the last axis first falls to zero.

    It is NaN for a curve that does not begin above zero, or never falls to it. ``spacing`` is the mean
    distance to the nearest neighbor.
    """
    curves = np.where(bins.edges[1:] > CLOSEST * spacing, products.means(FEWEST_PAIRS), np.nan)
    distances = bins.centers
    lengths = [first_crossing(distances, curve, 0) for curve in curves.reshape(-1, bins.bins)]
    return np.reshape(lengths, curves.shape[:-1])


def is_only_noise(products: Binned, bins: Axis, length: float) -> bool:
    """Whether the mean of C within ``length`` is weak, and cannot be told from zero.

    The curve of independent animals scatters around zero, so it often crosses zero too.
    ``products`` are by segment of time and by distance.
    """
    within = Binned(*(part[:, bins.centers < length] for part in products))
    error = block_error(within, Binned.overall_mean)
    return error is not None and bool(within.pooled().overall_mean() < min(error.half_width, WEAK))
