"""The state that a run begins with: positions and unit headings, each with a row per axis."""

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.motion.kinematics import wrap_into_box
from model.engine.random_numbers import draw_directions, draw_uniform
from model.options import STARTS
from model.parameters import Parameters

# Headings whose length is this close to 1 are not rescaled, so that a saved state comes back exactly.
_UNIT_TOLERANCE = 1e-9
# A random number is a function of the seed, the step and the id. The start draws its numbers from negative
# steps, which no run takes: three for x, y and z, and one for the headings.
_POSITION_STEPS, _HEADING_STEP = (-2, -3, -5), -4


def check_start(start: object) -> None:
    if not isinstance(start, str) or start not in STARTS:
        raise InputError(f"--start must be 'aligned' or 'random'; got {start!r}.")


def named_start(parameters: Parameters, start: str, key: np.uint64) -> tuple[Floats, Floats]:
    """Uniform positions, with headings all along +x or each at random."""
    check_start(start)
    n, box, dimensions = parameters.n, parameters.box, parameters.dimensions
    uniform = np.array([draw_uniform(key, step, n) for step in _POSITION_STEPS[:dimensions]])
    position = wrap_into_box(box * uniform, box)
    if start == "aligned":
        return position, np.eye(dimensions, 1)
    return position, draw_directions(key, _HEADING_STEP, n, dimensions)


def given_start(parameters: Parameters, **given: ArrayLike | None) -> tuple[Floats, Floats]:
    """The caller's x, y, z, ux, uy and uz, wrapped into the box and scaled to unit headings."""
    is_cube = parameters.dimensions == 3
    if any((given.get(name) is not None) != is_cube for name in ("z", "uz")):
        raise InputError("A cube needs z, uz and Parameters(..., dimensions=3). Give all three, or none.")
    axes = "xyz"[: parameters.dimensions]
    position = np.array([_column(axis, given[axis], parameters.n) for axis in axes])
    heading = np.array([_column(f"u{axis}", given[f"u{axis}"], parameters.n) for axis in axes])
    length = np.hypot.reduce(heading)
    if not length.all():
        raise InputError(f"individual {length.argmin()} has a heading of length 0. Give each a direction.")
    length[np.abs(length - 1) < _UNIT_TOLERANCE] = 1
    return wrap_into_box(position, parameters.box), heading / length


def _column(name: str, values: ArrayLike | None, n: int) -> Floats:
    expected = f"{name} must hold a finite number for each of the {n} individuals"
    try:
        column = np.asarray(values, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}; {error}.") from error
    if column.shape != (n,):
        raise InputError(f"{expected}; its shape is {column.shape}.")
    if not np.isfinite(column).all():
        raise InputError(f"{expected}; individual {np.isfinite(column).argmin()} has none.")
    return column
