"""Do the individuals differ? Fit the power law to each one whose track is long enough.

The estimates of single animals scatter much by chance. So the two halves of each track are fitted too. If the
animals truly differ, then the γ of one half predicts that of the other.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.brief_repr import brief_repr
from fishdata.tracks.container import Recording
from fishdata.tracks.row_columns import stable_order
from fitting.estimation.bins import CELLS, bin_weights, choose_bins
from fitting.estimation.histograms import summarize
from fitting.estimation.laws import fit_power
from fitting.estimation.modes import choose_bandwidths, find_modes
from fitting.estimation.samples import FittedRows

# This many samples fill a few bins in each half of a track.
MIN_SAMPLES = 500
# Only the longest tracks are fitted, because more would crowd the figure.
MAX_INDIVIDUALS = 300
# One animal has few samples, so its bins of χ are twice as wide as usual.
_CHI_BINS = 10
# A fit needs twice as many bins as the law has parameters.
_MIN_BINS = 4
# A correlation among fewer animals means little.
_FEWEST_PAIRS = 10
# Values of γ that spread by less than this differ only by the resolution of the histograms.
_NO_SPREAD = 1e-3


@dataclass(frozen=True)
class IndividualFits:
    """The fit of each individual with at least ``min_samples`` samples. The arrays have an entry for each.

    ``repeatability`` is the correlation between the γ of the first and the second halves, across individuals.
    It is near 0 if they differ only by chance.
    """

    ids: list[str]
    n_samples: Ints
    gamma: Floats
    v_max: Floats
    gamma_first_half: Floats
    gamma_second_half: Floats
    repeatability: float
    min_samples: int

    __repr__ = brief_repr


def fit_individuals(samples: FittedRows, recording: Recording) -> IndividualFits:
    count = np.bincount(samples.particle)
    by_individual, ends = stable_order(samples.particle), np.cumsum(count)
    chosen = np.sort(np.argsort(-count, kind="stable")[:MAX_INDIVIDUALS])
    chosen = chosen[count[chosen] >= MIN_SAMPLES]

    # The first axis holds the whole track, its first half and its second half.
    layout = choose_bins(samples, _CHI_BINS)
    histogram = np.zeros((3, len(chosen), _CHI_BINS, CELLS + 2))
    for place, particle in enumerate(chosen):
        own = samples.take(by_individual[ends[particle] - count[particle] : ends[particle]])
        histogram[1:, place] = summarize(own, layout, own.frame, max_segments=2).histogram
    histogram[0] = histogram[1] + histogram[2]

    samples_by_bin = histogram.sum(-1)
    bandwidth = choose_bandwidths(samples_by_bin[0].sum(0) // max(len(chosen), 1))
    weight = bin_weights(samples_by_bin)
    law = fit_power(layout.chi, find_modes(histogram, layout, bandwidth), weight)
    gamma = np.where(np.count_nonzero(weight, axis=-1) >= _MIN_BINS, law.gamma, np.nan)

    is_fitted = np.isfinite(gamma[0])
    whole, first, second = gamma[:, is_fitted]
    ids = [str(name) for name in recording.ids[chosen[is_fitted]]]
    n_samples, v_max = count[chosen[is_fitted]], law.v_max[0, is_fitted]
    return IndividualFits(
        ids, n_samples, whole, v_max, first, second, _correlation(first, second), MIN_SAMPLES
    )


def _correlation(first: Floats, second: Floats) -> float:
    both = np.isfinite(first + second)
    if both.sum() < _FEWEST_PAIRS or min(first[both].std(), second[both].std()) < _NO_SPREAD:
        return np.nan
    return float(np.corrcoef(first[both], second[both])[0, 1])
