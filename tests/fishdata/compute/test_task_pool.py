import os
import signal
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from fishdata.compute.jit import available_cores
from fishdata.compute.task_pool import LostTasksError, run_tasks
from fishdata.errors import InputError
from tests.fishdata.compute import tasks
from tests.waiting import wait_until

ROOT = Path(__file__).parents[3]
SQUARES = {number: number * number for number in range(7)}


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def start_script(tmp_path, body):
    """A script with no `__main__` guard, in a process group of its own."""
    script = tmp_path / "script.py"
    script.write_text(
        "import signal\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)  # A background shell ignores it.\n"
        "from fishdata.compute.task_pool import run_tasks\n"
        f"from tests.fishdata.compute import tasks\n{body}\n"
    )
    return subprocess.Popen(
        [sys.executable, script],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2, 20])
def test_every_task_is_answered_once(jobs):
    assert sorted(run_tasks(tasks.square, range(7), jobs=jobs)) == list(SQUARES.items())


def test_any_executor_serves():
    with ThreadPoolExecutor(3) as executor:
        assert dict(run_tasks(tasks.square, range(7), executor=executor)) == SQUARES


def test_no_tasks():
    assert list(run_tasks(tasks.square, [])) == []


def test_one_task_stays_in_this_process():
    [(_, (pid, _))] = run_tasks(tasks.process_and_threads, [0], jobs=4)
    assert pid == os.getpid()


def test_workers_share_the_cores_and_are_gone_afterward():
    answers = dict(answer for _, answer in run_tasks(tasks.process_and_threads, range(4), jobs=2))
    assert list(answers.values()) == [str(max(1, available_cores() // 2))] * 2
    assert all(is_gone(pid) for pid in answers)


@pytest.mark.parametrize("options", [{"jobs": 0}, {"jobs": 1.5}, {"executor": "tcp://somewhere"}])
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(InputError, match=next(iter(options))):
        run_tasks(tasks.square, [1], **options)


def test_an_error_in_a_task_keeps_its_type_and_message():
    with pytest.raises(InputError) as caught:
        list(run_tasks(tasks.refuse_three, range(6), jobs=2))
    assert str(caught.value) == "three is refused"


def test_a_task_is_repeated_when_its_worker_dies(tmp_path):
    markers = [tmp_path / name for name in "abc"]
    assert dict(run_tasks(tasks.die_once, markers, jobs=2)) == dict.fromkeys(range(3), "survived")


def test_a_task_that_kills_every_worker_costs_no_other_task():
    finished = []
    with pytest.raises(LostTasksError, match="fewer --jobs") as caught:
        for _, number in run_tasks(tasks.die_on_three, range(8), jobs=2):
            finished.append(number)
    assert sorted(finished) == [0, 1, 2, 4, 5, 6, 7]
    assert caught.value.indices == [3]


def test_tasks_that_were_only_queued_on_a_dying_dask_worker_are_tried_alone():
    class KilledWorker(Exception):
        pass

    attempts = Counter()

    def queued_behind_three(number):
        attempts[number] += 1
        if number == 3 or (number > 3 and attempts[number] == 1):
            raise KilledWorker
        return number

    finished = []
    with ThreadPoolExecutor(1) as executor, pytest.raises(LostTasksError) as caught:
        finished.extend(number for _, number in run_tasks(queued_behind_three, range(6), executor=executor))
    assert (finished, caught.value.indices) == ([0, 1, 2, 4, 5], [3])


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = start_script(tmp_path, "print(sorted(run_tasks(tasks.square, [2, 3], jobs=2)))")
    assert script.communicate(timeout=90)[0] == "[(0, 4), (1, 9)]\n"


@pytest.mark.slow
def test_a_script_with_its_own_process_pool_is_told_of_the_guard(tmp_path):
    script = start_script(
        tmp_path,
        "import concurrent.futures as futures, multiprocessing\n"
        "pool = futures.ProcessPoolExecutor(1, multiprocessing.get_context('spawn'))\n"
        "list(run_tasks(tasks.square, [2, 3], executor=pool))",
    )
    complaints = [
        line for line in script.communicate(timeout=90)[1].splitlines() if "LostTasksError:" in line
    ]
    assert "if __name__ == '__main__':" in complaints[-1]


def press_control_c(script):
    os.killpg(script.pid, signal.SIGINT)


@pytest.mark.slow
@pytest.mark.parametrize(
    "stop",
    [
        pytest.param(
            press_control_c, marks=pytest.mark.skipif(os.name == "nt", reason="Windows has no killpg")
        ),
        subprocess.Popen.kill,
    ],
)
def test_stopping_the_parent_leaves_no_process_or_file(tmp_path, stop):
    folder = tmp_path / "scratch"
    folder.mkdir()
    script = start_script(
        tmp_path,
        f"try: list(run_tasks(tasks.hold_scratch_file, [{str(folder)!r}] * 5, jobs=2))\n"
        "except KeyboardInterrupt: pass",
    )
    wait_until(lambda: len(list(folder.iterdir())) == 2)
    workers = [int(file.name) for file in folder.iterdir()]
    stop(script)
    assert script.communicate(timeout=60) == ("", "")
    wait_until(lambda: all(is_gone(pid) for pid in workers))
    assert list(folder.iterdir()) == []
