"""Reduce measurements to sums per bin and block of time. The data and all simulations use this same code.

Every statistic, and every bootstrap resample of it, follows from these sums. They are in natural units, so
nothing depends on the recording's own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.describing.maps import sum_focal_maps
from fishdata.describing.measures import Extent, Measure, Observation, Quantity
from fishdata.measuring.blocks import Measurements
from fishdata.measuring.tank import Tank
from fishdata.motion.pairs import correlate_in_space, sample_rows
from fishdata.statistics.binned_sums import Binned, join

from . import memory
from .catalog import CATALOG, MAP_CELLS, SEPARATION, TURN

Tally = dict[str, Binned]
"""The sums behind each statistic, by its name."""

RUNS = 8  # Each model is run so many times. The scatter between the runs gives its intervals.
# These two bound the cost of measuring one stretch of a run.
STRETCH_ROWS, STRETCH_PAIRS = 50_000, 500_000
# Following one neighbor over all lags costs about as much as this many pairs do in the other statistics.
PAIRS_PER_FOLLOWED_NEIGHBOR = 1000
MOST_HEADINGS = 2000  # Neighborhoods with more headings than this share one bin.


@dataclass(frozen=True, eq=False)
class StatisticBins:
    """All that the bins depend on. The data and the models share it."""

    extent: Extent
    lags: Ints  # of the curves against time, in frames
    turn_lag: int  # A turn is measured over so many frames.
    map_reach: float  # A map reaches this far from its focal animal.


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The sums of `RUNS` runs of a model. Each run adds the same number of stretches, a block for each."""

    tally: Tally
    last_stretch: Measurements  # It is kept for the playback.

    def by_run(self, name: str) -> Binned:
        return self.tally[name].merged(RUNS)


def tally(
    rows: Measurements,
    block: Ints,
    bins: StatisticBins,
    *,
    max_pairs: int,
    tanks: Sequence[Tank] = (),
    farthest: float = math.inf,
) -> Tally:
    """Sum rows that are in natural units. ``block`` numbers each row's block of time, from 0 upward.

    Statistics of pairs are taken from a sample of about ``max_pairs`` pairs. A position that has no neighbor
    within ``farthest`` is a tracking error, and gets no nearest-neighbor distance.
    """
    n_blocks, seen, counted = int(block[-1]) + 1, Observation(rows, tanks), rows.is_counted

    def observe(measure: Measure) -> tuple[Ints, Floats]:
        """The block of each of the measure's values, and the values."""
        owners, values = measure.observe(seen)
        if measure.name == "nearest_distance":
            values = np.where(values <= farthest, values, np.nan)
        return block[owners], np.where(counted, values, np.nan) if measure.per == "individual" else values

    def add_up(quantity: Quantity, blocks: Ints, x: Floats, y: Floats) -> Binned:
        axis = quantity.axis(bins.extent)
        return Binned.of(np.where(np.isnan(x), np.nan, y), blocks, axis.index(x), (n_blocks, axis.bins))

    turns = np.where(counted, memory.turns(rows, bins.turn_lag), np.nan)
    paired = sample_rows(rows, counted, max_pairs)
    candidates, affordable = np.flatnonzero(counted), max_pairs // PAIRS_PER_FOLLOWED_NEIGHBOR
    followed = candidates[spread_share(np.arange(len(candidates)), affordable / max(len(candidates), 1))]
    separations = SEPARATION.axis(bins.extent)
    sums, _ = sum_focal_maps(
        rows, block, n_blocks, reach=bins.map_reach, cells=MAP_CELLS, max_pairs=max_pairs
    )
    sums |= {
        "turning": add_up(TURN, block, turns, turns),
        "heading_in_space": correlate_in_space(
            rows, memory.focal_headings(rows), paired, block, separations, n_blocks
        ),
        "heading_in_time": memory.heading_correlation(rows, block, bins.lags),
        "speed_in_time": memory.speed_correlation(rows, block, bins.lags),
        "polarization_in_time": memory.polarization_correlation(seen, block, bins.lags),
        "neighbor_retention": memory.neighbor_retention(seen, followed, block, bins.lags),
        "order_by_count": order_by_count(rows, block),
    }
    for definition in CATALOG:
        if isinstance(definition.x, Measure):
            blocks, x = observe(definition.x)
            y = observe(definition.y)[1] if isinstance(definition.y, Measure) else x
            sums[definition.name] = add_up(definition.x, blocks, x, y)
    return sums


def order_by_count(rows: Measurements, block: Ints) -> Binned:
    """χ² of the fitted samples, by the number of headings in their neighborhood. η is tuned to this."""
    squares = np.where(rows.fitted, rows.chi**2, np.nan)
    headings = np.minimum(rows.n_headings, MOST_HEADINGS)
    return Binned.of(squares, block, headings, (int(block[-1]) + 1, MOST_HEADINGS + 1))


def stack(tallies: Sequence[Tally]) -> Tally:
    """The blocks of several tallies, one after another."""
    return {name: join(part[name] for part in tallies) for name in tallies[0]}


def equal_blocks(rows: Measurements, n_blocks: int = 1) -> Ints:
    """The number of each row's block of time, if the frames are shared out evenly among so many blocks."""
    frames = frames_of(rows)
    return np.searchsorted(frames, rows.frame) * min(n_blocks, len(frames)) // len(frames)


def frames_of(rows: Measurements) -> Ints:
    """The distinct frames, in order."""
    return rows.frame[memory.starts_frame(rows.frame)]


def spread_share(numbers: Ints, share: float) -> Bools:
    """Whether each of these whole numbers belongs to an evenly spread ``share`` of all whole numbers.

    The fractional parts of the golden ratio's multiples are spread evenly, and fall in step with no period.
    """
    return numbers * ((1 + 5**0.5) / 2) % 1 < share
