"""Which tank a recording was made in: the one that --tank spells out, or the one that the positions fill.

*Places* are an array with a row of x and y for each position, in the order of time. A *stray* is a position
that a tracking error has put outside the tank. A wall is drawn around all the other positions.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Protocol

import numpy as np

from fishdata.array_types import Bools, Floats
from fishdata.errors import InputError, InsufficientDataError
from fishdata.motion.kinematics import link_rows, successive_rows
from fishdata.tracks.container import Recording, TrackInfo, Tracks, source_name
from fishdata.tracks.windows import sample_windows

from .tank import Tank
from .tank_obstacles import find_obstacles
from .tank_shapes import convex_hull, enclosing_circle, enclosing_rectangle, parse_tank, with_fewer_corners

SAMPLE_ROWS = 600_000  # The tank of a longer recording is found from windows that hold this many positions.
STRAY_FACTOR = 3  # A position is a stray if it lies this many times farther out than nine in ten.
# Nearer strays are found on a map of the visited cells. It has this range of cells across, and fewer the
# sparser the positions are. A cell must also span this quantile of the moves, or a trail would have gaps.
GRID_CELLS = 8, 64
FAST_MOVES = 0.999
LEAST_PATCH = 0.1  # A patch of visited cells that is smaller than this share of the largest holds strays.
# A hull that fills this share of a circle or rectangle is taken to be one. For comparison, a disc fills 0.79
# of its square, and a hexagon 0.83 of its disc.
WELL_FILLED = 0.87
# In a tank, one half of the time covers this share of the hull. A traveling group covers about 0.5.
REVISITED = 0.7
# A given tank that leaves out a larger share of the positions has the wrong place or unit.
MOST_OUTSIDE = 0.1


class TankSettings(Protocol):
    """What this module needs of `MeasureSettings`, which is built with its help and so cannot be imported."""

    @property
    def walls(self) -> tuple[Tank, ...]: ...

    @property
    def max_speed(self) -> float | None: ...


def tanks_of(recording: Recording, settings: TankSettings) -> tuple[Tank, ...]:
    """A tank per arena. It is that of --tank or --wall-margin, and otherwise what the positions suggest."""
    if settings.walls:
        return settings.walls
    windows = sample_windows(recording, SAMPLE_ROWS, min_frames=16)
    return find_walls([recording.window(*window) for window in windows], settings.max_speed, "auto")


def check_tank(tank: str | None, info: TrackInfo, *, wall_margin: float | None = None) -> None:
    """Refuse a --tank or --wall-margin that cannot be used, before any position is looked at."""
    choice = None if tank is None else parse_tank(tank)
    if info.box and (wall_margin or choice not in (None, "auto", "none")):
        flag = "--wall-margin" if wall_margin else "--tank"
        raise InputError(f"{flag}: a periodic box has no wall. Leave out {flag} or --box.")
    if wall_margin and choice == "none":
        raise InputError("--wall-margin needs a wall, and --tank says that there is none. Leave out one.")


def find_walls(
    sample: Sequence[Tracks], max_speed: float | None, tank: str | None = None, *, needed: bool = False
) -> tuple[Tank, ...]:
    """A tank per arena, from the positions that are at neither end of a jump.

    ``tank`` is the value of --tank. Without it, the outer wall is the plain hull of the positions. If a wall
    is ``needed``, finding none is an error.
    """
    choice, info = None if tank is None else parse_tank(tank), sample[0].info
    trusted = [tracks.take(~_touches_jump(tracks, max_speed)) for tracks in sample]
    places = np.concatenate([np.column_stack((tracks.x, tracks.y)) for tracks in trusted])
    arena = np.concatenate([np.zeros(len(t), np.int64) if t.arena is None else t.arena for t in trusted])
    arenas = np.unique(arena).tolist() or [0]
    if isinstance(choice, Tank):
        _require_inside(choice, places, len(arenas), info)
        return (replace(choice, arena=arenas[0]),)

    def find(own: Floats) -> Tank:
        if info.box:
            return Tank.box(info.box)
        if choice is None:
            found = find_obstacles(_plain_hull(own), own)
        else:
            found = find_tank(own[:, 0], own[:, 1], choice, stride=stride)
        if not found.has_wall and (needed or choice not in ("auto", "none")):
            spans_area = _plain_hull(own).has_wall
            cause = (
                "the group travels on, and meets none" if spans_area else "the positions do not span an area"
            )
            raise InsufficientDataError(
                f"{source_name(info)}: finding the wall: {cause}. Give its outline with --tank, or leave out "
                "--wall-margin and --tank."
            )
        return found

    stride = _long_stride(trusted[len(trusted) // 2]) if choice else 0.0
    return tuple(replace(find(places[arena == number]), arena=number) for number in arenas)


def find_tank(x: Floats, y: Floats, shape: str = "auto", *, stride: float = 0.0) -> Tank:
    """The smallest tank of that shape around all positions but the strays. They are in the order of time.

    With "auto" it is a circle or a rectangle if they fill one, open space if the group keeps reaching new
    ground, and otherwise their hull. Only "auto" finds obstacles. ``stride`` is how far apart two successive
    positions of a fast animal lie.
    """
    if shape == "none" or not len(x):
        return Tank(shape="none")
    places = _without_patches_apart(_without_far_strays(np.column_stack((x, y))), stride)
    hull = convex_hull(places)
    if not hull.has_wall:
        return hull
    if shape != "auto":
        enclosing = {"circle": enclosing_circle, "rectangle": enclosing_rectangle, "hull": with_fewer_corners}
        return enclosing[shape](hull)
    halves = [convex_hull(half) for half in np.array_split(places, 2)]
    if not any(half.has_wall and half.area > REVISITED * hull.area for half in halves):
        return Tank(shape="none")
    regular = min(enclosing_circle(hull), enclosing_rectangle(hull), key=lambda tank: tank.area)
    outer = regular if hull.area > WELL_FILLED * regular.area else with_fewer_corners(hull)
    return find_obstacles(outer, places)


def stray_distance(places: Floats) -> float:
    """The distance from the middle of the places beyond which a position is a stray."""
    return STRAY_FACTOR * float(np.quantile(_from_middle(places), 0.9))


def _from_middle(places: Floats) -> Floats:
    return reduce(np.hypot, (places - np.median(places, axis=0)).T)


def _without_far_strays(places: Floats) -> Floats:
    return places[_from_middle(places) <= stray_distance(places)]


def _plain_hull(places: Floats) -> Tank:
    return convex_hull(_without_far_strays(places) if len(places) else places)


def _without_patches_apart(places: Floats, stride: float) -> Floats:
    """Drop the small patches of positions that no trail joins to the rest.

    An animal leaves an unbroken trail, even to a corner that it visits once. A tracking error does not.
    """
    from scipy.ndimage import label

    cells = int(np.clip(np.sqrt(len(places)) / 3, *GRID_CELLS))  # That gives nine positions to a cell.
    width = max(np.ptp(places, axis=0).max() / cells, stride) or 1.0
    column, row = ((places - places.min(axis=0)) / width).astype(np.intp).T
    visited = np.zeros((cells + 1, cells + 1), np.bool_)
    visited[column, row] = True
    patches = label(visited, np.ones((3, 3)))[0]  # Cells that touch at a corner are joined too.
    sizes = np.bincount(patches[visited])
    return places[sizes[patches[column, row]] >= LEAST_PATCH * sizes.max()]


def _require_inside(tank: Tank, places: Floats, arenas: int, info: TrackInfo) -> None:
    """Refuse an outline of --tank that does not hold the recording."""
    if arenas > 1:
        raise InputError(
            f"{source_name(info)}: --tank gives one outline, and there are {arenas} arenas. Give only the "
            "shape, such as --tank circle, and a tank of that shape is found for each arena."
        )
    if (outside := np.mean(tank.distance(*places.T) < 0)) > MOST_OUTSIDE:
        (left, bottom), (right, top) = np.quantile(places, (0.001, 0.999), axis=0)
        raise InputError(
            f"{source_name(info)}: {outside:.0%} of the positions lie outside --tank. Give it in "
            f"{info.unit}, in which x runs from {left:.4g} to {right:.4g} and y from {bottom:.4g} to "
            f"{top:.4g}."
        )


def _touches_jump(tracks: Tracks, max_speed: float | None) -> Bools:
    """Whether each position is at the start or at the end of a move faster than ``max_speed``."""
    following, is_jump = link_rows(tracks, max_speed)
    is_jump[following[is_jump]] = True
    return is_jump


def _long_stride(tracks: Tracks) -> float:
    """How far apart two successive positions of a fast animal lie."""
    before, after = successive_rows(tracks)
    moves = np.hypot(tracks.x[after] - tracks.x[before], tracks.y[after] - tracks.y[before])
    return float(np.quantile(moves, FAST_MOVES)) if len(moves) else 0.0
