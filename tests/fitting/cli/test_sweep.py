import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import fitting
import model
from fishdata import InputError
from model.paper import plan, reproduction

SMALL = ("--n", 50, "--steps", 300, "--burn-in", 100, "--jobs", 1)


def test_the_command_writes_what_the_function_returns(command, tmp_path):
    grid = ("--eta", "0.2:0.8:0.3", "--rho-s", "2,8", "--gamma", 1, "--seed", "0:1")
    outcome = command("sweep", *grid, *SMALL, "--out", tmp_path, "--json")
    result = model.sweep(
        eta=[0.2, 0.5, 0.8], rho_s=[2, 8], gamma=1, seed=[0, 1], n=50, steps=300, burn_in=100, jobs=1
    )
    assert outcome.status == 0
    assert outcome.out == result.to_json() == (tmp_path / "sweep.json").read_text()
    for name, table in (
        ("runs", result.table()),
        ("points", result.points()),
        ("transitions", result.transitions()),
    ):
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / f"{name}.csv"), table)
    assert sorted(path.name for path in tmp_path.glob("figures/*.png")) == ["curves.png", "phase_diagram.png"]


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


def test_a_snapshot_draws_each_individual_with_a_line_proportional_to_its_speed():
    positions = np.array([[[0, 0], [5, 5], [9, 0], [9, 9]], [[0.2, 0], [5, 5.1], [9.2, 0], [np.nan, np.nan]]])
    no_speed, lines, dots = fitting.plot_snapshot(positions).axes[0].collections
    slow, fast, _ = (segment[1] - segment[0] for segment in lines.get_segments())
    assert (no_speed.get_offsets().tolist(), len(dots.get_offsets())) == ([[9, 9]], 3)
    assert slow[::-1] == pytest.approx(fast / 2)


def test_animations_of_a_simulation_and_of_tracks(tmp_path):
    simulation = model.Simulation(model.Parameters(30, 8, 2, 0.1, 1, 0.3))
    fitting.write_animation(simulation, tmp_path / "model.gif", frames=3)
    assert simulation.steps_done == 20
    fitting.write_animation(simulation.record(6), tmp_path / "tracks.gif", every=2, box=8)
    for name in ("model.gif", "tracks.gif"):
        with Image.open(tmp_path / name) as picture:
            assert picture.n_frames == 3
    with pytest.raises(InputError, match="GIF"):
        fitting.write_animation(simulation, tmp_path / "film.mp4")


def test_the_paper_command_draws_and_judges_even_runs_that_are_far_too_short(command, tmp_path, monkeypatch):
    def small_system(box, gamma, eta):
        return model.Parameters(125, box / 4, 2, 0.1, gamma, eta)

    monkeypatch.setattr(plan, "_system", small_system)
    monkeypatch.setattr(plan, "QUICK", replace(plan.QUICK, burn_in=0, steps=101, bistable_steps=300))
    monkeypatch.setattr(reproduction, "_CHECKED_FRAMES", 2)
    outcome = command("paper", "--out", tmp_path, "--jobs", 1, "--json")
    assert outcome.status == 0
    verdicts = {claim["claim"]: claim["verdict"] for claim in json.loads(outcome.out)["claims"]}
    assert verdicts["Switching is rarer with variable speed"] == "undecided"
    assert verdicts["The density equation holds in disorder at γ = 0"] == "agrees"
    assert verdicts["The density equation holds in disorder at γ = 6"] == "disagrees"
    for suffix in ("png", "pdf", "csv"):
        assert {path.stem for path in tmp_path.glob(f"figures/*.{suffix}")} == {
            f"paper_fig{n}" for n in range(2, 10)
        }
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 8
