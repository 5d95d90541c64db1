"""The rules of a school, as a result stores them: curves and tables of quantiles, but no tracks.

The names of the fields are the keys in result.json, so they never change. A new field needs a default with
which older rules run as before.
"""

from dataclasses import dataclass, field

import numpy as np

from fishdata.array_types import Floats
from fishdata.measuring.tank import Tank

from .terms import KNOTS, Declarations, Term

RULES_VERSION = 2  # Rules of version 1 lack some of the terms, and the fields that have a default.

# The calibration changes the size of a noise separately at these quantiles of that size.
NOISE_LEVELS = np.array([0.15, 0.4, 0.65, 0.85, 0.95, 0.99])

Curves = dict[str, Floats]
"""The weights of each term, by its name. A term that is missing has the weight 0."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Corrections:
    """What the calibration added to the fitted rules.

    ``pulls`` and ``speed_score`` add to the curves of the same name. ``turn_noise`` and ``jitter`` are the
    logarithms of factors on the size of those noises, at the `NOISE_LEVELS`.
    """

    pulls: Curves = field(default_factory=dict)
    speed_score: Curves = field(default_factory=dict)
    turn_noise: Floats = field(default_factory=lambda: np.zeros(KNOTS))
    jitter: Floats = field(default_factory=lambda: np.zeros(KNOTS))


@dataclass(frozen=True, eq=False, kw_only=True)
class Start:
    """How a run begins.

    Attributes
    ----------
    center, radius
        The disc over which the animals are scattered.
    milling
        Whether they begin by circling. If not, they all head the same way, which is chosen at random.
    transient
        The number of steps that are taken before the first frame.
    pivot, sense
        The point that they circle, and 1 for counterclockwise or -1 for clockwise. The rules are the same in
        a mirror, so only the start can make a mill turn the way that the recorded one did. By default the
        animals circle the center, in a random sense.
    """

    center: tuple[float, float]
    radius: float
    milling: bool
    transient: int
    pivot: tuple[float, float] | None = None
    sense: int = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SchoolRules:
    """Everything that a run needs. Lengths are in ``unit``, and `model.school` gives the equations.

    A table of quantiles has its columns at `stepping.quantile_levels`, and a row for each knot of the speed
    score.

    Attributes
    ----------
    frame_spacing
        The difference between the numbers of two successive tracked frames.
    time_step
        The number of tracked frames in a step of the model.
    knots
        The knots of the curves, by feature.
    pulls, speed_score, turn_noise, speed_noise
        The weights a, b, c and d.
    turn_quantiles, speed_score_quantiles
        The tables of the noises ξ and εᵢ.
    steering_knots
        If these are given, the rows of ``turn_quantiles`` belong to them and not to the speed score. They are
        sizes of the turn that the steering terms ask for, divided by the scale of the noise, and ξ is
        positive toward that turn. So ξ can cancel the steering in most steps and exceed it in a few, as in a
        fish that glides straight between sharp turns.
    shared_noise
        The standard deviation of the noise ε that all animals have in common.
    step_lengths
        The function L, at evenly spaced speed scores.
    jitter_along, jitter_across
        The tables of the jitter that is added to the frames, along the step and across it.
    traits
        The speed trait and the turn trait of some recorded animals, from the slowest to the fastest.
    """

    version: int = RULES_VERSION
    n: int
    fps: float | None
    unit: str
    frame_spacing: int
    time_step: int
    tank: Tank
    radius: float
    start: Start
    knots: dict[str, Floats]
    pulls: Curves
    speed_score: Curves
    turn_noise: Curves
    speed_noise: Curves = field(default_factory=dict)
    turn_quantiles: Floats
    steering_knots: Floats = field(default_factory=lambda: np.zeros(0))
    speed_score_quantiles: Floats
    shared_noise: float
    step_lengths: Floats
    jitter_along: Floats
    jitter_across: Floats
    corrections: Corrections = field(default_factory=Corrections)
    traits: Floats = field(default_factory=lambda: np.zeros((1, 2)))

    def __repr__(self) -> str:
        return f"SchoolRules(n={self.n}, time_step={self.time_step}, tank={self.tank.shape!r}, ...)"


def stack_curves(terms: Declarations[Term], *parts: Curves) -> Floats:
    """The sum of several sets of curves, as a table with a row per term."""
    zeros = np.zeros(KNOTS)
    return np.array([sum((part.get(name, zeros) for part in parts), zeros) for name in terms.names])
