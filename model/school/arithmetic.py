"""Vectors and linear splines, for the kernels. A vector in the plane is a complex number.

Everything here is inlined. A call would copy every field of every array in its arguments, which takes longer
than the arithmetic.
"""

import math

import numpy as np

from fishdata.array_types import Floats
from fishdata.compute.jit import inline_kernel

from .terms import KNOTS

TINY = 1e-300  # This is added to a divisor that may be zero.

index = np.uint64  # An unsigned index is faster, because Numba does not test whether it is negative.

SplinePlace = tuple[np.uint64, float]
"""Where a value lies on a spline: the knot before it, and the share of the way from there to the next."""


@inline_kernel
def dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@inline_kernel
def length(vector: complex) -> float:
    """This is several times faster than `abs`, which guards against overflow."""
    return math.sqrt(dot(vector, vector))


@inline_kernel
def times(factor: float, vector: complex) -> complex:
    """This is faster than the operator, which would first make the factor complex."""
    return complex(factor * vector.real, factor * vector.imag)


@inline_kernel
def over(vector: complex, divisor: float) -> complex:
    return complex(vector.real / divisor, vector.imag / divisor)


@inline_kernel
def unit(vector: complex) -> complex:
    """The direction of a vector, or 0 if it has none."""
    return times(1 / (length(vector) + TINY), vector)


@inline_kernel
def clip(value: float, least: float, most: float) -> float:
    return min(max(value, least), most)


@inline_kernel
def minimum_image(difference: complex, box: float) -> complex:
    """The shortest way between two points of a periodic box. ``box`` is its side, or 0 if there is none."""
    if not box:
        return difference
    boxes = times(1 / box, difference)
    return difference - times(box, complex(np.rint(boxes.real), np.rint(boxes.imag)))


@inline_kernel
def wrap(position: complex, box: float) -> complex:
    """The same position inside the periodic box."""
    if not box:
        return position
    boxes = times(1 / box, position)
    return position - times(box, complex(np.floor(boxes.real), np.floor(boxes.imag)))


def knot_table(knots: Floats) -> Floats:
    """Rows of knots in the form that `locate` reads: each knot beside 1 / the distance to the next."""
    return np.stack((knots, 1 / np.diff(knots, append=np.inf)), axis=-1)


@inline_kernel
def locate(knots: Floats, feature: int, value: float) -> SplinePlace:
    """Where a value lies among the knots of its feature. A spline is level beyond its ends."""
    passed = 0
    for inner in range(1, KNOTS - 1):
        passed += value >= knots[feature, inner, 0]
    knot = index(passed)
    return knot, clip((value - knots[feature, knot, 0]) * knots[feature, knot, 1], 0.0, 1.0)


@inline_kernel
def locate_evenly(share: float, count: int) -> SplinePlace:
    """Where a number from 0 to 1 lies among ``count`` evenly spaced knots."""
    before = min(int(share * (count - 1)), count - 2)
    return index(before), share * (count - 1) - before


@inline_kernel
def interpolate(values: Floats, at: SplinePlace) -> float:
    knot, share = at
    return values[knot] + share * (values[knot + index(1)] - values[knot])


@inline_kernel
def weight_of(curves: Floats, term: int, at: SplinePlace) -> float:
    """The weight of a term. The ``curves`` of all terms follow one another in one flat array."""
    return interpolate(curves, (index(term * KNOTS) + at[0], at[1]))


@inline_kernel
def interpolate_table(table: Floats, row: SplinePlace, column: SplinePlace) -> float:
    """Bilinear interpolation."""
    knot, share = row
    lower, upper = interpolate(table[knot], column), interpolate(table[knot + index(1)], column)
    return (1 - share) * lower + share * upper
