"""The slow parser of text tables, for blocks with comments, repeated headers, short rows or unusual numbers.

It skips lines that are clearly not data. A line that may be damaged data stops the reading, because skipping
it or guessing at it could silently lose or shift a position.
"""

import re
from collections import Counter

import numpy as np

from .csv_dialect import CsvDialect
from .csv_header import Row, is_comment, split_line, trimmed
from .csv_values import AmbiguousNumberError, is_number, is_text, parse_number, parse_time, why_unreadable
from .labels import labels_of
from .table import LABEL_KINDS, Batch, Kind, Kinds
from .text_encoding import decode

TOTALS = re.compile(rb"\b(grand total|totals?|sum|mean|average)\b:?", re.IGNORECASE)
# Any whole number of up to 18 digits fits in 64 bits, and so does one of 19 that begins below 9.
INT64 = re.compile(r"-?[0-8]?\d{1,18}", re.ASCII)


class BadLineError(Exception):
    """A line that cannot be read. ``line`` counts from 1 within its block."""

    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


def parse_block(block: bytes, dialect: CsvDialect, kinds: Kinds) -> tuple[Batch, bool]:
    """Return the columns, and whether the file's last line was cut short."""
    lines = list(map(decode, block.splitlines()))
    cells = [split_line(line, dialect.delimiter) for line in lines]
    totals = _words_of_totals(cells, dialect) if TOTALS.search(block) else set()
    ends_within_line = not block.endswith((b"\n", b"\r"))
    rows: dict[int, Row] = {}  # The keys are the numbers of the lines.
    cut_short = False
    for number, (line, row) in enumerate(zip(lines, cells, strict=True), 1):
        if is_comment(line) and (kinds.get(0) in LABEL_KINDS or _holds_text(0, dialect)):
            _refuse_marked_id(number, row, dialect)
        if not line.strip() or is_comment(line):
            continue
        if line.count('"') % 2 and f'{dialect.delimiter}"' in dialect.delimiter + line:
            raise BadLineError(number, "a quote is not closed on its line. Remove it, or the line break.")
        if _is_prose(row, dialect) or totals.intersection(row):
            _refuse_other_header(number, row, dialect)
        elif number == len(lines) and ends_within_line and len(row) < dialect.least_width:
            cut_short = True
        else:
            _check_width(number, row, dialect)
            rows[number] = row + [""] * (dialect.width - len(row))
    return {place: _parse_column(rows, place, kind, dialect) for place, kind in kinds.items()}, cut_short


def _holds_text(place: int, dialect: CsvDialect) -> bool:
    """Tell whether the first row of data has text in this column."""
    first_row = dialect.sample[0] if dialect.sample else []
    return place < len(first_row) and is_text(first_row[place])


def _words_of_totals(rows: list[Row], dialect: CsvDialect) -> set[str]:
    """Return the words, such as "Total" or "Mean", that mark a spreadsheet's summary among these rows.

    The same word can be an ordinary value, such as a fish called Sum. It is taken for one if it stands in the
    first row of data, or in several complete rows in a column of text.
    """
    words, as_value = set(), Counter[str]()
    for row in rows if dialect.sample else ():
        for place, cell in enumerate(row):
            if cell[:1].isalpha() and TOTALS.fullmatch(cell.encode()) and cell not in dialect.sample[0]:
                words.add(cell)
                as_value[cell] += _holds_text(place, dialect) and _fills_same_columns(row, dialect.sample[0])
    return {word for word in words if as_value[word] < 2}


def _fills_same_columns(row: Row, other: Row) -> bool:
    """Tell whether the row has something in every column in which the other has."""
    return all(cell for cell, other_cell in zip(row, other, strict=False) if other_cell)


def _is_prose(row: Row, dialect: CsvDialect) -> bool:
    """Tell whether this is a repeated header, text with no number, or a short remark."""
    if row in dialect.header.rows:
        return True
    if not any(map(is_number, row)):
        return any(map(is_text, row))
    # A remark such as "Frames lost, 12" has text where the rows of data begin with a number.
    is_short = len(trimmed(row)) <= 2 < dialect.least_width
    return is_short and is_text(row[0]) and is_number(dialect.sample[0][0])


def _refuse_marked_id(number: int, row: Row, dialect: CsvDialect) -> None:
    """With text in the first column, skipping "#3,0,1.5,2.5" as a comment could lose an individual."""
    looks_like_data = len(row) >= dialect.least_width and any(map(is_number, row[1:]))
    if looks_like_data and re.fullmatch(r"[#%/]+\w\S*", row[0]):
        raise BadLineError(
            number,
            f"{row[0][:40]!r} could be an id, another value or the start of a comment. Rename the value, or "
            "put a space after the mark of a comment.",
        )


def _refuse_other_header(number: int, row: Row, dialect: CsvDialect) -> None:
    """Files that were pasted together may differ in their columns, and a summary may follow the tracks."""
    names = [name.lower() for name in dialect.header.names]
    found = [cell.lower() for cell in trimmed(row)]
    shares_names = len(set(found) & set(names) - {""}) >= 2
    # Where spaces separate the cells, any sentence may happen to have a word for each column.
    names_every_column = dialect.delimiter != " " and len(set(filter(is_text, found))) == len(names)
    is_header = row not in dialect.header.rows and (shares_names or names_every_column)
    if is_header and found != names[-len(found) :]:
        raise BadLineError(
            number, "a second header has other columns than the first. Save each part in its own file."
        )


def _check_width(number: int, row: Row, dialect: CsvDialect) -> None:
    """Empty cells at the end may be left off, but a row that lost or gained a cell has shifted."""
    expected = len(dialect.header.names)
    if len(trimmed(row)) > expected or (len(row) < dialect.least_width and any(row)):
        raise BadLineError(
            number,
            f"{len(row)} cells stand here, but the other rows have {expected}. Correct or remove this line.",
        )


def _parse_column(rows: dict[int, Row], place: int, kind: Kind, dialect: CsvDialect) -> object:
    cells = [row[place] for row in rows.values()]
    if kind in LABEL_KINDS:
        return labels_of(cells, names=kind == "name")
    if kind == "whole" and all(map(INT64.fullmatch, cells)):  # Floats would round the largest of these.
        return np.array([*map(int, cells)], np.int64)
    parse = parse_time if kind == "time" else parse_number
    values = np.empty(len(rows))
    name = dialect.header.names[place]
    for index, (number, row) in enumerate(rows.items()):
        try:
            values[index] = parse(row[place], dialect.style)
        except AmbiguousNumberError as error:
            raise BadLineError(number, str(error)) from None
        except (ValueError, OverflowError):
            why = why_unreadable(row[place], is_time=kind == "time")
            raise BadLineError(number, f"{row[place][:40]!r} in column {name!r} {why}") from None
    return values
