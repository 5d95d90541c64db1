import csv
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from fishdata.notices import warning_kind
from fitting.report.study import findings, write
from fitting.report.study.estimate_figures import plot_forest, plot_trials
from fitting.report.study.figures import plot_curves
from fitting.report.study.paragraphs import methods_paragraph, results_paragraph
from fitting.report.study.terminal import print_study
from fitting.report.study.write import write_study
from fitting.study.records import StudyRecording, load_study
from tests.fitting.study.examples import fitted, group_of, measured, study_of

MARKUP = "_<img src=x onerror=alert(1)>$\\bad{$\x1b[2J"
FORMULA = '=HYPERLINK("x")'


@pytest.fixture(scope="module")
def study():
    """Markup and formulas wherever a user's text can stand."""
    labels = {"@note": "+cmd", "gamma": "-5"}
    failure = StudyRecording(path="-x.csv", name=FORMULA, group=MARKUP, labels={}, error=f"@{MARKUP}")
    linked = fitted(
        "a#b", FORMULA, 2, report="reports/é 1/report.html", labels=labels, warn=["tracking-noise"]
    )
    return study_of([*group_of(MARKUP, 1), *group_of(FORMULA, 2), linked, failure], name=MARKUP)


@pytest.fixture(scope="module")
def folder(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_study(study, folder)
    return folder


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


@pytest.mark.slow
def test_no_cell_can_become_a_formula(folder):
    cells = [cell for path in folder.rglob("*.csv") for row in rows_of(path) for cell in row]
    assert f"'{FORMULA}" in cells
    for cell in cells:
        if cell.startswith(("=", "+", "-", "@")):
            float(cell)


@pytest.mark.slow
def test_the_table_has_a_row_for_every_recording(study, folder):
    header, *rows = rows_of(folder / "recordings.csv")
    assert header[:7] == ["path", "name", "group", "'@note", "label_gamma", "gamma", "gamma_ci_low"]
    assert [row[5] for row in rows] == ["0.9", "1", "1.1", "1.9", "2", "2.1", "2", ""]
    assert (rows[6][4], *rows[6][header.index("warnings") :][:2]) == ("-5", "tracking-noise", "do-not-quote")
    assert study.to_dataframe().shape == (8, len(header))


@pytest.mark.slow
def test_the_page_stands_alone_and_markup_stays_text(browser, folder, tmp_path):
    address = shutil.copy(folder / "report.html", tmp_path / "alone.html").as_uri()
    page, events = browser.new_page(offline=True, viewport={"width": 375, "height": 700}), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(address)
    assert events == [address]
    assert page.inner_text("h1") == MARKUP.replace("\x1b", "\\x1b")
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 5
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.get_by_role("link", name="a#b").get_attribute("href") == "reports/%C3%A9%201/report.html"
    assert "1 of 7" in page.inner_text(".callout.grave")


@pytest.mark.slow
def test_a_study_with_no_fit_leaves_no_earlier_figure(study, folder, tmp_path):
    again = shutil.copytree(folder, tmp_path / "again")
    write_study(study_of(study.recordings[-1:]), again)
    assert list((again / "figures").iterdir()) == []
    assert rows_of(again / "contrasts.csv") == rows_of(folder / "contrasts.csv")[:1]


def test_the_forest_shows_each_estimate_and_each_pooled_interval(study):
    [axes] = plot_forest("gamma", study).figure.axes
    points = [line for line in axes.lines if line.get_marker() == "o"]
    assert [point.get_xdata()[0] for point in points] == [each.gamma for each in study.fitted]
    assert [point.get_markerfacecolor() == "white" for point in points] == [False] * 6 + [True]
    spans = [(patch.get_xy()[:, 0].min(), patch.get_xy()[:, 0].max()) for patch in axes.patches]
    assert spans == [group.gamma_ci for group in study.groups]


def test_the_curves_are_the_fitted_laws():
    absolute, relative = plot_curves(study_of([fitted("a", "a", 2)])).figure.axes
    chi, speed = absolute.lines[1].get_data()
    assert speed == pytest.approx(12 * chi**2)
    assert relative.lines[1].get_ydata() == pytest.approx(chi**2)


@pytest.mark.parametrize(
    ("second", "facts"),
    [
        (group_of("b", 2), ["higher", "+1.0"]),
        (group_of("b", 0), ["lower", "−1.0"]),
        (group_of("b", 1.05), ["not", "+0.05", "p = 0.57"]),
        (group_of("b", 2)[:1], ["two recordings"]),
        (group_of("b", 1) + group_of("c", 1) + group_of("d", 2), ["3 of 6"]),
        ([], ["3 recordings", "1.00"]),
    ],
)
def test_the_finding_on_gamma_has_its_direction_and_numbers(second, facts):
    [finding] = findings.gamma_findings(study_of(group_of("a", 1) + second))
    assert [fact for fact in facts if fact not in finding] == []


def test_the_terminal_summary_is_plain_text_and_short(study, capsys):
    print_study(study)
    assert "\x1b" not in capsys.readouterr().out
    many = [replace(each, report="page") for n in range(40) for each in group_of("ab"[n % 2], n)]
    print_study(study_of([replace(each, sha256=(str(n),)) for n, each in enumerate(many)]))
    assert len(capsys.readouterr().out.splitlines()) <= 24


NOISY = {"warn": ["tracking-noise"]}


@pytest.mark.parametrize(
    ("second", "phrases"),
    [
        (
            [*group_of("b", 2), fitted("x", "b", 2.4, **NOISY)],
            ["(x)", "2.1 to 2.00"],
        ),
        (
            [*group_of("b", 2), fitted("x", "b", -3, **NOISY)],
            ["(x)", "higher in “b”"],
        ),
        (group_of("b", 2, **NOISY), ["(b0, b1, b2)"]),
    ],
)
def test_a_study_says_what_changes_without_unquotable_recordings(second, phrases, capsys):
    study = study_of([replace(each, v_max=10.0) for each in group_of("a", 1) + second])
    print_study(study)
    printed = " ".join(capsys.readouterr().out.split())
    assert [phrase for phrase in [*phrases, "do not quote"] if phrase not in printed] == []
    quotable = study_of([each for each in study.recordings if not each.warnings])
    assert study.to_dict()["without_unquotable"]["contrasts"] == quotable.to_dict()["contrasts"]
    assert quotable.without_unquotable is None


def spaced(group, distance):
    return [
        fitted(f"{group}{n}", group, 1 + n / 10, labels={"shoal": str(n), "speed": "fast"}, **measures)
        for n in range(4)
        for measures in [measured(nearest_distance=distance + n, speed=5.0 + n)]
    ]


def test_the_summary_leads_with_what_differs_and_counts_the_quantities(capsys):
    print_study(study_of(spaced("alone", 50) + spaced("robot", 80)))
    opening = " ".join(capsys.readouterr().out.partition("Mean ")[0].split())
    assert "1 of the 4 quantities" in opening
    assert opening.index("+30") < opening.index("γ")


def test_a_label_keeps_its_column_though_a_measure_has_its_name():
    table = study_of(spaced("a", 50)).to_dataframe()
    assert table["speed"].tolist() == ["fast"] * 4
    assert table["measure_speed"].tolist() == [5, 6, 7, 8]
    assert table["nearest_distance"].tolist() == [50, 51, 52, 53]


def test_each_trial_is_a_dot_and_each_pair_a_line():
    study = study_of(spaced("before", 50) + spaced("after", 80)[::-1], paired="shoal")
    [axes] = plot_trials("nearest_distance", study).figure.axes
    heights = [tuple(line.get_ydata()) for line in axes.lines]
    assert all({(50 + n,), (80 + n,), (50 + n, 80 + n)} <= set(heights) for n in range(4))


def test_one_wild_estimate_does_not_flatten_a_figure():
    wild = fitted("resting", "b", 40, gamma_ci=(3, 900), gamma_se=200, v_max=4000, v_max_ci=(20, 9e4))
    study = study_of([*group_of("a", 1), *group_of("b", 2), wild])
    forest, trials = (draw("gamma", study).figure.axes[0] for draw in (plot_forest, plot_trials))
    for low, high in (forest.get_xlim(), trials.get_ylim()):
        assert -1 < low < 0.9
        assert 2.1 < high < 4
    [arrowhead] = [line for line in trials.lines if line.get_marker() == "^"]
    assert arrowhead.get_visible()
    trials.set_ylim(0, 50)
    assert not arrowhead.get_visible()
    assert plot_curves(study).figure.axes[0].get_ylim()[1] < 30


def test_the_summary_says_when_a_robot_trails_the_others():
    def with_robot(name, delay, is_clear):
        animals = {"particle": [1, 2], "focal": [True, False], "significant": [True, is_clear]}
        measures = measured(non_focal_leadership=delay, non_focal_correlation=0.2)
        return fitted(name, "robot", 1, individuals=animals, **measures)

    trials = [with_robot("x", -2.0, True), with_robot("y", -3.0, True), with_robot("z", 0.5, False)]
    study = study_of([*group_of("alone", 1), *trials])
    [sentence] = findings.non_focal_findings(study)
    assert all(fact in sentence for fact in ("trail", "2 of 3", "2 to 3 s"))
    animals = study.to_dataframe("individuals")
    assert animals[~animals["focal"]]["name"].tolist() == ["x", "y", "z"]


@pytest.mark.parametrize(
    ("changes", "is_found"),
    [({}, True), ({"depending_on_setting": ("speed_to_order",)}, False), ({"leading": ()}, False)],
)
def test_a_pooled_arrow_is_no_firmer_than_its_recordings(changes, is_found):
    arrow = {"speed_to_order": 1.0, "speed_to_order_se": 0.01, "found": {"speed_to_order": True}}
    arrow |= {"horizons": {"speed_to_order": 0.5}, "leading": ("speed_to_order",)}
    study = study_of(group_of("a", 1, **arrow | changes))
    assert (findings.arrow_answer(study, study.groups[0], "speed_to_order") == "found") == is_found


def test_the_headline_names_only_what_survives_all_the_tests():
    def study(shift):
        return study_of(group_of("a", 1, v_max=10.0) + group_of("b", 1 + shift, v_max=10.0))

    marginal, clear = study(0.25), study(1)
    assert marginal.contrasts[0].p_adjusted < 0.05 < marginal.contrasts[0].p_overall
    assert "γ" in findings.headline(clear)
    assert "γ" not in findings.headline(marginal)
    assert "γ" in findings.weaker_differences(marginal)


def test_the_results_paragraph_gives_the_means_and_the_test_of_each_difference():
    text = results_paragraph(study_of(spaced("alone", 50) + spaced("robot", 80)))
    for fact in ("51.5 cm", "81.5 cm", "+30", "p < 0.0001", "n = 4", "1.15"):
        assert fact in text


def test_the_results_paragraph_does_not_hide_doubtful_recordings(study):
    text = results_paragraph(study)
    assert warning_kind("tracking-noise").reason in text
    assert "a#b" in text


def test_the_results_paragraph_counts_a_caution_that_stands_beside_a_graver_warning():
    both = fitted("x", "a", 1, warn=["lack-of-fit", "poorly-constrained"])
    text = results_paragraph(study_of([*group_of("a", 1, warn=["lack-of-fit"]), both]))
    assert "4 of 4" in text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["", "study.json"])
def test_the_report_command_says_how_to_draw_a_study(command, folder, name):
    outcome = command("report", folder / name)
    assert (outcome.status, "fit-gamma batch" in outcome.err) == (2, True)


def test_an_adjusted_finding_names_its_covariate_since_the_means_may_say_the_opposite():
    recordings = [
        fitted(f"{group}{heat}", group, 0.3 * heat + shift + heat % 2 / 100, labels={"warmth": str(heat)})
        for group, shift, heats in (("a", 0, range(5)), ("b", -0.4, range(2, 7)))
        for heat in heats
    ]
    study = study_of(recordings, covariates=("warmth",))
    assert study.contrasts[0].difference < 0 < study.groups[1].gamma - study.groups[0].gamma
    assert "warmth" in findings.finding(study, study.contrasts[0])


def test_a_paired_finding_names_its_pairs_and_counts_what_it_could_not_use():
    study = study_of(spaced("before", 50) + spaced("after", 80)[:3], paired="shoal")
    assert "shoal" in findings.finding(study, study.contrasts[0])
    assert "6 of the 7" in " ".join(findings.remarks(study, study.contrasts[0]))


def test_groups_that_were_not_tested_against_each_other_are_not_called_alike():
    recordings = group_of("control", 1) + group_of("low", 0.8) + group_of("high", 1.2)
    with_reference = study_of(recordings, reference="control")
    assert findings.differences(study_of(recordings))
    assert not findings.differences(with_reference)
    assert "control" in findings.headline(with_reference)
    assert "control" in methods_paragraph(with_reference)
    assert "lonely" in findings.headline(study_of([*recordings[:6], fitted("x", "lonely", 9)]))


def test_the_mean_of_the_only_fitted_group_is_not_given_as_that_of_the_study():
    failure = StudyRecording(path="x.csv", name="x", group="drug", labels={}, error="They froze.")
    [finding] = findings.gamma_findings(study_of([*group_of("control", 1), failure]))
    assert "control" in finding


def test_the_methods_give_the_radius_its_origin_and_its_size_in_spacings():
    given = study_of([replace(each, radius=103.0) for each in spaced("a", 50)])
    chosen = methods_paragraph(replace(given, radius=103.0, radius_origin="the median of six"))
    for fact in ("103 cm", "the median of six", "2 times"):
        assert fact in chosen
    assert "median" not in methods_paragraph(given)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["study/fixtures/study-1-full.json", "../fixtures/release-1.1.0/study.json"])
def test_a_study_of_an_earlier_release_can_be_written_and_printed(name, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(write, "DRAWERS", {})  # The figures are slow, and the tests above draw them.
    stored = load_study(Path(__file__).parents[2] / name)
    write_study(stored, tmp_path)
    print_study(stored)
    for text in ((tmp_path / "report.html").read_text(encoding="utf-8"), capsys.readouterr().out):
        assert stored.groups[0].group in text
        assert " nan" not in text
