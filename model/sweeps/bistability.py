"""How long a series stays on each of two branches, such as order and disorder near the transition.

There are two thresholds, so that noise around a single one does not count as many switches.
"""

import math
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Bools, Floats, Ints


@dataclass(frozen=True)
class Stays:
    """The stays of a series: whether each is on the ``upper`` branch, its ``start`` and its ``length``.

    The first and the last stay are cut short by the ends of the series.
    """

    upper: Bools
    start: Ints
    length: Ints

    @property
    def switches(self) -> int:
        return max(len(self.start) - 1, 0)

    def mean_dwell(self, *, upper: bool) -> float:
        """The time on a branch divided by the departures from it, or NaN if the series never left it.

        This is the maximum-likelihood estimate for exponential dwell times. It uses unfinished stays too.
        """
        departures = np.count_nonzero(self.upper[:-1] == upper)
        return self.length[self.upper == upper].sum() / departures if departures else math.nan


def find_stays(series: Floats, low: float, high: float, shortest: float = 0) -> Stays:
    """A stay begins when the series passes its branch's threshold, and ends when it passes the other.

    A stay of fewer than ``shortest`` values counts as part of the one before it.
    """
    decided = np.flatnonzero((series <= low) | (series >= high))
    stays = _join_stays(series[decided] >= high, decided, len(series))
    lasting = stays.length >= shortest
    return _join_stays(stays.upper[lasting], stays.start[lasting], len(series))


def _join_stays(upper: Bools, start: Ints, end: int) -> Stays:
    """Join successive stays that are on the same branch."""
    first = np.flatnonzero(np.diff(upper.astype(int), prepend=-1))
    return Stays(upper[first], start[first], np.diff(start[first], append=end))
