"""The main figure, of speed v against local polarization χ, and the two figures that check its law.

The samples are sorted into bins of χ. A bin's mode is its most common speed, and the law v = v_M χ^γ is
fitted to the modes. Each ``plot_`` function is a drawer, as `fitting.report.common.panel` defines it.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.contour import ContourSet

from fishdata.array_types import Floats, Ints
from fishdata.statistics.quantiles import quantile_bin
from fishdata.tracks.units import speed_unit
from fitting.report.common.figure_files import Columns
from fitting.report.common.panel import CHI_LABEL, LIGHT, Drawer, Panel, Plot
from fitting.report.common.rounding import rounded
from fitting.report.common.style import GREY, INK, VERMILION
from fitting.results.result import Result

from .findings import is_doubted

# The shading has six steps, from a tenth of the density at a bin's peak up to the peak itself.
_SHADE_LEVELS = np.linspace(0.1, 1, 7)
_SHADES = ("#EDF4FA", "#B9D8EE", "#62A6D4")  # They are light enough for the modes to stand out.
# The speed axis ends between these multiples of the fastest mode. A long tail must not flatten the modes.
_LEAST_HEADROOM, _MOST_HEADROOM = 1.05, 1.6
_MARGIN = 1.08  # An axis reaches this far beyond what it must show.
_LEAST_KERNEL_WIDTH = 0.7  # In cells of the histogram. A narrower kernel would leave its steps visible.
# The residuals' axis spans at least this share of the fastest mode, so that a trivial misfit looks trivial.
_LEAST_RESIDUAL_SPAN = 0.02
_LAW_STYLES: dict[str, dict[str, Any]] = {
    "power": {"label": "power", "color": VERMILION},
    "floor": {"label": "with a floor", "color": INK, "linewidth": 1, "linestyle": "--"},
    "constant": {"label": "constant", "color": GREY, "linestyle": ":"},
}


def plot_speed_law(result: Result, ax: Axes | None = None) -> Plot:
    """Draw the distribution of speed at each χ as shading, its modes as dots, and the law as a line."""
    modes, curve = result.modes, result.curve
    panel = Panel(CHI_LABEL, f"speed v ({speed_unit(result.recording.info)})", size=(4.9, 3.9), ax=ax)
    axes = panel.axes

    chi, speed, density = _relative_density(result)
    shades = LinearSegmentedColormap.from_list("", _SHADES)
    shading = axes.contourf(chi, speed, density, _SHADE_LEVELS, cmap=shades, corner_mask=False)
    dots = panel.points(modes.chi, modes.speed, modes.low, modes.high, INK, "modes")

    gamma, _ = rounded(result.gamma, result.gamma_ci)
    label = "power law (unreliable)" if is_doubted(result) else f"power law, γ = {gamma}"
    band = axes.fill_between(
        curve.chi, curve.low, curve.high, color=VERMILION, alpha=0.2, linewidth=0, zorder=2
    )
    law = axes.plot(curve.chi, curve.speed, color=VERMILION, linewidth=1.8, label=label, zorder=3)
    rival = []
    if result.diagnostics.adequacy.best == "floor":
        rival = axes.plot(
            curve.chi, _law_speeds(result, "floor", curve.chi), zorder=3, **_LAW_STYLES["floor"]
        )

    is_shaded = (density >= _SHADE_LEVELS[0]).any(axis=1)
    top_of_shading = min(_MARGIN * speed[is_shaded].max(initial=0), speed[-1])
    fastest = np.nanmax(modes.speed)
    axes.set(
        xlim=(0, 1), ylim=(0, np.clip(top_of_shading, _LEAST_HEADROOM * fastest, _MOST_HEADROOM * fastest))
    )
    figure = panel.finish(top=0.8, right=0.74)  # These margins hold the sample counts and the color bar.

    color_bar = _add_color_bar(panel, shading, is_users_axes=ax is not None)
    if ax is None:
        _add_sample_counts(panel, result)
    else:
        # matplotlib's "best" place ignores the shading, so we pick the corner that the law leaves empty.
        axes.legend(loc="upper left" if result.gamma >= 0 else "upper right")
    tables = {"": asdict(modes), "curve": asdict(curve), "density": _density_table(result)}
    return Plot(
        figure,
        {key: _with_unit(result, columns) for key, columns in tables.items()},
        formats=("svg", "png", "pdf"),
        series=[*law, band, *dots],
        backdrop=[color_bar, shading, *rival],
    )


def plot_laws(result: Result, ax: Axes | None = None) -> Plot:
    """Draw the modes with the power law and its two rivals."""
    modes, chi = result.modes, result.curve.chi
    panel = Panel(CHI_LABEL, f"most common speed ({speed_unit(result.recording.info)})", ax=ax)
    panel.points(modes.chi, modes.speed, modes.low, modes.high, INK)
    for name, style in _LAW_STYLES.items():
        panel.axes.plot(chi, _law_speeds(result, name, chi), **style)
    panel.axes.set(xlim=(0, 1.02), ylim=(0, _MARGIN * np.nanmax(modes.high)))
    table = {"chi": modes.chi, "mode": modes.speed, "low": modes.low, "high": modes.high}
    table |= {name: _law_speeds(result, name, modes.chi) for name in result.diagnostics.adequacy.laws}
    return panel.to_plot(_with_unit(result, table))


def plot_residuals(result: Result, ax: Axes | None = None) -> Plot:
    """Draw how far each mode lies above or below the power law."""
    modes = result.modes
    law = modes.speed - modes.residual
    low, high = modes.low - law, modes.high - law
    panel = Panel(CHI_LABEL, f"mode − power law ({speed_unit(result.recording.info)})", ax=ax)
    panel.axes.axhline(0, color=VERMILION)
    panel.points(modes.chi, modes.residual, low, high, INK)
    limit = _MARGIN * max(np.nanmax(np.abs([low, high])), _LEAST_RESIDUAL_SPAN * np.nanmax(modes.speed))
    panel.axes.set(xlim=(0, 1.02), ylim=(-limit, limit))
    return panel.to_plot(
        _with_unit(result, {"chi": modes.chi, "residual": modes.residual, "low": low, "high": high})
    )


def _law_speeds(result: Result, name: str, chi: Floats) -> Floats:
    """Evaluate one of the three laws. All have the form v = v_0 + (v_M − v_0) χ^γ."""
    law = result.diagnostics.adequacy.laws[name]
    return law.v_floor + (law.v_max - law.v_floor) * chi**law.gamma


def _with_unit(result: Result, columns: dict[str, Floats]) -> Columns:
    """Add a column that names the unit of speed, so that the CSV file can be read by itself."""
    rows = len(next(iter(columns.values())))
    return {**columns, "speed_unit": [speed_unit(result.recording.info)] * rows}


def _relative_density(result: Result) -> tuple[Floats, Floats, Floats]:
    """Return a grid of χ and of speed, and on it the density of speed as a share of its peak at that χ.

    The grid has a column at the center of each bin of χ, and another at each edge. Without the latter,
    a bin between two empty ones would have no width, and would not be drawn.
    """
    counts, speed_edges = result.distribution.count, result.distribution.speed_edges
    at_centers = np.full(counts.shape, np.nan)
    for index in np.flatnonzero(result.modes.used & counts.any(axis=1)):
        at_centers[index] = _smoothed(counts[index])

    # An edge takes the mean of the bins on its two sides, or the only one that has data.
    padded = np.pad(at_centers, ((1, 1), (0, 0)), constant_values=np.nan)
    left, right = padded[:-1], padded[1:]
    at_edges = (np.fmin(left, right) + np.fmax(left, right)) / 2
    columns = np.insert(at_edges, np.arange(1, len(at_edges)), at_centers, axis=0)

    # The first and last cells of speed are repeated, so that the shading reaches the ends of their range.
    speeds = np.concatenate((speed_edges[:1], (speed_edges[:-1] + speed_edges[1:]) / 2, speed_edges[-1:]))
    return np.linspace(0, 1, len(columns)), speeds, np.pad(columns.T, ((1, 1), (0, 0)), "edge")


def _smoothed(histogram: Ints) -> Floats:
    """Smooth a histogram with a Gaussian kernel, and scale its peak to 1. The fit does not use this.

    The kernel's width is 0.8 IQR n^(−1/5), where IQR is the interquartile range and n the number of samples.
    This is a rule of thumb from Silverman (1986), "Density Estimation for Statistics and Data Analysis".
    """
    interquartile_range = np.ptp(quantile_bin(histogram, (0.25, 0.75)))
    width = max(0.8 * interquartile_range * histogram.sum() ** -0.2, _LEAST_KERNEL_WIDTH)
    cells = np.arange(len(histogram))
    kernel = np.exp(-0.5 * ((cells[:, None] - cells) / width) ** 2)
    density = kernel @ histogram / kernel.sum(axis=1)
    return density / density.max()


def _density_table(result: Result) -> dict[str, Any]:
    """Tabulate P(v | χ) without smoothing, with a row for each cell of χ and speed."""
    distribution = result.distribution
    chi_edges, speed_edges, counts = (
        distribution.chi_edges,
        distribution.speed_edges,
        distribution.count.ravel(),
    )
    chi_bin, speed_cell = np.indices(distribution.count.shape).reshape(2, -1)
    samples_in_bin = np.where(result.modes.count > 0, result.modes.count, np.nan)
    return {
        "chi_from": chi_edges[chi_bin],
        "chi_to": chi_edges[chi_bin + 1],
        "speed_from": speed_edges[speed_cell],
        "speed_to": speed_edges[speed_cell + 1],
        "count": counts,
        "density": counts / samples_in_bin[chi_bin] / np.diff(speed_edges)[speed_cell],
    }


def _add_color_bar(panel: Panel, shading: ContourSet, *, is_users_axes: bool) -> Colorbar:
    if is_users_axes:
        bar, font_size = panel.figure.colorbar(shading, ax=panel.axes), None
    else:
        box = panel.axes.get_position()
        beside = panel.figure.add_axes((box.x1 + 0.025, box.y0, 0.022, box.height))
        bar, font_size = panel.figure.colorbar(shading, beside), 9
    bar.set_ticks([0.1, 0.4, 0.7, 1], labels=["0.1", "0.4", "0.7", "1"], fontsize=font_size)
    bar.set_label("P(v | χ), relative to its peak", fontsize=font_size)
    bar.ax.tick_params(length=2)
    bar.ax.spines["outline"].set_visible(False)
    return bar


def _add_sample_counts(panel: Panel, result: Result) -> None:
    """Bins count equally in the fit, so bars above the panel show how unequally they are filled."""
    counts, box = result.modes.count, panel.axes.get_position()
    above: Axes = panel.figure.add_axes((box.x0, box.y1 + 0.015, box.width, 0.095))
    above.stairs(counts, result.distribution.chi_edges, fill=True, color=LIGHT)
    above.set(xlim=(0, 1), ylim=(0, counts.max()))
    above.set_axis_off()
    above.text(1.03, 0.5, "samples", transform=above.transAxes, fontsize=9, color=GREY, va="center")


FIGURES: dict[str, Drawer] = {
    "speed_law": plot_speed_law,
    "three_laws": plot_laws,
    "residuals": plot_residuals,
}
