"""Find the columns that split a table into arenas, which are tanks or movies whose individuals never meet."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import role_columns
from fishdata.readers.columns.column_plan import Plan
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.table_sample import TableSample
from fishdata.readers.filetypes.labels import as_text, distinct
from fishdata.readers.filetypes.table import Kind

_FEWEST_ROWS_PER_MOVIE = 20
_OFTEN = 0.3  # A column that changes in a larger share of the rows is unlikely to name a tank or a movie.
# These limits bound the time that the searches take.
_MOST_ROWS = 1_000_000
_MOST_ARENA_COLUMNS, _MOST_CANDIDATES = 3, 12


def separating_columns(
    sample: TableSample, labels: Sequence[int], key: list[int], id_place: int | None
) -> list[int] | None:
    """Choose the fewest of the columns ``labels`` that tell apart rows which agree in the columns ``key``.

    The choice is greedy, and only among columns that change less often than the id. It is empty if no rows
    agree, and None if no choice tells them apart.
    """
    most_changes = len(sample) / 2 if id_place is None else sample.changes(id_place)
    candidates = [place for place in labels if place not in key and 0 < sample.changes(place) < most_changes]
    candidates.sort(key=lambda place: sample.changes(place) > _OFTEN * len(sample))
    chosen: list[int] = []
    while sample.repeats([*key, *chosen]):
        if len(chosen) == _MOST_ARENA_COLUMNS or not candidates:
            return None
        best = min(candidates[:_MOST_CANDIDATES], key=lambda place: sample.repeats([*key, *chosen, place]))
        chosen.append(best)
        candidates.remove(best)
    return sorted(chosen)


def possible_arenas(columns: Columns, plan: Plan) -> Iterator[Notice]:
    """Warn of an unused column that may separate arenas. It may also tell kinds of fish in one tank apart."""
    if "arena" in columns.given or plan.labeled_frames:
        return
    place = _varying_group_column(columns)
    if place is None:
        with suppress(InputError):  # A column that is not needed may be faulty.
            place = _movie_column(columns, plan)
    if place is not None:
        yield Notice(
            "possible-arenas",
            f"Column {columns.names[place]!r} has several values, but all its animals were taken to share "
            "one tank. If its values stand for separate tanks or movies, give --columns "
            f"arena={columns.spelled(*plan.arenas, place)}. If they do not, give --columns "
            f"arena={columns.spelled(*plan.arenas) or 'none'} to silence this warning.",
        )


def _varying_group_column(columns: Columns) -> int | None:
    """Find a column with a name such as group or movie that has more than one value."""
    values: dict[int, set[str]] = {place: set() for place in columns.candidates("group")}
    for batch in columns.table.read(dict.fromkeys(values, "label")) if values else ():
        for place, seen in values.items():
            seen.update(filter(None, distinct(batch[place])))
            if len(seen) > 1:
                return place
    return None


def _movie_column(columns: Columns, plan: Plan) -> int | None:
    """Find a column that names the movies of a table in which they stand one below the other.

    It changes only where the clock starts again, it never returns to an earlier value, and each of its values
    has several ids. Without the last condition, it might only describe the animals of a table sorted by id.
    """
    if plan.clock is None or plan.id is None or plan.arenas or columns.source.is_part:
        return None
    sample = TableSample(columns.table, set(columns.unused(plan)) - set(role_columns(columns.names, "trait")))
    most_changes = len(sample) / _FEWEST_ROWS_PER_MOVIE
    places = [
        place for place in sample.values if sample.is_label(place) and sample.changes(place) < most_changes
    ]
    if not places:
        return None
    kinds: dict[int, Kind] = {**dict.fromkeys((*places, plan.id), "label"), plan.clock: "time"}
    rows = columns.table.first_rows(kinds, _MOST_ROWS)
    times = rows[plan.clock]
    for place in places:
        codes = as_text(rows[place]).codes
        starts = np.flatnonzero(np.diff(codes)) + 1
        if len(starts) and (times[starts] < times[starts - 1]).all():
            ids_by_movie = np.split(as_text(rows[plan.id]).codes, starts)
            never_returns = len(np.unique(codes)) == len(ids_by_movie)
            if never_returns and all(np.ptp(ids) > 0 for ids in ids_by_movie):
                return place
    return None
