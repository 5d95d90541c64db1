"""Find the column of a table that has a role.

The user's choice in --columns comes first, then the format's own name for it, and then any usual name.
A column is given by its *place* in the table, counted from 0. Users count *positions*, from 1.
"""

import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.readers.column_names import (
    Pair,
    find_pairs,
    key,
    name_pattern,
    role_columns,
    split_unit,
    words_of,
)
from fishdata.readers.filetypes.source import Source, listing
from fishdata.readers.filetypes.table import Kind, Table
from fishdata.readers.refusal import Refusal

from .column_plan import Plan
from .table_sample import MOST_COLUMNS, TableSample

COLUMN_RANGE = re.compile(r"(\d{1,6})-(\d{1,6})")
_SINGLE_COLUMN_ROLES = ("lon", "lat", "vx", "vy", "vz", "speed", "confidence")
_VELOCITY_WORDS = frozenset({"vel", "velocity", "speed"})
# A pair of x and y columns with one of these words in its name is neither a position nor a velocity.
_OTHER_VECTORS = frozenset(
    words_of(
        "acc accel acceleration delta diff dir direction heading orientation size sigma ep std sd err error "
        "prev previous next old offset force"
    )
)


class Columns:
    """The header of a table, and what the user has said about it.

    Attributes
    ----------
    lists, given
        For each role in --columns, all of its columns, and the first. A role that is switched off has an
        empty list, and None.
    taken
        All columns that the user has given a role.
    pairs, positions, velocities
        All pairs of columns that are named as x and y, and those of them that are positions or velocities.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.options = source, source.options
        self.table: Table = source.need_table()
        self.names = self.table.header.names
        self.lists = {role: self._find_all(role, name) for role, name in source.options.roles.items()}
        self.given = {role: places[0] if places else None for role, places in self.lists.items()}
        self.taken = {place for places in self.lists.values() for place in places}
        self.pairs = find_pairs(self.names) if self.table.header.named else []
        self.positions: list[Pair] = []
        self.velocities: list[Pair] = []
        # Without a plain x and y beside it, v_x may be the position of an individual called v.
        has_plain_pair = any(not pair.words for pair in self.pairs)
        # Beside young_x, old_x is an animal's position and not a previous one.
        has_young = any("young" in pair.words for pair in self.pairs)
        other_vectors = _OTHER_VECTORS - {"old"} if has_young else _OTHER_VECTORS
        for pair in self.pairs:
            if _VELOCITY_WORDS.intersection(pair.words) or (has_plain_pair and pair.words == ("v",)):
                self.velocities.append(pair)
            elif other_vectors.isdisjoint(pair.words):
                self.positions.append(pair)

    def _find_all(self, role: str, text: str | None) -> list[int]:
        """Find one column, several as in ``donor+condition``, or a range of positions as in ``3-8``."""
        if text is None:
            return []
        span = COLUMN_RANGE.fullmatch(text)
        if text in self.names:
            names = [text]
        elif span:
            names = [f"#{position}" for position in range(int(span[1]), int(span[2]) + 1)]
        else:
            names = text.split("+")
        if len(names) > 1 and role in _SINGLE_COLUMN_ROLES:
            raise InputError(f"{self.table.where}: --columns: {role} takes one column; got {text!r}.")
        return [self.find(name.strip(), "--columns", role) for name in names or [text]]

    def find(self, name: str, option: str, purpose: str) -> int:
        """Find the column that the user gives in an option, by its name or by its position."""
        # Digits give a position, unless a column has them as its name. With # they always give a position.
        bare = name.removeprefix("#")
        if not bare.isdecimal():
            # The comparison is loosened step by step, so that an exact name always wins.
            for simplified in (str, str.lower, key, _key_without_unit):
                places = [p for p, other in enumerate(self.names) if simplified(other) == simplified(name)]
                if places:
                    return places[-1]
        elif name in self.names and self.table.header.named:
            return self.names.index(name)
        elif 1 <= int(bare[:9]) <= len(self.names):
            return int(bare) - 1
        or_a_name = f", or one of: {listing(self.names, 40)}" if self.table.header.named else ""
        raise InputError(
            f"{self.table.where}: {option}: there is no column {bare!r} for {purpose}. Give a position "
            f"from 1 to {len(self.names)}{or_a_name}."
        )

    def spelled(self, *places: int) -> str:
        """Write columns as --columns takes them: by name if that is safe to type, and else by position."""
        words = []
        for place in places:
            name = self.names[place]
            is_plain = re.fullmatch(r"[^\W\d][\w.-]*", name) and name.lower() != "none"
            words.append(name if is_plain and self.names.count(name) == 1 else str(place + 1))
        return "+".join(words)

    def named(self, *names: str) -> int | None:
        """Find the column with the first of these names that occurs, whatever its case and unit."""
        for wanted in map(key, names):
            for place, name in enumerate(self.names):
                if wanted in (key(name), _key_without_unit(name)):
                    return place
        return None

    def candidates(self, role: str) -> list[int]:
        """List the user's columns for a role, or else the free ones whose names suggest it, best first."""
        if role in self.given:
            return self.lists[role]
        places = role_columns(self.names, role) if self.table.header.named or role == "index" else []
        return [place for place in places if place not in self.taken]

    def role(self, role: str, *defaults: str) -> int | None:
        """Find the column of a role. ``defaults`` are the format's own names for it."""
        if defaults and role not in self.given:
            return self.named(*defaults)
        return next(iter(self.candidates(role)), None)

    def clock(self) -> tuple[int | None, int | None]:
        """Find the frame column and the time column."""
        frame, time = self.role("frame"), self.role("time")
        if frame is not None and time is not None and "frame" not in self.given:
            # A column called step may be a length, and one called slice a depth.
            is_called_frame = "frame" in key(self.names[frame])
            if not is_called_frame and ("time" in self.given or self.is_text(frame)):
                frame = None
        return frame, time

    def first_values(self, place: int, kind: Kind = "label") -> Any:
        """Read one column of the first rows."""
        return self.table.first_values(place, kind)

    def is_text(self, place: int, kind: Kind = "label") -> bool:
        """Tell whether the first rows hold anything but whole numbers."""
        return not isinstance(self.first_values(place, kind), np.ndarray)

    def pair(self, first: str, second: str) -> tuple[int, int] | None:
        """Find the columns of two roles, such as x and y, if the user has given at least one of them."""
        x, y = self.given.get(first), self.given.get(second)
        if x is None and y is None:
            return None
        x = self.named(first) if x is None else x
        y = self.named(second) if y is None else y
        if x is None or y is None:
            raise InputError(f"{self.table.where}: --columns must name both {first} and {second}.")
        return x, y

    def degrees(self) -> tuple[int, int] | None:
        """Find the longitude and the latitude, if the user names them or the table has no other positions."""
        if not self.given.keys() & {"lon", "lat"} and (self.positions or self.given.keys() & {"x", "y"}):
            return None
        lon, lat = self.role("lon"), self.role("lat")
        return None if lon is None or lat is None else (lon, lat)

    def named_axes(self) -> list[int]:
        """List the x and the y column, if the user or the header names them. A plain x and y come first."""
        if chosen := self.degrees() or self.pair("x", "y"):
            return list(chosen)
        pair = min(self.positions, key=lambda pair: bool(pair.words), default=None)
        return [pair.x, pair.y] if pair else []

    def beside(self, pair: Pair, role: str) -> int | None:
        """Find a nearby column of a role with the pair's stem, such as ``head.score`` for ``head.x``."""
        stem = words_of(pair.stem)
        # An individual's columns stand together, and searching all columns for each would slow a wide table.
        for place in range(max(0, pair.x - 3), min(len(self.names), pair.x + 8)):
            words = words_of(split_unit(self.names[place])[0])
            rest = [word for word in words if word not in stem]
            has_stem = stem and len(words) - len(rest) == len(stem)
            if has_stem and rest and role_columns(["".join(rest)], role):
                return place
        return None

    def unused(self, plan: Plan) -> list[int]:
        """List the columns that neither the plan nor the user has given a role."""
        used = {plan.frame, plan.time, plan.id, *plan.arenas, *plan.extra, *self.taken}
        used.update(*plan.further.values())
        used.update(place for pair in self.pairs for place in (pair.x, pair.y, pair.z))
        used.update(place for point in plan.points for place in (point.x, point.y))
        return [place for place in range(len(self.names)) if place not in used][:MOST_COLUMNS]

    def velocity_of(self, words: Sequence[str]) -> tuple[int, ...] | None:
        """Find the velocity columns that belong to the position whose name has these words."""
        for pair in self.velocities:
            if [word for word in pair.words if word not in _VELOCITY_WORDS | {"v"}] == list(words):
                return (pair.x, pair.y) if pair.z is None else (pair.x, pair.y, pair.z)
        return None

    def repeats(self, clock: int | None, labels: Sequence[int] = (), *, slips: bool = False) -> bool:
        """Tell whether some of the first rows agree in the clock and in all these labels.

        With a clock, a few such rows are taken for slips of the export, and are ignored. If ``slips`` is
        true, even a single one counts.
        """
        clocks = [] if clock is None else [clock]
        if not (places := [*clocks, *labels]):
            return False
        sample = TableSample(self.table, clocks, labels, most_rows=sys.maxsize)
        return bool(len(sample.surplus(places)) if slips or clock is None else sample.repeats(places))

    def refuse_unpaired(self) -> None:
        """Refuse an x3 without its y3, which would otherwise leave an individual out unnoticed."""
        paired = {place for pair in self.pairs for place in (pair.x, pair.y)}
        patterns = list(map(name_pattern, self.names))
        usual = {patterns[place] for place in paired}
        for place, pattern in enumerate(patterns):
            if place not in paired and pattern in usual:
                raise InputError(
                    f"{self.table.where_is(place)} lacks its other coordinate. Add or remove it."
                )

    def missing(self, what: str, example: str) -> Refusal:
        """Make the refusal for a table that lacks a column. ``example`` is a value of --columns."""
        names = listing([name for name in self.names if name], 30)
        return Refusal(
            f"{self.table.where}: no column for {what} was found among: {names}.",
            otherwise=f"If the table has one, name it, as in --columns {example}.",
        )


def _key_without_unit(name: str) -> str:
    return key(split_unit(name)[0])
