import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

from fitting.estimation.laws import fit_constant, fit_floor, fit_power

CHI = np.linspace(0.025, 0.975, 20)


@given(gamma=st.floats(-1, 12), v_max=st.floats(1e-3, 1e4))
def test_an_exact_power_law_comes_back(gamma, v_max):
    law = fit_power(CHI, v_max * CHI**gamma, np.ones(20))
    assert law.gamma == pytest.approx(gamma, abs=1e-5)
    assert law.v_max == pytest.approx(v_max, rel=1e-5)


@given(gamma=st.floats(0.3, 10), floor=st.floats(0, 0.8))
def test_an_exact_floor_comes_back(gamma, floor):
    law = fit_floor(CHI, floor + (1 - floor) * CHI**gamma, np.ones(20))
    assert (law.gamma, law.v_max, law.v_floor) == pytest.approx((gamma, 1, floor), abs=1e-4)


def test_a_stack_of_weighted_fits_equals_scipy():
    random = np.random.default_rng(0)
    speed, weight = 3 * CHI**2 + random.normal(0.2, 0.1, (5, 20)), random.uniform(0.1, 1, (5, 20))
    law = fit_power(CHI, speed, weight)
    for k in range(5):
        expected, _ = curve_fit(lambda chi, g, v: v * chi**g, CHI, speed[k], sigma=weight[k] ** -0.5)
        assert (law.gamma[k], law.v_max[k]) == pytest.approx(expected, rel=1e-4)
    assert fit_constant(CHI, speed, weight).v_max == pytest.approx(np.average(speed, 1, weight))


def test_a_floor_is_never_negative():
    assert fit_floor(CHI, CHI**2 - 0.1, np.ones(20)).v_floor == 0
