"""Show a description: its figures, and its tables.

`FIGURES` has a `Chart` for each figure. A chart draws on any axes, so the report and `Description.plot` share
them. It also gives the numbers behind its figure, which makes each figure a table too.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, is_color_like
from matplotlib.ticker import MaxNLocator

from fishdata.array_types import Bools, Floats
from fishdata.errors import InputError
from fishdata.options.declaration import choose

from .measures import ACCELERATION, ANGULAR_SPEED, LENGTH, REPORTED, TIME, Dimension, Measure
from .records import Description, Estimate

if TYPE_CHECKING:
    import pandas as pd

MOST_IN_MATRIX = 40  # With more animals, the cells of the matrix of delays are too small to read.
_MOST_WITH_NUMBERS = 10  # With more animals, a cell has no room for its number.
_LONGEST_ID = 10  # A tick label shows only this many of the last characters of an id.
# A map's colors span this share of its values, so that a few extreme cells do not fade the rest.
_COLOR_QUANTILE = 0.98
_GAP_IN_STEPS = 3  # A pause of more than this many usual steps breaks the line of a series.
_GRAY, _UNKNOWN = "#777777", "#E4E4E4"


@dataclass(frozen=True)
class Chart:
    """One kind of figure, as functions of a description."""

    exists: Callable[[Description], bool]  # It says whether the description has anything to show.
    columns: Callable[[Description], Mapping[str, Any]]  # It gives the numbers behind the figure.
    labels: Callable[[Description], tuple[str, str]]  # It gives the labels of the x and y axes.
    draw: Callable[..., None]  # It takes a description, axes, and a curve's label and color as keywords.
    has_color_bar: bool = False


def table(description: Description, name: str) -> pd.DataFrame:
    """One of the `TABLES`, or the numbers behind one of the `FIGURES`."""
    import pandas as pd

    choose("table", name, list({**TABLES, **FIGURES}))
    columns = TABLES[name] if name in TABLES else require_figure(description, name).columns
    return pd.DataFrame(columns(description))


def figure_names(description: Description) -> list[str]:
    """The figures that have something to show."""
    return [name for name, chart in FIGURES.items() if chart.exists(description)]


def require_figure(description: Description, name: str) -> Chart:
    """The chart with this name. It is an error if there is none, or if it has nothing to show."""
    chart = FIGURES[choose("figure", name, list(FIGURES))]
    if not chart.exists(description):
        others = ", ".join(figure_names(description)) or "none"
        raise InputError(f"This recording has nothing to show for {name!r}. Its figures are: {others}.")
    return chart


def check_plot_arguments(ax: Any, color: Any, **limits: Any) -> None:
    """Refuse arguments of a ``plot`` method that matplotlib would answer with an obscure error."""
    if ax is not None and not isinstance(ax, Axes):
        hint = f" Name a figure with figure={ax!r}." if isinstance(ax, str) else ""
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}.{hint}")
    if color is not None and not is_color_like(color):
        raise InputError(f"color={color!r} is not a matplotlib color. Give one such as 'black' or '#0072B2'.")
    for keyword, pair in limits.items():
        if pair is not None and np.shape(pair) != (2,):
            raise InputError(f"{keyword}={pair!r} is not a pair of limits. Give one such as (0, 300).")


def new_axes(size: Any) -> Axes:
    """The axes of a new pyplot figure, whose ``size`` is in inches."""
    import matplotlib.pyplot as plt

    ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_named(
    description: Description, ax: Axes | None, name: str, *, label: str | None, color: Any, **limits: Any
) -> Axes:
    """Do the work of `Description.plot`. ``limits`` are its ``xlim`` and ``ylim``."""
    check_plot_arguments(ax, color, **limits)
    chart = require_figure(description, name)
    if ax is None:
        ax = new_axes((5.4, 4))
    x_label, y_label = chart.labels(description)
    ax.set_xlabel(x_label, parse_math=False)
    ax.set_ylabel(y_label, parse_math=False)
    chart.draw(description, ax, label=label, color=color)
    ax.set(**{axis: pair for axis, pair in limits.items() if pair is not None})
    if ax.get_legend_handles_labels()[0]:
        ax.legend()
    return ax


def _measure_columns(description: Description) -> Mapping[str, Any]:
    """A row per measure. A description that an earlier release stored may lack some of them."""
    estimates = {name: description.measures[name] for name in REPORTED if name in description.measures}
    low, high = np.array([each.ci or (None, None) for each in estimates.values()], float).T
    return {
        "measure": list(estimates),
        "mean": np.array([each.mean for each in estimates.values()], float),
        "ci_low": low,
        "ci_high": high,
        "unit": [REPORTED[name].unit(description.unit, description.time_unit) for name in estimates],
        "short": [each.short for each in estimates.values()],
        "reason": [each.reason for each in estimates.values()],
    }


def _label(description: Description, words: str, dimension: Dimension) -> str:
    """The label of an axis, with its unit."""
    unit = dimension.unit(description.unit, description.time_unit)
    return _drawable(f"{words} ({unit})" if unit else words)


def _drawable(text: str) -> str:
    """Replace control characters, which a user's unit or id may hold, but an SVG file cannot."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _over_time(measure: Measure) -> Chart:
    """The chart of one measure against time."""
    name = measure.name

    def exists(found: Description) -> bool:
        """A measure that is undefined for the whole recording has only chance values in its parts."""
        is_defined = name in found.measures and found.measures[name].mean is not None
        return is_defined and bool(np.count_nonzero(np.isfinite(found.series.get(name, []))) >= 2)

    return Chart(
        exists=exists,
        columns=lambda found: {"time": found.series["time"], name: found.series[name]},
        labels=lambda found: (_label(found, "time", TIME), _label(found, measure.label, measure.dimension)),
        draw=partial(_draw_series, measure),
    )


def _draw_series(measure: Measure, description: Description, ax: Axes, **style: Any) -> None:
    values = description.series[measure.name]
    time, values = description.series["time"][np.isfinite(values)], values[np.isfinite(values)]
    breaks = np.flatnonzero(np.diff(time) > _GAP_IN_STEPS * np.median(np.diff(time))) + 1
    points = (np.insert(column, breaks, np.nan) for column in (time, values))
    # A point between two breaks has no line, and would be invisible without a marker.
    (line,) = ax.plot(*points, linewidth=0.9, marker="." if len(breaks) else "", markersize=1.5, **style)
    _mark_estimate(description.measures[measure.name], ax.axhline, ax.axhspan, line.get_color())
    # The y axis includes 0, and also 1 for a measure that lies between the two.
    ax.update_datalim([(time[0], 0), (time[0], 1 if measure.dimension.bounded else 0)])
    ax.autoscale_view()
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _draw_correlation(description: Description, ax: Axes, **style: Any) -> None:
    curve = description.velocity_correlation
    ax.axhline(0, color=_GRAY, linewidth=0.7)
    (line,) = ax.plot(curve["distance"], curve["correlation"], ".-", linewidth=1, markersize=3, **style)
    _mark_estimate(description.measures["correlation_length"], ax.axvline, ax.axvspan, line.get_color())
    ax.set_xlim(left=0)


def _mark_estimate(
    estimate: Estimate, draw_line: Callable[..., Any], draw_band: Callable[..., Any], color: Any
) -> None:
    """Mark the mean with a dashed line, and its interval with a band."""
    if estimate.mean is not None:
        draw_line(estimate.mean, color=color, linewidth=0.8, linestyle="--")
    if estimate.ci:
        draw_band(*estimate.ci, color=color, alpha=0.18, linewidth=0)


def _map(
    name: str, words: Callable[[Description], str], *, signed: bool = False, focal: bool = True
) -> Chart:
    """The chart of one map. ``words`` labels its color bar, and a ``signed`` map is centered on 0."""
    x, y = ("to the right", "ahead") if focal else ("x", "y")

    def draw(description: Description, ax: Axes, **_: Any) -> None:
        grid = description.maps[name]
        quantile = 1 if name == "neighbor_map" else _COLOR_QUANTILE  # Its peak is what that map is to show.
        colors = _color_scale(grid.values, signed=signed, quantile=quantile)
        extent = (*grid.x_range, *grid.y_range)
        ax.imshow(colors.to_rgba(grid.values), origin="lower", extent=extent, interpolation="none")
        _add_color_bar(ax, colors, words(description))
        if focal:
            ax.plot(0, 0, "^", color="black", markeredgecolor="white", markersize=7)

    return Chart(
        exists=lambda found: name in found.maps,
        columns=lambda found: found.maps[name].columns(),
        labels=lambda found: (_label(found, x, LENGTH), _label(found, y, LENGTH)),
        draw=draw,
        has_color_bar=True,
    )


def _color_scale(values: Floats, *, signed: bool, quantile: float) -> ScalarMappable:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    top = float(np.quantile(sizes, quantile)) if len(sizes) else 1.0
    colors = colormaps["RdBu_r" if signed else "viridis"].with_extremes(bad=_UNKNOWN)
    return ScalarMappable(Normalize(-top if signed else 0, top), colors)


def _add_color_bar(ax: Axes, colors: ScalarMappable, label: str) -> None:
    """Add the bar as an inset, so that it leaves the layout of the user's figure alone."""
    bar = ax.figure.colorbar(colors, cax=ax.inset_axes((1.04, 0, 0.05, 1)))
    bar.set_label(label, parse_math=False)
    bar.ax.tick_params(labelsize="small")
    bar.formatter.set_powerlimits((-2, 4))  # type: ignore[attr-defined]
    bar.ax.yaxis.get_offset_text().set(fontsize="small", horizontalalignment="left")


def _delay_matrix(description: Description) -> tuple[list[str], Floats, Bools]:
    """The names of the animals to show, leaders first, their delays, and which delays are significant."""
    following, animals = description.following, description.individuals
    size, pairs = len(following.particle), (following.first, following.second)
    delay, is_significant = np.full((size, size), np.nan), np.zeros((size, size), np.bool_)
    delay[pairs], delay.T[pairs] = following.delay, -following.delay
    is_significant[pairs] = is_significant.T[pairs] = following.significant

    most_related = np.argsort(-np.isfinite(delay).sum(axis=1), kind="stable")[:MOST_IN_MATRIX]
    leadership_by_id = dict(zip(animals.particle, animals.means["leadership"], strict=True))
    leadership = np.array([leadership_by_id.get(particle, np.nan) for particle in following.particle])
    shown = most_related[np.argsort(-leadership[most_related], kind="stable")]
    names = [_drawable(str(following.particle[index]))[-_LONGEST_ID:] for index in shown]
    return names, delay[np.ix_(shown, shown)], is_significant[np.ix_(shown, shown)]


def _draw_following(description: Description, ax: Axes, **_: Any) -> None:
    """Draw the matrix of delays. A delay that may be chance is pale, and an unrelated pair is gray."""
    names, delay, is_significant = _delay_matrix(description)
    count = len(names)
    # The scale is a little too wide, since its darkest shades would hide the numbers.
    colors = _color_scale(1.3 * delay, signed=True, quantile=1)
    picture = colors.to_rgba(delay)
    picture[np.isfinite(delay) & ~is_significant, 3] = 0.3  # The fourth channel is the opacity.
    picture[np.diag_indices(count)] = 1
    ax.imshow(picture, interpolation="none")
    _add_color_bar(ax, colors, _label(description, "row leads column by", TIME))
    if count <= _MOST_WITH_NUMBERS:
        largest = np.abs(np.nan_to_num(delay)).max()
        decimals = 0 if largest >= 10 or not description.fps else 1 if largest >= 1 else 2
        for row, column in np.argwhere(np.isfinite(delay)):
            text = f"{delay[row, column]:z.{decimals}f}".replace("-", "−")
            text = text if is_significant[row, column] else f"({text})"
            ax.text(column, row, text, ha="center", va="center", fontsize=min(9, 44 / count))
    else:
        rows, columns = np.nonzero(is_significant)
        ax.plot(columns, rows, ".", color="black", markersize=1.5)
    text_style: dict[str, Any] = {"fontsize": min(9, 190 / count), "parse_math": False}
    is_crowded = count * max(map(len, names)) > 24
    ax.set_xticks(range(count), names, rotation=90 if is_crowded else 0, **text_style)
    ax.set_yticks(range(count), names, **text_style)


TABLES: dict[str, Callable[[Description], Mapping[str, Any]]] = {
    "measures": _measure_columns,
    "individuals": lambda found: found.individuals.columns(),
    "following": lambda found: found.following.columns(),
    "series": lambda found: found.series,
}

FIGURES: dict[str, Chart] = {
    **{f"{name}_over_time": _over_time(measure) for name, measure in REPORTED.items()},
    "velocity_correlation": Chart(
        exists=lambda found: bool(np.isfinite(found.velocity_correlation["correlation"]).any()),
        columns=lambda found: found.velocity_correlation,
        labels=lambda found: (_label(found, "distance", LENGTH), "correlation of fluctuations"),
        draw=_draw_correlation,
    ),
    "following": Chart(
        exists=lambda found: len(found.following.first) > 0,
        columns=lambda found: found.following.columns(),
        labels=lambda _: ("other animal", "animal"),
        draw=_draw_following,
        has_color_bar=True,
    ),
    "neighbor_map": _map("neighbor_map", lambda found: _drawable(f"neighbors per {found.unit}²")),
    "turning_map": _map(
        "turning_map", lambda found: _label(found, "turn to the right", ANGULAR_SPEED), signed=True
    ),
    "speeding_map": _map(
        "speeding_map", lambda found: _label(found, "speeding up", ACCELERATION), signed=True
    ),
    "occupancy": _map("occupancy", lambda _: "share of positions", focal=False),
}
