"""The table of measures. Each is declared here once, for descriptions, comparisons, schools and studies.

A `Measure` has a function that gives its values from an `Observation`, which is a block of measured rows. It
also has a label, a dimension from which its unit follows, and bins for its histogram.

To add a measure, write that function and its entry in `REPORTED`. It then has a mean and an interval in every
result, a figure over time, and a column and a contrast in every study.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.measuring.blocks import Measurements
from fishdata.measuring.group_order import GroupOrder
from fishdata.measuring.tank import Tank, wall_distance
from fishdata.motion.nearest import nearest_neighbors
from fishdata.statistics.binned_sums import Axis

# These thresholds of polarization and milling define the states of a group
# (Tunstrøm et al. 2013, PLoS Computational Biology 9, e1002915).
LOW_ORDER, HIGH_ORDER = 0.35, 0.65
STATES = ("polarized", "milling", "swarming", "in between")
FINE_BINS = 400  # Histograms are summed in bins this fine, and merged into wider ones for a figure.


class Dimension(NamedTuple):
    """The powers of length and of time in a unit."""

    length: int = 0
    time: int = 0
    bounded: bool = False  # The quantity lies between 0 and 1.
    angle: bool = False

    def unit(self, length_unit: str, time_unit: str) -> str:
        """The unit as text, such as "cm/s". It is empty for a pure number."""
        numerator = "rad" if self.angle else length_unit if self.length else ""
        return numerator + {1: time_unit, 0: "", -1: f"/{time_unit}", -2: f"/{time_unit}²"}[self.time]


ORDER, COUNT, ANGLE = Dimension(bounded=True), Dimension(), Dimension(angle=True)
LENGTH, TIME = Dimension(length=1), Dimension(time=1)
SPEED, ANGULAR_SPEED = Dimension(length=1, time=-1), Dimension(time=-1, angle=True)
ACCELERATION = Dimension(length=1, time=-2)


class Extent(NamedTuple):
    """How far the values of a recording and its simulations go, from which their bins follow."""

    speed: float
    spacing: float  # A distance between individuals.
    neighbors: int
    width: float  # The width of the tank.


@dataclass(frozen=True, eq=False)
class Observation:
    """Measured rows, and the values that several measures derive from them. Each is computed only once."""

    rows: Measurements
    tanks: Sequence[Tank] = ()

    @cached_property
    def group(self) -> GroupOrder:
        """The polarization, milling and spread of the focal animals in each frame and arena."""
        return GroupOrder(self.rows, self.rows.headings, self.rows.focal, self.rows.jumped)

    @cached_property
    def nearest(self) -> tuple[Ints, Floats]:
        """The row of each row's nearest neighbor, and the distance to it."""
        return nearest_neighbors(self.rows)

    @cached_property
    def state(self) -> Floats:
        """Each group's state, as an index of `STATES`. It is NaN if the group's order is undefined."""
        polarization, milling = self.group.polarization, self.group.milling
        cases = [
            (polarization > HIGH_ORDER) & (milling < LOW_ORDER),
            (milling > HIGH_ORDER) & (polarization < LOW_ORDER),
            (polarization < LOW_ORDER) & (milling < LOW_ORDER),
            np.isfinite(polarization + milling),
        ]
        return np.select(cases, [0.0, 1.0, 2.0, 3.0], np.nan)


@dataclass(frozen=True, kw_only=True)
class Quantity:
    """Anything that can stand on the axis of a figure."""

    label: str  # It names the quantity on an axis, and in a sentence.
    dimension: Dimension
    bins: Callable[[Extent], Axis] | None  # This is None if no histogram is made of the quantity.

    def unit(self, length_unit: str, time_unit: str) -> str:
        return self.dimension.unit(length_unit, time_unit)

    def axis(self, extent: Extent) -> Axis:
        """The bins for values that go as far as ``extent``."""
        if self.bins is None:
            raise LookupError(f"{self.label} declares no bins")
        return self.bins(extent)


@dataclass(frozen=True, kw_only=True)
class Measure(Quantity):
    """A quantity that is measured from tracks."""

    name: str  # This is its key in results and tables.
    meaning: str  # This sentence explains it in the report.
    per: Literal["individual", "group", "recording"]  # This says what each of its values belongs to.
    values: Callable[[Observation], Floats] | None  # This is None for a measure of the whole recording.
    needs: str  # This completes the sentence "It has no value here, because it needs ...".

    def observe(self, seen: Observation) -> tuple[Ints | slice, Floats]:
        """The rows that the values belong to, and the values, which are NaN where undefined or not focal.

        The value of a group belongs to its first row.
        """
        assert self.values, f"{self.name} has no value in a single frame"
        values = self.values(seen)
        if self.per == "group":
            return seen.group.first_rows, values
        return slice(None), np.where(np.isfinite(values) & seen.rows.is_focal, values, np.nan)


def _nearest_distance(seen: Observation) -> Floats:
    """A position from which the animal jumps is left out, since it may be a false detection far away."""
    distance, jumped = seen.nearest[1], seen.rows.jumped
    return distance if jumped is None else np.where(jumped, np.nan, distance)


def _turning(seen: Observation) -> Floats:
    assert seen.rows.turning_rate is not None, "measure with changes=True"
    return np.abs(seen.rows.turning_rate)


def _order_bins(_: Extent) -> Axis:
    return Axis(1 / 200, 200)


def _neighbor_bins(extent: Extent) -> Axis:
    """Each bin holds one whole number, or several in a very dense group."""
    width = math.ceil(extent.neighbors / (5 * FINE_BINS))
    return Axis(width, math.ceil(extent.neighbors / width), start=0.5)


def _time_in_state(state: str, condition: str) -> Measure:
    return Measure(
        name=f"time_{state}",
        label=f"share of time {state}",
        meaning=f"The share of frames with {condition}.",
        dimension=ORDER,
        per="group",
        values=lambda seen: np.where(np.isnan(seen.state), np.nan, seen.state == STATES.index(state)),
        bins=None,
        needs=_TWO_MOVING,
    )


def _by_name(*measures: Measure) -> dict[str, Measure]:
    return {measure.name: measure for measure in measures}


_TWO_PRESENT = "two individuals in the same frame and arena"
_TWO_MOVING = "two moving individuals in the same frame and arena"

# The widths of the bins have odd factors, such as 1.0371. With round ones, a constant speed or a whole number
# of pixels could fall on the edge between two bins, where round-off would decide.
REPORTED = _by_name(
    Measure(
        name="speed",
        label="speed",
        meaning="The distance that an individual moves per unit of time.",
        dimension=SPEED,
        per="individual",
        values=lambda seen: seen.rows.speed,
        bins=lambda extent: Axis(extent.speed * 1.0371 / FINE_BINS, FINE_BINS),
        needs="an individual that is tracked at two times, one step apart",
    ),
    Measure(
        name="polarization",
        label="polarization",
        meaning="The length of the group's mean unit heading: 1 when all head the same way.",
        dimension=ORDER,
        per="group",
        values=lambda seen: seen.group.polarization,
        bins=_order_bins,
        needs=_TWO_MOVING,
    ),
    Measure(
        name="milling",
        label="milling",
        meaning="How much the group circles its centroid: 1 in a perfect mill.",
        dimension=ORDER,
        per="group",
        values=lambda seen: seen.group.milling,
        bins=_order_bins,
        needs=_TWO_MOVING,
    ),
    Measure(
        name="nearest_distance",
        label="nearest-neighbor distance",
        meaning="The distance from an individual to the nearest other one.",
        dimension=LENGTH,
        per="individual",
        values=_nearest_distance,
        bins=lambda extent: Axis(extent.spacing * 4.00037 / (5 * FINE_BINS), 5 * FINE_BINS),
        needs=_TWO_PRESENT,
    ),
    Measure(
        name="spread",
        label="spread",
        meaning="The mean distance of the individuals from the group's centroid.",
        dimension=LENGTH,
        per="group",
        values=lambda seen: seen.group.spread,
        bins=None,
        needs=_TWO_PRESENT,
    ),
    Measure(
        name="turning",
        label="turning rate",
        meaning="How fast an individual's heading changes from one step to the next, to either side.",
        dimension=ANGULAR_SPEED,
        per="individual",
        values=_turning,
        bins=None,
        needs="an individual that moves in two successive steps",
    ),
    _time_in_state("polarized", f"polarization above {HIGH_ORDER} and milling below {LOW_ORDER}"),
    _time_in_state("milling", f"milling above {HIGH_ORDER} and polarization below {LOW_ORDER}"),
    _time_in_state("swarming", f"both polarization and milling below {LOW_ORDER}"),
    Measure(
        name="correlation_length",
        label="correlation length",
        meaning="The distance up to which individuals deviate alike from the group's mean velocity.",
        dimension=LENGTH,
        per="recording",
        values=None,
        bins=None,
        needs="close neighbors that clearly deviate alike, and distant individuals that do not",
    ),
)
"""The measures of every description, result and study."""

MEASURES = REPORTED | _by_name(
    Measure(
        name="chi",
        label="local polarization χ",
        meaning="The length of the mean unit heading in an individual's zone, if it holds two or more.",
        dimension=ORDER,
        per="individual",
        values=lambda seen: np.where(seen.rows.fitted, seen.rows.chi, np.nan),
        bins=_order_bins,
        needs="a moving neighbor",
    ),
    Measure(
        name="n_neighbors",
        label="neighbors, the focal one included",
        meaning="The number of individuals in an individual's zone.",
        dimension=COUNT,
        per="individual",
        values=lambda seen: seen.rows.n_neighbors.astype(np.float64),
        bins=_neighbor_bins,
        needs="a position",
    ),
    Measure(
        name="wall_distance",
        label="distance to the wall",
        meaning="The distance from an individual to the nearest wall of the tank, seen from above.",
        dimension=LENGTH,
        per="individual",
        values=lambda seen: np.maximum(wall_distance(seen.rows, seen.tanks), 0),
        bins=lambda extent: Axis(extent.width * 0.6037 / FINE_BINS, FINE_BINS),
        needs="a tank with a wall",
    ),
)
"""All measures. The added ones depend on the zone or the tank, and serve the comparison and the tables."""
