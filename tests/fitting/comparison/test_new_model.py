"""A new model is one module: it reaches the JSON, the terminal and the page though no other file names it."""

import json
import sys

import pytest

import fitting
from fitting.comparison import models
from fitting.report.recording.comparison_findings import terminal_lines

from .synthetic import RADIUS, own_tracks

MODULE = '''
import numpy as np

from fishdata.tracks.container import TrackInfo, tracks_from_positions

from .base import SimulatedModel


class Walkers(SimulatedModel):
    """Random walkers that all move at v_M."""

    name, label = "walkers", "troop of walkers"

    def simulate(self, frames, seed):
        random = np.random.default_rng(seed)
        angle = random.uniform(0, 2 * np.pi, (frames, self.group_size))
        moves = self.setup.v_max * np.dstack((np.cos(angle), np.sin(angle)))
        start = random.uniform(0, 8, (self.group_size, 2))
        return tracks_from_positions(start + moves.cumsum(0), TrackInfo())
'''


@pytest.fixture
def walkers(tmp_path, monkeypatch):
    """The module lies in a folder that Python takes for a part of the package of models."""
    folder = tmp_path / "models"
    folder.mkdir()
    (folder / "walkers.py").write_text(MODULE, encoding="utf-8")
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(folder)])
    yield
    sys.modules.pop(f"{models.__name__}.walkers", None)


@pytest.mark.slow
def test_a_new_module_reaches_the_json_the_terminal_and_the_page(walkers, tmp_path):
    assert list(models.find_models())[-1] == "walkers"
    tracks = own_tracks(n=20, steps=200)
    result = fitting.compare(fitting.fit_gamma(tracks, radius=RADIUS), tracks, models="walkers")
    page = fitting.write_report(result, tmp_path / "report")

    stored = json.loads(page.with_name("result.json").read_text("utf-8"))["comparison"]
    speed = next(each for each in stored["statistics"] if each["name"] == "speed")["models"]["walkers"]
    assert speed["mean"] == pytest.approx(result.v_max)
    assert (speed["role"], speed["agrees"]) == ("prediction", False)
    assert stored["models"]["walkers"]["misfit"] > 0
    assert list(stored["playback"]["others"]) == ["walkers"]

    assert any(line.split()[-2:] == ["data", "walkers"] for line in terminal_lines(result, 80))
    html = page.read_text("utf-8")
    assert "Troop of walkers" in html
    assert 'id="clip-walkers"' in html
    assert "walkers" in [line.get_label() for line in result.plot(figure="compare_chi").get_lines()]
