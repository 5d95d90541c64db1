"""Join numbered files that each hold one frame, such as frame001.csv and frame002.csv, into one source.

The same goes for numbered groups in one file. The number in the name is taken as the frame.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fishdata.errors import InputError
from fishdata.readers.column_names import key, role_columns
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import Batch, Kinds, Table
from fishdata.readers.trackers import lammps

# The groups are what precedes the last number in a name, that number, and what follows it.
_NUMBERED = re.compile(r"(.*?)(\d{1,15})(\D*)")
_LEAST_FILES = 3  # Two files with similar names are more often two trials.
# A YOLO label has a class, a center and a size, and then perhaps a score and an id.
_YOLO_WIDTHS = range(5, 8)


def join_frames(sources: Sequence[Source]) -> list[Source]:
    """Replace each series of such files by one source. The other sources stay as they are."""
    alike = defaultdict(list)
    for source in sources:
        # In dump.100, the number is the suffix.
        name = source.path.name if source.path and source.text else source.name
        if named := _NUMBERED.fullmatch(name):
            prefix, number, ending = named.groups()
            alike[source.path and source.path.parent, prefix, ending].append((int(number), source))
    # The first file of a series is replaced by the whole series, and the others by None.
    replacements: dict[str, Source | None] = {}
    for (_, prefix, _), members in alike.items():
        numbers, files = zip(*sorted(members, key=lambda member: member[0]), strict=True)
        if len(files) >= _LEAST_FILES and (series := _series(prefix, numbers, files)):
            replacements |= dict.fromkeys(file.where for file in files) | {series.where: series}
    return [kept for source in sources if (kept := replacements.get(source.where, source))]


def _series(prefix: str, numbers: Sequence[int], files: Sequence[Source]) -> Source | None:
    """Return the files as one source, if they hold a frame each. Only the first few are examined."""
    first = replace(files[0], later=tuple(files[1:]))
    if first.options.consecutive:
        return None
    if lammps.matches(first):
        return first
    if first.table is None:
        return None
    if all(map(_is_yolo, files[:_LEAST_FILES])) and not first.options.roles.keys() & {"frame", "time"}:
        raise first.error(
            "these are YOLO labels, a file per frame. Their x and y are fractions of the "
            "image's width and height, which they do not state. Save the tracks in pixels, as MOT text or "
            "as CSV with the columns frame, id, x and y."
        )
    # The word before the number may say that it counts animals or trials instead.
    word = (re.findall(r"[^\W\d_]+", prefix) or ["?"])[-1]
    if role_columns([word], "animal") or role_columns([word], "arena"):
        return None
    if not all(_is_one_frame(file, is_named_so="frame" in key(word)) for file in files[:_LEAST_FILES]):
        return None
    return replace(first, table=_FrameTables([file.need_table() for file in files], numbers))


def _is_one_frame(source: Source, *, is_named_so: bool) -> bool:
    """Tell whether a table has no frame or time column, and each of its rows is another individual.

    A table without ids cannot show that, so it counts as one frame only if its name says "frame".
    """
    with suppress(InputError):  # The file's own reader will raise this error again.
        columns = Columns(source)
        if columns.clock() == (None, None) and (len(columns.positions) == 1 or columns.pair("x", "y")):
            ids = columns.role("id")
            return is_named_so if ids is None else not columns.repeats(None, [ids])
    return False


def _is_yolo(source: Source) -> bool:
    if source.header.named or len(source.header.names) not in _YOLO_WIDTHS:
        return False
    with suppress(InputError, ValueError):
        classes, *box = source.need_table().first_columns(range(min(_YOLO_WIDTHS)))
        return bool((classes % 1 == 0).all() and np.min(box) >= 0 and np.max(box) <= 1)
    return False


class _FrameTables(Table):
    """The tables one below another, with their numbers as a last column."""

    def __init__(self, tables: Sequence[Table], numbers: Sequence[int]) -> None:
        self._tables, self._numbers = tables, numbers
        first = tables[0]
        for table in tables:
            if table.header.names != first.header.names:
                raise InputError(f"{table.where}: its columns differ from those of {first.where}. Remove it.")
        names = [*first.header.names, "frame (from the names)"]
        super().__init__(first.where, replace(first.header, names=names, named=True))

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        frame = len(self.header.names) - 1
        # At least one stored column is read, to learn the number of rows.
        stored = {place: kind for place, kind in kinds.items() if place != frame} or {0: "label"}
        for table, number in zip(self._tables, self._numbers, strict=True):
            for batch in table.read(stored):
                batch[frame] = np.full(len(next(iter(batch.values()))), number)
                yield {place: batch[place] for place in kinds}
            self.notices += [notice for notice in table.notices if notice not in self.notices]
