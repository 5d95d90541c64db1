"""Estimate what the wall does to speed and to alignment, lest it pass for a link between the two."""

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.measuring.blocks import Measurements
from fishdata.measuring.tank import Tank, wall_distance
from fishdata.measuring.tank_finding import find_walls
from fitting.estimation.samples import Excerpt

# The wall's effect may take any shape, so a rough outline of the wall from this many positions will do.
_OUTLINE_ROWS = 15_000
# This many rows are enough to fit the 19 coefficients of the wall's effect.
_TRAINING_ROWS = 20_000
# The knots of the splines lie at these quantiles of the distance, closest together near the wall.
_KNOT_QUANTILES = 0, 0.05, 0.15, 0.3, 0.5, 0.75, 0.95


def find_tanks(excerpt: Excerpt) -> tuple[Tank, ...]:
    """The tank of each arena: the one that the user gave, or else an outline of the positions."""
    if excerpt.settings.tank:
        return excerpt.settings.walls
    every = max(excerpt.n_positions // _OUTLINE_ROWS, 1)
    sample = [window.take(np.isin(window.frame, window.frames[::every])) for window in excerpt.windows]
    return find_walls(sample, excerpt.settings.max_speed, "auto")


def distance_to_walls(rows: Measurements, tanks: tuple[Tank, ...]) -> Floats:
    """The distance to the nearest wall, or NaN without one. In 3-D, the floor and the surface count too."""
    distance = wall_distance(rows, tanks)
    distance[np.isinf(distance)] = np.nan
    if rows.z is None or not np.ptp(rows.z):
        return distance
    return np.minimum(distance, np.minimum(rows.z - rows.z.min(), rows.z.max() - rows.z))


def wall_effect(outcome: Floats, distance: Floats, approach: Floats, time: Ints) -> Floats:
    """The part of ``outcome`` that the wall explains, by least squares on the rows of evenly spread times.

    The model is

        outcome = constant + f(d) + g(d) a + h(d) |a|

    where d is the distance, and the approach a is 1 straight towards the wall and -1 straight away from it.
    f, g and h are linear splines, which are 0 from the farthest knot on.
    """
    rows = np.flatnonzero(time % max(len(time) // _TRAINING_ROWS, 1) == 0)
    rows = rows[np.isfinite(outcome[rows] + distance[rows] + approach[rows])]
    if not len(rows):
        return np.zeros(len(outcome))
    knots = np.unique(np.quantile(distance[rows], _KNOT_QUANTILES))
    distance = np.fmin(distance, knots[-1])
    approach = np.where(np.isnan(approach), 0, approach).clip(-1, 1)
    factors = np.ones(len(outcome)), approach, np.abs(approach)

    # Each function of the spline basis is 1 at one knot and 0 at the others.
    basis = [np.interp(distance[rows], knots, heights) for heights in np.eye(len(knots))[:-1]]
    terms = np.array([np.ones(len(rows)), *(factor[rows] * spline for factor in factors for spline in basis)])
    constant, *weights = np.linalg.lstsq(terms @ terms.T, terms @ outcome[rows], rcond=1e-10)[0]
    splines = (np.interp(distance, knots, [*heights, 0]) for heights in np.reshape(weights, (3, len(basis))))
    return constant + sum(factor * spline for factor, spline in zip(factors, splines, strict=True))
