"""Writes the report of one result into a folder, and renders the short form that a notebook shows.

The page is the template ``recording.html``. It lays out the sentences that the ``findings`` modules word and
the figures that the ``figures`` modules draw.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.options.public import public
from fishdata.progress import Progress, ProgressOrBool, no_progress
from fishdata.storage.atomic import PathLike, atomic_folder
from fishdata.storage.json_records import to_json, to_plain
from fishdata.tracks.units import speed_unit, time_unit
from fitting.diagnostics.direction.records import ARROWS
from fitting.report.common.figure_files import FIGURES, SavedFigure, embed_figure, save_figure
from fitting.report.common.html import render, write_page
from fitting.report.common.panel import Drawer
from fitting.report.common.style import figure_style
from fitting.results.result import Result
from fitting.text import printable

from . import (
    comparison_figures,
    comparison_findings,
    diagnostic_figures,
    direction_findings,
    facts,
    findings,
    law_figures,
    measure_figures,
    measure_findings,
    paragraphs,
    school_figures,
    school_findings,
    track_figures,
)

# These are the functions that draw each figure, by the name of its files. No name comes from the result
# itself, so a saved result cannot choose where something is written.
DRAWERS: dict[str, Drawer] = {
    **law_figures.FIGURES,
    **measure_figures.FIGURES,
    **diagnostic_figures.FIGURES,
    **comparison_figures.FIGURES,
    **school_figures.FIGURES,
    **track_figures.FIGURES,
}
PAGE, RESULT, PARAGRAPHS = "report.html", "result.json", "methods_and_results.txt"
_MAIN_FIGURE_FILES = ("speed_law.png", "speed_law.pdf", "speed_law_curve.csv", "speed_law_density.csv")
_FIGURE_FILES = (*_MAIN_FIGURE_FILES, *(f"{name}.{suffix}" for name in DRAWERS for suffix in ("svg", "csv")))
# These are all the files that a report can have. No other file in its folder is ever replaced or removed.
FILE_NAMES = (PAGE, RESULT, PARAGRAPHS, *(f"{FIGURES}/{name}" for name in _FIGURE_FILES))


@public
def write_report(result: Result, folder: PathLike, *, progress: ProgressOrBool = no_progress) -> Path:
    """Write the report of a result into ``folder``, and return the path of its page.

    The report is ``report.html``, ``result.json``, ``methods_and_results.txt`` and the folder ``figures``.
    The page needs no network and no other file. An earlier report in the folder is replaced, and those of
    its figures that this result does not have are removed. A file of the report that you changed is kept
    under a new name, and other files are left alone.

    Parameters
    ----------
    result
        From `fit_gamma`, `compare` or `load_result`. The tracks are not needed.
    folder
        Made if it does not exist.
    progress
        True shows a bar. A function is called with the name of a task, the units done and the units in all.

    Raises
    ------
    fishdata.InputError
        If the folder cannot be written to, or a file of the earlier report is open in another program.

    Examples
    --------
    >>> import fitting, tempfile
    >>> result = fitting.fit_gamma("sample_data/tracks.csv", fps=30, radius=10)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fitting.write_report(result, folder).name
    'report.html'
    """
    if not isinstance(result, Result):
        raise InputError(
            f"write_report needs a Result, not a {type(result).__name__}. See fitting.load_result."
        )
    return publish(result, Path(folder), progress)


def publish(result: Result, folder: Path, progress: Progress, *, loaded_from: Path | None = None) -> Path:
    """Do the work of `write_report`. If the result was loaded from a file, that file stays as it is."""
    inputs: list[PathLike] = [*result.recording.info.files, *filter(None, [loaded_from])]
    is_saved = loaded_from and (folder / RESULT).exists() and (folder / RESULT).samefile(loaded_from)
    names = set(FILE_NAMES) - {RESULT} if is_saved else FILE_NAMES
    with atomic_folder(folder, names, inputs=inputs) as scratch, _older_objects_frozen():
        figures = _draw_figures(result, scratch, progress)
        write_page(scratch / PAGE, "recording.html", figures=figures, **_page_values(result))
        text = printable(paragraphs.as_text(result))
        (scratch / PARAGRAPHS).write_text(text, encoding="utf-8", errors="backslashreplace")
        if not is_saved:
            (scratch / RESULT).write_text(to_json(result), encoding="utf-8")
    return folder / PAGE


def notebook_html(result: Result) -> str:
    """Render the answer, the main figure and the comparison as HTML that leaves a notebook's look alone."""
    with figure_style():
        picture = embed_figure(law_figures.plot_speed_law(result).figure)
    return render("notebook.html", picture=picture, **_page_values(result))


@contextmanager
def _older_objects_frozen() -> Iterator[None]:
    """Let the garbage collector look only at the objects that are made inside this block.

    Figures leave so much garbage that Python would otherwise search all its objects, including those of every
    imported library, several times. That took a sixth of the time of a report.
    """
    # Garbage that is frozen survives. Collecting before and after keeps it from piling up over many reports.
    gc.collect(generation=1)
    gc.freeze()
    try:
        yield
    finally:
        gc.collect()
        gc.unfreeze()


def _draw_figures(result: Result, folder: Path, progress: Progress) -> dict[str, SavedFigure]:
    figures = {}
    with figure_style():
        for done, (name, draw) in enumerate(DRAWERS.items(), 1):
            if plot := draw(result, None):
                figures[name] = save_figure(plot.figure, folder, name, plot.tables, plot.formats)
            progress("Drawing the report", done, len(DRAWERS))
    return figures


def _page_values(result: Result) -> dict[str, Any]:
    """Return the names that the templates use: the result, some shorthands, and the modules that word it."""
    info, comparison = result.recording.info, result.comparison
    gammas = result.diagnostics.individuals.gamma
    return {
        "result": result,
        "info": info,
        "speed_unit": speed_unit(info),
        "time_unit": time_unit(info),
        "doubted": findings.is_doubted(result),
        "codes": {notice.code for notice in result.warnings},
        "individual_quartiles": np.quantile(gammas, (0.25, 0.5, 0.75)) if len(gammas) else None,
        "playback": to_plain(comparison.playback) if comparison else None,
        "arrow_labels": ARROWS,
        "facts": facts,
        "findings": findings,
        "paragraphs": paragraphs,
        "direction_findings": direction_findings,
        "comparison_findings": comparison_findings,
        "measure_findings": measure_findings,
        "school_findings": school_findings,
    }
