"""Draw report.png: the opening of the sample's report, as a laptop's browser shows it.

python docs/figures/draw_report.py

It needs Playwright, and Chromium on the PATH or in FIT_GAMMA_BROWSER.
"""

import io
import os
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import fitting

HERE = Path(__file__).parent
SAMPLE = HERE.parents[1] / "sample_data" / "tracks.csv"
WINDOW = {"width": 1366, "height": 605}
COLORS = 128  # A palette of this size makes the file several times smaller, and looks the same.


def screenshot(page_path: Path) -> Image.Image:
    chromium = os.environ.get("FIT_GAMMA_BROWSER") or shutil.which("chromium")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport=WINDOW)
        page.goto(page_path.as_uri())
        return Image.open(io.BytesIO(page.screenshot()))


if __name__ == "__main__":
    result = fitting.fit_gamma(SAMPLE, fps=30, radius=10, unit="cm")
    with tempfile.TemporaryDirectory() as folder:
        picture = screenshot(fitting.write_report(result, folder))
    picture.convert("RGB").quantize(COLORS, Image.Quantize.FASTOCTREE).save(
        HERE / "report.png", optimize=True
    )
