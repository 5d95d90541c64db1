"""Deal with an individual that has two rows in one frame.

A few such rows are slips of the export, and are left out. Many of them mean that the table was misread, as
when it holds several trials, so the table is refused. A repeated row is a *copy* if it has the same position
as the first row, and a *conflict* if it has another.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from fishdata.notices import Notice
from fishdata.readers.columns.raw_rows import Reading
from fishdata.readers.columns.table_sample import are_slips
from fishdata.readers.rebuilding import with_info
from fishdata.readers.refusal import Refusal
from fishdata.tracks.assembly import Rows
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.row_columns import RepeatedRowsError

_MOST_FRAMES_CHECKED = 100  # Each check reads a frame from disk.
_MOST_REPEATS = 0.1  # If a larger share of the rows repeats, some column may tell trials apart.


def refusal_of_repeats(error: RepeatedRowsError, reading: Reading, where: str) -> Refusal:
    """Explain that too many rows repeat, and which columns should have told them apart."""
    keys = [name for role, name in reading.columns.items() if role in ("frame", "time", "id", "arena")]
    remedy = "If the rows are copies, remove them. If they are separate trials, use `fit-gamma batch`."
    if reading.has_only_times:
        remedy += (
            " If the times are too coarsely rounded to tell frames apart, export a frame column or more "
            "decimals."
        )
    return Refusal(
        f"{where}: there are two rows for individual {error.individual} in frame {error.frames[0]}. Each "
        f"row should differ from the others in one of these: {', '.join(keys)}.",
        otherwise=remedy,
    )


def repeats_on_disk(recording: Recording) -> list[RepeatedRowsError]:
    """Look for repeated rows in a recording on disk, which is otherwise checked only as it is used.

    Only frames that hold more rows than the frames before and after them are looked at.
    """
    if isinstance(recording, Tracks):
        return []
    counts = np.pad(np.diff(recording.frame_starts), 1)
    fuller_frames = recording.frames[counts[1:-1] > np.maximum(counts[:-2], counts[2:])]
    errors = []
    for frame in fuller_frames[:_MOST_FRAMES_CHECKED].tolist():
        try:
            recording.window(frame, frame + 1)
        except RepeatedRowsError as error:
            errors.append(error)
    return errors


class RepeatFilter:
    """Keeps each individual's first row in the frames that the errors name.

    If the repeats are too many to be slips, it raises the first of the errors again.
    """

    def __init__(self, errors: Sequence[RepeatedRowsError], row_count: int) -> None:
        self._error, self._row_count = errors[0], row_count
        self._frames = [frame for error in errors for frame in error.frames]
        if len(self._frames) > max(1, _MOST_REPEATS * row_count):
            raise self._error
        # A row is identified by its frame and its id.
        self._first_positions: dict[tuple[int, str], tuple[float, float]] = {}
        self._copies: list[tuple[int, str]] = []
        self._conflicts: list[tuple[int, str]] = []

    def kept(self, chunks: Iterable[Rows]) -> Iterator[Rows]:
        """Yield the chunks without their repeated rows, and note each of those as a copy or a conflict."""
        for rows in chunks:
            keep = np.ones(len(rows.frame), bool)
            suspects = np.flatnonzero(np.isin(rows.frame, self._frames))
            for row, name in zip(suspects, np.asarray(rows.particle[suspects]), strict=True):
                key, position = (int(rows.frame[row]), str(name)), (rows.x[row], rows.y[row])
                if key in self._first_positions:
                    keep[row] = False
                    (self._copies if self._first_positions[key] == position else self._conflicts).append(key)
                else:
                    self._first_positions[key] = position
            columns = {name: column[keep] for name, column in vars(rows).items() if column is not None}
            yield replace(rows, **columns)

    def explained(self, recording: Recording) -> Recording:
        """Add a warning about the rows that were left out, once all rows have passed through `kept`."""
        if not are_slips([frame for frame, _ in self._conflicts], self._row_count):
            raise self._error
        repeats = self._conflicts + self._copies
        frame, name = repeats[0]
        message = (
            f"Individual {name} has two rows in frame {frame}. Wherever rows repeat, the first was kept, "
            f"which left out {len(repeats):,} in all."
        )
        if self._conflicts:
            message += f" In {len(self._conflicts):,} of them the position differs, so check those ids."
        notice = Notice("repeated-rows", message, "caution" if self._conflicts else "note")
        return with_info(recording, notice, dropped=recording.info.dropped | {"a repeated row": len(repeats)})
