"""Run independent tasks, such as the fits of a study, on local cores or on any `concurrent.futures` executor.

A worker can die under a task, most often because memory ran out. Such a task is tried once more. If it kills
that worker too, it is *lost*: the other tasks still run, and `LostTasksError` is raised at the end.
"""

import uuid
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from fishdata.errors import FitGammaError, InputError, require_whole

from .jit import available_cores
from .worker_process import Replies, WorkerProcess, next_from, stop_all

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_ATTEMPTS = 2  # A task that has killed two workers would kill a third.
_KILLED = "the Dask worker died, and so did its replacement. Give the workers more memory or time."


class LostTasksError(FitGammaError):
    """The tasks numbered in ``indices`` were lost. This is raised once all others have been yielded."""

    def __init__(self, indices: Sequence[int], cause: str) -> None:
        super().__init__(indices, cause)
        self.indices = sorted(indices)
        self.cause = cause

    def __str__(self) -> str:
        count = len(self.indices)
        return f"{count} task{'s' * (count != 1)} did not finish: {self.cause}"


class _RestartedTaskError(Exception):
    """Dask has started a task for the second time, so the worker that started it first has died."""


def run_tasks(
    function: Callable[[Task], Outcome],
    tasks: Iterable[Task],
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
) -> Generator[tuple[int, Outcome], None, None]:
    """Yield ``(index of task, function(task))`` as the tasks finish. They start in the order given.

    ``executor`` may also be a Dask client. Without one, ``jobs`` local processes share the cores, and a
    single job or a single task runs in this process. Workers import ``function``, so it must not be defined
    in ``__main__``. An exception in a task stops the other tasks and is raised here. Closing the generator
    stops them too.
    """
    require_whole("jobs", jobs, least=1)
    tasks = list(tasks)
    if executor is not None:
        return _run_on_executor(function, tasks, _as_executor(executor))
    cores = available_cores()
    processes = min(jobs or cores, len(tasks))
    if processes <= 1:
        return ((index, function(task)) for index, task in enumerate(tasks))
    return _run_locally(function, tasks, processes, threads=max(1, cores // processes))


def _run_locally(
    function: Callable[[Task], Outcome], tasks: list[Task], processes: int, *, threads: int
) -> Generator[tuple[int, Outcome], None, None]:
    """Give each worker one task at a time, and the next when it replies. A reply of None means it died."""
    waiting = deque(range(len(tasks)))
    deaths: Counter[int] = Counter()
    replies: Replies = SimpleQueue()
    started: list[WorkerProcess] = []
    running: dict[WorkerProcess, int] = {}

    def start_worker() -> WorkerProcess:
        started.append(WorkerProcess(replies, threads=threads))
        return started[-1]

    def assign(worker: WorkerProcess) -> None:
        running[worker] = waiting.popleft()
        worker.send(function, tasks[running[worker]])

    try:
        for worker in [start_worker() for _ in range(processes)]:
            assign(worker)
        while running:
            worker, reply = next_from(replies)
            if worker not in running:  # It ended while it had no task.
                continue
            index = running.pop(worker)
            if reply is None:
                deaths[index] += 1
                if deaths[index] < _ATTEMPTS:
                    waiting.append(index)
            if waiting:
                assign(start_worker() if reply is None else worker)
            if reply is not None:
                yield index, reply.result()
    finally:
        stop_all(started)
    if lost := [index for index, count in deaths.items() if count == _ATTEMPTS]:
        cause = "the worker process died, and so did its replacement. If memory ran out, use fewer --jobs."
        raise LostTasksError(lost, cause)


def _as_executor(executor: Any) -> Executor:
    if hasattr(executor, "get_executor"):
        # This is a Dask client. It must not reuse the result of an equal task, since tasks write files.
        return executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client; got {executor!r}."
        )
    return executor


def _run_on_executor(
    function: Callable[[Task], Outcome], tasks: list[Task], executor: Executor
) -> Generator[tuple[int, Outcome], None, None]:
    lost: dict[int, str] = {}
    yield from _run_together(function, dict(enumerate(tasks)), executor, lost)
    # A dying worker loses all of its tasks. When those run again one at a time, only the guilty one fails.
    for index in sorted(index for index, cause in lost.items() if cause == _KILLED):
        del lost[index]
        yield from _run_together(function, {index: tasks[index]}, executor, lost)
    if lost:
        raise LostTasksError(list(lost), lost[max(lost)])


def _run_together(
    function: Callable[[Task], Outcome], tasks: dict[int, Task], executor: Executor, lost: dict[int, str]
) -> Generator[tuple[int, Outcome], None, None]:
    """Submit all tasks at once. Those that the executor loses are added to ``lost``, with the cause."""
    pending: dict[Future[Outcome], int] = {}
    finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
    try:
        for index, task in tasks.items():
            future = _submit(executor, function, task)
            pending[future] = index
            future.add_done_callback(finished.put)
        while pending:
            future = next_from(finished)
            index = pending.pop(future)
            if cause := _why_lost(future):
                lost[index] = cause
            else:
                yield index, future.result()
    finally:
        for future in pending:
            future.cancel()


def _submit(executor: Executor, function: Callable[[Task], Outcome], task: Task) -> Future[Outcome]:
    is_dask = type(executor).__module__.startswith("distributed.")
    if is_dask:
        function = partial(_start_only_once, function, f"fit-gamma-{uuid.uuid4().hex}")
    try:
        return executor.submit(function, task)
    except Exception as error:  # A broken executor refuses at once. That is handled like any other failure.
        future: Future[Outcome] = Future()
        future.set_exception(error)
        return future


def _start_only_once(function: Callable[[Task], Outcome], name: str, task: Task) -> Outcome:
    """Refuse to start a task again. Dask would let a task that kills its worker go on to kill three more."""
    from distributed import Event

    running = Event(name)  # The scheduler holds it, so it outlives the worker.
    if running.is_set():
        raise _RestartedTaskError
    running.set()
    outcome = function(task)
    running.clear()
    return outcome


def _why_lost(future: Future[Any]) -> str | None:
    """The cause and the remedy if the executor has failed, or None if the task itself finished or raised."""
    error = CancelledError() if future.cancelled() else future.exception()
    if isinstance(error, BrokenExecutor):
        return (
            "the executor's workers died. Memory may have run out; and a script that starts its own worker "
            "processes must keep its work under `if __name__ == '__main__':`."
        )
    kind = type(error).__name__  # Dask is optional, so its errors are recognized by name.
    is_closed_in_older_dask = kind == "Exception" and "after closing" in str(error)
    if isinstance(error, CancelledError) or kind == "ClosedClientError" or is_closed_in_older_dask:
        return "the executor canceled the work, or its scheduler went away. Run again to continue."
    if kind == "KilledWorker" or isinstance(error, _RestartedTaskError):
        return _KILLED
    return None
