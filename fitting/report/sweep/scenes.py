"""What a snapshot shows, taken from a simulation or from any tracks."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import choose_settings
from fishdata.readers.api import open_recording
from fishdata.tracks.container import TrackInfo
from fishdata.tracks.units import speed_unit
from fishdata.tracks.windows import choose_frame
from model.running.simulation import Simulation
from model.sweeps.runs import Run

_SIMULATION_STEPS = 10  # In this many steps, the paper's individuals move at most half a radius.


@dataclass(frozen=True)
class Scene:
    """The individuals at one moment. (``ux``, ``uy``) is the unit heading."""

    title: str
    x: Floats
    y: Floats
    ux: Floats
    uy: Floats
    speed: Floats


@dataclass(frozen=True)
class View:
    """What stays the same from scene to scene."""

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    top_speed: float
    length_unit: str = ""
    speed_unit: str = ""


class Scenes(NamedTuple):
    view: View
    scenes: Iterable[Scene]
    files: tuple[str, ...]  # The scenes were read from these, so no output may replace them.


def simulation_scene(simulation: Simulation) -> Scene:
    state = simulation.state()
    title = _title(f"step {simulation.steps_done:,}", simulation.parameters.dimensions)
    return Scene(title, state.x, state.y, state.ux, state.uy, state.speed)


def _title(moment: str, dimensions: int) -> str:
    return f"{moment}, seen along z" if dimensions == 3 else moment


def simulation_view(simulation: Simulation) -> View:
    side = (0.0, simulation.parameters.box)
    return View(side, side, simulation.parameters.v_max or 1)


def load_scenes(
    source: Any, first: int | None = None, count: int = 1, every: int | None = None, **reading: Any
) -> Scenes:
    """Up to ``count`` scenes from the frame ``first`` on, which are ``every`` frames or steps apart."""
    if not isinstance(source, Run | Simulation):
        return _track_scenes(source, first, count, every or 1, reading)
    if first is not None or reading:
        raise InputError(
            "A simulation is shown from its present step. Leave out frame and the reading options."
        )
    simulation = source.simulation() if isinstance(source, Run) else source
    scenes = _simulation_scenes(simulation, count, every or _SIMULATION_STEPS)
    return Scenes(simulation_view(simulation), scenes, ())


def _simulation_scenes(simulation: Simulation, count: int, every: int) -> Iterator[Scene]:
    for index in range(count):
        simulation.run(every if index else 0)
        yield simulation_scene(simulation)


def _track_scenes(source: Any, first: int | None, count: int, every: int, reading: dict[str, Any]) -> Scenes:
    with open_recording(source, **reading) as recording:
        info, frames = recording.info, recording.frames
        settings = choose_settings(recording, radius=1)  # Any radius will do, as χ is not drawn.
        scenes = []
        for frame in frames[frames >= choose_frame(recording, first)][::every][:count].tolist():
            rows = measure_window(recording, settings, frame, frame + 1)
            x, y = (z % info.box if info.box else z for z in (rows.x, rows.y))
            scenes.append(
                Scene(_title(f"frame {frame:,}", rows.dimensions), x, y, rows.ux, rows.uy, rows.speed)
            )
    return Scenes(_view_of(scenes, info), scenes, info.files)


def _view_of(scenes: list[Scene], info: TrackInfo) -> View:
    """A view that holds all the scenes. Its top speed is a percentile, so that an outlier cannot set it."""
    x, y, speed = (np.concatenate([getattr(scene, name) for scene in scenes]) for name in ("x", "y", "speed"))
    margin = 0.04 * max(np.ptp(x), np.ptp(y)) or 1
    x_range, y_range = ((0, info.box) if info.box else (z.min() - margin, z.max() + margin) for z in (x, y))
    top_speed = float(np.percentile(speed[speed > 0], 98)) if np.any(speed > 0) else 1
    return View(x_range, y_range, top_speed, f" ({info.unit})", f" ({speed_unit(info)})")
