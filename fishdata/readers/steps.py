"""The steps within a sample of tracks, for the checks that reading makes."""

import numpy as np

from ..arrays import Ints
from ..tracks import Tracks


def successive_rows(tracks: Tracks, *, any_gap: bool = False) -> tuple[Ints, Ints]:
    """Each row, and the row of the same individual in the next frame (or its next, after any gap)."""
    order = np.argsort(tracks.particle, kind="stable")
    before, after = order[:-1], order[1:]
    linked = tracks.particle[before] == tracks.particle[after]
    if not any_gap:
        linked &= tracks.frame[after] - tracks.frame[before] == 1
    return before[linked], after[linked]
