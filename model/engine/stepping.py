"""Whole steps of the model: sort the individuals into cells, sum their zones, and apply the rules.

Each step also records the group's mean speed and its polarization ψ, which is the length of the mean heading.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel, inner_kernel
from fishdata.compute.simd import empty_quads
from model.parameters import Parameters

from .cell_list import (
    Particles,
    PeriodicGrid,
    SortedParticles,
    empty_particles,
    empty_sorted_particles,
    find_cells,
    make_grid,
    sort_rows,
)
from .random_numbers import fill_directions, random_bits
from .rules import (
    BatchScratch,
    RuleConstants,
    empty_batch,
    find_speeds,
    make_rule_constants,
    move,
    read_zones,
    turn,
)
from .running_averages import accumulate, empty_sums
from .vector_math import to_integer
from .zone_sums import ZoneScratch, make_zone_scratch, sum_zones

# The parts of a step, as bits that can be combined. LOCATE finds each individual's cell, SORT sorts by cell,
# UPDATE applies the rules, and FINISH records the means. UPDATE also finds the new cells, so LOCATE is needed
# only when positions are set from outside.
LOCATE, SORT, UPDATE, FINISH = 1, 2, 4, 8
WHOLE_STEP = SORT | UPDATE | FINISH

_BATCH_SIZE = 512  # This many individuals stay in the fastest cache while all the rules are applied to them.
# A step has four totals: the x, y and z of all headings, and at this index the speeds.
_SPEED = 3


class EngineState(NamedTuple):
    """A simulation as the kernels see it.

    A step sorts ``particles`` into ``sorted``, and then writes the new state back to ``particles``.
    """

    grid: PeriodicGrid
    rules: RuleConstants
    key: np.uint64
    burn_in: int
    # The kernel itself advances this one number, so that Ctrl-C cannot leave it behind the state.
    steps_done: Ints
    sums: Floats
    particles: Particles
    sorted: SortedParticles
    zones: Ints


class OutputArrays(NamedTuple):
    """Where a run writes ψ and the mean speed of each step, and the positions once in ``every`` steps.

    An array is empty if its values are not wanted. Index 0 belongs to ``first_step``.
    """

    first_step: int = 0
    psi: Floats = np.empty(0)
    speed: Floats = np.empty(0)
    positions: Floats = np.empty((0, 0, 0))
    every: int = 1


class ThreadScratch(NamedTuple):
    """The working space of one thread, and its ``totals`` of headings and speeds in the present step."""

    zones: ZoneScratch
    batch: BatchScratch
    totals: Ints


def make_state(parameters: Parameters, key: np.uint64, burn_in: int) -> EngineState:
    """A system at step 0, whose individuals are yet to be placed."""
    n, grid = parameters.n, make_grid(parameters)
    return EngineState(
        grid=grid,
        rules=make_rule_constants(parameters),
        key=key,
        burn_in=burn_in,
        steps_done=np.zeros(1, np.int64),
        sums=empty_sums(),
        particles=empty_particles(parameters.dimensions, n),
        sorted=empty_sorted_particles(parameters.dimensions, n, grid),
        zones=empty_quads(n),
    )


def make_scratch(system: EngineState, batch_size: int = _BATCH_SIZE) -> ThreadScratch:
    dimensions = len(system.particles.position)
    return ThreadScratch(
        make_zone_scratch(), empty_batch(dimensions, batch_size), np.zeros(_SPEED + 1, np.int64)
    )


def place(system: EngineState, position: Floats, heading: Floats) -> None:
    """Set positions inside the box and unit headings, given in id order with a row per axis."""
    particles = system.particles
    particles.position[:], particles.heading[:] = position, np.rint(heading * system.rules.scale)
    particles.id[:] = np.arange(len(particles.id))
    take_steps(system, 1, LOCATE, (0, 0), OutputArrays(), make_scratch(system))


@bare_kernel
def take_steps(
    system: EngineState,
    steps: int,
    parts: int,
    row_range: tuple[int, int],
    output: OutputArrays,
    scratch: ThreadScratch,
) -> None:
    """Do the given ``parts`` of each of ``steps`` steps, for the individuals in a range of the grid's rows.

    Python calls no other kernel of the engine, because numba would compile all the others again for each.
    """
    grid, rules, old, new, batch = system.grid, system.rules, system.sorted, system.particles, scratch.batch
    if parts & LOCATE:
        find_cells(grid, new, np.uint64(0), np.uint64(len(new.id)))
    for _ in range(steps):
        if parts & SORT:
            sort_rows(grid, new, row_range, old)
        if parts & UPDATE:
            sum_zones(grid, old, row_range, scratch.zones, system.zones)
            step = system.steps_done[0]
            first = np.uint64(old.starts[row_range[0] * grid.columns])
            stop = np.uint64(old.starts[row_range[1] * grid.columns])
            while first < stop:
                size = min(stop - first, np.uint64(len(batch.speed)))
                read_zones(system.zones, first, size, batch)
                find_speeds(rules, size, batch)
                move(rules, grid.box, first, size, batch, old.position, old.heading, new.position)
                fill_directions(random_bits(system.key, step), old.id, first, size, batch.noise)
                turn(rules, first, size, batch, new.heading)
                find_cells(grid, new, first, first + size)
                _add_to_totals(old, first, size, batch.speed, rules.scale, new.id, scratch.totals)
                frame, steps_since_frame = divmod(step - output.first_step, output.every)
                if steps_since_frame == 0 and frame < len(output.positions):
                    for i in range(first, first + size):
                        for axis in range(min(len(old.position), 3)):
                            output.positions[frame, old.id[i], axis] = old.position[axis, i]
                first += size
        if parts & FINISH:
            step = system.steps_done[0]
            psi, speed = _take_means(scratch.totals, len(new.id), rules)
            if len(output.psi):
                output.psi[step - output.first_step], output.speed[step - output.first_step] = psi, speed
            if step >= system.burn_in:
                accumulate(system.sums, step - system.burn_in, psi, speed)
            system.steps_done[0] = step + 1


@inner_kernel
def _add_to_totals(
    old: SortedParticles,
    first: np.uint64,
    size: np.uint64,
    speed: Floats,
    scale: float,
    ids: Ints,
    totals: Ints,
) -> None:
    """Add the batch's old headings and its speeds to the totals, and copy its ids to the new state."""
    total = 0
    for i in range(size):
        ids[first + i] = old.id[first + i]
        total += to_integer(speed[i] * scale)
    totals[_SPEED] += total
    for axis in range(len(old.heading)):
        total = 0
        for i in range(first, first + size):
            total += old.heading[axis, i]
        totals[axis] += total


@inner_kernel
def _take_means(totals: Ints, n: int, rules: RuleConstants) -> tuple[float, float]:
    """ψ and the mean speed from the totals over all rows, which are cleared for the next step."""
    divisor = n * rules.scale
    x, y, z, speed = totals[0] / divisor, totals[1] / divisor, totals[2] / divisor, totals[_SPEED] / divisor
    totals[0] = totals[1] = totals[2] = totals[_SPEED] = 0
    return min(math.sqrt(x * x + y * y + z * z), 1.0), rules.v_max * speed
