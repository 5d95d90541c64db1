"""Write tables as CSV or Parquet. A table is a mapping from the names of its columns to their values.

`write_csv` is for the small tables of a report, whose cells may be of any type. `write_tables` is for tables
with a row per position, which may not fit in memory: it takes them piece by piece, and Arrow encodes the
pieces on several threads. In both, NaN becomes an empty cell, and text is guarded by `text_cell`, so that a
spreadsheet cannot run a user's id or label as a formula.
"""

import csv
import gzip
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from fishdata.compute.threads import map_in_order
from fishdata.errors import InputError

from .atomic import PathLike, atomic_file

CSV_SUFFIXES = (".csv", ".csv.gz")
PARQUET_SUFFIXES = (".parquet", ".pq")

# A spreadsheet takes a cell that begins like this for a formula (see OWASP's page on CSV injection).
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


def looks_like_formula(text: str) -> bool:
    """Whether a spreadsheet would evaluate this text. A plain number with a sign is harmless."""
    return bool(_FORMULA.match(text)) and not _PLAIN_NUMBER.fullmatch(text)


def text_cell(text: str) -> str:
    """The text as it goes into a CSV file. A leading apostrophe keeps a spreadsheet from evaluating it."""
    return f"'{text}" if looks_like_formula(text) else text


def write_csv(path: Path, columns: Mapping[Any, Iterable[Any]], *, exact: bool = False) -> None:
    """Write a small table straight to ``path``, which should be in a scratch folder from `atomic_folder`.

    Numbers get ten significant digits, which hides round-off, or all their digits if ``exact`` is set.
    For a DataFrame, pass ``table.to_dict("list")``.
    """

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return text_cell(value)
        if not isinstance(value, float):
            return value
        if not math.isfinite(value):
            return None
        return value if exact else f"{value:.10g}"

    rows = [columns.keys(), *zip(*columns.values(), strict=True)]
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        csv.writer(file).writerows(map(cell, row) for row in rows)


def check_table_path(path: PathLike) -> None:
    """Refuse a name whose suffix is not that of a table format. Call this before any long work."""
    if not Path(path).name.lower().endswith(CSV_SUFFIXES + PARQUET_SUFFIXES):
        raise InputError(f"{path}: the suffix chooses the format. End the name in .csv, .csv.gz or .parquet.")


def write_tables(
    path: PathLike, tables: Iterable[Mapping[str, Any]], inputs: Iterable[PathLike] = ()
) -> None:
    """Write one or more tables with the same columns as one file, which appears whole or not at all.

    The suffix of ``path`` chooses the format. A path that is one of the ``inputs`` is refused.
    """
    check_table_path(path)
    name = Path(path).name.lower()
    with atomic_file(path, inputs=inputs) as scratch, scratch.open("wb") as file:
        pieces = map(_to_arrow, tables)
        first = next(pieces)
        if name.endswith(PARQUET_SUFFIXES):
            _stream_parquet(file, first.schema, chain([first], pieces))
        else:
            _stream_csv(file, first.column_names, chain([first], pieces), compress=name.endswith(".gz"))


def _to_arrow(columns: Mapping[str, Any]) -> pa.Table:
    arrays = {name: pa.array(column, from_pandas=True) for name, column in columns.items()}
    # Arrow cannot tell the type of an empty column of text ids, and every piece must have the same types.
    return pa.table(
        {
            name: array.cast(pa.string()) if array.type == pa.null() else array
            for name, array in arrays.items()
        }
    )


def _stream_parquet(file: IO[bytes], schema: pa.Schema, pieces: Iterator[pa.Table]) -> None:
    from pyarrow.parquet import ParquetWriter

    # Dictionary encoding pays only where values repeat, as ids and frames do.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with ParquetWriter(file, schema, use_dictionary=repeating) as writer:
        for piece in pieces:
            writer.write_table(piece)


def _stream_csv(file: IO[bytes], names: list[str], pieces: Iterator[pa.Table], *, compress: bool) -> None:
    from pyarrow import csv as arrow_csv

    # Gzip members can be joined end to end, so each thread compresses its own piece.
    pack = partial(gzip.compress, compresslevel=3, mtime=0) if compress else memoryview

    def encode(piece: pa.Table) -> Any:
        text = pa.BufferOutputStream()
        guarded = pa.table(list(map(_without_formulas, piece.columns)), names)
        arrow_csv.write_csv(guarded, text, arrow_csv.WriteOptions(include_header=False))
        return pack(text.getvalue())

    file.write(pack((",".join(names) + "\n").encode()))  # Arrow would put the names in quotes.
    with closing(map_in_order(encode, pieces)) as encoded:
        file.writelines(encoded)


def _without_formulas(column: pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column
    coded = column.combine_chunks().dictionary_encode()  # Ids repeat, so each is checked only once.
    return pa.array(map(text_cell, coded.dictionary.to_pylist()), pa.string()).take(coded.indices)
