"""Scratch folders for unfinished output, and the locks that show whether one is still in use.

A run that is killed cannot remove its scratch folder. But the operating system releases its lock, so a later
run can tell that the folder is abandoned, and remove it.
"""

import re
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_SCRATCH = re.compile(r"\.partial-[0-9a-f]{8,12}")
_TURN_LOCK_NAME = ".fit-gamma-turn"
_SECONDS_BETWEEN_TRIES = 0.005  # A turn usually lasts only as long as a few renames.


@contextmanager
def lock(path: Path) -> Iterator[bool | None]:
    """Try to hold a lock for the block. The lock's file may stay behind, and means nothing by itself.

    This yields True if we hold the lock, False if another run does, and None if the file system has no locks,
    as on some clusters.
    """
    import filelock

    # filelock's substitute for a real lock is a marker file, which would outlast a killed run.
    file_lock = filelock.FileLock(path, blocking=False, thread_local=False, fallback_to_soft=False)
    is_held: bool | None = True
    try:
        file_lock.acquire()
    # A file that is missing, or is there unexpectedly, means that another run has just changed the folder.
    except (filelock.Timeout, FileNotFoundError, FileExistsError):
        is_held = False
    except (OSError, NotImplementedError):
        is_held = None
    try:
        yield is_held
    finally:
        file_lock.release()


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Wait until no other run is inside such a block for the same folder, and keep the others waiting."""
    path = folder / _TURN_LOCK_NAME
    while True:
        with lock(path) as is_held:
            if is_held is not False:
                try:
                    yield
                finally:
                    remove_held_lock(path)
                return
        folder.stat()  # This raises if the folder is gone, as the wait would then never end.
        time.sleep(_SECONDS_BETWEEN_TRIES)


def remove_held_lock(path: Path) -> None:
    """Remove the file of a lock. Only the holder of the lock may do this.

    If another run has opened the file meanwhile, filelock notices that it was removed, so that run cannot
    hold a lock on a file that is gone.
    """
    with suppress(OSError):  # Windows removes no open file, but there filelock does so on release.
        path.unlink()


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    """Yield an empty folder in ``parent``, and remove it afterwards.

    The system's temporary folder would not do, since a rename is atomic only within one file system.
    """
    parent.mkdir(parents=True, exist_ok=True)
    clear_leftovers(parent)
    scratch = parent / f".partial-{uuid.uuid4().hex[:8]}"
    with _lock_of(scratch):
        try:
            scratch.mkdir()
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def clear_leftovers(folder: Path) -> None:
    """Remove the scratch folders of runs that were killed. Those of living runs are locked."""
    for scratch in [path for path in folder.glob(".partial-*") if _SCRATCH.fullmatch(path.name)]:
        with _lock_of(scratch) as is_abandoned:
            if is_abandoned:
                shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _lock_of(scratch: Path) -> Iterator[bool | None]:
    """Try to hold the lock of a scratch folder, and remove the lock's file once the folder is gone.

    Removing a lock's file is safe here, because no run will ever use that folder's name again.
    """
    path = scratch.with_name(f"{scratch.name}.lock")
    try:
        with lock(path) as is_held:
            yield is_held
    finally:
        if not scratch.exists():
            with suppress(OSError):
                path.unlink()
