"""A claim of the paper beside what the runs give."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from model.sweeps.grid import Sweep
from model.sweeps.runs import Run

AGREES, DISAGREES, UNDECIDED = "agrees", "disagrees", "undecided"

# The finished sweeps, under the names that `planned_runs.plan_sweeps` gives them.
Sweeps = Mapping[str, Sweep]


@dataclass(frozen=True)
class Claim:
    """A ``claim``, with the value in the ``paper`` and ``ours``.

    ``test`` says what the runs must show for the ``verdict`` to be "agrees".
    """

    claim: str
    paper: str
    ours: str
    test: str
    verdict: str


def judge_claim(holds: object, *, decidable: object = True) -> str:
    if not decidable:
        return UNDECIDED
    return AGREES if holds else DISAGREES


def runs_at(sweep: Sweep, **parameters: float) -> list[Run]:
    """The runs that have the given parameters, as in ``runs_at(sweep, gamma=6)``."""
    return [run for run in sweep.runs if parameters.items() <= vars(run.parameters).items()]


def listed(values: Iterable[float], form: str = ".3g") -> str:
    return ", ".join(format(value, form).replace("-", "−").replace("nan", "undefined") for value in values)
