"""Counts and sums of values, by block of time and by bin.

A long recording does not fit in memory, but these sums do. They can be added up block by block, and they are
enough for means, histograms and curves. Since each block of time keeps its own row, the blocks can also be
resampled, which gives intervals that allow for correlation in time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.compute.jit import bare_kernel, kernel_array


@dataclass(frozen=True)
class Axis:
    """Bins of equal width. The first also takes all values below it, and the last all values above it."""

    width: float
    bins: int
    start: float = 0.0

    @property
    def edges(self) -> Floats:
        return self.start + self.width * np.arange(self.bins + 1)

    @property
    def centers(self) -> Floats:
        return self.edges[:-1] + self.width / 2

    def index(self, values: Floats | Ints) -> Ints:
        """The bin of each value. NaN is put in the first."""
        return np.fmin(np.fmax((values - self.start) / self.width, 0), self.bins - 1).astype(np.intp)


class Binned(NamedTuple):
    """How many values fell in each bin, and their sum.

    Both arrays have the shape (blocks of time, bins), or (bins,) once the blocks have been pooled.
    """

    counts: Floats
    sums: Floats

    @classmethod
    def zeros(cls, blocks: int, bins: int) -> "Binned":
        return cls(np.zeros((blocks, bins)), np.zeros((blocks, bins)))

    @classmethod
    def of(cls, values: Floats, block: Ints, bin: Ints | int, shape: tuple[int, int]) -> "Binned":
        """Add each value that is not NaN to its ``block`` and ``bin``."""
        n_blocks, n_bins = shape
        counts, sums = sum_by(block * n_bins + bin, values, n_blocks * n_bins)
        return cls(counts.reshape(shape), sums.reshape(shape))

    def plus(self, other: "Binned") -> "Binned":
        """The sums of both sets of values together."""
        return Binned(self.counts + other.counts, self.sums + other.sums)

    def take(self, blocks: Bools | Ints) -> "Binned":
        """Only some of the blocks."""
        return Binned(self.counts[blocks], self.sums[blocks])

    def merged(self, blocks: int) -> "Binned":
        """Join consecutive blocks into longer ones, so that their number is ``blocks``."""
        firsts = np.arange(blocks) * len(self.counts) // blocks
        return Binned(*(np.add.reduceat(part, firsts) for part in self))

    def without_each(self) -> "Binned":
        """For each block, the total of all the other blocks, as a jackknife needs it."""
        return Binned(*(part.sum(axis=0) - part for part in self))

    def blocks(self) -> list["Binned"]:
        """Each block by itself."""
        return list(map(Binned, self.counts, self.sums))

    def weighted(self, weights: Floats) -> "Binned":
        """A weighted sum of the blocks for each row of ``weights``, as a bootstrap needs it."""
        return Binned(weights @ self.counts, weights @ self.sums)

    def pooled(self) -> "Binned":
        """The total of all blocks."""
        return Binned(self.counts.sum(axis=0), self.sums.sum(axis=0))

    def overall_mean(self) -> Floats:
        """The mean of the values in all bins together."""
        return Binned(self.counts.sum(axis=-1), self.sums.sum(axis=-1)).means()

    def shares(self) -> Floats:
        """Each bin's share of all values, or NaN if there are none."""
        total = self.counts.sum(axis=-1, keepdims=True)
        return self.counts / np.where(total > 0, total, np.nan)

    def means(self, least: float = 1) -> Floats:
        """The mean in each bin that holds at least ``least`` values, and NaN in the others."""
        return self.sums / np.where(self.counts >= least, self.counts, np.nan)


def join(parts: Iterable[Binned]) -> Binned:
    """The blocks of all parts, one after another."""
    return Binned(*map(np.concatenate, zip(*parts, strict=True)))


def sum_by(labels: Ints, values: Floats | Ints | Bools, n_labels: int) -> Binned:
    """Count and sum the values that are not NaN, for each label from 0 to ``n_labels`` - 1."""
    totals = Binned(*np.zeros((2, n_labels)))
    _add_known(kernel_array(labels, np.int64).ravel(), kernel_array(values).ravel(), *totals)
    return totals


@bare_kernel
def _add_known(labels: Ints, values: Floats, counts: Floats, sums: Floats) -> None:
    """This is compiled because every measure of every position comes through here, and NumPy is slower."""
    if len(labels) != len(values):
        raise ValueError("each value needs one label")
    for i in range(len(values)):
        if not np.isnan(values[i]):
            if not 0 <= labels[i] < len(counts):
                raise ValueError("a label is out of range")
            counts[labels[i]] += 1
            sums[labels[i]] += values[i]
