import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError
from model import Parameters, Simulation, sweep
from model.sweeps import scheduling

SMALL = {"n": 60, "rho_s": 4, "gamma": 2, "burn_in": 130, "jobs": 1}
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "sweep_v1"


def assert_same(first, second):
    assert first.to_dict() == second.to_dict()
    for one, other in zip(first.runs, second.runs, strict=True):
        for table in ("trace", "histograms", "speed_by_neighbors", "clusters", "dwell_times"):
            pd.testing.assert_frame_equal(getattr(one, table)(), getattr(other, table)(), check_exact=True)
        assert np.array_equal(one.simulation().state().x, other.simulation().state().x)


@pytest.fixture
def stages(monkeypatch):
    """The (first, last) steps of each stage that is simulated in this process."""
    taken, run_leg = [], scheduling.run_stage

    def record(stage):
        taken.append((stage[1].steps_done if stage[1] else 0, stage[2]))
        return run_leg(stage)

    monkeypatch.setattr(scheduling, "run_stage", record)
    return taken


def test_observables_equal_those_of_the_stored_series():
    result = sweep(eta=0.6, steps=1000, **SMALL)
    (run,), row = result.runs, result.table().iloc[0]
    simulation = Simulation(run.parameters)
    simulation.run(130)
    states, series = [], []
    for _ in range(10):
        states.append(pd.DataFrame(vars(simulation.state())))
        series.append(simulation.advance(100))
    psi, speed = np.concatenate(series, axis=1)
    individuals = pd.concat(states)
    assert run.parameters.rho_s == pytest.approx(4)
    assert (row.psi_mean, row.speed_mean) == pytest.approx((psi.mean(), speed.mean()))
    assert row.binder == pytest.approx(1 - np.mean(psi**4) / 3 / np.mean(psi**2) ** 2)
    assert row.n_neighbors == pytest.approx(individuals.n_neighbors.mean())
    assert run.trace().to_numpy().tolist() == np.c_[130:1130:100, psi[::100], speed[::100]].tolist()
    for name, values in (("psi", psi), ("mean_speed", speed / 0.1), ("speed", individuals.speed / 0.1)):
        expected = np.histogram(np.minimum(values, 1), 100, (0, 1))[0] / len(values)
        assert run.histograms()[name].to_numpy() == pytest.approx(expected)
    by_count = individuals.groupby("n_neighbors").speed.mean()
    assert run.speed_by_neighbors().speed.to_numpy() == pytest.approx(by_count.to_numpy())


def test_seeds_are_pooled_from_their_moments():
    result = sweep(eta=0.65, seed=range(3), steps=500, **SMALL)
    series = [Simulation(run.parameters, seed=run.seed).advance(630).psi[130:] for run in result.runs]
    psi, (point,) = np.array(series), result.points().itertuples()
    assert (point.seeds, point.psi_mean) == (3, pytest.approx(psi.mean()))
    assert point.binder == pytest.approx(1 - np.mean(psi**4) / 3 / np.mean(psi**2) ** 2)
    assert point.psi_se >= 0.999 * psi.mean(axis=1).std(ddof=1) / 3**0.5


def test_error_bars_match_the_scatter_between_seeds():
    table = sweep(eta=0.75, seed=range(30), steps=600, **SMALL | {"gamma": 0}).table()
    assert np.sqrt(np.mean(table.psi_se**2)) == pytest.approx(table.psi_mean.std(), rel=0.35)
    assert table.psi_se.mean() > 2 * table.psi_sd.mean() / 600**0.5


def test_a_killed_sweep_repeats_no_step_and_ends_as_an_unbroken_one(tmp_path, stages, monkeypatch):
    options = {"eta": [0.3, 0.8], "steps": 2150, **SMALL}
    unbroken = sweep(**options)
    stages.clear()
    monkeypatch.setattr(scheduling, "STAGE_WORK", 60 * 77 * 5)

    def kill(task, done, total):
        if done > 1000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(**options, out=tmp_path, progress=kill)
    assert_same(sweep(**options, out=tmp_path), unbroken)
    assert sum(last - first for first, last in stages) == 2 * 2280
    assert len(list((tmp_path / "runs").iterdir())) == 2


@pytest.mark.slow
def test_stored_runs_are_reused_continued_and_never_shortened(tmp_path, stages):
    sweep(eta=0.3, steps=250, out=tmp_path, **SMALL)
    longer = sweep(eta=[0.3, 0.8], steps=500, out=tmp_path, **SMALL)
    shorter = sweep(eta=0.3, steps=100, out=tmp_path, **SMALL)
    sweep(eta=0.3, steps=500, out=tmp_path, **SMALL)
    assert stages == [(0, 380), (0, 630), (380, 630), (0, 230)]
    assert_same(longer, sweep(eta=[0.3, 0.8], steps=500, **SMALL))
    assert_same(shorter, sweep(eta=0.3, steps=100, **SMALL))


@pytest.mark.slow
def test_processes_and_executors_give_the_same_result():
    options = {"eta": [0.3, 0.8], "start": ["aligned", "random"], "steps": 200, **SMALL}
    alone = sweep(**options)
    assert_same(sweep(**options | {"jobs": 2}), alone)
    with ThreadPoolExecutor(2) as executor:
        assert_same(sweep(**options | {"jobs": None}, executor=executor), alone)


def test_a_version_1_run_is_found_and_continued(tmp_path, stages):
    shutil.copytree(VERSION_1, tmp_path, dirs_exist_ok=True)
    (run,) = sweep(n=10, box=5, gamma=2, eta=0.5, burn_in=50, steps=300, out=tmp_path).runs
    assert stages == [(250, 350)]
    assert run.parameters == Parameters(10, 5, 2, 0.1, 2, 0.5)
    assert run.trace().step.tolist() == [50, 150, 250]
    assert run.speed_by_neighbors().samples.sum() == 30


@pytest.mark.parametrize("keep", [0, 5, 2000])
def test_a_damaged_run_is_named(tmp_path, keep):
    sweep(eta=0.3, steps=100, out=tmp_path, **SMALL)
    (path,) = (tmp_path / "runs").iterdir()
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(InputError, match=f"{path.name}.*Delete it"):
        sweep(eta=0.3, steps=100, out=tmp_path, **SMALL)


def test_warnings_and_strict_json_for_runs_that_say_too_little():
    result = json.loads(
        json.dumps(sweep(eta=[0, 0.1], steps=3, **SMALL).to_dict()), parse_constant=pytest.fail
    )
    assert [warning["code"] for warning in result["warnings"]] == ["short-run", "transition-outside-grid"]
    assert result["transitions"][0]["eta_c"] is None
    assert result["runs"][1]["psi_se"] is None
    assert sweep(eta=[0], steps=1000, **SMALL).warnings == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": 10}, "only one"),
        ({"eta": []}, "eta has no value"),
        ({"eta": [0.1, -1]}, "eta must"),
        ({"eta": "0.5"}, "eta must"),
        ({"rho_s": 0}, "rho_s must"),
        ({"start": "ordered"}, "start must"),
        ({"seed": 0.5}, "seed must"),
        ({"steps": 0}, "steps must"),
        ({"v_max": 0}, "v_max must"),
        ({"jobs": 0}, "jobs must"),
        ({"eta": np.linspace(0, 1, 1000), "seed": range(1000)}, "1,000,000 runs"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        sweep(**SMALL | {"eta": 0.5, "out": tmp_path / "out"} | options)
    assert not (tmp_path / "out").exists()


def test_cubes_are_stored_apart_from_squares_and_continued(tmp_path, stages):
    options = {"eta": [0.2, 1.5], "n": 60, "box": 7, "gamma": 2, "burn_in": 130, "jobs": 1}
    square = sweep(**options, steps=100, out=tmp_path)
    sweep(**options, steps=100, dimensions=3, out=tmp_path)
    cube = sweep(**options, steps=300, dimensions=3, out=tmp_path)
    assert stages == [(0, 230)] * 4 + [(230, 430)] * 2
    assert_same(cube, sweep(**options, steps=300, dimensions=3))
    (located,) = cube.transitions().itertuples()
    assert (located.dimensions, located.eta_low, np.isnan(located.eta_c_mean_field)) == (3, 0.2, True)
    assert "dimensions" not in square.table()


def test_a_cube_has_the_density_that_was_asked_for():
    assert sweep(eta=0.3, steps=1, dimensions=3, **SMALL).runs[0].parameters.rho_s == pytest.approx(4)


def test_a_sweep_and_its_parts_display_briefly():
    result = sweep(eta=np.linspace(0.1, 0.9, 30), steps=20, **SMALL)
    simulation = result.runs[0].simulation()
    assert max(len(repr(part)) for part in (result, result.runs[0], simulation, simulation.state())) < 160
    assert result._repr_html_().count("<table") == 2
    assert result._repr_html_().count("<tr") < 20
