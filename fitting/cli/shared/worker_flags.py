"""The flags that say where the tasks of a batch or a sweep run: in local processes, or on a Dask cluster."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from typing import TYPE_CHECKING

from fishdata.errors import InputError
from fishdata.options.declaration import whole_number

from .recording_flags import flag_type
from .terminal import say

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client

CONNECT_SECONDS = 10  # Dask itself would keep a user with a wrong address waiting for 30.


def add_worker_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("where to run")
    group.add_argument(
        "--jobs",
        type=flag_type(whole_number),
        metavar="N",
        help="how many processes to run on this machine (default: one per core)",
    )
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the workers of this Dask scheduler, such as tcp://HOST:8786",
    )


@contextmanager
def open_executor(args: argparse.Namespace) -> Iterator[Executor | None]:
    """The executor that ``--scheduler`` names. Without one it is None, and ``args.jobs`` applies."""
    if args.scheduler is None:
        yield None
        return
    if args.jobs is not None:
        raise InputError("--jobs counts local processes and --scheduler uses a cluster's. Give one of them.")
    with _connect(args.scheduler) as client:
        _require_same_version(client)
        if not client.nthreads():
            say(f"{args.scheduler} has no workers yet; waiting for them.", quiet=args.quiet)
        # If the scheduler goes away, our tasks report that plainly. Dask would add pages of traceback.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        yield client.get_executor(pure=False)  # The tasks read and write files, so Dask must not cache them.


def _connect(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install distributed") from error
    if not address.strip():
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints.")
    try:
        return Client(address, set_as_default=False, timeout=CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). Check that it is running, "
            "and give the address that it prints, such as tcp://HOST:8786."
        ) from error


def _require_same_version(client: Client) -> None:
    """Workers with another version would give other numbers, or fail to unpickle their tasks."""
    ours = metadata.version("fit-gamma")
    for worker, theirs in client.run(metadata.version, "fit-gamma", on_error="return").items():
        if theirs != ours and isinstance(theirs, str | metadata.PackageNotFoundError):
            found = f"fit-gamma {theirs}" if isinstance(theirs, str) else "no fit-gamma"
            raise InputError(f"Dask worker {worker} has {found}. Install version {ours} on every worker.")
