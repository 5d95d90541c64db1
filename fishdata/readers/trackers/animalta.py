"""AnimalTA, which writes a wide table for a fixed number of animals, and a long one for a variable number.

The wide table has columns such as X_Arena0_Ind1, and the long one has the columns Arena, Ind, X and Y.
"""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading
from fishdata.readers.filetypes.source import Source

from .format import FileRole, Format
from .generic_long import long_plan, long_reading

# The groups are the arena, the individual, and perhaps a body part.
_STEM = re.compile(r"Arena[\W_]?(\d+)[\W_]?(.+?)(?:[\W_](Head|Tail|part[01]))?", re.IGNORECASE)


def matches(source: Source) -> bool:
    is_long = {"frame", "time", "arena", "ind", "x", "y"} <= source.keys
    return is_long or any(re.match(r"xarena\d", name) for name in source.keys)


def read(source: Source) -> Reading:
    columns = Columns(source)
    is_long = "ind" in source.keys
    plan = long_plan(columns, ids=("Ind",)) if is_long else _wide_plan(columns)
    if plan.time is not None and "frame" not in columns.given and _frames_are_inexact(columns, plan, is_long):
        plan = replace(plan, frame=None)
    return long_reading(columns, plan) if is_long else table_reading(source, plan)


def _frames_are_inexact(columns: Columns, plan: Plan, is_long: bool) -> bool:
    """Tell whether the Frame column cannot be used, so that Time must serve instead.

    When AnimalTA tracks at a reduced rate, it divides the video's frame by a ratio such as 1.9993. The long
    table then has fractions. The wide table rounds them, and so repeats a frame now and then.
    """
    if plan.frame is None:
        return False
    frames = columns.table.first_values(plan.frame, "number", np.inf)
    return bool((frames % 1 > 0).any() if is_long else (np.diff(frames) == 0).any())


def _wide_plan(columns: Columns) -> Plan:
    points: dict[tuple[str, str], dict[str, Point]] = defaultdict(dict)
    for pair in columns.pairs:
        if named := _STEM.fullmatch(pair.stem):
            arena, individual, part = named.groups("")
            points[arena, individual][part.lower()] = Point(pair.x, pair.y)
    if not points:
        raise columns.source.refusal("there are no columns such as X_Arena0_Ind0 and Y_Arena0_Ind0")
    columns.refuse_unpaired()
    bodies = [Body(parts, name, arena) for (arena, name), parts in points.items()]
    all_have_center = all("" in parts for parts in points.values())
    return Plan(bodies, *columns.clock(), default_part="" if all_have_center else None)


def file_role(path: Path) -> FileRole:
    """Prefer corrected tracks. They lie in another folder than the raw ones, so only the name counts."""
    video = re.sub(r"_(Coordinates|Corrected)$", "", path.name)
    return FileRole(Path(video), not path.name.endswith("_Corrected"))


FORMAT = Format("animalta", matches, read, file_role, unit=PIXELS)
