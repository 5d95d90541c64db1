"""A study as tidy tables, with one value to a cell. They become the CSV files and the DataFrames.

A row is a dict of cells by column name. Users' scripts rely on the names and the order of the columns, so a
new column goes at the end, and never takes the name of a user's label.
"""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from fishdata.options.declaration import choose
from fitting.diagnostics.direction.records import ARROWS
from fitting.report.common.rows import Row, split_intervals, warning_frame
from fitting.study.design import MEASURE_PREFIX
from fitting.study.quantities import CONDITIONS, MEASURED, NON_FOCAL_MEASURES
from fitting.study.records import Contrast, Group, Study, StudyRecording, all_contrasts

from .wording import means_of

Columns = dict[str, list[Any]]

_LABEL_PREFIX = "label_"
_LAW_COLUMNS = ("gamma", "gamma_ci", "gamma_se", "v_max", "v_max_ci", "v_max_se", "speed_unit")
_RUN_COLUMNS = ("radius", "unit", "fps", "n_samples", "eta", "error", "report")
_GAIN_AND_ARROW_COLUMNS = [name + end for name in ("speed_gain", *ARROWS) for end in ("", "_ci", "_se")]
_NESTED_FIELDS = ("found", "widened", "measures")  # These fields of a group do not fit into one cell.


def study_tables(study: Study) -> dict[str, Columns]:
    """The columns of each table, under the name of its CSV file. A table without rows still has a header."""
    recordings = study.recordings
    labels = dict.fromkeys(label for recording in recordings for label in recording.labels)
    has_non_focal = any(NON_FOCAL_MEASURES.keys() & recording.measures.keys() for recording in recordings)
    measures = [name for name in MEASURED if has_non_focal or name not in NON_FOCAL_MEASURES]
    animals = [row for recording in recordings for row in _animal_rows(recording, labels)]
    return {
        "recordings": columns_of([_recording_row(recording, labels, measures) for recording in recordings]),
        "groups": columns_of([_group_row(group, measures) for group in study.groups], _header(Group)),
        "contrasts": _contrast_table(study, all_contrasts(study)),
        "alternative_contrasts": _contrast_table(study, study.alternative_contrasts),
        "individuals": columns_of(animals, ["name", "group", "particle"]),
    }


def table(study: Study, name: str) -> pd.DataFrame:
    """One of the tables, or the warnings, for `Study.to_dataframe`."""
    tables = study_tables(study)
    if choose("table", name, [*tables, "warnings"]) == "warnings":
        return warning_frame(study.warnings)
    return pd.DataFrame(tables[name])


def columns_of(rows: Sequence[Row], header_if_empty: Iterable[str] = ()) -> Columns:
    """Turn rows into columns. A row that lacks a column gets an empty cell there."""
    header = dict.fromkeys(key for row in rows for key in row) or header_if_empty
    return {key: [row.get(key) for row in rows] for key in header}


def _header(kind: type[Group | Contrast]) -> Row:
    return split_intervals({field.name: None for field in fields(kind) if field.name not in _NESTED_FIELDS})


def _cells(record: object, names: Iterable[str]) -> Row:
    return split_intervals({name: getattr(record, name) for name in names})


def _found_cells(record: Group | StudyRecording) -> Row:
    return {f"{arrow}_found": record.found.get(arrow) for arrow in ARROWS}


def _group_row(group: Group, measures: Iterable[str]) -> Row:
    row = {key: value for key, value in vars(group).items() if key not in _NESTED_FIELDS}
    row |= _found_cells(group)
    for name in measures:
        row |= group.pooled(name).as_columns(name)
    return split_intervals(row)


def _contrast_table(study: Study, contrasts: Iterable[Contrast]) -> Columns:
    rows = [
        vars(contrast)
        | {"covariates": ",".join(contrast.covariates), "unit": means_of(study, contrast)[0].unit}
        for contrast in contrasts
    ]
    return columns_of(list(map(split_intervals, rows)), [*_header(Contrast), "unit"])


def _recording_row(recording: StudyRecording, labels: Iterable[str], measures: Iterable[str]) -> Row:
    """The columns are the recording's identity, its labels, its fit and its measures, in that order.

    A label that is named like a column of the fit gets ``label_`` in front. A label that is named like a
    measure keeps its name, and the measure gets ``measure_`` in front.
    """
    fit = {
        **_cells(recording, _LAW_COLUMNS + _RUN_COLUMNS),
        "warnings": " ".join(dict.fromkeys(notice.code for notice in recording.warnings)),
        "verdict": recording.verdict and recording.verdict.level,
        **_cells(recording, _GAIN_AND_ARROW_COLUMNS),
        **_found_cells(recording),
        "dimensions": None if recording.error else recording.dimensions,
        "neighbors": recording.neighbors,
    }
    identity = _cells(recording, ("path", "name", "group"))
    row = identity | _label_cells(recording, labels, taken=identity | fit) | fit

    measured: Row = {"data_verdict": recording.data_verdict and recording.data_verdict.level}
    for name in measures:
        measured |= split_intervals({name: recording.value(name), f"{name}_ci": recording.interval(name)})
    return row | _renamed(measured | _cells(recording, CONDITIONS), MEASURE_PREFIX, taken=row)


def _animal_rows(recording: StudyRecording, labels: Iterable[str]) -> Iterable[Row]:
    """A row for each animal of a recording, with that recording's name, group and labels."""
    identity = _cells(recording, ("name", "group"))
    units = {"unit": recording.unit, "speed_unit": recording.unit_of("speed")}
    shared = identity | _label_cells(recording, labels, taken=identity | units)
    for cells in zip(*recording.individuals.values(), strict=True):
        animal = dict(zip(recording.individuals, cells, strict=True))
        animal.setdefault("focal", True)  # A recording without non-focal animals has no such column.
        yield shared | _renamed(animal, MEASURE_PREFIX, taken=shared) | units


def _label_cells(recording: StudyRecording, labels: Iterable[str], taken: Row) -> Row:
    return _renamed({label: recording.labels.get(label, "") for label in labels}, _LABEL_PREFIX, taken)


def _renamed(cells: Row, prefix: str, taken: Row) -> Row:
    """The cells, with ``prefix`` before each name that is already taken."""
    renamed: Row = {}
    for name, cell in cells.items():
        while name in taken or name in renamed:
            name = prefix + name
        renamed[name] = cell
    return renamed
