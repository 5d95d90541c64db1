import json
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

import fishdata
import fitting
from fishdata.storage.json_records import from_plain
from fitting.diagnostics.direction.records import ARROWS
from fitting.report.common.verdicts import ADVICE, DATA_ADVICE
from fitting.report.recording.facts import python_call
from fitting.report.recording.paragraphs import as_text
from fitting.report.recording.terminal import print_summary
from tests.fitting.report.school import MARKUP_IDS, MARKUP_NAME, MARKUP_UNIT, Page, read_csv, warned
from tests.folders import contents


def numbers(cells):
    return np.array([float(cell or "nan") for cell in cells])


def with_files(result, *paths):
    info = replace(result.recording.info, files=tuple(map(str, paths)))
    return replace(result, recording=replace(result.recording, info=info))


@pytest.mark.slow
def test_every_figure_is_linked_and_has_its_numbers(report, compared):
    links = {tag[1]["href"] for tag in Page.of(report).tags if tag[0] == "a" and tag[1]["href"][0] != "#"}
    assert links == contents(report).keys() - {"report.html"}
    names = compared.figures
    assert {"speed_law", "gamma_by_step", "compare_chi", "model_phases"} <= set(names)
    for name in names:
        assert {f"figures/{name}.svg", f"figures/{name}.csv"} <= links
    assert (report / "figures/speed_law.pdf").read_bytes().startswith(b"%PDF")
    assert (report / "figures/speed_law.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_tables_hold_the_results_numbers(report, compared):
    modes = read_csv(report / "figures/speed_law.csv")
    np.testing.assert_allclose(numbers(modes["speed"]), compared.modes.speed, rtol=1e-9)
    residuals = read_csv(report / "figures/residuals.csv")
    expected = compared.modes.speed - compared.v_max * compared.modes.chi**compared.gamma
    np.testing.assert_allclose(numbers(residuals["residual"]), expected, atol=1e-8)
    chi = read_csv(report / "figures/compare_chi.csv")
    np.testing.assert_allclose(numbers(chi["control"]), compared.comparison.statistic("chi").control.values)


@pytest.mark.slow
def test_the_conditional_density_integrates_to_one(report):
    table = read_csv(report / "figures/speed_law_density.csv")
    area = numbers(table["density"]) * (numbers(table["speed_to"]) - numbers(table["speed_from"]))
    by_bin = area.reshape(len(set(table["chi_from"])), -1).sum(1)
    assert np.nanmax(by_bin) <= 1 + 1e-6
    assert np.nanmedian(by_bin) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
def test_the_page_says_what_the_result_says(report, compared):
    text = Page.of(report).text
    gamma, low, high = map(float, re.search(r"γ = (\S+) .*?95% interval (\S+) to (\S+)", text).groups())
    assert (gamma, low, high) == pytest.approx((compared.gamma, *compared.gamma_ci), abs=0.1 * (high - low))
    assert compared.provenance.inputs[0].sha256 in text
    assert all(statistic.title in text for statistic in compared.comparison.statistics)


@pytest.mark.slow
def test_markup_stays_text_in_page_plots_and_tables(report):
    page = Page.of(report)
    assert all(text in page.text for text in (MARKUP_NAME, MARKUP_UNIT, *MARKUP_IDS))
    assert sum(tag == "script" for tag, _ in page.tags) == 3
    assert not any(name.startswith("on") for _, attributes in page.tags for name in attributes)
    labels = {
        path.stem: list(ElementTree.parse(path).getroot().itertext()) for path in report.glob("*/*.svg")
    }
    assert f"speed v ({MARKUP_UNIT}/s)" in labels["speed_law"]
    assert {"'=1+2", "'@SUM(A1)", MARKUP_IDS[1]} <= set(
        read_csv(report / "figures/gamma_by_individual.csv")["id"]
    )
    for path in report.glob("*/*.csv"):
        assert not any(cell.startswith(("=", "@")) for column in read_csv(path).values() for cell in column)


@pytest.mark.slow
def test_a_saved_result_gives_the_same_bytes_whatever_the_users_plot_style(report, command, tmp_path):
    with matplotlib.rc_context({"figure.facecolor": "black", "lines.linewidth": 9}):
        outcome = command("report", report, "--out", tmp_path)
    assert outcome.status == 0
    assert "γ = " in outcome.out
    assert contents(tmp_path) == contents(report)


@pytest.mark.slow
def test_redrawing_in_place_leaves_the_saved_file_alone(fitted, command, tmp_path):
    saved = json.dumps(fitted.to_dict() | {"my_note": "keep"})
    (tmp_path / "result.json").write_text(saved)
    assert command("report", tmp_path / "result.json", "--quiet").status == 0
    assert (tmp_path / "result.json").read_text() == saved
    assert "--fit-only" in Page.of(tmp_path).text


@pytest.mark.parametrize("content", [None, "frame,particle,x,y", '{"schema_version": 1}'])
def test_the_command_refuses_what_is_no_result(command, tmp_path, content):
    if content:
        (tmp_path / "result.json").write_text(content)
    outcome = command("report", tmp_path)
    assert (outcome.status, outcome.out) == (2, "")
    assert "result.json" in outcome.err
    assert not (tmp_path / "report.html").exists()


@pytest.mark.slow
def test_the_command_refuses_a_result_whose_arrays_were_cut(fitted, command, tmp_path):
    replace(fitted, modes=replace(fitted.modes, speed=fitted.modes.speed[:3])).save(tmp_path / "result.json")
    outcome = command("report", tmp_path)
    assert outcome.status == 2
    assert "result.json" in outcome.err
    assert contents(tmp_path).keys() == {"result.json"}


@pytest.mark.slow
def test_stale_figures_go_and_other_files_stay(report, fitted, tmp_path):
    figures = shutil.copytree(report, tmp_path / "again") / "figures"
    (figures / "compare_mine.svg").write_text("mine")
    fitting.write_report(fitted, figures.parent)
    left = {path.name for path in figures.iterdir() if path.name.startswith(("compare", "model"))}
    assert left == {"compare_mine.svg"}


@pytest.mark.slow
def test_a_file_of_the_users_that_is_named_like_a_figure_is_set_aside(fitted, tmp_path):
    (tmp_path / "figures").mkdir()
    (tmp_path / "figures/compare_speed.csv").write_text("mine")
    fitting.write_report(fitted, tmp_path)
    assert (tmp_path / "figures/compare_speed.kept-1.csv").read_text() == "mine"


@pytest.mark.slow
def test_an_input_is_never_replaced(fitted, tmp_path):
    (tmp_path / "result.json").write_text("tracks")
    with pytest.raises(fishdata.InputError, match=r"result\.json"):
        fitting.write_report(with_files(fitted, tmp_path / "result.json"), tmp_path)
    assert list(contents(tmp_path).values()) == [b"tracks"]


@pytest.mark.slow
def test_a_file_in_the_way_is_named(fitted, tmp_path):
    (tmp_path / "figures").write_text("mine")
    with pytest.raises(fishdata.InputError, match="figures"):
        fitting.write_report(fitted, tmp_path)


@pytest.mark.slow
def test_an_interruption_leaves_nothing(fitted, tmp_path):
    def interrupt(task, done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fitting.write_report(fitted, tmp_path / "out", progress=interrupt)
    assert not list(tmp_path.iterdir())


def undefine(plain):
    """The same structure with every real number undefined."""
    if isinstance(plain, dict):
        return {
            key: item if key in ("radius", "x", "edges") else undefine(item) for key, item in plain.items()
        }
    if isinstance(plain, list):
        return [undefine(item) for item in plain]
    return None if isinstance(plain, float) else plain


@pytest.mark.slow
def test_undefined_diagnostics_leave_gaps_and_no_errors(compared, tmp_path):
    plain = compared.to_dict()
    plain["diagnostics"] = undefine(plain["diagnostics"])
    plain["diagnostics"]["individuals"] |= {"ids": [], "gamma": []}
    plain["recording"]["group"] = undefine(plain["recording"]["group"])
    plain["comparison"] |= {"playback": None, "phase_diagram": None}
    plain["comparison"]["statistics"] = undefine(plain["comparison"]["statistics"])
    plain["diagnostics"]["direction"] |= {"order_losses": None, "slowdowns": None}
    plain["diagnostics"]["direction"] |= {name: {"reason": "there are too few samples"} for name in ARROWS}
    steps = plain["diagnostics"]["high_order"]
    steps |= {key: [] for key, value in steps.items() if isinstance(value, list)}
    plain["school"] = plain["description"] = plain["recording"]["sketch"] = None
    fitting.write_report(from_plain(fitting.Result, plain), tmp_path)
    text = Page.of(tmp_path).text
    assert not re.search(r"\b(nan|inf)\b", text)
    assert {path.stem for path in tmp_path.glob("*/*.svg")} == {"speed_law", "three_laws", "residuals"}


@pytest.mark.slow
def test_a_gamma_from_noisy_tracks_does_not_look_quotable(tracks_file, tmp_path):
    tracks = fishdata.read_tracks(tracks_file)
    dx, dy = np.random.default_rng(0).normal(0, 0.03, (2, len(tracks)))
    result = fitting.fit_gamma(replace(tracks, x=tracks.x + dx, y=tracks.y + dy), radius=2)
    fitting.write_report(result, tmp_path)
    text = Page.of(tmp_path).text
    assert text.index(DATA_ADVICE["do-not-quote"]) < text.index("γ = ")
    assert "/frame" in text
    assert "γ = " not in (tmp_path / "methods_and_results.txt").read_text(encoding="utf-8")
    assert "γ = " not in (tmp_path / "figures/speed_law.svg").read_text(encoding="utf-8")
    assert (tmp_path / "figures/noise_correction.svg").exists()


@pytest.mark.slow
def test_the_python_call_repeats_the_result(fitted):
    names = {}
    exec(python_call(fitted), names)
    assert names["result"].to_dict()["modes"] == fitted.to_dict()["modes"]
    assert (names["result"].gamma_ci, names["result"].unit) == (fitted.gamma_ci, fitted.unit)


@pytest.mark.slow
def test_a_notebook_gets_a_fragment_without_styles_or_scripts(compared):
    page = Page(warned(compared, "lack-of-fit")._repr_html_())
    tags = {tag for tag, _ in page.tags}
    assert {"img", "table"} <= tags
    assert not {"style", "script", "html"} & tags
    assert all(text in page.text for text in (MARKUP_NAME, MARKUP_UNIT, "lack-of-fit", ADVICE["caveats"]))


@pytest.fixture(scope="module")
def in_depth(tracks_file):
    """The same school on a tilted plane, measured in 3-D with its nearest neighbors."""
    tracks = fishdata.read_tracks(tracks_file)
    return fitting.fit_gamma(replace(tracks, z=0.5 * tracks.x), neighbors=4)


@pytest.mark.slow
def test_nearest_neighbors_in_depth_are_never_called_a_radius(in_depth, tmp_path, capsys):
    fitting.write_report(in_depth, tmp_path)
    print_summary(in_depth)
    for text in (Page.of(tmp_path).text, capsys.readouterr().out, Page(in_depth._repr_html_()).text):
        assert "4 nearest neighbors in 3-D" in text
        assert "within the radius" not in text
    assert "4 nearest neighbors" in as_text(in_depth)
    assert re.search(r"dimensions=3.*neighbors=4", python_call(in_depth), re.DOTALL)
    table = read_csv(tmp_path / "figures/gamma_by_neighbors.csv")
    assert float(table["gamma"][table["neighbors"].index("4")]) == pytest.approx(in_depth.gamma)
    assert not (tmp_path / "figures/gamma_by_radius.svg").exists()
