"""What the reader of a format hands back: the rows as the file has them, and what the file says of itself.

The reader returns a `Reading`. That yields the rows in `Chunk`s, so that a file of any size can be
read in bounded memory. Nothing is scaled, selected or sorted yet.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.notices import Notice
from fishdata.numerics import successive_pairs
from fishdata.readers.filetypes.labels import Labels, as_text, coded_labels, concatenated, joined
from fishdata.tracks.container import MEASURED_COLUMNS

Value = TypeVar("Value")
_COLUMNS = ("frame", "id", "arena", *MEASURED_COLUMNS)
# A clock that shows more seconds than this, about three years, tells the date and not the time into a video.
EARLIEST_DATE = 1e8

# These reasons for leaving a row out are shown to the user, and several stages count rows under them.
IN_NO_TRACK = "in no track"
NO_TIME = "no frame or time"
REPEATED_TIME = "a repeated time"

# Trackers write one of these numbers as both x and y when they have lost an animal.
PLACEHOLDER_VALUES = (0, -1, -99, -999, -9999, -1000, 9999, 99999, 65535)


def may_be_placeholder(x: Floats, y: Floats) -> Bools:
    """Tell which positions have one of the `PLACEHOLDER_VALUES` as both x and y."""
    is_suspect = x == y
    is_suspect[is_suspect] = np.isin(x[is_suspect], PLACEHOLDER_VALUES)  # Few rows are left to look up.
    return is_suspect


@dataclass(frozen=True)
class Stated(Generic[Value]):
    """A fact about a recording, and where it comes from, in words for the user."""

    value: Value
    origin: str


def stated(value: Value | None, origin: str) -> Stated[Value] | None:
    return None if value is None else Stated(value, origin)


PIXELS = Stated("px", "the tracker works in pixels")
ASSUMED_PIXELS = Stated("px", "assumed")


@dataclass(frozen=True)
class Timestamps:
    """What a file's times say about its frames. The times are in seconds if there is a ``rate``.

    Attributes
    ----------
    interval, rate
        The typical time from one frame to the next, and its inverse if the unit is known.
    first_frame, first_time
        The earliest frame that has a time, and that time.
    seconds_per_unit
        The factor by which the file's own numbers are multiplied.
    is_even
        Whether every frame lasts ``interval``, apart from rounding.
    is_steady
        Whether every frame is within about one interval of where an even clock would put it.
    rounding
        The same as `TrackInfo.time_rounding`.
    spread
        How much the times of the rows of one frame usually differ.
    if_frames_were_lost
        Coarsely rounded times of an even clock can look the same as exact times with lost frames. In that
        case, this describes the same times in the second way.
    """

    interval: float
    rate: Stated[float] | None
    first_frame: int
    first_time: float
    seconds_per_unit: float = 1
    is_even: bool = True
    is_steady: bool = True
    rounding: float = 0.0
    spread: float = 0
    if_frames_were_lost: Timestamps | None = None

    @property
    def may_be_uneven(self) -> bool:
        return not self.is_even or self.if_frames_were_lost is not None

    @property
    def is_dated(self) -> bool:
        """Tell whether the times include the date, as those of a computer or a GPS receiver do."""
        return self.first_time > EARLIEST_DATE

    @property
    def zero_time(self) -> float:
        """Give the time from which --seconds counts."""
        return self.first_time if self.is_dated else 0

    @property
    def zero_frame(self) -> int:
        """Give the frame at `zero_time`, which is frame 0 if the unit of the times is unknown."""
        if not self.rate:
            return 0
        return self.first_frame - round((self.first_time - self.zero_time) / self.interval)


@dataclass(frozen=True, eq=False)
class Chunk:
    """Some rows of a file, with an array for each column.

    ``frame`` holds times if the file has no frame numbers. ``time`` is filled beside frame numbers only where
    those alone would not give the times. ``heading`` is in radians. ``dropped`` counts the rows that were
    already left out, by the reason. ``remarks`` counts the rows that were kept but may deserve a warning.
    """

    frame: Any
    x: Floats
    y: Floats
    id: Labels | None = None
    arena: Labels | None = None
    z: Floats | None = None
    heading: Floats | None = None
    vx: Floats | None = None
    vy: Floats | None = None
    dropped: dict[str, int] = field(default_factory=dict)
    remarks: dict[str, int] = field(default_factory=dict)
    vz: Floats | None = None
    time: Floats | None = None

    def __len__(self) -> int:
        return len(self.x)

    def track_numbers(self) -> Ints:
        """Number the rows so that those of one individual in one arena have the same number."""
        if self.id is None:
            return np.zeros(len(self), np.int64)
        return (as_text(self.id) if self.arena is None else joined(self.arena, self.id)).codes

    def steps(self) -> Ints:
        """Return the row before and the row after each step of an individual, as `successive_pairs` does."""
        return successive_pairs(self.track_numbers(), self.frame)

    def take(self, rows: Any) -> Chunk:
        columns = {name: getattr(self, name) for name in _COLUMNS}
        return replace(self, **{name: column[rows] for name, column in columns.items() if column is not None})

    def without(self, rows: Bools, reason: str | None) -> Chunk:
        """Leave these rows out. They are counted if there is a reason to show to the user."""
        count = int(np.count_nonzero(rows))
        if not count:
            return self
        dropped = self.dropped | {reason: self.dropped.get(reason, 0) + count} if reason else self.dropped
        return replace(self.take(~rows), dropped=dropped)


def join_chunks(chunks: Sequence[Chunk]) -> Chunk:
    """Put the chunks one after another. A column is kept only if all of them have it."""
    fields: dict[str, Any] = {"dropped": Counter(), "remarks": Counter()}
    for chunk in chunks:
        fields["dropped"].update(chunk.dropped)
        fields["remarks"].update(chunk.remarks)
    for name in _COLUMNS:
        columns = [getattr(chunk, name) for chunk in chunks]
        if all(column is not None for column in columns):
            fields[name] = concatenated(columns)
    return Chunk(**fields)


def same_label(name: str, count: int) -> Labels:
    """Make a column of ids or arenas in which all rows have this name."""
    return coded_labels(np.zeros(count, np.int64), [name], names=True)


@dataclass(frozen=True)
class Reading:
    """The rows of a file, and what it says about them.

    Attributes
    ----------
    chunks
        Starts a pass over the rows. It may be called again for another pass.
    columns
        For each role, what fills it, in words for the user.
    clock
        "frames" if the file numbers its frames, and "rows" if only the order of its rows does. If it has
        only times, "seconds" if their unit is known, and "time" if it is not.
    identity
        "ids" if the rows have ids, "single" if all belong to one individual, and "none" if they are
        detections that nothing links.
    individual
        The name of that one individual, if the file gives it.
    fps, unit, body_length, box
        What the file states. The lengths are in the unit of its positions.
    applied_scale, pending_scale
        The units per pixel by which the tracker has multiplied the positions, or which it has only noted.
    ids_are_final
        Whether the ids already differ between arenas.
    velocity_per_frame
        Whether the velocity columns are per frame and not per second.
    geographic
        Whether x and y are longitude and latitude.
    dated
        Whether each time is the sum of a date and a time of day.
    timestamps
        What the times say, if the file has them beside its frames.
    time_unit
        The seconds in the unit in which the file wrote, and perhaps rounded, its times.
    foreign_time_unit
        The unit of the times, if it is stated but not known.
    poses
        If the position is a mean of body parts, gives their names, and a (time, part, axis) sample for each
        of a few individuals.
    notices
        Gives the warnings. It is called after the last chunk, because some arise while rows are read.
    headers
        For each role that a table's columns fill, the name of the first such column.
    """

    chunks: Callable[[], Iterator[Chunk]]
    columns: dict[str, str]
    clock: Literal["frames", "rows", "seconds", "time"] = "frames"
    identity: Literal["ids", "single", "none"] = "ids"
    individual: str | None = None
    fps: Stated[float] | None = None
    unit: Stated[str] | None = None
    applied_scale: Stated[float] | None = None
    pending_scale: Stated[float] | None = None
    body_length: Stated[float] | None = None
    box: Stated[float] | None = None
    ids_are_final: bool = False
    velocity_per_frame: bool = False
    geographic: bool = False
    dated: bool = False
    timestamps: Timestamps | None = None
    time_unit: float = 1
    foreign_time_unit: str | None = None
    poses: Callable[[], tuple[Sequence[str], list[Floats]]] | None = None
    notices: Callable[[], Sequence[Notice]] = tuple
    headers: dict[str, str] = field(default_factory=dict)

    @property
    def has_only_times(self) -> bool:
        """Tell whether the chunks hold times in the place of frame numbers."""
        return self.clock in ("seconds", "time")

    @property
    def unit_of_times(self) -> str | None:
        """Give the unit of such times: "s", one that is not known, or None if none is stated."""
        return "s" if self.clock == "seconds" else self.foreign_time_unit

    def with_notices(self, *notices: Notice) -> Reading:
        return replace(self, notices=lambda: (*self.notices(), *notices)) if notices else self

    def with_columns(self, columns: dict[str, str]) -> Reading:
        """Add to the description of the columns, or change it."""
        return replace(self, columns=self.columns | columns)

    def with_each_chunk(self, change: Callable[[Chunk], Chunk]) -> Reading:
        return replace(self, chunks=lambda: map(change, self.chunks()))

    def with_label(self, role: Literal["id", "arena"], name: str) -> Reading:
        """Give every row the same id or the same arena."""

        def labeled(chunk: Chunk) -> Chunk:
            labels: dict[str, Any] = {role: same_label(name, len(chunk))}
            return replace(chunk, **labels)

        return self.with_each_chunk(labeled)

    def first(self, rows: int) -> Reading:
        """Keep only the rows that have a position, and stop once there are ``rows`` of them."""

        def chunks() -> Iterator[Chunk]:
            room = rows
            for chunk in self.chunks():
                placed = np.flatnonzero(np.isfinite(chunk.x))
                yield chunk.take(placed[:room])
                room -= len(placed)
                if room <= 0:
                    return

        return replace(self, chunks=chunks)
