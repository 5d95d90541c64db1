"""Datasets of the `movement` package, in memory or as netCDF.

The array ``position`` has the named axes time, space, individual and, for poses, keypoint.
"""

from dataclasses import replace

import numpy as np

from fishdata.readers.column_names import canonical_unit
from fishdata.readers.columns.from_array import AXES, Axes, dense_reading
from fishdata.readers.columns.raw_rows import Reading, stated
from fishdata.readers.filetypes.named_arrays import Bundle
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import convert_column

from .format import Format

# Older versions of movement write "individuals" and "keypoints".
_AXIS_NAMES = {"time": "frame", "individual": "id", "keypoint": "part"}


def matches(source: Source) -> bool:
    names = _axis_names(source.bundle, "position") if source.bundle else ()
    # An array such as (frame, fish, space) is the user's own, and is left to `generic_array`.
    return "space" in names and (len(names) > 3 or set(names) <= set(AXES))


def read(source: Source) -> Reading:
    bundle = source.need_bundle("position")
    positions = _axes(bundle, "position")
    space = bundle.texts("space")
    if space[:2] not in ([], ["x", "y"]):
        raise source.refusal(f"the space coordinates are {space[:3]}, not x and y")
    times = bundle.load("time") if "time" in bundle.arrays else None
    # The time axis holds seconds if movement knew the frame rate, and otherwise frame numbers.
    in_seconds = False
    if times is not None:
        in_seconds = bundle.text("time_unit") == "seconds" or times.dtype.kind in "mM"
        times = convert_column(times, "time", source.where)
        in_seconds |= bool((times != np.rint(times)).any())
    fps = bundle.number("fps")
    length = bundle.unit("position") or bundle.text("space_unit")
    reading = dense_reading(
        source,
        positions,
        label="position",
        ids=_coordinates(bundle, "individual"),
        parts=_coordinates(bundle, "keypoint"),
        confidence=_axes(bundle, "confidence") if "confidence" in bundle.dimensions else None,
        frames=np.rint(times * fps) if times is not None and in_seconds and fps else times,
    )
    return replace(
        reading,
        clock="seconds" if in_seconds and not fps else "frames",
        fps=stated(fps, "the dataset's fps"),
        unit=stated(canonical_unit(length) or length[:20] or None, "the dataset's space_unit"),
    )


def _axes(bundle: Bundle, name: str) -> Axes:
    return Axes(bundle.sliceable(name), _axis_names(bundle, name))


def _axis_names(bundle: Bundle, name: str) -> tuple[str, ...]:
    """Return our own names for the axes of an array."""
    return tuple(_AXIS_NAMES.get(axis.removesuffix("s"), axis) for axis in bundle.dimensions.get(name, ()))


def _coordinates(bundle: Bundle, name: str) -> list[str]:
    """Return the names of the individuals or keypoints."""
    return bundle.texts(name) or bundle.texts(f"{name}s")


FORMAT = Format("movement", matches, read)
