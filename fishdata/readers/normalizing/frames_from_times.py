"""Number the frames of a file that has only times.

The *gap* between two successive times is counted as a whole number of frames, so that a time at which nobody
was seen still gets its frame. The difficulty is that times are often rounded. At 80 fps and two decimals,
every fourth gap reads 0.02 s and the others 0.01 s, although no frame was lost.

So if rounding alone explains all the gaps, each is one frame. Otherwise each gap is divided by the usual one.
If that loses suspiciously many frames, the gaps are counted again at a usual frame rate, such as 80 fps.
"""

from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.numerics import known_mean, successive_pairs
from fishdata.readers.column_names import SECONDS
from fishdata.readers.columns.frame_times import date_units_per_second, unknown_unit_notice
from fishdata.readers.columns.raw_rows import Chunk, Reading, Timestamps
from fishdata.readers.columns.timestamps import (
    FINE_ROUNDING,
    NTSC,
    ROUND_OFF_MARGIN,
    ROUNDING_SCATTER,
    judge_times,
    last_decimal,
)

_SINGLE_PRECISION = 2e-7  # Times that were computed separately in single precision differ by this share.
_SMALL_GAP = 0.05  # Such a difference is also less than this share of the longer gaps.
# A gap between these multiples of the median is one frame, with or without jitter.
_SHORTEST_SINGLE, _LONGEST_SINGLE = 0.4, 1.75
_OFF_TICK = 0.35  # A gap is off the clock's ticks if it misses a whole number of frames by this much.
_MANY_OFF_TICK = 0.1  # A clock with a larger share of such gaps is irregular.
_LONGEST_IRREGULAR_FRAME = 3  # Even on an irregular clock, a gap of this many intervals spans lost frames.
_MANY_DOUBLE_GAPS = 0.03  # Cameras lose a smaller share of their frames.
_FEWEST_DOUBLE_GAPS = 3  # Fewer gaps of two frames are no pattern.
_LATEST_FIRST_FRAME = 1e8  # A clock that starts after more frames tells the date, so its frames start at 0.
_SCRAMBLED = 2  # A few rows that are out of order cannot lengthen the mean step by this factor.

_CLOCK_RESTARTS = Notice(
    "uneven-times",
    "The times seem to start again, because sorting the rows by them scrambles the tracks. Speeds are then "
    "meaningless. If the times lack their date, give --columns time=DATE+TIME. If a column tells separate "
    "days or trials apart, give --columns arena=NAME.",
    "grave",
)
_ROUNDED_OR_LOST = Notice(
    "uneven-times",
    "Many successive times are twice as far apart as the rest, and a frame was taken to be lost between "
    "them. If instead the times are only rounded coarsely, the speeds are wrong. In that case give the true "
    "rate with --fps, or export a frame column.",
)


@dataclass(frozen=True)
class FrameNumbering:
    """The frame of each of the file's distinct ``times``. ``clock`` is None if there is only one time."""

    times: Floats
    frames: Ints
    clock: Timestamps | None = None
    notices: tuple[Notice, ...] = ()

    def frames_at(self, times: Floats) -> Ints:
        return self.frames[np.searchsorted(self.times, times)]


def number_frames(times: Floats, reading: Reading, fps: float | None, where: str) -> FrameNumbering:
    """Give a frame to each of these distinct, ascending times. ``fps`` is the user's frame rate."""
    if len(times) < 2:
        return FrameNumbering(times, np.zeros(len(times), np.int64))
    origin = f"column {reading.headers['time']!r}" if "time" in reading.headers else "the times"
    unit, seconds, per_second = reading.unit_of_times, times, 1.0
    if unit is None and (date_units := date_units_per_second(times)):
        unit, per_second, origin = "s", date_units, f"{origin}, taken for a date and time"
        # A spreadsheet's days are precise only to about a millisecond.
        seconds = times / per_second if per_second >= 1 else np.round((times - times[0]) / per_second, 3)

    counts, notices = _count_frames(seconds), list[Notice]()
    if _may_be_rounding(seconds, counts):
        recounted = _count_frames_at_usual_rate(seconds, fps)
        counts, notices = (counts, [_ROUNDED_OR_LOST]) if recounted is None else (recounted, [])
    if not counts.sum() < 2**53:  # Floats cannot count any further.
        raise InputError(f"{where}: the times have no common step. Name a frame column with --columns.")
    frames = np.append(0, counts.cumsum()).astype(np.int64)

    clock, doubts = judge_times(frames, seconds / reading.time_unit, unit, origin, reading.time_unit)
    if clock is None:
        return FrameNumbering(times, frames)
    times_count_frames = clock.interval == 1 and unit in (None, "frame")
    if clock.rate is None and not times_count_frames:
        notices.append(unknown_unit_notice(clock.interval, unit))
    # The frames are counted from time 0, or from midnight, so that they match those of the video.
    start = (seconds[0] % SECONDS["day"] if reading.dated else seconds[0]) / clock.interval
    first_frame = round(start) if abs(start) < _LATEST_FIRST_FRAME else 0

    def anchored(own: Timestamps) -> Timestamps:
        """Relate a clock to the final frame numbers, and to the times as the file has them."""
        return replace(
            own,
            first_frame=first_frame,
            first_time=times[0] / per_second,
            seconds_per_unit=1 / per_second,
            if_frames_were_lost=own.if_frames_were_lost and anchored(own.if_frames_were_lost),
        )

    return FrameNumbering(times, frames + first_frame, anchored(clock), (*doubts, *notices))


def doubts_about_order(rows: Chunk) -> list[Notice]:
    """Warn if sorting by time scrambles the tracks, which means that the clock starts again.

    Days or trials are then laid over each other. ``rows`` are in the file's order, with times as ``frame``.
    """
    places, track = rows.x + 1j * rows.y, rows.track_numbers()

    def mean_step(order: np.ndarray) -> Floats:
        before, after = successive_pairs(track, order)
        return known_mean(np.abs(places[after] - places[before]))

    return [_CLOCK_RESTARTS] if mean_step(rows.frame) > _SCRAMBLED * mean_step(np.arange(len(rows))) else []


def rounding_unit(times: Floats) -> float:
    """Return a little more than the last decimal place of the times, or 0 if they are not rounded."""
    return ROUND_OFF_MARGIN * last_decimal(times)


def _count_frames(times: Floats) -> Floats:
    """Count the frames in each gap. The count is 0 where two times differ only in their last digits."""
    gaps, rounding = np.diff(times), rounding_unit(times)
    long_gap = np.quantile(gaps, 0.99, method="lower")
    is_real = gaps > min(_SINGLE_PRECISION * np.abs(times).max(), _SMALL_GAP * long_gap)
    real_gaps = gaps[is_real]
    if _are_rounded_single_frames(real_gaps, rounding):
        return is_real.astype(np.float64)
    median = np.quantile(real_gaps, 0.5, method="lower")
    is_single_frame = (real_gaps > _SHORTEST_SINGLE * median) & (real_gaps < _LONGEST_SINGLE * median)
    interval = real_gaps[is_single_frame].mean()
    counts = np.maximum(1, np.rint(gaps / interval))
    is_off_tick = np.abs(gaps - counts * interval) > max(_OFF_TICK * interval, rounding)
    if is_off_tick[is_real].mean() > _MANY_OFF_TICK:  # A long gap then does not mean that a frame was lost.
        counts[gaps < _LONGEST_IRREGULAR_FRAME * interval] = 1
    return np.where(is_real, counts, 0)


def _are_rounded_single_frames(gaps: Floats, rounding: float) -> bool:
    """Tell whether every gap is one frame of an even clock, so that only rounding makes them unequal."""
    elapsed = np.append(0, gaps.cumsum())
    mean = elapsed[-1] / len(gaps)
    # The first and the last time are rounded too, so lines of slightly different slopes are tried.
    slopes = mean + np.linspace(-1, 1, 21) * rounding / len(gaps)
    frames = np.arange(len(elapsed))
    if not any(np.ptp(elapsed - slope * frames) <= ROUNDING_SCATTER * rounding for slope in slopes):
        return False
    # Where a frame lasts about one unit of rounding, a lone gap of two units is a lost frame. Rounding would
    # make such gaps again and again.
    over_one_unit = 1.5 * rounding
    long_gaps_recur = int(np.sum(gaps > over_one_unit)) >= _FEWEST_DOUBLE_GAPS
    return mean > over_one_unit or (rounding < FINE_ROUNDING and long_gaps_recur)


def _may_be_rounding(times: Floats, counts: Floats) -> bool:
    """Tell whether a frame lasts about one unit of rounding, and many gaps were counted as two frames."""
    rounding = rounding_unit(times)
    is_coarse = np.diff(times).min() < rounding < 0.5  # Whole numbers are counts, and not rounded times.
    return is_coarse and int(np.sum(counts == 2)) >= max(_FEWEST_DOUBLE_GAPS, _MANY_DOUBLE_GAPS * len(counts))


def _count_frames_at_usual_rate(times: Floats, fps: float | None) -> Floats | None:
    """Count the frames at the user's rate or a usual one, if rounding then explains all the times."""
    gaps, rounding = np.diff(times), rounding_unit(times)
    whole_rate = round(1 / gaps[gaps < 2.5 * rounding].mean())  # These are the gaps of one or two units.
    usual_rates = [whole_rate, whole_rate / NTSC] if rounding < FINE_ROUNDING else []
    for rate in [fps] if fps else usual_rates:
        frames = (times - times[0]) * rate
        # The first time is rounded too. Subtracting the circular mean centers the frames on whole numbers.
        frames -= np.angle(np.exp(2j * np.pi * frames).mean()) / (2 * np.pi)
        counts = np.diff(np.rint(frames))
        # Errors that fill a whole frame would fit any rate.
        if counts.all() and np.ptp(frames - np.rint(frames)) <= min(0.96, rounding * rate):
            return counts
    return None
