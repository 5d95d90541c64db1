"""The interface that every kind of table offers, and the kind whose columns are arrays.

A column is addressed by its place, counted from 0. A table is read in batches, each of which holds some rows
of the columns that were asked for. The caller says what kind of values it wants from each column:

- "number" gives floats, with NaN for what is missing.
- "time" does too, and also turns clock readings and dates into seconds.
- "whole" gives integers where the file has them, and otherwise floats.
- "label" gives `Labels`, for ids and arenas.
- "name" does too, but a word such as NA is then a name and not a missing value.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from fishdata.errors import InputError
from fishdata.notices import Notice

from .csv_values import NumberStyle, parse_number, parse_time, why_unreadable
from .labels import concatenated, labels_of

Kind = Literal["number", "whole", "time", "label", "name"]
LABEL_KINDS = ("label", "name")
Kinds = Mapping[int, Kind]
Batch = dict[int, Any]
BATCH_CELLS = 1 << 21  # So many floats take 16 MB.
_ROWS_TO_JUDGE_BY = 20


@dataclass
class Header:
    """Everything that stands above the numbers of a table.

    Attributes
    ----------
    names, named
        The names of the columns. If the file has none, ``named`` is False and they are "1", "2" and so on.
    units
        The units by place, from a row of units or from the type of a column.
    rows
        The cells of all rows above the data, or the levels of a DataFrame's column labels.
    lines
        The lines above the data as text, with the comments.
    metadata
        The keys and values that the file stores beside the table.
    index_copies
        The columns that pandas also holds in the index.
    """

    names: list[str]
    named: bool = True
    units: dict[int, str] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)
    metadata: dict[str, Any] = field(default_factory=dict)
    index_copies: list[str] = field(default_factory=list)

    @classmethod
    def unnamed(cls, width: int) -> Header:
        return cls([str(place + 1) for place in range(width)], named=False)

    @classmethod
    def with_units(cls, names: Iterable[str], units: Iterable[str | None]) -> Header:
        """``units`` has an entry for each column, which is empty or None if the unit is unknown."""
        return cls(list(names), units={place: unit for place, unit in enumerate(units) if unit})

    @classmethod
    def from_pandas(
        cls, labels: Sequence[Any], index_names: Sequence[str], dtypes: Iterable[Any] = ()
    ) -> Header:
        """Make the header of a DataFrame, in which the levels of the index follow the columns.

        A label is a tuple if the columns have several levels. Dates and durations are read as seconds.
        """
        if list(labels) == list(range(len(labels))):  # pandas makes up such labels for a table that has none.
            return cls.unnamed(len(labels))
        tuples = [label if isinstance(label, tuple) else (label,) for label in (*labels, *index_names)]
        depth = max(map(len, tuples))
        padded = [[""] * (depth - len(label)) + list(map(str, label)) for label in tuples]
        names = [" ".join(label).strip() for label in padded]
        header = cls.with_units(names, ["s" if dtype.kind in "mM" else None for dtype in dtypes])
        if depth > 1:
            header.rows = [list(level) for level in zip(*padded, strict=True)]
        return header


class Table(ABC):
    """Columns that can be read any number of times, in batches of rows."""

    def __init__(self, where: str, header: Header) -> None:
        self.where = where
        self.header = header
        self.notices: list[Notice] = []  # More may be added while the table is read.

    @abstractmethod
    def read(self, kinds: Kinds) -> Iterator[Batch]:
        """Yield the columns at these places, each as the given kind of values."""

    def where_is(self, place: int) -> str:
        return f"{self.where}: column {self.header.names[place]!r}"

    def first_rows(self, kinds: Kinds, least: float = _ROWS_TO_JUDGE_BY) -> Batch:
        """Return the first batch, joined with as many more as it takes to have ``least`` rows."""
        batches, rows = [], 0
        for batch in self.read(kinds):
            batches.append(batch)
            rows += len(batch[next(iter(kinds))])
            if rows >= least:
                break
        no_rows = np.empty(0, np.int64)
        return {place: concatenated([no_rows, *(batch[place] for batch in batches)]) for place in kinds}

    def first_values(self, place: int, kind: Kind, least: float = _ROWS_TO_JUDGE_BY) -> Any:
        """Return `first_rows` of one column."""
        return self.first_rows({place: kind}, least)[place]

    def first_columns(self, places: Iterable[int], kind: Kind = "number") -> list[Any]:
        """Return `first_rows` of several columns of one kind, in the order of ``places``."""
        return list(self.first_rows(dict.fromkeys(places, kind)).values())


class ArrayTable(Table):
    """A table whose ``column`` function returns, for each place, something that slices like an array."""

    def __init__(self, where: str, header: Header, column: Callable[[int], Any]) -> None:
        super().__init__(where, header)
        self._column = column

    @classmethod
    def from_columns(cls, where: str, columns: Mapping[str, Any]) -> ArrayTable:
        return cls(where, Header(list(columns)), list(columns.values()).__getitem__)

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        columns = {place: self._column(place) for place in kinds}
        lengths = set(map(len, columns.values()))
        if len(lengths) > 1:
            raise InputError(f"{self.where}: the columns differ in length. Export the file again.")
        batch_rows = max(1, BATCH_CELLS // len(kinds))
        for start in range(0, lengths.pop(), batch_rows):
            # The rows are copied, so that the tracks share no memory with the user's array or a mapped file.
            rows = slice(start, start + batch_rows)
            yield {
                place: convert_column(np.array(columns[place][rows]), kind, self.where_is(place))
                for place, kind in kinds.items()
            }


def convert_column(values: NDArray[Any], kind: Kind, where: str) -> Any:
    """Convert an array of any type to the given kind of values."""
    if values.ndim != 1:
        raise InputError(f"{where} holds several values in a row. Give each its own column.")
    if kind in LABEL_KINDS:
        return labels_of(values, names=kind == "name")
    if kind == "whole" and values.dtype.kind == "i":
        return values.astype(np.int64, copy=False)
    if kind == "whole" and values.dtype == np.float32 and np.abs(values).max(initial=0) < 2**31:
        whole = values.astype(np.int32)  # TRex numbers its frames in single precision.
        if np.array_equal(whole, values):
            return whole.astype(np.int64)
    if values.dtype.kind in "iufb":
        return values.astype(np.float64, copy=False)
    if values.dtype.kind in "mM" and kind == "time":
        # The zero of a date is the start of 1970.
        return (values - np.zeros(1, values.dtype)) / np.timedelta64(1, "s")
    parse, style = parse_time if kind == "time" else parse_number, NumberStyle()
    numbers = np.empty(len(values))
    for row, cell in enumerate(values.astype(str).tolist()):
        try:
            numbers[row] = parse(cell.strip(), style)
        except ValueError:
            reason = why_unreadable(cell, is_time=kind == "time")
            raise InputError(f"{where}: {cell[:40]!r} {reason}") from None
    return numbers


def dataframe_table(frame: Any, where: str) -> ArrayTable:
    """Wrap a DataFrame. A level of its index becomes a column, unless it repeats one, as trackpy's do."""
    labels, index_names = list(frame.columns), frame.index.names
    copies = [name for name in index_names if name is not None and name in labels]
    levels = [level for level, name in enumerate(index_names) if name not in copies]
    series = [frame.iloc[:, place] for place in range(len(labels))]
    series += map(frame.index.get_level_values, levels)
    level_names = [index_names[level] or "" for level in levels]
    header = Header.from_pandas(labels, level_names, (column.dtype for column in series))
    header.index_copies = copies
    header.metadata = {str(name): str(value) for name, value in frame.attrs.items()}
    return ArrayTable(where, header, lambda place: _plain_array(series[place]))


def _plain_array(column: Any) -> Any:
    """Convert a pandas column to NumPy, also if it is nullable, categorical or has a time zone."""
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if column.dtype.kind == "M":
        return column.to_numpy("datetime64[ns]")
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(f"{column.dtype.kind}8")
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    return column.astype(object).to_numpy()
