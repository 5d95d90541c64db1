"""Ctrax's exported MAT-file, and the ``trx`` structures that FixErrors and JAABA make of it.

Both are turned into a long table. Ctrax's CSV export is only recognized, so that it is not misread as a table
of nothing but positions.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading
from fishdata.readers.filetypes.named_arrays import Bundle
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import ArrayTable

from .format import Format
from .generic_long import long_plan, long_reading

_CSV_COLUMNS_PER_FLY = 6


def matches(source: Source) -> bool:
    return _is_csv_export(source) or _is_mat_export(source)


def _is_csv_export(source: Source) -> bool:
    """Tell whether the table has no header, and for each fly an id, a position, two axes and an angle."""
    width = source.unexplained_columns
    if width <= _CSV_COLUMNS_PER_FLY or width % _CSV_COLUMNS_PER_FLY:
        return False
    with suppress(InputError):
        columns = np.array(source.need_table().first_columns(range(width)))
        by_fly = columns.reshape(width // _CSV_COLUMNS_PER_FLY, _CSV_COLUMNS_PER_FLY, columns.shape[1])
        ids, angles = by_fly[:, 0], by_fly[:, -1]
        return bool((ids % 1 == 0).all() and (angles % 1).any() and (np.abs(angles) <= 2 * np.pi).all())
    return False


def _is_mat_export(source: Source) -> bool:
    """Tell whether the file has the vectors of Ctrax's export, or those of one ``trx`` structure."""
    names = {name for name, array in source.arrays.items() if len(array.shape) <= 1}
    return {"ntargets", "identity", "x_pos", "y_pos"} <= names or {"x", "y", "firstframe"} <= names


def read(source: Source) -> Reading:
    if _is_csv_export(source):
        raise source.error(
            "this looks like Ctrax's CSV, which fit-gamma does not read. In Ctrax, use File > Export as "
            "MAT-file."
        )
    bundle = source.need_bundle()
    if not _is_mat_export(source):
        raise source.refusal("there are no arrays ntargets, identity, x_pos and y_pos")
    table = _exported(source, bundle) if "ntargets" in bundle.arrays else _one_fly(source, bundle)
    columns = Columns(replace(source, table=ArrayTable.from_columns(source.where, table)))
    return long_reading(columns, replace(long_plan(columns), degrees=False))


def _vectors(bundle: Bundle, *names: str) -> dict[str, Any]:
    """Load those of the named arrays that exist."""
    return {name: bundle.load(name).ravel() for name in names if name in bundle.arrays}


def _exported(source: Source, bundle: Bundle) -> dict[str, Any]:
    """The positions run on from frame to frame, and ``ntargets`` tells how many each frame has."""
    columns = _vectors(bundle, "identity", "x_pos", "y_pos", "angle")
    counts = bundle.load("ntargets").ravel().astype(np.int64)
    if counts.sum() != len(columns["x_pos"]):
        raise source.error(
            f"ntargets counts {counts.sum():,} positions, and x_pos has "
            f"{len(columns['x_pos']):,}. Export the file again."
        )
    columns["frame"] = np.repeat(np.arange(len(counts)) + int(bundle.number("startframe") or 0), counts)
    times = _vectors(bundle, "timestamps").get("timestamps", ())
    return columns | ({"time (s)": np.repeat(times, counts)} if len(times) == len(counts) else {})


def _one_fly(source: Source, bundle: Bundle) -> dict[str, Any]:
    """Each ``trx`` structure holds one fly, in pixels and perhaps in millimeters too."""
    calibrated = {"x_mm", "y_mm"} <= bundle.arrays.keys() and bundle.number("pxpermm") != 1
    ending = "_mm" if calibrated and not source.options.scale else ""
    columns = _vectors(bundle, f"x{ending}", f"y{ending}")
    if f"theta{ending}" in bundle.arrays:
        columns["theta"] = bundle.load(f"theta{ending}").ravel()
    count = len(columns[f"x{ending}"])
    columns["frame"] = np.arange(count) + int(bundle.number("firstframe") or 0)
    times = _vectors(bundle, "timestamps").get("timestamps", ())
    return columns | ({"time (s)": times} if len(times) == count and not bundle.number("fps") else {})


FORMAT = Format("ctrax", matches, read, unit=PIXELS)
