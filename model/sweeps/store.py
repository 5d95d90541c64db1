"""The folder in which a sweep keeps its runs.

Each run is one archive of arrays. Its name is a key, made from the run's parameters, and the number of steps
that it has taken. A sweep can so find a run that it may continue without opening any file.
"""

import hashlib
import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.storage.array_archive import read_archive, write_archive
from fishdata.storage.atomic import PathLike, atomic_file, explain_write_errors
from fishdata.storage.json_records import from_plain
from model.engine.running_averages import Averages
from model.parameters import Parameters
from model.running.checkpoint import VERSION, stored_header

from .observables import NeighborSpeeds
from .runs import Observations, PlannedRun, Run

FORMAT = "fit-gamma run"
_HEADER = {
    "parameters": Parameters,
    "start": str,
    "seed": int,
    "burn_in": int,
    "steps_done": int,
    "averages": Averages,
}


class RunStore:
    """Keeps the latest stage of each run. Only the process that hands out the work touches it."""

    def __init__(self, folder: PathLike) -> None:
        self._folder = Path(folder)
        with explain_write_errors(folder):
            self._folder.mkdir(parents=True, exist_ok=True)
        self._stages: dict[str, list[int]] = defaultdict(list)
        for path in self._folder.glob("*-*.npz"):
            key, _, steps = path.stem.partition("-")
            if steps.isdecimal():
                self._stages[key].append(int(steps))

    def latest(self, plan: PlannedRun) -> Run | None:
        """The most advanced stored stage of this run that is no longer than planned."""
        stages = [steps for steps in self._stages[_key(plan)] if steps <= plan.length]
        if not stages:
            return None
        path = self._path(plan, max(stages))
        run = read_run(path)
        if (_key(run), run.steps_done) != (_key(plan), max(stages)):
            raise InputError(
                f"{path}: this file does not hold the run that its name says. Delete it to have it run again."
            )
        return run

    def save(self, run: Run, *, replacing: Run | None) -> None:
        write_run(run, self._path(run, run.steps_done))
        if replacing is not None:
            self._path(replacing, replacing.steps_done).unlink(missing_ok=True)

    def _path(self, run: PlannedRun | Run, steps: int) -> Path:
        return self._folder / f"{_key(run)}-{steps}.npz"


def write_run(run: Run, path: PathLike) -> None:
    header = stored_header(FORMAT, run.parameters)
    header |= {name: getattr(run, name) for name in _HEADER if name not in header}
    observations = run._observations
    arrays = {
        "checkpoint": np.frombuffer(run._checkpoint, np.uint8),
        "trace": observations.trace,
        "clusters": observations.clusters,
        "histograms": observations.histograms,
        "neighbor_counts": observations.neighbor_speeds.counts,
        "neighbor_totals": observations.neighbor_speeds.totals,
    }
    # Each stage of a run has a name of its own, so no stored stage is ever to be overwritten.
    with atomic_file(path, is_disposable=lambda _: False) as scratch:
        write_archive(scratch, header, arrays, compressed=True)


def read_run(path: PathLike) -> Run:
    remedy = "Delete it to have it run again."
    return read_archive(
        path, _build_run, kind=FORMAT, version=VERSION, what="a saved run", remedy=remedy, compressed=True
    )


def _build_run(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Run:
    speeds = NeighborSpeeds(arrays["neighbor_counts"], arrays["neighbor_totals"])
    return Run(
        **{name: from_plain(kind, header[name]) for name, kind in _HEADER.items()},
        _observations=Observations(arrays["trace"], arrays["clusters"], arrays["histograms"], speeds),
        _checkpoint=arrays["checkpoint"].tobytes(),
    )


def _key(run: PlannedRun | Run) -> str:
    """The first part of a file's name. It must never change, or users' stored runs would not be found."""
    numbers = stored_header(FORMAT, run.parameters)["parameters"].values()
    identity = json.dumps([*numbers, run.start, run.seed, run.burn_in])
    return hashlib.sha256(identity.encode()).hexdigest()[:16]
