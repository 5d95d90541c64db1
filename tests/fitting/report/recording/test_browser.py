"""The report in headless Chromium, found by FIT_GAMMA_BROWSER or on PATH."""

import shutil
from dataclasses import replace

import pytest

from fishdata.notices import warning_catalog
from fitting.report.recording import law_figures, write
from tests.fitting.report.school import MARKUP_NAME, warned

pytestmark = pytest.mark.slow


@pytest.fixture
def page(browser, report, tmp_path):
    """The page alone in a folder, offline. Any complaint, dialog or request fails the test."""
    address = shutil.copy(report / "report.html", tmp_path / "alone.html").as_uri()
    page, events = browser.new_page(offline=True, viewport={"width": 375, "height": 700}), []
    for kind in ("console", "pageerror"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    page.goto(address)
    yield page
    page.close()
    assert events == [address]


def test_it_shows_every_figure_on_a_narrow_screen(page, report):
    assert page.inner_text("h1") == MARKUP_NAME
    widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) == len(list(report.glob("figures/*.svg")))
    assert min(widths) > 0
    page.evaluate("document.querySelectorAll('details').forEach(part => part.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_playback_plays_and_seeks(page):
    def pictures():
        return page.evaluate("[...document.querySelectorAll('canvas')].map(canvas => canvas.toDataURL())")

    page.locator("#playback input").fill("1")
    before = pictures()
    page.locator("#playback input").fill("9")
    assert len({*before, *pictures()}) == 6
    page.get_by_role("button", name="Play").click()
    page.locator("#playback button", has_text="Pause").wait_for()
    clock = page.locator("#playback output")
    clock.filter(has_not_text=clock.inner_text()).wait_for()


@pytest.mark.parametrize("part", ["methods-text", "results-text"])
def test_a_button_copies_the_paragraphs_that_the_text_file_holds(page, report, part):
    page.evaluate(
        "addEventListener('copy', event => window.copied = event.clipboardData.getData('text/plain'))"
    )
    page.click(f"[data-copies={part}]")
    copied = page.evaluate("window.copied")
    assert "v_M χ^γ" in copied
    assert f"\n\n{copied}\n" in (report / "methods_and_results.txt").read_text(encoding="utf-8")


def longest_warnings(topics, severity):
    """Return the codes of this severity, starting with those that take the most room in a verdict."""
    kinds = {
        code: kind
        for code, kind in warning_catalog().items()
        if kind.topic in topics and kind.severity == severity
    }
    return sorted(kinds, key=lambda code: -len(kinds[code].reason + kinds[code].remedy))


CAUTIONS = longest_warnings(("law", "measuring", "reading"), "caution")


@pytest.mark.parametrize(
    "codes",
    [[], CAUTIONS, ["poorly-constrained", *CAUTIONS], longest_warnings(("measuring", "reading"), "grave")],
    ids=["none", "every caution", "a doubted γ", "every grave fault"],
)
def test_a_laptop_shows_the_answer_and_the_main_figure_without_scrolling(
    browser, fitted, tmp_path, monkeypatch, codes
):
    # The other figures lie far below the opening, and would only take time.
    monkeypatch.setattr(write, "DRAWERS", law_figures.FIGURES)
    result = warned(fitted, *codes)
    info = replace(
        result.recording.info, name="2024-05-17_golden_shiners_tank_B_trial_12_corrected_trajectories"
    )
    address = write.write_report(
        replace(result, recording=replace(result.recording, info=info)), tmp_path
    ).as_uri()
    page = browser.new_page()
    page.goto(address)
    # These are screens of 1366 × 768 and 1440 × 900, less the browser's own bars.
    for width, height in ((1366, 650), (1440, 780)):
        page.set_viewport_size({"width": width, "height": height})
        answer, figure = (page.locator(part).bounding_box() for part in ("#answer", ".opening figure img"))
        for box in (answer, figure):
            assert 0 <= box["x"] <= width - box["width"]
            assert 0 <= box["y"] <= height - box["height"]
        assert figure["height"] > 350
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.close()


def test_print_keeps_the_content_and_drops_the_controls(page):
    page.emulate_media(media="print")
    assert all(page.is_visible(part) for part in ("#answer", "#methods-text", "#command", "#clip-data"))
    assert not any(page.is_visible(part) for part in ("nav", ".controls"))
