"""Share blocks of work between threads without holding all the results."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from typing import Any, TypeVar

from .jit import thread_count

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

# Each thread holds a block in memory, and beyond this many they mostly wait for the interpreter.
MAX_THREADS = 8


def map_in_order(
    function: Callable[[Task], Outcome], tasks: Iterable[Task]
) -> Generator[Outcome, None, None]:
    """Like `map`, on threads that stay only a few tasks ahead of the consumer."""
    tasks = iter(tasks)
    # The tasks may come from a generator. Peeking at the first few shows how many threads they can keep busy.
    first = list(islice(tasks, min(thread_count(), MAX_THREADS)))
    threads, tasks = len(first), chain(first, tasks)
    if threads <= 1:
        yield from map(function, tasks)
        return
    pool = ThreadPoolExecutor(threads)
    running: deque[Future[Outcome]] = deque()
    try:
        for task in tasks:
            running.append(pool.submit(function, task))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def in_background(function: Callable[..., Outcome], *arguments: Any) -> Iterator[Future[Outcome]]:
    """Run ``function`` on another thread while the block runs, and yield the future of its result.

    If only one thread may be used, it runs before the block. An error in it is raised in either case.
    """
    if thread_count() == 1:
        done: Future[Outcome] = Future()
        done.set_result(function(*arguments))
        yield done
        return
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(function, *arguments)
        yield running
        running.result()
