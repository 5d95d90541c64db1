"""Two files, one with every x and one with every y. Each has a row per frame and a column per individual."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.readers.column_names import find_pairs
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import Reading
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import ArrayTable, Header, Kind

from . import generic_array
from .format import Format


@dataclass(frozen=True)
class _Matrix:
    """One coordinate of every individual."""

    values: Floats
    individuals: list[str]  # This is empty unless the header gives each a name of its own.
    clock: Floats | None  # This is a column of frames or times, if there is one.
    clock_name: str
    is_timed: bool


def pair_up(sources: Sequence[Source]) -> list[Source]:
    """Make each matrix of y the ``partner`` of its matrix of x, and return the other sources as they are.

    Two tables are such a pair if their names differ only in x and y, and their columns name no x and y.
    """
    matrices = [source for source in sources if source.table and not find_pairs(source.header.names)]
    by_name = {(source.name, _suffix(source)): source for source in matrices}
    partners = {}
    for x in matrices:
        for letter in re.finditer("[xX]", x.name):
            name_of_y = x.name[: letter.start()] + ("y" if letter[0] == "x" else "Y") + x.name[letter.end() :]
            if y := by_name.get((name_of_y, _suffix(x))):
                partners[x.where] = y
    if not partners and len(sources) == 2 and sources[0].options.format == FORMAT.name:
        partners = {sources[0].where: sources[1]}
    used = {y.where for y in partners.values()}
    return [
        replace(source, partner=partners.get(source.where)) for source in sources if source.where not in used
    ]


def _suffix(source: Source) -> str:
    return source.path.suffix if source.path else ""


def read(source: Source) -> Reading:
    partner = source.partner
    if partner is None and source.bundle is not None:
        return generic_array.read(source)  # One file may hold both matrices.
    if partner is None:
        raise source.refusal("this format needs two files, the x matrix and then the y matrix")
    x, y = _matrix(source), _matrix(partner)
    frames, count = x.values.shape
    clocks_differ = x.clock is not None and y.clock is not None and not np.array_equal(x.clock, y.clock)
    if x.values.shape != y.values.shape or clocks_differ:
        raise source.error(
            f"it has {frames} rows of {count} values, and {partner.where} has {len(y.values)} of "
            f"{y.values.shape[1]}. The x and y matrices must cover the same frames and individuals."
        )
    if x.clock is None and not x.individuals:
        label = f"x from {source.name}, y from {partner.name}"
        return generic_array.array_reading(source, np.stack((x.values, y.values), axis=2), label)
    # The matrices are put side by side as one wide table, whose last column is the clock.
    individuals = x.individuals or list(map(str, range(count)))
    y_values = y.values[:, _matching_columns(x, y, source)]
    names = [f"{individual} in {file.name}" for file in (source, partner) for individual in individuals]
    columns = [*x.values.T, *y_values.T, np.arange(frames) if x.clock is None else x.clock]
    table = ArrayTable(source.where, Header([*names, x.clock_name]), columns.__getitem__)
    bodies = [Body({"": Point(place, count + place)}, name) for place, name in enumerate(individuals)]
    plan = Plan(bodies, time=2 * count) if x.is_timed else Plan(bodies, frame=2 * count)
    return table_reading(replace(source, table=table, options=replace(source.options, columns=None)), plan)


def _matching_columns(x: _Matrix, y: _Matrix, source: Source) -> list[int]:
    """Return the column of y for each column of x. Names such as Anna or Anna_x tell which that is.

    If the two files share no name, their columns are taken to be in the same order.
    """
    x_names, y_names = _without_axis(x.individuals), _without_axis(y.individuals)
    in_order = list(range(x.values.shape[1]))
    if len(set(x_names)) == len(in_order) and set(x_names) == set(y_names):
        return [y_names.index(name) for name in x_names]
    if any(name in y_names and name != other for name, other in zip(x_names, y_names, strict=False)):
        raise source.error(
            "the matrix of y names other individuals than this one. Give both the same header."
        )
    return in_order


def _without_axis(names: list[str]) -> list[str]:
    return [re.sub("[xy]", "", name.lower()) for name in names]


def _matrix(source: Source) -> _Matrix:
    columns = Columns(source)
    frame, time = columns.clock()
    clock = time if frame is None else frame
    not_individuals = {frame, time, *columns.candidates("index")}
    places = [place for place in range(len(columns.names)) if place not in not_individuals]
    kinds: dict[int, Kind] = dict.fromkeys(places, "number")
    if clock is not None:
        kinds[clock] = "time"
    rows = columns.table.first_rows(kinds, np.inf)
    is_timed = frame is None and time is not None
    if clock is None and not source.header.named and len(places) > 2 and _counts_rows(rows[places[0]]):
        clock = places.pop(0)
    names = [columns.names[place] for place in places]
    return _Matrix(
        np.stack([rows[place] for place in places], axis=1),
        names if source.header.named and len(set(names)) == len(names) else [],
        None if clock is None else rows[clock],
        "the order of the rows" if clock is None else columns.names[clock],
        is_timed,
    )


def _counts_rows(values: Floats) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


FORMAT = Format("matrices", lambda source: source.partner is not None, read)
