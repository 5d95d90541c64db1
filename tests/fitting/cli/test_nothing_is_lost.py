"""What the commands do with files that are in their way."""

import errno
import os
import shutil
from pathlib import Path

import pytest

import fitting
import model
from fishdata import InputError
from fishdata.storage.atomic import atomic_folder
from tests.folders import contents
from tests.surface import STORED

SAMPLE = Path(__file__).parents[3] / "sample_data/tracks.csv"
MODEL = ("simulate", "--n", 20, "--box", 10, "--radius", 2, "--v-max", 0.1, "--eta", 0.5)


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    fitting.write_report(fitting.load_result(STORED.with_name("result-v1.json")), folder)
    return folder


def test_a_measured_table_is_kept_once_it_is_edited(command, tmp_path):
    table = tmp_path / "m.csv"
    for radius in (5, 10):
        command("measure", SAMPLE, "--frames", "0:20", "--radius", radius, "--out", table)
    assert contents(tmp_path).keys() == {"m.csv"}
    whole = table.read_bytes()
    table.write_bytes(edited := b"".join(whole.splitlines(keepends=True)[:50]))
    outcome = command("measure", SAMPLE, "--frames", "0:20", "--radius", 10, "--out", table, "--quiet")
    assert (outcome.status, contents(tmp_path)) == (0, {"m.csv": whole, "m.kept-1.csv": edited})
    assert "m.kept-1.csv" in outcome.err


def test_a_saved_run_is_replaced_only_by_its_continuation(command, tmp_path):
    run = tmp_path / "run.npz"
    for _ in range(2):
        command(*MODEL, "--gamma", 2, "--steps", 300, "--save", run)
    command("simulate", "--resume", run, "--save", run, "--steps", 200)
    assert contents(tmp_path).keys() == {"run.npz"}
    outcome = command(*MODEL, "--gamma", 1, "--steps", 20, "--save", run)
    assert (outcome.status, "run.kept-1.npz" in outcome.err) == (0, True)
    steps = [model.Simulation.load(path).steps_done for path in (run, tmp_path / "run.kept-1.npz")]
    assert steps == [20, 500]


@pytest.mark.slow
def test_a_report_without_its_list_is_drawn_again_and_its_edits_are_kept(command, report, tmp_path):
    """Version 1.0.0 wrote no list, and a copy of the visible files has none."""
    copy = shutil.copytree(report, tmp_path / "copy", ignore=shutil.ignore_patterns(".*"))
    edited = (copy / "report.html").read_bytes().replace(b"</h1>", b" (for the paper)</h1>")
    (copy / "report.html").write_bytes(edited)
    assert command("report", copy).status == 0
    assert contents(copy) == contents(report) | {"report.kept-1.html": edited}


@pytest.mark.slow
def test_a_file_open_in_excel_is_named_and_the_old_report_stays_whole(report, tmp_path, monkeypatch):
    folder = shutil.copytree(report, tmp_path / "report")
    before, replace = contents(folder), os.replace
    assert len(before) > 10
    for name in before:

        def refuse(source, destination, held=folder / name):
            if held in (Path(source), Path(destination)):
                raise PermissionError(errno.EACCES, "Access is denied")
            replace(source, destination)

        monkeypatch.setattr(os, "replace", refuse)
        with pytest.raises(InputError, match="close it") as caught, atomic_folder(folder, before) as scratch:
            (scratch / "figures").mkdir()
            for new in before:
                (scratch / new).write_text("another report")
        assert str(folder / name) in str(caught.value)
        assert contents(folder) == before
    with pytest.raises(InputError, match="close it"):
        fitting.write_report(fitting.load_result(folder / "result.json"), folder)
    assert contents(folder) == before
