"""Collect chunks of rows, which may come in any order, into a sorted and checked recording.

A row is the position of one individual in one frame. A recording that is too large for memory is "spilled":
it is kept in a temporary file, as `on_disk` describes.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.threads import in_background
from fishdata.errors import InputError

from .container import MEASURED_COLUMNS, Recording, TrackInfo, Tracks, all_finite, present, source_name
from .on_disk import SpilledTracks, temporary_runs
from .row_columns import Columns, IdRanks, join_columns, sorted_tracks

# So many rows take about 130 MB, and sorting them takes as much again.
MAX_ROWS_IN_MEMORY = 4_000_000
# A spilled recording is sorted and written to disk in runs of so many rows.
RUN_ROWS = 1_000_000
NO_POSITION = "no position"


@dataclass(frozen=True, eq=False)
class Rows:
    """Some rows of a recording, in any order.

    ``particle`` and ``arena`` are arrays of integers or text with none missing, or `TextLabels`, whose
    ``codes`` index their ``names``. Ids are unique across arenas.
    """

    frame: Ints
    particle: Any
    x: Floats
    y: Floats
    heading: Floats | None = None
    vx: Floats | None = None
    vy: Floats | None = None
    arena: Any = None
    z: Floats | None = None
    vz: Floats | None = None
    time: Floats | None = None


def assemble(chunks: Iterable[Rows], info: TrackInfo) -> Tracks:
    """Sort the rows that have a finite position. ``info`` is read only after the last chunk."""
    collector = _RowCollector(info)
    return collector.tracks(list(collector.accept(chunks)))


@contextmanager
def assemble_or_spill(chunks: Iterable[Rows], info: TrackInfo) -> Iterator[Recording]:
    """Do as `assemble` does, but keep a large recording in a temporary file until the block ends."""
    collector = _RowCollector(info)
    parts = collector.accept(chunks)
    first_parts = _next_parts(parts, MAX_ROWS_IN_MEMORY + 1)
    if collector.rows <= MAX_ROWS_IN_MEMORY:
        yield collector.tracks(first_parts)
        return
    with temporary_runs() as runs:
        parts = chain(_drain(first_parts), parts)
        run = _next_parts(parts, RUN_ROWS)
        while run:
            # One run is sorted and written while the next one is read.
            with in_background(runs.append, run):
                run = _next_parts(parts, RUN_ROWS)
        frames, counts = runs.rows_per_frame()
        yield SpilledTracks(collector.info(), frames, np.append(0, counts.cumsum()), runs, collector.ranks())


class _RowCollector:
    """Drops the rows without a position, counts them, and replaces ids and arenas by integer codes."""

    def __init__(self, info: TrackInfo) -> None:
        self._info = info
        self._particles, self._arenas = _IdEncoder(), _IdEncoder()
        self._column_names: set[str] = set()
        self._missing = 0
        self.rows = 0

    def accept(self, chunks: Iterable[Rows]) -> Iterator[Columns]:
        for chunk in chunks:
            found = all_finite(present(chunk.x, chunk.y, chunk.z))
            count = int(np.count_nonzero(found))
            self._missing += len(found) - count
            self.rows += count
            if count:
                # Unlike a mask, a slice copies nothing.
                yield self._columns(chunk, slice(None) if count == len(found) else found)

    def _columns(self, chunk: Rows, keep: Bools | slice) -> Columns:
        columns: Columns = {
            "frame": np.asarray(chunk.frame, np.int64)[keep],
            "particle": self._particles.encode(chunk.particle, keep),
        }
        for name in MEASURED_COLUMNS:
            if (values := getattr(chunk, name)) is not None:
                columns[name] = np.asarray(values, np.float64)[keep]
        if chunk.arena is not None:
            columns["arena"] = self._arenas.encode(chunk.arena, keep)
        self._column_names = self._column_names or set(columns)
        if unshared := self._column_names ^ set(columns):
            raise InputError(
                f"{source_name(self._info)}: only some parts of it have {', '.join(sorted(unshared))}. "
                "Give parts with the same columns."
            )
        return columns

    def info(self) -> TrackInfo:
        dropped = Counter(self._info.dropped) + Counter({NO_POSITION: self._missing})
        return replace(self._info, dropped=dict(dropped))

    def ranks(self) -> IdRanks:
        ids, particle_ranks = self._particles.ranked()
        arenas, arena_ranks = self._arenas.ranked()
        # Numbered arenas keep their numbers. Named ones count from 0 in the order of their names.
        return IdRanks(ids, particle_ranks, arenas[arena_ranks] if arenas.dtype.kind == "i" else arena_ranks)

    def tracks(self, parts: list[Columns]) -> Tracks:
        """Return the tracks of all the rows. This empties ``parts``, to free their memory."""
        if not parts:
            raise InputError(
                f"{source_name(self._info)}: reading found no row with a finite position. Check that the "
                "tracker exported positions, and check the options that choose columns and frames."
            )
        columns = join_columns(list(_drain(parts)))
        return sorted_tracks(columns, self.ranks(), self.info())


def _next_parts(parts: Iterator[Columns], rows: int) -> list[Columns]:
    """Take parts until they hold ``rows`` rows, or until there are no more."""
    taken = []
    for part in parts:
        taken.append(part)
        rows -= len(part["frame"])
        if rows <= 0:
            break
    return taken


def _drain(parts: list[Columns]) -> Iterator[Columns]:
    """Yield the parts in order, and remove each from the list so that its memory can be freed."""
    parts.reverse()
    while parts:
        yield parts.pop()


class _IdEncoder:
    """Gives each id a code when it is first seen, because its rank is known only once all have been seen."""

    def __init__(self) -> None:
        self._codes: dict[Any, int] = {}

    def encode(self, ids: Any, keep: Bools | slice) -> Ints:
        """Return the codes of ``ids[keep]``, where ``ids`` is as in `Rows.particle`."""
        labels, index = _factorize(ids)
        index = index[keep]
        used = np.flatnonzero(np.bincount(index, minlength=len(labels)))
        codes = np.zeros(len(labels), np.int32)
        codes[used] = [self._codes.setdefault(label, len(self._codes)) for label in labels[used].tolist()]
        return codes[index]

    def ranked(self) -> tuple[NDArray[Any], Ints]:
        """Return the ids in ascending order, and the rank of each code's id among them."""
        if all(isinstance(label, int) for label in self._codes):
            return np.unique(np.array(list(self._codes), np.int64), return_inverse=True)
        # A file may have the number 7 in one chunk, and the text "7" among names in another.
        texts = list(map(str, self._codes))
        # Shorter names come first, so that fish2 precedes fish10.
        ordered = sorted(set(texts), key=lambda text: (len(text), text))
        rank_of = {text: rank for rank, text in enumerate(ordered)}
        return np.array(ordered, object), np.array([rank_of[text] for text in texts], np.int64)


def _factorize(ids: Any) -> tuple[NDArray[Any], Ints]:
    """Return labels, of which some may be unused, and the index of each row's label."""
    if hasattr(ids, "codes") and hasattr(ids, "names"):
        return np.array(ids.names, object), ids.codes
    ids = np.asarray(ids)
    if ids.dtype.kind == "i" and len(ids):
        lowest, highest = int(ids.min()), int(ids.max())
        if highest - lowest < len(ids):  # Integers in a narrow range need no sorting.
            return lowest + np.arange(highest - lowest + 1), ids.astype(np.int64, copy=False) - lowest
    if ids.dtype.kind == "O":  # Looking texts up is several times faster than sorting them.
        seen: dict[Any, int] = {}
        index = np.fromiter((seen.setdefault(label, len(seen)) for label in ids), np.int64, len(ids))
        return np.array(list(seen), object), index
    return np.unique(ids, return_inverse=True)
