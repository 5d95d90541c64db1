"""Test how much of the speed gain needs a rule by which χ sets speed, by taking that rule out.

The finished school is calibrated to the recording's speed by χ, so its gain G is no evidence. Two more
schools are calibrated to everything else. One keeps the rule as the regression found it, and has the gain
G_fitted. The other is fitted without any term by which order sets speed, and has G_without. The part of the
gain that the first of them misses could be due to the rule or to anything else. So the rule's share of ln G
lies between

    (ln G_fitted − ln G_without) / ln G    and    1 − ln G_without / ln G

Both schools are learned several times. Each repeat has its own seed, and weights that are drawn from the
regression's uncertainty, and is calibrated again. The scatter between the repeats widens those limits to a
95% interval. The repeats cannot show all that depends on the seed, because they all go on from the same
finished school. So the interval is never narrower than the scatter between whole jobs, `SEED_SCATTER`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.measuring.blocks import Measurements, measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.statistics.intervals import error_of_mean, student
from fitting.estimation.estimate import estimate_from_samples
from fitting.estimation.samples import FittedRows
from fitting.estimation.speed_gain import gain_from_samples, median_gain
from model.school import terms as t
from model.school.rules import SchoolRules
from model.school.running import SchoolRun, as_tracks

from .calibration import SchoolCalibration
from .observation import ObservedSchool
from .records import ChiTest, SpeedLaw
from .regression import FittedWeights, named_curves

# With fewer repeats, Student's t makes the interval too wide for any answer. With many more, their mean would
# average away the uncertainty of the weights, which the interval must keep.
REPEATS = 4
# A repeat goes on from the corrections of the one before, so it needs few rounds before it is measured.
SETTLING_ROUNDS, MEASURED_ROUNDS = 1, 2
EXTRA_FIRST_ROUNDS = 2  # The first repeat must also make up for the corrections that are dropped.
ROUNDS = EXTRA_FIRST_ROUNDS + REPEATS * (SETTLING_ROUNDS + MEASURED_ROUNDS)  # for each of the two schools

MEASURED_ROWS = 30_000  # More rows from one short run would add little, since they are correlated.
FEWEST_CLIPS = 10  # Even a large group is measured at so many moments, since its state changes slowly.
RESAMPLES = 60  # So many give a standard error to about a tenth.
LEAST_GAIN = 1.2  # The logarithm of a smaller gain is too uncertain to be divided into shares.
MOST_DEPARTURE = 2  # The log gains of the school and the recording must lie within this factor.
ANSWERS = {"most": (0.5, 1), "little": (0, 1 / 3)}  # The share's whole interval must lie within these limits.

# This is the standard deviation of ln G_fitted − ln G_without between whole jobs with different seeds. It
# is typical of zebrafish in a ring and of synthetic schools. docs/school.md has the measurements.
SEED_SCATTER = 0.03
# Another seed moves the share by up to 1.96 × SEED_SCATTER / ln G. An answer is given only if that is less
# than the gap between "little" and "most", which takes a gain of 1.42. The recording's gain is used for this,
# since it does not depend on the seed.
LEAST_GAIN_FOR_ANSWER = math.exp(1.96 * SEED_SCATTER / (ANSWERS["most"][0] - ANSWERS["little"][1]))


class RepeatedLaw(NamedTuple):
    """γ of all repeats together, and the logarithm of each one's speed gain, or NaN if it has none."""

    gamma: float | None
    log_gains: Floats

    @property
    def mean(self) -> SpeedLaw:
        if np.isnan(self.log_gains).any():
            return SpeedLaw(self.gamma, None, None)
        return SpeedLaw(self.gamma, math.exp(self.log_gains.mean()), float(error_of_mean(self.log_gains)))


def repeat_without_calibrated_gain(
    rules: SchoolRules,
    steering: FittedWeights,
    speed: FittedWeights,
    observed: ObservedSchool,
    settings: MeasureSettings,
    seed: int,
    on_round: Callable[[], None],
) -> RepeatedLaw:
    """The speed law of a school that has these two fits, and is calibrated to all but the speed by χ.

    The same seed gives two schools the same draws, so that their repeats can be compared in pairs.
    """
    random, rules = np.random.default_rng(seed), replace(rules, **speed.fields)
    measured: list[Measurements] = []
    for repeat in range(REPEATS):
        # This is a wild cluster bootstrap: each block of time moves the weights with a random sign.
        signs = random.choice([-1.0, 1.0], len(speed.influence))
        redrawn = replace(
            rules,
            pulls=named_curves(
                t.STEERING_TERMS, steering.weights + np.tensordot(signs, steering.influence, 1)
            ),
            speed_score=named_curves(t.SPEED_TERMS, speed.weights + np.tensordot(signs, speed.influence, 1)),
        )
        own_seed = int(random.integers(2**62))
        calibration = SchoolCalibration(redrawn, observed, own_seed, is_calibrated=_is_not_speed_law)
        calibration.run_rounds(SETTLING_ROUNDS + (0 if repeat else EXTRA_FIRST_ROUNDS), on_round)
        path = calibration.run_rounds(MEASURED_ROUNDS, on_round)
        rules = calibration.rules(MEASURED_ROUNDS)
        # The repeats are numbered one after another in time, so that γ can be fitted to them all.
        first_frame = int(measured[-1].frame[-1]) + 1 if measured else 0
        measured.append(measure_run(calibration.run, path, settings, first_frame=first_frame))
    estimate = estimate_from_samples(FittedRows.of(measured), seed=0, resamples=RESAMPLES)
    log_gains = np.log([median_gain(FittedRows.of([rows])) for rows in measured])
    return RepeatedLaw(estimate.gamma if estimate else None, log_gains)


def judge_rule(recording: SpeedLaw, school: SpeedLaw, fitted: RepeatedLaw, without: RepeatedLaw) -> ChiTest:
    """The rule's share of the finished school's log speed gain, and the answer if its interval allows one."""
    # The school was calibrated to the recording, so its gain has the recording's error as well as its own.
    school_error = school.log_se and math.hypot(school.log_se, recording.log_se or 0)
    test = ChiTest(recording, replace(school, log_se=school_error), without.mean, fitted_rule=fitted.mean)
    # These are the log gains of the recording and of the finished school. The second is ln G.
    recorded, whole = np.log([recording.speed_gain or np.nan, school.speed_gain or np.nan])
    if np.isnan([recorded, whole, *fitted.log_gains, *without.log_gains]).any():
        return replace(test, obstacle="order or disorder is too rare to measure a speed gain")
    if recorded < math.log(LEAST_GAIN):
        return replace(test, obstacle="the speed gain is too small to say what share of it needs the rule")
    if not 1 / MOST_DEPARTURE <= whole / recorded <= MOST_DEPARTURE:
        return replace(test, obstacle="it does not reproduce the recording's speed gain")

    # Each repeat gives a row with the lower and the upper limit of the share.
    limits = np.column_stack((fitted.log_gains - without.log_gains, whole - without.log_gains)) / whole
    lower, upper = means = limits.mean(0)
    from_repeats = student(len(limits)) * error_of_mean(limits)
    # The error of ln G carries over to both limits. The recording's error is left out of it here, since the
    # repeats already have that in their redrawn weights.
    from_whole = 1.96 * (school.log_se or 0) / whole * np.abs([lower, 1 - upper])
    # The scatter between jobs includes both of those errors, so it is a floor and is not added to them.
    half_widths = np.maximum(np.hypot(from_repeats, from_whole), 1.96 * SEED_SCATTER / whole)
    low, high = np.clip([(means - half_widths).min(), (means + half_widths).max()], 0, 1).tolist()
    test = replace(test, share=float(np.clip(upper, 0, 1)), share_ci=(low, high))

    if recorded < math.log(LEAST_GAIN_FOR_ANSWER):
        return replace(test, obstacle="the speed gain is so small that the answer would depend on the seed")
    for answer, (least, most) in ANSWERS.items():
        if least <= low and high <= most:
            return replace(test, needed=answer)
    if upper - lower > 2 * half_widths.max():  # The gap between the limits makes up most of the interval.
        return replace(test, obstacle="its fitted rules leave too much of the speed gain unexplained")
    return replace(
        test, obstacle="the rule's share of the speed gain is neither clearly large nor clearly small"
    )


def measure_run(
    run: SchoolRun, path: Floats, settings: MeasureSettings, rows: int = MEASURED_ROWS, first_frame: int = 0
) -> Measurements:
    """Measure a run as the recording was measured, in short clips that have about ``rows`` speeds in all."""
    spacing = run.rules.frame_spacing
    step = math.ceil(settings.step / spacing)  # A speed is measured over so many frames.
    smoothing = 8 * (settings.smooth // 2 // spacing)  # Most of a smoothed clip must lie far from its ends.
    half_of_run = len(path) * run.rules.time_step // 2
    frames = min(step + 1 + smoothing, half_of_run)
    speeds_per_clip = (frames - 1) * run.n
    count = max(min(rows // speeds_per_clip, len(path)), FEWEST_CLIPS)
    # A gap after each clip keeps a speed from being measured across two of them.
    numbers = first_frame + np.arange(count)[:, None] * (frames + step) + np.arange(frames)
    tracks = as_tracks(run.rules, run.clips(path, count, frames).reshape(-1, run.n, 2), numbers.ravel())
    return measure_window(tracks, replace(settings, fill_gaps=0, non_focal=()))


def speed_law(rows: Measurements) -> SpeedLaw:
    """γ and the speed gain, estimated as in the fit of the recording."""
    samples = FittedRows.of([rows])
    estimate = estimate_from_samples(samples, seed=0, resamples=RESAMPLES)
    if estimate is None:
        return SpeedLaw(None, None, None)
    gain = gain_from_samples(samples, estimate.bootstrap)
    return SpeedLaw(estimate.gamma, gain.value, gain.log_se)


def _is_not_speed_law(term: t.Term) -> bool:
    return not (term.uses_chi and term in t.SPEED_TERMS)
