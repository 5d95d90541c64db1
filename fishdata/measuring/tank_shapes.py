"""The outline of a tank: the smallest of each shape around some points, or the one that --tank spells out.

*Places* and *corners* are arrays with a row of x and y for each point.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.options.declaration import nearest

from .tank import Tank

SHAPES = ("auto", "circle", "rectangle", "hull", "none")
MOST_CORNERS = 24  # A simulation visits each side at every step, and 24 sides follow a circle to within 1%.
MANY_PLACES = 5000  # With more, it pays to drop the inner ones before the hull is taken.
SLIVER = 1e-12  # A hull with less area than this times its squared perimeter is a line, up to rounding.
LARGEST_NUMBER = 1e100  # The square of a much larger coordinate would overflow.

_MINUS_BEFORE_OUTLINE = re.compile(r"-\s*(?=[a-z]+\s*:)")  # Any other minus is the sign of a number.


def convex_hull(places: Floats) -> Tank:
    """The convex hull, or open space if the places do not span an area."""
    import shapely

    if len(places) > MANY_PLACES:
        # No corner lies inside a circle that fits in the hull of a sample, so the places there are dropped.
        inner = shapely.linestrings(places[::50]).convex_hull
        radius = 0.99 * inner.boundary.distance(inner.centroid) if inner.area else 0.0
        places = places[np.hypot(*(places - shapely.get_coordinates(inner.centroid)).T) >= radius]
    # One line through all the places is much quicker to build than an object for each.
    hull = shapely.linestrings(places).convex_hull if len(places) > 2 else shapely.Polygon()
    if not hull.area > SLIVER * hull.length**2:
        return Tank(shape="none")
    corners = shapely.get_coordinates(hull)[:-1]
    return Tank.polygon(corners if hull.exterior.is_ccw else corners[::-1])


def circle_center(places: Floats) -> Floats:
    """The center c of the circle that fits best.

    On a circle |p|² = 2 c·p + constant. That is linear in c, so least squares solves it (Kåsa's method).
    """
    # Centering the points and scaling the constant keep the equations well conditioned.
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    arms = places - middle
    terms = np.column_stack((2 * arms, np.full(len(arms), np.ptp(arms))))
    return middle + np.linalg.lstsq(terms, (arms**2).sum(axis=1), rcond=None)[0][:2]


def enclosing_circle(hull: Tank) -> Tank:
    """The smaller of two circles around the hull: about the middle of its extent, or its best-fit center."""
    corners = hull.corners
    centers = (corners.min(axis=0) + corners.max(axis=0)) / 2, circle_center(corners)
    circles = (Tank.circle(x, y, np.hypot(*(corners - (x, y)).T).max()) for x, y in centers)
    return min(circles, key=lambda circle: circle.area)


def enclosing_rectangle(hull: Tank) -> Tank:
    """The rectangle of least area, at any angle. One of its sides always lies along a side of the hull."""
    corners = hull.corners
    rotations = [np.array([[ny, nx], [-nx, ny]]) for nx, ny, _ in hull.sides]
    rotation = min(rotations, key=lambda rotation: np.ptp(corners @ rotation, axis=0).prod())
    upright = corners @ rotation
    (left, bottom), (right, top) = upright.min(axis=0), upright.max(axis=0)
    rectangle = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Tank.polygon(rectangle @ rotation.T, "rectangle")


def with_fewer_corners(hull: Tank) -> Tank:
    """A polygon of at most `MOST_CORNERS` around the hull.

    One side after another is dropped, by extending the two beside it until they meet. It is always the side
    for which that adds the least area.
    """

    def cross(first: np.ndarray, second: np.ndarray) -> Floats:
        return (first.conj() * second).imag

    corners = hull.corners @ [1, 1j]
    while len(corners) > MOST_CORNERS:
        side = np.roll(corners, -1) - corners
        before, after = np.roll(side, 1), np.roll(side, -1)
        bend = cross(before, after)  # Where this is not positive, the two sides never meet.
        extension = before * (cross(side, after) / np.where(bend > 0, bend, np.nan))
        dropped = int(np.nanargmin(cross(extension, side)))
        corners[dropped] += extension[dropped]
        corners = np.delete(corners, (dropped + 1) % len(corners))
    return Tank.polygon(np.column_stack((corners.real, corners.imag)))


def parse_tank(text: str) -> Tank | str:
    """The tank that a value of --tank spells out, or the name of the shape to look for."""
    lowered = str(text).lower().strip()
    if lowered in SHAPES and isinstance(text, str):
        return lowered
    try:
        outer, *islands = map(_parse_outline, _MINUS_BEFORE_OUTLINE.split(lowered))
        return _less_islands(outer, islands) if islands else outer
    except ValueError as problem:
        meant = None if ":" in lowered else nearest(lowered, SHAPES)
        hint = f"Did you mean {meant!r}?" if meant else problem
        raise InputError(
            f"--tank cannot be {text!r}. {hint} Give {', '.join(SHAPES)}, or an outline: circle:X,Y,R, "
            "ring:X,Y,R1,R2, rectangle:X1,Y1,X2,Y2 (opposite corners) or polygon:X1,Y1,X2,Y2,X3,Y3,... (in "
            "order). Subtract each island with a minus sign, as in rectangle:0,0,40,30-circle:20,15,5"
        ) from None


def _parse_outline(text: str) -> Tank:
    """One outline of --tank. If the text is none, a ValueError says why."""
    name, _, rest = (part.strip() for part in text.partition(":"))
    try:
        numbers = np.array([float(number) for number in rest.split(",")])
    except ValueError:
        raise ValueError("An outline needs numbers after its name.") from None
    if not (np.abs(numbers) < LARGEST_NUMBER).all():
        raise ValueError("Its numbers must be finite.")

    count = len(numbers)
    if name == "circle" and count == 3 and numbers[2] > 0:
        return Tank.circle(*numbers)
    if name == "ring" and count == 4 and numbers[2:].min() > 0:
        inner, outer = (Tank.circle(numbers[0], numbers[1], radius) for radius in sorted(numbers[2:]))
        return _less_islands(outer, [inner])
    if name == "rectangle" and count == 4:
        corners = np.array([(x, y) for x in numbers[0::2] for y in numbers[1::2]])
        return replace(_polygon(corners), shape="rectangle")
    if name == "polygon" and count % 2 == 0:
        return _polygon(numbers.reshape(-1, 2))
    raise ValueError("The numbers do not suit the name before them.")


def _polygon(corners: Floats) -> Tank:
    """The hull of the corners. If the polygon is not convex, the parts that it leaves out are obstacles."""
    hull = convex_hull(corners)
    if not hull.has_wall:
        raise ValueError("It has no area.")
    if hull.distance(*corners.T).max() <= 1e-6 * np.sqrt(hull.area):  # No corner points inward.
        return hull
    import shapely

    polygon = shapely.Polygon(corners)
    if not polygon.is_valid:
        raise ValueError("Its sides cross.")
    return hull.with_obstacles(_polygons_of(hull.region.difference(polygon)))


def _less_islands(outer: Tank, islands: Sequence[Tank]) -> Tank:
    polygons = [polygon for island in islands for polygon in _polygons_of(island.region)]
    if any(polygon.interiors or not polygon.intersects(outer.region) for polygon in polygons):
        raise ValueError("An island has a hole, or lies outside the tank.")
    tank = outer.with_obstacles(polygons)
    if not tank.area > 0:
        raise ValueError("No room is left for the animals.")
    return tank


def _polygons_of(geometry: Any) -> list[Any]:
    """The parts of a Shapely geometry, without the slivers that rounding leaves."""
    import shapely

    return [part for part in shapely.get_parts(geometry) if part.area > 1e-9 * geometry.area]
