"""Read a manifest: the table that lists the recordings of a study, with their options, labels and groups.

    path,group,fps,tank
    control/trial1.csv,control,30,A

The ``path`` column names a recording, or several if it holds a glob pattern. A column that is named like an
option of the command, such as ``fps``, sets that option. Any other column is a *label*, which only describes
the recording. The values in one or more columns, by default ``group``, make the groups that are compared.

`manifest_sheet` finds the cells in a file, `manifest_columns` tells options from labels, and `manifest_paths`
finds the recordings' files.
"""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fishdata.errors import FitGammaError, InputError
from fishdata.notices import Notice
from fishdata.options.declaration import given
from fishdata.options.recording import ReadKeywords
from fitting.study.design import MEASURE_PREFIX, StudyDesign
from fitting.study.output_folder import is_output
from fitting.study.quantities import COVARIATES
from fitting.study.records import StudyRecording
from fitting.text import some

from .manifest_columns import (
    KEPT_AS_LABELS,
    Options,
    given_options,
    mistaken_labels,
    option_columns,
    parse_cell,
)
from .manifest_paths import exists, expand, is_pattern, locate, numbered, short_names
from .manifest_sheet import Sheet, column_key, parse_sheet, read_sheet

_ONLY_GROUP = "all"  # This is the group of every recording if no column makes groups.
_FOLDER = "folder"  # Every manifest has this column implicitly. It holds the name of each file's folder.
# More than one recording is searched for a non-focal id, since one row may have a typo or an unreadable file.
_RECORDINGS_TO_SEARCH = 3


@dataclass(frozen=True, kw_only=True)
class ManifestEntry:
    """One recording, as the manifest describes it."""

    path: str  # This is the path as it was written, or one match of the pattern that was written.
    sources: tuple[Path, ...]  # These are the absolute paths of its files or folders.
    given_name: str  # This is its cell in the column "name", which is optional.
    name: str = ""  # Every entry gets a name that is unique in the study.
    group: str | None
    labels: dict[str, str]
    options: Options
    problem: str | None  # It cannot be fitted if a file is missing or a cell is wrong, and this says which.

    def as_recording(self, **fields: Any) -> StudyRecording:
        """Its record in the study, with the fit or the error that ``fields`` give."""
        return StudyRecording(path=self.path, name=self.name, group=self.group, labels=self.labels, **fields)


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """The recordings of a study, and what to compare."""

    file: Path | None  # A DataFrame or a list of paths has no file.
    entries: list[ManifestEntry]
    by: tuple[str, ...]  # These columns make the groups.
    option_columns: tuple[str, ...]
    design: StudyDesign
    notices: list[Notice]

    @property
    def name(self) -> str:
        return self.file.stem if self.file else "batch"


def read_manifest(
    source: Any,
    defaults: Options,
    by: str | Sequence[str] | None = None,
    paired: str | None = None,
    covariates: str | Sequence[str] | None = None,
    reference: str | None = None,
) -> Manifest:
    """Read a manifest file, a DataFrame, a glob pattern, or a list of paths and patterns.

    ``defaults`` are the options for blank cells. The other arguments are those of `fit_study`.
    """
    sheet, file = _open(source)
    base = file.absolute().parent if file else Path.cwd()
    if by is None:
        by = [header for header in sheet.columns if column_key(header) == "group"]
    grouping = _find_columns(sheet, "--by", by)
    pairing = _find_columns(sheet, "--paired", [] if paired is None else [paired])
    measures = [*COVARIATES, *(MEASURE_PREFIX + name for name in COVARIATES if name in sheet.columns)]
    adjusting = _find_columns(sheet, "--covariates", covariates or [], implicit=measures)

    # Whether non_focal is an option or a label depends on the recordings, so the rows may be read twice.
    options = option_columns(sheet)
    labels = _label_columns(sheet, options, grouping, needed=(*pairing, *adjusting))
    entries = list(_entries(sheet, base, options, defaults, grouping, labels))
    if "non_focal" in options.values() and not _non_focal_cells_are_ids(entries, defaults):
        options = {header: option for header, option in options.items() if option != "non_focal"}
        entries = list(_entries(sheet, base, options, defaults, grouping, labels))

    notices = list(_skipped_rows(sheet, base))
    if not entries:
        advice = notices[0].message if notices else "Add a row with a path for each."
        raise InputError(f"{sheet.where}: it lists no recordings. {advice}")
    unused = [header for header in sheet.columns if header not in (*options, *grouping)]
    notices += mistaken_labels(sheet, unused)
    if not grouping:
        notices += _possible_groups(sheet, [header for header in unused if header in labels], len(entries))
    return Manifest(
        file=file,
        entries=_with_unique_names(entries),
        by=grouping,
        option_columns=tuple(options),
        design=StudyDesign(reference, pairing[0] if pairing else None, adjusting),
        notices=notices,
    )


def _open(source: Any) -> tuple[Sheet, Path | None]:
    """The cells of any kind of manifest, and its file if it has one."""
    if hasattr(source, "to_csv"):
        return parse_sheet("the manifest", source.to_csv(index=False)), None
    here = Path.cwd()
    if isinstance(source, str | os.PathLike):
        if is_pattern(os.fspath(source), here):
            return _open([source])
        if Path(source).is_dir():
            raise InputError(
                f"{source}: this is a folder. Give a manifest, or a pattern like '{Path(source, '*.csv')}'."
            )
        return read_sheet(Path(source)), Path(source)
    try:
        paths = [os.fspath(path) for path in source]
    except TypeError:
        raise InputError(
            f"A manifest is a path, a pattern, a list of paths or a DataFrame; got {source!r:.60}."
        ) from None
    for path in paths:
        if is_pattern(path, here) and expand(path, here) == [path]:
            raise InputError(f"{path}: no recording matches this pattern. It was looked for in {here}.")
    rows = {line: {"path": path} for line, path in enumerate(paths, 1) if not is_output(here / path)}
    return Sheet("the list of recordings", ("path",), rows, ","), None


def _find_columns(
    sheet: Sheet, flag: str, names: str | Sequence[str], implicit: Sequence[str] = (_FOLDER,)
) -> tuple[str, ...]:
    """The headers that the user's ``names`` mean, whatever their letter case and punctuation.

    The ``implicit`` columns can be named too, unless the sheet has a column of the same name.
    """
    headers = {column_key(header): header for header in (*implicit, *sheet.columns)}
    if isinstance(names, str):  # A header may itself contain a comma.
        names = [names] if column_key(names) in headers else names.split(",")
    for name in names:
        if column_key(str(name)) not in headers:
            raise InputError(
                f"{flag} {name}: {sheet.where} has no such column. "
                f"Choose from: {', '.join(headers.values())}."
            )
    return tuple(dict.fromkeys(headers[column_key(name)] for name in names))


def _label_columns(
    sheet: Sheet, options: dict[str, str], grouping: Sequence[str], needed: Sequence[str]
) -> list[str]:
    """The columns whose cells each recording keeps as labels. Those that are ``needed`` are always kept."""
    stored_elsewhere = ["path", "name"]
    if [column_key(header) for header in grouping] == ["group"]:
        stored_elsewhere.append("group")
    only_options = [
        header
        for header, option in options.items()
        if option not in KEPT_AS_LABELS and header not in grouping
    ]
    labels = [
        header
        for header in sheet.columns
        if header in needed or (column_key(header) not in stored_elsewhere and header not in only_options)
    ]
    return [*labels, _FOLDER] if _FOLDER in needed else labels


def _entries(
    sheet: Sheet,
    base: Path,
    option_of_column: dict[str, str],
    defaults: Options,
    grouping: Sequence[str],
    labels: Sequence[str],
) -> Iterator[ManifestEntry]:
    """An entry for each row, or for each match if the row's path is a pattern."""
    for line, row in sheet.rows.items():
        where = f"{sheet.where}, line {line}"
        options, bad_cell = dict(defaults), None
        for header, option in option_of_column.items():
            try:
                options |= parse_cell(option, row[header], comma_is_decimal=sheet.comma_is_decimal)
            except ValueError as error:
                bad_cell = (
                    f"{where}: {row[header]!r} in the column {header!r} is not a value of "
                    f"--{option.replace('_', '-')}: {error}. If the column is only a label, rename it."
                )
        for path in expand(row["path"], base):
            sources = locate(path, base)
            if not sources:
                raise InputError(
                    f"{where}: the path is empty. Fill it in, or start the row with # to leave it out."
                )
            cells = {_FOLDER: sources[0].parent.name} | row
            levels = [cells[header] for header in grouping]
            cells["path"] = path  # The matches of a pattern share its group, but each has its own label.
            yield ManifestEntry(
                path=path,
                sources=sources,
                given_name=next((row[header] for header in row if column_key(header) == "name"), ""),
                group=(" / ".join(levels) or _ONLY_GROUP) if all(levels) else None,
                labels={header: cells[header] for header in labels},
                options=given_options(options),
                problem=bad_cell or _missing_file(sources, base),
            )


def _missing_file(sources: tuple[Path, ...], base: Path) -> str | None:
    for source in sources:
        if not exists(source):
            return f"{source}: no such file or folder. Check the path. A relative path starts in {base}."
    return None


def _with_unique_names(entries: Sequence[ManifestEntry]) -> list[ManifestEntry]:
    from_paths = short_names([entry.path for entry in entries])
    names = numbered([entry.given_name or name for entry, name in zip(entries, from_paths, strict=True)])
    return [replace(entry, name=name) for entry, name in zip(entries, names, strict=True)]


def _non_focal_cells_are_ids(entries: Sequence[ManifestEntry], defaults: Options) -> bool:
    """Whether the column non_focal names animals, and so sets the option, or is a label such as "pike".

    Numbers are taken for ids. A word is an id only if a recording has an animal of that name.
    """
    filled = [entry for entry in entries if entry.options.get("non_focal") != defaults.get("non_focal")]
    if all(re.fullmatch(r"[\d., ]+", entry.options["non_focal"]) for entry in filled):
        return True
    from fishdata.readers.api import open_recording

    for entry in filled[:_RECORDINGS_TO_SEARCH]:
        reading, first_id = given(ReadKeywords, entry.options), entry.options["non_focal"].split(",")[0]
        with suppress(FitGammaError, OSError), open_recording(list(entry.sources), **reading) as recording:
            if first_id.strip() in recording.ids.astype(str):
                return True
    return False


def _skipped_rows(sheet: Sheet, base: Path) -> Iterator[Notice]:
    """Warn of rows that look like comments but may be recordings with a name such as "#A".

    A # directly before a path makes that path one that does not exist, so true comments are not reported.
    """
    lines = [
        str(line)
        for line, row in sheet.commented_rows.items()
        if any(exists(source) for path in expand(row["path"], base) for source in locate(path, base))
    ]
    if lines:
        yield Notice(
            "skipped-rows",
            f"Rows that start with # were skipped as comments, though their files exist: line {some(lines)} "
            f"of {sheet.where}. If the # is part of a name, remove it, or move the path column to the front.",
        )


def _possible_groups(sheet: Sheet, labels: Sequence[str], n_recordings: int) -> Iterator[Notice]:
    """For a manifest without groups, point out the labels that would divide its recordings into some."""
    # A label that differs in every row is an id, unless there are only two rows.
    most_groups = max(n_recordings - 1, 2)
    if candidates := [header for header in labels if 1 < len(set(sheet.cells(header))) <= most_groups]:
        choices = " or ".join(f"--by {header}" for header in candidates)
        yield Notice(
            "one-group",
            f"The manifest has no column named group, so nothing was compared. To compare, give {choices}.",
        )
