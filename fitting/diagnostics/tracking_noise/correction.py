"""Correct γ for position noise by simulation-extrapolation.

Noise cannot be taken out of the positions, but more can be added. γ is fitted with noise of 0, 1 and 2 times
the variance σ² added, and its trend is followed back to an added variance of -σ², where no noise would be
left (Cook and Stefanski 1994, J. Am. Stat. Assoc. 89, 1314).

In this module ``sigma`` has an entry for each axis along which the animals move.
"""

from collections.abc import Callable

import numpy as np

from fishdata.array_types import Floats
from fishdata.tracks.container import with_coordinates
from fitting.estimation.bins import CHI_BINS, bin_weights, chi_bins
from fitting.estimation.estimate import gamma_from_samples
from fitting.estimation.laws import fit_power
from fitting.estimation.samples import Excerpt, FittedRows

# These are in units of σ².
ADDED_VARIANCES = np.array([0.0, 1.0, 2.0])


def extrapolate_modes(
    excerpt: Excerpt, sigma: Floats, random: np.random.Generator, gamma: float
) -> tuple[Floats, float]:
    """γ at each added variance, and ``gamma`` corrected along a straight line. This suits mild noise."""
    gammas = _with_added_noise(excerpt, sigma, random, lambda samples, _: gamma_from_samples(samples))
    return gammas, gamma + float(gammas[0] - gammas[2]) / 2


def extrapolate_mean_squares(
    excerpt: Excerpt, sigma: Floats, random: np.random.Generator, speed_noise: float
) -> tuple[Floats, float]:
    """The same from the mean squares of speed, and along a parabola. This suits noise that swamps the modes.

    Noise adds a known constant to a mean square. If the scatter of speed is proportional to speed, then what
    is left goes as χ^(2γ).
    """

    def gamma_of_mean_squares(samples: FittedRows, added_variance: float) -> float:
        bin_of_sample = chi_bins(samples.chi, CHI_BINS)
        count = np.bincount(bin_of_sample)
        mean_chi = np.bincount(bin_of_sample, samples.chi) / np.maximum(count, 1)
        mean_square = np.bincount(bin_of_sample, samples.speed**2) / np.maximum(count, 1)
        without_noise = mean_square - (1 + added_variance) * speed_noise**2
        used = mean_chi > 0
        return float(fit_power(mean_chi[used], without_noise[used], bin_weights(count[used])).gamma) / 2

    gammas = _with_added_noise(excerpt, sigma, random, gamma_of_mean_squares)
    # These weights give the value at -1 of the parabola through the values at 0, 1 and 2.
    return gammas, float(gammas @ (3, -3, 1))


def _with_added_noise(
    excerpt: Excerpt,
    sigma: Floats,
    random: np.random.Generator,
    estimator: Callable[[FittedRows, float], float],
) -> Floats:
    """γ at each of the `ADDED_VARIANCES`. The ``estimator`` takes the samples and the added variance."""
    offsets = [random.normal(0, sigma[:, None], (len(sigma), len(window))) for window in excerpt.windows]

    def gamma_with(added_variance: float, sign: int) -> float:
        windows = [
            with_coordinates(
                window, np.array(window.coordinates[: len(sigma)]) + sign * added_variance**0.5 * offset
            )
            for window, offset in zip(excerpt.windows, offsets, strict=True)
        ]
        return estimator(Excerpt.measure(windows, excerpt.settings).samples, added_variance)

    # Adding the same noise once with each sign cancels most of its own chance effect.
    noisier = [(gamma_with(added, 1) + gamma_with(added, -1)) / 2 for added in ADDED_VARIANCES[1:]]
    return np.array([estimator(excerpt.samples, 0), *noisier])
