"""The provenance of a result: the inputs, versions and options that it takes to repeat it.

An input is identified by the SHA-256 digest of its whole file, as `sha256sum` prints it. Hashing gigabytes
takes seconds, so it runs on a thread beside the other work.
"""

import hashlib
import platform
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from threading import Event
from typing import Any

from fishdata.brief_repr import brief_repr
from fishdata.storage.atomic import PathLike
from fishdata.storage.authorship import file_digest
from fishdata.tracks.container import Recording, Tracks

# No result depends on statsmodels, but programs written for release 1.1.0 may look up its key.
_LIBRARIES = ("fit-gamma", "numpy", "numba", "scipy", "pandas", "pyarrow", "statsmodels")

# A digest is reused only while the file's path, size and time of modification are the same.
_FileState = tuple[Path, int, int]
_hashed_ahead: ContextVar[dict[_FileState, str]] = ContextVar("hashed_ahead")


@dataclass(frozen=True)
class InputDigest:
    """The digest of one input file. For data from memory, the path is empty and the positions are hashed."""

    path: str
    sha256: str


@dataclass(frozen=True)
class Provenance:
    """What it takes to repeat a result.

    ``options`` holds the keywords of `fit_gamma`, and those of `compare` if it ran. ``command`` is the
    command line that repeats the result, and is None for a call from Python.
    """

    inputs: list[InputDigest]
    versions: dict[str, str]
    options: dict[str, Any]
    command: str | None = None

    __repr__ = brief_repr


def library_versions() -> dict[str, str]:
    """Return the versions of fit-gamma, of its libraries and of Python, by name."""
    return {name: _version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


@cache  # Searching the installed packages again for every recording of a batch would be slow.
def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "not installed"


@contextmanager
def hashing(recording: Recording) -> Iterator[Future[list[InputDigest]]]:
    """Hash the recording's inputs on a thread while the block runs, and give up when the block is left."""
    stop, known = Event(), _hashed_ahead.get({})

    def hash_inputs() -> list[InputDigest]:
        files = recording.info.files
        # Tracks in memory may never have had files, or may have outlived them.
        if isinstance(recording, Tracks) and not (files and all(Path(file).is_file() for file in files)):
            return [_hash_positions(recording)]
        return [InputDigest(file, known.get(_state(Path(file))) or file_digest(file, stop)) for file in files]

    with ThreadPoolExecutor(1) as pool:
        try:
            yield pool.submit(hash_inputs)
        finally:
            stop.set()


@contextmanager
def hashing_ahead(paths: Iterable[PathLike]) -> Iterator[Callable[[], None]]:
    """Begin to hash the files in these folders, until the yielded function is called.

    A folder of many files is opened on one thread, which leaves a core free. Which files hold the tracks is
    not known yet, so those with the commonest suffix are taken. Within the block, `hashing` uses the digests.
    """
    stop = Event()
    known: dict[_FileState, str] = {}

    def hash_likely_inputs() -> None:
        files = [file for path in paths for file in Path(path).glob("*") if file.is_file()]
        suffixes = Counter(file.suffix for file in files)
        commonest = max(suffixes, key=suffixes.__getitem__, default=None)
        for file in files:
            if file.suffix == commonest:
                state, digest = _state(file), file_digest(file, stop)
                if stop.is_set():  # The digest may then cover only a part of the file.
                    return
                known[state] = digest

    token = _hashed_ahead.set(known)
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(hash_likely_inputs)  # An error is ignored here, since `hashing` will meet it again.
            yield stop.set
        finally:
            stop.set()
            _hashed_ahead.reset(token)


def _state(file: Path) -> _FileState:
    status = file.stat()
    return file, status.st_size, status.st_mtime_ns


def _hash_positions(tracks: Tracks) -> InputDigest:
    digest = hashlib.sha256()
    for column in (tracks.frame, tracks.particle, *tracks.coordinates):
        digest.update(column.astype("<f8").data)
    return InputDigest("", digest.hexdigest())
