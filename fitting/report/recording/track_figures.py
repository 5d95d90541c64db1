"""Draws the tracks as they were read, so that a user can see at a glance if a file was misread.

The report and ``fit-gamma inspect --plot`` both show this figure. It is drawn from a `TrackSketch`, which is
a small sample of the positions that a result keeps.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from fishdata.measuring.tank import Tank
from fishdata.measuring.track_sketch import TrackSketch
from fitting.report.common.panel import LIGHT, Drawer, Panel, Plot
from fitting.report.common.rounding import number
from fitting.report.common.style import BLUE, GREY, INK, VERMILION

if TYPE_CHECKING:
    from fitting.results.result import Result

_SIZE = (6.4, 3.9)  # This is in inches.
_DOT_SIZES = (1.5, 4.5)  # In points, a dot is this small in a crowd and this large in a small group.


def plot_tracks(result: Result, ax: Axes | None = None) -> Plot | None:
    sketch = result.recording.sketch
    return draw_sketch(sketch, result.unit, result.radius, result.settings.walls, ax) if sketch else None


def draw_sketch(
    sketch: TrackSketch, unit: str, radius: float | None, tanks: Sequence[Tank] = (), ax: Axes | None = None
) -> Plot:
    """Draw the places visited, a stretch of the tracks, the animals at its end, and one animal's radius."""
    panel = Panel(f"x ({unit})", f"y ({unit})", _SIZE, ax=ax)
    axes = panel.axes
    axes.plot(*sketch.visited, ".", color=LIGHT, markersize=2.5, label="other times")
    if len(tanks) == 1:  # With several arenas, we do not know which of them the sketch shows.
        axes.plot(*tanks[0].outline, color=GREY, linewidth=0.8)
    axes.plot(*sketch.trails, color=BLUE, linewidth=0.7, alpha=0.8, label="tracks")
    size = np.clip(40 / np.sqrt(sketch.animals.shape[1]), *_DOT_SIZES)
    axes.plot(
        *sketch.animals, "o", color=INK, markersize=size, markeredgewidth=0, label=f"frame {sketch.frame}"
    )
    if radius:
        center = (sketch.animals[0, 0], sketch.animals[1, 0])
        label = f"radius {number(radius)}"
        axes.add_patch(
            Circle(center, radius, fill=False, color=VERMILION, linewidth=1.3, zorder=3, label=label)
        )
    axes.set_aspect("equal", adjustable="datalim")

    layers = {"visited": sketch.visited, "tracks": sketch.trails, "animals": sketch.animals}
    x, y = np.hstack(list(layers.values()))
    names = [name for name, points in layers.items() for _ in points.T]
    return panel.to_plot({"layer": names, "x": x, "y": y})


FIGURES: dict[str, Drawer] = {"tracks": plot_tracks}
