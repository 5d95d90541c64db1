import pandas as pd
import pytest

import model
from fishdata.storage.json_records import to_json

SMALL = ("--n", 50, "--steps", 300, "--burn-in", 100, "--jobs", 1)


@pytest.mark.slow
def test_the_command_writes_what_the_function_returns(command, tmp_path):
    grid = ("--eta", "0.2:0.8:0.3", "--rho-s", "2,8", "--gamma", 1, "--seed", "0:1")
    outcome = command("sweep", *grid, *SMALL, "--out", tmp_path, "--json")
    result = model.sweep(
        eta=[0.2, 0.5, 0.8], rho_s=[2, 8], gamma=1, seed=[0, 1], n=50, steps=300, burn_in=100, jobs=1
    )
    assert outcome.status == 0
    assert outcome.out == to_json(result.to_dict()) == (tmp_path / "sweep.json").read_text()
    for name, table in (
        ("runs", result.table()),
        ("points", result.points()),
        ("transitions", result.transitions()),
    ):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), table)
    assert sorted(path.name for path in tmp_path.glob("figures/*.png")) == ["curves.png", "phase_diagram.png"]


@pytest.mark.slow
def test_one_run_with_its_details(command, tmp_path):
    outcome = command("sweep", "--eta", 0, "--box", 9, *SMALL, "--out", tmp_path, "--details", "--quiet")
    assert (outcome.status, outcome.err) == (0, "")
    assert outcome.out.startswith("1 run of 300 steps")
    assert len(list(tmp_path.glob("details/*.png"))) == 1
    assert pd.read_csv(next(tmp_path.glob("details/*_trace.csv"))).psi.tolist() == pytest.approx([1, 1, 1])


@pytest.mark.parametrize(
    "eta", ["high", "nan", "inf", "0.7:0.5:0.1", "0:1:0", "0.5:0.7", "0:1:1e-9", "1:2:3:4", "-1", ""]
)
def test_bad_values_are_refused(command, tmp_path, eta):
    outcome = command("sweep", "--eta", eta, "--out", tmp_path / "out")
    assert outcome.status == 2
    assert "eta" in outcome.err
    assert not (tmp_path / "out").exists()


def test_a_file_in_the_way_is_left_alone(command, tmp_path):
    (tmp_path / "out").write_text("mine")
    assert command("sweep", "--eta", 0.5, *SMALL, "--out", tmp_path / "out").status == 2
    assert (tmp_path / "out").read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["runs.csv", "figures/curves.png"])
def test_a_file_of_the_users_is_set_aside(command, tmp_path, name):
    (tmp_path / "figures").mkdir()
    (tmp_path / name).write_text("mine")
    outcome = command("sweep", "--eta", 0.5, *SMALL, "--out", tmp_path)
    kept = tmp_path / name.replace(".", ".kept-1.")
    assert (outcome.status, kept.read_text()) == (0, "mine")
    assert kept.name in outcome.err


@pytest.mark.slow
def test_a_sweep_of_cubes_replaces_the_figures_of_an_earlier_sweep(command, tmp_path):
    command("sweep", "--eta", 0.2, 0.9, "--rho-s", 2, 8, *SMALL, "--out", tmp_path)
    (tmp_path / "figures" / "curves_mine.png").write_text("mine")
    outcome = command("sweep", "--eta", 0.2, 1.5, "--dimensions", 3, *SMALL, "--out", tmp_path)
    assert "in a cube" in outcome.out
    assert sorted(path.name for path in tmp_path.glob("figures/*.png")) == ["curves.png", "curves_mine.png"]
    assert pd.read_csv(tmp_path / "points.csv")["dimensions"].tolist() == [3, 3]
