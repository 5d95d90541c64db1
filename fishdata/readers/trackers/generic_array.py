"""Plain arrays of positions, in memory or in a NumPy, MATLAB or HDF5 file.

The positions may be one array of shape (frames, individuals, 2 or 3), a matrix for each coordinate, or an
array for each individual or each frame. Nothing names the axes, so the way the values move is used to check
them.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fishdata.notices import Notice
from fishdata.readers.column_names import axis_twins, degrees_as_axes, name_pattern, role_columns
from fishdata.readers.columns.frame_times import table_clock, with_clock, with_times_of_frames
from fishdata.readers.columns.from_array import Axes, dense_reading
from fishdata.readers.columns.raw_rows import Reading
from fishdata.readers.filetypes.source import Source, listing
from fishdata.readers.filetypes.table import ArrayTable
from fishdata.readers.inference.layouts import best_pairing, time_runs_across
from fishdata.readers.refusal import Refusal

from .format import Format
from .stated_facts import unit_in_attributes

_USUAL_NAMES = ("trajectories", "positions", "position", "tracks", "pos", "xy")
_USUAL_AXES = ("frame", "id", "space")
_SAMPLE = (slice(0, 200), slice(0, 200))  # The axes are checked on these frames and individuals.


def matches(source: Source) -> bool:
    return source.bundle is not None and (source.table is None or bool(_coordinate_matrices(source)))


def read(source: Source) -> Reading:
    bundle = source.need_bundle()
    if names := _coordinate_matrices(source):
        reading = array_reading(source, np.stack(list(map(bundle.load, names)), axis=2), " and ".join(names))
        in_degrees = not axis_twins(names) and bool(role_columns(names[1:], "lat"))
        reading = replace(reading, geographic=in_degrees)
    elif names := _numbered_arrays(source):
        reading = _read_numbered_arrays(source, names)
    else:
        names = [_choose_array(source)]
        reading = array_reading(source, bundle.sliceable(names[0]), names[0])
    return replace(reading, unit=unit_in_attributes(source, names[0]))


def _read_numbered_arrays(source: Source, names: list[str]) -> Reading:
    """Read arrays such as fish1 and fish2, or frame1 and frame2."""
    bundle, label = source.need_bundle(), listing(names, 3)
    word = re.sub(r"\d+", "", names[0])
    if role_columns([word], "frame"):
        name_of_frame = {int(re.sub(r"\D", "", name)): name for name in names}
        frames = np.array(sorted(name_of_frame))
        values = np.stack([bundle.load(name_of_frame[frame]) for frame in frames])
        return dense_reading(source, Axes(values, _USUAL_AXES), label=label, frames=frames)
    values = np.stack(list(map(bundle.load, names)), axis=1)
    reading = _read_with_clock(source, Axes(values, _USUAL_AXES), label, names)
    if role_columns([word], "arena"):
        message = (
            f"The arrays {label} were read as animals of one group, but are named like separate trials. "
            "Animals that never met are not neighbors, so if these are trials, save each one by itself."
        )
        return reading.with_notices(Notice("columns-guessed", message))
    return reading


def array_reading(source: Source, values: Any, label: str) -> Reading:
    """Read one array, which messages call ``label``. Warn if its values suggest another order of axes."""
    shape = tuple(values.shape)
    axes = Axes(values, _axis_names(shape, source.options.dimensions))
    reading = _read_with_clock(source, axes, label)  # This also refuses an array that cannot hold positions.
    if time_runs_across(axes.block(*_SAMPLE)[:, :, 0, :2], (axes.length("frame"), axes.length("id"))):
        swapped = {"frame": "id", "id": "frame"}
        axes = Axes(values, tuple(swapped.get(name, name) for name in axes.names))
        reading = _read_with_clock(source, axes, label).with_notices(_notice_of_swap(axes))
    if axes.length("id") == 2:  # The two "individuals" may be the x and y of several.
        block = axes.block(*_SAMPLE)[:, :, 0]
        coordinates = block.shape[2]
        as_read = np.arange(2 * coordinates).reshape(2, coordinates)
        best, rival = best_pairing(block.reshape(len(block), -1), [as_read, as_read.T])
        # Two individuals in space may be three in a plane, so there even a close rival is worth a warning.
        if best or (rival and coordinates == 3):
            message = (
                f"The {shape} array was read as 2 individuals, but these move like the x and y of "
                f"{coordinates} individuals. If that is so, save it as frames × individuals × coordinates."
            )
            return reading.with_notices(Notice("columns-guessed", message))
    return reading


def _axis_names(shape: tuple[int, ...], dimensions: int) -> tuple[str, ...]:
    """Name the axes by their lengths. Frames come before individuals, and those before body parts."""
    space = -1
    # The coordinates are the last axis if they can be. If not, they are the second axis or the first.
    if len(shape) == 3 and shape[-1] != 3:
        space = next((axis for size in (dimensions, 3) for axis in (-1, 1, 0) if shape[axis] == size), -1)
    names = ["frame", "id", "part"][: max(len(shape) - 1, 2)]
    names.insert(len(names) if space == -1 else space, "space")
    return tuple(names)


def _notice_of_swap(axes: Axes) -> Notice:
    message = (
        f"Positions change far less along the second axis of the {tuple(axes.values.shape)} array than along "
        "the first, so it was read as individuals × frames. Save it as frames × individuals to leave no "
        "doubt."
    )
    if axes.length("part") == 1:
        return Notice("axes-swapped", message, "note")
    message += (
        " Its third axis was averaged as body parts. If the first axis counts trials, save each by itself."
    )
    return Notice("axes-swapped", message, "caution")


def _read_with_clock(source: Source, axes: Axes, label: str, ids: Sequence[str] = ()) -> Reading:
    """Read the positions with the frame numbers and times that vectors beside them may give."""
    reading = dense_reading(source, axes, label=label, ids=ids)
    count = axes.length("frame")
    vectors = [
        name for name, array in source.arrays.items() if array.shape == (count,) and array.dtype.kind in "iuf"
    ]
    frames = np.arange(count)
    for place in role_columns(vectors, "frame")[:1]:
        numbers = source.need_bundle().load(vectors[place])
        steps = np.diff(numbers)
        # The numbers are used only if they ascend and skip frames. Otherwise the rows are simply counted.
        if (steps >= 1).all() and (steps > 1).any():
            frames = numbers
            reading = dense_reading(source, axes, label=label, ids=ids, frames=frames)
    for place in role_columns(vectors, "time")[:1]:
        times = source.need_bundle().load(vectors[place]).astype(float)
        table = ArrayTable.from_columns(source.where, {"": frames, vectors[place]: times})
        reading = with_clock(reading, *table_clock(table, 0, 1), source.options)
        reading = with_times_of_frames(reading, frames, times, source.options)
    return reading


def _coordinate_matrices(source: Source) -> list[str]:
    """Return the matrices of x, y and perhaps z: those that the user names, or those that are named alike."""
    arrays = source.arrays
    names = [name for name, array in arrays.items() if len(array.shape) == 2]
    given = [name for axis in "xyz" if (name := source.options.roles.get(axis))]
    if given:
        choices = [given] if len(given) > 1 and set(given) <= set(names) else []
    else:
        twins = axis_twins([name.lower() for name in names])
        twins = twins or axis_twins([degrees_as_axes(name).lower() for name in names])
        choices = [[names[place] for place in places if place is not None] for places in twins]
    choices = [choice for choice in choices if len({arrays[name].shape for name in choice}) == 1]
    plainly_named = [choice for choice in choices if choice[0].lower() == "x"]
    if not plainly_named and not given and _has_other_positions(source):
        return []
    not_velocities = [choice for choice in choices if not choice[0].lower().startswith("v")]
    choices = plainly_named or not_velocities or choices
    if len(choices) > 1:
        raise Refusal(
            f"{source.where}: several matrices could be x: {listing([choice[0] for choice in choices])}.",
            [{"columns": dict(zip("xyz", choice, strict=False))} for choice in choices],
            "Save the positions alone.",
        )
    return choices[0] if choices else []


def _numbered_arrays(source: Source) -> list[str]:
    """Return arrays of one shape, with two or three columns, whose names differ only in a number."""
    names = [name for name, array in source.arrays.items() if array.shape[1:] in ((2,), (3,))]
    kinds = {(name_pattern(name), source.arrays[name].shape) for name in names}
    return names if len(names) > 1 and len(kinds) == 1 and not _has_other_positions(source) else []


def _has_other_positions(source: Source) -> bool:
    """Tell whether the user has chosen one array, or there is one that could hold all the positions."""
    return bool(source.options.sheet or _arrays_with_three_axes(source))


def _arrays_with_three_axes(source: Source) -> list[str]:
    return [name for name, array in source.arrays.items() if len(array.shape) >= 3]


def _choose_array(source: Source) -> str:
    """Return the array that --sheet names, or else the one that is likeliest to hold the positions."""
    arrays = source.arrays
    if source.options.sheet is not None:
        found = [name for name in arrays if name == source.options.sheet]
    else:
        found = _arrays_with_three_axes(source)
        # Each test narrows the choice, unless no array passes it.
        for is_likely in (
            lambda name: bool({2, 3} & set(arrays[name].shape)),
            lambda name: "/" not in name,
            lambda name: name.rpartition("/")[2].lower() in _USUAL_NAMES,
            lambda name: not role_columns([name.rpartition("/")[2]], "confidence"),
        ):
            found = list(filter(is_likely, found)) or found
        found = found or list(arrays)
    if len(found) != 1:
        has = listing([f"{name} {tuple(array.shape)}" for name, array in arrays.items()]) or "no array"
        raise Refusal(
            f"{source.where}: no single array of shape (frames, individuals, 2) was found. It has {has}.",
            [{"sheet": name} for name in found or arrays],
            "Give the tracker's trajectory file.",
        )
    return found[0]


FORMAT = Format("array", matches, read)
