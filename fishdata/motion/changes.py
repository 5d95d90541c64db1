"""How an individual's velocity changes: its acceleration and its turning rate.

Each compares the velocity v in one frame with the velocity v' one step later, a time Δt after it:

    acceleration = |v' - v| / Δt,
    tangential acceleration = (|v'| - |v|) / Δt,
    turning rate = the angle from v to v', divided by Δt.

Vectors are passed as a sequence with one array for each axis.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.tracks.container import Tracks

from .kinematics import NO_ROW, Links, Motion, elapsed


class Changes(NamedTuple):
    """The rates of each row, per second or per frame. They are NaN where undefined."""

    acceleration: Floats
    tangential_acceleration: Floats
    turning_rate: Floats  # It is in radians, and positive from the x axis toward the y axis.


def measure_changes(tracks: Tracks, links: Links, motion: Motion, step: int) -> Changes:
    """The rates of each row, from its motion and that of the same individual ``step`` frames later."""
    later = _rows_after(tracks.frame, links.following, step)
    duration = np.where(later == NO_ROW, np.nan, elapsed(tracks, np.arange(len(tracks)), later))
    if not tracks.velocities:
        # A forward difference is the velocity at the middle of its step. If the clock is uneven, the time
        # between two such velocities is therefore the mean duration of the two steps.
        duration = np.where(np.isnan(duration[later]), duration, (duration + duration[later]) / 2)
    rate = 1 / duration
    change = [component[later] - component for component in velocities(motion.speed, motion.headings)]
    return Changes(
        acceleration=np.sqrt(dot_product(change, change)) * rate,
        tangential_acceleration=(motion.speed[later] - motion.speed) * rate,
        turning_rate=turn_angles(motion.headings, later) * rate,
    )


def velocities(speed: Floats, headings: Sequence[Floats]) -> list[Floats]:
    """The velocity of each row. An individual at rest has no heading, yet its velocity is known to be 0."""
    return [np.where(speed == 0, 0.0, speed * component) for component in headings]


def turn_angles(headings: Sequence[Floats], later: Ints) -> Floats:
    """The angle from each row's unit heading to that of the row ``later``, signed as seen from above."""
    after = [component[later] for component in headings]
    cross = cross_product(headings, after)
    sine = cross[0] if len(cross) == 1 else np.copysign(np.sqrt(dot_product(cross, cross)), cross[0])
    return np.arctan2(sine, dot_product(headings, after))


def dot_product(first: Sequence[Floats], second: Sequence[Floats]) -> Floats:
    """The dot product of each pair of vectors."""
    return reduce(np.add, map(np.multiply, first, second))


def cross_product(first: Sequence[Floats], second: Sequence[Floats]) -> list[Floats]:
    """The cross product, as its components in the planes xy, xz and yz. In two dimensions it has one."""
    return [first[a] * second[b] - first[b] * second[a] for a, b in combinations(range(len(first)), 2)]


def _rows_after(frame: Ints, following: Ints, step: int) -> Ints:
    """The row of the same individual exactly ``step`` frames later, or `NO_ROW`."""
    later = following.copy()
    while (too_early := (later != NO_ROW) & (frame[later] - frame < step)).any():
        later[too_early] = following[later[too_early]]
    return np.where(frame[later] - frame == step, later, NO_ROW)
