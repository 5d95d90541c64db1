"""Quantiles of values that have weights, and of values that were counted in a histogram."""

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats, Ints


def quantile_bin(counts: Floats | Ints, share: ArrayLike) -> Ints:
    """The index of the first bin at which the running total of ``counts`` reaches ``share`` of their sum.

    The bins lie along the last axis. Give either several histograms and one share, or one histogram and
    several shares. An empty histogram gives 0.
    """
    running_total = np.cumsum(counts, axis=-1)
    wanted = np.expand_dims(share, -1) * running_total[..., -1:]
    return np.argmax(running_total >= wanted, axis=-1)


def weighted_quantile(values: Floats | Ints, weights: Floats | Ints, share: ArrayLike) -> np.ndarray:
    """The smallest of the ``values`` such that those up to it hold ``share`` of the total weight."""
    ascending = np.argsort(values)
    return values[ascending[quantile_bin(weights[ascending], share)]]


def histogram_quantile(counts: Floats | Ints, edges: Floats, share: float) -> Floats:
    """The quantile of each histogram along the last axis, or NaN for an empty histogram.

    The values are taken to be spread evenly between the two ``edges`` of their bin.
    """
    index = quantile_bin(counts, share)
    is_up_to_bin = np.arange(counts.shape[-1]) <= index[..., None]
    surplus = np.sum(counts, axis=-1, where=is_up_to_bin) - share * counts.sum(axis=-1)
    in_bin = np.take_along_axis(counts, index[..., None], axis=-1)[..., 0]
    share_of_bin_above = surplus / np.where(in_bin > 0, in_bin, np.nan)
    return edges[index + 1] - share_of_bin_above * np.diff(edges)[index]
