"""Fit the power law v = v_M χ^γ through the modes of speed, for the recording and for each resample of it.

The steps are in the other modules of this folder: `bins` lays out the histograms, `histograms` fills them,
`bootstrap` resamples them, `modes` finds their peaks, and `laws` fits the curve.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InsufficientDataError
from fitting.text import counted

from .bins import MIN_COUNT, SpeedBins, bin_weights, choose_bins
from .bootstrap import Bootstrap, plan_bootstrap
from .histograms import Summaries, summarize
from .laws import Law, fit_power
from .modes import choose_bandwidths, find_modes
from .samples import FittedRows

# A power law passes exactly through any two bins, so a fit needs a third.
MIN_BINS = 3
# The bootstrap cuts the frames into at least six blocks, so a fit needs a few more frames than that.
MIN_FRAMES = 8
RESAMPLES = 1000
# A mode below this share of its bin's offset is 0 but for round-off.
_AT_REST = 1e-3
# If two bins hold this share of the samples, a longer recording would not fill more bins.
_CONCENTRATED = 0.8
# The histograms resolve γ and v_M to about this. Without scatter, the resamples agree more closely than that.
_RESOLUTION = 1e-4


@dataclass(frozen=True)
class LawEstimate:
    """The fitted law, and everything that led to it.

    ``histogram``, ``count``, ``weight``, ``modes`` and the parameters of ``law`` have a first axis whose
    entry 0 is the recording itself, and whose other entries are the resamples. The next axis is that of the χ
    bins.
    """

    layout: SpeedBins
    summaries: Summaries
    bootstrap: Bootstrap
    histogram: Floats
    bandwidth: Floats
    count: Floats
    weight: Floats
    modes: Floats
    law: Law

    @property
    def gamma(self) -> float:
        return float(self.law.gamma[0])

    @property
    def v_max(self) -> float:
        return float(self.law.v_max[0])

    @property
    def used_chi(self) -> Floats:
        """The median χ of each bin that holds enough samples to enter the fit."""
        return self.layout.chi[self.weight[0] > 0]

    @property
    def means(self) -> Floats:
        """The mean speeds, in the shape of ``modes``."""
        return self.bootstrap.resample(self.summaries.speed_sum) / np.maximum(self.count, 1)

    @property
    def gamma_ci(self) -> tuple[float, float]:
        low, high = self.bootstrap.interval(self.law.gamma)
        return min(low, self.gamma - _RESOLUTION), max(high, self.gamma + _RESOLUTION)

    @property
    def v_max_ci(self) -> tuple[float, float]:
        low, high = self.bootstrap.interval(self.law.v_max)
        low = min(low, self.v_max * (1 - _RESOLUTION))
        return max(low, 0.0), max(high, self.v_max * (1 + _RESOLUTION))


def estimate_law(
    layout: SpeedBins,
    summaries: Summaries,
    seed: int,
    resamples: int = RESAMPLES,
    zone_option: str = "--radius",
) -> LawEstimate:
    """Fit the law to a recording's summaries.

    If they cannot support one, this raises `InsufficientDataError`, whose advice names the ``zone_option``.
    """
    samples_by_bin = summaries.histogram.sum((0, 2))
    _require_enough(samples_by_bin, int(np.count_nonzero(summaries.by_frame[:, 0])), zone_option)
    bootstrap = plan_bootstrap(summaries, resamples, seed)
    histogram = bootstrap.resample(summaries.histogram)
    count = histogram.sum(-1)
    # A bin that is too thin in the recording is left out of every resample too.
    weight = bin_weights(count) * (samples_by_bin >= MIN_COUNT)
    bandwidth = choose_bandwidths(samples_by_bin)
    modes = find_modes(histogram, layout, bandwidth)
    is_moving = modes[0] > _AT_REST * layout.offset
    if not is_moving[weight[0] > 0].any():
        raise InsufficientDataError(
            "finding modes: the most common speed is 0 at every χ, because most positions repeat from "
            "frame to frame. Try a larger --step, or a frame range in which the individuals move."
        )
    law = fit_power(layout.chi, modes, weight)
    return LawEstimate(layout, summaries, bootstrap, histogram, bandwidth, count, weight, modes, law)


def estimate_from_samples(samples: FittedRows, *, seed: int = 0, resamples: int = 0) -> LawEstimate | None:
    """Fit the law to samples in memory. The answer is None if they cannot support one."""
    if len(samples) < MIN_BINS * MIN_COUNT:
        return None
    layout = choose_bins(samples)
    try:
        return estimate_law(layout, summarize(samples, layout, samples.frames), seed, resamples)
    except InsufficientDataError:
        return None


def gamma_from_samples(samples: FittedRows) -> float:
    """γ without an interval, or NaN if the samples cannot support a fit."""
    estimate = estimate_from_samples(samples)
    return estimate.gamma if estimate else np.nan


def _require_enough(samples_by_bin: Ints, n_frames: int, zone_option: str) -> None:
    if n_frames < MIN_FRAMES:
        raise InsufficientDataError(
            f"resampling: the fitted samples lie in only {counted(n_frames, 'frame')}, and an interval "
            f"needs at least {MIN_FRAMES}. Use a longer recording."
        )
    n_filled = int(np.count_nonzero(samples_by_bin >= MIN_COUNT))
    if n_filled >= MIN_BINS:
        return
    n_samples, in_two_bins = samples_by_bin.sum(), np.sort(samples_by_bin)[-2:].sum()
    cause = f"There are only {n_samples} fitted samples. Use a longer recording, or raise {zone_option}."
    if n_samples >= 5 * MIN_COUNT and in_two_bins > _CONCENTRATED * n_samples:
        fullest, width = samples_by_bin.argmax(), 1 / len(samples_by_bin)
        cause = (
            f"χ hardly varies: {samples_by_bin[fullest] / n_samples:.0%} of the samples lie between "
            f"{fullest * width:.2f} and {(fullest + 1) * width:.2f}. Change {zone_option}, or use a "
            "recording in which the group is aligned at some times and not at others."
        )
    raise InsufficientDataError(
        f"binning by χ: a fit needs {MIN_BINS} bins of χ with at least {MIN_COUNT} samples each, and this "
        f"recording has {n_filled}. {cause}"
    )
