"""The sum of the headings, and the number of individuals, in each individual's zone.

This takes over half of a step's time, so it uses the processor's vector instructions:

1. Eight individuals that follow each other in a row of the grid form a *block*. They share most of their
   neighbors. Their *candidates* are the individuals in the cells around the block.
2. Each candidate is compared with all members of the block at once. Each pair is compared only once, by the
   block that comes earlier in the sorted order, and then counts for both of its individuals.
3. The candidate is added to the zones of the members that are near it. Those totals stay in registers.
4. The near members are added to the candidate's zone. Two lookup tables, one for each half of the block, hold
   the totals of every subset of four members. So this takes two lookups, and no loop.

`cell_list` explains the grid and its rows. A *mask* has one bit for each member of a block, which is set if
that member is near. A *quad* holds the four totals of one zone. An *image* is a copy of the periodic box,
shifted by whole sides.

Distances are first compared in float32. Where rounding could change the answer, they are compared again in
float64. Headings are integers, whose sums are exact in any order. The result is therefore exactly that of a
plain float64 loop over all pairs.
"""

from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute import simd
from fishdata.compute.jit import inline_kernel, inner_kernel
from fishdata.compute.simd import (
    QUAD,
    WIDTH,
    Lanes,
    as_bits,
    load,
    load_quad,
    multiply_add,
    store,
    store_quad,
    where,
)

from .cell_list import PeriodicGrid, SortedParticles, bin_index

# A zone has four totals: the x, y and z of the headings, and at this index the number of individuals.
COUNT = 3
_SUBSETS = 2**QUAD  # Each half of a block has this many subsets.
_MOST_ADJACENT_ROWS = 9  # In a cube, a row has eight others around it.

# Rounding to float32 changes a distance d by less than 2.1e-7 of the box plus 2e-7 d. These allow for more.
_BOX_ERROR, _RELATIVE_ERROR = 3e-7, 1e-6
_NEAR, _FAR = np.float32(-1), np.float32(np.inf)  # These squared distances are below and above any limit.
# The last block of a row is seldom full. A slice of this array makes its unused places infinitely far away.
_PADDING = np.repeat([0, np.inf], WIDTH)
_PADDING_32 = _PADDING.astype(np.float32)


class ZoneScratch(NamedTuple):
    """The working space of one thread.

    ``tables`` holds the lookup tables of the present block. For each row that is adjacent to that block,
    ``first_cells`` holds the row's first cell, and ``images`` holds its periodic image in y and in z. The
    image is -1 or 1 for a row that is reached across an edge of the box, and otherwise 0. ``heading_sums``
    and ``counts`` receive the totals of the block's members.
    """

    tables: Ints
    first_cells: Ints
    images: Floats
    heading_sums: Ints
    counts: Ints


def make_zone_scratch() -> ZoneScratch:
    return ZoneScratch(
        tables=simd.empty_quads(2 * _SUBSETS),
        first_cells=np.zeros(_MOST_ADJACENT_ROWS, np.int64),
        images=np.zeros((2, _MOST_ADJACENT_ROWS), np.float32),
        heading_sums=np.zeros((3, WIDTH), np.int64),
        counts=np.zeros(WIDTH, np.int32),
    )


@inner_kernel
def sum_zones(
    grid: PeriodicGrid,
    particles: SortedParticles,
    row_range: tuple[int, int],
    scratch: ZoneScratch,
    zones: Ints,
) -> None:
    """Fill ``zones`` for the individuals in a range of rows. Other threads can fill other rows meanwhile."""
    starts, columns = particles.starts, grid.columns
    first_row, stop_row = row_range
    first, stop = np.uint64(starts[first_row * columns]), np.uint64(starts[stop_row * columns])
    for i in range(first, stop):
        store_quad(zones, i, simd.quad(0, 0, 0, 0))

    # Blocks just outside the range add to these zones too. In a cube, an adjacent row can be one layer and
    # one row away, and up to two layers in the numbering if it lies across an edge of the box.
    margin = 2 * grid.rows_per_layer if grid.layers > 1 else 1
    rows_to_visit = min(stop_row - first_row + 2 * margin, grid.rows)
    for visited in range(rows_to_visit):
        row = (first_row - margin + visited) % grid.rows
        n_adjacent = _list_adjacent_rows(grid, row, row_range, scratch)
        if n_adjacent == 0:
            continue
        end_of_row = int(np.int64(starts[(row + 1) * columns]))
        for block in range(np.int64(starts[row * columns]), end_of_row, WIDTH):
            size = min(WIDTH, end_of_row - block)
            # The block's own members get their totals below, and other threads' zones must not be touched.
            writable = (max(first, np.uint64(block + size)), stop)
            # With a constant for has_z, the compiler leaves that test out of the innermost loop.
            if len(particles.position) == 3:
                _compare_block(grid, particles, block, size, True, n_adjacent, scratch, zones, writable)
            else:
                _compare_block(grid, particles, block, size, False, n_adjacent, scratch, zones, writable)
            if first_row <= row < stop_row:
                sums = scratch.heading_sums
                for k in range(np.uint64(size)):
                    found = simd.quad(sums[0, k], sums[1, k], sums[2, k], scratch.counts[k])
                    _add_to_zone(zones, np.uint64(block) + k, found)


@inner_kernel
def _list_adjacent_rows(
    grid: PeriodicGrid, row: int, row_range: tuple[int, int], scratch: ZoneScratch
) -> np.uint64:
    """List ``row`` and the later rows next to it, and return how many there are.

    A row is left out if neither it nor ``row`` lies in ``row_range``.
    """
    first_row, stop_row = row_range
    layer, row_in_layer = divmod(row, grid.rows_per_layer)
    count = np.uint64(0)
    # An axis has either one cell, and so no others beside it, or at least three.
    reach_y, reach_z = int(grid.rows_per_layer > 1), int(grid.layers > 1)
    for unwrapped_layer in range(layer - reach_z, layer + reach_z + 1):
        image_z, other_layer = divmod(unwrapped_layer, grid.layers)
        for unwrapped_row in range(row_in_layer - reach_y, row_in_layer + reach_y + 1):
            image_y, other_row = divmod(unwrapped_row, grid.rows_per_layer)
            other_row += other_layer * grid.rows_per_layer
            if other_row >= row and (first_row <= row < stop_row or first_row <= other_row < stop_row):
                scratch.first_cells[count] = other_row * grid.columns
                scratch.images[0, count], scratch.images[1, count] = image_y, image_z
                count += np.uint64(1)
    return count


@inline_kernel
def _compare_block(
    grid: PeriodicGrid,
    particles: SortedParticles,
    block: int,
    size: int,
    has_z: bool,
    n_adjacent: np.uint64,
    scratch: ZoneScratch,
    zones: Ints,
    writable: tuple[np.uint64, np.uint64],
) -> None:
    """Compare the ``size`` individuals from the index ``block`` on with themselves and all later candidates.

    The members' totals go to ``scratch``. A candidate's zone is updated if its index is in the range
    ``writable``.
    """
    columns, starts, heading = grid.columns, particles.starts, particles.heading
    positions, tables = particles.float32_position, scratch.tables
    for half in range(2):
        _tabulate_subsets(heading, block + half * QUAD, tables, half * _SUBSETS)

    # The candidates lie in the columns from `left` up to `right`, which may reach across an edge of the box.
    first_x = particles.position[0, np.uint64(block)]
    last_x = particles.position[0, np.uint64(block + size - 1)]
    left = bin_index(first_x, columns / grid.box, columns) - grid.reach
    right = bin_index(last_x, columns / grid.box, columns) + grid.reach + 1
    surely_near, perhaps_near = _float32_limits(grid)
    if right - left >= columns:
        # These columns go all around the box, so the members differ in which image of a candidate is nearest.
        # Only the float64 comparison allows for that, so every pair is left in doubt.
        left, right = 0, columns
        surely_near, perhaps_near = np.float32(0), _FAR

    sum_x = sum_y = sum_z = zero = simd.spread(0)
    count = simd.spread(np.int32(0))
    first_image = -1 if left < 0 else 0
    last_image = 1 if right > columns else 0
    for image_x in range(first_image, last_image + 1):
        low, high = max(left - image_x * columns, 0), min(right - image_x * columns, columns)
        x = load(positions, (0, block)) + load(_PADDING_32, WIDTH - size) - np.float32(image_x)
        for k in range(n_adjacent):
            y = load(positions, (1, block)) - scratch.images[0, k]
            z = load(positions, (2 if has_z else 1, block)) - scratch.images[1, k]  # A plane never uses it.
            first_cell = scratch.first_cells[k]
            # Candidates before the block have already been compared with it.
            first = max(np.uint64(starts[np.uint64(first_cell + low)]), np.uint64(block))
            stop = np.uint64(starts[np.uint64(first_cell + high)])
            for j in range(first, stop):
                dx, dy = x - positions[0, j], y - positions[1, j]
                squared_distance = multiply_add(dx, dx, dy * dy)
                if has_z:
                    dz = z - positions[2, j]
                    squared_distance = multiply_add(dz, dz, squared_distance)
                mask = as_bits(squared_distance < surely_near)
                if mask != as_bits(squared_distance < perhaps_near):
                    # Rounding leaves a pair in doubt, so float64 decides. Each distance is then replaced by a
                    # value that is clearly near or clearly far.
                    is_near = _near_in_float64(grid, particles.position, block, size, j)
                    squared_distance = where(is_near, simd.spread(_NEAR), simd.spread(_FAR))
                    mask = as_bits(is_near)
                if writable[0] <= j < writable[1]:
                    _add_to_zone(zones, j, _look_up_subset(tables, mask))

                near = squared_distance < surely_near
                sum_x = sum_x + where(near, simd.spread(heading[0, j]), zero)
                sum_y = sum_y + where(near, simd.spread(heading[1, j]), zero)
                if has_z:
                    sum_z = sum_z + where(near, simd.spread(heading[2, j]), zero)
                count = where(near, count + 1, count)

    store(scratch.heading_sums, (0, 0), sum_x)
    store(scratch.heading_sums, (1, 0), sum_y)
    store(scratch.heading_sums, (2, 0), sum_z)
    store(scratch.counts, 0, count)


@inline_kernel
def _float32_limits(grid: PeriodicGrid) -> tuple[np.float32, np.float32]:
    """The squared distances, in units of the box, below which a pair is surely and is perhaps near."""
    radius = min(grid.radius / grid.box, 1.0)
    error = _BOX_ERROR + _RELATIVE_ERROR * radius
    inner, outer = max(radius - error, 0.0), radius + error
    return np.float32(inner * inner), np.float32(outer * outer)


@inline_kernel
def _tabulate_subsets(heading: Ints, first: int, tables: Ints, table_start: int) -> None:
    """Store the totals of each subset of four individuals, in the row that the subset's mask gives."""
    a, b = _own_totals(heading, first), _own_totals(heading, first + 1)
    c, d = _own_totals(heading, first + 2), _own_totals(heading, first + 3)
    for mask, others in ((0b0000, simd.quad(0, 0, 0, 0)), (0b0100, c), (0b1000, d), (0b1100, c + d)):
        store_quad(tables, table_start + mask, others)
        store_quad(tables, table_start + mask + 0b01, others + a)
        store_quad(tables, table_start + mask + 0b10, others + b)
        store_quad(tables, table_start + mask + 0b11, others + (a + b))


@inline_kernel
def _own_totals(heading: Ints, individual: int) -> Lanes:
    """What one individual adds to a zone: its heading, and a count of 1."""
    i = np.uint64(individual)
    return simd.quad(heading[0, i], heading[1, i], heading[2, i] if len(heading) == 3 else 0, 1)


@inline_kernel
def _look_up_subset(tables: Ints, mask: int) -> Lanes:
    """The totals of those members of the block whose bit is set in ``mask``."""
    return load_quad(tables, mask & (_SUBSETS - 1)) + load_quad(tables, _SUBSETS + (mask >> QUAD))


@inline_kernel
def _add_to_zone(zones: Ints, individual: np.uint64, totals: Lanes) -> None:
    store_quad(zones, individual, load_quad(zones, individual) + totals)


@inline_kernel
def _near_in_float64(grid: PeriodicGrid, position: Floats, block: int, size: int, j: np.uint64) -> Lanes:
    """For each member of the block, whether its nearest image is within the radius of individual j."""
    squared_distance = load(_PADDING, WIDTH - size)
    for axis in range(min(len(position), 3)):  # The stated bound lets the compiler unroll this loop.
        direct = simd.magnitude(load(position, (axis, block)) - position[axis, j])
        nearest = where(direct < grid.box - direct, direct, grid.box - direct)
        squared_distance = squared_distance + nearest * nearest
    return squared_distance <= grid.radius * grid.radius
