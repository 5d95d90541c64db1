"""Make the planned runs, and test the paper's claims on them. This is the work of `fit-gamma paper`.

The paper is that of Mishra, Tunstrøm, Couzin and Huepe (2012). In its notation, ψ is the length of the mean
heading, η is the noise, η_c is the noise at which order is lost, and ρ_s is the mean number of individuals
within one radius. Speed follows the law v = v_M χ^γ, where χ is the alignment with the neighbors.
"""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import asdict, dataclass

import pandas as pd

from fishdata.progress import Progress, no_progress
from fishdata.storage.atomic import PathLike
from fishdata.storage.json_records import to_json
from model.sweeps.grid import Sweep
from model.sweeps.runs import Run
from model.sweeps.scheduling import finish_runs
from model.theory.coarse_graining import check_density_equation
from model.theory.mean_field import mean_field_critical_noise

from .claim import Claim, Sweeps, judge_claim, listed
from .order_claims import order_claims
from .planned_runs import DISORDERED_ETA, GAMMA, RunLengths, plan_sweeps
from .speed_claims import speed_claims

SCHEMA_VERSION = 1
# The density equation is checked at this many frames, out of this many further steps of a finished run.
_CHECKED_STEPS = 1000
_CHECKED_FRAMES = 40
_MEAN_FIELD_TOLERANCE = 0.1  # A mean field leaves out fluctuations, so it cannot be exact.


@dataclass(frozen=True)
class Reproduction:
    setting: RunLengths
    sweeps: Sweeps
    claims: list[Claim]
    density_equation: pd.DataFrame

    @property
    def runs(self) -> list[Run]:
        """Each run once, though several sweeps may share it."""
        return list(dict.fromkeys(run for sweep in self.sweeps.values() for run in sweep.runs))

    def to_json(self) -> str:
        checks = self.density_equation.to_dict("records")
        parts = {"setting": self.setting, "claims": self.claims, "density_equation": checks}
        return to_json({"schema_version": SCHEMA_VERSION, **parts})


def reproduce(
    setting: RunLengths,
    *,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> Reproduction:
    """Make the planned runs, except those that ``folder`` already holds, and test the claims on them."""
    planned_sweeps = plan_sweeps(setting)
    plans = [plan for sweep in planned_sweeps.values() for plan in sweep]
    runs = finish_runs(plans, folder=folder, executor=executor, jobs=jobs, progress=progress)
    run_at = dict(zip(plans, runs, strict=True))
    sweeps = {name: Sweep(tuple(run_at[plan] for plan in sweep)) for name, sweep in planned_sweeps.items()}
    checks = pd.DataFrame(_check_density_equation(run) for run in sweeps["fields"].runs)
    claims = [*order_claims(sweeps), *speed_claims(sweeps), *_theory_claims(sweeps, checks)]
    return Reproduction(setting, sweeps, claims, checks)


def _check_density_equation(run: Run) -> dict[str, float]:
    system = run.parameters
    check = check_density_equation(
        run.simulation().record(_CHECKED_STEPS),
        box=system.box,
        radius=system.radius,
        v_max=system.v_max,
        gamma=system.gamma,
        n_frames=_CHECKED_FRAMES,
        clean=False,
    )
    return {"gamma": system.gamma, "eta": system.eta, "psi_mean": run.averages.psi_mean, **asdict(check)}


def _theory_claims(sweeps: Sweeps, checks: pd.DataFrame) -> Iterator[Claim]:
    located = sweeps["transition"].transitions().query(f"start == 'aligned' and gamma == {GAMMA}").iloc[0]
    predicted = float(mean_field_critical_noise(located.rho_s))
    yield Claim(
        claim="The term F gives the transition in the mean field",
        paper=f"η_c = {predicted:.3f} follows at m = ρ_s = 8.61",
        ours=f"η_c = {located.eta_c:.3f}",
        test="within 10%",
        verdict=judge_claim(
            abs(predicted / located.eta_c - 1) <= _MEAN_FIELD_TOLERANCE, decidable=pd.notna(located.eta_c)
        ),
    )
    for gamma, rows in checks[checks["eta"] >= DISORDERED_ETA].groupby("gamma"):
        yield Claim(
            claim=f"The density equation holds in disorder at γ = {gamma:g}",
            paper="derived, not tested",
            ours=f"explains {listed(rows['explained'], '.0%')} of the change of ρ "
            f"at η = {listed(rows['eta'])}",
            test="over half",
            verdict=judge_claim(rows["explained"].min() > 0.5),
        )
