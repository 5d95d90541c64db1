"""Names of derived units."""

from fishdata.audit import speed_unit
from fishdata.tracks import TrackInfo

__all__ = ["speed_unit", "time_unit"]


def time_unit(info: TrackInfo) -> str:
    return "s" if info.fps else "frame"
