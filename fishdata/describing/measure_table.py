"""Measurements as ordinary tables, with a row per position, per frame or per individual.

A `TableStream` yields a table piece by piece. `measure` joins the pieces into a DataFrame, and the command
``fit-gamma measure`` writes each to a file as it comes, so that the table need not fit in memory.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np

from fishdata.errors import InputError
from fishdata.measuring.blocks import Measurements, add_counts, density, measure_blocks, measuring_notices
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.measuring.tank_finding import tanks_of
from fishdata.motion.kinematics import NO_ROW
from fishdata.notices import Notice
from fishdata.options.declaration import given
from fishdata.options.public import public
from fishdata.options.recording import MeasureKeywords, ReadKeywords, RecordingKeywords
from fishdata.progress import Progress, no_progress
from fishdata.readers.api import open_recording
from fishdata.storage.json_records import to_plain
from fishdata.tracks.container import Recording
from fishdata.tracks.row_columns import Columns, join_columns

from .describe import build_description, settings_even_if_alone
from .measures import MEASURES, Observation

if TYPE_CHECKING:
    import pandas as pd

Row = Literal["position", "frame", "individual"]
"""What one row of the table stands for."""

_Piece = tuple[dict[str, Any], dict[str, int], int]
"""Some rows of the table, the counts of their cleaning, and the number of positions behind them."""


@public
def measure(
    source: Any,
    *,
    per_frame: bool = False,
    per_individual: bool = False,
    **options: Unpack[RecordingKeywords],
) -> pd.DataFrame:
    """Speed, heading, local polarization χ and neighbors of every individual in every frame.

    Parameters
    ----------
    source
        Whatever `read_tracks` takes: a path, several paths, a DataFrame, an array or `Tracks`.
    per_frame
        Describe the whole group in each frame instead.
    per_individual
        Give a row per animal instead, with its means, its place from front to back, and its leadership.
    **options
        How to read and measure.

    Returns
    -------
    pandas.DataFrame
        A row per position, with the input's own frames and ids. NaN marks what is undefined. Speeds are per
        second, or per frame if fps is unknown, and angles are in radians. The columns are:

        - ``frame, particle, x, y, speed, heading, chi, density``, and ``n_neighbors``, which includes the
          individual itself;
        - in three dimensions, ``z, heading_x, heading_y, heading_z``;
        - where they apply, ``zone_radius, arena, filled, near_wall``;
        - ``nearest_distance, nearest_id, acceleration, tangential_acceleration, turning_rate`` and
          ``wall_distance``.

        With ``per_frame`` they are ``frame, n_individuals, polarization, milling, mean_speed, spread``.
        The table's ``attrs`` hold ``fps, unit, radius, neighbors, max_speed, cleaning, warnings``.

    Examples
    --------
    >>> import fishdata
    >>> table = fishdata.measure("sample_data/tracks.csv", fps=30, neighbors=6)
    >>> int(table["n_neighbors"].max())
    7
    """
    import pandas as pd

    row = choose_row(per_frame=per_frame, per_individual=per_individual)
    with open_recording(source, **given(ReadKeywords, options)) as recording:
        stream = TableStream.of(recording, given(MeasureKeywords, options), row)
        table = pd.DataFrame(join_columns(list(stream)))
    settings = stream.settings
    table.attrs = {
        "fps": recording.info.fps,
        "unit": recording.info.unit,
        "radius": settings.radius,
        "neighbors": settings.neighbors,
        "max_speed": settings.max_speed,
        "cleaning": stream.counts,
        "warnings": to_plain(stream.notices()),
    }
    return table


def choose_row(*, per_frame: bool, per_individual: bool) -> Row:
    """The kind of table that the two switches ask for."""
    if per_frame and per_individual:
        raise InputError("--per-frame and --per-individual are two different tables. Ask for one at a time.")
    return "frame" if per_frame else "individual" if per_individual else "position"


@dataclass
class TableStream:
    """Yields the columns of one block after another.

    Meanwhile it adds up the ``positions`` and the ``counts`` of cleaning, which are complete at the end.
    """

    recording: Recording
    settings: MeasureSettings
    row: Row
    progress: Progress = no_progress
    counts: dict[str, int] = field(default_factory=dict, init=False)
    positions: int = field(default=0, init=False)

    @classmethod
    def of(
        cls, recording: Recording, options: dict[str, Any], row: Row, progress: Progress = no_progress
    ) -> TableStream:
        """A stream whose settings are chosen from the user's ``options`` for measuring."""
        if row == "individual":
            return cls(recording, settings_even_if_alone(recording, options), row, progress)
        return cls(recording, choose_settings(recording, **options), row, progress)

    def __iter__(self) -> Iterator[Columns]:
        for columns, counts, positions in self._pieces():
            self.counts = add_counts((self.counts, counts))
            self.positions += positions
            yield {name: column for name, column in columns.items() if column is not None}

    def notices(self) -> list[Notice]:
        """The warnings from reading and measuring. Call this once all blocks have passed."""
        info = self.recording.info
        return [*info.notices, *measuring_notices(info, self.settings, self.counts, self.positions)]

    def _pieces(self) -> Iterator[_Piece]:
        recording, settings, by_position = self.recording, self.settings, self.row == "position"
        if self.row == "individual":
            description, counts = build_description(recording, settings, self.progress)
            return iter([(description.individuals.columns(), counts, description.n_positions)])
        tanks = tanks_of(recording, settings) if by_position else ()

        def tabulate(block: Measurements) -> _Piece:
            seen = Observation(block, tanks)
            columns = self._position_columns(seen) if by_position else _frame_columns(seen)
            return columns, block.cleaning, len(block)

        return measure_blocks(recording, settings, self.progress, tabulate, changes=by_position)

    def _position_columns(self, seen: Observation) -> dict[str, Any]:
        """The columns of the focal animals' positions. A column that does not apply is None."""
        block, ids = seen.rows, self.recording.ids
        heading, components = np.arctan2(block.uy, block.ux), {}
        if block.uz is not None:
            heading[(block.ux == 0) & (block.uy == 0)] = np.nan  # It heads straight up or down.
            components = {"heading_x": block.ux, "heading_y": block.uy, "heading_z": block.uz}
        nearest, distance = seen.nearest
        columns = {
            "frame": block.frame,
            "particle": ids[block.particle],
            "x": block.x,
            "y": block.y,
            "z": block.z,
            "speed": block.speed,
            "heading": heading,
            **components,
            "chi": block.chi,
            "n_neighbors": block.n_neighbors,
            "density": density(block, self.settings),
            "zone_radius": block.zone_radius,
            "arena": block.arena,
            "filled": block.filled,
            "near_wall": block.near_wall,
            "nearest_distance": distance,
            "nearest_id": _ids_or_blank(ids, block.particle[nearest], nearest != NO_ROW),
            "acceleration": block.acceleration,
            "tangential_acceleration": block.tangential_acceleration,
            "turning_rate": block.turning_rate,
            "wall_distance": MEASURES["wall_distance"].observe(seen)[1],
        }
        if block.focal is None:
            return columns
        return {name: column[block.focal] for name, column in columns.items() if column is not None}


def _frame_columns(seen: Observation) -> dict[str, Any]:
    group = seen.group
    return {
        "frame": group.frame,
        "arena": group.arena,
        "n_individuals": group.n_individuals,
        "polarization": group.polarization,
        "milling": group.milling,
        "mean_speed": group.mean(seen.rows.speed),
        "spread": group.spread,
    }


def _ids_or_blank(ids: np.ndarray, particle: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The id of each ``particle``, with an empty cell where it is not ``known``.

    Numbers become floats, so that NaN can stand for nobody. Names stay text, and numbers that are too long
    for a float become text.
    """
    if ids.dtype.kind in "iuf" and max(abs(float(ids[0])), abs(float(ids[-1]))) < 2**53:
        return np.where(known, ids[particle], np.nan)
    names = ids.astype(str).astype(object)[particle]
    names[~known] = None
    return names
