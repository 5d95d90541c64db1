"""What an animal perceives, and the weighted sums of its terms. `terms` says what each term means.

Learning and simulation share these kernels, so they cannot disagree. A simulation needs only the sums. For
learning, the same calls also record each feature and term in a design matrix.

A run is chaotic, so even the order of the additions decides it. Stored rules keep their runs only as long as
that order stays. A new term can be added anywhere, because stored rules give it a weight of 0.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel, inline_kernel, inner_kernel

from . import terms as t
from .animals import Animal, Animals
from .arithmetic import (
    TINY,
    SplinePlace,
    clip,
    dot,
    index,
    length,
    locate,
    minimum_image,
    over,
    times,
    unit,
    weight_of,
)
from .cells import NOBODY, SLOT_BITS, Cells, search, sort_into_cells, zone_means
from .world import World, nearest_obstacle, nearest_wall

NO_ROW = np.int64(-1)  # An animal with this row of the design matrix is not recorded.
FAINT_ORDER = 0.05  # Below this polarization or milling the group has no clear direction, and it fades out.

SpeedAndNoise = complex
"""Two sums over the speed terms, held as one complex number so that one addition serves both. The real part
is the next speed score, and the imaginary part is the logarithm of the size of the turning noise."""


class Weights(NamedTuple):
    """The weights a, b, c and d of the model's equations. Each has one term's curve after another."""

    steering: Floats
    speed: Floats
    turn_noise: Floats
    speed_noise: Floats


class DesignMatrix(NamedTuple):
    """The features and terms of some animals, a row each.

    ``features`` has a column per feature. ``steering`` and ``speed`` are indexed by row, term and knot: a
    term's value is shared between the two knots around its feature, so that the product with the weights is
    the sum of the terms. They have no rows if only the features are wanted.
    """

    features: Floats
    steering: NDArray[np.complex64]
    speed: NDArray[np.float32]


class TermContext(NamedTuple):
    """The weights of an animal's terms, and the row of the design matrix in which the terms are recorded."""

    weights: Weights
    knots: Floats
    design: DesignMatrix
    row: np.int64


class GroupMeans(NamedTuple):
    position: complex
    heading: complex
    speed: float
    rotation: float  # This is the milling with a sign, which is positive if it is counterclockwise.


class NeighborMeans(NamedTuple):
    """Sums over the nearest neighbors, divided by `NEIGHBORS`."""

    direction: complex
    fast_heading: complex  # This is the heading times the speed score.
    speed: float
    turn: float


def make_design_matrix(rows: int, *, with_terms: bool = False) -> DesignMatrix:
    term_rows = rows if with_terms else 0
    return DesignMatrix(
        features=np.zeros((rows, len(t.FEATURES))),
        steering=np.zeros((term_rows, len(t.STEERING_TERMS), t.KNOTS), np.complex64),
        speed=np.zeros((term_rows, len(t.SPEED_TERMS), t.KNOTS), np.float32),
    )


@bare_kernel
def fill_design_matrix(
    animals: Animals,
    frame_starts: Ints,
    rows: Ints,
    world: World,
    cells: Cells,
    weights: Weights,
    design: DesignMatrix,
) -> None:
    """Record each of the ``animals`` in its row of the design matrix, unless that is `NO_ROW`."""
    for frame in range(len(frame_starts) - 1):
        group = animals[frame_starts[frame] : frame_starts[frame + 1]]
        grid, means = sort_into_cells(group, world.reach, world.box, cells), group_means(group, world.box)
        for slot in range(len(group)):
            row = rows[frame_starts[frame] + cells.animal[slot]]
            if row != NO_ROW:
                start = np.int64(0)
                zone = start, search(slot, world.reach, world.radius, grid, cells, start)
                context = TermContext(weights, world.knots, design, row)
                sum_terms(context, group, slot, zone, means, world, cells)


@inner_kernel
def group_means(group: Animals, box: float) -> GroupMeans:
    position, heading, speed, n_headings, rotation = 0j, 0j, 0.0, 0.0, 0.0
    for i in range(len(group)):
        position += group[i].position
        heading += group[i].heading
        speed += group[i].speed
        n_headings += dot(group[i].heading, group[i].heading)  # An unknown heading counts as 0.
    centroid, n_headings = over(position, len(group)), max(n_headings, 1.0)
    if not box:  # In a periodic box, the animals have no centroid to respond to.
        for i in range(len(group)):
            arm = group[i].position - centroid
            rotation += (arm.conjugate() * group[i].heading).imag / (length(arm) + TINY)
    return GroupMeans(centroid, over(heading, n_headings), speed / n_headings, rotation / n_headings)


@inline_kernel
def sum_terms(
    context: TermContext,
    group: Animals,
    slot: int,
    zone: tuple[int, int],
    means: GroupMeans,
    world: World,
    cells: Cells,
) -> tuple[complex, SpeedAndNoise]:
    """The sums of the steering terms and of the speed terms, for the animal that was last searched around.

    ``zone`` is the start and the end of its zone in ``cells.zones``. The terms that wait until everyone has
    turned are left out. The animal's ``chi`` and ``others_speed`` are set, so that it can remember them.
    """
    animal, n = group[index(cells.animal[index(slot)])], len(group)
    zone_heading, zone_offset = zone_means(zone[0], zone[1], world.box, cells)
    animal.chi = length(zone_heading)
    animal.others_speed = (means.speed * n - animal.speed) * (1 / max(n - 1, 1))

    steering, speed = _own_past(context, animal)
    steering, speed, neighbors = _add_neighbors(context, animal, group, world.box, cells, steering, speed)

    at = _feature(context, t.CHI, animal.chi)
    steering += _steering(context, t.ZONE_HEADING, at, zone_heading)
    speed += _speed(context, t.ORDER, at, 1.0)
    speed += _speed(context, t.RECENT_ORDER, _feature(context, t.RECENT_CHI, animal.recent_chi), 1.0)
    at = _feature(context, t.N_NEIGHBORS, float(zone[1] - zone[0]))
    toward_company = neighbors.direction + times(1 / world.radius, zone_offset)
    steering += _steering(context, t.GATHERING, at, toward_company)

    steering, speed = _add_walls(context, animal, world, steering, speed)
    steering, speed, around = _add_group(context, animal, means, world.box, steering, speed)

    headings = zone_heading, neighbors.fast_heading, means.heading, times(means.rotation, around)
    for column, heading in enumerate(headings):
        steering += _steering(context, t.MEAN_HEADINGS, _constant(column), heading)
    memories = animal.recent_others_speed, animal.lasting_others_speed, animal.slow_others_speed
    for column, value in enumerate((animal.others_speed, *memories, neighbors.speed, neighbors.turn)):
        speed += _speed(context, t.GROUP_PACE, _constant(column), value)
    return steering, speed


@inline_kernel
def _own_past(context: TermContext, animal: Animal) -> tuple[complex, SpeedAndNoise]:
    at = _feature(context, t.SPEED_SCORE, animal.speed)
    steering = _steering(context, t.PERSISTENCE, at, animal.heading)
    speed = _speed(context, t.OWN_SPEED, at, 1.0)

    bounded_speed = clip(animal.speed, -2.0, 2.0)  # The few extreme speeds must not decide the weights.
    for column, heading in enumerate((animal.last_heading, animal.recent_heading, animal.lasting_heading)):
        steering += _steering(context, t.PAST_HEADINGS, _constant(column), heading)
        steering += _steering(context, t.PAST_HEADINGS, _constant(column + 3), times(bounded_speed, heading))
    speeds = animal.last_speed, animal.recent_speed, animal.lasting_speed
    for column, value in enumerate((*speeds, animal.turn, animal.recent_turn, animal.others_speed)):
        speed += _speed(context, t.HISTORY, _constant(column), value)
    for column, value in enumerate((animal.slow_speed, animal.speed_trait, animal.turn_trait)):
        speed += _speed(context, t.INDIVIDUALITY, _constant(column), value)
    return steering, speed


@inline_kernel
def _add_neighbors(
    context: TermContext,
    animal: Animal,
    group: Animals,
    box: float,
    cells: Cells,
    steering: complex,
    speed: SpeedAndNoise,
) -> tuple[complex, SpeedAndNoise, NeighborMeans]:
    """Add the terms of each of the nearest neighbors to the two sums."""
    directions, fast_headings, speeds, turns = 0j, 0j, 0.0, 0.0
    for rank in range(t.NEIGHBORS):
        if cells.found[rank] == NOBODY:
            break
        other = group[index(cells.animal[index(cells.found[rank] & SLOT_BITS)])]
        offset, heading = minimum_image(other.position - animal.position, box), other.heading
        distance, toward = length(offset), unit(offset)
        has_heading = dot(heading, heading)  # This is 1, or 0 if the neighbor's heading is unknown.
        ahead = dot(toward, animal.heading)  # This is the cosine of the neighbor's bearing.
        parting = dot(toward, heading - animal.heading) * has_heading

        at = _feature(context, t.DISTANCE, distance)
        attraction = _steering(context, t.ATTRACTION, at, toward)
        steering += attraction + _steering(context, t.ALIGNMENT, at, heading)
        steering += _steering(context, t.ATTRACTION_AHEAD, at, times(ahead, toward))
        steering += _steering(context, t.ALIGNMENT_AHEAD, at, times(ahead, heading))
        steering += _steering(context, t.ATTRACTION_IN_LINE, at, times(ahead * ahead, toward))
        steering += _steering(context, t.ATTRACTION_PARTING, at, times(parting, toward))
        steering += _steering(context, t.TURN_FOLLOWING, at, heading - other.last_heading)
        speed += _speed(context, t.NEIGHBOR_AHEAD, at, ahead) + _speed(context, t.CROWDING, at, 1.0)
        speed += _speed(context, t.MATCHING, at, (other.speed - animal.speed) * has_heading)
        speed += _speed(context, t.BURST_FOLLOWING, at, other.speed - other.last_speed)
        speed += _speed(context, t.PARTING, at, parting)
        speed += _speed(context, t.IN_LINE, at, ahead * ahead)
        if rank == 0:
            at = _feature(context, t.NEAREST_DISTANCE, distance)
            steering += _steering(context, t.SPACING, at, -toward)

        directions += toward
        fast_headings += times(other.speed, heading)
        speeds += other.recent_speed
        turns += other.recent_turn
    each = 1 / t.NEIGHBORS
    means = NeighborMeans(times(each, directions), times(each, fast_headings), each * speeds, each * turns)
    return steering, speed, means


@inline_kernel
def _add_walls(
    context: TermContext, animal: Animal, world: World, steering: complex, speed: SpeedAndNoise
) -> tuple[complex, SpeedAndNoise]:
    """Add the terms of the outer wall and of the nearest obstacle to the two sums."""
    distance, away = nearest_wall(animal.position, world)
    at, ahead = _feature(context, t.WALL_DISTANCE, distance), -dot(away, animal.heading)
    steering += _steering(context, t.WALL, at, away)
    steering += _steering(context, t.WALL_AHEAD, at, times(ahead, away))
    speed += _speed(context, t.NEAR_WALL, at, dot(away, away))  # This is 1, or 0 without a wall.
    speed += _speed(context, t.FACING_WALL, at, ahead)
    if len(world.obstacle_grid):
        distance, away = nearest_obstacle(animal.position, world)
        at, ahead = _feature(context, t.OBSTACLE_DISTANCE, distance), -dot(away, animal.heading)
        steering += _steering(context, t.OBSTACLE, at, away)
        steering += _steering(context, t.OBSTACLE_AHEAD, at, times(ahead, away))
        speed += _speed(context, t.NEAR_OBSTACLE, at, 1.0)
        speed += _speed(context, t.FACING_OBSTACLE, at, ahead)
    return steering, speed


@inline_kernel
def _add_group(
    context: TermContext,
    animal: Animal,
    means: GroupMeans,
    box: float,
    steering: complex,
    speed: SpeedAndNoise,
) -> tuple[complex, SpeedAndNoise, complex]:
    """Add the terms of the whole group. The third result is the counterclockwise way around its centroid."""
    arm = 0j if box else animal.position - means.position
    outward = unit(arm)
    around = complex(-outward.imag, outward.real)
    at = _feature(context, t.CENTER_DISTANCE, length(arm))
    steering += _steering(context, t.OUTWARD, at, outward)
    speed += _speed(context, t.CENTER_AHEAD, at, -dot(outward, animal.heading))
    speed += _speed(context, t.GROUP_SPEED, _feature(context, t.GROUP_SPEED_SCORE, means.speed), 1.0)

    polarization, milling = length(means.heading), abs(means.rotation)
    along_group = times(1 / (polarization + FAINT_ORDER), means.heading)
    along_mill = times(means.rotation / (milling + FAINT_ORDER), around)
    at = _feature(context, t.POLARIZATION, polarization)
    steering += _steering(context, t.GROUP_HEADING, at, along_group)
    speed += _speed(context, t.GROUP_ORDER, at, 1.0)
    steering += _steering(context, t.CIRCLING, _feature(context, t.MILLING, milling), along_mill)
    return steering, speed, around


@inline_kernel
def _feature(context: TermContext, feature: int, value: float) -> SplinePlace:
    """Record a feature, and return where it lies among its knots."""
    if context.row != NO_ROW:
        context.design.features[context.row, feature] = value
    return locate(context.knots, feature, value)


@inline_kernel
def _constant(column: int) -> SplinePlace:
    """The place that picks one weight of a term without a feature, whose weights are separate constants."""
    return (index(column), 0.0) if column < t.KNOTS - 1 else (index(column - 1), 1.0)


@inline_kernel
def _steering(context: TermContext, term: int, at: SplinePlace, vector: complex) -> complex:
    """Record a steering term, and return it times its weight."""
    knot, share = at
    if context.row != NO_ROW and len(context.design.steering):
        context.design.steering[context.row, term, knot] += times(1 - share, vector)
        context.design.steering[context.row, term, knot + index(1)] += times(share, vector)
    return times(weight_of(context.weights.steering, term, at), vector)


@inline_kernel
def _speed(context: TermContext, term: int, at: SplinePlace, value: float) -> SpeedAndNoise:
    """Record a speed term, and return it times its weights in the speed and in the turning noise."""
    knot, share = at
    if context.row != NO_ROW and len(context.design.speed):
        context.design.speed[context.row, term, knot] += (1 - share) * value
        context.design.speed[context.row, term, knot + index(1)] += share * value
    in_speed = weight_of(context.weights.speed, term, at)
    in_noise = weight_of(context.weights.turn_noise, term, at)
    return complex(value * in_speed, value * in_noise)
