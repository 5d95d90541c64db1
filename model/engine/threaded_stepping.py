"""Steps on several threads, each of which sorts and updates a band of rows of the grid.

These are Python's threads. numba's own would make a process unsafe to fork, as sweeps and batches do.
"""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import pairwise
from threading import Barrier

import numpy as np

from .stepping import FINISH, SORT, UPDATE, EngineState, OutputArrays, ThreadScratch, take_steps

_SAMPLE = 4096  # This many individuals are enough to tell where the bands should be cut.
# A band is cut into pieces at these fractions. A thread updates the first piece of its own band. The other
# pieces go to whichever thread is free, because cores differ in speed.
_PIECES = (0, 0.7, 0.82, 0.9, 0.96, 1)

Rows = tuple[int, int]


def run_in_bands(
    system: EngineState, steps: int, output: OutputArrays, scratches: list[ThreadScratch]
) -> None:
    """Take whole steps, with one thread for each of the working spaces."""
    bands = len(scratches)
    edges = _share_rows(system, bands)
    pieces = [_cut_band(first, stop) for first, stop in pairwise(edges)]
    # The larger pieces come first, so that the threads finish at about the same time.
    shared_pieces = [band[number] for number in range(1, len(_PIECES) - 1) for band in pieces]
    waiting: deque[Rows] = deque()

    def finish_step() -> None:
        for other in scratches[1:]:
            scratches[0].totals[:] += other.totals
            other.totals[:] = 0
        take_steps(system, 1, FINISH, (0, 0), output, scratches[0])

    all_sorted = Barrier(bands, action=lambda: waiting.extend(shared_pieces))
    all_updated = Barrier(bands, action=finish_step)

    def work(band: int) -> None:
        try:
            for _ in range(steps):
                take_steps(system, 1, SORT, (edges[band], edges[band + 1]), output, scratches[band])
                all_sorted.wait()
                for rows in _claim(pieces[band][0], waiting):
                    take_steps(system, 1, UPDATE, rows, output, scratches[band])
                all_updated.wait()
        except Exception:
            # Without this, the other threads would wait forever.
            all_sorted.abort()
            all_updated.abort()
            raise

    _run_all_or_none(work, bands)


def _share_rows(system: EngineState, bands: int) -> list[int]:
    """The edges of bands of rows that hold about equally many individuals."""
    rows = system.particles.cell[:: 1 + len(system.particles.cell) // _SAMPLE] // system.grid.columns
    cuts = np.sort(rows)[len(rows) * np.arange(1, bands) // bands]
    return [0, *cuts.tolist(), system.grid.rows]


def _cut_band(first: int, stop: int) -> list[Rows]:
    return list(pairwise(first + round(share * (stop - first)) for share in _PIECES))


def _claim(own: Rows, waiting: deque[Rows]) -> Iterator[Rows]:
    """A thread's own piece, and then waiting pieces until none is left."""
    yield own
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


def _run_all_or_none(work: Callable[[int], None], threads: int) -> None:
    """Run ``work`` on each thread to its end. If Ctrl-C comes while they are being started, none begins."""
    all_started: Future[bool] = Future()

    def work_once_started(thread: int) -> None:
        if all_started.result():
            work(thread)

    with ThreadPoolExecutor(threads) as pool:
        futures = []
        try:
            futures = [pool.submit(work_once_started, thread) for thread in range(threads)]
        finally:
            all_started.set_result(bool(futures))
        for future in futures:
            future.result()
