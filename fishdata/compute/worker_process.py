"""Local worker processes, which take pickled tasks on standard input and end when it closes.

The parent sends a worker one function and argument at a time, and the worker answers on standard output.

We do not use `multiprocessing`, for three reasons. It runs the user's script again in every worker, or else
forks a process that has threads. Its pool breaks as a whole when one worker dies. And its workers stay behind
when their parent is killed. The library loky mends only the first of these.
"""

import _thread
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from types import FrameType
from typing import IO, Any, TypeVar, cast

_GRACE_SECONDS = 3.0  # A task that is stopped gets this long to remove its temporary files.
_WAKE_SECONDS = 0.2  # A wait is broken this often, so that Ctrl-C is noticed.
# These variables keep the numerical libraries of each worker to its share of the cores.
_THREAD_LIMITS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# By default, glibc gives the memory of a large array back to the system at once, and the next array must ask
# for it again page by page. These settings (see mallopt(3)) let a worker reuse it. Other systems ignore them.
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(256 * 2**20)}
# This is the program that a worker runs. Ctrl-C reaches every process of the terminal, so the worker ignores
# it and leaves the decision to its parent. It takes over the parent's import path.
_BOOTSTRAP = f"""\
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve()
"""


@dataclass(frozen=True)
class Reply:
    """What a task returned or raised.

    It stays pickled until `result` is called, so that a failure to unpickle it reaches the caller, and does
    not end the thread that listens to the worker.
    """

    payload: bytes
    failed: bool

    def result(self) -> Any:
        value = pickle.loads(self.payload)
        if self.failed:
            raise value
        return value


Item = TypeVar("Item")
Replies = SimpleQueue[tuple["WorkerProcess", Reply | None]]


class WorkerProcess:
    """The parent's handle on a worker. It puts a `Reply` per task on ``replies``, and None when it ends."""

    def __init__(self, replies: Replies, *, threads: int) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOTSTRAP, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_KEEP_FREED_MEMORY | os.environ | dict.fromkeys(_THREAD_LIMITS, str(threads)),
        )
        self._requests = cast(IO[bytes], self.process.stdin)
        threading.Thread(target=self._listen, args=(replies,), daemon=True).start()

    def send(self, function: Callable[[Any], Any], task: Any) -> None:
        """Ask the worker to compute ``function(task)``."""
        request = pickle.dumps((function, task))
        with suppress(OSError):  # The worker is dead, which the listening thread reports.
            _write(self._requests, request)

    def ask_to_stop(self) -> None:
        """Close the worker's input, upon which it interrupts its task and ends."""
        with suppress(OSError):
            self._requests.close()

    def _listen(self, replies: Replies) -> None:
        with cast(IO[bytes], self.process.stdout) as stream:
            for reply in _messages(stream):
                replies.put((self, reply))
        replies.put((self, None))


def next_from(queue: SimpleQueue[Item]) -> Item:
    """Wait for the next item in short spells, since on Windows a wait without a timeout ignores Ctrl-C."""
    while True:
        with suppress(Empty):
            return queue.get(timeout=_WAKE_SECONDS)


def stop_all(workers: Sequence[WorkerProcess]) -> None:
    """End the workers, busy or not, and return when they are gone."""
    deadline = time.monotonic() + _GRACE_SECONDS
    try:
        for worker in workers:
            worker.ask_to_stop()
        for worker in workers:
            with suppress(subprocess.TimeoutExpired):
                worker.process.wait(max(0.0, deadline - time.monotonic()))
    finally:
        for worker in workers:
            worker.process.kill()
            worker.process.wait()


def serve() -> None:
    """Run in the worker: answer one request after another, until the parent closes the pipe or dies."""
    # The pipes move to descriptors of their own, so that nothing else reads or writes them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading a library such as NumPy's waits for any pending read of standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # A stray print must not corrupt the replies.
    sys.stdout = sys.stderr
    signal.signal(signal.SIGTERM, _unwind)
    requests: SimpleQueue[bytes] = SimpleQueue()
    try:
        threading.Thread(target=_follow_parent, args=(incoming, requests), daemon=True).start()
        while True:
            _write(outgoing, _answer(next_from(requests)))
    finally:
        os._exit(0)  # The task has cleaned up, and tearing down the libraries would only delay the parent.


def _answer(request: bytes) -> Reply:
    """Run one task. An error that cannot be pickled is sent as its text."""
    try:
        function, task = pickle.loads(request)
        return Reply(pickle.dumps(function(task)), failed=False)
    except Exception as error:
        details = traceback.format_exc()
        error.add_note(f"In a worker process:\n{details}")
        try:
            return Reply(pickle.dumps(error), failed=True)
        except Exception:
            return Reply(pickle.dumps(RuntimeError(details)), failed=True)


def _follow_parent(incoming: IO[bytes], requests: SimpleQueue[bytes]) -> None:
    """Pass on the requests. When they end, interrupt the running task, and exit even if it hangs."""
    for request in _messages(incoming):
        requests.put(request)
    # The parent has closed the pipe or has been killed.
    if sys.platform == "win32":  # There, os.kill would end the process at once.
        _thread.interrupt_main(signal.SIGTERM)
    else:
        os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)


def _unwind(number: int, frame: FrameType | None) -> None:
    """Interrupt the running task with an exception, so that its ``finally`` blocks run."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A second signal must not cut the cleanup short.
    raise KeyboardInterrupt


def _write(stream: IO[bytes], message: object) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _messages(stream: IO[bytes]) -> Iterator[Any]:
    with suppress(EOFError, pickle.UnpicklingError):  # The other side has ended, perhaps in mid-message.
        while True:
            yield pickle.load(stream)
