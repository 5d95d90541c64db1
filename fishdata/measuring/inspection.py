"""Inspect a recording: how it was read, and how complete its tracks are, before anything is fitted.

A *gap* is a stretch of frames in which an individual is missing, and after which it returns. A *jump* is a
move so fast that it must be a tracking error.
"""

from dataclasses import dataclass
from typing import Any, Unpack, cast

import numpy as np

from fishdata.errors import require_positive, require_whole
from fishdata.motion.kinematics import Motion, link_rows, measure_motion
from fishdata.notices import Notice
from fishdata.options.public import public
from fishdata.options.recording import ReadKeywords
from fishdata.progress import Progress, ProgressOrBool, no_progress
from fishdata.readers.api import open_recording
from fishdata.readers.validation.steps import usual_step
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.units import duration_in_seconds
from fishdata.tracks.windows import block_windows

from .auto_settings import suggest_max_speed
from .settings import MOST_FRAMES, SAMPLE_ROWS, sample_tracks

_IDS_SHOWN = 20  # This many ids are enough to see whether the right column was read.


@dataclass(frozen=True)
class Inspection:
    """What `inspect_tracks` returns. Its fields are the keys of ``fit-gamma inspect --json``.

    Speeds are per second, or per frame without fps.
    """

    schema_version: int
    name: str
    format: str
    files: tuple[str, ...]
    columns: dict[str, str]
    fps: float | None
    unit: str
    scale: float | None
    box: float | None
    body_length: float | None
    origins: dict[str, str]
    n_positions: int
    n_individuals: int
    first_ids: tuple[str, ...]
    n_arenas: int
    n_frames: int  # Only frames that hold a position count.
    frame_range: tuple[int, int]  # The first frame and the last.
    frame_step: int  # This is above 1 if only every so many frames were tracked.
    per_frame: tuple[int, float, int]  # The least, the median and the greatest number of individuals.
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    n_gaps: int  # How often an individual vanishes and returns.
    n_missing: int  # How many positions are lost in those gaps.
    longest_gap: int
    n_speeds: int
    n_still: int  # How many speeds are exactly 0.
    median_speed: float | None  # This is taken from a sample of the recording.
    max_speed: float | None  # Faster moves are jumps.
    n_jumps: int
    dropped: dict[str, int]  # How many rows reading left out, by reason.
    warnings: tuple[Notice, ...]
    z_range: tuple[float, float] | None = None
    flow: tuple[float, ...] | None = None  # The velocity of the water or air, to which speeds are relative.
    axis_scales: tuple[float, ...] | None = None  # This is set only if the axes have different scales.
    duration: float | None = None  # It is in seconds, and includes the empty frames.


@public
def inspect_tracks(
    source: Any,
    *,
    step: int = 1,
    max_speed: float | None = None,
    progress: ProgressOrBool = no_progress,
    **options: Unpack[ReadKeywords],
) -> Inspection:
    """Read a recording as `read_tracks` would, and describe what was understood and how complete it is.

    Parameters
    ----------
    source
        Anything that `read_tracks` takes.
    step
        Measure each speed over this many frames.
    max_speed
        Faster moves are jumps. By default it is chosen from the tracks.
    progress
        True shows bars. A function is called with a task's name, the units done and the units in all.
    **options
        How to read.

    Examples
    --------
    >>> import fishdata
    >>> found = fishdata.inspect_tracks("sample_data/tracks.csv", fps=30)
    >>> found.format, found.fps
    ('long', 30.0)
    """
    require_whole("--step", step, least=1)
    require_positive("--max-speed", max_speed)
    report = cast(Progress, progress)
    with open_recording(source, progress=report, **options) as recording:
        return _inspect(recording, int(min(step, MOST_FRAMES)), max_speed, report)


def _inspect(recording: Recording, step: int, max_speed: float | None, progress: Progress) -> Inspection:
    info, frames, sizes = recording.info, recording.frames, np.diff(recording.frame_starts)
    sample = sample_tracks(recording, SAMPLE_ROWS)
    max_speed = max_speed or suggest_max_speed(sample)

    def motion_of(tracks: Tracks) -> Motion:
        return measure_motion(tracks, link_rows(tracks, max_speed), step, max_speed)

    speeds = np.concatenate([motion_of(tracks).speed for tracks in sample])
    speeds = speeds[np.isfinite(speeds)]
    tally, windows = _TrackCounts(recording, step), block_windows(recording, overlap=step)
    for done, (start, stop) in enumerate(windows, 1):
        tracks = recording.window(start, stop + step)  # The block's last steps end beyond it.
        tally.add(tracks.window(start, stop), motion_of(tracks))
        progress("Inspecting", done, len(windows))
    x_range, y_range, *z_range = zip(tally.lowest.tolist(), tally.highest.tolist(), strict=True)
    return Inspection(
        schema_version=1,
        name=info.name,
        format=info.format,
        files=info.files,
        columns=info.columns,
        fps=info.fps,
        unit=info.unit,
        scale=info.scale,
        box=info.box,
        body_length=info.body_length,
        origins=info.origins,
        n_positions=int(sizes.sum()),
        n_individuals=len(recording.ids),
        first_ids=tuple(map(str, recording.ids[:_IDS_SHOWN])),
        n_arenas=max(1, len(tally.arenas)),
        n_frames=len(frames),
        frame_range=(int(frames[0]), int(frames[-1])),
        frame_step=usual_step(frames),
        per_frame=(int(sizes.min()), float(np.median(sizes)), int(sizes.max())),
        x_range=x_range,
        y_range=y_range,
        n_gaps=tally.gaps,
        n_missing=tally.missing,
        longest_gap=tally.longest_gap,
        n_speeds=tally.speeds,
        n_still=tally.still,
        median_speed=float(np.median(speeds)) if len(speeds) else None,
        max_speed=max_speed,
        n_jumps=tally.jumps,
        dropped=info.dropped,
        warnings=info.notices,
        z_range=z_range[0] if z_range else None,
        flow=info.flow,
        axis_scales=info.axis_scales,
        duration=duration_in_seconds(info, int(frames[0]), int(frames[-1])),
    )


class _TrackCounts:
    """The counts and ranges of a recording, which grow as its blocks are added in the order of frames."""

    def __init__(self, recording: Recording, step: int) -> None:
        # If only every k-th frame was tracked, and the step allows for it, the frames between are no gaps.
        self._stride = min(step, usual_step(recording.frames))
        individuals, axes = len(recording.ids), recording.dimensions
        self._last_frame = np.zeros(individuals, np.int64)
        self._seen = np.zeros(individuals, bool)
        self.lowest, self.highest = np.full(axes, np.inf), np.full(axes, -np.inf)
        self.arenas: set[int] = set()
        self.gaps = self.missing = self.longest_gap = self.speeds = self.still = self.jumps = 0

    def add(self, tracks: Tracks, motion: Motion) -> None:
        """Count one block. ``motion`` begins with the block's rows, and may go on beyond them."""
        if not len(tracks):
            return
        speed, jumped = motion.speed[: len(tracks)], motion.jumped[: len(tracks)]
        self.speeds += int(np.isfinite(speed).sum())
        self.still += int((speed == 0).sum())
        self.jumps += int(jumped.sum())
        self.lowest = np.minimum(self.lowest, [axis.min() for axis in tracks.coordinates])
        self.highest = np.maximum(self.highest, [axis.max() for axis in tracks.coordinates])
        if tracks.arena is not None:
            self.arenas.update(np.unique(tracks.arena).tolist())
        self._count_gaps(tracks)

    def _count_gaps(self, tracks: Tracks) -> None:
        """Compare each row's frame with the individual's previous one, which may be in an earlier block."""
        order = np.argsort(tracks.particle, kind="stable")
        particle, frame = tracks.particle[order], tracks.frame[order]
        continues = np.append(False, particle[1:] == particle[:-1])
        previous = np.where(continues, np.roll(frame, 1), self._last_frame[particle])
        has_previous = continues | self._seen[particle]
        missing = np.maximum((frame - previous) // self._stride - 1, 0)[has_previous]
        self.gaps += int(np.count_nonzero(missing))
        self.missing += int(missing.sum())
        self.longest_gap = max(self.longest_gap, int(missing.max(initial=0)))
        is_last = ~np.roll(continues, -1)
        self._last_frame[particle[is_last]] = frame[is_last]
        self._seen[particle] = True
