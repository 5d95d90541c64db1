"""Find what an artifact does to γ and to the speed gain, by fitting the excerpt again without it."""

import math

from fishdata.tracks.container import Tracks
from fitting.estimation.estimate import gamma_from_samples
from fitting.estimation.samples import Excerpt
from fitting.estimation.speed_gain import median_gain

# γ has changed if it moves by both this amount and this share of itself, and the gain if it moves by its
# share. Smaller changes lie within the interval of all but the longest recordings.
_GAMMA_CHANGE, _GAMMA_SHARE, _GAIN_SHARE = 0.05, 0.1, 0.05


class Refit:
    """γ and the speed gain as they were measured, and without the artifact. Each is NaN if it has no fit.

    ``repaired`` holds the excerpt's windows with the artifact taken out.
    """

    def __init__(self, excerpt: Excerpt, repaired: list[Tracks]) -> None:
        without = Excerpt.measure(repaired, excerpt.settings).samples
        self.gamma, self.gamma_without = gamma_from_samples(excerpt.samples), gamma_from_samples(without)
        self.gain, self.gain_without = median_gain(excerpt.samples), median_gain(without)

    @property
    def differs(self) -> bool:
        """Whether taking out the artifact changes γ or the gain, or leaves one of them undefined."""
        gamma_tolerance = max(_GAMMA_CHANGE, _GAMMA_SHARE * abs(self.gamma))
        same_gamma = abs(self.gamma_without - self.gamma) <= gamma_tolerance
        same_gain = math.isnan(self.gain) or abs(self.gain_without / self.gain - 1) <= _GAIN_SHARE
        return not (same_gamma and same_gain)

    def in_words(self) -> str:
        """A clause that completes the sentence "Without the artifact, ..."."""
        if math.isnan(self.gamma_without):
            return "γ could not be fitted at all"
        text = f"γ would be about {self.gamma_without:z.2f} instead of {self.gamma:z.2f}"
        if math.isnan(self.gain):
            return text
        if math.isnan(self.gain_without):
            return f"{text}, and χ would vary too little to give a speed gain"
        return f"{text}, and the speed gain {self.gain_without:.2f} instead of {self.gain:.2f}"
