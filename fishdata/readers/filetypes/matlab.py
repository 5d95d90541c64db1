"""Read the numeric arrays of a MAT-file up to version 7, as MathWorks' "MAT-File Format" describes it.

After its header, the file is a series of data elements, each with a type and a size. A variable is an element
of the matrix type, which holds further elements: its flags, its shape, its name, and then its values. In a
cell array or structure, those values are matrices again.

`scipy.io.loadmat` is avoided because a single damaged byte can make it crash the interpreter.
"""

import math
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fishdata.errors import InputError

from .limits import MAX_DOCUMENT_BYTES, MAX_NESTING
from .named_arrays import SOLE_ARRAY, Bundle

_HEADER_BYTES = 128
_TAG_BYTES = 8
# These are the format's codes for the types of elements.
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
# These are its codes for the class of a matrix, which stands in the lowest byte of the flags.
_CELL, _STRUCTURE, _NUMERIC_CLASSES = 1, 2, range(6, 16)
_COMPLEX_FLAG = 0x800


def open_mat(path: Path) -> Bundle:
    content = memoryview(path.read_bytes())
    byte_order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    arrays: dict[str, Any] = {}
    bytes_left = MAX_DOCUMENT_BYTES
    for element_type, data in _elements(content[_HEADER_BYTES:], byte_order):
        if element_type == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(data, bytes_left)
            bytes_left -= len(unpacked)
            if bytes_left <= 0:
                raise InputError(
                    f"{path}: over the limit of {MAX_DOCUMENT_BYTES >> 30} GB when unpacked. Save it in "
                    "MATLAB with -v7.3."
                )
            element_type, data = next(_elements(memoryview(unpacked), byte_order))
        if element_type == _MATRIX:
            arrays.update(_numeric_arrays(data, byte_order))
    return matlab_bundle(arrays)


def matlab_bundle(arrays: Mapping[str, Any]) -> Bundle:
    """MATLAB has no vectors, so a matrix with one row or one column is made into one."""
    return Bundle(
        {
            name: array.ravel() if array.ndim == 2 and 1 in array.shape else array
            for name, array in arrays.items()
        }
    )


def _elements(data: memoryview, byte_order: str) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the content of each element."""
    while len(data) >= _TAG_BYTES:
        element_type, size = np.frombuffer(data, f"{byte_order}u4", 2).tolist()
        start = _TAG_BYTES
        # A small element has its size and type in one 32-bit word, and its content in the next.
        if element_type >> 16:
            size, element_type = divmod(element_type, 1 << 16)
            start = _TAG_BYTES // 2
        end = start + size
        if not element_type or end > len(data):
            raise ValueError("a variable is incomplete")
        yield element_type, data[start:end]
        padding = 0 if element_type == _COMPRESSED else -end % _TAG_BYTES
        data = data[end + padding :]


def _numeric_arrays(data: memoryview, byte_order: str, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the path and values of each array in a matrix element. Only real numbers are read.

    A matrix inside another has no name of its own, and is given ``path``. So the field x of the second
    structure in ``trx`` is called ``trx/2/x``.
    """
    elements = _elements(data, byte_order)

    def next_values() -> Any:
        element_type, content = next(elements)
        return np.frombuffer(content, byte_order + _NUMBER_TYPES.get(element_type, "u1"))

    flags = int(next_values()[0]) if len(data) else 0
    matrix_class = flags & 0xFF
    may_hold_numbers = matrix_class in (_CELL, _STRUCTURE, *_NUMERIC_CLASSES) and not flags & _COMPLEX_FLAG
    if not may_hold_numbers or path.count("/") > MAX_NESTING:
        return
    shape = next_values().tolist()
    name = next_values().tobytes().decode("latin-1") or path
    if matrix_class in _NUMERIC_CLASSES:
        if name:  # The variable without a name holds MATLAB's own data.
            yield name, next_values().reshape(shape, order="F")
        return
    fields = [SOLE_ARRAY]  # Each cell is treated as a structure with one field.
    if matrix_class == _STRUCTURE:
        name_length = int(next_values()[0])
        fields = [
            field.partition(b"\0")[0].decode("latin-1") for field in next_values().view(f"S{name_length}")
        ]
    for place, (_, inner) in enumerate(elements):
        index, field = divmod(place, len(fields))
        owner = name if math.prod(shape) == 1 else f"{name}/{index + 1}"
        yield from _numeric_arrays(inner, byte_order, f"{owner}/{fields[field]}")
