"""Snapshots and animations of a simulation or of any tracks."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any, Unpack

import matplotlib
import numpy as np
from matplotlib.animation import PillowWriter
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from fishdata.errors import InputError, require_whole
from fishdata.options.public import public
from fishdata.options.recording import ReadKeywords
from fishdata.storage.atomic import PathLike, atomic_file, require_replaceable
from fitting.report.common.fonts import add_fallback_fonts
from fitting.report.common.style import GREY, figure_style

from .scenes import Scene, Scenes, View, load_scenes

PICTURES = 100
_LONGEST_LINE = 0.035  # At top speed, a heading's line is this share of the view's width.
_MOST_PICTURES = 1000  # A GIF is built in memory.
_PICTURES_PER_SECOND = 20


class _Snapshot(Figure):
    """A figure that a notebook can show without pyplot, which would keep it open."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


@public
def plot_snapshot(source: Any, *, frame: int | None = None, **options: Unpack[ReadKeywords]) -> Figure:
    """Each individual as a dot with a line along its heading, whose length and color show its speed.

    Three dimensions are seen along z, and the title says so. The colors then still show the whole speed.

    Parameters
    ----------
    source
        A `model.Simulation` or `model.Run`, shown as it is now, or whatever `fishdata.read_tracks` takes.
    frame
        The frame of tracks to show; by default the first.
    **options
        How to read.

    Examples
    --------
    >>> import fitting
    >>> figure = fitting.plot_snapshot("sample_data/tracks.csv", frame=100)
    >>> figure.axes[0].get_title()
    'frame 100'
    """
    view, (scene,), _ = load_scenes(source, frame, **options)
    with figure_style():
        figure, axes = _make_axes(view)
        draw_scene(axes, scene, view)
    return figure


@public
def write_animation(
    source: Any,
    path: PathLike,
    *,
    frame: int | None = None,
    pictures: int = PICTURES,
    every: int | None = None,
    **options: Unpack[ReadKeywords],
) -> None:
    """Write a GIF of successive pictures like that of `plot_snapshot`.

    Parameters
    ----------
    source, frame
        What to show, and from which frame on; see `plot_snapshot`. A `model.Simulation` is advanced.
    path
        The GIF. A file there is replaced only if fit-gamma wrote it.
    pictures
        The most pictures, up to 1,000.
    every
        Frames or steps between pictures; by default 1 for tracks and 10 for a simulation.
    **options
        How to read.

    Examples
    --------
    >>> import tempfile, fitting
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fitting.write_animation("sample_data/tracks.csv", f"{folder}/school.gif", pictures=2)
    """
    require_whole("pictures", pictures, least=1)
    require_whole("every", every, least=1)
    if Path(path).suffix.lower() != ".gif":
        raise InputError(f"{path}: an animation is a GIF. End the name in .gif.")
    if pictures > _MOST_PICTURES:
        raise InputError(
            f"pictures must be at most {_MOST_PICTURES}; got {pictures}. Raise `every` to cover more time."
        )
    require_replaceable(path)
    scenes = load_scenes(source, frame, pictures, every, **options)
    with atomic_file(path, inputs=scenes.files) as scratch:
        save_gif(scenes, scratch)


def save_gif(scenes: Scenes, path: Path) -> None:
    writer = PillowWriter(fps=_PICTURES_PER_SECOND)
    with figure_style():
        figure, axes = _make_axes(scenes.view)
        writer.setup(figure, path, dpi=90)
        for scene in scenes.scenes:
            for drawn in list(axes.collections):
                drawn.remove()
            draw_scene(axes, scene, scenes.view)
            writer.grab_frame()
            figure.set_layout_engine("none")  # A new layout for each picture would make the GIF jitter.
        writer.finish()


def draw_scene(axes: Axes, scene: Scene, view: View) -> None:
    colors = speed_colors(view)
    known = ~np.isnan(scene.speed)
    size = np.clip(3000 / max(len(scene.x), 1), 1.5, 16)
    axes.scatter(scene.x[~known], scene.y[~known], size, color=GREY, linewidths=0)
    order = np.flatnonzero(known)[np.argsort(scene.speed[known])]  # The fast ones are drawn on top.
    x, y, speed = scene.x[order], scene.y[order], scene.speed[order]
    reach = _LONGEST_LINE * np.ptp(view.x_range) * np.minimum(speed / view.top_speed, 1)
    ends = np.column_stack([x + reach * scene.ux[order], y + reach * scene.uy[order]])
    lines = np.stack([np.column_stack([x, y]), ends], axis=1)
    axes.add_collection(LineCollection(list(lines), colors=colors.to_rgba(speed), linewidths=0.7))
    axes.scatter(x, y, size, color=colors.to_rgba(speed), linewidths=0)
    axes.set(xlim=view.x_range, ylim=view.y_range, aspect="equal", title=scene.title)
    axes.spines[:].set_visible(True)


def speed_colors(view: View) -> ScalarMappable:
    # This leaves out viridis's palest yellows, which vanish on white.
    shades = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.88, 32)))
    return ScalarMappable(Normalize(0, view.top_speed), shades)


def _make_axes(view: View) -> tuple[Figure, Axes]:
    figure = _Snapshot(figsize=(6, 5))
    axes = figure.subplots()
    axes.set(xlabel=f"x{view.length_unit}", ylabel=f"y{view.length_unit}")
    figure.colorbar(speed_colors(view), ax=axes, label=f"speed{view.speed_unit}", shrink=0.8)
    add_fallback_fonts(figure)
    return figure, axes
