"""The kernel that sums unit headings over each individual's zone, the disk or ball of one radius around it.

This is the innermost loop of every fit, so it uses the processor's vector instructions. A *tile* is `WIDTH`
consecutive individuals, one in each *lane* of a vector. All lanes are tested at once against one *candidate*
after another, and the candidate's heading is added to the lanes that it is near.

In a small group, everybody is a candidate. A large group is first sorted by cell (see `cell_sort`). The
candidates of a tile are then the points in the three strips of cells around it, or the nine in space.

``z`` is None in a plane, and ``work`` is None if all groups are small. numba then drops the lines that use
them before it compiles the rest, so neither costs any time.
"""

import math

import numpy as np
from numba import uintp

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel, inline_kernel, inner_kernel
from fishdata.compute.simd import WIDTH, Lanes, load, magnitude, spread, store, where

from .cell_sort import (
    CELLS_PER_RADIUS,
    ORDER,
    SLACK,
    SORTED_KEYS,
    SPARE,
    STRIDES,
    empty_work,
    number_cells,
    sort_keys,
)

ALL_PAIRS_UP_TO = 144  # In a smaller group, sorting by cell costs more time than it saves.
_ALL_PAIRS_IN_A_CUBE = 512  # This is higher, as the points in a small periodic cube have many images.
_NARROW_BOX = 3  # In a periodic box of at most this many radii, the cells around any point hold everybody.
# One sum, the *tally*, does the work of two counts. Each individual adds 1 to it, and each heading adds
# 2 ** _HEADING_BITS. The tally stays below 2 ** 53, so a float holds it exactly.
_HEADING_BITS = 26
X, Y, Z, UX, UY, UZ, TALLY = range(7)  # These are the rows of a table of points, or of their sums.

Totals = tuple[Lanes, Lanes, Lanes, Lanes]
"""The running sums of UX, UY, UZ and TALLY for one tile."""

Rows = tuple[Floats, Floats, Floats, Floats, Floats]
"""The input: x, y, ux, uy and uz."""

Out = tuple[Floats, Ints, Ints, Floats]
"""The output: the first four fields of `neighbors.Zones`."""


def sum_zones(starts: Ints, rows: Rows, z: Floats | None, radius: float, box: float, out: Out) -> None:
    """Fill ``out``. Groups are the rows between consecutive ``starts``.

    ``box`` is 0 in open space. In a periodic box the positions must lie within it.
    """
    dimensions, largest = 2 if z is None else 3, int(np.diff(starts).max(initial=0))
    small = _ALL_PAIRS_IN_A_CUBE if box and dimensions == 3 else ALL_PAIRS_UP_TO
    all_pairs_up_to = largest if 0 < box <= _NARROW_BOX * radius else small
    # The tables need room for every periodic image, and for the unused lanes of the last tile.
    room = largest * (2**dimensions if box else 1) + WIDTH
    points, sums = np.empty((2, TALLY + 1, room))
    work = empty_work(room) if largest > all_pairs_up_to else None
    _sum_groups(starts, rows, z, radius, box, all_pairs_up_to, points, sums, work, out)


@bare_kernel
def _sum_groups(
    starts: Ints,
    rows: Rows,
    z: Floats | None,
    radius: float,
    box: float,
    all_pairs_up_to: int,
    points: Floats,
    sums: Floats,
    work: Ints | None,
    out: Out,
) -> None:
    """For each group: copy it into ``points``, sum over the zones into ``sums``, and write the results."""
    x, y, ux, uy, uz = rows
    chi, n_neighbors, n_headings, wanted_sums = out
    zero = spread(0.0)
    for group in range(len(starts) - 1):
        first, size = starts[group], starts[group + 1] - starts[group]
        for i in range(uintp(size)):
            row = uintp(first) + i
            headed = not math.isnan(ux[row])
            points[X, i], points[UX, i] = x[row], ux[row] if headed else 0.0
            points[Y, i], points[UY, i] = y[row], uy[row] if headed else 0.0
            if z is not None:
                points[Z, i], points[UZ, i] = z[row], uz[row] if headed else 0.0
            points[TALLY, i] = 1.0 + 2**_HEADING_BITS if headed else 1.0
        if size <= all_pairs_up_to:
            for tile in range(0, size, WIDTH):
                totals = _add_candidates(points, z, tile, 0, size, radius, box, (zero, zero, zero, zero))
                _store_totals(sums, z, tile, totals)
        elif work is not None:
            _sum_by_cell(points, z, size, radius, box, work, sums)
        for i in range(uintp(size)):
            row, tally = uintp(first) + i, np.int64(sums[TALLY, i])
            headings = tally >> _HEADING_BITS
            n_neighbors[row], n_headings[row] = tally - (headings << _HEADING_BITS), headings
            square = sums[UX, i] * sums[UX, i] + sums[UY, i] * sums[UY, i]
            if z is not None:
                square += sums[UZ, i] * sums[UZ, i]
            length = math.sqrt(square) / headings
            # Round-off must not move χ off 1 for a lone heading, or above 1. Without any heading it is NaN.
            chi[row] = 1.0 if headings == 1 or length > 1 else length
            for axis in range(uintp(len(wanted_sums))):
                wanted_sums[axis, row] = sums[uintp(UX) + axis, i]


@inner_kernel
def _sum_by_cell(
    points: Floats, z: Floats | None, size: int, radius: float, box: float, work: Ints, sums: Floats
) -> None:
    """Sort a large group by cell, sum over its zones, and put the sums back in the original order.

    To save memory, the two tables swap roles meanwhile: ``sums`` holds the sorted points, and ``points``
    receives their sums.
    """
    dimensions = 2 if z is None else 3
    size = _add_images(points, size, dimensions, radius * SLACK, box) if box else size
    number_cells(points, size, dimensions, radius, work)
    sort_keys(work, size, work[STRIDES, dimensions])
    for row in range(TALLY + 1):
        if z is not None or (row != Z and row != UZ):
            for i in range(size):
                sums[row, i] = points[row, uintp(work[ORDER, i])]
    _sum_ordered(sums, z, size, radius, work, points)
    for row in range(UX, TALLY + 1):
        if z is not None or row != UZ:
            for i in range(size):
                sums[row, uintp(work[ORDER, i])] = points[row, i]


@inner_kernel
def _sum_ordered(
    points: Floats, z: Floats | None, size: int, radius: float, work: Ints, sums: Floats
) -> None:
    """Sum over the zones of points that are sorted by cell.

    In each strip around a tile, the candidates are those whose key lies in a range. Two cursors, kept in
    SPARE, mark the ends of that range. The keys grow from tile to tile, so the cursors only move forward.
    """
    strips = 3 if z is None else 9
    work[SORTED_KEYS, size] = 2**63 - 1  # This key is above all others, and stops the cursors.
    for i in range(2 * strips):
        work[SPARE, i] = 0
    for tile in range(0, size, WIDTH):
        lowest = work[SORTED_KEYS, tile] - CELLS_PER_RADIUS
        tile_end = tile + WIDTH if tile + WIDTH < size else size
        highest = work[SORTED_KEYS, tile_end - 1] + CELLS_PER_RADIUS
        zero, done = spread(0.0), 0
        totals = zero, zero, zero, zero
        for strip in range(strips):
            offset = (strip % 3 - 1) * work[STRIDES, Y]
            if z is not None:
                offset += (strip // 3 - 1) * work[STRIDES, Z]
            low, high = work[SPARE, 2 * strip], work[SPARE, 2 * strip + 1]
            while work[SORTED_KEYS, uintp(low)] < lowest + offset:
                low += 1
            while work[SORTED_KEYS, uintp(high)] <= highest + offset:
                high += 1
            work[SPARE, 2 * strip], work[SPARE, 2 * strip + 1] = low, high
            # In a sparse or thin group the ranges of two strips can overlap, and nobody may count twice.
            low = low if low > done else done
            totals = _add_candidates(points, z, tile, low, high, radius, 0.0, totals)
            done = high if high > done else done
        _store_totals(sums, z, tile, totals)


@inline_kernel
def _add_candidates(
    points: Floats,
    z: Floats | None,
    tile: int,
    low: int,
    high: int,
    radius: float,
    box: float,
    totals: Totals,
) -> Totals:
    """Add each of the points ``low:high`` to the totals of those lanes of the tile that are within range."""
    x, y, zero = load(points, (X, tile)), load(points, (Y, tile)), spread(0.0)
    ux, uy, uz, tally = totals
    for j in range(uintp(low), uintp(high)):
        square = _square(x - points[X, j], box) + _square(y - points[Y, j], box)
        if z is not None:
            square = square + _square(load(points, (Z, tile)) - points[Z, j], box)
        near = square <= radius * radius
        ux = ux + where(near, spread(points[UX, j]), zero)
        uy = uy + where(near, spread(points[UY, j]), zero)
        if z is not None:
            uz = uz + where(near, spread(points[UZ, j]), zero)
        tally = tally + where(near, spread(points[TALLY, j]), zero)
    return ux, uy, uz, tally


@inline_kernel
def _square(difference: Lanes, box: float) -> Lanes:
    """The square of a difference along one axis, which is taken the short way around a periodic box."""
    if box:
        distance = magnitude(difference)
        difference = where(distance <= box / 2, distance, distance - box)
    return difference * difference


@inline_kernel
def _store_totals(sums: Floats, z: Floats | None, tile: int, totals: Totals) -> None:
    store(sums, (UX, tile), totals[0])
    store(sums, (UY, tile), totals[1])
    if z is not None:
        store(sums, (UZ, tile), totals[2])
    store(sums, (TALLY, tile), totals[3])


@inner_kernel
def _add_images(points: Floats, size: int, dimensions: int, reach: float, box: float) -> int:
    """Append the periodic images that lie within ``reach`` of the box, and return the new number of points.

    With these copies around it, the box can be treated like open space.
    """
    for axis in range(dimensions):
        for i in range(size):
            place = points[axis, i]
            if place < reach or place > box - reach:
                for row in range(TALLY + 1):
                    points[row, size] = points[row, i]
                points[axis, size] = place + box if place < reach else place - box
                size += 1
    return size
