"""The size of position noise, from the tracks alone.

Noise of deviation σ in a position lengthens one step and shortens the next, which lowers the covariance c1 of
successive steps by 2σ² and leaves c2 and c3 alone. Smooth motion has c1 = 1.6 c2 - 0.6 c3, and rougher motion
has more, so the shortfall of c1 is a lower bound on 2σ². Fast stretches blur it; the slow ones give it away.
"""

import numpy as np

from fishdata.settings import MeasureSettings

from .steps import Steps

_MIN_RUNS = 200
_STANDARD_ERRORS = 4.0  # many, because runs overlap and many speed limits are tried


def position_noise(steps: Steps) -> float:
    """σ per coordinate, in the unit of length; 0 if there is no clear sign of any."""
    runs = steps.runs(4)
    if runs.shape[1] < _MIN_RUNS:
        return 0.0

    def covariance(lag: int) -> np.ndarray:
        return (runs[lag:] * runs[:-lag].conj()).real.mean(0)

    shortfall = 1.6 * covariance(2) - 0.6 * covariance(3) - covariance(1)
    longest = np.abs(runs).max(0)
    order = np.argsort(longest)
    shortfall, longest = shortfall[order], longest[order]
    # Each limit takes the runs whose steps all lie below it, and never parts steps of equal length.
    limits = longest[np.geomspace(_MIN_RUNS, len(longest), 40).astype(int) - 1]
    size = np.searchsorted(longest, limits * (1 + 1e-6), side="right")
    mean = np.cumsum(shortfall)[size - 1] / size
    error = np.sqrt(np.maximum(np.cumsum(shortfall**2)[size - 1] / size - mean**2, 0) / size)
    assured = mean - _STANDARD_ERRORS * error
    best = int(assured.argmax())
    sigma = float(np.sqrt(mean[best] / 2)) if assured[best] > 0 else 0.0
    return sigma if sigma > 1e-6 * longest[-1] else 0.0  # less is round-off


def velocity_noise(sigma: float, settings: MeasureSettings, fps: float | None) -> float:
    """The root mean square error that such noise gives a velocity, after any smoothing."""
    width = max(settings.smooth, 1)
    # Where the two averaging windows overlap, their noise cancels.
    return 2 * sigma * min(settings.step, width) ** 0.5 / width * (fps or 1) / settings.step
