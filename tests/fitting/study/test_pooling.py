import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.stats.meta_analysis import combine_effects

from benchmarks.studies.group_differences import Case, measure_rates
from fitting.study.pooling import holm_correction, pool, welch_test

recordings = st.lists(st.tuples(st.floats(-1, 8), st.floats(0.001, 2)), min_size=2, max_size=9)


@given(recordings)
def test_pooling_is_that_of_statsmodels(pairs):
    values, errors = np.array(pairs).T
    with np.errstate(divide="ignore"):  # Its I² is undefined for identical values.
        fit = combine_effects(values, errors**2, method_re="pm", maxiter=500)
    expected = fit.mean_effect_re, max(fit.var_hksj_re, fit.var_eff_w_re) ** 0.5, fit.tau2**0.5
    pooled = pool(values, errors)
    assert (pooled.mean, pooled.se) == pytest.approx(expected[:2], rel=1e-3, abs=1e-4)
    assert pooled.spread == pytest.approx(expected[2], rel=1e-3, abs=0.01)


@given(recordings, st.sampled_from([1e-9, 1e9]))
def test_the_unit_does_not_matter(pairs, factor):
    values, errors = np.array(pairs).T
    scaled = np.array(pool(values * factor, errors * factor).ci) / factor
    assert scaled == pytest.approx(pool(values, errors).ci, rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("error", [0.0, 1e-12, 0.01, math.nan])
def test_equal_or_unknown_errors_give_students_interval_and_welchs_test(error):
    first, second = [0.8, 1.3, 1.0, 0.7], [1.2, 2.9, 1.7, 2.2, 1.1, 2.0]
    pooled = [pool(values, [error] * len(values)) for values in (first, second)]
    assert pooled[0].ci == pytest.approx(tuple(stats.ttest_1samp(first, 0).confidence_interval()), rel=1e-4)
    welch, difference = stats.ttest_ind(second, first, equal_var=False), welch_test(pooled[1], pooled[0])
    assert (difference.p_value, difference.df) == pytest.approx((welch.pvalue, welch.df), rel=1e-4)
    assert difference.ci == pytest.approx(tuple(welch.confidence_interval()), rel=1e-4)


@pytest.mark.parametrize(("wild", "error"), [(40.0, 1e5), (1e6, 1e10), (1e12, 1e14)])
def test_an_undetermined_estimate_takes_no_precision_from_the_others(wild, error):
    values, errors = [0.99, 1.0, 1.01], [0.02] * 3
    pooled = pool([*values, wild], [*errors, error])
    assert (pooled.mean, pooled.se) == pytest.approx((1, 0.02 / 3**0.5))


def test_chance_agreement_does_not_shrink_the_interval():
    assert pool([1.0] * 4, [0.2] * 4).se == pytest.approx(0.1)


def test_identical_noise_free_groups_do_not_differ():
    pooled = pool([0.0] * 3, [0.0] * 3)
    assert welch_test(pooled, pooled).p_value == 1


def test_one_recording_gives_a_value_but_no_interval_or_test():
    alone = pool([2.0], [0.01])
    difference = welch_test(alone, pool([0.9, 1.1], [0.01, 0.01]))
    assert (alone.mean, difference.value) == pytest.approx((2, 1))
    assert np.isnan([*alone.ci, *difference.ci, difference.p_value, pool([], []).mean]).all()


def test_holm_counts_only_the_tests_that_were_made():
    assert holm_correction([0.04, math.nan, 0.01, 0.03]) == pytest.approx(
        [0.06, math.nan, 0.03, 0.06], nan_ok=True
    )


@pytest.mark.slow
def test_equal_groups_of_five_are_called_different_about_one_time_in_twenty():
    rates = measure_rates(Case("equal"), studies=1500)
    assert 0.03 <= rates.called_different <= 0.065
    assert 0.93 <= rates.mean_covered <= 0.97
    assert rates.called_different_naively > 0.5


def test_gamma_one_against_two_is_found():
    rates = measure_rates(Case("unequal", means=(1, 2)), studies=300)
    assert rates.called_different >= 0.98
    assert rates.difference_covered >= 0.92
