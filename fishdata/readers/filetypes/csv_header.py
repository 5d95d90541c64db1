"""Find the names and units of a text table's columns, among the lines that stand above its data.

The best sign of the row of names is that one of its cells names an x coordinate. The width of a table is the
number of cells in a row of its data.
"""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from fishdata.errors import InputError
from fishdata.readers.column_names import is_unit, is_x_name

from .csv_values import is_missing, is_number
from .table import Header

Row = list[str]
# A spreadsheet's errors, such as #N/A, begin as comments do, but are missing values.
_COMMENT = re.compile(r"""\s*"?(#(?!N/A|NV\b|NUM!|VALUE!|DIV/0!)|%|//)+\s*""")


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def split_line(line: str, delimiter: str) -> Row:
    """Return the cells of a line, without spaces around them.

    A space as the delimiter stands for any run of spaces and tabs.
    """
    if delimiter == " ":
        line = re.sub(r"[ \t]+", " ", line.strip())
    cells = line.split(delimiter)
    if '"' in line:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def trimmed(row: Row) -> Row:
    """Return the row without the empty cells that trailing delimiters make."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def find_header(where: str, lines: Sequence[str], delimiter: str, sample: Sequence[Row]) -> Header:
    """Return the header in ``lines``, which stand above rows like those of ``sample``."""
    widths = sorted(len(trimmed(row)) for row in sample)
    width = widths[len(widths) // 2] if widths else 0
    lines = [line for line in lines if line.strip()]
    rows = [split_line(line, delimiter) for line in lines if not is_comment(line)]
    names = (
        _row_that_names_x(rows, width)
        or _names_in_comments(lines, delimiter, width)
        or _last_full_row(rows, width)
        or (names_over_pairs(rows[-1], width) if rows else None)
    )
    if names:
        below = rows[rows.index(names) + 1 :] if names in rows else []
        units = next(filter(_is_units, below), [])
        header = Header(_fit_to_data(where, names[: max(width, len(trimmed(names)))], sample, width))
        header.units = {place: cell.strip("()[] ") for place, cell in enumerate(units) if is_unit(cell)}
    else:
        # One empty cell at the end of every row comes from a trailing delimiter. A pair of them may be the
        # x and y of an animal that has not been seen yet.
        filled = widths[-1] if widths else 0
        empty = max(0, min(map(len, sample), default=0) - filled)
        header = Header.unnamed(filled + empty - empty % 2)
    header.rows, header.lines = rows, lines
    return header


def _row_that_names_x(rows: Sequence[Row], width: int) -> Row | None:
    """Prefer the first full row that names an x, since TrackMate repeats its names in other words below."""
    candidates = [row for row in rows if 2 * len(trimmed(row)) > width and any(map(is_x_name, row))]
    return next((row for row in candidates if _is_full(row, width)), candidates[-1] if candidates else None)


def _is_full(row: Row, width: int) -> bool:
    """Tell whether the row fills every column. One may be empty, as that above the index of pandas is."""
    return sum(map(bool, row)) >= max(2, width - 1)


def _last_full_row(rows: Sequence[Row], width: int) -> Row | None:
    return next((row for row in reversed(rows) if _is_full(row, width) and not _is_units(row)), None)


def names_over_pairs(row: Row, width: int) -> Row | None:
    """Complete a row such as ``Frame,Anna,,Ben,`` to ``Frame,Anna x,Anna y,Ben x,Ben y``, or return None.

    A spreadsheet saves a name that is merged over the two or three coordinates of an animal in this way.
    """
    row = [*row, *[""] * width][:width]
    blanks = [place for place in range(1, len(row)) if not row[place]]
    starts = [place - 1 for place in blanks if row[place - 1]]
    axes = "xyz"[: 1 + len(blanks) // max(1, len(starts))]
    if len(starts) < 2 or any(is_missing(row[start]) for start in starts):
        return None
    if blanks != [start + offset for start in starts for offset in range(1, len(axes))]:
        return None  # The names do not all have the same number of blanks after them.
    for start in starts:
        row[start : start + len(axes)] = [f"{row[start]} {axis}" for axis in axes]
    return row


def _is_units(row: Row) -> bool:
    """Tell whether most filled cells are units, stand in brackets, or are a dash."""
    filled = [cell for cell in row if cell]
    return 2 * sum(is_unit(cell) or cell[0] in "([-" for cell in filled) > len(filled)


def _names_in_comments(lines: Sequence[str], delimiter: str, width: int) -> Row | None:
    """Find names in a comment such as ``# id frame x/m y/m``, which may have its own delimiter."""
    for line in reversed(lines):
        if comment := _COMMENT.match(line):
            text = re.sub(r"^(columns|fields)\s*:\s*", "", line[comment.end() :], flags=re.IGNORECASE)
            # The whole line is tried too, because # may itself be the name of the first column.
            for separator, candidate in product((delimiter, ",", " "), (text, line)):
                names = trimmed(split_line(candidate, separator))
                if len(names) == width and any(map(is_x_name, names)):
                    return names
    return None


def _fit_to_data(where: str, names: Row, sample: Sequence[Row], width: int) -> Row:
    """Return a name for every column of the data, or refuse a header that has too few."""
    if len(names) >= width:
        return names
    if len(names) == width - 1 and _has_row_names(sample):
        return ["", *names]
    raise InputError(
        f"{where}: the header names {len(names)} columns, but the rows have {width}. If commas are both the "
        "separator and the decimal mark, export with semicolons. Otherwise, give every column a name."
    )


def _has_row_names(sample: Sequence[Row]) -> bool:
    """Tell whether the first column holds R's row names, above which R writes no name."""
    first = [row[0] for row in sample]
    return len(set(first)) == len(first) and (first[0] == "1" or not is_number(first[0]))
