"""Warn if a z column that is being ignored matters for the speeds or for the neighbors."""

from collections.abc import Iterator

import numpy as np

from fishdata.notices import Notice
from fishdata.readers.columns.raw_rows import Chunk

# The next two are shares of the width of the plane.
_KEEPS_HEIGHT = 0.02  # An individual whose z changes by less keeps its height, as a walker does.
_LAYERED = 0.15  # Heights that differ by more are not those of bodies on one floor.
_NOTABLE_CLIMB = 0.15  # With this share of the root mean square speed, paths climb and dive by about 9°.
# These limits bound the time and the memory that the check takes.
_ROWS_PER_CHUNK = 20_000
_MOST_STEPS = 200_000


class IgnoredDepth:
    """Gathers the extent of all rows, the most that one individual rises, and a bounded sample of steps."""

    def __init__(self) -> None:
        self._lowest, self._highest = np.full(3, np.inf), np.full(3, -np.inf)
        self._largest_rise = 0.0
        # The steps are (axis, step), one track after another, with a column of NaN between two tracks.
        self._steps = np.empty((3, 0))

    def note(self, chunk: Chunk) -> None:
        """Take in the rows that have a z, before it is dropped."""
        if chunk.z is None or not np.isfinite(chunk.z).any():
            return
        chunk = chunk.take(np.isfinite(chunk.z))
        points = np.array([chunk.x, chunk.y, chunk.z])
        self._lowest = np.minimum(self._lowest, points.min(axis=1))
        self._highest = np.maximum(self._highest, points.max(axis=1))
        if self._lowest[2] == self._highest[2]:
            return  # Many trackers fill z with a constant.
        thinned = slice(None, None, 1 + len(chunk) // _ROWS_PER_CHUNK)
        track, z = chunk.take(thinned).track_numbers(), points[2, thinned]
        lowest_of_track = np.full(track.max() + 1, np.inf)
        np.minimum.at(lowest_of_track, track, z)
        self._largest_rise = max(self._largest_rise, (z - lowest_of_track[track]).max())
        if self._steps.shape[1] < _MOST_STEPS:
            before, after = chunk.take(slice(_ROWS_PER_CHUNK)).steps()
            track_starts = 1 + np.flatnonzero(after[:-1] != before[1:])
            steps = np.insert(points[:, after] - points[:, before], track_starts, np.nan, axis=1)
            self._steps = np.hstack((self._steps, steps))

    def notices(self) -> Iterator[Notice]:
        """Warn gravely if z changes the speeds, and more mildly if it only changes who is a neighbor."""
        *plane, depth = self._highest - self._lowest
        if not depth > 0:
            return
        width, share, rise = max(plane), self._vertical_share(), self._largest_rise
        if share is None:  # Without ids there are no steps, so the extent must stand in for them.
            share, rise = depth / np.hypot(np.hypot(*plane), depth), depth
        if share > _NOTABLE_CLIMB:
            severity = "grave"
            effect = f"The vertical speed is {share:.0%} of the whole speed, so speeds come out too low, and"
        elif rise > _KEEPS_HEIGHT * width or depth > _LAYERED * width:
            severity = "caution" if rise > _LAYERED * width else "note"
            effect = "Ignoring it hardly changes the speeds, but"
        else:
            return
        message = (
            f"Only x and y were used, but the file also has a z. It spans {depth:.3g}, where x and y span "
            f"{width:.3g}. {effect} animals above each other count as neighbors. Give --dimensions 3 to use "
            "z, or --columns z=none if that column is not a vertical position."
        )
        yield Notice("three-dimensional", message, severity)

    def _vertical_share(self) -> float | None:
        """Return the root mean square of the vertical steps over that of the whole steps, if there are steps.

        Noise of variance σ² in z adds 2σ² to the mean square of a step, and -σ² to the mean product of
        successive steps. That product therefore tells how much to take off, as for a GPS altitude.
        """
        squared_lengths = (self._steps**2).sum(axis=0)
        if not np.nansum(squared_lengths):
            return None
        # Steps over twice as long as nearly all others may be jumps, or cross a periodic box.
        is_usual = squared_lengths <= 4 * np.nanquantile(squared_lengths, 0.95)
        dx, dy, dz = np.where(is_usual, self._steps, np.nan)
        products = dz[1:] * dz[:-1]
        products = products[np.isfinite(products)]
        noise = max(0, -2 * products.mean()) if len(products) else 0
        margin = 1 + 4 / np.sqrt(max(1, len(products)))  # This allows for about three standard errors.
        vertical = max(0, np.nanmean(dz**2) - margin * noise)
        return float(np.sqrt(vertical / (vertical + np.nanmean(dx**2 + dy**2)))) if vertical else 0.0
