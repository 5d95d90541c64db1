"""The list of a study's figures, and the one figure that overlays the fitted laws of all recordings.

The figures of single quantities are drawn in `estimate_figures`.
"""

from functools import partial
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from fitting.report.common import on_axes
from fitting.report.common.panel import Drawer, Plot
from fitting.report.common.style import PALETTE
from fitting.study.quantities import FITTED, QUANTITIES
from fitting.study.records import Study

from .estimate_figures import FULL_WIDTH, NAME_WIDTH, figure_table, group_colors, plot_forest, plot_trials
from .wording import common_unit, shortened

_MOST_IN_LEGEND = 12  # A longer legend would take up the figure.
_HEADROOM = 1.3  # The axis ends at this multiple of the fastest mode, since a poorly determined law can soar.
_DASHES = ("-", "--", ":", "-.")  # These tell the groups apart once the colors run out.


def plot_curves(study: Study, ax: Axes | None = None) -> Plot | None:
    """Every recording's law v = v_M χ^γ as a line, and the most common speeds that it was fitted to as dots.

    One panel shows v / v_M. If all speeds are in one unit, a panel with v itself stands to its left. On the
    user's own axes there is room only for the first.
    """
    if not study.fitted:
        return None
    speed_unit = None if ax else common_unit(study, "v_max")
    panels = [ax] if ax else Figure((FULL_WIDTH, 3.9)).subplots(1, 2 if speed_unit else 1, squeeze=False)[0]
    styles = _line_styles(study)
    _draw_laws(panels[-1], study, styles, "Speed / fitted speed at χ = 1", relative=True)
    if speed_unit:
        _draw_laws(panels[0], study, styles, f"Speed ({speed_unit})", relative=False)
        fastest_mode = max(max(recording.mode_speed) for recording in study.fitted)
        panels[0].set_ylim(top=min(panels[0].get_ylim()[1], _HEADROOM * fastest_mode))

    figure = cast(Figure, panels[0].figure)
    shown = {recording.group: styles[recording.group] for recording in study.fitted}
    legends = [_add_legend(figure, ax, shown)] if study.by and len(shown) <= _MOST_IN_LEGEND else []
    rows = [
        (each.name, each.group, chi, speed, each.v_max * chi**each.gamma, each.speed_unit)
        for each in study.fitted
        for chi, speed in zip(each.mode_chi, each.mode_speed, strict=True)
    ]
    table = figure_table(("name", "group", "chi", "mode", "fitted_speed", "speed_unit"), rows)
    return Plot(figure, {"": table}, ("svg", "pdf"), list(panels[-1].lines), backdrop=legends)


def _line_styles(study: Study) -> dict[str | None, dict[str, Any]]:
    rounds_of_colors = {group.group: place // len(PALETTE) for place, group in enumerate(study.groups)}
    return {
        group: {"color": color, "linestyle": _DASHES[rounds_of_colors.get(group or "", 0) % len(_DASHES)]}
        for group, color in group_colors(study).items()
    }


def _draw_laws(
    axes: Axes, study: Study, styles: dict[str | None, dict[str, Any]], label: str, *, relative: bool
) -> None:
    # The more lines there are, the fainter each one is, so that their overlap stays visible.
    opacity = float(np.clip(3 / np.sqrt(len(study.fitted)), 0.2, 0.85))
    for recording in study.fitted:
        style = styles[recording.group]
        divisor = (recording.v_max or np.nan) if relative else 1
        modes = np.array(recording.mode_speed) / divisor
        axes.plot(
            recording.mode_chi, modes, ".", color=style["color"], alpha=opacity / 2, markersize=5, mew=0
        )
        chi = np.linspace(recording.mode_chi[0], 1, 60)
        axes.plot(
            chi, recording.v_max / divisor * chi**recording.gamma, alpha=opacity, linewidth=1.2, **style
        )
    axes.set(xlabel="Local polarization χ", ylabel=label, xlim=(0, 1.02), ylim=(0, None))


def _add_legend(figure: Figure, ax: Axes | None, styles: dict[str | None, dict[str, Any]]) -> Legend:
    # Matplotlib drops an entry whose name starts with "_", so the real names are filled in afterward.
    lines = [Line2D([], [], label="group", **style) for style in styles.values()]
    if ax:
        legend = ax.legend(handles=lines)
    else:
        legend = figure.legend(handles=lines, loc="outside upper center", ncols=min(len(lines), 3))
    for text, group in zip(legend.get_texts(), styles, strict=True):
        text.set(text=shortened(group or "No group", NAME_WIDTH), parse_math=False)
    return legend


# Each figure is listed under the name of its files, which is also its name in `Study.plot`.
DRAWERS: dict[str, Drawer] = {
    **{f"forest_{name}": partial(plot_forest, name) for name in FITTED},
    "curves": plot_curves,
    **{f"trials_{name}": partial(plot_trials, name) for name in QUANTITIES},
}

figure_names = partial(on_axes.figure_names, DRAWERS)
plot_named = partial(on_axes.plot_named, DRAWERS)
