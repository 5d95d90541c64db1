"""A bounded sample of a table's columns as plain numbers, by which the roles of the columns are judged."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.readers.filetypes.labels import as_text, concatenated, is_unlabeled
from fishdata.readers.filetypes.table import Batch, Kind, Table

# These limits bound the time and the memory that a sample takes.
MOST_COLUMNS = 100
HEAD_ROWS = 20_000
_MOST_ROWS_KEPT = 100_000
_MOST_ROWS_SEARCHED = 5_000_000
_EARLY_FRAMES = 30  # This many frames of every individual are enough to follow its track.


def are_slips(frames: Any, rows: int) -> bool:
    """Tell whether repeated rows, given by their frames, are few enough to be slips of the export.

    They are if they make up 1% of all rows at most, or 10% if they all lie in one frame.
    """
    return len(frames) <= rows / 100 or (len(frames) <= rows / 10 and len(np.unique(frames)) == 1)


class TableSample:
    """The first rows of some columns. ``values`` maps the place of each column to its numbers.

    A column of text, and any that is listed in ``labels``, becomes a code for each distinct value. A missing
    value is NaN.
    """

    def __init__(
        self, table: Table, places: Iterable[int], labels: Iterable[int] = (), most_rows: int | None = None
    ) -> None:
        self._table = table
        # Parsing as times accepts numbers, clock readings and dates alike.
        self._kinds: dict[int, Kind] = dict.fromkeys(sorted(places), "time")
        self._kinds |= dict.fromkeys(labels, "label")
        self.values: dict[int, Floats] = {}
        if not self._kinds:
            return
        try:
            head = table.first_rows(self._kinds)
        except InputError:
            head = {place: self._numbers_or_text(place) for place in self._kinds}
        count = min(most_rows or HEAD_ROWS, *map(len, head.values()))
        self._keep([{place: column[:count] for place, column in head.items()}])

    def _numbers_or_text(self, place: int) -> Any:
        """Read one column as it was meant to be, or else as text from now on."""
        with suppress(InputError):
            return self._table.first_values(place, self._kinds[place])
        self._kinds[place] = "label"
        return self._table.first_values(place, "label")

    def _keep(self, batches: Sequence[Batch]) -> None:
        """Make these rows the sample, with a code in the place of each label."""
        for place, kind in self._kinds.items():
            column = concatenated([batch[place] for batch in batches])
            if kind == "label":
                column = np.where(is_unlabeled(column), np.nan, as_text(column).codes)
            self.values[place] = np.where(np.isfinite(column), column, np.nan)

    def add_early_frames(self, clock: int) -> None:
        """Add the earliest frames from the whole table, which may be sorted by animal or by movie."""
        early_times = np.unique(self.values[clock])[:_EARLY_FRAMES]
        batches, searched, kept = [], 0, 0
        with suppress(InputError):  # A bad line is for the reading itself to report.
            for batch in self._table.read(self._kinds):
                times = batch[clock]
                is_in_head = searched + np.arange(len(times)) < HEAD_ROWS
                rows = np.flatnonzero(is_in_head | np.isin(times, early_times))[: _MOST_ROWS_KEPT - kept]
                batches.append({place: column[rows] for place, column in batch.items()})
                searched, kept = searched + len(times), kept + len(rows)
                if searched > _MOST_ROWS_SEARCHED or kept == _MOST_ROWS_KEPT:
                    break
        if batches:
            self._keep(batches)

    def __len__(self) -> int:
        return len(next(iter(self.values.values()), ()))

    def is_text(self, place: int) -> bool:
        return self._kinds[place] == "label"

    def is_label(self, place: int) -> bool:
        """Tell whether a column holds text or whole numbers, and so could hold ids or frames."""
        known = self.values[place][np.isfinite(self.values[place])]
        return len(known) > 0 and bool((known == np.rint(known)).all())

    def is_counter(self, place: int) -> bool:
        """Tell whether a column numbers the rows, in any order and perhaps with some left out."""
        gaps = np.diff(np.unique(self.values[place]))
        return len(gaps) > 0 and bool(np.median(gaps) == 1) and not self.repeats([place])

    def is_constant(self, place: int) -> bool:
        """Tell whether every row has the same value, with none missing."""
        return bool((self.values[place] == self.values[place][:1]).all())

    def changes(self, place: int) -> int:
        """Count the rows in which the column differs from the row above."""
        return int(np.count_nonzero(np.abs(np.diff(self.values[place])) > 0))

    def codes(self, places: Iterable[int]) -> Ints:
        """Number the rows so that those which agree in all these columns have the same number."""
        codes = np.zeros(len(self), np.int64)
        for place in places:
            own_codes = np.unique(self.values[place], return_inverse=True)[1]
            codes = np.unique(codes * len(self) + own_codes, return_inverse=True)[1]
        return codes

    def surplus(self, places: Sequence[int]) -> Floats:
        """Find the rows that agree with an earlier one in all these columns.

        Return their values in the first of the columns, which is usually the clock.
        """
        rows = np.array([self.values[place] for place in places])
        rows = rows[:, np.isfinite(rows).all(axis=0)]
        rows = rows[:, np.lexsort(rows)]
        return rows[0, 1:][(rows[:, 1:] == rows[:, :-1]).all(axis=0)]

    def repeats(self, places: Sequence[int]) -> int:
        """Count the `surplus` rows, or return 0 if they are so few that they `are_slips`."""
        surplus = self.surplus(places)
        return 0 if are_slips(surplus, len(self)) else len(surplus)
