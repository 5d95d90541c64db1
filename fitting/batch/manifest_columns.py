"""Tell the columns of a manifest that set options from those that are labels, and read the options' cells.

A column sets an option if its header is the option's keyword or flag, such as ``fps`` or ``--body-length``.
Every other column is a label: it describes the recording, and changes no fit.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.options.declaration import declared, given, nearest
from fitting.options import JobKeywords
from fitting.study.design import is_blank
from fitting.study.quantities import COVARIATES

from .manifest_sheet import Sheet, column_key

Options = dict[str, Any]  # The keys are keywords of `fit_gamma` and `compare`.

# A header may be an option's keyword or its flag. The two differ for a switch such as clean and --no-clean.
_OPTIONS = {
    key: option
    for option in declared(JobKeywords).values()
    for key in (option.keyword, column_key(option.flag))
}

# These names are also everyday words for labels, and users' manifests had them before they were options.
# Such a column sets the option only if every one of its cells matches the pattern.
_ALSO_LABELS = {
    "tank": r"auto|hull|circle|rectangle|(circle|rectangle|polygon):.+|ring:[-+\d.e, ]+(,[-+\d.e ]+){3}",
    "models": r"((model|control|school)[, ]*)+",
    "exclude": r".+=.*",
    "dimensions": r"[23](\.0)?",
    "neighbors": r"\d+(\.0)?",
    "grouping": r"labels|motion",
    "seconds": r"(?!(.*:)?0\d)[-+\d.e]*:[-+\d.e]*",  # With a leading zero, as in 05:00, it is a clock time.
    "flow": r"[-+\d.e]+([, ]+[-+\d.e]+){1,2}",
    "interpolate": r"\d*[.,]\d+|[2-9]|\d\d+",  # Yes, no, 0 and 1 may only describe the tracks.
    "non_focal": r"(?!(yes|no|true|false)$).+",
}
# Users' scripts read these columns from recordings.csv, so they stay there even when they set an option.
KEPT_AS_LABELS = ("grouping", "seconds", "flow", "interpolate", "non_focal")
# A word close to one of these, such as "tanks" or "slow", is far more likely a label than a misspelling.
_COMMON_WORDS = _ALSO_LABELS.keys() - {"dimensions", "neighbors", "non_focal"}
_MISSPELLING_SIMILARITY = 0.82  # This is stricter than for a flag, since a label may be any word.

# Spreadsheets save a check box in the language of their user.
_YES = ("true", "yes", "y", "x", "on", "wahr", "vrai", "verdadero")
_NO = ("false", "no", "n", "off", "falsch", "faux", "falso", "0", "0.0")

_UNIT_IN_BRACKETS = re.compile(r"_?[(\[].*")
_FRAME_RATE_HEADERS = ("fps", "framerate", "frame_rate", "frames_per_second")
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?\s*(bl)?", re.IGNORECASE)  # "bl" is body lengths.
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")


def given_options(values: Mapping[str, Any]) -> Options:
    """The options among ``values`` that differ from their defaults, in a form that JSON can store."""
    return {
        name: (value.start, value.stop) if isinstance(value, range) and value.step == 1 else value
        for name, value in sorted(given(JobKeywords, values).items())
        if value != _OPTIONS[name].default
    }


def option_columns(sheet: Sheet) -> dict[str, str]:
    """For each column that sets an option, the name of that option."""
    header_of_option: dict[str, str] = {}
    for header in sheet.columns:
        if option := _option_set_by(sheet, header):
            if option in header_of_option:
                raise InputError(
                    f"{sheet.where}: the columns {header_of_option[option]!r} and {header!r} both set "
                    f"{option}. Keep one."
                )
            header_of_option[option] = header
    return {header: option for option, header in header_of_option.items()}


def _option_set_by(sheet: Sheet, header: str) -> str | None:
    key, cells = column_key(header), _filled_cells(sheet, header)
    without_unit = _UNIT_IN_BRACKETS.sub("", key)
    if without_unit in _FRAME_RATE_HEADERS:
        return "fps"
    if without_unit != key and without_unit in ("radius", "scale", "box"):
        raise InputError(
            f"{sheet.where}: the unit in the header {header!r} would be ignored. Name the column "
            f"{without_unit!r}, and give its values as --{without_unit} takes them."
        )
    if key in _ALSO_LABELS and not all(re.fullmatch(_ALSO_LABELS[key], cell) for cell in cells):
        return None
    if key == "flow" and sheet.comma_is_decimal and all(map(_DECIMAL_COMMA.fullmatch, cells)):
        return None  # Here 1,5 is one number, and not the two components of a velocity.
    return key if key in _OPTIONS else None


def _filled_cells(sheet: Sheet, header: str) -> list[str]:
    return [cell.casefold() for cell in sheet.cells(header) if not is_blank(cell)]


def mistaken_labels(sheet: Sheet, labels: Sequence[str]) -> Iterator[Notice]:
    """Warn of each label that its author may have meant as an option."""
    for header in labels:
        key, advice = column_key(header), None
        if key in _ALSO_LABELS:
            if any(re.fullmatch(_ALSO_LABELS[key], cell) for cell in _filled_cells(sheet, header)):
                advice = (
                    "write every cell as that option takes it: a window as 60:120, a flow as 15.0,0.0, and "
                    "an id as the recording spells it"
                )
        elif option := _misspelled_option(_UNIT_IN_BRACKETS.sub("", key)):
            advice = f"name it {option!r}"
        if advice:
            yield Notice(
                "column-as-label",
                f"The column {header!r} was kept as a label and changes no fit. If it is meant as an option, "
                f"{advice}.",
            )


def _misspelled_option(key: str) -> str | None:
    option = nearest(key, _OPTIONS, cutoff=_MISSPELLING_SIMILARITY)
    return None if option in _COMMON_WORDS or key in _ALSO_LABELS or key in COVARIATES else option


def parse_cell(column: str, cell: str, *, comma_is_decimal: bool) -> Options:
    """The option that a cell sets, or nothing if it is blank. A `ValueError` says what to write instead."""
    option, word = _OPTIONS[column], cell.casefold()
    if is_blank(cell) and (option.keyword, word) != ("tank", "none"):  # "none" is a value of --tank.
        return {}
    if option.is_switch:
        # Some switches can also take a number. For --link, 1 is a distance and does not mean yes.
        is_yes = word in _YES or (option.parse is None and word in ("1", "1.0"))
        if is_yes or word in _NO:
            is_negated = column != option.keyword  # A yes in the column no_clean sets clean to False.
            return {option.keyword: is_yes != is_negated}
        if not option.metavar:
            raise ValueError("write yes or no")
    if option.parse:
        cell = _with_decimal_point(cell, comma_is_decimal)
    elif option.choices:
        cell = word
    return {option.keyword: option.read(cell)}


def _with_decimal_point(cell: str, comma_is_decimal: bool) -> str:
    if _MAYBE_THOUSANDS.fullmatch(cell) and not comma_is_decimal:
        raise ValueError(f"write {cell.replace(',', '.')} or {cell.replace(',', '')}, whichever is meant")
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell
