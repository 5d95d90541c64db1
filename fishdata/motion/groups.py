"""Find the groups in a table of positions. A *group* is all the individuals of one arena in one frame.

Only the members of one group can be neighbors, so every search and every collective measure starts here.
"""

from typing import NamedTuple, Protocol

import numpy as np

from fishdata.array_types import Floats, Ints


class Positions(Protocol):
    """Any table with a row per position that is sorted by frame, such as `Tracks` or `Measurements`."""

    @property
    def frame(self) -> Ints: ...

    @property
    def coordinates(self) -> tuple[Floats, ...]: ...

    @property
    def arena(self) -> Ints | None: ...

    @property
    def box(self) -> float | None: ...


class Groups(NamedTuple):
    """Where the rows of each group are. Group g is ``column[order][starts[g] : starts[g + 1]]``.

    With a single arena the rows are already in order, and ``order`` is a slice, which copies nothing.
    """

    order: Ints | slice
    starts: Ints

    @property
    def sizes(self) -> Ints:
        """The number of rows in each group."""
        return np.diff(self.starts)

    @property
    def labels(self) -> Ints:
        """The number of the group of each ordered row."""
        return np.repeat(np.arange(len(self.starts) - 1), self.sizes)

    def restore(self, values: np.ndarray) -> np.ndarray:
        """Undo ``order`` along the last axis, so that the values match the original rows again."""
        if isinstance(self.order, slice):
            return values
        restored = np.empty_like(values)
        restored[..., self.order] = values
        return restored


def find_groups(rows: Positions) -> Groups:
    """The groups, in the order of frames and then of arenas."""
    order: Ints | slice = slice(None)
    starts_group = np.ones(len(rows.frame) + 1, np.bool_)  # The last item marks the end of the last group.
    starts_group[1:-1] = rows.frame[1:] != rows.frame[:-1]
    if rows.arena is not None:
        order = np.lexsort((rows.arena, rows.frame))
        starts_group[1:-1] |= np.diff(rows.arena[order]) != 0
    return Groups(order, np.flatnonzero(starts_group))
