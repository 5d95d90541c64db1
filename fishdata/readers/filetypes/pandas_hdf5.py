"""Read DataFrames that pandas saved as HDF5, without PyTables, which could run code from the file.

Each DataFrame is a group in one of two layouts, which pandas/io/pytables.py defines:

- "table" has one dataset of records. Its first field is the index. Each other field holds one or more columns
  of one type, whose labels are pickled in the attribute ``<field>_kind``.
- "fixed" has a dataset ``block<n>_values`` for the columns of each type, with their labels in
  ``block<n>_items``. The index is in ``axis1``.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fishdata.errors import InputError

from .hdf5 import datasets, members
from .safe_pickle import load_plain
from .table import BATCH_CELLS, ArrayTable, Batch, Header, Kinds, Table
from .text_encoding import as_string

_LabeledColumns = list[tuple[Any, Any]]

_FRAME_NODE = re.compile(r"Frame_(\d+)")
_BLOCK_NAME = re.compile(r"block\d+_values")
_DEEPEST_KEY = 2  # So many groups may lie above a DataFrame, as in "day1/tank2/tracks".
# If a batch of whole records would take more memory than this, the table is read one field at a time.
_MOST_KEPT_BYTES = 128 * BATCH_CELLS


def dataframe_groups(group: Any, depth: int = 0) -> dict[str, Any]:
    """Return the groups that hold a DataFrame, by key."""
    found = {}
    for name, item in members(group).items():
        if hasattr(item, "keys") and name != "_Frames_Cache":  # trackpy keeps a list of frames there.
            if "pandas_type" in item.attrs:
                found[name] = item
            elif depth < _DEEPEST_KEY:
                found |= {f"{name}/{key}": inner for key, inner in dataframe_groups(item, depth + 1).items()}
    return found


def is_framewise(keys: list[str]) -> bool:
    """Tell whether these are the keys of a trackpy store with a table per frame."""
    return all(map(_FRAME_NODE.fullmatch, keys))


class FramewiseTable(Table):
    """The tables of such a store, one below another. Their columns may differ in order."""

    def __init__(self, where: str, groups: dict[str, Any]) -> None:
        keys = sorted(groups, key=lambda key: int(key.removeprefix("Frame_")))
        self._groups = [groups[key] for key in keys]
        super().__init__(where, stored_table(where, self._groups[0]).header)

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        for group in self._groups:
            table = stored_table(self.where, group)
            places = {place: table.header.names.index(self.header.names[place]) for place in kinds}
            for batch in table.read({places[place]: kind for place, kind in kinds.items()}):
                yield {place: batch[places[place]] for place in kinds}


def stored_table(where: str, group: Any) -> Table:
    """Return the DataFrame in this group as a table, in which the index follows the columns."""
    arrays = datasets(group)
    columns = _table_columns(where, arrays["table"]) if "table" in arrays else _fixed_columns(where, arrays)
    labels = [label for label, _ in columns]
    header = Header.from_pandas(labels, [], (values.dtype for _, values in columns))
    header.index_copies = [label for label in dict.fromkeys(labels) if labels.count(label) > 1]
    return ArrayTable(where, header, lambda place: columns[place][1])


class _Records:
    """The records of a "table" layout. The latest rows are kept, as every column asks for the same ones."""

    def __init__(self, dataset: Any) -> None:
        self.dataset = dataset
        self._rows: slice | None = None
        self._values: Any = None

    def column(self, rows: slice, field: str, place: int) -> Any:
        start, stop, _ = rows.indices(len(self.dataset))
        if (stop - start) * self.dataset.dtype.itemsize > _MOST_KEPT_BYTES:
            values = self.dataset.fields(field)[rows]
        else:
            if rows != self._rows:
                self._rows, self._values = rows, self.dataset[rows]
            values = self._values[field]
        return values.reshape(len(values), -1)[:, place]


class _StoredColumn:
    """The column at one place within a field of the records. It is read when it is sliced."""

    def __init__(self, records: _Records, field: str, place: int) -> None:
        self._records, self._field, self._place = records, field, place
        kind = _attribute(records.dataset, "index_kind" if field == "index" else f"{field}_dtype")
        self.dtype = np.dtype(_time_type(kind) or records.dataset.dtype[field].base)

    def __len__(self) -> int:
        return len(self._records.dataset)

    def __getitem__(self, rows: slice) -> Any:
        return self._records.column(rows, self._field, self._place).view(self.dtype)


def _table_columns(where: str, dataset: Any) -> _LabeledColumns:
    records = _Records(dataset)
    columns: _LabeledColumns = []
    for field in dataset.dtype.names[1:]:
        labels = load_plain(_attribute(dataset, f"{field}_kind"), where)
        if _attribute(dataset, f"{field}_meta") == b"category":
            columns.append((labels[0], _categories(dataset.parent, field)[dataset[field].ravel()]))
        else:
            columns += [(label, _StoredColumn(records, field, place)) for place, label in enumerate(labels)]
    return [*columns, (_index_name(where, dataset.parent), _StoredColumn(records, "index", 0))]


def _categories(group: Any, field: str) -> Any:
    """Return what the codes of a categorical column stand for. The code -1 gives a missing value."""
    for name in ("meta", field, "meta"):
        group = members(group)[name]
    return np.append(datasets(group)["table"]["values"].astype(object), "")


def _index_name(where: str, group: Any) -> str:
    try:
        return load_plain(_attribute(group, "info"), where)["index"].get("index_name") or ""
    except (InputError, LookupError):  # The pickle is refused if it holds a time zone or a frequency.
        return ""


def _fixed_columns(where: str, arrays: dict[str, Any]) -> _LabeledColumns:
    columns: _LabeledColumns = []
    for name in filter(_BLOCK_NAME.fullmatch, arrays):
        levels = _levels(arrays, name.replace("values", "items"))
        labels = list(zip(*(values.tolist() for _, values in levels), strict=True))
        block = _values(arrays[name])
        if block.dtype == object:  # pandas pickles columns of text.
            block = np.array(load_plain(block[0].tobytes(), where), object)
        for label, values in zip(labels, block.reshape(-1, len(labels)).T, strict=True):
            columns.append((label if len(label) > 1 else label[0], values))
    return columns + _levels(arrays, "axis1")


def _levels(arrays: dict[str, Any], key: str) -> _LabeledColumns:
    """Return the name and values of each level of an index. A MultiIndex stores distinct values and codes."""
    if key in arrays:
        return [(_level_name(arrays[key]), _values(arrays[key]))]
    levels: _LabeledColumns = []
    while (level := arrays.get(f"{key}_level{len(levels)}")) is not None:
        codes = arrays[f"{key}_label{len(levels)}"][...]
        values = _values(level)[codes]
        if (codes < 0).any():  # This code marks a missing value.
            is_time = values.dtype.kind in "mM"
            values = values if is_time else values.astype(object)
            values[codes < 0] = "NaT" if is_time else ""
        levels.append((_level_name(level), values))
    return levels


def _level_name(dataset: Any) -> str:
    name = as_string(_attribute(dataset, "name"))
    return "" if name == "N." else name  # "N." is a pickled None.


def _values(dataset: Any) -> Any:
    values = dataset[...]
    if time_type := _time_type(_attribute(dataset, "value_type") or _attribute(dataset, "kind")):
        return values.view(time_type)
    return np.char.decode(values, "utf-8", "replace") if values.dtype.kind == "S" else values


def _time_type(kind: bytes) -> str | None:
    """Return the NumPy type of dates or durations, which are stored as integers, or else None."""
    found = re.match(r"(datetime64|timedelta64)(?:\[(\w+))?", as_string(kind))
    return f"{found[1]}[{found[2] or 'ns'}]" if found else None  # Old files omit the unit, ns.


def _attribute(item: Any, name: str) -> bytes:
    """Return an attribute that is text as bytes. Any other gives empty bytes."""
    value = item.attrs.get(name)
    if isinstance(value, str):
        return value.encode()
    return bytes(value) if isinstance(value, bytes) else b""
