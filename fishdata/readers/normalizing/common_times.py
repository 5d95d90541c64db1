"""Interpolate positions to common times, for individuals that each have their own clock.

A *fix* is one recorded position with its time. The common times are the *ticks* of an even clock. A step from
one fix to the next is *bridged* if it is short enough, and each tick within it then gets a position by linear
interpolation. A longer step stays a gap.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.errors import InputError
from fishdata.motion.kinematics import minimum_image
from fishdata.numerics import significant
from fishdata.readers.columns.frame_times import date_units_per_second
from fishdata.readers.columns.raw_rows import (
    EARLIEST_DATE,
    IN_NO_TRACK,
    NO_TIME,
    REPEATED_TIME,
    Chunk,
    Reading,
    Stated,
    join_chunks,
    may_be_placeholder,
)
from fishdata.readers.columns.timestamps import rate_of
from fishdata.readers.filetypes.labels import is_unlabeled
from fishdata.readers.options import ReadOptions
from fishdata.tracks.assembly import NO_POSITION

from .frames_from_times import doubts_about_order

_USUAL_GAP = 2.5  # Up to this many of an individual's median steps, one lost fix is bridged but not two.
_MOST_ROWS_PER_FIX = 50  # This bounds the memory that a slip in --fps could claim.
# A fix within this share of a frame is on the tick. The round-off of a Unix time is less.
_ON_THE_TICK = 1e-4


def at_common_times(reading: Reading, options: ReadOptions, where: str, box: float | None) -> Reading:
    """Make a reading whose frames are evenly spaced times. The whole recording is held in memory.

    ``box`` is the side of a periodic box, in the file's unit.
    """
    fixes, unit = _timed_fixes(reading, options, where)
    reading = reading.with_notices(*doubts_about_order(fixes))
    fixes = _sorted_without_repeats(fixes)
    track = fixes.track_numbers()
    # These are the durations of the steps, with NaN from the end of one track to the start of the next.
    steps = np.where(np.diff(track) == 0, np.diff(fixes.frame), np.nan)
    if not np.isfinite(steps).any():
        raise InputError(f"{where}: --interpolate found no individual at two times. Check the id column.")
    own_rate = rate_of(float(np.nanmedian(steps)), unit, "the median step")
    if own_rate is None:
        raise InputError(
            f"{where}: --interpolate needs the unit of the times, which advance by "
            f"{np.nanmedian(steps):.5g}. Name it in the header, as in `time (ms)` or `time (s)`."
        )
    rate = options.fps or significant(own_rate.value, 3)
    if options.interpolate is True:
        longest, limit = _USUAL_GAP * _median_by_track(steps, track[1:]), f"{_USUAL_GAP} usual steps"
    else:
        longest, limit = options.interpolate + _ON_THE_TICK / rate, f"{options.interpolate:g} s"
    bridged = np.append(steps <= longest, False)
    zero = fixes.frame.min() if fixes.frame.min() > EARLIEST_DATE else 0
    ticks = (fixes.frame - zero) * rate
    new_rows = np.sum(steps[bridged[:-1]]) * rate
    if not 0 < new_rows <= _MOST_ROWS_PER_FIX * len(fixes):
        problem = "would make up far more positions than were tracked" if new_rows else "bridges no step"
        raise InputError(
            f"{where}: interpolating at {rate:g} fps, across gaps of up to {limit}, {problem}. The median "
            f"time between two positions is {1 / own_rate.value:.4g} s. Give --interpolate a limit above "
            f"that, and give an --fps near {own_rate.value:.3g}."
        )
    rows = _interpolated(fixes, ticks, bridged, box)
    how = f"{reading.columns.get('time', 'the times')}, interpolated across gaps of up to {limit}"
    columns = {role: name for role, name in reading.columns.items() if role != "frame"} | {"time": how}
    fps = Stated(rate, "the median step between an individual's times")
    return replace(
        reading, chunks=partial(iter, [rows]), columns=columns, clock="frames", fps=fps, timestamps=None
    )


def _timed_fixes(reading: Reading, options: ReadOptions, where: str) -> tuple[Chunk, str | None]:
    """Return the usable rows, with their times as ``frame``, and the unit of those times."""
    if options.link or reading.identity == "none":
        raise InputError(f"{where}: --interpolate needs the tracker's ids. Name their column with --columns.")
    chunks = [*filter(len, reading.chunks())]
    if reading.has_only_times:
        unit = reading.unit_of_times
    elif reading.timestamps and all(chunk.time is not None for chunk in chunks):
        chunks = [replace(chunk, frame=chunk.time, time=None) for chunk in chunks]
        unit = "s" if reading.timestamps.rate else None
    else:
        chunks = []
    if not chunks:
        raise InputError(
            f"{where}: --interpolate needs times, and none were found. Name them with --columns time=NAME. "
            "To fill gaps between numbered frames, give --fill-gaps instead."
        )
    fixes = join_chunks(chunks)
    fixes = fixes.without(~np.isfinite(fixes.x + fixes.y), NO_POSITION)
    fixes = fixes.without(~np.isfinite(fixes.frame), NO_TIME)
    if fixes.id is not None:
        fixes = fixes.without(is_unlabeled(fixes.id), IN_NO_TRACK)
    if not options.keep_placeholders:  # Once they are interpolated, they could not be recognized.
        fixes = fixes.without(may_be_placeholder(fixes.x, fixes.y), "a placeholder such as (0, 0)")
    if unit is None and (per_second := date_units_per_second(np.unique(fixes.frame))):
        fixes, unit = replace(fixes, frame=fixes.frame / per_second), "s"
    return fixes, unit


def _sorted_without_repeats(fixes: Chunk) -> Chunk:
    """Sort the fixes by individual and time. Where an individual's time repeats, keep the first fix."""
    fixes = fixes.take(np.lexsort((fixes.frame, fixes.track_numbers())))
    repeated = (np.diff(fixes.track_numbers(), prepend=-1) == 0) & (np.diff(fixes.frame, prepend=0) == 0)
    return fixes.without(repeated, REPEATED_TIME)


def _median_by_track(steps: Floats, track: Ints) -> Floats:
    """Give each step the lower median of its track's steps. ``track`` must be sorted."""
    ascending = steps[np.lexsort((steps, track))]  # Within each track, NaN sorts last.
    step_counts = np.bincount(track, np.isfinite(steps)).astype(np.int64)
    track_starts = np.searchsorted(track, track)
    return ascending[track_starts + np.maximum(step_counts[track] - 1, 0) // 2]


def _interpolated(fixes: Chunk, ticks: Floats, bridged: Bools, box: float | None) -> Chunk:
    """Make a row at each whole tick from a fix up to the next, where the step between them is ``bridged``.

    ``ticks`` are the times of the fixes, in frames. A fix that lies on a whole tick is kept in any case.
    """
    following = np.arange(len(fixes)) + bridged
    first = np.ceil(ticks - _ON_THE_TICK)
    stop = np.where(bridged, first[following], np.floor(ticks + _ON_THE_TICK) + 1)
    counts = (stop - first).astype(np.int64)
    # Each new row lies between the fixes `before` and `after`, at the given share of the way.
    before = np.repeat(np.arange(len(fixes)), counts)
    after = following[before]
    place_in_step = np.arange(len(before)) - np.searchsorted(before, before)
    frame = first[before] + place_in_step
    share = np.where(bridged[before], (frame - ticks[before]) / (ticks[after] - ticks[before]), 0)

    # A heading, and a position in a periodic box, are interpolated the short way around.
    periods = {"x": box, "y": box, "z": box, "heading": 2 * np.pi, "vx": None, "vy": None, "vz": None}
    columns = {
        name: values[before] + share * minimum_image(values[after] - values[before], period)
        for name, period in periods.items()
        if (values := getattr(fixes, name)) is not None
    }
    return replace(fixes.take(before), frame=frame.astype(np.int64), **columns)
