"""The opened file that a format's reader is given, and helpers for messages about files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from fishdata.errors import FitGammaError, InputError
from fishdata.readers.column_names import key
from fishdata.readers.options import ReadOptions

from .limits import MAX_SIDECAR_BYTES
from .named_arrays import Bundle
from .table import Header, Table
from .text_encoding import Text

_COMPRESSED = (".gz", ".bz2", ".xz")


@dataclass(frozen=True)
class Source:
    """One opened file, one sheet or group of a file, or an object in memory.

    Attributes
    ----------
    where
        What to call the source in a message, which is usually its path.
    name
        The name of the file without its suffix, or that of the sheet.
    sheet
        The sheet or group, if the file was split into several sources.
    table, bundle, document, text
        The content: columns, named arrays, parsed JSON, or text in a tracker's own syntax. Arrays and JSON
        that can be read as columns have a ``table`` too.
    later
        The files that follow this one, if each file holds one frame.
    partner
        The matrix of y, if this is a matrix of x.
    is_part
        Whether other sources belong to the same recording.
    """

    where: str
    name: str
    options: ReadOptions
    path: Path | None = None
    sheet: str | None = None
    table: Table | None = None
    bundle: Bundle | None = None
    document: Any = None
    text: Text | None = None
    later: tuple[Source, ...] = ()
    partner: Source | None = None
    is_part: bool = False

    @property
    def file_name(self) -> str:
        """The same as ``where``, but without the folders."""
        name = self.path.name if self.path else self.where
        return name if self.sheet is None else f"{name} [{self.sheet}]"

    @property
    def header(self) -> Header:
        """The table's header, or an empty one if there is no table."""
        return self.table.header if self.table else Header([])

    @cached_property
    def keys(self) -> set[str]:
        """The names of the table's columns, without case, punctuation and units in brackets."""
        return set(map(key, self.header.names)) if self.header.named else set()

    @property
    def unexplained_columns(self) -> int:
        """The width of a table whose columns neither a header nor the user has named, and otherwise 0."""
        return 0 if self.header.named or self.options.roles else len(self.header.names)

    @property
    def arrays(self) -> Mapping[str, Any]:
        """The bundle's arrays, or none if there is no bundle."""
        return self.bundle.arrays if self.bundle else {}

    def starts_with(self, mark: bytes) -> bool:
        """Tell whether this is text in a tracker's own syntax that begins with ``mark``."""
        return self.text is not None and self.text.head(256).lstrip().startswith(mark)

    def need_table(self) -> Table:
        if self.table is None:
            raise self.refusal("the chosen format needs a table, and this is not one")
        return self.table

    def need_text(self) -> Text:
        if self.text is None:
            raise self.refusal("this file does not begin as the files of the chosen format do")
        return self.text

    def need_bundle(self, array: str | None = None) -> Bundle:
        if self.bundle is None or (array and array not in self.arrays):
            wanted = f"array named {array!r}" if array else "array"
            raise self.refusal(f"there is no {wanted}, which the chosen format needs")
        return self.bundle

    def error(self, cause_and_remedy: str) -> InputError:
        """Return an error whose message begins with the name of this source."""
        return InputError(f"{self.where}: {cause_and_remedy}")

    def refusal(self, cause: str) -> InputError:
        """Return the error for a source that does not have the format that it was taken for."""
        return self.error(f"{cause}. Check the file, or choose another --format.")

    def sidecar(self, *names: str) -> tuple[str, str] | None:
        """Return the name and text of the first of these files that lies beside this one."""
        for path in (self.path.parent / name for name in names if self.path):
            if path.is_file():
                with explain_damage(str(path)):
                    return path.name, Text(str(path), path).whole(MAX_SIDECAR_BYTES)
        return None


@contextmanager
def explain_damage(where: str) -> Iterator[None]:
    """Turn any error of the block into an `InputError`, as libraries raise all kinds on a damaged file."""
    try:
        yield
    except (FitGammaError, MemoryError):
        raise
    except PermissionError as error:
        raise InputError(f"{where}: permission denied. Give a copy that you may read.") from error
    except FileNotFoundError as error:
        raise InputError(
            f"{where}: the file is gone, or is a link that leads nowhere. Fetch or restore it."
        ) from error
    except Exception as error:
        raise InputError(
            f"{where}: the file is damaged, cut short or of an unexpected layout ({type(error).__name__}: "
            f"{str(error)[:120]}). Copy or export it again, or save the tracks as CSV."
        ) from error


def stem(path: Path) -> str:
    """Return the file's name without its suffix, as in "tracks" for tracks.csv or tracks.csv.gz."""
    return Path(path.stem).stem if path.suffix.lower() in _COMPRESSED else path.stem


def listing(names: Sequence[object], most: int = 12) -> str:
    """Join names for a message, which stays short however many or long they are."""
    shown = ", ".join(_shortened(str(name)) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def _shortened(name: str) -> str:
    """Cut out the middle of a long name, since it is the end that tells one path from another."""
    return name if len(name) <= 80 else f"{name[:27]}...{name[-50:]}"
