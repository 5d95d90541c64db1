"""Saves a figure as pictures, and the numbers behind it as CSV files.

Nothing here guards against replacing a file, so callers write into the scratch folder that
`fishdata.storage.atomic.atomic_folder` gives them.
"""

import base64
import io
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from fishdata.storage.table_writer import write_csv

from .fonts import add_fallback_fonts

Columns = Mapping[str, Iterable[Any]]  # This is a table, as its columns by name.

FIGURES = "figures"  # This is the name of their folder.
_PNG_DPI = 200
# Without dates, the same result gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
# Text in an SVG stays editable, so the reader's own fonts draw it. These common fonts are no wider than the
# one that matplotlib laid the figure out with, so labels do not collide.
_SVG_FONTS = b"text{font-family:Helvetica,Arial,'Liberation Sans','DejaVu Sans',sans-serif!important}"


@dataclass(frozen=True)
class SavedFigure:
    """A saved figure, as the ``figure`` macro of the templates shows it."""

    source: str  # This is the picture itself, as a data URI.
    links: dict[str, str]  # These are the paths of its files, seen from the page, by the label of the link.
    remark: str  # This is a sentence for the caption if a font is missing, and is empty otherwise.


def save_figure(
    figure: Figure, folder: Path, name: str, tables: Mapping[str, Columns], formats: Sequence[str] = ("svg",)
) -> SavedFigure:
    """Write ``figures/NAME.FORMAT`` under ``folder`` for each format. Call this inside `figure_style`.

    The page shows the first format, which must be SVG or PNG. The figure's main table has the key "" and
    becomes ``NAME.csv``. A table with another key becomes ``NAME_KEY.csv``.
    """
    (folder / FIGURES).mkdir(exist_ok=True)
    links = {suffix.upper(): f"{FIGURES}/{name}.{suffix}" for suffix in formats}
    remark = add_fallback_fonts(figure, warn=set(formats) != {"svg"})
    pictures = [_render(figure, suffix) for suffix in formats]
    for link, picture in zip(links.values(), pictures, strict=True):
        (folder / link).write_bytes(picture)
    for key, columns in tables.items():
        label, stem = (f"{key} CSV", f"{name}_{key}") if key else ("CSV", name)
        links[label] = f"{FIGURES}/{stem}.csv"
        write_csv(folder / links[label], columns)
    return SavedFigure(_data_uri(pictures[0], formats[0]), links, remark)


def embed_figure(figure: Figure) -> str:
    """Return the figure as a data URI, without writing a file. Call this inside `figure_style`."""
    return _data_uri(_render(figure, "svg"), "svg")


def _render(figure: Figure, suffix: str) -> bytes:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "savefig.bbox": None}), warnings.catch_warnings():
        # `add_fallback_fonts` has already told the user of missing characters, once and in plain words.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=suffix, dpi=_PNG_DPI, metadata=_METADATA[suffix])
        figure.set_layout_engine("none")  # The other formats reuse this layout, which saves time.
    picture = buffer.getvalue()
    return picture.replace(b"</style>", _SVG_FONTS + b"</style>", 1) if suffix == "svg" else picture


def _data_uri(picture: bytes, suffix: str) -> str:
    media_type = "image/svg+xml" if suffix == "svg" else f"image/{suffix}"
    return f"data:{media_type};base64,{base64.b64encode(picture).decode()}"
