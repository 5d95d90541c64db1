import errno
import json
import os
from pathlib import Path

import pandas as pd
import pytest

import fitting
from fishdata import read_tracks
from fishdata.compute.task_pool import LostTasksError
from fishdata.errors import InputError
from fishdata.measuring.settings import choose_settings
from fishdata.storage.scratch import scratch_folder
from fitting.analysis import job
from fitting.batch import tasks
from fitting.batch.manifest import read_manifest
from fitting.batch.resume import Stamp, recall, report_folders
from fitting.batch.shared_radius import Survey
from fitting.report.recording.write import FILE_NAMES
from fitting.report.study import write
from tests.fitting.study.examples import FLAGS, OPTIONS, TRUE_GAMMAS, codes
from tests.folders import contents

FIXTURES = Path(__file__).parents[1] / "study" / "fixtures"
PAIR = "path,group,seed\ncontrol/trial1.csv,control,\ndrug/trial1.csv,drug,\n"


@pytest.fixture(autouse=True)
def no_study_figures(monkeypatch):
    """They take longer than the fits, and have tests of their own."""
    monkeypatch.setattr(write, "DRAWERS", {})


@pytest.fixture
def rerun(data, reported):
    """Run a study of two recordings into one folder, and return it with the names that were fitted anew."""
    (data / "pair.csv").write_text(PAIR)

    def run(folder=data, **options):
        reported.clear()
        study = fitting.fit_study(folder / "pair.csv", out=folder / "out", jobs=1, **OPTIONS | options)
        return study, list(reported)

    return run


@pytest.mark.slow
def test_known_exponents_come_back_and_a_bad_file_stops_nothing(command, data, tmp_path, monkeypatch):
    (data / "empty.csv").touch()
    with (data / "trials.csv").open("a") as manifest:
        manifest.write("empty.csv,drug\nmissing.csv,drug\n")
    monkeypatch.chdir(tmp_path)
    outcome = command("batch", "data/trials.csv", *FLAGS, "--json", "--jobs", 1)
    study = json.loads(outcome.out, parse_constant=pytest.fail)
    good, bad = study["recordings"][:6], study["recordings"][6:]
    assert outcome.status == 0
    assert [each["gamma"] for each in good] == pytest.approx(sum(TRUE_GAMMAS.values(), ()), abs=0.03)
    assert not any("error" in each for each in good)
    for each in bad:
        assert "gamma" not in each
        assert each["path"] in each["error"] in outcome.err
    assert [group["gamma"] for group in study["groups"]] == pytest.approx([1, 2], abs=0.03)
    gamma, v_max = study["contrasts"]
    assert 0 < gamma["ci"][0] < 1 < gamma["ci"][1]
    assert (gamma["different"], v_max["difference"]) == (True, pytest.approx(0, abs=0.002))
    assert [path.name for path in tmp_path.iterdir()] == ["data"]  # --fit-only writes nothing


@pytest.mark.slow
def test_a_recording_gets_the_numbers_of_the_main_command_and_its_own_report(command, data, one_result):
    paths = [data / "control/trial2.csv", data / "drug/trial2.csv"]
    outcome = command("batch", *paths, *FLAGS, "--fps=25", "--seed=3", "--jobs=2", "--out", data / "out")
    assert outcome.status == 0
    study = fitting.load_study(data / "out/study.json")
    assert (study.recordings[1].gamma_ci, study.recordings[1].v_max) == (
        one_result.gamma_ci,
        one_result.v_max,
    )
    for recording in study.recordings:
        page = data / "out" / recording.report
        assert f"<h1>{recording.name}</h1>" in page.read_text(encoding="utf-8")
        assert fitting.load_result(page.with_name("result.json")).gamma == recording.gamma


@pytest.mark.parametrize(("content", "status"), [("", 2), ("frame,particle,x,y\n0,0,0,0\n1,0,1,1\n", 3)])
def test_the_status_when_nothing_can_be_fitted(command, tmp_path, content, status):
    (tmp_path / "only.csv").write_text(content)
    outcome = command("batch", tmp_path / "*.csv", "--json", "--quiet", "--out", tmp_path / "out")
    assert outcome.status == status
    assert json.loads(outcome.out)["recordings"][0]["error"] in outcome.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--reference", "placebo"), "control, drug"),
        (("--jobs", 0), "--jobs"),
        (("--jobs", 2, "--scheduler", "unused"), "--scheduler"),
        (("--out", "trials.csv"), "trials.csv"),
    ],
)
def test_bad_usage_is_refused_before_any_fit(command, data, reported, monkeypatch, words, message):
    monkeypatch.chdir(data)
    outcome = command("batch", "trials.csv", *words)
    assert (outcome.status, reported) == (2, [])
    assert message in outcome.err


def test_the_manifest_is_never_replaced(data):
    manifest = (data / "trials.csv").rename(data / "recordings.csv")
    with pytest.raises(InputError, match="would be overwritten"):
        fitting.fit_study(manifest, out=data)


def test_a_rerun_goes_by_content_and_options(rerun, data):
    first, fitted = rerun()
    assert fitted == ["control/trial1", "drug/trial1"]
    os.utime(data / "drug/trial1.csv", (0, 0))
    again, fitted = rerun()
    assert (fitted, again.to_dict()) == ([], first.to_dict())

    tracks = data / "drug/trial1.csv"
    head, last = tracks.read_bytes().rstrip().rsplit(b".", 1)
    tracks.write_bytes(head + b"." + b"5" * len(last) + b"\n")
    os.utime(tracks, (0, 0))  # the same size and time
    assert rerun()[1] == ["drug/trial1"]

    (data / "pair.csv").write_text(
        "path,group,seed\ndrug/trial1.csv,renamed,\ncontrol/trial1.csv,control,7\n"
    )
    study, fitted = rerun()
    assert (fitted, study.groups[0].group) == (["control/trial1"], "renamed")
    folder = (data / "out" / study.recordings[1].report).parent
    assert [path.name for path in folder.glob("seed-*")] == ["seed-7.txt"]
    assert rerun(data.rename(data.with_name("moved")))[1] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["report.html", "result.json", "finished.json"])
def test_a_recording_with_a_missing_or_damaged_output_is_fitted_again(rerun, data, name):
    missing, damaged = ((data / "out" / each.report).with_name(name) for each in rerun()[0].recordings)
    missing.unlink()
    damaged.write_text("{")
    assert len(rerun()[1]) == 2
    assert damaged.with_stem(f"{damaged.stem}.kept-1").read_text() == "{"


@pytest.mark.slow
@pytest.mark.parametrize("radius", [2, None])
def test_moving_the_output_alone_refits_nothing(data, reported, tmp_path, radius):
    (data / "twice.csv").write_text(PAIR + "drug/trial1.csv,drug,7\n")
    options = OPTIONS | {"radius": radius, "jobs": 1}
    first = fitting.fit_study(data / "twice.csv", out=data / "out", **options)
    moved = (data / "out").rename(tmp_path / "elsewhere")
    reported.clear()
    again = fitting.fit_study(data / "twice.csv", out=moved, **options)
    assert (reported, again.to_dict()) == ([], first.to_dict())
    fitting.fit_study(data / "twice.csv", out=moved, **options | {"fps": 10})
    assert len(reported) == len(list((moved / "reports").glob("*/"))) == 3


def test_the_folder_of_an_earlier_release_is_used_again(rerun, data):
    """Its key is the same, but its name was longer."""
    folder = (data / "out" / rerun()[0].recordings[0].report).parent
    old = folder.rename(folder.with_name(f"a-name-as-version-1-made-it-{folder.name[-8:]}"))
    (old / "finished.json").unlink()
    study, fitted = rerun()
    assert (fitted, (data / "out" / study.recordings[0].report).parent) == (["control/trial1"], old)


def test_a_path_that_the_system_refuses_costs_only_its_row(rerun, data):
    (data / "pair.csv").write_text(PAIR + "x" * 5000 + ".csv,drug,\n")
    assert [each.error_kind for each in rerun()[0].recordings] == [None, None, "input"]


def test_a_new_row_for_the_same_file_leaves_the_old_rows_report(rerun, data):
    for name, seed in (("before", 7), ("after", 0)):
        (data / "pair.csv").write_text(f"path,name,seed\ndrug/trial1.csv,{name},{seed}\n")
        rerun()
    assert sorted(fitting.load_result(path).seed for path in data.glob("out/reports/*/result.json")) == [0, 7]


def test_a_file_that_was_set_aside_is_not_taken_for_a_recording(data, reported):
    (data / "drug/trial1.csv").rename(data / "drug/trial1.kept-1.csv")
    assert len(fitting.fit_study(data / "drug/*.csv", jobs=1, **OPTIONS).recordings) == 2
    (data / "drug/trial2.csv").unlink()
    assert [Path(file).name for file in read_tracks(data / "drug").info.files] == ["trial3.csv"]


def test_an_unplugged_drive_leaves_the_study_as_it_is(rerun, command, data):
    rerun()
    before = contents(data / "out")
    for group in ("control", "drug"):
        (data / group).rename(data / f"{group}-unplugged")
    outcome = command("batch", data / "pair.csv", *FLAGS, "--out", data / "out")
    assert (outcome.status, contents(data / "out")) == (2, before)


def test_a_study_that_has_lost_a_recording_keeps_the_earlier_one(rerun, data):
    whole, _ = rerun()
    (data / "drug").rename(data / "unplugged")
    for _ in range(2):
        assert len(rerun()[0].fitted) == 1
    (kept,) = (data / "out").glob("kept-*/study.json")
    assert fitting.load_study(kept).to_dict() == whole.to_dict()
    (data / "unplugged").rename(data / "drug")
    assert rerun()[1] == []


def test_a_disk_that_fills_up_stops_the_batch(rerun, reported, command, data, monkeypatch):
    write_text = Path.write_text

    def fill_up(path, *arguments, **options):
        if len(reported) == 2 and path.name == "result.json":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_text(path, *arguments, **options)

    with monkeypatch.context() as full_disk:
        full_disk.setattr(Path, "write_text", fill_up)
        outcome = command("batch", data / "pair.csv", *FLAGS, "--jobs", 1, "--out", data / "out")
    assert (outcome.status, "disk is full" in outcome.err) == (2, True)
    assert rerun()[1] == ["drug/trial1"]


def test_a_batch_leaves_room_for_a_long_output_path_on_windows(data):
    manifest = read_manifest(pd.DataFrame({"path": ["tracks.csv"], "name": "a long name " * 20}), {})
    (folder,) = report_folders(data, manifest.entries, {}).values()
    with scratch_folder(folder) as scratch:
        longest = max(len(str((scratch / name).relative_to(data))) for name in FILE_NAMES)
    assert 150 + len("/") + longest <= 259


def test_an_interrupted_run_keeps_what_was_finished(rerun, data):
    def interrupt(task, done, total):
        if task == "Fitting recordings" and done == 1:
            raise KeyboardInterrupt

    (data / "out/reports/.partial-0123456789ab").mkdir(parents=True)
    with pytest.raises(KeyboardInterrupt):
        rerun(progress=interrupt)
    assert not list(data.rglob(".partial-*"))
    assert rerun()[1] == ["drug/trial1"]


def test_a_file_that_changes_while_it_is_fitted_does_not_count_as_finished(rerun, data, monkeypatch):
    def run_job_while_tracking(paths, *arguments, **options):
        result = run_job(paths, *arguments, **options)
        os.utime(paths[0], (0, 0))
        return result

    run_job = job.run_job
    monkeypatch.setattr(job, "run_job", run_job_while_tracking)
    assert len(rerun()[0].fitted) == 2
    assert not list(data.rglob("finished.json"))


def test_a_new_part_in_a_folder_is_noticed(rerun, data):
    (data / "parts").mkdir()
    tracks = pd.read_csv(data / "drug/trial1.csv")
    tracks[tracks.frame < 100].to_csv(data / "parts/part1.csv", index=False)
    (data / "pair.csv").write_text("path\nparts\n")
    before = rerun()[0].recordings[0].n_samples
    tracks[tracks.frame >= 100].to_csv(data / "parts/part2.csv", index=False)
    assert rerun()[0].recordings[0].n_samples > before


def test_recordings_share_a_radius_that_outlasts_a_new_row(rerun, data):
    study, _ = rerun(radius=None)
    own = [choose_settings(read_tracks(data / each.path, box=10)).radius for each in study.recordings]
    assert own[0] != own[1]
    assert [each.radius for each in study.recordings] == [study.radius] * 2
    assert study.radius == float(f"{sum(own) / 2:.2g}")

    (data / "pair.csv").write_text(PAIR + "drug/trial2.csv,drug,\n")
    larger, fitted = rerun(radius=None)
    assert (fitted, larger.radius) == (["trial2"], study.radius)

    separate, _ = rerun(radius=None, shared_radius=False)
    assert [each.radius for each in separate.recordings[:2]] == own
    assert separate.radius is None
    assert "mixed-radius" in codes(separate)


def test_a_shared_radius_keeps_to_its_unit_and_says_whom_it_misfits(data, reported):
    (data / "list.csv").write_text(
        "path,scale,unit,box\ncontrol/trial1.csv,1,cm,10\ncontrol/trial2.csv,1,cm,10\n"
        "drug/trial1.csv,4,cm,40\ndrug/trial2.csv,10,mm,100\n"
    )
    study = fitting.fit_study(data / "list.csv", fit_only=True, jobs=1)
    radii = [each.radius for each in study.recordings]
    assert radii[0] == radii[1] == radii[2] == pytest.approx(radii[3] / 10, rel=0.4)
    assert {"mixed-units", "mixed-radius"} < set(codes(study))
    assert "drug/trial1" in study.warnings[codes(study).index("radius-misfit")].message


def test_a_pattern_never_picks_up_the_output(data, reported, monkeypatch):
    monkeypatch.chdir(data / "drug")
    for out in ("study", ".", "."):
        assert len(fitting.fit_study("**/*.csv", out=out, jobs=1, **OPTIONS).recordings) == 3


def test_a_fault_or_a_lost_worker_costs_one_recording(rerun, monkeypatch):
    def lose_the_second(function, listed, **_):
        yield 0, function(next(iter(listed)))
        raise LostTasksError([1], "the worker died.")

    monkeypatch.setattr(tasks, "run_tasks", lose_the_second)
    monkeypatch.setattr(job, "run_job", lambda *_, **__: 1 / 0)
    first, second = rerun()[0].recordings
    assert (first.error_kind, "ZeroDivisionError" in first.error) == ("internal", True)
    assert (second.error_kind, second.error) == ("worker", "drug/trial1.csv: the worker died.")


def test_a_saved_study_loads_as_it_was(rerun, data):
    study, _ = rerun()
    assert fitting.load_study(data / "out/study.json").to_dict() == study.to_dict()


def test_the_files_of_version_1_open():
    study = fitting.load_study(FIXTURES / "study-1.json")
    assert [each.error_kind for each in study.recordings] == [None] * 4 + ["input"]
    assert study.contrasts[0].difference == pytest.approx(study.groups[1].gamma - study.groups[0].gamma)
    assert list(recall(Stamp, FIXTURES / "finished-1.json").fingerprint.sha256) == ["trial1.csv"]
    assert list(recall(Survey, FIXTURES / "radius-1.json").radii) == ["px"]


@pytest.mark.slow
def test_real_recordings_from_several_trackers(recordings):
    paths = [recordings / name for name in ("idtrackerai-pickled/*points.npy", "idtrackerai-v6", "trex-no-y")]
    study = fitting.fit_study(paths, fit_only=True, jobs=1)
    assert [each.fps for each in study.fitted] == [32, 28]
    assert "without Y" in study.recordings[2].error
    assert study.groups[0].n_recordings == 2
