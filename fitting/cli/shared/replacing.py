"""Tell the user when a new report has replaced the report of different tracks.

Two files named tracks.csv in different folders both get the default folder tracks_fit, so this happens
easily. Files are recognized by their SHA-256 digests, which every stored result and study holds.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from fitting.text import some

_UNREADABLE = (OSError, ValueError, LookupError, TypeError)


def inputs_reported_in(folder: Path) -> dict[str, str]:
    """The name of each file behind the result or the study in ``folder``, by the file's digest."""
    names: dict[str, str] = {}
    with suppress(*_UNREADABLE):
        for source in json.loads((folder / "result.json").read_bytes())["provenance"]["inputs"]:
            names[source["sha256"]] = source["path"] or "a table in memory"
    with suppress(*_UNREADABLE):
        for recording in json.loads((folder / "study.json").read_bytes())["recordings"]:
            names |= dict.fromkeys(recording.get("sha256", ()), recording["path"])
    return names


def report_message(folder: Path, earlier: dict[str, str], digests: Iterable[str]) -> str:
    """Say where the report is, and what it replaced if the ``earlier`` inputs share no file with the new."""
    message = f"Report: {folder / 'report.html'}"
    if earlier and earlier.keys().isdisjoint(digests):
        message += f"\nIt replaced the report of another input: {some(dict.fromkeys(earlier.values()))}."
    return message
