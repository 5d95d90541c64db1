"""Read the time column of a table: its unit, its dates, and the clock that it gives beside a frame column."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import SECONDS, canonical_unit, foreign_unit, key, split_unit
from fishdata.readers.filetypes.labels import Labels, as_text
from fishdata.readers.filetypes.table import Table
from fishdata.readers.options import ReadOptions

from .raw_rows import Reading, Timestamps
from .timestamps import judge_times

_CLOCK_ROWS = 1_000_000  # A clock is judged by this many rows, which bounds the memory.
_UNIX_TIMES = (1.1e9, 2.5e9)  # These are the years 2005 to 2049, in seconds since 1970.
_SPREADSHEET_DATES = (36_526, 54_789)  # These are the years 2000 to 2049, in days since 1900.
_SHORTEST_FRAME = 9e-4  # Animals are seldom filmed at more than 1,000 frames a second.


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


def unix_ticks(times: Any) -> float | None:
    """Return the ticks per second, if the latest of these times can hardly be anything but a Unix time."""
    latest = np.fmax.reduce(times, initial=0)
    for ticks in (1, 1e3, 1e6, 1e9):
        if _UNIX_TIMES[0] < latest / ticks < _UNIX_TIMES[1]:
            return ticks
    return None


def date_ticks(times: Floats) -> float | None:
    """Return the ticks per second, if these distinct, ascending times are Unix times or spreadsheet dates.

    A spreadsheet counts days. If those numbers were seconds, their steps would be too short to film.
    """
    if len(times) < 2:
        return None
    may_be_days = _SPREADSHEET_DATES[0] < times[0] < _SPREADSHEET_DATES[1]
    if may_be_days and np.median(np.diff(times)) < _SHORTEST_FRAME:
        return 1 / SECONDS["day"]
    return unix_ticks(times[:1])


def midnights(dates: Labels) -> Floats:
    """Return the Unix time at which each date begins. Unless the year is first, it is ambiguous and is 0."""
    text = as_text(dates)
    matches = (re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", name) for name in text.names)
    days = [(date(*map(int, match.groups())) - date(1970, 1, 1)).days if match else 0 for match in matches]
    return np.array(days)[text.codes] * SECONDS["day"]


def table_clock(table: Table, frame: int, time: int) -> tuple[Timestamps | None, list[Notice]]:
    """Judge the clock of a table that has both a frame and a time column. Return it with any warnings."""
    try:
        rows = table.first_rows({frame: "whole", time: "time"}, _CLOCK_ROWS)
    except InputError as error:  # The tracks can still be read without their times.
        message = f"The times could not be read, so they give no frame rate. {error} Or give --fps."
        return None, [Notice("uneven-times", message)]
    ticks = unix_ticks(rows[time])
    seconds = time_unit(table, time) or (ticks and 1 / ticks)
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
