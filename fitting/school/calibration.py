"""Calibrate a school's rules by running them.

Rules that predict one step well can still drift to the wrong school. So a run is compared with the recording
round after round, and a correction θ is added to some of the curves:

    θ ← θ + step size × (rate × error − leak × θ)

This is stochastic approximation (Robbins and Monro 1951, Ann. Math. Stat. 22:400). The step size grows while
the error keeps its sign and shrinks when the sign changes, under a ceiling that falls from round to round.
The result is the mean of the later rounds, in which their scatter cancels.

There are three kinds of error, each with a value per knot:

- Most calibrated terms raise their own feature. Their error is the share of the run that lies below the knot,
  less the share of the recording that does.
- The error of the term χ → speed is the share of the run that is slower than the recorded median, less a
  half. It is taken for the animals in disorder, in order, and in between.
- The error of a noise is the logarithm of the recorded turns over the simulated ones, at several quantiles.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from fishdata.array_types import Floats
from fitting.estimation.speed_gain import DISORDERED, ORDERED
from model.school import terms as t
from model.school.rules import NOISE_LEVELS, Corrections, Curves, SchoolRules, stack_curves
from model.school.running import SchoolRun

from .observation import TURNING_LAG, FeatureSample, ObservedSchool, rounded, sample_run
from .regression import LEVELS, TermFilter, all_terms
from .training_data import spline_basis

# The constants of the search were set by trial on the recordings of benchmarks/studies/school_likeness.py.
LARGEST_ERROR = 0.5  # A larger error counts as this, so that one freak round cannot upset the rules.
GROWTH, SHRINKAGE = 1.25, 0.6  # These multiply the step size when the error persists, and when it reverses.
# Chance reversals alone drive a step size to its floor. With a lower floor, the search would stall there.
LEAST_STEP_SIZE, MOST_STEP_SIZE = 0.4, 6
TURN_RATE, JITTER_RATE = 0.5, 0.3  # A round removes about this share of the error in the size of a noise.
MOST_LATER_STEP_SIZE = 2.5  # A correction that goes on from an earlier calibration is already close.
MOST_NOISE_STEP_SIZE = 2  # A noise acts on the turns at once, so it needs no large steps.
COOLING_ROUNDS = 10  # The ceiling halves in so many rounds. Without that, a school that lags would oscillate.
LEAK = 0.006  # This keeps a correction that achieves nothing from growing for ever.
# These limit the logarithm of the factor on a noise. The jitter may be halved or doubled. The factor on the
# turning noise scales the steering too, and a larger change would spoil the fitted responses.
JITTER_LIMITS, TURN_LIMITS = (-0.8, 0.7), (-0.25, 0.25)

# Each row says how far the error in one band of χ moves the knots of χ. The bands are disorder, the middle
# and order. With more bands, the curve zigzags and the school becomes erratic.
BAND_KNOTS = np.array([[1, 1, 0.2, 0, 0, 0], [0, 0, 0.8, 0.6, 0, 0], [0, 0, 0, 0.4, 1, 1]])
RARE_CHI = 0.003  # The speed in a band with a smaller share of the recording is corrected more gently.

# In a round the animals take ROUND_MOVES steps between them, and each takes EXTRA_STEPS more, so that a large
# group has time to respond. The other two limits bound the time for a very small or a very large group.
ROUND_MOVES, EXTRA_STEPS = 60_000, 80
MOST_STEPS, MOST_MOVES = 6000, 400_000

# A large group gets rounds of fewer steps than SHORT_ROUND, in which it cannot show how its overall state
# varies. The corrections of that state then set only its level, and get a fixed slope that draws the group to
# that level within a round. Without the slope, the group lags behind its corrections and they oscillate.
SHORT_ROUND = 700
# For each of those terms, this is its slope times the number of steps in a round.
RESTORING = {"group_heading": 12, "circling": 80, "group_speed_score": 5}

# Errors are found on a grid that is four times finer than the knots, and are averaged around each knot.
_FINE_GRID = np.linspace(-0.5, t.KNOTS - 0.5, 4 * t.KNOTS + 1)
_AVERAGING = spline_basis(_FINE_GRID, np.arange(float(t.KNOTS))).T
_AVERAGING /= _AVERAGING.sum(1, keepdims=True)

ErrorFinder = Callable[[FeatureSample], Floats]
"""A function from a sample of the run to the error at each knot."""


def round_steps(n: int) -> int:
    """The number of steps in a round, for a group of ``n``."""
    return min(ROUND_MOVES // n + EXTRA_STEPS, MOST_STEPS, MOST_MOVES // n)


@dataclass(eq=False)
class _Correction:
    """One calibrated curve.

    ``history`` has θ at the start and after each round. The curve is θ plus the fixed ``restoring`` slope.
    ``level_only`` is the share of the error's shape that is ignored: at 1, all knots move together.
    """

    find_error: ErrorFinder
    rate: float
    history: list[Floats]
    most_step_size: float
    level_only: float
    restoring: Floats | float = 0.0
    limits: tuple[float, float] = (-np.inf, np.inf)
    step_size: float = 1.0
    last_error: Floats = field(default_factory=lambda: np.zeros(t.KNOTS))

    def update(self, simulated: FeatureSample) -> None:
        error = self.find_error(simulated).clip(-LARGEST_ERROR, LARGEST_ERROR)
        error += self.level_only * (error.mean() - error)

        # The cosine is 1 if the error has the same shape as last time, and -1 if it has reversed.
        sizes = float(np.linalg.norm(error) * np.linalg.norm(self.last_error))
        cosine = float(error @ self.last_error) / max(sizes, 1e-12)
        factor = GROWTH**cosine if cosine > 0 else SHRINKAGE**-cosine
        ceiling = self.most_step_size / (1 + len(self.history) / COOLING_ROUNDS)
        self.step_size = min(max(factor * self.step_size, LEAST_STEP_SIZE), ceiling)
        self.last_error = error

        theta = self.history[-1]
        self.history.append((theta + self.step_size * (self.rate * error - LEAK * theta)).clip(*self.limits))

    def mean(self, rounds: int) -> Floats:
        return rounded(np.mean(self.history[-rounds:], 0) + self.restoring)


class SchoolCalibration:
    """A run whose rules are being calibrated. It goes on from the corrections that they already have.

    The corrections of the terms that ``is_calibrated`` rejects are dropped.
    """

    def __init__(
        self, rules: SchoolRules, observed: ObservedSchool, seed: int, is_calibrated: TermFilter = all_terms
    ) -> None:
        self.run, self.steps, self._observed = SchoolRun(rules, seed=seed), round_steps(rules.n), observed
        # The shortness is 0 for a round of full length, and approaches 1 for the shortest. A short round
        # gives a noisier error, so all rates are multiplied by a factor for caution.
        self._shortness = max(1 - self.steps / SHORT_ROUND, 0)
        self._caution = np.sqrt(1 - self._shortness)

        def corrections_of(terms: list[t.Term], earlier: Curves, scale: float) -> dict[str, _Correction]:
            calibrated = [term for term in terms if term.calibration_rate and is_calibrated(term)]
            return {
                term.name: self._term_correction(term, earlier.get(term.name), scale) for term in calibrated
            }

        # A correction must be felt beside the noise, so its rate is scaled to the noise of one step.
        earlier = rules.corrections
        usual_turn = _usual_turn(observed, rules.time_step)
        self._steering = corrections_of(t.STEERING_TERMS, earlier.pulls, usual_turn)
        self._speed = corrections_of(t.SPEED_TERMS, earlier.speed_score, _speed_variance(rules))
        self._turn_noise = self._noise_correction("turning", earlier.turn_noise, TURN_RATE, TURN_LIMITS)
        self._jitter = self._noise_correction("wobble", earlier.jitter, JITTER_RATE, JITTER_LIMITS)
        self.run.rules = self.rules()
        self.run.advance(min(self.steps, rules.start.transient))

    def run_rounds(self, rounds: int, on_round: Callable[[], None]) -> Floats:
        """Run some rounds, correct the rules after each, and return the path of them all."""
        corrections = *self._steering.values(), *self._speed.values(), self._turn_noise, self._jitter
        paths = []
        for _ in range(rounds):
            paths.append(self.run.advance(self.steps))
            simulated = sample_run(self.run, paths[-1], self._observed.move_lengths)
            for correction in corrections:
                correction.update(simulated)
            self.run.rules = self.rules()
            on_round()
        return np.concatenate(paths)

    def rules(self, rounds: int = 1) -> SchoolRules:
        """The rules with the mean corrections of the last so many rounds."""
        steering = {name: correction.mean(rounds) for name, correction in self._steering.items()}
        is_in_open_space = self.run.rules.tank.shape == "none"
        if is_in_open_space and "outward" in steering:
            # Without a tank, only the group can bring back an animal that has strayed. So the pull toward the
            # center at the greatest distance makes up for any homing that is missing.
            least_homing = self._steering["outward"].rate  # This is small beside the turning noise.
            steering["outward"][-1] -= max(least_homing - _homing(self.run.rules, steering), 0)
        corrections = Corrections(
            pulls=steering,
            speed_score={name: correction.mean(rounds) for name, correction in self._speed.items()},
            turn_noise=self._turn_noise.mean(rounds),
            jitter=self._jitter.mean(rounds),
        )
        return replace(self.run.rules, corrections=corrections)

    def _term_correction(self, term: t.Term, earlier: Floats | None, scale: float) -> _Correction:
        """``earlier`` is the term's correction so far, if it has one, and ``scale`` multiplies its rate."""
        assert term.feature, "a calibrated term is a curve"
        recorded, knots = self._observed.sample, self._observed.knots[term.feature.name]
        values = recorded.distributions[term.feature.name]
        if term is t.SPEED_TERMS[t.NEW_ORDER]:
            find_error = _speed_law_error(recorded)
        else:
            find_error = _share_error(recorded, term.feature, knots)
        level_only = self._shortness if term.name in RESTORING else 0.0
        restoring = level_only * RESTORING.get(term.name, 0) / self.steps * (values.mean() - knots)
        most_step_size = MOST_STEP_SIZE * self._caution
        return _Correction(
            find_error=find_error,
            rate=term.calibration_rate * scale * self._caution,
            history=[np.zeros(t.KNOTS) if earlier is None else earlier - restoring],
            most_step_size=most_step_size if earlier is None else min(most_step_size, MOST_LATER_STEP_SIZE),
            level_only=level_only,
            restoring=restoring,
        )

    def _noise_correction(
        self, angle: str, earlier: Floats, rate: float, limits: tuple[float, float]
    ) -> _Correction:
        """The correction of a noise, which is judged by the distribution ``angle`` of a `FeatureSample`."""
        return _Correction(
            find_error=partial(_angle_error, angle, self._observed.sample),
            rate=rate * self._caution,
            history=[earlier],
            most_step_size=MOST_NOISE_STEP_SIZE,
            # A turn adds up several draws, so the noise at any quantile affects the turns at all of them.
            level_only=0.5,
            limits=limits,
        )


def _usual_turn(observed: ObservedSchool, time_step: int) -> float:
    """The angle that an animal turns in a step if its heading diffuses, within limits that are safe."""
    turns = observed.sample.distributions["turning"]
    mean_turn = turns.mean() if len(turns) else np.inf
    return float(np.clip(mean_turn * np.sqrt(time_step / TURNING_LAG), 0.03, 0.5))


def _speed_variance(rules: SchoolRules) -> float:
    """The variance of the speed noise of an animal of about the median speed."""
    middle_rows = rules.speed_score_quantiles[t.MIDDLE - 1 : t.MIDDLE + 1]
    probabilities = np.gradient(LEVELS)  # Each quantile stands for the values around it.
    return float(np.mean(middle_rows**2 @ probabilities))


def _share_error(recorded: FeatureSample, feature: t.Feature, knots: Floats) -> ErrorFinder:
    """The error is how much more of the run than of the recording lies below each knot of the feature."""
    # The fine grid reaches half an interval beyond the outer knots.
    extended = np.r_[2 * knots[0] - knots[1], knots, 2 * knots[-1] - knots[-2]]
    points = np.interp(_FINE_GRID, np.arange(-1, t.KNOTS + 1), extended)

    def shares_below(sample: FeatureSample) -> Floats:
        values = sample.distributions[feature.name]
        return np.searchsorted(values, points) / len(values)

    return lambda simulated: _AVERAGING @ (shares_below(simulated) - shares_below(recorded))


def _angle_error(angle: str, recorded: FeatureSample, simulated: FeatureSample) -> Floats:
    """The logarithm of the recording's turns over the run's, around each of the `NOISE_LEVELS`."""
    both = recorded.distributions[angle], simulated.distributions[angle]
    if not all(map(len, both)):
        return np.zeros(t.KNOTS)
    levels = np.interp(_FINE_GRID, np.arange(t.KNOTS), NOISE_LEVELS)
    wanted, found = (_AVERAGING @ angles[(levels * len(angles)).astype(int)] for angles in both)
    # The smallest turns are set by jitter and rounding, so their ratio must not count as much as the others'.
    offset = both[0].mean() + 1e-3
    return np.log((wanted + offset) / (found + offset))


def _speed_law_error(recorded: FeatureSample) -> ErrorFinder:
    """The error is how much of the run is slower than the recorded median in each band of χ, less a half."""
    edges, bands = (DISORDERED, ORDERED), len(BAND_KNOTS)
    band = np.digitize(recorded.chi, edges)
    shares = np.bincount(band, minlength=bands) / max(len(band), 1)
    medians = np.array([np.median(recorded.speed_score[band == k]) if shares[k] else 0 for k in range(bands)])
    importance = shares / (shares + RARE_CHI)
    # A band's error is divided by a running mean of the run's share of that band. Dividing by its share in
    # one round would give a round with little disorder as much weight as one with much.
    usual_shares = shares.copy()

    def find_error(simulated: FeatureSample) -> Floats:
        band, count = np.digitize(simulated.chi, edges), max(len(simulated.chi), 1)
        shares_now = np.bincount(band, minlength=bands) / count
        usual_shares[:] += (shares_now - usual_shares) / 4  # The running mean spans about four rounds.
        # Half of the difference between the slower and the faster share is the slower share less a half.
        slower_less_faster = np.bincount(band, np.sign(medians[band] - simulated.speed_score), bands) / count
        errors = importance * slower_less_faster / (usual_shares + RARE_CHI) / 2
        # The overall level of the speed has a correction of its own, so the mean error is taken out.
        return (errors - shares @ errors) @ BAND_KNOTS

    return find_error


def _homing(rules: SchoolRules, corrections: Curves) -> float:
    """How strongly an animal that is far from all the others steers toward them."""
    weights = stack_curves(t.STEERING_TERMS, rules.pulls, corrections)
    each_neighbor = weights[t.ATTRACTION, -1] + weights[t.GATHERING, 0] / t.NEIGHBORS
    attraction = min(t.NEIGHBORS, rules.n - 1) * each_neighbor
    return float(attraction - weights[t.SPACING, -1] - weights[t.OUTWARD, -1])
