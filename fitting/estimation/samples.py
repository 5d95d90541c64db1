"""The samples that enter a fit, and the excerpt of a recording that the checks of the fit work on.

An animal's zone holds the animal and its neighbors. A fitted sample is a position that has a speed and at
least two headings in its zone, because a lone heading gives χ = 1 by definition. Non-focal animals and
positions within the wall margin are not fitted.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.measuring.blocks import Measurements, measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.row_columns import join_columns
from fishdata.tracks.windows import sample_windows

# These multiples of the radius give zones of half and twice the area.
NEARBY_FACTORS = (0.7, 1.4)


def nearby_settings(settings: MeasureSettings) -> list[MeasureSettings]:
    """A smaller zone, a larger zone and twice the step.

    No finding should depend on a choice among these, so γ, the speed gain and the arrows are all estimated
    again at each of them.
    """
    if count := settings.neighbors:
        zones = [replace(settings, neighbors=other) for other in (math.ceil(count / 2), 2 * count)]
    else:
        zones = [replace(settings, radius=factor * settings.radius) for factor in NEARBY_FACTORS]
    return [*zones, replace(settings, step=2 * settings.step)]


def zone_option(settings: MeasureSettings) -> str:
    """The option that advice must name to make the zones larger or smaller."""
    return "--neighbors" if settings.neighbors else "--radius"


@dataclass(frozen=True)
class FittedRows:
    """The fitted samples, in the order of their frames."""

    frame: Ints
    particle: Ints
    chi: Floats
    speed: Floats
    n_neighbors: Ints

    @classmethod
    def of(cls, windows: list[Measurements]) -> FittedRows:
        """The fitted samples among the measured rows of successive windows."""
        parts = []
        for window in windows:
            rows = np.flatnonzero(window.fitted)
            parts.append({field.name: getattr(window, field.name).take(rows) for field in fields(cls)})
        return cls(**join_columns(parts))

    @property
    def frames(self) -> Ints:
        """The numbers of the frames that hold a sample."""
        return self.frame[np.diff(self.frame, prepend=self.frame[:1] - 1) > 0]

    def take(self, rows: Bools | Ints | slice) -> FittedRows:
        return FittedRows(*(getattr(self, field.name)[rows] for field in fields(self)))

    def __len__(self) -> int:
        return len(self.frame)


@dataclass(frozen=True)
class Excerpt:
    """Evenly spread windows of time from a recording, held in memory together with their measurements.

    The checks of the fit measure the tracks many times over, so they work on this bounded part. The excerpt
    of a small recording is the whole of it.
    """

    windows: list[Tracks]
    settings: MeasureSettings
    measured: list[Measurements]
    samples: FittedRows

    @classmethod
    def of(cls, recording: Recording, settings: MeasureSettings, max_rows: int) -> Excerpt:
        spans = sample_windows(recording, max_rows)
        return cls.measure([recording.window(start, stop) for start, stop in spans], settings)

    @classmethod
    def measure(cls, windows: list[Tracks], settings: MeasureSettings) -> Excerpt:
        measured = [measure_window(window, settings) for window in windows]
        return cls(windows, settings, measured, FittedRows.of(measured))

    def unsmoothed(self, step: int) -> Excerpt:
        """The excerpt at this step and without smoothing, which would hide the faults of the tracks."""
        return self.remeasured(replace(self.settings, step=step, smooth=min(self.settings.smooth, 1)))

    def remeasured(self, settings: MeasureSettings) -> Excerpt:
        return self if settings == self.settings else Excerpt.measure(self.windows, settings)

    @property
    def n_positions(self) -> int:
        return sum(map(len, self.windows))

    def column(self, name: str) -> np.ndarray:
        """A measured column for every position, fitted or not."""
        return np.concatenate([getattr(window, name) for window in self.measured])
