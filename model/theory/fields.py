"""The smooth fields of Mishra et al. (2012), and the right-hand sides of their equations of motion.

ρ is the density, P the polarization, Q the nematic tensor, and m the number of individuals within the radius.
`coarse_graining` defines them and computes them from tracks. The paper writes the change of Pρ in one step as
F + G + H. F is the local alignment, G holds the terms with derivatives, and H is noise. The symbol ∇∇: means
that the divergence of a tensor is taken twice.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import require_positive
from fishdata.options.public import public

from .mean_field import scaling_speed


@dataclass(frozen=True, eq=False, repr=False)
class Fields:
    """One frame on a square grid, as `coarse_grain` returns it. Arrays end in the axes (x, y).

    Attributes
    ----------
    x, y
        The grid's coordinates.
    rho
        Individuals per unit area.
    p, q
        The polarization P, with two components, and the traceless nematic tensor Q, with two by two.
        Both are 0 where nobody is near.
    m
        The number of individuals within ``radius``.
    radius, width
        The interaction radius, and the standard deviation of the Gaussian that stands for each individual.
    time_step
        The duration of a frame: 1 / fps, or 1 if the tracks have no rate.

    Examples
    --------
    >>> import model
    >>> tracks = model.simulate(n=100, box=12, radius=2, v_max=0.1, gamma=1, eta=0.7, steps=5)
    >>> model.coarse_grain(tracks, radius=2).density_rate(v_max=0.1, gamma=1).shape
    (24, 24)
    """

    x: Floats
    y: Floats
    rho: Floats
    p: Floats
    q: Floats
    m: Floats
    radius: float
    width: float
    time_step: float

    @public
    def density_rate(self, *, v_max: float, gamma: float) -> Floats:
        """The change of ρ in one frame by the paper's equation, −v ∇·(Pρ) + ½ v² ∇∇:(Q + ½)ρ.

        Here v = v_M m^(−γ/2), with m taken as at least 1 so that no speed exceeds v_M.

        Parameters
        ----------
        v_max, gamma
            v_M, in the tracks' unit of speed, and γ of the speed law.
        """
        step = self._step_length(v_max, gamma)
        second_moment = (self.q + np.eye(2)[:, :, None, None] / 2) * self.rho
        drift = -step * self._divergence(self.p * self.rho)
        spreading = step**2 / 2 * self._divergence(self._divergence(second_moment))
        return drift + spreading

    @public
    def polarization_rate(self, *, v_max: float, gamma: float, eta: float) -> Floats:
        """The change of Pρ in one frame by the paper's terms F + G, as printed.

        The noise H has mean 0 and is left out, and (P·∇)Pρ is read as (P·∇)(Pρ). F is printed without a
        factor ρ, unlike the other terms, so its weight against G depends on the unit of length.

        Parameters
        ----------
        v_max, gamma
            As in `density_rate`.
        eta
            The strength η of the noise.
        """
        require_positive("eta", eta, or_zero=True)
        step, root = self._step_length(v_max, gamma), np.sqrt(np.maximum(self.m, 1))
        polynomial = (1 - 2 * eta**2 - 1 / root - (self.p**2).sum(axis=0) / 2) * self.p
        return root * (
            polynomial - step / 2 * self._first_derivatives() + step**2 / 4 * self._second_derivatives()
        )

    def __repr__(self) -> str:
        return f"Fields({len(self.x)} × {len(self.y)} grid, radius={self.radius:g}, width={self.width:g})"

    def _first_derivatives(self) -> Floats:
        """The terms of G that are linear in v: P ∇·(Pρ) + ∇(P²ρ) + (P·∇)(Pρ) + ∇·(Qρ) + ½ ∇ρ."""
        p, rho, gradient, divergence = self.p, self.rho, self._gradient, self._divergence
        return (
            p * divergence(p * rho)
            + gradient((p**2).sum(axis=0) * rho)
            + (p[:, None] * gradient(p * rho)).sum(axis=0)
            + divergence(self.q * rho)
            + gradient(rho) / 2
        )

    def _second_derivatives(self) -> Floats:
        """The terms of G in v²: ρ ∇_l ∇_k (Q_lk P_i + P_l P_k P_i + P_l Q_ik) + ∇²(Pρ) + ρ ∇(∇·P)."""
        p, q, rho, gradient, divergence = self.p, self.q, self.rho, self._gradient, self._divergence
        triple = (
            np.einsum("lk...,i...->lki...", q, p)
            + np.einsum("l...,k...,i...->lki...", p, p, p)
            + np.einsum("l...,ik...->lki...", p, q)
        )
        return (
            rho * divergence(divergence(triple))
            + divergence(gradient(p * rho))
            + rho * gradient(divergence(p))
        )

    def _step_length(self, v_max: float, gamma: float) -> Floats:
        return self.time_step * scaling_speed(np.maximum(self.m, 1), gamma=gamma, v_max=v_max)

    def _gradient(self, field: Floats) -> Floats:
        return np.stack([self._derivative(field, axis) for axis in (-2, -1)])

    def _divergence(self, field: Floats) -> Floats:
        """The divergence with respect to the field's first index."""
        return self._derivative(field[0], -2) + self._derivative(field[1], -1)

    def _derivative(self, field: Floats, axis: int) -> Floats:
        """Fourth-order central differences. They wrap, as a grid is periodic or empty at its edges."""
        near, far = (np.roll(field, -shift, axis) - np.roll(field, shift, axis) for shift in (1, 2))
        return (8 * near - far) / (12 * (self.x[1] - self.x[0]))
