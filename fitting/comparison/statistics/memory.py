"""Memory over time: how a heading, a speed or a neighbor at one time relates to the same at a later one.

Every function returns sums by block of time and by lag. A pair of times belongs to the earlier one's block.
"""

import math
from collections.abc import Sequence

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.jit import kernel, kernel_array
from fishdata.describing.measures import Observation
from fishdata.measuring.blocks import Measurements
from fishdata.motion.changes import dot_product, turn_angles
from fishdata.motion.kinematics import NO_ROW, minimum_image
from fishdata.statistics.binned_sums import Binned

ROUND_OFF = 1e-6  # A series with a smaller standard deviation is constant, and has no autocorrelation.


def heading_correlation(rows: Measurements, block: Ints, lags: Ints) -> Binned:
    """The dot products of each focal individual's headings, ``lags`` frames apart."""
    return _lagged_products(rows.frame, rows.particle, block, focal_headings(rows), lags)


def speed_correlation(rows: Measurements, block: Ints, lags: Ints) -> Binned:
    """The autocorrelation of the focal individuals' log speed. The logarithm tames tracking errors."""
    log_speed = np.log(np.where(rows.is_focal & (rows.speed > 0), rows.speed, np.nan))
    return _autocorrelation(rows.frame, rows.particle, block, log_speed, lags)


def polarization_correlation(seen: Observation, block: Ints, lags: Ints) -> Binned:
    """The autocorrelation of each arena's polarization."""
    group = seen.group
    arena = np.zeros_like(group.frame) if group.arena is None else group.arena
    return _autocorrelation(group.frame, arena, block[group.first_rows], group.polarization, lags)


def neighbor_retention(seen: Observation, chosen: Ints, block: Ints, lags: Ints) -> Binned:
    """How often the nearest neighbor of a ``chosen`` row is within one radius of it ``lags`` frames later."""
    rows, nearest = seen.rows, seen.nearest[0]
    own = chosen[nearest[chosen] != NO_ROW]
    own_later, other_later = _later_rows(rows, np.stack((own, nearest[own]))[:, None], lags[:, None])
    offsets = [minimum_image(axis[own_later] - axis[other_later], rows.box) for axis in rows.coordinates]
    is_near = dot_product(offsets, offsets) <= 1
    stays = np.where((own_later != NO_ROW) & (other_later != NO_ROW), is_near, np.nan)
    return Binned.of(stays, block[own], np.arange(len(lags))[:, None], (int(block[-1]) + 1, len(lags)))


def turns(rows: Measurements, lag: int) -> Floats:
    """The angle from each row's heading to the same individual's heading ``lag`` frames later, or NaN."""
    later = _later_rows(rows, np.arange(len(rows)), lag)
    return np.where(later != NO_ROW, np.abs(turn_angles(rows.headings, later)), np.nan)


def focal_headings(rows: Measurements) -> list[Floats]:
    """The headings, with NaN for non-focal animals, so that those enter no product."""
    return [np.where(rows.is_focal, component, np.nan) for component in rows.headings]


def starts_frame(frame: Ints) -> Bools:
    """Whether each row is the first of its frame."""
    return np.diff(frame, prepend=frame[0] - 1) != 0


def _later_rows(rows: Measurements, chosen: Ints, lag: Ints | int) -> Ints:
    """The row of each chosen row's individual ``lag`` frames later, or `NO_ROW`. The two broadcast."""
    frame, particle = rows.frame[chosen] + lag, rows.particle[chosen]
    # Rows are sorted by frame and then by individual, so this key ascends. It holds the rank of the frame,
    # because the frame's own number could overflow.
    individuals, is_first = int(rows.particle.max()) + 1, starts_frame(rows.frame)
    key = (np.cumsum(is_first) - 1) * individuals + rows.particle
    wanted = np.searchsorted(rows.frame[is_first], frame) * individuals + particle
    later = np.minimum(np.searchsorted(key, wanted), len(key) - 1)
    return np.where((rows.frame[later] == frame) & (rows.particle[later] == particle), later, NO_ROW)


def _autocorrelation(frame: Ints, identity: Ints, block: Ints, values: Floats, lags: Ints) -> Binned:
    """Sums whose `Binned.means` are ρ(τ) = Σ z(t) z(t + τ) / Σ ½ (z(t)² + z(t + τ)²).

    z is the standard score of the values. With this denominator, ρ lies between −1 and 1 for any choice of
    blocks, even if they vary more or less than the whole series does.
    """
    known = values[~np.isnan(values)]
    if len(known) == 0 or known.std() < ROUND_OFF:
        return Binned.zeros(int(block[-1]) + 1, len(lags))
    scores = (values - known.mean()) / known.std()
    return _lagged_products(frame, identity, block, [scores], lags)


def _lagged_products(
    frame: Ints, identity: Ints, block: Ints, vector: Sequence[Floats], lags: Ints
) -> Binned:
    """The products of each identity's ``vector`` at two times. It is a heading, or a single number.

    Each pair counts as the mean of the two squared lengths.
    """
    totals = Binned.zeros(int(block[-1]) + 1, len(lags))
    starts = np.flatnonzero(starts_frame(frame))
    indices = (frame[starts], np.append(starts, len(frame)), block[starts], identity, lags)
    components = [*vector, *[np.zeros(len(frame))] * (3 - len(vector))]
    # Headings have the length 1 exactly, so that rounding cannot take a count below a required minimum.
    squares = vector[0] ** 2 if len(vector) == 1 else np.ones(len(frame))
    _sum_products(
        *(kernel_array(each, np.int64) for each in indices),
        *map(kernel_array, (*components, squares)),
        *totals,
    )
    return totals


@kernel
def _sum_products(
    frames: Ints,
    starts: Ints,
    block: Ints,
    identity: Ints,
    lags: Ints,
    x: Floats,
    y: Floats,
    z: Floats,
    squares: Floats,
    counts: Floats,
    sums: Floats,
) -> None:
    """Add the products of all rows that are a lag apart to ``sums``, and their weights to ``counts``.

    ``starts`` has the first row of each of the ``frames``, and ``block`` has the block of each.
    """
    for column, lag in enumerate(lags):
        later = 0
        for now in range(len(frames)):
            while later < len(frames) and frames[later] < frames[now] + lag:
                later += 1
            if later == len(frames) or frames[later] != frames[now] + lag:
                continue
            # Both frames are sorted by identity, so one pass over the two finds all pairs.
            i, j, weight, total = starts[now], starts[later], 0.0, 0.0
            while i < starts[now + 1] and j < starts[later + 1]:
                if identity[i] == identity[j]:
                    product = x[i] * x[j] + y[i] * y[j] + z[i] * z[j]
                    if not math.isnan(product):
                        weight += (squares[i] + squares[j]) / 2
                        total += product
                    i, j = i + 1, j + 1
                elif identity[i] < identity[j]:
                    i += 1
                else:
                    j += 1
            counts[block[now], column] += weight
            sums[block[now], column] += total
