"""Columns of labels, which name the individual or the arena of each row.

A column is an array of integers if all its labels are whole numbers, with `NO_LABEL` for a missing one.
Otherwise it is a `TextLabels`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Bools, Ints

from .csv_values import parse_label
from .text_encoding import as_string

NO_LABEL = np.iinfo(np.int64).min


@dataclass(frozen=True)
class TextLabels:
    """A column of text, in which the label of a row is ``names[codes[row]]``.

    An empty name is a missing label. Each distinct text is held once, so no Python code runs for each row.
    """

    codes: Ints
    names: Sequence[str]

    def __getitem__(self, rows: Any) -> TextLabels:
        return TextLabels(self.codes[rows], self.names)

    def __len__(self) -> int:
        return len(self.codes)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.names, object)[self.codes]


Labels = Ints | TextLabels


def coded_labels(codes: Ints, values: Iterable[Any], *, names: bool = False) -> Labels:
    """Return the labels ``values[codes]``. With ``names``, a word such as NA is a name and is not missing."""
    parsed = [_parsed(value, names) for value in values]
    if all(isinstance(value, int) or not value for value in parsed):
        return np.array([NO_LABEL if value == "" else value for value in parsed], np.int64)[codes]
    return TextLabels(codes, [str(value) for value in parsed])


def labels_of(values: NDArray[Any] | Sequence[Any], *, names: bool = False) -> Labels:
    """Return the labels of numbers or text of any type. ``names`` is as in `coded_labels`."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        if values.dtype != np.uint64 or values.max(initial=0) < 2**63:
            return values.astype(np.int64, copy=False)
    elif isinstance(values, np.ndarray) and values.dtype.kind == "f":
        present = np.isfinite(values)
        filled = np.where(present, values, 0).astype(np.float64, copy=False)
        if (filled == np.rint(filled)).all() and np.abs(filled).max(initial=0) < 2**63:
            return np.where(present, filled.astype(np.int64), NO_LABEL)
    seen: dict[Any, int] = {}
    items = values.tolist() if isinstance(values, np.ndarray) else values
    codes = np.fromiter((seen.setdefault(item, len(seen)) for item in items), np.int64, len(items))
    return coded_labels(codes, seen, names=names)


def as_text(labels: Labels) -> TextLabels:
    if isinstance(labels, TextLabels):
        return labels
    values, codes = np.unique(labels, return_inverse=True)
    return TextLabels(codes, ["" if value == NO_LABEL else str(value) for value in values.tolist()])


def distinct(labels: Labels) -> list[str]:
    """Return each label that occurs, once and as text."""
    text = as_text(labels)
    return list(dict.fromkeys(text.names[code] for code in np.unique(text.codes)))


def is_one_of(labels: Labels, *names: str) -> Bools:
    text = as_text(labels)
    return np.array([name in names for name in text.names], bool)[text.codes]


def is_unlabeled(labels: Labels) -> Bools:
    return is_one_of(labels, "") if isinstance(labels, TextLabels) else labels == NO_LABEL


def joined(first: Labels, second: Labels) -> TextLabels:
    """Return the label ``first/second`` for every row."""
    left, right = as_text(first), as_text(second)
    # Each pair of codes is made into one number, from which both can be recovered.
    base = len(right.names)
    pairs, codes = np.unique(left.codes.astype(np.int64) * base + right.codes, return_inverse=True)
    names = [f"{left.names[pair // base]}/{right.names[pair % base]}" for pair in pairs.tolist()]
    return TextLabels(codes, names)


def concatenated(columns: Sequence[Labels]) -> Labels:
    """Join columns end to end. The result is text if any of them is."""
    numbers = [column for column in columns if isinstance(column, np.ndarray)]
    if len(numbers) == len(columns):
        return np.concatenate(numbers)
    index: dict[str, int] = {}
    codes = [
        np.array([index.setdefault(name, len(index)) for name in text.names], np.int64)[text.codes]
        for text in map(as_text, columns)
    ]
    return TextLabels(np.concatenate(codes), list(index))


def _parsed(value: Any, names: bool) -> int | str:
    text = as_string(value).rstrip("\0").strip()  # Exports of fixed width pad their text with zero bytes.
    return text if names and isinstance(value, str | bytes) and text.isalpha() else parse_label(text)
