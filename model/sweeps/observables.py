"""Statistics that grow with a run, a block of steps at a time, so that no tracks need be kept."""

from dataclasses import dataclass, field

import numpy as np

from fishdata.array_types import Floats, Ints

HISTOGRAM_BINS = 100

# Bins of equal width in log(v / (v_M − v)) resolve nearly static and nearly aligned individuals alike.
# The range runs from 4e-11 v_M to within 6e-6 of v_M, with 16 bins to each unit.
_LOGIT_EDGES = np.linspace(-24, 12, 36 * 16 + 1)
_FINE_EDGES = np.r_[0, 1 / (1 + np.exp(-_LOGIT_EDGES)), 1]


def unit_histogram(values: Floats) -> Ints:
    """Counts in equal bins from 0 to 1, with 1 in the last bin."""
    bins = np.minimum((values * HISTOGRAM_BINS).astype(np.int64), HISTOGRAM_BINS - 1)
    return np.bincount(bins, minlength=HISTOGRAM_BINS)


@dataclass
class NeighborSpeeds:
    """The distribution of v / v_M for each number of neighbors.

    Row m of ``counts`` is the histogram of the speeds of individuals with m neighbors, and ``totals[m]`` is
    the sum of those speeds.
    """

    counts: Ints = field(default_factory=lambda: np.zeros((0, len(_FINE_EDGES) - 1), np.int64))
    totals: Floats = field(default_factory=lambda: np.zeros(0))

    def add(self, n_neighbors: Ints, speed: Floats) -> None:
        missing = int(n_neighbors.max()) + 1 - len(self.totals)
        if missing > 0:
            self.counts = np.pad(self.counts, ((0, missing), (0, 0)))
            self.totals = np.pad(self.totals, (0, missing))
        columns = np.searchsorted(_FINE_EDGES[1:-1], speed)
        np.add.at(self.counts, (n_neighbors, columns), 1)
        self.totals += np.bincount(n_neighbors, speed, len(self.totals))

    def summarize(self) -> tuple[Ints, Ints, Floats, Floats, Floats]:
        """The neighbor counts that occurred, and their samples, mean, and lower and upper deviation.

        The deviations are the paper's: the root mean square distance from the mean of the speeds on one side.
        """
        neighbors = np.flatnonzero(self.counts.any(axis=1))
        counts = self.counts[neighbors]
        samples = counts.sum(axis=1)
        mean = self.totals[neighbors] / samples
        offsets = _FINE_EDGES - mean[:, None]
        return (
            neighbors,
            samples,
            mean,
            _one_sided_deviation(counts, np.minimum(offsets, 0)),
            _one_sided_deviation(counts, np.maximum(offsets, 0)),
        )


def _one_sided_deviation(counts: Ints, offsets: Floats) -> Floats:
    """The root mean square distance from the mean, on one side of it.

    ``offsets`` are the bins' edges less the mean, and are 0 on the other side. Speeds are taken to be uniform
    within a bin, so the integral of offset² over a bin is the difference of offset³ / 3 between its edges.
    """
    density = counts / np.diff(_FINE_EDGES)
    number = (density * np.diff(offsets)).sum(axis=1)
    squares = (density * np.diff(offsets**3) / 3).sum(axis=1)
    return np.sqrt(np.divide(squares, number, out=np.zeros_like(number), where=number > 0))
