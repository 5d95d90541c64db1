"""Detect frames that repeat the picture before them, as when a video was converted to another frame rate.

The tracker adds new noise to the repeated picture, so the steps into it need not be 0. They are short and
point anywhere, which looks like a moment in which everybody is slow and disordered.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.notices import Notice
from fishdata.tracks.container import Tracks
from fitting.diagnostics.raw_steps import RawSteps, raw_steps
from fitting.estimation.samples import Excerpt

from .refit import Refit

# This many steps to either side give a step's usual length, so as many repeats in a row can be seen.
_REACH = 4
# A frame whose pace is below a limit is a stop. The noise is unknown, so each of these limits is tried.
_LIMITS = np.geomspace(0.1, 0.55, 12)
# The gap reaches from a limit to _GAP times that limit. The stops must outnumber the frames in the gap by
# _TIMES_THE_GAP, which is twice what a flat distribution would give. The tail of a distribution gives less.
_GAP, _TIMES_THE_GAP = 1.4, 5
# Fewer repeats than this number, or than this share of the frames, are ignored.
_FEWEST_FRAMES, _NEGLIGIBLE = 8, 0.002
# Below this share of the frames, repeats that do not change the fit get only a note.
_RARE = 0.01
# In a small group, everybody sometimes pauses at once by chance. Repeats must be this many times as common.
_TIMES_CHANCE = 4
# Chance is measured on this many copies in which each animal is shifted by up to this many frames. The shifts
# are short, so that a group that rests together still does.
_SHIFTS, _LONGEST_SHIFT = 5, 12
# Repeats are regular if this share of them comes again after one period.
_REGULAR = 0.8
# The period is advised as a step, and a step of more frames than this would cut across whole turns.
_LONGEST_PERIOD = 12


def repeated_frame_notices(excerpt: Excerpt, steps: RawSteps) -> list[Notice]:
    if excerpt.windows[0].info.flow:
        # In a repeated frame the animals stand still in the picture, not in the water.
        as_filmed = [replace(window, info=replace(window.info, flow=None)) for window in excerpt.windows]
        steps = raw_steps(as_filmed, excerpt.settings)
    repeats, share = find_repeated_frames(steps)
    if not len(repeats):
        return []
    refit = Refit(excerpt, [_without(window, repeats, steps.stride) for window in excerpt.windows])
    advice = "Remove them and renumber the rest, or track the original video."
    period = _period(repeats)
    is_harmless = share < _RARE
    if period and excerpt.settings.step % period == 0 and not refit.differs:
        is_harmless = True
        advice = f"They recur every {period} frames, so this --step evens them out."
    elif period and excerpt.settings.step % period:
        advice += f" Repeats come every {period} frames, so --step {period} also evens them out."
    message = (
        f"The video seems to repeat frames. In {share:.1%} of them, of which the first is frame "
        f"{repeats[0]}, all animals stop at once and then go on. Without those frames, {refit.in_words()}. "
        f"{advice}"
    )
    if refit.differs:
        return [Notice("repeated-frames", message, "grave")]
    return [Notice("repeated-frames", message, "note" if is_harmless else "caution")]


def find_repeated_frames(steps: RawSteps) -> tuple[Ints, float]:
    """The numbers of the frames that repeat the one before, and their share of the frames that were judged.

    A frame's pace is the summed length of its steps, over their usual length. A group that slows down does so
    by degrees, so its lowest paces are the tail of a distribution. Repeats instead form a cluster near 0 with
    a gap above it, and that cluster vanishes if each animal is shifted in time by itself.
    """
    rows = steps.run_starts(2 * _REACH + 1) + _REACH
    if not len(rows):
        return rows, 0.0
    length, usual = steps.lengths[rows], _usual_lengths(steps.lengths, rows)
    frames, time = np.unique(steps.frame[rows], return_inverse=True)

    def paces(time: Ints) -> Floats:
        """The pace of each frame. It is infinite, and so never a stop, where only one animal is seen."""
        count, moved, expected = (np.bincount(time, values, len(frames)) for values in (None, length, usual))
        return np.divide(
            moved, expected, out=np.full(len(frames), np.inf), where=(count > 1) & (expected > 0)
        )

    pace = paces(time)
    # The limit that is used is the one with the most stops below it and the emptiest gap above it.
    below, below_top_of_gap = np.searchsorted(np.sort(pace), (_LIMITS, _GAP * _LIMITS))
    excess = below - _TIMES_THE_GAP * (below_top_of_gap - below)
    if excess.max() < max(_FEWEST_FRAMES, _NEGLIGIBLE * len(frames)):
        return frames[:0], 0.0
    limit = _LIMITS[excess.argmax()]
    stops = pace < limit
    repeats = frames[stops] + steps.stride
    # Shifts would often bring regular repeats back into line, and chance is not regular anyway.
    if _period(repeats) is None:
        shifts = np.random.default_rng(0).integers(_LONGEST_SHIFT, size=(_SHIFTS, steps.individual.max() + 1))
        shifted_times = (time + shifts[:, steps.individual[rows]]) % len(frames)
        stops_by_chance = np.median([np.sum(paces(shifted) < limit) for shifted in shifted_times])
        if len(repeats) < _TIMES_CHANCE * stops_by_chance:
            return frames[:0], 0.0
    return repeats, float(stops.mean())


def _usual_lengths(lengths: Floats, rows: Ints) -> Floats:
    """The longest of the few steps before each row, or of the few after it, whichever is less.

    So a short step counts as a stop only if the animal goes on afterwards.
    """
    before, after = (
        np.max([lengths[rows + side * lag] for lag in range(1, _REACH + 1)], axis=0) for side in (-1, 1)
    )
    return np.minimum(before, after)


def _without(window: Tracks, repeats: Ints, stride: int) -> Tracks:
    """The tracks without the repeated frames, and with the other frames numbered anew."""
    kept = window.take(np.flatnonzero(~np.isin(window.frame, repeats)))
    return replace(kept, frame=kept.frame - stride * np.searchsorted(repeats, kept.frame), time=None)


def _period(repeats: Ints) -> int | None:
    """The shortest number of frames after which the repeats come again, or None if they are irregular."""
    periods = range(2, _LONGEST_PERIOD + 1)
    return next((period for period in periods if np.isin(repeats + period, repeats).mean() > _REGULAR), None)
