"""Measure a recording, one block of frames at a time, so that it need not fit in memory.

Each block goes through the same stages: find the jumps, fill gaps and smooth if that was asked for, take the
velocities, and sum the headings over each individual's *zone*, which holds itself and its neighbors. A block
also reads the frames just beyond its edges, so the result never depends on where the blocks are cut.

A *focal* animal is one that is measured. A non-focal one, such as a robot, counts only as a neighbor.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.threads import map_in_order
from fishdata.motion.changes import measure_changes
from fishdata.motion.kinematics import Links, link_rows, measure_motion
from fishdata.motion.neighbors import sum_over_zones
from fishdata.notices import Notice
from fishdata.progress import Progress, no_progress
from fishdata.tracks.container import Recording, TrackInfo, Tracks, present
from fishdata.tracks.units import speed_unit
from fishdata.tracks.windows import Window, block_windows

from .gaps_and_smoothing import fill_short_gaps, smooth_positions
from .settings import MeasureSettings
from .tank import near_wall

MANY_JUMPS = 0.01  # With good tracking, a far smaller share of the positions jumps.
FEWEST_HEADINGS = 2  # A lone heading gives χ = 1 by definition, and says nothing of order.
CLEANING_LABELS = {
    "jumps": "without speed or heading, because of an impossible jump",
    "gaps": "without speed, because of a gap or the end of a track",
    "filled": "added by filling short gaps",
    "smoothed": "averaged with the positions around them",
    "small_group": "with fewer others in the frame than --neighbors asks for",
    "near_wall": "near the wall, which count as neighbors but are not fitted",
    "non_focal": "of non-focal animals, which count only as neighbors",
}
"""The keys of `Measurements.cleaning`, and which positions each of them counts."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """A row per position, sorted by frame and then by individual. NaN marks what is undefined.

    A column is None if it does not apply, as ``z`` in a plane, or ``filled`` when no gaps are filled.
    """

    frame: Ints
    particle: Ints  # This indexes the recording's ids.
    x: Floats
    y: Floats
    speed: Floats
    ux: Floats  # ux, uy and uz are the unit heading.
    uy: Floats
    chi: Floats
    n_neighbors: Ints  # The members of the zone, the individual itself included.
    n_headings: Ints  # Those of them that have a heading.
    fitted: Bools  # The row has a speed and two headings in its zone, is focal, and is not near the wall.
    cleaning: dict[str, int]  # How many rows each of the `CLEANING_LABELS` applies to.
    box: float | None = None
    arena: Ints | None = None
    filled: Bools | None = None  # The row was added to fill a gap.
    near_wall: Bools | None = None  # The row lies within the wall margin.
    z: Floats | None = None
    uz: Floats | None = None
    zone_radius: Floats | None = None  # With the K nearest as neighbors, the distance to the farthest.
    focal: Bools | None = None  # This is None if every animal is focal.
    jumped: Bools | None = None  # The row's step contains an impossible jump.
    # These three are measured only on request. `motion.changes` defines them.
    acceleration: Floats | None = None
    tangential_acceleration: Floats | None = None
    turning_rate: Floats | None = None

    @property
    def dimensions(self) -> int:
        return len(self.coordinates)

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        return present(self.x, self.y, self.z)

    @property
    def headings(self) -> tuple[Floats, ...]:
        return present(self.ux, self.uy, self.uz)

    @property
    def is_focal(self) -> Bools:
        return np.ones(len(self), np.bool_) if self.focal is None else self.focal

    @property
    def is_counted(self) -> Bools:
        """Whether each row is focal and outside the wall margin. Only such rows are compared with a model."""
        return self.is_focal if self.near_wall is None else self.is_focal & ~self.near_wall

    def __len__(self) -> int:
        return len(self.frame)


def density(rows: Measurements, settings: MeasureSettings) -> Floats:
    """The members of each row's zone per unit of its area or volume, or NaN if the zone has no size."""
    own_radius = rows.zone_radius
    radius = settings.radius if own_radius is None else np.where(own_radius > 0, own_radius, np.nan)
    area = np.pi * radius * radius
    return rows.n_neighbors / (area if rows.z is None else area * radius * 4 / 3)


def measure_window(
    recording: Recording,
    settings: MeasureSettings,
    start: int | None = None,
    stop: int | None = None,
    *,
    changes: bool = False,
) -> Measurements:
    """Measure the frames with ``start <= frame < stop`` into one table. By default that is all frames."""
    windows = block_windows(recording, start, stop, overlap=settings.overlap)
    return join_measurements(list(measure_blocks(recording, settings, windows=windows, changes=changes)))


def measure_blocks(
    recording: Recording,
    settings: MeasureSettings,
    progress: Progress = no_progress,
    summarize: Callable[[Measurements], Any] | None = None,
    *,
    windows: Sequence[Window] | None = None,
    changes: bool = False,
) -> Iterator[Any]:
    """Measure blocks on several threads, and yield their `Measurements` in the order of frames.

    If ``summarize`` is given, it is applied to each block on that block's thread, and its result is yielded
    instead. The blocks cover the recording, unless ``windows`` names others. ``changes`` adds the columns of
    acceleration and turning.
    """
    windows = block_windows(recording, overlap=settings.overlap) if windows is None else windows

    def work(window: Window) -> Any:
        block = _measure_block(recording, settings, *window, changes=changes)
        return block if summarize is None else summarize(block)

    for done, outcome in enumerate(map_in_order(work, windows), 1):
        progress("Measuring", done, len(windows))
        yield outcome


def join_measurements(blocks: Sequence[Measurements]) -> Measurements:
    """The rows of consecutive blocks, with their counts added up."""
    if len(blocks) == 1:
        return blocks[0]
    names = [name for name, value in vars(blocks[0]).items() if isinstance(value, np.ndarray)]
    joined = map_in_order(lambda name: np.concatenate([getattr(block, name) for block in blocks]), names)
    columns: dict[str, Any] = dict(zip(names, joined, strict=True))
    return replace(blocks[0], cleaning=add_counts(block.cleaning for block in blocks), **columns)


def add_counts(counts: Iterable[dict[str, int]]) -> dict[str, int]:
    """Add up counts by key. Unlike the sum of Counters, this keeps the keys whose count is 0."""
    total: Counter[str] = Counter()
    for count in counts:
        total.update(count)
    return dict(total)


def _measure_block(
    recording: Recording, settings: MeasureSettings, start: int, stop: int, *, changes: bool
) -> Measurements:
    steps_ahead = 2 if changes else 1  # An acceleration needs the velocity one step later too.
    tracks = recording.window(start - settings.reach, stop + settings.reach + steps_ahead * settings.step)
    tracks, links, repairs = _repair(tracks, settings)
    motion = measure_motion(tracks, links, settings.step, settings.max_speed)
    columns = motion._asdict()
    if changes:
        columns |= measure_changes(tracks, links, motion, settings.step)._asdict()

    # The frames beyond the block's edges have served their purpose.
    inside = slice(*np.searchsorted(tracks.frame, (start, stop)))
    tracks = tracks.take(inside)
    columns = {name: column[inside] for name, column in columns.items() if column is not None}
    headings = [component[inside] for component in motion.headings]
    zones = sum_over_zones(tracks, headings, settings.radius, settings.neighbors)

    # Each mark says which rows one of the `CLEANING_LABELS` applies to.
    has_speed, jumped = ~np.isnan(columns["speed"]), columns["jumped"]
    marks = {"jumps": jumped, "gaps": ~(has_speed | jumped)}
    marks |= {name: mark[inside] for name, mark in repairs.items()}
    fitted = has_speed & (zones.n_headings >= FEWEST_HEADINGS)
    if settings.neighbors:
        marks["small_group"] = zones.n_neighbors <= settings.neighbors
    if settings.wall_margin and not tracks.box:
        marks["near_wall"] = _is_in_margin(tracks, settings, settings.wall_margin)
        fitted &= ~marks["near_wall"]
    if settings.non_focal:
        columns["focal"] = settings.is_focal(tracks.ids)[tracks.particle]
        marks["non_focal"] = ~columns["focal"]
        fitted &= columns["focal"]
    return Measurements(
        frame=tracks.frame,
        particle=tracks.particle,
        x=tracks.x,
        y=tracks.y,
        z=tracks.z,
        box=tracks.box,
        arena=tracks.arena,
        chi=zones.chi,
        n_neighbors=zones.n_neighbors,
        n_headings=zones.n_headings,
        zone_radius=zones.radius,
        fitted=fitted,
        cleaning={name: int(np.count_nonzero(mark)) for name, mark in marks.items()},
        filled=marks.get("filled"),
        near_wall=marks.get("near_wall"),
        **columns,
    )


def _repair(tracks: Tracks, settings: MeasureSettings) -> tuple[Tracks, Links, dict[str, Bools]]:
    """Fill gaps and smooth, if the settings say so. Also return the links, and the rows of each repair."""
    links, repairs = link_rows(tracks, settings.max_speed), {}
    if settings.fill_gaps:
        tracks, repairs["filled"] = fill_short_gaps(tracks, links, settings.fill_gaps)
        links = link_rows(tracks, settings.max_speed)
    if settings.smooth > 1:
        # The links are not made again, since smoothing must not hide or create a jump.
        tracks, repairs["smoothed"] = smooth_positions(tracks, links, settings.smooth, settings.step)
    return tracks, links, repairs


def _is_in_margin(tracks: Tracks, settings: MeasureSettings, margin: float) -> Bools:
    """Whether each row is within ``margin`` of a wall or, in three dimensions, of the floor or the top."""
    is_near = near_wall(tracks, settings.walls, margin)
    if settings.z_range and tracks.z is not None:
        bottom, top = settings.z_range
        is_near |= np.minimum(tracks.z - bottom, top - tracks.z) < margin
    return is_near


def measuring_notices(
    info: TrackInfo, settings: MeasureSettings, counts: dict[str, int], positions: int
) -> list[Notice]:
    """The warnings that cleaning calls for. ``counts`` is `Measurements.cleaning` over all ``positions``."""
    notices = []
    if counts["jumps"] > MANY_JUMPS * positions:
        message = (
            f"{counts['jumps'] / positions:.1%} of the positions have no speed, because their move was "
            f"faster than {settings.max_speed:.4g} {speed_unit(info)} and counts as a jump. Smaller errors "
            "probably remain. Check the tracking. If the space is periodic, give --box. If such moves are "
            "real, raise --max-speed."
        )
        notices.append(Notice("many-jumps", message))
    if counts["gaps"] > positions / 2:
        message = (
            f"{counts['gaps'] / positions:.0%} of the positions have no speed, because the individual is "
            f"missing {settings.step} frame{'s' * (settings.step > 1)} later. If only every K-th frame was "
            "tracked, give --step K. If the tracks are broken, try --fill-gaps."
        )
        notices.append(Notice("many-gaps", message))
    if counts.get("small_group", 0) > positions / 2:
        message = (
            f"At {counts['small_group'] / positions:.0%} of the positions there are fewer than "
            f"{settings.neighbors} others, so χ is the order of the whole group and the same for all its "
            "members. Give a smaller --neighbors."
        )
        notices.append(Notice("small-group", message))
    return notices
