"""Keep a recording that is too large for memory in one temporary file.

The method is an external merge sort (Knuth, The Art of Computer Programming, volume 3, section 5.4). The rows
are written in runs, each of which is sorted by frame. A window of frames is merged from the matching stretch
of every run, so rows in any order cost one write and one read. The file has no name, and so it vanishes with
the process, however that ends.
"""

import errno
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Ints
from fishdata.errors import InputError

from .container import TrackInfo, Tracks, group_starts
from .row_columns import Columns, IdRanks, join_columns, sorted_tracks, stable_order, take_rows

# The frame number of one row in so many stays in memory, as an index into its run.
INDEX_STRIDE = 512


@dataclass(frozen=True)
class _SortedRun:
    """Rows that are sorted by frame, and stored one column after another."""

    columns: dict[str, tuple[int, np.dtype[Any]]]  # Each column has an offset in the file and a type there.
    rows: int
    indexed_frames: Ints
    last_frame: int

    def rows_around(self, start: int, stop: int) -> tuple[int, int]:
        """Return a stretch of rows that holds all with ``start <= frame < stop``, and a few more."""
        before, after = self.indexed_frames.searchsorted((start, stop)).tolist()
        return max(before - 1, 0) * INDEX_STRIDE, min(after * INDEX_STRIDE, self.rows)


class RunFile:
    """Takes rows in any order, and gives back those of a range of frames."""

    def __init__(self, file: Any) -> None:
        self._file = file
        self._lock = threading.Lock()  # Threads that read windows share the file's position.
        self._runs: list[_SortedRun] = []
        self._no_rows: Columns = {}  # These empty columns have the names and types that were given.
        self._frame_counts: list[tuple[Ints, Ints]] = []

    def append(self, parts: Sequence[Columns]) -> None:
        """Sort these rows by frame, and write them as one run."""
        self._no_rows = {name: np.empty(0, column.dtype) for name, column in parts[0].items()}
        # Each column is narrowed as soon as it is joined, so that the next can reuse its memory.
        columns = {name: _narrowed(np.concatenate([part[name] for part in parts])) for name in parts[0]}
        if (columns["frame"][1:] < columns["frame"][:-1]).any():
            columns = take_rows(columns, stable_order(columns["frame"]))
        frame = columns["frame"]
        stored = {name: (self._write(column), column.dtype) for name, column in columns.items()}
        self._runs.append(_SortedRun(stored, len(frame), frame[::INDEX_STRIDE].copy(), int(frame[-1])))
        starts = group_starts(frame)
        self._frame_counts.append((frame[starts[:-1]].astype(np.int64), np.diff(starts)))
        # Merging the counts whenever they have doubled keeps both their memory and the work linear.
        if sum(len(frames) for frames, _ in self._frame_counts) > 2 * len(self._frame_counts[0][0]):
            self.rows_per_frame()

    def rows_per_frame(self) -> tuple[Ints, Ints]:
        """Return the frame numbers so far in ascending order, and the number of rows in each."""
        frames, counts = map(np.concatenate, zip(*self._frame_counts, strict=True))
        order = np.argsort(frames, kind="stable")
        starts = group_starts(frames[order])[:-1]
        self._frame_counts = [(frames[order[starts]], np.add.reduceat(counts[order], starts))]
        return self._frame_counts[0]

    def read(self, start: int, stop: int) -> Columns:
        """Return the rows with ``start <= frame < stop``, one run after another."""
        runs = [run for run in self._runs if int(run.indexed_frames[0]) < stop and start <= run.last_frame]
        parts = [self._read_run(run, start, stop) for run in runs if start < stop]
        # Joining the parts to the empty columns widens them to their original types.
        return join_columns([self._no_rows, *parts])

    def _read_run(self, run: _SortedRun, start: int, stop: int) -> Columns:
        low, high = run.rows_around(start, stop)
        first, last = low + self._read(run, "frame", low, high).searchsorted((start, stop))
        return {name: self._read(run, name, first, last) for name in run.columns}

    def _read(self, run: _SortedRun, name: str, first: int, last: int) -> NDArray[Any]:
        offset, dtype = run.columns[name]
        column = np.empty(last - first, dtype)
        with self._lock:
            self._file.seek(offset + first * column.itemsize)
            if self._file.readinto(column) != column.nbytes:
                raise OSError(errno.EIO, "the temporary copy of the recording was cut short")
        return column

    def _write(self, column: NDArray[Any]) -> int:
        """Append a column to the file, and return its offset."""
        offset = self._file.tell()
        remaining = np.ascontiguousarray(column).data.cast("B")
        with _explain_failure():
            while remaining:  # An unbuffered file may take fewer bytes than it is given.
                remaining = remaining[self._file.write(remaining) :]
        return offset


def _narrowed(column: NDArray[Any]) -> NDArray[Any]:
    """Return the column in 32 bits if that loses nothing, which halves the bytes to sort, write and read.

    Frame numbers nearly always fit, and so do the positions of a tracker that works in single precision.
    """
    narrow_type = np.float32 if column.dtype.kind == "f" else np.int32
    with np.errstate(over="ignore"):  # This runs on its own thread, where NumPy would warn.
        narrow = column.astype(narrow_type, copy=False)
    return narrow if (narrow == column).all() else column


@dataclass(frozen=True, eq=False)
class SpilledTracks:
    """A `Recording` on disk. Two rows of one individual in one frame are refused when they are read."""

    info: TrackInfo
    frames: Ints
    frame_starts: Ints
    runs: RunFile
    ranks: IdRanks

    @property
    def ids(self) -> NDArray[Any]:
        return self.ranks.ids

    @property
    def dimensions(self) -> int:
        return self.window(0, 0).dimensions

    def window(self, start: int, stop: int) -> Tracks:
        """Return the rows with ``start <= frame < stop``."""
        return sorted_tracks(self.runs.read(start, stop), self.ranks, self.info)


@contextmanager
def temporary_runs() -> Iterator[RunFile]:
    """Provide an empty `RunFile`, which is deleted when the block ends."""
    with _explain_failure():
        file = tempfile.TemporaryFile(buffering=0, prefix="fit-gamma-")  # noqa: SIM115
    with file:
        yield RunFile(file)


@contextmanager
def _explain_failure() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = "the disk is full" if error.errno in (errno.ENOSPC, errno.EDQUOT) else error.strerror
        raise InputError(
            f"{tempfile.tempdir or 'temporary folder'}: cannot keep a working copy of this large recording: "
            f"{cause}. The copy takes about 30 bytes a row. Free some space, or set TMPDIR to a folder "
            "that has room."
        ) from error
