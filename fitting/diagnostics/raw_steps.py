"""Each animal's steps from one frame to the next, before any smoothing.

The checks for tracking noise, rounding and artifacts work on these, whatever step the fit itself uses.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.kinematics import link_rows, measure_motion
from fishdata.readers.validation.steps import usual_step
from fishdata.tracks.container import Tracks
from fishdata.tracks.row_columns import stable_order


@dataclass(frozen=True)
class RawSteps:
    """The steps, sorted by window of time, then by individual and then by frame.

    Attributes
    ----------
    vectors
        The displacements, by (axis, step).
    frame
        The frame in which each step starts.
    follows
        Whether the step starts where the one before it in the array ended.
    stride
        The frames that a step spans. It is more than 1 if only every so many frames were tracked.
    """

    vectors: Floats
    frame: Ints
    individual: Ints
    follows: Bools
    stride: int

    @cached_property
    def lengths(self) -> Floats:
        return np.sqrt(dot(self.vectors, self.vectors))

    @property
    def dimensions(self) -> int:
        """The number of axes. A z that never changes has no noise, and does not count."""
        return 3 if self.vectors[2:].any() else 2

    def run_starts(self, length: int) -> Ints:
        """The first step of every unbroken run of ``length`` steps. The runs may overlap."""
        breaks = np.cumsum(~self.follows)
        return np.flatnonzero(breaks[length - 1 :] == breaks[: max(len(breaks) - length + 1, 0)])

    def group_means(self) -> tuple[Ints, Floats]:
        """The frames in which steps start, and the mean step in each as an (axis, frame) array."""
        frames, time = np.unique(self.frame, return_inverse=True)
        return frames, np.array([np.bincount(time, axis) for axis in self.vectors]) / np.bincount(time)


def raw_steps(windows: list[Tracks], settings: MeasureSettings) -> RawSteps:
    """The steps between the positions, even if the fit used velocity columns. Jumps are left out."""
    stride = math.gcd(usual_step(windows[0].frames), settings.step)
    vectors, frames, individuals, follows = [], [], [], []
    for window in windows:
        plain = replace(window, heading=None, vx=None, vy=None, vz=None)
        motion = measure_motion(plain, link_rows(plain, settings.max_speed), stride, settings.max_speed)
        rows = np.flatnonzero(np.isfinite(motion.speed))
        rows = rows[stable_order(window.particle[rows])]
        length = motion.speed[rows] * stride / (window.fps or 1)
        # An animal that did not move has no heading.
        vectors.append(np.where(length > 0, length * np.take(motion.headings, rows, 1), 0))
        frames.append(window.frame[rows])
        individuals.append(window.particle[rows])
        same_track = np.diff(individuals[-1], prepend=-1) == 0
        follows.append(same_track & (np.diff(frames[-1], prepend=0) == stride))
    return RawSteps(np.hstack(vectors), np.hstack(frames), np.hstack(individuals), np.hstack(follows), stride)


def dot(first: Floats, second: Floats) -> Floats:
    """The dot products of vectors whose components lie along the first axis."""
    return np.einsum("i...,i...->...", first, second)


def unit_vectors(vectors: Floats) -> Floats:
    """The vectors scaled to length 1. A vector of length 0 stays 0."""
    return vectors / np.maximum(np.sqrt(dot(vectors, vectors)), np.finfo(float).tiny)
