"""Find the *clock* of a table, which is the column that tells the frame or the time.

Names are asked first. Failing those, a clock is known by its values: in a wide table it rises in every row,
and in a long table it either stays the same or advances by one *tick*.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fishdata.readers.column_names import words_of
from fishdata.readers.columns.column_plan import Plan
from fishdata.readers.columns.frame_times import time_unit, unix_units_per_second
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import REPEATED_TIME, Chunk, Reading
from fishdata.readers.columns.table_sample import TableSample

JITTER = 0.5  # A tick may differ from the usual one by this share.
_LONGEST_TICK = 2.01  # Rounding or a lost frame makes a tick up to twice as long as the shortest.
_OFF_TICK = 0.35  # Rounding moves a time by less than this share of a tick. Random numbers are up to 0.5 off.
_MOSTLY = 0.8  # A clock ticks in over this share of the rows, although it starts again for each track.
_FEW_FALLS = 0.05  # A column of times runs backward in a smaller share of the rows.
_SHARED = 0.3  # In a long table, at least this share of the rows have the same time as an earlier row.
_MOST_CLOCKS = 6  # This bounds the time that the search takes.


def is_steady(values: Floats) -> bool:
    """Tell whether a column rises in every row, and by about the same amount."""
    rises = _rises(values)
    return len(rises) > 1 and rises.min() > 0 and bool(np.quantile(rises, 0.9) <= _LONGEST_TICK * rises.min())


def _rises(values: Floats) -> Floats:
    return np.diff(values[~np.isnan(values)])


def _always_rises(values: Floats) -> bool:
    return bool((_rises(values) > 0).all())


def _share_ticking(values: Floats) -> float:
    """Return the share of the rows in which a column stays the same or advances by one tick."""
    changes = np.diff(values)
    if not (changes > 0).any():
        return 0
    ticks = changes[np.isfinite(changes)] / np.median(changes[changes > 0])
    return float(np.mean((ticks == 0) | (np.abs(ticks - 1) <= JITTER)))


def possible_clocks(columns: Columns, sample: TableSample, places: Sequence[int]) -> list[int]:
    """List those of the columns that might be the clock, the likeliest first."""
    # The columns that tick well enough keep their order in the table, and the others follow by their share.
    shares = {place: _share_ticking(sample.values[place]) for place in places if not sample.is_text(place)}
    ranked = sorted(shares, key=lambda place: -min(shares[place], _MOSTLY))
    ticking = [place for place in ranked if shares[place] > _MOSTLY]
    # Short tracks restart the clock too often for the rows to show it, but its values are evenly spaced.
    shared_clocks = [
        place
        for place in ranked
        if sample.repeats([place]) > _SHARED * len(sample)
        and (place in ticking or _share_ticking(np.unique(sample.values[place])) > _MOSTLY)
    ]
    # A clock that several rows share is preferred to one that only ticks, which may be the row number.
    found = shared_clocks if set(shared_clocks) & set(ticking) else ticking[:1] + shared_clocks
    if not found:  # The times of a logger may be uneven, but they still rise.
        found = [place for place in shares if _always_rises(sample.values[place])][:1]
    named = [place for place in shares if mentions_time(columns.names[place])]
    return list(dict.fromkeys(named + found))[:_MOST_CLOCKS]


def mentions_time(name: str) -> bool:
    """Tell whether a name hints at a time, as simTime does. The values must then confirm that."""
    return not {"time", "timestamp"}.isdisjoint(words_of(name))


def headerless_clock(columns: Columns) -> tuple[int | None, int | None]:
    """Find the frame column and the time column of a wide table without a header.

    The first two columns are a frame and a time if they rise while the next two wander. Otherwise, if one
    column is left over from the sets of coordinates, that is the first or the last.
    """
    frame, time = columns.clock()
    if frame is not None or time is not None or "frame" in columns.given:
        return frame, time
    width, dimensions = len(columns.names), columns.options.dimensions
    sample = TableSample(columns.table, {*range(width)[:4], *range(width)[-1:]})
    values = list(sample.values.values())  # These are the first four columns and the last.
    steady = list(map(is_steady, values))

    if width > 3 and (width - 2) % dimensions == 0:
        whole_numbers = list(filter(sample.is_label, (0, 1)))
        # Beside a steady count of frames, the times need only rise.
        both_rise = any(steady[:2]) and all(map(_always_rises, values[:2]))
        if whole_numbers and both_rise and not all(steady[2:4]):
            frame = min(whole_numbers, key=lambda place: np.nanmedian(np.diff(values[place])))
            return frame, 1 - frame
    if width % dimensions != 1:
        return None, None
    # One column is left over. It holds frames if its values are whole, and times if they seldom fall.
    place = width - 1 if steady[-1] and not steady[0] else 0
    if sample.is_label(place):
        return place, None
    seldom_falls = np.mean(np.diff(sample.values[place]) < 0) < _FEW_FALLS
    return None, place if seldom_falls else None


def index_column(columns: Columns) -> int | None:
    """Find the index that pandas wrote, if it holds distinct whole numbers that can stand for frames."""
    place = columns.role("index")
    if place is None:
        return None
    values = columns.first_values(place)
    return place if isinstance(values, np.ndarray) and len(np.unique(values)) == len(values) else None


def with_unnamed_clock(columns: Columns, plan: Plan) -> tuple[Plan, list[Notice]]:
    """Look for a clock with an unknown name, in a table whose rows would otherwise count as frames.

    A first column of steadily rising whole numbers is used. Any other likely clock only gets a warning.
    """
    if plan.time is not None or "frame" in columns.given or not _only_counts_rows(columns, plan.frame):
        return plan, []
    sample = TableSample(columns.table, columns.unused(plan))
    for place, values in sample.values.items():
        rises = np.diff(values)
        if sample.is_text(place) or not is_steady(values) or (rises == 1).all():
            continue
        name, option, tick = columns.names[place], columns.spelled(place), np.median(rises)
        is_whole = sample.is_label(place)
        if place == 0 and is_whole:
            if time_unit(columns.table, place):
                return replace(plan, frame=None, time=place), []
            message = (
                f"The first column, {name!r}, rises by {tick:g} from row to row, and was taken for the frame "
                f"number. If it holds times, give --columns time={option}."
            )
            return replace(plan, frame=place), [Notice("columns-guessed", message)]
        ticks = rises / tick
        # A distance traveled also rises in every row, but not by whole ticks.
        is_regular = np.abs(ticks - np.rint(ticks)).max() < _OFF_TICK
        adds_nothing = not is_whole and np.ptp(ticks) < JITTER and columns.options.fps
        if is_regular and not adds_nothing:  # Even times tell no more than --fps does.
            message = (
                f"Each row was counted as one frame, but column {name!r} rises like a clock, by {tick:.4g} "
                f"from row to row. If it is one, give --columns {'frame' if is_whole else 'time'}={option}. "
                "If it is not, give --columns frame=none to silence this warning."
            )
            return plan, [Notice("unused-clock", message)]
    return plan, []


def _only_counts_rows(columns: Columns, frame: int | None) -> bool:
    """Tell whether there is no frame column, or only the index 0, 1, 2, ... that pandas makes up."""
    if frame is None:
        return True
    return frame in columns.candidates("index") and (np.diff(columns.first_values(frame, "time")) == 1).all()


def with_whole_clock(columns: Columns, plan: Plan) -> Plan:
    """Complete a clock of several columns: frames with several labels, or a date and a time of day."""
    frames, times = columns.lists.get("frame", []), columns.lists.get("time", [])
    ids_are_off = columns.lists.get("id") == []
    if len(frames) > 1 or (frames and ids_are_off and columns.is_text(frames[0])):
        return replace(plan, time=None, further={"frame": frames[1:]}, labeled_frames=True)
    if plan.frame is not None or plan.time is None:
        return plan
    if len(times) > 1:
        return replace(plan, time=times[-1], further={"time": times[:-1]})
    dates = columns.candidates("date")
    is_clock_reading = columns.table.header.units.get(plan.time) == "s"
    if dates and is_clock_reading and not unix_units_per_second(columns.first_values(plan.time, "time")):
        return replace(plan, further={"time": dates[:1]})
    return plan


def with_unix_clock(columns: Columns, plan: Plan) -> Plan:
    """Take frame numbers such as 1700000000040 for Unix times, unless they or --fps say otherwise.

    They are frames after all if they count in ones, or if --fps makes each unit of them a frame.
    """
    if plan.frame is None or plan.time is not None or plan.labeled_frames:
        return plan
    frames = np.unique(columns.first_values(plan.frame, "whole"))
    per_second = unix_units_per_second(frames[:1]) if len(frames) > 1 else None
    if per_second and per_second != columns.options.fps and np.nanmin(np.diff(frames)) != 1:
        return replace(plan, frame=None, time=plan.frame)
    return plan


def without_repeated_times(reading: Reading, columns: Columns, clock: int) -> Reading:
    """Where one animal's logger has written a time twice, keep the first row and warn of it."""
    notices: list[Notice] = []

    def chunks() -> Iterator[Chunk]:
        rows_read, previous_time = 0, np.nan
        for chunk in filter(len, reading.chunks()):
            is_repeat = np.diff(chunk.frame, prepend=previous_time) == 0
            if is_repeat.any() and not notices:
                row = is_repeat.argmax()
                notices.append(_repeated_time_notice(columns, clock, rows_read + row, chunk.frame[row]))
            rows_read, previous_time = rows_read + len(chunk), chunk.frame[-1]
            yield chunk.without(is_repeat, REPEATED_TIME)

    return replace(reading, chunks=chunks, notices=lambda: (*reading.notices(), *notices))


def _repeated_time_notice(columns: Columns, clock: int, row: int, time: float) -> Notice:
    header = columns.table.header
    when = f"{datetime.fromtimestamp(time, UTC):%H:%M:%S}" if header.units.get(clock) == "s" else f"{time:g}"
    first = row + len(header.lines)
    return Notice(
        "repeated-times",
        f"{columns.table.where} has two rows at {when} ({'lines' if header.lines else 'rows'} {first} and "
        f"{first + 1}). Wherever a time repeats, its first row was kept.",
    )
