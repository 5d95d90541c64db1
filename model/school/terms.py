"""The features and the terms of a school's rules. `model.school` gives the equations that they enter.

To add a term, declare it here and compute its value in `features`. Its declaration decides how it is fitted,
calibrated and plotted, and whether the school without χ and the school without social responses have it.
Stored rules that lack it give it no weight. The names are the keys of stored rules, so they never change.

Each constant below, such as `ALIGNMENT`, is the row of its feature or term in the kernels' arrays.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

KNOTS = 6  # Every curve has this many knots. They can show a repulsion, a peak and a decay.
NEIGHBORS = 6  # An animal responds to this many nearest neighbors one by one: about one ring around it.
FIRST, MIDDLE, LAST = 0, KNOTS // 2, KNOTS - 1


@dataclass(frozen=True)
class Feature:
    """A number that an animal perceives.

    Its knots are ``fixed_knots``, or else lie at these ``quantiles`` of the recording. A feature that may
    hardly vary has a ``least_gap`` between them. ``is_order`` marks χ, and any other measure of how well
    headings agree.
    """

    name: str
    fixed_knots: tuple[float, ...] | None = None
    quantiles: tuple[float, ...] = (0.01, 0.12, 0.37, 0.63, 0.88, 0.99)
    least_gap: float | None = None
    is_order: bool = False


class Prior(NamedTuple):
    """The standard deviations of a term's weights, and of the differences between successive weights."""

    weight: float
    difference: float = np.inf


# One neighbor or wall has a small effect, which changes smoothly with the distance.
SMALL_AND_SMOOTH = Prior(0.1, 0.05)
# An animal's own past, or the mean of many others, may weigh nearly as much as its present heading or speed.
BROAD = Prior(0.45)


class PlottedCurve(NamedTuple):
    """A curve of the report, to which a term adds its weights times ``sign``."""

    response: str  # This is its key in `School.responses`.
    figure: str
    label: str = ""
    sign: int = 1


@dataclass(frozen=True)
class Term:
    """A curve of `KNOTS` weights over a feature. Without a feature, it is a row of separate constants.

    Attributes
    ----------
    prior
        The prior of the regression. With None, the term is left to the calibration.
    fixed
        The weights that the regression holds at 0.
    social
        Whether it is a response to other animals.
    value_is_order
        Whether its value, as opposed to its feature, is χ or another measure of order.
    sets_turn_noise, sets_speed_noise
        Whether a speed term also enters the size of these noises. Only the terms that are added after the
        turn, in `stepping`, can enter the second.
    calibration_rate
        How readily the calibration changes it, or 0 for never.
    """

    name: str
    feature: Feature | None = None
    prior: Prior | None = SMALL_AND_SMOOTH
    fixed: tuple[int, ...] = ()
    social: bool = True
    value_is_order: bool = False
    sets_turn_noise: bool = True
    sets_speed_noise: bool = False
    calibration_rate: float = 0.0
    plots: tuple[PlottedCurve, ...] = ()

    @property
    def uses_chi(self) -> bool:
        return self.value_is_order or (self.feature is not None and self.feature.is_order)


FeatureOrTerm = TypeVar("FeatureOrTerm", Feature, Term)


class Declarations(list[FeatureOrTerm]):
    """Features or terms, in the order of the rows of the kernels' arrays."""

    def add(self, entry: FeatureOrTerm) -> int:
        """Return the entry's row. It is a NumPy number, since Numba would compile anew for each int."""
        self.append(entry)
        return np.int64(len(self) - 1)  # type: ignore[return-value]

    @property
    def names(self) -> list[str]:
        return [entry.name for entry in self]


FEATURES: Declarations[Feature] = Declarations()
STEERING_TERMS: Declarations[Term] = Declarations()
SPEED_TERMS: Declarations[Term] = Declarations()


def _feature(name: str, **details: Any) -> int:
    return FEATURES.add(Feature(name, **details))


def _steering(name: str, feature: int | None = None, **details: Any) -> int:
    return STEERING_TERMS.add(Term(name, None if feature is None else FEATURES[feature], **details))


def _speed(name: str, feature: int | None = None, **details: Any) -> int:
    return SPEED_TERMS.add(Term(name, None if feature is None else FEATURES[feature], **details))


# The features, over which the curves run, are declared first.

SPEED_SCORE_KNOTS = -2.5, -1.3, -0.4, 0.4, 1.3, 2.5
_CHI_KNOTS = 0, 0.4, 0.7, 0.9, 0.97, 1  # Most values of χ lie near 1.
_CLOSE_QUANTILES = 0.002, 0.03, 0.12, 0.3, 0.6, 0.9  # A wall matters most to the few that are close to it.

SPEED_SCORE = _feature("speed_score", fixed_knots=SPEED_SCORE_KNOTS)
# This is the speed score less that of the step before.
SPEED_CHANGE = _feature("speed_change", fixed_knots=(-2, -0.7, -0.2, 0.2, 0.7, 2))
GROUP_SPEED_SCORE = _feature("group_speed_score", least_gap=0.1)
# This is the length of the change of the heading. It is about the angle for a small turn, and at most 2.
TURN = _feature("turn", fixed_knots=(0, 0.05, 0.15, 0.4, 1, 2))
CHI = _feature("chi", fixed_knots=_CHI_KNOTS, is_order=True)
RECENT_CHI = _feature("recent_chi", fixed_knots=_CHI_KNOTS, is_order=True)
POLARIZATION = _feature("polarization", least_gap=0.01, is_order=True)
MILLING = _feature("milling", least_gap=0.03, is_order=True)
NEAREST_DISTANCE = _feature("nearest_distance")
N_NEIGHBORS = _feature("n_neighbors", least_gap=1.0)
WALL_DISTANCE = _feature("wall_distance", quantiles=_CLOSE_QUANTILES)
OBSTACLE_DISTANCE = _feature("obstacle_distance", quantiles=_CLOSE_QUANTILES)
CENTER_DISTANCE = _feature("center_distance")  # It is measured from the group's centroid.
DISTANCE = _feature("distance")  # It is measured to each of the nearest neighbors in turn.

# The report draws these curves. Each term below names those to which it adds.

_ATTRACTION = PlottedCurve("attraction", "school_turning", "attraction")
_ALIGNMENT = PlottedCurve("alignment", "school_turning", "alignment")
_COHESION = PlottedCurve("cohesion", "school_turning", "to the center", sign=-1)
_ALIGNMENT_AHEAD = PlottedCurve("alignment_ahead", "school_alignment", "ahead")
_ALIGNMENT_BEHIND = PlottedCurve("alignment_behind", "school_alignment", "behind")
_WALL = PlottedCurve("wall", "school_wall", "wall")
_OBSTACLE = PlottedCurve("obstacle", "school_wall", "inner wall")
_MATCHING = PlottedCurve("speed_matching", "school_speed", "matching")
_NEIGHBOR_AHEAD = PlottedCurve("neighbor_ahead", "school_speed", "neighbor ahead")
_CHI_TO_SPEED = PlottedCurve("chi_to_speed", "school_chi")

# The steering terms are vectors. A term whose name ends in "ahead" is the term of the shorter name times the
# cosine of the bearing, which is 1 for a neighbor or wall straight ahead and -1 for one straight behind.

# This is the animal's own heading. Only the direction of the sum counts, so one weight stays at 1.
PERSISTENCE = _steering("persistence", SPEED_SCORE, prior=BROAD, fixed=(MIDDLE,), social=False)
# These are its last, recent and lasting heading, and then each of those times its speed score.
PAST_HEADINGS = _steering("memory", prior=BROAD, social=False)
# This is the direction to each neighbor.
ATTRACTION = _steering("attraction", DISTANCE, plots=(_ATTRACTION,))
ATTRACTION_AHEAD = _steering("attraction_ahead", DISTANCE)
# This is that direction times the squared cosine of the bearing.
ATTRACTION_IN_LINE = _steering("attraction_in_line", DISTANCE)
# This is that direction times how fast their headings carry the two animals apart.
ATTRACTION_PARTING = _steering("attraction_parting", DISTANCE)
# This is each neighbor's heading.
ALIGNMENT = _steering("alignment", DISTANCE, plots=(_ALIGNMENT, _ALIGNMENT_AHEAD, _ALIGNMENT_BEHIND))
ALIGNMENT_AHEAD = _steering(
    "alignment_ahead", DISTANCE, plots=(_ALIGNMENT_AHEAD, _ALIGNMENT_BEHIND._replace(sign=-1))
)
# This is the change of each neighbor's heading in the last step.
TURN_FOLLOWING = _steering("turn_following", DISTANCE)
# These are the mean headings of the zone, of the faster neighbors and of the group, and the group's rotation.
MEAN_HEADINGS = _steering("company", prior=BROAD)
# These are the directions away from the outer wall, from the nearest obstacle and from the group's centroid.
WALL = _steering("wall", WALL_DISTANCE, social=False, calibration_rate=0.08, plots=(_WALL,))
WALL_AHEAD = _steering("wall_ahead", WALL_DISTANCE, social=False)
OBSTACLE = _steering("obstacle", OBSTACLE_DISTANCE, social=False, calibration_rate=0.08, plots=(_OBSTACLE,))
OBSTACLE_AHEAD = _steering("obstacle_ahead", OBSTACLE_DISTANCE, social=False)
OUTWARD = _steering("outward", CENTER_DISTANCE, calibration_rate=0.08, plots=(_COHESION,))
# The next five serve only the calibration, and each raises its own feature. They point along the mean heading
# of the zone, along that of the group, along the group's rotation, away from the nearest neighbor, and toward
# the middle of the neighbors.
ZONE_HEADING = _steering("zone_heading", CHI, prior=None, calibration_rate=0.4)
GROUP_HEADING = _steering("group_heading", POLARIZATION, prior=None, calibration_rate=0.12)
CIRCLING = _steering("circling", MILLING, prior=None, calibration_rate=0.12)
SPACING = _steering("spacing", NEAREST_DISTANCE, prior=None, calibration_rate=0.4)
GATHERING = _steering("gathering", N_NEIGHBORS, prior=None, calibration_rate=0.4)

# The speed terms are numbers. A term's value is 1 unless its comment names another, so that its curve is
# simply added to the speed score. The first curve holds the intercept, so the others are fixed at one knot.

OWN_SPEED = _speed("own_speed_score", SPEED_SCORE, prior=BROAD, social=False, calibration_rate=0.5)
# These are the last, recent and lasting speed score, and the last and recent turn. The sixth is the others'
# mean speed score, which only rules of version 1 have here.
HISTORY = _speed("history", prior=BROAD, fixed=(LAST,), social=False)
# These are the slow mean of the speed score, and the animal's two traits.
INDIVIDUALITY = _speed("individuality", prior=BROAD, social=False)
# These are the others' mean speed score, its three running means, and the neighbors' mean speed and turn.
GROUP_PACE = _speed("group_pace", prior=BROAD)
GROUP_SPEED = _speed("group_speed_score", GROUP_SPEED_SCORE, prior=None, calibration_rate=0.25)
# This is each neighbor's speed score less the animal's own.
MATCHING = _speed("matching", DISTANCE, sets_turn_noise=False, plots=(_MATCHING,))
# This is the change of each neighbor's speed score in the last step.
BURST_FOLLOWING = _speed("burst_following", DISTANCE, sets_turn_noise=False)
# These are the cosines of the bearings of each neighbor, the centroid, the wall and the nearest obstacle.
NEIGHBOR_AHEAD = _speed("neighbor_ahead", DISTANCE, sets_turn_noise=False, plots=(_NEIGHBOR_AHEAD,))
CENTER_AHEAD = _speed("center_ahead", CENTER_DISTANCE)
FACING_WALL = _speed("wall_ahead", WALL_DISTANCE, social=False)
FACING_OBSTACLE = _speed("obstacle_ahead", OBSTACLE_DISTANCE, social=False)
# This is how fast their headings carry the animal and each neighbor apart.
PARTING = _speed("parting", DISTANCE)
# This is the squared cosine of each neighbor's bearing.
IN_LINE = _speed("in_line", DISTANCE)
# These three respond to the mere presence of each neighbor, of the wall and of an obstacle.
CROWDING = _speed("crowding", DISTANCE, fixed=(LAST,))
NEAR_WALL = _speed("wall", WALL_DISTANCE, fixed=(LAST,), social=False)
NEAR_OBSTACLE = _speed("obstacle", OBSTACLE_DISTANCE, fixed=(LAST,), social=False)
# This is the paper's rule. Noise in a single χ weakens its fitted effect, so its running mean is used too.
ORDER = _speed("chi", CHI, prior=BROAD, fixed=(LAST,), plots=(_CHI_TO_SPEED,))
RECENT_ORDER = _speed("recent_chi", RECENT_CHI, prior=BROAD, fixed=(LAST,), plots=(_CHI_TO_SPEED,))
GROUP_ORDER = _speed("polarization", POLARIZATION, fixed=(LAST,))

# The last three are added after everyone has turned, so they can use the turn of the same step and the χ
# that results from it. The first two tell a burst from a glide: the speed of a fish that goes straight and
# is slowing down changes predictably, and that of a fish that turns does not.
_BURST = {"prior": BROAD, "social": False, "sets_turn_noise": False, "sets_speed_noise": True}
TURNING = _speed("turning", TURN, fixed=(FIRST,), **_BURST)
ACCELERATING = _speed("speed_change", SPEED_CHANGE, fixed=(MIDDLE,), **_BURST)
NEW_ORDER = _speed(
    "new_chi",
    CHI,
    prior=BROAD,
    fixed=(LAST,),
    sets_turn_noise=False,
    calibration_rate=1.5,
    plots=(_CHI_TO_SPEED,),
)
