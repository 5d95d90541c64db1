"""Describe speed against the disorder 1 − χ on a log axis, which opens up the last bin of χ.

A polarized school spends most of its time in that one bin, so the main figure hides what happens inside it.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.brief_repr import brief_repr

from .bins import CHI_BINS, FULL_COUNT, chi_bins, median
from .samples import FittedRows

# This is the width of the last bin of χ, and so the largest disorder in it.
LAST_BIN = 1 / CHI_BINS
# There are three bins of disorder to a decade, and one of their edges is that of the last bin of χ.
_EDGES = LAST_BIN * 10 ** (np.arange(-9, 4) / 3)


@dataclass(frozen=True)
class HighOrder:
    """Speed at high order. The arrays have an entry for each bin of disorder that is well filled.

    Attributes
    ----------
    share
        The share of the fitted samples that lie in the last bin of χ.
    speed_ratio
        Within that bin, the median speed of the fifth with the highest χ over that of the fifth with the
        lowest. It is None if the bin holds too few samples.
    disorder, speed
        The medians of 1 − χ and of speed. The quartiles are those of speed.
    """

    share: float
    speed_ratio: float | None
    disorder: Floats
    speed: Floats
    lower_quartile: Floats
    upper_quartile: Floats
    count: Ints

    __repr__ = brief_repr


def describe_high_order(samples: FittedRows) -> HighOrder:
    # A log axis has no place for perfect order.
    disorder = np.maximum(1 - samples.chi, _EDGES[0] / 2)
    bin_of_sample = np.searchsorted(_EDGES, disorder)
    count = np.bincount(bin_of_sample)
    members = [np.flatnonzero(bin_of_sample == k) for k in np.flatnonzero(count >= FULL_COUNT)]
    quartiles = [np.quantile(samples.speed[rows], (0.5, 0.25, 0.75)) for rows in members]
    speed, lower, upper = np.reshape(quartiles, (-1, 3)).T
    last_bin = samples.take(chi_bins(samples.chi, CHI_BINS) == CHI_BINS - 1)
    return HighOrder(
        len(last_bin) / len(samples),
        _speed_ratio(last_bin),
        np.array([median(disorder[rows]) for rows in members]),
        speed,
        lower,
        upper,
        count[count >= FULL_COUNT],
    )


def _speed_ratio(last_bin: FittedRows) -> float | None:
    if len(last_bin) < 5 * FULL_COUNT:
        return None
    low, high = np.quantile(last_bin.chi, (0.2, 0.8))
    at_low_chi = median(last_bin.speed[last_bin.chi <= low])
    return median(last_bin.speed[last_bin.chi >= high]) / at_low_chi if at_low_chi > 0 else None
