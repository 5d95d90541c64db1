"""The comparison's tables and verdicts show what the records hold, with the paper's model first."""

from dataclasses import replace

import numpy as np
import pytest

import fitting
from fitting.comparison.sentences import predictions_by_outcome, state_verdict
from fitting.report.recording import comparison_findings
from tests.fitting.report.school import Page
from tests.test_promises import RELEASE_1_1_0


def cells_of(result, title):
    lines = comparison_findings.terminal_lines(result, 100)
    row = next(line for line in lines if line.startswith(title))  # The legend comes after the table.
    return row.removeprefix(title).split()


@pytest.mark.slow
def test_the_terminal_has_the_data_then_the_papers_model_then_the_school(compared):
    chi = compared.comparison.statistic("chi")
    sides = [chi.sources[name] for name in ("data", "model", "control", "school", "asocial")]
    cells = cells_of(compared, chi.title)
    assert [float(cell.strip("†*?")) for cell in cells] == pytest.approx([s.mean for s in sides], abs=0.006)
    assert [cell.endswith("*") for cell in cells] == [side.agrees is False for side in sides]
    assert [cell.startswith("†") for cell in cells] == [False, False, False, True, False]


@pytest.mark.slow
def test_the_misfit_is_marked_as_tuned_for_every_model_but_not_for_the_data(compared):
    cells = cells_of(compared, "Misfit (standard deviations)")
    assert [cell.startswith("†") for cell in cells] == [False, True, True, True, True]


@pytest.mark.slow
@pytest.mark.parametrize("winner", ["neighbor_retention", "neighbor_map"])
def test_a_lead_over_the_yardstick_names_the_predictions_that_it_rests_on(compared, winner):
    comparison, school = compared.comparison, compared.comparison.models["school"]
    school = replace(school, predictions=replace(school.predictions, against_yardstick="better"))
    statistics = []
    for each in comparison.statistics:
        side = replace(
            each.models["school"], against_yardstick="better" if each.name == winner else "neither"
        )
        statistics.append(replace(each, models={"school": side}))
    verdict = state_verdict("school", replace(comparison, models={"school": school}, statistics=statistics))
    assert [each.name for each in statistics if each.title[1:] in verdict] == [winner]


@pytest.mark.slow
def test_both_yardsticks_stand_beside_the_school(compared, report):
    score = compared.comparison.models["school"].predictions
    errors = [score.recording_error, score.error, compared.comparison.yardsticks["asocial"].predictions.error]
    assert [float(cell) for cell in cells_of(compared, "Prediction error")] == pytest.approx(
        errors, abs=0.001
    )
    assert " ".join(f"{error:.3f}" for error in errors) in Page.of(report).text


@pytest.mark.slow
@pytest.mark.parametrize("width", [60, 80])
def test_the_table_fits_the_screen(compared, width):
    assert max(map(len, comparison_findings.terminal_lines(compared, width))) <= width


@pytest.mark.slow
def test_agreement_by_a_wide_tolerance_is_not_called_a_match(compared):
    side = compared.comparison.statistic("chi").model
    cases = [(True, True), (True, False), (False, True), (None, True)]
    words = [replace(side, agrees=agrees, decisive=decisive).agreement for agrees, decisive in cases]
    assert words == ["matches", "unclear", "differs", "undefined"]


@pytest.mark.slow
def test_undecided_predictions_are_not_counted_as_wrong(compared):
    statistics = [
        replace(each, models=each.models | {"model": replace(each.model, agrees=True, decisive=False)})
        for each in compared.comparison.statistics
    ]
    (undecided,) = predictions_by_outcome("model", statistics).values()
    assert len(undecided) == sum(each.role == "prediction" for each in statistics)
    assert "too much to tell" in comparison_findings.headline(
        replace(compared, comparison=replace(compared.comparison, statistics=statistics))
    )


@pytest.mark.slow
def test_the_verdict_says_when_the_model_did_not_run_with_the_fitted_gamma(compared):
    assert "γ = 0" not in comparison_findings.headline(compared)
    assert "γ = 0" in comparison_findings.headline(replace(compared, gamma=-0.01))


def test_a_school_of_version_1_1_0_is_not_praised_for_what_it_was_calibrated_to():
    result = fitting.load_result(RELEASE_1_1_0 / "result.json")
    assert "like the recording" in result.comparison.models["school"].likeness
    assert "school" not in comparison_findings.headline(result)


@pytest.mark.slow
def test_the_table_of_a_map_gives_each_cell_its_place(compared):
    table, statistic = (
        compared.to_dataframe("compare_neighbor_map"),
        compared.comparison.statistic("neighbor_map"),
    )
    assert table["data"].sum() == pytest.approx(1, abs=0.002)
    assert table["ahead"].is_monotonic_increasing
    assert np.ptp(table["right"]) == pytest.approx(np.ptp(statistic.edges[1:]), rel=1e-4)
