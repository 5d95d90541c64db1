"""From what the user named (paths, a folder, a workbook or an object) to the reading of one recording."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os.path import commonpath
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..notices import Notice
from ..progress import Progress
from ..tracks import TrackInfo
from .formats.matrices import pair_up
from .options import ReadOptions
from .parts import Part, combine, different_recordings
from .reading import Form, Reading
from .registry import detect_format, read_source
from .sources import Source, explain_damage, file_sources, listing, memory_source, stem

# Best first: binary files keep every digit, and often the frame rate.
_SUFFIXES = (
    *(".h5", ".hdf5", ".hdf", ".npz", ".npy", ".nc", ".parquet", ".pq", ".feather", ".mat", ".db", ".sqlite"),
    *(".pickle", ".pkl", ".csv", ".tsv", ".txt", ".dat", ".json", ".xlsx", ".gz", ".bz2", ".xz"),
)
_NOT_TRACKS = re.compile(
    r"^[.~]|^readme|^licen[sc]e|^(session|.*attributes.*|result)\.json$|id_probabilities|^areas\.|^list_of_|"
    r"_(posture|recognition|visual_field|tracklet_images|statistics)[_.]|_(meta|full|assemblies)\.pickle$|"
    r"^(identification_images|segmentation_data|preprocessing|accumulation.*|Detailed_data|.*_fit)$",
    re.IGNORECASE,
)
_DEPTH = 3


@dataclass(frozen=True)
class Found:
    where: str  # for messages
    reading: Reading
    info: TrackInfo  # only its name, format and files, and why these files


def gather(data: Any, options: ReadOptions, progress: Progress, files: ExitStack) -> Found:
    paths = [data] if isinstance(data, str | os.PathLike) else data
    if not isinstance(paths, list | tuple) or not all(isinstance(path, str | os.PathLike) for path in paths):
        with explain_damage(f"the {type(data).__name__}"):
            part = _read(memory_source(data, options))
        return Found(
            part.source.where, combine([part], "", gathered=False), TrackInfo(format=part.format.name)
        )
    paths = _checked([Path(path) for path in paths])
    opener = _Opener(options, progress, files)
    where = listing(paths, 2)
    if len(paths) == 1 and paths[0].is_dir():
        parts, passed_over = opener.folder(paths[0])
        name, gathered = paths[0].resolve().name, True
    else:
        parts, passed_over = opener.listed(paths)
        name, gathered = _common_name(paths), len(paths) == 1
    reading = combine(parts, where, gathered=gathered)
    sources = [source for part in parts for source in (part.source, part.source.partner) if source]
    info = TrackInfo(
        name, format=parts[0].format.name, files=tuple(dict.fromkeys(str(s.path) for s in sources))
    )
    if passed_over:
        info = replace(info, origins={"files": f"chosen over {listing(passed_over, 6)}"})
    return Found(parts[0].source.where if len(parts) == 1 else where, reading, info)


def _checked(paths: list[Path]) -> list[Path]:
    if not paths:
        raise InputError("No file was given. Give a file of tracks, or a folder.")
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long)
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        if not path.is_file() and not path.is_dir():
            raise InputError(
                f"{path}: this is a pipe or device, which cannot be read twice. Save it to a file."
            )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{listing(paths)}: a file is given twice. Give each once.")
    return paths


def _common_name(paths: Sequence[Path]) -> str:
    shared = commonpath([stem(path) for path in paths])
    if len(paths) > 1:
        shared = re.sub(r"[\W_]+(fish|id|part)?\d*$", "", shared)
    return shared or paths[0].resolve().parent.name or "tracks"


def _read(source: Source) -> Part:
    chosen = detect_format(source)
    return Part(source, chosen, read_source(source, chosen))


@dataclass(frozen=True)
class _Opener:
    options: ReadOptions
    progress: Progress
    files: ExitStack

    def listed(self, paths: Sequence[Path]) -> tuple[list[Part], list[str]]:
        """Every file that the user names must be readable, but a workbook may have sheets of notes."""
        sources: list[Source] = []
        parts = []
        for path in paths:
            if path.is_dir():
                parts += self.folder(path)[0]
            else:
                sources += self._open(path)
        if len(paths) == 1 and len(sources) != 1:
            return self._readable(paths[0], sources, {}), []
        sources = pair_up(sources)
        parts += [_read(replace(source, is_part=len(sources) > 1)) for source in sources]
        return _best_forms(parts)

    def folder(self, folder: Path) -> tuple[list[Part], list[str]]:
        """The shallowest level that holds tracks, and below it a session's folders of trajectories."""
        level = [folder]
        failure = None
        for _ in range(_DEPTH):
            entries = [entry for parent in level for entry in _entries(parent)]
            level = [entry for entry in entries if entry.is_dir()]
            exports = [entry for entry in level if re.fullmatch(r"trajectories.*|.*_csv", entry.name)]
            entries += [entry for parent in exports for entry in _entries(parent)]
            try:
                return self._recording_among(
                    folder, [e for e in entries if e.is_file() and _may_hold_tracks(e)]
                )
            except _NoTracksError as error:
                failure = failure or error.cause
        raise failure or InputError(
            f"{folder}: no file of tracks was found in this folder. Give the file itself."
        )

    def _recording_among(self, folder: Path, paths: Sequence[Path]) -> tuple[list[Part], list[str]]:
        sources: list[Source] = []
        failures: dict[str, InputError] = {}
        for path in paths:
            try:
                sources += self._open(path)
            except InputError as error:
                failures[path.name] = error
        parts, passed_over = _best_forms(self._readable(folder, sources, failures))
        if len({_recording(part) for part in parts}) > 1 and not self.options.consecutive:
            raise different_recordings(str(folder), parts, "their names differ")
        return parts, passed_over

    def _open(self, path: Path) -> list[Source]:
        return file_sources(path, self.options, self.progress, self.files)

    def _readable(
        self, holder: Path, sources: Sequence[Source], failures: dict[str, InputError]
    ) -> list[Part]:
        parts = []
        sources = pair_up(sources)
        for source in sources:
            try:
                parts.append(_read(replace(source, is_part=len(sources) > 1)))
            except InputError as error:
                failures[Path(source.where).name] = error
        if not parts:
            cause = next(iter(failures.values()), None)
            if holder.is_dir():
                raise _NoTracksError(cause)
            raise cause or InputError(f"{holder}: every sheet is empty. Export the tracks again.")
        # Leaving out one fish's damaged file would silently change everybody's neighbors.
        patterns = {_pattern(Path(part.source.where).name) for part in parts}
        for name, failure in failures.items():
            if _pattern(name) in patterns and holder.is_dir():
                raise failure
        if failures:
            message = (
                f"No tracks could be read from {listing(list(failures), 6)}, so the rest was read without."
            )
            notice = Notice("files-skipped", f"{message} Give such a file alone to see why.")
            parts[0] = replace(parts[0], reading=parts[0].reading.with_notices(notice))
        return parts


class _NoTracksError(Exception):
    def __init__(self, cause: InputError | None) -> None:
        self.cause = cause


def _entries(folder: Path) -> list[Path]:
    with explain_damage(str(folder)):
        return sorted(
            (entry for entry in folder.iterdir() if not _NOT_TRACKS.search(entry.name)), key=_natural
        )


def _natural(path: Path) -> list[str]:
    """part2 before part10."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", str(path))]


def _may_hold_tracks(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "#", name)


def _form(part: Part) -> Form:
    path = part.source.path or Path()
    if part.source.where != str(path):  # a sheet
        return Form(part.source.where, recording=str(path))
    return part.format.form(path) if part.format.form else Form(str(path.parent / stem(path)))


def _best_forms(parts: Sequence[Part]) -> tuple[list[Part], list[str]]:
    """One file of each content, and the names of the others."""

    def rank(part: Part) -> tuple[int, int, bool]:
        suffix = part.source.path.suffix.lower() if part.source.path else ""
        place = _SUFFIXES.index(suffix) if suffix in _SUFFIXES else len(_SUFFIXES)
        return _form(part).rank, place, "tidy" in part.source.name

    forms = defaultdict(list)
    for part in parts:
        forms[_form(part).content].append(part)
    best = [min(group, key=rank) for group in forms.values()]
    chosen = {part.source.where for part in best}
    return best, [Path(part.source.where).name for part in parts if part.source.where not in chosen]


def _recording(part: Part) -> str:
    """What the files of one recording have in common: their folder, and their name but for its last number."""
    path = part.source.path or Path()
    if recording := _form(part).recording:
        return recording
    name = part.source.name
    last = r"(\d+|(?<=[\W_])[^\W_]+|^[^\W_]+)$" if part.reading.identity == "single" else r"\d+(?=\D*$)"
    return f"{path.parent}/{re.sub(last, '#', name, count=1)}"
