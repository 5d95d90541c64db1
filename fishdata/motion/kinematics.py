"""Follow each individual from row to row, and measure its velocity.

The velocity in frame t is the forward difference over k frames, where k is the *step*:

    v(t) = (x(t + k) - x(t)) / Δt - flow.

Δt is the time that passed, and the *flow* is the velocity of the water or air, if the user gave one. The
*speed* is the length of v, and the *heading* is the unit vector along it. A *jump* is a move so fast that it
must be a tracking error. A step that contains a jump has no speed and no heading.

Vectors are passed as a sequence with one array for each axis.
"""

import math
from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.jit import bare_kernel, inline_kernel, kernel_array
from fishdata.tracks.container import Tracks, present

NO_ROW = -1  # This stands for a row that does not exist.
_MOST_IDS_PER_ROW = 4  # With more, the ids are renumbered, so that memory follows the rows and not the ids.
# An object that only drifts must get no heading from round-off. So once the flow has been subtracted, a move
# of less than this share of the flow counts as none.
_ROUND_OFF = 1e-9

Clock = tuple[float, float]
"""The frame rate, and the unit in frames to which the times were rounded (`TrackInfo.time_rounding`)."""


class Links(NamedTuple):
    """For each row, the same individual's next row or `NO_ROW`, and whether the move there is a jump."""

    following: Ints
    jump: Bools


class Motion(NamedTuple):
    """For each row, the speed and the heading, which are NaN where undefined, and whether it jumped."""

    speed: Floats
    ux: Floats
    uy: Floats
    jumped: Bools
    uz: Floats | None = None

    @property
    def headings(self) -> tuple[Floats, ...]:
        return present(self.ux, self.uy, self.uz)


class _KernelTracks(NamedTuple):
    """Tracks as the kernels take them. ``z`` and ``time`` are empty if the tracks have no such column."""

    frame: Ints
    x: Floats
    y: Floats
    z: Floats
    time: Floats
    clock: Clock
    box: float  # The side of the periodic box, or 0 in open space.
    flow: tuple[float, ...]  # How far the medium moves in one frame, along x, y and z.


def lengths(components: Iterable[Floats]) -> Floats:
    """The length of each vector."""
    return reduce(np.hypot, components)


def minimum_image(difference: Floats, box: float | None) -> Floats:
    """A difference of positions, taken the short way around a periodic box if there is one."""
    return difference - box * np.rint(difference / box) if box else difference


def wrap_into_box(places: Floats, box: float | None) -> Floats:
    """The same positions within the periodic box, if there is one."""
    # Checking is faster than taking the remainder. That is taken twice, since the remainder of a tiny
    # negative number rounds up to the box itself.
    if box and len(places) and (places.min() < 0 or places.max() >= box):
        return places % box % box
    return places


def unwrap_groups(
    places: Floats, box: float | None, labels: Ints, group_mean: Callable[[Floats], Floats]
) -> Floats:
    """Shift coordinates by whole boxes, so that a group that straddles an edge of the box is in one piece.

    ``labels`` gives each row's group, and ``group_mean`` averages a value per row over each group. Each
    position moves to its image nearest the group's circular mean, which the edges do not disturb.
    """
    if not box:
        return places
    angle = places * (2 * np.pi / box)
    mean_angle = np.arctan2(group_mean(np.sin(angle)), group_mean(np.cos(angle)))
    middle = mean_angle[labels] * (box / (2 * np.pi))
    return middle + minimum_image(places - middle, box)


def displacements(tracks: Tracks, start: Ints, end: Ints) -> Floats:
    """The moves from the rows ``start`` to the rows ``end``, as (axis, move).

    These are the differences of the positions as the camera saw them, with no flow subtracted.
    """
    return np.array([minimum_image(axis[end] - axis[start], tracks.box) for axis in tracks.coordinates])


def elapsed(tracks: Tracks, start: Ints, end: Ints) -> Floats:
    """The time from the rows ``start`` to the rows ``end``: in seconds, or in frames if fps is unknown."""
    frames = tracks.frame[end] - tracks.frame[start]
    if tracks.time is not None:
        return durations(frames, tracks.time[end] - tracks.time[start], _clock(tracks)) / (tracks.fps or 1)
    return frames / (tracks.fps or 1)


def durations(frames: Ints, seconds: Floats, clock: Clock) -> Floats:
    """How many typical frames pass between rows whose frame numbers and times differ by these amounts."""
    found = frames.astype(np.float64).ravel()
    _replace_by_durations(found, kernel_array(seconds).ravel(), clock)
    return found.reshape(frames.shape)


def link_rows(tracks: Tracks, max_speed: float | None = None) -> Links:
    """Link each row to its individual's next, however many frames later that is.

    A move is a jump if its speed through the medium exceeds ``max_speed``.
    """
    particle = tracks.particle - (tracks.particle.min() if len(tracks) else 0)
    if particle.max(initial=0) > _MOST_IDS_PER_ROW * len(tracks):
        particle = np.unique(particle, return_inverse=True)[1]
    links = Links(np.full(len(tracks), NO_ROW, np.int64), np.zeros(len(tracks), np.bool_))
    latest_row = np.full(particle.max(initial=0) + 1, NO_ROW, np.int64)
    max_per_frame = math.inf if max_speed is None else max_speed / (tracks.fps or 1)
    _link(_for_kernels(tracks), kernel_array(particle, np.int64), float(max_per_frame), latest_row, *links)
    return links


def successive_rows(tracks: Tracks, *, any_gap: bool = False) -> tuple[Ints, Ints]:
    """The rows whose individual is also in the next frame, and its rows there.

    With ``any_gap``, the individual's next row counts however much later it is.
    """
    following = link_rows(tracks).following
    linked = (following != NO_ROW) & (any_gap | (tracks.frame[following] - tracks.frame == 1))
    return np.flatnonzero(linked), following[linked]


def velocities_in_medium(tracks: Tracks) -> tuple[Floats, ...]:
    """The tracker's velocity columns, less the flow. This is empty if there are no such columns."""
    return tuple(column - flow for column, flow in zip(tracks.velocities or (), _flow(tracks), strict=False))


def measure_motion(tracks: Tracks, links: Links, step: int, max_speed: float | None) -> Motion:
    """Speed and heading over ``step`` frames. If the tracks have velocity or heading columns, those count."""
    if tracks.velocities:
        motion = _motion_from_columns(velocities_in_medium(tracks), max_speed)
    else:
        speed, headings = np.full(len(tracks), np.nan), np.full((tracks.dimensions, len(tracks)), np.nan)
        jumped = np.zeros(len(tracks), np.bool_)
        _forward_difference(_for_kernels(tracks), *links, int(step), speed, headings, jumped)
        ux, uy, *uz = headings
        motion = Motion(speed, ux, uy, jumped, *uz)
    if tracks.heading is None:
        return motion
    angle = np.where(motion.jumped | np.isinf(tracks.heading), np.nan, tracks.heading)
    return motion._replace(ux=np.cos(angle), uy=np.sin(angle))


def _motion_from_columns(velocities: tuple[Floats, ...], max_speed: float | None) -> Motion:
    speed = lengths(velocities)
    speed[np.isinf(speed)] = np.nan
    jumped = speed > (math.inf if max_speed is None else max_speed)
    speed[jumped] = np.nan
    moving_speed = np.where(speed > 0, speed, np.nan)
    ux, uy, *uz = (component / moving_speed for component in velocities)
    return Motion(speed, ux, uy, jumped, *uz)


def _for_kernels(tracks: Tracks) -> _KernelTracks:
    columns = (tracks.x, tracks.y, tracks.z, tracks.time)
    x, y, z, time = (kernel_array([] if column is None else column) for column in columns)
    flow = tuple(component / (tracks.fps or 1) for component in _flow(tracks))
    frame = kernel_array(tracks.frame, np.int64)
    return _KernelTracks(frame, x, y, z, time, _clock(tracks), float(tracks.box or 0), flow)


def _clock(tracks: Tracks) -> Clock:
    return float(tracks.fps or 1), float(tracks.info.time_rounding)


def _flow(tracks: Tracks) -> tuple[float, ...]:
    """The medium's velocity along x, y and z, with 0 for each component that was not given."""
    return (*(tracks.info.flow or ()), 0.0, 0.0, 0.0)[:3]


@inline_kernel
def short_way(difference: float, box: float) -> float:
    """`minimum_image` of one number, for kernels. ``box`` is 0 in open space."""
    return difference - box * np.rint(difference / box) if box else difference


@inline_kernel
def _duration(frames: float, seconds: float, clock: Clock) -> float:
    """The time between two rows, in typical frames.

    Rounded times would add noise to every speed. So a duration that differs from a whole number of frames by
    less than the rounding is taken to be that number.
    """
    fps, rounding = clock
    duration = seconds * fps
    tolerance = 0.99 * rounding  # A difference of a whole unit is real, even if round-off shrinks it.
    is_usable = duration > 0  # This is also false if a time is missing.
    if not is_usable or abs(duration - frames) < tolerance:
        return frames
    whole = max(1.0, np.rint(duration))
    return whole if abs(duration - whole) < tolerance else duration


@bare_kernel
def _replace_by_durations(frames: Floats, seconds: Floats, clock: Clock) -> None:
    for pair in range(len(frames)):
        frames[pair] = _duration(frames[pair], seconds[pair], clock)


@inline_kernel
def _move(tracks: _KernelTracks, start: int, end: int) -> tuple[float, float, float, float]:
    """The move through the medium from one row to another: dx, dy, dz, and its duration in frames."""
    frame, x, y, z, time, clock, box, flow = tracks
    frames = float(frame[end] - frame[start])
    if len(time):
        frames = _duration(frames, time[end] - time[start], clock)
    dx = short_way(x[end] - x[start] - flow[0] * frames, box)
    dy = short_way(y[end] - y[start] - flow[1] * frames, box)
    dz = short_way(z[end] - z[start] - flow[2] * frames, box) if len(z) else 0.0
    return dx, dy, dz, frames


@bare_kernel
def _link(
    tracks: _KernelTracks,
    particle: Ints,
    max_per_frame: float,
    latest_row: Ints,
    following: Ints,
    jump: Bools,
) -> None:
    """Fill ``following`` and ``jump``. ``latest_row`` remembers where each individual was last seen."""
    for row in range(len(particle)):
        before = latest_row[particle[row]]
        latest_row[particle[row]] = row
        if before != NO_ROW:
            dx, dy, dz, frames = _move(tracks, before, row)
            reach = max_per_frame * frames
            following[before] = row
            jump[before] = dx * dx + dy * dy + dz * dz > reach * reach


@bare_kernel
def _forward_difference(
    tracks: _KernelTracks,
    following: Ints,
    jump: Bools,
    step: int,
    speed: Floats,
    headings: Floats,
    jumped: Bools,
) -> None:
    """Fill ``speed``, ``headings`` and ``jumped`` for each row whose individual is there a step later."""
    frame, flow, fps = tracks.frame, tracks.flow, tracks.clock[0]
    shortest = _ROUND_OFF * step * (abs(flow[0]) + abs(flow[1]) + abs(flow[2]))
    for row in range(len(frame)):
        later, has_jump = following[row], jump[row]
        while later != NO_ROW and frame[later] - frame[row] < step:
            later, has_jump = following[later], has_jump | jump[later]
        if later == NO_ROW or frame[later] - frame[row] != step:
            continue
        jumped[row] = has_jump
        dx, dy, dz, frames = _move(tracks, row, later)
        length = math.sqrt(dx * dx + dy * dy + dz * dz)
        if not has_jump and length < math.inf:
            speed[row] = 0.0
            if length > shortest:
                speed[row] = length * (fps / frames)
                headings[0, row], headings[1, row] = dx / length, dy / length
                if len(headings) == 3:
                    headings[2, row] = dz / length
