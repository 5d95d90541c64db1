"""Take the bounded sample on which the arrows are estimated, and make the two altered copies of it.

One copy is the film run backwards. In the other, the animals are shifted apart in time. Both serve as
controls.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fishdata.motion.kinematics import lengths
from fishdata.tracks.container import ROW_COLUMNS, Recording, Tracks
from fishdata.tracks.row_columns import stable_order
from fishdata.tracks.windows import sample_windows

# This bounds the time and the memory that the regressions take.
MOST_ROWS = 250_000
# With a longer step, up to this many times more rows are read and then thinned, to cover more time.
MOST_THINNING = 4
# A window spans at least this many steps. Those of the other checks are too short to hold a response.
WINDOW_STEPS = 250
# These columns change their sign when time is reversed.
_CHANGE_SIGN = ("frame", "time", "vx", "vy", "vz")
# The fractional parts of the multiples of this number spread evenly between 0 and 1.
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def take_sample(recording: Recording, step: int) -> Tracks:
    """Evenly spread windows of the recording, with one frame in each step, so that no two steps overlap."""
    spans = sample_windows(recording, MOST_ROWS * min(step, MOST_THINNING), min_frames=WINDOW_STEPS * step)
    windows = [_one_frame_per_step(recording.window(*span), step) for span in spans]
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(window, name) for window in windows])
        for name in ROW_COLUMNS
        if getattr(windows[0], name) is not None
    }
    return replace(windows[0], **columns)


def _one_frame_per_step(window: Tracks, step: int) -> Tracks:
    """Keep one frame in every ``step``. Some trackers skip frames, so keep those with the most positions."""
    phase = window.frame % step
    phases, counts = np.unique(phase, return_counts=True)
    return window.take(phase == phases[counts.argmax()])


def reverse_time(tracks: Tracks) -> Tracks:
    """The tracks of the film run backwards."""
    tracks = tracks.take(stable_order(-tracks.frame))
    negated: dict[str, Any] = {
        name: -column for name in _CHANGE_SIGN if (column := getattr(tracks, name)) is not None
    }
    heading = None if tracks.heading is None else tracks.heading + np.pi
    flow: Any = tracks.info.flow and tuple(-component for component in tracks.info.flow)
    return replace(tracks, heading=heading, info=replace(tracks.info, flow=flow), **negated)


def shift_animals(tracks: Tracks) -> Tracks:
    """Each animal's track, moved in time by its own offset and wrapped around the end of the sample.

    Every animal keeps its path and its speed, but none can respond to another. The offsets follow the
    animals' mean distance from the center, and not their ids, so that renaming them changes nothing.
    """
    tracks = tracks.take(stable_order(tracks.particle))
    frames, frame_index = np.unique(tracks.frame, return_inverse=True)
    _, animal, count = np.unique(tracks.particle, return_inverse=True, return_counts=True)
    distance = lengths(axis - axis.mean() for axis in tracks.coordinates)
    rank = (np.bincount(animal, distance) / count).argsort().argsort()
    offset = (rank * _GOLDEN_RATIO % 1 * len(frames)).astype(np.int64)
    shifted = frames[(frame_index + offset[animal]) % len(frames)]
    return replace(tracks, frame=shifted).take(stable_order(shifted))
