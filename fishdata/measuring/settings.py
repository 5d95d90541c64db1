"""Turn the user's options into `MeasureSettings`, which hold every choice that a measurement depends on.

The options are checked, lengths in body lengths are converted, and whatever the user left open is chosen from
a sample of the recording. This happens once, so that all blocks of the recording are measured alike.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Unpack

import numpy as np

from fishdata.array_types import Bools
from fishdata.errors import InputError, require_positive, require_whole
from fishdata.options.recording import MeasureKeywords
from fishdata.tracks.container import Recording, TrackInfo, Tracks, check_tracks, source_name
from fishdata.tracks.windows import sample_windows, whole_window

from .auto_settings import suggest_max_speed, suggest_radius
from .tank import Tank
from .tank_finding import check_tank, find_walls

SAMPLE_ROWS = 300_000  # The radius and the jump limit are chosen from this many positions.
WALL_SAMPLE_ROWS = 2_000_000  # The wall needs more, since animals visit parts of it only now and then.
MOST_FRAMES = 10**12  # No count of frames may exceed this, so that 64-bit frame numbers cannot overflow.
GIVEN = "given"  # This is the origin of a value that the user gave.
_IDS_SHOWN = 12  # An error message lists at most this many ids.
_STRAY_SHARE = 0.001  # This share of the positions may lie below the floor, and as many above the top.


@dataclass(frozen=True)
class MeasureSettings:
    """How to measure. Lengths are in the recording's unit, and step, fill_gaps and smooth count frames.

    These fields are stored in ``result.json``.
    """

    radius: float
    step: int = 1
    max_speed: float | None = None  # Faster moves are jumps. With None, no move is a jump.
    fill_gaps: int = 0
    smooth: int = 0
    wall_margin: float | None = None
    walls: tuple[Tank, ...] = ()  # There is one tank for each arena, if a tank or a wall margin was given.
    radius_origin: str = GIVEN  # This and the next tell the user how the value came about.
    max_speed_origin: str = GIVEN
    neighbors: int | None = None  # If set, a zone holds this many others, and ``radius`` is its typical size.
    dimensions: int = 2  # This is only a record. Measuring follows the columns of the tracks.
    z_range: tuple[float, float] | None = None  # The wall margin also applies to this floor and top.
    tank: str | None = None  # This is the option as the user gave it, and ``walls`` is what it stands for.
    non_focal: tuple[str, ...] = ()  # These are the ids, as text, of animals that count only as neighbors.

    def is_focal(self, ids: np.ndarray) -> Bools:
        """Whether the animal with each of these ids is measured."""
        return ~np.isin(ids.astype(str), self.non_focal) if self.non_focal else np.ones(len(ids), np.bool_)

    @property
    def reach(self) -> int:
        """How many frames to either side a repaired position can depend on."""
        return self.fill_gaps + self.smooth // 2

    @property
    def overlap(self) -> int:
        """How many frames beyond its own a block needs."""
        return 2 * self.reach + self.step


def choose_settings(recording: Recording, **options: Unpack[MeasureKeywords]) -> MeasureSettings:
    """Check the options of `fishdata.measure`, and choose what they leave open from a bounded sample."""
    if isinstance(recording, Tracks):
        check_tracks(recording)
    step, fill_gaps, smooth = options.get("step", 1), options.get("fill_gaps", 0), options.get("smooth", 0)
    clean, max_speed = options.get("clean", True), options.get("max_speed")
    neighbors, tank = options.get("neighbors"), options.get("tank")
    _check_frame_counts(recording, step, fill_gaps, smooth)
    require_whole("--neighbors", neighbors, least=1)
    if neighbors and options.get("radius") is not None:
        raise InputError("--radius and --neighbors are two ways to say who is a neighbor. Give only one.")
    require_positive("--max-speed", max_speed)
    if max_speed is not None and not clean:
        raise InputError("--max-speed sets the limit for jumps, and --no-clean keeps them. Give only one.")
    radius, radius_origin = _resolve_length("--radius", options.get("radius"), recording.info)
    margin, _ = _resolve_length("--wall-margin", options.get("wall_margin"), recording.info)
    non_focal = _resolve_non_focal(options.get("non_focal"), recording)
    check_tank(tank, recording.info, wall_margin=margin)

    sample = cache(partial(sample_tracks, recording))  # A sample is read only if needed, and only once.
    if radius is None:
        radius, rank = suggest_radius(sample(SAMPLE_ROWS), neighbors)
        radius_origin = f"median distance to the {_nth_nearest(rank)} neighbor"
    max_speed_origin = GIVEN if clean else "cleaning is off"
    if clean and max_speed is None:
        max_speed = suggest_max_speed(sample(SAMPLE_ROWS))
        max_speed_origin = (
            "far above the fastest sustained speed" if max_speed else "too little motion to tell"
        )
    walls = (
        find_walls(sample(WALL_SAMPLE_ROWS), max_speed, tank, needed=bool(margin)) if margin or tank else ()
    )
    return MeasureSettings(
        radius=radius,
        step=int(step),
        max_speed=max_speed and float(max_speed),
        fill_gaps=int(fill_gaps),
        smooth=int(smooth),
        wall_margin=margin,
        walls=walls,
        radius_origin=radius_origin,
        max_speed_origin=max_speed_origin,
        neighbors=neighbors and int(neighbors),
        tank=tank,
        non_focal=non_focal,
        dimensions=recording.dimensions,
        z_range=_z_range(sample(WALL_SAMPLE_ROWS)) if margin and recording.dimensions == 3 else None,
    )


def sample_tracks(recording: Recording, rows: int) -> list[Tracks]:
    """Evenly spread windows with about this many rows in all, each long enough to see the animals move."""
    largest_frame = int(np.diff(recording.frame_starts).max(initial=0))
    rows = max(rows, 8 * largest_frame)  # Even of a huge group, several frames are needed.
    return [recording.window(*window) for window in sample_windows(recording, rows, min_frames=16)]


def _resolve_non_focal(value: Any, recording: Recording) -> tuple[str, ...]:
    """The ids of --non-focal as the recording spells them. It takes an id, a list, or text with commas."""
    if value is None:
        return ()
    ids, name = recording.ids.astype(str).tolist(), source_name(recording.info)
    if isinstance(value, str):  # An id may itself contain a comma.
        value = [value] if value in ids else [part.strip() for part in value.split(",") if part.strip()]
    chosen = set()
    for label in map(str, value if isinstance(value, Iterable) else [value]):
        spelled = label if label in ids else label.removesuffix(".0")  # Spreadsheets turn 3 into 3.0.
        if spelled not in ids:
            shown = ", ".join(ids[:_IDS_SHOWN]) + (", ..." if len(ids) > _IDS_SHOWN else "")
            raise InputError(
                f"{name}: --non-focal names {label!r}, but no animal has that id. The ids are {shown}."
            )
        chosen.add(spelled)
    if chosen and len(chosen) == len(ids):
        raise InputError(f"{name}: --non-focal names every animal, so none is left to measure. Name fewer.")
    return tuple(label for label in ids if label in chosen)


def _nth_nearest(rank: int) -> str:
    suffix = "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return "nearest" if rank == 1 else f"{rank}{suffix} nearest"


def _z_range(sample: list[Tracks]) -> tuple[float, float] | None:
    """The height of the floor and of the top, or None if z does not vary."""
    z = np.concatenate([tracks.coordinates[-1] for tracks in sample])
    bottom, top = np.quantile(z, (_STRAY_SHARE, 1 - _STRAY_SHARE)).tolist()
    return (bottom, top) if top > bottom else None


def _check_frame_counts(recording: Recording, step: int, fill_gaps: int, smooth: int) -> None:
    require_whole("--fill-gaps", fill_gaps)
    start, stop = whole_window(recording)
    for name, value, least in (("--step", step, 1), ("--smooth", smooth, 0)):
        require_whole(name, value, least=least)
        if value > max(stop - start, 1):
            raise InputError(
                f"{source_name(recording.info)}: {name} {value} is longer than the recording, which spans "
                f"{stop - start:,} frames. Give a smaller number."
            )
    if fill_gaps > MOST_FRAMES:
        raise InputError(
            f"--fill-gaps is a number of frames, and {fill_gaps} is more than any recording has."
        )
    if smooth and smooth % 2 == 0:
        raise InputError(f"--smooth must be odd, so that its window is centered; try {smooth + 1}.")


def _resolve_length(name: str, value: float | str | None, info: TrackInfo) -> tuple[float | None, str]:
    """Read the option ``name``, a number or text such as ``3bl``. Return the length and its origin."""
    if not isinstance(value, str):
        require_positive(name, value)
        return None if value is None else float(value), GIVEN
    text = value.strip().lower()
    try:
        number = float(text.removesuffix("bl"))
    except ValueError:
        raise InputError(
            f"{name} must be a length such as 25, or body lengths such as 3bl; got {value!r}."
        ) from None
    require_positive(name, number)
    if not text.endswith("bl"):
        return number, GIVEN
    if not info.body_length:
        raise InputError(
            f"{source_name(info)}: {name} {value} is in body lengths, and the file does not say how long "
            f"a body is. Give --body-length, or {name} in {info.unit}."
        )
    return number * info.body_length, f"{number:g} body lengths of {info.body_length:.4g} {info.unit}"
