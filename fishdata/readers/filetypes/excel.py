"""Read Excel workbooks. A sheet is turned into text, so that its header is found as in any text table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from fishdata.errors import InputError

from .limits import MAX_DOCUMENT_BYTES, import_extra

_MAX_ROWS = 1 << 20  # This is Excel's own limit.
_BYTES_PER_CELL = 8  # Even an empty cell takes a pointer of this size in a list.


def sheet_names(path: Path) -> list[str]:
    with _open(path) as book:
        return [sheet.title for sheet in book.worksheets]


def sheet_as_text(path: Path, name: str) -> bytes:
    """Return the sheet as UTF-8 text, with tabs between the cells."""
    with _open(path) as book:
        sheet = book[name]
        sheet.reset_dimensions()  # Some programs record them wrongly, which would cut the sheet short.
        rows = [list(map(_cell_text, row)) for row in islice(sheet.values, _MAX_ROWS)]
    width = max(map(len, rows), default=0)
    if width * len(rows) > MAX_DOCUMENT_BYTES // _BYTES_PER_CELL:
        raise InputError(f"{path}: sheet {name!r} is too large to read as a workbook. Save it as CSV.")
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode()


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    openpyxl = import_extra("openpyxl", "excel", str(path))
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_DOCUMENT_BYTES:
            raise InputError(
                f"{path}: over the limit of {MAX_DOCUMENT_BYTES >> 30} GB when unpacked. Save it as CSV."
            )
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles, which do not affect the values.
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            yield book


def _cell_text(value: Any) -> str:
    if isinstance(value, timedelta):
        return repr(value.total_seconds())
    return "" if value is None else " ".join(str(value).splitlines())
