from dataclasses import replace

import numpy as np
import pytest

from benchmarks.studies.fit_coverage import BASE, study
from fishdata.statistics.correlation_time import autocorrelation_time, integrated_time
from tests.fitting.schools import codes, correlated_normals, fitted


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_autocorrelation_time_of_an_ar1_series(memory):
    series = correlated_normals(np.random.default_rng(0), 50_000, memory)
    assert integrated_time(series) == pytest.approx((1 + memory) / (1 - memory), rel=0.15)
    assert integrated_time(series) <= autocorrelation_time(series) < 2 * integrated_time(series)


@pytest.mark.slow
def test_intervals_cover_the_truth_and_the_true_law_is_seldom_rejected():
    cases = [study(replace(BASE, gamma=gamma, n=30, frames=1000), 14, resamples=200) for gamma in (0, 1, 6)]
    # A true rate of 95% gives fewer than 36 of 42 once in two hundred times.
    assert np.mean([case["gamma_covered"] for case in cases]) > 0.85
    assert np.mean([case["v_max_covered"] for case in cases]) > 0.85
    assert np.mean([case["lack_of_fit"] for case in cases]) <= 0.1


@pytest.mark.slow
def test_an_interval_is_no_wider_than_the_scatter_of_gamma_calls_for():
    school = replace(BASE, gamma=1, n=30, frames=1000)
    assert fitted(school).gamma_se == pytest.approx(study(school, 14, resamples=20)["gamma_sd"], rel=0.5)


@pytest.mark.slow
def test_blocks_lengthen_with_the_memory_until_the_recording_is_too_short():
    brief, lasting = (fitted(replace(BASE, gamma=1, n=30, frames=1000, memory=m)) for m in (0.5, 0.99))
    assert brief.sampling.autocorrelation_frames == pytest.approx(3, rel=0.5)
    assert lasting.sampling.block_frames > 3 * brief.sampling.block_frames
    assert "short-recording" in codes(lasting) - codes(brief)


def test_white_scatter_does_not_hide_a_slow_drift():
    random = np.random.default_rng(0)
    series = correlated_normals(random, 50_000, 0.95) + random.normal(0, 2, 50_000)
    assert autocorrelation_time(series) == pytest.approx(39, rel=0.3)  # its integrated time is 8.6
