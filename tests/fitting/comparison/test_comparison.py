"""What a comparison holds, what it does not depend on, and how it fails."""

import argparse
import inspect
import json
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import fitting
from fishdata.errors import InputError
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.motion.nearest import neighbor_distances
from fishdata.options.declaration import given
from fishdata.storage.json_records import from_plain, to_json, to_plain
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.cli.shared.recording_flags import add_flags
from fitting.comparison.calibration import system
from fitting.comparison.records import Comparison
from fitting.comparison.statistics import sample
from fitting.options import CompareKeywords
from model.running.simulation import simulate

from .synthetic import RADIUS, V_MAX, compared, own_tracks, wanderers, without_box

pytestmark = pytest.mark.usefixtures("rough")
FIXED = {"eta": 0.8, "time_step": 1}


def roles(comparison):
    return {s.name: s.role for s in comparison.statistics if s.role != "prediction"}


@pytest.mark.slow
def test_the_datas_side_is_what_measure_gives():
    tracks = own_tracks()
    rows, (_, comparison, _) = measure_window(tracks, MeasureSettings(RADIUS)), compared(tracks, **FIXED)
    means = {
        "speed": np.nanmean(rows.speed),
        "chi": rows.chi[rows.fitted].mean(),
        "n_neighbors": rows.n_neighbors.mean(),
    }
    for name, mean in means.items():
        data, edges = comparison.statistic(name).data, comparison.statistic(name).edges
        assert data.mean == pytest.approx(mean)
        assert data.mean_ci[0] < mean < data.mean_ci[1]
        assert data.values @ np.diff(edges) == pytest.approx(1, abs=0.006)
    curve = comparison.statistic("speed_by_neighbors")
    assert curve.x[2] == 3
    assert curve.data.values[2] == pytest.approx(np.nanmean(rows.speed[rows.n_neighbors == 3]), rel=1e-5)
    assert comparison.control.v_max == pytest.approx(means["speed"], rel=1e-4)


@pytest.mark.slow
def test_given_values_are_used_and_turn_their_statistics_into_predictions():
    tracks = wanderers(n=20, frames=200, side=8, speed=0.02, turn=0.3, fps=10)
    tuned = compared(tracks, v_max=0.2)[1]
    simulation, comparison, _ = compared(tracks, v_max=0.2, eta=0.25, density=1.5, time_step=0.25)
    for record in (simulation, comparison.control):
        assert (record.eta, record.density, record.time_step, record.time_step_frames) == (
            0.25,
            1.5,
            0.25,
            2.5,
        )
        assert set(record.origins.values()) == {"given"}
    assert roles(comparison) == {"speed": "fitted", "speed_by_chi": "fitted"}
    calibrated = dict.fromkeys(
        ("chi", "chi_by_neighbors", "n_neighbors", "heading_in_time", "turning"), "calibrated"
    )
    assert roles(tuned) == roles(comparison) | calibrated
    assert any("walls" in line for line in comparison.limitations)


@pytest.mark.slow
def test_units_change_nothing_but_units():
    tracks = wanderers(n=20, frames=200, side=8, speed=0.02, turn=0.3)
    scaled = replace(tracks, x=tracks.x * 37.3, y=tracks.y * 37.3, info=replace(tracks.info, fps=29.97))
    first, one, _ = compared(tracks, v_max=0.02)
    second, other, _ = compared(scaled, v_max=0.02 * 37.3 * 29.97, settings=MeasureSettings(RADIUS * 37.3))
    assert (first.eta, first.density, first.time_step_frames) == (
        second.eta,
        second.density,
        second.time_step_frames,
    )
    for a, b in zip(one.statistics, other.statistics, strict=True):
        factor = (37.3 if "px" in a.unit else 1) * 29.97 ** (a.unit.count("/frame") + a.unit.count("²"))
        assert (b.model.distance, b.model.tolerance) == pytest.approx(
            (a.model.distance * factor, a.model.tolerance * factor), rel=1e-6, abs=1e-9, nan_ok=True
        )


@pytest.mark.slow
def test_the_seed_decides_the_outcome_and_the_threads_do_not(monkeypatch):
    tracks = own_tracks(n=20)
    first = to_plain(compared(tracks))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    assert to_plain(compared(tracks)) == first
    assert to_plain(compared(tracks, seed=1))[1] != first[1]


@pytest.mark.slow
def test_the_group_is_those_in_view_together():
    tracks = own_tracks(n=30)
    particle = tracks.particle + 30 * (tracks.frame // 50)
    pieces = replace(tracks, particle=particle, ids=np.arange(particle.max() + 1))
    assert compared(pieces, **FIXED)[0].n == 30
    assert compared(replace(tracks, arena=tracks.particle % 3), **FIXED)[0].n == 10


@pytest.mark.slow
def test_a_large_recording_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(sample, "MAX_ROWS", 6000)
    monkeypatch.setattr(system, "MAX_INDIVIDUALS", 50)
    simulation, comparison, _ = compared(own_tracks(n=400, steps=60), **FIXED)
    assert (comparison.frames_used, comparison.frames_total, simulation.n) == (15, 60, 50)
    assert simulation.density == pytest.approx(4)
    assert any("50 of the 400" in line for line in comparison.limitations)
    assert comparison.playback.data.cropped
    assert np.mean([len(x) for x in comparison.playback.data.x]) == pytest.approx(200, abs=2)


@pytest.mark.slow
def test_the_playback_shows_the_datas_positions_and_the_record_stays_small():
    tracks = own_tracks(n=200, steps=40)
    _, comparison, _ = compared(tracks, **FIXED)
    clip = comparison.playback.data
    assert len(clip.x) == len(comparison.playback.model.x) == 40
    assert (clip.x[3] + 0.5) / 1000 * clip.extent == pytest.approx(
        tracks.x[tracks.frame == 3], abs=tracks.box / 1999
    )
    rows = measure_window(tracks, MeasureSettings(RADIUS), 3, 4)
    assert np.cos(2 * np.pi * clip.heading[3] / 100) == pytest.approx(rows.ux, abs=0.032)
    text = to_json(comparison)
    assert len(text) < 300_000
    assert to_json(from_plain(Comparison, json.loads(text))) == text


@pytest.mark.slow
@pytest.mark.parametrize(("eta", "phase"), [(0.3, "ordered"), (0.9, "disordered")])
def test_the_phase_diagram_places_the_model(eta, phase):
    diagram = compared(own_tracks(n=100, density=8.61, steps=20), eta=eta, time_step=1, phase_diagram=True)[
        1
    ].phase_diagram
    assert diagram.phase == phase
    assert 0.6 < diagram.eta_c < 0.72
    assert diagram.psi_aligned[0] > 0.9 > 0.2 > diagram.psi_aligned[-1]
    assert diagram.boundary[0] < diagram.boundary[-1]


def test_one_wild_position_does_not_move_the_nearest_distance():
    tracks = wanderers(n=20, frames=100, side=8, speed=0.02, turn=0.3)
    wild = replace(tracks, x=np.where(np.arange(len(tracks)) == 777, 9999.5, tracks.x))
    options = FIXED | {"density": 4, "models": "model", "settings": MeasureSettings(RADIUS, max_speed=1)}
    found = compared(wild, v_max=0.02, **options)[1].statistic("nearest_distance").data.mean
    assert found == pytest.approx(neighbor_distances(tracks).mean(), rel=1e-3)


def test_a_mill_has_its_known_turning_state_and_distance_to_the_wall():
    angle = 2 * np.pi * np.arange(10) / 10 + 0.0125 * np.arange(200)[:, None]
    tracks = tracks_from_positions(8 * np.dstack((np.cos(angle), np.sin(angle))), TrackInfo())
    settings = choose_settings(tracks, radius=6, tank="circle:0,0,10")
    comparison = compared(tracks, gamma=0, settings=settings, density=3, models="model", **FIXED)[1]
    turning, wall = comparison.statistic("turning"), comparison.statistic("wall_distance")
    lag = float(turning.x_label.split()[2])
    assert lag == pytest.approx(30, rel=0.1)  # half a radius, at 0.1 a frame
    assert turning.data.mean == pytest.approx(np.degrees(0.0125 * lag))
    assert (wall.data.mean, wall.model.agreement) == (pytest.approx(2), "undefined")
    table = comparison.to_dataframe().set_index(["statistic", "source"])
    assert table.loc[("time_milling", "data"), "mean"] == 1
    assert table.loc[("turning", "model"), "distance"] == turning.model.distance
    assert len(repr(comparison)) < 100
    assert "0 / 100 / 0%" in comparison._repr_html_()


@pytest.mark.slow
def test_tracks_in_a_cube_give_back_their_noise_and_show_depth():
    tracks = simulate(
        n=100, box=9, radius=RADIUS, v_max=V_MAX, gamma=1, eta=0.5, steps=300, burn_in=300, dimensions=3
    )
    simulation, comparison, warnings = compared(tracks, models="model,school")
    assert (simulation.eta, simulation.box) == pytest.approx((0.5, 9), abs=0.04)
    assert simulation.density == pytest.approx(100 * 4 / 3 * np.pi * (RADIUS / 9) ** 3)
    assert comparison.statistic("nearest_distance").data.mean == pytest.approx(
        neighbor_distances(tracks).mean()
    )
    assert (list(warnings), comparison.yardsticks) == (["no-school"], {})
    clip = comparison.playback.data
    first = (300 - round(comparison.playback.interval) * (len(clip.x) - 1) - 1) // 2
    assert (clip.z[0] + 0.5) / 100 * clip.depth == pytest.approx(tracks.z[tracks.frame == first], abs=0.046)


@pytest.mark.slow
def test_with_nearest_neighbors_all_sides_are_measured_within_the_radius():
    tracks = own_tracks(n=20)
    plain = compared(tracks, **FIXED)[1]
    nearest = compared(tracks, settings=MeasureSettings(RADIUS, neighbors=4), **FIXED)[1]
    assert to_plain(nearest.statistics) == to_plain(plain.statistics)
    assert (plain.notes, "the 4 nearest" in nearest.notes[0]) == ([], True)


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"models": "shcool"}, "'school'"),
        ({"models": []}, "model, control, school"),
        ({"models": "asocial"}, "model, control, school\\."),
        ({"models": "control"}, "Add 'model'"),
        ({"models": "school", "eta": 0}, "--eta"),
    ],
)
def test_a_choice_of_models_that_makes_no_sense_is_refused(options, advice):
    with pytest.raises(InputError, match=advice):
        compared(own_tracks(steps=2), **options)


def test_a_result_of_the_first_release_has_its_models_by_name():
    comparison = fitting.load_result(Path(__file__).parents[2] / "fixtures/result-v1.json").comparison
    chi = comparison.statistic("chi")
    assert list(comparison.models) == list(chi.models) == ["model", "control"]
    assert (chi.models["control"].mean, chi.models["control"].role) == (chi.control.mean, chi.role)
    assert len(comparison.to_dataframe()) == 3 * 11


@pytest.mark.slow
def test_a_negative_gamma_runs_as_zero():
    simulation, comparison, warnings = compared(own_tracks(gamma=0), gamma=-0.2, **FIXED)
    assert simulation.gamma == 0
    assert "-0.20" in warnings["gamma-clipped"]
    assert {statistic.closer for statistic in comparison.statistics} == {"neither"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"settings": MeasureSettings(1e-6)}, "larger --radius"),
        ({"time_step": 0.001}, "longer --time-step"),
        ({"time_step": 500}, "half its box"),
        ({"v_max": np.nan}, "no usable speed"),
    ],
)
def test_what_cannot_be_run_is_a_warning_not_an_error(options, cause):
    simulation, comparison, warnings = compared(own_tracks(), **options)
    assert simulation is comparison is None
    assert cause in warnings["no-comparison"]


@pytest.mark.parametrize(
    "options", [{"eta": -1}, {"eta": np.nan}, {"density": 0}, {"density": 1e300}, {"time_step": "1"}]
)
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match="--" + next(iter(options)).replace("_", "-")):
        compared(own_tracks(steps=2), **options)


def test_an_interrupt_stops_the_runs(monkeypatch):
    def interrupt(task, done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr("fitting.comparison.calibration.tuning.CORRECTIONS", 10**9)
    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        compared(without_box(own_tracks()), progress=interrupt)
    assert threading.active_count() == threads


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path, tracks = tmp_path_factory.mktemp("comparison") / "tracks.csv", own_tracks()
    tracks.to_dataframe().to_csv(path, index=False)
    return path, fitting.fit_gamma(path, fps=10, scale=3, box=3 * tracks.box, radius=3 * RADIUS)


@pytest.mark.slow
def test_compare_reads_the_tracks_as_the_fit_did_and_replaces_an_earlier_comparison(fitted):
    path, result = fitted
    failed = fitting.compare(result, path, time_step=1e-6)
    assert (failed.gamma, failed.simulation) == (result.gamma, None)
    assert failed.warnings[-1].code == "no-comparison"
    again = fitting.compare(failed, path, eta=0.8, models=["model"])
    assert again.warnings == result.warnings
    assert again.provenance.options == result.provenance.options | {"eta": 0.8, "models": ["model"]}
    assert again.school is again.comparison.control is again.comparison.statistic("chi").control is None
    assert again.simulation.v_max == pytest.approx(30 * V_MAX, rel=0.02)
    assert again.comparison.statistic("speed").model.agrees


@pytest.mark.slow
def test_compare_takes_a_table_whatever_its_other_columns_are_called(fitted):
    table = own_tracks().to_dataframe().assign(window=1)
    assert fitting.compare(fitted[1], table, models="model", **FIXED).simulation.eta == FIXED["eta"]


@pytest.mark.slow
def test_compare_refuses_another_recording(fitted):
    with pytest.raises(InputError, match=r"not the recording that was fitted .*positions 400, not 12000"):
        fitting.compare(fitted[1], own_tracks(steps=10))


def test_the_commands_options_are_the_keywords_of_compare():
    parser = argparse.ArgumentParser()
    add_flags(parser, CompareKeywords, "comparison")
    assert given(CompareKeywords, vars(parser.parse_args([]))) == {}
    options = given(
        CompareKeywords,
        vars(parser.parse_args(["--eta=0", "--density=2", "--time-step=3", "--phase-diagram"])),
    )
    assert options == {"eta": 0, "density": 2, "time_step": 3, "phase_diagram": True}
    assert set(options) < set(inspect.signature(fitting.compare).parameters)


@pytest.mark.slow
def test_real_zebrafish_turn_slowly_and_mill_more_than_the_model(recordings):
    path = recordings / "zebrafish-100" / "test_trajectories.npy"
    result = fitting.compare(fitting.fit_gamma(path, fps=32, radius=300), path, models="model")
    chi, milling = (result.comparison.statistic(name) for name in ("chi", "milling"))
    assert result.simulation.time_step_frames > 5
    assert chi.model.mean == pytest.approx(chi.data.mean, abs=0.05)
    assert milling.data.mean > 2 * milling.model.mean
