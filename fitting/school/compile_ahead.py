"""Compile the school's kernels in another process, while the first run after an install is busy with the fit.

Compiling them takes longer than learning a school. The other process learns a toy school, which leaves the
kernels in the cache on disk, where this process finds them when it gets to the real school.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue

import numpy as np

from fishdata.compute.jit import on_first_compile, thread_count
from fishdata.compute.worker_process import WorkerProcess, stop_all

_FRAMES, _INDIVIDUALS = 400, 10  # This is just enough to learn from.


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """If the block has to compile any kernel, the cache is empty, and a spare core starts to fill it."""
    workers: list[WorkerProcess] = []

    def start(can_be_cached: bool) -> None:
        if can_be_cached and thread_count() > 1:
            workers.append(WorkerProcess(SimpleQueue(), threads=1))
            workers[0].send(learn_a_toy_school, 0)

    try:
        with on_first_compile(start):
            yield
    finally:
        for worker in workers:
            worker.process.kill()  # It would not hear a request to stop while it compiles.
        stop_all(workers)


def learn_a_toy_school(seed: int) -> int:
    """Learn from random walkers, which uses every kernel of a school, and return the school's size."""
    from fishdata.measuring.settings import MeasureSettings
    from fishdata.measuring.tank import Tank
    from fishdata.tracks.container import TrackInfo, tracks_from_positions

    from .learn import learn_school

    random, shape = np.random.default_rng(seed), (_FRAMES, _INDIVIDUALS)
    steps = random.uniform(0.5, 1.5, shape) * np.exp(1j * random.normal(0, 0.3, shape).cumsum(0))
    places = steps.cumsum(0)
    tracks = tracks_from_positions(np.stack((places.real, places.imag), -1), TrackInfo())
    return learn_school(tracks, MeasureSettings(radius=40.0), tank=Tank(shape="none")).rules.n
