"""The container of trajectories, for recordings and simulations alike.

`Tracks` holds a row for each individual in each frame, in memory. `Recording` is what it has in common with
trajectories that are kept on disk. An arena is a tank or trial whose individuals never meet those of another.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from html import escape
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Bools, Floats, Ints
from fishdata.errors import InputError
from fishdata.notices import Notice

if TYPE_CHECKING:
    import pandas as pd

AXES = ("x", "y", "z")
MEASURED_COLUMNS = (*AXES, "heading", "vx", "vy", "vz", "time")
ROW_COLUMNS = ("frame", "particle", *MEASURED_COLUMNS, "arena")
_ROWS_SHOWN = 5


@dataclass(frozen=True)
class TrackInfo:
    """What is known about a recording besides its positions. Lengths are in ``unit``.

    Attributes
    ----------
    fps, unit, scale, box, body_length
        The frame rate, the unit of length, the units per pixel, the side of a periodic box, and the length
        of an animal. ``origins`` tells where each of these came from.
    format, files, columns
        How the recording was read. ``columns`` gives the file's own name for each role, such as x or id.
    dropped, notices
        The number of rows that reading left out for each reason, and its warnings.
    flow
        The velocity of the medium, to which speeds and headings are relative.
    axis_scales
        The scale of each axis, if they differ. ``scale`` is then that of x.
    zero_frame
        The frame at time 0, from which a window in seconds is counted.
    time_rounding
        The unit, in frames, to which the times of an otherwise even clock were rounded.
    time_span
        The time from the first value of `Tracks.time` to the last.
    """

    name: str = "tracks"
    fps: float | None = None
    unit: str = "px"
    scale: float | None = None
    box: float | None = None
    body_length: float | None = None
    origins: dict[str, str] = field(default_factory=dict)
    format: str = "array"
    files: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    dropped: dict[str, int] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    flow: tuple[float, ...] | None = None
    axis_scales: tuple[float, ...] | None = None
    zero_frame: int = 0
    time_rounding: float = 0.0
    time_span: float | None = None


class Recording(Protocol):
    """Trajectories that can be visited a window of frames at a time, in memory or on disk."""

    @property
    def info(self) -> TrackInfo: ...

    @property
    def dimensions(self) -> int: ...

    @property
    def ids(self) -> NDArray[Any]:
        """The input's own ids; ``Tracks.particle`` indexes this."""

    @property
    def frames(self) -> Ints:
        """The frame numbers that hold a position, ascending."""

    @property
    def frame_starts(self) -> Ints:
        """The index of the first row of each of ``frames``, followed by the number of rows."""

    def window(self, start: int, stop: int) -> Tracks:
        """The rows with ``start <= frame < stop``."""


@dataclass(frozen=True, eq=False, repr=False)
class Tracks:
    """Trajectories in memory, as `read_tracks` and `model.simulate` return them.

    There is a row per finite position, sorted by frame and then by individual.

    Attributes
    ----------
    frame, x, y, z
        The input's own frame number, and the position in ``unit``. ``z`` is None in two dimensions.
    particle, ids
        ``particle`` indexes ``ids``, the input's own names for the individuals.
    info
        The frame rate, unit and box, where each came from, and what reading left out or doubted.
    heading, vx, vy, vz
        Only if they were asked for; NaN where a row has none. The heading is in radians, from the x axis
        toward the y axis. Velocities are per second, or per frame if the frame rate is unknown.
    arena
        Only with several arenas, whose individuals are never neighbors.
    time
        Only if the frames do not follow each other evenly: each row's time in seconds, or in typical frames
        if the frame rate is unknown. Speeds are taken over these times. NaN where a row has none.

    Examples
    --------
    >>> import fishdata
    >>> tracks = fishdata.read_tracks("sample_data/tracks.csv", fps=30)
    >>> tracks.dimensions, len(tracks.ids), len(tracks.window(0, 100).frames)
    (2, 40, 100)
    """

    frame: Ints
    particle: Ints
    x: Floats
    y: Floats
    ids: NDArray[Any]
    info: TrackInfo
    heading: Floats | None = None
    vx: Floats | None = None
    vy: Floats | None = None
    arena: Ints | None = None
    z: Floats | None = None
    vz: Floats | None = None
    time: Floats | None = None

    @property
    def dimensions(self) -> int:
        return len(self.coordinates)

    @property
    def coordinates(self) -> tuple[Floats, ...]:
        """x and y, and z in three dimensions."""
        return present(self.x, self.y, self.z)

    @property
    def velocities(self) -> tuple[Floats, ...] | None:
        """The velocity columns, one for each coordinate, if there are any."""
        if self.vx is None or self.vy is None:
            return None
        return present(self.vx, self.vy, None if self.z is None else self.vz)

    @property
    def fps(self) -> float | None:
        return self.info.fps

    @property
    def unit(self) -> str:
        return self.info.unit

    @property
    def box(self) -> float | None:
        return self.info.box

    @cached_property
    def frame_starts(self) -> Ints:
        return group_starts(self.frame)

    @cached_property
    def frames(self) -> Ints:
        return self.frame[self.frame_starts[:-1]]

    def window(self, start: int, stop: int) -> Tracks:
        """The rows with ``start <= frame < stop``.

        Parameters
        ----------
        start
            The first frame to keep, in the input's own numbering.
        stop
            The frame after the last one to keep.
        """
        first, last = np.searchsorted(self.frame, (start, stop))
        return self.take(slice(first, last))

    def take(self, rows: slice | Bools | Ints) -> Tracks:
        """Some of the rows.

        Parameters
        ----------
        rows
            A slice, a mask, or indices in ascending order.
        """
        return replace(self, **{name: column[rows] for name, column in _row_columns(self).items()})

    def to_dataframe(self) -> pd.DataFrame:
        """A table of ``frame, particle, x, y`` and any further columns, with the input's own ids."""
        import pandas as pd

        return pd.DataFrame(_row_columns(self) | {"particle": self.ids[self.particle]})

    def __len__(self) -> int:
        return len(self.frame)

    def __repr__(self) -> str:
        return (
            f"Tracks({len(self.ids)} individuals, {len(self.frames)} frames, {len(self)} positions, "
            f"fps={self.fps}, unit={self.unit!r}, box={self.box}{', dimensions=3' * (self.z is not None)})"
        )

    def _repr_html_(self) -> str:
        facts = [
            f"{len(self.ids):,} individuals",
            f"{len(self.frames):,} frames",
            f"{len(self):,} positions in {self.unit} ({self.dimensions}-D)",
            f"{self.fps:g} fps" if self.fps else "frame rate unknown",
        ]
        if self.box:
            facts.append(f"periodic box of side {self.box:g}")
        doubts = "".join(f"<li>{escape(notice.message)}</li>" for notice in self.info.notices)
        return (
            f"<p><b>Tracks: {escape(self.info.name)}</b><br>{escape(', '.join(facts))}</p>"
            + self.take(slice(_ROWS_SHOWN)).to_dataframe().to_html(index=False, border=0)
            + "<p><small>These are the first rows. <code>to_dataframe()</code> gives all.</small></p>"
            + (doubts and f"<p>Warnings</p><ul>{doubts}</ul>")
        )


def _row_columns(tracks: Tracks) -> dict[str, Any]:
    """Return the columns that these tracks have, by name."""
    return {name: column for name in ROW_COLUMNS if (column := getattr(tracks, name)) is not None}


def group_starts(ascending: Ints) -> Ints:
    """Return the index at which each distinct value first stands, followed by the number of values."""
    is_start = np.ones(len(ascending) + 1, bool)
    is_start[1:-1] = ascending[1:] != ascending[:-1]
    return np.flatnonzero(is_start)


def present(*columns: Floats | None) -> tuple[Floats, ...]:
    """Return those of the columns that are not None."""
    return tuple(column for column in columns if column is not None)


def with_coordinates(tracks: Tracks, coordinates: Iterable[Floats]) -> Tracks:
    """Return the same rows at other positions."""
    columns: dict[str, Any] = dict(zip(AXES, coordinates, strict=False))
    return replace(tracks, **columns)


def check_tracks(tracks: Tracks) -> None:
    """Refuse tracks that break the type's promises, as those that a user has built or edited can."""
    columns = _row_columns(tracks).values()
    if not all(isinstance(column, np.ndarray) and column.shape == (len(tracks),) for column in columns):
        fault = "their columns are not arrays of one length"
    elif tracks.frame.dtype.kind != "i" or tracks.particle.dtype.kind != "i":
        fault = "frame and particle are not integers"
    elif ((tracks.particle < 0) | (tracks.particle >= len(tracks.ids))).any():
        fault = "particle does not index ids"
    elif not all(np.isfinite(column).all() for column in tracks.coordinates):
        fault = "some positions are not finite"
    elif tracks.z is not None and tracks.heading is not None:
        fault = "they have a heading, which is one angle and so cannot give a direction in three dimensions"
    elif tracks.z is not None and tracks.velocities and len(tracks.velocities) != tracks.dimensions:
        fault = "velocities in three dimensions need vx, vy and vz"
    elif not in_order(tracks.frame, tracks.particle).all():
        fault = "their rows repeat, or are not sorted by frame and individual"
    else:
        return
    raise InputError(f"These Tracks cannot be measured: {fault}. Make them from a table with read_tracks.")


def in_order(frame: Ints, particle: Ints) -> Bools:
    """Tell for each row but the first whether it comes strictly after the one before."""
    return (frame[1:] > frame[:-1]) | ((frame[1:] == frame[:-1]) & (particle[1:] > particle[:-1]))


def tracks_from_positions(positions: Floats, info: TrackInfo, *, first_frame: int = 0) -> Tracks:
    """Make tracks from a (frames, individuals, 2 or 3) array, in which NaN marks what is missing."""
    axes = np.asarray(positions, np.float64).transpose(2, 0, 1)
    found = all_finite(axes)
    frame, particle = np.nonzero(found)
    columns = {name: axis[found] for name, axis in zip(AXES[: len(axes)], axes, strict=True)}
    return Tracks(frame + first_frame, particle, ids=np.arange(found.shape[1]), info=info, **columns)


def all_finite(coordinates: Iterable[Floats]) -> Bools:
    """Tell where every coordinate is known."""
    return reduce(np.logical_and, map(np.isfinite, coordinates))


def source_name(info: TrackInfo) -> str:
    """Return what to call a recording in a message."""
    return info.files[0] if len(info.files) == 1 else info.name
