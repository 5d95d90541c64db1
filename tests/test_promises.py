"""What was released keeps working, and what users stored keeps opening."""

import gzip
import json

import pytest

import fitting
import model
from tests import surface
from tests.model.reference import assert_same_run

RESULT_V1 = surface.STORED.with_name("result-v1.json")
RELEASE_1_1_0 = surface.STORED.with_name("release-1.1.0")
RELEASE_1_2_0 = surface.STORED.with_name("release-1.2.0")


def test_nothing_public_has_gone():
    assert surface.stored() - surface.current() == set()


def test_nothing_has_become_public_by_accident():
    assert surface.current() - surface.stored() == set(), "if it is meant, run: python -m tests.surface"


def holds(new, old):
    if isinstance(old, dict):
        return all(
            key in new and holds(new[key], value) for key, value in old.items() if key != "schema_version"
        )
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.slow
@pytest.mark.parametrize("stored", [RESULT_V1, RELEASE_1_1_0 / "result.json"], ids=["1.0.0", "1.1.0"])
def test_a_released_result_opens_whole_and_draws(tmp_path, stored):
    result = fitting.load_result(stored)
    assert holds(result.to_dict(), json.loads(stored.read_text()))
    assert f"{result.gamma:.1f}" in fitting.write_report(result, tmp_path).read_text("utf-8")


def test_a_result_of_version_1_2_0_opens_whole_and_its_school_runs(tmp_path):
    content = gzip.decompress((RELEASE_1_2_0 / "result.json.gz").read_bytes())
    (tmp_path / "result.json").write_bytes(content)
    result = fitting.load_result(tmp_path / "result.json")
    assert holds(result.to_dict(), json.loads(content))
    assert len(fitting.simulate_like(result, steps=20, n=15).x) == 20 * 15


def test_a_study_of_version_1_1_0_opens_whole():
    stored = RELEASE_1_1_0 / "study.json"
    study = fitting.load_study(stored)
    assert holds(study.to_dict(), json.loads(stored.read_text()))
    assert study.to_dataframe()["name"].tolist() == list("abcd")


def test_a_saved_cube_opens_and_its_seed_still_gives_that_trajectory():
    saved = model.Simulation.load(RELEASE_1_1_0 / "cube.npz")
    fresh = model.Simulation(model.Parameters(30, 6, 2, 0.1, 2, 0.7, dimensions=3), seed=7)
    fresh.run(200)
    assert_same_run(saved, fresh)


def test_a_result_from_a_later_release_is_refused(tmp_path, command):
    (tmp_path / "result.json").write_text(
        json.dumps(json.loads(RESULT_V1.read_text()) | {"schema_version": 99})
    )
    outcome = command("report", tmp_path)
    assert outcome.status == 2
    assert "Upgrade" in outcome.err
