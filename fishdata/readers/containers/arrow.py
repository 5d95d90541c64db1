"""Arrow columns as NumPy arrays. Arrow's own `to_numpy` imports pandas, which is slow to load."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...arrays import Bools
from .labels import NO_LABEL, coded_labels
from .table import LABEL_KINDS, Kind, convert_column


def convert_arrow(column: Any, kind: Kind, where: str) -> Any:
    """An Arrow array, chunked or not, as the given kind of column."""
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
        texts = [*coded.dictionary.to_pylist(), ""]
        codes = _values(coded.indices).astype(np.int64)
        return coded_labels(np.where(_valid(coded), codes, len(texts) - 1), texts, names=kind == "name")
    return convert_column(column.to_numpy(zero_copy_only=False), kind, where)


def _values(column: Any) -> NDArray[Any]:
    letter = (
        "f" if pa.types.is_floating(column.type) else "i" if pa.types.is_signed_integer(column.type) else "u"
    )
    size = column.type.bit_width // 8
    return np.frombuffer(column.buffers()[1], f"{letter}{size}", len(column), column.offset * size)


def _valid(column: Any) -> Bools:
    if not column.null_count:
        return np.ones(len(column), bool)
    bits = np.unpackbits(np.frombuffer(column.buffers()[0], np.uint8), bitorder="little")
    return bits[column.offset : column.offset + len(column)].view(bool)
