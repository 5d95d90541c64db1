"""The sum of the headings, and the number of individuals, in each individual's zone.

This takes over half of a step's time, so it uses the processor's vector instructions:

1. Eight individuals that follow each other in a row of the grid form a *block*. They share most of their
   neighbors. Their *candidates* are the individuals in the cells around the block.
2. Each candidate is compared with the whole block at once. That gives a *mask*, which has a bit for each
   member of the block that lies within the radius.
3. The members of that mask must be added to the candidate's zone. Two lookup tables, one for each half of
   the block, hold the totals of every subset of four members. So this takes two lookups, and no loop.

Distances are first compared in float32. Where rounding could change the answer, they are compared again in
float64. Headings are integers, whose sums are exact in any order. The result is therefore exactly that of a
plain float64 loop over all pairs.
"""

from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute import simd
from fishdata.compute.jit import inline_kernel, inner_kernel
from fishdata.compute.simd import QUAD, WIDTH, Lanes, load, load_quad, multiply_add, sign_bits, store_quad

from .cell_list import CellGrid, SortedParticles, bin_index

# A zone has four totals: the x, y and z of the headings, and at this index the number of individuals.
COUNT = 3
_SUBSETS = 2**QUAD  # Each half of a block has this many subsets.
_MOST_ADJACENT_ROWS = 9  # In a cube, a row has eight others around it.

# Rounding to float32 changes a distance d by less than 2.1e-7 of the box plus 2e-7 d. These allow for more.
_BOX_ERROR, _RELATIVE_ERROR = 3e-7, 1e-6
# The last block of a row is seldom full. A slice of this array moves its unused places nine boxes away.
_PADDING = np.repeat(np.array([0, 9], np.float32), WIDTH)

BlockPositions = tuple[Lanes, Lanes, Lanes]
IndexRange = tuple[np.uint64, np.uint64]


class ZoneScratch(NamedTuple):
    """The working space of one thread.

    ``tables`` holds the lookup tables of the present block. For each row that is adjacent to that block,
    ``first_cells`` holds the row's first cell, and ``images`` holds its periodic image in y and in z. The
    image is -1 or 1 for a row that is reached across an edge of the box, and otherwise 0.
    """

    tables: Ints
    first_cells: Ints
    images: Floats


def make_zone_scratch() -> ZoneScratch:
    return ZoneScratch(
        tables=simd.empty_quads(2 * _SUBSETS),
        first_cells=np.zeros(_MOST_ADJACENT_ROWS, np.int64),
        images=np.zeros((2, _MOST_ADJACENT_ROWS), np.float32),
    )


@inner_kernel
def sum_zones(
    grid: CellGrid, particles: SortedParticles, rows: tuple[int, int], scratch: ZoneScratch, zones: Ints
) -> None:
    """Fill ``zones`` for the individuals in a range of rows. Other threads can fill other rows meanwhile."""
    starts, columns = particles.starts, grid.columns
    first_row, stop_row = rows
    for i in range(np.uint64(starts[first_row * columns]), np.uint64(starts[stop_row * columns])):
        store_quad(zones, i, simd.quad(0, 0, 0, 0))

    # Blocks just outside the range add to these zones too. In a cube, they can be a whole layer away.
    margin = 2 * grid.rows_per_layer if grid.layers > 1 else 1
    rows_to_visit = min(stop_row - first_row + 2 * margin, grid.rows)
    for visited in range(rows_to_visit):
        row = (first_row - margin + visited) % grid.rows
        n_adjacent = _list_adjacent_rows(grid, row, rows, scratch)
        if n_adjacent == 0:
            continue
        end_of_row = np.int64(starts[(row + 1) * columns])
        for block in range(np.int64(starts[row * columns]), end_of_row, WIDTH):
            for half in range(2):
                _tabulate_subsets(particles.heading, block + half * QUAD, scratch.tables, half * _SUBSETS)
            _add_block(grid, particles, block, min(WIDTH, end_of_row - block), n_adjacent, scratch, zones)


@inner_kernel
def _list_adjacent_rows(grid: CellGrid, row: int, rows: tuple[int, int], scratch: ZoneScratch) -> np.uint64:
    """List ``row`` and the rows next to it, if they lie in the range ``rows``. Returns their number."""
    layer, row_in_layer = divmod(row, grid.rows_per_layer)
    count = np.uint64(0)
    # An axis has either one cell, and so no others beside it, or at least three.
    reach_y, reach_z = int(grid.rows_per_layer > 1), int(grid.layers > 1)
    for unwrapped_layer in range(layer - reach_z, layer + reach_z + 1):
        image_z, other_layer = divmod(unwrapped_layer, grid.layers)
        for unwrapped_row in range(row_in_layer - reach_y, row_in_layer + reach_y + 1):
            image_y, other_row = divmod(unwrapped_row, grid.rows_per_layer)
            other_row += other_layer * grid.rows_per_layer
            if rows[0] <= other_row < rows[1]:
                scratch.first_cells[count] = other_row * grid.columns
                scratch.images[0, count], scratch.images[1, count] = image_y, image_z
                count += np.uint64(1)
    return count


@inline_kernel
def _add_block(
    grid: CellGrid,
    particles: SortedParticles,
    block: int,
    size: int,
    n_adjacent: np.uint64,
    scratch: ZoneScratch,
    zones: Ints,
) -> None:
    """Add the ``size`` individuals from the index ``block`` on to every zone that holds them."""
    columns, starts, tables = grid.columns, particles.starts, scratch.tables
    positions = particles.float32_position
    has_z = len(positions) == 3
    offset, doubtful_excess = _float32_limits(grid)

    # The candidates lie in the columns from `left` up to `right`, which may reach across an edge of the box.
    first_x, last_x = (
        particles.position[0, np.uint64(block)],
        particles.position[0, np.uint64(block + size - 1)],
    )
    left = bin_index(first_x, columns / grid.box, columns) - grid.reach
    right = bin_index(last_x, columns / grid.box, columns) + grid.reach + 1
    # If they go all around the box, the members differ in which image of a candidate is the nearest.
    # Only the float64 comparison allows for that.
    use_float32 = right - left < columns
    if not use_float32:
        left, right = 0, columns

    x = load(positions, (0, block)) + load(_PADDING, WIDTH - size)
    y = load(positions, (1, block))
    z = load(positions, (len(positions) - 1, block))  # In the plane, this is never used.
    first_image, last_image = -(left < 0), right > columns
    for image_x in range(first_image, last_image + 1):
        low, high = max(left - image_x * columns, 0), min(right - image_x * columns, columns)
        for k in range(n_adjacent):
            first_cell = scratch.first_cells[k]
            first = np.uint64(starts[np.uint64(first_cell + low)])
            stop = np.uint64(starts[np.uint64(first_cell + high)])
            members = x - np.float32(image_x), y - scratch.images[0, k], z - scratch.images[1, k]
            if use_float32:
                # With a constant for has_z, the compiler leaves that test out of the innermost loop.
                if has_z:
                    least_excess = _add_sure_pairs(
                        members, positions, True, (first, stop), offset, tables, zones
                    )
                else:
                    least_excess = _add_sure_pairs(
                        members, positions, False, (first, stop), offset, tables, zones
                    )
                if not sign_bits(least_excess - doubtful_excess):
                    continue
            for j in range(first, stop):
                already_added = sign_bits(_excess(members, positions, has_z, j, offset)) if use_float32 else 0
                near = _exact_mask(grid, particles.position, block, j) & ((1 << size) - 1)
                _add_members(near & ~already_added, tables, zones, j)


@inline_kernel
def _float32_limits(grid: CellGrid) -> tuple[Lanes, np.float32]:
    """The ``offset`` for `_excess`, and the excess up to which a pair may still be within the radius.

    A pair closer than ``inner`` is surely within the radius, and one farther than ``outer`` surely is not.
    """
    radius = min(grid.radius / grid.box, 1.0)
    error = _BOX_ERROR + _RELATIVE_ERROR * radius
    inner, outer = max(radius - error, 0.0), radius + error
    return simd.spread(np.float32(-inner * inner)), np.float32(outer * outer - inner * inner)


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
def _add_members(mask: int, tables: Ints, zones: Ints, j: int) -> None:
    """Add the members of the block that ``mask`` selects to the zone of individual j."""
    first_half = load_quad(tables, mask & (_SUBSETS - 1))
    second_half = load_quad(tables, _SUBSETS + (mask >> QUAD))
    store_quad(zones, j, load_quad(zones, j) + (first_half + second_half))


@inline_kernel
def _add_sure_pairs(
    members: BlockPositions,
    positions: Floats,
    has_z: bool,
    candidates: IndexRange,
    offset: Lanes,
    tables: Ints,
    zones: Ints,
) -> Lanes:
    """Add the pairs that are surely within the radius. Returns each member's least excess among the rest."""
    least_excess = simd.spread(np.float32(1))
    j, stop = candidates
    while j < stop:
        excess = _excess(members, positions, has_z, j, offset)
        least_excess = simd.least_nonnegative(least_excess, excess)
        _add_members(sign_bits(excess), tables, zones, j)
        j = simd.opaque(j + np.uint64(1))
    return least_excess


@inline_kernel
def _excess(members: BlockPositions, positions: Floats, has_z: bool, j: np.uint64, offset: Lanes) -> Lanes:
    """Each member's squared distance from individual j, plus ``offset``. It is negative for a sure pair."""
    dx, dy = members[0] - positions[0, j], members[1] - positions[1, j]
    excess = multiply_add(dx, dx, multiply_add(dy, dy, offset))
    if has_z:
        dz = members[2] - positions[2, j]
        excess = multiply_add(dz, dz, excess)
    return excess


@inline_kernel
def _exact_mask(grid: CellGrid, position: Floats, block: int, j: np.uint64) -> int:
    """The mask of the members whose nearest image is within the radius of individual j, in float64."""
    squared_distance = simd.spread(0.0)
    for axis in range(min(len(position), 3)):  # The stated bound lets the compiler unroll this loop.
        direct = simd.magnitude(load(position, (axis, block)) - position[axis, j])
        nearest = simd.where(direct < grid.box - direct, direct, grid.box - direct)
        squared_distance = squared_distance + nearest * nearest
    return ~sign_bits(grid.radius * grid.radius - squared_distance)
