"""Cell lists: the individuals, sorted by their cell in a grid over the periodic box.

An individual's neighbors can only be in the cells around its own, so finding them takes a time that does not
grow with the number of individuals (Allen and Tildesley, Computer Simulation of Liquids).

The kernels of this package index with unsigned integers, which spares numba its test for negative indices.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import inline_kernel, inner_kernel
from fishdata.compute.simd import WIDTH
from model.parameters import Parameters

_COLUMNS_PER_RADIUS = 4  # Narrow cells leave fewer candidates that turn out to be beyond the radius.
_MOST_CELLS_PER_INDIVIDUAL = 4  # This makes memory follow N, and not the size of the box.
_FEW_INDIVIDUALS = 32  # Up to this number, testing all pairs in a single cell is fastest.
_FEWEST_ROWS = 3  # With fewer, the rows above and below would be the same row, and would count twice.


class PeriodicGrid(NamedTuple):
    """Cells that lie in rows along x. They are numbered row by row and, in a cube, layer by layer along z.

    Rows and layers are at least one radius thick, so neighbors are at most one row and one layer apart.
    Along x they are at most ``reach`` columns apart. ``rows`` counts the rows of all layers together.
    """

    box: float
    radius: float
    layers: int
    rows_per_layer: int
    rows: int
    columns: int
    reach: int


class Particles(NamedTuple):
    """The individuals, in any order. Positions and headings have an array row for each axis.

    Headings are integers; see `RuleConstants`.
    """

    position: Floats
    heading: Ints
    id: Ints
    cell: Ints


class SortedParticles(NamedTuple):
    """The individuals, sorted by cell. Cell c holds those from ``starts[c]`` to ``starts[c + 1]``."""

    position: Floats
    heading: Ints
    id: Ints
    float32_position: Floats  # These are in units of the box.
    starts: Ints


def make_grid(parameters: Parameters) -> PeriodicGrid:
    n, box, radius = parameters.n, parameters.box, parameters.radius
    radii_per_side = box / (radius * (1 + 1e-9))  # The margin keeps rounding from hiding a neighbor.
    most_cells = _MOST_CELLS_PER_INDIVIDUAL * n
    per_side = int(min(radii_per_side, most_cells ** (1 / parameters.dimensions)))
    if n <= _FEW_INDIVIDUALS or per_side < _FEWEST_ROWS:
        return PeriodicGrid(box, radius, layers=1, rows_per_layer=1, rows=1, columns=1, reach=1)
    rows = per_side ** (parameters.dimensions - 1)
    columns = max(1, int(min(_COLUMNS_PER_RADIUS * radii_per_side, most_cells / rows)))
    reach = math.ceil(min(columns / radii_per_side, columns))
    return PeriodicGrid(box, radius, rows // per_side, per_side, rows, columns, reach)


def empty_particles(dimensions: int, n: int) -> Particles:
    return Particles(
        position=np.zeros((dimensions, n)),
        heading=np.zeros((dimensions, n), np.int64),
        id=np.zeros(n, np.uint32),
        cell=np.zeros(n, np.uint32),
    )


def empty_sorted_particles(dimensions: int, n: int, grid: PeriodicGrid) -> SortedParticles:
    shape = (dimensions, n + WIDTH)  # A vector load near the end reads beyond the last individual.
    return SortedParticles(
        position=np.zeros(shape),
        heading=np.zeros(shape, np.int64),
        id=np.zeros(n, np.uint32),
        float32_position=np.zeros(shape, np.float32),
        starts=np.full(grid.rows * grid.columns + 1, n, np.uint32),
    )


@inline_kernel
def bin_index(position: float, bins_per_length: float, bins: int) -> np.int32:
    """The number of the layer, row or column that holds a position."""
    # AVX2 can convert floats only to 32-bit integers.
    return np.int32(min(position * bins_per_length, bins - 1.0))


@inner_kernel
def find_cells(grid: PeriodicGrid, particles: Particles, first: np.uint64, stop: np.uint64) -> None:
    """Set the cell of each individual from ``first`` up to ``stop``."""
    position, cells = particles.position, particles.cell
    for i in range(first, stop):
        cells[i] = 0
    stride = 1
    for axis in range(len(position)):
        bins = grid.rows_per_layer if axis else grid.columns
        for i in range(first, stop):
            cells[i] += stride * bin_index(position[axis, i], bins / grid.box, bins)
        stride *= bins


@inner_kernel
def sort_rows(
    grid: PeriodicGrid, source: Particles, row_range: tuple[int, int], target: SortedParticles
) -> None:
    """Sort the individuals in a range of rows, by counting sort. Threads can sort other rows meanwhile."""
    first_cell, stop_cell = np.uint64(row_range[0] * grid.columns), np.uint64(row_range[1] * grid.columns)
    cells, starts = source.cell, target.starts

    # Count the individuals in each cell, and all those that come before the range.
    for cell in range(first_cell, stop_cell):
        starts[cell] = 0
    first = np.uint64(0)
    for i in range(len(cells)):
        if cells[i] < first_cell:
            first += np.uint64(1)
        elif cells[i] < stop_cell:
            starts[cells[i]] += 1

    # Running totals of the counts give the end of each cell.
    stop = first
    for cell in range(first_cell, stop_cell):
        stop += starts[cell]
        starts[cell] = stop

    # Each cell is filled from its end, which leaves `starts` at its beginning. Until the last loop, the
    # array of ids serves to hold the index that each individual had in the source.
    origin = target.id
    for i in range(len(cells)):
        if first_cell <= cells[i] < stop_cell:
            starts[cells[i]] = slot = starts[cells[i]] - np.uint32(1)
            origin[np.uint32(slot)] = i

    for axis in range(len(source.position)):
        for slot in range(first, stop):
            i = origin[slot]
            target.position[axis, slot] = source.position[axis, i]
            target.heading[axis, slot] = source.heading[axis, i]
        for slot in range(first, stop):
            target.float32_position[axis, slot] = target.position[axis, slot] * (1.0 / grid.box)
    for slot in range(first, stop):
        target.id[slot] = source.id[origin[slot]]
