"""The main command's contract: its output, its files and its exit statuses."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from fitting import load_result
from sample_data.make_samples import write_samples
from tests.shell_words import split_command

ROOT = Path(__file__).parents[4]
SAMPLE = ROOT / "sample_data" / "tracks.csv"
QUICK = ("--fps", 30, "--radius", 10, "--frames", "0:300")
CONTRACT = {"schema_version", "gamma", "gamma_ci", "v_max", "v_max_ci", "radius", "fps", "n_samples"}
CONTRACT |= {"warnings", "simulation", "comparison"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def strict_json(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.slow
def test_the_whole_job_recovers_the_samples_law_and_writes_its_report(command):
    outcome = command(SAMPLE, "--fps", 30, "--radius", 10, "--unit", "cm", "--json")
    result = strict_json(outcome.out)
    assert outcome.status == 0
    assert set(result) >= CONTRACT
    assert (result["gamma"], result["v_max"]) == pytest.approx((2, 15), rel=0.04)
    assert result["simulation"]["eta"] > 0
    assert result == strict_json(Path("tracks_fit/result.json").read_text(encoding="utf-8"))
    assert load_result("tracks_fit/result.json").to_dict() == result
    assert "report.html" in outcome.err
    assert Path("tracks_fit/report.html").is_file()


@pytest.mark.slow
def test_fit_only_writes_nothing_and_without_options_says_what_it_chose(command):
    outcome = command(SAMPLE, "--fit-only")
    assert outcome.status == 0
    assert "per frame" in outcome.out
    assert "nearest neighbor" in outcome.out
    assert list(Path().iterdir()) == []


@pytest.mark.slow
def test_the_recorded_command_repeats_the_result(command):
    first = strict_json(command(SAMPLE, *QUICK, "--fit-only", "--json", "--seed", 5).out)
    assert strict_json(command(*split_command(first["provenance"]["command"])[1:]).out) == first
    other_seed = strict_json(command(SAMPLE, *QUICK, "--fit-only", "--json").out)
    assert other_seed["gamma"] == first["gamma"]
    assert other_seed["gamma_ci"] != first["gamma_ci"]


@pytest.mark.parametrize(
    ("content", "status", "words"),
    [
        ("", 2, "empty"),
        ("frame,particle,x\n0,1,2\n", 2, "--columns"),
        ("frame,particle,x,y\n0,1,2,3\n0,1,4,5\n1,1,2,3\n", 2, "frame 0"),
        ("frame,particle,x,y\n" + "".join(f"{t},1,{t},3\n" for t in range(50)), 3, "finding neighbors"),
    ],
)
def test_bad_input_gets_a_status_and_a_message_that_names_the_file(command, content, status, words):
    Path("bad.csv").write_text(content)
    outcome = command("bad.csv", "--json")
    assert (outcome.status, outcome.out) == (status, "")
    assert "bad.csv" in outcome.err
    assert words in outcome.err
    assert [path.name for path in Path().iterdir()] == ["bad.csv"]


@pytest.mark.parametrize(
    "option", ["--radius=-1", "--fps=0", "--fps=nan", "--step=0", "--seed=-1", "--eta=-1"]
)
def test_a_senseless_option_is_bad_usage(command, option):
    outcome = command(SAMPLE, option)
    assert outcome.status == 2
    assert option[2:].split("=")[0] in outcome.err


@pytest.mark.parametrize(("name", "out"), [("tracks.csv", "tracks.csv"), ("result.json", ".")])
def test_output_never_replaces_an_input(command, name, out):
    Path(name).write_bytes(SAMPLE.read_bytes())
    assert command(name, *QUICK, "--fit-only", "--out", out).status == 2
    assert [path.name for path in Path().iterdir()] == [name]
    assert Path(name).read_bytes() == SAMPLE.read_bytes()


def run_python(*words):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([".", str(ROOT)])}
    return subprocess.run([sys.executable, *words], env=environment, capture_output=True, text=True)


@pytest.mark.slow
def test_a_researchers_own_modules_do_not_shadow_the_command():
    for name in ("model", "fitting", "fishdata"):
        Path(f"{name}.py").write_text("raise SystemExit('shadowed')")
    words = [
        "simulate",
        "--n=9",
        "--box=5",
        "--radius=1",
        "--v-max=1",
        "--gamma=0",
        "--eta=1",
        "--steps=3",
        "--json",
    ]
    assert strict_json(run_python("-m", "_fit_gamma_launcher", *words).stdout)["speed_mean"] == pytest.approx(
        1
    )


def test_an_import_that_finds_a_strangers_model_says_so():
    Path("model.py").write_text("raise SystemExit('run')")
    error = run_python("-c", "import fitting").stderr
    assert "ImportError" in error
    assert "model.py, which shadows it" in error


def test_help_needs_no_heavy_import():
    code = """
import sys
from fitting.cli.main import SUBCOMMANDS, build_parser
for name in ("fit", *SUBCOMMANDS):
    build_parser(name).format_help()
print(sorted({"numpy", "numba", "pandas", "pyarrow", "matplotlib"} & set(sys.modules)))
"""
    assert run_python("-c", code).stdout.strip() == "[]"


def test_the_sample_is_what_its_command_makes():
    write_samples(Path())
    # The dynamics are chaotic, so round-off on another processor shows in the later frames.
    assert Path("tracks.csv").read_text().splitlines()[:200] == SAMPLE.read_text().splitlines()[:200]
