"""Sort points into strips one radius high, and along each strip into narrow cells.

There is no table of cells, only a key per point, so empty space is free and a far stray point changes little.
"""

from numba import uintp

from .arrays import Floats, Ints
from .jit import kernel

CELLS_PER_RADIUS = 8
SLACK = 1 + 1e-6  # cells are this much too large, which outweighs any rounding of a cell's number
FARTHEST_CELL = 2.0**29  # beyond it cells merge, so that a key always fits 64 bits
FEWEST_BUCKETS = 512


@kernel
def sort_by_cell(points: Floats, size: int, radius: float, work: Ints) -> tuple[Ints, Ints, int]:
    """The order of the first ``size`` columns of ``points``, their keys in it, and the keys per strip.

    ``work`` has five rows, each with room for ``size + FEWEST_BUCKETS`` numbers.
    """
    keys, strips, order, spare, counts = work[0], work[1], work[2], work[3], work[4]
    width = _number_cells(points[0], size, CELLS_PER_RADIUS / (radius * SLACK), keys)
    height = _number_cells(points[1], size, 1 / (radius * SLACK), strips)
    for i in range(size):
        keys[i] += strips[i] * width
        order[i] = i
    bits = 1
    while 2 << bits <= max(size, FEWEST_BUCKETS):
        bits += 1
    shift = 0
    while shift < 63 and (width * height - 1) >> shift:  # a compact group needs a single pass
        _sort_by_digit(keys, order, size, shift, (1 << bits) - 1, counts, spare)
        order, spare, shift = spare, order, shift + bits
    for i in range(size):
        spare[i] = keys[uintp(order[i])]
    return order, spare, width


@kernel
def _number_cells(places: Floats, size: int, cells_per_unit: float, cells: Ints) -> int:
    """Number the cells along one axis from 0, and return how many they span."""
    a, b, c = places[0], places[size // 2], places[size - 1]
    origin = max(min(a, b), min(max(a, b), c))  # a median, so never the one stray point
    lowest, highest = 2**62, 0
    for i in range(size):
        cell = (places[i] - origin) * cells_per_unit + FARTHEST_CELL
        cell = cell if cell > 0 else 0.0
        number = int(cell if cell < 2 * FARTHEST_CELL else 2 * FARTHEST_CELL)
        cells[i] = number
        lowest, highest = (number if number < lowest else lowest), (number if number > highest else highest)
    for i in range(size):
        cells[i] -= lowest
    return highest - lowest + 1


@kernel
def _sort_by_digit(
    keys: Ints, order: Ints, size: int, shift: int, mask: int, counts: Ints, out: Ints
) -> None:
    """One pass of a radix sort. Unsigned indices spare numba its check for negative ones."""
    for digit in range(mask + 1):
        counts[digit] = 0
    for i in range(size):
        counts[uintp(keys[i] >> shift & mask)] += 1
    before = 0
    for digit in range(mask + 1):
        counts[digit], before = before, before + counts[digit]
    for i in range(size):
        bucket = uintp(keys[uintp(order[i])] >> shift & mask)
        out[uintp(counts[bucket])] = order[i]
        counts[bucket] += 1
