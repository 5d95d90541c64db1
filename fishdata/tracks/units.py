"""The units of time and speed in a recording, and how long it lasts."""

from .container import TrackInfo


def time_unit(info: TrackInfo) -> str:
    """Time is counted in frames if the frame rate is unknown."""
    return "s" if info.fps else "frame"


def duration_in_seconds(info: TrackInfo, first_frame: int, last_frame: int) -> float | None:
    """Return the time from the start of the first frame to the end of the last, or None without a frame rate.

    Frames that are empty or were lost count too.
    """
    if not info.fps:
        return None
    return (info.time_span or (last_frame - first_frame) / info.fps) + 1 / info.fps


def speed_unit(info: TrackInfo) -> str:
    return f"{info.unit}/{time_unit(info)}"
