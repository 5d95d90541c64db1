"""Find the parts of one recording among listed files, in a folder, or among the sheets of a workbook.

A tracker's folder holds much else, such as settings and statistics. So a file that cannot be read is left
out, with a warning. But if it is named like the files that were read, it stops the reading: to leave out one
fish would silently change everybody's neighbors.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.progress import Progress
from fishdata.readers.column_names import name_pattern
from fishdata.readers.filetypes.csv_fast import TextTable
from fishdata.readers.filetypes.detect import file_sources
from fishdata.readers.filetypes.source import Source, explain_damage, listing
from fishdata.readers.options import ReadOptions
from fishdata.readers.trackers.generic_xy_matrices import pair_up
from fishdata.readers.trackers.idtracker import TRAJECTORY_FOLDER
from fishdata.readers.trackers.registry import detect_format, read_source
from fishdata.storage.replacement import was_set_aside

from .file_per_frame import join_frames
from .join_parts import Part, different_recordings
from .same_recording import SUFFIXES, best_versions, recording_key

Selection = tuple[list[Part], list[str]]
"""The parts to read, and the names of the files that hold the same tracks in a worse form."""

# Files and folders with these names are never opened.
_NOT_TRACKS = re.compile(
    r"""
    ^[.~] | ^readme | ^licen[sc]e
    # fit-gamma's own output:
    | ^result\.json$ | _fit$
    # idtracker.ai:
    | ^(session|.*attributes.*)\.json$ | id_probabilities | ^areas\. | ^list_of_ | ^accumulation
    | ^(identification_images|segmentation_data|preprocessing)$
    # TRex:
    | _(posture|recognition|visual_field|tracklet_images|statistics|vi_probs)[_.]
    # DeepLabCut:
    | _(meta|full|assemblies)\.pickle$
    # ToxTrac:
    | ^(Stats|Instant_Speed|Instant_Accel|Dist(ribution)?_\w+|Exploration|FrozenEvents|Transitions)
      (_\d+)?\.txt$
    # AnimalTA:
    | ^Detailed_data$
    """,
    re.IGNORECASE | re.VERBOSE,
)
# CellProfiler writes these beside its objects. Tracks may have such a name too, so they are tried, but their
# failure is not reported.
_CELLPROFILER_EXTRAS = re.compile(r".*(Image|Experiment|Object relationships)\.(csv|txt)")
_EXPORTS = re.compile(f"({'|'.join(map(re.escape, SUFFIXES))})$", re.IGNORECASE)
# Project files are searched for only if there is no export, which would be the user's own choice of tracks.
_PROJECTS = re.compile(r"\.(slp|xml|mdf|lammpstrj|dump|rd[as]|rdata)(\.\d+)?(\.gz)?$|^dump\.", re.IGNORECASE)
_DEPTH = 3  # So many levels of folders are searched, as in project/video/data.


def read_part(source: Source) -> Part:
    chosen = detect_format(source)
    return Part(source, chosen, read_source(source, chosen))


@dataclass(frozen=True)
class PartFinder:
    """Opens files with the user's options. Those that must stay open are closed by ``files``."""

    options: ReadOptions
    progress: Progress
    files: ExitStack

    def among_listed(self, paths: Sequence[Path]) -> Selection:
        """Every file that the user names must be readable, but a lone workbook may have sheets of notes."""
        sources: list[Source] = []
        parts = []
        for path in paths:
            if path.is_dir():
                parts += self.in_folder(path)[0]
            else:
                sources += self._open(path)
        if len(paths) == 1 and len(sources) != 1:
            return _readable_sheets(paths[0], sources), []
        parts += map(read_part, _joined(sources))
        return best_versions(parts)

    def in_folder(self, folder: Path) -> Selection:
        """Take the files of the shallowest level of the folder that holds any tracks."""
        first_failure = None
        for wanted in (_EXPORTS, _PROJECTS):
            for files in _levels(folder):
                parts, failures = self._read_files([path for path in files if wanted.search(path.name)])
                if parts:
                    return self._one_recording(folder, parts)
                first_failure = first_failure or _likeliest_cause(failures)
        raise first_failure or InputError(
            f"{folder}: no file of tracks was found in this folder. Give the file itself."
        )

    def _open(self, path: Path) -> list[Source]:
        return file_sources(path, self.options, self.progress, self.files)

    def _read_files(self, paths: Sequence[Path]) -> tuple[list[Part], dict[str, InputError]]:
        sources: list[Source] = []
        failures = {}
        for path in paths:
            try:
                sources += self._open(path)
            except InputError as error:
                failures[path.name] = error
        return _readable_parts(sources, failures, is_strict=True), failures

    def _one_recording(self, folder: Path, parts: list[Part]) -> Selection:
        parts, passed_over = best_versions(parts)
        if not self.options.consecutive:
            if len(set(map(recording_key, parts))) > 1:
                raise different_recordings(str(folder), parts, "their names or folders differ")
            homes = {(part.reading.individual or part.source.name, part.path.parent) for part in parts}
            if len({individual for individual, _ in homes}) < len(homes):
                raise different_recordings(str(folder), parts, "several folders hold the same individual")
        return parts, passed_over


def _readable_sheets(path: Path, sources: Sequence[Source]) -> list[Part]:
    """Read the sheets of a workbook, or the groups of a file of arrays."""
    failures: dict[str, InputError] = {}
    # A workbook's Sheet2 may well hold notes, although it is named like the Sheet1 that holds the tracks.
    parts = _readable_parts(sources, failures, is_strict=any(source.bundle for source in sources))
    if not parts:
        raise _likeliest_cause(failures) or InputError(
            f"{path}: every sheet is empty. Export the tracks again."
        )
    return parts


def _readable_parts(
    sources: Sequence[Source], failures: dict[str, InputError], *, is_strict: bool
) -> list[Part]:
    """Read the sources that hold tracks, and add the errors of the others to ``failures``, by name.

    With ``is_strict``, a failure is raised if its name differs only in numbers from that of a part.
    """
    parts, notes = [], set()
    for source in _joined(sources):
        try:
            parts.append(read_part(source))
        except InputError as error:
            failures[source.file_name] = error
            if _holds_only_notes(source):
                notes.add(source.file_name)
    patterns = {name_pattern(part.source.file_name) for part in parts}
    for name, failure in failures.items():
        if is_strict and name_pattern(name) in patterns:
            raise failure
    skipped = [name for name in failures if name not in notes and not _CELLPROFILER_EXTRAS.fullmatch(name)]
    if parts and skipped:
        message = (
            f"No tracks could be read from {listing(skipped, 6)}, which was left out. To see why, give such "
            "a file alone."
        )
        parts[0] = replace(parts[0], reading=parts[0].reading.with_notices(Notice("files-skipped", message)))
    return parts


def _likeliest_cause(failures: dict[str, InputError]) -> InputError | None:
    """Return the error of the first file that was likely meant to hold tracks."""
    names = sorted(failures, key=lambda name: bool(_CELLPROFILER_EXTRAS.fullmatch(name)))
    return failures[names[0]] if names else None


def _joined(sources: Sequence[Source]) -> list[Source]:
    """Join the sources that can only be read together: files of one frame each, and matrices of x and y."""
    sources = pair_up(join_frames(sources))
    return [replace(source, is_part=len(sources) > 1) for source in sources]


def _holds_only_notes(source: Source) -> bool:
    """Tell whether this is JSON or text without numbers, which nobody would expect to be read."""
    has_no_numbers = isinstance(source.table, TextTable) and not source.table.dialect.sample
    return source.document is not None or has_no_numbers


def _levels(folder: Path) -> Iterator[list[Path]]:
    """Yield the files at each depth. Those in idtracker.ai's trajectory folders also count one level up."""
    folders = [folder]
    for _ in range(_DEPTH):
        entries = [entry for parent in folders for entry in _entries(parent)]
        folders = list(filter(Path.is_dir, entries))
        for inner in folders:
            if TRAJECTORY_FOLDER.fullmatch(inner.name):
                entries += _entries(inner)
        # A link that leads nowhere is kept, so that the animal whose file it was is not lost in silence.
        yield [entry for entry in entries if entry.is_file() or not entry.exists()]


def _entries(folder: Path) -> list[Path]:
    """Return the files and folders that may hold tracks."""
    with explain_damage(str(folder)):
        entries = [entry for entry in folder.iterdir() if not _NOT_TRACKS.search(entry.name)]
        return sorted((entry for entry in entries if not was_set_aside(entry)), key=_natural_order)


def _natural_order(path: Path) -> list[str]:
    """Return a key by which part2 comes before part10."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", path.name)]
