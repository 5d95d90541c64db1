"""γ, the speed gain and the verdicts of recordings that are known to be sound or spoiled."""

import re

import numpy as np
import pytest

from benchmarks.studies.real_results import RECORDINGS
from fitting import fit_gamma
from tests.fishdata.reference import brute_force
from tests.fitting.schools import codes
from tests.fitting.spoiled_schools import FPS, OPTIONS, fit_spoiled, spoiled_schools

ARTIFACTS = {"repeated-frames", "camera-shake", "steady-current"}


def message(result, code):
    return next(notice.message for notice in result.warnings if notice.code == code)


def gain_by_brute_force(name):
    """The schools are chaotic, so each platform's round-off gives another school, with its own gain."""
    rows = brute_force(spoiled_schools()[name], OPTIONS[name]["radius"], box=OPTIONS[name].get("box"))
    speed, chi = (rows[column][rows["n_headings"] >= 2] for column in ("speed", "chi"))
    return np.nanmedian(speed[chi > 0.9]) / np.nanmedian(speed[chi < 0.5])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "gamma"), [("exact", 1), ("steady", 0), ("unlike-animals", 0), ("steep", 2), ("slight-noise", 2)]
)
def test_sound_tracks_give_the_true_gamma_and_can_be_quoted(name, gamma):
    result = fit_spoiled(name)
    assert result.gamma == pytest.approx(gamma, abs=0.05)
    assert result.speed_gain == pytest.approx(gain_by_brute_force(name), rel=0.02)
    assert result.data_verdict.level == "quote"
    assert codes(result) == (set() if gamma else {"no-relation"})


@pytest.mark.parametrize(
    ("name", "level", "reason"),
    [
        ("pixels", "caveats", "rounded-speeds"),
        ("coarse-pixels", "do-not-quote", "coarse-positions"),
        ("repeated-frames", "do-not-quote", "repeated-frames"),
        ("shaking-camera", "do-not-quote", "camera-shake"),
        ("current", "caveats", "steady-current"),
    ],
)
def test_spoiled_tracks_are_named_for_their_fault(name, level, reason):
    result = fit_spoiled(name)
    assert result.data_verdict.level == level
    assert reason in result.data_verdict.reasons
    assert codes(result) & ARTIFACTS <= {reason}


def test_whole_pixels_leave_gamma_right_and_the_gain_within_its_interval():
    result = fit_spoiled("pixels")
    assert result.gamma == pytest.approx(1, abs=0.05)
    assert result.speed_gain_ci[0] < fit_spoiled("exact").speed_gain < result.speed_gain_ci[1]


@pytest.mark.parametrize(
    ("name", "code", "sound"),
    [
        ("repeated-frames", "repeated-frames", "exact"),
        ("shaking-camera", "camera-shake", "steady"),
        ("current", "steady-current", "steady"),
    ],
)
def test_the_warning_gives_the_numbers_of_the_unspoiled_school(name, code, sound):
    gamma, gain = map(float, re.findall(r"([-\d.]+) instead of", message(fit_spoiled(name), code)))
    assert gamma == pytest.approx(fit_spoiled(sound).gamma, abs=0.03)
    assert gain == pytest.approx(fit_spoiled(sound).speed_gain, rel=0.05)


@pytest.mark.slow
def test_the_suggested_flow_restores_the_school():
    flow = re.search(r"--flow=(\S+)\. ", message(fit_spoiled("current"), "steady-current"))[1]
    result, sound = (
        fit_gamma(spoiled_schools()["current"], fps=FPS, radius=10, flow=flow),
        fit_spoiled("steady"),
    )
    assert (result.gamma, result.speed_gain) == pytest.approx((sound.gamma, sound.speed_gain), abs=0.02)
    assert result.data_verdict.level == "quote"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["zebrafish-100", "jackdaws, transit", "pedestrians", "sleap"])
def test_real_groups_are_no_artifacts(recordings, name):
    path, reading = RECORDINGS[name]
    assert not codes(fit_gamma(recordings / path, **reading)) & ARTIFACTS


@pytest.mark.slow
def test_resting_fish_spoil_gamma_but_not_the_tracks(recordings):
    result = fit_gamma(recordings / "zebrafish-ring/3_Feedback-Initiative_model.txt.gz", fps=15)
    assert result.verdict.reasons[0] == "resting-modes"
    assert result.data_verdict.level != "do-not-quote"
    assert "speed-trend" in codes(result)
