"""The state of a whole group: its polarization, milling and spread, in each frame and arena.

With u the unit heading of a member, and r its position relative to the group's centroid:

    polarization = |⟨u⟩|,    milling = |⟨r / |r| × u⟩|,    spread = ⟨|r|⟩,

where ⟨…⟩ is the mean over the members. The first two are the order parameters of Couzin et al. (2002,
Journal of Theoretical Biology 218, 1), and lie between 0 and 1.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.motion.changes import cross_product, dot_product
from fishdata.motion.groups import Positions, find_groups
from fishdata.motion.kinematics import unwrap_groups
from fishdata.statistics.binned_sums import sum_by

FEWEST_MEMBERS = 2  # A lone heading is perfectly ordered by definition, and a lone position has no spread.
_ROUNDING = 1e-9  # A vector that is shorter than this share of its usual length has no meaningful direction.


class GroupOrder:
    """The measures of each group. They are NaN where too few individuals contribute.

    Only the rows marked in ``members`` belong to a group; by default all do. The rows marked in ``misplaced``
    may be false detections far away. They are left out of the spread, which they would dominate.
    """

    def __init__(
        self,
        rows: Positions,
        headings: Sequence[Floats],
        members: Bools | None = None,
        misplaced: Bools | None = None,
    ) -> None:
        groups = find_groups(rows)
        self._rows, self._headings, self._members, self._misplaced = rows, headings, members, misplaced
        self._labels = groups.restore(groups.labels)
        self.first_rows: Ints = np.arange(len(rows.frame))[groups.order][groups.starts[:-1]]
        self.frame = rows.frame[self.first_rows]
        self.arena = None if rows.arena is None else rows.arena[self.first_rows]
        self.n_individuals = np.bincount(self._labels, members).astype(np.int64)

    def mean(self, values: Floats, fewest: int = 1) -> Floats:
        """The mean of a value per row over each group's members, if at least ``fewest`` have a value."""
        if self._members is not None:
            values = np.where(self._members, values, np.nan)
        return sum_by(self._labels, values, len(self.frame)).means(fewest)

    def for_rows(self, values: Floats) -> Floats:
        """Give each row the value of its group."""
        return values[self._labels]

    @cached_property
    def polarization(self) -> Floats:
        """The length of the mean unit heading."""
        return np.minimum(_length(self._mean_heading), 1)

    @cached_property
    def milling(self) -> Floats:
        """The length of the mean cross product of the direction from the centroid and the unit heading."""
        distance = _length(self._offsets)
        is_at_centroid = distance <= _ROUNDING * self.for_rows(self.mean(distance))
        distance[is_at_centroid] = np.nan
        rotation = cross_product(self._offsets, self._headings)
        mean_rotation = [self.mean(component / distance, FEWEST_MEMBERS) for component in rotation]
        return np.minimum(_length(mean_rotation), 1)

    @cached_property
    def spread(self) -> Floats:
        """The mean distance from the centroid."""
        return self.mean(_length(self._trusted_offsets), FEWEST_MEMBERS)

    @cached_property
    def front_back(self) -> Floats:
        """For each row, how far it lies ahead of the centroid along the group's mean heading."""
        length = np.where(self.polarization > _ROUNDING, self.polarization, np.nan)
        forward = [self.for_rows(component / length) for component in self._mean_heading]
        return dot_product(self._trusted_offsets, forward)

    @cached_property
    def _mean_heading(self) -> list[Floats]:
        return [self.mean(component, FEWEST_MEMBERS) for component in self._headings]

    @cached_property
    def _offsets(self) -> list[Floats]:
        """Each row's position relative to its group's centroid."""
        return [self._from_centroid(axis) for axis in self._rows.coordinates]

    @cached_property
    def _trusted_offsets(self) -> list[Floats]:
        """The same, with the misplaced rows left out."""
        if self._misplaced is None or not self._misplaced.any():
            return self._offsets
        return [
            self._from_centroid(np.where(self._misplaced, np.nan, axis)) for axis in self._rows.coordinates
        ]

    def _from_centroid(self, places: Floats) -> Floats:
        places = unwrap_groups(places, self._rows.box, self._labels, self.mean)
        return places - self.for_rows(self.mean(places))


def _length(vector: Sequence[Floats]) -> Floats:
    """This is several times faster than `np.hypot`, whose care about overflow is not needed here."""
    return np.sqrt(dot_product(vector, vector))
