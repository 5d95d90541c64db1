"""Figures and their numbers as files. Callers write into a scratch folder of `fishdata.atomic`."""

import base64
import csv
import math
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

Columns = Mapping[str, Iterable[Any]]

FIGURES = "figures"
_PNG_DPI = 200
# Without dates, the same result gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
# Text stays text in an SVG, so it needs fonts that a reader has. None is wider than the one it was laid out in.
_SVG_FONTS = "text{font-family:Helvetica,Arial,'Liberation Sans','DejaVu Sans',sans-serif!important}"
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


@dataclass(frozen=True)
class SavedFigure:
    """What the ``figure`` macro of the templates needs."""

    source: str  # the picture itself, as a data URI
    links: dict[str, str]  # label -> path from the page


def save_figure(
    figure: Figure, folder: Path, name: str, tables: Mapping[str, Columns], formats: Sequence[str] = ("svg",)
) -> SavedFigure:
    """Write ``figures/NAME.FORMAT`` under ``folder``; the page shows the first format, SVG or PNG.

    The table with the key "" becomes ``NAME.csv``, and any other ``NAME_KEY.csv``. Call it in `figure_style`.
    """
    (folder / FIGURES).mkdir(exist_ok=True)
    links = {suffix.upper(): f"{FIGURES}/{name}.{suffix}" for suffix in formats}
    for link in links.values():
        _render(figure, folder / link)
        figure.set_layout_engine("none")  # the first format's layout serves the others
    for key, columns in tables.items():
        link = links[f"{key} CSV".strip()] = f"{FIGURES}/{name}{'_' if key else ''}{key}.csv"
        write_csv(folder / link, columns)
    kind = {"svg": "svg+xml", "png": "png"}[formats[0]]
    content = base64.b64encode((folder / links[formats[0].upper()]).read_bytes()).decode()
    return SavedFigure(f"data:image/{kind};base64,{content}", links)


def write_csv(path: Path, columns: Columns) -> None:
    """What is undefined becomes an empty cell, and text cannot become a spreadsheet formula."""
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        rows = [columns.keys(), *zip(*columns.values(), strict=True)]
        csv.writer(file).writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value) else value
    if isinstance(value, float):
        return f"{value:.10g}" if math.isfinite(value) else None
    return value


def _render(figure: Figure, path: Path) -> None:
    suffix = path.suffix[1:]
    with matplotlib.rc_context({"svg.fonttype": "none", "savefig.bbox": None}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(path, dpi=_PNG_DPI, metadata=_METADATA[suffix])
    if suffix == "svg":
        drawing = path.read_text(encoding="utf-8")
        path.write_text(drawing.replace("</style>", f"{_SVG_FONTS}</style>", 1), encoding="utf-8")
