"""Digests of files, and the list of the files that fit-gamma wrote in a folder.

A file whose name and digest are on that list is our own output and unchanged, so it can safely be replaced.
"""

import hashlib
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from threading import Event

LIST_NAME = ".fit-gamma-files"
_TITLE = "# Files that fit-gamma wrote here, and may replace while they are unchanged. Format version 1.\n"
# One buffer of this size is reused for a whole file, and stays in the processor's cache.
_BYTES_PER_READ = 2**18


def file_digest(path: str | os.PathLike[str], stop: Event | None = None) -> str:
    """The SHA-256 of a file's content, in hexadecimal.

    Another thread can set ``stop`` to end the reading early. The digest is then meaningless.
    """
    digest, buffer = hashlib.sha256(), memoryview(bytearray(_BYTES_PER_READ))
    with Path(path).open("rb", buffering=0) as file:
        while not (stop and stop.is_set()) and (size := file.readinto(buffer)):
            digest.update(buffer[:size])
    return digest.hexdigest()


class WrittenFiles:
    """A hidden list with the digest and name of each file that was written in one folder.

    Lines are only ever appended, so none is lost if a run is killed, or if two runs write at once.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / LIST_NAME

    def has(self, name: str, digest: str) -> bool:
        """Whether fit-gamma once wrote a file with this name and content here."""
        return _line(name, digest) in self._lines

    def add(self, digests: Mapping[str, str]) -> None:
        """List the digests of new files, by name.

        Call this before the files are moved into place, so that a killed run leaves none of them unlisted.
        """
        if not digests:
            return
        with self._path.open("a", encoding="ascii") as file:
            if file.tell() == 0:
                file.write(_TITLE)
            file.writelines(f"{_line(name, digest)}\n" for name, digest in sorted(digests.items()))

    @cached_property
    def _lines(self) -> set[str]:
        return set(self._path.read_text("ascii", "replace").splitlines()) if self._path.exists() else set()


def _line(name: str, digest: str) -> str:
    """The name is written as an ASCII literal, so that no character in it can break the line."""
    return f"{digest}  {name!a}"
