"""Paired and adjusted contrasts, and the confounders that a study finds by itself."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.regression.linear_model import OLS

from benchmarks.studies.group_designs import CASES, measure_rates
from fitting.study.regression import regress

from .examples import codes, contrast_in, fitted, group_of, measured, study_of

BEFORE = [1.0, 2.0, 3.0, 4.0, 5.0]
AFTER = [1.2, 2.1, 3.3, 4.2, 5.25]


def shoals(group, gammas, **changes):
    return [
        fitted(f"{group}{n}", group, x, labels={"shoal": str(n)}, **changes) for n, x in enumerate(gammas)
    ]


def test_a_paired_contrast_is_the_paired_t_test():
    recordings = shoals("before", BEFORE) + shoals("after", AFTER)[::-1]
    truth, paired = stats.ttest_rel(AFTER, BEFORE), contrast_in(study_of(recordings, paired="shoal"), "gamma")
    assert (paired.p_value, paired.df, *paired.ci) == pytest.approx(
        (truth.pvalue, 4, *truth.confidence_interval())
    )
    assert (paired.different, contrast_in(study_of(recordings), "gamma").different) == (True, False)


def test_half_a_pair_is_left_out_and_named():
    study = study_of(shoals("before", [*BEFORE, 9.0]) + shoals("after", AFTER), paired="shoal")
    assert contrast_in(study, "gamma").p_value == pytest.approx(stats.ttest_rel(AFTER, BEFORE).pvalue)
    assert codes(study) == ["incomplete-design"]
    assert "before5" in study.warnings[0].message


def test_filming_a_shoal_twice_does_not_make_two_replicates():
    once = shoals("before", BEFORE) + shoals("after", AFTER)
    twice = once + shoals("before", BEFORE) + shoals("after", AFTER)
    first, second = (contrast_in(study_of(each, paired="shoal"), "gamma") for each in (once, twice))
    assert (second.p_value, second.df) == pytest.approx((first.p_value, first.df))


def test_an_undetermined_estimate_does_not_decide_a_paired_contrast():
    wild = fitted("resting", "after", 40, labels={"shoal": "5"}, gamma_se=200)
    study = study_of([*shoals("before", [*BEFORE, 3.0]), *shoals("after", AFTER), wild], paired="shoal")
    assert contrast_in(study, "gamma").p_value == pytest.approx(stats.ttest_rel(AFTER, BEFORE).pvalue)


@pytest.mark.parametrize(
    ("second_span", "paired", "expected"),
    [
        ((100, 199), "shoal", []),
        ((100, 199), None, ["unpaired-windows"]),
        ((99, 199), "shoal", ["repeated-recording"]),
    ],
)
def test_windows_of_one_file_are_repeats_only_if_they_overlap(second_span, paired, expected):
    recordings = [
        fitted(f"{group}{n}", group, x, labels={"shoal": str(n)}, sha256=(str(n),), frame_span=span)
        for group, gammas, span in (("early", BEFORE, (0, 99)), ("late", AFTER, second_span))
        for n, x in enumerate(gammas)
    ]
    assert codes(study_of(recordings, paired=paired)) == expected


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([1e-9, 1.0, 1e9]))
def test_an_adjusted_contrast_is_that_of_statsmodels_in_any_unit_of_the_covariate(seed, unit):
    values, covariate = np.random.default_rng(seed).normal(size=(2, 9))
    in_group = np.arange(9) < 4
    design = np.column_stack([in_group, np.ones(9), covariate])
    fit = OLS(values, design).fit(cov_type="HC2")
    difference = regress(values, in_group, [None] * 9, unit * (covariate[:, None] + 100))
    assert (difference.value, difference.se) == pytest.approx((fit.params[0], fit.bse[0]))


def spaced_out(effect_of_spacing, effect_of_group):
    """Animals keep farther apart in group b."""
    rng, recordings = np.random.default_rng(1), []
    for n in range(16):
        distance = rng.normal(50 + 25 * (n % 2), 8)
        gamma = 1 + effect_of_spacing * distance + effect_of_group * (n % 2) + rng.normal(0, 0.02)
        recordings.append(
            fitted(str(n), "ab"[n % 2], gamma, gamma_se=0.01, **measured(nearest_distance=distance))
        )
    return recordings


@pytest.mark.parametrize("effect_of_group", [0.0, 0.5])
def test_a_difference_that_follows_spacing_gets_its_adjusted_contrast_unasked(effect_of_group):
    recordings = spaced_out(0.01, effect_of_group)
    study = study_of(recordings)
    [adjusted] = study.alternative_contrasts
    assert (contrast_in(study, "gamma").different, codes(study)) == (True, ["possible-confounder"])
    assert adjusted.ci[0] < effect_of_group < adjusted.ci[1]
    assert adjusted.different == bool(effect_of_group)

    asked = study_of(recordings, covariates=("nearest_distance",))
    assert contrast_in(asked, "gamma").ci == adjusted.ci
    assert asked.alternative_contrasts[0].ci == contrast_in(study, "gamma").ci
    assert contrast_in(asked, "nearest_distance").ci == contrast_in(study, "nearest_distance").ci


def test_nothing_is_adjusted_where_gamma_does_not_differ():
    assert study_of(spaced_out(0, 0)).alternative_contrasts == ()


@pytest.mark.parametrize("suspect", ["group_size", "tracking_noise"])
def test_a_suspect_that_is_the_same_as_the_group_cannot_be_adjusted_for(suspect):
    study = study_of(group_of("a", 1, **{suspect: 10}) + group_of("b", 2, **{suspect: 20}))
    [adjusted] = study.alternative_contrasts
    assert (adjusted.covariates, adjusted.different) == ((suspect,), None)
    assert "cannot be separated" in adjusted.reason


def test_a_covariate_in_mixed_units_gives_no_test():
    recordings = [*spaced_out(0, 0), fitted("odd", "a", 1, unit="px", **measured(nearest_distance=500.0))]
    study = study_of(recordings, covariates=("nearest_distance",))
    assert contrast_in(study, "gamma").different is None
    assert "incomplete-design" in codes(study)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Five pairs", "Groups of 6, a covariate that differs by 1 SD"])
def test_about_one_true_null_in_twenty_is_rejected(name):
    [case] = [case for case in CASES if case.name == name]
    assert 0.025 <= measure_rates(case, studies=400).called_different <= 0.075


def test_a_group_that_is_less_precise_as_a_whole_is_not_left_out():
    study = study_of(
        shoals("a", BEFORE, gamma_se=0.001) + shoals("b", AFTER[:3], gamma_se=50), paired="shoal"
    )
    assert contrast_in(study, "gamma").p_value == pytest.approx(stats.ttest_rel(AFTER[:3], BEFORE[:3]).pvalue)


@pytest.mark.parametrize("blank", ["", "NA", "-"])
def test_shoals_without_a_name_are_not_one_pair(blank):
    strangers = [
        fitted(group, group, x, labels={"shoal": blank}) for group, x in (("before", 0), ("after", 3))
    ]
    study = study_of(shoals("before", BEFORE) + shoals("after", AFTER) + strangers, paired="shoal")
    assert (contrast_in(study, "gamma").n, codes(study)) == (10, ["incomplete-design"])


@pytest.mark.parametrize(("quantity", "expected"), [("milling", ["possible-confounder"]), ("speed", [])])
def test_five_fish_and_a_robot_are_fewer_than_six_fish(quantity, expected):
    with_robot = {"individuals": {"focal": [True] * 5 + [False]}}
    recordings = group_of("fish", 1, group_size=6, **measured(**{quantity: 0.3}))
    recordings += group_of("robot", 1, group_size=6, **measured(**{quantity: 0.4}), **with_robot)
    assert codes(study_of(recordings)) == expected
