"""The regression behind each arrow, and the controls that estimate how much of its effect could be bias.

`variables` defines the variables, and `regression` the form of the model. A variable marked * enters with its
present value as well as its past. "Order", "chi" and "crowding" stand for the near and the wide zone alike,
and "speeds" for the past speeds of the animal, of its neighbors and of the group.

    order → speed:     speed ~ order* + crowding* + own_share* + wall* + speeds
    crowding → speed:  speed ~ crowding* + chi* + near order* + wall* + speeds
    speed → order:     misalignment ~ speed + misalignment + near chi + order* + crowding* + own_share*
                                      + wall + the others' speeds*

A response is the change of the outcome at each step after a lasting rise of the cause, by (jackknife entry,
step). It ends at a fixed number of steps, the horizon, and its last value is the arrow's effect.

A bias is signed like the effect: a positive one means that the true effect may be lower by that much. The
controls are this package's own approximations, and not proven bounds. Each docstring gives the reasoning, and
benchmarks/studies/direction_errors.py measures the error rates that result.
"""

import numpy as np

from fishdata.array_types import Floats

from .regression import Regressions, step_response

# The horizons are the same for every recording, so that none is picked for its significance. A longer one
# adds sampling error. Alignment needs the longer one, because a heading may wait for the next tail beat.
SPEED_HORIZON, ALIGNMENT_HORIZON = 8, 16
# Nearer to 0, a relative change of the alignment would magnify chance.
LEAST_ALIGNMENT = 0.2
# The latest χ and misalignment are those at lag 1, and the step at lag 2 shares a position with them. Lag 3
# is the first whose errors of position are independent of theirs.
FIRST_SEPARATE_LAG = 3

_ORDER, _CROWDING = ("order", "wide_order"), ("crowding", "wide_crowding")
_WALL = ("wall_slowing", "wall_turning")
_OTHERS_SPEEDS = ("neighbors_speed", "group_speed")
_SPEEDS = ("speed", *_OTHERS_SPEEDS)
_MISALIGNMENTS = ("misalignment", "wide_misalignment")
# Each cause of speed is adjusted for these variables, which stand for the other cause.
_OTHER_CAUSE = {"order": (*_CROWDING, "own_share"), "crowding": ("chi", "wide_chi", "order")}


def speed_response(fits: Regressions, cause: str, *, adjusted: bool = True) -> Floats:
    """The response of log speed to "order" or to "crowding", with or without the other one held fixed."""
    held_fixed = _OTHER_CAUSE[cause] if adjusted else ()
    fit = fits.fit(
        "speed", _from_lag(0, cause, f"wide_{cause}", *held_fixed, *_WALL) | _from_lag(1, *_SPEEDS)
    )
    # The other animals meet the same change, so their speeds follow it and feed back too.
    feedback = np.sum([fit[name] for name in _SPEEDS], 0)
    return step_response(_in_both_zones(fits, fit, cause)[:, : SPEED_HORIZON + 1], feedback)


def precision_response(fits: Regressions, misalignment: float, first_lag: int = 1) -> Floats:
    """The response of log heading precision to the log speeds from ``first_lag`` steps ago and earlier.

    ``misalignment`` is its mean, at which a change of misalignment is converted to one of precision.
    """
    fit = fits.fit(
        "misalignment",
        _from_lag(0, *_ORDER, *_CROWDING, *_OTHERS_SPEEDS, "own_share", "wall_turning")
        | _from_lag(1, *_MISALIGNMENTS, "chi", "wall_slowing")
        | _from_lag(first_lag, "speed"),
    )
    feedback = np.sum([fit[name] for name in _MISALIGNMENTS], 0)
    response = step_response(fit["speed"][:, : ALIGNMENT_HORIZON + 1], feedback)
    return response * _precision_per_misalignment(misalignment)


def corner_cutting_bias(fits: Regressions, mean_bending: float) -> float:
    """The order → speed that arises because a path bends between frames, and more so in disorder.

    A turn between two frames shortens the measured step. Let h be the mean of that loss of log speed. The
    loss goes as the square of a random angle, so its variance is 2 h², which shows as the unevenness u. Take
    h to be proportional to the bending b that can be seen across two steps. With primes for slopes against
    order, u' = 4 h h' and h' / h = b' / b. Hence the bias is |h'| = sqrt(u' b' / (4 b)).
    """

    def fall_with_order(outcome: str) -> float:
        fit = fits.fit(outcome, _from_lag(0, *_ORDER, *_CROWDING, *_WALL))
        slope = _in_both_zones(fits, fit, "order")[0, : SPEED_HORIZON + 1].sum()
        return max(-float(slope), 0.0)

    product = fall_with_order("unevenness") * fall_with_order("bending")
    return (product / (4 * mean_bending)) ** 0.5 if mean_bending > 0 else 0.0


def noise_bias(fits: Regressions, misalignment: float) -> float:
    """The speed → order that arises because noise and rounding turn short steps more than long ones.

    It is the effect of speed on a negative control outcome: the misalignment that noise alone would add.
    """
    slope = fits.fit("noise_misalignment", _from_lag(0, "speed"))["speed"][0].sum()
    return max(float(slope) * _precision_per_misalignment(misalignment), 0.0)


def proxy_bias(fits: Regressions, misalignment: float, immediate_share: float) -> float:
    """The speed → order that arises where order or crowding sets speed, so that speed is a proxy for them.

    The latest speeds then reveal surroundings that the measured zones missed, and so they predict alignment.
    Older speeds add little to what was measured since, while a true effect of a lasting speed shows in them
    too. So all of the effect that is lost without the latest speeds counts as bias.

    Of the rest, ``immediate_share`` counts as bias. It is the share of the variance of speed that is an
    immediate response to the surroundings, with a minus sign for a cause that slows the animals.
    """
    whole = float(precision_response(fits, misalignment)[0, -1])
    from_older_speeds = float(precision_response(fits, misalignment, FIRST_SEPARATE_LAG)[0, -1])
    return whole - from_older_speeds + abs(from_older_speeds) * immediate_share


def confounding_bias(fits: Regressions, cause: str, share_of_other: float) -> float:
    """What remains of the other cause of speed after adjusting for it, because it is measured with error.

    How far the adjustment moved the effect shows how strongly the two causes are entangled. The part that the
    adjustment missed is taken to be that movement times the other cause's share of the variance of speed. So
    the bias vanishes if the other cause has no effect, and equals the adjustment if it explains everything.
    """
    unadjusted = speed_response(fits, cause, adjusted=False)[0, -1]
    return float(unadjusted - speed_response(fits, cause)[0, -1]) * share_of_other


def _precision_per_misalignment(misalignment: float) -> float:
    """The derivative of log precision, log(c / (1 - c)), by the misalignment m = 1 - c. It is -1 / (m c)."""
    return -1 / (max(misalignment, 1e-9) * max(1 - misalignment, LEAST_ALIGNMENT))


def _in_both_zones(fits: Regressions, fit: dict[str, Floats], cause: str) -> Floats:
    """The coefficients of a change of the cause in the near and the wide zone at once.

    Where the wide zone holds nearly the whole group it hardly varies, and a change as large as that in the
    near zone would be an extrapolation. So it counts in full only if it has half the near zone's spread.
    """
    relative_spread = (fits.variance(f"wide_{cause}") / (fits.variance(cause) or 1)) ** 0.5
    return fit[cause] + min(2 * relative_spread, 1) * fit[f"wide_{cause}"]


def _from_lag(lag: int, *names: str) -> dict[str, int]:
    """Regressors that enter from this lag on, in the form that `Regressions.fit` takes."""
    return dict.fromkeys(names, lag)
