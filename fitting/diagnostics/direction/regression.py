"""Autoregressive distributed-lag regressions, their step responses, and a block jackknife.

For animal i at step t, an outcome y is regressed by least squares on the past of several variables x:

    y[i, t] = a[i] + sum over x and k of b[x, k] * (mean of x[i, t - lag] over the lags of bin k) + error

The bins of lags are 0, 1, 2, 3-4, 5-8, 9-16 and 17-32. The intercept a[i] is a fixed effect: every variable
has the animal's own mean subtracted, so lasting differences between animals explain nothing.

All regressions are solved from one matrix of sums of products for each block of time, and the jackknife
leaves out one block at a time. statsmodels would do the same, but its import takes longer than a small fit. A
test holds the two equal.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numba import uintp

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel

from .variables import Variables

# These are the longest lags of the bins.
LAGS = np.array([0, 1, 2, 4, 8, 16, 32])
# A row needs data in this many past bins. An empty bin beyond them repeats the one before it.
KNOWN_PAST = 4
BLOCKS = 20
# The regressions need ten samples for each coefficient, and twice as many steps as they look back.
FEWEST_SAMPLES, FEWEST_STEPS = 1000, 2 * int(LAGS[-1])

_LAGGED = (
    *("speed", "neighbors_speed", "group_speed", "wall_slowing", "wall_turning"),
    *("order", "chi", "misalignment", "crowding"),
    *("wide_order", "wide_chi", "wide_misalignment", "wide_crowding"),
)
_PRESENT_ONLY = ("own_share", "bending", "unevenness", "noise_misalignment")
# Each column of the design matrix is a variable and an index into `LAGS`.
COLUMNS = [*product(_LAGGED, range(len(LAGS))), *product(_PRESENT_ONLY, [0]), ("constant", 0)]
# This many rows of the matrix fit in a processor's cache.
_ROWS_AT_ONCE = 500
# This share of each column's variance is added to it, so that two equal columns do no harm.
_RIDGE = 1e-9


class DesignMatrix:
    """The design matrix, with a row for each usable sample whose recent past is known.

    The matrix is never held whole. ``rows`` says which rows of the variables it consists of, ``blocks``
    divides them into blocks of time with equally many rows, and `pieces` computes a few rows at a time.
    """

    def __init__(self, variables: Variables) -> None:
        self.variables, paths = variables, variables.paths
        # For each bin of lags and each row, this is the earliest row that falls in the bin.
        self._bin_starts = np.array([paths.index.first_from(-lag) for lag in LAGS])
        has_past = (np.diff(self._bin_starts[: KNOWN_PAST + 1], axis=0) < 0).all(0)
        self.rows = np.flatnonzero(variables.usable & has_past)

        time = paths.time[self.rows]
        ascending = np.sort(time)
        n_steps = 1 + np.count_nonzero(np.diff(ascending))
        self.is_large_enough = len(time) >= FEWEST_SAMPLES and n_steps >= FEWEST_STEPS
        cuts = np.quantile(ascending, np.arange(1, BLOCKS) / BLOCKS, method="lower") if len(time) else time
        block = np.searchsorted(cuts, time).astype(np.int8)
        self.blocks = [self.rows[block == number] for number in np.flatnonzero(np.bincount(block))]

    def mean(self, name: str) -> float:
        return float(np.nanmean(self.variables.values[name][self.rows]))

    def pieces(self) -> Iterator[tuple[int, Floats]]:
        """Successive pieces of the matrix by (column, row), each with the number of its block."""
        values, first_rows = self.variables.values, self.variables.paths.first_rows
        present_only = np.array([_less_own_mean(values[name], first_rows) for name in _PRESENT_ONLY])
        running_sums = np.zeros((len(_LAGGED), present_only.shape[1] + 1))
        for name, running_sum in zip(_LAGGED, running_sums, strict=True):
            np.cumsum(_less_own_mean(values[name], first_rows), out=running_sum[1:])

        for block, block_rows in enumerate(self.blocks):
            for rows in np.array_split(block_rows, len(block_rows) // _ROWS_AT_ONCE + 1):
                piece = np.empty((len(COLUMNS), len(rows)))
                _fill_lag_means(running_sums, self._bin_starts, rows, piece)
                piece[-1 - len(_PRESENT_ONLY) : -1] = present_only.take(rows, 1)
                piece[-1] = 1
                yield block, piece


@bare_kernel
def _fill_lag_means(running_sums: Floats, bin_starts: Ints, rows: Ints, piece: Floats) -> None:
    """Write the mean of each lagged variable over each bin of lags into the first columns of ``piece``."""
    n_bins = len(bin_starts)
    for i in range(len(rows)):
        row = uintp(rows[i])
        start = stop = row + uintp(1)
        for k in range(n_bins):
            # A bin ends where the one before it starts. An empty bin keeps the rows of that one.
            if uintp(bin_starts[k, row]) < start:
                start, stop = uintp(bin_starts[k, row]), start
            weight = 1 / (stop - start)
            for variable in range(len(running_sums)):
                total = running_sums[variable, stop] - running_sums[variable, start]
                piece[uintp(variable * n_bins + k), i] = total * weight


def _less_own_mean(values: Floats, first_rows: Ints) -> Floats:
    """Each animal's values less their mean. An undefined value counts as that mean."""
    known = np.isfinite(values)
    values = np.where(known, values, 0.0)
    counts = np.add.reduceat(known, first_rows, dtype=np.int64)
    means = np.add.reduceat(values, first_rows) / np.maximum(counts, 1)
    values -= np.repeat(means, np.diff(first_rows, append=len(values)))
    values *= known
    return values


@dataclass(frozen=True)
class Regressions:
    """Solves any regression among the `COLUMNS`, from their sums of products.

    ``products`` has the axes (entry, column, column). Entry 0 is the whole sample, and each further entry
    leaves out one block of time. Every answer has the same entries.
    """

    products: Floats

    @classmethod
    def of(cls, design: DesignMatrix) -> Regressions:
        by_block = np.zeros((len(design.blocks), len(COLUMNS), len(COLUMNS)))
        for block, piece in design.pieces():
            by_block[block] += piece @ piece.T
        total = by_block.sum(0)
        return cls(np.array([total, *(total - by_block)]))

    def without_jackknife(self) -> Regressions:
        """The regressions of the whole sample alone, for numbers that need no standard error."""
        return Regressions(self.products[:1])

    def variance(self, name: str, lag: int = 0) -> float:
        """The variance within animals. With a ``lag`` of 1 or 2 steps, it is the absolute autocovariance."""
        # The last column is the constant 1, so its products with the others are their sums.
        means = self.products[0] / self.products[0, -1, -1]
        now, then = COLUMNS.index((name, 0)), COLUMNS.index((name, lag))
        return abs(float(means[now, then] - means[now, -1] * means[then, -1]))

    def fit(self, outcome: str, first_lags: Mapping[str, int]) -> dict[str, Floats]:
        """The coefficients of each regressor, by (entry, lag in steps).

        ``first_lags`` names the regressors, each with its shortest lag. A lag of 0 includes the present
        value.
        """
        used = [place for place, (name, k) in enumerate(COLUMNS) if LAGS[k] >= first_lags.get(name, np.inf)]
        with_constant = [*used, len(COLUMNS) - 1]
        products = self.products.take(with_constant, 1)
        matrix, right_side = products.take(with_constant, 2), products.take([COLUMNS.index((outcome, 0))], 2)
        # The last two terms give some ridge even to a column that is 0 throughout.
        scale = np.diagonal(matrix[0]) + _RIDGE * matrix[0, -1, -1] + _RIDGE
        solution = np.linalg.solve(matrix + np.diag(_RIDGE * scale), right_side)

        # The coefficient of a mean is spread evenly over the lags of its bin.
        coefficients = {name: np.zeros((len(solution), LAGS[-1] + 1)) for name in first_lags}
        for position, place in enumerate(used):
            name, k = COLUMNS[place]
            start, stop = LAGS[k - 1] + 1 if k else 0, LAGS[k] + 1
            coefficients[name][:, start:stop] = solution[:, position] / (stop - start)
        return coefficients


def step_response(cause: Floats, feedback: Floats) -> Floats:
    """The outcome at each step after its cause rose by 1 and stayed there, by (entry, step).

    ``cause`` holds the coefficients of the cause by lag, and ``feedback`` those of the outcome's own past:

        response[t] = cause[0] + ... + cause[t] + feedback[1] response[t - 1] + ... + feedback[t] response[0]
    """
    response = np.cumsum(cause, 1)
    for t in range(1, response.shape[1]):
        response[:, t] += (feedback[:, t:0:-1] * response[:, :t]).sum(1)
    return response
