import pytest

from fitting.comparison import calibration, ensemble, trials


@pytest.fixture
def rough(monkeypatch):
    """Short runs, for tests of what does not depend on their precision."""
    monkeypatch.setattr(trials, "USUAL_BURN_IN", 200)
    monkeypatch.setattr(trials, "CROSSINGS", 2)
    monkeypatch.setattr(calibration, "SEARCH_ROWS", 4000)
    monkeypatch.setattr(calibration, "CORRECTION_ROWS", 8000)
    monkeypatch.setattr(ensemble, "STRETCH_ROWS", 2000)
