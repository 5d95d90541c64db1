"""Link detections into tracks with trackpy, a frame at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from ..errors import InputError
from ..progress import Progress
from ..sampling import sample_windows
from ..tracks import Recording, Tracks

_SAMPLE_ROWS = 50_000


def suggest_range(recording: Recording, where: str) -> float:
    """Twice the distance within which nine in ten detections have one in the next frame."""
    from scipy.spatial import KDTree

    distances = [np.empty(0)]
    for window in sample_windows(
        recording, max(_SAMPLE_ROWS, 4 * int(np.diff(recording.frame_starts).max()))
    ):
        tracks = recording.window(*window)
        for rows in _arenas(tracks):
            for (_, now), (_, later) in pairwise(_frames(tracks, rows)):
                distances.append(KDTree(_points(tracks, later)).query(_points(tracks, now))[0])
    moved = np.concatenate(distances)
    if not (moved > 0).any():
        raise InputError(f"{where}: nothing moves from one frame to the next, so there is nothing to link.")
    return float(f"{2 * np.quantile(moved[moved > 0], 0.9):.3g}")


def link(tracks: Tracks, search_range: float, memory: int, where: str, progress: Progress) -> Ints:
    """A track number for each row. Arenas are linked apart."""
    numbers = np.empty(len(tracks), np.int64)
    stride = max(1, int(np.gcd.reduce(np.diff(tracks.frames))))
    done = first_free = 0
    for rows in _arenas(tracks):
        for stretch in _stretches(list(_frames(tracks, rows)), stride, memory):
            with _quiet_trackpy(where, search_range):
                links = _link_frames((_points(tracks, own) for own in stretch), search_range, memory)
                for own, (_, labels) in zip(stretch, links, strict=True):
                    numbers[own] = first_free + np.array(labels, np.int64)
                    progress("Linking", done := done + len(own), len(tracks))
            first_free = int(numbers[np.concatenate(stretch)].max()) + 1
    return _in_order_of_appearance(tracks, numbers)


def _link_frames(frames: Iterator[Floats], search_range: float, memory: int) -> Any:
    from trackpy import link_iter

    return link_iter(
        frames,
        search_range,
        memory=memory,
        adaptive_stop=search_range / 20,  # in a crowd, shrink the range until the candidates can be told apart
        adaptive_step=0.9,
        link_strategy="recursive",  # the numba strategy compiles for longer than most files take
    )


@contextmanager
def _quiet_trackpy(where: str, search_range: float) -> Iterator[None]:
    """trackpy logs every frame to standard output, where it would spoil ``--json``."""
    import trackpy

    level = trackpy.logger.level
    trackpy.quiet()
    try:
        yield
    except trackpy.SubnetOversizeException:
        raise InputError(
            f"{where}: too many detections lie within {search_range:g} of each other to link them. "
            "Give a shorter distance, as in --link DISTANCE."
        ) from None
    finally:
        trackpy.logger.setLevel(level)


def _arenas(tracks: Tracks) -> list[Ints]:
    if tracks.arena is None:
        return [np.arange(len(tracks))]
    return [np.flatnonzero(tracks.arena == arena) for arena in np.unique(tracks.arena)]


def _frames(tracks: Tracks, rows: Ints) -> Iterator[tuple[int, Ints]]:
    """The rows of each frame, by position, so that the links do not depend on the file's row order."""
    rows = rows[np.lexsort((tracks.y[rows], tracks.x[rows], tracks.frame[rows]))]
    for own in np.split(rows, np.flatnonzero(np.diff(tracks.frame[rows])) + 1):
        yield int(tracks.frame[own[0]]), own


def _stretches(frames: list[tuple[int, Ints]], stride: int, memory: int) -> list[list[Ints]]:
    """Runs of frames that a track could span. trackpy counts what it is given, so empty frames are put in."""
    stretches: list[list[Any]] = []
    previous = None
    for frame, rows in frames:
        skipped = memory + 1 if previous is None else (frame - previous) // stride - 1
        if skipped > memory:
            stretches.append([rows])
        else:
            stretches[-1] += [rows[:0]] * skipped + [rows]
        previous = frame
    return stretches


def _points(tracks: Tracks, rows: Ints) -> Floats:
    return np.column_stack((tracks.x[rows], tracks.y[rows]))


def _in_order_of_appearance(tracks: Tracks, numbers: Ints) -> Ints:
    """trackpy numbers new tracks in the order of a set, which differs from run to run."""
    order = np.lexsort((tracks.y, tracks.x, tracks.frame))
    _, firsts, index = np.unique(numbers[order], return_index=True, return_inverse=True)
    numbers[order] = np.argsort(np.argsort(firsts))[index]
    return numbers
