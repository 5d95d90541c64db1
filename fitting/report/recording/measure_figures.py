"""Draw the charts of a result's description in the report's panels, so that they match its other figures."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from fishdata.describing import figures
from fitting.report.common.panel import Drawer, Panel, Plot

if TYPE_CHECKING:
    from fitting.results.result import Result

# These are the sizes of a panel, and the room beside it for a color bar, in inches.
_SERIES_SIZE, _MAP_SIZE = (3.9, 2.4), (3.9, 3.1)
_COLOR_BAR = 0.95


def plot_chart(chart: figures.Chart, result: Result, ax: Axes | None = None) -> Plot | None:
    """Draw one chart, or return None if the result has nothing to show in it."""
    description = result.description
    if description is None or not chart.exists(description):
        return None
    panel = Panel(*chart.labels(description), _MAP_SIZE if chart.has_color_bar else _SERIES_SIZE, ax=ax)
    chart.draw(description, panel.axes)
    figure = panel.finish(right=_COLOR_BAR) if chart.has_color_bar else panel.finish()
    return Plot(figure, {"": chart.columns(description)})


FIGURES: dict[str, Drawer] = {name: partial(plot_chart, chart) for name, chart in figures.FIGURES.items()}
