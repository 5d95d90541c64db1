import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, InsufficientDataError
from model import Fields, check_density_equation, coarse_grain, mean_field_order, simulate


def two_frames(x, y, angle, step=0.01):
    start = np.column_stack([x, y])
    return np.stack([start, start + step * np.column_stack([np.cos(angle), np.sin(angle)])])


def fields_on_a_square(rho, p, q, m=4.0):
    """Fields from functions of (x, y) with period 2π."""
    axis = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    x, y = np.meshgrid(axis, axis, indexing="ij")
    zero = np.zeros_like(x)
    rho, p, q = (np.array(field(x, y, zero)) for field in (rho, p, q))
    return Fields(axis, axis, rho, p, q, zero + m, radius=1, width=1, time_step=1), x, y


@pytest.mark.slow
@pytest.mark.parametrize("box", [None, 10])
def test_fields_match_direct_sums_of_gaussians(box):
    rng = np.random.default_rng(0)
    x, y, angle = rng.uniform(0, 10, (3, 30))
    fields = coarse_grain(two_frames(x, y, angle), radius=2, width=1, box=box, clean=False)
    i, j = (np.searchsorted(axis, 1) for axis in (fields.x, fields.y))
    shifts = [-10, 0, 10] if box else [0]
    squares = [(x + a - fields.x[i]) ** 2 + (y + b - fields.y[j]) ** 2 for a in shifts for b in shifts]
    weight = np.exp(-np.array(squares) / 2).sum(axis=0) / (2 * np.pi)
    heading = np.array([np.cos(angle), np.sin(angle)])
    assert fields.rho[i, j] == pytest.approx(weight.sum())
    assert fields.p[:, i, j] == pytest.approx(heading @ weight / weight.sum())
    assert fields.q[:, :, i, j] == pytest.approx(
        (heading * weight) @ heading.T / weight.sum() - np.eye(2) / 2
    )
    cell = (fields.x[1] - fields.x[0]) ** 2
    assert (fields.rho.sum() * cell, fields.m.sum() * cell) == pytest.approx((30, 30 * np.pi * 4), rel=1e-6)


def test_m_is_the_number_within_the_radius():
    fields = coarse_grain(two_frames([5, 5], [5, 5], [0, 0]), radius=2, width=1, box=20, clean=False)
    assert fields.m.max() == pytest.approx(2 * (1 - np.exp(-2)))


def test_an_individual_without_a_heading_counts_in_density_only():
    table = pd.DataFrame({"frame": [0, 1, 0], "particle": [0, 0, 1], "x": [3, 3.1, 3], "y": [2.0, 2, 2]})
    fields = coarse_grain(table, radius=1)
    assert (fields.rho.max(), fields.p[0].max()) == pytest.approx((1 / np.pi, 1))


def test_density_rate_of_a_wave():
    fields, x, y = fields_on_a_square(
        lambda x, y, o: 2 + np.sin(x + 2 * y),
        lambda x, y, o: [o + 0.3, o + 0.1],
        lambda x, y, o: [[o + 0.2, o + 0.05], [o + 0.05, o - 0.2]],
    )
    v = 0.8 / 4  # v_M m^(−γ/2)
    expected = -v * 0.5 * np.cos(x + 2 * y) - v**2 / 2 * (0.7 + 4 * 0.05 + 4 * 0.3) * np.sin(x + 2 * y)
    assert fields.density_rate(v_max=0.8, gamma=2) == pytest.approx(expected, abs=1e-5)


def test_polarization_rate_of_waves_worked_by_hand():
    # ρ = 2, P = (sin x, cos x) / 2, Q_xx = 0.2 and Q_xy = 0.1 sin x; all derivatives are along x.
    fields, x, _ = fields_on_a_square(
        lambda x, y, o: o + 2,
        lambda x, y, o: [np.sin(x) / 2, np.cos(x) / 2],
        lambda x, y, o: [[o + 0.2, 0.1 * np.sin(x)], [0.1 * np.sin(x), o - 0.2]],
    )
    s, c = np.sin(x), np.cos(x)
    p = np.array([s, c]) / 2
    first = p * c + np.array([s * c, -s * s]) / 2 + np.array([0 * x, 0.2 * c])
    cubic = np.array([6 * s * c**2 - 3 * s**3, 2 * c**3 - 7 * s**2 * c]) / 8
    t = 2 * (-0.2 * p + cubic + np.array([-0.1 * s, 0.1 * np.cos(2 * x)]))
    second = t - 2 * p + np.array([-s, 0 * x])
    expected = 2 * ((1 - 0.18 - 0.5 - 0.125) * p - 0.2 / 2 * first + 0.2**2 / 4 * second)
    assert fields.polarization_rate(v_max=0.8, gamma=2, eta=0.3) == pytest.approx(expected, abs=1e-5)


def test_a_density_wave_pushes_and_carries_polarization():
    fields, _, y = fields_on_a_square(
        lambda x, y, o: 2 + np.sin(y), lambda x, y, o: [o, o + 0.5], lambda x, y, o: [[o, o], [o, o]]
    )
    expected = 2 * (0.375 * 0.5 - 0.1 * (3 * 0.25 + 0.5) * np.cos(y) - 0.01 * 0.5 * np.sin(y))
    assert fields.polarization_rate(v_max=0.2, gamma=0, eta=0)[1] == pytest.approx(expected, abs=1e-5)


def test_the_mean_field_order_is_stationary():
    order = mean_field_order(0.4, neighbors=4)
    fields, *_ = fields_on_a_square(
        lambda x, y, o: o + 1, lambda x, y, o: [o + order, o], lambda x, y, o: [[o, o], [o, o]]
    )
    assert np.abs(fields.polarization_rate(v_max=1, gamma=6, eta=0.4)).max() < 1e-12


def test_the_density_equation_holds_at_constant_speed_in_any_units():
    tracks = simulate(n=200, box=17, radius=2, v_max=0.1, gamma=0, eta=0.7, steps=10, burn_in=100)
    for options in ({"v_max": 0.1}, {"v_max": 3, "fps": 30}):
        check = check_density_equation(tracks, gamma=0, radius=2, n_frames=3, **options)
        assert (check.correlation, check.slope, check.explained) == pytest.approx((1, 1, 1), abs=2e-3)
    halved = check_density_equation(tracks, gamma=0, radius=2, v_max=0.05)
    assert (halved.slope, halved.explained, halved.n_frames) == pytest.approx((2, 0.75, 9), abs=0.02)


def test_the_density_equation_misses_the_speed_of_an_ordered_group():
    tracks = simulate(n=200, box=17, radius=2, v_max=0.1, gamma=6, eta=0.3, steps=10, burn_in=100)
    assert check_density_equation(tracks, v_max=0.1, gamma=6, radius=2, n_frames=3).explained < 0.1


def test_what_cannot_be_coarse_grained_is_explained():
    positions = two_frames([0, 1e6], [0, 1e6], [0, 0])
    with pytest.raises(InputError, match="larger width"):
        coarse_grain(positions, radius=1)
    with pytest.raises(InputError, match="frame 7 has no positions"):
        coarse_grain(positions, radius=1, frame=7)
    with pytest.raises(InsufficientDataError, match="nobody moves"):
        check_density_equation(two_frames([0, 1], [0, 1], [0, 0], step=0), v_max=1, gamma=1, radius=1)


def test_fields_refuse_three_dimensions():
    tracks = simulate(n=20, box=5, radius=2, v_max=0.1, gamma=1, eta=0.5, steps=3, dimensions=3)
    with pytest.raises(InputError, match="for the plane"):
        coarse_grain(tracks, radius=2)
    with pytest.raises(InputError, match="for the plane"):
        check_density_equation(tracks, v_max=0.1, gamma=1, radius=2)
