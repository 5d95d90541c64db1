"""What each tracker's module must provide."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from fishdata.readers.columns.raw_rows import Reading, Stated
from fishdata.readers.filetypes.source import Source


@dataclass(frozen=True)
class FileRole:
    """What the name of a file says about its relation to the other files in a folder.

    Attributes
    ----------
    content
        Files with equal ``content`` hold the same tracks, for example before and after correction.
    rank
        Of such files, the one with the lowest rank is read.
    recording
        Files with equal ``recording`` are parts of one recording. It is None if the name does not tell.
    """

    content: Path
    rank: int = 0
    recording: str | Path | None = None


@dataclass(frozen=True)
class Format:
    """One layout of tracks.

    Attributes
    ----------
    name
        The value of ``--format`` that chooses it.
    matches
        Tells whether a source has this layout.
    read
        Describes how to get the source's rows. It must also cope with a source that does not match, since
        the user may force the format.
    file_role
        Interprets the path of a file, which is given without its suffix.
    unit
        The unit of the positions, unless the file states one.
    """

    name: str
    matches: Callable[[Source], bool]
    read: Callable[[Source], Reading]
    file_role: Callable[[Path], FileRole] = FileRole
    unit: Stated[str] | None = None


def preferring(ending: str) -> Callable[[Path], FileRole]:
    """Return the ``file_role`` of a tracker that adds ``ending`` to the name of a file of improved tracks."""
    return lambda path: FileRole(path.parent / path.name.removesuffix(ending), not path.name.endswith(ending))
