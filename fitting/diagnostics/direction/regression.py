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

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
from numba import uintp

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel, kernel_array

from .variables import Variables

# These are the longest lags of the bins.
LAGS = np.array([0, 1, 2, 4, 8, 16, 32])
# A row needs data in this many past bins, which reach back eight steps.
KNOWN_PAST = 4
# The jackknife has this many blocks of time. Fewer would give a noisy error, and shorter ones be correlated.
BLOCKS = 20
# The regressions need ten samples for each coefficient, and twice as many steps as they look back.
FEWEST_SAMPLES, FEWEST_STEPS = 1000, 2 * int(LAGS[-1])

_LAGGED = (
    *("speed", "neighbors_speed", "group_speed", "wall_slowing", "wall_turning"),
    *("order", "chi", "misalignment", "crowding"),
    *("wide_order", "wide_chi", "wide_misalignment", "wide_crowding"),
)
_PRESENT_ONLY = ("own_share", "bending", "unevenness", "noise_misalignment")
_VARIABLES, _N_LAGGED = (*_LAGGED, *_PRESENT_ONLY), len(_LAGGED)
# Each column of the design matrix is a variable and an index into `LAGS`.
COLUMNS = [*product(_LAGGED, range(len(LAGS))), *product(_PRESENT_ONLY, [0]), ("constant", 0)]
# This many rows of the matrix fit in a processor's cache.
_ROWS_AT_ONCE = 500
# This share of each column's variance is added to it, so that two equal columns do no harm.
_RIDGE = 1e-9


class LaggedDesign:
    """The design matrix, with a row for each usable sample whose recent past is known.

    The matrix is never held whole. ``rows`` says which rows of the variables it consists of, ``blocks``
    divides them into blocks of time with equally many rows, and `pieces` computes a few rows at a time.
    """

    def __init__(self, variables: Variables) -> None:
        self.variables, paths = variables, variables.paths
        # For each bin of lags and each row, this is the earliest row in the bin. A bin ends where the bin of
        # the next shorter lags starts, so it is empty if both start at the same row.
        self._starts = np.array([paths.index.first_from(-lag) for lag in LAGS])
        has_past = (self._starts[1 : KNOWN_PAST + 1] < self._starts[:KNOWN_PAST]).all(0)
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
        # The sum over any bin of lags is the difference of two running sums.
        values, track_edges = self.variables.values, self.variables.paths.track_edges
        running_sums = np.zeros((len(_VARIABLES), track_edges[-1] + 1))
        for name, running_sum in zip(_VARIABLES, running_sums, strict=True):
            _accumulate_deviations(kernel_array(values[name]), track_edges, running_sum)

        for block, block_rows in enumerate(self.blocks):
            starts = self._starts.take(block_rows, 1)
            stops = np.vstack([block_rows + 1, starts[:-1]])
            # Early in a track the longest lags have no data, and such a bin repeats the one before it.
            for k in range(KNOWN_PAST + 1, len(LAGS)):
                is_empty = starts[k] == stops[k]
                starts[k, is_empty], stops[k, is_empty] = starts[k - 1, is_empty], stops[k - 1, is_empty]
            weights = 1 / (stops - starts)
            for first in range(0, len(block_rows), _ROWS_AT_ONCE):
                piece = np.empty((len(COLUMNS), min(_ROWS_AT_ONCE, len(block_rows) - first)))
                _fill_means(running_sums, starts, stops, weights, first, piece)
                piece[-1] = 1
                yield block, piece


@bare_kernel
def _accumulate_deviations(values: Floats, track_edges: Ints, running_sum: Floats) -> None:
    """The running sum of the values less each animal's own mean. An undefined value counts as that mean."""
    total = 0.0
    for animal in range(len(track_edges) - 1):
        rows = range(uintp(track_edges[animal]), uintp(track_edges[animal + 1]))
        own_sum, own_count = 0.0, 0
        for row in rows:
            if math.isfinite(values[row]):
                own_sum, own_count = own_sum + values[row], own_count + 1
        own_mean = own_sum / own_count
        for row in rows:
            if math.isfinite(values[row]):
                total += values[row] - own_mean
            running_sum[row + uintp(1)] = total


@bare_kernel
def _fill_means(
    running_sums: Floats, starts: Ints, stops: Ints, weights: Floats, first: int, piece: Floats
) -> None:
    """Fill all `COLUMNS` of ``piece`` except the constant. Its rows are those of a block from ``first`` on.

    ``starts``, ``stops`` and ``weights`` have the axes (bin of lags, row of the block). A weight is 1 over
    the number of rows in the bin. Unsigned indices spare numba a check of their sign.
    """
    column = 0
    for variable in range(len(running_sums)):
        for k in range(len(starts) if variable < _N_LAGGED else 1):
            for i in range(piece.shape[1]):
                row = uintp(first + i)
                start, stop = uintp(starts[k, row]), uintp(stops[k, row])
                total = running_sums[variable, stop] - running_sums[variable, start]
                piece[column, i] = total * weights[k, row]
            column += 1


@dataclass(frozen=True)
class Regressions:
    """Solves any regression among the `COLUMNS`, from their sums of products.

    ``products`` has the axes (entry, column, column). Entry 0 is the whole sample, and each further entry
    leaves out one block of time. Every answer has the same entries.
    """

    products: Floats

    @classmethod
    def of(cls, design: LaggedDesign) -> Regressions:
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
