"""Make the `Reading` of a table from a `Plan`, with the clock and the units that the table states."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fishdata.array_types import Bools
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import METERS, SECONDS
from fishdata.readers.filetypes.labels import as_text, is_one_of, labels_of
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import Table
from fishdata.readers.refusal import Refusal

from .column_plan import Plan
from .frame_times import (
    column_unit,
    doubts_about_minutes,
    needs_row_times,
    table_clock,
    time_unit,
    with_clock,
)
from .lookup import Columns
from .raw_rows import Reading, Stated
from .table_rows import TableRows
from .vertical import in_unit_of_x, with_vertical


def table_reading(source: Source, plan: Plan) -> Reading:
    """Prepare to read the table. Only its header and a sample of its rows are read here."""
    table = source.need_table()
    if not all(body.points for body in plan.bodies):
        raise source.refusal("an individual has no x and y columns")
    plan, options = with_vertical(source, plan), source.options
    clock, doubts = None, list[Notice]()
    if plan.frame is not None and plan.time is not None:
        clock, doubts = table_clock(table, plan.frame, plan.time)
    if clock and needs_row_times(clock, options):
        plan = replace(plan, time_factor=clock.seconds_per_unit)
    rows = TableRows(source, _with_exclusions(source, plan))
    _refuse_unused_columns(source, rows.roles)
    unit = _unit_of_positions(table, rows.roles["x"])
    speed_columns = rows.roles.get("speed") or plan.bodies[0].velocity
    speed_unit = (speed_columns and column_unit(table, speed_columns[0])) or ""
    reading = Reading(
        rows.chunks,
        rows.describe(),
        clock="rows" if plan.frame is None else "frames",
        unit=Stated(unit, "the header") if unit else None,
        velocity_per_frame=speed_unit.endswith("frame"),
        poses=rows.poses if rows.pose.averages_all else None,
        notices=lambda: table.notices,
        headers={role: table.header.names[places[0]] for role, places in rows.roles.items()},
    )
    reading = in_unit_of_x(source, reading, rows.roles)
    if plan.time is not None and not options.fps:
        reading = reading.with_notices(*doubts_about_minutes(table, plan.time))
    if plan.frame is not None or plan.time is None:
        return with_clock(reading, clock, doubts, options)
    # The table has only times. They are judged later, once they have been numbered as frames.
    if seconds := time_unit(table, plan.time):
        return replace(reading, clock="seconds", dated="time" in plan.further, time_unit=seconds)
    return replace(reading, clock="time", foreign_time_unit=column_unit(table, plan.time))


def _unit_of_positions(table: Table, x_places: list[int]) -> str | None:
    """Return the unit that the header states for x, and refuse x columns that state different units."""
    units = [column_unit(table, place) for place in x_places]
    if len(known := sorted({*METERS, "px"}.intersection(units))) > 1:
        raise InputError(
            f"{table.where}: the x columns are in different units: {', '.join(known)}. Convert them to one."
        )
    # x_min is not in minutes, and beside x_f, x_m is not in meters.
    is_misread = units[0] in SECONDS or (units[0] == "m" and None in units)
    return None if is_misread else units[0]


def _with_exclusions(source: Source, plan: Plan) -> Plan:
    """Leave out the rows that --exclude names by the value of a column.

    Individuals are left out later, in the same way for every format. But if a long table is read without
    ids, "id" can only mean the column of that name.
    """
    for name, value in source.options.excluded:
        if name != "id" or (plan.id is None and len(plan.bodies) == 1 and "id" in source.keys):
            place = Columns(source).find(name, "--exclude", "the rows to leave out")
            kind = TableRows(source, plan).kinds.get(place, "label")
            plan = plan.excluding(f"--exclude {name}={value}", place, kind, partial(_equals, value))
    return plan


def _equals(value: str, column: Any) -> Bools:
    """Compare as labels, so that 1.0 in the option matches 1 in the column."""
    labels = labels_of(column) if isinstance(column, np.ndarray) else column
    return is_one_of(labels, value, *as_text(labels_of([value])).names)


def _refuse_unused_columns(source: Source, used: dict[str, list[int]]) -> None:
    """Refuse a role in --columns that the format has ignored, since the user would believe in it."""
    if not source.options.roles:
        return
    for role, places in Columns(source).lists.items():
        # A frame column may have been found to hold times, in which case no frame column was read.
        read = used.get(role, used.get("time", []))
        if not source.keys:  # Without a header, the user may name only the first individual's columns.
            read = read[: len(places)]
        if role in ("frame", "id", "x", "y", "arena") and places and read != places:
            cause = f"{source.where}: this format has its own {role} column."
            raise Refusal(cause, [{"format": "long"}], "Leave that role out of --columns.")
