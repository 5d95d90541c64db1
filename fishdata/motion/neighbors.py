"""Count the individuals in each zone, and add up their headings.

An individual's *zone* holds the individual itself and its neighbors in the same frame and arena. The
neighbors are either all others within a radius (a metric zone), or its K nearest others (a topological one).
The *local polarization* is the length of the mean unit heading u of the n members that have a heading:

    χ = |Σ u| / n.

It is 1 if they all head the same way, and near 0 if their headings cancel.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import kernel_array

from .groups import Positions, find_groups
from .kinematics import lengths, wrap_into_box
from .nearest import nearest_others
from .neighbor_kernel import sum_zones


class Zones(NamedTuple):
    """What the zone of each row holds. The row's own individual is one of the members."""

    chi: Floats  # The local polarization, which is NaN if no member has a heading.
    n_neighbors: Ints  # The number of members.
    n_headings: Ints  # The number of members whose heading is known.
    sums: Floats  # The sum of their headings, as (axis, row). It may have no axes unless it was asked for.
    radius: Floats | None = None  # For a zone of the K nearest, the distance to the farthest of them.


def sum_over_zones(
    rows: Positions,
    headings: Sequence[Floats],
    radius: float,
    neighbors: int | None = None,
    *,
    with_sums: bool = False,
) -> Zones:
    """The zones within ``radius``, or, if ``neighbors`` is given, the zones of that many nearest others.

    ``headings`` has a component for each coordinate, and is NaN where the heading is unknown. Any other
    vector can be summed in its place. ``with_sums`` asks for `Zones.sums`, which costs a little time.
    """
    if len(headings) != len(rows.coordinates):
        raise ValueError("headings need a component for each coordinate")
    if neighbors:
        return _topological_zones(rows, headings, neighbors)
    return _metric_zones(rows, headings, radius, n_sums=len(headings) if with_sums else 0)


def _metric_zones(rows: Positions, headings: Sequence[Floats], radius: float, n_sums: int) -> Zones:
    """Put the rows of each group together, run the kernel, and return to the original order."""
    groups, size, box = find_groups(rows), len(rows.frame), float(rows.box or 0)
    x, y, *z = (kernel_array(wrap_into_box(axis[groups.order], box)) for axis in rows.coordinates)
    ux, uy, *uz = (kernel_array(component[groups.order]) for component in headings)
    columns = x, y, ux, uy, uz[0] if uz else np.empty(0)
    out = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64), np.empty((n_sums, size))
    sum_zones(groups.starts, columns, z[0] if z else None, float(radius), box, out)
    return Zones(*map(groups.restore, out))


def _topological_zones(rows: Positions, headings: Sequence[Floats], count: int) -> Zones:
    """In a group with fewer than ``count`` others, the zone holds all of them."""
    size, has_heading = len(rows.frame), ~np.isnan(headings[0])
    summed = [np.ones(size), has_heading, *(np.where(has_heading, component, 0.0) for component in headings)]
    columns = [np.append(column, 0.0) for column in summed]  # `NO_ROW` is -1, and so picks this 0.
    totals, radius = np.empty((len(columns), size)), np.empty(size)
    for own, others, distances in nearest_others(rows, count):
        radius[own] = np.fmax.reduce(distances, axis=1)
        # Summing in the order of the rows gives a result that no rounding of a distance can change.
        members = np.sort(others, axis=1)
        for total, column in zip(totals, columns, strict=True):
            total[own] = column[own] + column[members].sum(axis=1)
    (n_neighbors, n_headings), sums = totals[:2].astype(np.int64), totals[2:]
    mean_length = lengths(sums) / np.where(n_headings, n_headings, np.nan)
    # Rounding could leave a lone heading a little below 1, or lift parallel ones above it.
    chi = np.where(n_headings == 1, 1.0, np.minimum(mean_length, 1))
    return Zones(chi, n_neighbors, n_headings, sums, radius)
