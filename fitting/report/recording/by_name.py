"""Every figure and table of a result, by its name.

This is the code behind `Result.plot`, `Result.figures` and `Result.to_dataframe`. Writing a report does not
import it, and so does not wait for pandas.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial

import pandas as pd

from fishdata.describing import figures as described
from fishdata.errors import InputError
from fishdata.options.declaration import choose
from fitting.diagnostics.direction.records import Arrow, Reversed
from fitting.report.common import on_axes
from fitting.report.common.rows import Row, split_intervals, warning_frame
from fitting.results.result import Result

from .write import DRAWERS

_SUMMARY = ("gamma", "gamma_ci", "speed_gain", "speed_gain_ci", "v_max", "v_max_ci", "radius", "unit", "fps")

figure_names = partial(on_axes.figure_names, DRAWERS)
plot_named = partial(on_axes.plot_named, DRAWERS)


def table(result: Result, name: str) -> pd.DataFrame:
    """Return one of the result's tables, or the numbers behind one of its figures."""
    if choose("table", name, list(_TABLES | DRAWERS)) in _TABLES:
        return _TABLES[name](result)
    return pd.DataFrame(dict(on_axes.draw_named(DRAWERS, result, None, name).tables[""]))


def _summary(result: Result) -> pd.DataFrame:
    row = {"name": result.recording.info.name} | {key: getattr(result, key) for key in _SUMMARY}
    return _frame([row | {"n_samples": result.n_samples, "verdict": result.verdict.level}])


def _direction(result: Result) -> pd.DataFrame:
    direction = result.diagnostics.direction
    return _frame([_arrow_row(*item) for item in direction.arrows.items()] if direction else [])


def _arrow_row(name: str, arrow: Arrow) -> Row:
    """The estimates at nearby settings do not fit in a cell, so the row says only whether they agree."""
    row: Row = {"arrow": name} | vars(arrow)
    del row["reversed"], row["by_setting"]
    backward = arrow.reversed or Reversed()
    row |= {"reversed_effect": backward.effect, "reversed_ci": backward.ci}
    return row | {"leads": arrow.leads, "depends_on_setting": arrow.depends_on_setting}


def _comparison(result: Result) -> pd.DataFrame:
    if result.comparison is None:
        raise InputError("This result has no comparison yet. Make one with fitting.compare(result, tracks).")
    return result.comparison.to_dataframe()


def _described(name: str, result: Result) -> pd.DataFrame:
    if result.description is None:
        raise InputError(f"This result was saved without the table {name!r}. Fit the tracks again to get it.")
    return result.description.to_dataframe(name)


def _named(column: str, records: Mapping[str, object]) -> pd.DataFrame:
    """Make a row of each record's fields, after a first ``column`` that holds the record's name."""
    return _frame([{column: name} | vars(record) for name, record in records.items()])


def _frame(rows: list[Row]) -> pd.DataFrame:
    return pd.DataFrame(map(split_intervals, rows))


_TABLES: dict[str, Callable[[Result], pd.DataFrame]] = {
    "modes": lambda result: pd.DataFrame(asdict(result.modes)),
    "direction": _direction,
    "comparison": _comparison,
    "summary": _summary,
    "warnings": lambda result: warning_frame(result.warnings),
    "laws": lambda result: _named("law", result.diagnostics.adequacy.laws),
    "estimators": lambda result: _named("estimator", result.diagnostics.sensitivity.estimators),
    **{name: partial(_described, name) for name in described.TABLES},
}
