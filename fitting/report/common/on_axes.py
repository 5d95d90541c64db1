"""Draws a figure of a result or a study on the user's own axes. This is the code behind their ``plot``.

A record is a result or a study. A drawer is a function that draws one figure of a record, or returns None if
the record has nothing to show in it. Each kind of record has a dict of drawers, by the name of the figure.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fishdata.describing.figures import check_plot_arguments, new_axes
from fishdata.errors import InputError
from fishdata.options.declaration import choose

from .fonts import add_fallback_fonts
from .panel import LIGHT, Plot
from .style import GREY, INK, figure_style

Record = TypeVar("Record")
Drawers = Mapping[str, Callable[[Record, Axes | None], Plot | None]]
Limits = tuple[float | None, float | None]

_ENLARGED = 1.3  # A new figure is this much larger than in the report, to make room for a legend inside it.
_GUIDE_COLORS = (to_hex(GREY), to_hex(LIGHT))  # Reference lines and backgrounds have these colors.
# We remember the x and y labels of all axes that we drew on. The labels name the units, so they tell
# whether a second figure can share those axes.
_labels_of_axes: WeakKeyDictionary[Axes, tuple[str, str]] = WeakKeyDictionary()


def figure_names(drawers: Drawers[Record], record: Record) -> list[str]:
    """List the figures in which this record has something to show."""
    with figure_style():
        return [name for name, draw in drawers.items() if draw(record, None)]


def draw_named(drawers: Drawers[Record], record: Record, ax: Axes | None, name: str) -> Plot:
    """Draw a figure on ``ax`` in the user's own style. Without ``ax``, draw it as in the report."""
    draw = drawers[choose("figure", name, list(drawers))]
    with figure_style() if ax is None else nullcontext():
        plot = draw(record, ax)
    if plot is None:
        others = ", ".join(figure_names(drawers, record)) or "none"
        raise InputError(f"There is nothing to show for {name!r} here. The figures that exist: {others}.")
    return plot


def plot_named(
    drawers: Drawers[Record],
    record: Record,
    ax: Axes | None,
    name: str,
    *,
    label: str | None = None,
    color: Any = None,
    xlim: Limits | None = None,
    ylim: Limits | None = None,
) -> Axes:
    """Draw a figure for the user, on axes that may already hold the same figure of another record.

    With a ``label`` or a ``color``, or on such shared axes, the record's data become one series: they get
    one color and at most one entry in the legend.
    """
    check_plot_arguments(ax, color, xlim=xlim, ylim=ylim)
    if ax is None:
        size_in_report = draw_named(drawers, record, None, name).figure.get_size_inches()
        ax = new_axes(_ENLARGED * size_in_report)
    earlier_labels = _labels_of_axes.get(ax) if ax.has_data() else None
    earlier_artists, earlier_xlim, earlier_ylim = set(ax.get_children()), ax.get_xlim(), ax.get_ylim()

    plot = draw_named(drawers, record, ax, name)
    labels = _labels_of_axes[ax] = ax.get_xlabel(), ax.get_ylabel()
    if label is not None or color is not None or earlier_labels:
        added = [artist for artist in ax.get_children() if artist not in earlier_artists]
        _show_as_one_series(ax, plot, added, label, _next_color(ax) if color is None else color)
    if earlier_labels == labels:
        ax.set(xlim=_covering(ax.get_xlim(), earlier_xlim), ylim=_covering(ax.get_ylim(), earlier_ylim))
    elif earlier_labels:
        message = (
            f"These axes already show {earlier_labels[1]} against {earlier_labels[0]}, but this figure shows "
            f"{labels[1]} against {labels[0]}. Check that the units are the same."
        )
        warnings.warn(message, stacklevel=4)
    if xlim is not None:
        ax.set_xlim(*xlim)
    if ylim is not None:
        ax.set_ylim(*ylim)

    # A $ in a unit must not start a formula. The main labels are escaped, so that the user can still replace
    # them with formulas.
    for text in (ax.xaxis.label, ax.yaxis.label):
        text.set_text(text.get_text().replace("$", r"\$"))
    for inset in ax.child_axes:
        inset.xaxis.label.set_parse_math(False)
        inset.yaxis.label.set_parse_math(False)
    add_fallback_fonts(ax)
    return ax


def _next_color(ax: Axes) -> Any:
    """Take the next color of the axes' own cycle. matplotlib reveals it only by drawing a line."""
    [line] = ax.plot([], [])
    line.remove()
    return line.get_color()


def _show_as_one_series(ax: Axes, plot: Plot, added: Sequence[Artist], label: str | None, color: Any) -> None:
    """Give the data among the newly ``added`` artists one color, and one entry in the legend."""
    series = [artist for artist in plot.series if artist in added] or _main_series(added)
    for artist in plot.backdrop:
        artist.remove()
    for artist in series:
        if isinstance(artist, Line2D | Collection | Patch):
            artist.set_color(color)
    if label is not None and series:
        for artist in series:
            artist.set_label("")
        lines = [artist for artist in series if isinstance(artist, Line2D)]
        (lines or series)[0].set_label(label)
    # What two records share, such as a model's curve, needs one entry only.
    handles, names = ax.get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))
    if entries:
        ax.legend(entries.values(), entries.keys())


def _main_series(artists: Sequence[Artist]) -> list[Artist]:
    """Pick the artists that show the data: the black ones, or else those of the first color that was used."""
    colors = {artist: _color_of(artist) for artist in artists}
    used = [color for color in colors.values() if color and color not in _GUIDE_COLORS]
    main = to_hex(INK) if to_hex(INK) in used or not used else used[0]
    return [artist for artist in artists if colors[artist] == main]


def _color_of(artist: Artist) -> str | None:
    """Return the artist's color. Text has none, and nor has what is drawn in many colors, such as a map."""
    if isinstance(artist, Line2D):
        return to_hex(artist.get_color())
    if isinstance(artist, Patch):
        return to_hex(artist.get_facecolor())
    if isinstance(artist, Collection) and artist.get_array() is None:
        colors: list[Any] = [*artist.get_facecolor(), *artist.get_edgecolor()]
        return to_hex(colors[0]) if colors else None
    return None


def _covering(limits: tuple[float, float], others: tuple[float, float]) -> tuple[float, float]:
    """Return limits that hold both ranges, and run the same way as the first."""
    low, high = min(*limits, *others), max(*limits, *others)
    return (low, high) if limits[0] < limits[1] else (high, low)
