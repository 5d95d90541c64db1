"""Tell from their names which files hold the same tracks, and which belong to the same recording.

A tracker often saves the same tracks several times, for example as HDF5 and as CSV, or before and after the
user's corrections. Only the best of these versions may be read, or every animal would be its own neighbor.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from fishdata.readers.filetypes.source import stem
from fishdata.readers.trackers.format import FileRole

from .join_parts import Part

# These are the suffixes of exported tracks, the best first. Binary files keep every digit, and often the
# frame rate. The last two cannot be read, but are listed so that such a file is not passed over in silence.
SUFFIXES = (
    *(".h5", ".hdf5", ".hdf", ".npz", ".npy", ".nc", ".parquet", ".pq", ".feather", ".mat", ".db", ".sqlite"),
    *(".pickle", ".pkl", ".csv", ".tsv", ".txt", ".dat", ".json", ".xlsx", ".gz", ".bz2", ".xz"),
    *(".xls", ".ods"),
)
_NUMBERED_TRIAL = re.compile(
    r"(trial|video|vid|tank|arena|well|exp|session|rep|run|day)[\W_]*\d+$", re.IGNORECASE
)
_LAST_NUMBER = re.compile(r"\d+(?=\D*$)")
_ENDING_NUMBER_OR_WORD = re.compile(r"(\d+|(?<=[\W_])[^\W_]+|^[^\W_]+)$")


def best_versions(parts: Sequence[Part]) -> tuple[list[Part], list[str]]:
    """Return the best file of each content, and the names of the others.

    Files of one name and equal merit are all kept, because nothing shows that they hold the same tracks.
    Examples are dump.1 and dump.2, or day1/tracks.npy and day2/tracks.npy.
    """
    versions = defaultdict(list)
    for part in parts:
        versions[_file_role(part).content].append(part)
    best = {}
    for alike in versions.values():
        first, *others = sorted(alike, key=_preference)
        namesakes = [part for part in others if part.source.name == first.source.name]
        for part in (first, *(part for part in namesakes if _preference(part) == _preference(first))):
            best[part.source.where] = part
    return list(best.values()), [part.source.file_name for part in parts if part.source.where not in best]


def _preference(part: Part) -> tuple[int, int, bool]:
    """The lowest is best. The tracker's own ranking comes first, then the type, and then wide before tidy."""
    suffix = part.path.suffix.lower()
    suffix_rank = SUFFIXES.index(suffix) if suffix in SUFFIXES else len(SUFFIXES)
    return _file_role(part).rank, suffix_rank, "tidy" in part.source.name


def _file_role(part: Part) -> FileRole:
    if part.source.sheet is not None:  # The sheets of one file all differ, and belong together.
        return FileRole(part.path / part.source.sheet, recording=part.path)
    return part.format.file_role(part.path.parent / stem(part.path))


def recording_key(part: Part) -> str | Path:
    """Return a value that is equal for the files of one recording.

    Unless the format knows better, that is the folder and the name without whatever tells the parts apart:
    the last number, or in a file of one individual also a final word, which may be the animal's name.
    """
    if recording := _file_role(part).recording:
        return recording
    name = part.source.name
    if part.reading.identity != "single":
        name = _LAST_NUMBER.sub("#", name, count=1)
    elif not _NUMBERED_TRIAL.search(name):  # Files such as trial1 and trial2 hold animals that never met.
        name = _ENDING_NUMBER_OR_WORD.sub("#", name, count=1)
    return part.path.parent / name
