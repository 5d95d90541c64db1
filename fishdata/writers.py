"""Write a table that arrives in pieces, as CSV or Parquet, whole or not at all."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import pyarrow as pa

from .atomic import PathLike, atomic_file
from .errors import InputError

SUFFIXES = (".csv", ".csv.gz", ".parquet", ".pq")


def check_table_path(path: PathLike) -> None:
    """Refuse a name whose suffix is not a table format, before any long work."""
    if not Path(path).name.lower().endswith(SUFFIXES):
        raise InputError(f"{path}: the suffix chooses the format. End the name in .csv, .csv.gz or .parquet.")


def write_tables(
    path: PathLike,
    tables: Iterable[Mapping[str, Any]],
    inputs: Iterable[PathLike] = (),
    *,
    metadata: Mapping[str, str] | None = None,
) -> int:
    """Write one or more dicts of columns as one table, and return its number of rows.

    NaN becomes an empty cell. Only Parquet keeps ``metadata``. None of ``inputs`` is ever replaced.
    """
    check_table_path(path)
    rows = 0
    with atomic_file(path, inputs=inputs) as scratch:
        pieces = map(_to_arrow, tables)
        first = next(pieces)
        with _open_writer(scratch, first.schema, metadata) as writer:
            for piece in chain([first], pieces):
                writer.write_table(piece)
                rows += len(piece)
    return rows


def _to_arrow(columns: Mapping[str, Any]) -> pa.Table:
    return pa.table({name: pa.array(column, from_pandas=True) for name, column in columns.items()})


@contextmanager
def _open_writer(path: Path, schema: pa.Schema, metadata: Mapping[str, str] | None) -> Iterator[Any]:
    from pyarrow import csv, parquet

    name = path.name.lower()
    with path.open("wb") as file:
        if name.endswith((".parquet", ".pq")):
            repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
            with parquet.ParquetWriter(
                file, schema.with_metadata(metadata or {}), use_dictionary=repeating
            ) as writer:
                yield writer
            return
        with pa.output_stream(file, compression="gzip" if name.endswith(".gz") else None) as stream:
            stream.write((",".join(schema.names) + "\n").encode())  # Arrow would put the names in quotes
            with csv.CSVWriter(
                stream, schema, write_options=csv.WriteOptions(include_header=False)
            ) as writer:
                yield writer
