"""The kernel that sums unit headings over each individual's zone, the disk of one radius around it.

Small groups compare all pairs. Larger ones are sorted into strips one radius high, and along each strip into
narrow cells. A few consecutive individuals, a tile, then share one short list of candidates, which a
vectorized loop tests exactly. Only occupied cells cost anything, so a stray far point changes nothing.
"""

import math

import numpy as np

from .arrays import Floats, Ints
from .jit import kernel

ALL_PAIRS_UP_TO = 96
CELLS_PER_RADIUS = 4
TILE = 8
LANES = 16  # candidate lists are padded to this, so the vectorized loop has no scalar remainder
SLACK = 1 + 1e-6  # cells are this much too large, which outweighs any rounding of a cell number
FARTHEST_CELL = 2.0**29  # beyond it cells merge, so that a key always fits 64 bits
HEADING = 2**32  # one integer sum counts individuals in its low half and headings in its high half

# Rows of the table of points.
X, Y, UX, UY = range(4)


@kernel
def sum_zones(
    starts: Ints,
    x: Floats,
    y: Floats,
    ux: Floats,
    uy: Floats,
    radius: float,
    box: float,
    scratch: tuple[Floats, Floats, Ints],
    out: tuple[Floats, Ints, Ints],
) -> None:
    """Fill ``out`` with χ, neighbors and headings for the groups of rows between consecutive ``starts``.

    ``box`` is 0 in open space. ``scratch`` comes from `make_scratch`.
    """
    points, near, integers = scratch
    for group in range(len(starts) - 1):
        first, size = starts[group], starts[group + 1] - starts[group]
        for i in range(size):
            headed = not math.isnan(ux[first + i])
            points[X, i], points[Y, i] = x[first + i], y[first + i]
            points[UX, i] = ux[first + i] if headed else 0.0
            points[UY, i] = uy[first + i] if headed else 0.0
            integers[0, i] = 1 + HEADING if headed else 1
        if size <= ALL_PAIRS_UP_TO or 0 < box <= 2 * radius * SLACK:
            _all_pairs(points, integers[0], size, radius, box, first, out)
        else:
            total = _add_images(points, integers[0], size, radius, box) if box else size
            _tiles(points, near, integers, size, total, radius, first, out)


def make_scratch(largest_group: int, periodic: bool) -> tuple[Floats, Floats, Ints]:
    """Working memory for `sum_zones`. In a periodic box a point can have three images."""
    room = largest_group * (4 if periodic else 1) + LANES
    return np.empty((8, room)), np.empty((4, room)), np.empty((8, room + 256), np.int64)


@kernel(inline="always")
def _store(out: tuple[Floats, Ints, Ints], row: int, sum_x: float, sum_y: float, tally: int) -> None:
    chi, n_neighbors, n_headings = out
    headings = tally // HEADING
    n_neighbors[row], n_headings[row] = tally % HEADING, headings
    length = min(math.sqrt(sum_x * sum_x + sum_y * sum_y) / headings, 1.0)
    chi[row] = length if headings > 1 else 1.0 if headings else math.nan


@kernel(fastmath={"reassoc"})
def _all_pairs(
    points: Floats,
    weights: Ints,
    size: int,
    radius: float,
    box: float,
    first: int,
    out: tuple[Floats, Ints, Ints],
) -> None:
    per_box = 1 / box if box else 0.0
    for i in range(size):
        x, y = points[X, i], points[Y, i]
        sum_x, sum_y, tally = 0.0, 0.0, 0
        for j in range(size):
            dx, dy = points[X, j] - x, points[Y, j] - y
            if box:
                dx, dy = dx - box * np.rint(dx * per_box), dy - box * np.rint(dy * per_box)
            inside = dx * dx + dy * dy <= radius * radius
            ux, uy, weight = points[UX, j], points[UY, j], weights[j]
            sum_x += ux if inside else 0.0
            sum_y += uy if inside else 0.0
            tally += weight if inside else 0
        _store(out, first + i, sum_x, sum_y, tally)


@kernel
def _add_images(points: Floats, weights: Ints, size: int, radius: float, box: float) -> int:
    """Wrap the points into the box, and append their images just beyond its sides. Return the new number."""
    reach = radius * SLACK
    for axis in range(2):
        for i in range(size):
            place = points[axis, i]
            if not 0 <= place < box:
                place = points[axis, i] = place % box
            if place < reach or place > box - reach:
                for row in range(4):
                    points[row, size] = points[row, i]
                points[axis, size] = place + box if place < reach else place - box
                weights[size] = weights[i]
                size += 1
    return size


@kernel
def _cell_keys(points: Floats, size: int, radius: float, keys: Ints, strips: Ints) -> tuple[int, int]:
    """Number the cells along the strips. Return the keys per strip, and a bound on the keys."""
    width = _cell_numbers(points[X], size, CELLS_PER_RADIUS / (radius * SLACK), keys) + 2 * CELLS_PER_RADIUS
    height = _cell_numbers(points[Y], size, 1 / (radius * SLACK), strips)
    for i in range(size):
        keys[i] += strips[i] * width
    return width, width * height


@kernel
def _cell_numbers(places: Floats, size: int, cells_per_unit: float, cells: Ints) -> int:
    a, b, c = places[0], places[size // 2], places[size - 1]
    origin = max(min(a, b), min(max(a, b), c))  # a median, so never the one stray point
    lowest, highest = 2**62, 0
    for i in range(size):
        cell = (places[i] - origin) * cells_per_unit + FARTHEST_CELL
        cells[i] = int(min(cell, 2 * FARTHEST_CELL) if cell > 0 else 0.0)
        lowest, highest = min(lowest, cells[i]), max(highest, cells[i])
    for i in range(size):
        cells[i] -= lowest
    return highest - lowest + 1


@kernel
def _radix_order(keys: Ints, size: int, bound: int, order: Ints, spare: Ints, counts: Ints) -> Ints:
    """The order that sorts the keys, in ``order`` or ``spare``. A compact group needs a single pass."""
    bits = 8
    while 2 << bits <= size:
        bits += 1
    mask, shift = (1 << bits) - 1, 0
    for i in range(size):
        order[i] = i
    while shift < 63 and (bound - 1) >> shift:
        for digit in range(mask + 1):
            counts[digit] = 0
        for i in range(size):
            counts[keys[i] >> shift & mask] += 1
        before = 0
        for digit in range(mask + 1):
            counts[digit], before = before, before + counts[digit]
        for i in range(size):
            digit = keys[order[i]] >> shift & mask
            spare[counts[digit]] = order[i]
            counts[digit] += 1
        order, spare, shift = spare, order, shift + bits
    return order


@kernel(fastmath={"reassoc"})
def _tiles(
    points: Floats,
    near: Floats,
    integers: Ints,
    size: int,
    total: int,
    radius: float,
    first: int,
    out: tuple[Floats, Ints, Ints],
) -> None:
    width, bound = _cell_keys(points, total, radius, integers[1], integers[2])
    order = _radix_order(integers[1], total, bound, integers[2], integers[3], integers[4])
    keys, weights, near_weights, cursors = integers[5], integers[6], integers[7], integers[4]
    for i in range(total):
        keys[i], weights[i] = integers[1, order[i]], integers[0, order[i]]
        for row in range(4):
            points[4 + row, i] = points[row, order[i]]
    keys[total] = 2**63 - 1
    for i in range(6):
        cursors[i] = 0
    begin = 0
    while begin < total:
        end = begin + 1
        while (
            end < begin + TILE
            and keys[end] <= keys[end - 1] + CELLS_PER_RADIUS
            and keys[end] < keys[begin] + width - 2 * CELLS_PER_RADIUS
        ):
            end += 1
        count = 0
        for strip in range(3):
            low, high = cursors[strip], cursors[3 + strip]
            while keys[low] < keys[begin] + (strip - 1) * width - CELLS_PER_RADIUS:
                low += 1
            high = max(low, high)
            while keys[high] <= keys[end - 1] + (strip - 1) * width + CELLS_PER_RADIUS:
                high += 1
            cursors[strip], cursors[3 + strip] = low, high
            for j in range(low, high):
                for row in range(4):
                    near[row, count] = points[4 + row, j]
                near_weights[count] = weights[j]
                count += 1
        while count % LANES:
            near[X, count] = math.inf
            near[Y, count] = 0.0
            count += 1
        for i in range(begin, end):
            if order[i] >= size:
                continue
            x, y = points[4 + X, i], points[4 + Y, i]
            sum_x, sum_y, tally = 0.0, 0.0, 0
            for j in range(count):
                dx, dy = near[X, j] - x, near[Y, j] - y
                inside = dx * dx + dy * dy <= radius * radius
                ux, uy, weight = near[UX, j], near[UY, j], near_weights[j]
                sum_x += ux if inside else 0.0
                sum_y += uy if inside else 0.0
                tally += weight if inside else 0
            _store(out, first + order[i], sum_x, sum_y, tally)
        begin = end
