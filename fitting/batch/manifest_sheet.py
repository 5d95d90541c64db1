"""Find the cells of a manifest, however a person or a spreadsheet saved them.

A manifest may be a workbook or a text file, in any usual encoding and with any usual separator. It may have
title rows above its header, and comment rows that start with #. The header is the row that names a column
of paths. This module only finds the cells; `manifest` says what they mean.
"""

import csv
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from fishdata.errors import InputError
from fishdata.readers.filetypes.excel import sheet_as_text, sheet_names
from fishdata.readers.filetypes.text_encoding import Text, decode

_MOST_MEGABYTES = 16  # That is over 100,000 rows. A larger file is surely tracks, given by mistake.
_MOST_TITLE_LINES = 50  # The header is looked for in this many lines.
_LONGEST_HEADER = 10_000  # A binary file can have one huge line, of which only this much is split.
_DELIMITERS = ",;\t| "  # They stand in order of preference.
_PATH_HEADERS = ("path", "file_path", "filepath", "file", "file_name", "filename")
_COMMENT = re.compile(r"#(?!\d)")  # A cell such as "#3" is the number of a tank or a trial.


@dataclass(frozen=True)
class Sheet:
    """The cells of a manifest as text. Rows are stored by their line number, and cells by their header."""

    where: str  # Messages call the manifest by this name.
    columns: tuple[str, ...]  # The headers are as written, except that the paths are always under "path".
    rows: dict[int, dict[str, str]]
    delimiter: str
    commented_rows: dict[int, dict[str, str]] = field(default_factory=dict)

    @property
    def comma_is_decimal(self) -> bool:
        """Spreadsheets separate cells with semicolons in the countries that write 2,5 for 2.5."""
        return self.delimiter == ";"

    def cells(self, header: str) -> list[str]:
        return [row[header] for row in self.rows.values()]


def column_key(header: str) -> str:
    """A header without its letter case and punctuation: ``--Body length`` gives ``body_length``."""
    return re.sub(r"[\s_-]+", "_", header.strip().lstrip("#").casefold()).strip("_")


def read_sheet(path: Path) -> Sheet:
    """A text table, or the first sheet of a workbook that has a ``path`` column."""
    most_bytes = _MOST_MEGABYTES * 2**20
    try:
        if zipfile.is_zipfile(path) and path.suffix.lower() != ".npz":
            texts = [sheet_as_text(path, name) for name in sheet_names(path)]
        else:
            texts = [Text(str(path), path).head(most_bytes + 1)]
    except InputError:
        raise
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
        cause = getattr(error, "strerror", None) or "it cannot be read as a table"
        raise InputError(f"{path}: {cause}. Give a manifest saved as CSV or .xlsx.") from error
    content = next((text for text in texts if _find_header(_lines(_decoded(text)))), texts[0])
    # Parsing comes first, since "no path column" is the better message for a large file of tracks.
    sheet = parse_sheet(str(path), _decoded(content))
    if len(content) > most_bytes:
        raise InputError(f"{path}: over the limit of {_MOST_MEGABYTES} MB for a manifest. Split the study.")
    return sheet


def parse_sheet(where: str, text: str) -> Sheet:
    """The cells of a text table. Empty rows, and repeats of the header, are dropped."""
    lines = _lines(text)
    found = _find_header(lines)
    if found is None:
        cause = "no row names a `path` column" if text.strip() else "the file is empty"
        raise InputError(
            f"{where}: {cause}. A manifest has a header such as path,group and a row per recording. "
            "To fit a single file of tracks, leave out `batch`."
        )
    start, delimiter = found
    (_, header), *body = _split(where, lines, start, delimiter)
    columns = _name_columns(where, header)
    rows, commented_rows = {}, {}
    for line, cells in body:
        if not any(cells) or _keys(cells) == _keys(header):
            continue
        row = {column: cell for column, cell in zip_longest(columns, cells, fillvalue="") if column}
        if _COMMENT.match(cells[0]):
            commented_rows[line] = row
        elif any(cells[len(_keys(header)) :]):
            raise InputError(
                f"{where}, line {line}: there are more cells than the header names. Name every column, and "
                f"put a cell that contains {delimiter!r} in double quotes."
            )
        else:
            rows[line] = row
    return Sheet(where, tuple(filter(None, columns)), rows, delimiter, commented_rows)


def _decoded(content: bytes) -> str:
    """Decode line by line, so that a row pasted from another code page cannot garble the others."""
    return "".join(map(decode, content.splitlines(keepends=True)))


def _lines(text: str) -> list[str]:
    """Split at any system's line ending, and drop the Ctrl-Z with which old DOS programs end a file."""
    return list(io.StringIO(text.rstrip("\x1a"), newline=None))


def _keys(cells: list[str]) -> list[str]:
    """The `column_key` of each cell, without the empty cells at the end of the row."""
    keys = [column_key(cell) for cell in cells]
    while keys and not keys[-1]:
        keys.pop()
    return keys


def _find_header(lines: list[str]) -> tuple[int, str] | None:
    """The index of the first line that names a column of paths, and the separator of its cells.

    A title or a comment can hold the word "path" too. So a line counts only as a last resort if it starts
    with #, or if nothing but spaces separates its words.
    """
    candidates = []
    for number, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for preference, delimiter in enumerate(_DELIMITERS):
            keys = _keys([cell.strip().strip("\"'") for cell in line[:_LONGEST_HEADER].split(delimiter)])
            if "path" in keys or (delimiter != " " and set(keys) & set(_PATH_HEADERS)):
                doubts = (delimiter == " ", line.startswith("#"), "path" not in keys)
                candidates.append((doubts, number, preference, delimiter))
    if not candidates:
        return None
    _, number, _, delimiter = min(candidates)
    return number, delimiter


def _split(where: str, lines: list[str], start: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the cells of each row, from the header on."""
    table = [line.lstrip(" ") for line in lines[start:]]
    table[0] = re.sub(r"^# *(?=\w)", "", table[0])  # NumPy and others write the header as a comment.
    reader = csv.reader(table, delimiter=delimiter, skipinitialspace=True)
    line = start + 1
    try:
        for cells in reader:
            # A quote that is never closed takes the following rows with it.
            swallowed_a_line = cells and cells[-1].endswith("\n")
            if swallowed_a_line and "".join(table[line - start - 1 :]).count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            yield line, [cell.strip() for cell in cells]
            line = start + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{where}, line {line}: {error}. Mend that line, or save the table again."
        ) from error


def _name_columns(where: str, header: list[str]) -> list[str]:
    """The name of each column. The one with the paths is called "path", and a nameless one is ""."""
    keys = [column_key(name) for name in header]
    if repeated := next((key for key in keys if key and keys.count(key) > 1), None):
        raise InputError(f"{where}: two columns are named {repeated!r}. Rename or remove one.")
    path_key = next((key for key in _PATH_HEADERS if key in keys), None)
    if path_key is None:
        raise InputError(f"{where}: the header's quotation marks hide its `path` column. Remove them.")
    names = [name if key else "" for name, key in zip(header, keys, strict=True)]
    names[keys.index(path_key)] = "path"
    return names
