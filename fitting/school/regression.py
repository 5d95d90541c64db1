"""Fit the rules that best predict one step.

The weights w of the terms minimize |(observed − predicted) / σ|² + wᵀ P w. That is least squares with the
Gaussian priors that the terms declare, whose inverse covariance is P. The scale of each noise is a second
regression, of the logarithm of the residuals' size on the speed terms (Harvey 1976, Econometrica 44:461).
The shape of each noise is stored as quantiles of the scaled residuals.

Examples that are close in time are not independent. So the uncertainty of the weights comes from the
*influence* of each of several blocks of time, which is how far that block's residuals move the weights. The
sum of the squared influences is the cluster-robust ("sandwich") estimate of the variance.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from fishdata.array_types import Bools, Floats, Ints
from model.school import terms as t
from model.school.rules import Curves, SchoolRules
from model.school.stepping import MOST_LOG_NOISE, quantile_levels

from .moves import Moves, Vectors, speed_score_of, unit
from .observation import ObservedSchool, choose_start, increasing, rounded
from .training_data import TrainingData

LEVELS = quantile_levels(33).clip(0.0005, 0.9995)  # More extreme values are mostly tracking errors.
FEWEST_FOR_QUANTILES = 100  # A row of quantiles with fewer examples borrows those of the next row.
# The examples are split at these quantiles of the turn that the steering asks for, to give the rows of the
# turning noise. The few strong turns, as before a wall, differ most, so they get rows of their own.
STEERING_SPLITS = np.array([0.15, 0.4, 0.65, 0.85, 0.96])
TIME_BLOCKS = 16  # So many give a standard error to about a fifth, and each outlasts the memories.
GAUSS_NEWTON_STEPS = 4  # The fit is nearly linear, so it settles within a few steps.
SCALE_PASSES = 3  # Each pass finds about two thirds of what is still missing from the scale of a noise.
JITTER_ROWS = 60_000  # So many moves determine even the outermost of the `LEVELS`.

TermFilter = Callable[[t.Term], bool]
"""A function that says whether a school has a term."""


def all_terms(_: t.Term) -> bool:
    return True


class FittedWeights(NamedTuple):
    """The fit of the steering terms, or of the speed terms.

    ``weights`` is indexed by term and knot, and ``influence`` by block of time, term and knot. ``fields`` is
    the part of `SchoolRules` that this fit gives.
    """

    weights: Floats
    influence: Floats
    residual: Floats
    fields: dict[str, Any]


class InitialFit(NamedTuple):
    """The rules before any calibration, and the two fits behind them."""

    rules: SchoolRules
    steering: FittedWeights
    speed: FittedWeights


def fit_rules(observed: ObservedSchool, data: TrainingData, has_term: TermFilter = all_terms) -> InitialFit:
    steering, speed = fit_steering(data, has_term), fit_speed(data, has_term)
    jitter_along, jitter_across = _jitter_quantiles(observed.moves, data)
    rules = SchoolRules(
        n=observed.n,
        fps=observed.info.fps,
        unit=observed.info.unit,
        frame_spacing=observed.moves.spacing,
        time_step=data.time_step,
        tank=observed.tank,
        radius=observed.world.radius,
        start=choose_start(observed),
        knots=observed.knots,
        step_lengths=rounded(data.step_lengths),
        jitter_along=jitter_along,
        jitter_across=jitter_across,
        traits=rounded(data.traits),
        **steering.fields,
        **speed.fields,
    )
    return InitialFit(rules, steering, speed)


def fit_steering(data: TrainingData, has_term: TermFilter = all_terms) -> FittedWeights:
    """Fit the angle of the summed steering terms to the new heading, by Gauss-Newton steps.

    Before each step the scale of the turning noise is fitted to the residuals, and it weights the examples.
    """
    has_moved = data.heading != 0
    free = _free_weights(t.STEERING_TERMS, has_term)
    vectors, precision = data.design.steering[:, free], _prior_precision(t.STEERING_TERMS, free)
    x, y = vectors.real.astype(float), vectors.imag.astype(float)
    # The persistence has the weight 1 plus what is fitted, so the prior draws it toward 1.
    old_heading = data.design.steering[:, t.PERSISTENCE].sum(1)
    in_noise = _free_weights(t.SPEED_TERMS, lambda term: has_term(term) and term.sets_turn_noise)
    noise = _NoiseScale(data, in_noise)

    weights = np.zeros(len(precision))
    for step in range(GAUSS_NEWTON_STEPS + 1):
        steering = old_heading + x @ weights + 1j * (y @ weights)
        residual = np.angle(data.heading * steering.conj())
        noise_curves, scale = noise.fit(residual)
        if step == GAUSS_NEWTON_STEPS:
            break
        # Each example's standard deviation is its scale times the size of the scaled residuals.
        sigma = scale * max(np.sqrt(np.mean((np.sin(residual) / scale) ** 2)), 1e-6)
        # The angle of a sum s changes by Im(v / s) per unit weight of a term v. That is unsteady where s is
        # near 0, so |s| has a floor.
        size = np.maximum(np.abs(steering), 0.5 * np.median(np.abs(steering)))
        lever = has_moved * steering / (sigma * size**2)
        jacobian = y * lever.real[:, None] - x * lever.imag[:, None]
        # This equals a small residual, and falls to 0 for a reversal, which says nothing of left or right.
        target = 2 * np.sin(residual / 2) * np.sqrt(np.cos(residual / 2)) / sigma
        inverse = np.linalg.inv(jacobian.T @ jacobian + precision)
        weights = weights + inverse @ (target @ jacobian - precision @ weights)

    table = _as_table(weights, free)
    table[t.PERSISTENCE] += 1
    asked = unit(steering) * old_heading.conj()
    knots, quantiles = _turn_quantiles(asked[has_moved], residual[has_moved], scale[has_moved])
    fields = {
        "pulls": named_curves(t.STEERING_TERMS, table),
        "turn_noise": noise_curves,
        "steering_knots": knots,
        "turn_quantiles": quantiles,
    }
    influence = block_sums(jacobian * target[:, None], data.frame) @ inverse
    return FittedWeights(table, _as_table(influence, free), residual, fields)


def fit_speed(data: TrainingData, has_term: TermFilter = all_terms) -> FittedWeights:
    """Fit the sum of the speed terms to the new speed score, by ridge regression."""
    free = _free_weights(t.SPEED_TERMS, has_term)
    numbers, precision = data.design.speed[:, free].astype(float), _prior_precision(t.SPEED_TERMS, free)
    gram, moments = numbers.T @ numbers, data.speed_score @ numbers
    variance = 1e-3
    for _ in range(2):  # The first pass finds the variance, against which the second weighs the prior.
        inverse = np.linalg.inv(gram + variance * precision)
        weights = inverse @ moments
        residual = data.speed_score - numbers @ weights
        variance = max(residual.var(), 1e-6)

    in_noise = _free_weights(t.SPEED_TERMS, lambda term: has_term(term) and term.sets_speed_noise)
    in_noise[t.TURNING] = True  # With no weight fixed, this curve holds the intercept.
    noise_curves, scale = _NoiseScale(data, in_noise).fit(residual)
    shared_variance = _shared_variance(residual, data.frame)
    # An animal's own noise gets the part of the variance that the group does not share.
    own_noise = residual * np.sqrt(1 - shared_variance / variance) / scale

    table = _as_table(weights, free)
    fields = {
        "speed_score": named_curves(t.SPEED_TERMS, table),
        "speed_noise": noise_curves,
        "speed_score_quantiles": _quantiles_by_speed(own_noise, data.design.features[:, t.SPEED_SCORE]),
        "shared_noise": float(rounded(shared_variance**0.5)),
    }
    influence = block_sums(numbers * residual[:, None], data.frame) @ inverse
    return FittedWeights(table, _as_table(influence, free), residual, fields)


def block_sums(values: Floats, frame: Ints) -> Floats:
    """The sums of the rows in each block of time, less the mean of those sums."""
    first_frames = frame[np.arange(TIME_BLOCKS) * len(frame) // TIME_BLOCKS]
    sums = np.add.reduceat(values, np.unique(np.searchsorted(frame, first_frames)))
    return sums - sums.mean(0)


def named_curves(terms: t.Declarations[t.Term], table: Floats) -> Curves:
    """A table of weights in the form in which rules store it."""
    return {name: rounded(curve) for name, curve in zip(terms.names, table, strict=True) if curve.any()}


class _NoiseScale:
    """The regression of the size of a noise on the ``free`` weights of the speed terms."""

    def __init__(self, data: TrainingData, free: Bools) -> None:
        self._free, self._numbers = free, data.design.speed[:, free].astype(float)
        self._inverse = np.linalg.inv(self._numbers.T @ self._numbers + _prior_precision(t.SPEED_TERMS, free))

    def fit(self, residual: Floats) -> tuple[Curves, Floats]:
        """The curves of the log scale, and each example's scale. The typical scale is 1."""
        # In whole pixels many residuals are exactly 0, so the logarithm needs an offset. That offset hides
        # part of the differences in size, so the fit is repeated on the residuals as they are scaled so far.
        log_scale = np.zeros(len(residual))
        for _ in range(SCALE_PASSES):
            size = np.abs(residual) / np.exp(log_scale)
            log_size = log_scale + np.log(size + 0.3 * np.median(size) + 1e-9)
            weights = self._inverse @ ((log_size - log_size.mean()) @ self._numbers)
            log_scale = np.clip(self._numbers @ weights, -MOST_LOG_NOISE, MOST_LOG_NOISE)
        return named_curves(t.SPEED_TERMS, _as_table(weights, self._free)), np.exp(log_scale)


def _turn_quantiles(asked: Vectors, residual: Floats, scale: Floats) -> tuple[Floats, Floats]:
    """The ``steering_knots`` and the ``turn_quantiles`` of the rules.

    ``asked`` is the turn that the steering asks for, as a rotation in the complex plane. The examples are
    split into six parts by the size of that turn. Each part gives a knot, which is its median size, and a row
    of quantiles of its noise. The noise counts as positive toward the side of the asked turn.
    """
    size = np.abs(asked - 1) / scale
    noise = np.copysign(1, asked.imag) * residual / scale
    parts = np.split(np.argsort(size), (STEERING_SPLITS * len(size)).astype(int))
    knots = np.array([np.median(size[part]) for part in parts])
    # An animal that glides on has a noise which exactly cancels its own asked turn. In the row of a knot,
    # that noise must cancel the knot's turn instead, or the straight glides would be blurred.
    cancelled_share = np.clip(-noise / (size + 1e-12), 0, 1)
    rows = [
        np.quantile((noise + cancelled_share * (size - knot))[part], LEVELS)
        for part, knot in zip(parts, knots, strict=True)
    ]
    return increasing(knots), rounded(np.array(rows))


def _jitter_quantiles(moves: Moves, data: TrainingData) -> list[Floats]:
    """Quantiles of how a move differs from the mean move of its step, along that step and across it."""
    frames = data.time_step
    rows = moves.subsample(np.flatnonzero(np.isfinite(moves.move) & moves.is_focal), JITTER_ROWS)
    step, is_whole = moves.step(frames, rows)
    rows, step = rows[is_whole], step[is_whole]
    middle_move = moves.move[moves.shifted(frames // 2, rows)]
    jitter = (middle_move - step / frames) * unit(step).conj()
    # Jitter displaces a position, which changes the moves to it and from it by opposite amounts. So it counts
    # with both signs.
    jitter, speed_score = np.r_[jitter, -jitter], np.tile(speed_score_of(step, data.step_lengths), 2)
    return [_quantiles_by_speed(part, speed_score) for part in (jitter.real, jitter.imag)]


def _quantiles_by_speed(values: Floats, speed_score: Floats) -> Floats:
    """A row of quantiles for each knot of the speed score, from the values whose score is nearest to it."""
    order = np.argsort(speed_score, kind="stable")
    midpoints = [(low + high) / 2 for low, high in pairwise(t.SPEED_SCORE_KNOTS)]
    rows = []
    for start, stop in pairwise([0, *np.searchsorted(speed_score[order], midpoints), len(values)]):
        start = max(min(start, len(values) - FEWEST_FOR_QUANTILES), 0)
        rows.append(np.quantile(values[order[start : max(stop, start + FEWEST_FOR_QUANTILES)]], LEVELS))
    return rounded(np.array(rows))


def _shared_variance(residual: Floats, frame: Ints) -> float:
    """The variance of the noise that all share: the mean product of two animals' residuals in one frame."""
    moment = np.unique(frame, return_inverse=True)[1]
    counts = np.bincount(moment)
    # In each frame, the sum of the products of different residuals is (Σ r)² − Σ r².
    products = (np.bincount(moment, residual) ** 2).sum() - residual @ residual
    pairs = max(counts @ (counts - 1), 1)
    return float(np.clip(products / pairs, 0, residual.var()))


def _free_weights(terms: t.Declarations[t.Term], has_term: TermFilter) -> Bools:
    """Which weights are fitted, by term and knot."""
    free = np.zeros((len(terms), t.KNOTS), np.bool_)
    for row, term in zip(free, terms, strict=True):
        row[:] = term.prior is not None and has_term(term)
        row[list(term.fixed)] = False
    return free


def _prior_precision(terms: t.Declarations[t.Term], free: Bools) -> Floats:
    """The inverse covariance of the free weights under their priors."""
    identity = np.eye(t.KNOTS)
    differences = np.diff(identity, axis=0)
    priors = [term.prior or t.BROAD for term in terms]  # A term without a prior has no free weights.
    blocks = [
        identity / prior.weight**2 + differences.T @ differences / prior.difference**2 for prior in priors
    ]
    return block_diag(*blocks)[np.ix_(free.ravel(), free.ravel())]


def _as_table(values: Floats, free: Bools) -> Floats:
    """Put the free weights, which lie along the last axis, in their places among the fixed ones."""
    table = np.zeros((*values.shape[:-1], *free.shape))
    table[..., free] = values
    return table
