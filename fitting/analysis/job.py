"""The main job on one recording, as the command and a batch both run it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from fishdata.options.declaration import given
from fishdata.options.recording import MeasureKeywords, ReadKeywords
from fishdata.progress import Progress, no_progress
from fishdata.readers.api import open_recording
from fishdata.storage.atomic import PathLike
from fishdata.storage.json_records import to_plain
from fishdata.tracks.container import TrackInfo
from fitting.comparison.selection import check_overrides
from fitting.options import CompareKeywords, SeedKeyword
from fitting.results.provenance import hashing_ahead
from fitting.results.result import Result

from . import fit


def run_job(
    paths: Sequence[PathLike],
    options: Mapping[str, Any],
    progress: Progress = no_progress,
    command: str | None = None,
    when_read: Callable[[TrackInfo], None] | None = None,
) -> Result:
    """Read the recording once, fit it, and compare it with simulations. Nothing is written.

    ``options`` holds `JobKeywords`, and ``command`` is the command line that the result records as its
    origin. ``when_read`` is called as soon as the files are open, so that a command can say what it found in
    them.
    """
    reading, comparing = given(ReadKeywords, options), given(CompareKeywords, options)
    fitting = given(MeasureKeywords, options) | given(SeedKeyword, options)
    # A bad option is refused before the fit, which may take minutes.
    check_overrides(**comparing)
    with (
        hashing_ahead(paths) as stop_hashing,
        open_recording(list(paths), progress=progress, **reading) as recording,
    ):
        stop_hashing()
        if when_read:
            when_read(recording.info)
        result = fit.fit_gamma(recording, **fitting, progress=progress)
        if not options.get("fit_only"):
            from .compare import compare

            result = compare(result, recording, **comparing, progress=progress)
    all_options = result.provenance.options | to_plain(reading | comparing)
    return replace(result, provenance=replace(result.provenance, options=all_options, command=command))
