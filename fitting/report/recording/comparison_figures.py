"""Figures of the comparison: each statistic of the data beside the models, and the paper's phase diagram."""

from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fishdata.array_types import Floats
from fishdata.statistics.quantiles import histogram_quantile
from fitting.comparison.records import Statistic, StatisticValue
from fitting.comparison.statistics.catalog import DEFINITIONS
from fitting.report.common.figure_files import Columns
from fitting.report.common.panel import Drawer, Panel, Plot
from fitting.report.common.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from fitting.results.result import Result
from fitting.text import printable

# Each source has its own dashes as well, for a page that is printed in gray.
_STYLES = {
    "data": (INK, "-"),
    "model": (VERMILION, "-."),
    "control": (BLUE, ":"),
    "school": (GREEN, "-"),
    "asocial": (PURPLE, "--"),
}
_FURTHER_STYLES = ((ORANGE, "-"), (SKY, "-."))  # Any other models take these in turn.
_WITH_BANDS = 2  # Only the data and the first model get a band. More bands could not be told apart.
# An axis ends at this multiple of the data's peak, or the spike of a constant speed would flatten the rest.
_TALLEST = 2.5
_BULK = 0.95  # An axis ends at twice this quantile, or a thin tail of tracking errors would fill it.
_BAND_HEADROOM = 1.3  # A band is cut off at this multiple of the highest line.
_MAP_SIZE, _COLOR_BAR = (7.8, 1.8), 1.0  # in inches


def plot_statistic(name: str, result: Result, ax: Axes | None = None) -> Plot | None:
    statistics = result.comparison.statistics if result.comparison else []
    statistic = next((each for each in statistics if each.name == name), None)
    if statistic is None or not np.isfinite(statistic.data.values).any():
        return None
    sides = {
        source: side
        for source, side in statistic.sources.items()
        if source != "held_out" and np.isfinite(side.values).any()
    }
    if statistic.kind == "map":
        panel = Panel("", statistic.x_label, _MAP_SIZE, ax=ax)
        _draw_maps(panel, statistic, sides)
        return Plot(panel.finish(top=0.1, right=_COLOR_BAR), {"": _table(statistic)})
    panel = Panel(statistic.x_label, _y_label(statistic), ax=ax)
    (_draw_bars if statistic.categories else _draw_lines)(panel.axes, statistic, sides)
    return Plot(panel.finish(), {"": _table(statistic)})


def _styles(sides: dict[str, StatisticValue]) -> list[tuple[str, str]]:
    """The color and the dashes of each source."""
    further = cycle(_FURTHER_STYLES)
    return [_STYLES.get(name) or next(further) for name in sides]


def _draw_lines(axes: Axes, statistic: Statistic, sides: dict[str, StatisticValue]) -> None:
    is_curve = statistic.kind == "curve"
    # A distribution is drawn as steps, with two points for each bin.
    x = statistic.x if is_curve else np.repeat(statistic.edges, 2)[1:-1]
    bottom, top = _y_limits(statistic, list(sides.values()))
    for rank, (name, side) in enumerate(sides.items()):
        color, line = _styles(sides)[rank]
        values, low, high = (
            np.repeat(part, 1 if is_curve else 2) for part in (side.values, side.low, side.high)
        )
        if rank < _WITH_BANDS:
            axes.fill_between(x, low, high, color=color, alpha=0.13, linewidth=0)
        marker = "o" if is_curve and name == "data" else ""
        width = 1.5 if rank < _WITH_BANDS else 1.1
        axes.plot(x, values, line, color=color, lw=width, marker=marker, ms=2.8, label=name, zorder=6 - rank)
        if len(cut := statistic.x[side.values > top]):
            axes.plot(cut, np.full(len(cut), top), "^", color=color, ms=5, clip_on=False)
    if statistic.name.endswith("neighbors"):
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if not is_curve and statistic.unit:
        masses = np.array([side.values * np.diff(statistic.edges) for side in sides.values()])
        bulk = float(np.nanmax(histogram_quantile(masses, statistic.edges, _BULK)))
        axes.set_xlim(0, min(2 * bulk, statistic.edges[-1]))
    axes.set_ylim(bottom, top)


def _draw_bars(axes: Axes, statistic: Statistic, sides: dict[str, StatisticValue]) -> None:
    width = 0.8 / len(sides)
    for rank, (name, side) in enumerate(sides.items()):
        x = statistic.x + width * (rank - (len(sides) - 1) / 2)
        axes.bar(x, side.values, 0.9 * width, color=_styles(sides)[rank][0], label=name)
        axes.vlines(x, side.low, side.high, color=GREY, linewidth=0.9)
    axes.set_xticks(statistic.x, statistic.categories)
    axes.set_ylim(0, 1.03)


def _draw_maps(panel: Panel, statistic: Statistic, sides: dict[str, StatisticValue]) -> None:
    """The maps stand side by side on one pair of axes, and share the color scale of the data's."""
    axes, cells, reach = panel.axes, len(statistic.edges) - 1, statistic.edges[-1]
    top = float(np.nanmax(np.abs(statistic.data.values))) or 1.0
    is_signed = bool(statistic.unit)  # A response has a unit and a sign, and a share has neither.
    colors: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -top} if is_signed else {"cmap": "viridis", "vmin": 0}
    centers = 2.15 * reach * np.arange(len(sides))
    for center, side in zip(centers, sides.values(), strict=True):
        extent = (center - reach, center + reach, -reach, reach)
        grid = side.values.reshape(cells, cells)
        image = axes.imshow(grid, origin="lower", extent=extent, interpolation="none", vmax=top, **colors)
    axes.plot(centers, np.zeros(len(sides)), "^", color="black", markeredgecolor="white", markersize=6)
    axes.set_xticks(centers, list(sides))
    axes.set_xlim(-reach, centers[-1] + reach)
    axes.spines["bottom"].set_visible(False)
    bar = panel.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.02, 1)))
    bar.set_label(printable(statistic.y_label), fontsize=8)
    bar.ax.tick_params(labelsize=8)


def _peak(*columns: Floats) -> float:
    """The largest value that is not NaN, and at least 0."""
    return float(np.fmax.reduce(np.concatenate(columns), initial=0))


def _y_label(statistic: Statistic) -> str:
    per_unit = statistic.kind == "distribution" and statistic.unit
    return f"{statistic.y_label} (per {statistic.unit})" if per_unit else statistic.y_label


def _y_limits(statistic: Statistic, sides: list[StatisticValue]) -> tuple[float, float]:
    lines = [side.values for side in sides]
    top = min(_peak(*lines, *(side.high for side in sides[:_WITH_BANDS])), _BAND_HEADROOM * _peak(*lines))
    if statistic.kind == "distribution":
        top = min(top, _TALLEST * _peak(statistic.data.values))
    bottom = -_peak(*(-line for line in lines))
    margin = 0.05 * (top - bottom) or 1.0
    return (bottom - margin if bottom else 0.0), top + margin


def _table(statistic: Statistic) -> Columns:
    """The numbers behind a figure, for its CSV file."""
    table: dict[str, Any] = {"x": list(statistic.categories) or statistic.x}
    if statistic.kind == "map":
        centers = (statistic.edges[:-1] + statistic.edges[1:]) / 2
        table = {"right": np.tile(centers, len(centers)), "ahead": np.repeat(centers, len(centers))}
    elif len(statistic.edges):
        table |= {"x_from": statistic.edges[:-1], "x_to": statistic.edges[1:]}
    for name, side in statistic.sources.items():
        table |= {name: side.values, f"{name}_low": side.low, f"{name}_high": side.high}
    rows = len(statistic.x)
    return {**table, "x_label": [statistic.x_label] * rows, "y_label": [_y_label(statistic)] * rows}


def plot_transition(result: Result, ax: Axes | None = None) -> Plot | None:
    """The polarization of the paper's model against its noise."""
    phases, simulation = result.comparison and result.comparison.phase_diagram, result.simulation
    if not (phases and simulation):
        return None
    panel = Panel("noise η", "polarization ψ", ax=ax)
    axes = panel.axes
    axes.plot(phases.etas, phases.psi_aligned, "o-", color=BLUE, ms=3, linewidth=1.2, label="aligned")
    axes.plot(phases.etas, phases.psi_random, "s--", color=GREY, ms=3, linewidth=1.2, label="random")
    axes.axvline(simulation.eta, color=VERMILION, label="this model")
    axes.set(xlim=(0, None), ylim=(0, 1.03))
    table = {"eta": phases.etas, "psi_aligned": phases.psi_aligned, "psi_random": phases.psi_random}
    return Plot(panel.finish(), {"": table})


def plot_phases(result: Result, ax: Axes | None = None) -> Plot | None:
    """The boundary between the ordered and the disordered phase of the paper's model."""
    phases, simulation = result.comparison and result.comparison.phase_diagram, result.simulation
    if not (phases and simulation and np.isfinite(phases.boundary).any()):
        return None
    panel = Panel("density (individuals per neighborhood)", "noise η", ax=ax)
    axes = panel.axes
    axes.fill_between(phases.densities, 0, phases.boundary, color=BLUE, alpha=0.14, lw=0, label="ordered")
    axes.plot(phases.densities, phases.boundary, "o-", color=BLUE, ms=3, linewidth=1.2, label="transition")
    axes.plot(simulation.density, simulation.eta, "D", color=VERMILION, label="this model")
    panel.log_axis("x", phases.densities)
    axes.set_ylim(0, max(1.0, 1.1 * simulation.eta))
    return Plot(panel.finish(), {"": {"density": phases.densities, "eta_c": phases.boundary}})


FIGURES: dict[str, Drawer] = {
    **{f"compare_{name}": partial(plot_statistic, name) for name in DEFINITIONS},
    "model_transition": plot_transition,
    "model_phases": plot_phases,
}
