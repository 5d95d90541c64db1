"""The kernels that move a school, and that turn its steps into the frames of a recording.

A step has four phases, each of which everyone finishes before the next begins: summing the terms, turning,
setting a speed, and swimming. A *path* is a (step, animal, 3) array of x, y and speed score after each step.

Random numbers are a function of a key and a counter, so a run does not depend on how it is cut into calls.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Floats
from fishdata.compute.jit import bare_kernel, inline_kernel
from model.engine.random_numbers import random_bits, uniform
from model.engine.vector_math import direction

from . import terms as t
from .animals import Animals, remember
from .arithmetic import (
    TINY,
    SplinePlace,
    clip,
    index,
    interpolate,
    interpolate_table,
    length,
    locate,
    locate_evenly,
    times,
    unit,
    weight_of,
    wrap,
)
from .cells import Cells, search, sort_into_cells, zone_means
from .features import NO_ROW, DesignMatrix, TermContext, Weights, group_means, sum_terms
from .world import World, bounce, keep_on_same_side, nearest_wall, swim_among_obstacles

MOST_SPEED_SCORE = 3.5  # Speed scores are normal scores, so only one step in 4,000 is faster than this.
MOST_LOG_NOISE = 3.0  # A noise is scaled by at most e³, up or down.
EXTRA_STEPS = 3  # The spline between two steps also needs the step before them and the step after them.

# A plan holds the sums of an animal's terms until it is carried out. Plans are in the order of the slots.
PLAN = np.dtype([("steering", complex), ("speed", float), ("log_noise", float), ("zone_end", np.int64)])
Plans = NDArray[np.void]


class NoiseModel(NamedTuple):
    """The random part of the rules. `SchoolRules` describes the fields."""

    turn_quantiles: Floats
    steering_knots: Floats  # This is a `knot_table` of one row, or of none if the rules lack these knots.
    speed_quantiles: Floats
    shared_noise: float
    key: np.uint64


def quantile_levels(count: int) -> Floats:
    """The probabilities at which a table holds quantiles. They lie closer together in the tails."""
    even = np.linspace(0, 1, count)
    return np.where(even < 0.5, 2 * even**2, 1 - 2 * (1 - even) ** 2)


@inline_kernel
def _quantile(table: Floats, row: SplinePlace, probability: float) -> float:
    """A quantile from a table. With a uniform random ``probability``, this is a draw of the noise."""
    # These two lines invert `quantile_levels`.
    from_middle = 0.5 - math.sqrt(0.5 * min(probability, 1 - probability))
    even = 0.5 + math.copysign(from_middle, probability - 0.5)
    return interpolate_table(table, row, locate_evenly(even, table.shape[1]))


@inline_kernel
def _noise_scale(log_scale: float) -> float:
    return math.exp(clip(log_scale, -MOST_LOG_NOISE, MOST_LOG_NOISE))


@bare_kernel
def advance(
    group: Animals,
    world: World,
    weights: Weights,
    noise: NoiseModel,
    step_lengths: Floats,
    first_step: int,
    cells: Cells,
    empty_design: DesignMatrix,
    plans: Plans,
    path: Floats,
) -> int:
    """Take as many steps as fill ``path``, and return the number taken.

    That number is smaller if the zones have outgrown their room in ``cells``.
    """
    n, context = len(group), TermContext(weights, world.knots, empty_design, NO_ROW)
    for step in range(len(path)):
        grid, means = sort_into_cells(group, world.reach, world.box, cells), group_means(group, world.box)
        end = np.int64(0)  # Each animal's zone is listed in ``cells.zones``, from `start` to `end`.
        for slot in range(n):
            if end + n >= len(cells.zones):
                return step
            start, end = end, search(slot, world.reach, world.radius, grid, cells, end)
            steering, speed_and_noise = sum_terms(context, group, slot, (start, end), means, world, cells)
            plan = plans[slot]
            plan.steering, plan.zone_end = steering, end
            plan.speed, plan.log_noise = speed_and_noise.real, speed_and_noise.imag
        key = random_bits(noise.key, first_step + step)
        _turn(group, world, noise, key, cells, plans)
        _set_speeds(group, world, weights, noise, key, cells, plans)
        _swim(group, world, step_lengths, cells, plans, path[step])
    return len(path)


@inline_kernel
def _turn(
    group: Animals, world: World, noise: NoiseModel, key: np.uint64, cells: Cells, plans: Plans
) -> None:
    """Put the new headings in the cells. The animals keep their old ones until they swim."""
    for slot in range(len(group)):
        i = cells.animal[slot]
        animal, scale = group[index(i)], _noise_scale(plans[slot].log_noise)
        steering = plans[slot].steering + 1e-12  # A sum of exactly 0 would have no direction.
        if len(noise.steering_knots):
            # The noise depends on the turn that the steering asks for, and is positive toward that side.
            asked = unit(steering) * animal.heading.conjugate()
            row = locate(noise.steering_knots, np.int64(0), length(asked - 1) / scale)
            scale = math.copysign(scale, asked.imag)
        else:
            row = locate(world.knots, t.SPEED_SCORE, animal.speed)
        angle = scale * _quantile(noise.turn_quantiles, row, uniform(key, 2 * i))
        whole_turns = np.rint(angle * (0.5 / math.pi))  # `direction` needs an angle between -π and π.
        cos, sin = direction(angle - 2 * math.pi * whole_turns)
        cells.heading[slot] = times(1 / (length(steering) + TINY), steering * complex(cos, sin))


@inline_kernel
def _set_speeds(
    group: Animals,
    world: World,
    weights: Weights,
    noise: NoiseModel,
    key: np.uint64,
    cells: Cells,
    plans: Plans,
) -> None:
    """Add the noise to the planned speeds, and the terms that wait until everyone has turned."""
    n = len(group)
    # The difference of two uniform numbers has a variance of 1/6.
    shared = noise.shared_noise * math.sqrt(6.0) * (uniform(key, 2 * n) - uniform(key, 2 * n + 1))
    for slot in range(n):
        i, plan = cells.animal[slot], plans[slot]
        animal, zone_start = group[index(i)], plans[slot - 1].zone_end if slot else 0
        chi = locate(world.knots, t.CHI, length(zone_means(zone_start, plan.zone_end, 0.0, cells)[0]))
        turn = locate(world.knots, t.TURN, length(cells.heading[slot] - animal.heading))
        change = locate(world.knots, t.SPEED_CHANGE, animal.speed - animal.last_speed)

        scale = _noise_scale(
            weight_of(weights.speed_noise, t.TURNING, turn)
            + weight_of(weights.speed_noise, t.ACCELERATING, change)
        )
        row = locate(world.knots, t.SPEED_SCORE, animal.speed)
        plan.speed += shared + scale * _quantile(noise.speed_quantiles, row, uniform(key, 2 * i + 1))
        plan.speed += weight_of(weights.speed, t.TURNING, turn) + weight_of(weights.speed, t.NEW_ORDER, chi)
        plan.speed += weight_of(weights.speed, t.ACCELERATING, change)


@inline_kernel
def _swim(
    group: Animals, world: World, step_lengths: Floats, cells: Cells, plans: Plans, after: Floats
) -> None:
    """Carry out the plans, and write each animal's x, y and speed score into ``after``."""
    for slot in range(len(group)):
        i = index(cells.animal[slot])
        animal, heading = group[i], cells.heading[slot]
        speed = clip(plans[slot].speed, -MOST_SPEED_SCORE, MOST_SPEED_SCORE)
        # The step lengths are stored at evenly spaced speed scores, from the lowest to the highest.
        at = locate_evenly(0.5 + speed * (0.5 / MOST_SPEED_SCORE), len(step_lengths))
        stride = interpolate(step_lengths, at)
        if len(world.obstacle_grid):
            position, heading = swim_among_obstacles(animal.position, heading, stride, world)
        else:
            position = wrap(animal.position + times(stride, heading), world.box)
            if nearest_wall(position, world)[0] < 0:
                position, heading = bounce(position, heading, world)
        animal.position = position
        after[i, 0], after[i, 1], after[i, 2] = position.real, position.imag, speed
        remember(animal, animal, heading, speed)


@bare_kernel
def fill_frames(
    path: Floats,
    time_step: int,
    world: World,
    jitter_along: Floats,
    jitter_across: Floats,
    key: np.uint64,
    first_frame: int,
    frames: Floats,
) -> None:
    """Fill ``frames`` with positions along ``path``, ``time_step`` of them to a step, and add jitter.

    Jitter imitates tracking noise, and motion that is quicker than a step. Only every other position is
    displaced, so that each move from frame to frame gets exactly one draw of it.
    """
    for frame in range(len(frames)):
        step, share = frame // time_step, frame % time_step / time_step
        frame_key = random_bits(key, first_frame + frame)
        for i in range(path.shape[1]):
            x, move_x = _catmull_rom(path[step:, i, 0], share, world.box)
            y, move_y = _catmull_rom(path[step:, i, 1], share, world.box)
            if (first_frame + frame + i) % 2:
                # The jitter is drawn along and across the step's move, and is then turned into x and y.
                row = locate(world.knots, t.SPEED_SCORE, path[step + 2, i, 2])
                stride = length(complex(move_x, move_y)) + TINY
                along = _quantile(jitter_along, row, uniform(frame_key, 2 * i)) / stride
                across = _quantile(jitter_across, row, uniform(frame_key, 2 * i + 1)) / stride
                x, y = x + along * move_x - across * move_y, y + along * move_y + across * move_x
            position = wrap(bounce(complex(x, y), 1 + 0j, world)[0], world.box)
            if len(world.obstacle_grid):
                step_start = complex(path[step + 1, i, 0], path[step + 1, i, 1])
                position = keep_on_same_side(position, step_start, world)
            frames[frame, i, 0], frames[frame, i, 1] = position.real, position.imag


@inline_kernel
def _catmull_rom(values: Floats, share: float, box: float) -> tuple[float, float]:
    """A Catmull-Rom spline at ``share`` of the way from ``values[1]`` to ``values[2]``, and that move."""
    before, move, after = values[1] - values[0], values[2] - values[1], values[3] - values[2]
    if box:
        before -= box * np.rint(before / box)
        move -= box * np.rint(move / box)
        after -= box * np.rint(after / box)
    bend = 0.5 * (1 - share) * ((1 - share) * (before - move) + share * (move - after))
    return values[1] + share * (move + bend), move
