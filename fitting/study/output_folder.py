"""The names of the files in a study's output folder, and how to tell them from a user's tracks."""

import os
from pathlib import Path

from fishdata.storage.replacement import was_set_aside

PAGE = "report.html"
STUDY_FILE = "study.json"
TABLES = ("recordings.csv", "groups.csv", "contrasts.csv", "alternative_contrasts.csv", "individuals.csv")
RADIUS_FILE = "radius.json"  # It lets a rerun keep the radius that the recordings share.

# This folder holds a folder for each recording, with its page, its result and a stamp that it is finished.
REPORTS = "reports"
RESULT_FILE = "result.json"
STAMP_FILE = "finished.json"

_OWN_NAMES = (PAGE, STUDY_FILE, *TABLES, "figures", REPORTS, RADIUS_FILE)


def is_output(path: Path) -> bool:
    """Whether fit-gamma wrote this, so that a pattern such as ``**/*.csv`` must not take it for tracks."""
    return was_set_aside(path) or _is_study_folder(path) or any(map(_is_all_output, (path, *path.parents)))


def _is_all_output(place: Path) -> bool:
    """Whether this is one recording's report, or one of the things that a study puts in its folder.

    A study's folder as a whole does not count, since a user may keep tracks there too.
    """
    is_report = _holds(place, STAMP_FILE) or (place.name.endswith("_fit") and _holds(place, RESULT_FILE))
    has_own_name = place.name in _OWN_NAMES or was_set_aside(place)
    return is_report or (has_own_name and _is_study_folder(place.parent))


def _is_study_folder(folder: Path) -> bool:
    return _holds(folder, STUDY_FILE) or _holds(folder, RADIUS_FILE)


def _holds(folder: Path, name: str) -> bool:
    return os.access(folder / name, os.F_OK)  # Path.exists would raise for a folder that we may not read.
