"""The numbers of the main figure: the distribution of speed at each χ, its modes, and the fitted curve."""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.brief_repr import brief_repr
from fitting.estimation.estimate import LawEstimate
from fitting.estimation.modes import find_medians

# This many points draw a smooth curve.
_CURVE_POINTS = 60


@dataclass(frozen=True)
class Modes:
    """The speeds in each bin of χ. They are NaN in the bins that hold too few samples to be ``used``.

    Attributes
    ----------
    chi
        The median χ of the bin.
    speed, low, high
        The mode of speed, and its 95% interval.
    residual
        The mode less the fitted power law.
    weight
        The bin's weight in the fit, which is 1 if it is well filled.
    """

    chi: Floats
    speed: Floats
    low: Floats
    high: Floats
    residual: Floats
    mean: Floats
    median: Floats
    count: Ints
    weight: Floats
    used: Bools

    __repr__ = brief_repr


@dataclass(frozen=True)
class Curve:
    """The power law with its 95% band, from the lowest bin used up to χ = 1."""

    chi: Floats
    speed: Floats
    low: Floats
    high: Floats

    __repr__ = brief_repr


@dataclass(frozen=True)
class Distribution:
    """The counts of the fitted samples by (bin of χ, cell of speed).

    The cells hold at least 99% of the speeds. The density P(v | χ) is a row divided by `Modes.count` and by
    the width of a cell.
    """

    chi_edges: Floats
    speed_edges: Floats
    count: Ints

    __repr__ = brief_repr


def describe_modes(estimate: LawEstimate) -> Modes:
    used = estimate.weight[0] > 0
    modes, chi = estimate.modes, estimate.layout.chi
    # A resample that misses a thin bin says nothing about its mode.
    low, high = estimate.bootstrap.band(np.where(estimate.count > 0, modes, modes[0]))
    speeds = {
        "speed": modes[0],
        "low": np.maximum(low, 0),
        "high": high,
        "residual": modes[0] - estimate.law(chi)[0],
        "mean": estimate.means[0],
        "median": find_medians(estimate.histogram[0], estimate.layout),
    }
    return Modes(
        chi=chi,
        count=estimate.count[0].astype(np.int64),
        weight=estimate.weight[0],
        used=used,
        **{name: np.where(used, values, np.nan) for name, values in speeds.items()},
    )


def describe_curve(estimate: LawEstimate) -> Curve:
    chi = np.linspace(estimate.used_chi[0], 1, _CURVE_POINTS)
    speeds = estimate.law(chi)
    low, high = estimate.bootstrap.band(speeds)
    return Curve(chi, speeds[0], np.maximum(low, 0), high)


def describe_distribution(estimate: LawEstimate) -> Distribution:
    count = estimate.summaries.display[:, :-1]
    n_bins, n_cells = count.shape
    return Distribution(
        np.linspace(0, 1, n_bins + 1), np.linspace(0, estimate.layout.top_speed, n_cells + 1), count
    )
