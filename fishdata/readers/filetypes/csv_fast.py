"""Read text tables quickly, with Arrow's CSV parser on several threads.

The text is cut into blocks of whole lines. Arrow is strict, so a block that it refuses, or that it might
misread, goes to the slow parser in `csv_tolerant`. Both give the same values for a block that both accept.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from fishdata.compute.threads import map_in_order
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.progress import Progress

from .csv_dialect import find_dialect
from .csv_tolerant import INT64, TOTALS, BadLineError, parse_block
from .csv_values import MISSING
from .limits import MAX_LINE_BYTES, MAX_PREAMBLE_LINES
from .parquet import convert_arrow
from .table import LABEL_KINDS, Batch, Kind, Kinds, Table
from .text_encoding import BLOCK_BYTES, Text, decode

# The dialect is judged by this many lines of numbers. Fewer will do if they already fill a block.
_SAMPLE_LINES, _LEAST_SAMPLE_LINES = 1000, 12
_MAX_PREAMBLE_BYTES = 4 * MAX_LINE_BYTES
_FEWEST_BLOCKS_FOR_PROGRESS = 4  # A smaller file is read before a bar could be seen.
_TOTALS_SEARCHED_BYTES = 4096  # A row of totals stands at the end of a table.
_NULLS = sorted({form for word in MISSING for form in (word, word.upper())} | {"NaN", "None"})
_COMMENT_LINE = re.compile(rb'\n[ \t"]*(#|%|//)')
# This matches a line with at least two numbers that are not parts of words, as the 1 in "fish1" is.
_TWO_NUMBERS = re.compile(rb"^(?>.*?(?<![\w.])\d){2}")
_PLAIN_INTEGER = re.compile(r"-?(0|[1-9]\d{0,17})", re.ASCII)
_ARROW_TEXT = pa.dictionary(pa.int32(), pa.string())


class TextTable(Table):
    """A table in CSV or any similar text."""

    def __init__(self, text: Text, decimal: str | None, progress: Progress) -> None:
        self._text, self._progress = text, progress
        lines = _first_lines(text)
        self.dialect = find_dialect(text.where, [decode(line).rstrip("\r\n") for line in lines], decimal)
        self._header_lines = lines[: self.dialect.first_line]
        super().__init__(text.where, self.dialect.header)
        for place, cell in enumerate(self.dialect.sample[0] if self.dialect.sample else ()):
            if ":" in cell:  # Clock readings are parsed to seconds.
                self.header.units[place] = "s"

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        types = {str(place): self._arrow_type(place, kind) for place, kind in kinds.items()}
        parse, blocks = partial(self._parse, kinds, types), self._data_blocks()
        blocks_done = 0
        try:
            # The first block is parsed without threads, because many callers want no more than that.
            for batch in chain(map(parse, islice(blocks, 1)), map_in_order(parse, blocks)):
                yield batch
                blocks_done += 1
        except BadLineError as error:
            # Lines are counted only now, which spares every good file a pass over its bytes.
            earlier = sum(len(block.splitlines()) for block in islice(self._data_blocks(), blocks_done))
            raise InputError(
                f"{self.where}, line {self.dialect.first_line + earlier + error.line}: {error}"
            ) from None

    def _data_blocks(self) -> Iterator[bytes]:
        """Yield the blocks of text that follow the header."""
        total = self._text.stored_bytes

        def report(position: int) -> None:
            if total > _FEWEST_BLOCKS_FOR_PROGRESS * BLOCK_BYTES:
                self._progress(f"Reading {Path(self.where).name}", position, total)

        to_skip = sum(map(len, self._header_lines))
        for block in self._text.blocks(report):
            if to_skip < len(block):
                yield block[to_skip:]
            to_skip = max(0, to_skip - len(block))

    def _arrow_type(self, place: int, kind: Kind) -> Any:
        """Frames and labels are parsed as integers, which is fastest, if the sample holds nothing else."""
        if kind in ("number", "time"):
            return pa.float64()
        integer, other_type = (INT64, pa.float64()) if kind == "whole" else (_PLAIN_INTEGER, _ARROW_TEXT)
        cells = {row[place] for row in self.dialect.sample if place < len(row) and row[place]}
        return pa.int64() if all(map(integer.fullmatch, cells)) else other_type

    def _parse(self, kinds: Kinds, types: dict[str, Any], block: bytes) -> Batch:
        if self.dialect.delimiter == " ":
            block = _single_spaced(block)
        labels = [str(place) for place, kind in kinds.items() if kind in LABEL_KINDS]
        has_integer_labels = any(types[name] == pa.int64() for name in labels)
        if has_integer_labels and _has_leading_zero(block, self.dialect.delimiter):
            types = types | dict.fromkeys(labels, _ARROW_TEXT)
        for candidate in self._blocks_for_arrow(block):
            with suppress(pa.ArrowInvalid):
                table = self._parse_with_arrow(candidate, types)
                return {place: convert_arrow(table[str(place)], kinds[place], self.where) for place in kinds}
        batch, is_cut_short = parse_block(block, self.dialect, kinds)
        if is_cut_short and not self.notices:
            message = (
                f"The last line of {self.where} is cut short and was left out. The file may be incomplete."
            )
            self.notices.append(Notice("truncated-file", message))
        return batch

    def _blocks_for_arrow(self, block: bytes) -> Iterator[bytes]:
        """Yield the block if Arrow may try it, and then the same block without repeats of the header."""
        if not _could_mislead_arrow(block) and not self._ends_in_totals(block):
            yield block
            header = b"\n" + b"".join(self._header_lines[-1:]).rstrip(b"\n") + b"\n"
            if header in block:
                yield block.replace(header, b"\n")

    def _ends_in_totals(self, block: bytes) -> bool:
        """Arrow would take a spreadsheet's row of totals for an individual that is called "Total"."""
        found = TOTALS.search(block, max(0, len(block) - _TOTALS_SEARCHED_BYTES))
        first_row = " ".join(chain(*self.dialect.sample[:1]))
        # If the word stands in the first row too, it is an ordinary value.
        return found is not None and found[0].decode() not in first_row

    def _parse_with_arrow(self, block: bytes, types: dict[str, Any]) -> Any:
        dialect = self.dialect
        # Trailing delimiters make columns beyond the names. A value in one means that its row has shifted.
        must_be_empty = {str(place): pa.null() for place in range(len(self.header.names), dialect.width)}
        types = types | must_be_empty
        return csv.read_csv(
            pa.py_buffer(block),
            csv.ReadOptions(
                column_names=list(map(str, range(dialect.width))),
                use_threads=False,
                block_size=len(block) + 1,
            ),
            csv.ParseOptions(delimiter=dialect.delimiter),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=_NULLS,
                decimal_point=dialect.style.decimal or ".",
            ),
        )


def _first_lines(text: Text) -> list[bytes]:
    """Return enough lines to include some rows of numbers, however many other lines come first."""
    lines: list[bytes] = []
    numeric_lines = size = 0
    for block in text.blocks():
        for line in block.splitlines(keepends=True):
            lines.append(line)
            numeric_lines += bool(_TWO_NUMBERS.search(line)) and not line.startswith(b"#")
            if numeric_lines == _SAMPLE_LINES:
                return lines
            if len(lines) - numeric_lines > MAX_PREAMBLE_LINES or size > _MAX_PREAMBLE_BYTES:
                raise InputError(
                    f"{text.where}: no rows of numbers were found near the start. Remove the lines above "
                    "them, or give the tracker's export."
                )
        if numeric_lines >= _LEAST_SAMPLE_LINES:
            break
        size += len(block)
    return lines


def _could_mislead_arrow(block: bytes) -> bool:
    """Tell whether Arrow might take a comment for data, or swallow rows after a stray quote."""
    # Searching for a single byte is many times faster than searching for the pattern.
    has_mark = b"#" in block or b"%" in block or (b"/" in block and b"//" in block)
    if has_mark and _COMMENT_LINE.search(b"\n" + block.replace(b"\r", b"\n")):
        return True
    return b'"' in block and block.count(b'"') % 2 == 1


def _has_leading_zero(block: bytes, delimiter: str) -> bool:
    """Tell whether a cell starts as 02 or 0x10 do. Arrow would read these ids as the numbers 2 and 16.

    A regular expression that starts at every 0 would take several times as long as parsing the block.
    """
    text = np.frombuffer(block, np.uint8)
    before, first, second = text[:-2], text[1:-1], text[2:]
    starts_with_zero = before == ord(delimiter)
    starts_with_zero |= before <= ord('"')  # A cell also starts after a line break, a space or a quote.
    starts_with_zero &= first == ord("0")
    if np.isin(second[starts_with_zero], list(b"0123456789xX")).any() or re.match(rb"0[\dxX]", block):
        return True
    # The same goes for -02, unless that is an exponent.
    return b"-" in block and re.search(rb"-0\d(?<![eE]-0\d)", block) is not None


def _single_spaced(block: bytes) -> bytes:
    """Leave exactly one space between the cells, as Arrow needs."""
    extra_spaces = (b"\t", b"  ", b"\n ", b" \n", b" \r", b"\r ")
    if not block.startswith(b" ") and not any(spaces in block for spaces in extra_spaces):
        return block
    ending = b"\n" if block.endswith((b"\n", b"\r")) else b""
    return b"\n".join(b" ".join(line.split()) for line in block.splitlines()) + ending
