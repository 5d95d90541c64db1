from dataclasses import replace

import pytest

import fitting
from fitting.diagnostics.direction.records import Arrow, Direction, Reversed
from fitting.report.common.rounding import number
from fitting.report.recording import school_figures, school_findings
from tests.fitting.school.stored import result_with_school


@pytest.mark.slow
def test_the_page_shows_the_curves_and_the_test_of_the_rule(tmp_path):
    result = result_with_school()
    fitting.write_report(result, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert number(result.school.chi_test.without_rule.speed_gain) in page
    assert f"{result.school.chi_test.with_rule.speed_gain:.2f}" in school_findings.headline(result)
    assert set(school_figures.FIGURES) <= {path.stem for path in tmp_path.rglob("*.svg")}
    table = result.to_dataframe("school_wall")
    assert table["wall_high"].tolist() == result.school.responses["wall"].high.tolist()


LEADS = Arrow(effect=1.0, found=True, se=0.1, reversed=Reversed(effect=0.0, se=0.1))


@pytest.mark.parametrize(
    ("needed", "arrow", "verdict"),
    [
        ("most", LEADS, "Both"),
        ("little", Arrow(found=False), "Both"),
        ("most", Arrow(found=False), "cannot tell"),
        ("little", LEADS, "cannot tell"),
        ("most", Arrow(), "not settled"),
        (None, LEADS, "cannot tell"),
    ],
)
def test_the_school_and_the_arrows_give_one_account(needed, arrow, verdict):
    result = result_with_school()
    school = replace(result.school, chi_test=replace(result.school.chi_test, needed=needed))
    diagnostics = replace(result.diagnostics, direction=Direction(arrow, Arrow(), Arrow()))
    assert verdict in school_findings.headline(replace(result, school=school, diagnostics=diagnostics))


def test_the_wall_figure_shows_an_obstacle_only_if_there_is_one():
    assert "obstacle" in result_with_school(version=2).to_dataframe("school_wall")
    assert "obstacle" not in result_with_school(version=1).to_dataframe("school_wall")


def test_a_result_without_a_school_shows_nothing():
    result = replace(result_with_school(), school=None)
    assert all(draw(result, None) is None for draw in school_figures.FIGURES.values())
    assert (school_findings.headline(result), school_findings.methods(result)) == ("", [])
