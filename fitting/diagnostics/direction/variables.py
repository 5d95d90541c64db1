"""The variables of the regressions, which say what each animal does and meets at each step.

==================  ========================================================================================
speed               The log length of the animal's step.
misalignment        1 - cos of the angle between its heading and the mean heading of its neighbors.
order               The log polarization of its neighbors. The animal itself is left out, because the errors
                    of its heading and of its speed are correlated.
chi                 The log polarization with the animal included, which is log χ.
crowding            The log density of animals in its zone.
wide_...            The last four again within twice the radius, since nobody knows how far animals look.
own_share           1 / the number in the zone, which is the animal's weight in χ.
neighbors_speed     The mean log speed of its neighbors.
group_speed         The mean log speed of all the others in its arena.
wall_slowing        The part of its speed that the wall explains.
wall_turning        The part of its misalignment that the wall explains.
bending             -log(chord / path) over this step and the next, which is 0 on a straight line.
unevenness          Half the squared change of its log speed, less the part that a change of χ explains.
noise_misalignment  The most misalignment that position noise can have added.
==================  ========================================================================================

The last three are never regressors. They are the outcomes from which `effects` estimates possible biases.
"""

from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Bools, Floats
from fishdata.measuring.blocks import density
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.neighbors import Zones, sum_over_zones

from .paths import Paths, mean_of_others, median_of_known, norm, zero_if_unknown

# The wide zone reaches this many radii.
WIDE_ZONE = 2.0
# Below this polarization, its logarithm would magnify chance.
LEAST_ORDER = 0.1
# White noise gives a third difference a variance of 20 σ², and the median of |N(0, 1)| is 0.6745.
_THIRD_DIFFERENCE_OF_NOISE = 0.6745 * 20**0.5


@dataclass(frozen=True)
class Variables:
    """The variables for the rows of ``paths``. NaN marks what is undefined.

    Attributes
    ----------
    values
        The variables of the table above, by name.
    usable
        Whether the row is a fitted sample with two or more moving neighbors, and was moving a step ago.
    deviation
        The animal's heading less its neighbors' mean direction, by (axis, row).
    """

    paths: Paths
    values: dict[str, Floats]
    usable: Bools
    deviation: Floats


def measure_variables(paths: Paths, settings: MeasureSettings, sigma: float | None) -> Variables:
    """The variables along the ``paths``, with the zones of these ``settings``.

    ``sigma`` is the position noise that is known to be there. It is None if the headings come from columns
    of the file, so that position noise cannot turn them.
    """
    rows, order, radius = paths.rows, paths.order, settings.radius
    headings = list(paths.headings_by_frame)
    near = sum_over_zones(rows, headings, radius, settings.neighbors, with_sums=True)
    wide = sum_over_zones(rows, headings, WIDE_ZONE * radius, with_sums=True)
    # Zones sum vectors, so the log speed is given as each component of one.
    as_vector = [paths.log_speed_by_frame] * rows.dimensions
    speeds = sum_over_zones(rows, as_vector, radius, settings.neighbors, with_sums=True)
    # The K nearest reach less far in a crowd. So χ is taken within the radius, lest that pass for crowding.
    within_radius = sum_over_zones(rows, headings, radius) if settings.neighbors else near
    in_these_zones = replace(rows, n_neighbors=near.n_neighbors, zone_radius=near.radius)

    values = {
        "speed": paths.log_speed,
        "chi": _log_order(within_radius.chi[order]),
        "wide_chi": _log_order(wide.chi[order]),
        "crowding": np.log(density(in_these_zones, settings)[order]),
        "wide_crowding": np.log(wide.n_neighbors[order]),
        "own_share": 1 / near.n_neighbors[order],
        "neighbors_speed": mean_of_others(speeds.sums[0, order], speeds.n_headings[order], paths.log_speed),
        "group_speed": paths.group_speed,
        "wall_slowing": paths.wall_slowing,
        # The straightness is the polarization of two successive steps.
        "bending": -_log_order(paths.straightness),
    }
    values["order"], values["misalignment"], deviation = _relative_to_others(paths, near)
    values["wide_order"], values["wide_misalignment"], _ = _relative_to_others(paths, wide)
    values["wall_turning"] = paths.wall_turning(values["misalignment"])
    values["unevenness"] = _unevenness(paths, values)

    usable = rows.is_counted[order] & np.isfinite(values["order"] + values["misalignment"]) & paths.was_moving
    noise = 0.0 if sigma is None else max(sigma, _most_noise(paths, usable))
    # Each axis across a step of length L lowers the cosine of its angle to anything by the share σ² / L².
    share_lost = np.fmin((rows.dimensions - 1) * (noise / paths.length) ** 2, float(noise > 0))
    values["noise_misalignment"] = share_lost * (1 - values["misalignment"])
    return Variables(paths, values, usable, deviation)


def _relative_to_others(paths: Paths, zones: Zones) -> tuple[Floats, Floats, Floats]:
    """The order of the other animals in the zone, and the animal's misalignment and deviation from them."""
    others = zones.sums.take(paths.order, 1) - zero_if_unknown(paths.heading)
    n_others = zones.n_headings[paths.order] - np.isfinite(paths.heading[0])
    resultant = np.where(n_others > 0, norm(others), np.nan)
    direction = others / resultant
    order = _log_order(np.where(n_others > 1, resultant / n_others, np.nan))
    return order, 1 - (paths.heading * direction).sum(0), paths.heading - direction


def _unevenness(paths: Paths, values: dict[str, Floats]) -> Floats:
    """Half the squared residual of the change of log speed, when it is regressed on the changes of χ."""
    levels = np.array([values["speed"], values["chi"], values["wide_chi"]])
    changes = paths.index.next(levels) - levels
    known = np.where(np.isfinite(changes.sum(0)), changes, 0)
    products = known @ known.T
    slopes = np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=1e-10)[0]
    return (changes[0] - slopes @ changes[1:]) ** 2 / 2


def _most_noise(paths: Paths, usable: Bools) -> float:
    """An upper bound on σ: the noise that would account for all the unevenness of three successive steps.

    It is taken from the slowest quarter of them, where the animals' own changes of speed add the least.
    """
    before, now, after = paths.index.previous(paths.length), paths.length, paths.index.next(paths.length)
    # With these weights, the noise of the pace is independent of that of the third difference.
    pace = (3 * before + 4 * now + 3 * after)[usable]
    third_difference = np.abs(before - 2 * now + after)[usable]
    lower_quartile = median_of_known(pace[pace <= median_of_known(pace)])
    return median_of_known(third_difference[pace <= lower_quartile]) / _THIRD_DIFFERENCE_OF_NOISE


def _log_order(polarization: Floats) -> Floats:
    return np.log(np.maximum(polarization, LEAST_ORDER))
