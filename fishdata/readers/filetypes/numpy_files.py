"""Open NumPy's .npy and .npz files, and pickles, as bundles of arrays.

An .npy file is a header and then the values (see `numpy.lib.format`). An .npz file is a zip archive of such
files. Arrays of Python objects are pickled, so they go through `safe_pickle` and never through `numpy.load`.
"""

import io
import math
import struct
import zipfile
import zlib
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from fishdata.errors import InputError

from .limits import MAX_DOCUMENT_BYTES, require_plausible_size
from .named_arrays import SOLE_ARRAY, Bundle, LazyArray
from .safe_pickle import load_plain

# Each member of a zip archive follows 30 bytes that end in the lengths of its name and of an extra field.
# The name and the extra field come next, and then the content.
_ZIP_LOCAL_HEADER = struct.Struct("<26xHH")
_MOST_HEADER_BYTES = 1 << 16  # A real header is far shorter, and a damaged length must allocate little.


class _NpyHeader(NamedTuple):
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    length: int  # This many bytes precede the values.


def open_npy(path: Path) -> Bundle:
    with path.open("rb") as file:
        shape, _, dtype, header_bytes = _read_header(file)
    if dtype.hasobject:
        return open_pickle(path, header_bytes)
    size = path.stat().st_size
    if math.prod(shape) * dtype.itemsize > size - header_bytes:
        raise InputError(f"{path}: the file is too short for its array of shape {shape}. Copy it again.")
    require_plausible_size(path, shape, dtype)
    # An empty array cannot be mapped into memory.
    return Bundle({SOLE_ARRAY: np.load(path, mmap_mode="r" if math.prod(shape) else None)})


def open_pickle(path: Path, start: int = 0) -> Bundle:
    """Read the pickle that begins ``start`` bytes into the file."""
    if path.stat().st_size > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{path}: over the limit of {MAX_DOCUMENT_BYTES >> 30} GB for a pickle. Export it as HDF5."
        )
    with path.open("rb") as file:
        file.seek(start)
        return Bundle.from_plain(load_plain(file.read(), str(path)))


def open_npz(path: Path, archive: zipfile.ZipFile, members: Sequence[zipfile.ZipInfo]) -> Bundle:
    """Read only the headers. An array is read anew for each use, so that a folder need not fit in memory."""
    arrays, pickled = {}, {}
    # Uncompressed members are read straight from the file. Through `zipfile`, the dozens of headers in each
    # of a thousand TRex files would take several times as long.
    with path.open("rb", buffering=512) as file:
        for member in members:
            if member.compress_type == zipfile.ZIP_STORED:
                header = _read_header(_seek_content(file, member))
            else:
                with archive.open(member) as unpacked:
                    header = _read_header(unpacked)
            name = member.filename.removesuffix(".npy")
            if not header.dtype.hasobject:
                arrays[name] = LazyArray(
                    header.shape, header.dtype, partial(_read_array, path, member, header)
                )
            elif not header.shape:  # This is how `numpy.savez` stores a dict.
                pickled[name] = _unpickled_member(archive, member, header)
    nested = Bundle.from_plain(pickled)
    return Bundle(arrays | dict(nested.arrays), nested.attributes)


def _seek_content(file: IO[bytes], member: zipfile.ZipInfo) -> IO[bytes]:
    """Move to the first byte of a member's content, and return the file."""
    file.seek(member.header_offset)
    file.seek(sum(_ZIP_LOCAL_HEADER.unpack(file.read(_ZIP_LOCAL_HEADER.size))), io.SEEK_CUR)
    return file


def _read_array(path: Path, member: zipfile.ZipInfo, header: _NpyHeader) -> Any:
    require_plausible_size(path, header.shape, header.dtype)
    count = math.prod(header.shape)
    if member.compress_type != zipfile.ZIP_STORED:
        with zipfile.ZipFile(path) as archive, archive.open(member) as unpacked:
            return np.lib.format.read_array(unpacked, allow_pickle=False)
    with path.open("rb") as file:
        content = _seek_content(file, member).read(header.length + count * header.dtype.itemsize)
    if zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile(f"bad checksum of {member.filename}")
    values = np.frombuffer(content, header.dtype, count, header.length)
    return values.reshape(header.shape, order="F" if header.is_fortran else "C")


def _unpickled_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, header: _NpyHeader) -> Any:
    """Return None if it holds more than plain data, because the other arrays can be read without it."""
    with archive.open(member) as file:
        try:
            return load_plain(file.read(MAX_DOCUMENT_BYTES)[header.length :], member.filename)
        except InputError:
            return None


def _read_header(file: IO[bytes]) -> _NpyHeader:
    magic = file.read(np.lib.format.MAGIC_LEN)
    length_field = file.read(2 if magic.endswith(b"\x01\x00") else 4)  # It is shorter in version 1.0.
    length = min(int.from_bytes(length_field, "little"), _MOST_HEADER_BYTES)
    return _parsed_header(magic + length_field + file.read(length))


@lru_cache(256)  # Parsing is slow, and the dozens of arrays in a TRex file have the same header.
def _parsed_header(header: bytes) -> _NpyHeader:
    file = io.BytesIO(header)
    is_version_1 = np.lib.format.read_magic(file) == (1, 0)
    parse = np.lib.format.read_array_header_1_0 if is_version_1 else np.lib.format.read_array_header_2_0
    return _NpyHeader(*parse(file), len(header))
