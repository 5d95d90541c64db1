"""A panel is a figure with one pair of axes. Nearly every figure of a report is one.

matplotlib's layout engines draw a figure twice, the first time only to measure it. A panel works out its
margins from the length of its tick labels instead, so it is drawn only once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator, NullLocator

from fishdata.array_types import Floats
from fitting.text import printable

from .figure_files import Columns
from .rounding import number

CHI_LABEL = "local polarization χ"
LIGHT = "#C9CDD1"  # This light gray is for backgrounds.

_ROUND_STEPS = (1, 2, 5, 10)  # Ticks are this far apart, times a power of ten.
_ROUND_OFF = 1e-15  # A tick this close to 0 is labeled 0.
_FEWEST_LOG_TICKS, _MOST_LOG_TICKS = 3, 8
_LOG_MARGIN = 1.12  # A logarithmic axis reaches this factor beyond its values.

# These lengths are in inches.
_SIZE = (3.9, 2.9)
_BOTTOM_MARGIN, _TOP_MARGIN, _RIGHT_MARGIN = 0.48, 0.3, 0.16
_Y_LABEL_WIDTH, _DIGIT_WIDTH = 0.3, 0.085
_X_LABEL_TOP, _Y_LABEL_LEFT = 0.22, 0.03  # They are measured from the edge of the figure.


@dataclass(frozen=True)
class Plot:
    """A drawn figure, with its numbers and the formats to save it in. The main table has the key "".

    The last two fields matter when the user gives a color or a label, or draws two results on the same axes.
    The artists in ``series`` then take that color; by default these are the ones drawn in black. Those in
    ``backdrop`` are removed, since they would hide the other result.
    """

    figure: Figure
    tables: dict[str, Columns]
    formats: tuple[str, ...] = ("svg",)
    series: Sequence[Artist] = ()
    backdrop: Sequence[Artist | Colorbar] = ()


# A drawer draws one figure of a result or a study, on the given axes if there are any. It returns None if
# there is nothing to draw.
Drawer = Callable[[Any, Axes | None], Plot | None]


class Panel:
    """Draw on ``axes``, and then call `to_plot` or `finish`.

    A ``bare`` panel has no axis lines and no margins. With ``ax``, the panel draws into the user's figure,
    and leaves its size, its layout and the size of its text alone.
    """

    def __init__(
        self,
        x_label: str,
        y_label: str,
        size: tuple[float, float] = _SIZE,
        *,
        ax: Axes | None = None,
        bare: bool = False,
    ) -> None:
        self._has_margins = ax is None and not bare
        self.axes: Axes = ax or Figure(size, layout="none").add_axes((0, 0, 1, 1))  # type: ignore[arg-type]
        self.figure = cast(Figure, self.axes.figure)
        self.axes.set(xlabel=_drawable(x_label), ylabel=_drawable(y_label))
        if bare:
            self.axes.set_axis_off()
        if self._has_margins:
            self.axes.yaxis.label.set_verticalalignment("top")
            self.axes.set_title("", y=1)  # To place a title by itself, matplotlib measures every tick label.
            self.axes.tick_params(labelsize=9, length=3)
        for axis in (self.axes.xaxis, self.axes.yaxis):
            axis.set_major_locator(RoundTicks(6))
            axis.set_major_formatter(FuncFormatter(_tick_label))

    def log_axis(self, which: str, values: Floats, *, label_all: bool = False) -> None:
        """Make the "x" or "y" axis logarithmic, and fit it to these positive values.

        Its ticks are round numbers. With ``label_all``, they are the values themselves.
        """
        low, high = values.min() / _LOG_MARGIN, values.max() * _LOG_MARGIN
        self.axes.set(**{f"{which}scale": "log", f"{which}lim": (low, high)})
        axis = self.axes.xaxis if which == "x" else self.axes.yaxis
        axis.set_major_locator(FixedLocator(list(values if label_all else _log_ticks(low, high))))
        axis.set_major_formatter(FuncFormatter(lambda value, _: number(value)))
        axis.set_minor_locator(NullLocator())

    def points(
        self, x: Floats, y: Floats, low: Floats, high: Floats, color: str, label: str = ""
    ) -> list[Artist]:
        """Draw dots, each with a bar from ``low`` to ``high``."""
        bars = self.axes.vlines(x, low, high, color=color, linewidth=0.9, zorder=4)
        return [bars, *self.axes.plot(x, y, "o", color=color, markersize=3.8, label=label, zorder=5)]

    def to_plot(self, table: Columns) -> Plot:
        """Finish the panel, and pair it with the numbers that it shows."""
        return Plot(self.finish(), {"": table})

    def finish(self, *, top: float = _TOP_MARGIN, right: float = _RIGHT_MARGIN) -> Figure:
        """Set the margins, and put the legend in a row above the axes. The arguments are in inches."""
        handles, names = self.axes.get_legend_handles_labels()
        if self._has_margins:
            self._set_margins(top, right)
        if handles and self._has_margins:
            spacing = {"borderaxespad": 0.1, "columnspacing": 1.1, "handlelength": 1.7, "handletextpad": 0.5}
            self.figure.legend(handles, names, loc="upper center", ncols=len(names), **spacing)
        elif handles:
            self.axes.legend(handles, names)
        return self.figure

    def _set_margins(self, top: float, right: float) -> None:
        x_axis, y_axis = self.axes.xaxis, self.axes.yaxis
        tick_labels = y_axis.get_major_formatter().format_ticks(list(y_axis.get_majorticklocs()))
        # Room for at least three characters keeps the axes of neighboring panels in line.
        left = _Y_LABEL_WIDTH + _DIGIT_WIDTH * max(map(len, [*tick_labels, "0.0"]))

        width, height = self.figure.get_size_inches()
        inner_width, inner_height = width - left - right, height - _BOTTOM_MARGIN - top
        self.axes.set_position(
            (left / width, _BOTTOM_MARGIN / height, inner_width / width, inner_height / height)
        )
        inches = self.figure.dpi_scale_trans
        x_axis.set_label_coords(left + inner_width / 2, _X_LABEL_TOP, inches)
        y_axis.set_label_coords(_Y_LABEL_LEFT, _BOTTOM_MARGIN + inner_height / 2, inches)


class RoundTicks(MaxNLocator):
    """Ticks at round numbers, which divide an axis into at most ``intervals`` parts.

    matplotlib's own locator also proposes a tick beyond each end of the axis. Those are never shown, but
    take time to build, so we leave them out.
    """

    def __init__(self, intervals: int, **options: Any) -> None:
        super().__init__(intervals, steps=_ROUND_STEPS, **options)

    def __call__(self) -> Any:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        slack = 1e-9 * (high - low)  # A tick at the very end must survive round-off.
        return [tick for tick in super().__call__() if low - slack <= tick <= high + slack]


def _drawable(label: str) -> str:
    """Spell out what an SVG cannot hold: control characters, and the bytes of text in another encoding."""
    return printable(label).encode(errors="backslashreplace").decode()


def _tick_label(value: float, _position: int) -> str:
    return number(value if abs(value) > _ROUND_OFF else 0.0, 6)


def _log_ticks(low: float, high: float) -> Floats:
    """Choose ticks for a logarithmic axis: the powers of ten, or finer steps if too few of those fit."""
    decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for steps in ((1,), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)):
        ticks = np.outer(decades, steps).ravel()
        ticks = ticks[(ticks >= low) & (ticks <= high)]
        if len(ticks) >= _FEWEST_LOG_TICKS:
            return ticks[:: 1 + len(ticks) // _MOST_LOG_TICKS]
    return np.asarray(RoundTicks(4).tick_values(low, high))
