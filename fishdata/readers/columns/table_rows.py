"""Read the rows of a table into chunks, as a `Plan` describes them.

The table is read in *batches*, which map the place of each needed column to its values. A row of a wide table
becomes one row for each individual, so a long table is simply the case of a plan with one body.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.readers.column_names import SECONDS
from fishdata.readers.filetypes.labels import Labels, as_text, coded_labels, concatenated, joined
from fishdata.readers.filetypes.source import Source, listing
from fishdata.readers.filetypes.table import Batch, Kind

from .column_plan import Plan
from .frame_times import column_unit, midnights, time_unit
from .pose import PartValues, Pose, direction
from .raw_rows import Chunk

Places = Sequence[int | None]
"""The column of one quantity for each body of the plan. It is None for a body that lacks it."""

_FULL_TURN = 2 * np.pi + 0.01  # No angle in radians exceeds this, even if it was rounded up.
_POSE_ROWS = 1000  # These are enough to show how the body parts move relative to each other.
_VELOCITY = ("vx", "vy", "vz")


class TableRows:
    """Reads only the columns that the plan and the user's options need.

    ``roles`` lists the columns that are read for each role, and ``kinds`` says how each column is parsed.
    """

    def __init__(self, source: Source, plan: Plan) -> None:
        self.table, self.plan, self.options = source.need_table(), plan, source.options
        parts = list(dict.fromkeys(name for body in plan.bodies for name in body.points))
        self.pose = Pose.choose(source, parts, plan.default_part)
        self._refuse_absent_part(source)
        self._motion_places = self._choose_motion_columns()
        self.roles = self._roles()
        # Dates are text, unless a binary table has a type for them, which is read as Unix times.
        self._midnights = {
            place: midnights(self.table, place)
            for place in plan.further.get("time", ())
            if self.table.header.lines or column_unit(self.table, place) != "s"
        }
        self.kinds = self._kinds()
        self._in_degrees = "angle" in self._motion_places and self._are_angles_in_degrees()

    def _refuse_absent_part(self, source: Source) -> None:
        """An individual without the chosen part would vanish from everybody's neighbors."""
        chosen = [self.pose.names[part] for part in self.pose.position]
        for body in self.plan.bodies:
            is_selected = self.options.arena is None or str(self.options.arena) == body.arena
            if is_selected and body.points.keys().isdisjoint(chosen):
                raise InputError(
                    f"{source.where}: individual {body.id!r} has no body part {chosen[0]!r}. Choose one that "
                    "all have with --body-part, or keep one arena with --arena."
                )

    def _choose_motion_columns(self) -> dict[str, Places]:
        """Choose the columns that give the heading and the velocity, if the user asks for those.

        The heading comes from a vector, else from an angle, else from the velocity. The velocity comes from
        a speed along the heading, else from its own components.
        """
        options, bodies = self.options, self.plan.bodies
        places: dict[str, Places] = {}
        if options.wants_velocity and bodies[0].speed is not None:
            places["speed"] = [body.speed for body in bodies]
        if options.wants_heading or "speed" in places:
            if bodies[0].facing is not None:
                places |= _components(("facing x", "facing y"), [body.facing for body in bodies])
            elif bodies[0].heading is not None:
                places["angle"] = [body.heading for body in bodies]
        lacks_velocity = options.wants_velocity and "speed" not in places
        lacks_heading = options.wants_heading and not places
        if bodies[0].velocity is not None and (lacks_velocity or lacks_heading):
            places |= _components(_VELOCITY[: options.dimensions], [body.velocity for body in bodies])
        return places

    def _point_places(self, part: int, name: str) -> Places:
        """List each body's column for one body part. ``name`` is x, y, z or confidence."""
        return [getattr(body.points.get(self.pose.names[part]), name, None) for body in self.plan.bodies]

    def _roles(self) -> dict[str, list[int]]:
        """List the columns that must be read for each role. A role that has none is left out."""
        plan = self.plan
        roles: dict[str, list[int]] = {}

        def add(role: str, *places: int | None) -> None:
            for place in places:
                if place is not None:
                    roles.setdefault(role, []).append(place)

        add("frame", plan.frame, *plan.further.get("frame", ()))
        if plan.frame is None or plan.time_factor:
            add("time", plan.time, *plan.further.get("time", ()))
        add("id", plan.id, *plan.further.get("id", ()), *(body.id_column for body in plan.bodies))
        add("arena", *plan.arenas)
        points = [body.points.get(self.pose.names[part]) for body in plan.bodies for part in self.pose.needed]
        reads_scores = plan.warn_of_confidence or self.options.min_confidence is not None
        for name in ("x", "y", "z", "confidence") if reads_scores else ("x", "y", "z"):
            add(name, *(getattr(point, name, None) for point in points))
        for name, places in self._motion_places.items():
            add(name if name in ("speed", *_VELOCITY) else "heading", *places)
        return roles

    def _kinds(self) -> dict[int, Kind]:
        """Say how to parse each column, and refuse a column that has been given two roles."""
        role_of: dict[int, str] = {}
        for role, places in self.roles.items():
            for place in places:
                if role_of.setdefault(place, role) != role:
                    raise InputError(
                        f"{self.table.where_is(place)} cannot be both {role_of[place]} and {role}. Give each "
                        "its own column with --columns."
                    )
        frame_kind: Kind = "label" if self.plan.labeled_frames else "whole"
        by_role: dict[str, Kind] = {"frame": frame_kind, "time": "time", "id": "label", "arena": "label"}
        kinds = {place: by_role.get(role, "number") for place, role in role_of.items()}
        return {**kinds, **dict.fromkeys(self._midnights, "label"), **self.plan.extra}

    def _are_angles_in_degrees(self) -> bool:
        """Ask the user's option, then the header, then the format, and lastly the size of the values."""
        places = self.roles["heading"]
        asked = self.options.heading
        unit = asked if isinstance(asked, str) else column_unit(self.table, places[0])
        if unit in ("degrees", "radians"):
            return unit == "degrees"
        if self.plan.degrees is not None:
            return self.plan.degrees
        return any(
            (np.abs(angles[np.isfinite(angles)]) > _FULL_TURN).any()
            for batch in self.table.read(dict.fromkeys(places, "number"))
            for angles in batch.values()
        )

    def describe(self) -> dict[str, str]:
        """Say what fills each role, in words for the user."""
        header = self.table.header

        def name_of(place: int) -> str:
            return (header.named and header.names[place]) or f"column {place + 1}"

        described = {"frame": "the order of the rows"} if self.plan.clock is None else {}
        described |= {role: listing(list(map(name_of, places)), 3) for role, places in self.roles.items()}
        if "angle" in self._motion_places:
            described["heading"] += ", in degrees" if self._in_degrees else ", in radians"
        elif "vx" in self.roles and self.options.wants_heading:
            described.setdefault("heading", f"direction of {described['vx']} and {described['vy']}")
        if "speed" in self.roles:
            described["vx"] = described["vy"] = "the speed along the heading"
        if self.plan.bodies[0].arena is not None:
            described["arena"] = "from the column names"
        return described | self.pose.describe()

    def chunks(self) -> Iterator[Chunk]:
        rows_read = 0
        frame_numbers: dict[str, int] = {}  # If the frames have labels, each gets a number when first seen.
        for batch in self.table.read(self.kinds):
            if count := _row_count(batch):
                batch = self._adjusted(batch)
                yield self._chunk(batch, self._frames(batch, rows_read, frame_numbers))
            rows_read += count

    def poses(self) -> tuple[Sequence[str], list[Floats]]:
        """Sample the body parts in the first rows, as `Reading.poses` does."""
        batch = self._adjusted(self.table.first_rows(self.kinds, _POSE_ROWS))
        labels = list(self._labels(batch).values()) or [np.zeros(_row_count(batch), np.int64)]
        return self.pose.sample(as_text(reduce(joined, labels)).codes, partial(self._part_values, batch))

    def _adjusted(self, batch: Batch) -> Batch:
        return self.plan.adjust(batch) if self.plan.adjust else batch

    def _for_each_body(self, column: Any) -> Any:
        """Repeat each value of a column that all individuals of a wide table share."""
        body_count = len(self.plan.bodies)
        return column if body_count == 1 else column[np.repeat(np.arange(len(column)), body_count)]

    def _chunk(self, batch: Batch, frames: Any) -> Chunk:
        """Make a row for each body in each row of the batch, and leave out those that the plan excludes."""
        plan = self.plan
        chunk = self.pose.locate(self._for_each_body(frames), partial(self._part_values, batch))
        columns = self._labels(batch) | self._motion(batch)
        if plan.time is not None and plan.time_factor:
            columns["time"] = self._for_each_body(batch[plan.time] * plan.time_factor)
        chunk = replace(chunk, **columns)
        # Each test judges all rows of the batch, but a row is counted only under its first reason.
        is_left = np.ones(len(chunk), bool)
        for reason, test in plan.exclude.items():
            is_excluded = test(batch)
            if len(is_excluded) < len(is_left):  # The test has judged whole rows of a wide table.
                is_excluded = self._for_each_body(is_excluded)
            chunk = chunk.without(is_excluded[is_left], reason)
            is_left &= ~is_excluded
        return chunk

    def _part_values(self, batch: Batch, part: int) -> PartValues:
        names = [name for name in PartValues._fields if name in self.roles]
        return PartValues(**{name: _gathered(batch, self._point_places(part, name)) for name in names})

    def _motion(self, batch: Batch) -> dict[str, Any]:
        """Return the heading and the components of the velocity, as far as they were asked for."""
        values = {name: _gathered(batch, places) for name, places in self._motion_places.items()}
        heading = None
        if "angle" in values:
            angles = np.radians(values["angle"]) if self._in_degrees else values["angle"]
            heading = np.where(np.isinf(angles), np.nan, angles)
        elif "facing x" in values:
            heading = direction(values["facing x"], values["facing y"])
        elif "vx" in values and self.options.wants_heading:
            heading = direction(values["vx"], values["vy"])
        if "speed" in values and heading is not None:
            values |= {"vx": values["speed"] * np.cos(heading), "vy": values["speed"] * np.sin(heading)}
        velocity = {name: values.get(name) for name in _VELOCITY} if self.options.wants_velocity else {}
        return velocity | ({"heading": heading} if self.options.wants_heading and heading is not None else {})

    def _frames(self, batch: Batch, rows_read: int, frame_numbers: dict[str, int]) -> Any:
        """Return the frame of each row of the table, or its time if there is no frame column."""
        plan = self.plan
        if plan.labeled_frames:
            labels = as_text(_joined(batch, self.roles["frame"]))
            first_rows = np.sort(np.unique(labels.codes, return_index=True)[1])
            for code in labels.codes[first_rows]:
                frame_numbers.setdefault(labels.names[code], len(frame_numbers))
            return np.array([frame_numbers.get(name, 0) for name in labels.names])[labels.codes]
        if plan.frame is not None:
            return batch[plan.frame]
        if plan.time is None:
            return rows_read + np.arange(_row_count(batch))
        days = (self._day_starts(batch, place) for place in plan.further.get("time", ()))
        return batch[plan.time] * (time_unit(self.table, plan.time) or 1) + sum(days)

    def _day_starts(self, batch: Batch, place: int) -> Floats:
        """Return the Unix time at which each row's day begins. It is NaN if the row lacks its date."""
        if place not in self._midnights:
            return batch[place] - batch[place] % SECONDS["day"]
        dates = as_text(batch[place])
        return np.array([self._midnights[place].get(date, np.nan) for date in dates.names])[dates.codes]

    def _labels(self, batch: Batch) -> dict[str, Any]:
        """Return the ids and the arenas, as far as the table has them."""
        plan, count = self.plan, _row_count(batch)
        labels = {}
        if plan.id is not None:
            labels["id"] = _joined(batch, [plan.id, *plan.further.get("id", ())])
        if plan.arenas:
            labels["arena"] = self._for_each_body(_joined(batch, plan.arenas))
        for role in ("id", "arena"):
            names = [getattr(body, role) for body in plan.bodies]
            if names[0] is not None:
                labels[role] = coded_labels(np.tile(np.arange(len(names)), count), names, names=True)
        if id_columns := [batch[body.id_column] for body in plan.bodies if body.id_column is not None]:
            # The columns are joined end to end, and then interleaved as `_gathered` interleaves numbers.
            row_by_row = np.arange(count * len(id_columns)).reshape(-1, count).T.ravel()
            labels["id"] = concatenated(id_columns)[row_by_row]
        return labels


def _components(names: Sequence[str], vectors: Sequence[Sequence[int] | None]) -> dict[str, Places]:
    """Turn each body's columns for a vector into the columns of each component that any body has."""
    components: dict[str, Places] = {}
    for axis, name in enumerate(names):
        places = [vector[axis] if vector and axis < len(vector) else None for vector in vectors]
        if any(place is not None for place in places):
            components[name] = places
    return components


def _row_count(batch: Batch) -> int:
    return len(next(iter(batch.values())))


def _joined(batch: Batch, places: Sequence[int]) -> Labels:
    return reduce(joined, [batch[place] for place in places])


def _gathered(batch: Batch, places: Places) -> Floats:
    """Interleave the columns, so that all bodies of one row of the table come before those of the next."""
    columns = [np.full(_row_count(batch), np.nan) if place is None else batch[place] for place in places]
    return columns[0] if len(columns) == 1 else np.stack(columns, axis=1).ravel()
