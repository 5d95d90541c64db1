"""The paper's variable-speed model, and its yardstick, the control, which moves at constant speed.

Both take γ and v_M from the fit. The package `calibration` tunes their noise, density and time step.
"""

from dataclasses import replace

import numpy as np

from fishdata.describing.measures import SPEED, TIME
from fishdata.numerics import significant
from fitting.comparison.calibration import wording
from fitting.comparison.calibration.check import CalibrationCheck, check_calibration
from fitting.comparison.calibration.phase_diagram import locate_phase
from fitting.comparison.calibration.runs import ModelRunner
from fitting.comparison.calibration.system import ModelSystem, first_guess, require_runnable
from fitting.comparison.calibration.tuning import calibrate
from fitting.comparison.records import SimulationRecord
from fitting.comparison.sentences import state_contest, state_noise
from fitting.comparison.statistics.sample import BinRange
from fitting.comparison.statistics.tally import RUNS, Ensemble, StatisticBins

from .base import ComparedSums, ComparisonOutcome, ComparisonSetup, SimulatedModel

_FITTED = ("speed", "speed_by_chi")
# The parameter that is tuned to each statistic, unless the user gives its value.
_TUNED_BY = {
    "chi": "eta",
    "chi_by_neighbors": "eta",
    "n_neighbors": "density",
    "heading_in_time": "time_step",
    "turning": "time_step",
}


class _VariableSpeedModel(SimulatedModel):
    """What the model and its control share."""

    in_tank = False

    def __init__(self, setup: ComparisonSetup) -> None:
        super().__init__(setup)
        fitted, self.origins = first_guess(setup.sample, setup.units, setup.gamma, setup.v_max, setup.options)
        self.free = frozenset(name for name, origin in self.origins.items() if origin == "calibrated")
        self.guess = self.adapt(fitted)
        require_runnable(self.guess, setup.sample, self.free)
        self.guess.start(0).record(1)  # This compiles the kernels on the main thread, where Ctrl-C is heard.
        # The model and its control draw the same random numbers, so at γ = 0 they are one and the same.
        seeds = np.random.default_rng(setup.seed)
        self.runner = ModelRunner(setup.sample, seeds, setup.on_run, setup.check_stop)

    def adapt(self, fitted: ModelSystem) -> ModelSystem:
        """The system that calibration starts from, given the one with the fitted law."""
        return fitted

    def calibrate(self) -> None:
        self.tuned = calibrate(self.runner, self.guess, self.free)

    def bin_range(self) -> BinRange:
        system = self.tuned.system
        return BinRange(system.speed, system.box / system.root(system.n), system.n)

    def run_ensemble(self, bins: StatisticBins) -> Ensemble:
        self.plan = self.runner.plan_ensemble(self.tuned.system, density_is_tuned="density" in self.free)
        return self.runner.run_ensemble(self.tuned.system, self.plan, bins)

    def role(self, statistic: str) -> str:
        if statistic in _FITTED:
            return "fitted"
        return "calibrated" if _TUNED_BY.get(statistic) in self.free else "prediction"

    def check(self, sums: ComparedSums) -> CalibrationCheck:
        return check_calibration(
            self.setup.sample, self.tuned, self.plan, sums.ensembles[self.name], sums.data
        )

    def record(self, check: CalibrationCheck) -> SimulationRecord:
        system, units = self.tuned.system, self.setup.units
        return SimulationRecord(
            n=system.n,
            box=significant(system.box * units.radius, 8),
            radius=units.radius,
            gamma=system.gamma,
            v_max=significant(system.speed * units.factor(SPEED), 12),
            eta=system.eta,
            eta_ci=check.eta_ci,
            density=system.density,
            time_step=system.time_step * units.factor(TIME),
            time_step_frames=float(system.time_step),
            step_length=significant(system.step_length * units.radius, 12),
            origins=dict(self.origins),
            rules=wording.state_origins(self.origins, system.n, self.setup.sample.group_size),
            matched=not check.missed,
            near_transition=self.tuned.near_transition,
            settled=not check.drifting,
            runs=RUNS,
            burn_in=self.plan.burn_in,
            stretches=RUNS * self.plan.stretches,
            stretch_frames=self.plan.stretch_frames,
            seed=self.setup.seed,
        )


class PaperModel(_VariableSpeedModel):
    name, label, rank = "model", "paper's model", 0

    def add_records(self, outcome: ComparisonOutcome, sums: ComparedSums) -> None:
        setup, check, comparison = self.setup, self.check(sums), outcome.comparison
        assert comparison
        phases = None
        if setup.options.get("phase_diagram"):
            phases = locate_phase(self.runner, self.tuned, setup.seed, setup.progress)
        noise = state_noise(self.tuned.system.eta, is_matched="eta" not in check.missed)
        sentences = [
            noise,
            comparison.models[self.name].summary,
            state_contest(comparison),
            comparison.summary,
        ]
        outcome.comparison = replace(
            comparison,
            summary=" ".join(filter(None, sentences)),
            limitations=wording.state_limitations(comparison, check, setup.sample, setup.gamma),
            phase_diagram=phases,
        )
        outcome.simulation = self.record(check)
        outcome.notices[:0] = wording.calibration_warnings(check, setup.gamma)


class Control(_VariableSpeedModel):
    name, label, rank = "control", "control", 1
    yardstick_for = "model"

    def adapt(self, fitted: ModelSystem) -> ModelSystem:
        """The speed is the law's average over the data. The data's mean would differ even if γ were 0."""
        chi = np.concatenate([rows.chi[rows.is_counted] for rows in self.setup.sample.windows])
        return replace(fitted, gamma=0.0, speed=significant(fitted.speed * np.nanmean(chi**fitted.gamma)))

    def add_records(self, outcome: ComparisonOutcome, sums: ComparedSums) -> None:
        check, comparison = self.check(sums), outcome.comparison
        assert comparison
        outcome.comparison = replace(comparison, control=self.record(check))
        if check.missed:
            comparison.limitations.append(wording.state_untuned_control(check))
