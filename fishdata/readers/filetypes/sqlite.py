"""Read the tables of an SQLite file, which is opened read-only."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

import numpy as np

from .table import Batch, Header, Kinds, Table, convert_column

_BATCH_ROWS = 1 << 16
_MOST_SETTINGS = 200  # A table with more rows holds data, so only this many are searched for settings.


def table_columns(path: Path) -> dict[str, list[str]]:
    """Return the names of the columns of each table.

    Views, virtual tables and computed columns are left out, because reading them would run the file's code.
    """
    query = (
        "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0 AND name NOT LIKE 'sqlite_%'"
    )
    with _connect(path) as database:
        return {
            table: [column for _, column, *_ in database.execute(f"PRAGMA table_info({_quoted(table)})")]
            for (table,) in database.execute(query).fetchall()
        }


class DatabaseTable(Table):
    """The table called ``name``. ``tables`` is what `table_columns` returns."""

    def __init__(self, path: Path, name: str, tables: dict[str, list[str]]) -> None:
        self._path, self._name = path, name
        super().__init__(str(path), Header(tables[name]))
        # Other tables may hold settings, such as the frame rate. The tracks can be read without them.
        with _connect(path) as database, suppress(sqlite3.Error):
            for other, columns in tables.items():
                if other != name:
                    rows = _select(database, other, columns).fetchmany(_MOST_SETTINGS)
                    self.header.metadata |= _settings(columns, rows)

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        names = [self.header.names[place] for place in kinds]
        with _connect(self._path) as database:
            cursor = _select(database, self._name, names)
            while rows := cursor.fetchmany(_BATCH_ROWS):
                yield {
                    place: convert_column(np.array(cells), kinds[place], self.where_is(place))
                    for place, *cells in zip(kinds, *rows, strict=True)
                }


def _select(database: sqlite3.Connection, table: str, columns: list[str]) -> sqlite3.Cursor:
    return database.execute(f"SELECT {', '.join(map(_quoted, columns))} FROM {_quoted(table)}")


def _settings(columns: list[str], rows: list[Any]) -> dict[str, str]:
    """Return the settings in a table that has two columns, for keys and values, or that has a single row."""
    pairs = list(rows) if len(columns) == 2 else []
    if len(rows) == 1:
        pairs += zip(columns, rows[0], strict=True)
    return {str(key): str(value) for key, value in pairs}


def _connect(path: Path) -> "closing[sqlite3.Connection]":
    # "immutable" leaves no lock files beside the data, but would miss rows that are still in a journal.
    mode = "mode=ro" if path.with_name(path.name + "-wal").exists() else "immutable=1"
    return closing(sqlite3.connect(f"{file_uri(path.resolve())}?{mode}", uri=True))


def file_uri(path: PurePath) -> str:
    """Return the file's URI. SQLite refuses a host there, so the server of a Windows share joins the path."""
    name = path.as_posix().replace("//?/UNC/", "//", 1).removeprefix("//?/")
    return "file://" + quote(os.fsencode(name if name.startswith("/") else f"/{name}"), safe="/:")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
