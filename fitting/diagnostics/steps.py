"""The unsmoothed steps from one frame to the next, in order along each track."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fishdata.arrays import Bools
from fishdata.measurement import measure_window
from fishdata.settings import MeasureSettings
from fishdata.tracks import Tracks


@dataclass(frozen=True)
class Steps:
    displacement: NDArray[np.complex128]  # dx + i dy
    follows: Bools  # the step starts where the one before it in the array ended

    def runs(self, length: int) -> NDArray[np.complex128]:
        """Every run of so many successive steps, as a column."""
        breaks = np.cumsum(~self.follows)
        starts = np.flatnonzero(breaks[length - 1 :] == breaks[: max(len(breaks) - length + 1, 0)])
        return self.displacement[starts + np.arange(length)[:, None]]


def raw_steps(windows: list[Tracks], settings: MeasureSettings) -> Steps:
    """From the positions alone, whatever columns the fit used, less the jumps that cleaning removes."""
    plain = replace(settings, step=1, smooth=0, fill_gaps=0)
    displacement, follows = [], []
    for window in windows:
        rows = measure_window(replace(window, heading=None, vx=None, vy=None), plain)
        order = np.flatnonzero(np.isfinite(rows.speed))
        order = order[np.argsort(rows.particle[order], kind="stable")]
        direction = np.nan_to_num(rows.ux[order] + 1j * rows.uy[order])
        displacement.append(direction * rows.speed[order] / (window.fps or 1))
        same_track = np.diff(rows.particle[order], prepend=-1) == 0
        follows.append(same_track & (np.diff(rows.frame[order], prepend=0) == 1))
    return Steps(np.concatenate(displacement), np.concatenate(follows))
