"""Cell lists, which find the nearest neighbors and the zone of each animal in a time linear in N.

A grid of cells is laid over the group, and the animals are sorted by cell, one row of cells after another.
An animal's *slot* is its index in that order. The animals in a stretch of cells within one row then have
consecutive slots, so a search reads one stretch for each row that it reaches.

A neighbor that a search has found is kept as one integer, its *key*. The key has the bits of the squared
distance, except that the last 24 are replaced by the neighbor's slot. The bits of positive floats sort as the
floats do, so keys sort by distance.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Ints
from fishdata.compute.jit import inline_kernel, inner_kernel

from .animals import Animals
from .arithmetic import dot, index, minimum_image, times
from .terms import NEIGHBORS

FEW_INDIVIDUALS = 20  # Up to this number a single cell, in which all pairs are tested, is fastest.
COLUMNS_PER_ROW = 4  # Cells are narrow, so that a search takes in little beyond its reach.
CELLS_PER_INDIVIDUAL = 8  # There are no more cells than this, so that the cost follows N and not the area.
WIDENING = 1.6  # A search that finds too few neighbors is repeated with a reach that is this much longer.

SLOT_BITS = 2**24 - 1  # This mask takes the slot out of a key.
MOST_INDIVIDUALS = SLOT_BITS
NOBODY = np.iinfo(np.int64).max  # This key stands for a missing neighbor, and sorts last.


class Cells(NamedTuple):
    """The memory in which a group is sorted and searched.

    Attributes
    ----------
    position, heading, animal
        The position and heading of the animal in each slot, and that animal's index in the group.
    cell
        The cell of each animal of the group.
    starts
        The first slot of each cell, followed by the number of animals.
    found
        The keys from the latest search.
    zones
        The slots of the members of each zone, one zone after another.
    """

    position: NDArray[np.complex128]
    heading: NDArray[np.complex128]
    animal: Ints
    cell: Ints
    starts: Ints
    found: Ints
    zones: Ints


class CellGrid(NamedTuple):
    """Where the cells lie. Together they form a square."""

    left: float
    bottom: float
    rows_per_length: float
    rows: int
    columns: int
    box: float  # This is the side of a periodic box, or 0.


def make_cells(n: int, zone_room: int = 0) -> Cells:
    """``zone_room`` is how many members of zones fit in, beyond those of one zone that holds everyone."""
    return Cells(
        position=np.zeros(n, complex),
        heading=np.zeros(n, complex),
        animal=np.zeros(n, np.int64),
        cell=np.zeros(n, np.int64),
        starts=np.zeros(CELLS_PER_INDIVIDUAL * n + 1, np.int64),
        found=np.zeros(n + NEIGHBORS, np.int64),
        zones=np.zeros(n + 1 + zone_room, np.int64),
    )


@inner_kernel
def sort_into_cells(group: Animals, reach: float, box: float, cells: Cells) -> CellGrid:
    """Sort the group, by a counting sort, into cells that suit searches as far as ``reach``."""
    n = len(group)
    left, bottom, side = (0.0, 0.0, box) if box else _bounding_square(group, reach)
    most_rows = math.sqrt(CELLS_PER_INDIVIDUAL * n / COLUMNS_PER_ROW)
    rows = max(int(min(side / reach, most_rows)), 1)
    rows, columns = (1, 1) if n <= FEW_INDIVIDUALS else (rows, rows * COLUMNS_PER_ROW)

    # Count the animals in each cell.
    for cell in range(rows * columns + 1):
        cells.starts[cell] = 0
    for i in range(n):
        column = min(max(int((group[i].position.real - left) * (columns / side)), 0), columns - 1)
        row = min(max(int((group[i].position.imag - bottom) * (rows / side)), 0), rows - 1)
        cells.cell[i] = row * columns + column
        cells.starts[cells.cell[i]] += 1

    # Sum the counts, which gives the end of each cell.
    for cell in range(rows * columns):
        cells.starts[cell + 1] += cells.starts[cell]

    # Fill each cell from its end, which leaves its start.
    for i in range(n):
        cells.starts[cells.cell[i]] -= 1
        slot = cells.starts[cells.cell[i]]
        cells.animal[slot] = i
        cells.position[slot], cells.heading[slot] = group[i].position, group[i].heading
    return CellGrid(left, bottom, rows / side, rows, columns, box)


@inline_kernel
def search(slot: int, reach: float, radius: float, grid: CellGrid, cells: Cells, zone_start: int) -> int:
    """Find the neighbors and the zone of the animal in ``slot``.

    The keys of the six nearest are put first in ``cells.found``, the nearest first. The zone is listed in
    ``cells.zones`` from ``zone_start``, beginning with the animal itself. The end of that list is returned.
    """
    n = cells.starts[index(grid.rows * grid.columns)]
    within, count = math.inf if grid.columns == 1 else reach, 0
    while True:
        count = _collect(slot, within, grid, cells)
        if count >= min(NEIGHBORS, n - 1) or within == math.inf:
            break
        within *= WIDENING

    # Pick out the zone and the six smallest keys, a to f, in one pass over all that were found.
    last_key_in_zone = np.float64(radius * radius).view(np.int64) | SLOT_BITS
    cells.zones[index(zone_start)] = slot
    end = zone_start + 1
    a = b = c = d = e = f = NOBODY
    for entry in range(count):
        key = cells.found[entry]
        # Insert the key into the sorted keys a to f. No branch is used, since none could be predicted.
        f, e, d = min(f, max(e, key)), min(e, max(d, key)), min(d, max(c, key))
        c, b, a = min(c, max(b, key)), min(b, max(a, key)), min(a, key)
        # Every slot is written, and the next overwrites it unless it is in the zone.
        cells.zones[index(end)] = key & SLOT_BITS
        end += key <= last_key_in_zone
    found = cells.found
    found[0], found[1], found[2], found[3], found[4], found[5] = a, b, c, d, e, f
    return end


@inline_kernel
def zone_means(start: int, stop: int, box: float, cells: Cells) -> tuple[complex, complex]:
    """The mean heading of a zone, and the mean offset of its members from the animal whose zone it is."""
    position = cells.position[index(cells.zones[index(start)])]
    headings, offsets, n_headings = 0j, 0j, 0.0
    for entry in range(index(start), index(stop)):
        other = index(cells.zones[entry])
        headings += cells.heading[other]
        n_headings += dot(cells.heading[other], cells.heading[other])  # An unknown heading counts as 0.
        offsets += minimum_image(cells.position[other] - position, box)
    return times(1 / max(n_headings, 1.0), headings), times(1 / (stop - start), offsets)


@inline_kernel
def _bounding_square(group: Animals, least_side: float) -> tuple[float, float, float]:
    """The left edge, the bottom edge and the side of a square that holds the group."""
    left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
    for i in range(len(group)):
        x, y = group[i].position.real, group[i].position.imag
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
    return left, bottom, max(right - left, top - bottom, least_side)


@inline_kernel
def _collect(slot: int, reach: float, grid: CellGrid, cells: Cells) -> int:
    """List the keys of the others within ``reach`` in ``cells.found``, and return their number."""
    position, scale = cells.position[index(slot)], grid.rows_per_length
    rows, columns, count = grid.rows, grid.columns, 0
    low, high = _span((position.imag - grid.bottom) * scale, reach * scale, rows, grid.box)
    middle = (position.real - grid.left) * scale * COLUMNS_PER_ROW
    first, last = _span(middle, reach * scale * COLUMNS_PER_ROW, columns, grid.box)
    # The columns form one stretch. If they cross an edge of a periodic box, a second stretch lies one box
    # to the left (shift -1) or to the right (shift 1).
    for shift in range(-(last >= columns), 1 + (first < 0)):
        left, right = max(first + shift * columns, 0), min(last + shift * columns + 1, columns)
        for row in range(low, high + 1):
            row_in_box = row + rows * ((row < 0) - (row >= rows))  # This is a faster `row % rows`.
            start = cells.starts[index(columns * row_in_box + left)]
            stop = cells.starts[index(columns * row_in_box + right)]
            for other in range(index(start), index(stop)):
                offset = minimum_image(cells.position[other] - position, grid.box)
                squared = dot(offset, offset)
                # Every key is written, and the next overwrites it unless it counts. That saves a branch.
                cells.found[index(count)] = np.float64(squared).view(np.int64) & ~SLOT_BITS | np.int64(other)
                count += (squared <= reach * reach) & (other != index(slot))
    return count


@inline_kernel
def _span(middle: float, reach: float, count: int, box: float) -> tuple[int, int]:
    """The first and last of ``count`` rows or columns that lie within ``reach`` of ``middle``.

    In a periodic box they may lie beyond its edges.
    """
    first, last = math.floor(max(middle - reach, -count)), math.floor(min(middle + reach, 2 * count))
    if box:
        return (first, last) if last - first < count else (0, count - 1)
    return min(max(first, 0), count - 1), min(last, count - 1)
