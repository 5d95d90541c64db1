"""The files that hold saved simulations: a NumPy .npz archive of plain arrays, with a JSON header.

The header names the kind of file under "format", and its version under "schema_version". Nothing is pickled,
so reading such a file cannot run code.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fishdata.errors import InputError

from .atomic import PathLike
from .json_records import to_plain, too_new

Record = TypeVar("Record")

# These are what zipfile, NumPy, json and our own checks raise when the content is not what it should be.
_SIGNS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    OSError,
    EOFError,
    ValueError,
    TypeError,
    KeyError,
    RuntimeError,
)


def write_archive(
    path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any], *, compressed: bool = False
) -> None:
    """Write the archive straight to ``path``, which should be a scratch path from `atomic_file`."""
    save = np.savez_compressed if compressed else np.savez
    with path.open("wb") as file:  # Given a name, NumPy would add ".npz" to it.
        save(file, header=json.dumps(to_plain(header)), **arrays)


def read_archive(
    path: PathLike,
    build: Callable[[dict[str, Any], dict[str, np.ndarray]], Record],
    *,
    kind: str,
    version: int,
    what: str,
    remedy: str,
    compressed: bool = False,
) -> Record:
    """Read an archive whose format is ``kind`` and whose version is at most ``version``.

    ``build`` makes the result from the header and the arrays. It may raise ValueError, TypeError or KeyError
    to say that they are damaged. Error messages call the file ``what``, such as "a saved simulation", and
    advise ``remedy`` for a damaged one. Compressed arrays are refused unless ``compressed`` is set, so that a
    small file cannot fill the memory.
    """
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of {what}.") from error
    try:
        with file, zipfile.ZipFile(file) as archive:
            header = json.loads(_read_array(archive, "header.npy", compressed=compressed).item())
            if header["format"] != kind:
                raise ValueError("it has another format")
            if header["schema_version"] <= version:
                arrays = {
                    name.removesuffix(".npy"): _read_array(archive, name, compressed=compressed)
                    for name in archive.namelist()
                }
                return build(header, arrays)
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path}: this is not {what}, or it is damaged ({error}). {remedy}") from error
    raise too_new(path, header["schema_version"])


def _read_array(archive: zipfile.ZipFile, name: str, *, compressed: bool) -> np.ndarray:
    if not compressed and archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError("it is compressed")
    content = archive.read(name)  # Reading it whole verifies its checksum before anything is parsed.
    return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
