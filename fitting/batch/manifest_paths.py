"""Find the files that the path in a manifest's row stands for, and give each recording a short name.

A path is relative to ``base``, the manifest's folder. It may be a glob pattern, of which every match is a
recording. It may also list the parts of one recording, as in ``X.csv|Y.csv``. If a file exists under exactly
the name that was written, that always wins, since a real name can contain any of these characters.
"""

import glob
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from fitting.study.output_folder import is_output

_PART_SEPARATOR = "|"
_WILDCARD = re.compile(r"[*?[]")


def exists(path: Path) -> bool:
    """Unlike `Path.exists`, this raises no error for a name that is too long or forbidden."""
    return os.path.exists(path)  # noqa: PTH110


def is_pattern(written: str, base: Path) -> bool:
    return bool(_WILDCARD.search(written)) and _PART_SEPARATOR not in written and not exists(base / written)


def expand(written: str, base: Path) -> list[str]:
    """The matches of a pattern. A plain path, or a pattern that matches nothing, comes back as it is."""
    if not is_pattern(written, base):
        return [written]
    matches = glob.glob(os.path.expanduser(written), root_dir=base, recursive=True)  # noqa: PTH111, PTH207
    paths = [match.replace(os.sep, "/") for match in matches if not is_output(base / match)]
    return sorted(paths, key=_natural_order) or [written]


def _natural_order(text: str) -> list[str | int]:
    """A key for sorting that puts trial2 before trial10."""
    pieces = re.split(r"(\d+)", text)  # The numbers land at the odd places.
    return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]


def locate(written: str, base: Path) -> tuple[Path, ...]:
    """The absolute paths of the parts of one recording."""
    parts = [written] if exists(base / written) else written.split(_PART_SEPARATOR)
    return tuple(_locate_part(part, base) for part in parts if part.strip())


def _locate_part(part: str, base: Path) -> Path:
    """Try the path as written, then without stray spaces and quotes, and then as a path from Windows."""
    exact = part.rstrip() if os.name == "nt" else part  # Windows finds a file despite spaces after its name.
    # Path.expanduser would raise an error for an unknown user.
    tidy = os.path.expanduser(part.strip().strip("\"'"))  # noqa: PTH111
    spellings = [base / spelling for spelling in (exact, tidy, tidy.replace("\\", "/"))]
    return next(filter(exists, spellings), base / tidy)


def short_names(paths: Sequence[str]) -> list[str]:
    """For each path its stem, with as many of its folders as it takes to tell it from the others."""
    candidates = {path: _endings(path) for path in paths}
    uses = Counter(ending for endings in candidates.values() for ending in set(endings))
    return [next((ending for ending in candidates[path] if uses[ending] == 1), path) for path in paths]


def _endings(path: str) -> list[str]:
    """For ``a/b/trial.csv.gz`` these are ``trial``, ``b/trial`` and ``a/b/trial``."""
    first_part = PurePosixPath(path.split(_PART_SEPARATOR)[0].strip().replace("\\", "/"))
    stem = PurePosixPath(first_part.name.removesuffix(".gz")).stem or path
    names = [*first_part.parts[:-1], stem]
    return ["/".join(names[-depth:]) for depth in range(1, len(names) + 1)]


def numbered(names: Sequence[str]) -> list[str]:
    """The names, with (2), (3) and so on after any that is already taken."""
    unique: dict[str, None] = {}  # A dict serves as a set that keeps its order.
    for name in names:
        candidate, number = name, 1
        while candidate in unique:
            number += 1
            candidate = f"{name} ({number})"
        unique[candidate] = None
    return list(unique)
