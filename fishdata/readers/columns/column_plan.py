"""A description of which column of a table holds what.

A *long* table has a row for each individual in each frame. A *wide* table has a row for each frame, and
separate columns for each individual. Both are described by a `Plan`. Every column is given by its place in
the table, counted from 0.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from fishdata.array_types import Bools
from fishdata.readers.filetypes.table import Batch, Kind


@dataclass(frozen=True)
class Point:
    """The columns of one tracked point, which is an animal or one of its body parts."""

    x: int
    y: int
    z: int | None = None
    confidence: int | None = None


@dataclass(frozen=True)
class Body:
    """The columns of one individual in a wide table, or of all individuals in a long one.

    Attributes
    ----------
    points
        The columns of each body part, by its name. A single point may have an empty name.
    id, arena
        The names of this individual and its arena, in a wide table.
    velocity
        The components along x, y and perhaps z.
    heading, facing
        The heading as an angle, or as the two components of a vector.
    id_column
        In a wide table, the column that says whose position this is, if that changes from row to row.
    speed
        Gives the velocity together with the heading.
    """

    points: Mapping[str, Point]
    id: str | None = None
    arena: str | None = None
    velocity: tuple[int, ...] | None = None
    heading: int | None = None
    id_column: int | None = None
    speed: int | None = None
    facing: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Plan:
    """How to read a table.

    Attributes
    ----------
    bodies
        One for a long table, and one per individual for a wide table.
    frame, time, id, arenas
        The columns with these roles. Without a frame or a time, each row is a frame.
    default_part
        The body part that gives the position, unless the user chooses another.
    degrees
        Whether the heading is in degrees, if the format settles that.
    warn_of_confidence
        Whether to read the scores even without --min-confidence, so as to warn of low ones.
    extra
        Further columns that ``exclude`` and ``adjust`` need, and how to parse each.
    exclude
        Each reason for leaving rows out, with the test that finds them. In a wide table, a test may judge
        whole rows, or each body of each row.
    adjust
        Changes each batch of rows before it is used.
    further
        For a role, the columns that complete its own: the date of a time, or more labels of a frame or an id.
    labeled_frames
        Whether the frames have labels instead of numbers. They are then numbered in order of appearance.
    time_factor
        If set, the times are read as well as the frames, and are multiplied by this to give seconds.
    """

    bodies: Sequence[Body]
    frame: int | None = None
    time: int | None = None
    id: int | None = None
    arenas: Sequence[int] = ()
    default_part: str | None = None
    degrees: bool | None = None
    warn_of_confidence: bool = False
    extra: Mapping[int, Kind] = field(default_factory=dict)
    exclude: Mapping[str, Callable[[Batch], Bools]] = field(default_factory=dict)
    adjust: Callable[[Batch], Batch] | None = None
    further: Mapping[str, Sequence[int]] = field(default_factory=dict)
    labeled_frames: bool = False
    time_factor: float | None = None

    @property
    def clock(self) -> int | None:
        """Give the column that tells the frames apart, which is the frame column or else the time column."""
        return self.time if self.frame is None else self.frame

    @property
    def points(self) -> list[Point]:
        return [point for body in self.bodies for point in body.points.values()]

    def excluding(self, reason: str, place: int, kind: Kind, test: Callable[[Any], Bools]) -> Plan:
        """Also leave out the rows whose value in the column at ``place`` meets the test."""
        exclude = {**self.exclude, reason: lambda batch: test(batch[place])}
        return replace(self, extra={**self.extra, place: kind}, exclude=exclude)
