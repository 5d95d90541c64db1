"""Choose the positions, velocities and headings among the columns that are named as an x and a y.

A table may have several such *pairs*: body parts, the corners of a box, one position in two units, or
*landmarks*, which here means any point that is not an animal, such as a feeder or the mean of the school.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import BODY_WORDS, METERS, Pair, axis_twins, name_pattern
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.pose import CENTERS, CENTROID
from fishdata.readers.columns.table_sample import TableSample
from fishdata.readers.filetypes.source import listing
from fishdata.readers.refusal import Refusal

_CORNER_WORDS = frozenset({"min", "max", "1", "2"})
_LANDMARK = re.compile(
    r"((mean|avg|average|median|centroid|center|centre|com|group|school|shoal|flock|swarm|arena|tank) ?)+|"
    r"(food|feeder|corner|landmark|shelter|stimulus|wall)( \w+)?"
)
_FEWEST_ROWS = 20  # In fewer rows, columns may be constant or agree by chance.
_MOSTLY = 0.8  # This leaves room for the last row of each track, which nothing follows.
# A map projection is nearly linear, so a linear fit to the degrees misses each step by far less than this.
_LARGEST_MISFIT = 0.3
_UNIT_LENGTH = 0.01  # Rounding changes the length of a unit vector by less than this.


def set_landmarks_aside(columns: Columns) -> dict[str, str]:
    """Remove the landmarks from ``columns.positions``. Return a description of them for the user."""
    pairs = columns.positions
    landmarks = [pair for pair in pairs if _LANDMARK.fullmatch(" ".join(pair.words))]
    if len(pairs) - len(landmarks) < 2:  # Without a group beside it, a "center" may be that of one body.
        landmarks = []
    landmarks += _constant_pairs(columns, [pair for pair in pairs if pair not in landmarks])
    columns.positions = [pair for pair in pairs if pair not in landmarks]
    names = listing([pair.stem or columns.names[pair.x] for pair in landmarks])
    return {"left out": f"not individuals: {names}"} if landmarks else {}


def _sample_of(columns: Columns, pairs: list[Pair]) -> TableSample:
    return TableSample(columns.table, [place for pair in pairs for place in (pair.x, pair.y)])


def _constant_pairs(columns: Columns, pairs: list[Pair]) -> list[Pair]:
    """Find the pairs that never change. An animal may rest, so they must be named unlike those that move."""
    patterns = {pair: name_pattern(pair.stem) for pair in pairs}
    kinds = set(patterns.values())
    if len(kinds) < 2 or kinds == {"", "#"}:  # pandas renames x, x, x to x, x.1, x.2, which are all alike.
        return []
    sample = _sample_of(columns, pairs)
    moving = {
        patterns[pair] for pair in pairs if not (sample.is_constant(pair.x) and sample.is_constant(pair.y))
    }
    is_clear = len(moving) == 1 and len(sample) >= _FEWEST_ROWS
    return [pair for pair in pairs if patterns[pair] not in moving] if is_clear else []


def chosen_points(columns: Columns, confidence: int | None) -> dict[str, Point]:
    """Return the points that the user names, or the longitude and latitude, if there are any.

    Several columns for each axis, such as the edges of a box, become several points, whose mean is taken.
    """
    chosen = columns.degrees() or columns.pair("x", "y")
    if chosen is None:
        return {}
    xs, ys = (columns.lists.get(axis) or [place] for axis, place in zip("xy", chosen, strict=True))
    if len(xs) != len(ys):
        raise InputError(f"{columns.table.where}: --columns must name as many columns for x as for y.")
    if len(xs) > 1:
        return {columns.spelled(x, y): Point(x, y, None, confidence) for x, y in zip(xs, ys, strict=True)}
    z = next((z for x, y, z in axis_twins(columns.names) if (x, y) == chosen), None)
    return {"": Point(*chosen, None if z in columns.taken else z, confidence)}


def find_points(columns: Columns, confidence: int | None) -> dict[str, Point]:
    """Return the points of a long table by their names. Refuse the table if it is unclear which to follow."""
    pairs = _in_one_unit(columns)
    if len(pairs) == 1:
        return {" ".join(pairs[0].words): Point(pairs[0].x, pairs[0].y, pairs[0].z, confidence)}
    points = {}
    for pair in pairs:
        own_confidence = columns.beside(pair, "confidence")
        score = confidence if own_confidence is None else own_confidence
        points[pair.stem if pair.words else ""] = Point(pair.x, pair.y, pair.z, score)
    # Several pairs are read without asking if they make a pose, or if they are the two ends of each step.
    if len(points) == len(pairs):  # No two pairs have the same name.
        has_center = "" in points or any(name.lower() in CENTERS for name in points)
        if has_center or columns.options.body_part or _are_body_parts(columns, pairs):
            return points
        if are_ends_of_steps(columns, pairs):
            start = next(iter(points))
            return {start: points[start]}
    each_pair = [{"columns": {"x": columns.spelled(pair.x), "y": columns.spelled(pair.y)}} for pair in pairs]
    their_mean = [{"body_part": CENTROID}]
    are_corners = len(pairs) == 2 and all(_CORNER_WORDS.intersection(pair.words) for pair in pairs)
    raise Refusal(
        f"{columns.table.where}: several columns could be x: {listing([columns.names[p.x] for p in pairs])}.",
        their_mean if are_corners else each_pair + their_mean,
        "Name the x and the y that you mean with --columns.",
    )


def _are_body_parts(columns: Columns, pairs: list[Pair]) -> bool:
    """Tell whether the pairs are the parts of a pose. That is tested by their motion afterwards."""
    if all(BODY_WORDS & set(pair.words) or columns.beside(pair, "confidence") is not None for pair in pairs):
        return True
    # Among several known parts, the other pairs are parts too.
    known = sum(any(word.startswith(tuple(BODY_WORDS)) for word in pair.words) for pair in pairs)
    return known >= max(3, len(pairs) / 2)


def are_ends_of_steps(columns: Columns, pairs: list[Pair], *, in_order: bool = False) -> bool:
    """Tell whether two pairs are the start and the end of a step, so that each end starts another row.

    With ``in_order``, that must be the next row.
    """
    if len(pairs) != 2:
        return False
    values = _sample_of(columns, pairs).values
    starts, ends = (values[pair.x] + 1j * values[pair.y] for pair in pairs)
    is_continued = ends == np.roll(starts, -1) if in_order else np.isin(ends, starts)
    moved = np.abs(ends - starts) > 0
    return bool(moved.sum() >= _FEWEST_ROWS and is_continued[moved].mean() > _MOSTLY)


def _in_one_unit(columns: Columns) -> list[Pair]:
    """If positions are given both in pixels and calibrated, take the latter, unless --scale is given."""
    calibrated = [pair for pair in columns.positions if pair.unit in METERS]
    pixels = [pair for pair in columns.positions if pair.unit not in METERS]
    if {pair.words for pair in calibrated} & {pair.words for pair in pixels}:
        return pixels if columns.options.scale else calibrated
    return columns.positions


def unused_degrees(columns: Columns, plan: Plan) -> Iterator[Notice]:
    """Warn if x and y do not follow the longitude and latitude, as they may be a collar's accelerometer."""
    degrees = columns.candidates("lon")[:1] + columns.candidates("lat")[:1]
    if len(degrees) < 2 or columns.degrees() or "x" in columns.given:
        return
    point = plan.points[0]
    places = [*degrees, point.x, point.y]
    values = TableSample(columns.table, places).values
    rows = np.column_stack([values[place] for place in places])
    in_degrees, in_plane = np.hsplit(np.diff(rows[np.isfinite(rows).all(axis=1)], axis=0), 2)
    if in_degrees.any(axis=1).sum() <= len(rows) / 2:
        return  # Degrees that seldom change give the place of a camera, and not of an animal.
    # The steps in x and y are regressed on the steps in degrees.
    misfit = in_plane - in_degrees @ np.linalg.lstsq(in_degrees, in_plane, rcond=None)[0]
    if np.median(np.abs(misfit)) > _LARGEST_MISFIT * np.median(np.abs(in_plane)):
        lon, lat = map(columns.spelled, degrees)
        yield Notice(
            "columns-guessed",
            f"Column {columns.names[point.x]!r} was read as x, but it does not follow the table's longitude "
            f"and latitude. If those are the positions, give --columns lon={lon},lat={lat}",
        )


def with_motion(columns: Columns, body: Body) -> Body:
    """Add the columns of a long table that give the velocity and the heading.

    The components of the velocity are preferred, unless the user names a speed. A speed needs a heading.
    """
    # The velocity may share a word with the position, as VXSplined does with XSplined.
    own_words = columns.positions[0].words if len(columns.positions) == 1 else ()
    velocity = columns.pair("vx", "vy") or columns.velocity_of(()) or columns.velocity_of(own_words)
    if velocity and (vz := columns.role("vz", "vz")) is not None:
        velocity = (*velocity[:2], vz)
    speed = columns.role("speed") if "speed" in columns.given or not velocity else None

    headings = columns.candidates("heading")
    facing = tuple(headings) if "heading" in columns.given and len(headings) > 1 else None
    speed_needs_heading = speed is not None and columns.options.wants_velocity
    if not headings and (speed_needs_heading or (columns.options.wants_heading and not velocity)):
        facing = _unit_vector(columns)
    speed = speed if headings or facing else None
    return replace(body, velocity=velocity, heading=columns.role("heading"), speed=speed, facing=facing)


def _unit_vector(columns: Columns) -> tuple[int, int] | None:
    """Find two columns, such as hx and hy, whose squares add up to 1."""
    for x, y, _ in axis_twins(columns.names):
        sizes = np.hypot(*columns.table.first_rows({x: "number", y: "number"}).values())
        if (sizes > 0).any() and abs(np.quantile(sizes[sizes > 0], [0.25, 0.75]) - 1).max() < _UNIT_LENGTH:
            return x, y
    return None
