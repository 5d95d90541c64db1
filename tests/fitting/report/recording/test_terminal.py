import re
import subprocess
import sys
from dataclasses import replace

import pytest

from fishdata.notices import warning_kind
from fitting.report.common.verdicts import ADVICE, DATA_ADVICE
from fitting.report.recording.facts import reading_facts
from fitting.report.recording.paragraphs import as_text
from fitting.report.recording.terminal import print_summary, summary_lines
from tests.fitting.report.school import MARKUP_NAME, MARKUP_UNIT, warned

pytestmark = pytest.mark.slow

CODES = (
    "near-transition",
    "lack-of-fit",
    "short-recording",
    "tracking-noise",
    "depends-on-weights",
    "two-peaks",
    "many-jumps",
    "eta-unmatched",
    "narrow-range",
)


def flowing(lines):
    return " ".join(" ".join(lines).split())


@pytest.mark.parametrize("width", [80, 100])
def test_it_fits_the_width_and_gives_every_warning_whole_with_the_gravest_first(compared, width):
    result = warned(compared, *CODES)
    lines = summary_lines(result, width)
    assert max(map(len, lines)) <= width
    text = flowing(lines)
    places = {notice.code: text.index(f"{notice.code}: {notice.message}") for notice in result.warnings}
    assert min(places, key=places.get) == "tracking-noise"


@pytest.mark.parametrize(
    ("codes", "verdict"),
    [
        ((), ADVICE["quote"]),
        (("short-recording",), ADVICE["caveats"]),
        (("lack-of-fit", "short-recording"), ADVICE["caveats"]),
        (("poorly-constrained", "short-recording"), ADVICE["do-not-quote"]),
        (("tracking-noise",), DATA_ADVICE["do-not-quote"]),
    ],
)
def test_the_answer_is_on_the_last_screen_and_is_given_once(compared, codes, verdict):
    lines = summary_lines(warned(compared, *codes), 80)
    text, last_screen = flowing(lines), flowing(lines[-20:])
    for part in (verdict, "v_M = ", *(warning_kind(code).reason for code in codes)):
        assert part in last_screen
        assert text.count(part) == 1


def test_the_printed_numbers_are_the_results(fitted):
    text = flowing(summary_lines(fitted, 100))
    for name, value, (low, high) in (
        ("γ", fitted.gamma, fitted.gamma_ci),
        ("v_M", fitted.v_max, fitted.v_max_ci),
        ("gain", fitted.speed_gain, fitted.speed_gain_ci),
    ):
        printed = re.search(rf"{name} = ([\d.]+) .*?\(([\d.]+) to ([\d.]+)\)", text).groups()
        assert list(map(float, printed)) == pytest.approx([value, low, high], abs=0.1 * (high - low))


def test_markup_stays_text_and_control_characters_are_spelled_out(fitted, capsys):
    info = replace(fitted.recording.info, name=f"{MARKUP_NAME}\x1b[2J\r", fps=None)
    print_summary(replace(fitted, fps=None, recording=replace(fitted.recording, info=info)))
    out = " ".join(capsys.readouterr().out.split())
    assert f"{MARKUP_NAME}\\x1b[2J\\r" in out
    assert f"{MARKUP_UNIT}/frame" in out
    assert "--fps" in out


def test_rows_without_ids_are_not_called_tracks(fitted):
    loose = replace(fitted.recording, n_individuals=fitted.recording.n_positions, most_in_a_frame=61)
    result = replace(fitted, recording=loose)
    for text in (flowing(summary_lines(result, 200)), as_text(result), reading_facts(result)["Tracks"]):
        assert "61 detections" in text


def test_the_terminal_waits_for_no_drawing_library_and_the_report_not_for_pandas():
    code = (
        "import sys, fitting.report.recording.terminal; print({'matplotlib', 'jinja2'} & set(sys.modules));"
        "import fitting.report.recording.write; print({'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["set()", "set()"]
