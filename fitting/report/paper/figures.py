"""Figs. 2-9 of the paper. Each function returns the figure and the numbers behind it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fitting.report.common.style import GREY, INK, PALETTE
from fitting.report.sweep import panels
from fitting.report.sweep.scenes import simulation_scene, simulation_view
from fitting.report.sweep.snapshots import draw_scene, speed_colors
from fitting.report.sweep.write import stack_tables
from model.paper.claim import Sweeps, runs_at
from model.paper.planned_runs import GAMMA, SNAPSHOT_ETA
from model.paper.speed_claims import disordered_runs
from model.sweeps.runs import Run
from model.theory.mean_field import mean_field_order

Drawn = tuple[Figure, pd.DataFrame]

_MOST_NEIGHBORS = 15
_CONSTANT_SPEED: dict[str, Any] = {"color": INK, "marker": "x", "linestyle": ":", "markersize": 5}


def speed_against_neighbors(sweeps: Sweeps) -> Drawn:
    runs = sweeps["neighbors"].runs
    figure = Figure(figsize=(7.5, 4.6))
    axes = figure.subplots()
    for place, (run, color) in enumerate(zip(runs, PALETTE, strict=True)):
        shift = 1.008 ** (place - len(runs) // 2)  # A slight shift along x keeps the runs' bars apart.
        label = panels.label_of("eta", run.parameters.eta)
        panels.draw_speed_by_neighbors(axes, run, most=_MOST_NEIGHBORS, shift=shift, color=color, label=label)
    panels.draw_speed_theory(axes, runs[0], _MOST_NEIGHBORS)
    axes.set_ylim(1e-5, 0.15)
    figure.legend(loc="outside right center")
    return figure, stack_tables(runs, "speed_by_neighbors")


def order_against_noise(sweeps: Sweeps) -> Drawn:
    points, close, dense = (sweeps[name].points() for name in ("noise", "transition", "literal_box"))
    figure = Figure(figsize=(9.5, 7))
    (order, speed), (exponents, hysteresis) = figure.subplots(2, 2)
    _draw_order_and_speed(order, speed, points, x="eta", by="rho_s")
    noises = np.linspace(0, 0.7, 400)
    theory = mean_field_order(noises, neighbors=points["rho_s"].max())
    order.plot(noises, theory, "--", color=GREY, label="mean field in (a)")
    speed.legend(*order.get_legend_handles_labels(), loc="lower left", fontsize=8)
    for axes, table in ((exponents, close), (hysteresis, dense)):
        for color, (gamma, curves) in zip(PALETTE, reversed(list(table.groupby("gamma"))), strict=False):
            for start, curve in curves.groupby("start"):
                panels.draw_curve(
                    axes, curve, "eta", "psi_mean", color=color, label=f"γ = {gamma:g}, {start}"
                )
        axes.set_ylim(0, 1)
        axes.legend(loc="lower left", fontsize=8)
    _letter_panels(
        figure.axes, ["", "", *(panels.label_of("rho_s", table["rho_s"].iloc[0]) for table in (close, dense))]
    )
    return figure, pd.concat([points, close, dense]).drop_duplicates()


def order_against_density(sweeps: Sweeps) -> Drawn:
    points = sweeps["density"].points()
    figure = Figure(figsize=(9.5, 3.6))
    order, speed = figure.subplots(1, 2)
    _draw_order_and_speed(order, speed, points, x="rho_s", by="eta")
    figure.legend(loc="outside right center")
    _letter_panels([order, speed], ["", ""])
    return figure, points


def bistable_series(sweeps: Sweeps) -> Drawn:
    variable, constant = _bistable_runs(sweeps)
    figure = Figure(figsize=(10, 6))
    grid = figure.subplots(3, len(variable), sharex=True, sharey="row")
    for row, (runs, y) in zip(grid, [(variable, "psi"), (variable, "speed"), (constant, "psi")], strict=True):
        for axes, run, color in zip(row, runs, PALETTE, strict=False):
            panels.draw_trace(axes, run, y, color=color)
            axes.set_title(f"γ = {run.parameters.gamma:g}, η = {run.parameters.eta:g}")
            axes.label_outer()
    return figure, stack_tables(variable + constant, "trace")


def bistable_histograms(sweeps: Sweeps) -> Drawn:
    sides = _bistable_runs(sweeps)
    figure = Figure(figsize=(9.5, 3.4))
    for axes, runs in zip(figure.subplots(1, 2), sides, strict=True):
        _draw_histograms(axes, runs, "psi", by="eta")
        axes.margins(y=0.2)
    _letter_panels(figure.axes, [f"γ = {runs[0].parameters.gamma:g}" for runs in sides])
    return figure, stack_tables(sweeps["bistable"].runs, "histograms")


def snapshots(sweeps: Sweeps) -> Drawn:
    at_noise = {run.parameters.eta: run for run in sweeps["speeds"].runs}
    critical = [run for name in ("branches", "bistable") for run in runs_at(sweeps[name], eta=SNAPSHOT_ETA)]
    critical.sort(key=lambda run: run.trace()["psi"].iloc[-1])
    runs = [at_noise[0.1], at_noise[0.7], critical[-1], critical[0]]
    figure = Figure(figsize=(8.6, 8))
    grid, titles, tables = figure.subplots(2, 2).ravel(), [], []
    for axes, run in zip(grid, runs, strict=True):
        simulation = run.simulation()
        scene, view = simulation_scene(simulation), simulation_view(simulation)
        draw_scene(axes, scene, view)
        axes.set(xticks=[], yticks=[], title="")
        psi = np.hypot(scene.ux.mean(), scene.uy.mean())
        titles.append(f"η = {run.parameters.eta:g}, {scene.title}: ψ = {psi:.2f}")
        tables.append(pd.DataFrame(vars(simulation.state())))
    figure.colorbar(speed_colors(view), ax=grid, label="speed", shrink=0.5)
    _letter_panels(grid, titles)
    return figure, pd.concat(tables, keys=list("abcd"), names=["panel", "particle"]).reset_index()


def speeds_by_noise_and_density(sweeps: Sweeps) -> Drawn:
    noisy = disordered_runs(sweeps["noise"])
    return _speed_distributions([("ρₛ = 8.62", sweeps["speeds"].runs, "eta"), ("η = 0.7", noisy, "rho_s")])


def speeds_by_exponent(sweeps: Sweeps) -> Drawn:
    return _speed_distributions(
        [(f"η = {eta}", runs_at(sweeps["exponents"], eta=eta), "gamma") for eta in (0.6, 0.7)]
    )


# Each figure has a file name, a title, a caption and a function that draws it.
FIGURES: tuple[tuple[str, str, str, Callable[[Sweeps], Drawn]], ...] = (
    (
        "paper_fig2",
        "Fig. 2: speed against neighbor count",
        "γ = 6 and ρ_s = 2.5. Bars are the deviations of the speeds above and below the mean.",
        speed_against_neighbors,
    ),
    (
        "paper_fig3",
        "Fig. 3: order and speed against noise",
        "γ = 6 unless marked; bars are standard errors. Panels c and d are not in the paper.",
        order_against_noise,
    ),
    (
        "paper_fig4",
        "Fig. 4: order and speed against density",
        "γ = 6 unless marked; bars are standard errors.",
        order_against_density,
    ),
    ("paper_fig5", "Fig. 5: bistability", "ρ_s = 8.61, from an aligned start.", bistable_series),
    ("paper_fig6", "Fig. 6: distribution of ψ", "The runs of Fig. 5.", bistable_histograms),
    (
        "paper_fig7",
        "Fig. 7: snapshots",
        "γ = 6 and ρ_s = 8.61. Panels c and d are the most and least ordered final states at η = 0.6253.",
        snapshots,
    ),
    ("paper_fig8", "Fig. 8: speeds by noise and density", "γ = 6.", speeds_by_noise_and_density),
    ("paper_fig9", "Fig. 9: speeds by exponent", "ρ_s = 8.61.", speeds_by_exponent),
)


def _draw_order_and_speed(order: Axes, speed: Axes, points: pd.DataFrame, *, x: str, by: str) -> None:
    for color, (value, curve) in zip(PALETTE, points[points["gamma"] == GAMMA].groupby(by), strict=False):
        panels.draw_curve(order, curve, x, "psi_mean", color=color, label=panels.label_of(by, value))
        panels.draw_curve(speed, curve, x, "speed_mean", color=color)
    constant = points[points["gamma"] == 0]
    label = f"{panels.label_of(by, constant[by].iloc[0])}, γ = 0"
    panels.draw_curve(order, constant, x, "psi_mean", label=label, **_CONSTANT_SPEED)
    order.set_ylim(0, 1.2 if x == "eta" else 1.03)


def _bistable_runs(sweeps: Sweeps) -> list[list[Run]]:
    """The runs with variable speed, and those with constant speed."""
    return [runs_at(sweeps["bistable"], gamma=gamma) for gamma in (GAMMA, 0)]


def _speed_distributions(sides: Sequence[tuple[str, Sequence[Run], str]]) -> Drawn:
    """Two panels. Each is given as its title, its runs, and the parameter that tells those runs apart."""
    figure = Figure(figsize=(9.5, 3.9))
    for axes, (_, runs, by) in zip(figure.subplots(1, 2, sharey=True), sides, strict=True):
        _draw_histograms(axes, runs, "speed", by=by)
        axes.set_ylim(1e-5, 30)
        panels.use_log_scale(axes, "y")
        axes.set_yticks([1e-4, 1e-3, 1e-2, 0.1, 1])
        axes.label_outer()
    _letter_panels(figure.axes, [title for title, _, _ in sides])
    return figure, stack_tables(
        list(dict.fromkeys(run for _, runs, _ in sides for run in runs)), "histograms"
    )


def _draw_histograms(axes: Axes, runs: Sequence[Run], name: str, *, by: str) -> None:
    for run, color in zip(runs, PALETTE, strict=False):
        panels.draw_histogram(
            axes, run, name, color=color, label=panels.label_of(by, getattr(run.parameters, by))
        )
    axes.legend(loc="upper center", ncols=3, fontsize=8)


def _letter_panels(grid: Sequence[Axes], titles: Sequence[str]) -> None:
    for letter, axes, title in zip("abcd", grid, titles, strict=False):
        axes.set_title(f"({letter}) {title}", loc="left")
