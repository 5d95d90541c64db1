"""Read a table from JSON, in any of the layouts that pandas writes.

- records: ``[{"x": 1, "y": 2}, ...]``
- table: ``{"schema": ..., "data": records}``
- split: ``{"columns": ["x", "y"], "index": [0, ...], "data": [[1, 2], ...]}``
- columns: ``{"x": {"0": 1, ...}, "y": {"0": 2, ...}}``, or the same with a list for each column
- index: ``{"0": {"x": 1, "y": 2}, ...}``

The index becomes a last column without a name, as that of a DataFrame does.
"""

from typing import Any

import numpy as np

from fishdata.readers.column_names import find_pairs

from .table import ArrayTable, Header

_MOST_KEYS_SEARCHED = 1000  # In the index layout there is a key for every row.


def json_table(where: str, document: Any) -> ArrayTable | None:
    """Return None if the document is not a table."""
    if not isinstance(document, dict):
        return _from_records(where, document)
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _from_split(where, document)
    if "schema" in document:
        return _from_records(where, document.get("data"))
    if find_pairs(list(document)[:_MOST_KEYS_SEARCHED]):  # The keys name an x and a y column.
        return _from_columns(where, document)
    rows = list(document.values())
    if rows and all(map(_is_flat_object, rows)) and find_pairs(list(rows[0])):
        return _from_records(where, [row | {"": index} for index, row in document.items()])
    return None


def _from_records(where: str, records: Any) -> ArrayTable | None:
    if not isinstance(records, list) or not records or not all(isinstance(row, dict) for row in records):
        return None
    names = list(dict.fromkeys(name for row in records for name in row))
    return ArrayTable(
        where, Header(names), lambda place: np.array([row.get(names[place]) for row in records], object)
    )


def _from_split(where: str, document: dict[str, Any]) -> ArrayTable:
    labels = [tuple(label) if isinstance(label, list) else label for label in document["columns"]]
    rows, index = document["data"], document.get("index")
    has_simple_index = index and not isinstance(index[0], list)

    def column(place: int) -> Any:
        return np.array([row[place] for row in rows] if place < len(labels) else index, object)

    return ArrayTable(where, Header.from_pandas(labels, [""] if has_simple_index else []), column)


def _from_columns(where: str, document: dict[str, Any]) -> ArrayTable | None:
    """Single values beside the columns, such as a frame rate, become the table's metadata."""
    columns: dict[str, Any] = {
        name: values for name, values in document.items() if isinstance(values, list | dict)
    }
    if not columns:
        return None
    if all(map(_is_flat_object, columns.values())):
        index = list(next(iter(columns.values())))
        columns = {name: list(map(cells.get, index)) for name, cells in columns.items()} | {"": index}
    elif not all(isinstance(values, list) for values in columns.values()):
        return None
    table = ArrayTable.from_columns(
        where, {name: np.array(values, object) for name, values in columns.items()}
    )
    table.header.metadata = {name: str(value) for name, value in document.items() if name not in columns}
    return table


def _is_flat_object(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(cell, list | dict) for cell in value.values())
