"""Check stored rules, and the size of a run. The kernels themselves check nothing.

A result file can be damaged or edited. A wrong value could make a run hang, overflow, or read beyond an
array, so each is checked before the rules are run. Each limit lies far beyond what learning gives.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats
from fishdata.errors import InputError

from .cells import MOST_INDIVIDUALS
from .rules import RULES_VERSION, SchoolRules
from .terms import KNOTS, SPEED_TERMS, STEERING_TERMS

MOST_STEPS = 10_000  # This limits the steps of the transient, and the frames in a step.
MOST_WEIGHT = 1000
MOST_LOG_FACTOR = 3
MOST_SPACINGS = 1e6  # Every length must lie within this factor of the distance between neighbors.
MOST_COORDINATE = 1e100
ALWAYS_NEEDED_KNOTS = ("speed_score", "distance", "nearest_distance", "center_distance")

MOST_IN_ZONE = 1000  # The time of a step grows with the number of animals in a zone.
LEAST_GROWTH = 2  # Any tank is taken to hold this many times the recorded group.

Check = tuple[str, bool]
"""The name of a stored field, and whether its value is sound."""


def check_rules(rules: SchoolRules, source: str) -> None:
    """Refuse damaged rules, and name the first value that is wrong. ``source`` names their file."""
    if rules.version > RULES_VERSION:
        raise InputError(
            f"{source} holds a school of format version {rules.version}. Upgrade fit-gamma to run it."
        )
    # Each check may rely on those before it, so none is made after the first that fails.
    for checks in (_check_counts, _check_curves, _check_noise_and_lengths, _check_tank):
        for name, is_sound in checks(rules):
            if not is_sound:
                raise InputError(
                    f"{source} holds a school whose rules are damaged: {name} is missing, unknown or "
                    "out of range. Fit the recording again."
                )


def check_capacity(rules: SchoolRules, n: int) -> None:
    """Refuse more animals than the tank holds.

    It holds a hexagonal packing at the closest distance that the recorded animals kept, and no more than
    `MOST_IN_ZONE` in each zone.
    """
    closest = max(rules.knots["nearest_distance"][0], 0)
    area_each = max(math.sqrt(3) / 2 * closest**2, math.pi * rules.radius**2 / MOST_IN_ZONE)
    capacity = int(min(max(rules.tank.area / area_each, LEAST_GROWTH * rules.n), MOST_INDIVIDUALS))
    if n > capacity:
        holder = "this school's tank" if rules.tank.x else "the simulator"
        raise InputError(f"--n {n:,} is more than {holder} can hold. Give at most {capacity:,}.")


def _within(values: ArrayLike, least: float, most: float) -> bool:
    """Whether all values lie in the range. NaN does not."""
    array = np.asarray(values, float)
    return bool(((least <= array) & (array <= most)).all())


def _is_curve(values: Floats, largest: float) -> bool:
    return values.shape == (KNOTS,) and _within(values, -largest, largest)


def _are_knots(values: Floats) -> bool:
    return _is_curve(values, MOST_COORDINATE) and _within(np.diff(values), 1 / MOST_COORDINATE, math.inf)


def _check_counts(rules: SchoolRules) -> Iterator[Check]:
    yield "version", rules.version >= 1
    yield "n", 1 <= rules.n <= MOST_INDIVIDUALS
    yield "fps", rules.fps is None or 1e-12 < rules.fps < 1e12
    yield "frame_spacing", 1 <= rules.frame_spacing <= 10**12
    yield "time_step", 1 <= rules.time_step <= MOST_STEPS
    yield "start.transient", 0 <= rules.start.transient <= MOST_STEPS
    yield "start.sense", rules.start.sense in (-1, 0, 1)


def _check_curves(rules: SchoolRules) -> Iterator[Check]:
    needed_knots = set(ALWAYS_NEEDED_KNOTS)
    for field, curves, terms in (
        ("pulls", rules.pulls, STEERING_TERMS),
        ("speed_score", rules.speed_score, SPEED_TERMS),
        ("turn_noise", rules.turn_noise, SPEED_TERMS),
        ("speed_noise", rules.speed_noise, SPEED_TERMS),
        ("corrections.pulls", rules.corrections.pulls, STEERING_TERMS),
        ("corrections.speed_score", rules.corrections.speed_score, SPEED_TERMS),
    ):
        for name, curve in curves.items():  # A name from the file is cut short, in case it is very long.
            yield f"{field}.{name:.40}", name in terms.names and _is_curve(curve, MOST_WEIGHT)
        needed_knots |= {term.feature.name for term in terms if term.feature and term.name in curves}
    for name in sorted(needed_knots | rules.knots.keys()):
        yield f"knots.{name:.40}", name in rules.knots and _are_knots(rules.knots[name])
    knots = rules.steering_knots
    yield "steering_knots", knots.shape == (0,) or (_are_knots(knots) and _is_curve(knots, MOST_WEIGHT))
    is_table = rules.traits.shape[1:] == (2,) and len(rules.traits) > 0
    yield "traits", is_table and _within(rules.traits, -MOST_WEIGHT, MOST_WEIGHT)


def _check_noise_and_lengths(rules: SchoolRules) -> Iterator[Check]:
    spacing = rules.knots["distance"][-1]
    shortest, longest = spacing / MOST_SPACINGS, spacing * MOST_SPACINGS
    yield "knots.distance", spacing > 0
    yield "radius", _within(rules.radius, shortest, longest)
    yield "start.radius", _within(rules.start.radius, shortest, longest)
    lengths = rules.step_lengths
    yield "step_lengths", lengths.ndim == 1 and len(lengths) > 1 and _within(lengths, 0, longest)
    yield "step_lengths", lengths[-1] > 0 and _within(np.diff(lengths), 0, longest)
    yield "shared_noise", _within(rules.shared_noise, 0, MOST_WEIGHT)
    for name, most in (
        ("turn_quantiles", MOST_WEIGHT),
        ("speed_score_quantiles", MOST_WEIGHT),
        ("jitter_along", longest),
        ("jitter_across", longest),
    ):
        table = getattr(rules, name)
        is_table = table.ndim == 2 and len(table) == KNOTS and table.shape[1] > 1
        yield name, is_table and _within(table, -most, most)
    yield "corrections.turn_noise", _is_curve(rules.corrections.turn_noise, MOST_LOG_FACTOR)
    yield "corrections.jitter", _is_curve(rules.corrections.jitter, MOST_LOG_FACTOR)


def _check_tank(rules: SchoolRules) -> Iterator[Check]:
    tank, start = rules.tank, rules.start
    # Farther from the origin, a step would be lost in the rounding of the coordinates.
    farthest = 1e13 * rules.step_lengths[-1]
    yield "tank.shape", tank.shape in ("hull", "circle", "rectangle", "box", "none")
    yield "tank.radius", (tank.shape == "circle") == (tank.radius is not None) == (tank.center is not None)
    yield "tank.radius", tank.radius is None or _within(tank.radius, 0, farthest)
    yield "tank", len(tank.x) == len(tank.y) >= (0 if tank.shape == "none" else 3)
    yield "tank", _within([*tank.x, *tank.y, *(tank.center or ())], -farthest, farthest)
    for corners in tank.obstacles:
        yield "tank.obstacles", tank.has_wall and len(corners) >= 3 and _within(corners, -farthest, farthest)
    yield "tank", tank.area > 0 and (tank.box_side is None or tank.box_side > 0)
    with np.errstate(invalid="ignore"):  # A side of length 0 has no normal.
        has_normals = bool(np.isfinite(tank.sides).all())
    yield "tank", has_normals
    yield "start.pivot", _within(start.pivot or 0, -farthest, farthest)
    yield "start.center", _within(start.center, -farthest, farthest)
    yield "start.center", tank.distance(*np.reshape(start.center, (2, 1)))[0] > 0
