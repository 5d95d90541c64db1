"""Turn the fitted weights into curves that can be read: turning rates and changes of speed, with intervals.

A curve shows the effect of one neighbor or wall on an animal of typical speed. Each term says in its
declaration to which curves it adds.
"""

import numpy as np

from fishdata.array_types import Floats
from fishdata.statistics.intervals import student
from model.school import terms as t

from .moves import SPEED_SCORES
from .observation import rounded
from .records import Response
from .regression import FittedWeights, InitialFit, block_sums
from .training_data import TrainingData


def describe_responses(fit: InitialFit, data: TrainingData) -> dict[str, Response]:
    """The curves of the report by name, without those of walls that the tank does not have."""
    rules = fit.rules
    seconds = rules.time_step * rules.frame_spacing / (rules.fps or 1)
    curves: dict[str, Floats] = {}
    knots: dict[str, Floats] = {}
    for terms, weights in (
        (t.STEERING_TERMS, _turns(fit, data) / seconds),
        (t.SPEED_TERMS, _speed_changes(fit)),
    ):
        for row, term in enumerate(terms):
            for plot in term.plots:
                assert term.feature, "a plotted term is a curve"
                curves[plot.response] = curves.get(plot.response, 0) + plot.sign * weights[:, row]
                knots[plot.response] = rules.knots[term.feature.name]
    absent = {"wall": not rules.tank.has_wall, "obstacle": not rules.tank.obstacles}
    responses = {name: _with_interval(knots[name], curves[name]) for name in curves if not absent.get(name)}
    return responses | {"turning_noise": _turning_noise(fit, data, seconds)}


def _with_influence(fitted: FittedWeights) -> Floats:
    """The weights, followed by each block's influence on them. A linear formula then carries both along."""
    return np.concatenate((fitted.weights[None], fitted.influence))


def _turns(fit: InitialFit, data: TrainingData) -> Floats:
    """The angle by which each steering term turns an animal in a step, if it acts at a right angle."""
    rules, weights = fit.rules, _with_influence(fit.steering)

    # A neighbor's heading also counts through the mean headings of the zone and of the group.
    zone_size = np.mean(data.design.features[:, t.N_NEIGHBORS])
    share_of_zone = (rules.knots["distance"] <= rules.radius) / zone_size
    # Those two are the first and the third constant of the term MEAN_HEADINGS.
    by_zone, by_group = weights[:, t.MEAN_HEADINGS, 0, None], weights[:, t.MEAN_HEADINGS, 2, None]
    weights[:, t.ALIGNMENT] += by_zone * share_of_zone + by_group / rules.n

    # The plotted attraction is the part of the turn that goes as the sine of the bearing θ. Over all
    # bearings, sin θ cos²θ has a quarter of that.
    weights[:, t.ATTRACTION] += weights[:, t.ATTRACTION_IN_LINE] / 4

    # A small term turns the sum of all terms by its weight over the length of that sum.
    sums = data.design.steering.reshape(len(data.frame), -1) @ fit.steering.weights.ravel()
    return weights / np.median(np.abs(sums))


def _speed_changes(fit: InitialFit) -> Floats:
    """The change of speed that each speed term makes in a step, in percent of the median speed."""
    rules, weights = fit.rules, _with_influence(fit.speed)
    # A neighbor's speed also counts through the mean speed of all the others.
    weights[:, t.MATCHING] += weights[:, t.GROUP_PACE, 0, None] / (rules.n - 1)

    # Around the median, one unit of the speed score is worth the difference between these step lengths.
    slow, median, fast = np.interp([-0.5, 0, 0.5], SPEED_SCORES, rules.step_lengths)
    percent_per_score = np.full((len(t.SPEED_TERMS), 1), 100 * (fast - slow) / (median or np.inf))
    percent_per_score[t.MATCHING] = 100  # This weight is the share of a difference that a step removes.
    return weights * percent_per_score


def _turning_noise(fit: InitialFit, data: TrainingData, seconds: float) -> Response:
    """The mean size of the turn that the rules do not predict, by speed."""
    # Each example that has moved counts toward the two knots around its speed score.
    shares = data.design.speed[:, t.OWN_SPEED].astype(float) * (data.heading != 0)[:, None]
    size, totals = np.abs(fit.steering.residual), np.maximum(shares.sum(0), 1)
    mean = size @ shares / totals
    influence = block_sums(shares * (size[:, None] - mean), data.frame) / totals
    speeds = np.interp(t.SPEED_SCORE_KNOTS, SPEED_SCORES, data.step_lengths) / seconds
    return _with_interval(speeds, np.vstack((mean, influence)))


def _with_interval(at: Floats, rows: Floats) -> Response:
    """The first row is the curve, and the others are the influence of each block of time on it."""
    value, blocks = rows[0], max(len(rows) - 1, 2)
    variance = (rows[1:] ** 2).sum(0) * blocks / (blocks - 1)
    half_width = student(blocks) * np.sqrt(variance)
    return Response(*map(rounded, (at, value, value - half_width, value + half_width)))
