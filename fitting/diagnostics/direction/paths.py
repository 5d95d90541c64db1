"""Each animal's own motion, step by step, without regard to its neighbors.

Time is counted in steps here, and a step spans a fixed number of frames. A lag is a number of steps, and is
negative for the past. The paths do not depend on who counts as a neighbor, so the analyses at several radii
share them.
"""

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.measuring.blocks import Measurements
from fishdata.measuring.tank import Tank
from fishdata.motion.groups import find_groups
from fishdata.tracks.row_columns import stable_order
from fitting.estimation.bins import median

from .wall import distance_to_walls, wall_effect

# Below this share of the median speed an animal rests, and its heading is mostly jitter.
RESTING = 0.1
# No lag that is looked up is this long, so rows that are this far apart never meet.
_NEVER = 2048
# A glitch is a step that is more than _GLITCH_SPEED times as fast as nine steps in ten, and of which neither
# adjacent step covers the share _GLITCH_CONTINUATION in the same direction.
_GLITCH_SPEED, _GLITCH_CONTINUATION = 2.0, 1 / 3


class LagIndex:
    """Looks back and ahead along each animal's track, in rows that are sorted by animal and then by time."""

    def __init__(self, animal: Ints, time: Ints) -> None:
        # One clock runs through all the tracks, and leaps between the end of one and the start of the next.
        ticks = np.full(len(time), _NEVER)
        ticks[1:] = np.where(np.diff(animal) == 0, np.minimum(np.diff(time), _NEVER), _NEVER)
        self._clock, self._rows = np.cumsum(ticks), np.arange(len(time))
        # A run is a stretch of one track without a gap.
        self._run_starts = np.flatnonzero(ticks != 1)

    def previous(self, values: Floats) -> Floats:
        """The values one step earlier, or NaN where the track has none. The last axis holds the rows."""
        earlier = np.roll(values, 1, -1)
        earlier[..., self._run_starts] = np.nan
        return earlier

    def next(self, values: Floats) -> Floats:
        """The values one step later, or NaN where the track has none."""
        later = np.roll(values, -1, -1)
        later[..., self._run_starts - 1] = np.nan
        return later

    def at(self, values: Floats, lag: int, rows: Ints) -> Floats:
        """The values at any lag from some of the rows, or NaN where the track has none."""
        found = np.minimum(self.first_from(lag, rows), len(self._clock) - 1)
        return np.where(self._clock[found] == self._clock[rows] + lag, values.take(found, -1), np.nan)

    def first_from(self, lag: int, rows: Ints | slice = slice(None)) -> Ints:
        """The first row at that lag or later. The rows between two such answers belong to one track."""
        # Where a track has no gap, the answer is ``lag`` rows away. Only the other rows need a search.
        found = (self._rows[rows] + lag).clip(0, len(self._clock) - 1)
        wanted = self._clock[rows] + lag
        missed = np.flatnonzero(self._clock[found] != wanted)
        found[missed] = np.searchsorted(self._clock, wanted[missed])
        return found


class Paths:
    """A row for each measured position that has a speed and is no glitch, sorted by animal and time.

    Attributes
    ----------
    rows, order
        The measured rows, which are sorted by frame, and which of them each row of the paths is.
    track_edges
        The first row of each animal, and lastly the number of rows.
    length, log_speed
        The length of the animal's step, and its logarithm. The latter is no lower than that of a resting
        step.
    position, heading
        These are arrays by (axis, row). An animal that did not move has the heading NaN.
    was_moving
        Whether the step before this one is known, and is longer than a resting step.
    straightness
        The chord over the length of the path, along this step and the next. It is 1 on a straight line.
    group_speed
        The mean log speed of all the other animals in the same frame and arena.
    wall_slowing
        The part of the log speed that the wall explains.
    headings_by_frame, log_speed_by_frame
        The same values in the order of the measured rows, with NaN at the glitches, for summing over zones.
    """

    def __init__(self, rows: Measurements, step: int, fps: float | None, tanks: tuple[Tank, ...]) -> None:
        with_speed = np.flatnonzero(np.isfinite(rows.speed))
        with_speed = with_speed[stable_order(rows.particle[with_speed])]
        glitches = _find_glitches(rows, with_speed, step)
        order = np.delete(with_speed, glitches)
        self.rows, self.order = rows, order

        animal = rows.particle[order]
        self.step, self.time = step, rows.frame[order] // step
        self.track_edges = np.flatnonzero(np.diff(animal, prepend=-1, append=-1))
        self.index = index = LagIndex(animal, self.time)

        self.position = np.take(rows.coordinates, order, 1)
        self.heading = np.take(rows.headings, order, 1)
        self.length = length = rows.speed[order] * step / (fps or 1)
        resting = RESTING * median_of_known(length[length > 0])
        self.log_speed = np.log(np.maximum(length, resting))
        self.was_moving = index.previous(length) > resting
        move = length * zero_if_unknown(self.heading)
        self.straightness = norm(move + index.next(move)) / (length + index.next(length))

        self.headings_by_frame = np.array(rows.headings)
        self.headings_by_frame[:, with_speed[glitches]] = np.nan
        self.log_speed_by_frame = np.full(len(rows), np.nan)
        self.log_speed_by_frame[order] = self.log_speed

        groups = find_groups(rows)
        group = groups.restore(groups.labels)[order]
        total, count = np.bincount(group, self.log_speed)[group], np.bincount(group)[group]
        self.group_speed = mean_of_others(total, count, self.log_speed)

        # An animal slows for the wall that it is heading for, and turns for the one that it was heading for.
        self._wall_distance = distance = distance_to_walls(rows, tanks)[order]
        approach = (distance - index.next(distance)) / length
        self._last_approach = index.previous(approach)
        approach = np.where(np.isnan(approach), self._last_approach, approach)
        self.wall_slowing = wall_effect(self.log_speed, distance, approach, self.time)

    def wall_turning(self, misalignment: Floats) -> Floats:
        """The part of ``misalignment`` that the wall explains."""
        return wall_effect(misalignment, self._wall_distance, self._last_approach, self.time)


def _find_glitches(rows: Measurements, order: Ints, step: int) -> Ints:
    """The places in ``order`` of the isolated long steps that swapped ids and false positions make.

    They point in a wrong direction, as if speed spoiled alignment. Those that are too short to be removed as
    jumps hardly move a mode, but they do move a least-squares fit.
    """
    speed = rows.speed[order]
    index = LagIndex(rows.particle[order], rows.frame[order] // step)
    fast = np.flatnonzero(speed > _GLITCH_SPEED * (np.quantile(speed, 0.9) if len(speed) else 0))
    velocity = speed * np.take(rows.headings, order, 1)
    before, after = ((index.at(velocity, lag, fast) * velocity[:, fast]).sum(0) for lag in (-1, 1))
    is_continued = np.fmax(before, after) > _GLITCH_CONTINUATION * speed[fast] ** 2
    return fast[~is_continued]


def mean_of_others(total: Floats, count: Ints, own: Floats) -> Floats:
    """The mean of the others, from a total and a count that include the animal, or NaN if it is alone."""
    return (total - own) / np.where(count > 1, count - 1.0, np.nan)


def norm(vectors: Floats) -> Floats:
    """The lengths of vectors that are given by (axis, row)."""
    return np.sqrt(np.einsum("ij,ij->j", vectors, vectors))


def median_of_known(values: Floats) -> float:
    """The median of the finite values, or 0 if there are none."""
    known = values[np.isfinite(values)]
    return median(known) if len(known) else 0.0


def zero_if_unknown(values: Floats) -> Floats:
    """NaN replaced by 0. This is several times faster than `numpy.nan_to_num`."""
    return np.where(np.isnan(values), 0.0, values)
