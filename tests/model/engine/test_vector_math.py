import math

import numba
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from model.engine import vector_math
from model.engine.vector_math import direction, small_power

power, to_float, to_integer = map(
    numba.njit, (vector_math.power, vector_math.to_float, vector_math.to_integer)
)


@settings(max_examples=300, deadline=None)
@given(st.integers(-(2**62), 2**62))
def test_conversion_to_float_rounds_as_python_does(number):
    assert to_float(number) == float(number)


@settings(max_examples=300, deadline=None)
@given(st.floats(-(2**53), 2**53) | st.integers(-(2**52), 2**52).map(lambda number: number / 2))
def test_conversion_to_integer_rounds_as_python_does(number):
    assert to_integer(number) == round(number)


def test_direction_matches_cosine_and_sine():
    angles = np.linspace(-np.pi, np.pi, 4001)
    found = np.array([direction(angle) for angle in angles])
    np.testing.assert_allclose(found, np.column_stack([np.cos(angles), np.sin(angles)]), rtol=0, atol=1e-15)


@pytest.mark.slow
@settings(max_examples=300, deadline=None)
@given(st.floats(1e-30, 1), st.floats(1e-9, 10))
@example(math.sqrt(0.5), 0.5)
def test_power_keeps_relative_precision_down_to_the_smallest_values(base, exponent):
    assert power(base, exponent) == pytest.approx(base**exponent, rel=3e-13, abs=0)


@pytest.mark.parametrize(
    ("base", "exponent", "expected"),
    [(0.0, 1e-9, 0), (1.0, 2.5, 1), (1.0, 1e100, 1), (0.5, 1e4, 0), (0.5, 1e100, 0)],
)
def test_power_is_exact_at_its_ends(base, exponent, expected):
    assert power(base, exponent) == expected


@pytest.mark.parametrize("exponent", range(8))
def test_small_power(exponent):
    assert small_power(0.3, exponent) == pytest.approx(0.3**exponent, rel=1e-15, abs=0)
