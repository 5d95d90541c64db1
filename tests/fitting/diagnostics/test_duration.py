import re

import numpy as np
import pytest

from fitting.diagnostics.duration import duration_notices
from fitting.estimation.estimate import estimate_from_samples
from tests.fitting.schools import correlated_normals, samples_of

TIME = np.linspace(0, 1, 4000)[:, None]


@pytest.mark.parametrize(
    ("trend", "memory", "expected"),
    [
        (0 * TIME, 0.8, []),
        (-0.5 * TIME, 0.8, ["speed-trend"]),
        (0.5 * np.exp(-4 * TIME), 0.8, ["speed-trend"]),
        (0.4 * TIME, 0.8, ["speed-trend"]),
        (0 * TIME, 0.998, ["short-recording"]),
    ],
)
def test_a_trend_is_told_from_a_long_memory(trend, memory, expected):
    random = np.random.default_rng(0)
    chi = random.random((len(TIME), 10))
    shared = 0.1 * correlated_normals(random, TIME.shape, memory)
    samples = samples_of(chi, chi * np.exp(trend + shared + random.normal(0, 0.2, chi.shape)))
    notices = duration_notices(estimate_from_samples(samples, seed=0, resamples=0), samples, "cm/s")
    assert [notice.code for notice in notices] == expected


def test_the_advised_length_exceeds_that_of_a_recording_whose_samples_come_in_one_burst():
    random = np.random.default_rng(0)
    chi = random.random((1000, 100))
    samples = samples_of(chi, chi * np.exp(0.3 * correlated_normals(random, (1000, 1), 0.85)))
    samples = samples.take((samples.frame < 150) | (samples.particle < 2))
    estimate = estimate_from_samples(samples)
    (notice,) = duration_notices(estimate, samples, "cm/s")
    factor = float(re.search(r"([\d.]+) times", notice.message)[1])
    assert factor > 1
    assert factor * estimate.bootstrap.sampling.effective_blocks == pytest.approx(6, rel=0.1)
