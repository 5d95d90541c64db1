"""How far one set of sums lies from another, and how far chance alone would put it."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from fishdata.array_types import Floats
from fishdata.describing.measures import COUNT
from fishdata.statistics.binned_sums import Binned
from fishdata.statistics.intervals import mean_and_spread, student

from .catalog import DEFINITIONS, LAG, StatisticDefinition
from .tally import StatisticBins, Tally

Distance = Callable[[Binned, Binned], Floats]
"""A distance between two sets of sums. If either is a stack of resamples, there is a distance for each."""

RESAMPLES = 200  # They only have to give a standard deviation, which they do to about 5%.
MIN_COUNT = 20  # A point of a curve, or a cell of a map, needs so many values.
# Differences below these margins are too small to matter. The first is for a quantity that is bounded by 1.
# The second is for any other, as a share of its usual size.
BOUNDED_MARGIN, RELATIVE_MARGIN = 0.02, 0.05
IN_MISFIT = ("speed", "turning", "nearest_distance", "n_neighbors", "chi", "polarization", "milling")
LEAST_ORDER_SPREAD = 0.15  # A group that is always polarized must not make every small gap look huge.


def choose_distance(definition: StatisticDefinition, bins: StatisticBins, data: Binned) -> Distance:
    """The distance that suits a statistic. ``data`` has the recording's sums."""
    if definition.kind == "distribution":
        return partial(wasserstein, edges=definition.x.axis(bins.extent).edges)
    if definition.y is None:
        return total_variation
    if definition.x is LAG:
        # Each lag stands for the time since the one before it. Otherwise the many short lags would decide.
        weights = np.diff(bins.lags, prepend=0)
    elif definition.x.dimension == COUNT or definition.kind == "map":
        weights = data.counts  # Rare neighbor counts and rare places say little about the group.
    else:
        weights = np.ones_like(data.counts)
    return partial(curve_distance, weights=weights)


def wasserstein(first: Binned, second: Binned, edges: Floats) -> Floats:
    """The 1-Wasserstein distance W = ∫ |F(x) − G(x)| dx between two cumulative distributions.

    The sums within the bins make it exact, even beyond the last edge, except in bins where F and G cross.
    """

    def area_above(binned: Binned) -> Floats:
        """The integral of 1 − F over each bin."""
        total = binned.counts.sum(axis=-1, keepdims=True)
        from_higher_bins = (total - binned.counts.cumsum(axis=-1)) * np.diff(edges)
        area = from_higher_bins + binned.sums - binned.counts * edges[:-1]
        return area / np.where(total > 0, total, np.nan)

    return np.abs(area_above(first) - area_above(second)).sum(axis=-1)


def curve_distance(first: Binned, second: Binned, weights: Floats) -> Floats:
    """The weighted mean absolute difference, over the points that both curves have."""
    gaps = np.abs(first.means(MIN_COUNT) - second.means(MIN_COUNT))
    known = ~np.isnan(gaps)
    total = (known * weights).sum(axis=-1)
    return np.nansum(gaps * weights, axis=-1) / np.where(total > 0, total, np.nan)


def total_variation(first: Binned, second: Binned) -> Floats:
    """½ Σ |p − q|: the share of the values that would have to move to another bin to make the two equal."""
    return np.abs(first.shares() - second.shares()).sum(axis=-1) / 2


def misfits(target: Tally, other: Tally, *, data: Tally, bins: StatisticBins) -> dict[str, float]:
    """The Wasserstein distance from ``target`` of each distribution in `IN_MISFIT` that both sides have.

    The distances are in standard deviations of ``data``, the whole recording. Their mean is the *misfit*.
    """
    found = {}
    for name in IN_MISFIT:
        definition, total = DEFINITIONS[name], data[name].pooled()
        mean = float(total.overall_mean())
        spread = math.sqrt(np.nansum(total.shares() * (total.means() - mean) ** 2))
        spread = max(spread, LEAST_ORDER_SPREAD if definition.dimension.bounded else RELATIVE_MARGIN * mean)
        distance = choose_distance(definition, bins, total)(target[name].pooled(), other[name].pooled())
        if spread > 0 and not np.isnan(distance):
            found[name] = float(distance) / spread
    return found


def plain_mean(values: dict[str, float]) -> float:
    """The mean of the values, or NaN if there are none."""
    return sum(values.values()) / len(values) if values else math.nan


def resample(blocks: Binned, seed: int) -> Binned:
    """The totals of bootstrap resamples of the blocks. One seed draws the same blocks for every statistic."""
    count = len(blocks.counts)
    draws = np.random.default_rng(seed).multinomial(count, np.full(count, 1 / count), RESAMPLES)
    return blocks.weighted(draws.astype(float))


def null_quantile(distances: Floats, independent: int) -> float:
    """The distance that about 95% of these chance distances stay below, or 0 if none is known.

    ``independent`` is the number of independent blocks or runs that they were made from.
    """
    mean, spread = mean_and_spread(distances)
    return float(np.nan_to_num(mean + student(independent) * spread))
