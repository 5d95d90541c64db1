"""The fit under other choices, per individual, and against neighbor count."""

from dataclasses import replace

import numpy as np
import pytest

from fishdata import measure, read_tracks
from fitting import fit_gamma
from fitting.diagnostics.crowding import assess_crowding
from fitting.diagnostics.individuals import fit_individuals
from fitting.diagnostics.sensitivity import Sensitivity, Variant, advice_on_step, radius_notices
from sample_data.synthetic import School
from tests.fitting.schools import codes, fitted, samples_of

SCHOOL = School(2, scatter=0.3, memory=0.8)


def test_with_proportional_scatter_every_estimator_finds_gamma_and_its_own_level():
    estimators = fitted(SCHOOL).diagnostics.sensitivity.estimators
    levels = {"modes": 0, "count_weighted": 0, "pinned": 0, "medians": 0.3**2, "means": 1.5 * 0.3**2}
    for name, log_level in levels.items():
        assert estimators[name].gamma == pytest.approx(2, rel=0.05)
        assert estimators[name].v_max == pytest.approx(0.1 * np.exp(log_level), rel=0.03)


@pytest.mark.slow
def test_other_radii_and_steps_equal_fits_of_their_own():
    sensitivity = fitted(SCHOOL).diagnostics.sensitivity
    for variant in (sensitivity.by_radius[0], sensitivity.by_step[-1]):
        own = fit_gamma(SCHOOL.swim(0), box=SCHOOL.box, radius=variant.radius, step=variant.step)
        assert variant.gamma == pytest.approx(own.gamma)


def test_the_gain_at_nearby_settings_is_the_ratio_of_the_measured_medians():
    nearby = fitted(SCHOOL).diagnostics.sensitivity.by_setting
    assert [(variant.radius, variant.step) for variant in nearby] == [(1.4, 1), (2.8, 1), (2, 2)]
    for variant in nearby:
        rows = measure(SCHOOL.swim(0), box=SCHOOL.box, radius=variant.radius, step=variant.step)
        rows = rows[rows.n_neighbors > 1]
        gain = rows.speed[rows.chi > 0.9].median() / rows.speed[rows.chi < 0.5].median()
        assert variant.speed_gain == pytest.approx(gain, rel=1e-3)
        assert variant.speed_gain_ci[0] < gain < variant.speed_gain_ci[1]


@pytest.mark.parametrize(("other", "warned"), [(0.22, True), (0.4, False)])
def test_a_wide_interval_does_not_hide_a_dependence_on_the_radius(other, warned):
    by_radius = [Variant(1, 1, gamma, (0, 1)) for gamma in (0.46, other, 0.46, 0.46, 0.46)]
    assert bool(radius_notices(Sensitivity({}, by_radius, []), "cm")) == warned


def test_a_radius_without_a_fit_is_left_out_of_the_warning():
    by_radius = [Variant(k, 1, gamma) for k, gamma in enumerate((np.nan, np.nan, 0.5, 1.5, 2))]
    (notice,) = radius_notices(Sensitivity({}, by_radius, []), "cm")
    assert "1.50" in notice.message
    assert "nan" not in notice.message


@pytest.mark.parametrize(
    ("gammas", "advised"),
    [
        ((1.46, 1.81, 1.94), True),
        ((1.9, 1.95, 1.99), False),
        ((0.02, 0.2, 0.55), False),
        ((1, np.nan, 1), False),
    ],
)
def test_a_longer_step_is_advised_only_if_gamma_changes_and_then_settles(gammas, advised):
    by_step = [Variant(1, 2**k, gamma, (gamma - 0.07, gamma + 0.07)) for k, gamma in enumerate(gammas)]
    assert ("--step 4" in advice_on_step(Sensitivity({}, [], by_step), step=1)) == advised


@pytest.mark.slow
def test_an_automatic_radius_that_decides_gamma_is_flagged():
    school = replace(SCHOOL, frames=500, neighbors=15)
    assert "depends-on-radius" in codes(fit_gamma(school.swim(0), box=school.box))


def test_individuals_with_laws_of_their_own_are_told_apart():
    random = np.random.default_rng(0)
    truth, chi = np.linspace(0.5, 3, 12), random.random((3000, 12))
    samples = samples_of(chi, (0.02 + chi**truth) * random.normal(1, 0.1, chi.shape))
    short = (samples.particle == 11) & (samples.frame > 100)
    found = fit_individuals(samples.take(~short), read_tracks(random.random((3, 12, 2))))
    assert found.ids == [str(k) for k in range(11)]
    assert found.gamma == pytest.approx(truth[:11], rel=0.12)
    assert found.repeatability > 0.9


def test_independent_headings_follow_the_inverse_power_law():
    random = np.random.default_rng(0)
    n = random.integers(2, 16, (500, 40))
    headings = np.exp(2j * np.pi * random.random((*n.shape, 15))) * (np.arange(15) < n[..., None])
    chi = np.abs(headings.sum(-1)) / n
    crowding = assess_crowding(replace(samples_of(chi, chi**2), n_neighbors=n.ravel()), gamma=2, n_blocks=20)
    low, high = crowding.speed.exponent_ci
    assert low < crowding.speed.theory == -1 < high < low + 0.06  # the mean of χ² is exactly 1 / n
    assert crowding.chi.exponent == pytest.approx(-0.5, abs=0.02)
