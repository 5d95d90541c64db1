"""What the paper's theory predicts for speed and order, without a simulation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats
from fishdata.errors import InputError, require_positive
from fishdata.options.public import public
from model.parameters import checked_dimensions

_SERIES_TERMS = 60
_QUADRATURE_END = 400.0  # From here on, the integrand is close enough to its asymptotic form.
STEEPEST_GAMMA = 40  # Beyond this exponent, the power series below has too few terms.


@public
def scaling_speed(neighbors: ArrayLike, *, gamma: float, v_max: float = 1.0) -> Floats:
    """The paper's law v = v_M m^(−γ/2), which is the same in two and three dimensions.

    It gives the exponent at high noise. The mean speed itself is `independent_speed`.

    Parameters
    ----------
    neighbors
        The number m of individuals in a zone, the focal one included; or an array of them.
    gamma, v_max
        γ and v_M of the speed law.

    Examples
    --------
    >>> import model
    >>> model.scaling_speed([1, 4], gamma=2).tolist()
    [1.0, 0.25]
    """
    require_positive("gamma", gamma, or_zero=True)
    require_positive("v_max", v_max)
    return v_max * _at_least("neighbors", neighbors, 1) ** (-gamma / 2)


@public
def independent_speed(
    neighbors: ArrayLike, *, gamma: float, v_max: float = 1.0, dimensions: int = 2
) -> Floats:
    """The mean of v_M χ^γ when the headings in a zone are independent and uniform.

    Exact for even γ and good to five digits otherwise. For many neighbors it tends to `scaling_speed` times
    Γ(1 + γ/2) in the plane, and times (2/3)^(γ/2) Γ(3/2 + γ/2) / Γ(3/2) in three dimensions.

    Parameters
    ----------
    neighbors
        The whole number of individuals in a zone, the focal one included; or an array of them.
    gamma, v_max
        γ, at most 40, and v_M of the speed law.
    dimensions
        2 for headings on the circle, or 3 for headings on the sphere.

    Examples
    --------
    >>> import model
    >>> round(float(model.independent_speed(2, gamma=1, dimensions=3)), 4)
    0.6667
    """
    dimensions = checked_dimensions(dimensions)
    counts = _at_least("neighbors", neighbors, 1)
    scaling = scaling_speed(counts, gamma=gamma, v_max=v_max)
    if np.any(counts != np.round(counts)):
        raise InputError("neighbors must be whole numbers. For a mean count, use scaling_speed.")
    if gamma > STEEPEST_GAMMA:
        raise InputError(f"gamma must be at most {STEEPEST_GAMMA} for the exact mean; got {gamma!r}.")
    distinct, position = np.unique(counts, return_inverse=True)
    moments = np.array([_walk_moment(int(count), gamma, dimensions) for count in distinct])
    return scaling * moments[position].reshape(counts.shape)


@public
def mean_field_order(eta: ArrayLike, *, neighbors: ArrayLike) -> Floats:
    """The stable uniform |P| of the paper's term F = √m (1 − 2η² − 1/√m − P²/2) P.

    F is an expansion for weak order, so at low noise its root exceeds 1. It is returned as it is.
    The paper derives F in the plane, and gives no form for three dimensions.

    Parameters
    ----------
    eta
        The strength η of the noise, or an array of them.
    neighbors
        The number m of individuals in a zone, the focal one included; or an array of them.

    Examples
    --------
    >>> import model
    >>> model.mean_field_order([0.5, 0.7], neighbors=8.61).round(2).tolist()
    [0.56, 0.0]
    """
    critical = mean_field_critical_noise(neighbors)
    return 2 * np.sqrt(np.maximum(critical**2 - _at_least("eta", eta, 0) ** 2, 0))


@public
def mean_field_critical_noise(neighbors: ArrayLike) -> Floats:
    """The noise η_c = √((1 − 1/√m) / 2) above which `mean_field_order` is 0, for any γ, in the plane.

    Parameters
    ----------
    neighbors
        The number m of individuals in a zone, or an array of them. For m ≤ 1 the result is 0.

    Examples
    --------
    >>> import model
    >>> round(float(model.mean_field_critical_noise(8.61)), 3)
    0.574
    """
    return np.sqrt((1 - np.maximum(_at_least("neighbors", neighbors, 0), 1) ** -0.5) / 2)


def _at_least(name: str, values: ArrayLike, least: float) -> Floats:
    numbers = np.asarray(values, np.float64)
    if not np.all(np.isfinite(numbers) & (numbers >= least)):
        raise InputError(f"{name} must be finite and {least} or more.")
    return numbers


def _walk_moment(steps: int, power: float, dimensions: int) -> float:
    """The mean of (R / √steps)^power, where R is the reach of a walk of unit steps in random directions.

    One step has the characteristic function φ(t) = J₀(t) in the plane, and sin(t) / t in space. With d for
    the dimensions and p for the power, the moment is a Mellin transform:

        ⟨R^p⟩ = 2^(p + 1) Γ((d + p) / 2) / (Γ(d / 2) Γ(−p / 2)) × ∫ φ(t)^steps t^(−p − 1) dt

    The integral from 0 to infinity is taken in three parts. Near 0 it diverges, so there the power series of
    φ^steps is integrated term by term, which continues it analytically. The middle is done by Simpson's rule,
    and the tail from the asymptotic form of φ. For an even power, a single term of the series is the answer.
    """
    from scipy import integrate, special

    if steps == 1:
        return 1.0
    half = power / 2
    split = 2 * math.sqrt((1 + half) / steps)
    series = _power_series(steps, split, dimensions)
    scale = math.gamma(dimensions / 2 + half) / math.gamma(dimensions / 2) / (1 + half) ** half
    if math.isclose(half, round(half), abs_tol=1e-9):
        return scale * math.factorial(round(half)) * abs(series[round(half)])
    near = np.sum(series / (2 * np.arange(len(series)) - power))
    t = np.geomspace(split, _QUADRATURE_END, 20_001)
    if dimensions == 2:
        phi, envelope_square = special.j0(t), 2 / np.pi / t[-1]
    else:
        phi, envelope_square = np.sin(t) / t, t[-1] ** -2
    far = integrate.simpson(phi**steps * (split / t) ** power, x=np.log(t))
    # In the tail, φ is an envelope times a cosine. Even powers of a cosine do not average to 0.
    cosine_mean = np.mean(np.cos(np.linspace(0, 2 * np.pi, 64, endpoint=False)) ** steps)
    decay = steps * (dimensions - 1) / 2 + power
    tail = cosine_mean * envelope_square ** (steps / 2) * (split / t[-1]) ** power / decay
    return float(2 * scale * special.rgamma(-half) * (near + far + tail))


def _power_series(exponent: int, t: float, dimensions: int) -> Floats:
    """The terms of the power series of φ(t)^exponent, in rising powers of t². It uses repeated squaring."""
    k = np.arange(1, _SERIES_TERMS)
    terms_of_phi = np.cumprod(np.r_[1.0, -((t / 2 / k) ** 2) * (k / (k + dimensions / 2 - 1))])
    terms = np.ones(1)
    for bit in f"{exponent:b}":
        terms = np.convolve(terms, terms)[:_SERIES_TERMS]
        if bit == "1":
            terms = np.convolve(terms, terms_of_phi)[:_SERIES_TERMS]
    return terms
