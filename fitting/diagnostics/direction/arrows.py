"""Judge the three arrows: each is found, or absent, or the recording cannot tell.

An arrow is one of the effects order → speed, speed → order and crowding → speed. Its size is an exponent,
which `records.Arrow` defines.

An arrow's interval is that of the jackknife, extended by the biases that the controls in `effects` estimate.
The interval is then compared with margins that say which sizes of effect matter.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fishdata.array_types import Floats
from fishdata.statistics.intervals import jackknife_error

from .effects import (
    confounding_bias,
    corner_cutting_bias,
    noise_bias,
    precision_response,
    proxy_bias,
    speed_response,
)
from .records import ARROWS, Arrow
from .regression import LaggedDesign, Regressions

# A cause must vary by this much, as the σ of its logarithm, for its effect to be estimated. For speed, only
# the part that lasts two steps counts, since noise does not last. Lost positions make a count vary a little.
LEAST_SPREAD = {"order": 0.003, "crowding": 0.1, "speed": 0.05}
# By Bonferroni's rule, the three intervals hold together 95% of the time.
_QUANTILE = 1 - 0.025 / len(ARROWS)
# An interval with this half-width spans a factor of a million, and is not worth reporting.
_USELESS_HALF_WIDTH = 10


class Margins(NamedTuple):
    """An arrow is found if its interval lies outside ``negligible``, and absent if inside ``equivalence``."""

    negligible: tuple[float, float]
    equivalence: tuple[float, float]


# The margins are a choice. An exponent of 0.05 is a change of 3.5% for each doubling, and 0.2 is one of 15%.
MARGINS = {
    "order_to_speed": Margins((-0.05, 0.05), (-0.2, 0.2)),
    # A faster animal meets new neighbors and the wall sooner, which alone costs it some alignment.
    # benchmarks/studies/direction_errors.py prints how much, in schools whose steering ignores speed.
    "speed_to_order": Margins((-0.6, 0.05), (-0.8, 0.4)),
    "crowding_to_speed": Margins((-0.08, 0.08), (-0.25, 0.25)),
}


def judge(name: str, interval: tuple[float, float]) -> bool | None:
    """True if the interval shows that the arrow is there, False if it shows it absent, or else None."""
    (low, high), (negligible, equivalence) = interval, MARGINS[name]
    if low > negligible[1] or high < negligible[0]:
        return True
    return False if equivalence[0] < low and high < equivalence[1] else None


def estimate_arrows(design: LaggedDesign, place_bias: float) -> dict[str, Arrow]:
    """The three arrows by name.

    ``place_bias`` is the crowding → speed of the same animals when they are shifted apart in time.
    """
    fits, misalignment = Regressions.of(design), design.mean("misalignment")
    whole, step = fits.without_jackknife(), design.variables.paths.step
    responses = {cause: speed_response(fits, cause) for cause in ("order", "crowding")}

    def share_of_speed(cause: str, after_steps: int = -1) -> float:
        """The share of the variance of speed that the cause explains, with the sign of its effect."""
        effect = float(responses[cause][0, after_steps])
        explained = effect**2 * fits.variance("chi" if cause == "order" else cause)
        return math.copysign(min(explained / (fits.variance("speed") or 1), 1), effect)

    # Each bias is keyed by the words with which `Arrow.reason` names its source.
    order_biases = {
        "turns between frames": corner_cutting_bias(whole, design.mean("bending")),
        "the effect of crowding": confounding_bias(whole, "order", abs(share_of_speed("crowding"))),
    }
    by_order = _arrow("order_to_speed", responses["order"], order_biases, step)

    crowding_biases = {
        "the effect of order": confounding_bias(whole, "crowding", abs(share_of_speed("order"))),
        "places where all animals slow down": place_bias,
    }
    by_crowding = _arrow("crowding_to_speed", responses["crowding"], crowding_biases, step)

    speed_biases = {"tracking noise": noise_bias(whole, misalignment)}
    # Speed is a proxy only for what sets it. If nothing does, this control would cost power for nothing.
    if by_order.found is not False or by_crowding.found:
        immediate = share_of_speed("order", after_steps=1) + share_of_speed("crowding", after_steps=1)
        speed_biases["the response of speed to the neighbors"] = proxy_bias(whole, misalignment, immediate)
    by_speed = _arrow("speed_to_order", precision_response(fits, misalignment), speed_biases, step)

    arrows = {"order_to_speed": by_order, "speed_to_order": by_speed, "crowding_to_speed": by_crowding}
    for cause in responses:
        if fits.variance(cause) < LEAST_SPREAD[cause] ** 2:
            arrows[f"{cause}_to_speed"] = Arrow(reason=f"the {cause} around an animal hardly varies")
    if fits.variance("speed", lag=2) < LEAST_SPREAD["speed"] ** 2:
        arrows["speed_to_order"] = Arrow(reason="no change of speed lasts long enough to have an effect")
    return arrows


def _arrow(name: str, response: Floats, biases: Mapping[str, float], step: int) -> Arrow:
    """Judge one arrow from its response, by (jackknife entry, step), and from its possible biases."""
    effect, se = float(response[0, -1]), jackknife_error(response[1:, -1])
    n_blocks, horizon = response.shape[0] - 1, response.shape[1] - 1
    half_width = float(stdtrit(n_blocks - 1, _QUANTILE)) * se
    if not half_width < _USELESS_HALF_WIDTH:
        return Arrow(reason="the animals' motion varies too little to estimate the effect")
    low, high = effect - half_width, effect + half_width

    # The controls err on the large side, so a bias is taken to be no larger than the effect that it mimics.
    upward_bias = sum(max(bias, 0.0) for bias in biases.values())
    downward_bias = sum(max(-bias, 0.0) for bias in biases.values())
    below = min(upward_bias, max(high, 0.0))
    above = min(downward_bias, max(-low, 0.0))
    ci = low - below, high + above
    found = judge(name, ci)

    reason = ""
    if found is None and judge(name, (low, high)):
        largest_bias = max(biases, key=lambda source: biases[source] * effect)
        reason = f"{largest_bias} could mimic the effect"
    elif found is None:
        reason = "the interval is too wide"
    frames_to_half = float(np.argmax(response[0] / effect >= 0.5) * step) if found else None
    return Arrow(effect, ci, found, se, (below, above), frames_to_half, horizon * step, reason)
