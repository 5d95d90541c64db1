"""The pose files of JABS, the JAX Animal Behavior System.

``points`` has the shape (frames, slots, keypoints, 2), with y before x. A mouse may change its slot from
frame to frame, so another array tells who is in each slot. Version 2 holds one mouse, and has no axis of
slots.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Ints
from fishdata.readers.columns.from_array import AXES, Axes, dense_reading
from fishdata.readers.columns.raw_rows import PIXELS, Reading
from fishdata.readers.filetypes.labels import NO_LABEL
from fishdata.readers.filetypes.named_arrays import Bundle
from fishdata.readers.filetypes.source import Source

from .format import Format
from .stated_facts import in_centimeters

_IDS = ("instance_embed_id", "instance_track_id")  # The first lasts, and the second ends with each gap.
_KEYPOINTS = 12


def matches(source: Source) -> bool:
    return _prefix(source) is not None


def _prefix(source: Source) -> str | None:
    """Return what precedes the names of JABS's arrays, or None if this is not a JABS file.

    Their group is still part of their names if the file has other groups, such as the arena's corners.
    """
    arrays = source.arrays
    for prefix in ("", "poseest/"):
        if {f"{prefix}points", f"{prefix}confidence"} <= arrays.keys():
            points = arrays[f"{prefix}points"]
            is_jabs_pose = points.shape[-2:] == (_KEYPOINTS, 2) and points.dtype == np.uint16
            if is_jabs_pose or any(prefix + name in arrays for name in _IDS):
                return prefix
    return None


def read(source: Source) -> Reading:
    prefix = _prefix(source) or ""
    bundle = source.need_bundle(f"{prefix}points")
    scores, y_first = bundle.load(f"{prefix}confidence"), bundle.load(f"{prefix}points")
    if y_first.ndim == 3:
        scores, y_first = scores[:, None], y_first[:, None]
    # A point that was not found has a score of 0.
    points = np.where(scores[..., None] > 0, y_first[..., ::-1], np.float32("nan"))
    ids = _ids(bundle, prefix, points.shape[:2])
    slots = dense_reading(
        source, Axes(points, AXES), label="poseest/points", confidence=Axes(scores, AXES[:-1])
    )
    reading = slots.with_each_chunk(lambda chunk: replace(chunk, id=ids[chunk.frame, chunk.id]))
    scale = bundle.number(f"{prefix}cm_per_pixel")
    if scale is None:
        return replace(reading, unit=PIXELS)
    reading = reading.with_each_chunk(lambda chunk: replace(chunk, x=chunk.x * scale, y=chunk.y * scale))
    return in_centimeters(reading, scale)


def _ids(bundle: Bundle, prefix: str, shape: tuple[int, ...]) -> Ints:
    """Return who is in each slot of each frame. As in JABS itself, slots that ``id_mask`` marks are empty."""
    name = next((name for name in _IDS if prefix + name in bundle.arrays), None)
    ids = bundle.load(prefix + name).astype(np.int64) if name else np.indices(shape)[1]
    if name == "instance_embed_id":  # Among these ids, 0 stands for nobody.
        ids[ids == 0] = NO_LABEL
        if f"{prefix}id_mask" in bundle.arrays:
            ids[bundle.load(f"{prefix}id_mask").astype(bool)] = NO_LABEL
    return ids


FORMAT = Format("jabs", matches, read)
