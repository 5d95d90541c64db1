from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks.studies.fit_noise import fit_with_noise
from fishdata import measure, read_tracks
from fishdata.measuring.settings import MeasureSettings
from fitting import fit_gamma
from fitting.diagnostics.raw_steps import raw_steps
from fitting.diagnostics.tracking_noise.level import position_noise, velocity_noise
from sample_data.synthetic import School
from tests.fitting.schools import codes
from tests.fitting.spoiled_schools import spoiled_schools


def noise_in(positions, box=None):
    return position_noise(raw_steps([read_tracks(positions, box=box)], MeasureSettings(radius=1)))


@pytest.mark.slow
def test_an_aligned_group_with_noise_is_flagged_and_gets_no_corrected_gamma():
    random = np.random.default_rng(0)
    positions = np.zeros((300, 60, 2)) + random.uniform(0, 300, (60, 2))
    positions[..., 0] += np.cumsum(random.lognormal(0.5, 0.8, (300, 60)), axis=0)
    result = fit_gamma(positions + random.normal(0, 0.7, positions.shape), radius=40)
    noise = result.diagnostics.noise
    assert "tracking-noise" in codes(result)
    assert noise.sigma == pytest.approx(0.7, rel=0.15)
    assert noise.share_explained > 0.6
    assert np.isnan(noise.gamma_corrected)


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 1, 6])
@pytest.mark.parametrize("eta", [0.3, 0.5, 0.7, 3])
def test_no_noise_is_seen_in_the_model(gamma, eta):
    school = School(gamma, eta=eta, frames=800)
    assert noise_in(school.swim(0), school.box) == 0


def test_noise_on_smooth_circles_is_measured_and_their_curvature_is_not():
    random = np.random.default_rng(0)
    angle = 0.2 * np.arange(500)[:, None] + random.uniform(0, 7, 20)
    circles = 10 * np.stack([np.cos(angle), np.sin(angle)], -1)
    assert noise_in(circles) == 0
    assert noise_in(circles + random.normal(0, 0.3, circles.shape)) == pytest.approx(0.3, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [1, 6])
@pytest.mark.parametrize("level", [0.01, 0.05, 0.1, 0.2])
def test_a_noisy_fit_is_close_or_warned_and_its_correction_is_closer(gamma, level):
    result = fit_with_noise(School(gamma, frames=800), level, seed=0)
    if result.gamma != pytest.approx(gamma, rel=0.15):
        (message,) = (notice.message for notice in result.warnings if notice.code == "tracking-noise")
        assert "--step" in message
        corrected = result.diagnostics.noise.gamma_corrected
        if gamma == 6 and level >= 0.1:  # nine steps in ten are then pure noise
            assert np.isnan(corrected)
            assert result.verdict.level == "do-not-quote"
        else:
            assert corrected == pytest.approx(gamma, rel=0.35)
            assert abs(corrected - gamma) < abs(result.gamma - gamma)


@pytest.mark.parametrize("step", [1, 3])
def test_the_speed_of_pure_noise(step):
    positions = np.random.default_rng(0).normal(0, 2, (2000, 10, 2))
    speed = measure(positions, fps=30, radius=1, step=step, clean=False).speed
    expected = velocity_noise(2, step, 30)
    assert np.sqrt((speed**2).mean()) == pytest.approx(expected, rel=0.03)


def test_rare_false_positions_are_not_taken_for_noise_in_every_position():
    random = np.random.default_rng(0)
    lines = np.arange(2000)[:, None, None] * random.normal(0, 1, (20, 2))
    spikes = (random.random((2000, 20, 1)) < 0.02) * random.normal(0, 10, lines.shape)
    assert noise_in(lines + spikes + random.normal(0, 0.01, lines.shape)) < 0.02


@pytest.mark.parametrize("sigma", [1e-6, 1e-3])
def test_slight_noise_at_constant_speed_stays_slight(sigma):
    school = School(0, n=100, frames=600)
    positions = school.swim(1)
    positions += np.random.default_rng(0).normal(0, sigma, positions.shape)
    assert noise_in(positions, school.box) < 2 * sigma


@pytest.mark.slow
def test_smoothing_does_not_hide_noise_and_the_advised_step_cures_it():
    positions = spoiled_schools()["exact"][:700] + np.random.default_rng(0).normal(0, 0.15, (700, 20, 2))
    smoothed = fit_gamma(positions, radius=10, smooth=5)
    assert "tracking-noise" in smoothed.data_verdict.reasons
    assert smoothed.diagnostics.noise.sigma == pytest.approx(0.15, rel=0.3)
    # The step was tried unsmoothed, so its γ is promised only without that option.
    assert (
        f"--step {smoothed.diagnostics.noise.suggested_step} without --smooth" in smoothed.warnings[0].message
    )
    assert smoothed.diagnostics.direction.n_samples > 0, "the arrows correct for noise, so they are estimated"
    advised = fit_gamma(positions, radius=10, step=smoothed.diagnostics.noise.suggested_step)
    assert advised.verdict.level != "do-not-quote"
    assert advised.gamma == pytest.approx(1, abs=0.2)


@pytest.mark.slow
def test_noise_too_slight_to_detect_in_rough_motion_still_leads_to_advice_on_the_step():
    table = pd.read_csv(Path(__file__).parents[3] / "sample_data" / "tracks.csv")
    table[["x", "y"]] += np.random.default_rng(0).normal(0, 0.05, (len(table), 2))
    result = fit_gamma(table, radius=10)
    assert result.gamma < 1.7, "the sample has γ = 2"
    assert any("--step 4" in notice.message for notice in result.warnings)


def test_noise_is_seen_when_only_every_third_frame_was_tracked():
    positions = np.full((900, 10, 2), np.nan)
    positions[::3] = np.arange(300)[:, None, None] + np.random.default_rng(0).normal(0, 0.2, (300, 10, 2))
    steps = raw_steps([read_tracks(positions)], MeasureSettings(radius=1, step=3))
    assert position_noise(steps) == pytest.approx(0.2, rel=0.2)
