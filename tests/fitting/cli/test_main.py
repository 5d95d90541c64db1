import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("t.csv --raduis 3", "Did you mean --radius?"),
        ("t.csv --max_speed=3", "Did you mean --max-speed?"),
        ("t.csv -fps 3", "Did you mean --fps?"),
        ("measure t.csv --ouy m.csv", "Did you mean --out?"),
        ("mesure t.csv --out m.csv", "fit-gamma measure?"),
        ("fit t.csv --fps 30", "fit-gamma t.csv --fps 30"),
        ("t.csv --step 2.5", "write a whole number"),
    ],
)
def test_a_slip_gets_the_nearest_right_words(command, words, advice):
    outcome = command(*words.split())
    assert outcome.status == 2
    assert advice in outcome.err


def test_help_is_a_first_word(command):
    assert command("help").out == command("--help").out
    assert "--per-frame" in command("help", "measure").out


def test_a_file_named_like_a_slip_is_read(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fit").write_text("frame,id,x,y\n0,1,1,2\n1,1,2,4\n")
    assert "no frame holds more than one" in command("fit", "--fit-only").err


def start(*words, **options):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONIOENCODING"}
    command = [sys.executable, "-m", "_fit_gamma_launcher", *words]
    return subprocess.Popen(command, stdout=subprocess.PIPE, env=environment, **options)


def test_redirected_output_keeps_its_greek_letters():
    assert "χ^γ" in start("--help").communicate()[0].decode("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("errors", [subprocess.PIPE, subprocess.STDOUT])
def test_a_closed_pipe_ends_the_command_quietly(errors):
    with start("inspect", "sample_data/tracks.csv", "--json", "--quiet", stderr=errors) as process:
        process.stdout.close()
        assert not (process.stderr and process.stderr.read())
    assert process.returncode == 141


@pytest.mark.slow
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_truncated_output_is_an_error(tmp_path, unbuffered):
    resource = pytest.importorskip("resource")
    with (tmp_path / "out.json").open("w") as out:
        done = subprocess.run(
            [
                sys.executable,
                "-B",
                "-m",
                "_fit_gamma_launcher",
                "inspect",
                "sample_data/tracks.csv",
                "--json",
            ],
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )
    assert done.returncode == 2
    assert done.stderr.endswith("incomplete: File too large. Free some space or write elsewhere.\n")
