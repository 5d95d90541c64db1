"""MTrackJ, a plugin of ImageJ: its data file (.mdf), and the Points table that its Measure button gives.

In the table, TID is the track, PID the point within it, and CID the cluster of tracks.
"""

from dataclasses import replace

import numpy as np

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.columns.column_plan import Point
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading
from fishdata.readers.filetypes.labels import joined
from fishdata.readers.filetypes.limits import MAX_DOCUMENT_BYTES
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import ArrayTable
from fishdata.readers.filetypes.text_encoding import Text

from .format import Format
from .generic_long import long_plan, long_reading


def matches(source: Source) -> bool:
    # The Tracks table has no positions. It is matched so that the error can say which table to save.
    is_tracks_table = {"tid", "points", "dur"} <= source.keys
    return source.starts_with(b"MTrackJ") or {"tid", "pid", "x", "y", "t"} <= source.keys or is_tracks_table


def read(source: Source) -> Reading:
    if source.text is not None:
        if source.options.dimensions == 3:
            raise source.error(
                "in an .mdf file, z only counts slices. Give the Points table, in which z is a length."
            )
        source = replace(source, table=_points_table(source.text))
    columns = Columns(source)
    x, y, cluster = columns.named("x"), columns.named("y"), columns.named("CID")
    if x is None or y is None:
        raise source.error("this is MTrackJ's Tracks table. Save the Points table instead.")
    plan = long_plan(columns, points={"": Point(x, y, columns.named("z"))}, ids=("TID",))
    if cluster is not None and (track := plan.id) is not None:  # Each cluster numbers its tracks from 1.
        plan = replace(
            plan,
            extra={**plan.extra, cluster: "label"},
            adjust=lambda batch: batch | {track: joined(batch[cluster], batch[track])},
        )
    if plan.frame is None and plan.time is not None:
        times = columns.first_values(plan.time, "time")
        if len(times) > 1 and not times.any():  # MTrackJ writes (frame - 1) × the frame interval.
            raise source.error(
                "t is 0 in every row, because the image had no frame interval. Set one in "
                "ImageJ's Image > Properties and measure the tracks again, or give MTrackJ's .mdf file."
            )
    reading = long_reading(columns, plan)
    return reading if source.text is None else replace(reading, unit=PIXELS)


def _points_table(text: Text) -> ArrayTable:
    """Make the Points table from an .mdf file, whose positions are in pixels, slices and frames.

    A line such as ``Point 1 x y z t c`` belongs to the latest lines such as ``Cluster 1`` and ``Track 1``.
    """
    current = {"Cluster": 1.0, "Track": 1.0}
    rows, is_whole = [], False
    for number, line in enumerate(text.whole(MAX_DOCUMENT_BYTES).splitlines(), 1):
        word, *values = line.split() or [""]
        try:
            if word in current:
                current[word] = float(values[0])
            elif word == "Point":
                rows.append([*current.values(), *(float(values[place]) for place in range(1, 5))])
        except (ValueError, IndexError):
            raise InputError(
                f"{text.where}, line {number}: a number is missing. Correct or remove this line."
            ) from None
        is_whole |= word == "End"
    columns = dict(zip(("CID", "TID", "x", "y", "z", "frame"), np.reshape(rows, (-1, 6)).T, strict=True))
    if len(np.unique(columns["CID"])) < 2:
        del columns["CID"]
    table = ArrayTable.from_columns(text.where, columns)
    if not is_whole:
        table.notices.append(
            Notice("truncated-file", f"{text.where} lacks its last line, and may be cut short.")
        )
    return table


FORMAT = Format("mtrackj", matches, read)
