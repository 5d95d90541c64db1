"""Test the paper's claims about the transition from order to disorder (its Figs. 3-6).

The paper is that of Mishra, Tunstrøm, Couzin and Huepe (2012). In its notation, ψ is the length of the mean
heading, η is the noise, η_c is the noise at which order is lost, and ρ_s is the mean number of individuals
within one radius. Speed follows the law v = v_M χ^γ, where χ is the alignment with the neighbors.

Each function turns finished sweeps into one `Claim` or several. A *branch* is the ordered or the disordered
state, between which a run near η_c can switch.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy.stats import binomtest

from model.sweeps.grid import Sweep
from model.sweeps.runs import Run, branch_stays
from model.sweeps.transition import DISORDERED_LEVEL, locate_transition, order_at

from .claim import Claim, Sweeps, judge_claim, listed, runs_at
from .planned_runs import DISORDERED_ETA, GAMMA, N

_DENSE = 0.9  # The paper speaks of "ρ_s ≥ 0.98". This includes that density whatever its rounding.
_LASTING_STEPS = 10_000  # ψ also dips for a few thousand steps when ordered flocks cross, which is no switch.
# The paper states no tolerances. These are ours, and each claim's ``test`` quotes them.
_PAPER_ETA_C, _ETA_C_TOLERANCE = 0.625, 0.01
_SAME_RATIO = 1.05  # Two critical noises within this ratio count as equal.
_SIGNIFICANCE = 0.05
_SHARP_WIDTH = 0.02  # A fall of ⟨ψ⟩ within this range of noise counts as a jump.
_SMOOTHER_RATIO = 3  # A transition counts as smoother if it is this many times as wide.
_DEEP_TROUGH = 0.5  # Two peaks count as separate if the histogram falls to this share of the lower one.
_BETWEEN_PEAKS = 0.35  # This ψ lies between the two branches.
_VISITED_SHARE = 0.02  # A branch's peak counts only if the run spends this share of its time there.


def order_claims(sweeps: Sweeps) -> Iterator[Claim]:
    yield from _critical_noise(sweeps["transition"])
    yield _discontinuity(sweeps["transition"], sweeps["literal_box"])
    yield _box_size(sweeps["literal_box"])
    yield from _noise_at_each_density(sweeps["noise"])
    yield from _density_at_each_noise(sweeps["density"])
    variable, constant = runs_at(sweeps["bistable"], gamma=GAMMA), runs_at(sweeps["bistable"], gamma=0)
    yield _bistability(variable, constant)
    yield _rarer_switching(variable, constant)


def _critical_noise(sweep: Sweep) -> Iterator[Claim]:
    located = sweep.transitions().query("start == 'aligned'").set_index("gamma")
    variable, constant, eta_c = located.loc[GAMMA], located.loc[0], located["eta_c"]
    yield Claim(
        claim="Order is lost at a critical noise (ρ_s = 8.61, γ = 6)",
        paper="η_c ≈ 0.625",
        ours=_bracketed(variable),
        test="within 0.01",
        verdict=_judge_eta_c(variable.eta_c),
    )
    yield Claim(
        claim="η_c hardly depends on γ",
        paper="nearly unchanged from γ = 0 to 6",
        ours=f"{listed(eta_c, '.3f')} at γ = {listed(located.index)}",
        test="all within 5%",
        verdict=judge_claim(eta_c.max() <= _SAME_RATIO * eta_c.min(), decidable=eta_c.notna().all()),
    )
    is_higher, is_lower = variable.eta_low >= constant.eta_high, variable.eta_high <= constant.eta_low
    yield Claim(
        claim="Variable speed raises η_c",
        paper="slightly higher at γ = 6",
        ours=f"by {variable.eta_c - constant.eta_c:.3f}",
        test="its bracket lies above that of γ = 0",
        verdict=judge_claim(is_higher, decidable=is_higher or is_lower),
    )


def _discontinuity(sweep: Sweep, denser: Sweep) -> Claim:
    aligned, random = sweep.transitions().query(f"gamma == {GAMMA}").sort_values("start").itertuples()
    dense_aligned, dense_random = denser.transitions().sort_values("start").itertuples()
    gaps = (aligned.eta_c - random.eta_c, dense_aligned.eta_c - dense_random.eta_c)
    return Claim(
        claim="The transition is discontinuous",
        paper="a sharp jump",
        ours=f"width {aligned.width:.3f}; a random start lowers η_c by {listed(gaps, 'z.3f')} "
        f"at ρ_s = {listed([aligned.rho_s, dense_aligned.rho_s])}",
        test="width under 0.02",
        verdict=judge_claim(aligned.width < _SHARP_WIDTH, decidable=np.isfinite(aligned.width)),
    )


def _box_size(sweep: Sweep) -> Claim:
    located = sweep.transitions().query("start == 'aligned'").iloc[0]
    return Claim(
        claim="The densest box has side 27",
        paper="ρ_s = 8.61 and η_c ≈ 0.625",
        ours=f"L = 27 gives ρ_s = {located.rho_s:.3g} and η_c = {_bracketed(located)}",
        test="η_c within 0.01",
        verdict=_judge_eta_c(located.eta_c),
    )


def _noise_at_each_density(sweep: Sweep) -> Iterator[Claim]:
    located = sweep.transitions().query(f"gamma == {GAMMA}")
    dense, sparse = located[located["rho_s"] >= _DENSE], located[located["rho_s"] < _DENSE]
    is_same = dense["eta_c"].max(skipna=False) <= _SAME_RATIO * dense["eta_c"].min()
    is_apart = dense["eta_low"].max() > _SAME_RATIO * dense["eta_high"].min()
    yield Claim(
        claim="η_c is unchanged for ρ_s ≥ 0.98",
        paper="0.6 to 0.63",
        ours="; ".join(
            f"{row.eta_low:g} to {row.eta_high:g} at ρ_s = {row.rho_s:.3g}" for row in dense.itertuples()
        ),
        test="all within 5%",
        verdict=judge_claim(is_same, decidable=is_same or is_apart),
    )
    widths, sharpest = sparse["width"].dropna(), dense.iloc[0]
    yield Claim(
        claim="At low density the transition is earlier and smoother",
        paper="no value",
        ours=f"η_c = {listed(sparse['eta_c'], '.2f')} and width {listed(sparse['width'], '.2f')} "
        f"at ρ_s = {listed(sparse['rho_s'], '.2g')}",
        test="η_c below all denser ones; thrice the width at ρ_s = 8.61",
        verdict=judge_claim(
            sparse["eta_c"].max() < dense["eta_c"].min() and widths.min() > _SMOOTHER_RATIO * sharpest.width,
            decidable=len(widths) and np.isfinite(sharpest.width),
        ),
    )


def _density_at_each_noise(sweep: Sweep) -> Iterator[Claim]:
    points = sweep.points()
    noisy, disorder = points[points["eta"] == DISORDERED_ETA], order_at(DISORDERED_LEVEL, N)
    yield Claim(
        claim="No density gives order at η = 0.7",
        paper="⟨ψ⟩ ≈ 0",
        ours=f"⟨ψ⟩ ≤ {noisy['psi_mean'].max():.3f} "
        f"for ρ_s from {noisy['rho_s'].min():.2g} to {noisy['rho_s'].max():.3g}",
        test=f"all below {disorder:.2f}",
        verdict=judge_claim(noisy["psi_mean"].max() < disorder),
    )
    speeds = points.query(f"eta == 0.5 and gamma == {GAMMA}").sort_values("rho_s")["speed_mean"]
    yield Claim(
        claim="Speed vanishes with order as density falls",
        paper="⟨v⟩ ≈ 0 at low density",
        ours=f"⟨v⟩ goes from {speeds.iloc[-1]:.3f} at the highest density "
        f"to {speeds.iloc[0]:.3f} at the lowest (η = 0.5)",
        test="falls by half or more",
        verdict=judge_claim(speeds.iloc[0] < speeds.iloc[-1] / 2),
    )
    # Order falls with −log ρ_s as it does with noise, so the same function can locate the critical density.
    constant, variable = (
        np.exp(-locate_transition(-np.log(curve["rho_s"]), curve["psi_mean"], n=N).eta_c)
        for _, curve in points.query("eta == 0.5").groupby("gamma")
    )
    yield Claim(
        claim="The critical density hardly depends on γ",
        paper="very similar",
        ours=f"ρ_s = {constant:.2g} at γ = 0 and {variable:.2g} at γ = 6 (η = 0.5)",
        test="within a factor of 2, the grid's spacing",
        verdict=judge_claim(0.5 <= variable / constant <= 2, decidable=np.isfinite(variable / constant)),
    )


def _bistability(variable: Sequence[Run], constant: Sequence[Run]) -> Claim:
    peaks = [_two_peaks(runs) for runs in (variable, constant)]
    return Claim(
        claim="Two states coexist near η_c",
        paper="two peaks in ψ, at γ = 6 and at γ = 0",
        ours="; ".join(
            f"γ = {gamma}: peaks at {low:.2f} and {high:.2f}, trough {trough:.0%} of the lower"
            for gamma, (low, high, trough) in zip((GAMMA, 0), peaks, strict=True)
        ),
        test="a trough under half the lower peak",
        verdict=judge_claim(all(trough < _DEEP_TROUGH for *_, trough in peaks)),
    )


def _two_peaks(runs: Sequence[Run]) -> tuple[float, float, float]:
    """The peaks of ψ on either branch, and the trough between them, in the run where it is deepest."""
    found = []
    for run in runs:
        values, shares = run.histograms()[["value", "psi"]].to_numpy().T
        sides = (values < _BETWEEN_PEAKS, values >= _BETWEEN_PEAKS)
        low, high = (int(np.argmax(shares * side)) for side in sides)
        lower_peak = min(shares[low], shares[high])
        is_visited = min(shares[side].sum() for side in sides) >= _VISITED_SHARE
        trough = shares[low : high + 1].min() / lower_peak if is_visited else 1.0
        found.append((values[low], values[high], trough))
    return min(found, key=lambda peaks: peaks[2])


def _rarer_switching(variable: Sequence[Run], constant: Sequence[Run]) -> Claim:
    def switches(runs: Sequence[Run], shortest: int = 0) -> int:
        return sum(branch_stays(run, shortest=shortest).switches for run in runs)

    fewer, more = switches(variable, _LASTING_STEPS), switches(constant, _LASTING_STEPS)
    steps = sum(run.steps_done for run in variable)
    # Switches come in pairs, there and back, so only half of them count as independent.
    is_clear = binomtest(fewer // 2, max(fewer // 2 + more // 2, 1)).pvalue < _SIGNIFICANCE
    return Claim(
        claim="Switching is rarer with variable speed",
        paper="very few switches against several",
        ours=f"{fewer} at γ = 6 and {more} at γ = 0, each in {steps:,} steps "
        f"({switches(variable)} and {switches(constant)} with brief dips of ψ)",
        test=f"fewer stays of {_LASTING_STEPS:,} steps or more, at p < 0.05",
        verdict=judge_claim(fewer < more, decidable=is_clear),
    )


def _judge_eta_c(eta_c: float) -> str:
    return judge_claim(abs(eta_c - _PAPER_ETA_C) <= _ETA_C_TOLERANCE, decidable=np.isfinite(eta_c))


def _bracketed(located: pd.Series) -> str:
    return f"{located.eta_c:.3f} (between {located.eta_low:g} and {located.eta_high:g})"
