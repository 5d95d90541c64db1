"""Cut a recording into windows, which are ranges of frames.

Work on a recording visits one window at a time, so that its memory does not grow with the recording.
"""

import math
from itertools import pairwise

import numpy as np

from fishdata.errors import InputError

from .container import Recording, source_name

Window = tuple[int, int]
"""The frames with ``start <= frame < stop``."""

# A block of so many rows outweighs the interpreter's overhead, and takes only a few megabytes a thread.
BLOCK_ROWS = 2**17


def whole_window(recording: Recording) -> Window:
    frames = recording.frames
    return (int(frames[0]), int(frames[-1]) + 1) if len(frames) else (0, 0)


def block_windows(
    recording: Recording, start: int | None = None, stop: int | None = None, *, overlap: int = 1
) -> list[Window]:
    """Return windows of about `BLOCK_ROWS` rows that cover ``start <= frame < stop``, with empty frames.

    If the work on a window also reads ``overlap`` frames on either side, windows are made that long on
    average.
    """
    whole = whole_window(recording)
    start, stop = whole[0] if start is None else start, whole[1] if stop is None else stop
    frames, starts = recording.frames, recording.frame_starts
    first, last = np.searchsorted(frames, (start, stop))
    rows = starts[last] - starts[first]
    blocks = max(1, min(math.ceil(rows / BLOCK_ROWS), (stop - start) // overlap))
    # The rows are divided evenly, and each cut is then moved to the start of the next frame.
    even_cuts = np.linspace(starts[first], starts[last], blocks + 1)[1:-1]
    cuts = np.unique(np.searchsorted(starts, even_cuts))
    return list(pairwise([start, *frames[cuts[cuts < last]].tolist(), stop]))


def sample_windows(
    recording: Recording, max_rows: int, *, max_windows: int = 32, min_frames: int = 64
) -> list[Window]:
    """Return evenly spread windows with about ``max_rows`` rows in all, or the whole recording if it fits.

    If the windows would be shorter than ``min_frames``, there are fewer of them. Each has at least one frame.
    """
    frames, starts = recording.frames, recording.frame_starts
    rows = int(starts[-1])
    if rows <= max_rows:
        return [whole_window(recording)]
    count = int(np.clip(max_rows * len(frames) // (rows * min_frames), 1, max_windows))
    rows_per_window = max_rows // count
    middle_rows = (np.arange(count) + 0.5) * rows / count
    first_rows = middle_rows - rows_per_window / 2
    # `firsts` and `ends` index `frames`. A window ends where the next one begins, at the latest.
    firsts = np.unique(np.searchsorted(starts, first_rows, side="right") - 1)
    ends = np.searchsorted(starts, starts[firsts] + rows_per_window, side="right") - 1
    ends = ends.clip(firsts + 1, np.append(firsts[1:], len(frames)))
    return list(zip(frames[firsts].tolist(), (frames[ends - 1] + 1).tolist(), strict=True))


def choose_frame(recording: Recording, frame: int | None) -> int:
    """Return the frame that was asked for, which must have positions. The default is the first frame."""
    frames = recording.frames
    if frame is not None and frame not in frames:
        raise InputError(
            f"{source_name(recording.info)}: frame {frame!r} has no positions. "
            f"Choose a frame with positions, from {frames[0]} to {frames[-1]}."
        )
    return int(frames[0] if frame is None else frame)
