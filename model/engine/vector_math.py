"""Sine, cosine, powers and exact conversions, from additions and multiplications.

A call into the C library would keep the loop around it from being vectorized, and its last bit differs
between platforms. These series are accurate to a few units in the last place.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

# A function with this decorator is compiled into the kernels that call it, and can also be called from
# Python.
inline_function: Callable[..., Any] = register_jitable(error_model="numpy", forceinline=True)

# These are Taylor coefficients, with the highest order first.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(8)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(9)))
_ATANH = tuple(1 / (2 * k + 1) for k in reversed(range(10)))
_EXP = tuple(1 / math.factorial(k) for k in reversed(range(14)))

LARGEST_SMALL_POWER = 7
_LN2 = 0.6931471805599453
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))

# AVX2 has no vector instructions that convert between int64 and float64, so the conversions below add bits.
# The lowest bit of a float64 near 2^52 is worth 1, and that of one near 2^84 is worth 2^32. Adding an integer
# to the bits of the first therefore adds it to the value, and the second does the same for the upper 32 bits.
_LOW, _HIGH = 1.5 * 2.0**52, 1.5 * 2.0**84
_LOW_BITS, _HIGH_BITS = (int(np.float64(number).view(np.int64)) for number in (_LOW, _HIGH))


@inline_function
def to_float(number: int) -> float:
    """``float(number)``, in operations that can be vectorized."""
    high = np.int64((number >> 32) + _HIGH_BITS).view(np.float64) - _HIGH
    return high + (np.int64((number & 0xFFFFFFFF) + _LOW_BITS).view(np.float64) - _LOW)


@inline_function
def to_integer(number: float) -> np.int64:
    """``round(number)`` as an int64, in operations that can be vectorized."""
    high = np.float64(number + _HIGH)
    low = np.float64(number - (high - _HIGH) + _LOW)
    return (high.view(np.int64) << 32) + (low.view(np.int64) - _LOW_BITS)


@inline_function
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """A polynomial by Horner's rule."""
    value = coefficients[0] * x + coefficients[1]
    for coefficient in coefficients[2:]:
        value = value * x + coefficient
    return value


@inline_function
def direction(angle: float) -> tuple[float, float]:
    """The cosine and sine of an angle in [-π, π]."""
    # The series converge fast for a quarter of the angle, which is then doubled twice.
    quarter = 0.25 * angle
    cos, sin = _polynomial(_COSINE, quarter * quarter), quarter * _polynomial(_SINE, quarter * quarter)
    cos, sin = cos * cos - sin * sin, 2.0 * cos * sin
    return cos * cos - sin * sin, 2.0 * cos * sin


@inline_function
def _log2(x: float) -> float:
    """Write x = 2^exponent × m, with m between √½ and √2. Then ln m = 2 artanh((m − 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent + (2.0 / _LN2) * ratio * _polynomial(_ATANH, ratio * ratio)


@inline_function
def _exp2(x: float) -> float:
    """2^x: the nearest whole power is written as bits, and the remainder goes through the series."""
    whole = np.rint(max(x, -_EXPONENT_BIAS))  # At this limit, the bits below are those of 0.0.
    two_to_whole = np.int64((np.int64(whole) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    return two_to_whole * _polynomial(_EXP, max(x - whole, -1.0) * _LN2)


@inline_function
def power(base: float, exponent: float) -> float:
    """``base ** exponent`` for a base in [0, 1] and an exponent above 0."""
    value = _exp2(exponent * _log2(base))
    return value if base > 0.0 else 0.0


@inline_function
def small_power(base: float, exponent: int) -> float:
    """``base ** exponent`` for a whole exponent from 0 to `LARGEST_SMALL_POWER`."""
    square = base * base
    return (
        (base if exponent & 1 else 1.0)
        * (square if exponent & 2 else 1.0)
        * (square * square if exponent & 4 else 1.0)
    )
