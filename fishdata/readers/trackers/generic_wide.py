"""Any wide table, which is one with a row for each frame, and an x and a y column for each individual.

If the columns have names, such as fish1_head_x, the individuals and body parts are taken from those. If they
have none, the way the values move shows which columns belong together, and the user is told of that guess.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.notices import Notice
from fishdata.readers.column_names import BODY_WORDS, Pair, degrees_as_axes, find_pairs, words_of
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import COLUMN_RANGE, Columns
from fishdata.readers.columns.raw_rows import Reading
from fishdata.readers.filetypes.labels import Labels
from fishdata.readers.filetypes.source import Source
from fishdata.readers.inference.arenas import possible_arenas
from fishdata.readers.inference.axes import block_axes, has_other_fields
from fishdata.readers.inference.clock import (
    headerless_clock,
    index_column,
    is_steady,
    with_unix_clock,
    with_unnamed_clock,
    with_whole_clock,
)
from fishdata.readers.inference.layouts import are_equally_rough, best_pairing, pairings, repeating_block
from fishdata.readers.inference.positions import are_ends_of_steps, set_landmarks_aside
from fishdata.readers.refusal import Refusal

from .format import Format

_ROWS_JUDGED = 2000  # This many rows are enough to show which columns move together.
# A first column that rises by more than so many seconds a row, and not by whole numbers, is not a clock.
_LONGEST_FRAME = 0.5
_NEARLY_ALWAYS = 0.95  # A counter starts again now and then, so a few of its steps may be of any size.
_BODY_PART = re.compile(rf"[\W_]*(?<![a-z])({'|'.join(sorted(BODY_WORDS))})(?![a-z])[\W_]*", re.IGNORECASE)
# The groups are the arena and the individual, as in tank2_fish1.
_ARENA = re.compile(r"(?:arena|tank|trial|well)[\W_]*(\d+|[a-z]\d*)[\W_]*(.*)", re.IGNORECASE)


def matches(source: Source) -> bool:
    roles = source.options.roles
    if source.table is None or roles.get("id") or roles.get("lon"):
        return False
    if roles.get("x") or roles.get("y"):
        return bool(COLUMN_RANGE.fullmatch(roles.get("x") or ""))
    columns = _columns(source)
    if not source.header.named:
        return _is_clock_and_positions(columns)
    set_landmarks_aside(columns)
    return _names_several_individuals(columns) and _has_row_per_frame(columns)


def _names_several_individuals(columns: Columns) -> bool:
    """Tell whether the pairs of x and y belong to different individuals, and not to one body."""
    pairs = columns.positions
    names = [name for name, _ in map(_individual_and_part, pairs) if name]
    # A plain x beside others is one of several individuals only in x, x.1, x.2, as pandas renames x, x, x.
    if len(pairs) < 2 or (len(names) < len(pairs) and not all(map(str.isdecimal, names))):
        return False
    if not names and len({(pair.words, pair.unit) for pair in pairs}) > 1:
        return False  # These are the parts of one body, or one position in two units.
    return not are_ends_of_steps(columns, pairs, in_order=True)


def _has_row_per_frame(columns: Columns) -> bool:
    """In a long table, both the ids and the frames repeat from row to row."""
    frame, time = columns.clock()
    clock = time if frame is None else frame
    if columns.repeats(None, columns.candidates("id")[:1]):
        return False
    return clock is None or not columns.repeats(clock, columns.candidates("arena"))


def read(source: Source) -> Reading:
    columns = _columns(source)
    if len(columns.lists.get("x", ())) > 1:  # The user has listed the x and y of every individual.
        axes = [columns.lists.get(axis, []) for axis in ("xyz" if columns.given.get("z") else "xy")]
        if len({len(places) for places in axes}) > 1:
            raise source.error("--columns must name as many columns for each axis.")
        return _read_plan(columns, Plan(_numbered(np.transpose(axes)), *columns.clock()))
    return _read_named(columns) if columns.positions else _read_unnamed(columns)


def _columns(source: Source) -> Columns:
    """Where the header names no x and y, longitudes and latitudes stand for them."""
    columns = Columns(source)
    if not columns.positions:
        columns.pairs = columns.positions = find_pairs([degrees_as_axes(name) for name in columns.names])
    return columns


def _read_plan(columns: Columns, plan: Plan) -> Reading:
    plan = with_unix_clock(columns, with_whole_clock(columns, plan))
    plan, notices = with_unnamed_clock(columns, replace(plan, arenas=columns.candidates("arena")))
    return table_reading(columns.source, plan).with_notices(*notices, *possible_arenas(columns, plan))


def _numbered(places: Ints) -> list[Body]:
    """``places`` has a row for each individual, with the places of its x, y and perhaps z."""
    return [Body({"": Point(*axes)}, str(number)) for number, axes in enumerate(places.tolist(), 1)]


def _read_unnamed(columns: Columns) -> Reading:
    """Read a table without names, whose columns may run x1, y1, x2, y2 or x1, x2, y1, y2."""
    source, dimensions = columns.source, columns.options.dimensions
    frame, time = headerless_clock(columns)
    not_positions = (frame, time, *columns.candidates("arena"))
    places = np.array([place for place in range(len(columns.names)) if place not in not_positions])
    if not len(places) or len(places) % dimensions:
        sets = "pairs of x and y" if dimensions == 2 else "sets of x, y and z"
        raise Refusal(
            f"{source.where}: {len(places)} columns do not make {sets}.",
            otherwise="If one is the frame or time, give it that role with --columns.",
        )
    # A layout has a row for each individual, with the indices into `places` of its coordinates.
    layouts = pairings(len(places), dimensions)
    first_given = [columns.given[axis] for axis in "xyz" if axis in columns.given]
    layouts = [layout for layout in layouts if places[layout[0]].tolist() == first_given] or layouts
    values = np.column_stack(columns.table.first_columns(places.tolist()))[:_ROWS_JUDGED]
    best, rival = best_pairing(values, layouts)
    layout, doubt = layouts[best], ""
    if not first_given:
        layout, doubt = _allowing_for_blocks(source, values, layout)
    reading = _read_plan(columns, Plan(_numbered(places[layout]), frame, time))
    if source.options.format and best == 0 and rival is None and not doubt:
        return reading  # The user asked for this format, and the values bear out its usual layout.

    # Users count the columns from 1.
    clocks = {role: place + 1 for role, place in (("frame", frame), ("time", time)) if place is not None}
    order, flags = _describe_layout(clocks, places[layout] + 1)
    guesses = [*(f"the {role} in column {number}" for role, number in clocks.items()), order]
    if rival is not None:
        rival_order, rival_flags = _describe_layout(clocks, places[layouts[rival]] + 1)
        doubt += f"The order may also be {rival_order} ({rival_flags}). "
    is_confirmed = not doubt and are_equally_rough(values[:, layout.ravel()])
    message = (
        f"The columns have no names. Their values suggest {', then '.join(guesses)} of {len(layout)} "
        f"individuals. {doubt}To confirm this reading, give {flags}"
    )
    return reading.with_notices(Notice("columns-guessed", message, "note" if is_confirmed else "caution"))


def _allowing_for_blocks(source: Source, values: Floats, layout: Ints) -> tuple[Ints, str]:
    """Each individual may have a block of columns, with a score or an angle beside its position.

    Return the layout without such columns, and a sentence for the user if some doubt remains.
    """
    blocks = repeating_block(values)
    if blocks is None:
        return layout, ""
    if blocks.shape == layout.shape:
        axes = block_axes(values, blocks, source.options.dimensions == 3)
        return layout[:, : max(2, len(axes))], ""
    if has_other_fields(values, blocks):
        raise Refusal(
            f"{source.where}: the columns have no names, and repeat in blocks of {blocks.shape[1]}.",
            otherwise="Give --format wide, and name the x and y of every block with --columns.",
        )
    return layout, f"They may also repeat in blocks of {blocks.shape[1]}, of which only two are x and y. "


def _describe_layout(clocks: dict[str, int], numbers: Ints) -> tuple[str, str]:
    """Return a layout in words, and as the options that choose it. ``numbers`` count the columns from 1."""
    axes = dict(zip("xyz", numbers.T, strict=False))
    is_interleaved = numbers[0, 1] == numbers[0, 0] + 1
    roles: dict[str, object] = dict(clocks)
    for axis, columns in axes.items():
        if not is_interleaved:
            roles[axis] = f"{columns[0]}-{columns[-1]}"
        elif (np.diff(columns) == len(axes)).all():
            roles[axis] = columns[0]  # No other columns lie between, so the first one is enough.
        else:
            roles[axis] = "+".join(map(str, columns))
    flags = "--columns " + ",".join(f"{role}={value}" for role, value in roles.items())
    if is_interleaved:
        order = ", ".join(f"{axis}{number}" for number in (1, 2) for axis in axes)
        return f"{order}, ...", f"--format wide {flags}"
    return ", then ".join(f"all {axis}" for axis in axes), flags


def _read_named(columns: Columns) -> Reading:
    left_out = set_landmarks_aside(columns)
    reading = _read_plan(columns, wide_plan(columns, named_bodies(columns)))
    if not Columns(columns.source).positions:  # The pairs were found only as longitudes and latitudes.
        reading = replace(reading, geographic=True, unit=None)
    return reading.with_columns(left_out)


def wide_plan(columns: Columns, bodies: Sequence[Body]) -> Plan:
    """Return the plan for these individuals, with the table's clock and arenas.

    Without a frame or time column, the index of pandas may count the frames.
    """
    columns.refuse_unpaired()
    frame, time = columns.clock()
    if frame is None and time is None and "frame" not in columns.given:
        frame = index_column(columns)
    return Plan(bodies, frame, time, arenas=columns.candidates("arena"))


def named_bodies(columns: Columns) -> list[Body]:
    """Return the columns of each individual, as the names in the header give them."""
    points: dict[str, dict[str, Point]] = defaultdict(dict)
    bodies = {}
    for pair, (name, part) in zip(columns.positions, _individuals(columns), strict=True):
        if part in points[name]:
            raise columns.source.error(
                f"individual {name!r} has two x columns. Remove or rename one of them."
            )
        points[name][part] = Point(pair.x, pair.y, pair.z, columns.beside(pair, "confidence"))
        bodies[name] = Body(
            points[name],
            name,
            velocity=columns.velocity_of(words_of(name)),
            heading=columns.beside(pair, "heading"),
            id_column=columns.beside(pair, "id"),
        )
    # Id columns and arenas in the names are used only if every individual has one.
    if any(body.id_column is None for body in bodies.values()):
        bodies = {name: replace(body, id_column=None) for name, body in bodies.items()}
    arenas = [named for name in bodies if (named := _ARENA.fullmatch(name))]
    if len(arenas) < len(bodies) or "arena" in columns.given:
        return list(bodies.values())
    return [replace(bodies[named[0]], arena=named[1], id=named[2] or "0") for named in arenas]


def _individuals(columns: Columns) -> list[tuple[str, str]]:
    """Return the individual and the body part of each pair of x and y."""
    pairs = columns.positions
    split = list(map(_individual_and_part, pairs))
    if any(name for name, _ in split):
        return [(name or "0", part) for name, part in split]  # pandas renames x, x to x, x.1.
    # The pairs are all called x and y, so the row above may name their owners.
    rows = columns.source.header.rows
    above = rows[-2] if len(rows) > 1 else []
    titles = [above[pair.x] if pair.x < len(above) else "" for pair in pairs]
    if all(titles) and len(set(titles)) == len(pairs):
        return [(title, "") for title in titles]
    return [(str(number), "") for number in range(1, len(pairs) + 1)]


def _individual_and_part(pair: Pair) -> tuple[str, str]:
    """Split a name such as fish1_head_x into "fish1" and "head". Either may be empty."""
    if not pair.words:
        return "", ""
    parts = [part.lower() for part in _BODY_PART.findall(pair.stem)]
    return _BODY_PART.sub(" ", pair.stem).strip(), " ".join(parts)


def _is_clock_and_positions(columns: Columns) -> bool:
    """Tell whether a table without names starts with a clock, followed only by several animals' positions."""
    width = len(columns.names)
    if width < 5:  # It takes a clock and two pairs.
        return False
    clocks = [place for place in headerless_clock(columns) if place is not None]
    individuals, spare = divmod(width - len(clocks), columns.options.dimensions)
    if not clocks or individuals < 2 or spare:
        return False
    ticks = columns.first_values(clocks[0], "time")
    if not columns.repeats(clocks[0]):  # A row that is repeated by a rare slip is passed over.
        ticks = ticks[np.diff(ticks, prepend=np.nan) != 0]
    steps = np.diff(ticks[~np.isnan(ticks)])
    if not is_steady(ticks) or (steps.min() > _LONGEST_FRAME and (steps != np.rint(steps)).any()):
        return False  # This may be the x of an animal that swims steadily to the right.
    next_three = [place for place in range(len(clocks) + 3) if place not in clocks]
    return not any(map(_is_counter, columns.table.first_columns(next_three, "label")))


def _is_counter(labels: Labels) -> bool:
    """Tell whether a column holds whole numbers that stay or rise by 1, as an id, a frame or a flag does."""
    return isinstance(labels, np.ndarray) and np.isin(np.diff(labels), (0, 1)).mean() > _NEARLY_ALWAYS


FORMAT = Format("wide", matches, read)
