"""The learned school in the comparison: what it is shown, what it is judged on, and how it may fail."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from fishdata.errors import InsufficientDataError
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import choose_settings
from fishdata.readers.api import read_tracks
from fishdata.storage.json_records import to_plain
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.comparison.models import school as learned_school
from fitting.comparison.scores import judge_closeness, judge_contest
from model.school.terms import SPEED_TERMS, STEERING_TERMS

from .synthetic import circling, compared, positions_of

pytestmark = pytest.mark.usefixtures("rough")
TRACKS = circling()
SETTINGS = choose_settings(TRACKS, radius=4)
PAPER = {"eta": 0.5, "time_step": 1, "density": 3, "settings": SETTINGS}


@dataclass
class StandInSchool:
    n: int = 12
    calibrated: tuple = ()
    misfit: dict | None = None


@pytest.fixture
def stand_in(monkeypatch):
    """Both schools learn nothing, and every run is a part of `TRACKS`. Gives the windows they saw."""
    shown = []

    def learn(*_, windows, **__):
        shown.extend(windows)
        return StandInSchool()

    monkeypatch.setattr(learned_school, "learn_school", learn)
    monkeypatch.setattr(learned_school, "finish_school", lambda school, *_, **__: school)
    monkeypatch.setattr(learned_school, "simulate_school", lambda *_, **__: TRACKS.window(0, 800))
    return shown


def within(frames, windows):
    return np.any([(start <= frames) & (frames < stop) for start, stop in windows], axis=0)


@pytest.mark.slow
def test_it_keeps_the_mill_and_leaves_the_other_models_as_they_are():
    comparison, without = (compared(TRACKS, models=models, **PAPER)[1] for models in (None, "model,control"))
    for statistic, other in zip(comparison.statistics, without.statistics, strict=True):
        assert to_plain((statistic.data, statistic.model, statistic.control)) == to_plain(
            (other.data, other.model, other.control)
        )
    milling = comparison.statistic("milling").models
    assert milling["school"].mean > 0.8 > 0.4 > milling["model"].mean
    assert (milling["school"].role, milling["model"].role) == ("calibrated", "prediction")
    assert comparison.models["school"].misfit < comparison.models["model"].misfit / 2
    law = comparison.statistic("speed_by_chi").sources
    assert [law[name].role for name in ("model", "school", "asocial")] == [
        "fitted",
        "calibrated",
        "prediction",
    ]
    scored = comparison.models["school"].predictions.errors
    assert {comparison.statistic(name).models["school"].role for name in scored} == {"prediction"}
    assert set(scored) == set(comparison.yardsticks["asocial"].predictions.errors)
    assert {"heading_in_time", "speed_in_time", "neighbor_retention", "neighbor_map"} <= set(scored)
    clips = comparison.playback.clips
    assert list(clips) == ["data", "model", "school"]
    assert (clips["school"].extent, clips["school"].wall) == (clips["data"].extent, clips["data"].wall)
    assert clips["data"].extent == pytest.approx(20, rel=0.06)


def test_it_is_judged_on_frames_that_it_was_not_shown(stand_in):
    """In the held-out frames everyone goes twice as fast, which a school that copies the others misses."""
    held = np.arange(1500) // 125 % 3 == 1
    elapsed = np.cumsum(np.where(held, 2, 1)) - 1
    path = positions_of(circling(frames=2100))
    tracks = tracks_from_positions(path[elapsed], TrackInfo())
    simulation, comparison, _ = compared(tracks, models="school", settings=SETTINGS)
    assert np.array_equal(within(tracks.frames, stand_in), ~held)
    assert np.array_equal(within(tracks.frames, comparison.held_out.windows), held)
    rows, speed = measure_window(tracks, SETTINGS), comparison.statistic("speed")
    assert speed.held_out.mean == pytest.approx(np.nanmean(rows.speed[held[rows.frame]]))
    assert speed.models["school"].distance == pytest.approx(speed.held_out.distance, rel=0.05)
    assert speed.models["school"].distance == pytest.approx(0.1, rel=0.1)
    assert simulation is speed.model is None


@pytest.mark.slow
@pytest.mark.parametrize("step", ["learn_school", "finish_school"])
def test_a_school_that_fails_is_left_out_with_a_warning(monkeypatch, stand_in, step):
    def fail(*_, **__):
        raise InsufficientDataError("its rules are unstable")

    monkeypatch.setattr(learned_school, step, fail)
    _, comparison, warnings = compared(TRACKS, models="model,school", **PAPER)
    assert (list(comparison.models), comparison.yardsticks, comparison.held_out) == (["model"], {}, None)
    assert "its rules are unstable" in warnings["no-school"]


def test_a_few_frames_are_too_few():
    _, comparison, warnings = compared(TRACKS.window(0, 10), models="school", settings=SETTINGS)
    assert (comparison, list(warnings)) == (None, ["no-school"])


def test_a_school_that_equals_its_yardstick_earns_no_praise(stand_in):
    comparison = compared(TRACKS, models="school", settings=SETTINGS)[1]
    school, yardstick = comparison.models["school"], comparison.yardsticks["asocial"]
    assert school.predictions.errors == yardstick.predictions.errors
    assert school.predictions.closeness in ("close", "rough")
    assert school.predictions.against_yardstick == "neither"
    assert "like the recording" not in school.likeness


@pytest.mark.slow
def test_on_real_fish_the_school_without_social_responses_clearly_loses(recordings):
    tracks = read_tracks(recordings / "ayu-10", fps=30).window(0, 6000)
    comparison = compared(tracks, models="school", settings=choose_settings(tracks, radius=110))[1]
    school, yardstick = comparison.models["school"].predictions, comparison.yardsticks["asocial"].predictions
    assert (school.against_yardstick, yardstick.closeness) == ("better", "far")
    assert yardstick.error > 1.5 * school.error


@pytest.mark.slow
def test_on_real_fish_a_school_whose_fitted_social_curves_are_zeroed_earns_no_praise(recordings, monkeypatch):
    social = {term.name for term in (*STEERING_TERMS, *SPEED_TERMS) if term.social}
    learn = learned_school.learn_school

    def zeroed(curves):
        return {name: 0 * curve if name in social else curve for name, curve in curves.items()}

    def learn_and_forget(*arguments, **options):
        school = learn(*arguments, **options)
        rules = replace(
            school.rules, pulls=zeroed(school.rules.pulls), speed_score=zeroed(school.rules.speed_score)
        )
        return replace(school, rules=rules)

    monkeypatch.setattr(learned_school, "learn_school", learn_and_forget)
    monkeypatch.setattr(learned_school, "finish_school", lambda school, *_, **__: school)
    tracks = read_tracks(recordings / "ayu-10", fps=30).window(0, 6000)
    comparison = compared(tracks, models="school", settings=choose_settings(tracks, radius=110))[1]
    assert comparison.models["school"].predictions.closeness == "far"


@pytest.mark.parametrize(
    ("errors", "recording_errors", "closeness"),
    [
        ([0.06] * 6, [0.05] * 6, "close"),
        ([0.09] * 6, [0.05] * 6, "rough"),
        ([0.05] * 5 + [0.15], [0.05] * 6, "rough"),
        ([0.12] * 6, [0.05] * 6, "far"),
        ([0.05] * 5 + [0.3], [0.05] * 6, "far"),
        ([0.2] * 6, [0.2] * 6, "unknown"),
        ([0.5] * 6, [0.2] * 6, "far"),
    ],
)
def test_closeness_is_judged_against_the_recordings_own_errors(errors, recording_errors, closeness):
    assert judge_closeness(errors, recording_errors) == closeness


@pytest.mark.parametrize(
    ("lead", "outcomes", "verdict"),
    [
        (0.1, ["better", "neither"], "better"),
        (0.01, ["better", "better"], "neither"),
        (0.1, ["neither", "neither"], "neither"),
        (0.1, ["better", "worse"], "neither"),
        (-0.1, ["worse", "neither"], "worse"),
    ],
)
def test_a_lead_counts_only_if_single_predictions_bear_it_out(lead, outcomes, verdict):
    assert judge_contest(lead, outcomes) == verdict
