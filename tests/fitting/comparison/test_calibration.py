"""A quick version of benchmarks/studies/noise_recovery.py, and when calibration must speak up."""

from dataclasses import replace

import numpy as np
import pytest

from fishdata.measuring.settings import MeasureSettings
from fishdata.tracks.container import TrackInfo, tracks_from_positions

from .synthetic import (
    RADIUS,
    V_MAX,
    compared,
    own_tracks,
    positions_of,
    wanderers,
    with_more_frames,
    without_box,
)


@pytest.mark.slow
@pytest.mark.parametrize(("gamma", "eta"), [(0, 0.3), (6, 0.55), (6, 0.7), (1, 0.9)])
def test_own_tracks_give_back_their_noise_and_agree(gamma, eta):
    tracks = own_tracks(n=100, gamma=gamma, eta=eta, steps=2000, burn_in=2000)
    simulation, comparison, warnings = compared(tracks, gamma=gamma)
    assert simulation.eta == pytest.approx(eta, abs=0.03)
    assert (simulation.n, simulation.time_step, simulation.origins["density"]) == (100, 1, "box")
    assert simulation.box == pytest.approx(tracks.box)
    assert simulation.matched
    assert set(warnings) <= {"near-transition"}
    undefined = [] if gamma else ["speed_in_time"]  # A constant speed has no autocorrelation.
    assert [statistic.name for statistic in comparison.statistics if not statistic.model.agrees] == undefined
    assert comparison.statistic("speed").closer == ("model" if gamma else "neither")
    assert comparison.statistic("speed").control.agrees == (gamma == 0)


@pytest.mark.slow
@pytest.mark.parametrize("eta", [0.4, 0.8])
def test_a_step_of_several_frames_is_found(rough, eta):
    tracks = with_more_frames(own_tracks(eta=eta), 4)
    tracks = replace(tracks, info=replace(tracks.info, fps=20))
    simulation, _, _ = compared(tracks, v_max=V_MAX * 20 / 4)
    assert (simulation.time_step_frames, simulation.time_step) == (4, 0.2)
    assert simulation.step_length == pytest.approx(V_MAX)
    assert simulation.eta == pytest.approx(eta, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"step": 3}, {"smooth": 5}])
def test_the_model_is_measured_with_the_datas_step_and_smoothing(rough, options):
    simulation, comparison, _ = compared(own_tracks(eta=0.8), settings=MeasureSettings(RADIUS, **options))
    plain = compared(own_tracks(eta=0.8), eta=0.8, time_step=1)[1].statistic("speed").model.mean
    speed = comparison.statistic("speed")
    assert speed.model.mean == pytest.approx(speed.data.mean, rel=0.15)
    assert speed.model.mean < 0.8 * plain
    assert simulation.time_step == 1


@pytest.mark.slow
def test_frames_numbered_in_fives_are_the_same_recording(rough):
    tracks = own_tracks()
    plain, _, _ = compared(tracks)
    spaced, _, _ = compared(
        replace(tracks, frame=5 * tracks.frame), v_max=V_MAX / 5, settings=MeasureSettings(RADIUS, step=5)
    )
    assert spaced.time_step == 5
    assert spaced.eta == pytest.approx(plain.eta, abs=0.03)


@pytest.mark.slow
def test_without_a_box_the_density_reproduces_the_neighbor_count(rough):
    simulation, comparison, warnings = compared(
        without_box(own_tracks(eta=0.9)), settings=MeasureSettings(RADIUS, max_speed=1)
    )
    neighbors = comparison.statistic("n_neighbors")
    assert (simulation.origins["density"], neighbors.role) == ("calibrated", "calibrated")
    assert neighbors.model.mean == pytest.approx(neighbors.data.mean, rel=0.1)
    assert simulation.density == pytest.approx(40 * np.pi * (RADIUS / simulation.box) ** 2)
    assert "density-unmatched" not in warnings


@pytest.mark.slow
def test_order_that_the_model_jumps_over_has_no_noise(rough):
    """A dense group that stays half ordered, which the model can only pass through."""
    rng = np.random.default_rng(0)
    angle = rng.vonmises(0, 1.3, (60, 200))
    path = rng.uniform(0, 8, (200, 2)) + V_MAX * np.dstack((np.cos(angle), np.sin(angle))).cumsum(axis=0)
    simulation, _, warnings = compared(tracks_from_positions(path % 8, TrackInfo(box=8)), gamma=0)
    assert {"eta-unmatched", "near-transition"} <= set(warnings)
    assert "--eta" in warnings["eta-unmatched"]
    assert not simulation.matched
    assert np.isnan(simulation.eta_ci).all()


def test_opposed_neighbors_have_no_noise(rough):
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, (200, 1)) + np.array([0, np.pi])
    path = 0.01 * np.dstack((np.cos(angle), np.sin(angle))).cumsum(axis=0)
    simulation, _, warnings = compared(tracks_from_positions(path, TrackInfo()), gamma=0, v_max=0.01)
    assert "eta-unmatched" in warnings
    assert simulation.eta > 3.6


@pytest.mark.slow
@pytest.mark.parametrize(("eta", "near"), [(0.3, False), (0.64, True), (1.0, False)])
def test_the_transition_is_flagged_and_only_the_transition(rough, eta, near):
    simulation, _, warnings = compared(own_tracks(n=200, density=9, eta=eta, steps=50), eta=eta)
    assert simulation.near_transition == ("near-transition" in warnings) == near


def test_a_step_never_covers_more_than_the_radius(rough):
    tracks = wanderers(n=30, frames=200, side=10, speed=0.1, turn=0.01, box=10)
    simulation, _, warnings = compared(tracks, gamma=0)
    assert simulation.step_length == pytest.approx(RADIUS)
    assert {"time-step-unmatched", "long-model-step"} <= set(warnings)


def test_tracks_that_nobody_follows_get_a_step_of_one_frame(rough):
    tracks = own_tracks(steps=40)
    moves = np.diff(np.unwrap(positions_of(tracks), period=tracks.box, axis=0), axis=0).reshape(-1, 2)
    rows = np.arange(len(moves))
    loose = replace(tracks.take(rows), particle=rows, ids=rows, vx=moves[:, 0], vy=moves[:, 1])
    simulation, comparison, _ = compared(loose)
    assert (simulation.n, simulation.time_step, simulation.origins["time_step"]) == (40, 1, "default")
    assert comparison.statistic("heading_in_time").model.agrees is None
