"""Small numerical helpers that several packages share. They know nothing about files or tracks."""

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats, Ints


def known_mean(values: ArrayLike, axis: int = 0, fewest: float = 1) -> np.ndarray:
    """Average the finite values along an axis. The mean is NaN where there are fewer than ``fewest``.

    Unlike NumPy's `nanmean`, this does not warn of a column in which nothing is known.
    """
    is_known = np.isfinite(values)
    count = is_known.sum(axis)
    return np.where(is_known, values, 0).sum(axis) / np.where(count >= fewest, count, np.nan)


def slope_through_origin(x: Floats, y: Floats) -> tuple[float, float]:
    """Fit y = b x by least squares. Return b = Σxy / Σx², and its standard error for independent points."""
    slope = float(x @ y / (x @ x))
    return slope, float(np.sqrt(np.mean((y - slope * x) ** 2) / (x @ x)))


def significant(value: float, digits: int = 5) -> float:
    """Round to this number of significant digits.

    A change of units disturbs the last digits of a measured value, and a chaotic simulation would amplify
    that. The default is coarse enough to hide it.
    """
    return float(f"{value:.{digits}g}")


def evenly_spread(count: int, most: int) -> Ints:
    """Choose at most ``most`` of the indexes below ``count``, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def successive_pairs(track: np.ndarray, time: np.ndarray) -> Ints:
    """Pair each row with the next row of its track. Return the earlier rows and the later rows.

    The rows may be in any order. The pairs are sorted by track and then by time.
    """
    order = np.lexsort((time, track))
    return np.array([order[:-1], order[1:]])[:, np.diff(track[order]) == 0]
