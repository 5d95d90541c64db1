"""The paper's main claims on runs that take seconds. `fit-gamma paper --full` tests them at length."""

import numpy as np
import pytest

from model import independent_speed, scaling_speed, sweep
from model.paper.speed_claims import neighbor_exponent, typical_speed

QUICK = {"n": 400, "steps": 1500, "burn_in": 1500, "jobs": 1}
NOISES = [0.2, 0.4, 0.55, 0.6, 0.62, 0.64, 0.66, 0.7]


@pytest.fixture(scope="module")
def dense():
    return sweep(eta=NOISES, gamma=[0, 6], **QUICK)


def run_at(result, gamma, eta):
    return next(run for run in result.runs if (run.parameters.gamma, run.parameters.eta) == (gamma, eta))


@pytest.mark.slow
def test_order_is_lost_abruptly_near_the_same_noise_for_both_exponents(dense):
    located = dense.transitions()
    assert located.eta_c.to_numpy() == pytest.approx(0.625, abs=0.02)
    assert located.width.max() < 0.04


def test_aligned_and_random_starts_show_hysteresis_at_high_density():
    result = sweep(
        eta=[0.5, 0.6, 0.64, 0.7], rho_s=34.5, start=["aligned", "random"], **QUICK | {"steps": 500}
    )
    aligned, random = result.transitions().itertuples()
    assert random.eta_high <= aligned.eta_low


@pytest.mark.slow
def test_the_transition_is_earlier_and_smoother_at_low_density(dense):
    (sparse,) = sweep(eta=[0.05, *NOISES[:3], 0.7], rho_s=0.157, **QUICK).transitions().itertuples()
    assert sparse.eta_c < 0.45
    assert sparse.width > 3 * dense.transitions().width.max()


def test_no_density_gives_order_at_high_noise_and_speeds_peak_at_both_ends():
    result = sweep(eta=0.7, rho_s=[0.44, 2, 8.61], **QUICK)
    table = result.table()
    assert table.psi_mean.max() < 0.15
    assert np.all(np.diff(table.static_share) > 0)
    for run in result.runs[:2]:
        shares = run.histograms().speed.to_numpy()
        assert (shares[:50].argmax(), shares[50:].argmax()) == (0, 49)
    assert table.static_share[1] > 0.3
    assert table.gas_speed[1] > 0.05


@pytest.mark.slow
def test_typical_speed_just_below_the_transition(dense):
    assert typical_speed(run_at(dense, 6, 0.6)) == pytest.approx(0.04, abs=0.005)
    assert typical_speed(run_at(dense, 0, 0.6)) == 0.1


@pytest.mark.parametrize(("gamma", "eta"), [(0, 0.635), (6, 0.641)])
def test_a_small_system_switches_between_two_branches_and_slows_down_in_disorder(gamma, eta):
    (run,) = sweep(eta=eta, gamma=gamma, **QUICK | {"n": 100, "steps": 30_000}).runs
    shares, trace = run.histograms().psi.to_numpy().reshape(10, 10).sum(axis=1), run.trace()
    assert shares[4] < min(shares[:3].max(), shares[6:].max()) / 2
    assert set(run.dwell_times().query("complete").branch) == {"ordered", "disordered"}
    slowdown = trace.query("psi < 0.2").speed.mean() / trace.query("psi > 0.6").speed.mean()
    assert slowdown < 0.25 if gamma else slowdown == pytest.approx(1)


def test_high_noise_gives_the_papers_exponent_and_the_exact_mean():
    (run,) = sweep(eta=30, rho_s=2.5, **QUICK | {"steps": 10_000}).runs
    speeds = run.speed_by_neighbors().query("2 <= n_neighbors <= 4")
    assert neighbor_exponent(run) == pytest.approx(-3, rel=0.2)
    law = {"neighbors": speeds.n_neighbors, "gamma": 6, "v_max": 0.1}
    assert speeds.speed.to_numpy() == pytest.approx(independent_speed(**law), rel=0.1)
    assert np.all(speeds.speed > 2 * scaling_speed(**law))
