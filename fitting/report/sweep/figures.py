"""The figures of a sweep: curves, a phase diagram, and the details of one run."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitting.report.common.style import BLUE, GREY, INK, VERMILION
from model.sweeps.runs import Run
from model.theory.mean_field import mean_field_critical_noise

from . import panels
from .scenes import simulation_scene, simulation_view
from .snapshots import draw_scene

_AXES = ("eta", "rho_s", "gamma")
_OBSERVABLES = ("psi_mean", "speed_mean", "binder", "static_share")


def grid_figures(
    points: pd.DataFrame, transitions: pd.DataFrame
) -> Iterator[tuple[str, Figure, pd.DataFrame]]:
    """Each figure, with its name and the points in it.

    The parameter with the most values goes on the x axis. The next one sets the colors, and the last one gets
    a figure for each of its values.
    """
    x, color, last = sorted(_AXES, key=lambda name: -points[name].nunique())
    for value, part in points.groupby(last):
        yield (
            f"curves{_suffix(points, {last: value})}",
            _curves(part, x, color, panels.label_of(last, value)),
            part,
        )
    if min(points["eta"].nunique(), points["rho_s"].nunique()) > 1:
        for (gamma, start), part in points.groupby(["gamma", "start"]):
            located = transitions[(transitions["gamma"] == gamma) & (transitions["start"] == start)]
            figure = _phase_diagram(part, located, f"γ = {gamma:g}, {start} start")
            yield f"phase_diagram{_suffix(points, {'gamma': gamma, 'start': start})}", figure, part


def run_figure(run: Run) -> Figure:
    figure = Figure(figsize=(12, 7))
    axes = figure.subplot_mosaic(
        [["psi", "psi_histogram", "snapshot"], ["speed", "speed_histogram", "neighbors"]]
    )
    for name in ("psi", "speed"):
        panels.draw_trace(axes[name], run, name)
    panels.draw_histogram(axes["psi_histogram"], run, "psi", color=BLUE)
    panels.draw_histogram(axes["speed_histogram"], run, "mean_speed", color=BLUE, label="group mean")
    panels.draw_histogram(axes["speed_histogram"], run, "speed", color=VERMILION, label="individuals")
    axes["speed_histogram"].set_xlabel("speed")
    panels.use_log_scale(axes["speed_histogram"], "y")
    panels.draw_speed_by_neighbors(axes["neighbors"], run, label="simulation")
    panels.draw_speed_theory(axes["neighbors"], run, panels.well_sampled_speeds(run)["n_neighbors"].max())
    for name in ("speed_histogram", "neighbors"):
        axes[name].legend()
    simulation, system = run.simulation(), run.parameters
    draw_scene(axes["snapshot"], simulation_scene(simulation), simulation_view(simulation))
    labels = ", ".join(panels.label_of(name, getattr(system, name)) for name in _AXES)
    figure.suptitle(f"{labels}, N = {system.n}, {run.start} start, seed {run.seed}")
    return figure


def _curves(points: pd.DataFrame, x: str, by: str, title: str) -> Figure:
    figure = Figure(figsize=(9.5, 6.5))
    grid = figure.subplots(2, 2).ravel()
    groups = points.groupby(by)
    handles = []
    for color, (value, group) in zip(panels.colors_for(len(groups)), groups, strict=True):
        handles.append(Line2D([], [], color=color, label=panels.label_of(by, value)))
        for _, curve in group.groupby("start"):
            for axes, y in zip(grid, _OBSERVABLES, strict=True):
                panels.draw_curve(axes, curve, x, y, color=color)
    for start in points["start"].unique():
        style = panels.RANDOM_START if start == "random" else {}
        handles.append(Line2D([], [], color=GREY, marker="o", label=f"{start} start", **style))
    for axes in (grid[0], grid[3]):
        axes.set_ylim(-0.03, 1.03)
    figure.legend(handles=handles, loc="outside right center", ncols=1 + len(handles) // 25)
    space = " in a cube" if "dimensions" in points else ""
    figure.suptitle(f"{title}, N = {points['n'].iloc[0]}{space}; bars are standard errors")
    return figure


def _phase_diagram(points: pd.DataFrame, transitions: pd.DataFrame, title: str) -> Figure:
    figure = Figure(figsize=(6.5, 5))
    axes = figure.subplots()
    colors = ScalarMappable(Normalize(0, 1), "viridis")
    axes.scatter(points["rho_s"], points["eta"], 90, color=colors.to_rgba(points["psi_mean"]), marker="s")
    eta_c = transitions["eta_c"].to_numpy(float)
    bracket = np.abs(transitions[["eta_low", "eta_high"]].to_numpy(float).T - eta_c)
    axes.errorbar(
        transitions["rho_s"], eta_c, bracket, fmt="o-", color=VERMILION, label="transition, with its bracket"
    )
    axes.autoscale_view()
    if "dimensions" in points:
        title += "; a cube, for which the paper has no mean field"
    else:
        densities = np.geomspace(points["rho_s"].min(), points["rho_s"].max(), 200)
        theory = mean_field_critical_noise(densities)
        axes.plot(densities, theory, "--", color=INK, label="mean field", scaley=False)
    axes.set(xlabel=panels.LABELS["rho_s"], ylabel=panels.LABELS["eta"], title=title)
    panels.use_log_scale(axes, "x")
    figure.colorbar(colors, ax=axes, label=panels.LABELS["psi_mean"])
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _suffix(points: pd.DataFrame, values: dict[str, object]) -> str:
    """The end of a figure's file name. It names only the parameters that have several values in the sweep."""
    return "".join(
        f"_{name}={value}".removesuffix(".0") for name, value in values.items() if points[name].nunique() > 1
    )
