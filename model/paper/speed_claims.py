"""Test the paper's claims about speeds, and about clusters that stand still (its Figs. 2 and 7-9).

The paper is that of Mishra, Tunstrøm, Couzin and Huepe (2012). In its notation, ψ is the length of the mean
heading, η is the noise, η_c is the noise at which order is lost, and ρ_s is the mean number of individuals
within one radius. Speed follows the law v = v_M χ^γ, where χ is the alignment with the neighbors.

Each function turns finished sweeps into one `Claim` or several. The *gas* is whoever is in no cluster.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fishdata.array_types import Floats
from model.sweeps.grid import Sweep
from model.sweeps.runs import Run
from model.sweeps.transition import DISORDERED_LEVEL, ORDERED_LEVEL, order_at
from model.theory.mean_field import independent_speed, scaling_speed

from .claim import Claim, Sweeps, judge_claim, listed, runs_at
from .planned_runs import BOXES, DISORDERED_ETA, GAMMA, V_MAX, N

_FITTED_NEIGHBORS = (2, 10)  # The power law is fitted to this range of neighbor counts.
# The paper states no tolerances. These are ours, and each claim's ``test`` quotes them.
_PAPER_MODE, _MODE_TOLERANCE = 0.04, 0.005
_STRAIGHT_R2 = 0.98
_EXPONENT_TOLERANCE = 0.2


def speed_claims(sweeps: Sweeps) -> Iterator[Claim]:
    yield _static_clusters(sweeps["bistable"])
    yield from _speed_peaks(sweeps["noise"])
    yield from _typical_speeds(sweeps["exponents"])
    yield from _inverse_power_law(sweeps["neighbors"])


def typical_speed(run: Run) -> float:
    """The mode of individual speed, apart from the last bin, where lone individuals always make a peak."""
    values, shares = run.histograms()[["value", "speed"]].to_numpy().T
    return run.parameters.v_max * (values[np.argmax(shares[:-1])] if shares[:-1].any() else 1)


def disordered_runs(sweep: Sweep) -> list[Run]:
    """The runs of the paper's Fig. 8b, from sparse to dense."""
    runs = runs_at(sweep, gamma=GAMMA, eta=DISORDERED_ETA)
    return sorted(runs, key=lambda run: run.parameters.rho_s)


def neighbor_exponent(run: Run) -> float:
    """The slope of log speed against log neighbor count. Lone individuals have v_M by definition."""
    return _log_slope(*_fitted_speeds(run))


def _log_slope(neighbors: Floats, speed: Floats) -> float:
    return float(np.polyfit(np.log(neighbors), np.log(speed), 1)[0])


def _static_clusters(sweep: Sweep) -> Claim:
    runs = runs_at(sweep, gamma=GAMMA)
    samples = pd.concat([run.clusters().merge(run.trace()) for run in runs])
    disordered = samples[samples["psi"] < order_at(DISORDERED_LEVEL, N)]
    ordered = samples[samples["psi"] > order_at(ORDERED_LEVEL, N)]
    static, gas, gas_speed, drift = disordered[
        ["static_share", "gas_share", "gas_speed", "largest_drift"]
    ].mean()
    return Claim(
        claim="In disorder near η_c, static clusters sit in a fast gas",
        paper="most individuals almost static; the gas near v_M = 0.1",
        ours=f"{static:.0%} in static clusters; {gas:.1%} in a gas of speed {gas_speed:.3f}; "
        f"the largest cluster drifts at {drift:.4f}, against {ordered['largest_drift'].mean():.3f} in order",
        test="over half static; the gas above v_M / 2",
        verdict=judge_claim(static > 0.5 and gas_speed > V_MAX / 2, decidable=len(disordered)),
    )


def _speed_peaks(sweep: Sweep) -> Iterator[Claim]:
    runs = disordered_runs(sweep)
    shares = np.array([run.histograms()["speed"] for run in runs])
    densities = listed(run.parameters.rho_s for run in runs)
    slow_half, fast_half = np.hsplit(shares, 2)
    peaks_at_rest = slow_half[:, 0] > slow_half[:, 1:].max(axis=1)
    peaks_at_top_speed = fast_half[:, -1] > fast_half[:, :-1].max(axis=1)
    has_peaks = peaks_at_rest & peaks_at_top_speed
    yield Claim(
        claim="In disorder (η = 0.7), speeds peak at 0 and at v_M",
        paper="at every density",
        ours=f"both peaks at {has_peaks.sum()} of {len(BOXES)} densities; "
        f"the one at v_M holds {shares[0, -1]:.0%} at the lowest and {shares[-1, -1]:.2%} at the highest",
        test="each end bin is the fullest of its half",
        verdict=judge_claim(has_peaks.all()),
    )
    static = [run.clusters()["static_share"].mean() for run in runs]
    yield Claim(
        claim="More individuals are trapped as density rises (η = 0.7)",
        paper="no value",
        ours=f"{listed(static, '.0%')} in static clusters at ρ_s = {densities}",
        test="rises throughout",
        verdict=judge_claim(np.all(np.diff(static) > 0)),
    )


def _typical_speeds(sweep: Sweep) -> Iterator[Claim]:
    ordered, disordered = (
        {run.parameters.gamma: typical_speed(run) for run in runs_at(sweep, eta=eta)} for eta in (0.6, 0.7)
    )
    is_falling = np.all(np.diff(list(ordered.values())) < 0)
    yield Claim(
        claim="In order (η = 0.6), the typical speed falls gradually with γ",
        paper="from 0.1 to about 0.04",
        ours=f"mode {listed(ordered.values())} at γ = {listed(ordered)}",
        test="falls throughout, to within 0.005 of 0.04",
        verdict=judge_claim(is_falling and abs(ordered[GAMMA] - _PAPER_MODE) <= _MODE_TOLERANCE),
    )
    yield Claim(
        claim="In disorder (η = 0.7), it falls abruptly for any γ > 0",
        paper="no value",
        ours=f"mode {listed(disordered.values())} at γ = {listed(disordered)}",
        test="under half of that in order",
        verdict=judge_claim(all(disordered[gamma] < ordered[gamma] / 2 for gamma in ordered if gamma > 0)),
    )


def _inverse_power_law(sweep: Sweep) -> Iterator[Claim]:
    run_by_eta = {run.parameters.eta: run for run in sweep.runs}
    noisy = {eta: neighbor_exponent(run) for eta, run in run_by_eta.items() if eta >= DISORDERED_ETA}
    quiet = {eta: neighbor_exponent(run) for eta, run in run_by_eta.items() if eta < DISORDERED_ETA}
    straightness = min(np.corrcoef(np.log(_fitted_speeds(run_by_eta[eta])))[0, 1] ** 2 for eta in noisy)
    yield Claim(
        claim="For η ≥ 0.7, speed falls as an inverse power of the neighbor count",
        paper="a line on log-log axes",
        ours=f"R² ≥ {straightness:.3f} from 2 to 10 neighbors",
        test="R² above 0.98, and steeper than −1",
        verdict=judge_claim(straightness > _STRAIGHT_R2 and max(noisy.values()) < -1),
    )
    tolerance = _EXPONENT_TOLERANCE * GAMMA / 2
    counts = _fitted_speeds(run_by_eta[3])[0]
    exact = _log_slope(counts, independent_speed(counts, gamma=GAMMA))
    yield Claim(
        claim="Its exponent is −γ/2",
        paper="−3",
        ours=f"{listed(noisy.values(), '.2f')} at η = {listed(noisy)}; "
        f"independent headings give {listed([exact], '.2f')} over this range",
        test="all within 20%",
        verdict=judge_claim(all(abs(exponent + GAMMA / 2) <= tolerance for exponent in noisy.values())),
    )
    yield Claim(
        claim="For η < 0.7, that law fails",
        paper="no value",
        ours=f"exponent {listed(quiet.values(), '.2f')} at η = {listed(quiet)}",
        test="none within 20% of −3",
        verdict=judge_claim(all(abs(exponent + GAMMA / 2) > tolerance for exponent in quiet.values())),
    )
    neighbors, speed = _fitted_speeds(run_by_eta[0.85])
    excess = speed / scaling_speed(neighbors, gamma=GAMMA, v_max=V_MAX)
    neighbors, speed = _fitted_speeds(run_by_eta[3])
    to_exact = speed / independent_speed(neighbors, gamma=GAMMA, v_max=V_MAX)
    yield Claim(
        claim="From η ≈ 0.85, the speed is v_M m^(−γ/2) itself",
        paper="approximately",
        ours=f"{excess.min():.1f} to {excess.max():.1f} times that; at η = 3, {to_exact.min():.2f} to "
        f"{to_exact.max():.2f} times the exact mean for independent headings",
        test="within a factor of 2",
        verdict=judge_claim(np.all((excess >= 0.5) & (excess <= 2))),
    )


def _fitted_speeds(run: Run) -> Floats:
    """Two rows: the neighbor counts in the fitted range, and the mean speed at each."""
    speeds = run.speed_by_neighbors()
    return (
        speeds.loc[speeds["n_neighbors"].between(*_FITTED_NEIGHBORS), ["n_neighbors", "speed"]].to_numpy().T
    )
