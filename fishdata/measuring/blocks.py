"""Measure a recording, a block of frames at a time. The result never depends on where blocks are cut."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.threads import map_in_order
from fishdata.motion.changes import measure_changes
from fishdata.motion.kinematics import link_rows, measure_motion
from fishdata.motion.neighbors import sum_over_zones
from fishdata.notices import Notice
from fishdata.progress import Progress, no_progress
from fishdata.tracks.container import Recording, TrackInfo, present
from fishdata.tracks.units import speed_unit
from fishdata.tracks.windows import Window, block_windows

from .gaps_and_smoothing import fill_short_gaps, smooth_positions
from .settings import MeasureSettings
from .tank import near_wall

MANY_JUMPS = 0.01  # of the positions; good tracking has far fewer
FEWEST_HEADINGS = 2  # a lone heading gives χ = 1 by definition, and says nothing of order
CLEANING_LABELS = {
    "jumps": "no speed or heading: an impossible jump",
    "gaps": "no speed: a gap or the end of a track",
    "filled": "added by filling short gaps",
    "smoothed": "averaged with the positions around them",
    "small_group": "with fewer others in the frame than --neighbors asks for",
    "near_wall": "near the wall: neighbors, but not fitted",
    "non_focal": "of non-focal animals: neighbors, but not measured",
}
"""The keys of `Measurements.cleaning`, each of which counts positions."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """A row per position, sorted by frame and then by individual. NaN marks what is undefined."""

    frame: Ints
    particle: Ints  # indexes the recording's ids
    x: Floats
    y: Floats
    speed: Floats
    ux: Floats  # the unit heading
    uy: Floats
    chi: Floats
    n_neighbors: Ints
    n_headings: Ints
    fitted: Bools  # has a speed and two or more headings in its zone, is focal, and is not near the wall
    cleaning: dict[str, int]
    box: float | None = None
    arena: Ints | None = None
    filled: Bools | None = None
    near_wall: Bools | None = None
    z: Floats | None = None
    uz: Floats | None = None
    zone_radius: Floats | None = None  # with the K nearest as neighbors: the distance to the farthest of them
    focal: Bools | None = None  # None if every animal is
    jumped: Bools | None = None  # its move is an impossible jump
    acceleration: Floats | None = None  # these three only on request; see `motion.changes.Changes`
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
        """Whether each row is focal and outside the wall margin, as what is compared with a model must be."""
        return self.is_focal if self.near_wall is None else self.is_focal & ~self.near_wall

    def __len__(self) -> int:
        return len(self.frame)


def density(rows: Measurements, settings: MeasureSettings) -> Floats:
    """Each row's neighbors, itself included, per area or volume of its zone. NaN if that has no size."""
    zones = rows.zone_radius
    radius = settings.radius if zones is None else np.where(zones > 0, zones, np.nan)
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
    """Measure ``start <= frame < stop``, by default everything. Frames beyond the edges are consulted."""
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
    """Yield each block's `Measurements` in frame order, or what ``summarize`` makes of them on its thread.

    The blocks cover the recording, unless ``windows`` names others.
    ``changes`` adds acceleration and turning.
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
    names = [
        field.name for field in fields(Measurements) if isinstance(getattr(blocks[0], field.name), np.ndarray)
    ]
    joined = map_in_order(lambda name: np.concatenate([getattr(block, name) for block in blocks]), names)
    columns: dict[str, Any] = dict(zip(names, joined, strict=True))
    return replace(blocks[0], cleaning=add_counts(block.cleaning for block in blocks), **columns)


def add_counts(counts: Iterable[dict[str, int]]) -> dict[str, int]:
    total: Counter[str] = Counter()
    for count in counts:
        total.update(count)
    return dict(total)


def _measure_block(
    recording: Recording, settings: MeasureSettings, start: int, stop: int, *, changes: bool
) -> Measurements:
    steps_ahead = 2 if changes else 1
    tracks = recording.window(start - settings.reach, stop + settings.reach + steps_ahead * settings.step)
    links = link_rows(tracks, settings.max_speed)
    marks: dict[str, Bools] = {}
    if settings.fill_gaps:
        tracks, marks["filled"] = fill_short_gaps(tracks, links, settings.fill_gaps)
        links = link_rows(tracks, settings.max_speed)
    if settings.smooth > 1:
        tracks, marks["smoothed"] = smooth_positions(tracks, links, settings.smooth, settings.step)
    motion = measure_motion(tracks, links, settings.step, settings.max_speed)

    inside = slice(*np.searchsorted(tracks.frame, (start, stop)))
    rates: dict[str, Any] = {}
    if changes:
        measured = measure_changes(tracks, links, motion, settings.step)._asdict()
        rates = {name: column[inside] for name, column in measured.items()}
    tracks = tracks.take(inside)
    speed, jumped = motion.speed[inside], motion.jumped[inside]
    ux, uy, uz = motion.ux[inside], motion.uy[inside], None if motion.uz is None else motion.uz[inside]
    zones = sum_over_zones(tracks, present(ux, uy, uz), settings.radius, settings.neighbors)
    no_speed = np.isnan(speed)
    fitted = ~no_speed & (zones.n_headings >= FEWEST_HEADINGS)
    marks = {"jumps": jumped, "gaps": no_speed & ~jumped} | {
        name: mark[inside] for name, mark in marks.items()
    }
    if settings.neighbors:
        marks["small_group"] = zones.n_neighbors <= settings.neighbors
    if settings.wall_margin and not tracks.box:
        marks["near_wall"] = near_wall(tracks, settings.walls, settings.wall_margin)
        if settings.z_range and tracks.z is not None:
            bottom, top = settings.z_range
            marks["near_wall"] |= np.minimum(tracks.z - bottom, top - tracks.z) < settings.wall_margin
        fitted &= ~marks["near_wall"]
    focal = settings.is_focal(tracks.ids)[tracks.particle] if settings.non_focal else None
    if focal is not None:
        marks["non_focal"] = ~focal
        fitted &= focal
    return Measurements(
        tracks.frame,
        tracks.particle,
        tracks.x,
        tracks.y,
        speed,
        ux,
        uy,
        zones.chi,
        zones.n_neighbors,
        zones.n_headings,
        fitted=fitted,
        cleaning={name: int(np.count_nonzero(mark)) for name, mark in marks.items()},
        box=tracks.box,
        arena=tracks.arena,
        filled=marks.get("filled"),
        near_wall=marks.get("near_wall"),
        z=tracks.z,
        uz=uz,
        zone_radius=zones.radius,
        focal=focal,
        jumped=jumped,
        **rates,
    )


def measuring_notices(
    info: TrackInfo, settings: MeasureSettings, counts: dict[str, int], positions: int
) -> list[Notice]:
    """``counts`` is `Measurements.cleaning`, added up over all ``positions``."""
    notices = []
    if counts["jumps"] > MANY_JUMPS * positions:
        message = (
            f"{counts['jumps'] / positions:.1%} of the positions lost their speed to jumps faster than "
            f"{settings.max_speed:.4g} {speed_unit(info)}. Smaller errors probably remain. Check the "
            "tracking, give --box if the space is periodic, or raise --max-speed if such moves are real."
        )
        notices.append(Notice("many-jumps", message))
    if counts["gaps"] > positions / 2:
        message = (
            f"{counts['gaps'] / positions:.0%} of the positions have no speed: the same individual is "
            f"not there {settings.step} frame{'s' * (settings.step > 1)} later. If only every K-th frame was "
            "tracked, give --step K; if tracks are broken, try --fill-gaps."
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
