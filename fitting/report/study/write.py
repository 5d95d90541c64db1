"""Write a study's page, tables and figures to its folder, or render its summary for a notebook."""

from collections.abc import Iterable
from pathlib import Path

from fishdata.storage.atomic import PathLike, atomic_folder
from fishdata.storage.json_records import to_json
from fishdata.storage.table_writer import write_csv
from fitting.report.common.figure_files import FIGURES, save_figure
from fitting.report.common.html import render, write_page
from fitting.report.common.style import figure_style
from fitting.study.output_folder import PAGE, STUDY_FILE, TABLES
from fitting.study.quantities import NON_FOCAL_MEASURES
from fitting.study.records import Study

from . import findings, paragraphs, wording
from .figures import DRAWERS
from .tables import study_tables

# These are all the files that a study can have. One that a later run does not write again is removed.
FILE_NAMES = (
    PAGE,
    STUDY_FILE,
    *TABLES,
    *(f"{FIGURES}/{name}.{suffix}" for name in DRAWERS for suffix in ("svg", "pdf", "csv")),
)


def write_study(
    study: Study, folder: Path, inputs: Iterable[PathLike] = (), *, keep_earlier: bool = False
) -> None:
    """Write all the files or none. ``inputs`` are never replaced. ``keep_earlier`` sets old files aside."""
    with atomic_folder(folder, FILE_NAMES, inputs=inputs, keep_all=keep_earlier) as scratch:
        (scratch / STUDY_FILE).write_text(to_json(study.to_dict()), encoding="utf-8")
        for name, columns in study_tables(study).items():
            write_csv(scratch / f"{name}.csv", columns)
        with figure_style():
            figures = {
                name: save_figure(plot.figure, scratch, name, plot.tables, plot.formats)
                for name, draw in DRAWERS.items()
                if (plot := draw(study, None))
            }
        write_page(
            scratch / PAGE,
            "study.html",
            study=study,
            findings=findings,
            wording=wording,
            paragraphs=paragraphs,
            figures=figures,
            files=(*TABLES, STUDY_FILE),
            non_focal=list(NON_FOCAL_MEASURES),
        )


def notebook_html(study: Study) -> str:
    """The findings, the groups and the warnings, in a fragment that leaves the notebook's look alone."""
    return render("study_notebook.html", study=study, findings=findings, wording=wording)
