"""Helpers for the DataFrames of a result and of a study. A row is a dict of cells by column name."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from fishdata.notices import Notice, warning_kind

Row = dict[str, Any]


def split_intervals(row: Row) -> Row:
    """Replace each interval, such as ``gamma_ci``, by the columns ``gamma_ci_low`` and ``gamma_ci_high``."""
    flat: Row = {}
    for key, value in row.items():
        if key.endswith("ci"):
            flat[f"{key}_low"], flat[f"{key}_high"] = value or (None, None)
        else:
            flat[key] = value
    return flat


def warning_frame(notices: Iterable[Notice]) -> pd.DataFrame:
    rows = [(each.code, each.severity, each.message, warning_kind(each.code).remedy) for each in notices]
    return pd.DataFrame(rows, columns=["code", "severity", "message", "remedy"])
