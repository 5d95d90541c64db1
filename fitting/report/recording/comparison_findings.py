"""The comparison in words and in brief tables, for the page, the terminal, a notebook and the methods."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, NamedTuple

from fishdata.tracks.units import time_unit
from fitting.comparison import sentences
from fitting.report.common.rounding import UNDEFINED, number, rounded, time_span
from fitting.text import listed, wrap

if TYPE_CHECKING:
    from fitting.comparison.records import Comparison, SimulationRecord, Statistic, StatisticValue
    from fitting.results.result import Result

# The terminal shows the means of the distributions in the misfit.
_IN_TERMINAL = ("speed", "turning", "nearest_distance", "n_neighbors", "chi", "polarization", "milling")
_ON_PAGE = (*_IN_TERMINAL, "wall_distance", "states")
_MARKS = {"differs": "*", "unclear": "?"}
_SHORTEST_TITLE = 12  # On a narrow screen, the titles of the rows are cut to no less than this.
_TANKS = {"circle": "a circle", "rectangle": "a rectangle", "hull": "the convex hull of the positions"}


class TableCell(NamedTuple):
    """A number in the brief table, and how it stands to the data."""

    text: str
    agreement: str = "undefined"
    role: str = ""

    @property
    def is_tuned(self) -> bool:
        return self.role in ("fitted", "calibrated")


def labels(comparison: Comparison) -> dict[str, str]:
    """A heading for each model and yardstick, in the order in which they are shown."""
    return {name: _as_heading(comparison.label(name)) for name in comparison.summaries}


def main_models(comparison: Comparison) -> list[str]:
    """The names of the models that are not another one's yardstick."""
    # Results before version 1.2.0 do not say that the control is one.
    yardsticks = {"control", *(model.yardstick for model in comparison.models.values())}
    return [name for name in comparison.models if name not in yardsticks]


def headline(result: Result) -> str:
    """The verdict on each model, in sentences that can stand alone."""
    return " ".join(_verdicts(result))


def _verdicts(result: Result) -> list[str]:
    """A paragraph on each main model. The paper's model is also set against its control."""
    if not (comparison := result.comparison):
        return []
    verdicts = {}
    for name in main_models(comparison):
        model = comparison.models[name]
        if model.predictions or not model.held_out:  # A school of version 1.1.0 has no score to report.
            verdicts[name] = [sentences.state_verdict(name, comparison)]
    if "model" in verdicts:
        verdicts["model"].append(sentences.state_contest(comparison))
        if result.gamma < 0:
            verdicts["model"].append("The fitted γ is negative, so the model was run with γ = 0.")
    return [" ".join(filter(None, parts)) for parts in verdicts.values()]


def mean_rows(comparison: Comparison, names: tuple[str, ...] = _ON_PAGE) -> dict[str, list[TableCell]]:
    """The means of the data and of each model, under the title of each of these statistics."""
    statistics = {statistic.name: statistic for statistic in comparison.statistics}
    rows = {}
    for statistic in (statistics[name] for name in names if name in statistics):
        sides = [statistic.sources[name] for name in ("data", *comparison.summaries)]
        rows[_title(statistic)] = [
            TableCell(_mean(statistic, side), side.agreement, side.role) for side in sides
        ]
    return rows


def distance_rows(comparison: Comparison) -> dict[str, list[TableCell]]:
    """How far each model lies from the data. The data's own column compares two parts of it."""
    law, models, blank = comparison.statistic("speed_by_chi"), comparison.summaries.values(), TableCell("")
    sides = [law.held_out, *(law.sources[name] for name in comparison.summaries)]
    rows = {
        f"Speed law ({law.unit})": [
            TableCell(number(side.distance, 2), side.agreement if side.role else "undefined", side.role)
            if side
            else blank
            for side in sides
        ]
    }
    if any(math.isfinite(model.misfit) for model in models):  # A result of version 1.0.0 has no misfit.
        averaged = [comparison.statistic(name) for name in _IN_TERMINAL]
        misfits = []
        for name, model in comparison.summaries.items():
            is_tuned = any(each.sources[name].role != "prediction" for each in averaged)
            misfits.append(TableCell(_decimals(model.misfit, 2), role="calibrated" if is_tuned else ""))
        own = TableCell(_decimals(comparison.held_out.misfit, 2)) if comparison.held_out else blank
        rows["Misfit (standard deviations)"] = [own, *misfits]
    scores = [model.predictions for model in models]
    if any_score := next(filter(None, scores), None):
        errors = [TableCell(_decimals(score.error, 3)) if score else blank for score in scores]
        rows["Prediction error"] = [TableCell(_decimals(any_score.recording_error, 3)), *errors]
    return rows


def tuning_sentence(statistic: Statistic, comparison: Comparison) -> str:
    """Which models were fitted or calibrated to a statistic, for the caption of its figure."""
    parts = []
    for role in ("fitted", "calibrated"):
        names = [name for name in comparison.summaries if statistic.sources[name].role == role]
        if names:
            models = listed(f"the {comparison.label(name)}" for name in names)
            parts.append(f"{_as_heading(models)} {'was' if len(names) == 1 else 'were'} {role} to this.")
    return " ".join(parts) or "No model was tuned to this."


def _as_heading(label: str) -> str:
    return label[:1].upper() + label[1:]


def _title(statistic: Statistic) -> str:
    if statistic.categories:
        return "Time " + " / ".join(statistic.categories[:-1])
    return f"{statistic.title} ({statistic.unit})" if statistic.unit else statistic.title


def _mean(statistic: Statistic, side: StatisticValue) -> str:
    """A source's mean, to the precision with which the data's is known."""
    if statistic.categories:
        return " / ".join(number(round(100 * share, 0)) for share in side.values[:-1]) + "%"
    return rounded(side.mean, statistic.data.mean_ci)[0]


def _decimals(value: float, places: int) -> str:
    return f"{value:.{places}f}" if math.isfinite(value) else UNDEFINED


def tank_sentence(result: Result) -> str:
    """What the wall is taken to be. It is empty if there is none."""
    tanks = result.comparison.tanks if result.comparison else ()
    if not (shapes := sorted({_TANKS[tank.shape] for tank in tanks if tank.shape in _TANKS})):
        return ""
    if ":" in (result.settings.tank or ""):
        return "The wall is the one given with --tank."
    less = ", less the shaded parts that the animals keep out of" if any(t.obstacles for t in tanks) else ""
    return f"The wall is taken to be {' or '.join(shapes)}{less}; --tank sets it."


def notebook_html(comparison: Comparison) -> str:
    from fitting.report.common.html import render

    return render(
        "recording/comparison_notebook.html", comparison=comparison, comparison_findings=sys.modules[__name__]
    )


def terminal_lines(result: Result, width: int) -> list[str]:
    """The verdicts, the brief table and its legend."""
    if not (comparison := result.comparison):
        return []
    opening = _verdicts(result)
    if model := result.simulation:
        step = time_span(model.time_step, time_unit(result.recording.info))
        opening[0] += (
            f" It ran with {model.n:,} individuals, noise η = {model.eta:.2f}, density ρ_s = "
            f"{number(model.density)} and a time step of {step}."
        )
    if phases := comparison.phase_diagram:
        opening[0] += f" Its phase: {phases.phase} (critical noise η_c = {_decimals(phases.eta_c, 2)})."

    legend = [
        "* The whole distribution or curve differs from the data's, whatever the means.",
        "? This statistic varies too much to tell whether it matches.",
        "† The model was tuned to this, or to a part of it, so it is not a prediction.",
    ]
    columns = {name: f"the {comparison.label(name)}" for name in comparison.summaries}
    if comparison.control:
        columns["control"] = "the same at constant speed"
    legend += [
        "Columns: " + "; ".join(f"{name} is {words}" for name, words in columns.items()) + ".",
        "Speed law: how far the curve of mean speed against χ lies from the data's.",
        "Misfit: the mean distance of the seven distributions above.",
    ]
    if comparison.held_out:
        legend += [
            "Prediction error: the mean distance in statistics that the school was not tuned to.",
            "A distance in the column “data” is that between two parts of the recording.",
        ]

    def wrapped(paragraphs: list[str]) -> list[str]:
        return [line for paragraph in paragraphs for line in wrap(paragraph, width)]

    return [*wrapped(opening), "", *_terminal_table(comparison, width), *wrapped(legend + comparison.notes)]


def _terminal_table(comparison: Comparison, width: int) -> list[str]:
    def marked(rows: dict[str, list[TableCell]]) -> list[list[str]]:
        return [[title, *map(_with_marks, cells)] for title, cells in rows.items()]

    table = [
        ["Mean of", *(f"{name} " for name in ("data", *comparison.summaries))],
        *marked(mean_rows(comparison, _IN_TERMINAL)),
        ["Distance from the data", *[""] * (1 + len(comparison.summaries))],
        *marked(distance_rows(comparison)),
    ]
    longest_title, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    title_width = max(min(longest_title, width - sum(widths) - len(widths)), _SHORTEST_TITLE)
    return [
        " ".join([wrap(title, title_width, 1)[0].ljust(title_width), *map(str.rjust, cells, widths)]).rstrip()
        for title, *cells in table
    ]


def _with_marks(cell: TableCell) -> str:
    return ("†" if cell.is_tuned else " ") + cell.text + _MARKS.get(cell.agreement, " ")


def methods(result: Result) -> list[str]:
    """The comparison's sentences of the methods paragraph."""
    if not (comparison := result.comparison):
        return []
    parts = _simulating(result, result.simulation, bool(comparison.control)) if result.simulation else []
    if neighbors := result.settings.neighbors:
        parts.append(
            f"For the comparison, neighborhoods had a radius of {number(result.radius, 4)} {result.unit} "
            f"in place of the {neighbors} nearest neighbors."
        )
    return [
        *parts,
        "Distributions were compared by Wasserstein distance, curves by mean absolute difference, and shares "
        "by total variation distance.",
    ]


def judging_methods(comparison: Comparison, name: str) -> list[str]:
    """The sentences on how a model that learns was judged. They follow those on how it learned."""
    if not (model := comparison.models.get(name)):
        return []
    parts = [f"The {comparison.label(name)} was judged on a third of the time, held out from its learning."]
    if model.predictions:
        tested = sentences.titles([comparison.statistic(each) for each in model.predictions.errors])
        yardstick = f" and with that of a {comparison.label(model.yardstick)}" if model.yardstick else ""
        parts.append(
            f"Its error in statistics that it was not tuned to ({tested}) was compared with that of the rest "
            f"of the recording{yardstick}."
        )
    return parts


def _simulating(result: Result, model: SimulationRecord, has_control: bool) -> list[str]:
    values = {
        "eta": f"noise η = {model.eta:.2f}",
        "density": f"density ρ_s = {number(model.density)}",
        "time_step": f"a time step of {time_span(model.time_step, time_unit(result.recording.info))}",
    }
    targets = {
        "eta": "the noise to the local polarization",
        "density": "the density to the mean neighbor count",
        "time_step": "the time step to the initial decay of the heading correlation",
    }
    law = "the fitted γ and v_M" if result.gamma >= 0 else "γ = 0 and the fitted v_M"
    parts = [
        f"We simulated the variable-speed model with {law} for {model.n:,} individuals in a periodic "
        f"{'cube' if result.settings.dimensions == 3 else 'box'}, with {listed(list(values.values()))}."
    ]
    if tuned := [target for name, target in targets.items() if model.origins.get(name) == "calibrated"]:
        parts.append(
            f"We tuned {listed(tuned)}{'' if model.matched else ', though not every target was met'}."
        )
    control = ", as was a constant-speed control (γ = 0) calibrated alike" if has_control else ""
    return [
        *parts,
        f"After a burn-in of {model.burn_in:,} steps, {model.runs} independent runs were measured like the "
        f"data{control}.",
    ]
