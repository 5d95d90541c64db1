"""What is fixed during a run, in the form that the kernels read, and how animals meet the walls."""

import math
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.compute.jit import inline_kernel, inner_kernel, kernel_array
from fishdata.measuring.tank import Tank

from .arithmetic import (
    TINY,
    clip,
    dot,
    interpolate_table,
    knot_table,
    length,
    locate_evenly,
    over,
    times,
    unit,
)
from .terms import FEATURES, KNOTS

MOST_BOUNCES = 8  # A step into a sharp corner is mirrored several times.
GLANCE = 0.05  # An animal that has hit a wall leaves it at about this angle, in radians.
GRID_POINTS = 384  # The grid of distances has so many points across, which resolves 0.3% of the tank.
CLEARANCE = 0.75  # Obstacles are thickened by this many cells, so that none can hide between grid points.


class World(NamedTuple):
    """The knots of the curves, the size of a zone, and the tank.

    Attributes
    ----------
    knots
        The `knot_table` of the features.
    radius
        The radius of a zone.
    reach
        How far the first search for neighbors goes. It holds the zone, and most animals' nearest neighbors.
    box
        The side of a periodic box, or 0.
    sides, circle_center, circle_radius
        The outer wall, which is convex. It is a circle if that has a radius, and otherwise has `Tank.sides`.
    obstacle_grid, grid_corner, grid_side
        The distance to the nearest obstacle on a square grid, by y and x. It is empty without obstacles.
    """

    knots: Floats
    radius: float
    reach: float
    box: float
    sides: Floats
    circle_center: complex
    circle_radius: float
    obstacle_grid: Floats
    grid_corner: complex
    grid_side: float


def make_world(knots: dict[str, Floats], radius: float, tank: Tank) -> World:
    # Stored rules lack the knots of newer features. They have no curves over those, so any knots will do.
    all_knots = np.array([knots.get(name, np.arange(KNOTS)) for name in FEATURES.names], float)
    grid, corner, side = _obstacle_grid(tank)
    return World(
        knots=knot_table(all_knots),
        radius=float(radius),
        reach=float(max(knots["distance"][-2], radius)),
        box=tank.box_side or 0.0,
        sides=kernel_array(tank.sides),
        circle_center=complex(*tank.center or ()),
        circle_radius=float(tank.radius or 0),
        obstacle_grid=grid,
        grid_corner=corner,
        grid_side=side,
    )


def _obstacle_grid(tank: Tank) -> tuple[Floats, complex, float]:
    if not tank.obstacles:
        return np.zeros((0, 0)), 0j, 0.0
    left, bottom, side = min(tank.x), min(tank.y), float(max(np.ptp(tank.x), np.ptp(tank.y)))
    ticks = np.linspace(0, side, GRID_POINTS)
    x, y = np.meshgrid(left + ticks, bottom + ticks)
    distance = tank.obstacle_distance(x.ravel(), y.ravel()).reshape(x.shape)
    return distance - CLEARANCE * ticks[1], complex(left, bottom), side


@inline_kernel
def nearest_wall(position: complex, world: World) -> tuple[float, complex]:
    """The distance to the outer wall, negative outside, and its inward normal. Both are 0 without a wall."""
    if world.circle_radius > 0:
        to_center = world.circle_center - position
        distance = length(to_center) + TINY
        return world.circle_radius - distance, over(to_center, distance)
    sides = world.sides
    if len(sides) == 0:
        return 0.0, 0j
    least, nearest = math.inf, 0
    for side in range(len(sides)):
        distance = dot(complex(sides[side, 0], sides[side, 1]), position) - sides[side, 2]
        nearest = side if distance < least else nearest
        least = min(least, distance)
    return least, complex(sides[nearest, 0], sides[nearest, 1])


@inner_kernel
def nearest_obstacle(position: complex, world: World) -> tuple[float, complex]:
    """The distance to the nearest obstacle, negative inside it, and the direction away from it.

    They are the value and the gradient of the bilinear interpolation of the grid, which must not be empty.
    """
    grid, share = world.obstacle_grid, over(position - world.grid_corner, world.grid_side)
    column = locate_evenly(clip(share.real, 0.0, 1.0), len(grid))
    row = locate_evenly(clip(share.imag, 0.0, 1.0), len(grid))
    gradient = complex(
        interpolate_table(grid, row, (column[0], 1.0)) - interpolate_table(grid, row, (column[0], 0.0)),
        interpolate_table(grid, (row[0], 1.0), column) - interpolate_table(grid, (row[0], 0.0), column),
    )
    return interpolate_table(grid, row, column), over(gradient, length(gradient) + TINY)


@inner_kernel
def bounce(position: complex, heading: complex, world: World) -> tuple[complex, complex]:
    """Mirror a position that lies beyond a wall in that wall, and turn the heading to glance off it."""
    for _ in range(MOST_BOUNCES):
        distance, normal = nearest_wall(position, world)
        if distance >= 0 and len(world.obstacle_grid):
            distance, normal = nearest_obstacle(position, world)
        if distance >= 0:
            break
        position -= times(2 * distance, normal)
        into_wall = min(dot(heading, normal), 0.0)
        heading += times(GLANCE - into_wall, normal)
        heading = over(heading, length(heading))
    return position, heading


@inner_kernel
def swim_among_obstacles(
    position: complex, heading: complex, distance: float, world: World
) -> tuple[complex, complex]:
    """Swim in pieces no longer than the way to the nearest obstacle, so that none is jumped over."""
    shortest_piece = 0.25 * world.grid_side / GRID_POINTS  # No obstacle on the grid is as thin as this.
    distance = min(distance, world.grid_side)
    while distance > 0:
        piece = min(distance, max(nearest_obstacle(position, world)[0], shortest_piece))
        position, heading = bounce(position + times(piece, heading), heading, world)
        distance -= piece
    return position, heading


@inner_kernel
def keep_on_same_side(position: complex, start: complex, world: World) -> complex:
    """Bring back a position that lies close to ``start``, but on the other side of a thin obstacle.

    The two sides of a thin obstacle face opposite ways. If the walls nearest to the two points do, the
    position is reached by swimming toward it from ``start``. That changes nothing if the way is free.
    """
    if dot(nearest_obstacle(position, world)[1], nearest_obstacle(start, world)[1]) >= 0:
        return position
    return swim_among_obstacles(start, unit(position - start), length(position - start), world)[0]
