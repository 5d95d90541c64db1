"""Join and sort the columns of a table of rows.

`Tracks` promises rows that are sorted by frame and then by individual, with no individual twice in a frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Ints
from fishdata.errors import InputError

from .container import TrackInfo, Tracks, in_order, source_name

Columns = dict[str, NDArray[Any]]
"""Arrays of one length, by name."""


class RepeatedRowsError(InputError):
    """An individual has two positions in one frame. The remedy depends on how the rows were read.

    ``frames`` has an entry for each surplus row among the ``rows`` that were sorted. The first of them
    belongs to ``individual``.
    """

    def __init__(self, message: str, individual: str = "", frames: Sequence[int] = (), rows: int = 0) -> None:
        super().__init__(message)
        self.individual, self.frames, self.rows = individual, frames, rows


@dataclass(frozen=True, eq=False)
class IdRanks:
    """What the codes in the ``particle`` and ``arena`` columns stand for, once every row has been seen.

    ``particle[code]`` is the index of an individual in ``ids``, and ``arena[code]`` is an arena's number.
    """

    ids: NDArray[Any]
    particle: Ints
    arena: Ints


def join_columns(parts: Sequence[Columns]) -> Columns:
    """Concatenate the rows of parts that have the same columns."""
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def take_rows(columns: Columns, rows: Ints) -> Columns:
    return {name: column.take(rows) for name, column in columns.items()}


def stable_order(numbers: Ints) -> Ints:
    """Return the indices that sort these integers, and that keep equal ones in their order."""
    # NumPy sorts 16-bit numbers by radix, which is several times faster than its sort of longer ones.
    lowest = int(numbers.min()) if len(numbers) else 0
    is_narrow = int(numbers.max(initial=lowest)) - lowest < 2**16
    return np.argsort((numbers - lowest).astype(np.uint16) if is_narrow else numbers, kind="stable")


def sorted_tracks(columns: Columns, ranks: IdRanks, info: TrackInfo) -> Tracks:
    """Make tracks from rows in any order. Two rows for one individual in one frame are refused."""
    columns = columns | {"particle": ranks.particle[columns["particle"]]}
    if "arena" in columns:
        columns["arena"] = ranks.arena[columns["arena"]]
    if not in_order(columns["frame"], columns["particle"]).all():
        columns = take_rows(columns, _order(columns["frame"], columns["particle"], len(ranks.ids)))
        _refuse_repeats(columns, ranks.ids, info)
    return Tracks(ids=ranks.ids, info=info, **columns)


def _order(frame: Ints, particle: Ints, n_ids: int) -> Ints:
    """Return the indices that sort the rows by frame and then by individual."""
    first = int(frame.min())
    if (int(frame.max()) - first + 1) * n_ids >= 2**63:  # A single key would overflow.
        return np.lexsort((particle, frame))
    # The stable sort is fast on stretches that are already sorted.
    return np.argsort((frame - first) * n_ids + particle, kind="stable")


def _refuse_repeats(columns: Columns, ids: NDArray[Any], info: TrackInfo) -> None:
    repeats = np.flatnonzero(~in_order(columns["frame"], columns["particle"]))
    if len(repeats):
        individual = str(ids[columns["particle"][repeats[0]]])[:60]
        frames = columns["frame"][repeats].tolist()
        message = (
            f"{source_name(info)}: reading found two rows for individual {individual} in frame {frames[0]}. "
            "An individual has one position per frame."
        )
        raise RepeatedRowsError(message, individual, frames, len(columns["frame"]))
