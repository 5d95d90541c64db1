import json
import re
from dataclasses import replace
from itertools import product

import pytest

from fitting import load_result, write_report
from fitting.diagnostics.direction.records import ARROWS, Arrow, AtSetting, Direction, Reversed
from fitting.report.recording import direction_findings as words
from fitting.report.recording.direction_findings import headline, size
from tests.fitting.report.school import Page

pytestmark = pytest.mark.slow

UNCHECKED = Arrow(1.0, (0.5, 1.5), True, horizon=16)  # Version 1.1.0 stored arrows like this.
UP = replace(
    UNCHECKED, reversed=Reversed(0.1, (-0.4, 0.6)), by_setting=[AtSetting(7, 1, 0.9, (0.4, 1.4), True)]
)
DOWN = replace(UP, effect=-1.0, ci=(-1.5, -0.5), by_setting=[])
LINK = replace(UP, reversed=Reversed(0.8, (0.7, 0.9)))
LOST = replace(UP, by_setting=[*UP.by_setting, AtSetting(10, 2, 0.4, (-0.1, 0.9), None)])
FLIPPED = replace(UP, by_setting=[AtSetting(10, 2, -1.0, (-1.5, -0.5), True)])
ABSENT, OPEN = (
    Arrow(0.0, (-0.1, 0.1), False, reversed=Reversed()),
    Arrow(reason="the frames are separate snapshots"),
)


@pytest.fixture
def result(fitted):
    return fitted


def headline_of(result, *arrows):
    return headline(replace(result, diagnostics=replace(result.diagnostics, direction=Direction(*arrows))))


@pytest.mark.parametrize(
    ("arrow", "expected"),
    [
        (UP, words.FOUND),
        (DOWN, words.FOUND),
        (LINK, words.WITHIN_FRAME),
        (replace(UP, reversed=Reversed(0.8, (-1, 3), 0.7)), words.UNORDERED),
        (replace(UP, se=0.5), words.UNORDERED),
        (LOST, words.UNSETTLED),
        (FLIPPED, words.UNSETTLED),
        (replace(ABSENT, by_setting=UP.by_setting), words.UNSETTLED),
        (ABSENT, words.ABSENT),
        (replace(ABSENT, by_setting=[AtSetting(10, 2, 0.4, (-0.1, 0.9), None)]), words.UNDECIDED),
        (OPEN, words.UNDECIDED),
        (UNCHECKED, words.UNCONTROLLED),
    ],
)
def test_an_order_in_time_is_claimed_only_if_no_control_overturns_it(result, arrow, expected):
    assert words.answer(arrow) == expected
    assert ("after" in headline_of(result, arrow, OPEN, ABSENT)) == (expected == words.FOUND)


@pytest.mark.parametrize(
    ("arrows", "verb"),
    [
        ((UP, OPEN, OPEN), "slowed down"),  # A positive effect means that speed falls when order does.
        ((DOWN, OPEN, OPEN), "sped up"),
        ((OPEN, UP, OPEN), "slow individuals"),
        ((OPEN, DOWN, OPEN), "fast individuals"),
        ((OPEN, OPEN, UP), "sped up"),
        ((OPEN, OPEN, DOWN), "slowed down"),
    ],
)
def test_the_words_follow_the_sign_of_the_effect(result, arrows, verb):
    assert verb in headline_of(result, *arrows)


def test_unlike_answers_never_read_alike(result):
    choices = list(product((UP, DOWN, LINK, LOST, ABSENT, OPEN), repeat=3))
    assert len({headline_of(result, *arrows) for arrows in choices}) == len(choices)
    assert OPEN.reason in headline_of(result, OPEN, OPEN, OPEN)


def test_a_link_is_given_no_delay(result):
    direction = Direction(LINK, UP, UP)
    assert "after" not in size(result, direction, "order_to_speed")
    assert "after" in size(result, direction, "crowding_to_speed")


def test_a_stored_result_without_the_controls_claims_no_arrow(result, tmp_path):
    stored = result.to_dict()
    for name in ARROWS:
        arrow = stored["diagnostics"]["direction"][name]
        del arrow["reversed"], arrow["by_setting"]
    (tmp_path / "old.json").write_text(json.dumps(stored), encoding="utf-8")
    page = write_report(load_result(tmp_path / "old.json"), tmp_path / "out").read_text(encoding="utf-8")
    assert words.UNCONTROLLED in page and 'id="arrows"' not in page
    assert f"<small>{words.FOUND}</small>" not in page


def test_sizes_are_those_of_a_doubling(result):
    direction = Direction(DOWN, UP, UP, alignment=0.5)
    assert "0.50 (0.35 to 0.71)" in size(result, direction, "order_to_speed")
    # A cosine of 1/2, or 60°, is a heading precision of 1. Twice that is a cosine of 2/3, or 48°.
    assert re.findall(r"\d+°", size(result, direction, "speed_to_order")) == ["48°", "60°"]


def test_the_page_has_the_sentence_the_diagram_and_the_figures(report, compared):
    page = Page.of(report)
    assert headline(compared) in page.text
    assert any(attributes.get("id") == "arrows" for _, attributes in page.tags)
    assert all((report / "figures" / f"{name}.svg").exists() for name in ("order_losses", "slowdowns"))
