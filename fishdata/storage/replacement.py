"""Put new files in the place of old ones, all of them or none, and lose nothing.

Every command follows one rule. An old file is *discarded* only if fit-gamma wrote it and it is unchanged, or
if it is empty or identical to the new file. Any other is *kept*: it gets a new name, and the user is told.
"""

import logging
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from fishdata.errors import DISK_FULL, OutputError

from .authorship import WrittenFiles, file_digest
from .scratch import taking_turns

IsDisposable = Callable[[Path], bool]
"""Says whether an old file may be discarded, for a kind of file that needs a rule of its own."""

_KEPT_NAME = re.compile(r"(^|\.)kept-\d+(\.|$)")
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def announcements_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Within the block, send the messages about kept files to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def announce(message: str) -> None:
    """Tell the user about a kept file: through the current listener, or else as a logged warning."""
    listener = _listener.get() or logging.getLogger("fit-gamma").warning
    listener(message)


def replace_files(
    folder: Path,
    scratch: Path,
    names: list[str],
    *,
    outdated: Iterable[str] = (),
    is_disposable: IsDisposable | None = None,
    keep_all: bool = False,
) -> None:
    """Move the files ``names`` from ``scratch`` into ``folder``, and take the ``outdated`` files away.

    Discarded files end up in ``scratch``, which the caller removes. ``is_disposable`` judges the old files in
    place of the folder's list of written files. With ``keep_all``, no old file is discarded.
    """
    written = WrittenFiles(folder)

    def can_be_discarded(name: str) -> bool:
        old, new = folder / name, scratch / name
        with suppress(OSError):  # A file that cannot be read is kept.
            is_ours = is_disposable(old) if is_disposable else written.has(name, file_digest(old))
            return is_ours or old.stat().st_size == 0 or (name in names and _are_identical(old, new))
        return False

    new_digests = {} if is_disposable else {name: file_digest(scratch / name) for name in names}
    # Without turns, another run could put a file in a place that we have just found to be free.
    with taking_turns(folder):
        written.add(new_digests)
        old_names = [name for name in sorted({*names, *outdated}) if _is_file_or_link(folder / name)]
        kept = _places_to_keep(folder, [name for name in old_names if keep_all or not can_be_discarded(name)])
        if len(names) == 1 and old_names == names and not kept:
            # One rename swaps the new file for the old one, so there is no moment at which neither exists.
            with explain_file_in_use(folder / names[0]):
                (scratch / names[0]).replace(folder / names[0])
            return
        # All old files leave before a new one arrives, so that not even a killed run mixes two reports.
        with _undoing_on_failure() as move:
            for number, name in enumerate(old_names):
                with explain_file_in_use(folder / name):
                    move(folder / name, kept.get(name, scratch / f".discarded-{number}"))
            for name in names:
                with explain_file_in_use(folder / name):
                    move(scratch / name, folder / name)
    if kept:
        announce(_what_was_kept(folder, kept))


def was_set_aside(path: Path) -> bool:
    """Whether this is a kept file or folder, which a search for recordings must not count a second time."""
    return bool(_KEPT_NAME.search(path.name))


@contextmanager
def explain_file_in_use(path: Path) -> Iterator[None]:
    """Explain a failure to move or change ``path``. Windows refuses both while the file is open."""
    try:
        yield
    except OSError as error:
        if error.errno in DISK_FULL:
            raise
        raise OutputError(
            f"{path}: cannot replace this file: {error.strerror or error}. If it is open in another program, "
            "such as Excel, close it and run again. The earlier output is unchanged."
        ) from error


def _is_file_or_link(path: Path) -> bool:
    """A link counts even if its target is gone, since it would still be overwritten."""
    return path.is_file() or path.is_symlink()


def _are_identical(first: Path, second: Path) -> bool:
    return first.stat().st_size == second.stat().st_size and file_digest(first) == file_digest(second)


def _places_to_keep(folder: Path, names: list[str]) -> dict[str, Path]:
    """Where each kept file goes. One becomes ``table.kept-1.csv``, and several move into ``kept-1/``."""
    if len(names) != 1:
        kept_folder = _first_free(folder / f"kept-{number}" for number in count(1))
        return {name: kept_folder / name for name in names}
    path = folder / names[0]
    suffix = "".join(path.suffixes[-2:]) if path.suffix == ".gz" else path.suffix
    stem = path.name.removesuffix(suffix)
    return {names[0]: _first_free(path.with_name(f"{stem}.kept-{number}{suffix}") for number in count(1))}


def _first_free(paths: Iterable[Path]) -> Path:
    return next(path for path in paths if not os.path.lexists(path))


@contextmanager
def _undoing_on_failure() -> Iterator[Callable[[Path, Path], None]]:
    """Yield a function that moves a file. If the block fails or is interrupted, every move is undone."""
    begun: list[tuple[Path, Path]] = []
    new_folders: list[Path] = []

    def move(source: Path, destination: Path) -> None:
        new_folders.extend(folder for folder in reversed(destination.parents) if not folder.exists())
        destination.parent.mkdir(parents=True, exist_ok=True)
        begun.append((source, destination))  # It is noted first, as Ctrl-C can come right after the move.
        source.replace(destination)

    try:
        yield move
    except BaseException:
        for source, destination in reversed(begun):
            if os.path.lexists(destination) and not os.path.lexists(source):
                shutil.move(destination, source)
        for folder in reversed(new_folders):
            with suppress(OSError):  # Only a folder that is empty again can be removed.
                folder.rmdir()
        raise


def _what_was_kept(folder: Path, kept: Mapping[str, Path]) -> str:
    name, place = next(iter(kept.items()))
    if len(kept) == 1:
        return f"Kept the earlier {folder / name} as {place.name}, so that nothing of yours is overwritten."
    kept_folder = folder / place.relative_to(folder).parts[0]
    return f"Kept {len(kept)} earlier files in {kept_folder}, so that nothing of yours is overwritten."
