import codecs
import errno
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import filelock
import pandas as pd
import pytest
from hypothesis import given, strategies

from fishdata import InputError
from fishdata.storage.atomic import atomic_file, atomic_folder, claim_folder
from fishdata.storage.replacement import announcements_to
from fishdata.storage.table_writer import write_tables
from tests.folders import contents


@pytest.mark.parametrize(
    ("fault", "raised", "words"),
    [(KeyboardInterrupt(), KeyboardInterrupt, None), (OSError(errno.ENOSPC, ""), InputError, "disk is full")],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, fault, raised, words):
    target = tmp_path / "out.csv"
    target.write_text("old")
    with pytest.raises(raised, match=words), atomic_file(target) as scratch:
        scratch.write_text("half")
        raise fault
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_input_is_not_replaced_through_a_link(tmp_path):
    (tmp_path / "in.csv").write_text("data")
    (tmp_path / "link.csv").hardlink_to(tmp_path / "in.csv")
    with (
        pytest.raises(InputError, match="an input"),
        atomic_file(tmp_path / "link.csv", inputs=[tmp_path / "in.csv"]),
    ):
        pass


def test_a_folder_keeps_the_users_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with atomic_folder(tmp_path) as scratch:
        (scratch / "figures").mkdir()
        (scratch / "figures" / "a.csv").write_text("ours")
    assert contents(tmp_path) == {"notes.txt": b"mine", "figures/a.csv": b"ours"}


NAMES = ("a.csv", "b.csv", "figures/c.svg")


def write(folder, names, text="ours"):
    with atomic_folder(folder, NAMES) as scratch:
        (scratch / "figures").mkdir()
        for name in names:
            (scratch / name).write_text(text)


@given(
    strategies.lists(
        strategies.tuples(strategies.booleans(), strategies.sets(strategies.sampled_from(NAMES)))
    )
)
def test_no_order_of_runs_and_edits_costs_the_user_a_file(tmp_path_factory, turns):
    folder, edits, kept = tmp_path_factory.mktemp("out"), {}, []
    (folder / "figures").mkdir()
    for turn, (by_user, names) in enumerate(turns):
        if by_user:
            for name in names:
                edits[name] = f"the user's {name} of turn {turn}".encode()
                (folder / name).write_bytes(edits[name])
            continue
        said = []
        with announcements_to(said.append):
            write(folder, names, f"ours {turn}")
        assert len(said) == bool(edits)
        kept += [edits.pop(name) for name in list(edits)]
        found = contents(folder)
        assert {name: found.pop(name) for name in NAMES if name in found} == dict.fromkeys(
            names, b"ours %d" % turn
        )
        assert sorted(found.values()) == sorted(kept)


def test_only_a_changed_file_is_kept_and_python_hears_of_it(tmp_path, caplog):
    target = tmp_path / "tracks.csv.gz"
    for text in ("first", "second", "third"):
        with atomic_file(target) as scratch:
            scratch.write_text(text)
            if text == "third":
                target.write_text("edited during the work")
    assert contents(tmp_path) == {
        "tracks.csv.gz": b"third",
        "tracks.kept-1.csv.gz": b"edited during the work",
    }
    (message,) = caplog.messages
    assert str(target) in message
    assert "tracks.kept-1.csv.gz" in message


def test_the_list_of_version_1_is_understood(tmp_path):
    fixture = Path(__file__).with_name("fixtures") / "written-files-v1.txt"
    (tmp_path / ".fit-gamma-files").write_bytes(fixture.read_bytes())
    (tmp_path / "a.csv").write_text("ours")
    write(tmp_path, ["a.csv"], "newer")
    assert contents(tmp_path) == {"a.csv": b"newer"}


@pytest.mark.parametrize("fault", [PermissionError(errno.EACCES, "Access is denied"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing_move", range(5))
def test_a_failure_at_any_move_leaves_the_old_files(tmp_path, monkeypatch, failing_move, fault):
    write(tmp_path, NAMES, "old")
    (tmp_path / "b.csv").write_text("edited")
    before, moves, replace = contents(tmp_path), iter(range(5)), os.replace

    def fail_once(source, destination):
        if next(moves, None) == failing_move:
            raise fault
        replace(source, destination)

    monkeypatch.setattr(os, "replace", fail_once)
    with pytest.raises((InputError, KeyboardInterrupt)):
        write(tmp_path, ["a.csv", "b.csv"], "new")
    assert contents(tmp_path) == before


def test_a_file_that_vanishes_does_not_stop_the_others_from_being_put_back(tmp_path, monkeypatch):
    (tmp_path / "figures").mkdir()
    for name in NAMES:
        (tmp_path / name).write_text("the user's")
    replace = os.replace

    def delete_and_replace(source, destination):
        (tmp_path / "b.csv").unlink(missing_ok=True)
        replace(source, destination)

    monkeypatch.setattr(os, "replace", delete_and_replace)
    with pytest.raises(InputError, match=r"b\.csv"):
        write(tmp_path, NAMES)
    assert contents(tmp_path).keys() == {"a.csv", "figures/c.svg"}
    assert not (tmp_path / "kept-1").exists()


def test_runs_that_finish_together_lose_no_file(tmp_path, monkeypatch):
    (tmp_path / "run.npz").write_text("the user's")
    finished, replace = Barrier(3), os.replace

    def replace_slowly(source, destination):
        time.sleep(0.01)
        replace(source, destination)

    def save(text):
        with atomic_file(tmp_path / "run.npz", is_disposable=lambda _: False) as scratch:
            scratch.write_text(text)
            finished.wait(60)

    monkeypatch.setattr(os, "replace", replace_slowly)
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(save, "abc"))
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["a", "b", "c", "the user's"]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows refuses to replace an open file")
def test_an_open_file_is_named(tmp_path):
    write(tmp_path, NAMES, "old")
    before = contents(tmp_path)
    with (tmp_path / "b.csv").open(), pytest.raises(InputError, match=r"b\.csv.*close it"):
        write(tmp_path, NAMES, "new")
    assert contents(tmp_path) == before


@pytest.mark.parametrize(("name", "is_marked"), [("fish", False), ("鱼", True)])
def test_excel_is_told_of_names_that_are_not_ascii(tmp_path, name, is_marked):
    write_tables(tmp_path / "ids.csv", [{"id": ["a"]}, {"id": [name]}])
    assert (tmp_path / "ids.csv").read_bytes().startswith(codecs.BOM_UTF8) == is_marked
    assert pd.read_csv(tmp_path / "ids.csv").to_dict("list") == {"id": ["a", name]}


CONTENDER = """
import os, sys, time
from fishdata import InputError
from fishdata.storage.atomic import claim_folder

folder, token = sys.argv[1:]
turns = 0
print("ready", flush=True)
sys.stdin.read()
while turns < 100:
    try:
        with claim_folder(folder):
            os.mkdir(token)  # This fails if another process is inside too.
            time.sleep(0.001)
            os.rmdir(token)
        turns += 1
    except InputError:
        pass
"""


@pytest.mark.slow
@pytest.mark.parametrize("folder_exists", [True, False])
def test_four_processes_never_hold_a_folder_together(tmp_path, folder_exists):
    command = [
        sys.executable,
        "-c",
        CONTENDER,
        tmp_path if folder_exists else tmp_path / "out",
        tmp_path / "token",
    ]
    contenders = [subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) for _ in range(4)]
    for contender in contenders:
        contender.stdout.readline()
    for contender in contenders:
        contender.stdin.close()
        contender.stdout.close()
    assert [contender.wait(120) for contender in contenders] == [0] * 4


def test_a_folder_that_vanishes_under_the_lock_is_not_taken_for_one_without_locks(tmp_path, monkeypatch):
    def vanish(*_, **__):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory")

    monkeypatch.setattr(filelock.FileLock, "acquire", vanish)
    with pytest.raises(InputError, match="--out"), claim_folder(tmp_path / "out"):
        pytest.fail("it went on without the lock")


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_can_be_written_to(tmp_path, monkeypatch, number):
    def refuse(*_, **__):
        raise OSError(number, "no locks")

    if sys.platform == "win32":
        monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    else:
        monkeypatch.setattr("fcntl.flock", refuse)
    for text in ("first", "second"):
        write(tmp_path, ["a.csv"], text)
    assert contents(tmp_path) == {"a.csv": b"second"}
    assert not list(tmp_path.glob(".partial-*"))


def test_a_folder_has_one_writer_at_a_time(tmp_path):
    refused = pytest.raises(InputError, match="--out")
    with claim_folder(tmp_path / "out"), ThreadPoolExecutor(1) as elsewhere, refused:
        elsewhere.submit(write, tmp_path / "out", NAMES).result()
    assert list(tmp_path.iterdir()) == []


def test_a_rerun_clears_what_a_killed_run_left_and_spares_a_living_one(tmp_path):
    killed = (
        "import os, sys\nfrom fishdata.storage.atomic import atomic_folder\n"
        "with atomic_folder(sys.argv[1]) as scratch:\n    (scratch / 'half').touch(); os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", killed, tmp_path], check=False)
    assert list(tmp_path.glob(".partial-*/half"))
    with atomic_file(tmp_path / "other.csv") as living:
        living.write_text("still at work")
        write(tmp_path, ["a.csv"])
    assert contents(tmp_path).keys() == {"a.csv", "other.csv"}
    assert not list(tmp_path.glob(".partial-*"))


def test_an_interrupt_just_after_a_lone_file_is_swapped_leaves_the_new_one(tmp_path, monkeypatch):
    write(tmp_path, ["a.csv"], "old")
    replace = os.replace

    def replace_and_interrupt(source, destination):
        replace(source, destination)
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", replace_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, ["a.csv"], "new")
    assert contents(tmp_path) == {"a.csv": b"new"}


@pytest.mark.parametrize(
    ("old", "is_disposable", "is_kept"),
    [("old", True, False), ("old", False, True), ("new", False, False), ("", False, False)],
    ids=["disposable", "precious", "identical", "empty"],
)
def test_a_kind_of_file_can_have_its_own_rule(tmp_path, old, is_disposable, is_kept):
    (tmp_path / "run.npz").write_text(old)
    with atomic_file(tmp_path / "run.npz", is_disposable=lambda _: is_disposable) as scratch:
        scratch.write_text("new")
    assert contents(tmp_path) == {"run.npz": b"new"} | ({"run.kept-1.npz": b"old"} if is_kept else {})
