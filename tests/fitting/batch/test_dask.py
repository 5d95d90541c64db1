"""A real scheduler and two workers, each a process of its own on loopback."""

import json
import os
import socket
import subprocess
import sys
from types import SimpleNamespace

import pandas as pd
import pytest

import fitting
import model
from fishdata.compute.task_pool import LostTasksError, run_tasks
from fitting.cli.shared import worker_flags
from tests.fitting.study.examples import FLAGS, OPTIONS
from tests.waiting import wait_until

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # as under Dask's nanny
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
SWEEP = {"eta": (0.3, 0.7), "gamma": (0, 6), "n": 100, "steps": 200, "burn_in": 50}
FOUR = "*/trial[12].csv"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("dask"), {}
    contact = folder / "scheduler.json"

    def start(name, role, *options):
        words = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--scheduler-file", contact, *LOOPBACK]
        with (folder / f"{name}.log").open("w") as log:
            processes[name] = subprocess.Popen(
                [*words, *options], cwd=folder, env=ONE_THREAD, stdout=log, stderr=log
            )

    def start_worker(name):
        start(name, "worker", "--name", name, "--nthreads", "1", "--no-nanny", "--local-directory", folder)

    try:
        start("scheduler", "scheduler", "--port", "0")
        start_worker("first")
        start_worker("second")
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield SimpleNamespace(address=address, client=client, processes=processes)
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def local(originals):
    return fitting.fit_study(originals / FOUR, by="folder", jobs=1, **OPTIONS).to_dict()


@pytest.mark.slow
def test_a_batch_gives_the_local_numbers(cluster, command, originals, local):
    outcome = command(
        "batch", originals / FOUR, *FLAGS, "--by=folder", "--json", "--scheduler", cluster.address
    )
    assert json.loads(outcome.out) | {"command": None} == local


def test_a_sweep_gives_the_local_numbers(cluster):
    here = model.sweep(**SWEEP, jobs=1).table()
    there = model.sweep(**SWEEP, executor=cluster.client).table()
    assert len(here) == 4
    pd.testing.assert_frame_equal(here, there, check_exact=True)


def test_a_client_that_lost_its_scheduler_gives_a_message(cluster):
    client = distributed.Client(cluster.address, set_as_default=False)
    client.close()
    with pytest.raises(LostTasksError, match="scheduler went away"):
        list(run_tasks(abs, [1, 2], executor=client))


@pytest.mark.slow
def test_a_worker_killed_in_mid_run_loses_nothing(cluster, originals, local):
    """This leaves one worker, so it comes after the tests that want two."""
    names = cluster.client.run(lambda dask_worker: dask_worker.name)
    killed = []

    def kill_a_busy_worker(task, done, total):
        if done == 1:
            busy = next(address for address, keys in cluster.client.processing().items() if keys)
            killed.append(cluster.processes[names[busy]])
            killed[0].kill()

    study = fitting.fit_study(
        originals / FOUR, by="folder", executor=cluster.client, progress=kill_a_busy_worker, **OPTIONS
    )
    assert killed[0].wait() != 0
    assert study.to_dict() == local


@pytest.mark.slow
def test_a_fatal_task_costs_two_workers_and_no_other_task(tmp_path):
    def work(number):
        if number == 1:
            (tmp_path / f"death-{os.getpid()}").touch()
            os._exit(9)
        return number

    finished = []
    with (
        # By default the cluster gives up a worker that is away for 15 s. On a busy machine two restarts take
        # longer than that, and the remaining tasks would wait for ever.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"}),
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
        pytest.raises(LostTasksError) as caught,
    ):
        finished.extend(number for _, number in run_tasks(work, range(4), executor=client))
    assert (sorted(finished), caught.value.indices) == ([0, 2, 3], [1])
    assert len(list(tmp_path.glob("death-*"))) == 2


def test_a_scheduler_that_does_not_answer(command, originals, monkeypatch):
    monkeypatch.setattr(worker_flags, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # held, so that nobody else can listen there
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        outcome = command("batch", originals / "trials.csv", *FLAGS, "--scheduler", address)
    assert outcome.status == 2
    assert f"--scheduler {address}: no Dask scheduler answers" in outcome.err


@pytest.mark.slow
def test_without_dask_the_message_says_how_to_get_it(command, originals, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = command("batch", originals / "trials.csv", *FLAGS, "--scheduler", "unused")
    assert (outcome.status, "pip install distributed" in outcome.err) == (2, True)
