"""Warnings about what the settings did to a recording."""

from .notices import Notice
from .settings import MeasureSettings
from .tracks import TrackInfo
from .units import speed_unit

MANY_JUMPS = 0.01


def measuring_notices(
    info: TrackInfo, settings: MeasureSettings, counts: dict[str, int], positions: int
) -> list[Notice]:
    """``counts`` is `Measurements.cleaning`, added up over all ``positions``."""
    notices = []
    if counts["jumps"] > MANY_JUMPS * positions:
        message = (
            f"{counts['jumps'] / positions:.1%} of the positions lost their speed to jumps faster than "
            f"{settings.max_speed:.4g} {speed_unit(info)}. Smaller errors probably remain. Check the "
            "tracking, give --box if the space is periodic, or raise --max-speed if such moves are real."
        )
        notices.append(Notice("many-jumps", message))
    if counts["gaps"] > positions / 2:
        message = (
            f"{counts['gaps'] / positions:.0%} of the positions have no speed: the same individual is "
            f"not there {settings.step} frame{'s' * (settings.step > 1)} later. If only every K-th frame was "
            "tracked, give --step K; if tracks are broken, try --fill-gaps."
        )
        notices.append(Notice("many-gaps", message))
    return notices
