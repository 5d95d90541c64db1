"""The figures of the checks on a fit, and of the direction of the link between speed and order.

Each function is a drawer, as `fitting.report.common.panel` defines it: it draws on ``ax`` or in a new figure,
and returns None if the result has nothing to show. The captions are in the templates ``checks.html`` and
``direction.html``.
"""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

from fishdata.array_types import Floats
from fishdata.statistics.intervals import student
from fishdata.tracks.units import speed_unit, time_unit
from fitting.diagnostics.direction.regression import BLOCKS
from fitting.estimation.high_order import LAST_BIN
from fitting.report.common.panel import LIGHT, Drawer, Panel, Plot, RoundTicks
from fitting.report.common.style import BLUE, GREY, INK, ORANGE, VERMILION
from fitting.results.result import Result

from .facts import has_tracker_velocities

_GAMMA_LABEL = "exponent γ"
_LEAST_GAMMA_SPAN = 0.2  # A closer view would make a trivial change of γ look large.
# A series is broken where it pauses for this many of its usual steps, as between the windows that are sampled
# from a large recording.
_GAP_IN_STEPS = 5
# A series whose steps vary by this share of its own spread is drawn as dots. A line would fill the panel.
_RAGGED = 0.8
_MOST_LARGE_DOTS, _MOST_LABELED_COUNTS = 40, 7  # More of either would overlap.
_FEWEST_POINTS = 3  # Fewer points show no trend.
_VARIANT_COLUMNS = ("gamma", "gamma_low", "gamma_high", "v_max", "v_max_low", "v_max_high")


def plot_events(kind: str, event: str, result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw speed and χ averaged around sudden falls. ``kind`` is "order_losses" or "slowdowns"."""
    average, info = getattr(result.diagnostics.direction, kind, None), result.recording.info
    if average is None:
        return None
    panel = Panel(
        f"time since the {event} ({time_unit(info)})", "change from the mean (%)", (3.9, 2.5), ax=ax
    )
    axes, time = panel.axes, average.lag / (info.fps or 1)
    for draw_line in (axes.axhline, axes.axvline):
        draw_line(0, color=LIGHT, linewidth=0.8, zorder=0)
    table = {"time": time}
    for name, label, color in (("speed", "speed", VERMILION), ("chi", "order χ", BLUE)):
        percent, error = 100 * (getattr(average, name) - 1), 100 * getattr(average, f"{name}_se")
        half_width = student(BLOCKS) * error
        axes.fill_between(
            time, percent - half_width, percent + half_width, color=color, alpha=0.2, linewidth=0
        )
        axes.plot(time, percent, color=color, label=label)
        table |= {f"{name}_percent": percent, f"{name}_percent_se": error}
        if (backward := getattr(average, f"reversed_{name}")) is not None:
            table[f"{name}_percent_reversed"] = backward_percent = 100 * (backward - 1)
            axes.plot(time, backward_percent, "--", color=color, linewidth=0.9)
    if average.reversed_speed is not None:  # One entry in the legend explains both dashed lines.
        axes.plot([], [], "--", color=INK, linewidth=0.9, label="time reversed")
    return panel.to_plot(table)


def plot_high_order(result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw speed against 1 − χ on a logarithmic axis, which spreads out the highest bin of χ."""
    bands = result.diagnostics.high_order
    if bands is None or len(bands.disorder) < _FEWEST_POINTS:
        return None
    panel = Panel("1 − χ (order rises to the right)", f"speed ({speed_unit(result.recording.info)})", ax=ax)
    axes = panel.axes
    panel.log_axis("x", np.append(bands.disorder, [1, LAST_BIN]))
    axes.axvspan(axes.get_xlim()[0], LAST_BIN, color=LIGHT, alpha=0.45, linewidth=0, label="highest bin")
    panel.points(
        bands.disorder, bands.speed, bands.lower_quartile, bands.upper_quartile, INK, "median, quartiles"
    )
    axes.invert_xaxis()
    axes.set_ylim(bottom=0)
    columns = _fields(bands, "speed", "lower_quartile", "upper_quartile", "count")
    return panel.to_plot({"one_minus_chi": bands.disorder} | columns)


def plot_noise(result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw γ as more noise is added to the tracks, and its extrapolation back to no noise."""
    noise = result.diagnostics.noise
    if not np.isfinite(noise.gamma_with_added).any():
        return None
    # The first point is the extrapolated one, and the second is the recording as it is.
    variance = np.append(0, 1 + noise.added_variance)
    gamma = np.append(noise.gamma_corrected, noise.gamma_with_added)
    panel = Panel("noise variance (1 = as recorded)", f"γ from {noise.corrected_from}", ax=ax)
    axes = panel.axes
    axes.plot(variance[1:], gamma[1:], "o-", color=INK, markersize=4, linewidth=1, label="measured")
    if np.isfinite(gamma[0]):
        axes.plot(variance[:2], gamma[:2], ":", color=VERMILION)
        axes.plot(0, gamma[0], "D", color=VERMILION, markersize=5, label="extrapolated")
    axes.set(xticks=variance, xlim=(-0.2, variance[-1] + 0.2))
    _set_gamma_limits(axes, gamma)
    return panel.to_plot({"noise_variance": variance, "gamma": gamma})


def plot_group(result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw the polarization and the milling of the whole group over time."""
    group, info = result.recording.group, result.recording.info
    known = group.polarization[np.isfinite(group.polarization)]
    if len(known) < 2:
        return None
    time = group.frame / (info.fps or 1)
    breaks = np.flatnonzero(np.diff(time) > _GAP_IN_STEPS * np.median(np.diff(time))) + 1
    style = "." if np.diff(known).std() > _RAGGED * known.std() else "-"
    panel = Panel(f"time ({time_unit(info)})", "order of the whole group", ax=ax)
    for values, color, label in (
        (group.milling, ORANGE, "milling"),
        (group.polarization, BLUE, "polarization ψ"),
    ):
        x, y = (np.insert(column, breaks, np.nan) for column in (time, values))  # A NaN breaks the line.
        panel.axes.plot(x, y, style, color=color, linewidth=0.9, markersize=2.5, label=label)
    panel.axes.set_ylim(0, 1.02)
    panel.axes.xaxis.set_major_locator(RoundTicks(5))
    return panel.to_plot(_fields(group, "frame", "polarization", "milling"))


def plot_sensitivity(choice: str, result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw γ against a choice, which is "radius", "neighbors" or "step", and ring the value that was used."""
    variants = getattr(result.diagnostics.sensitivity, f"by_{choice}")
    is_irrelevant = choice == "step" and has_tracker_velocities(result)
    if is_irrelevant or not any(np.isfinite(fit.gamma) for fit in variants):
        return None
    x = np.array([getattr(fit, choice) for fit in variants], float)
    columns = np.array([(fit.gamma, *fit.gamma_ci, fit.v_max, *fit.v_max_ci) for fit in variants]).T
    gamma, low, high = columns[:3]
    labels = {
        "radius": f"radius ({result.unit})",
        "neighbors": "nearest neighbors K",
        "step": "step (frames)",
    }
    panel = Panel(labels[choice], _GAMMA_LABEL, ax=ax)
    panel.axes.plot(x, gamma, color=GREY, linewidth=0.8)
    panel.points(x, gamma, low, high, INK)
    is_used = x == getattr(result.settings, choice)
    panel.axes.plot(
        x[is_used],
        gamma[is_used],
        "o",
        color=VERMILION,
        markersize=9,
        markerfacecolor="none",
        markeredgewidth=1.4,
        label="as in the fit",
    )
    panel.log_axis("x", x, label_all=True)
    # One very wide interval must not flatten the rest, so intervals may run off the panel.
    largest = max(np.nanmax(np.abs(gamma)), _LEAST_GAMMA_SPAN)
    _set_gamma_limits(panel.axes, columns[:3].clip(-largest, 2.5 * largest))
    return panel.to_plot({choice: x} | dict(zip(_VARIANT_COLUMNS, columns, strict=True)))


def plot_individuals(result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw the γ of each track, from the lowest to the highest, beside the γ of its two halves."""
    tracks = result.diagnostics.individuals
    count = len(tracks.ids)
    if not count:
        return None
    order, rank = np.argsort(tracks.gamma, kind="stable"), np.arange(1, count + 1)
    halves = np.concatenate((tracks.gamma_first_half[order], tracks.gamma_second_half[order]))
    panel = Panel("individuals, in order of γ", _GAMMA_LABEL, ax=ax)
    axes, size = panel.axes, 4.5 if count < _MOST_LARGE_DOTS else 2.5
    axes.plot(rank, tracks.gamma[order], "o", color=INK, markersize=size, label="track", zorder=3)
    axes.plot(np.tile(rank, 2), halves, "_", color=BLUE, markersize=1.8 * size, label="its halves")
    axes.axhline(result.gamma, color=VERMILION, linewidth=1.2, label="group")
    axes.xaxis.set_major_locator(RoundTicks(5, integer=True, min_n_ticks=1))
    axes.set_xlim(0.5 - 0.02 * count, 0.5 + 1.02 * count)
    # A few wild halves must not flatten the rest, so the outer 3% on each side may lie off the panel.
    known = halves[np.isfinite(halves)]
    usual = np.quantile(known, (0.03, 0.97), method="nearest") if len(known) else known
    _set_gamma_limits(axes, np.concatenate((tracks.gamma, usual, [result.gamma])))
    columns = _fields(tracks, "n_samples", "gamma", "v_max", "gamma_first_half", "gamma_second_half")
    return panel.to_plot({"id": tracks.ids} | columns)


def plot_scaling(quantity: str, result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw the mean "speed" or "chi" against the number of neighbors, with a power law and the theory's."""
    crowding = result.diagnostics.crowding
    scaling = getattr(crowding, quantity)
    if not np.isfinite(scaling.exponent):
        return None
    neighbors, is_shown = crowding.n_neighbors.astype(np.float64), scaling.mean > 0
    fitted = scaling.prefactor * neighbors**scaling.exponent
    # The theory gives a slope but no level, so we let its line cross the fit in the middle of the samples.
    middle = np.exp(np.average(np.log(neighbors), weights=crowding.count))
    theory = fitted * (neighbors / middle) ** (scaling.theory - scaling.exponent)
    if quantity == "chi":
        theory[theory > 1] = np.nan  # χ cannot exceed 1.

    y_label = "mean χ" if quantity == "chi" else f"mean speed ({speed_unit(result.recording.info)})"
    panel = Panel("neighbors, counting the individual itself", y_label, ax=ax)
    axes, means = panel.axes, scaling.mean[is_shown]
    axes.plot(neighbors[is_shown], means, "o", color=INK, markersize=3.5, label="data", zorder=3)
    axes.plot(neighbors, fitted, color=VERMILION, label="fit")
    axes.plot(neighbors, theory, "--", color=GREY, label="theory's slope")
    panel.log_axis("x", neighbors, label_all=len(neighbors) <= _MOST_LABELED_COUNTS)
    panel.log_axis("y", np.concatenate((means, fitted, theory[theory > 0])))
    return panel.to_plot(
        {
            "n_neighbors": neighbors,
            "count": crowding.count,
            "mean": scaling.mean,
            "fit": fitted,
            "theory": theory,
        }
    )


def _fields(record: object, *names: str) -> dict[str, Floats]:
    """Take these fields of a record as the columns of a table."""
    return {name: getattr(record, name) for name in names}


def _set_gamma_limits(axes: Axes, values: Floats) -> None:
    """Fit the y axis to these values of γ, and keep γ = 0, which is constant speed, in view."""
    low, high = min(float(np.nanmin(values)), 0), max(float(np.nanmax(values)), _LEAST_GAMMA_SPAN)
    margin = 0.06 * (high - low)
    axes.set_ylim(low - margin, high + margin)
    axes.axhline(0, color=GREY, linewidth=0.6, linestyle=":")


FIGURES: dict[str, Drawer] = {
    "order_losses": partial(plot_events, "order_losses", "loss of order"),
    "slowdowns": partial(plot_events, "slowdowns", "slow-down"),
    "high_order": plot_high_order,
    "noise_correction": plot_noise,
    "group_order": plot_group,
    "gamma_by_radius": partial(plot_sensitivity, "radius"),
    "gamma_by_neighbors": partial(plot_sensitivity, "neighbors"),
    "gamma_by_step": partial(plot_sensitivity, "step"),
    "gamma_by_individual": plot_individuals,
    "speed_scaling": partial(plot_scaling, "speed"),
    "chi_scaling": partial(plot_scaling, "chi"),
}
