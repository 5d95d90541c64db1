"""The three tables of a sweep, each of which is made from the one before.

A *run* is one simulation. A *point* pools the runs that differ only in their seed. A *curve* consists of the
points that differ only in their noise, and has one *transition*: the noise η_c at which the group's
polarization ψ collapses.
"""

from __future__ import annotations

import math
from collections.abc import Container, Sequence
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from fishdata.notices import Notice
from fishdata.numerics import significant
from model.theory.mean_field import mean_field_critical_noise

from .runs import SAMPLE_STEPS, Run, branch_stays
from .transition import Transition, locate_transition

if TYPE_CHECKING:
    import pandas as pd

_CURVE_COLUMNS = ["n", "dimensions", "box", "rho_s", "radius", "v_max", "gamma", "start"]
_CLUSTER_MEANS = ["largest_share", "largest_drift", "static_share", "gas_share", "gas_speed"]
_FEWEST_SAMPLES = 10  # With fewer, the standard error is itself uncertain by a quarter or more.
_ROUNDING = 1e-6  # A smaller standard deviation of ψ comes from rounding alone.


def describe_run(run: Run) -> dict[str, Any]:
    """The columns that say which run a row belongs to."""
    system = asdict(run.parameters) | {"rho_s": significant(run.parameters.rho_s, 12), "start": run.start}
    if run.parameters.dimensions == 2:
        del system["dimensions"]  # Only a cube has this column.
    return {name: system[name] for name in [*_curve_columns(system), "eta"]} | {"seed": run.seed}


def run_table(runs: Sequence[Run]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame([describe_run(run) | _observables(run) for run in runs])


def pool_seeds(runs: pd.DataFrame) -> pd.DataFrame:
    """Means over seeds. A standard error is the larger of those from within and between the runs."""
    keys = [*_curve_columns(runs), "eta"]
    groups = runs.groupby(keys)
    points = groups.size().to_frame("seeds")
    for name in ("psi", "speed"):
        variances = runs.assign(variance=runs[f"{name}_se"] ** 2).groupby(keys)["variance"]
        within = np.sqrt(variances.mean() / points["seeds"])
        points[f"{name}_mean"] = groups[f"{name}_mean"].mean()
        points[f"{name}_se"] = np.fmax(within, groups[f"{name}_mean"].sem())
    # The Binder cumulant is computed from the pooled moments ⟨ψ²⟩ and ⟨ψ⁴⟩. A mean of the runs' cumulants
    # would hide that some seeds ended on another branch.
    second = runs["psi_mean"] ** 2 + runs["psi_sd"] ** 2
    moments = runs.assign(second=second, fourth=3 * (1 - runs["binder"]) * second**2).groupby(keys)
    points["binder"] = 1 - moments["fourth"].mean() / (3 * moments["second"].mean() ** 2)
    points["switches"] = groups["switches"].sum()
    return points.join(groups[["n_neighbors", *_CLUSTER_MEANS]].mean()).reset_index()


def locate_transitions(points: pd.DataFrame) -> pd.DataFrame:
    import pandas as pd

    keys, rows = _curve_columns(points), []
    for key, curve in points.groupby(keys):
        if len(curve) > 1:
            row = dict(zip(keys, key, strict=True))
            dimensions = row.get("dimensions", 2)
            located = locate_transition(curve["eta"], curve["psi_mean"], n=row["n"], dimensions=dimensions)
            # The paper's mean field is an expansion in the plane.
            theory = float(mean_field_critical_noise(row["rho_s"])) if dimensions == 2 else math.nan
            rows.append(row | asdict(located) | {"eta_c_mean_field": theory})
    names = [field.name for field in fields(Transition)]
    return pd.DataFrame(rows, columns=[*keys, *names, "eta_c_mean_field"])


def find_warnings(runs: pd.DataFrame, transitions: pd.DataFrame) -> list[Notice]:
    warnings = []
    if short := int((runs["effective_samples"].fillna(0) < _FEWEST_SAMPLES).sum()):
        message = (
            f"{short} of {len(runs)} runs hold fewer than {_FEWEST_SAMPLES} independent samples of ψ, so "
            "their error bars may be too small. Raise --steps (stored runs are continued), or add seeds."
        )
        warnings.append(Notice("short-run", message))
    if missed := int(transitions["eta_c"].isna().sum()):
        message = (
            f"On {missed} of {len(transitions)} curves the noises do not reach both order and disorder, so "
            "η_c is undefined there. Widen the range of --eta."
        )
        warnings.append(Notice("transition-outside-grid", message))
    return warnings


def _curve_columns(present: Container[str]) -> list[str]:
    return [name for name in _CURVE_COLUMNS if name in present]


def _observables(run: Run) -> dict[str, Any]:
    averages, stays, speeds = run.averages, branch_stays(run), run.speed_by_neighbors()
    is_steady = averages.psi_sd < _ROUNDING or averages.psi_se == 0
    # The standard error is sd / √n for n independent samples, which gives their effective number.
    samples = math.inf if is_steady and averages.steps > 1 else (averages.psi_sd / averages.psi_se) ** 2
    return {
        "burn_in": run.burn_in,
        **asdict(averages),
        "effective_samples": min(samples, averages.steps),
        "switches": stays.switches,
        "dwell_ordered": SAMPLE_STEPS * stays.mean_dwell(upper=True),
        "dwell_disordered": SAMPLE_STEPS * stays.mean_dwell(upper=False),
        "n_neighbors": np.average(speeds["n_neighbors"], weights=speeds["samples"]),
        **run.clusters()[_CLUSTER_MEANS].mean(),
    }
