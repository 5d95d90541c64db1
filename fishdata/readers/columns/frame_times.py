"""Read the time column of a table: its unit, its dates, and the clock that it gives beside a frame column.

A table that has times but no frame column gets its frame numbers later, in `normalizing.frames_from_times`.
"""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import SECONDS, canonical_unit, foreign_unit, key, split_unit
from fishdata.readers.filetypes.labels import distinct
from fishdata.readers.filetypes.table import Table
from fishdata.readers.options import ReadOptions
from fishdata.readers.refusal import Refusal

from .raw_rows import Reading, Timestamps
from .timestamps import judge_times

_CLOCK_ROWS = 1_000_000  # A clock is judged by this many rows, which bounds the memory.
_UNIX_TIMES = (1.1e9, 2.5e9)  # These are the years 2005 to 2049, in seconds since 1970.
_SPREADSHEET_DATES = (36_526, 54_789)  # These are the years 2000 to 2049, in days since 1900.
_SHORTEST_FRAME = 9e-4  # Animals are seldom filmed at more than 1,000 frames a second.
# A date is read in one of these forms, once its separators are dashes. The first wins if several fit as well.
_DATE_FORMS = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d", "%d-%b-%y")


def column_unit(table: Table, place: int) -> str | None:
    """Return the unit that a column's name or a row of units states, whether or not it is a known one."""
    name, cell = table.header.names[place], table.header.units.get(place, "").strip("()[] ")
    return canonical_unit(cell) or split_unit(name)[1] or foreign_unit(f"[{cell}]" if cell else name)


def time_unit(table: Table, place: int) -> float | None:
    """Return the seconds per unit of a time column, if its header tells them."""
    name = key(table.header.names[place])
    # The name may be the unit itself, as in "seconds" or "MillisecsByFPS".
    unit_in_name = "ms" if name.startswith("millisec") else canonical_unit(name)
    return SECONDS.get(column_unit(table, place) or unit_in_name or "")


def unix_units_per_second(times: Any) -> float | None:
    """Recognize Unix times by their size. Return 1 for seconds, 1000 for milliseconds, and so on."""
    latest = np.fmax.reduce(times, initial=0)
    for per_second in (1, 1e3, 1e6, 1e9):
        if _UNIX_TIMES[0] < latest / per_second < _UNIX_TIMES[1]:
            return per_second
    return None


def date_units_per_second(times: Floats) -> float | None:
    """Do as `unix_units_per_second` does for distinct, ascending times, but recognize a spreadsheet's too.

    A spreadsheet counts days. If those numbers were seconds, their steps would be too short to film.
    """
    if len(times) < 2:
        return None
    may_be_days = _SPREADSHEET_DATES[0] < times[0] < _SPREADSHEET_DATES[1]
    if may_be_days and np.median(np.diff(times)) < _SHORTEST_FRAME:
        return 1 / SECONDS["day"]
    return unix_units_per_second(times[:1])


def midnights(table: Table, place: int) -> dict[str, float]:
    """Map each date in a column of text to the Unix time at which that day begins.

    01/03/2024 and 02/03/2024 may be two days in March, or days in January and February. Of the forms that fit
    all dates, the one that puts them closest together is taken. In any form, different days stay apart.
    """
    dates = {date for batch in table.read({place: "label"}) for date in distinct(batch[place])} - {""}
    fitting = []
    for form in _DATE_FORMS if dates else ():
        with suppress(ValueError):
            fitting.append({date: _midnight(date, form) for date in dates})
    if len(dates) > 1 and not fitting:
        raise Refusal(
            f"{table.where_is(place)} should give the day of each time, but its values, such as "
            f"{max(dates)!r}, are not all dates in a known form.",
            otherwise="Write them as in 2024-03-31. If they name separate trials, give --columns "
            f"arena={place + 1}.",
        )
    # If all rows are of one day, it does not matter which, and the rows without a date belong to it too.
    starts = min(fitting, key=lambda own: np.ptp(list(own.values())), default=dict.fromkeys(dates, 0.0))
    return starts | {"": np.nan if len(dates) > 1 else max(starts.values(), default=0)}


def _midnight(date: str, form: str) -> float:
    date = re.sub(r"[ T]\d+:.*", "", date)  # A spreadsheet may add the time 00:00:00.
    date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", date)  # This is for 20240331.
    return datetime.strptime(re.sub(r"\W+", "-", date), form).replace(tzinfo=UTC).timestamp()


def doubts_about_minutes(table: Table, time: int) -> list[Notice]:
    """Warn of times such as 14:05, which are read as minutes and seconds but may be hours and minutes."""
    if table.header.units.get(time) != "s" or not table.header.lines:
        return []
    readings = list(filter(None, distinct(table.first_values(time, "label"))))
    if not readings or not all(re.fullmatch(r"([01]?\d|2[0-3]):\d\d", reading) for reading in readings):
        return []
    message = (
        f"Times such as {max(readings)} were read as minutes and seconds. If they are hours and minutes, the "
        "speeds are 60 times too high. Give the frame rate with --fps, or write the times as in 14:05:00."
    )
    return [Notice("time-unit-unknown", message)]


def table_clock(table: Table, frame: int, time: int) -> tuple[Timestamps | None, list[Notice]]:
    """Judge the clock of a table that has both a frame and a time column. Return it with any warnings."""
    try:
        rows = table.first_rows({frame: "whole", time: "time"}, _CLOCK_ROWS)
    except InputError as error:  # The tracks can still be read without their times.
        message = f"The times could not be read, so they give no frame rate. {error} Or give --fps."
        return None, [Notice("uneven-times", message)]
    per_second = unix_units_per_second(rows[time])
    seconds = time_unit(table, time) or (per_second and 1 / per_second)
    unit = "s" if seconds else column_unit(table, time)
    origin = f"column {table.header.names[time]!r}"
    clock, notices = judge_times(rows[frame], rows[time], unit, origin, seconds or 1)
    if clock and unit not in ("s", "frame", None):
        notices = [unknown_unit_notice(clock.interval, unit)]
    return clock, notices


def unknown_unit_notice(interval: float, unit: str | None) -> Notice:
    why = f"their unit, {unit!r}, is not known" if unit else "their unit is not stated"
    return Notice(
        "time-unit-unknown",
        f"The times advance by {interval:.5g} from one frame to the next, but {why}. So they give no frame "
        "rate. Give --fps with the number of these steps in a second.",
    )


def needs_row_times(clock: Timestamps, options: ReadOptions) -> bool:
    """Tell whether to read each row's time. The times of an even clock add nothing to the frame numbers."""
    return clock.may_be_uneven or bool(options.interpolate)


def with_clock(
    reading: Reading, clock: Timestamps | None, doubts: list[Notice], options: ReadOptions
) -> Reading:
    """Give the reading this clock and its rate. Doubts about them are dropped if the user gives --fps."""
    reading = replace(reading, fps=clock.rate if clock else None, timestamps=clock)
    return reading if options.fps else reading.with_notices(*doubts)


def with_times_of_frames(reading: Reading, frames: Any, times: Floats, options: ReadOptions) -> Reading:
    """Give each row the time of its frame, if the reading's clock calls for that. ``frames`` must ascend."""
    clock = reading.timestamps
    if clock is None or not needs_row_times(clock, options):
        return reading
    seconds = np.append(times * clock.seconds_per_unit, np.nan)  # A row without a frame gets the NaN.
    return reading.with_each_chunk(
        lambda chunk: replace(chunk, time=seconds[np.searchsorted(frames, chunk.frame)])
    )
