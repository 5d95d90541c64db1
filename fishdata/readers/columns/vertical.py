"""Find a table's vertical column, under whatever name it has, and bring the axes to one unit.

The column is read even in two dimensions, so that the user can be warned if leaving it out matters.
"""

from dataclasses import replace
from functools import lru_cache

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import METERS, role_columns, split_unit, words_of
from fishdata.readers.filetypes.source import Source

from .column_plan import Plan, Point
from .frame_times import column_unit
from .lookup import Columns
from .raw_rows import Chunk, Reading

# These words name a vertical position, the likeliest first. GPX files say "ele".
_VERTICAL = tuple(words_of("z zpos zcoord depth altitude alt elevation elev ele height vertical"))
# These words may stand beside those, as in Movebank's height-above-ellipsoid. Any other, as in water_depth
# or depth_error, shows that the column is something else.
_QUALIFIERS = frozenset(
    words_of(
        "above ellipsoid msl asl agl mean sea level ground gps barometric baro pressure meters metres "
        "pos position coord coordinate location raw smooth smoothed filtered corrected est estimated "
        "dive diving flight flying swim swimming"
    )
)
# These say whose position it is, which matters only if a row has several.
_OWNERS = frozenset(words_of("animal fish bird tag centroid center centre"))
_X_WORDS = ("x", "xpos", "xcoord", "lon", "long", "lng", "longitude")
_ROWS_TO_CHECK = 1_000_000  # A column must hold numbers in this many rows before it is taken for z.


def with_vertical(source: Source, plan: Plan) -> Plan:
    """Give a z to the points that have none, if a free column has the name of one."""
    vertical_places = _vertical_places(tuple(source.need_table().header.names))
    is_settled = "z" in source.options.roles or any(point.z is not None for point in plan.points)
    if is_settled or not vertical_places:
        return plan
    columns = Columns(source)
    used = {*columns.taken, *plan.extra, *plan.arenas, plan.id, *(pair.z for pair in columns.pairs)}
    # The candidates are kept by their stem, which says whose they are, as "fish 1" does in fish1_depth.
    candidates: dict[tuple[str, ...], int] = {}
    for place in vertical_places:
        if place not in used:
            candidates.setdefault(_stem(columns.names[place], _VERTICAL), place)

    # In a long table, a column that names no particular individual belongs to every point.
    unowned = [place for stem, place in candidates.items() if _OWNERS.issuperset(stem)]
    common = unowned[0] if unowned and len(plan.bodies) == 1 else None

    def with_z(point: Point) -> Point:
        return replace(point, z=candidates.get(_stem(columns.names[point.x], _X_WORDS), common))

    bodies = [
        replace(body, points={name: with_z(point) for name, point in body.points.items()})
        for body in plan.bodies
    ]
    changed = replace(plan, bodies=bodies)
    places = {point.z for point in changed.points if point.z is not None}
    return changed if places and _hold_numbers(columns, places) else plan


@lru_cache(16)  # The files of a folder share their header.
def _vertical_places(names: tuple[str, ...]) -> list[int]:
    """List the columns that have a vertical word in their names, the likeliest first."""
    words = [set(words_of(name)) for name in names]
    # The height of a bounding box or an image has a width beside it, and that of a body a length.
    has_width = any(own & {"w", "width"} or own == {"length"} for own in words)
    return [
        place
        for word in _VERTICAL
        for place, own in enumerate(words)
        if word in own and not (word == "height" and has_width and "above" not in own)
    ]


def _stem(name: str, axis_words: tuple[str, ...]) -> tuple[str, ...]:
    """Return the words of a name that are left without its unit, its axis and any qualifier."""
    words = words_of(split_unit(name)[0])
    return tuple(word for word in words if word not in axis_words and word not in _QUALIFIERS)


def _hold_numbers(columns: Columns, places: set[int]) -> bool:
    """Tell whether the columns hold numbers, since a depth may also be a label such as "shallow"."""
    try:
        columns.table.first_rows(dict.fromkeys(places, "number"), _ROWS_TO_CHECK)
    except InputError:
        return False
    return True


def in_unit_of_x(source: Source, reading: Reading, roles: dict[str, list[int]]) -> Reading:
    """Convert a y or z whose header states another unit of length than that of x."""
    table, options = source.need_table(), source.options
    units = {axis: column_unit(table, roles[axis][0]) for axis in "xyz" if axis in roles}
    is_longitude = "lon" in options.roles or role_columns([table.header.names[roles["x"][0]]], "lon")
    plane = "m" if is_longitude else units["x"]  # Degrees are projected to metres later.
    if plane not in METERS:
        if units.get("z") not in METERS or options.dimensions == 2 or options.axis_scales:
            return reading
        message = (
            f"z is in {units['z']}, and x and y are in {plane or 'no stated unit'}, but all three were used "
            "as if they had one unit. Give a scale for each axis, as in --scale 0.01,0.01,1."
        )
        return reading.with_notices(Notice("unit-conflict", message))
    factors = {
        axis: METERS[unit] / METERS[plane] for axis, unit in units.items() if unit in METERS.keys() - {plane}
    }

    def converted(chunk: Chunk) -> Chunk:
        return replace(chunk, **{axis: getattr(chunk, axis) * factor for axis, factor in factors.items()})

    return reading.with_each_chunk(converted) if factors else reading
