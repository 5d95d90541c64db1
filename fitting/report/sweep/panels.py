"""The panels that the plots of a sweep and the paper's figures are made of."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator

from fitting.report.common.style import GREY, INK, PALETTE
from model.sweeps.observables import HISTOGRAM_BINS
from model.sweeps.runs import Run
from model.theory.mean_field import STEEPEST_GAMMA, independent_speed, scaling_speed

SYMBOLS = {"eta": "η", "rho_s": "ρₛ", "gamma": "γ"}
LABELS = {
    "eta": "noise η",
    "rho_s": "density ρₛ",
    "gamma": "exponent γ",
    "psi_mean": "polarization ⟨ψ⟩",
    "speed_mean": "mean speed ⟨v⟩",
    "binder": "Binder cumulant",
    "static_share": "share in static clusters",
    "psi": "polarization ψ",
    "speed": "mean speed v̄",
}
RANDOM_START: dict[str, Any] = {"linestyle": "--", "markerfacecolor": "white"}
_MARKERS: dict[str, Any] = {"marker": "o", "markersize": 3.5}
_FEWEST_SAMPLES = 200  # A neighbor count with fewer samples has too noisy a mean speed to be drawn.
_MOST_TRACE_POINTS = 4000
_WIDE_LOG_RANGE = 200  # An axis that spans a larger ratio gets ticks at powers of ten only.


def label_of(name: str, value: float) -> str:
    return f"{SYMBOLS[name]} = {value:.3g}" if name == "rho_s" else f"{SYMBOLS[name]} = {value:g}"


def colors_for(count: int) -> Sequence[Any]:
    return (
        PALETTE[:count]
        if count <= len(PALETTE)
        else list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count)))
    )


def draw_curve(axes: Axes, points: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """One column of `Sweep.points` against another, with its standard error if it has one."""
    points = points.sort_values(x)
    if (points["start"] == "random").all():
        style = RANDOM_START | style
    errors = points[y.replace("_mean", "_se")].fillna(0) if y.endswith("_mean") else None
    axes.errorbar(points[x], points[y], errors, linewidth=1.2, **_MARKERS | style)
    axes.set(xlabel=LABELS[x], ylabel=LABELS[y])
    if x == "rho_s":
        use_log_scale(axes, "x")


def draw_trace(axes: Axes, run: Run, y: str, **style: Any) -> None:
    trace = run.trace()
    trace = trace.iloc[:: math.ceil(len(trace) / _MOST_TRACE_POINTS)]
    axes.plot(trace["step"], trace[y], linewidth=0.6, **style)
    top = 1 if y == "psi" else run.parameters.v_max
    axes.set(xlabel="step", ylabel=LABELS[y], ylim=(0, 1.02 * top))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda step, _: f"{step:,.0f}"))
    axes.locator_params("x", nbins=4)


def draw_histogram(axes: Axes, run: Run, name: str, **style: Any) -> None:
    top = 1 if name == "psi" else run.parameters.v_max
    shares = run.histograms()[name]
    axes.stairs(shares, np.linspace(0, top, HISTOGRAM_BINS + 1), linewidth=1.2, **style)
    labels = {"psi": LABELS["psi"], "mean_speed": LABELS["speed"], "speed": "individual speed v"}
    axes.set(xlabel=labels[name], ylabel="share per bin")


def well_sampled_speeds(run: Run) -> pd.DataFrame:
    speeds = run.speed_by_neighbors()
    return speeds[speeds["samples"] >= min(_FEWEST_SAMPLES, speeds["samples"].max())]


def draw_speed_by_neighbors(
    axes: Axes, run: Run, *, most: int | None = None, shift: float = 1, **style: Any
) -> None:
    """Mean speed for up to ``most`` neighbors. ``shift`` multiplies the counts, to set runs apart."""
    speeds = well_sampled_speeds(run)
    if most is not None:
        speeds = speeds[speeds["n_neighbors"] <= most]
    deviations = speeds[["sd_below", "sd_above"]].to_numpy().T
    axes.errorbar(
        shift * speeds["n_neighbors"],
        speeds["speed"],
        deviations,
        fmt="o-",
        ms=3,
        lw=1.2,
        elinewidth=0.5,
        **style,
    )
    axes.set(xlabel="neighbors, the focal one included", ylabel="speed v")
    use_log_scale(axes, "y")
    use_log_scale(axes, "x")


def draw_speed_theory(axes: Axes, run: Run, most: int) -> None:
    counts = np.unique(np.geomspace(1, most, 30).round())
    law = {"gamma": run.parameters.gamma, "v_max": run.parameters.v_max}
    axes.plot(counts, scaling_speed(counts, **law), "--", color=INK, label="the paper's law", zorder=3)
    if law["gamma"] <= STEEPEST_GAMMA:
        exact = independent_speed(counts, **law, dimensions=run.parameters.dimensions)
        axes.plot(counts, exact, ":", color=GREY, label="independent headings", zorder=3)


def use_log_scale(axes: Axes, which: str) -> None:
    """Make an axis logarithmic. Its ticks are plain numbers, because our style turns off math text."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high > _WIDE_LOG_RANGE * low else (1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
