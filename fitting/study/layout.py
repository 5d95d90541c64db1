"""What a study's folder holds."""

import hashlib
import os
import re
from pathlib import Path

PAGE = "report.html"
RECORD = "study.json"
TABLES = ("recordings.csv", "groups.csv", "contrasts.csv")
FIGURES = "figures"
REPORTS = "reports"  # a folder per recording, each with a RESULT and a STAMP
RESULT = "result.json"
STAMP = "finished.json"
SURVEY = "radius.json"

OWN_NAMES = (PAGE, RECORD, *TABLES, FIGURES, REPORTS, SURVEY)


def report_folder(out: Path, source: Path, name: str, repeat: int) -> Path:
    """A recording's own folder. It stays the same when other rows are added, removed or reordered."""
    identity = "\0".join((relative_path(source, out), name, str(repeat)))
    digest = hashlib.sha256(identity.encode(errors="backslashreplace")).hexdigest()[:8]
    readable = re.sub(r"[^\w-]+", "-", name or source.stem)[:40].strip("-") or "recording"
    return out / REPORTS / f"{readable}-{digest}"


def relative_path(path: Path | str, start: Path) -> str:
    """So that what is stored stays true when data and output move together."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:  # on another Windows drive
        return Path(path).as_posix()


def is_output(path: Path) -> bool:
    """Whether fit-gamma wrote this, so that a pattern such as ``**/*.csv`` must not take it for tracks."""

    def holds(folder: Path, *names: str) -> bool:
        return any(os.access(folder / name, os.F_OK) for name in names)

    return holds(path, RECORD, SURVEY) or any(
        holds(place, STAMP)
        or (place.name.endswith("_fit") and holds(place, RESULT))
        or (place.name in OWN_NAMES and holds(place.parent, RECORD, SURVEY))
        for place in (path, *path.parents)
    )
