"""Does tracking noise distort γ?

Noise gives slow animals random headings, which by itself makes γ positive. It also flattens a true law. This
module asks how many speeds are lost in the noise, how much of the rise of speed with χ the noise could
explain, and what γ would be without it. If the noise matters, it looks for a longer step at which it does
not.

A speed is called unresolved if it is below twice the root mean square error that the noise gives a velocity.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.brief_repr import brief_repr
from fishdata.notices import Notice
from fitting.diagnostics.mode_support import is_poorly_constrained
from fitting.diagnostics.raw_steps import RawSteps
from fitting.diagnostics.shift_test import standard_ranks
from fitting.diagnostics.track_faults import is_often_still, is_too_coarse
from fitting.estimation.estimate import RESAMPLES, LawEstimate, estimate_from_samples
from fitting.estimation.samples import Excerpt, FittedRows
from fitting.estimation.speed_gain import gain_from_samples

from .correction import ADDED_VARIANCES, extrapolate_mean_squares, extrapolate_modes
from .level import position_noise, velocity_noise

# The next three are shares of unresolved speeds. Up to the first, γ of the paper's model stays within 15% of
# the truth. From the second on, the unresolved speeds make a peak of their own. Beyond the third, even the
# corrected γ is off by half or more. benchmarks/studies/fit_noise.py measures these errors.
_WORRYING_SHARE, _SWAMPING_SHARE, _HOPELESS_SHARE = 0.12, 0.3, 0.87
# With a smaller γ, halving χ changes the speed by less than 7%.
SLIGHT_GAMMA = 0.1
# This is a second of ordinary video. Longer steps cut across whole turns.
_LONGEST_SUGGESTED_STEP = 30
# These multiples of the step are tried as a remedy.
_LONGER_STEPS = (2, 4, 8, 16)
# A correlation, a share of the slope or a change of γ that is smaller than this is not worth a word.
_SLIGHT = 0.05
_MOST_OF_THE_SLOPE = 0.5


@dataclass(frozen=True)
class Noise:
    """What position noise does to the fit without smoothing. The defaults stand if no noise was detected.

    Attributes
    ----------
    sigma
        A lower bound on the standard deviation of the noise in each coordinate, in the unit of length.
    speed_noise
        The root mean square error that this noise gives a velocity.
    share_unresolved
        The share of the fitted samples that are slower than twice that error.
    share_explained
        The rise of speed with χ that this noise gives a perfectly aligned group, as a share of the rise seen.
    gamma_corrected
        γ without the noise. It is NaN if too little of the motion stands clear of the noise.
    corrected_from
        "modes", or "mean squares" if the noise has swamped the modes.
    added_variance, gamma_with_added
        The variances of the noise that was added, in units of σ², and γ at each. The correction extrapolates
        these.
    suggested_step
        A --step at which most steps would stand clear of the noise.
    """

    sigma: float = 0.0
    speed_noise: float = 0.0
    share_unresolved: float = 0.0
    share_explained: float = 0.0
    gamma_corrected: float = np.nan
    corrected_from: str | None = None
    added_variance: Floats = field(default_factory=lambda: np.empty(0))
    gamma_with_added: Floats = field(default_factory=lambda: np.empty(0))
    suggested_step: int | None = None

    __repr__ = brief_repr


class _FitAtStep(NamedTuple):
    """The fit at one step, without smoothing, and what the noise does to it."""

    samples: FittedRows
    estimate: LawEstimate | None
    noise: Noise


def assess_noise(
    estimate: LawEstimate, excerpt: Excerpt, steps: RawSteps, seed: int
) -> tuple[Noise, list[Notice]]:
    """The noise, and a warning if it distorts γ. It is judged without smoothing, which would hide it."""
    sigma, first = position_noise(steps), excerpt.windows[0]
    if sigma == 0 or first.vx is not None:
        return Noise(sigma), []

    def fit_at_step(step: int) -> _FitAtStep:
        raw = excerpt.unsmoothed(step)
        if not len(raw.samples):
            return _FitAtStep(raw.samples, None, Noise(sigma))
        fit: LawEstimate | None = estimate
        if raw is not excerpt:
            fit = estimate_from_samples(raw.samples, seed=seed, resamples=RESAMPLES)
        noise = _effect_of_noise(raw, fit.gamma if fit else np.nan, sigma, steps.dimensions, seed)
        return _FitAtStep(raw.samples, fit, noise)

    own = fit_at_step(excerpt.settings.step)
    if not _is_distorted(own):
        return own.noise, []

    # A step is advised only after it has been tried, so that following the advice ends the warning.
    noise = own.noise
    advice = (
        f"Longer steps, up to --step {_LONGER_STEPS[-1] * excerpt.settings.step}, do not help. You need more "
        "precise positions: film from closer or at a higher resolution, or adjust the tracker."
    )
    is_smoothed = excerpt.settings.smooth > 1
    for step in (factor * excerpt.settings.step for factor in _LONGER_STEPS):
        longer = fit_at_step(step)
        if longer.estimate and not _is_distorted(longer) and not is_too_coarse(longer.samples, steps):
            noise = replace(noise, suggested_step=step)
            options = f"--step {step} without --smooth" if is_smoothed else f"--step {step}"
            advice = _advice(options, longer.estimate, longer.samples)
            break
    harm = _describe_harm(noise, first.unit, is_smoothed=is_smoothed)
    return noise, [Notice("tracking-noise", f"{harm} {advice}")]


def _effect_of_noise(excerpt: Excerpt, gamma: float, sigma: float, dimensions: int, seed: int) -> Noise:
    samples, settings, first = excerpt.samples, excerpt.settings, excerpt.windows[0]
    random = np.random.default_rng(seed)
    speed_noise = velocity_noise(sigma, settings.step, first.fps, dimensions)
    by_axis = np.full(dimensions, sigma)
    unresolved = float(np.mean(samples.speed < 2 * speed_noise))
    is_swamped = unresolved >= _SWAMPING_SHARE
    if is_swamped:
        gammas, corrected = extrapolate_mean_squares(excerpt, by_axis, random, speed_noise)
    else:
        gammas, corrected = extrapolate_modes(excerpt, by_axis, random, gamma)

    # Steps of exactly 0 come from rounding, which added noise undoes instead of making it worse.
    if unresolved > _HOPELESS_SHARE or is_often_still(samples.speed):
        corrected = np.nan
    explained = 0.0
    # Noise in the positions cannot turn headings that come from a column of the file.
    if first.heading is None:
        aligned = _aligned_group(excerpt, speed_noise, dimensions, random)
        explained = _share_explained(aligned, samples)
        # If noise alone gives as much disorder as was seen, no true range of χ is left to fit a law to.
        if _disorder(aligned, speed_noise) > _disorder(samples, speed_noise):
            corrected = np.nan

    # At this step, three quarters of the speeds would exceed four times their error.
    lower_quartile = max(float(np.quantile(samples.speed, 0.25)), speed_noise / 2)
    step = min(int(np.ceil(settings.step * 4 * speed_noise / lower_quartile)), _LONGEST_SUGGESTED_STEP)
    return Noise(
        sigma=sigma,
        speed_noise=speed_noise,
        share_unresolved=unresolved,
        share_explained=explained,
        gamma_corrected=corrected,
        corrected_from="mean squares" if is_swamped else "modes",
        added_variance=ADDED_VARIANCES,
        gamma_with_added=gammas,
        suggested_step=max(step, 2 * settings.step),
    )


def _aligned_group(
    excerpt: Excerpt, speed_noise: float, dimensions: int, random: np.random.Generator
) -> FittedRows:
    """The same positions and speeds, with everybody truly heading one way, as seen through the noise."""
    windows = []
    for window, rows in zip(excerpt.windows, excerpt.measured, strict=True):
        vx, vy, *vz = random.normal(0, speed_noise / np.sqrt(dimensions), (dimensions, len(rows)))
        vx += np.sqrt(np.maximum(rows.speed**2 - speed_noise**2, 0))
        columns = {name: getattr(rows, name) for name in ("frame", "particle", "x", "y", "z", "arena")}
        windows.append(replace(window, **columns, vx=vx, vy=vy, vz=vz[0] if vz else np.zeros(len(rows))))
    return Excerpt.measure(windows, replace(excerpt.settings, fill_gaps=0, smooth=0, max_speed=None)).samples


def _share_explained(aligned: FittedRows, observed: FittedRows) -> float:
    """Compare the covariances of χ with the rank of speed, which unlike γ do not depend on the range of χ."""
    from_noise, seen = (float(np.mean(standard_ranks(rows.speed) * rows.chi)) for rows in (aligned, observed))
    # A weaker covariance than this leaves no rise to explain.
    faint = _SLIGHT * float(observed.chi.std())
    return float(np.clip(from_noise / max(seen, faint), 0, 1))


def _disorder(samples: FittedRows, speed_noise: float) -> float:
    """The mean of 1 - χ, in which the individuals that move clear of the noise count most."""
    return float(np.average(1 - samples.chi, weights=np.minimum(samples.speed / speed_noise, 10) ** 2))


def _is_distorted(fit: _FitAtStep) -> bool:
    """Whether the noise shifts γ, could explain most of the rise with χ, or leaves many speeds unresolved."""
    samples, estimate, noise = fit
    # Speeds of exactly 0 also rule out a correction, but they have a warning of their own.
    if estimate is None or (np.isnan(noise.gamma_corrected) and not is_often_still(samples.speed)):
        return True
    gamma, error = estimate.gamma, estimate.bootstrap.standard_error(estimate.law.gamma)
    is_shifted = abs(noise.gamma_corrected - gamma) > max(_SLIGHT * abs(gamma), _SLIGHT, 2 * error)
    explains_slope = noise.share_explained > _MOST_OF_THE_SLOPE and gamma > SLIGHT_GAMMA
    return is_shifted or explains_slope or noise.share_unresolved > _WORRYING_SHARE


def _describe_harm(noise: Noise, unit: str, *, is_smoothed: bool) -> str:
    sentences = [
        f"The tracked positions jitter by about {noise.sigma:.2g} {unit}, and {noise.share_unresolved:.0%} "
        "of the speeds are too low to be told from this noise."
    ]
    if noise.share_explained > _SLIGHT:
        sentences.append(
            "Noise gives slow animals random headings, which at worst explains "
            f"{noise.share_explained:.0%} of the rise of speed with χ."
        )
    if is_smoothed:
        sentences.append("This was judged without --smooth, which hides noise and changes γ by itself.")
    if np.isnan(noise.gamma_corrected):
        sentences.append("The noise cannot be corrected for, so do not quote this γ.")
    elif noise.corrected_from == "modes":
        sentences.append(f"Without the noise, γ would be about {noise.gamma_corrected:.2f}.")
    else:
        sentences.append(
            "The noise distorts the most common speeds. A rough estimate of γ without the noise, from the "
            f"mean squares of the speeds, is {noise.gamma_corrected:.2g}."
        )
    return " ".join(sentences)


def _advice(options: str, estimate: LawEstimate, samples: FittedRows) -> str:
    """Say what the user will get with these options, so that nobody is sent after a γ that is not there."""
    if not is_poorly_constrained(estimate):
        return (
            f"Use {options}, where the noise no longer matters and γ is about {estimate.gamma:.2f}. A longer "
            "step also cuts across turns, so compare only fits that have the same step."
        )
    gain = gain_from_samples(samples, estimate.bootstrap)
    instead = "Pool several recordings at that step with `fit-gamma batch`."
    if gain.ci and not gain.ci[0] <= 1 <= gain.ci[1]:
        low, high = gain.ci
        instead = f"Report the speed gain at that step instead: {gain.value:.2g} ({low:.2g} to {high:.2g})."
    return f"With {options} the noise no longer matters, but the data do not determine γ there. {instead}"
