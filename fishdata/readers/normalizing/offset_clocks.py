"""Put individuals into common frames when their clocks tick at one rate, but not at the same moments.

Numbering every distinct time would give each individual frames of its own, and so no neighbors. Instead the
longest track sets the frames, and every other time goes to the nearest of them. Each row keeps its own time
where that matters for its speed.

For example, one collar logs at 0, 10 and 20 s, and another at 3, 13 and 23 s. These six times become three
frames. The *phase* of a clock is the share of a frame by which it lags the longest track's, here 0 and 0.3.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fishdata.readers.columns.raw_rows import Chunk
from fishdata.readers.columns.timestamps import SAME_INTERVAL
from fishdata.readers.validation.steps import FEWEST_STEPS

from .frames_from_times import FrameNumbering, doubts_about_order, rounding_unit

_FEWEST_TICKS = 4  # A track with fewer times does not show its clock.
_OTHER_CLOCK = 0.75  # Two times that are closer than this share of a frame come from different clocks.
_FEW_SLIPS = 0.01  # If a larger share of the steps is not a whole number of frames, the clock is uneven.
_NEGLIGIBLE_OFFSET = 0.05  # An offset of less than this share of a frame is not worth a warning.
# Positions that are lost at random leave this share of the others without a speed only if over half are lost.
_MANY_ISOLATED = 0.3


def with_common_frames(
    numbering: FrameNumbering, sample: Chunk, number: Callable[[Floats], FrameNumbering]
) -> FrameNumbering:
    """Merge the frames of offset clocks, and warn if many positions are still left without a speed.

    ``sample`` holds the first rows, with their times as ``frame``. ``number`` numbers any other set of times.
    """
    sample = sample.take(np.isfinite(sample.frame))
    if sample.id is None or not len(sample):
        return numbering
    numbering = _merged(numbering, sample, number) or numbering

    # A position gives no speed if its individual is in neither the frame before nor the frame after.
    before, after = numbering.frames_at(sample.frame)[sample.steps()]
    skips_frames = after - before > 1
    isolated = np.mean(skips_frames[1:] & skips_frames[:-1]) if len(before) >= FEWEST_STEPS else 0
    notices = [*numbering.notices, *doubts_about_order(sample)]
    if isolated > _MANY_ISOLATED:
        message = (
            f"{isolated:.0%} of the positions give no speed, because their individuals are not seen in "
            "successive frames. If each individual has its own clock, or if the rate changes, give "
            "--interpolate, which puts all of them on common times."
        )
        notices.append(Notice("uneven-times", message))
    return replace(numbering, notices=tuple(notices))


def _merged(
    separate: FrameNumbering, sample: Chunk, number: Callable[[Floats], FrameNumbering]
) -> FrameNumbering | None:
    """Number all times by the clock of the longest track. Return None if that does not help, or does harm."""
    times, track = separate.times, sample.track_numbers()
    longest_times = np.unique(sample.frame[track == np.bincount(track).argmax()])
    if len(longest_times) < _FEWEST_TICKS:
        return None
    if np.diff(times).min() > _OTHER_CLOCK * np.diff(longest_times).min():
        return None  # No time lies between two of the longest track's, so all share its clock.
    longest = number(longest_times)
    if longest.clock is None or separate.clock is None:
        return None

    # Each clock ticks at its own phase of the frame. A frame ends in the widest gap between these phases.
    ticks = (times - longest_times[0]) * longest.clock.seconds_per_unit / longest.clock.interval
    phases = np.sort(ticks % 1)
    phase_gaps = np.diff(phases, append=phases[0] + 1)
    phase_at_boundary = (phases + phase_gaps / 2)[phase_gaps.argmax()]
    frames = np.floor(ticks - phase_at_boundary).astype(np.int64)
    # The longest track keeps the frame numbers that it has by itself.
    frames += longest.frames[0] - frames[np.searchsorted(times, longest_times[0])]
    merged = FrameNumbering(times, frames)

    # Merging must leave fewer frames, but must not put two rows of one track into the same frame.
    step_times = sample.frame[sample.steps()]
    frames_apart = np.diff(merged.frames_at(step_times), axis=0)
    frames_apart_before = np.diff(separate.frames_at(step_times), axis=0)
    merges_rows_of_a_track = np.count_nonzero(frames_apart) < np.count_nonzero(frames_apart_before)
    if merges_rows_of_a_track or len(np.unique(frames)) >= len(np.unique(separate.frames)):
        return None

    clock = replace(longest.clock, first_frame=int(frames[0]), first_time=separate.clock.first_time)
    # The longest track's clock may be even while the others run at slightly different rates.
    errors = np.abs(np.diff(step_times, axis=0) * clock.seconds_per_unit - frames_apart * clock.interval)
    tolerance = max(rounding_unit(times) * clock.seconds_per_unit, SAME_INTERVAL * clock.interval)
    if np.mean(errors > tolerance) > _FEW_SLIPS:
        clock = replace(clock, is_even=False, rounding=0.0, if_frames_were_lost=None)
    offset = 1 - phase_gaps.max()
    message = (
        f"The individuals' clocks are offset by up to {offset:.2g} of a frame, so each position was put in "
        "the nearest common frame. Speeds are unaffected, but a neighbor may be misplaced by that share of "
        "its step. To put all individuals on common times, give --interpolate."
    )
    notices = [Notice("uneven-times", message)] if offset > _NEGLIGIBLE_OFFSET else []
    return replace(merged, clock=clock, notices=(*longest.notices, *notices))
