"""Let a rerun of a batch skip the recordings that are finished.

Each recording's report has its own folder. The last thing written there is a `Stamp`, which says from which
files, with which options and by which version of fit-gamma the report was made. A rerun finds each
recording's folder again, and uses the result in it if all three are unchanged.
"""

import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

from fishdata.errors import InputError
from fishdata.storage.atomic import atomic_file
from fishdata.storage.authorship import file_digest
from fishdata.storage.json_records import load_record, to_json, to_plain
from fitting.study.output_folder import REPORTS, STAMP_FILE

from .manifest import ManifestEntry
from .manifest_columns import Options

SCHEMA_VERSION = 1
# A folder takes this many characters from each end of a long name. Windows limits a whole path to 259.
_NAME_END_LENGTH = 10

Record = TypeVar("Record")


@dataclass(frozen=True)
class Fingerprint:
    """What a piece of work was made from. File names are relative to the recording's own folder."""

    version: str
    options: dict[str, Any]
    listing: list[str]  # All files are listed, read or not, since a new file in a folder may be a new part.
    sha256: dict[str, str]  # Only the files that were read have a digest.


@dataclass(frozen=True)
class Stamp:
    """The proof that a recording's report is complete."""

    fingerprint: Fingerprint
    outputs: dict[str, int]  # This holds the size in bytes of each file of the report.
    schema_version: int = SCHEMA_VERSION


class InputFiles:
    """The files of one recording, as they were when this object was made. Each is hashed at most once."""

    def __init__(self, sources: tuple[Path, ...]) -> None:
        self._sources = sources
        self._home = sources[0].parent
        self._states = self._sizes_and_times()
        self._digests: dict[str, str] = {}

    def fingerprint(self, options: Options, files_read: Mapping[str, str | None]) -> Fingerprint | None:
        """The fingerprint of work on these files. ``files_read`` gives each one's digest, if it is known.

        There is none if a file has changed in the meantime, as when the tracker is still writing it.
        """
        known = {_relative_path(file, self._home): digest for file, digest in files_read.items()}
        digests = {name: digest or self._digest(name) for name, digest in known.items()}
        if self._sizes_and_times() != self._states:
            return None
        return Fingerprint(version("fit-gamma"), _storable(options), list(self._states), digests)

    def match(self, earlier: Fingerprint, options: Options) -> bool:
        """Whether the earlier work was done by this version, with these options, on these files."""
        is_same_work = earlier.version == version("fit-gamma") and earlier.options == _storable(options)
        return is_same_work and self.have_content_of(earlier)

    def have_content_of(self, earlier: Fingerprint) -> bool:
        """Whether these files have the same names and bytes as those of the earlier work."""
        if earlier.listing != list(self._states) or not earlier.sha256:
            return False
        try:
            return all(self._digest(name) == digest for name, digest in earlier.sha256.items())
        except OSError:
            return False

    def _sizes_and_times(self) -> dict[str, tuple[int, int]]:
        states = {}
        for source in self._sources:
            # The pattern skips hidden files. Unlike Path.is_dir, os.path.isdir accepts any wrong path.
            for file in sorted(source.rglob("[!.]*")) if os.path.isdir(source) else [source]:  # noqa: PTH112
                with suppress(OSError):
                    if file.is_file():
                        status = file.stat()
                        states[_relative_path(file, self._home)] = (status.st_size, status.st_mtime_ns)
        return states

    def _digest(self, name: str) -> str:
        if name not in self._digests:
            self._digests[name] = file_digest(self._home / name)
        return self._digests[name]


def report_folders(
    out: Path, entries: Sequence[ManifestEntry], inputs: Mapping[str, InputFiles]
) -> dict[str, Path]:
    """The folder for each entry's report, by the entry's name.

    A folder is called NAME-KEY. The key stands for the path from the output to the recording, so an entry
    finds its folder again when other rows come, go or move, and when the file is edited. That path changes
    if the data or the output is moved alone. An entry then takes over a folder that no key leads to, if the
    stamp there shows that it was made from the same files.
    """
    unclaimed = {_name_and_key(folder)[1]: folder for folder in (out / REPORTS).glob("*-*/")}
    folders, without_folder = {}, []
    for entry, key in zip(entries, _folder_keys(out, entries), strict=True):
        if key not in unclaimed:
            without_folder.append(entry)
        folders[entry.name] = unclaimed.pop(key, out / REPORTS / f"{_folder_name(entry)}-{key}")
    return folders | _match_by_content(without_folder, unclaimed.values(), inputs)


def _match_by_content(
    entries: Sequence[ManifestEntry], folders: Iterable[Path], inputs: Mapping[str, InputFiles]
) -> dict[str, Path]:
    """Give entries the folders that were made from their files, and no folder to more than one entry."""
    stamps = {folder: stamp for folder in folders if (stamp := recall(Stamp, folder / STAMP_FILE))}
    claims = []
    for entry, (folder, stamp) in product(entries, stamps.items()):
        if inputs[entry.name].have_content_of(stamp.fingerprint):
            n_changes = _count_changed_options(stamp.fingerprint, entry.options)
            # With both another name and other options, it is the report of another row, and must stay.
            if not n_changes or _name_and_key(folder)[0] == _folder_name(entry):
                claims.append((n_changes, entry.name, folder))
    # One file can be listed several times with different options, so the closest matches choose first.
    taken_over: dict[str, Path] = {}
    for _, name, folder in sorted(claims):
        if name not in taken_over and folder not in taken_over.values():
            taken_over[name] = folder
    return taken_over


def _folder_keys(out: Path, entries: Iterable[ManifestEntry]) -> Iterable[str]:
    """The key of each entry: a hash of its path, its given name, and how often those two have occurred.

    This rule must never change, or a rerun would not find the folders of earlier releases.
    """
    repeats: Counter[str] = Counter()
    for entry in entries:
        identity = f"{_relative_path(entry.sources[0], out)}|{entry.given_name}"
        repeats[identity] += 1
        text = f"{identity}|{repeats[identity]}"
        yield hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]


def _folder_name(entry: ManifestEntry) -> str:
    """The entry's name in characters that every system allows. A long one loses its middle."""
    name = re.sub(r"[^\w-]+", "-", entry.name).strip("-") or "recording"
    if len(name) <= 2 * _NAME_END_LENGTH:
        return name
    return f"{name[: _NAME_END_LENGTH - 1]}-{name[-_NAME_END_LENGTH:]}"


def _name_and_key(folder: Path) -> list[str]:
    return folder.name.rsplit("-", 1)


def _count_changed_options(earlier: Fingerprint, options: Options) -> int:
    # The shared radius is not chosen yet, so an entry without a radius is taken to keep the earlier one.
    present = {"radius": earlier.options.get("radius")} | _storable(options)
    return sum(earlier.options.get(name) != present.get(name) for name in earlier.options | present)


def is_finished(folder: Path, inputs: InputFiles, options: Options) -> bool:
    """Whether the folder's report was made from these inputs and options, and still has all its files."""
    stamp = recall(Stamp, folder / STAMP_FILE)
    if stamp is None:
        return False
    return file_sizes(folder, stamp.outputs) == stamp.outputs and inputs.match(stamp.fingerprint, options)


def file_sizes(folder: Path, names: Iterable[str]) -> dict[str, int]:
    """The size in bytes of each of the named files that exists."""
    return {name: (folder / name).stat().st_size for name in sorted(names) if (folder / name).is_file()}


def recall(kind: type[Record], path: Path) -> Record | None:
    """A stored record. It is None if the file is missing, damaged or too new, and the work is then redone."""
    try:
        return load_record(kind, path, version=SCHEMA_VERSION, what="a record of finished work")
    except InputError:
        return None


def store(record: object, path: Path) -> None:
    """Write a record. An earlier record of the same kind holds nothing of the user's, so it is replaced."""
    with atomic_file(path, is_disposable=lambda old: recall(type(record), old) is not None) as scratch:
        scratch.write_text(to_json(record), encoding="utf-8")


def _storable(options: Options) -> dict[str, Any]:
    """A switch is stored as text, because True == 1 in Python, but --link and --link 1 are different."""
    return {
        name: str(value) if isinstance(value, bool) else to_plain(value) for name, value in options.items()
    }


def _relative_path(path: Path | str, start: Path) -> str:
    """Paths are stored like this, so that they stay true when the data and the output move together."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # On Windows, there is no relative path from one drive to another.
        return Path(path).as_posix()
