"""Read the rows of an array that has an axis each for frames, individuals, body parts and space.

The axes may be in any order, and those for individuals and body parts may be absent. The array is read in
blocks, so it may be larger than memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.readers.filetypes.labels import coded_labels
from fishdata.readers.filetypes.source import Source

from .pose import PartReader, PartValues, Pose
from .raw_rows import Chunk, Reading

_PLURALS = {"frame": "frames", "id": "individuals", "part": "body parts", "space": "coordinates"}
AXES = tuple(_PLURALS)
_BLOCK_VALUES = 1 << 21  # A block then takes 16 MB.


@dataclass(frozen=True)
class Axes:
    """An array, which may be on disk, and which of `AXES` each of its axes is."""

    values: Any
    names: tuple[str, ...]

    def length(self, name: str) -> int:
        return self.values.shape[self.names.index(name)] if name in self.names else 1

    def block(self, frames: slice, ids: slice) -> Floats:
        """Read a block as (frame, id, part, space). An axis that the array lacks gets the length 1."""
        index = tuple({"frame": frames, "id": ids}.get(name, slice(None)) for name in self.names)
        block = np.asarray(self.values[index], np.float64)
        names = (*self.names, *(name for name in AXES if name not in self.names))
        block = block.reshape(block.shape + (1,) * (len(AXES) - block.ndim))
        return block.transpose([*map(names.index, AXES)])


def dense_reading(
    source: Source,
    positions: Axes,
    *,
    label: str,
    ids: Sequence[str] = (),
    first_id: int = 0,
    parts: Sequence[str] = (),
    confidence: Axes | None = None,
    frames: Any = None,
) -> Reading:
    """Make the reading of an array, which is shown to the user as ``label``.

    ``ids``, ``parts`` and ``frames`` name the places along those axes. Without them, the places are numbered,
    the individuals from ``first_id`` and the others from 0. Names that do not fit the array are ignored.
    """
    _check(source, positions, confidence)
    if frames is not None and len(frames) != positions.length("frame"):
        raise InputError(
            f"{source.where}: the frames and the positions differ in number. Export the file again."
        )
    if not len(set(ids)) == len(ids) == positions.length("id"):
        ids = ()
    if len(parts) != positions.length("part"):
        parts = list(map(str, range(positions.length("part")))) if "part" in positions.names else [""]
    pose = Pose.choose(source, parts)

    def read_block(rows: slice, individuals: slice) -> tuple[Ints, PartReader]:
        """Return each pose's individual, counted within the block, and the reader of their body parts."""
        block = positions.block(rows, individuals)
        scores = confidence.block(rows, individuals) if confidence else None

        def read_part(part: int) -> PartValues:
            point = PartValues(*(block[:, :, part, axis].ravel() for axis in range(block.shape[3])))
            if scores is None:
                return point
            # A tracker may give one score for the whole pose.
            return point._replace(confidence=scores[:, :, part if scores.shape[2] > 1 else 0, 0].ravel())

        return np.tile(np.arange(block.shape[1]), len(block)), read_part

    def chunks() -> Iterator[Chunk]:
        for rows, individuals in _blocks(positions):
            individual, read_part = read_block(rows, individuals)
            numbers = np.arange(rows.start, rows.stop) if frames is None else frames[rows]
            chunk = pose.locate(np.repeat(numbers, individuals.stop - individuals.start), read_part)
            if ids:
                yield replace(chunk, id=coded_labels(individual, ids[individuals], names=True))
            else:
                yield replace(chunk, id=individual + individuals.start + first_id)

    def poses() -> tuple[Sequence[str], list[Floats]]:
        return pose.sample(*read_block(*next(_blocks(positions))))

    shape = " × ".join(f"{positions.length(name)} {_PLURALS[name]}" for name in positions.names)
    columns = {"positions": f"{label} ({shape})", **pose.describe()}
    if confidence and source.options.min_confidence is not None:
        columns["confidence"] = "the tracker's scores"
    clock: Any = "rows" if frames is None else "frames"
    return Reading(chunks, columns, clock=clock, poses=poses if pose.averages_all else None)


def _check(source: Source, positions: Axes, confidence: Axes | None) -> None:
    """Refuse an array that cannot hold positions, or scores that do not match it."""
    shape, dtype = tuple(positions.values.shape), positions.values.dtype
    has_known_axes = len(shape) == len(positions.names) == len(set(positions.names) & set(AXES))
    if not has_known_axes or positions.length("space") not in (2, 3) or dtype.kind not in "iuf":
        raise InputError(
            f"{source.where}: an array of shape {shape} and type {dtype} does not hold positions. "
            "Give numbers of shape (frames, individuals, 2)."
        )
    if 0 in shape:
        raise InputError(f"{source.where}: the array of shape {shape} is empty. Export the tracks again.")
    if confidence and any(confidence.length(name) != positions.length(name) for name in ("frame", "id")):
        raise InputError(
            f"{source.where}: the scores and the positions differ in shape. Export the file again."
        )


def _blocks(positions: Axes) -> Iterator[tuple[slice, slice]]:
    """Cut the frames and the individuals into blocks of bounded size, in the order in which they are stored.

    The individuals may need cutting too, because a tracker may store thousands of pieces of tracks.
    """
    frames, ids = positions.length("frame"), positions.length("id")
    poses_per_block = max(1, _BLOCK_VALUES // (positions.length("part") * positions.length("space")))
    if positions.names[0] == "id":
        frame_step = min(frames, poses_per_block)
        id_step = max(1, poses_per_block // frame_step)
    else:
        id_step = min(ids, poses_per_block)
        frame_step = max(1, poses_per_block // id_step)
    for first_id in range(0, ids, id_step):
        for first_frame in range(0, frames, frame_step):
            frame_stop, id_stop = min(first_frame + frame_step, frames), min(first_id + id_step, ids)
            yield slice(first_frame, frame_stop), slice(first_id, id_stop)
