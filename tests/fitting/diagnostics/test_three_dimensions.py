"""The fit and its checks in three dimensions, and over the K nearest."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from fishdata import InsufficientDataError
from fishdata.measuring.settings import MeasureSettings
from fitting import fit_gamma, load_result
from fitting.diagnostics.raw_steps import raw_steps
from fitting.diagnostics.tracking_noise.level import position_noise, velocity_noise
from model import simulate
from sample_data.synthetic import School
from tests.fishdata.reference import fly, tracks_of
from tests.fitting.schools import codes


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 1, 6])
def test_gamma_comes_back_from_the_model_in_a_cube(gamma):
    tracks = simulate(
        n=150, box=10, radius=2, v_max=0.1, gamma=gamma, eta=0.65, steps=300, burn_in=300, dimensions=3
    )
    result = fit_gamma(tracks, radius=2)
    assert result.gamma == pytest.approx(gamma, abs=0.02 * gamma + 0.02)
    assert result.v_max == pytest.approx(0.1, rel=0.02)
    assert result.settings.dimensions == 3
    assert not codes(result) & {"tracking-noise", "lack-of-fit", "many-jumps"}


@pytest.mark.slow
def test_a_flat_or_tilted_school_gives_the_planar_fit():
    positions = School(2, n=40, frames=300, tank=True, scatter=0.2).swim(0)
    positions += np.random.default_rng(0).normal(0, 0.005, positions.shape)
    flat = np.pad(positions, ((0, 0), (0, 0), (0, 1)))
    turn = Rotation.random(random_state=0).as_matrix()
    planar, level, tilted = (fit_gamma(tracks_of(p)) for p in (positions, flat, flat @ turn.T))
    assert planar.diagnostics.noise.sigma > 0
    for check in ("noise", "sensitivity", "crowding", "adequacy", "surrogate"):
        assert level.to_dict()["diagnostics"][check] == planar.to_dict()["diagnostics"][check]
    assert (tilted.gamma, *tilted.gamma_ci) == pytest.approx((planar.gamma, *planar.gamma_ci), abs=1e-6)


@pytest.mark.parametrize(("by_axis", "least"), [((1, 1, 1), 0.95), ((0.5, 0.5, 2.5**0.5), 0.8)])
def test_noise_is_the_root_mean_square_over_the_axes(by_axis, least):
    random, settings = np.random.default_rng(0), MeasureSettings(1)
    velocity = random.normal(0, 0.02, (40, 3))
    noisy = np.arange(500)[:, None, None] * velocity + 0.01 * random.normal(0, by_axis, (500, 40, 3))
    sigma = position_noise(raw_steps([tracks_of(noisy)], settings))
    assert least < sigma / 0.01 < 1.02  # it is a lower bound, and lower where the axes differ
    error = np.linalg.norm(np.diff(noisy, axis=0) - velocity, axis=-1)
    assert velocity_noise(0.01, 1, None, 3) == pytest.approx(np.sqrt(np.mean(error**2)), rel=0.02)


def flock_of_the_nearest(gamma, count, n=60, frames=250):
    """A flock in open space whose speeds follow χ over the ``count`` nearest. Headings wander freely."""
    random = np.random.default_rng(0)
    places, heading, path = random.uniform(0, 10, (n, 3)), random.normal(size=(n, 3)), []
    for _ in range(frames):
        path.append(places)
        heading = heading + 0.4 * random.normal(size=(n, 3)) + [0.1, 0, 0]
        heading /= np.linalg.norm(heading, axis=1, keepdims=True)
        zone = np.argsort(np.linalg.norm(places[:, None] - places, axis=2))[:, : count + 1]
        places = (
            places
            + 0.1 * np.linalg.norm(heading[zone].mean(axis=1), axis=1, keepdims=True) ** gamma * heading
        )
    return tracks_of(path)


@pytest.mark.slow
def test_gamma_comes_back_at_the_true_number_of_neighbors_and_not_at_others(tmp_path):
    fit_gamma(flock_of_the_nearest(2, 6), neighbors=6).save(tmp_path / "result.json")
    result = load_result(tmp_path / "result.json")
    sensitivity = result.diagnostics.sensitivity
    assert (result.gamma, result.settings.neighbors) == (pytest.approx(2, abs=0.02), 6)
    assert [variant.neighbors for variant in sensitivity.by_neighbors] == [2, 3, 6, 12, 24]
    assert [abs(v.gamma - 2) < 0.02 for v in sensitivity.by_neighbors] == [False, False, True, False, False]
    assert np.all(np.diff([variant.radius for variant in sensitivity.by_neighbors]) > 0)
    assert sensitivity.by_radius == []
    crowding = result.diagnostics.crowding
    assert len(crowding.n_neighbors) > 5
    assert crowding.chi.exponent == pytest.approx(crowding.chi.theory, abs=0.1)


def test_advice_names_the_option_that_was_used():
    with pytest.raises(InsufficientDataError, match="neighbors") as refusal:
        fit_gamma(tracks_of(fly(30, 1) + np.arange(20)[:, None, None]), neighbors=10**30)
    assert "radius" not in str(refusal.value)
