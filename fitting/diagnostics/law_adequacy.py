"""Is the power law right? Compare it with constant speed, and with a law that has a floor.

Each law is judged in two ways. A bootstrap test asks whether it misses the modes by more than chance
explains. Cross-validation asks how well it predicts the modes of stretches of time, called folds, that were
held out of its fit. A law's miss is the root mean square distance of the modes from it, as a share of the
fastest mode.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats
from fishdata.brief_repr import brief_repr
from fishdata.notices import Notice
from fitting.estimation.bins import bin_weights
from fitting.estimation.estimate import LawEstimate
from fitting.estimation.laws import Law, fit_constant, fit_floor, fit_power
from fitting.estimation.modes import find_modes

# The simplest law comes first, and each of the others has one more parameter than the one before it.
LAWS = {"constant": fit_constant, "power": fit_power, "floor": fit_floor}
_NEXT_RICHER = {"constant": fit_power, "power": fit_floor}
# The bootstrap has at least six blocks of time, so each of these folds gets one or more.
FOLDS = 5
# The test is stricter than the usual 0.05, because a rejection demotes γ to a rough summary.
LEVEL = 0.03
# The floor is mentioned only if its miss is below this share of the power law's, since it costs a parameter.
_CLEARLY_CLOSER = 0.85
# A miss below this is accepted whatever the test says. A long recording would otherwise reject any law.
NEGLIGIBLE_MISS = 0.02
# A floor of 0 is the power law again, and must not beat it by this relative error of the search for γ.
_ROUND_OFF = 1e-5


@dataclass(frozen=True)
class FittedLaw:
    """The fit of v = v_floor + (v_max - v_floor) χ^γ.

    The power law fixes v_floor at 0, and constant speed fixes both v_floor and γ at 0.

    Attributes
    ----------
    miss
        The root mean square distance of the modes from the law, as a share of the fastest mode.
    held_out_miss
        The same for stretches of time that were left out of the fit.
    p_value
        The chance of so large a miss if this law were true.
    fits
        Whether the miss is within chance, or negligible.
    """

    gamma: float
    gamma_ci: tuple[float, float]
    v_max: float
    v_max_ci: tuple[float, float]
    v_floor: float
    v_floor_ci: tuple[float, float]
    miss: float
    held_out_miss: float
    p_value: float
    fits: bool


@dataclass(frozen=True)
class Adequacy:
    """The laws "constant", "power" and "floor". The ``best`` is the simplest that no other clearly beats."""

    laws: dict[str, FittedLaw]
    best: str
    folds: int

    __repr__ = brief_repr


def assess_adequacy(estimate: LawEstimate) -> Adequacy:
    chi, modes, weight = estimate.layout.chi, estimate.modes, estimate.weight
    interval = estimate.bootstrap.interval
    fastest = float(modes[0][weight[0] > 0].max())
    held_out = _held_out_errors(estimate)
    laws = {}
    for name, fit in LAWS.items():
        law = estimate.law if name == "power" else fit(chi, modes, weight)
        miss = float(np.sqrt(law.mean_squared_error(chi, modes, weight)[0])) / fastest
        p_value = _p_value(estimate, name, law)
        floor_low, floor_high = interval(law.v_floor)
        gamma_low, gamma_high = interval(law.gamma)
        laws[name] = FittedLaw(
            gamma=float(law.gamma[0]),
            gamma_ci=(max(gamma_low, 0.0) if name == "floor" else gamma_low, gamma_high),
            v_max=float(law.v_max[0]),
            v_max_ci=interval(law.v_max),
            v_floor=float(law.v_floor[0]),
            v_floor_ci=(max(floor_low, 0.0), floor_high),
            miss=miss,
            held_out_miss=float(np.sqrt(held_out[name].mean())) / fastest,
            p_value=p_value,
            fits=p_value > LEVEL or miss < NEGLIGIBLE_MISS,
        )
    return Adequacy(laws, _best_law(laws, held_out), FOLDS)


def _held_out_errors(estimate: LawEstimate) -> dict[str, Floats]:
    """For each law, its mean squared error on the modes of each fold when it is fitted to the other folds."""
    chi = estimate.layout.chi
    blocks = estimate.bootstrap.by_block(estimate.summaries.histogram)
    test = np.array([fold.sum(0) for fold in np.array_split(blocks, FOLDS)])
    train = blocks.sum(0) - test
    test_modes, train_modes = find_modes(np.array([test, train]), estimate.layout, estimate.bandwidth)
    test_weight, train_weight = bin_weights(test.sum(-1)), bin_weights(train.sum(-1))
    return {
        name: fit(chi, train_modes, train_weight).mean_squared_error(chi, test_modes, test_weight)
        for name, fit in LAWS.items()
    }


def _p_value(estimate: LawEstimate, name: str, law: Law) -> float:
    """The chance that the modes would miss the law by as much as they do if it were true.

    Adding the scatter of each resample to the fitted law gives modes for which the law is true. Two
    statistics of those are compared with the recording's: the whole error, in which the less certain bins
    count less, and the part of the error that the next richer law would remove. Bonferroni's rule combines
    the two.
    """
    chi, weight = estimate.layout.chi, estimate.weight[0]
    scatter = estimate.bootstrap.deviations(estimate.modes) * (estimate.weight[1:] > 0)
    modes = np.vstack([estimate.modes[0], law(chi)[0] + scatter])
    refitted = LAWS[name](chi, modes, weight)

    # Adding the median variance keeps a bin that happens to scatter little from deciding the test.
    variance = scatter.var(0)
    precision = weight / (variance + np.median(variance[weight > 0]) + 1e-300)
    statistics = [refitted.mean_squared_error(chi, modes, precision / precision.max())]
    if name in _NEXT_RICHER:
        richer_error = _NEXT_RICHER[name](chi, modes, weight).mean_squared_error(chi, modes, weight)
        statistics.append(refitted.mean_squared_error(chi, modes, weight) - richer_error)
    p_values = [float(np.mean(values >= values[0])) for values in statistics]
    return min(len(p_values) * min(p_values), 1.0)


def _best_law(laws: dict[str, FittedLaw], held_out: dict[str, Floats]) -> str:
    """A richer law must predict the folds better, and clearly so if the simpler law passed its test."""
    best, *richer = LAWS
    for name in richer:
        improvement = held_out[best] - held_out[name]
        needed = _ROUND_OFF * held_out[best].mean()
        if laws[best].fits:
            needed += improvement.std(ddof=1) / np.sqrt(FOLDS)
        if improvement.mean() > needed and laws[best].miss >= NEGLIGIBLE_MISS:
            best = name
    return best


def adequacy_notices(adequacy: Adequacy, speed_unit: str, advice: str) -> list[Notice]:
    """Warn if the power law does not fit. Any ``advice`` on a likely cause ends the message."""
    power, floor = adequacy.laws["power"], adequacy.laws["floor"]
    if power.fits:
        return []
    if adequacy.best == "floor" and floor.miss < _CLEARLY_CLOSER * power.miss:
        low, high = floor.gamma_ci
        alternative = (
            f"A law that levels off at a lowest speed v_0 misses them by {floor.miss:.0%}"
            f"{'' if floor.fits else ', which is closer but still more than chance explains'}. It has "
            f"v_0 = {floor.v_floor:.3g} and v_M = {floor.v_max:.3g} {speed_unit}, and an exponent of "
            f"{floor.gamma:.1f} ({low:.1f} to {high:.1f})."
        )
    elif adequacy.best == "constant":
        alternative = "A speed that does not depend on χ at all predicts them just as well."
    else:
        alternative = "Neither a constant speed nor a law that levels off at a lowest speed does much better."
    message = (
        f"The fitted curve misses the most common speeds by {power.miss:.0%} of the fastest one (root mean "
        f"square). That is more than chance explains, so γ is only a rough summary. {alternative} Wherever "
        "you quote γ, also show the figure of speed against χ."
    )
    return [Notice("lack-of-fit", f"{message} {advice}".strip())]
