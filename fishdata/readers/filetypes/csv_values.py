"""Parse the text of one cell as a number, a time or a label.

A number is called grouped if marks separate its thousands, as in 1,234.5 or 1.234,5 or 1'234.
"""

import math
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache

# Trackers, statistics programs and spreadsheets write these for a missing value, in any letter case.
MISSING = frozenset(
    {"", "-", "--", ".", "?", "na", "n/a", "<na>", "nan", "-nan", "-nan(ind)", "nat", "null", "none", "ø"}
    | {"#n/a", "#nv", "#num!", "#value!", "#div/0!", "–", "—", "missing", "\\n"}
)
_INFINITE = re.compile(r"[+-]?(inf|infinity|∞)", re.IGNORECASE)
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
# The groups of this pattern are the mark between thousands, further thousands, and the decimals.
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ \xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", re.ASCII)
# A label with a leading zero, such as 02, is not a whole number: it differs from 2.
_WHOLE = re.compile(r"([+-]?(0|[1-9]\d{0,17}))([.,]0*)?", re.ASCII)
_SCIENTIFIC = re.compile(r"[+-]?\d([.,]\d+)?[eE]\+\d\d", re.ASCII)  # numpy.savetxt writes ids in this way.
_CLOCK = re.compile(r"(?:(\d+) days? )?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d)[-/.](\d\d)[ T]([\d:.,]+)(?: ?(?:UTC|GMT))?", re.ASCII)
_TIME_OR_DATE = re.compile(r"\d:\d\d|\d[-/.]\w+[-/.]\d\d", re.ASCII)


@dataclass(frozen=True)
class NumberStyle:
    """How a file writes numbers. It matters only for cells such as 1,234, which can be read two ways."""

    decimal: str | None = None  # This is None if the file has given no sign of its decimal mark.
    grouped: bool = False  # This tells whether the other mark is known to separate thousands.


class AmbiguousNumberError(ValueError):
    def __init__(self, cell: str) -> None:
        super().__init__(
            f"the mark in {cell!r} could be a decimal mark or separate thousands. "
            "Name the decimal mark with --decimal ',' or --decimal '.'."
        )


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or bool(_INFINITE.fullmatch(cell))


@lru_cache(4096)  # Finding the dialect asks about the same cells several times.
def is_number(cell: str) -> bool:
    cell = cell.replace("−", "-")
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_text(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def could_be_grouped(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(cell))


def parse_number(cell: str, style: NumberStyle) -> float:
    """Return the nearest float, or NaN for a missing value. Raise ValueError for anything else."""
    cell = cell.replace("−", "-")
    if grouped := _GROUPED.fullmatch(cell):
        mark, _, decimals = grouped.groups()
        separates_thousands = decimals or mark not in ".," or (style.grouped and mark != style.decimal)
        if separates_thousands:
            return float(cell.replace(mark, "").replace(",", "."))
        if mark != (style.decimal or "."):
            raise AmbiguousNumberError(cell)
    if _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_missing(cell):
        return math.nan
    raise ValueError(cell)


def parse_time(cell: str, style: NumberStyle) -> float:
    """Return a number as it is, and a clock reading (01:02:03.4) or an ISO date and time in seconds."""
    if ":" not in cell:
        return parse_number(cell, style)
    if clock := _CLOCK.fullmatch(cell):
        days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in clock.groups("0"))
        return ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    moment = datetime.fromisoformat(_YEAR_FIRST.sub(r"\1-\2-\3 \4", cell))
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def why_unreadable(cell: str, *, is_time: bool) -> str:
    """Complete a message that begins with a cell that could not be parsed, with the cause and the remedy."""
    if is_time and _TIME_OR_DATE.search(cell):
        return (
            "is a date or time in a form that fit-gamma does not read. Save the times year first and with a "
            "24-hour clock, as in 2024-03-31 14:05:09.25, or as seconds."
        )
    return (
        "is not a number. Correct it, leave the cell empty if it is missing, or choose another column with "
        "--columns."
    )


def parse_label(cell: str) -> int | str:
    """Return a whole number as an integer, however it is written, and other labels as text.

    A missing label is empty text.
    """
    cell = cell.strip()
    if whole := _WHOLE.fullmatch(cell):
        return int(whole[1])
    if _SCIENTIFIC.fullmatch(cell):
        value = float(cell.replace(",", "."))
        if value.is_integer() and abs(value) < 2**53:
            return int(value)
    return "" if is_missing(cell) else cell
