"""Measures of tracked points that a few tracking errors cannot spoil.

Arrays have time as their first axis and space as their last, and hold NaN where a point is lost. The
*variation* of a quantity is its interdecile range over time.
"""

from collections.abc import Sequence

import numpy as np

from fishdata.array_types import Bools, Floats, Ints

FEWEST_SAMPLES = 10  # Fewer values say nothing of their range.
_STILL = 0.05  # A landmark jitters by less than this share of the distance that the animals travel.


def _quantiles(values: Floats, shares: Sequence[float]) -> Floats:
    """Take quantiles over time, ignoring NaN. NumPy's `nanquantile` is far slower on many columns."""
    count = np.isfinite(values).sum(axis=0)
    ranks = np.rint(np.multiply.outer(shares, np.maximum(count - 1, 0))).astype(int)
    found = np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)
    return np.where(count >= FEWEST_SAMPLES, found, np.nan)


def median(values: Floats) -> Floats:
    """Take the median over time. It is NaN where too few values are known."""
    return _quantiles(values, [0.5])[0]


def variation(values: Floats) -> Floats:
    """Take the range from the 10th to the 90th percentile over time."""
    low, high = _quantiles(values, [0.1, 0.9])
    return high - low


def travel(points: Floats) -> Floats:
    """Measure how far each point travels, as the diagonal of the region that it visits."""
    return norm(variation(points))


def norm(vectors: Floats) -> Floats:
    """Take the length of each vector. This is several times faster than `np.linalg.norm` on short vectors."""
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def pair_distances(points: Floats) -> Floats:
    """Turn positions of (time, point, space) into distances of (time, point, point)."""
    return norm(points[:, :, None] - points[:, None])


def are_still(travels: Floats) -> Bools:
    """Tell which points stay in place, compared with the typical one that moves."""
    moving = travels[travels > _STILL * np.nanmax(travels, initial=0)]
    return travels < _STILL * np.median(moving) if len(moving) else np.zeros(len(travels), bool)


def connected_components(linked: Bools) -> list[Ints]:
    """Find the groups of a symmetric adjacency matrix. Importing SciPy's would take longer than a reading.

    Each point takes the lowest label among the points linked to it, until no label changes.
    """
    labels = np.arange(len(linked))
    while True:
        lowest = np.minimum(labels, np.where(linked, labels, len(labels)).min(axis=1))
        if (lowest == labels).all():
            return [np.flatnonzero(labels == label) for label in np.unique(labels)]
        labels = lowest
