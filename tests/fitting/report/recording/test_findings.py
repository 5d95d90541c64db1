"""What the opening of a report claims, and what it admits."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

from fishdata.notices import Notice, warning_kind
from fitting import load_result
from fitting.diagnostics.sensitivity import Variant
from fitting.report.recording.findings import (
    advice,
    claim,
    dissenting_settings,
    gain_elsewhere,
    gamma_range,
    limits_of_verdict,
    modes_in_words,
)
from fitting.report.recording.paragraphs import results_paragraph
from fitting.report.recording.terminal import summary_lines
from tests.fitting.report.school import warned
from tests.fitting.spoiled_schools import fit_spoiled

STORED = Path(__file__).parents[3] / "fixtures" / "result-v1.json"


def with_gain(gain, at_twice_the_step, warnings=()):
    """The school whose γ is 0, with this speed gain at its own setting and at both other radii."""

    def changed(fit, value):
        return replace(fit, speed_gain=value, speed_gain_ci=(0.95 * value, 1.05 * value))

    result = fit_spoiled("steady")
    sensitivity = result.diagnostics.sensitivity
    variants = list(map(changed, sensitivity.by_setting, (gain, gain, at_twice_the_step)))
    diagnostics = replace(result.diagnostics, sensitivity=replace(sensitivity, by_setting=variants))
    return replace(changed(result, gain), diagnostics=diagnostics, warnings=list(warnings))


@pytest.mark.slow
@pytest.mark.parametrize(("gain", "word"), [(1.4, "faster"), (0.7, "slower")])
def test_a_gain_that_gamma_misses_is_stated_in_either_direction(gain, word):
    result = with_gain(gain, gain)
    assert word in claim(result)
    assert not dissenting_settings(result)
    assert "step" in dissenting_settings(with_gain(gain, 1.0))


def test_settings_that_give_the_same_numbers_do_not_dissent():
    assert not dissenting_settings(with_gain(1.4, 1.4, [Notice("no-relation", "")]))
    assert "step" in dissenting_settings(with_gain(1.0, 1.4, [Notice("no-relation", "")]))


def test_a_stored_result_admits_the_checks_that_it_lacks():
    stored = load_result(STORED)
    assert limits_of_verdict(stored)
    assert limits_of_verdict(stored) in " ".join(summary_lines(stored, 1000))
    assert limits_of_verdict(stored) in stored._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["exact", "shaking-camera"])
def test_the_verdicts_of_a_new_result_need_no_qualification(name):
    assert not limits_of_verdict(fit_spoiled(name))


@pytest.mark.slow
def test_a_caveat_of_the_tracks_goes_with_the_gain_when_gamma_is_not_quoted():
    result = fit_spoiled("current")
    result = replace(result, warnings=[*result.warnings, Notice("poorly-constrained", "")])
    caveat = warning_kind("steady-current").reason
    assert caveat in results_paragraph(result)
    assert caveat in " ".join(summary_lines(result, 1000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gamma", "interval", "gain_interval", "codes", "trend"),
    [
        (2, (1.9, 2.1), (0.9, 1.1), (), "faster"),
        (-0.5, (-0.6, -0.4), (0.9, 1.1), (), "slower"),
        (0.06, (0.03, 0.11), (1.4, 1.7), (), "faster"),
        (2, (1.9, 2.1), (1.4, 1.7), ("poorly-constrained",), "faster"),
        (2, (1.9, 2.1), (0.9, 1.1), ("poorly-constrained",), None),
        (0.04, (0.01, 0.07), (0.9, 1.1), (), None),
        (0.2, (-0.1, 0.5), (0.9, 1.1), (), None),
        (0.2, (0.1, 0.3), (1.4, 1.7), ("no-relation",), None),
        (2, (1.9, 2.1), (1.4, 1.7), ("tracking-noise",), None),
    ],
)
def test_a_trend_is_claimed_only_if_gamma_or_the_gain_shows_it(
    fitted, gamma, interval, gain_interval, codes, trend
):
    result = replace(warned(fitted, *codes), gamma=gamma, gamma_ci=interval, speed_gain_ci=gain_interval)
    assert [word for word in ("faster", "slower") if word in claim(result)] == ([trend] if trend else [])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "elsewhere", "depends"),
    [
        ((0.5, 0.9), (0.05, 0.3), False),
        ((0.5, 0.9), (-0.1, 0.9), True),
        ((0.5, 0.9), (-0.9, -0.5), True),
        ((0.5, 0.9), (math.nan, math.nan), True),
        ((-0.1, 0.1), (0.02, 0.06), False),
        ((-0.1, 0.1), (0.5, 0.9), True),
    ],
)
def test_the_opening_claims_only_what_holds_at_nearby_settings(fitted, own, elsewhere, depends):
    by_setting = [
        Variant(0.7 * fitted.radius, 1, sum(own) / 2, own),
        Variant(fitted.radius, 2, sum(elsewhere) / 2, elsewhere),
    ]
    sensitivity = replace(fitted.diagnostics.sensitivity, by_setting=by_setting)
    result = replace(warned(fitted), gamma=sum(own) / 2, gamma_ci=own, speed_gain=None, speed_gain_ci=None)
    result = replace(result, diagnostics=replace(result.diagnostics, sensitivity=sensitivity, direction=None))
    for text in (claim(result), " ".join(summary_lines(result, 1000))):
        assert ("twice the step" in text) == depends
        assert "times the radius" not in text


@pytest.mark.slow
@pytest.mark.parametrize("best", ["constant", "floor"])
def test_the_finding_adds_a_law_that_does_as_well_or_better(fitted, best):
    plain = warned(fitted, "lack-of-fit")
    diagnostics = replace(fitted.diagnostics, adequacy=replace(fitted.diagnostics.adequacy, best=best))
    with_rival = modes_in_words(replace(plain, diagnostics=diagnostics))
    assert with_rival.startswith(modes_in_words(plain)) and with_rival != modes_in_words(plain)


@pytest.mark.slow
def test_a_significant_correlation_is_not_denied_where_gamma_and_the_gain_show_no_trend(fitted):
    flat = replace(warned(fitted), gamma=0.0, gamma_ci=(-0.5, 0.2), speed_gain_ci=(0.9, 1.3))

    def claim_at(p_value):
        surrogate = replace(flat.diagnostics.surrogate, p_value=p_value)
        return claim(replace(flat, diagnostics=replace(flat.diagnostics, surrogate=surrogate)))

    assert "linked" in claim_at(0.01)
    assert "linked" not in claim_at(0.5)


def test_the_gain_depends_on_the_setting_only_if_it_leaves_its_own_interval():
    result = with_gain(1.0, 1.4)
    assert "depended" in gain_elsewhere(result)
    assert "depended" not in gain_elsewhere(replace(result, speed_gain_ci=(0.5, 2.0)))


@pytest.mark.slow
def test_one_wild_gamma_does_not_round_the_others_away(fitted):
    wild = [Variant(1.0, 1, gamma, (gamma, gamma)) for gamma in (-0.04, 33.0)]
    sensitivity = replace(fitted.diagnostics.sensitivity, by_radius=wild)
    result = replace(fitted, diagnostics=replace(fitted.diagnostics, sensitivity=sensitivity))
    assert "−0.04 to 33" in gamma_range(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("codes", "tones"),
    [
        ((), ["good"]),
        (("speed-trend",), ["good"]),
        (("lack-of-fit",), ["caution", "good"]),
        (("short-recording",), ["caution"]),
        (("poorly-constrained", "short-recording"), ["grave", "caution"]),
        (("lack-of-fit", "broken-ids"), ["grave"]),
    ],
)
def test_the_verdict_on_the_tracks_is_shown_where_it_adds_something(fitted, codes, tones):
    assert [each.tone for each in advice(warned(fitted, *codes))] == tones
