"""Judge a file's times: what frame rate they give, and whether the frames follow each other evenly.

A clock is *even* if every frame lasts equally long. It is *steady* if no frame is much more than one interval
from where an even clock would put it, as when the times only jitter. A clock that loses frames or changes its
rate is neither.

Trackers often round the times of an even clock. Dividing by the differences of such times would add noise to
every speed, so times count as uneven only where they stray further than rounding can explain.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fishdata.numerics import significant
from fishdata.readers.options import ReadOptions

from .raw_rows import Reading, Stated, Timestamps

NTSC = 1.001  # Video in the NTSC standard runs this much slower than its nominal rate, as at 29.97 for 30.
FINE_ROUNDING = 0.05  # Rounding below this many seconds is to hundredths or finer.
SAME_RATE = 0.02  # Two rates that differ by less than this share are those of one clock.
SAME_INTERVAL = 0.002  # Intervals that differ by less are equal, as no measurement of speed is this precise.
# Rounded times scatter about their true line by one unit. A fitted line is a little off, so more is allowed.
ROUNDING_SCATTER = 1.05
ROUND_OFF_MARGIN = 1.01  # A unit of rounding is widened by this factor, so that round-off decides nothing.

_LONG_LAG = 50  # A faulty clock is averaged over this many frames.
_MEDIAN_SAMPLE = 1000  # A median of all values would slow the reading of a folder of long files.
# Multiples of the golden ratio spread a sample evenly, but never in step with a pattern that repeats.
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_FEWEST_TICKS = 10  # A clock that is coarser than the frames must tick this often to give their rate.
_STEADY_SCATTER = 1.5  # The times of a steady clock stay within this many intervals of a straight line.
_LOST_FRAME = 1.5  # A step of more intervals than this is nearer to two frames than to one.
_NEAR_WHOLE_RATE = 0.01  # A faulty clock's rate is taken for a whole number if it is within this share of it.
_NOTABLE_ROUNDING = 0.01  # Rounding to less than this share of an interval is not worth undoing.
_NEARLY_AS_GOOD = 1.25  # A round rate may leave this many times the scatter of the best rate.
_MOST_STALLS = 0.01  # A clock that stands still or runs backward in a larger share of the steps is faulty.
_MOST_OFF_TICK = 0.1  # If a larger share of the times lies between the ticks of an even clock, there is none.


def judge_times(
    frames: np.ndarray, times: Floats, unit: str | None, origin: str, seconds: float = 1
) -> tuple[Timestamps | None, list[Notice]]:
    """Describe the clock of rows with these frames and times. It is None if there is only one frame.

    ``times`` are as the file has them, and are multiplied by ``seconds``. ``unit`` and ``origin`` are as in
    `rate_of`. Any warnings are returned with the clock. The first of these cases that applies decides:

    1. The rows of one frame drift apart in time, so they come from different clocks. The clock is uneven.
    2. Every step is equally long, to within the rounding. The clock is even.
    3. The times often stand still or run backward. They give only the rate, and the clock counts as even.
    4. The clock is even but for a few lost frames. It is uneven, and its rounding is noted, to be undone.
    5. The clock is uneven, and its times are used as they are.
    """
    frames, times, spreads = _one_time_per_frame(frames, times)
    if len(frames) < 2:
        return None, []
    spreads, rounding = spreads * seconds, _rounding(times) * seconds
    counts, elapsed = (frames - frames[0]).astype(np.float64), (times - times[0]) * seconds
    frames_apart = np.diff(counts)
    intervals = np.diff(elapsed) / frames_apart
    # A clock that shows whole seconds stands still for many frames, and is steady all the same.
    has_many_ticks = unit == "s" and elapsed[-1] > _FEWEST_TICKS * rounding
    interval, is_steady = _mean_interval(
        counts, elapsed, ROUNDING_SCATTER * rounding if has_many_ticks else 0
    )
    rate = rate_of(interval, unit, origin)
    even = Timestamps(
        interval, rate, int(frames[0]), float(times[0] * seconds), seconds, spread=_median(spreads)
    )

    def uneven(interval: float) -> Timestamps:
        rate = rate_of(interval, unit, origin)
        return replace(even, interval=interval, rate=rate, is_even=False, is_steady=is_steady)

    if _rows_drift_apart(spreads, interval + rounding):
        return replace(uneven(interval), is_steady=False), []

    # Rounding two times changes their difference by less than one unit of the rounding.
    largest_error = (np.abs(intervals - interval) * frames_apart).max()
    if is_steady and largest_error <= max(ROUND_OFF_MARGIN * rounding, SAME_INTERVAL * interval):
        # Steps of 0.01 and 0.02 s may come from rounding at 80 fps, or from lost frames at 100 fps.
        lasts_about_one_unit = 0.99 * rounding < interval < _LOST_FRAME * rounding
        is_ambiguous = lasts_about_one_unit and largest_error > rounding / 2
        return replace(even, if_frames_were_lost=uneven(rounding)) if is_ambiguous else even, []

    if np.mean(intervals <= 0) > _MOST_STALLS:  # Such times can give a rate, but no speeds.
        notices = [] if is_steady or rate is None else [_stalling_notice(rate.value)]
        return replace(even, spread=0), notices

    if not is_steady or intervals.max() > _LOST_FRAME * interval:
        # Lost frames and pauses must not lengthen the interval.
        interval = _usual_interval(intervals[intervals > 0], rounding)
    if rounding > _NOTABLE_ROUNDING * interval and _keeps_to_ticks(counts, elapsed, interval, rounding):
        return replace(uneven(interval), rounding=rounding / interval), []
    return uneven(interval), []


def with_best_rate(reading: Reading, camera: Stated[float] | None, options: ReadOptions) -> Reading:
    """Choose between the rate that the times give and the one that the file states for the ``camera``.

    Times that include a date or run unevenly are usually those of the computer that did the tracking, so the
    stated rate wins. Even times that start with the recording were worked out from the video, so they win.
    """
    clock = reading.timestamps
    if clock is None or clock.rate is None or camera is None:
        return replace(reading, fps=camera or (clock.rate if clock else None))
    # If the times can be understood in two ways, the one whose rate is nearer to the camera's is taken.
    lost = clock.if_frames_were_lost
    if lost and abs(camera.value * lost.interval - 1) < abs(camera.value * clock.interval - 1):
        return with_best_rate(replace(reading, timestamps=lost), camera, options)
    ratio = camera.value / clock.rate.value
    rates_agree = abs(ratio - 1) < SAME_RATE
    # A ratio of n means that every nth frame was kept. But dates beside frame numbers are a slow computer's.
    is_whole = ratio > 1.5 and abs(ratio / round(ratio) - 1) < SAME_RATE
    is_thinned = is_whole and not (clock.is_dated and reading.clock == "frames")
    by_times = replace(reading, fps=clock.rate)
    if is_thinned or (rates_agree and clock.is_even):
        return by_times
    if clock.is_dated or not clock.is_even:
        although = "" if rates_agree else f", although {clock.rate.origin} gives {clock.rate.value:.4g}"
        return replace(reading, fps=Stated(camera.value, camera.origin + although))
    message = (
        f"The times give {clock.rate.value:.5g} fps, which was used, but {camera.origin} says "
        f"{camera.value:.5g}. If the times are those of the computer that did the tracking, give the "
        "camera's rate with --fps."
    )
    return by_times if options.fps else by_times.with_notices(Notice("clock-conflict", message))


def joint_clock(clocks: Sequence[Timestamps], *, are_simultaneous: bool) -> Timestamps:
    """Combine the clocks of several files. The least even is kept, as a short track may hide faults."""
    earliest = min(clocks, key=lambda clock: clock.first_time)
    least_even = min(clocks, key=lambda clock: (clock.is_even, clock.is_steady))
    starts = [clock.first_time for clock in clocks if clock.first_frame == earliest.first_frame]
    return replace(
        least_even,
        first_frame=earliest.first_frame,
        first_time=earliest.first_time,
        spread=max(least_even.spread, max(starts) - min(starts) if are_simultaneous else 0),
    )


def rate_of(interval: float, unit: str | None, origin: str) -> Stated[float] | None:
    """Return the frame rate, if the interval is in seconds. ``origin`` tells the user where it comes from.

    ``unit`` is "s", or a unit that is not known, or None if none is stated. Without a unit, only an interval
    below 1 is taken for seconds, because a longer one is more often in frames or milliseconds.
    """
    is_in_seconds = unit == "s" or (unit is None and interval < 1)
    if not is_in_seconds or not 0 < interval < np.inf:
        return None
    return Stated(significant(1 / interval, 12), origin if unit else f"{origin}, taken to be in seconds")


def last_decimal(times: Floats) -> float:
    """Return the value of the last decimal place that the times use, or 0 if they use more than six."""
    for decimals in range(7):
        scaled = times * 10**decimals
        if np.abs(scaled - np.rint(scaled)).max() < 1e-3:
            return 10.0**-decimals
    return 0.0


def _one_time_per_frame(frames: np.ndarray, times: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """Return the frames in ascending order, the earliest time of each, and how far its times spread."""
    known = np.isfinite(frames) & np.isfinite(times)
    if not known.all():
        frames, times = frames[known], times[known]
    if (frames[1:] > frames[:-1]).all():  # The file of one individual is in order already.
        return frames, times, np.zeros(1)
    order = np.argsort(frames, kind="stable")
    frames, firsts = np.unique(frames[order], return_index=True)
    earliest = np.minimum.reduceat(times[order], firsts)
    return frames, earliest, np.maximum.reduceat(times[order], firsts) - earliest


def _rows_drift_apart(spreads: Floats, tolerance: float) -> bool:
    """Tell whether the times within a frame spread more and more, as in trials at different rates."""
    spreads = spreads[spreads > 0]
    return len(spreads) > _LONG_LAG and abs(_median(spreads[_LONG_LAG:] - spreads[:-_LONG_LAG])) > tolerance


def _median(values: Floats) -> float:
    """Return the lower median of an evenly spread sample of the values."""
    if len(values) > _MEDIAN_SAMPLE:
        places = np.arange(_MEDIAN_SAMPLE) * _GOLDEN_RATIO * len(values)
        values = values[places.astype(np.int64) % len(values)]
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle])


def _rounding(times: Floats) -> float:
    """Return the unit to which the times were rounded, by decimals or by single precision, or else 0.

    The latest times are looked at, because a file that keeps a fixed number of digits rounds them the most.
    """
    latest = times[-_LONG_LAG:]
    largest = float(np.abs(latest).max())
    with_most_digits = latest[np.abs(latest) >= 10 ** np.floor(np.log10(largest or 1))]
    if len(with_most_digits) >= 5:  # Fewer could be round by chance.
        latest = with_most_digits
    # Times that span less than a millisecond would all seem to be rounded.
    if np.ptp(latest) > 1e-3 and (decimal := last_decimal(latest)):
        return decimal
    is_single_precision = np.array_equal(latest, latest.astype(np.float32))
    return 2 * float(np.spacing(np.float32(largest))) if is_single_precision else 0


def _mean_interval(counts: Floats, elapsed: Floats, tolerance: float) -> tuple[float, bool]:
    """Return the time per frame, and whether the clock is steady. Scatter up to ``tolerance`` is allowed.

    ``counts`` and ``elapsed`` are the frames and the time since the first frame. For a steady clock the
    interval is the slope of their least-squares line, and otherwise the median slope over many frames.
    """
    centered = counts - counts.mean()
    slope = float(centered @ elapsed / (centered @ centered))
    scatter = float(np.ptp(elapsed - slope * counts))
    is_near_line = scatter <= max(tolerance, _STEADY_SCATTER * slope)
    # If only one frame in several has a time, the scatter is compared with the time between those.
    if is_near_line or scatter <= _STEADY_SCATTER * _median(np.diff(elapsed)):
        return _roundest_interval(slope, counts, elapsed, scatter), True
    lag = min(_LONG_LAG, max(1, len(counts) // 3))
    typical = _median((elapsed[lag:] - elapsed[:-lag]) / (counts[lag:] - counts[:-lag]))
    return _at_whole_rate(typical, _NEAR_WHOLE_RATE), False


def _roundest_interval(slope: float, counts: Floats, elapsed: Floats, scatter: float) -> float:
    """Prefer a usual rate, such as 30 or 29.97, if it fits the times about as well as the best line does."""
    if not 1e-9 < slope < 1e9:
        return slope
    rate = 1 / slope
    for candidate in (
        max(1, round(rate)),  # This finds 30 fps,
        max(1, round(rate * NTSC)) / NTSC,  # this 29.97 fps,
        1 / significant(slope, 2),  # and this a frame every 0.08 s.
        significant(rate, 4),
        1 / significant(slope, 4),
    ):
        if np.ptp(elapsed - counts / candidate) <= _NEARLY_AS_GOOD * scatter + 1e-9 * slope:
            return 1 / candidate
    return slope


def _at_whole_rate(interval: float, tolerance: float) -> float:
    """Move an interval to that of the nearest whole frame rate, if they differ by less than the tolerance."""
    whole_rate = round(1 / interval) if 1e-9 < interval < 1 else 0
    return 1 / whole_rate if abs(whole_rate * interval - 1) < tolerance else interval


def _usual_interval(intervals: Floats, rounding: float) -> float:
    """Average the intervals that are near the median, and so span neither a lost frame nor a pause."""
    center = _median(intervals)
    reach = max(0.5 * center, ROUND_OFF_MARGIN * rounding if rounding < FINE_ROUNDING else 0)
    # The median of coarsely rounded intervals is off center, so they are chosen again around their mean.
    for _ in range(2):
        center = float(intervals[np.abs(intervals - center) <= reach].mean())
    return _at_whole_rate(center, _NEAR_WHOLE_RATE / 2)


def _keeps_to_ticks(counts: Floats, elapsed: Floats, interval: float, rounding: float) -> bool:
    """Tell whether these are the rounded times of an even clock that only skips a tick now and then.

    Once the skipped ticks are taken out, errors of rounding do not add up over several steps. True jitter or
    another rate does carry the times further from the ticks than one unit of rounding.
    """
    errors = np.diff(elapsed) - interval * np.diff(counts)
    skipped_ticks = np.where(np.abs(errors) < rounding, 0, np.rint(errors / interval))
    summed_error = np.cumsum(errors - skipped_ticks * interval)
    lag = min(10, max(1, len(errors) // 3))  # A slightly different rate shows only over several steps.
    is_off_tick = np.abs(summed_error[lag:] - summed_error[:-lag]) > 1.25 * rounding
    return bool(is_off_tick.sum() <= _MOST_OFF_TICK * len(is_off_tick))


def _stalling_notice(rate: float) -> Notice:
    return Notice(
        "uneven-times",
        f"The times in the file often stand still or run backward, so their typical rate, {rate:.5g} fps, "
        "was used for all frames. Check the time column, or give --fps.",
    )
