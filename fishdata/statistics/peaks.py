"""Test whether the highest point of a curve is above zero by more than chance.

The curve has been measured in several blocks of time, and their scatter gives Student's t at each point. The
highest of many points is high by chance alone, so its p-value must allow for the search. Bonferroni's
correction would be far too strict for a smooth curve, whose points are not independent. We use the correction
for smooth random fields (Worsley 1994, Advances in Applied Probability 26, 13).
"""

import numpy as np

from fishdata.array_types import Floats

from .intervals import error_of_mean, mean_and_spread

_ROUNDING = 1e-9  # This is added to each scatter, which avoids a division by zero if all blocks are equal.


def path_length(curves: Floats) -> Floats:
    """How rough the noise of each curve is, from its values by (curve, block, point). NaN is left out.

    At each point, the residuals of the blocks from their mean form a vector. The path length is the sum of
    the angles between the vectors of neighboring points. It is 0 if noise shifts the curve as a whole, and
    about π/2 per point if each point has noise of its own.
    """
    known = ~np.isnan(curves)
    residuals = np.where(known, curves, 0)
    residuals -= residuals.sum(axis=1, keepdims=True) / np.maximum(known.sum(axis=1, keepdims=True), 1)
    residuals *= known
    lengths = np.sqrt(np.einsum("cbp,cbp->cp", residuals, residuals)) + _ROUNDING
    dot_products = np.einsum("cbp,cbp->cp", residuals[..., 1:], residuals[..., :-1])
    cosines = dot_products / (lengths[:, 1:] * lengths[:, :-1])
    return np.arccos(np.clip(cosines, -1, 1)).sum(axis=1)


def chance_of_peak(heights: Floats, length: Floats, places: int) -> Floats:
    """The p-value of each curve's peak, if the peak was picked as the highest of ``places`` points.

    ``heights`` has the peak's height by (curve, block), and ``length`` is each curve's `path_length`. For
    Student's t with ν degrees of freedom,

        p ≤ P(T > t) + length / 2π × (1 + t² / ν)^((1 - ν) / 2),

    where the last term is the expected number of times that noise rises above t along the curve.
    Bonferroni's bound, places × P(T > t), is used where it is the lower of the two.
    """
    from scipy.special import stdtr

    freedom = np.maximum(np.count_nonzero(~np.isnan(heights), axis=1) - 1, 1)
    t = mean_and_spread(heights.T)[0] / (error_of_mean(heights.T) + _ROUNDING)
    at_one_place = stdtr(freedom, -t)
    crossings = length / (2 * np.pi) * (1 + t * t / freedom) ** ((1 - freedom) / 2)
    return np.fmin(np.minimum(at_one_place + crossings, at_one_place * places), 1)


def false_discovery_rates(p_values: Floats) -> Floats:
    """P-values adjusted for their number (Benjamini and Hochberg 1995, J. R. Stat. Soc. B 57, 289).

    The k-th smallest of n is multiplied by n / k, and then lowered to the least such value above it in rank.
    `scipy.stats` has this too, but is slow to import.
    """
    count = len(p_values)
    descending, ranks = np.argsort(p_values)[::-1], np.arange(count, 0, -1)
    adjusted = np.empty(count)
    adjusted[descending] = np.minimum.accumulate(p_values[descending] * count / ranks)
    return adjusted
