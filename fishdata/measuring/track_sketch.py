"""A few thousand points from which a recording can be drawn, however large it is.

The sketch is stored with a result, so that a report can show the user what was read. It has the animals of
one frame, the *trails* along which some of them came there, and positions from all over the recording.
"""

import math
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.readers.validation.steps import usual_step
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.windows import sample_windows

_SAMPLE_ROWS = 100_000  # The frame and the visited positions are picked from this many rows.
# These limits keep the stored sketch small, and its picture readable.
_MOST_VISITED = 600
_MOST_ANIMALS = 1200
_MOST_TRAILS = 30
_MOST_TRAIL_POINTS = 1200
_TRAIL_FRAMES = 120
_DIGITS = 3  # Coordinates are rounded to a thousandth of the tank's size or less, which is below a pixel.


@dataclass(frozen=True)
class TrackSketch:
    """One arena, seen from above. Each array has a row of x and a row of y."""

    frame: int
    animals: Floats  # The positions in that frame, from the middle of the group outwards.
    trails: Floats  # The paths of some animals up to that frame. NaN ends a line.
    visited: Floats  # Positions from all over the recording.


def sketch_tracks(recording: Recording) -> TrackSketch:
    """Sketch a frame from the middle of the recording, and choose the one with the most animals."""
    windows = [recording.window(*window) for window in sample_windows(recording, _SAMPLE_ROWS, min_frames=1)]
    middle = windows[len(windows) // 2]
    sizes = np.diff(middle.frame_starts)
    frame = int(middle.frames[sizes == sizes.max()][-1])  # The last such frame has the longest trails.
    now = middle.window(frame, frame + 1)
    arena = None if now.arena is None else now.arena[0]

    def in_arena(tracks: Tracks) -> Tracks:
        return tracks if arena is None else tracks.take(tracks.arena == arena)

    now = in_arena(now)
    from_middle = np.hypot(now.x - np.median(now.x), now.y - np.median(now.y))
    shown = np.argsort(from_middle, kind="stable")[:_MOST_ANIMALS]
    followed = now.particle[shown[:: math.ceil(len(shown) / _MOST_TRAILS)]]
    visited = np.hstack([in_arena(window).coordinates[:2] for window in windows])
    visited = np.random.default_rng(0).permutation(visited, axis=1)[:, :_MOST_VISITED]
    extent = np.ptp(visited, axis=1).max() or 1
    decimals = _DIGITS - math.floor(math.log10(extent))
    layers = np.array([now.x[shown], now.y[shown]]), _trails(recording, frame, followed), visited
    return TrackSketch(frame, *(np.round(layer, decimals) for layer in layers))


def _trails(recording: Recording, frame: int, followed: Ints) -> Floats:
    """The paths of the ``followed`` animals up to ``frame``, with NaN between the lines."""
    last = int(np.searchsorted(recording.frames, frame))
    # In a huge group the trails are shorter, so that the rows that are read for them fit in memory.
    earliest = np.searchsorted(recording.frame_starts, recording.frame_starts[last] - 10 * _SAMPLE_ROWS)
    frames = recording.frames[max(earliest, last - _TRAIL_FRAMES) : last + 1]
    thinning = math.ceil(len(frames) * len(followed) / _MOST_TRAIL_POINTS)
    tracks = recording.window(int(frames[0]), frame + 1)
    tracks = tracks.take(np.isin(tracks.particle, followed) & np.isin(tracks.frame, frames[::-thinning]))
    order = np.argsort(tracks.particle, kind="stable")
    points = np.array([tracks.x[order], tracks.y[order]])
    is_other_animal = np.diff(tracks.particle[order]) != 0
    is_gap = np.diff(tracks.frame[order]) > 2 * thinning * usual_step(frames)
    wraps_around = (np.abs(np.diff(points)) > (tracks.box or np.inf) / 2).any(axis=0)
    return np.insert(points, np.flatnonzero(is_other_animal | is_gap | wraps_around) + 1, np.nan, axis=1)
