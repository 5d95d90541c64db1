"""Write the reproduction: a page, its figures with their numbers, and the table of claims."""

from dataclasses import astuple

import pandas as pd

from fishdata.progress import Progress, no_progress
from fishdata.storage.atomic import PathLike, atomic_folder
from fishdata.storage.table_writer import write_csv
from fitting.report.common.figure_files import save_figure
from fitting.report.common.html import write_page
from fitting.report.common.style import figure_style
from model.paper.claim import AGREES, DISAGREES, UNDECIDED, Claim
from model.paper.reproduction import Reproduction
from model.sweeps.tables import run_table

from .figures import FIGURES

FILE_NAMES = (
    *("report.html", "claims.json", "claims.md", "claims.csv", "runs.csv"),
    *(f"figures/{name}.{suffix}" for name, *_ in FIGURES for suffix in ("png", "pdf", "csv")),
)
_BADGES = {AGREES: "good", DISAGREES: "grave", UNDECIDED: "caution"}


def write_reproduction(result: Reproduction, folder: PathLike, *, progress: Progress = no_progress) -> None:
    with atomic_folder(folder, FILE_NAMES) as scratch, figure_style():
        figures = []
        for done, (name, title, caption, draw) in enumerate(FIGURES):
            progress("Drawing", done, len(FIGURES))
            figure, numbers = draw(result.sweeps)
            saved = save_figure(figure, scratch, name, {"": numbers.to_dict("list")}, formats=("png", "pdf"))
            figures.append((saved, title, caption))
        write_page(scratch / "report.html", "paper.html", result=result, figures=figures, badges=_BADGES)
        (scratch / "claims.json").write_text(result.to_json(), encoding="utf-8")
        (scratch / "claims.md").write_text(markdown_table(result.claims), encoding="utf-8")
        write_csv(scratch / "claims.csv", pd.DataFrame(result.claims).to_dict("list"))
        write_csv(scratch / "runs.csv", run_table(result.runs).to_dict("list"), exact=True)


def markdown_table(claims: list[Claim]) -> str:
    rows = [("Claim", "Paper", "Ours", "Test", "Verdict"), ("---",) * 5, *map(astuple, claims)]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)
