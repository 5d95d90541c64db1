"""The tank that holds the animals, and how far each of them is from its walls.

A tank is a convex outer wall, less any *obstacles* inside it. An obstacle is an island, as in a ring, or a
part of the convex outline that is walled off, as in an L or a maze. `tank_finding` chooses a recording's
tank.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishdata.array_types import Bools, Floats
from fishdata.compute.jit import bare_kernel, kernel_array
from fishdata.motion.groups import Positions

CIRCLE_CORNERS = 72  # A circle that is drawn with so many corners looks round.

Corners = tuple[tuple[float, float], ...]
"""The x and y of each corner of a polygon."""


@dataclass(frozen=True, repr=False)
class Tank:
    """A convex outer wall in the plane of x and y, less any obstacles inside it.

    Attributes
    ----------
    arena
        The arena whose tank it is, or 0 in a recording without arenas.
    x, y
        The corners of the outer wall, counterclockwise. Open space has none.
    shape
        "hull", "circle", "rectangle", "box" for a periodic box, or "none" for open space.
    center, radius
        These define a circle. Its corners serve only to draw it.
    obstacles
        The corners of each obstacle.
    """

    arena: int = 0
    x: tuple[float, ...] = ()
    y: tuple[float, ...] = ()
    shape: str = "hull"
    center: tuple[float, float] | None = None
    radius: float | None = None
    obstacles: tuple[Corners, ...] = ()

    def __repr__(self) -> str:
        size = f"center={self.center}, radius={self.radius}" if self.center else f"{len(self.x)} corners"
        obstacles = f", obstacles={len(self.obstacles)}" if self.obstacles else ""
        return f"Tank({self.shape!r}, {size}{obstacles})"

    @classmethod
    def circle(cls, x: float, y: float, radius: float) -> Tank:
        angles = np.linspace(0, 2 * np.pi, CIRCLE_CORNERS, endpoint=False)
        corners = np.column_stack((x + radius * np.cos(angles), y + radius * np.sin(angles)))
        return replace(cls.polygon(corners, "circle"), center=(float(x), float(y)), radius=float(radius))

    @classmethod
    def polygon(cls, corners: Floats, shape: str = "hull") -> Tank:
        """``corners`` has a row of x and y for each corner, counterclockwise."""
        x, y = corners.T.tolist()
        return cls(0, tuple(x), tuple(y), shape)

    @classmethod
    def box(cls, side: float) -> Tank:
        return cls.polygon(side * np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]]), "box")

    @property
    def corners(self) -> Floats:
        """A row of x and y for each corner of the outer wall."""
        return np.column_stack((self.x, self.y))

    @property
    def has_wall(self) -> bool:
        return self.shape not in ("box", "none")

    @property
    def box_side(self) -> float | None:
        """The side of a periodic box, or None for any other tank."""
        return float(self.x[2]) if self.shape == "box" else None

    @property
    def region(self) -> Any:
        """Where the animals can be, as a Shapely geometry."""
        import shapely

        obstacles = [shapely.make_valid(shapely.Polygon(corners)) for corners in self.obstacles]
        outer = shapely.make_valid(shapely.Polygon(self.corners))
        return outer.difference(shapely.union_all(obstacles))

    @property
    def outline(self) -> tuple[Floats, Floats]:
        """The x and y of the walls as closed lines, for drawing. NaN separates one line from the next."""
        if not self.obstacles:
            return self._closed_outer_wall
        import shapely

        rings = shapely.get_rings(shapely.get_parts(self.region))
        x, y = np.concatenate([[*ring.coords, (np.nan, np.nan)] for ring in rings])[:-1].T
        return x, y

    @property
    def _closed_outer_wall(self) -> tuple[Floats, Floats]:
        return np.array(self.x + self.x[:1]), np.array(self.y + self.y[:1])

    @property
    def area(self) -> float:
        if self.obstacles:
            return float(self.region.area)
        if self.radius is not None:
            return math.pi * self.radius**2
        if not self.x:
            return math.inf
        # This is the shoelace formula. Measuring from one corner keeps it precise far from the origin.
        x, y = (values - values[0] for values in self._closed_outer_wall)
        return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2

    @property
    def sides(self) -> Floats:
        """A row for each straight side of the outer wall, with its inward normal (nx, ny) and an offset.

        The distance from that side to a point inside is nx × x + ny × y − offset.
        """
        if not self.has_wall or self.radius is not None:
            return np.empty((0, 3))
        x, y = self._closed_outer_wall
        nx, ny = np.array([-np.diff(y), np.diff(x)]) / np.hypot(np.diff(x), np.diff(y))
        return np.column_stack((nx, ny, nx * x[:-1] + ny * y[:-1]))

    def with_obstacles(self, polygons: Sequence[Any]) -> Tank:
        """The same tank with these Shapely polygons as further obstacles."""
        added = tuple(tuple(polygon.exterior.coords[:-1]) for polygon in polygons)
        return replace(self, obstacles=self.obstacles + added)

    def scaled(self, factor: float) -> Tank:
        """The same tank in another unit of length."""
        return replace(
            self,
            x=tuple(x * factor for x in self.x),
            y=tuple(y * factor for y in self.y),
            center=self.center and (self.center[0] * factor, self.center[1] * factor),
            radius=self.radius and self.radius * factor,
            obstacles=tuple(tuple((x * factor, y * factor) for x, y in each) for each in self.obstacles),
        )

    def distance(self, x: Floats, y: Floats) -> Floats:
        """The distance from each point to the nearest wall: negative beyond it, and infinite without one."""
        distance = self.obstacle_distance(x, y)
        if self.center and self.radius:
            return np.minimum(distance, self.radius - np.hypot(x - self.center[0], y - self.center[1]))
        if self.has_wall:
            _measure_convex_wall(kernel_array(x), kernel_array(y), kernel_array(self.corners), distance)
        return distance

    def obstacle_distance(self, x: Floats, y: Floats) -> Floats:
        """The distance from each point to the nearest obstacle: negative inside, and infinite without one."""
        distance = np.full(len(x), np.inf)
        for corners in self.obstacles:
            squared, sign = np.full(len(x), np.inf), np.ones(len(x))
            _measure_polygon(kernel_array(x), kernel_array(y), kernel_array(corners), squared, sign)
            distance = np.minimum(distance, sign * np.sqrt(squared))
        return distance


def wall_distance(rows: Positions, tanks: Sequence[Tank]) -> Floats:
    """The distance from each row to the wall of its arena's tank, as `Tank.distance` gives it."""
    x, y = rows.coordinates[:2]
    distance = np.full(len(x), np.inf)
    for tank in tanks:
        own = slice(None) if rows.arena is None else rows.arena == tank.arena
        distance[own] = tank.distance(x[own], y[own])
    return distance


def near_wall(rows: Positions, tanks: Sequence[Tank], margin: float) -> Bools:
    """Whether each row is closer than ``margin`` to the wall, or outside it."""
    return wall_distance(rows, tanks) < margin


@bare_kernel
def _measure_convex_wall(x: Floats, y: Floats, corners: Floats, distance: Floats) -> None:
    """Lower ``distance`` to each point's distance from the nearest side, which is negative outside."""
    for corner in range(len(corners)):
        x0, y0 = corners[corner - 1, 0], corners[corner - 1, 1]
        dx, dy = corners[corner, 0] - x0, corners[corner, 1] - y0
        length = math.sqrt(dx * dx + dy * dy)
        inward_x, inward_y = -dy / length, dx / length
        for row in range(len(x)):
            to_side = (x[row] - x0) * inward_x + (y[row] - y0) * inward_y
            distance[row] = to_side if to_side < distance[row] else distance[row]  # `min` compiles slowly.


@bare_kernel
def _measure_polygon(x: Floats, y: Floats, corners: Floats, squared: Floats, sign: Floats) -> None:
    """Lower ``squared`` to the squared distance from the polygon's edge, and flip ``sign`` inside it.

    A point is inside if a ray from it to the right crosses an odd number of sides. This is many times faster
    than Shapely, which needs an object for each point.
    """
    for corner in range(len(corners)):
        x0, y0 = corners[corner - 1, 0], corners[corner - 1, 1]
        x1, y1 = corners[corner, 0], corners[corner, 1]
        dx, dy = x1 - x0, y1 - y0
        per_squared_length = 1 / (dx * dx + dy * dy + 1e-300)
        for row in range(len(x)):
            px, py = x[row] - x0, y[row] - y0
            # The nearest point of the side lies this share of the way along it.
            along = (px * dx + py * dy) * per_squared_length
            along = 0.0 if along < 0 else 1.0 if along > 1 else along
            to_side = (px - along * dx) ** 2 + (py - along * dy) ** 2
            squared[row] = to_side if to_side < squared[row] else squared[row]
            crosses = ((y0 > y[row]) != (y1 > y[row])) & ((dx * py - dy * px) * dy > 0)
            sign[row] = -sign[row] if crosses else sign[row]
