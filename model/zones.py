"""The sum of the headings, and the number of individuals, in each interaction zone."""

from typing import NamedTuple

import numpy as np

from fishdata.arrays import Ints
from fishdata.jit import kernel

from .cells import Grid, Swarm, column_of
from .lanes import WIDTH, Lanes, load, magnitude, spread, store, where


class Zones(NamedTuple):
    """Totals over each individual's zone, itself included. They are integers, so their order cannot matter."""

    ux: Ints
    uy: Ints
    count: Ints  # type: ignore[assignment]


def empty_zones(n: int) -> Zones:
    """Room for ``n`` zones, and for the spare lanes that a store near the end writes."""
    return Zones(*(np.empty(n + WIDTH, np.int64) for _ in Zones._fields))


@kernel
def sum_zones(grid: Grid, swarm: Swarm, starts: Ints, first_row: int, stop_row: int, zones: Zones) -> None:
    """Fill ``zones``, from its start, for the individuals in some rows of a sorted swarm.

    Eight individuals that follow each other in a row share most of their candidates, so each candidate is tested
    against all eight at once. Lanes past the end of a row hold nonsense, which the next row overwrites.
    """
    offset = starts[first_row * grid.columns]
    for row in range(first_row, stop_row):
        row_stop = starts[(row + 1) * grid.columns]
        for block in range(starts[row * grid.columns], row_stop, WIDTH):
            left = column_of(grid, swarm.x[block]) - grid.reach
            right = column_of(grid, swarm.x[min(block + WIDTH, row_stop) - 1]) + grid.reach + 1
            ux, uy, count = _sum_block(grid, swarm, starts, block, row, left, right)
            store(zones.ux, block - offset, ux)
            store(zones.uy, block - offset, uy)
            store(zones.count, block - offset, count)


@kernel
def _sum_block(grid, swarm, starts, block, row, left, right):
    x, y = load(swarm.x, block), load(swarm.y, block)
    ux = uy = count = spread(np.int64(0))
    periodic = left < 0 or right > grid.columns or row == 0 or row == grid.rows - 1
    if right - left >= grid.columns:
        left, right = 0, grid.columns
    elif left < 0:
        left, right = left + grid.columns, right + grid.columns
    for other in range(row - 1, row + 2) if grid.rows > 1 else range(1):
        base = grid.columns * (grid.rows - 1 if other < 0 else 0 if other == grid.rows else other)
        first, stop = left, right
        while stop > 0:
            for j in range(
                np.uint32(starts[base + first]), np.uint32(starts[base + min(stop, grid.columns)])
            ):
                dx, dy = x - swarm.x[j], y - swarm.y[j]
                if periodic:
                    dx, dy = _nearest_image(dx, grid.box), _nearest_image(dy, grid.box)
                near = dx * dx + dy * dy <= grid.radius * grid.radius
                ux = where(near, ux + swarm.ux[j], ux)
                uy = where(near, uy + swarm.uy[j], uy)
                count = where(near, count + 1, count)
            first, stop = 0, stop - grid.columns
    return ux, uy, count


@kernel
def _nearest_image(difference: Lanes, box: float) -> Lanes:
    direct = magnitude(difference)
    return where(direct <= box - direct, direct, box - direct)
