"""Write output so that it appears whole or not at all.

A command writes its files into a hidden scratch folder beside their final place. Only if all went well are
they moved there, and the module `replacement` decides what becomes of the files that are in their way. An
output folder is *claimed* with a lock, so that two runs cannot mix their files in it.
"""

import codecs
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from fishdata.errors import DISK_FULL, InputError, OutputError

from .authorship import LIST_NAME
from .replacement import IsDisposable, explain_file_in_use, replace_files
from .scratch import clear_leftovers, lock, remove_held_lock, scratch_folder

PathLike = str | os.PathLike[str]

_LOCK_NAME = ".fit-gamma-lock"
_LONGEST_WINDOWS_FOLDER = 247  # A file's path may have 259 characters, and a folder's 12 fewer.
_BYTES_PER_READ = 1 << 20
# These are the folders whose lock the caller already holds, so that claims can be nested.
_claimed: ContextVar[frozenset[Path]] = ContextVar("claimed", default=frozenset())


def require_writable_folder(target: PathLike) -> None:
    """Raise unless ``target`` is a folder that can be written to, or could be made as one."""
    nearest = next(path for path in (Path(target), *Path(target).absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: this is a file, but the output needs a folder. Choose another --out.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{target}: cannot write: {nearest} is read-only. Choose another --out.")


@contextmanager
def explain_write_errors(target: PathLike) -> Iterator[None]:
    """Turn a failure of the operating system into a message with a remedy."""
    try:
        yield
    except OSError as error:
        path_length = len(str(Path(error.filename or "").absolute()))
        if error.errno in DISK_FULL:
            cause = "the disk is full. Free some space or write elsewhere"
        elif sys.platform == "win32" and path_length > _LONGEST_WINDOWS_FOLDER:
            cause = "Windows limits a path to 259 characters. Choose an --out with a shorter path"
        else:
            cause = f"{error.strerror or error}. Choose a place that you can write to"
        raise OutputError(f"{target}: cannot write: {cause}.") from error


def require_replaceable(target: PathLike, *, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse a target that is an input, a folder, or open in another program. Call it before long work."""
    target = Path(target)
    if not target.exists():
        return
    if any(Path(path).exists() and target.samefile(path) for path in inputs):
        raise InputError(f"{target}: this is an input and would be overwritten. Choose another --out.")
    if not target.is_file():
        raise InputError(
            f"{target}: this is a folder or device, but the output is a file. Choose another --out."
        )
    if sys.platform == "win32" and os.access(target, os.W_OK):
        with explain_file_in_use(target):
            target.open("r+b").close()


@contextmanager
def atomic_file(
    target: PathLike, *, inputs: Iterable[PathLike] = (), is_disposable: IsDisposable | None = None
) -> Iterator[Path]:
    """Yield a scratch path, with the same name, that becomes ``target`` if the block succeeds.

    A target that is one of the ``inputs`` is refused. `replace_files` explains ``is_disposable``.
    """
    target = Path(target)
    with explain_write_errors(target):
        require_replaceable(target, inputs=inputs)
        with scratch_folder(target.parent) as scratch:
            yield scratch / target.name
            replace_files(target.parent, scratch, _finish_files(scratch), is_disposable=is_disposable)


@contextmanager
def atomic_folder(
    target: PathLike, names: Iterable[str] = (), *, inputs: Iterable[PathLike] = (), keep_all: bool = False
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``target`` if the block succeeds.

    ``names`` are all the files that this kind of output can have, such as ``figures/curves.svg``. If an
    earlier run wrote one of them and this run does not, it is taken away, so that no outdated file remains.
    With ``keep_all``, the earlier files are kept under new names even if they are our own and unchanged.
    """
    target, names, inputs = Path(target), set(names), list(inputs)
    with (
        claim_folder(target, names, inputs=inputs),
        explain_write_errors(target),
        scratch_folder(target) as scratch,
    ):
        yield scratch
        written = _finish_files(scratch)
        _require_room(target, set(written) - names, inputs)
        replace_files(target, scratch, written, outdated=names, keep_all=keep_all)


@contextmanager
def claim_folder(
    target: PathLike, names: Iterable[str] = (), *, inputs: Iterable[PathLike] = ()
) -> Iterator[None]:
    """Keep other runs out of a folder, after making sure that the files ``names`` can be written there."""
    target = Path(target)
    require_writable_folder(target)
    with ExitStack() as stack:
        with explain_write_errors(target):
            if target.resolve() not in _claimed.get():
                stack.enter_context(_locked(target))
            _require_room(target, names, list(inputs))
        yield


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Make the folder and hold its lock. If nothing is written, the folders made here are removed again."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    token = _claimed.set(_claimed.get() | {folder.resolve()})
    try:
        with lock(folder / _LOCK_NAME) as is_held:
            if is_held is False:
                raise OutputError(
                    f"{folder}: another fit-gamma is writing here. Wait for it, or choose another --out."
                )
            try:
                clear_leftovers(folder)
                yield
            finally:
                if not (folder / LIST_NAME).exists():  # A run that wrote nothing must leave no trace.
                    remove_held_lock(folder / _LOCK_NAME)
    finally:
        _claimed.reset(token)
        with suppress(OSError):  # Only folders that are still empty can be removed.
            for path in made:
                path.rmdir()


def _require_room(folder: Path, names: Iterable[str], inputs: list[PathLike]) -> None:
    """Raise unless each of the named files can be written in the folder."""
    paths = [folder / name for name in sorted(names)]
    for parent in dict.fromkeys(path.parent for path in paths):
        require_writable_folder(parent)
    for path in paths:
        require_replaceable(path, inputs=inputs)


def _finish_files(scratch: Path) -> list[str]:
    """Make the files of a scratch folder ready for the user, and return their names within it."""
    files = [file for file in sorted(scratch.rglob("*")) if file.is_file()]
    for file in files:
        if file.suffix.lower() == ".csv" and not _is_ascii(file):
            _add_byte_order_mark(file)
    return [file.relative_to(scratch).as_posix() for file in files]


def _is_ascii(path: Path) -> bool:
    with path.open("rb") as file:
        return all(block.isascii() for block in iter(lambda: file.read(_BYTES_PER_READ), b""))


def _add_byte_order_mark(path: Path) -> None:
    """Excel reads CSV as UTF-8 only after this mark. Some programs trip over it, so ASCII gets none."""
    marked = path.with_suffix(".bom")
    with path.open("rb") as source, marked.open("wb") as copy:
        copy.write(codecs.BOM_UTF8)
        shutil.copyfileobj(source, copy)
    marked.replace(path)
