"""Detect a camera that shakes, which adds the same jolts to the motion of every animal.

The jolt of a step v(t) is its second difference, v(t - 1) - 2 v(t) + v(t + 1), which smooth motion keeps near
0. Real animals share jolts too, when they speed up or turn together. But each does so relative to its own
heading, so the jolts of two animals that head apart point apart. Only the camera jolts both the same way.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fishdata.array_types import Floats, Ints
from fishdata.notices import Notice
from fishdata.tracks.container import Tracks, with_coordinates
from fitting.diagnostics.raw_steps import RawSteps, dot, unit_vectors
from fitting.estimation.samples import Excerpt

from .refit import Refit

# The camera shakes if the jolts of animals that head over 90° apart have a mean cosine above this.
# benchmarks/studies/verdict_faults.py counts the false alarms that these limits give.
_SHARED_WHEN_APART = 0.1
# If under the share _SELDOM of the pairs head apart, the sideways jolts of all pairs are used. Their limit is
# higher, since a school that turns as one shares some of them.
_SELDOM, _SHARED_SIDEWAYS = 0.02, 0.5
# The mean cosine must also exceed this many standard errors, which take this many frames to estimate.
_STANDARD_ERRORS, _FEWEST_FRAMES = 4.0, 30
# This is the median jolt of independent steps with σ = 1 along each of two axes. Its variance is 6 σ².
_JOLT_OF_WHITE_STEPS = (6 * 2 * np.log(2)) ** 0.5
# Shaking by this share of a typical step is grave whatever the refit shows, since the repair leaves sway in.
_LARGE = 0.08
# The group's mean velocity over this many frames is taken to be its own, and the rest to be the camera's.
_SMOOTHED_FRAMES = 9


def camera_shake_notices(excerpt: Excerpt, steps: RawSteps) -> list[Notice]:
    size = shake_size(steps)
    if not size:
        return []
    refit = Refit(excerpt, _steadied(excerpt.windows, steps))
    message = (
        f"The camera seems to shake: all animals move together in jolts of about {size:.0%} of a frame's "
        "step, wherever each is heading. That changes all speeds and headings at once, and so links speed "
        f"to order. With the fast shared motion taken out, {refit.in_words()}. Stabilize the video, or "
        "track a fixed mark and subtract its position from those of the animals."
    )
    is_grave = refit.differs or size > _LARGE * excerpt.settings.step / steps.stride
    return [Notice("camera-shake", message, "grave" if is_grave else "caution")]


def shake_size(steps: RawSteps) -> float:
    """A rough σ of the camera's step along an axis, in the animals' median steps, or 0 if it is steady."""
    frame, jolts, headings = _jolts(steps)
    shared = _shared_jolts(frame, unit_vectors(jolts), headings)
    if not shared:
        return 0.0
    typical_jolt, typical_step = np.median(np.linalg.norm(jolts, axis=0)), np.median(steps.lengths)
    # The mean cosine is about the share of the jolts' variance that the camera adds.
    return float(shared**0.5 * typical_jolt / _JOLT_OF_WHITE_STEPS / typical_step) if typical_step else 0.0


def _shared_jolts(frame: Ints, jolts: Floats, headings: Floats) -> float:
    """The mean cosine between two animals' jolts in one frame, or 0 if their own motion explains it."""
    # Each animal is paired with the next one in its frame.
    first = np.flatnonzero(frame[1:] == frame[:-1])

    def cosine_in_pairs(vectors: Floats) -> Floats:
        return dot(vectors[:, :-1], vectors[:, 1:])[first]

    cosine, apart = cosine_in_pairs(jolts), cosine_in_pairs(headings) < 0
    is_shaken = _clearly_above(_SHARED_WHEN_APART, cosine[apart], frame[first][apart])
    if not is_shaken and apart.sum() < _SELDOM * len(apart):
        # In a flock hardly any head apart. Sideways jolts at least leave out common changes of speed.
        sideways = unit_vectors(jolts - dot(jolts, headings) * headings)
        is_shaken = _clearly_above(_SHARED_SIDEWAYS, cosine_in_pairs(sideways), frame[first])
    return max(float(cosine.mean()), 0.0) if is_shaken else 0.0


def _jolts(steps: RawSteps) -> tuple[Ints, Floats, Floats]:
    """The frame, the jolt and the heading of each step that has one before and one after it, by frame."""
    rows = steps.run_starts(3) + 1
    rows = rows[np.argsort(steps.frame[rows], kind="stable")]
    before, own, after = (steps.vectors.take(rows + lag, 1) for lag in (-1, 0, 1))
    return steps.frame[rows], before + after - 2 * own, unit_vectors(before + after + 2 * own)


def _clearly_above(limit: float, cosine: Floats, frame: Ints) -> bool:
    """Whether the mean is above the limit, and also far above 0 for its standard error across frames."""
    _, time = np.unique(frame, return_inverse=True)
    if time.max(initial=0) + 1 < _FEWEST_FRAMES:
        return False
    error = np.linalg.norm(np.bincount(time, cosine - cosine.mean())) / len(cosine)
    return bool(cosine.mean() > max(limit, _STANDARD_ERRORS * error))


def _steadied(windows: list[Tracks], steps: RawSteps) -> list[Tracks]:
    """The tracks less the fast part of the group's mean motion."""
    frames, mean_step = steps.group_means()
    mirrored = np.pad(mean_step, ((0, 0), (_SMOOTHED_FRAMES // 2,) * 2), "symmetric")
    fast = mean_step - sliding_window_view(mirrored, _SMOOTHED_FRAMES, axis=1).mean(-1)
    camera = np.pad(fast.cumsum(axis=1), ((0, 0), (1, 0)))
    return [
        with_coordinates(
            window, np.array(window.coordinates) - camera[:, np.searchsorted(frames, window.frame)]
        )
        for window in windows
    ]
