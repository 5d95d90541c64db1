"""Work out the dialect of a text table from its first lines: the delimiter, the decimal mark and the header.

Titles, comments and settings may stand above the data. So the last of those first lines are taken as typical
rows, and the data begin at the first line that looks like them.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from fishdata.errors import InputError
from fishdata.readers.column_names import is_x_name

from .csv_header import Row, find_header, is_comment, names_over_pairs, split_line, trimmed
from .csv_values import AmbiguousNumberError, NumberStyle, could_be_grouped, is_number, is_text
from .limits import MAX_COLUMNS
from .table import Header

# A sample of this size is enough to meet a decimal mark, and is quick to split in Python.
_SAMPLE_CELLS, _LEAST_SAMPLE_ROWS = 4000, 6
# The typical rows are chosen among the last lines that were read. Of very long lines, fewer are taken.
_LAST_LINES_SEARCHED, _TYPICAL_CHARACTERS = 2000, 20_000
_LEAST_TYPICAL_ROWS, _MOST_TYPICAL_ROWS = 4, 60
_LEAST_NUMBERS = 2  # A row of data has at least an x and a y.
_MOST_TEXT_SHARE = 0.25  # A column counts as numeric even if this share of its cells is bad.
_MOST_NUMERIC_ROWS_ABOVE_NAMES = 3  # If there were more, the names would be a header in mid-table.
# A row of data may happen to read 0, 1, 2, but will hardly count further than this.
_LONGEST_CHANCE_COUNT = 5
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class CsvDialect:
    """How a text table is laid out.

    Attributes
    ----------
    delimiter
        The mark between cells. A space stands for any run of spaces and tabs.
    first_line
        The line at which the data begin, counted from 0.
    width
        The number of cells in a row of data, with any empty ones that trailing delimiters make.
    least_width
        A row may leave off empty cells at its end, but one with fewer cells than this has lost a value.
    sample
        The first rows of data.
    """

    delimiter: str
    style: NumberStyle
    header: Header
    first_line: int
    width: int
    least_width: int
    sample: list[Row]


def find_dialect(where: str, lines: Sequence[str], decimal: str | None) -> CsvDialect:
    """``lines`` are the first lines of the file, and ``decimal`` is the decimal mark if the user gave it."""
    content = {number: line for number, line in enumerate(lines) if line.strip() and not is_comment(line)}
    if not content:
        raise InputError(f"{where}: the file is empty, or holds only comments. Export the tracks again.")
    last_lines = _last_lines(list(content.values()))
    delimiter = _find_delimiter(last_lines)
    last_rows = (split_line(line, delimiter) for line in last_lines)
    typical = [row for row in last_rows if _count_numbers(row) >= _LEAST_NUMBERS]
    if max(map(len, typical), default=0) > MAX_COLUMNS:
        raise InputError(
            f"{where}: over the limit of {MAX_COLUMNS:,} columns. Save it with a row per position."
        )
    first_index = _find_first_data_line(list(content.values()), delimiter, typical)
    first_line = [*content, len(lines)][first_index]
    sample_rows = max(_LEAST_SAMPLE_ROWS, _SAMPLE_CELLS // _usual_width(typical))
    rows = (split_line(line, delimiter) for line in islice(content.values(), first_index, None))
    sample = [row for row in islice(rows, sample_rows) if any(map(is_number, row))]

    # A header that consists of numbers looks like data, and so is the first row of the sample.
    if _numbers_the_columns(sample):
        names = trimmed(sample.pop(0))
        header = Header.unnamed(len(names)) if is_number(names[0]) else Header(names)
        first_line += 1
    else:
        header = find_header(where, lines[:first_line], delimiter, sample or typical)
        if _is_second_level(header, sample):
            levels = zip(header.names[1:], sample.pop(0)[1:], strict=True)
            header.names = ["", *map(" ".join, levels)]
            first_line += 1

    widths = sorted(min(len(row), len(header.names)) for row in sample) or [0]
    # The very shortest row may be a damaged one. Spaces cannot mark an empty cell, so none may be left off.
    least_width = widths[len(widths) // 2 if delimiter == " " else min(1, len(widths) - 1)]
    style = NumberStyle(decimal, grouped=True) if decimal else _find_style(where, sample)
    width = max(_usual_width(sample), len(header.names))
    return CsvDialect(delimiter, style, header, first_line, width, least_width, sample)


def _last_lines(lines: Sequence[str]) -> Sequence[str]:
    """Return enough of the last lines with a digit to judge by. They are the least likely to be titles."""
    lines = list(filter(_DIGIT.search, lines[-_LAST_LINES_SEARCHED:])) or lines
    count = _TYPICAL_CHARACTERS // len(lines[-1])
    return lines[-max(_LEAST_TYPICAL_ROWS, min(_MOST_TYPICAL_ROWS, count)) :]


def _count_numbers(row: Sequence[str]) -> int:
    return sum(map(is_number, row))


def _count_texts(row: Sequence[str]) -> int:
    return sum(map(is_text, row))


def _usual_width(rows: Sequence[Row]) -> int:
    return Counter(map(len, rows)).most_common(1)[0][0] if rows else 1


def _find_delimiter(lines: Sequence[str]) -> str:
    """Of the marks that split at least half of the lines, choose the one that leaves the least text."""
    cells, scores = {}, {}
    for delimiter in "\t;,| ":
        rows = [split_line(line, delimiter) for line in lines]
        cells[delimiter] = [cell for row in rows for cell in row]
        if 2 * sum(len(row) > 1 for row in rows) >= len(rows):
            scores[delimiter] = 1 - _count_texts(cells[delimiter]) / len(cells[delimiter])
    space_score = scores.pop(" ", 0)
    best = max(scores, key=scores.__getitem__, default=" ")
    # Spaces also occur inside names. They win only if the best other mark leaves several numbers in one cell.
    run_together = sum(is_text(cell) and _count_numbers(cell.split()) > 1 for cell in cells[best])
    return " " if 2 * run_together >= len(lines) and space_score > scores.get(best, 0) else best


def _find_first_data_line(lines: Sequence[str], delimiter: str, typical: list[Row]) -> int:
    """Return the index of the first line that looks like the typical rows, or else ``len(lines)``."""
    if not typical:
        return len(lines)
    width = _usual_width(typical)
    usual = [row for row in typical if len(row) == width]
    numeric = [
        place
        for place, column in enumerate(zip(*usual, strict=True))
        if _count_texts(column) <= _MOST_TEXT_SHARE * len(usual)
    ]

    def numeric_cells(line: str) -> Row:
        row = split_line(line, delimiter)
        return [row[place] for place in numeric if place < len(row)]

    def count_cells(line: str) -> tuple[int, int, bool]:
        """Count the numbers and the texts in the numeric columns. Tell too if the line has most of those."""
        cells = numeric_cells(line)
        return _count_numbers(cells), _count_texts(cells), 2 * len(cells) > len(numeric)

    def is_data(line: str) -> bool:
        numbers, texts, is_long_enough = count_cells(line)
        return is_long_enough and numbers >= _LEAST_NUMBERS and numbers > 2 * texts

    def is_sparse_data(line: str) -> bool:
        numbers, texts, is_long_enough = count_cells(line)
        return is_long_enough and (not texts or numbers > texts)

    def names_columns(line: str) -> bool:
        cells = numeric_cells(line)
        filled_width = max(len(trimmed(row)) for row in usual)
        names = names_over_pairs(split_line(line, delimiter), filled_width) or cells
        return not _count_numbers(cells) and any(map(is_x_name, names))

    def first_data(start: int) -> int:
        return next((index for index in range(start, len(lines)) if is_data(lines[index])), len(lines))

    first = first_data(0)
    # Numbers may also stand above the names, such as the size of the tank, or ids over pairs of x and y.
    top_lines = lines[: first + _MOST_NUMERIC_ROWS_ABOVE_NAMES + 1]
    names_index = next((index for index, line in enumerate(top_lines) if names_columns(line)), -1)
    if names_index > first:
        first = first_data(names_index)
    # A row in which nobody was seen, or which has a bad cell, may lie above the first full one.
    while 0 < first < len(lines) and is_sparse_data(lines[first - 1]):
        first -= 1
    return first


def _numbers_the_columns(sample: Sequence[Row]) -> bool:
    """Tell whether the first row is a header such as ``0,1,2,3`` or ``frame,1,2,3``."""
    if len(sample) < 2:
        return False
    first, second = sample[:2]
    has_title = not is_number(first[0]) and is_number(second[0])
    names = trimmed(first[1:] if has_title else first)
    counts = ([str(start + place) for place in range(len(names))] for start in (0, 1))
    if len(names) < 3 or names not in counts:
        return False
    return has_title or len(names) > _LONGEST_CHANCE_COUNT or not any(map(str.isdigit, second))


def _is_second_level(header: Header, sample: Sequence[Row]) -> bool:
    """Tell whether the first row belongs to the header. pandas writes ``,x,x,y,y`` over ``id,0,1,0,1``."""
    has_repeats = len(set(header.names)) < len(header.names) and not header.names[0]
    if not has_repeats or len(sample) < 2 or len(sample[0]) != len(header.names):
        return False
    title, *ids = sample[0]
    return is_number(sample[1][0]) and not is_number(title) and all(map(str.isdecimal, ids))


def _refuse_possible_thousands(where: str, sample: Sequence[Row]) -> None:
    """In a column that holds 950, 998 and 1.003, the point is more likely to separate thousands."""
    for column in zip(*sample, strict=False):
        hundreds = {cell for cell in column if re.fullmatch(r"[1-9]\d\d", cell)}
        thousands = [cell for cell in column if re.fullmatch(r"[1-9]\.\d{3}", cell)]
        if thousands and len(hundreds) > 1:  # A single such value may be a placeholder, such as 999.
            raise InputError(f"{where}: {AmbiguousNumberError(thousands[0])}")


def _find_style(where: str, sample: Sequence[Row]) -> NumberStyle:
    """Find the decimal mark. A number such as 1,234 does not show it, whereas 1,5 or 1.234,5 does."""
    cells = [cell for row in sample for cell in row]
    with_comma = [cell for cell in cells if "," in cell and is_number(cell)]
    with_point = (cell for cell in cells if "." in cell and is_number(cell))
    if not with_comma:
        if not all(map(could_be_grouped, with_point)):  # This is usual, and the first few cells show it.
            return NumberStyle(".")
        _refuse_possible_thousands(where, sample)
        return NumberStyle()
    for cell in with_comma:
        if "." in cell:  # Of two marks in one number, the last is the decimal mark.
            return NumberStyle(max(",.", key=cell.rfind), grouped=True)
    marked = {",": with_comma, ".": list(with_point)}
    if certain := [mark for mark in marked if not all(map(could_be_grouped, marked[mark]))]:
        return NumberStyle(max(certain, key=lambda mark: len(marked[mark])))
    # Positions of a hundred thousand are unlikely, so 123,456 has a decimal comma.
    if not marked["."] and any(len(cell.lstrip("+-")) == len("123,456") for cell in with_comma):
        return NumberStyle(",")
    raise InputError(f"{where}: {AmbiguousNumberError(with_comma[0])}")
