"""Sums over the pairs of individuals that are in the same frame and arena.

A large group has too many pairs to visit in every frame. So `sample_rows` chooses some rows, and each chosen
row is paired with every other member of its group.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.jit import bare_kernel, inline_kernel
from fishdata.statistics.binned_sums import Axis, Binned

from .groups import Positions, find_groups
from .kinematics import short_way

MIN_SAMPLED_FRAMES = 32  # A sample spans at least this many frames, so that no single moment dominates it.
_INVERSE_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class RowPairs(NamedTuple):
    """The pairs of some chosen rows, laid out for a kernel.

    ``places`` and ``vectors`` have all the rows, sorted by group. Chosen row k is number ``own[k]`` among
    them, its group is the rows ``first[k] : stop[k]``, and it belongs to the block of time ``block[k]``.
    """

    own: Ints
    first: Ints
    stop: Ints
    block: Ints
    places: Floats
    vectors: Floats
    box: float  # The side of the periodic box, or 0 in open space.


def pair_rows(rows: Positions, vectors: Sequence[Floats], chosen: Ints, block: Ints) -> RowPairs:
    """Pair the ``chosen`` rows with their groups. ``vectors`` and ``block`` have a value for every row."""
    groups = find_groups(rows)
    own = groups.restore(np.arange(len(rows.frame)))[chosen]
    group = groups.labels[own]
    return RowPairs(
        own=own,
        first=groups.starts[group],
        stop=groups.starts[group + 1],
        block=block[chosen].astype(np.int64),
        places=xyz_table(rows.coordinates, groups.order),
        vectors=xyz_table(vectors, groups.order),
        box=float(rows.box or 0),
    )


def xyz_table(components: Sequence[Floats], order: Ints | slice) -> Floats:
    """A row of x, y and z for each of the rows ``order``. In a plane z is 0, so one kernel serves both."""
    table = np.zeros((len(components[0]), 3))
    for axis, component in enumerate(components):
        table[:, axis] = component[order]
    return table


def sample_rows(rows: Positions, allowed: Bools, max_pairs: int) -> Ints:
    """Choose among the ``allowed`` rows, so that the chosen ones have about ``max_pairs`` pairs at most.

    Whole frames are chosen, evenly spread. If `MIN_SAMPLED_FRAMES` of them still have too many pairs, only a
    share of the rows in each is chosen.
    """
    # This says by which factor the pairs of all rows exceed the limit.
    excess = float(np.sum(find_groups(rows).sizes.astype(float) ** 2)) / max_pairs
    frame_index = np.cumsum(np.diff(rows.frame, prepend=rows.frame[0]) != 0)
    n_frames = int(frame_index[-1]) + 1
    stride = max(1, min(math.ceil(excess), n_frames // MIN_SAMPLED_FRAMES))
    chosen = np.flatnonzero(allowed & (frame_index % stride == 0))
    if excess <= stride:
        return chosen
    # Multiples of the golden ratio spread evenly, and never fall in step with the number of individuals.
    spread_evenly = np.arange(len(chosen)) * _INVERSE_GOLDEN_RATIO % 1
    return chosen[spread_evenly < stride / excess]


def correlate_in_space(
    rows: Positions, vectors: Sequence[Floats], chosen: Ints, block: Ints, distances: Axis, blocks: int
) -> Binned:
    """Sum the dot products of the vectors of each pair, by block of time and by distance.

    ``block`` numbers each row's block. Pairs beyond the last bin, or with a NaN vector, are left out.
    """
    products = Binned.zeros(blocks, distances.bins)
    _sum_products(pair_rows(rows, vectors, chosen, block), float(distances.width), *products)
    return products


@inline_kernel
def separation(places: Floats, i: int, j: int, box: float) -> tuple[float, float, float]:
    """The vector from row i to row j of an `xyz_table`, the short way around a periodic box."""
    dx, dy, dz = places[j, 0] - places[i, 0], places[j, 1] - places[i, 1], places[j, 2] - places[i, 2]
    if box:  # With one test for all three axes, the compiler keeps the divisions out of open space.
        return short_way(dx, box), short_way(dy, box), short_way(dz, box)
    return dx, dy, dz


@bare_kernel
def _sum_products(pairs: RowPairs, bin_width: float, counts: Floats, sums: Floats) -> None:
    own, first, stop, block, places, vectors, box = pairs
    n_bins = counts.shape[1]
    squared_reach = (n_bins * bin_width) ** 2
    for k in range(len(own)):
        i = own[k]
        for j in range(first[k], stop[k]):
            dx, dy, dz = separation(places, i, j, box)
            squared_distance = dx * dx + dy * dy + dz * dz
            product = (
                vectors[i, 0] * vectors[j, 0] + vectors[i, 1] * vectors[j, 1] + vectors[i, 2] * vectors[j, 2]
            )
            if j != i and squared_distance < squared_reach and not math.isnan(product):
                column = min(int(math.sqrt(squared_distance) / bin_width), n_bins - 1)
                counts[block[k], column] += 1
                sums[block[k], column] += product
