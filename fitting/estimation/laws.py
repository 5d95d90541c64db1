"""Fit the three speed laws to one speed for each bin of χ, by weighted least squares in linear speed.

    constant:  v = v_max
    power:     v = v_max χ^γ
    floor:     v = v_floor + (v_max - v_floor) χ^γ,  with v_floor ≥ 0

The last axis of ``speed`` and ``weight`` runs over the bins of χ. Any axes before it are separate problems,
so all the resamples of a bootstrap are fitted in one call.

For a given γ, each law is linear in its speeds, whose best values have a closed form. That leaves a search
over γ alone. The method is called variable projection (Golub and Pereyra 1973, SIAM J. Numer. Anal. 10, 413).
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats

GAMMA_RANGE = (-3.0, 40.0)
# At γ = 0 the floor cannot be told from v_max, so the law with a floor keeps clear of it.
_FLOOR_GAMMA_RANGE = (0.05, 40.0)
# The search starts on a grid, so that a local minimum cannot trap it.
_GRID_POINTS = 48
# After this many halvings, a linear interpolation finds γ to at least seven digits.
_BISECTIONS = 18


@dataclass(frozen=True)
class Law:
    """v = v_floor + (v_max - v_floor) χ^γ. The power law has no floor, and constant speed has γ = 0."""

    gamma: Floats
    v_max: Floats
    v_floor: Floats

    def __call__(self, chi: Floats) -> Floats:
        rise = self.v_max - self.v_floor
        return self.v_floor[..., None] + rise[..., None] * chi ** self.gamma[..., None]

    def mean_squared_error(self, chi: Floats, speed: Floats, weight: Floats) -> Floats:
        """The weighted mean of the squared differences between ``speed`` and the law."""
        return _ratio(_dot(weight, (speed - self(chi)) ** 2), weight.sum(-1))


def fit_constant(chi: Floats, speed: Floats, weight: Floats) -> Law:
    mean_speed = _ratio(_dot(weight, speed), weight.sum(-1))
    zeros = np.zeros_like(mean_speed)
    return Law(zeros, mean_speed, zeros)


def fit_power(chi: Floats, speed: Floats, weight: Floats) -> Law:
    return _fit(chi, speed, weight, GAMMA_RANGE, has_floor=False)


def fit_floor(chi: Floats, speed: Floats, weight: Floats) -> Law:
    return _fit(chi, speed, weight, _FLOOR_GAMMA_RANGE, has_floor=True)


def _fit(
    chi: Floats, speed: Floats, weight: Floats, gamma_range: tuple[float, float], *, has_floor: bool
) -> Law:
    log_chi, weighted_speed = np.log(chi), weight * speed
    total_weight, total_speed = weight.sum(-1), weighted_speed.sum(-1)

    def best_line(gamma: Floats) -> tuple[Floats, Floats, Floats]:
        """χ^γ, and the intercept and the slope of the best line through the speeds against it."""
        power = np.exp(gamma[..., None] * log_chi)
        products, squares = _dot(weighted_speed, power), _dot(weight, power * power)
        floor = np.zeros_like(products)
        total_power = _dot(weight, power)
        if has_floor:
            determinant = total_weight * squares - total_power**2
            floor = np.maximum(_ratio(total_speed * squares - products * total_power, determinant), 0)
        return power, floor, _ratio(products - floor * total_power, squares)

    def error_slope(gamma: Floats) -> Floats:
        """Half the derivative by γ of the sum of squared errors."""
        power, floor, rise = best_line(gamma)
        errors = floor[..., None] + rise[..., None] * power - speed
        return rise * _dot(weight * errors, power * log_chi)

    # The grid is finest near γ = 0. Its best point is the one that explains the largest sum of squares.
    first, last = np.arcsinh(gamma_range)
    grid = np.sinh(np.linspace(first, last, _GRID_POINTS))
    power, floor, rise = best_line(grid.reshape(-1, *[1] * total_speed.ndim))
    best = np.argmax(floor * total_speed + rise * _dot(weighted_speed, power), axis=0)

    # The minimum lies between the two neighbors of that point, where the slope of the error changes sign.
    low, high = grid.take(best - 1, mode="clip"), grid.take(best + 1, mode="clip")
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_falling = error_slope(middle) < 0
        low, high = np.where(is_falling, middle, low), np.where(is_falling, high, middle)
    fall, climb = np.maximum(-error_slope(low), 0), np.maximum(error_slope(high), 0)
    gamma = np.asarray(low + (high - low) * _ratio(fall, fall + climb))

    _, floor, rise = best_line(gamma)
    return Law(gamma, floor + rise, floor)


def _dot(left: Floats, right: Floats) -> Floats:
    return np.einsum("...i,...i->...", left, right)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, or 0 where the denominator is 0 because a resample left nothing to fit."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))
