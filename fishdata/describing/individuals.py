"""The two tables about single animals: one with a row per animal, and one of who follows whom.

An animal's means are summed block by block while the recording is measured. Its *leadership* is the mean
delay after which the others copy its heading, and comes from the pairs that the module `leadership` tested.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Bools, Floats, Ints
from fishdata.measuring.blocks import density
from fishdata.measuring.settings import MeasureSettings
from fishdata.statistics.binned_sums import Binned, sum_by

from .leadership import Delays, Peaks
from .measures import MEASURES, REPORTED, Observation
from .records import AnimalTable, Following

_MEASURES = [*(each for each in REPORTED.values() if each.per == "individual"), MEASURES["wall_distance"]]
# These are the columns of means, in their order. Speed is one of the measures too, and is listed only once.
MEANS = tuple(
    dict.fromkeys(("speed", "chi", "n_neighbors", "density", *(m.name for m in _MEASURES), "front_back"))
)


class AnimalSums(NamedTuple):
    """The sums of the animals that appear in one block of frames."""

    particle: Ints
    n_positions: Ints
    arena: Ints | None
    sums: Binned  # Its shape is (animal, name in `MEANS`).


def sum_by_animal(seen: Observation, settings: MeasureSettings) -> AnimalSums:
    """Sum one block. Only its own animals get a row, since a recording can have millions of short tracks."""
    rows = seen.rows
    columns = {measure.name: measure.observe(seen)[1] for measure in _MEASURES} | {
        "chi": rows.chi,
        "n_neighbors": rows.n_neighbors.astype(np.float64),
        "density": density(rows, settings),
        "front_back": seen.group.front_back,
    }
    n_positions = np.bincount(rows.particle)
    particle = np.flatnonzero(n_positions)
    animal_of_row = (np.cumsum(n_positions > 0) - 1)[rows.particle]
    sums = np.stack([sum_by(animal_of_row, columns[name], len(particle)) for name in MEANS], axis=-1)
    arena = None
    if rows.arena is not None:
        arena = np.empty(len(particle), np.int64)
        arena[animal_of_row] = rows.arena
    return AnimalSums(particle, n_positions[particle], arena, Binned(*sums))


class AnimalTotals:
    """Adds up the blocks for every id of a recording, and makes the tables."""

    def __init__(self, ids: NDArray[Any], settings: MeasureSettings) -> None:
        self._ids, self._focal = ids, settings.is_focal(ids)
        self.n_positions = np.zeros(len(ids), np.int64)
        self._arena: Ints | None = None
        self._sums = Binned.zeros(len(ids), len(MEANS))

    def add(self, block: AnimalSums) -> None:
        self.n_positions[block.particle] += block.n_positions
        self._sums.counts[block.particle] += block.sums.counts
        self._sums.sums[block.particle] += block.sums.sums
        if block.arena is not None:
            if self._arena is None:
                self._arena = np.zeros(len(self._ids), np.int64)
            self._arena[block.particle] = block.arena

    def table(self, delays: Delays, fps: float | None, most: int | None) -> AnimalTable:
        """The table of at most ``most`` animals: the non-focal ones, and those with the most positions."""
        means = np.where(self._focal[:, None], self._sums.means(), np.nan)
        leadership, counts = _leadership(delays, self._focal)
        columns = dict(zip(MEANS, means.T, strict=True)) | {
            "leadership": leadership.delay / (fps or 1),
            "correlation": leadership.correlation,
            "p_value": leadership.p_value,
        }
        counts["n_positions"] = self.n_positions
        if self._arena is not None:
            counts["arena"] = self._arena
        listed = np.sort(np.lexsort((-self.n_positions, self._focal))[:most])
        return AnimalTable(
            particle=self._ids[listed].tolist(),
            counts={name: column[listed] for name, column in counts.items()},
            means={name: column[listed] for name, column in columns.items()},
            significant=leadership.significant[listed],
            focal=None if self._focal.all() else self._focal[listed],
        )

    def following(self, delays: Delays, fps: float | None, most: int | None) -> Following:
        """The pairs among at most ``most`` animals: the non-focal ones, and those in the most pairs."""
        n_pairs = np.bincount(np.append(delays.first, delays.second), minlength=len(self._ids))
        ranked = np.lexsort((-self.n_positions, -n_pairs, self._focal))
        ranked = ranked[n_pairs[ranked] > 0]
        animals = np.sort(ranked[:most])
        listed = np.isin(delays.first, animals) & np.isin(delays.second, animals)
        abridged = f"Only the pairs among {most} animals are listed here. `fishdata.describe` gives the rest."
        reasons = [delays.reason, abridged if len(animals) < len(ranked) else None]
        return Following(
            particle=self._ids[animals].tolist(),
            first=np.searchsorted(animals, delays.first[listed]),
            second=np.searchsorted(animals, delays.second[listed]),
            delay=delays.of_pairs.delay[listed] / (fps or 1),
            correlation=delays.of_pairs.correlation[listed],
            p_value=delays.of_pairs.p_value[listed],
            significant=delays.of_pairs.significant[listed],
            max_delay=delays.max_delay / (fps or 1),
            reason=" ".join(filter(None, reasons)) or None,
        )


def _leadership(delays: Delays, focal: Bools) -> tuple[Peaks, dict[str, Ints]]:
    """Each id's leadership with its test, and how many focal others significantly follow it and lead it."""
    # Each pair is taken in both orders: as an animal, and the delay of the other one if that is focal.
    own, other = np.append(delays.first, delays.second), np.append(delays.second, delays.first)
    delay: Floats = np.where(focal[other], np.append(delays.of_pairs.delay, -delays.of_pairs.delay), np.nan)
    is_significant = np.tile(delays.of_pairs.significant, 2)
    counts = {
        "n_followers": np.bincount(own[is_significant & (delay > 0)], minlength=len(focal)),
        "n_leaders": np.bincount(own[is_significant & (delay < 0)], minlength=len(focal)),
    }

    against_others = np.full((3, len(focal)), np.nan)
    against_others[:, delays.animals] = delays.against_others
    group_delay, correlation, p_value = against_others
    mean_delay = sum_by(own, delay, len(focal)).means()
    # An animal can be related to the group as a whole, although it is to no single member.
    mean_delay = np.where(np.isnan(mean_delay), group_delay, mean_delay)
    # The test is of the delay against the group. It says nothing for a mean delay of the opposite sign.
    p_value = np.where(mean_delay * group_delay <= 0, 1.0, p_value)
    return Peaks(mean_delay, correlation, p_value), counts
