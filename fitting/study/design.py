"""The design of a study: which groups are compared, within which pairs, and adjusted for what.

A *label* is a cell of the manifest that describes a recording, such as its tank or its date. A *pair* is the
set of recordings that share a value of one label: one shoal under each treatment, or a block such as a day.
A *covariate* is a numeric label or a measure that the comparisons are adjusted for.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeVar

from .records import StudyRecording

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

# If a label has the name of a measure, such as "speed", the measure's column is called "measure_speed".
MEASURE_PREFIX = "measure_"
# People, R, pandas and Excel write a missing value in these ways.
_BLANK_CELLS = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")


@dataclass(frozen=True)
class StudyDesign:
    """What to compare. ``paired`` and ``covariates`` are names of columns in recordings.csv."""

    reference: str | None = None  # If there is one, each other group is compared with this group only.
    paired: str | None = None
    covariates: tuple[str, ...] = ()

    def comparisons(self, groups: Sequence[str]) -> list[tuple[str, str]]:
        """Each (reference, group) to compare. By default, a group is compared with every earlier one."""
        if self.reference is None:
            return list(combinations(groups, 2))
        return [(self.reference, group) for group in groups if group != self.reference]

    def pair_of(self, recording: StudyRecording) -> str | None:
        """The name of the recording's pair, or None if it belongs to none."""
        cell = recording.labels.get(self.paired, "") if self.paired else ""
        return None if is_blank(cell) else cell


def covariate_of(recording: StudyRecording, column: str) -> tuple[float, str]:
    """The value and the unit of a covariate. The unit of a label is unknown, and comes back empty."""
    if column in recording.labels:
        return label_number(recording.labels[column]), ""
    measure = column.removeprefix(MEASURE_PREFIX)
    return recording.value(measure), recording.unit_of(measure)


def is_blank(cell: str) -> bool:
    return cell.casefold() in _BLANK_CELLS


def label_number(cell: str) -> float:
    """The number in a label, written with a decimal point or comma. It is NaN if the label is no number."""
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def split_by(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    """The items that share each value of ``key``, in the order in which the values first appear."""
    parts: dict[Key, list[Item]] = {}
    for item in items:
        parts.setdefault(key(item), []).append(item)
    return parts
