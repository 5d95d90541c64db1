"""The figures of the learned school's rules, with their intervals.

Each term of the school declares in which figure its curves belong. This module gives the figures their axes.
"""

from dataclasses import astuple
from functools import partial

from matplotlib.axes import Axes

from fishdata.array_types import Floats
from fishdata.tracks.units import speed_unit, time_unit
from fitting.report.common.panel import CHI_LABEL, Drawer, Panel, Plot
from fitting.report.common.style import GREY, PALETTE
from fitting.results.result import Result
from model.school.terms import SPEED_TERMS, STEERING_TERMS, PlottedCurve

_DISTANCE, _TURNING = "distance to the neighbor ({length})", "turning (rad/{time})"
_SPEED_CHANGE = "speed change (% of median speed)"
_AXIS_LABELS = {
    "school_turning": ("distance ({length})", _TURNING),
    "school_chi": (CHI_LABEL, _SPEED_CHANGE),
    "school_alignment": (_DISTANCE, _TURNING),
    "school_speed": (_DISTANCE, _SPEED_CHANGE),
    "school_wall": ("distance to the wall ({length})", _TURNING),
    "school_noise": ("speed ({speed})", "unpredicted turn in a step (rad)"),
}
_CURVES = [curve for term in (*STEERING_TERMS, *SPEED_TERMS) for curve in term.plots]
_CURVES.append(PlottedCurve("turning_noise", "school_noise"))


def plot_responses(figure: str, result: Result, ax: Axes | None = None) -> Plot | None:
    x_label, y_label = _AXIS_LABELS[figure]
    responses, info = result.school.responses if result.school else {}, result.recording.info
    labels = {
        each.response: each.label for each in _CURVES if each.figure == figure and each.response in responses
    }
    if not labels:
        return None
    units = {"length": info.unit, "time": time_unit(info), "speed": speed_unit(info)}
    panel = Panel(x_label.format(**units), y_label.format(**units), ax=ax)
    panel.axes.axhline(0, color=GREY, linewidth=0.7)
    table: dict[str, Floats] = {}
    for (name, label), color in zip(labels.items(), PALETTE, strict=False):
        at, value, low, high = astuple(responses[name])
        if not value.any():  # The term does not apply. A periodic box, for example, has no center.
            continue
        panel.axes.fill_between(at, low, high, color=color, alpha=0.2, linewidth=0)
        panel.axes.plot(at, value, "o-", color=color, markersize=3, linewidth=1.3, label=label)
        table |= {f"{name}_at": at, name: value, f"{name}_low": low, f"{name}_high": high}
    return Plot(panel.finish(), {"": table})


FIGURES: dict[str, Drawer] = {name: partial(plot_responses, name) for name in _AXIS_LABELS}
