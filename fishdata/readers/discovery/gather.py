"""Turn what the user gave, which may be paths, a folder or an object, into the reading of one recording."""

import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.progress import Progress
from fishdata.readers.columns.raw_rows import Reading
from fishdata.readers.filetypes.detect import memory_source
from fishdata.readers.filetypes.source import explain_damage, listing, stem
from fishdata.readers.options import ReadOptions
from fishdata.tracks.container import TrackInfo

from .folders import PartFinder, read_part
from .join_parts import combine


@dataclass(frozen=True)
class Found:
    """A recording whose rows are still to be read.

    ``where`` names it in messages. So far, ``info`` holds only its name, its format and its files.
    """

    where: str
    reading: Reading
    info: TrackInfo


def gather(data: Any, options: ReadOptions, progress: Progress, files: ExitStack) -> Found:
    """Find the recording in ``data``. Files that must stay open are closed by ``files``."""
    paths = [data] if isinstance(data, str | os.PathLike) else data
    if not isinstance(paths, list | tuple) or not all(isinstance(path, str | os.PathLike) for path in paths):
        with explain_damage(f"the {type(data).__name__}"):
            part = read_part(memory_source(data, options))
        reading = combine([part], part.source.where, are_listed=True)
        return Found(part.source.where, reading, TrackInfo(format=part.format.name))
    paths = _checked([Path(path) for path in paths])
    if len(paths) > 1 or paths[0].is_dir():
        _keep_freed_memory()
    finder = PartFinder(options, progress, files)
    if len(paths) == 1 and paths[0].is_dir():
        parts, passed_over = finder.in_folder(paths[0])
        name = paths[0].resolve().name
    else:
        parts, passed_over = finder.among_listed(paths)
        name = _common_name(paths)
    where = parts[0].source.where if len(parts) == 1 else listing(paths, 2)
    sources = (source for part in parts for source in (part.source, part.source.partner, *part.source.later))
    info = TrackInfo(
        name,
        format=parts[0].format.name,
        files=tuple(dict.fromkeys(str(source.path) for source in sources if source)),
        origins={"files": f"chosen over {listing(passed_over, 6)}"} if passed_over else {},
    )
    return Found(where, combine(parts, where, are_listed=len(paths) > 1), info)


def _keep_freed_memory() -> None:
    """Stop the C library from giving back each file's working memory, only to ask for it again for the next.

    That takes a third of the time to open a folder of TRex files. glibc keeps up to twice the largest block
    that has been freed so far (see M_MMAP_THRESHOLD in the manual page of mallopt), so it is enough to
    allocate 16 MB and free them. The block is never touched, and on other systems this does nothing.
    """
    np.empty(16 << 20, np.uint8)


def _checked(paths: list[Path]) -> list[Path]:
    if not paths:
        raise InputError("No file was given. Give a file of tracks, or a folder.")
    for path in paths:
        # Path.exists would raise an error for a name that is too long.
        if not os.path.exists(path):  # noqa: PTH110
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        if not path.is_file() and not path.is_dir():
            raise InputError(
                f"{path}: this is a pipe or device, which cannot be read twice. Save it to a file."
            )
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError(f"{listing(paths)}: a file is given twice. Give each once.")
    return paths


def _common_name(paths: Sequence[Path]) -> str:
    """Name a recording after its files, or after their folder if their names differ."""
    shared = os.path.commonpath([stem(path) for path in paths])
    if len(paths) > 1:
        shared = re.sub(r"[\W_]+(fish|id|part)?\d*$", "", shared)
    return shared or paths[0].resolve().parent.name or "tracks"
