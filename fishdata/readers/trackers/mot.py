"""The text format of the MOT Challenge (multiple object tracking), which usually has no header.

A row is a bounding box: frame, id, left, top, width, height and confidence. Detections end there, and have
the id -1. Ground truth adds a class and a visibility. Results add three world coordinates, which most
trackers fill with -1.
"""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.raw_rows import IN_NO_TRACK, PIXELS, Reading, Stated
from fishdata.readers.filetypes.labels import is_one_of
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import Batch, Table

from .format import FileRole, Format

_FRAME, _ID, _LEFT, _TOP, _WIDTH, _HEIGHT, _CONFIDENCE, _CLASS, _VISIBILITY = range(9)
_DETECTION_COLUMNS, _TRUTH_COLUMNS, _RESULT_COLUMNS = 7, 9, 10


def matches(source: Source) -> bool:
    """Without a header, the values must be those of boxes, followed by one of the three known endings."""
    if source.header.named:
        return " ".join(source.header.names[_LEFT:_CONFIDENCE]).lower() == "bb_left bb_top bb_width bb_height"
    width = source.unexplained_columns
    if not _DETECTION_COLUMNS <= width <= _RESULT_COLUMNS:
        return False
    try:
        values = _first_values(source.need_table(), width)
    except InputError:  # Some column holds text.
        return False
    are_boxes = (values[[_FRAME, _ID]] % 1 == 0).all() and (values[[_WIDTH, _HEIGHT]] >= 0).all()
    if not values.size or not are_boxes:
        return False
    has_flags = np.isin(values[_CONFIDENCE], (0, 1))  # In ground truth, the confidence is a flag.
    if source.name == "gt" and has_flags.all():
        return True  # The last columns of ground truth may hold world coordinates.
    if width == _DETECTION_COLUMNS:
        return bool((values[_ID] == -1).all())
    if width >= _TRUTH_COLUMNS and (values[-2:] == -1).all():
        return True  # These are results, whose world coordinates are unused.
    if width != _TRUTH_COLUMNS:
        return False
    visibility = values[_VISIBILITY]
    has_visibility = (has_flags & (np.abs(visibility) <= 1)) | (visibility == -1)
    return bool((has_visibility & (values[_CLASS] % 1 == 0)).all())


def _first_values(table: Table, width: int) -> Floats:
    """Return the first complete rows, as an array of shape (columns, rows)."""
    values = np.stack(table.first_columns(range(width), "time"))
    return values[:, np.isfinite(values).all(axis=0)]


def read(source: Source) -> Reading:
    table = source.need_table()
    width = len(table.header.names)
    if width <= _HEIGHT:
        raise source.refusal("MOT text has at least six columns")
    point = Point(_LEFT, _TOP, confidence=_CONFIDENCE if width > _CONFIDENCE else None)
    values = _first_values(table, min(width, _CONFIDENCE + 1))
    has_corners = _has_far_corners(values)
    adjust = partial(_center_boxes, has_corners)
    plan = Plan([Body({"": point})], _FRAME, extra={_WIDTH: "number", _HEIGHT: "number"}, adjust=adjust)
    linked = not is_one_of(table.first_values(_ID, "label"), "-1").all()
    if linked:
        plan = replace(plan, id=_ID).excluding(IN_NO_TRACK, _ID, "label", lambda ids: is_one_of(ids, "-1"))
    flags = set(values[_CONFIDENCE:].ravel().tolist())
    is_ground_truth = width == _TRUTH_COLUMNS or flags == {0, 1} or (flags == {1} and source.name == "gt")
    if is_ground_truth:
        plan = plan.excluding("marked to ignore", _CONFIDENCE, "number", lambda flag: flag == 0)
    center = "center of the box" + (", whose far corner is in columns 5 and 6" if has_corners else "")
    reading = table_reading(source, plan).with_columns({"x": center, "y": center})
    return replace(reading, identity="ids" if linked else "none", unit=PIXELS, fps=_rate(source))


def _has_far_corners(values: Floats) -> bool:
    """Some programs write the right and bottom edges for the size. Then the "size" moves with the box."""
    near, far = values[[_LEFT, _TOP]], values[[_WIDTH, _HEIGHT]]
    if not values.size or (far < near).any():
        return False
    return bool((far - near).var(axis=1).sum() < far.var(axis=1).sum())


def _center_boxes(has_corners: bool, batch: Batch) -> Batch:
    """Put the center of each box in the place of its left and top."""
    centers = {}
    for near, far in ((_LEFT, _WIDTH), (_TOP, _HEIGHT)):
        centers[near] = (batch[near] + batch[far]) / 2 if has_corners else batch[near] + batch[far] / 2
    return batch | centers


def _rate(source: Source) -> Stated[float] | None:
    """Return the frame rate in the sequence's seqinfo.ini, which may lie one folder up."""
    name, text = source.sidecar("seqinfo.ini", "../seqinfo.ini") or ("", "")
    found = re.search(r"^frameRate *= *(\d{1,6}(\.\d+)?)", text, re.MULTILINE | re.IGNORECASE)
    return Stated(float(found[1]), name) if found and float(found[1]) else None


def file_role(path: Path) -> FileRole:
    """A sequence has its tracks in gt/gt.txt, and the same animals without ids in det/det.txt."""
    if path.name in ("gt", "det") and path.parent.name == path.name:
        return FileRole(path.parent.parent, path.name != "gt")
    return FileRole(path)


FORMAT = Format("mot", matches, read, file_role)
