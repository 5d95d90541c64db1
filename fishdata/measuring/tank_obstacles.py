"""Find the islands and inner walls of a tank from where its animals never go.

The positions are counted on a map of square cells, and the empty *patches* of that map are candidates. An
empty patch is not always walled off, since the group may not have come by or may avoid it. So it counts as an
obstacle only if the animals kept passing along most of its *rim*, which is the band of cells around it.

The thresholds were set by trial, on zebrafish in a ring and on open tanks that must get no obstacle.
"""

from typing import Any

import numpy as np

from fishdata.array_types import Bools, Floats, Ints

from .tank import Tank
from .tank_shapes import circle_center

# The map is as fine as it can be with so many positions to a cell, within this range of cells across.
POSITIONS_PER_CELL = 9
FEWEST_CELLS, MOST_CELLS = 24, 128

# Tracking errors leave a few positions inside a wall. So a cell counts as empty if its density is below
# either of these shares: of the highest density nearby, or of the usual density.
EMPTY_BESIDE_PEAK, EMPTY_BESIDE_USUAL = 0.35, 0.04
THINNEST = 3  # A gap between the trails that is fewer cells wide may be chance.
SMALLEST = 0.005  # So may a patch with a smaller share of the tank's area.

RIM = 3  # The rim is this many cells wide.
# The time is cut into PERIODS. Three quarters of an obstacle's rim must be visited in FEWEST_VISITS of them.
# A group that circles an open tank a few times leaves an empty middle too, whose rim had up to 8 visits.
PERIODS, FEWEST_VISITS = 48, 9
# The density jumps at a wall, but fades slowly around a place that is only avoided. So the rim must have this
# share of the usual density, and the inside at most this share of the rim's.
LEAST_RIM_DENSITY, MOST_DENSITY_INSIDE = 0.3, 0.1

EDGE_ROWS = 100_000  # So many positions are enough to place the edge of an obstacle.
# An obstacle is taken for a disc if the two differ by less than this share of its area. A square and its disc
# differ by 0.18.
NEARLY_ROUND = 0.1


def find_obstacles(tank: Tank, places: Floats) -> Tank:
    """The convex ``tank`` with the obstacles that ``places`` show. Those are rows of x, y in time order."""
    from scipy import ndimage

    cells = min(int(np.sqrt(len(places) / POSITIONS_PER_CELL)), MOST_CELLS)
    if cells < FEWEST_CELLS or not tank.has_wall:
        return tank

    # The map is centered on the tank, so that a mirrored recording gets the mirrored map.
    corners = tank.corners
    width, size = np.ptp(corners, axis=0).max() / cells, cells + 2 * RIM
    origin = (corners.min(axis=0) + corners.max(axis=0) - size * width) / 2
    column, row = np.clip((places - origin) / width, 0, size - 1).astype(np.int64).T
    counts = np.bincount(column * size + row, minlength=size**2).reshape(size, size)
    centers = origin[:, None] + width * (np.indices(counts.shape).reshape(2, -1) + 0.5)
    is_off_wall = tank.distance(*centers).reshape(counts.shape) > width

    density = ndimage.gaussian_filter(counts.astype(float), 0.8)
    usual = float(np.median(density[counts > 0]))
    # A favorite spot must not make the ordinary cells around it look empty, so the peak is capped.
    nearby_peak = np.minimum(ndimage.maximum_filter(density, 2 * RIM + 1), 2 * usual)
    is_empty = density < np.maximum(EMPTY_BESIDE_PEAK * nearby_peak, EMPTY_BESIDE_USUAL * usual)
    # The strip along the outer wall is left out, since it would join all the patches that touch it.
    is_wide = ndimage.binary_opening(is_empty & is_off_wall, np.ones((THINNEST, THINNEST)))
    patches = ndimage.label(is_wide)[0]
    large = np.flatnonzero(np.bincount(patches[is_wide]) * width**2 >= SMALLEST * tank.area)
    if not len(large):
        return tank

    visits, outlines = _count_visits(column, row, size), []
    for patch in large:
        inside = ndimage.binary_fill_holes(patches == patch)
        widened = ndimage.binary_dilation(inside, iterations=RIM)
        rim = widened & ~inside & is_off_wall
        if (
            rim.any()
            and np.quantile(visits[rim], 0.25) >= FEWEST_VISITS
            and np.median(counts[rim]) >= LEAST_RIM_DENSITY * usual
            and counts[inside].mean() <= MOST_DENSITY_INSIDE * counts[rim].mean()
        ):
            up_to_wall = widened & is_empty & ~is_off_wall  # A partition must close against the outer wall.
            outlines += _outlines(inside | up_to_wall, origin, width)
    sample = places[:: 1 + len(places) // EDGE_ROWS]
    fitted = [_fit_edge(outline, sample, width) for outline in outlines]
    return tank.with_obstacles([each for each in fitted if each.geom_type == "Polygon" and each.area])


def _count_visits(column: Ints, row: Ints, size: int) -> Ints:
    """For each cell, the number of periods in which some animal came within two cells of it."""
    from scipy.ndimage import maximum_filter

    visited = np.zeros((PERIODS, size, size), np.bool_)
    visited[np.arange(len(row)) * PERIODS // len(row), column, row] = True
    return maximum_filter(visited, (1, 5, 5)).sum(axis=0)


def _outlines(inside: Bools, origin: Floats, width: float) -> list[Any]:
    """Shapely polygons around the cells that are ``inside``, without the staircase of their edges."""
    import shapely

    # Each unbroken run of cells in a column becomes one rectangle.
    changes = np.diff(inside.astype(np.int8), axis=1, prepend=0, append=0)
    (column, first), stop = np.nonzero(changes > 0), np.nonzero(changes < 0)[1]
    cells = shapely.union_all(shapely.box(column, first, column + 1, stop))
    # Growing, shrinking and growing again by a cell's diagonal rounds off the inner and the outer corners.
    for distance in (1.4, -2.8, 1.4):
        cells = cells.buffer(distance, quad_segs=3)
    placed = shapely.transform(cells.simplify(0.4), lambda corners: origin + width * corners)
    return [_disc_if_round(part) for part in shapely.get_parts(placed) if not part.is_empty]


def _disc_if_round(polygon: Any) -> Any:
    """The disc that fits a polygon, if it is nearly round, or else the polygon.

    Where few animals pass, a round island comes out with bulges. So the circle is fitted again and again,
    each time to the 70% of the edge that lies closest to it.
    """
    import shapely

    along = shapely.line_interpolate_point(polygon.exterior, np.arange(200) / 200, normalized=True)
    edge = kept = shapely.get_coordinates(along)
    for _ in range(3):
        center = circle_center(kept)
        radii = np.hypot(*(edge - center).T)
        departure = np.abs(radii - np.median(radii))
        kept = edge[departure <= np.quantile(departure, 0.7)]
    disc = shapely.Point(center).buffer(np.median(radii))
    return disc if polygon.symmetric_difference(disc).area < NEARLY_ROUND * polygon.area else polygon


def _fit_edge(polygon: Any, places: Floats, width: float) -> Any:
    """Grow or shrink an outline to where the positions set in. The map shows that only to about a cell."""
    distance = Tank().with_obstacles([polygon]).obstacle_distance(*places.T)
    counts, edges = np.histogram(distance, width * np.linspace(-1, 2, 13))
    offset = edges[np.argmax(counts >= EMPTY_BESIDE_PEAK * counts.max())]
    return polygon.buffer(offset, join_style="mitre")
