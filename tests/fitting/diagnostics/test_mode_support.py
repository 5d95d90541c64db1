import re

import numpy as np
import pytest

from fitting.diagnostics.mode_support import support_notices
from fitting.estimation.estimate import estimate_from_samples
from tests.fitting.schools import samples_of

RANDOM = np.random.default_rng(0)
CHI, SCATTER, COIN = RANDOM.random((400, 100)), RANDOM.normal(1, 0.1, (400, 100)), RANDOM.random((400, 100))


@pytest.mark.parametrize(
    ("chi", "speed", "expected"),
    [
        (CHI, CHI * SCATTER, set()),
        (0.8 + 0.2 * CHI, (0.8 + 0.2 * CHI) * SCATTER, {"narrow-range"}),
        (0.6 * CHI, CHI * SCATTER, {"extrapolated-v-max"}),
        (CHI, (2 - CHI) * SCATTER, {"negative-gamma"}),
        (CHI, np.where(COIN < 0.6, 1, 0.5) * SCATTER, {"two-peaks"}),
        (CHI, np.where(COIN < 0.7, 0.02, 1) * SCATTER, {"resting-modes"}),
        (CHI, np.where(CHI > 0.95, 1, 1e-3) * SCATTER, {"poorly-constrained"}),
    ],
)
def test_each_weakness_gets_its_own_warning(chi, speed, expected):
    assert set(notices_for(chi, speed)) == expected


def test_rest_is_named_as_the_cause_and_the_active_half_is_advised():
    resting = (0.5 - 0.45 * (CHI > 0.95) > COIN) & (np.arange(400)[:, None] >= 200)
    notices = notices_for(CHI, np.where(resting, 0.002, np.sqrt(CHI) * SCATTER**3))
    assert notices["resting-modes"].severity == "grave"
    start, stop = map(int, re.search(r"--frames (\d+):(\d+)", notices["resting-modes"].message).groups())
    assert not resting[start:stop].any()


@pytest.mark.parametrize(("resting_speed", "has_gain"), [(0.02, True), (0, False)])
def test_the_speed_gain_is_advised_only_if_there_is_one(resting_speed, has_gain):
    speed = np.where(COIN < 0.7, np.where(CHI < 0.5, resting_speed, 0.02), 1) * SCATTER
    assert ("speed gain" in notices_for(CHI, speed)["resting-modes"].message) == has_gain


def notices_for(chi, speed):
    samples = samples_of(chi, speed)
    estimate = estimate_from_samples(samples, seed=0, resamples=100)
    return {notice.code: notice for notice in support_notices(estimate, samples)}
