"""Find the faults of the tracks that would otherwise give a plausible γ and no error.

These are ids that do not follow the animals, a periodic space that was not declared, positions that repeat or
are coarsely rounded, and the `artifacts` that move everybody at once. `tracking_noise` checks for noise.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.motion.kinematics import successive_rows
from fishdata.notices import Notice
from fishdata.readers.validation.faults import broken_ids
from fishdata.readers.validation.steps import Steps
from fishdata.tracks.container import Tracks
from fitting.estimation.samples import Excerpt, FittedRows
from fitting.estimation.speed_gain import FEWEST_SAMPLES, speeds_by_side

from .artifacts.camera_shake import camera_shake_notices
from .artifacts.repeated_frames import repeated_frame_notices
from .artifacts.steady_current import find_current, steady_current_notices
from .raw_steps import RawSteps

# A wrap is a move out of one side of a periodic box and in at the other. It seems to cross all but the share
# _EDGE of the side, and goes less than that share sideways.
_EDGE, _FEWEST_WRAPS = 0.1, 5
# Tracking errors go anywhere, so this share of the moves over half the side must be wraps.
_MOSTLY_WRAPS = 0.8
# This share of speeds that are exactly 0 is enough to make a peak of its own.
_MANY_STILL = 0.05
# Steps of up to four rounding units have about this many different lengths.
_FEW_VALUES = 12
# An animal keeps its speed if that changes by under the share _SAME_SPEED in all but _SELDOM of its steps.
_SAME_SPEED, _SELDOM = 0.01, 0.1
# Speeds that lie closer together than this share of the median only sample one narrow peak.
_WELL_SEPARATED = 0.02
# Only rounding gives both this share and this number of the samples exactly the same speed.
_TIED, _FEWEST_TIED = 0.01, 5
# The gain of a long recording is known to about 3%. A median that moves in jumps that large gets a note, and
# one that moves in jumps of 10% gets a caution.
_COARSE_MEDIAN, _VERY_COARSE_MEDIAN = 0.03, 0.1


def track_notices(excerpt: Excerpt, steps: RawSteps) -> list[Notice]:
    """The warnings of all the checks in this module."""
    from_positions = excerpt.windows[0].vx is None
    samples = excerpt.unsmoothed(excerpt.settings.step).samples
    return [
        *(identity_notices(excerpt.windows) if from_positions else []),
        *periodicity_notices(excerpt.windows),
        *artifact_notices(excerpt, steps),
        *standstill_notices(samples.speed),
        *rounding_notices(samples, steps),
    ]


def artifact_notices(excerpt: Excerpt, steps: RawSteps) -> list[Notice]:
    repeats = repeated_frame_notices(excerpt, steps)
    # Repeated frames can make a flock seem carried, and a current can make it seem shaken.
    drift = None if repeats else find_current(steps)
    if drift is None:
        return repeats + camera_shake_notices(excerpt, steps)
    in_medium = replace(steps, vectors=steps.vectors - drift[:, None])
    return camera_shake_notices(excerpt, in_medium) + steady_current_notices(excerpt, steps, drift)


def identity_notices(windows: list[Tracks]) -> list[Notice]:
    """Apply the readers' test of the ids, since tracks that were linked or made in memory have not met it."""
    if any(notice.code == "broken-ids" for notice in windows[0].info.notices):
        return []
    found = broken_ids(Steps.within(windows))
    return [
        Notice(fault.code, f"{fault.cause} {fault.otherwise} Or assign ids with --link.") for fault in found
    ]


def periodicity_notices(windows: list[Tracks]) -> list[Notice]:
    """Warn of a periodic space that --box does not describe. Zones are then cut off at its sides."""
    box = windows[0].box
    points = [np.array(window.coordinates) for window in windows]
    side = float(np.ptp(np.hstack(points), axis=1).max())
    if not side or (box and side > (1 - _EDGE) * box):
        return []
    moves = []
    for window, coordinates in zip(windows, points, strict=True):
        before, after = successive_rows(window, any_gap=True)
        moves.append(np.abs(coordinates.take(after, 1) - coordinates.take(before, 1)) / side)
    long_moves = np.hstack([move[:, move.max(0) > 0.5] for move in moves])
    across, along = np.sort(long_moves, axis=0)[-2:]
    wraps = np.count_nonzero((along > 1 - _EDGE) & (across < _EDGE))
    if wraps < _FEWEST_WRAPS or wraps < _MOSTLY_WRAPS * len(along):
        return []
    message = (
        f"Individuals leave on one side and return on the other {wraps} times, so the space seems to be "
        f"periodic. Give --box with the length of its side, which is about {side:.3g}. Otherwise χ is wrong "
        "near the sides."
    )
    return [Notice("wrong-box", message, "grave") if box else Notice("looks-periodic", message)]


def is_too_coarse(samples: FittedRows, steps: RawSteps) -> bool:
    """Whether repeated or rounded positions would rule out quoting a fit to these samples."""
    notices = standstill_notices(samples.speed) + rounding_notices(samples, steps)
    return any(notice.severity == "grave" for notice in notices)


def is_often_still(speeds: Floats) -> bool:
    return bool(np.count_nonzero(speeds == 0) > _MANY_STILL * len(speeds))


def standstill_notices(speeds: Floats) -> list[Notice]:
    if not is_often_still(speeds):
        return []
    still = np.mean(speeds == 0)
    message = (
        f"{still:.0%} of the fitted speeds are exactly 0, which pulls the most common speeds down. "
        "Trackers repeat a position when they lose an animal, and rounding hides the steps of a slow animal. "
        "Check the tracks, or raise --step."
    )
    return [Notice("repeated-positions", message)]


def rounding_notices(samples: FittedRows, steps: RawSteps) -> list[Notice]:
    """Warn when the speeds take a few well separated values, or when the speed gain's medians do."""
    moving = samples.speed[samples.speed > 0]
    starts = steps.run_starts(2)
    before, after = steps.lengths[starts], steps.lengths[starts + 1]
    # Individuals that each keep one exact speed also give few values, but through no fault of the positions.
    changes = np.count_nonzero(np.abs(after - before) > _SAME_SPEED * before)
    if len(moving) == 0 or changes <= _SELDOM * len(before):
        return []
    remedy = (
        "Export the positions with more decimals, or raise --step until an animal moves about ten units of "
        "the rounding (such as ten pixels) in that many frames."
    )
    values, count = _distinct_speeds(moving)
    commonest = np.sort(np.argsort(-count, kind="stable")[:_FEW_VALUES])
    share = count[commonest].sum() / len(moving)
    if share > 0.5 and len(commonest) > 1 and np.median(np.diff(values[commonest])) > _WELL_SEPARATED:
        message = (
            f"Positions are so coarsely rounded that {share:.0%} of the speeds take one of {len(commonest)} "
            f"values, and headings are as coarse. That distorts the speed gain as well as γ. {remedy}"
        )
        return [Notice("coarse-positions", message)]
    jump = max(map(_jump_at_median, speeds_by_side(samples)))
    if jump > _COARSE_MEDIAN:
        message = (
            f"Positions are rounded, so a median speed can only move in jumps of about {jump:.0%}. The speed "
            f"gain may be off by that much, and its interval is often too wide. {remedy}"
        )
        return [Notice("rounded-speeds", message, "caution" if jump > _VERY_COARSE_MEDIAN else "note")]
    return []


def _distinct_speeds(speeds: Floats) -> tuple[Floats, Ints]:
    """The different speeds in ascending order and in units of the median, and how often each occurs."""
    return np.unique(np.round(speeds / np.quantile(speeds, 0.5, method="lower"), 3), return_counts=True)


def _jump_at_median(speeds: Floats) -> float:
    """The relative distance from the median to the next different speed, or 0 if few samples share it."""
    if len(speeds) < FEWEST_SAMPLES or np.mean(speeds == 0) >= 0.5:
        return 0.0
    values, count = _distinct_speeds(speeds)
    median = int(np.searchsorted(values, 1))
    if count[median] < max(_TIED * len(speeds), _FEWEST_TIED):
        return 0.0
    return float(np.abs(values[max(median - 1, 0) : median + 2] - 1).max())
