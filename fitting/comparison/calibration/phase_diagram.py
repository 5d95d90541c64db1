"""Where the tuned system lies relative to the model's transition from order to disorder.

The critical noise η_c is located at the tuned density and at a few others. A cut through the diagram then
gives the polarization against η, both from aligned and from random headings.
"""

import math
from dataclasses import replace

import numpy as np

from fishdata.compute.threads import map_in_order
from fishdata.numerics import significant
from fishdata.progress import Progress
from fitting.comparison.records import PhaseDiagram
from model.sweeps.transition import bisect_transition, critical_order

from .runs import ModelRunner
from .system import ModelSystem
from .tuning import PROBE, TunedSystem

# The boundary is also located at these multiples of the tuned density.
DENSITY_FACTORS = (1 / 8, 1 / 4, 1 / 2, 2, 4)
SMALL_GROUP = 50  # With fewer individuals, the transition is smeared out.
AROUND_TRANSITION = (-0.06, -0.03, -0.01, 0.01, 0.03, 0.06)  # The cut has extra points so far from η_c.


def locate_phase(runner: ModelRunner, tuned: TunedSystem, seed: int, progress: Progress) -> PhaseDiagram:
    system = tuned.system
    steps, limit = 2 * runner.burn_in(system), system.highest_density(runner.sample.step)
    others = {significant(min(system.density * factor, limit), 4) for factor in DENSITY_FACTORS}
    densities = sorted(others | {system.density})

    def critical_noise(density: float) -> float:
        return bisect_transition(replace(system, density=density).parameters, steps=steps, seed=seed)[0].eta_c

    def polarizations(eta: float) -> list[float]:
        """The mean over the second half of a run, from each of the two starts."""
        runs = (replace(system, eta=eta).start(seed, headings) for headings in ("aligned", "random"))
        return [float(run.advance(steps).psi[steps // 2 :].mean()) for run in runs]

    boundary = []
    for eta_c in map_in_order(critical_noise, densities):
        boundary.append(eta_c)
        progress("Locating the transition", len(boundary), len(densities))
    eta_c = boundary[densities.index(system.density)]

    etas = np.concatenate((np.linspace(0.1, 1, 10), [system.eta], np.add(eta_c, AROUND_TRANSITION)))
    etas, cut = np.unique(etas[etas >= 0].round(4)), []
    for pair in map_in_order(polarizations, etas.tolist()):
        cut.append(pair)
        progress("Crossing the transition", len(cut), len(etas))
    aligned, random = np.round(cut, 4).T

    is_ordered = np.interp(system.eta, etas, aligned) > critical_order(system.n, system.dimensions)
    phase = "ordered" if is_ordered else "disordered"
    if tuned.near_transition or abs(system.eta - eta_c) < PROBE:
        phase = "transition"
    summary = _summarize(system, phase, eta_c)
    return PhaseDiagram(summary, phase, eta_c, etas, aligned, random, np.array(densities), np.array(boundary))


def _summarize(system: ModelSystem, phase: str, eta_c: float) -> str:
    place = "near the transition" if phase == "transition" else f"in the {phase} phase"
    boundary = f"order is lost at η ≈ {eta_c:.2f}"
    if math.isnan(eta_c):
        boundary = "no transition was found below η = 1"
    summary = (
        f"With η = {system.eta:.2f} the model lies {place}. For {system.n} individuals at ρ_s = "
        f"{system.density:.3g}, {boundary}."
    )
    if system.n < SMALL_GROUP:
        summary += " With so few individuals that is a gradual change, not a sharp one."
    return summary
