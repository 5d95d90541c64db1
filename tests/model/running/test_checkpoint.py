import json
from pathlib import Path

import numpy as np
import pytest

from fishdata import InputError
from model import Parameters, Simulation
from model.running.track_file import run_and_save
from tests.model.reference import assert_same_run

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "simulation-v1.npz"


def new_simulation(dimensions=2):
    return Simulation(Parameters(50, 9, 2, 0.1, 2.5, 0.6, dimensions), start="random", seed=7, burn_in=20)


def rewritten(path, header=None, **arrays):
    with np.load(VERSION_1) as saved:
        header = json.loads(saved["header"].item()) | (header or {})
        np.savez(path, **{**saved, "header": json.dumps(header), **arrays})
    return path


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_continued_run_is_identical_to_an_unbroken_one(tmp_path, dimensions):
    continued, unbroken = new_simulation(dimensions), new_simulation(dimensions)
    for steps in (0, 7, 1037, 1, 1500):  # within the burn-in, and on both sides of a merge of blocks
        continued.run(steps)
        continued.save(tmp_path / "run.npz")
        continued = Simulation.load(tmp_path / "run.npz")
    unbroken.run(continued.steps_done)
    assert_same_run(continued, unbroken)
    assert (continued.parameters, continued.start, continued.seed) == (unbroken.parameters, "random", 7)


def test_version_1_opens_and_its_seed_still_gives_that_trajectory():
    saved, fresh = Simulation.load(VERSION_1), new_simulation()
    fresh.run(500)
    assert_same_run(saved, fresh)


def test_a_planar_run_is_still_saved_as_version_1_and_a_cube_is_not(tmp_path):
    planar = new_simulation()
    planar.run(500)
    planar.save(tmp_path / "plane.npz")
    new_simulation(3).save(tmp_path / "cube.npz")
    with (
        np.load(tmp_path / "plane.npz") as new,
        np.load(VERSION_1) as old,
        np.load(tmp_path / "cube.npz") as cube,
    ):
        assert {name: new[name].tobytes() for name in new} == {name: old[name].tobytes() for name in old}
        assert json.loads(cube["header"].item())["schema_version"] == 2


def test_saving_replaces_an_earlier_stage_of_the_run_and_nothing_else(tmp_path):
    path = tmp_path / "run.npz"
    path.write_bytes(VERSION_1.read_bytes())
    resumed = Simulation.load(path)
    for _ in range(2):
        resumed.run(1)
        resumed.save(path)
    assert list(tmp_path.iterdir()) == [path]
    new_simulation().save(path)
    assert Simulation.load(tmp_path / "run.kept-1.npz").steps_done == resumed.steps_done
    assert Simulation.load(path).steps_done == 0


def test_a_long_run_is_saved_on_the_way(tmp_path, monkeypatch):
    monkeypatch.setattr("model.running.track_file.SECONDS_BETWEEN_SAVES", 0)

    def crash(task, done, total):
        raise RuntimeError

    simulation = new_simulation()
    with pytest.raises(RuntimeError):
        run_and_save(simulation, 10**9, tmp_path / "run.npz", progress=crash)
    assert simulation.steps_done > 0
    assert_same_run(Simulation.load(tmp_path / "run.npz"), simulation)


@pytest.mark.parametrize(
    "change",
    [
        {"header": {"format": "something else"}},
        {"header": {"steps_done": -1}},
        {"header": {"steps_done": 10**30}},
        {"header": {"seed": None}},
        {"header": {"parameters": {"n": 50}}},
        {"state": np.ones((4, 49))},
        {"state": np.full((4, 50), np.nan)},
        {"state": np.zeros((4, 50))},
        {"state": np.array([{"needs": "pickle"}])},
        {"sums": np.zeros(3)},
    ],
)
def test_inconsistent_files_are_refused(tmp_path, change):
    with pytest.raises(InputError, match=r"run\.npz: this is not a saved simulation"):
        Simulation.load(rewritten(tmp_path / "run.npz", **change))


def test_newer_and_missing_files_are_explained(tmp_path):
    with pytest.raises(InputError, match="version 3 is newer"):
        Simulation.load(rewritten(tmp_path / "run.npz", header={"schema_version": 3}))
    with pytest.raises(InputError, match="Give the path of a saved simulation"):
        Simulation.load(tmp_path / "absent.npz")


def test_damage_is_refused_or_harmless(tmp_path):
    content, original, path = VERSION_1.read_bytes(), Simulation.load(VERSION_1), tmp_path / "run.npz"
    for place in [*range(0, 3000, 61), *range(len(content) - 200, len(content), 3)]:
        for damaged in (content[:place], content[:place] + b"\xff" + content[place + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_same_run(Simulation.load(path), original)
            except InputError as error:
                assert "damaged" in str(error)
