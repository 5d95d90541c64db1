import threading
import time

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fishdata
import fitting.analysis.fit
import model
from fitting import fit_gamma
from sample_data.synthetic import School
from tests.fitting.schools import codes, fitted

SMALL = School(2, n=30, frames=300, eta=2.5, inertia=4, tank=True, neighbors=3, scatter=0.3, memory=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 0.5, 1, 2, 6])
def test_the_models_own_tracks_give_its_parameters_back(gamma):
    box = School(gamma, n=200).box
    tracks = model.simulate(n=200, box=box, radius=2, v_max=0.1, gamma=gamma, eta=0.7, steps=1500)
    result = fit_gamma(tracks, radius=2)
    assert result.gamma_ci[0] <= gamma <= result.gamma_ci[1]
    assert result.gamma == pytest.approx(gamma, abs=1e-3)
    assert result.v_max == pytest.approx(0.1, rel=1e-3)
    assert codes(result) == ({"no-relation"} if gamma == 0 else set())


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 0.5, 1, 2, 6])
def test_skewed_scatter_does_not_move_the_fit(gamma):
    result = fitted(School(gamma, n=200, scatter=0.4))
    assert abs(result.gamma - gamma) < 0.07 * gamma + 0.05
    assert result.v_max == pytest.approx(0.1, rel=0.05)


@pytest.mark.slow
@settings(max_examples=4)
@given(angle=st.floats(0.1, 6), scale=st.floats(0.01, 100), fps=st.floats(0.5, 500), seed=st.integers(0, 99))
def test_only_the_units_change_with_the_frame_of_reference(angle, scale, fps, seed):
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    order = np.random.default_rng(seed).permutation(SMALL.n)
    moved = fit_gamma(scale * (SMALL.swim(0)[:, order] @ rotation + 50), fps=fps, radius=scale * SMALL.radius)
    plain = fitted(SMALL)
    assert (moved.gamma, *moved.gamma_ci) == pytest.approx((plain.gamma, *plain.gamma_ci), rel=1e-6)
    assert moved.v_max == pytest.approx(plain.v_max * scale * fps, rel=1e-6)
    assert moved.diagnostics.surrogate.p_value == plain.diagnostics.surrogate.p_value


@pytest.mark.slow
def test_a_recording_larger_than_the_excerpt_is_fitted_whole_whatever_the_block_size(monkeypatch):
    monkeypatch.setattr(fitting.analysis.fit, "EXCERPT_ROWS", 5000)
    results = []
    for rows in (700, 10**6):
        monkeypatch.setattr("fishdata.tracks.windows.BLOCK_ROWS", rows)
        results.append(fit_gamma(SMALL.swim(0), radius=SMALL.radius))
    assert results[0].gamma_ci == results[1].gamma_ci
    assert results[0].diagnostics.positions_used <= 5000
    monkeypatch.undo()
    assert results[0].n_samples == fitted(SMALL).n_samples
    assert results[0].gamma == pytest.approx(fitted(SMALL).gamma, abs=fitted(SMALL).gamma_se)


@pytest.mark.slow
def test_a_large_recording_is_described_alike_and_with_a_progress_bar(monkeypatch):
    beside_the_checks, tasks = fitted(SMALL), []
    monkeypatch.setattr(fitting.analysis.fit, "SMALL_RECORDING_ROWS", 0)
    after = fit_gamma(SMALL.swim(0), radius=SMALL.radius, progress=lambda task, *_: tasks.append(task))
    assert tasks[-1] == "Describing"
    assert after.to_dict()["description"] == beside_the_checks.to_dict()["description"]


def test_an_interrupted_fit_does_not_wait_for_all_its_refits(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    interrupted, refits = threading.Event(), []

    def slow_refit(*_, **__):
        refits.append(interrupted.wait(60))
        time.sleep(0.2)

    def interrupt(task, done, _):
        if task == "Checking the fit" and done:
            interrupted.set()
            raise KeyboardInterrupt

    monkeypatch.setattr("fitting.diagnostics.sensitivity.estimate_from_samples", slow_refit)
    with pytest.raises(KeyboardInterrupt):
        fit_gamma(SMALL.swim(0), radius=SMALL.radius, progress=interrupt)
    assert len(refits) < 7, "four other radii and three other steps make seven refits"


def table(positions):
    frame, particle = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    return pd.DataFrame({"frame": frame, "particle": particle, "x": x, "y": y})


PLACES = np.random.default_rng(0).uniform(1, 9, (1, 20, 2))
TIME = np.arange(100.0)[:, None, None]


@pytest.mark.parametrize(
    ("positions", "radius", "words"),
    [
        (PLACES[:, :1] + TIME, 2, "finding neighbors"),
        (PLACES + 0 * TIME, 2, "measuring headings"),
        (PLACES + TIME, 2, "binning by χ.*100%.*radius"),
        (PLACES + TIME, 1e-6, "finding neighbors.*radius"),
        (np.where(TIME % 2, np.nan, PLACES + TIME), 2, "measuring speeds.*step=2"),
        (SMALL.swim(0)[:5], 2, "resampling.* 4 frames"),
        (SMALL.swim(0)[:12, :4], 20, "binning by χ.* 44 "),
    ],
)
def test_data_that_cannot_support_a_fit_is_refused_with_the_step_and_a_remedy(positions, radius, words):
    with pytest.raises(fishdata.InsufficientDataError, match=words):
        fit_gamma(table(positions), radius=radius)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "fps", "radius", "mean_chi", "gamma_of_means"),
    [
        ("zebrafish-100/test_trajectories.npy", 32, 300, 0.851907, 0.39),
        ("beetles-200", 30, 30, 0.615801, 0.18),
        ("zebrafish-5/zebrafish_video_tracked.csv", 30, 250, 0.529645, 0.17),
    ],
)
def test_real_recordings_match_an_independent_implementation(
    recordings, path, fps, radius, mean_chi, gamma_of_means
):
    result = fit_gamma(recordings / path, fps=fps, radius=radius, clean=False)
    assert result.recording.mean_chi == pytest.approx(mean_chi, abs=1e-6)
    assert result.diagnostics.sensitivity.estimators["means"].gamma == pytest.approx(gamma_of_means, abs=0.03)
    assert result.diagnostics.adequacy.laws["floor"].v_floor_ci[0] > 0
