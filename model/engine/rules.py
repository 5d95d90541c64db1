"""The model's rules: set the speed, move, and turn.

For an individual whose zone holds N unit headings with the sum S:

    χ = |S| / N
    v = v_M χ^γ
    new position = position + v × old heading
    new heading = the direction of S + N η ξ, where ξ is a random unit vector

Each function handles a batch of ``size`` individuals, from the index ``first`` on. Every loop does one simple
thing, because numba can then turn it into vector instructions.
"""

import math
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import inner_kernel
from fishdata.compute.simd import WIDTH
from model.parameters import Parameters

from .vector_math import LARGEST_SMALL_POWER, power, small_power, to_float, to_integer
from .zone_sums import COUNT

# A sum with a smaller squared length has cancelled exactly. It has no direction, so the noise alone decides.
_VANISHING_SQUARE = 1e-200


class RuleConstants(NamedTuple):
    """The numbers that the rules need.

    A heading is multiplied by ``scale`` and stored as integers. The scale is the largest power of two for
    which the sum of all headings fits in 64 bits. Sums are then exact, so no result depends on how the
    individuals are sorted, or how they are shared among threads.
    """

    v_max: float
    gamma: float
    eta: float
    scale: float


class BatchScratch(NamedTuple):
    """Working space, with a column per individual."""

    heading_sum: Floats  # This is S, to which `turn` adds the noise.
    noise: Floats
    zone_size: Floats
    chi: Floats
    speed: Floats  # Speeds are in units of v_M here.
    squared_length: Floats


def make_rule_constants(parameters: Parameters) -> RuleConstants:
    bits = min(52, 62 - parameters.n.bit_length())
    return RuleConstants(parameters.v_max, parameters.gamma, parameters.eta, scale=2.0**bits)


def empty_batch(dimensions: int, size: int) -> BatchScratch:
    room = math.ceil(size / WIDTH) * WIDTH
    return BatchScratch(*np.zeros((2, dimensions, room)), *np.zeros((4, room)))


@inner_kernel
def read_zones(zones: Ints, first: np.uint64, size: np.uint64, batch: BatchScratch) -> None:
    """Set ``batch.heading_sum`` and ``batch.zone_size`` to the zones' totals."""
    for i in range(size):
        batch.zone_size[i] = zones[first + i, COUNT]
        batch.heading_sum[0, i], batch.heading_sum[1, i] = zones[first + i, 0], zones[first + i, 1]
        if len(batch.heading_sum) == 3:
            batch.heading_sum[2, i] = zones[first + i, 2]


@inner_kernel
def _square_lengths(size: np.uint64, batch: BatchScratch) -> None:
    """Set ``batch.squared_length`` to that of each heading sum."""
    heading_sum = batch.heading_sum
    for i in range(size):
        batch.squared_length[i] = (
            heading_sum[0, i] * heading_sum[0, i] + heading_sum[1, i] * heading_sum[1, i]
        )
    for axis in range(2, len(heading_sum)):
        for i in range(size):
            batch.squared_length[i] += heading_sum[axis, i] * heading_sum[axis, i]


@inner_kernel
def find_speeds(rules: RuleConstants, size: np.uint64, batch: BatchScratch) -> None:
    """Set ``batch.speed`` to χ^γ, and ``batch.chi`` unless γ is 0."""
    speed = batch.speed
    if rules.gamma == 0:
        for i in range(size):
            speed[i] = 1.0
        return
    _square_lengths(size, batch)
    for i in range(size):
        chi = math.sqrt(batch.squared_length[i]) / (batch.zone_size[i] * rules.scale)
        batch.chi[i] = min(chi, 1.0) if batch.zone_size[i] > 1 else 1.0
    # Whole powers, such as the paper's 6, take only a few multiplications.
    if rules.gamma <= LARGEST_SMALL_POWER and rules.gamma == int(rules.gamma):
        for i in range(size):
            speed[i] = small_power(batch.chi[i], int(rules.gamma))
    else:
        for i in range(size):
            speed[i] = power(batch.chi[i], rules.gamma)


@inner_kernel
def move(
    rules: RuleConstants,
    box: float,
    first: np.uint64,
    size: np.uint64,
    batch: BatchScratch,
    position: Floats,
    heading: Ints,
    moved: Floats,
) -> None:
    """Move along the old headings, and wrap into [0, box)."""
    for axis in range(len(moved)):
        for i in range(size):
            unit_heading = to_float(heading[axis, first + i]) * (1.0 / rules.scale)
            unwrapped = position[axis, first + i] + (rules.v_max * batch.speed[i]) * unit_heading
            wrapped = unwrapped - box * np.floor(unwrapped * (1.0 / box))
            wrapped = wrapped + box if wrapped < 0.0 else wrapped
            # Rounding can give exactly `box`, which is the same place as 0.
            moved[axis, first + i] = wrapped if 0.0 <= wrapped < box else 0.0


@inner_kernel
def turn(rules: RuleConstants, first: np.uint64, size: np.uint64, batch: BatchScratch, heading: Ints) -> None:
    """Set the new headings: the direction of the zone's sum plus N η times the noise."""
    heading_sum, noise, square = batch.heading_sum, batch.noise, batch.squared_length
    for axis in range(len(heading_sum)):
        for i in range(size):
            heading_sum[axis, i] += batch.zone_size[i] * (rules.eta * rules.scale) * noise[axis, i]
    _square_lengths(size, batch)

    # Counting the vanishing sums is fast, and lets nearly every step skip the slow loop that mends them.
    vanishing = 0
    for i in range(size):
        vanishing += square[i] < _VANISHING_SQUARE
    for i in range(size if vanishing else np.uint64(0)):
        if square[i] < _VANISHING_SQUARE:
            square[i] = 0.0
            for axis in range(len(heading_sum)):
                heading_sum[axis, i] = noise[axis, i]
                square[i] += noise[axis, i] * noise[axis, i]

    factor = square  # The factors that give each sum the length `scale` take the place of the squares.
    for i in range(size):
        factor[i] = rules.scale / math.sqrt(square[i])
    for axis in range(len(heading_sum)):
        for i in range(size):
            heading[axis, first + i] = to_integer(heading_sum[axis, i] * factor[i])
