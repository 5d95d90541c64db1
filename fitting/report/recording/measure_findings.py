"""Put a result's description into words and rows, for the terminal and the report's section on measures."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fishdata.describing.measures import REPORTED, Measure
from fishdata.describing.records import Description, Estimate
from fitting.report.common.rounding import number, time_span
from fitting.text import counted, printable, wrap

if TYPE_CHECKING:
    from fitting.results.result import Result

IN_TERMINAL = ("speed", "polarization", "milling", "nearest_distance")
MOST_ANIMALS_SHOWN = 12  # The report's table of animals has at most this many rows.
_MOST_NAMED = 3  # At most this many non-focal animals get a sentence each.


class MeasureRow(NamedTuple):
    """A row of the table of measures."""

    measure: Measure
    estimate: Estimate
    unit: str


def measure_lines(description: Description) -> list[MeasureRow]:
    """The measures that the description holds, in their usual order."""
    return [
        MeasureRow(measure, description.measures[name], measure.unit(description.unit, description.time_unit))
        for name, measure in REPORTED.items()
        if name in description.measures
    ]


def terminal_lines(result: Result, width: int) -> list[str]:
    """The main means, and whether any non-focal animal leads the others."""
    if result.description is None:
        return []
    means = []
    for measure, estimate, unit in measure_lines(result.description):
        if measure.name in IN_TERMINAL and estimate.mean is not None:
            label = f"group {measure.label}" if measure.per == "group" else measure.label
            value = f"{estimate.mean:.2f}" if measure.dimension.bounded else f"{number(estimate.mean)} {unit}"
            means.append(f"{label} {value}")
    sentences = [
        f"Averages over the recording: {', '.join(means)}.",
        *non_focal_sentences(result.description),
    ]
    return wrap(" ".join(sentences), width)


def following_sentence(description: Description) -> str:
    """How many pairs are listed, how many are related, and in how many one animal leads."""
    following = description.following
    n_pairs, n_significant = len(following.delay), int(following.significant.sum())
    if not n_pairs:
        return f"No pair of animals could be compared. {following.reason or ''}"
    n_related = int(np.isfinite(following.delay).sum())
    listing = f"This result lists {counted(n_pairs, 'pair')} among {len(following.particle):,} animals."
    if not n_related:
        return f"{listing} In no pair are the headings clearly related."
    leading = (
        f"In {counted(n_significant, 'pair')}, one animal turns significantly before the other."
        if n_significant
        else "In no pair does one animal turn significantly before the other."
    )
    return f"{listing} The headings are related in {counted(n_related, 'pair')}. {leading}"


def non_focal_sentences(description: Description) -> list[str]:
    """Whether each robot or predator leads the focal animals, or trails them."""
    non_focal = [animal for animal in _animals(description) if not animal.get("focal", True)]
    sentences = []
    for animal in non_focal[:_MOST_NAMED]:
        name, lead = f"Non-focal animal {printable(str(animal['particle']))}", animal["leadership"]
        if np.isnan(lead):
            sentences.append(f"{name} shows no relation to the others' headings.")
            continue
        verb, delay = "leads" if lead > 0 else "trails", time_span(abs(lead), description.time_unit)
        doubt = "" if animal["significant"] else ", but this may be chance"
        sentences.append(f"{name} {verb} the others by {delay}{doubt}.")
    return sentences


def shown_animals(description: Description) -> list[dict[str, Any]]:
    """The animals, with the leaders first. Of a large group, only those that lead and trail the most."""
    animals = sorted(_animals(description), key=lambda animal: np.nan_to_num(-animal["leadership"]))
    half = MOST_ANIMALS_SHOWN // 2
    return animals if len(animals) <= MOST_ANIMALS_SHOWN else animals[:half] + animals[-half:]


def _animals(description: Description) -> list[dict[str, Any]]:
    """The table of animals, as a dict for each row."""
    columns = description.individuals.columns()
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
