from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

from fitting.diagnostics.shift_test import shift_test
from tests.fitting.schools import correlated_normals, samples_of


def slow_field(random):
    """Correlated in time and between individuals, which fools a test that shuffles rows."""
    series = correlated_normals(random, (200, 9), 0.9)
    return series[:, 1:] + series[:, :1]


def test_it_equals_shifting_by_hand():
    random = np.random.default_rng(0)
    chi, speed = special.ndtr(slow_field(random)), np.exp(slow_field(random))
    by_hand = np.array(
        [stats.spearmanr(np.roll(speed, k, 0).ravel(), chi.ravel())[0] for k in range(len(chi))]
    )
    departure = np.abs(by_hand - by_hand.mean())
    found = shift_test(samples_of(chi, speed))
    assert found.correlation == pytest.approx(by_hand[0])
    assert found.p_value == pytest.approx(np.mean(departure >= departure[0]))


@pytest.mark.slow
@pytest.mark.parametrize("broken", [False, True])
def test_it_rejects_one_in_twenty_when_there_is_no_link(broken):
    random = np.random.default_rng(1)
    rejected = []
    for _ in range(300):
        samples = samples_of(special.ndtr(slow_field(random)), np.exp(slow_field(random)))
        if broken:
            pieces = samples.particle + 8 * ((samples.frame + 3 * samples.particle) // 30)
            samples = replace(samples, particle=pieces).take(random.random(len(samples)) > 0.1)
        rejected.append(shift_test(samples).p_value <= 0.05)
    assert 0.02 <= np.mean(rejected) <= 0.09


def test_it_finds_a_link_in_tracks_that_are_in_short_pieces():
    random = np.random.default_rng(2)
    chi = special.ndtr(slow_field(random))
    samples = samples_of(chi, chi * random.lognormal(0, 0.3, chi.shape))
    assert shift_test(replace(samples, particle=samples.particle + 8 * (samples.frame // 5))).p_value < 0.02
