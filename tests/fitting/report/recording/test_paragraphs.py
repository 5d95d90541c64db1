"""The text for a paper says what was done, and gives no number that the verdicts forbid."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdata.notices import warning_catalog
from fitting import fit_gamma, load_result
from fitting.diagnostics.direction.records import ARROWS, Arrow, Reversed
from fitting.report.common.rounding import rounded
from fitting.report.recording.direction_findings import headline
from fitting.report.recording.findings import gain_elsewhere
from fitting.report.recording.paragraphs import (
    as_text,
    methods_paragraphs,
    radius_was_given,
    results_paragraph,
)
from tests.fitting.report.school import warned

FIXTURES = Path(__file__).parents[3] / "fixtures"
CODES = sorted(
    code for code, kind in warning_catalog().items() if kind.topic in ("law", "measuring", "reading")
)


def methods(result):
    return " ".join(methods_paragraphs(result))


@pytest.mark.slow
@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    codes=st.lists(
        st.sampled_from([*CODES, *["poorly-constrained", "extrapolated-v-max"] * 10]), max_size=5, unique=True
    )
)
def test_the_results_follow_both_verdicts_whatever_the_warnings(fitted, codes):
    result = warned(fitted, *codes)
    text = results_paragraph(result)
    gives_gamma, gives_v_max, gives_gain = (
        rounded(getattr(result, name), getattr(result, f"{name}_ci"))[1] in text
        for name in ("gamma", "v_max", "speed_gain")
    )
    assert gives_gamma == (result.verdict.level != "do-not-quote")
    assert gives_v_max == (gives_gamma and "extrapolated-v-max" not in codes)
    assert gives_gain == (result.data_verdict.level != "do-not-quote")
    assert f"{result.radius:g} {result.unit}" in text or not gives_gain
    reasons = result.data_verdict.reasons + (result.verdict.reasons if gives_gain else [])
    assert all(text.count(warning_catalog()[code].reason) == 1 for code in reasons)
    # A reader of the paper has neither the command nor its advice.
    assert "--" not in text and "`" not in text


@pytest.mark.slow
def test_the_results_name_what_went_wrong_in_the_simulations(compared):
    assert warning_catalog()["eta-unmatched"].reason in results_paragraph(warned(compared, "eta-unmatched"))


@pytest.mark.slow
@pytest.mark.parametrize("is_answered", [True, False])
def test_under_tracking_noise_only_an_answered_arrow_is_reported_and_it_keeps_its_caveats(
    fitted, is_answered
):
    arrow = Arrow(0.0, (-0.1, 0.1), False if is_answered else None, reversed=Reversed())
    direction = replace(fitted.diagnostics.direction, **dict.fromkeys(ARROWS, arrow))
    result = warned(fitted, "tracking-noise", "short-recording")
    result = replace(result, diagnostics=replace(result.diagnostics, direction=direction))
    text = results_paragraph(result)
    assert (headline(result, with_sizes=True) in text) == is_answered
    assert (warning_catalog()["short-recording"].reason in text) == is_answered


@pytest.mark.slow
def test_the_methods_give_no_result_so_they_do_not_depend_on_the_verdict(fitted):
    assert methods(warned(fitted, "broken-ids")) == methods(warned(fitted))
    assert "γ = " not in methods(fitted)


@pytest.mark.slow
def test_the_methods_follow_the_settings(fitted):
    changed = replace(fitted, settings=replace(fitted.settings, smooth=15, fill_gaps=12, step=13))
    for words in ("15 frames", "12 frames", "13 frames"):
        assert words in methods(changed)
        assert words not in methods(fitted)


@pytest.mark.slow
def test_a_given_radius_is_related_to_the_spacing_and_the_neighbor_count(fitted):
    numbers = [float(text) for text in re.findall(r"\d+(?:\.\d+)?", methods_paragraphs(fitted)[1])]
    assert radius_was_given(fitted)
    assert pytest.approx(fitted.radius / fitted.measures["nearest_distance"].mean, rel=0.05) in numbers
    assert pytest.approx(fitted.recording.mean_neighbors - 1, rel=0.05) in numbers


@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "origin", "words"),
    [
        (None, "median distance to the 5th nearest neighbor", "median distance to the 5th"),
        ("4bl", "4 body lengths of 0.5 cm", "4 body lengths"),
        (2.0, "shared by the study", "study"),
    ],
)
def test_the_methods_say_how_any_other_radius_was_chosen(fitted, option, origin, words):
    result = replace(
        fitted,
        settings=replace(fitted.settings, radius_origin=origin),
        provenance=replace(fitted.provenance, options=fitted.provenance.options | {"radius": option}),
    )
    assert words in methods(result) and words not in methods(fitted)
    assert not radius_was_given(result)


@pytest.mark.slow
@pytest.mark.parametrize("option", ["velocity", "heading"])
def test_the_text_speaks_of_a_step_only_if_the_speeds_came_from_the_positions(tracks_file, option):
    table = pd.read_csv(tracks_file).query("frame < 200")
    velocities = table.groupby("particle")[["x", "y"]].diff(-1).mul(-1).add_prefix("v")
    reading = {"velocity": "per-frame"} if option == "velocity" else {"heading": True}
    result = fit_gamma(table.join(velocities).dropna(), radius=2, **reading)
    uses_step = option == "heading"
    assert ("forward differences" in methods(result)) == uses_step
    assert ("step" in gain_elsewhere(result)) == uses_step
    assert ("steps" in results_paragraph(result)) == uses_step


@pytest.mark.parametrize("name", ["result-v1.json", "release-1.1.0/result.json"])
def test_a_result_of_an_earlier_release_gets_text_without_gaps(name):
    result = load_result(FIXTURES / name)
    text = as_text(result)
    assert rounded(result.gamma, result.gamma_ci)[1] in text
    assert not re.search(r"\b(nan|None)\b|  | \.", text)
