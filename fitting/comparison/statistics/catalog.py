"""The list of statistics that are compared, with their titles, axes and units.

A statistic is of one of four kinds:

- a *distribution* of one quantity;
- a *curve*, which is the mean of one quantity against another;
- *shares* of the time that is spent in a few categories;
- a *map* of the cells around a focal animal, which sits in the middle and heads up.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.describing.measures import (
    ACCELERATION,
    ANGLE,
    ANGULAR_SPEED,
    COUNT,
    HIGH_ORDER,
    LENGTH,
    LOW_ORDER,
    MEASURES,
    ORDER,
    STATES,
    TIME,
    Dimension,
    Measure,
    Observation,
    Quantity,
)
from fishdata.motion.changes import dot_product
from fishdata.motion.kinematics import minimum_image
from fishdata.statistics.binned_sums import Axis
from fishdata.tracks.container import TrackInfo
from fishdata.tracks.units import time_unit

# Cells along each side of a map. A description has more, but a part of a recording could not fill them.
MAP_CELLS = 11
SIDES = ("ahead", "beside", "behind")  # Each spans 60° on the left and 60° on the right.


@dataclass(frozen=True)
class UnitConverter:
    """Converts natural units, the radius and the frame, to the recording's. Angles become degrees."""

    radius: float
    info: TrackInfo

    def factor(self, dimension: Dimension) -> float:
        per_radian = 180 / math.pi if dimension.angle else 1.0
        return per_radian * self.radius**dimension.length * (self.info.fps or 1) ** -dimension.time

    def name(self, dimension: Dimension) -> str:
        name = dimension.unit(self.info.unit, time_unit(self.info))
        return name.replace("rad", "°", 1) if dimension.angle else name

    def label(self, words: str, dimension: Dimension) -> str:
        return f"{words} ({self.name(dimension)})" if self.name(dimension) else words


@dataclass(frozen=True)
class StatisticDefinition:
    """The distribution of ``x``, or the mean of ``y`` in each bin of ``x``."""

    name: str
    title: str
    x: Quantity
    note: str
    y: Quantity | None = None
    categories: tuple[str, ...] = ()  # For shares of time, these name the bins of x.

    @property
    def kind(self) -> str:
        if self.x is _CELL:
            return "map"
        if self.categories:
            return "shares"
        return "curve" if self.y else "distribution"

    @property
    def dimension(self) -> Dimension:
        """The dimension of the statistic's means and distances."""
        return (self.y or self.x).dimension


def _side_of_nearest(seen: Observation) -> Floats:
    """The place in `SIDES` of each row's nearest neighbor. The limits are at cos 60° = 0.5."""
    rows, (nearest, distance) = seen.rows, seen.nearest
    offsets = [minimum_image(axis[nearest] - axis, rows.box) for axis in rows.coordinates]
    ahead = dot_product(offsets, rows.headings)
    cosine = ahead / np.where(distance > 0, distance, np.nan)
    return np.select([cosine > 0.5, cosine >= -0.5, cosine < -0.5], [0.0, 1.0, 2.0], np.nan)


# Distances between whole pixels would hit or miss a round width by rounding, so this one is not round.
SEPARATION = Quantity(label="distance", dimension=LENGTH, bins=lambda _: Axis(0.2000001, 25))
# With an even number of bins, the right angles between pixels would lie on an edge.
TURN = Quantity(label="turn in {lag}", dimension=ANGLE, bins=lambda _: Axis(math.pi / 359, 359))
LAG = Quantity(label="lag", dimension=TIME, bins=None)
_CELL = Quantity(label="cell", dimension=ORDER, bins=lambda _: Axis(1, MAP_CELLS**2, start=-0.5))
_STATE = replace(
    MEASURES["polarization"],
    name="state",
    label="state of the group",
    values=lambda seen: seen.state,
    bins=lambda _: Axis(1, len(STATES), start=-0.5),
)
_SIDE: Measure = replace(
    _STATE,
    name="side",
    label="place of the nearest neighbor",
    per="individual",
    values=_side_of_nearest,
    bins=lambda _: Axis(1, len(SIDES), start=-0.5),
)
_COARSE_CHI = replace(MEASURES["chi"], bins=lambda _: Axis(1 / 20, 20))
_MEAN_SPEED = replace(MEASURES["speed"], label="mean speed")


def _mean(label: str, dimension: Dimension = ORDER) -> Quantity:
    """A quantity that only stands on the y axis."""
    return Quantity(label=label, dimension=dimension, bins=None)


CATALOG = (
    StatisticDefinition(
        "speed",
        "Speed",
        MEASURES["speed"],
        "γ and v_M were fitted to the modes of these speeds. The control moves at the law's average speed.",
    ),
    StatisticDefinition(
        "chi",
        "Local polarization χ",
        MEASURES["chi"],
        "It needs two or more headings in a neighborhood. Tuning η sets the level of χ, not the shape.",
    ),
    StatisticDefinition(
        "n_neighbors",
        "Neighbor count",
        MEASURES["n_neighbors"],
        "The individuals within the radius. Tuning the density sets their mean number, not the shape.",
    ),
    StatisticDefinition(
        "nearest_distance",
        "Nearest-neighbor distance",
        MEASURES["nearest_distance"],
        "In the paper's model, individuals are points that neither attract nor avoid each other.",
    ),
    StatisticDefinition(
        "polarization",
        "Group polarization",
        MEASURES["polarization"],
        "The length of the whole group's mean heading in each frame.",
    ),
    StatisticDefinition(
        "milling",
        "Milling",
        MEASURES["milling"],
        "How much the group circles its centroid in each frame.",
    ),
    StatisticDefinition(
        "speed_by_chi",
        "Speed against χ",
        _COARSE_CHI,
        "This is the speed law, in mean speeds. γ was fitted to the modes, which lie lower when speeds have "
        "a long tail.",
        y=_MEAN_SPEED,
    ),
    StatisticDefinition(
        "speed_by_neighbors",
        "Speed against neighbor count",
        MEASURES["n_neighbors"],
        "Look at the slope, since the level only repeats the speed. In the paper's model, a crowd slows an "
        "individual only by lowering its χ.",
        y=_MEAN_SPEED,
    ),
    StatisticDefinition(
        "chi_by_neighbors",
        "χ against neighbor count",
        MEASURES["n_neighbors"],
        "Even independent headings give a χ that falls with the count N, as 0.9/√N. Tuning η sets the level, "
        "not the slope.",
        y=replace(MEASURES["chi"], label="mean χ"),
    ),
    StatisticDefinition(
        "heading_in_space",
        "Heading correlation in space",
        SEPARATION,
        "The mean cosine between two individuals' headings. Within the radius, it largely repeats χ.",
        y=_mean("heading correlation"),
    ),
    StatisticDefinition(
        "heading_in_time",
        "Heading correlation in time",
        LAG,
        "The mean cosine between an individual's headings at two times. Tuning a model to the turns sets "
        "only the first drop of this curve.",
        y=_mean("heading correlation"),
    ),
    StatisticDefinition(
        "turning",
        "Turning",
        TURN,
        "The change of heading in about the time that it takes to move half a radius.",
    ),
    StatisticDefinition(
        "wall_distance",
        "Distance to the wall",
        MEASURES["wall_distance"],
        "The paper's model has no wall.",
    ),
    StatisticDefinition(
        "states",
        "Time in each state",
        _STATE,
        f"The group is polarized or milling if that measure is above {HIGH_ORDER} and the other is below "
        f"{LOW_ORDER}. It is swarming if both are below {LOW_ORDER}.",
        categories=STATES,
    ),
    StatisticDefinition(
        "speed_in_time",
        "Speed correlation in time",
        LAG,
        "How long an individual stays fast or slow: the autocorrelation of the logarithm of its speed.",
        y=_mean("speed correlation"),
    ),
    StatisticDefinition(
        "polarization_in_time",
        "Polarization correlation in time",
        LAG,
        "How long the group stays ordered or disordered: the autocorrelation of its polarization.",
        y=_mean("polarization correlation"),
    ),
    StatisticDefinition(
        "neighbor_retention",
        "How long neighbors stay",
        LAG,
        "The share of nearest neighbors that are within the radius after a lag. Tuning a model to the "
        "neighbor count largely sets the level at which this curve ends, but not how fast it gets there.",
        y=_mean("share within the radius"),
    ),
    StatisticDefinition(
        "neighbor_side",
        "Place of the nearest neighbor",
        _SIDE,
        "Ahead and behind reach 60° to either side. In a plane, chance would give each place a third.",
        categories=SIDES,
    ),
    StatisticDefinition(
        "neighbor_map",
        "Map of the neighbors",
        _CELL,
        "The share of an individual's close neighbors in each cell. Tuning a model to the spacing sets how "
        "far away they are, but not in which direction.",
    ),
    StatisticDefinition(
        "turning_map",
        "Map of turning",
        _CELL,
        "How fast an individual turns to the right, on average, with a neighbor in each cell.",
        y=_mean("turning to the right", ANGULAR_SPEED),
    ),
    StatisticDefinition(
        "speeding_map",
        "Map of speeding up",
        _CELL,
        "How fast an individual gains speed, on average, with a neighbor in each cell.",
        y=_mean("change of speed", ACCELERATION),
    ),
)
DEFINITIONS = {definition.name: definition for definition in CATALOG}


def value_bounds(definition: StatisticDefinition) -> tuple[float, float]:
    """The range in which a mean of this statistic can lie."""
    dimension = definition.dimension
    highest = 1 if dimension.bounded else math.inf
    if definition.y and not isinstance(definition.y, Measure):  # Correlations and responses have a sign.
        return (0 if definition.name == "neighbor_retention" else -highest), highest
    return (1 if dimension == COUNT else 0), highest
