"""Does crowding slow the animals? Fit mean speed and mean χ against the neighbor count n.

If the headings are independent, then χ goes as n^(-1/2), and so the speed of the paper's model goes as
n^(-γ/2) (Mishra et al., Fig. 2). The fitted exponents are stored beside those two.
"""

from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.brief_repr import brief_repr
from fishdata.motion.neighbors import sum_over_zones
from fishdata.statistics.binned_sums import Binned
from fishdata.statistics.intervals import student
from fitting.estimation.bins import FULL_COUNT
from fitting.estimation.samples import Excerpt, FittedRows

# A line through two points has no error, so a fit needs three neighbor counts and three blocks of time.
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Scaling:
    """The mean of a quantity at each neighbor count n, and the fit of prefactor × n^exponent to it.

    ``theory`` is the exponent for independent headings. An ordered group is not expected to follow it.
    """

    mean: Floats
    exponent: float
    exponent_ci: tuple[float, float]
    prefactor: float
    theory: float

    __repr__ = brief_repr


@dataclass(frozen=True)
class Crowding:
    """Speed and χ at each neighbor count that has enough samples.

    The neighbors are counted within the radius, even where χ is taken over the K nearest.
    """

    n_neighbors: Ints
    count: Ints
    speed: Scaling
    chi: Scaling

    __repr__ = brief_repr


def crowding_of(excerpt: Excerpt, gamma: float, n_blocks: int) -> Crowding:
    """The crowding of an excerpt, whichever way its zones are defined."""
    samples, settings = excerpt.samples, excerpt.settings
    if not settings.neighbors:
        return assess_crowding(samples, gamma, n_blocks)
    within_radius = [
        sum_over_zones(rows, rows.headings, settings.radius).n_neighbors[rows.fitted]
        for rows in excerpt.measured
    ]
    # A zone of the K nearest holds as many animals in a crowd as anywhere, so chance does not lower its χ.
    return assess_crowding(replace(samples, n_neighbors=np.hstack(within_radius)), gamma, n_blocks, 0.0)


def assess_crowding(samples: FittedRows, gamma: float, n_blocks: int, chi_exponent: float = -0.5) -> Crowding:
    """``chi_exponent`` is that of χ for independent headings. Errors are clustered by blocks of time."""
    frames = samples.frames
    block = np.searchsorted(frames, samples.frame) * n_blocks // len(frames)
    count = np.bincount(samples.n_neighbors)
    n_neighbors = np.flatnonzero(count >= FULL_COUNT / 2)

    def scaling(values: Floats, theory: float) -> Scaling:
        table = Binned.of(values, block, samples.n_neighbors, (n_blocks, len(count)))
        return _fit_scaling(n_neighbors, table.sums[:, n_neighbors], table.counts[:, n_neighbors], theory)

    speed, chi = scaling(samples.speed, gamma * chi_exponent), scaling(samples.chi, chi_exponent)
    return Crowding(n_neighbors, count[n_neighbors], speed, chi)


def _fit_scaling(n_neighbors: Ints, total: Floats, count: Floats, theory: float) -> Scaling:
    """Fit a line to log mean against log n. ``total`` and ``count`` have the axes (block, neighbor count)."""
    mean = total.sum(0) / count.sum(0)
    block, column = np.nonzero((count > 0) & (mean > 0))
    if min(len(set(column)), len(set(block))) < _FEWEST_POINTS:
        return Scaling(mean, np.nan, (np.nan, np.nan), np.nan, theory)
    # The log of a thin block's mean is biased, so each block enters through the tangent at the overall mean.
    block_mean = total[block, column] / count[block, column]
    log_mean = np.log(mean[column]) + block_mean / mean[column] - 1
    design = np.column_stack([np.ones(len(column)), np.log(n_neighbors[column])])
    (intercept, slope), margin = clustered_line(design, log_mean, count[block, column], block)
    return Scaling(mean, slope, (slope - margin, slope + margin), float(np.exp(intercept)), theory)


def clustered_line(
    design: Floats, values: Floats, weights: Floats, cluster: Ints
) -> tuple[list[float], float]:
    """The intercept and slope by weighted least squares, and half the width of the slope's 95% interval.

    The variance is the cluster-robust one (Liang and Zeger 1986, Biometrika 73, 13): the sum over the
    clusters of the square of what each cluster's residuals add to the slope. A test holds it equal to that of
    statsmodels, whose import takes longer than a small fit.
    """
    design, values = np.sqrt(weights)[:, None] * design, np.sqrt(weights) * values
    inverse = np.linalg.pinv(design)
    line = inverse @ values
    added_to_slope = np.bincount(cluster, inverse[1] * (values - design @ line))
    n_clusters, n_points = len(np.unique(cluster)), len(values)
    small_sample_factor = n_clusters / (n_clusters - 1) * (n_points - 1) / (n_points - len(line))
    variance = small_sample_factor * (added_to_slope**2).sum()
    return line.tolist(), float(student(n_clusters) * np.sqrt(variance))
