import pytest

from fitting.comparison.calibration import runs, tuning
from fitting.comparison.models import base
from fitting.school import calibration


@pytest.fixture
def rough(monkeypatch):
    """Short runs, for tests of what does not depend on their precision."""
    monkeypatch.setattr(runs, "USUAL_BURN_IN", 200)
    monkeypatch.setattr(runs, "CROSSINGS", 2)
    monkeypatch.setattr(tuning, "SEARCH_ROWS", 4000)
    monkeypatch.setattr(tuning, "CORRECTION_ROWS", 8000)
    monkeypatch.setattr(calibration, "ROUND_MOVES", 10_000)
    monkeypatch.setattr(runs, "STRETCH_ROWS", 2000)
    monkeypatch.setattr(base, "STRETCH_ROWS", 10_000)
