"""Read Parquet and Feather files a batch at a time, and convert the Arrow arrays that they give."""

from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fishdata.array_types import Bools
from fishdata.progress import Progress

from .labels import NO_LABEL, coded_labels
from .table import BATCH_CELLS, LABEL_KINDS, Batch, Header, Kind, Kinds, Table, convert_column
from .text_encoding import as_string


class _ArrowTable(Table):
    """The stored columns, followed by the index of pandas if that is a range.

    pandas does not store such an index as a column, but notes its start and step in the metadata.
    """

    def __init__(self, path: Path, schema: Any) -> None:
        self._path, self._stored_columns = path, len(schema.names)
        units = ["s" if pa.types.is_temporal(column_type) else None for column_type in schema.types]
        header = Header.with_units(schema.names, units)
        header.metadata = {
            as_string(name): as_string(value) for name, value in (schema.metadata or {}).items()
        }
        for index in (schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and index["name"] not in header.names:
                self._start, self._step = index["start"], index["step"]
                only_counts_rows = not index["name"] and self._start == 0 and self._step == 1
                if not only_counts_rows:
                    header.names.append(str(index["name"] or ""))
        super().__init__(str(path), header)

    @abstractmethod
    def _batches(self, places: list[int]) -> Iterator[list[Any]]:
        """Yield pieces of the stored columns at these places."""

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        index_place = self._stored_columns
        # At least one stored column is read, to learn the number of rows.
        places = [place for place in kinds if place != index_place] or [0]
        first_row = 0
        for pieces in self._batches(places):
            columns = dict(zip(places, pieces, strict=True))
            if index_place in kinds:
                rows = first_row + np.arange(len(pieces[0]))
                columns[index_place] = pa.array(self._start + self._step * rows)
            first_row += len(pieces[0])
            yield {
                place: convert_arrow(columns[place], kinds[place], self.where_is(place)) for place in kinds
            }


class ParquetTable(_ArrowTable):
    def __init__(self, path: Path, progress: Progress) -> None:
        self._path, self._progress = path, progress
        with self._open() as file:
            super().__init__(path, file.schema_arrow)

    def _open(self) -> Any:
        from pyarrow import parquet  # This is slow to import.

        return parquet.ParquetFile(self._path, pre_buffer=False, buffer_size=1 << 20)

    def _batches(self, places: list[int]) -> Iterator[list[Any]]:
        names, done = [self.header.names[place] for place in places], 0
        with self._open() as file:
            for batch in file.iter_batches(max(1, BATCH_CELLS // len(names)), columns=names):
                yield [batch.column(name) for name in names]
                if done:  # A file of one batch needs no progress bar.
                    self._progress(f"Reading {self._path.name}", done + len(batch), file.metadata.num_rows)
                done += len(batch)


class FeatherTable(_ArrowTable):
    def __init__(self, path: Path) -> None:
        with pa.OSFile(str(path)) as file:
            super().__init__(path, pa.ipc.open_file(file).schema)

    def _batches(self, places: list[int]) -> Iterator[list[Any]]:
        with pa.OSFile(str(self._path)) as file:
            reader = pa.ipc.open_file(file)
            for batch in map(reader.get_batch, range(reader.num_record_batches)):
                batch.validate(full=True)  # Arrow trusts the offsets in a file, which may be damaged.
                yield [batch.column(place) for place in places]


def convert_arrow(column: Any, kind: Kind, where: str) -> Any:
    """Convert an Arrow array, chunked or not, to the given kind of values."""
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if not len(column):
        return np.empty(0, np.int64 if kind in LABEL_KINDS else np.float64)
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        values = convert_column(_values(column), kind, where)
        if not column.null_count:
            return values
        if isinstance(values, np.ndarray):
            return np.where(_valid(column), values, NO_LABEL if kind in LABEL_KINDS else np.nan)
    elif kind in LABEL_KINDS:
        coded = column if pa.types.is_dictionary(column.type) else column.dictionary_encode()
        texts = [*coded.dictionary.to_pylist(), ""]  # The last one stands for a missing label.
        codes = _values(coded.indices).astype(np.int64)
        return coded_labels(np.where(_valid(coded), codes, len(texts) - 1), texts, names=kind == "name")
    return convert_column(column.to_numpy(zero_copy_only=False), kind, where)


def _values(column: Any) -> NDArray[Any]:
    """View the numbers without a copy. Arrow's own ``to_numpy`` would import pandas, which is slow."""
    letter = "f"
    if pa.types.is_integer(column.type):
        letter = "i" if pa.types.is_signed_integer(column.type) else "u"
    size = column.type.bit_width // 8
    return np.frombuffer(column.buffers()[1], f"{letter}{size}", len(column), column.offset * size)


def _valid(column: Any) -> Bools:
    """Tell which values are not null. Arrow keeps a bit for each in its first buffer."""
    if not column.null_count:
        return np.ones(len(column), bool)
    bits = np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")
    return bits[column.offset : column.offset + len(column)].view(bool)
