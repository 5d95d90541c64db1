"""Is there a link at all? Test the rank correlation of speed and χ against copies that are shifted in time.

In each copy, the speeds are moved by some number of frames against χ, and wrapped around the end. All
individuals are shifted together, so a copy keeps the correlations of speed, and those of χ, both in time and
between individuals. Only the link between the two is lost. Such copies are called surrogate data. Fourier
transforms give the correlations at every possible shift at once.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.notices import Notice
from fitting.estimation.samples import FittedRows

# This is the usual level of significance.
LEVEL = 0.05
# To bound memory, the Fourier transforms take this many series or values at once, whichever is more.
_SERIES_AT_ONCE, _VALUES_AT_ONCE = 64, 2**18
# Values that differ by less than this share of their size are tied.
_ROUND_OFF = 1e-9


@dataclass(frozen=True)
class Surrogate:
    """Spearman's ``correlation`` of speed and χ, and the range that holds it in 95% of the shifted copies.

    The ``p_value`` is two-sided, and is at least 1 / (shifts + 1).
    """

    correlation: float
    chance_range: tuple[float, float]
    p_value: float
    shifts: int


def shift_test(samples: FittedRows) -> Surrogate:
    products, pairs = _sums_by_shift(samples)
    has_pairs = pairs.round() > 0
    correlation, pairs = products[has_pairs] / pairs[has_pairs], pairs[has_pairs]
    # Where tracks have gaps, a shift leaves fewer pairs. Its correlation is then noisier, and is scaled down.
    center = np.average(correlation, weights=pairs)
    departure = (correlation - center) * np.sqrt(pairs / pairs[0])
    low, high = center + np.quantile(departure, (0.025, 0.975))
    # Entry 0 is the recording itself. A shift that equals it but for round-off counts as being as extreme.
    p_value = float(np.mean(np.abs(departure) >= np.abs(departure[0]) - 1e-12))
    return Surrogate(float(correlation[0]), (float(low), float(high)), p_value, len(correlation) - 1)


def _sums_by_shift(samples: FittedRows) -> tuple[Floats, Floats]:
    """For each shift, the sum of the products of the ranks of speed and χ, and how many there are."""
    frames = samples.frames
    time = np.searchsorted(frames, samples.frame)
    series = _join_pieces(samples, time)
    columns = np.array([standard_ranks(samples.speed), standard_ranks(samples.chi), np.ones(len(samples))])
    products, pairs = np.zeros((2, len(frames)))
    at_once = max(_SERIES_AT_ONCE, _VALUES_AT_ONCE // len(frames))
    for first in range(0, int(series.max()) + 1, at_once):
        rows = np.flatnonzero((series >= first) & (series < first + at_once))
        table = np.zeros((3, int(series[rows].max()) - first + 1, len(frames)))
        table[:, series[rows] - first, time[rows]] = columns.take(rows, 1)
        speed, chi, present = np.fft.rfft(table)
        products += np.fft.irfft((speed * chi.conj()).sum(0), len(frames))
        pairs += np.fft.irfft((present * present.conj()).sum(0), len(frames))
    return products, pairs


def _join_pieces(samples: FittedRows, time: Ints) -> Ints:
    """The number of the time series to which each sample is assigned.

    A short piece of track would no longer overlap itself after a shift. So pieces are joined end to end: each
    one continues the series that ended earliest, or begins a new series if none has ended yet.
    """
    _, first_row, piece = np.unique(samples.particle, return_index=True, return_inverse=True)
    start, end = time[first_row], np.zeros(len(first_row), np.int64)
    np.maximum.at(end, piece, time)
    # Ties are broken by the sum of χ and not by the id, so that renaming the animals changes nothing.
    in_order_of_start = np.lexsort((np.bincount(piece, samples.chi).round(6), end, start))

    series_of_piece = np.empty(len(start), np.int64)
    # Each entry of this heap holds the last frame of a series, the turn of its last piece, and its number.
    ends: list[tuple[int, int, int]] = []
    for turn, k in enumerate(in_order_of_start):
        one_has_ended = ends and ends[0][0] < start[k]
        series_of_piece[k] = series = heapq.heappop(ends)[2] if one_has_ended else len(ends)
        heapq.heappush(ends, (int(end[k]), turn, series))
    return series_of_piece[piece]


def standard_ranks(values: Floats) -> Floats:
    """The ranks, scaled to mean 0 and variance 1. Tied values share their mean rank."""
    order = np.argsort(values)
    ordered = values[order]
    tie_group = np.cumsum(np.diff(ordered, prepend=ordered[0]) > _ROUND_OFF * np.abs(ordered))
    size = np.bincount(tie_group)
    ranks = np.empty(len(values))
    ranks[order] = (np.cumsum(size) - size / 2 - len(values) / 2)[tie_group]
    return ranks / (ranks.std() or 1.0)


def surrogate_notices(surrogate: Surrogate) -> list[Notice]:
    """Warn if the test finds no link."""
    # With too few shifts the test cannot reject, so its failure to do so says nothing.
    if surrogate.p_value <= LEVEL or surrogate.shifts + 1 < 1 / LEVEL:
        return []
    message = (
        "Speed is no more related to χ than it is in copies of the data whose speeds are shifted in time "
        f"(p = {surrogate.p_value:.2f}). This recording gives no evidence that γ differs from 0."
    )
    return [Notice("no-relation", message)]
