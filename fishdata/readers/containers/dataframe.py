"""A pandas DataFrame as a table."""

from typing import Any

import numpy as np

from .table import ArrayTable, Header


def dataframe_table(frame: Any, where: str) -> ArrayTable:
    """The levels of the index follow the columns, except those that repeat one, as trackpy's do."""
    labels = list(frame.columns)
    levels = [level for level, name in enumerate(frame.index.names) if name is None or name not in labels]
    series = [frame.iloc[:, place] for place in range(len(labels))]
    series += [frame.index.get_level_values(level) for level in levels]
    header = Header.from_labels(labels + [frame.index.names[level] or "" for level in levels])
    header.units = {place: "s" for place, column in enumerate(series) if column.dtype.kind in "mM"}
    header.index_copies = [name for name in frame.index.names if name is not None and name in labels]
    if labels == list(range(len(labels))):  # the labels that pandas makes up
        header = Header.unnamed(len(labels))
    return ArrayTable(where, header, lambda place: _values(series[place]))


def _values(column: Any) -> Any:
    """A plain array, also for the nullable, categorical and time-zone types."""
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if column.dtype.kind == "M":
        return column.to_numpy("datetime64[ns]")
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(f"{column.dtype.kind}8")
    if column.dtype.kind in "iuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    return column.astype(object).to_numpy()
