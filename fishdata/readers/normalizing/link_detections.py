"""Link detections into tracks with trackpy, for --link.

A *detection* is a position without an id. trackpy matches the detections of each frame to the tracks so far,
with the least sum of squared distances (Crocker and Grier 1996, J. Colloid Interface Sci. 179, 298). It looks
only within the *search range* of where a track is expected, and keeps a lost track for *memory* frames.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise, repeat, tee
from threading import Lock
from typing import Any

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.numerics import significant
from fishdata.progress import Progress
from fishdata.readers.options import ReadOptions
from fishdata.readers.rebuilding import rows_of, with_info
from fishdata.readers.validation.steps import Steps, choose_probes, nearest_rows, usual_step
from fishdata.tracks.assembly import assemble
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.windows import sample_windows, whole_window

_SAMPLE_ROWS = 50_000  # The search range is estimated from this many detections.
_TRIAL_FRAMES = 5  # Linking is slow, so a trial of --link links only this many frames.
# Detections can be linked if the nearest in the next frame is within this share of the way to the nearest
# in the same frame. In unrelated frames the two distances are equal.
_LINKABLE = 0.7
# Steps longer than this share of the distance between neighbors can be linked in several ways.
_CROWDED = 0.3
# An animal is expected to repeat only this share of its last step, as part of that step is noise.
_PERSISTENCE = 0.8
_TIE_BREAK = 1e-7  # This share of the search range is far above round-off, and far below any tracking error.

# trackpy numbers its tracks with one global counter, which each new linking resets. Two threads that linked
# at once would give different animals the same number.
_TRACKPY_IN_USE = Lock()


def linked(detections: Recording, options: ReadOptions, where: str, progress: Progress) -> Recording:
    """Give the detections new ids by linking them. The whole recording is held in memory."""
    is_estimated = options.link is True
    search_range = _estimate_search_range(detections, where) if is_estimated else float(options.link)
    tracks = detections.window(*whole_window(detections))
    numbers = _track_numbers(tracks, search_range, options.link_memory, where, progress)
    tracks = assemble([rows_of(tracks, numbers)], tracks.info)
    how = f"linked by trackpy, within {search_range:g} {tracks.unit} a frame"
    columns = tracks.info.columns | {"id": f"{how} (estimated)" if is_estimated else how}
    return with_info(tracks, *_doubts_about_links(Steps.sample(tracks)), columns=columns)


def frames_for_trial(detections: Recording) -> Tracks:
    """Return the first few frames. Refuse them if they are too crowded, since linking is then very slow."""
    frames = detections.frames[:_TRIAL_FRAMES].tolist()
    tracks = detections.window(frames[0], frames[-1] + 1)
    rows = choose_probes(tracks, tracks.frame_starts[-2])  # The last frame has no next one.
    if len(rows):
        to_next_frame = nearest_rows(tracks, rows, usual_step(tracks.frames)).distance
        if np.median(to_next_frame) < _LINKABLE * np.median(nearest_rows(tracks, rows).distance):
            return tracks
    raise InputError("The detections are too crowded to link.")


def _estimate_search_range(recording: Recording, where: str) -> float:
    """Return twice the distance within which nine in ten moving detections have one in the next frame."""
    from scipy.spatial import KDTree

    sample_rows = max(_SAMPLE_ROWS, 4 * int(np.diff(recording.frame_starts).max()))
    distances = [np.empty(0)]
    for window in sample_windows(recording, sample_rows):
        tracks = recording.window(*window)
        for rows in _rows_by_arena(tracks):
            for now, later in pairwise(_rows_by_frame(tracks, rows)):
                distances.append(KDTree(_points(tracks, later)).query(_points(tracks, now))[0])
    moved = np.concatenate(distances)
    if not (moved > 0).any():
        raise InputError(f"{where}: nothing moves from one frame to the next, so there is nothing to link.")
    return significant(2 * np.quantile(moved[moved > 0], 0.9), 3)


def _doubts_about_links(steps: Steps) -> Iterator[Notice]:
    """Warn if the steps of the linked tracks are long beside the distances between neighbors."""
    spacing = np.median(steps.neighbors.distance) if len(steps.before) else np.inf
    if np.isfinite(spacing) and steps.median_length > _CROWDED * spacing:
        yield Notice(
            "uncertain-links",
            f"A typical step ({steps.median_length:.3g} {steps.tracks.unit}) is not much shorter than the "
            f"distance to the nearest neighbor ({spacing:.3g}). So some links are wrong, which lowers speeds "
            "and χ. If you can, use the tracker's own ids or velocities, or film at a higher frame rate.",
        )


def _track_numbers(tracks: Tracks, search_range: float, memory: int, where: str, progress: Progress) -> Ints:
    """Return the number of each row's track. Each arena is linked separately."""
    numbers = np.empty(len(tracks), np.int64)
    # Frames may have been tracked only at regular intervals, as in 0, 5, 10.
    stride = max(1, int(np.gcd.reduce(np.diff(tracks.frames))))
    done = first_free = 0
    for rows in _rows_by_arena(tracks):
        for stretch in _stretches(tracks, rows, stride, memory):
            with _TRACKPY_IN_USE, _quiet_trackpy(where, search_range):
                links = _link_frames((_points(tracks, own) for own in stretch), search_range, memory)
                for own, labels in zip(stretch, links, strict=True):
                    numbers[own] = first_free + np.array(labels, np.int64)
                    done += len(own)
                    progress("Linking", done, len(tracks))
            first_free = int(numbers[np.concatenate(stretch)].max()) + 1
    return _in_order_of_appearance(tracks, numbers)


def _link_frames(frames: Iterator[Floats], search_range: float, memory: int) -> Iterator[list[int]]:
    """Yield trackpy's track numbers for the points of each frame."""
    from trackpy import link_iter

    motion = _MotionPredictor()
    # Whole pixels often make two ways of linking equally good, and trackpy's choice would then differ from
    # run to run. A tiny shift of each point, which is the same in every run, decides such ties.
    random = np.random.default_rng(0)
    shift = _TIE_BREAK * search_range
    frames, again = tee(points + random.uniform(0, shift, points.shape) for points in frames)
    links = link_iter(
        frames,
        search_range + 10 * shift,  # A step of exactly the search range must stay within it.
        memory=memory,
        predictor=motion.predict,
        adaptive_stop=search_range / 20,  # In a crowd, the range shrinks until the choices are few.
        adaptive_step=0.9,
        link_strategy="recursive",  # The numba strategy compiles for longer than most files take to link.
    )
    for points, (time, labels) in zip(again, links, strict=True):
        motion.observe(time, labels, points)
        yield labels


class _MotionPredictor:
    """Expects each animal to keep its own velocity.

    trackpy's predictors use the velocities of neighbors, which would build in the alignment that χ measures.
    """

    def __init__(self) -> None:
        # This maps each track to its latest time, place and velocity.
        self._latest: dict[int, tuple[int, Floats, Floats]] = {}

    def observe(self, time: int, labels: list[int], points: Floats) -> None:
        """Note the points of one frame, with the numbers of the tracks that they were given to."""
        if not labels:
            return
        # A new track is taken to have been at rest.
        latest = (
            self._latest.get(label, (time - 1, place))[:2]
            for label, place in zip(labels, points, strict=True)
        )
        then, before = map(np.array, zip(*latest, strict=True))
        velocities = (points - before) / (time - then)[:, None]
        self._latest.update(zip(labels, zip(repeat(time), points, velocities), strict=True))

    def predict(self, time: int, particles: Any) -> Any:
        """Say where each open track is expected. trackpy calls this with the last point of each."""
        latest = [self._latest[particle.track.id] for particle in particles]
        if not latest:
            return []
        then, places, velocities = map(np.array, zip(*latest, strict=True))
        return places + _PERSISTENCE * velocities * (time - then)[:, None]


@contextmanager
def _quiet_trackpy(where: str, search_range: float) -> Iterator[None]:
    """Stop trackpy from logging to standard output, where it would spoil --json, and explain its error."""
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


def _rows_by_arena(tracks: Tracks) -> list[Ints]:
    if tracks.arena is None:
        return [np.arange(len(tracks))]
    return [np.flatnonzero(tracks.arena == arena) for arena in np.unique(tracks.arena)]


def _rows_by_frame(tracks: Tracks, rows: Ints) -> list[Ints]:
    """Split the rows by frame. They are sorted by position, so that the file's order changes no link."""
    rows = rows[np.lexsort((*_points(tracks, rows).T[::-1], tracks.frame[rows]))]
    return np.split(rows, np.flatnonzero(np.diff(tracks.frame[rows])) + 1)


def _stretches(tracks: Tracks, rows: Ints, stride: int, memory: int) -> list[list[Ints]]:
    """Cut the frames wherever no track could bridge the gap between them.

    trackpy counts the frames that it is given, so a shorter gap is filled with empty frames.
    """
    frames = _rows_by_frame(tracks, rows)
    stretches = [frames[:1]]
    for previous, current in pairwise(frames):
        skipped = (tracks.frame[current[0]] - tracks.frame[previous[0]]) // stride - 1
        if skipped > memory:
            stretches.append([current])
        else:
            stretches[-1] += [current[:0]] * skipped + [current]
    return stretches


def _points(tracks: Tracks, rows: Ints) -> Floats:
    return np.column_stack([axis[rows] for axis in tracks.coordinates])


def _in_order_of_appearance(tracks: Tracks, numbers: Ints) -> Ints:
    """Renumber the tracks, since trackpy numbers them in the order of a set, which differs between runs."""
    order = np.lexsort((*tracks.coordinates[::-1], tracks.frame))
    _, firsts, index = np.unique(numbers[order], return_index=True, return_inverse=True)
    numbers[order] = np.argsort(np.argsort(firsts))[index]
    return numbers
