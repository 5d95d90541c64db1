"""Locate the critical noise η_c, at which the group loses its order.

Even random headings give a polarization ψ above 0, and more so in a small group. Order is therefore stated
as a *level*, which is 0 for the mean ψ of random headings and 1 for perfect order.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats
from fishdata.progress import Progress, no_progress
from model.parameters import Parameters
from model.running.simulation import Simulation

# At the paper's setting, the levels of the two branches are near 0 and 0.75. These three lie between them.
DISORDERED_LEVEL = 0.15
_CRITICAL_LEVEL = 1 / 3
ORDERED_LEVEL = 0.55


@dataclass(frozen=True)
class Transition:
    """The noise ``eta_c`` at which ⟨ψ⟩ falls through `critical_order`.

    ``eta_low`` and ``eta_high`` are the simulated noises on either side of it. ``width`` is the range of
    noise in which ⟨ψ⟩ falls from the ordered to the disordered level. A value outside the simulated range is
    NaN.
    """

    eta_c: float
    eta_low: float
    eta_high: float
    width: float


def random_order(n: int, dimensions: int = 2) -> float:
    """The mean ψ of n independent headings, to within 2% for n ≥ 2.

    That is the mean reach of a random walk, divided by its n steps: √(π / 4n) in the plane and √(8 / 3πn) in
    space, each with its first correction in 1 / n.
    """
    if dimensions == 3:
        return math.sqrt(8 / (3 * math.pi * n)) * (1 + 1 / (20 * n))
    return math.sqrt(math.pi / (4 * n)) * (1 + 1 / (16 * n))


def order_at(level: float, n: int, dimensions: int = 2) -> float:
    """The ψ that lies the share ``level`` of the way from `random_order` to 1."""
    disorder = random_order(n, dimensions)
    return disorder + level * (1 - disorder)


def critical_order(n: int, dimensions: int = 2) -> float:
    """The ψ that separates order from disorder: a third of the way from `random_order` to 1."""
    return order_at(_CRITICAL_LEVEL, n, dimensions)


def locate_transition(eta: ArrayLike, psi: ArrayLike, *, n: int, dimensions: int = 2) -> Transition:
    """Locate the transition on a curve of ⟨ψ⟩ against distinct noises, in any order, for n individuals."""
    from scipy.optimize import isotonic_regression

    by_noise = np.argsort(eta)
    noise = np.asarray(eta, np.float64)[by_noise]
    # Near the transition a run may linger on either branch, so the measured curve can cross a level several
    # times. The best-fitting curve that never rises crosses it once.
    order = isotonic_regression(np.asarray(psi, np.float64)[by_noise], increasing=False).x
    end_of_order, *_ = _crossing(noise, order, order_at(ORDERED_LEVEL, n, dimensions))
    start_of_disorder, *_ = _crossing(noise, order, order_at(DISORDERED_LEVEL, n, dimensions))
    eta_c, eta_low, eta_high = _crossing(noise, order, critical_order(n, dimensions))
    return Transition(eta_c, eta_low, eta_high, width=start_of_disorder - end_of_order)


def bisect_transition(
    parameters: Parameters,
    *,
    steps: int = 4000,
    rounds: int = 7,
    start: str = "aligned",
    seed: int = 0,
    progress: Progress = no_progress,
) -> tuple[Transition, Floats, Floats]:
    """Locate the transition by bisection of the noises from 0 to 1. ``parameters.eta`` is not used.

    Each round is one run, whose second half is averaged. Also returns the noises, ascending, and their ⟨ψ⟩.
    """
    low, high = 0.0, 1.0
    orders, n, dimensions = {}, parameters.n, parameters.dimensions
    for done in range(rounds):
        eta = (low + high) / 2
        simulation = Simulation(replace(parameters, eta=eta), start=start, seed=seed)
        orders[eta] = float(simulation.advance(steps).psi[steps // 2 :].mean())
        low, high = (eta, high) if orders[eta] >= critical_order(n, dimensions) else (low, eta)
        progress("Locating the transition", done + 1, rounds)
    noise, order = np.array(sorted(orders.items())).T
    return locate_transition(noise, order, n=n, dimensions=dimensions), noise, order


def _crossing(noise: Floats, falling: Floats, level: float) -> tuple[float, float, float]:
    """The noise at which the curve reaches the level, and the grid's noises on either side."""
    above = np.count_nonzero(falling >= level)
    low = float(noise[above - 1]) if above else math.nan
    high = float(noise[above]) if above < len(noise) else math.nan
    if above in (0, len(noise)):
        return math.nan, low, high
    share = (falling[above - 1] - level) / (falling[above - 1] - falling[above])
    return float(low + share * (high - low)), low, high
