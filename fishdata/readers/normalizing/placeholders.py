"""Leave out placeholders, which are positions such as (0, 0) that a tracker writes for a lost animal.

An animal may also really pass through such a point, so each is judged by how the tracks reach it. They leap
to a placeholder, and they walk to a real position.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fishdata.array_types import Bools
from fishdata.motion.kinematics import displacements, lengths, successive_rows
from fishdata.notices import Notice
from fishdata.readers.columns.raw_rows import PLACEHOLDER_VALUES, Chunk
from fishdata.readers.rebuilding import Assembler, rebuilt, with_info
from fishdata.tracks.container import Recording, Tracks

_LEAP = 5  # No dash is this many times as long as the 90th percentile of the steps.
_SAMPLE_ROWS = 200_000  # A point is judged on this many rows, from where it first occurs.
_FEW_PLACEHOLDERS = 0.05  # Gaps in less than this share of the positions cast no doubt on the rest.


@dataclass
class Sightings:
    """For each of the `PLACEHOLDER_VALUES`, how often it is both x and y, and the first such frame."""

    counts: Counter[float] = field(default_factory=Counter)
    first_frames: dict[float, int] = field(default_factory=dict)

    def note(self, chunk: Chunk) -> None:
        rows = np.flatnonzero(chunk.x == chunk.y)
        for value in PLACEHOLDER_VALUES if len(rows) else ():
            frames = chunk.frame[rows[chunk.x[rows] == value]]
            if len(frames):
                first = int(frames.min())
                self.counts[value] += len(frames)
                self.first_frames[value] = min(self.first_frames.get(value, first), first)


def without_placeholders(
    recording: Recording, sightings: Sightings, factors: Sequence[float], build: Assembler
) -> Recording:
    """Judge each point that was sighted, and say what was done. ``factors`` have scaled the file's axes."""
    placeholders = []
    for value, count in sorted(sightings.counts.items()):
        point, as_written = (value * factors[0], value * factors[1]), f"({value:g}, {value:g})"
        is_placeholder = _is_placeholder(_rows_from(recording, sightings.first_frames[value]), point)
        if is_placeholder:
            placeholders.append(point)
            message = (
                f"{count:,} positions at exactly {as_written} were left out, because the tracker seems to "
                "write that for a lost animal. If they are real positions, give --keep-placeholders."
            )
            severity = "note" if count < _FEW_PLACEHOLDERS * recording.frame_starts[-1] else "caution"
            dropped = recording.info.dropped | {f"placeholder {as_written}": count}
            recording = with_info(recording, Notice("placeholders", message, severity), dropped=dropped)
        elif is_placeholder is None and count > 1:
            message = (
                f"An individual rests at exactly {as_written} for {count:,} frames, and was kept. If the "
                "tracker writes that for an animal that it never found, remove those rows."
            )
            recording = with_info(recording, Notice("placeholders", message))

    def real_rows(tracks: Tracks) -> Tracks:
        return tracks.take(~np.any([_is_at(tracks, point) for point in placeholders], axis=0))

    return rebuilt(recording, real_rows, build) if placeholders else recording


def _is_at(tracks: Tracks, point: Sequence[float]) -> Bools:
    return (tracks.x == point[0]) & (tracks.y == point[1])


def _is_placeholder(tracks: Tracks, point: Sequence[float]) -> bool | None:
    """Tell whether the point is a placeholder. Return None if the tracks do not show that."""
    is_there = _is_at(tracks, point)
    before, after = successive_rows(tracks, any_gap=True)
    steps = lengths(displacements(tracks, before, after)[:2]) / (tracks.frame[after] - tracks.frame[before])
    visits = steps[is_there[before] != is_there[after]]
    other_steps = steps[~is_there[before] & ~is_there[after]]
    if len(visits) and len(other_steps):
        return bool(np.median(visits) > _LEAP * np.quantile(other_steps, 0.9))
    if is_there.all():
        return None
    # No track moves to or from the point, so only its place can tell.
    holds_several_at_once = len(np.unique(tracks.frame[is_there])) < is_there.sum()
    others = np.concatenate((tracks.x[~is_there], tracks.y[~is_there]))
    is_outside = max(point) < others.min() or min(point) > others.max()
    may_be_resting_at_origin = not any(point) and len(steps) > 0
    return True if holds_several_at_once or (is_outside and not may_be_resting_at_origin) else None


def _rows_from(recording: Recording, frame: int) -> Tracks:
    """Return a bounded window that starts two frames before this one, and holds at least five frames."""
    frames, starts = recording.frames, recording.frame_starts
    first = max(0, int(np.searchsorted(frames, frame)) - 2)
    last = max(int(np.searchsorted(starts, starts[first] + _SAMPLE_ROWS)), first + 4)
    return recording.window(int(frames[first]), int(frames[min(last, len(frames) - 1)]) + 1)
