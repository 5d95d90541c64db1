"""The two figures that show one quantity for every recording and group.

The *forest plot* has a row for each recording's estimate and interval, and a diamond for its group's mean.
The *trial plot* has a column of dots for each group, with the mean beside it. In both, an open dot marks a
value that should not be quoted, and an arrowhead marks one that lies beyond the axis.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fitting.report.common.panel import LIGHT, Panel, Plot
from fitting.report.common.rounding import with_interval
from fitting.report.common.style import GREY, INK, PALETTE
from fitting.study.design import StudyDesign
from fitting.study.groups import poolable
from fitting.study.quantities import QUANTITIES
from fitting.study.records import Group, Pooled, Recordings, Study, StudyRecording

from .tables import columns_of
from .wording import axis_label, common_unit, shortened

Interval = tuple[float, float]
ForestRow = StudyRecording | Group | str  # A text is a heading, or a gap if it is empty.

FULL_WIDTH = 7.4  # This is the width of the page's text, in inches.
NAME_WIDTH = 26  # A name of more characters is shortened.

# A recording whose interval is this many times wider than the median one does not get to set the axis.
_UNDETERMINED_WIDTH = 8
_AXIS_MARGIN = 0.06  # This share of the range is left free at each end of an axis.

_ROW_INCHES, _AXIS_INCHES = 0.215, 0.75
_MOST_ROWS = 70  # More rows than this would not fit on a screen, so they crowd together and lose their names.
_DIAMOND_HALF_HEIGHT = 0.36  # It is measured in rows.

# These two are shares of the distance between groups. The dots are spread so that equal values stay visible.
_DOT_SPREAD, _MEAN_OFFSET = 0.12, 0.3
_CHARACTERS_ALONG_AXIS = 44


def group_colors(study: Study) -> dict[str | None, str]:
    """Each group has the same color in all figures. Recordings without a group are gray."""
    colors: dict[str | None, str] = {None: GREY}
    for place, group in enumerate(study.groups):
        colors[group.group] = PALETTE[place % len(PALETTE)]
    return colors


def plot_forest(quantity: str, study: Study, ax: Axes | None = None) -> Plot | None:
    """The forest plot, or None if the recordings do not have the quantity in one unit."""
    if common_unit(study, quantity) is None:
        return None
    recordings = [recording for recording in study.fitted if math.isfinite(recording.value(quantity))]
    means = {group.group: group.pooled(quantity) for group in study.groups}
    intervals = [*(each.interval(quantity) for each in recordings), *(mean.ci for mean in means.values())]
    limits = _axis_limits(quantity, recordings, np.ravel(intervals).tolist())
    rows, colors = _forest_rows(study, recordings), group_colors(study)
    is_crowded = len(rows) > _MOST_ROWS
    axes = ax or Figure((FULL_WIDTH, _AXIS_INCHES + _ROW_INCHES * min(len(rows), _MOST_ROWS))).subplots()

    for y, row in enumerate(rows):
        if isinstance(row, Group):
            mean = means[row.group]
            _draw_diamond(axes, y, mean, colors[row.group])
            name = f"{shortened(row.group, NAME_WIDTH - 10)}, mean" if is_crowded else "Mean"
            _label_row(axes, y, f"{name} of {mean.count}", with_interval(mean.mean, mean.ci), "bold")
        elif isinstance(row, StudyRecording):
            value, interval, color = row.value(quantity), row.interval(quantity), colors[row.group]
            line_width, dot_size = (0.7, 2.5) if is_crowded else (1.4, 4.5)
            axes.plot(interval, (y, y), color=color, linewidth=line_width)
            _draw_dot(
                axes, value, y, "x", limits, is_open=row.doubts(quantity), color=color, markersize=dot_size
            )
            if not is_crowded:
                _label_row(axes, y, shortened(row.name, NAME_WIDTH), with_interval(value, interval), "normal")
        elif row and not is_crowded:
            _label_row(axes, y, shortened(row, NAME_WIDTH), "", "bold")
    axes.set(xlabel=axis_label(study, quantity), xlim=limits, ylim=(len(rows) - 0.3, -0.7), yticks=[])
    axes.spines["left"].set_visible(False)
    data_artists = [*axes.lines, *axes.patches]
    if (no_effect := QUANTITIES[quantity].no_effect) is not None:
        axes.axvline(no_effect, color=GREY, linewidth=0.7, zorder=0)

    header = ("row", "name", "group", quantity, "low", "high")
    table = [
        ("recording", each.name, each.group, each.value(quantity), *each.interval(quantity))
        for each in recordings
    ]
    table += [("mean", "", group, mean.mean, *mean.ci) for group, mean in means.items()]
    return Plot(cast(Figure, axes.figure), {"": figure_table(header, table)}, ("svg", "pdf"), data_artists)


def _forest_rows(study: Study, recordings: Recordings) -> list[ForestRow]:
    """For each group its heading, its recordings and its mean, with a gap between groups."""
    rows: list[ForestRow] = []
    for group in (*study.groups, None):
        name = group.group if group else None
        if members := [recording for recording in recordings if recording.group == name]:
            rows += ["", name or "No group"] if study.by else [""]
            rows += [*members, group] if group and len(members) > 1 else members
    return rows[1:]


def _draw_diamond(axes: Axes, y: int, mean: Pooled, color: str) -> None:
    """Draw a group's mean and its interval, with a dotted line up through the rows of its recordings."""
    if math.isfinite(mean.mean):
        low, high = mean.ci
        top, bottom = y - _DIAMOND_HALF_HEIGHT, y + _DIAMOND_HALF_HEIGHT
        axes.fill((low, mean.mean, high, mean.mean), (y, top, y, bottom), color=color)
        axes.plot((mean.mean, mean.mean), (y, top - mean.count), ":", color=color, linewidth=0.8, zorder=0)


def _label_row(axes: Axes, y: int, left: str, right: str, weight: str) -> None:
    beside_axes = axes.get_yaxis_transform()  # In this system, x runs from 0 to 1 across the axes.
    for x, text, side in ((-0.02, left, "right"), (1.03, right, "left")):
        axes.text(
            x, y, text, transform=beside_axes, ha=side, va="center", size=9, weight=weight, parse_math=False
        )


def plot_trials(quantity: str, study: Study, ax: Axes | None = None) -> Plot | None:
    """The trial plot, in which lines join the recordings of a pair. It is None without values."""
    trials = poolable(quantity, study.recordings)
    if not trials or common_unit(study, quantity) is None:
        return None
    means = {group.group: group.pooled(quantity) for group in study.groups if group.count(quantity)}
    panel = Panel("", axis_label(study, quantity), ax=ax)
    axes, colors, pair_of = panel.axes, group_colors(study), StudyDesign(paired=study.paired).pair_of
    landmarks = [end for mean in means.values() for end in mean.ci]
    if (no_effect := QUANTITIES[quantity].no_effect) is not None:
        axes.axhline(no_effect, color=GREY, linewidth=0.7, zorder=0)
        landmarks.append(no_effect)
    limits = _axis_limits(quantity, trials, landmarks)

    dots: list[Artist] = []
    points_of_pair = defaultdict(list)
    for place, (group, mean) in enumerate(means.items()):
        members = [trial for trial in trials if trial.group == group]
        offsets = np.linspace(-_DOT_SPREAD, _DOT_SPREAD, len(members) + 2)[1:-1]
        for trial, x in zip(members, place + offsets, strict=True):
            could_be_chance = quantity == "non_focal_leadership" and not trial.has_clear_delay
            y, is_open = trial.value(quantity), could_be_chance or trial.doubts(quantity)
            dots += _draw_dot(axes, x, y, "y", limits, is_open=is_open, color=colors[group], markersize=5)
            if pair := pair_of(trial):
                points_of_pair[pair].append((x, y))
        axes.plot([place + _MEAN_OFFSET] * 2, mean.ci, color=INK, linewidth=1.1)
        axes.plot(place + _MEAN_OFFSET, mean.mean, "_", color=INK, markersize=9, markeredgewidth=2)
    for points in points_of_pair.values():
        axes.plot(*zip(*points, strict=True), color=LIGHT, linewidth=0.9, zorder=1)

    _name_groups(axes, list(means))
    axes.set(xlim=(-0.5, len(means) - 0.35), ylim=limits)
    table = [(trial.name, trial.group, pair_of(trial), trial.value(quantity)) for trial in trials]
    return Plot(
        panel.finish(top=0.12), {"": figure_table(("name", "group", "pair", quantity), table)}, series=dots
    )


def _name_groups(axes: Axes, names: list[str]) -> None:
    """Write the groups' names along the x axis. Names that would touch take turns on two lines."""
    width = _CHARACTERS_ALONG_AXIS // len(names)
    labels = [shortened(name, max(2 * width - 2, 4)) for name in names]
    if max(map(len, names)) > width:
        labels[1::2] = ["\n" + label for label in labels[1::2]]
    axes.set_xticks(np.arange(len(names)) + _MEAN_OFFSET / 3, labels, parse_math=False)


def figure_table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> dict[str, list[Any]]:
    """The numbers behind a figure as columns, for its CSV file."""
    return columns_of([dict(zip(header, row, strict=True)) for row in rows])


def _axis_limits(quantity: str, recordings: Recordings, landmarks: Sequence[float]) -> Interval:
    """Limits that one undetermined estimate cannot stretch, which would flatten all the others.

    They hold every value whose interval is not extremely wide. They also take in the other values and the
    ``landmarks``, such as the ends of intervals, as far as those lie within reach of these values.
    """
    values = np.array([recording.value(quantity) for recording in recordings])
    widths = np.ptp([recording.interval(quantity) for recording in recordings], axis=1)
    known_widths = widths[np.isfinite(widths)]
    typical_width = float(np.median(known_widths)) if len(known_widths) else 0.0
    is_undetermined = widths > (_UNDETERMINED_WIDTH * typical_width or math.inf)
    determined = values[~is_undetermined]
    reach = np.ptp(determined) + 2 * typical_width
    points = np.array([*values, *landmarks])
    shown = points[(points >= determined.min() - reach) & (points <= determined.max() + reach)]
    margin = _AXIS_MARGIN * (np.ptp(shown) or abs(shown[0]) or 1)
    return shown.min() - margin, shown.max() + margin


def _draw_dot(
    axes: Axes, x: float, y: float, along: str, limits: Interval, *, is_open: bool, **style: Any
) -> list[Line2D]:
    """Draw a dot whose value lies ``along`` the "x" or "y" axis. Beyond the limits, add an arrowhead."""
    style["markerfacecolor"] = "white" if is_open else "auto"
    value = x if along == "x" else y
    dot = axes.plot(x, y, "o", **style)
    if limits[0] <= value <= limits[1]:
        return dot
    edge = int(value > limits[1])  # The low end of the axes is at 0, and the high end is at 1.
    if along == "x":
        position, marker, transform = (float(edge), y), "<>"[edge], axes.get_yaxis_transform()
    else:
        position, marker, transform = (x, edge), "v^"[edge], axes.get_xaxis_transform()
    [arrowhead] = axes.plot(*position, marker, transform=transform, clip_on=False, **style)

    def hide_if_the_user_widens_the_axis(_: Axes) -> None:
        low, high = axes.get_xbound() if along == "x" else axes.get_ybound()
        arrowhead.set_visible(not low <= value <= high)

    axes.callbacks.connect(f"{along}lim_changed", hide_if_the_user_widens_the_axis)
    return [*dot, arrowhead]
