"""Choose the column of a long table that holds the ids, and find the values in it that mean "in no track"."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fishdata.array_types import Bools
from fishdata.notices import Notice
from fishdata.readers.column_names import role_columns, unlike_the_rest, words_of
from fishdata.readers.columns.column_plan import Plan
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import IN_NO_TRACK
from fishdata.readers.filetypes.csv_values import is_missing, is_number
from fishdata.readers.filetypes.labels import Labels, distinct, is_one_of
from fishdata.readers.filetypes.source import listing

_FEW_ODD_NAMES = 0.2  # If a larger share of the names is unlike the rest, the names follow no one pattern.
_CONTINUOUS = 0.8  # In a track, over this share of the rows follow frame on frame. Stray detections do not.


def with_id(columns: Columns, plan: Plan, names: Sequence[str]) -> Plan:
    """Add the id column to the plan, if there is one. ``names`` are a format's own names for it."""
    if "id" in columns.given:
        candidates = columns.lists["id"]
        if len(candidates) > 1:  # The user joins several columns into one id.
            return replace(plan, id=candidates[0], further={**plan.further, "id": candidates[1:]})
    elif names:
        candidates = [] if (place := columns.named(*names)) is None else [place]
    else:
        candidates = _likely_id_columns(columns, plan)
    if not candidates:
        return plan

    place = candidates[0]
    if columns.repeats(plan.clock, [*plan.arenas, place], slips=True):  # An id occurs twice in a frame.
        if _minus_one_repeats(columns, plan.clock, place):
            plan = plan.excluding(IN_NO_TRACK, place, "label", lambda ids: is_one_of(ids, "-1"))
        elif len(distinct(columns.first_values(place))) == 1:  # Such a column names the species or the study.
            place = next((other for other in candidates if _tells_rows_apart(columns, plan, other)), place)
    if not names and (true_names := _names_that_look_missing(columns, plan.clock, place)):
        plan = plan.excluding(IN_NO_TRACK, place, "name", partial(_is_missing_except, true_names))
    return replace(plan, id=place)


def odd_names(columns: Columns, plan: Plan) -> Iterator[Notice]:
    """Warn of individuals in snapshots that are named unlike the others, as a predator or a marker may be.

    Snapshots have no tracks to test, so nothing but the name can show that.
    """
    places = role_columns(columns.names, "id") if plan.labeled_frames else []
    if not places:
        return
    left_out = {value for _, value in columns.options.excluded}
    names = distinct(columns.first_values(places[0]))
    odd = [name for name in unlike_the_rest(names) if name not in left_out]
    if 0 < len(odd) <= _FEW_ODD_NAMES * len(names):
        exclusions = ",".join(f"{columns.spelled(places[0])}={name}" for name in odd)
        yield Notice(
            "columns-guessed",
            f"Some individuals are named unlike the others, but were counted as neighbors: {listing(odd)}. "
            f"If they are not members of the group, give --exclude {exclusions}",
        )


def _tells_rows_apart(columns: Columns, plan: Plan, place: int) -> bool:
    """Tell whether each value of a column occurs at most once in a frame, as an id must."""
    return not columns.repeats(plan.clock, [*plan.arenas, place])


def _likely_id_columns(columns: Columns, plan: Plan) -> list[int]:
    """List the columns whose names suggest an id, the likeliest first.

    The usual names of an id come first, then names of animals such as "bee no", and then a name that ends in
    "id", if only one does.
    """
    places = columns.candidates("id")
    taken = {plan.frame, plan.time, *plan.arenas, *columns.taken, *places, *columns.candidates("group")}
    for place in role_columns(columns.names, "animal"):
        if place not in taken and _tells_rows_apart(columns, plan, place):
            places.append(place)
    ending_in_id = [
        p for p, name in enumerate(columns.names) if p not in taken and words_of(name)[-1:] == ["id"]
    ]
    if len(ending_in_id) == 1:
        places += ending_in_id

    def recurs(place: int) -> bool:
        """Tell whether any value occurs twice. If none does, the column numbers detections, not tracks."""
        return columns.repeats(None, [place])

    if len(set(places)) < 2 or recurs(places[0]):
        return places
    lasting = (place for place in places if recurs(place) and _tells_rows_apart(columns, plan, place))
    return [next(lasting, places[0])]


def _minus_one_repeats(columns: Columns, clock: int | None, place: int) -> bool:
    """Tell whether -1 is the id of several rows of one frame, and so marks rows that are in no track."""
    if clock is None or clock == place:
        return False
    batch = columns.table.first_rows({clock: "time", place: "label"})
    frames = batch[clock][is_one_of(batch[place], "-1")]
    return len(np.unique(frames)) < len(frames)


def _names_that_look_missing(columns: Columns, clock: int | None, place: int) -> list[str]:
    """Find ids such as NA or Nat that usually mean "missing", but here are the names of animals.

    Such an id is taken for a name if the other ids are names too, and it has one row in frame after frame.
    """
    if clock is None or clock == place or not columns.is_text(place, "name"):
        return []
    batch = columns.table.first_rows({clock: "time", place: "name"})
    ids = list(filter(None, distinct(batch[place])))
    # An id such as 007 is a name, whereas 7 is a number.
    if all(is_missing(name) or (is_number(name) and not name.startswith("00")) for name in ids):
        return []
    frames = np.unique(batch[clock], return_inverse=True)[1]

    def is_track(name: str) -> bool:
        gaps = np.diff(np.sort(frames[is_one_of(batch[place], name)]))
        return bool(len(gaps) > 3 and gaps.all() and np.mean(gaps == 1) > _CONTINUOUS)

    return [name for name in ids if is_missing(name) and is_track(name)]


def _is_missing_except(true_names: Sequence[str], ids: Labels) -> Bools:
    return is_one_of(ids, *(name for name in distinct(ids) if is_missing(name) and name not in true_names))
