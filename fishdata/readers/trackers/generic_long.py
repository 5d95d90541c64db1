"""Any long table, which is one with a row for each individual in each frame.

Many trackers write such a table, so their modules use the two steps here: `long_plan` chooses the columns,
and `long_reading` reads by that plan, after the tracker's module has adjusted it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishdata.readers.column_names import is_x_name, key, role_columns
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.pose import CENTERS
from fishdata.readers.columns.raw_rows import Reading
from fishdata.readers.filetypes.labels import distinct, is_one_of
from fishdata.readers.filetypes.source import Source, listing
from fishdata.readers.inference.arenas import possible_arenas
from fishdata.readers.inference.clock import (
    with_unix_clock,
    with_unnamed_clock,
    with_whole_clock,
    without_repeated_times,
)
from fishdata.readers.inference.ids import odd_names, with_id
from fishdata.readers.inference.positions import (
    chosen_points,
    find_points,
    set_landmarks_aside,
    unused_degrees,
    with_motion,
)
from fishdata.readers.refusal import Refusal
from fishdata.readers.validation.coordinates import DEGREES_AS_PLANE

from .format import Format

# A logger on one animal may repeat this share of its times. More repeats mean that the table holds several.
_FEW_REPEATS = 0.05


def read(source: Source) -> Reading:
    """Read a table that no known tracker wrote. Landmarks, such as a feeder, are left out."""
    columns = Columns(source)
    left_out = {} if "x" in columns.given else set_landmarks_aside(columns)
    reading = long_reading(columns, with_unix_clock(columns, long_plan(columns)))
    return reading.with_columns(left_out)


def read_long(source: Source, ids: Sequence[str] = ()) -> Reading:
    """Read a tracker's table that needs no adjustment. ``ids`` is as in `long_plan`."""
    columns = Columns(source)
    return long_reading(columns, long_plan(columns, ids=ids))


def long_plan(columns: Columns, *, points: dict[str, Point] | None = None, ids: Sequence[str] = ()) -> Plan:
    """Choose the columns. The user's choices come first, then the format's, and then what the names suggest.

    ``points`` are the format's own columns for the positions, and ``ids`` are its names for the id column.
    """
    if not columns.names:
        raise columns.source.error("no rows of numbers were found. Give the tracker's export.")
    if not points:
        _refuse_missing_roles(columns)
    confidence = columns.role("confidence")
    points = chosen_points(columns, confidence) or points or find_points(columns, confidence)
    if "z" in columns.given:
        points = {name: replace(point, z=columns.given["z"]) for name, point in points.items()}
    plan = Plan(
        [with_motion(columns, Body(points))],
        *columns.clock(),
        arenas=columns.candidates("arena"),
        default_part="" if "" in points else None,
    )
    _refuse_unequal_copies(columns)
    plan = with_whole_clock(columns, plan)
    plan = _with_part_rows(columns, plan)
    return with_id(columns, plan, ids)


def long_reading(columns: Columns, plan: Plan) -> Reading:
    """Read the table by this plan, with warnings about columns that may have been misunderstood."""
    source = columns.source
    clock = plan.clock
    if clock is None and (plan.id is not None or not source.is_part):
        raise columns.missing("the frame or time", "frame=NAME")
    plan, notices = with_unnamed_clock(columns, plan)
    reading = table_reading(source, plan).with_notices(*notices, *possible_arenas(columns, plan))
    if columns.degrees():  # The positions are longitudes and latitudes, which will be projected to meters.
        reading = replace(reading, geographic=True, unit=None)
    elif any(role_columns([columns.names[place]], "lat") for place in columns.named_axes()):
        reading = reading.with_notices(DEGREES_AS_PLANE)
    reading = reading.with_notices(*unused_degrees(columns, plan), *odd_names(columns, plan))
    return reading if plan.id is not None else _without_ids(reading, columns, plan, clock)


def _without_ids(reading: Reading, columns: Columns, plan: Plan, clock: int | None) -> Reading:
    """Decide whether a table without ids follows one animal, or holds detections that nothing links."""
    if clock is None or not (plan.labeled_frames or columns.repeats(clock, plan.arenas, slips=True)):
        return replace(reading, identity="single")  # No frame has more than one row.
    # Some frames have several rows. If only a few do, they are the repeated times of one animal's logger.
    expects_several = (
        plan.labeled_frames or plan.arenas or columns.options.link or columns.options.wants_velocity
    )
    if not expects_several:
        times = columns.first_values(clock, "time")
        if len(np.unique(times)) > (1 - _FEW_REPEATS) * np.isfinite(times).sum():
            return without_repeated_times(replace(reading, identity="single"), columns, clock)
    return replace(reading, identity="none")


def _refuse_missing_roles(columns: Columns) -> None:
    """Refuse a table without positions or a clock. The error names every role that lacks a column."""
    # One of several files needs neither a clock nor an id, since its rows may be one animal's frames.
    is_part, has_axes = columns.source.is_part, bool(columns.named_axes())
    has_clock = is_part or columns.clock() != (None, None)
    if has_axes and has_clock:
        return
    if not columns.source.header.named and not columns.given:
        raise Refusal(
            f"{columns.table.where}: the table has {len(columns.names)} columns and no header.",
            otherwise="Say with --columns which are the frame, id, x and y, counting the columns from 1. If "
            "this is a matrix of x alone, give the y file too.",
        )
    has_id = "id" in columns.given or columns.candidates("id") or role_columns(columns.names, "animal")
    is_found = {
        "frame": has_clock,
        "id": is_part or has_id,
        "x": has_axes or any(map(is_x_name, columns.names)),
        "y": has_axes,
    }
    roles = [role for role, found in is_found.items() if not found]
    *others, last = ("the frame or time" if role == "frame" else role for role in roles)
    words = f"{', '.join(others)} and {last}" if others else last
    raise columns.missing(words, ",".join(f"{role}=NAME" for role in roles))


def _with_part_rows(columns: Columns, plan: Plan) -> Plan:
    """If each body part has a row of its own, keep the rows of the chosen part or of the body's center."""
    place = columns.role("part")
    parts = [] if place is None else distinct(columns.first_values(place, "label"))
    if place is None or len(parts) < 2:
        return plan
    wanted = [columns.options.body_part.lower()] if columns.options.body_part else CENTERS
    part = next((name for name in parts if name.lower() in wanted), None)
    if part is None:
        raise Refusal(
            f"{columns.table.where}: each body part has its own row: {listing(parts)}.",
            [{"body_part": name} for name in parts],
            "Keep only the rows of one body part.",
        )
    plan = plan.excluding("another body part", place, "label", lambda names: ~is_one_of(names, part))
    point, *_ = plan.bodies[0].points.values()
    return replace(plan, bodies=[replace(plan.bodies[0], points={part: point})], default_part=part)


def _refuse_unequal_copies(columns: Columns) -> None:
    """Two frame or id columns of one name, as trackpy writes them, must agree unless the user chose one."""
    for role in ("frame", "id"):
        places = [] if role in columns.given else columns.candidates(role)
        copies = [place for place in places if key(columns.names[place]) == key(columns.names[places[0]])]
        if len(copies) > 1:
            first, *others = columns.table.first_columns(copies, "label")
            if not all(np.array_equal(first, other) for other in others):
                raise Refusal(
                    f"{columns.table.where}: two columns are called {columns.names[copies[0]]!r} and differ.",
                    [{"columns": {role: place + 1}} for place in copies],
                    "Rename one of them.",
                )


FORMAT = Format("long", lambda source: source.table is not None, read)
