"""How much did our choices matter? Fit γ again with other estimators, other zones and other steps.

An animal's zone holds the animal and its neighbors, and the step is the number of frames over which a
velocity is measured. Each fit under another choice is called a variant.
"""

import math
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from itertools import chain
from threading import Event

import numpy as np

from fishdata.brief_repr import brief_repr
from fishdata.compute.threads import map_in_order
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.groups import find_groups
from fishdata.notices import Notice
from fitting.estimation.estimate import LawEstimate, estimate_from_samples
from fitting.estimation.laws import Law, fit_power
from fitting.estimation.modes import find_medians
from fitting.estimation.samples import Excerpt, nearby_settings
from fitting.estimation.speed_gain import gain_from_samples

RADIUS_FACTORS = (0.5, 0.7, 1.0, 1.4, 2.0)
# In a plane, these multiples of the K nearest span the same zones as the multiples of the radius.
NEIGHBOR_FACTORS = (0.25, 0.5, 1, 2, 4)
STEPS = (1, 2, 4, 8)
# These intervals are only drawn, so they get fewer resamples than that of the main fit.
_RESAMPLES = 200
# This much more weight on the last bin forces the curve through its mode.
_PINNING_WEIGHT = 1e8
# To change what one would conclude, γ must move by this amount and also by this share of itself.
_MATERIAL_CHANGE, _MATERIAL_SHARE = 0.1, 0.25
# A change with the step is worth a word from this smaller share on, since noise can hide as much again.
_SHARE_WITH_STEP = 0.1


@dataclass(frozen=True)
class Variant:
    """A fit under another choice. Its numbers are NaN where the data cannot support it.

    If the zones hold a number of nearest ``neighbors``, then ``radius`` is the median distance to the
    farthest of them. The speed gain is estimated only at the nearby settings, which `Sensitivity.by_setting`
    lists.
    """

    radius: float
    step: int
    gamma: float = np.nan
    gamma_ci: tuple[float, float] = (np.nan, np.nan)
    v_max: float = np.nan
    v_max_ci: tuple[float, float] = (np.nan, np.nan)
    neighbors: int | None = None
    speed_gain: float | None = None
    speed_gain_ci: tuple[float, float] | None = None


@dataclass(frozen=True)
class Sensitivity:
    """The fits under other choices.

    Attributes
    ----------
    estimators
        "modes" is the main fit. "means" and "medians" use those in place of the modes. "count_weighted"
        weighs each bin of χ by its number of samples, and "pinned" forces the curve through the last bin's
        mode.
    by_radius, by_neighbors
        The fits with other sizes of zone. Only the list for the kind of zone that was used is filled.
    by_setting
        The fits with a smaller zone, a larger zone and twice the step. Version 1.1.0 and earlier stored none.
    """

    estimators: dict[str, Variant]
    by_radius: list[Variant]
    by_step: list[Variant]
    by_neighbors: list[Variant] = field(default_factory=list)
    by_setting: list[Variant] = field(default_factory=list)

    __repr__ = brief_repr


def assess_sensitivity(estimate: LawEstimate, excerpt: Excerpt, seed: int, abandoned: Event) -> Sensitivity:
    """Fit all the variants. Another thread can stop this early by setting ``abandoned``."""
    settings = excerpt.settings
    estimators = {
        name: _variant(settings, estimate, law) for name, law in _laws_by_estimator(estimate).items()
    }

    by_radius, by_neighbors = [], []
    if settings.neighbors:
        by_neighbors = [replace(settings, neighbors=k) for k in _neighbor_counts(excerpt, settings.neighbors)]
    else:
        by_radius = [replace(settings, radius=factor * settings.radius) for factor in RADIUS_FACTORS]
    by_step = [replace(settings, step=step) for step in sorted({*STEPS, settings.step})]
    by_setting = [nearby for nearby in nearby_settings(settings) if nearby != settings]

    def refit(changed: MeasureSettings) -> Variant:
        if abandoned.is_set():
            raise CancelledError
        # The variants are fitted to the excerpt, so the main fit is their baseline only if it used no more.
        if changed == settings and len(excerpt.samples) == estimate.count[0].sum():
            return estimators["modes"]
        remeasured = excerpt.remeasured(changed)
        needs_gain = changed in by_setting
        if changed.neighbors != settings.neighbors:
            # Another number of neighbors reaches to another distance, which is stored as the radius.
            changed = replace(changed, radius=float(np.nanmedian(remeasured.column("zone_radius"))))
        fit = estimate_from_samples(remeasured.samples, seed=seed, resamples=_RESAMPLES)
        variant = _variant(changed, fit, fit.law if fit else None)
        if fit and needs_gain:
            gain = gain_from_samples(remeasured.samples, fit.bootstrap)
            return replace(variant, speed_gain=gain.value, speed_gain_ci=gain.ci)
        return variant

    # Settings that stand in several lists are fitted only once.
    lists_of_settings = by_radius, by_step, by_neighbors, by_setting
    distinct = list(dict.fromkeys(chain(*lists_of_settings)))
    variant_at = dict(zip(distinct, map_in_order(refit, distinct), strict=True))
    lists_of_variants = [[variant_at[changed] for changed in listed] for listed in lists_of_settings]
    return Sensitivity(estimators, *lists_of_variants)


def _neighbor_counts(excerpt: Excerpt, chosen: int) -> list[int]:
    """The ``chosen`` number of neighbors and others around it, up to all the others of the largest group."""
    most = max(int(find_groups(window).sizes.max()) for window in excerpt.windows) - 1
    others = (min(math.ceil(factor * min(chosen, most)), most) for factor in NEIGHBOR_FACTORS)
    return sorted({chosen, *others})


def _laws_by_estimator(estimate: LawEstimate) -> dict[str, Law | None]:
    chi, modes, weight = estimate.layout.chi, estimate.modes, estimate.weight
    pinning = np.append(np.ones(len(chi) - 1), _PINNING_WEIGHT)
    return {
        "modes": estimate.law,
        "means": fit_power(chi, estimate.means, weight),
        "medians": fit_power(chi, find_medians(estimate.histogram, estimate.layout), weight),
        "count_weighted": fit_power(chi, modes, estimate.count * (weight > 0)),
        "pinned": fit_power(chi, modes, weight * pinning) if weight[0, -1] > 0 else None,
    }


def _variant(settings: MeasureSettings, estimate: LawEstimate | None, law: Law | None) -> Variant:
    """The record of a ``law`` that was fitted to the resamples of ``estimate``. It is empty without a law."""
    if estimate is None or law is None:
        return Variant(settings.radius, settings.step, neighbors=settings.neighbors)
    interval = estimate.bootstrap.interval
    numbers = float(law.gamma[0]), interval(law.gamma), float(law.v_max[0]), interval(law.v_max)
    return Variant(settings.radius, settings.step, *numbers, settings.neighbors)


def radius_notices(sensitivity: Sensitivity, unit: str) -> list[Notice]:
    """Warn if γ depends on a radius that was chosen automatically. One that the user gave needs no warning.

    The intervals play no part. All three fits share one recording, so chance moves them together.
    """
    _, smaller, chosen, larger, _ = sensitivity.by_radius
    if not (_differ(chosen, smaller) or _differ(chosen, larger)):
        return []
    *others, last = (
        f"{variant.gamma:.2f} at {variant.radius:.3g} {unit}"
        for variant in (smaller, chosen, larger)
        if not math.isnan(variant.gamma)
    )
    message = (
        f"The radius was chosen automatically, and γ depends on it: γ is {', '.join(others)} and {last}. Set "
        "--radius to the distance over which you believe the animals respond to each other, and give that "
        "radius wherever you quote γ."
    )
    return [Notice("depends-on-radius", message)]


def weighting_notices(sensitivity: Sensitivity) -> list[Notice]:
    """Warn if γ depends on how the bins of χ are weighted."""
    main = sensitivity.estimators["modes"]
    wording = {
        "count_weighted": "when bins count by their number of samples",
        "pinned": "when the curve must pass through the most common speed at the highest χ",
    }
    departures = []
    for name, words in wording.items():
        other = sensitivity.estimators[name]
        # Other weights lean on other bins, whose modes scatter by chance, so the intervals must show it too.
        if _differ(main, other) and _exclude_each_other(main, other):
            departures.append(f"{other.gamma:.2f} {words}")
    if not departures:
        return []
    message = (
        f"γ is {main.gamma:.2f} when all bins of χ count equally, but {', and '.join(departures)}. The "
        "interval does not cover this choice. Say in your methods that the bins count equally, and compare "
        "γ only with values that were fitted in the same way."
    )
    return [Notice("depends-on-weights", message)]


def advice_on_step(sensitivity: Sensitivity, step: int) -> str:
    """Sentences for the user if γ changes with the step as undetected noise would change it, or else "".

    Noise matters less with each doubling of the step, so its effect on γ dies away. The effect of cutting
    across turns grows instead.
    """
    by_step = {variant.step: variant for variant in sensitivity.by_step}
    if not {2 * step, 4 * step} <= by_step.keys():
        return ""
    own, twice, four_times = by_step[step], by_step[2 * step], by_step[4 * step]
    dies_away = abs(four_times.gamma - twice.gamma) < abs(twice.gamma - own.gamma)
    if not (dies_away and _differ(own, twice, _SHARE_WITH_STEP) and _exclude_each_other(own, twice)):
        return ""
    return (
        f"γ also depends on the step: it is {own.gamma:.2f} here, {twice.gamma:.2f} with --step {twice.step} "
        f"and {four_times.gamma:.2f} with --step {four_times.step}. Tracking noise that is too slight to "
        "detect can cause both this and the poor fit, so see whether the law fits at a longer step."
    )


def _differ(baseline: Variant, other: Variant, share: float = _MATERIAL_SHARE) -> bool:
    """Whether γ differs by enough to matter. It does not if either variant has no fit."""
    return abs(other.gamma - baseline.gamma) > max(_MATERIAL_CHANGE, share * abs(baseline.gamma))


def _exclude_each_other(first: Variant, second: Variant) -> bool:
    """Whether the γ of each lies outside the interval of the other."""
    pairs = (first.gamma, second.gamma_ci), (second.gamma, first.gamma_ci)
    return not any(low <= gamma <= high for gamma, (low, high) in pairs)
