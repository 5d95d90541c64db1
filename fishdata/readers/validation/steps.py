"""A bounded sample of a recording's steps, on which its reading is tested.

A *step* is the move of one individual from one tracked frame to the next. The *stride* is the usual number of
frames between tracked frames, which is 1 unless frames were skipped on purpose. Searching for neighbors is
slow, so it is done only for a few evenly spread steps, the *probes*.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.motion.kinematics import NO_ROW, displacements, lengths, successive_rows
from fishdata.numerics import evenly_spread
from fishdata.tracks.container import ROW_COLUMNS, Recording, Tracks
from fishdata.tracks.windows import sample_windows

FEWEST_STEPS = 20  # With fewer steps, any test could fail by chance.
# In well sampled tracks, over this share of the steps turn by less than a right angle. By chance half do.
ON_COURSE = 0.75
# Two steps of a random walk reach √2 = 1.41 times as far as one, and two steps between unrelated positions
# reach no farther than one. This limit lies between the two.
_FARTHER = 1.15
_FURTHER_STEPS = 5  # The limit must hold after each of this many further steps.
# The sample has at most this many rows, in at most this many stretches of the recording.
_SAMPLE_ROWS, _SAMPLE_WINDOWS = 200_000, 4
# A search for neighbors computes about this many distances, which takes less time than importing a k-d tree.
_MOST_DISTANCES = 400_000
_FEWEST_PROBES, _MOST_PROBES = 40, 2000


def usual_step(frames: Ints) -> int:
    """Return the stride, which is the commonest difference between successive frame numbers."""
    gaps, counts = np.unique(np.diff(frames), return_counts=True)
    return int(gaps[counts.argmax()]) if len(gaps) else 1


def dense_positions(tracks: Tracks, frames: Ints, particles: Ints) -> Floats:
    """Arrange the positions in these frames as (frame, particle, axis), with NaN where one is missing.

    ``frames`` and ``particles`` must ascend, and ``particles`` must hold all that occur in these frames.
    """
    tracks = tracks.take(np.isin(tracks.frame, frames))
    positions = np.full((len(frames), len(particles), tracks.dimensions), np.nan)
    places = np.searchsorted(frames, tracks.frame), np.searchsorted(particles, tracks.particle)
    positions[places] = np.column_stack(tracks.coordinates)
    return positions


class NearestRows(NamedTuple):
    """For each of some rows, the nearest other row, its distance, and the distance of the second nearest.

    A distance is infinite if there is no such row.
    """

    row: Ints
    distance: Floats
    second_distance: Floats


def nearest_rows(tracks: Tracks, rows: Ints, frames_later: int = 0) -> NearestRows:
    """Search by brute force among the other rows of the same arena, in this frame or a later one."""
    wanted_frames = tracks.frame[rows] + frames_later
    first = np.searchsorted(tracks.frame, wanted_frames, "left")
    stop = np.searchsorted(tracks.frame, wanted_frames, "right")
    # Every row gets as many candidates as the fullest frame has, and the surplus ones are masked.
    others = first[:, None] + np.arange(max(2, (stop - first).max()))
    is_candidate = (others < stop[:, None]) & (others != rows[:, None])
    others = np.minimum(others, len(tracks) - 1)
    if tracks.arena is not None:
        is_candidate &= tracks.arena[others] == tracks.arena[rows, None]
    squares = np.where(is_candidate, (displacements(tracks, rows[:, None], others) ** 2).sum(axis=0), np.inf)
    two_nearest = np.argpartition(squares, (0, 1), axis=1)[:, :2].T
    each_row = np.arange(len(rows))
    return NearestRows(others[each_row, two_nearest[0]], *np.sqrt(squares[each_row, two_nearest]))


def choose_probes(tracks: Tracks, count: int) -> Ints:
    """Choose, among ``count`` steps or rows, as many as `nearest_rows` can search from quickly."""
    affordable = _MOST_DISTANCES // np.diff(tracks.frame_starts).max()
    return evenly_spread(count, np.clip(affordable, _FEWEST_PROBES, _MOST_PROBES))


@dataclass(frozen=True)
class Steps:
    """Each step leads from a row in ``before`` to the row in ``after``, ``stride`` frames later.

    The steps are in the order of their frames. Vectors have the shape (axes, steps).
    """

    tracks: Tracks
    stride: int
    before: Ints
    after: Ints

    @classmethod
    def sample(cls, recording: Recording) -> Steps:
        """Take the steps of a few evenly spread stretches, or all of them if the recording is small."""
        windows = sample_windows(recording, _SAMPLE_ROWS, max_windows=_SAMPLE_WINDOWS)
        return cls.within([recording.window(*window) for window in windows])

    @classmethod
    def within(cls, windows: Sequence[Tracks]) -> Steps:
        """Take all steps within these stretches of one recording, which must be in order."""
        names = [name for name in ROW_COLUMNS if getattr(windows[0], name) is not None]
        columns: Any = {name: np.concatenate([getattr(own, name) for own in windows]) for name in names}
        tracks = replace(windows[0], **columns)
        stride = usual_step(tracks.frames)
        before, after = successive_rows(tracks, any_gap=True)
        is_usual = tracks.frame[after] - tracks.frame[before] == stride
        return cls(tracks, stride, before[is_usual], after[is_usual])

    @cached_property
    def moves(self) -> Floats:
        return displacements(self.tracks, self.before, self.after)

    @cached_property
    def lengths(self) -> Floats:
        return np.sqrt((self.moves**2).sum(axis=0))  # This is several times faster than `np.hypot`.

    @cached_property
    def median_length(self) -> float:
        return float(np.median(self.lengths))

    @property
    def show_motion(self) -> bool:
        """Tell whether enough steps have a length for the motion to be judged."""
        return int(np.count_nonzero(self.lengths)) >= FEWEST_STEPS

    @cached_property
    def frame_starts(self) -> Ints:
        """Give the first step of each frame that has steps, and lastly the number of steps."""
        frames = self.tracks.frame[self.before]
        return np.flatnonzero(np.diff(frames, prepend=frames[0] - 1, append=frames[-1] + 1))

    def sum_by_frame(self, values: Any) -> Floats:
        """Sum a value per step, along the last axis, over the steps of each frame."""
        return np.add.reduceat(values, self.frame_starts[:-1], axis=-1)

    @cached_property
    def step_from_row(self) -> Ints:
        """Give, for each row, the step that starts there, or `NO_ROW`."""
        steps = np.full(len(self.tracks), NO_ROW)
        steps[self.before] = np.arange(len(self.before))
        return steps

    @cached_property
    def next_step(self) -> Ints:
        """Give, for each step, the same individual's next one, or `NO_ROW`."""
        return self.step_from_row[self.after]

    def followed(self, steps: Ints, count: int = 1) -> tuple[Ints, Ints]:
        """Return those of the steps whose tracks go on for ``count`` more, and the step that each reaches."""
        later = steps
        for _ in range(count):
            later = self.next_step[later]
            goes_on = later != NO_ROW
            steps, later = steps[goes_on], later[goes_on]
        return steps, later

    @cached_property
    def onward_products(self) -> Floats:
        """Give each step's dot product with the next one, or 0 if there is none.

        It is positive where the individual turns by less than a right angle.
        """
        products = sum(axis * axis[self.next_step] for axis in self.moves)
        return np.where(self.next_step == NO_ROW, 0, products)

    @cached_property
    def is_coarse(self) -> bool:
        """Tell whether the ids follow individuals, but at intervals too long for steps to keep a direction.

        A true track then still gets farther in several steps than in one. A chain of unrelated rows does not.
        """
        turns = self.onward_products[self.onward_products != 0]
        if not len(turns) or np.mean(turns > 0) > ON_COURSE or len(self.tracks.frames) < FEWEST_STEPS:
            return False
        one_step = np.median(self.lengths[self.probes])
        for count in range(1, _FURTHER_STEPS + 1):
            first, last = self.followed(self.probes, count)
            reached = lengths(displacements(self.tracks, self.before[first], self.after[last]))
            if not len(reached) or np.median(reached) < _FARTHER * one_step:
                return False
        return True

    @cached_property
    def probes(self) -> Ints:
        return choose_probes(self.tracks, len(self.before))

    @cached_property
    def neighbors(self) -> NearestRows:
        """Give the nearest neighbors at the start of each probe."""
        return nearest_rows(self.tracks, self.before[self.probes])

    @property
    def neighbor_steps(self) -> Ints:
        """Give, for each probe, the step that its nearest neighbor takes at the same time, or `NO_ROW`."""
        return self.step_from_row[self.neighbors.row]

    @cached_property
    def neighbor_distance_after(self) -> Floats:
        """Give each probe's distance from that neighbor once both have stepped. It is infinite if unknown."""
        own_ends, neighbor_ends = self.after[self.probes], self.after[self.neighbor_steps]
        distance = lengths(displacements(self.tracks, own_ends, neighbor_ends))
        is_known = (self.neighbor_steps != NO_ROW) & np.isfinite(self.neighbors.distance)
        return np.where(is_known, distance, np.inf)
