"""The model over a grid of noise, density, exponent, start and seed."""

from __future__ import annotations

import html
import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishdata.errors import InputError, require_positive, require_whole
from fishdata.notices import Notice
from fishdata.options.declaration import flag
from fishdata.options.public import public
from fishdata.progress import ProgressOrBool, no_progress
from fishdata.storage.atomic import PathLike
from fishdata.storage.json_records import to_plain
from model.options import PAPER
from model.parameters import UNIT_ZONE, Parameters
from model.running.checkpoint import MAX_STEPS
from model.running.initial_state import check_start

from . import tables
from .runs import PlannedRun, Run
from .scheduling import finish_runs

if TYPE_CHECKING:
    import pandas as pd

SCHEMA_VERSION = 1
MOST_RUNS = 100_000
_MOST_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The ``runs`` that `sweep` made, and their tables. The manual's page on sweeps defines every column.

    Examples
    --------
    >>> import model
    >>> result = model.sweep(eta=[0.3, 0.9], seed=[0, 1], n=100, steps=300, burn_in=100, jobs=1)
    >>> len(result.table()), len(result.points()), len(result.transitions())
    (4, 2, 1)
    """

    runs: tuple[Run, ...]

    def table(self) -> pd.DataFrame:
        """A row per run: its parameters, and its observables with standard errors."""
        return self._table.copy()

    def points(self) -> pd.DataFrame:
        """A row per set of parameters and start, with the seeds pooled."""
        return tables.pool_seeds(self.table())

    def transitions(self) -> pd.DataFrame:
        """A row per density, γ and start that has two or more noises: the located ``eta_c``."""
        return tables.locate_transitions(self.points())

    @property
    def warnings(self) -> list[Notice]:
        """Reasons not to take the tables at face value."""
        return tables.find_warnings(self.table(), self.transitions())

    def to_dict(self) -> dict[str, Any]:
        """The content of ``sweep.json``: the warnings, and the three tables as lists of rows."""
        parts = {"transitions": self.transitions(), "points": self.points(), "runs": self.table()}
        rows = {name: table.to_dict("records") for name, table in parts.items()}
        return to_plain({"schema_version": SCHEMA_VERSION, "warnings": self.warnings, **rows})

    @cached_property
    def _table(self) -> pd.DataFrame:
        return tables.run_table(self.runs)

    def __repr__(self) -> str:
        return f"Sweep({len(self.runs)} runs; see .table(), .points(), .transitions() and .runs)"

    def _repr_html_(self) -> str:
        shown = (
            (self.points(), ["eta", "psi_mean", "psi_se", "speed_mean", "speed_se", "binder"]),
            (self.transitions(), ["eta_c", "eta_low", "eta_high"]),
        )
        style: dict[str, Any] = {
            "index": False,
            "max_rows": _MOST_ROWS_SHOWN,
            "float_format": "{:.4g}".format,
        }
        parts = [
            table[["rho_s", "gamma", "start", *names]].to_html(**style)
            for table, names in shown
            if len(table)
        ]
        notes = [f"<p>{html.escape(warning.message)}</p>" for warning in self.warnings]
        return "".join([f"<p><code>{self!r}</code></p>", *parts, *notes])


@public
def sweep(
    *,
    eta: float | Iterable[float],
    rho_s: float | Iterable[float] | None = None,
    box: float | Iterable[float] | None = None,
    gamma: float | Iterable[float] = PAPER["gamma"],
    start: str | Iterable[str] = "aligned",
    seed: int | Iterable[int] = 0,
    n: int = PAPER["n"],
    radius: float = PAPER["radius"],
    v_max: float = PAPER["v_max"],
    steps: int = PAPER["steps"],
    burn_in: int = PAPER["burn_in"],
    dimensions: int = 2,
    out: PathLike | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: ProgressOrBool = no_progress,
) -> Sweep:
    """Run the model at every combination of the given values. The defaults are the paper's.

    Parameters
    ----------
    eta, rho_s, box, gamma, start, seed
        A value or several. Give the density ``rho_s`` (by default 8.61) or the side ``box``, not both.
        ``start=("aligned", "random")`` shows hysteresis.
    n, radius, v_max, dimensions
        The same in every run; see `Parameters`.
    steps, burn_in
        Each run takes ``burn_in`` steps and then ``steps`` that are observed.
    out
        A folder in which the runs are kept as they advance. A later call takes from there what it can:
        after a kill, for a wider grid or for more ``steps``. The result equals that of an unbroken call.
    executor, jobs
        Any `concurrent.futures` executor or Dask client; or else the number of local processes, by default
        one per core. The result does not depend on them.
    progress
        True shows a bar. A function is called with a task's name, the steps done and the steps in all.

    Examples
    --------
    >>> import model
    >>> result = model.sweep(eta=[0.3, 0.9], n=100, steps=300, burn_in=100, jobs=1)
    >>> result.points()["psi_mean"].round().tolist()
    [1.0, 0.0]
    """
    # The box, γ and η are placeholders here, which each run replaces.
    shared = Parameters(n=n, box=1, radius=radius, v_max=v_max, gamma=0, eta=0, dimensions=dimensions)
    _check_sizes(v_max=v_max, steps=steps, burn_in=burn_in)
    axes = (
        _values("gamma", gamma),
        _boxes(rho_s, box, shared),
        _starts(start),
        _values("eta", eta),
        _seeds(seed),
    )
    if (count := math.prod(map(len, axes))) > MOST_RUNS:
        raise InputError(
            f"This grid has {count:,} runs, and a sweep can have at most {MOST_RUNS:,}. Use fewer values."
        )
    plans = [
        PlannedRun(
            replace(shared, box=side, gamma=exponent, eta=noise), how, number, int(burn_in), int(steps)
        )
        for exponent, side, how, noise, number in product(*axes)
    ]
    folder = None if out is None else Path(out, "runs")
    return Sweep(tuple(finish_runs(plans, folder=folder, executor=executor, jobs=jobs, progress=progress)))


def _check_sizes(*, v_max: float, steps: int, burn_in: int) -> None:
    require_positive("--v-max", v_max)
    for name, value, least in (("--steps", steps, 1), ("--burn-in", burn_in, 0)):
        require_whole(name, value, least=least)
        if value is None or value > MAX_STEPS // 2:
            raise InputError(
                f"{name} must be a whole number from {least} to {MAX_STEPS // 2:.0e}; got {value!r}."
            )


def _values(name: str, given: Any) -> list[Any]:
    """The distinct values of an axis, in the order given."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    values = list(dict.fromkeys(given)) if is_several else [given]
    if not values or None in values:
        raise InputError(f"{flag(name)} has no value. Give one or several.")
    return values


def _boxes(rho_s: Any, box: Any, system: Parameters) -> Sequence[float]:
    """The sides of the boxes: those given, or those that have the given densities."""
    if box is not None:
        if rho_s is not None:
            raise InputError("--rho-s and --box both set the density. Give only one.")
        return _values("box", box)
    densities = _values("rho_s", PAPER["rho_s"] if rho_s is None else rho_s)
    for density in densities:
        require_positive("--rho-s", density)
    root = math.sqrt if system.dimensions == 2 else math.cbrt
    size_of_all_zones = system.n * UNIT_ZONE[system.dimensions]
    return [system.radius * root(size_of_all_zones / density) for density in densities]


def _starts(given: Any) -> list[str]:
    starts = _values("start", given)
    for start in starts:
        check_start(start)
    return [str(start) for start in starts]


def _seeds(given: Any) -> list[int]:
    seeds = _values("seed", given)
    for seed in seeds:
        require_whole("--seed", seed)
    return [int(seed) for seed in seeds]
