import json
from contextlib import nullcontext
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pyarrow import csv, parquet

from model import Parameters, Simulation
from tests.model.reference import assert_same_run
from tests.shell_words import split_command

SYSTEM = Parameters(n=40, box=10, radius=2, v_max=0.1, gamma=2, eta=0.7)
SIMULATE = split_command("simulate --n 40 --box 10 --radius 2 --v-max 0.1 --gamma 2 --eta 0.7")


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name):
    return (parquet.read_table(name) if name.endswith(".parquet") else csv.read_csv(name)).to_pandas()


def suggested_command(messages):
    line = next(line for line in messages.splitlines() if line.startswith("  fit-gamma "))
    return split_command(line)[1:]


def test_json_has_the_means_of_the_recorded_steps_and_nothing_is_stored(command, tmp_path):
    outcome = command(*SIMULATE, "--steps", 50, "--burn-in", 20, "--start", "random", "--seed", 4, "--json")
    result, series = json.loads(outcome.out), Simulation(SYSTEM, start="random", seed=4).advance(70)
    assert (outcome.status, outcome.err) == (0, "")
    assert result["psi_mean"] == pytest.approx(series.psi[20:].mean())
    assert result["speed_mean"] == pytest.approx(series.speed[20:].mean())
    assert (result["steps"], result["burn_in"], result["eta"]) == (50, 20, 0.7)
    assert not list(tmp_path.iterdir())


def test_one_step_has_a_mean_but_no_error(command):
    assert json.loads(command(*SIMULATE, "--steps", 1, "--json").out)["psi_se"] is None
    assert "polarization ψ  1\n" in command(*SIMULATE, "--steps", 1).out


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.csv.gz", "tracks.parquet"])
def test_tracks_are_written_in_pieces_at_full_precision(command, monkeypatch, name):
    monkeypatch.setattr("model.running.track_file._ROWS_PER_PIECE", 130)
    assert command(*SIMULATE, "--steps", 10, "--burn-in", 5, "--out", name, "--quiet").err == ""
    table = read(name)
    assert list(table) == ["frame", "particle", "x", "y"]
    np.testing.assert_array_equal(table[["frame", "particle"]].T, np.indices((10, 40)).reshape(2, -1))
    np.testing.assert_array_equal(table[["x", "y"]], Simulation(SYSTEM).record(15)[5:].reshape(-1, 2))


@pytest.mark.slow
@pytest.mark.parametrize("space", [[], ["--dimensions", 3, "--box", 6]])
def test_the_suggested_command_recovers_the_law(command, space):
    written = command(*SIMULATE, *space, "--steps", "2e3", "--out", "my tracks.parquet")
    result = json.loads(command(*suggested_command(written.err), "--fit-only", "--json").out)
    assert (result["gamma"], result["v_max"]) == pytest.approx((2, 0.1), rel=0.03)


def test_a_resumed_run_continues_tracks_and_statistics(command):
    whole = command(*SIMULATE, "--burn-in", 5, "--steps", 40, "--out", "whole.csv", "--json")
    first = command(*SIMULATE, "--burn-in", 5, "--steps", 20, "--out", "first.csv", "--save", "run.npz")
    assert "--resume run.npz" in first.err
    second = command("simulate", "--resume", "run.npz", "--steps", 20, "--out", "second.csv", "--json")
    assert second.out == whole.out
    parts = pd.concat([read("first.csv"), read("second.csv")], ignore_index=True)
    pd.testing.assert_frame_equal(parts, read("whole.csv"), check_exact=True)


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.csv.gz", "tracks.parquet"])
def test_tracks_replace_only_what_this_command_wrote(command, tmp_path, name):
    words = (*SIMULATE, "--steps", 3, "--burn-in", 2, "--out", name)
    assert command(*words).status == command(*words, "--seed", 1).status == 0
    (tmp_path / ".fit-gamma-files").unlink()  # as version 1.0.0 left it, or as the user's own tracks look
    before = (tmp_path / name).read_bytes()
    assert command(*words).status == 0
    assert (tmp_path / name.replace("tracks", "tracks.kept-1")).read_bytes() == before


@pytest.mark.parametrize(
    ("flag", "name"), [("--out", "mine.csv"), ("--out", "mine.pq"), ("--save", "mine.npz")]
)
def test_a_file_of_the_users_is_set_aside(command, tmp_path, flag, name):
    (tmp_path / name).write_text("fish,weight")
    outcome = command(*SIMULATE, "--steps", 1, flag, name)
    kept = name.replace("mine", "mine.kept-1")
    assert (outcome.status, (tmp_path / kept).read_text()) == (0, "fish,weight")
    assert kept in outcome.err


@pytest.mark.parametrize("name", ["tracks.csv", "tracks.csv.gz", "tracks.parquet"])
def test_only_tracks_that_the_disk_cannot_hold_are_refused(command, tmp_path, monkeypatch, name):
    words = (*SIMULATE, "--steps", 500, "--out", name)
    command(*words)
    size = (tmp_path / name).stat().st_size
    for free, status in ((size, 0), (0.7 * size, 2)):
        monkeypatch.setattr("shutil.disk_usage", lambda _, free=free: SimpleNamespace(free=int(free)))
        assert command(*words).status == status


def press_ctrl_c(monkeypatch):
    def interrupt(task, done, total):
        raise KeyboardInterrupt

    monkeypatch.setattr("fitting.cli.commands.simulate.progress_bars", lambda quiet: nullcontext(interrupt))


@pytest.mark.parametrize("burn_in", [0, 15_000])
def test_ctrl_c_saves_the_run_and_says_how_to_finish_it(command, monkeypatch, burn_in):
    with monkeypatch.context() as patch:
        press_ctrl_c(patch)
        stopped = command(*SIMULATE, "--burn-in", burn_in, "--steps", 20_000, "--save", "run.npz")
    assert stopped.status == 130
    assert 0 < Simulation.load("run.npz").steps_done < 15_000
    assert command(*suggested_command(stopped.err)).status == 0
    unbroken = Simulation(SYSTEM, burn_in=burn_in)
    unbroken.run(burn_in + 20_000)
    assert_same_run(Simulation.load("run.npz"), unbroken)


def test_ctrl_c_leaves_no_partial_tracks(command, monkeypatch, tmp_path):
    press_ctrl_c(monkeypatch)
    assert command(*SIMULATE, "--steps", 10**4, "--out", "tracks.csv", "--save", "run.npz").status == 130
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["simulate", "--n", 5, "--box", 3], "needs --radius, --v-max, --gamma, --eta"),
        ([*SIMULATE, "--eta", -1], "eta must be"),
        ([*SIMULATE, "--dimensions", 4], "write 2 or 3"),
        ([*SIMULATE, "--out", "tracks.csv"], "and the disk has"),
        ([*SIMULATE, "--steps", 0], "--steps must be"),
        ([*SIMULATE, "--out", "tracks.txt"], "End the name in .csv"),
        ([*SIMULATE, "--steps", 5, "--burn-in", 10**12, "--out", "file/tracks.csv"], "cannot write"),
        ([*SIMULATE, "--save", "tracks.csv"], "End the name in .npz"),
        ([*SIMULATE, "--save", "file/run.npz"], "cannot write"),
        (["simulate", "--resume", "run.npz", "--seed", 0], "Leave out --seed"),
        (
            ["simulate", "--like", "result.json", "--n", 9, "--eta", 1, "--dimensions", 3],
            "Leave out --eta, --dim",
        ),
        (["simulate", "--resume", "file"], "file: this is not a saved simulation"),
    ],
)
def test_bad_usage_is_refused_before_the_run(command, tmp_path, words, message):
    (tmp_path / "file").write_text("frame,particle,x,y\n")
    outcome = command(words[0], "--steps", 10**12, *words[1:])
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
