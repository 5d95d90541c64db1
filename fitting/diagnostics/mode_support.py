"""Can a law be fitted to the modes, which are the most common speeds in the bins of χ?

They must cover enough of the range of χ, each must be the top of one clear peak, and that peak must be made
by animals that travel and not by those that rest.
"""

from collections.abc import Iterator

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fitting.estimation.bins import median
from fitting.estimation.estimate import LawEstimate, estimate_from_samples
from fitting.estimation.laws import GAMMA_RANGE, fit_power
from fitting.estimation.modes import smooth, speed_density
from fitting.estimation.samples import FittedRows
from fitting.estimation.speed_gain import median_gain

# To test the law's shape takes three times as many bins as it has parameters.
_FEWEST_BINS = 6
# From this χ, the extrapolation to χ = 1 is short.
_NEAR_FULL_ORDER = 0.8
# An interval that is wider than this, and than γ itself, cannot tell constant speed from a linear law.
_WIDEST_INTERVAL = 1.0
# In a bin with fewer samples, chance makes second peaks.
_SAMPLES_FOR_PEAKS = 1000
# The eye sees two peaks if the second has _SECOND_PEAK_HEIGHT times the height of the first, and the valley
# between them is lower than _VALLEY_HEIGHT times the second.
_SECOND_PEAK_HEIGHT, _VALLEY_HEIGHT = 0.5, 0.6
# The most common speed of traveling animals is never below this share of their mean speed.
_RESTING_SHARE = 0.25
# This share of the resamples is enough to set one end of a 95% interval.
_INTERVAL_TAIL = 0.025
# This many resamples are enough to tell whether half of the recording determines γ.
_RESAMPLES = 200
# With a γ nearer to 0 than this, speed is as good as constant.
_CLEARLY_NEGATIVE = -0.05


def support_notices(
    estimate: LawEstimate, samples: FittedRows, zone_option: str = "--radius"
) -> Iterator[Notice]:
    """The warnings about the modes. ``zone_option`` is the option that sets the size of the zones."""
    chi, (low, high) = estimate.used_chi, estimate.gamma_ci
    is_resting = _rest_sets_the_modes(estimate)
    if is_resting:
        yield _resting_notice(estimate, samples)

    if len(chi) < _FEWEST_BINS:
        yield Notice(
            "narrow-range",
            f"Only {len(chi)} bins of χ, from {chi[0]:.2f} to {chi[-1]:.2f}, hold enough samples. That is "
            "too few to test the shape of the law. Use a longer recording, or one in which the group's "
            "order varies more.",
        )

    if chi[-1] <= _NEAR_FULL_ORDER:
        yield Notice(
            "extrapolated-v-max",
            f"χ seldom exceeds {chi[-1]:.2f}, so v_M, the speed at χ = 1, is an extrapolation. Try a smaller "
            f"{zone_option}, because fewer neighbors are more often aligned.",
        )

    if is_poorly_constrained(estimate):
        finding = f"its 95% interval reaches from {low:.2f} to {high:.2f}"
        if _is_at_limit(estimate):
            finding = "the best value lies at the end of the range that was searched"
        advice = "Use a longer recording, or pool several with `fit-gamma batch`."
        if is_resting:
            advice = "The likely cause is that many animals rest."
        yield Notice("poorly-constrained", f"The data do not determine γ: {finding}. {advice}")

    well_filled = np.flatnonzero(estimate.count[0] >= _SAMPLES_FOR_PEAKS).tolist()
    n_with_two_peaks = sum(_has_second_peak(estimate, k) for k in well_filled)
    if n_with_two_peaks >= max(2, len(well_filled) / 4):
        from_means = fit_power(estimate.layout.chi, estimate.means[0], estimate.weight[0])
        yield Notice(
            "two-peaks",
            f"In {n_with_two_peaks} bins of χ the speeds have two peaks of similar height, as when animals "
            "rest and move by turns. The most common speed may leap from one peak to the other. Look at the "
            "figure of speed against χ. The mean speeds, which cannot leap, give "
            f"γ = {from_means.gamma:z.2f}.",
        )

    if high < 0 and estimate.gamma <= _CLEARLY_NEGATIVE:
        yield Notice(
            "negative-gamma",
            "Individuals are slower where their neighbors are aligned, which is the reverse of the model. "
            "The fitted speed then grows without limit as χ goes to 0, and v_M is the lowest speed, not "
            "the highest.",
        )


def is_poorly_constrained(estimate: LawEstimate) -> bool:
    low, high = estimate.gamma_ci
    return _is_at_limit(estimate) or high - low >= max(_WIDEST_INTERVAL, abs(estimate.gamma))


def _is_at_limit(estimate: LawEstimate) -> bool:
    return bool(np.isclose(estimate.gamma, GAMMA_RANGE, atol=1e-3).any())


def _has_second_peak(estimate: LawEstimate, k: int) -> bool:
    """Whether the density of speed in bin ``k`` rises again after a valley, on either side of its peak."""
    density = speed_density(estimate.histogram[0, k], estimate.layout.spread[k])
    density = smooth(density, estimate.bandwidth[k] / 3)
    peak = int(density.argmax())
    for outward in (density[peak:], density[peak::-1]):
        valley = np.minimum.accumulate(outward)
        if np.any((outward > _SECOND_PEAK_HEIGHT * density[peak]) & (valley < _VALLEY_HEIGHT * outward)):
            return True
    return False


def _modes_over_means(estimate: LawEstimate) -> Floats:
    """The average mode over the average mean speed, for the recording and then for each resample."""
    weight = estimate.weight[0]
    return (estimate.modes @ weight) / np.maximum(estimate.means @ weight, np.finfo(float).tiny)


def _rest_sets_the_modes(estimate: LawEstimate) -> bool:
    """Whether the modes are those of resting animals, in the recording or in enough resamples to spoil γ."""
    is_resting = _modes_over_means(estimate) <= _RESTING_SHARE
    return bool(is_resting[0] or (is_resting.mean() > _INTERVAL_TAIL and is_poorly_constrained(estimate)))


def _resting_notice(estimate: LawEstimate, samples: FittedRows) -> Notice:
    share = _modes_over_means(estimate)[0]
    finding = "Animals rest for part of the time, so the most common speed leaps between rest and travel."
    if share <= _RESTING_SHARE:
        finding = (
            f"Many animals rest: the most common speeds lie {1 - share:.0%} below the mean speeds, so γ and "
            "v_M describe rest and not travel."
        )
    advice = "If the tracks are sound, prefer the speed gain. It uses medians, and so depends less on rest."
    if np.isnan(median_gain(samples)):
        advice = "Fit only a period in which the animals are active."
    message = f"{finding} {advice}{_advise_active_half(samples)}"
    return Notice("resting-modes", message, "grave" if is_poorly_constrained(estimate) else "caution")


def _advise_active_half(samples: FittedRows) -> str:
    """A sentence that names a half of the recording in which γ describes travel, if there is such a half."""
    middle = int(median(samples.frame))
    for start, stop in ((samples.frame[0], middle), (middle, samples.frame[-1] + 1)):
        half = samples.take(slice(*np.searchsorted(samples.frame, (start, stop))))
        fit = estimate_from_samples(half, resamples=_RESAMPLES)
        if fit and not _rest_sets_the_modes(fit) and not is_poorly_constrained(fit):
            return f" With --frames {start}:{stop} the animals are active, and γ is about {fit.gamma:.2f}."
    return ""
