"""ToxTrac, whose rows hold a frame or time, the arena, the track, x, y, and lastly a label of the status.

Tracking_N.txt has frames and pixels, and no header. Tracking_RealSpace_N.txt is calibrated: it has times and
lengths, under a header.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fishdata.readers.columns.branching import separate_repeats
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading
from fishdata.readers.filetypes.source import Source

from .format import FileRole, Format

_CLOCK, _ARENA, _TRACK, _X, _Y = range(5)
_WIDTHS = (6, 11)  # Newer versions put a bounding box before the label.
_LABELS = _PREDICTED, _SEEN, _OCCLUDED, _MIRROR = range(4)
# ToxTrac writes one track after another. In a table that is sorted by frame, nearly every row has another id.
_MOST_CHANGES_PER_ROW = 0.25


def matches(source: Source) -> bool:
    if source.header.named:
        return (
            len(source.header.names) in _WIDTHS and {"arena", "track", "posx", "posy", "label"} <= source.keys
        )
    width = source.unexplained_columns
    if width not in _WIDTHS:
        return False
    columns = source.need_table().first_columns((_CLOCK, _ARENA, _TRACK, width - 1), "label")
    if not all(isinstance(column, np.ndarray) and len(column) for column in columns):
        return False  # These columns do not all hold whole numbers.
    has_frame = columns[0] >= 0
    _, arena, track, label = (column[has_frame] for column in columns)
    changes = max(np.count_nonzero(np.diff(ids)) for ids in (arena, track))
    has_labels = np.isin(label, _LABELS).all() and (label == _SEEN).any()
    return bool(changes <= _MOST_CHANGES_PER_ROW * len(track) and has_labels and (arena >= 0).all())


def read(source: Source) -> Reading:
    columns = Columns(source)
    if len(columns.names) < min(_WIDTHS):
        raise source.refusal("ToxTrac writes at least six columns")
    calibrated = source.header.named and columns.role("frame") is None
    plan = Plan([Body({"": Point(_X, _Y)})], id=_TRACK, arenas=[_ARENA])
    plan = replace(plan, time=_CLOCK) if calibrated else replace(plan, frame=_CLOCK)
    status = len(columns.names) - 1 if len(columns.names) in _WIDTHS else _Y + 1
    for reason, label in (("predicted by ToxTrac, not seen", _PREDICTED), ("a reflection", _MIRROR)):
        plan = plan.excluding(reason, status, "number", partial(np.equal, label))
    reading = table_reading(source, plan)
    return separate_repeats(reading if calibrated else replace(reading, unit=PIXELS))


def file_role(path: Path) -> FileRole:
    """Calibrated files are preferred, because they also give the frame rate."""
    named = re.fullmatch(r"Tracking(_RealSpace)?(?:_(\d+))?", path.name)
    if named is None:
        return FileRole(path)
    is_calibrated, number = bool(named[1]), named[2]
    if number is None:  # This file has all arenas laid over each other, so it is the last choice.
        return FileRole(path.parent / "0", 2 if is_calibrated else 3, recording=path.parent)
    arena = int(number) - is_calibrated  # Calibrated files count the arenas from 1, and the others from 0.
    return FileRole(path.parent / str(arena), 0 if is_calibrated else 1, recording=path.parent)


FORMAT = Format("toxtrac", matches, read, file_role)
