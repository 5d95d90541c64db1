"""Sort points by the cell that they lie in, so that neighbors fall into a few stretches of the order.

This is the cell list of molecular dynamics (Allen and Tildesley, Computer Simulation of Liquids). Cells are
one radius across in y and z, and finer in x. Each cell has a whole number, its *key*, which grows fastest
along x. So once the points are sorted by key, those in a *strip* of cells along x follow each other. No table
of all cells is made, so time and memory follow the number of points, however much empty space there is.

The kernels allocate nothing. They work in the rows of one table of integers, which `empty_work` makes. They
also avoid `min` and `max`, which numba would compile separately and so delay a user's first run.
"""

import math

import numpy as np
from numba import uintp

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import inner_kernel

CELLS_PER_RADIUS = 8  # This applies along x, where finer cells leave fewer candidates that are out of range.
SLACK = 1 + 1e-6  # Cells are this much too large, which outweighs any round-off in a cell's number.
_FEWEST_BUCKETS = 512  # With fewer buckets in the radix sort, a small group would need several passes.
_MIDDLE_CELL = 2.0**29  # This is added to the number of a cell, so that none is negative.
# A key must fit in 64 bits, even if a false detection lies very far away. So beyond this many cells from the
# middle, space is folded back like a sheet of paper. Neighbors stay together. Distant points that the fold
# brings together do no harm, since their true distance is tested afterwards.
_FOLD_IN_A_PLANE, _FOLD_IN_SPACE = 2.0**27, 2.0**18

# These are the rows of the working table.
KEYS = 0  # The key of each point.
ORDER = 1  # The points' indices, sorted by key.
SORTED_KEYS = 2  # The keys in that order.
SPARE = 3  # Room for intermediate values.
STRIDES = 4  # By how much the key grows from one cell to the next along each axis, and lastly the key count.


def empty_work(size: int) -> Ints:
    """A working table for up to ``size`` points."""
    return np.empty((STRIDES + 1, size + _FEWEST_BUCKETS), np.int64)


@inner_kernel
def number_cells(points: Floats, size: int, dimensions: int, radius: float, work: Ints) -> None:
    """Fill KEYS and STRIDES for the first ``size`` of the ``points``, which are given as (axis, point)."""
    fold = _FOLD_IN_A_PLANE if dimensions == 2 else _FOLD_IN_SPACE
    stride = work[STRIDES, 0] = 1
    for axis in range(dimensions):
        cells_per_unit = (1 if axis else CELLS_PER_RADIUS) / (radius * SLACK)
        period = 4 * fold / cells_per_unit  # The folding repeats after this distance.
        # Cells are counted from the median of three points, which a single stray point can never be.
        a, b, c = points[axis, 0], points[axis, size // 2], points[axis, size - 1]
        origin = a if (a < b) != (a < c) else b if (b < a) != (b < c) else c
        lowest, highest = 2**62, 0
        for i in range(size):
            cell = (points[axis, i] - origin) * cells_per_unit
            if not -fold <= cell <= fold:
                # Remainders are exact, so even a huge coordinate keeps its place among its neighbors.
                cell = (points[axis, i] % period - origin % period) * cells_per_unit
                cell = math.fabs((cell - fold) % (4 * fold) - 2 * fold) - fold
            number = work[SPARE, i] = 0 if math.isnan(cell) else int(cell + _MIDDLE_CELL)
            lowest = number if number < lowest else lowest
            highest = number if number > highest else highest
        for i in range(size):
            work[KEYS, i] = (work[KEYS, i] if axis else 0) + (work[SPARE, i] - lowest) * stride
        stride = work[STRIDES, axis + 1] = stride * (highest - lowest + 1)


@inner_kernel
def sort_keys(work: Ints, size: int, n_keys: int) -> None:
    """Fill ORDER and SORTED_KEYS, by a stable radix sort of KEYS. Every key is below ``n_keys``.

    Each pass sorts by one digit of the keys, beginning with the lowest. Indices are made unsigned, which
    spares numba its check for negative ones.
    """
    bits = 1  # A digit gets as many bits as give about one bucket for each point.
    while 2 << bits <= size or 2 << bits <= _FEWEST_BUCKETS:
        bits += 1
    for i in range(size):
        work[ORDER, i] = i
    shift, mask = 0, (1 << bits) - 1
    while (n_keys - 1) >> shift:  # A compact group needs only a single pass.
        # Count the points in each bucket. SORTED_KEYS meanwhile holds the order from the pass before.
        for digit in range(mask + 1):
            work[SPARE, digit] = 0
        for i in range(size):
            work[SORTED_KEYS, i] = work[ORDER, i]
            work[SPARE, uintp(work[KEYS, i] >> shift & mask)] += 1
        # Turn the counts into the place at which each bucket begins.
        before = 0
        for digit in range(mask + 1):
            work[SPARE, digit], before = before, before + work[SPARE, digit]
        # Put each point in the next free place of its bucket.
        for i in range(size):
            bucket = uintp(work[KEYS, uintp(work[SORTED_KEYS, i])] >> shift & mask)
            work[ORDER, uintp(work[SPARE, bucket])] = work[SORTED_KEYS, i]
            work[SPARE, bucket] += 1
        shift = shift + bits if shift + bits < 63 else 63
    for i in range(size):
        work[SORTED_KEYS, i] = work[KEYS, uintp(work[ORDER, i])]
