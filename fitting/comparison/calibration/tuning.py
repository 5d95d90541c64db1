"""Search for the noise η, the density and the time step that meet their targets in the data.

Each parameter has its own target, but it moves the other two as well. So the search has two stages. First η
is bracketed by bisection, while the density and the time step follow along. Then all three take ever smaller
corrections, which average out the chance in single runs (Robbins and Monro 1951, Ann. Math. Stat. 22, 400).
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fishdata.numerics import significant

from .runs import ModelRunner, TrialRun, resolved_step
from .system import FIRST_ETA, ModelSystem

MAX_ETA = 4.0  # Beyond it, headings are as good as independent.
HIGH_NOISE = 0.75  # This lies above the transition at any density.
VERY_HIGH_NOISE = 1.2  # Here the local order is close to that of independent headings.
MIN_DENSITY = 1e-3
# A trial is repeated, up to a limit, if it asks for a larger factor than this in density or time step.
FAR_OFF, MOST_REPEATS = 1.5, 3
BISECTIONS, CORRECTIONS = 7, 8  # Bisection narrows η to 2⁻⁷ of its size.
# So many positions are measured in a trial of the first stage, and of the second.
SEARCH_ROWS, CORRECTION_ROWS = 40_000, 100_000
# If both ends of the final bracket miss the data's local order by more than this, the order jumps there.
JUMP = 0.04
PROBE = 0.04  # The transition counts as near if it lies within this distance in η.
GLOBAL_CHANGE, LOCAL_CHANGE = 0.2, 0.1  # Polarization and local order differ by more between the two phases.


@dataclass(frozen=True)
class TunedSystem:
    """The outcome of the search."""

    system: ModelSystem
    free: frozenset[str]  # the parameters that were tuned
    slope: float  # of the local order against η
    near_transition: bool
    jumps_over: bool  # At its transition, the model's local order leaps past the data's.


def calibrate(runner: ModelRunner, system: ModelSystem, free: frozenset[str]) -> TunedSystem:
    """Tune the ``free`` ones among "eta", "density" and "time_step", starting from ``system``."""
    tuner = _Tuner(runner, free)
    if "eta" in free:
        system, jumps_over = tuner.bisect(system)
    else:
        system, jumps_over = tuner.adjusted(tuner.try_out(system)), False
    slope, near_transition = _probe_transition(runner, tuner.runnable(system))
    if free:
        system = tuner.correct(system, math.nan if jumps_over else slope)
    return TunedSystem(tuner.runnable(system), free, slope, near_transition or jumps_over, jumps_over)


@dataclass(frozen=True)
class _Tuner:
    runner: ModelRunner
    free: frozenset[str]

    def bisect(self, system: ModelSystem) -> tuple[ModelSystem, bool]:
        """The system at which the excess of order changes its sign, and whether it does so by a jump."""
        low, high, eta = 0.0, MAX_ETA, FIRST_ETA
        trials: dict[float, TrialRun] = {}
        while high - low > max(high, 0.5) / 2**BISECTIONS:
            if trials:
                # Most recordings need little noise, so η grows by half at most.
                eta = min((low + high) / 2, 1.5 * low or math.inf)
                system = self.adjusted(trials[min(trials, key=lambda tried: abs(tried - eta))])
            trials[eta] = self.try_out(replace(system, eta=eta))
            low, high = (eta, high) if trials[eta].excess > 0 else (low, eta)
        ends = [trials[eta] for eta in (low, high) if eta in trials]
        jumps_over = len(ends) == 2 and abs(_closest(ends).excess) > JUMP
        if jumps_over:
            # Step back from the jump on both sides, so that the ensemble will stay in one phase.
            ends = [
                self.try_out(replace(self.adjusted(trial), eta=max(trial.system.eta + shift, 0.0)))
                for trial, shift in zip(ends, (-PROBE / 2, PROBE / 2), strict=True)
            ]
        return self.adjusted(_closest(ends)), jumps_over

    def try_out(self, system: ModelSystem) -> TrialRun:
        """A trial at this η. It is repeated while the density or the time step is far off."""
        for _ in range(MOST_REPEATS):
            trial = self.runner.try_out(self.runnable(system), rows=SEARCH_ROWS)
            system = self.runnable(self.adjusted(trial))
            factors = (system.density / trial.system.density, system.time_step / trial.system.time_step)
            if all(1 / FAR_OFF < factor < FAR_OFF for factor in factors):
                break
        return trial

    def correct(self, system: ModelSystem, slope: float) -> ModelSystem:
        """The second stage, in which the k-th correction counts about 1/k. Without a slope, η stays."""
        for done in range(CORRECTIONS):
            trial = self.runner.try_out(self.runnable(system), rows=CORRECTION_ROWS)
            wanted, eta, gain = self.adjusted(trial), system.eta, 1 / (1 + 0.8 * done)
            if "eta" in self.free and slope < 0 and not math.isnan(trial.excess):
                limit = 2 * _probe_width(eta)  # The slope is known only so far.
                newton_step = np.clip(-trial.excess / slope, -limit, limit)
                eta = float(np.clip(eta + gain * newton_step, 0, MAX_ETA))
            system = replace(
                system,
                eta=eta,
                density=system.density * (wanted.density / system.density) ** gain,
                time_step=system.time_step * (wanted.time_step / system.time_step) ** gain,
            )
        return system

    def adjusted(self, trial: TrialRun) -> ModelSystem:
        """The trial's system, with the density and the time step that the trial points to."""
        system, sample = trial.system, self.runner.sample
        if "density" in self.free:
            # The neighbor count includes the focal individual. The others grow about as the density does.
            shortfall = (sample.neighbors - 1) / max(trial.neighbors - 1, 1e-9)
            system = replace(system, density=system.density * float(np.clip(shortfall, 1 / 4, 4)))
        if "time_step" in self.free and not math.isnan(trial.slowness):
            change = (trial.slowness - 1) * resolved_step(system, sample)
            time_step = max(system.time_step + change, sample.spacing / 2)
            system = replace(system, time_step=min(time_step, self.longest_step(system)))
        return system

    def runnable(self, system: ModelSystem) -> ModelSystem:
        """The nearest system that is within bounds, and whose step lasts a whole number of tracked frames."""
        sample = self.runner.sample
        if "eta" in self.free:
            system = replace(system, eta=round(system.eta, 4))
        if "time_step" in self.free:
            tracked_frames = max(1, round(system.time_step / sample.spacing))
            system = replace(system, time_step=sample.spacing * tracked_frames)
        if "density" in self.free:
            density = min(max(system.density, MIN_DENSITY), system.highest_density(sample.step))
            system = replace(system, density=significant(density, 4))
        return system

    def longest_step(self, system: ModelSystem) -> float:
        """A step carries nobody farther than the radius, and is no longer than the data's longest lag."""
        sample = self.runner.sample
        # A box that cannot grow must stay more than two steps wide.
        distance = 1.0 if "density" in self.free else min(1.0, 0.4 * system.box)
        frames = min(distance / system.speed, sample.lags[-1])
        return sample.spacing * max(1, int(frames / sample.spacing))


def _closest(trials: list[TrialRun]) -> TrialRun:
    """The trial whose local order is closest to the data's."""
    return min(trials, key=lambda trial: abs(trial.excess))


def _probe_width(eta: float) -> float:
    """How far to either side of η the slope is measured. At high noise, the order changes only slowly."""
    if eta < HIGH_NOISE:
        return PROBE
    return eta * (0.15 if eta < VERY_HIGH_NOISE else 0.35)


def _probe_transition(runner: ModelRunner, system: ModelSystem) -> tuple[float, bool]:
    """The slope of the local order against η, and whether more noise or another start changes the phase."""
    width = _probe_width(system.eta)
    below, above = (
        runner.try_out(replace(system, eta=max(eta, 0.0)), rows=CORRECTION_ROWS)
        for eta in (system.eta - width, system.eta + width)
    )
    slope = (above.excess - below.excess) / (above.system.eta - below.system.eta)
    if system.eta >= HIGH_NOISE:
        return slope, False
    from_random = runner.try_out(system, rows=SEARCH_ROWS, headings="random")
    # Polarization alone would also differ between flocks that have merged and flocks that have not yet.
    changes_phase = any(
        below.polarization - other.polarization > GLOBAL_CHANGE and below.excess - other.excess > LOCAL_CHANGE
        for other in (above, from_random)
    )
    return slope, changes_phase
