"""Make a changed copy of a recording, whether it is held in memory or on disk."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from fishdata.notices import Notice
from fishdata.tracks.assembly import Rows
from fishdata.tracks.container import ROW_COLUMNS, Recording, TrackInfo, Tracks
from fishdata.tracks.windows import block_windows

Assembler = Callable[[Iterable[Rows], TrackInfo], Recording]
"""A function that sorts rows into a recording, and decides whether that stays in memory."""


def with_info(recording: Any, *notices: Notice, **fields: Any) -> Recording:
    """Add notices to the recording's `TrackInfo`, none of them twice, and change other fields of it."""
    all_notices = tuple(dict.fromkeys((*recording.info.notices, *notices)))
    return replace(recording, info=replace(recording.info, notices=all_notices, **fields))


def rows_of(tracks: Tracks, ids: Any) -> Rows:
    """Return the rows of the tracks, with ``ids`` as the id of each row, so that they can be assembled."""
    return Rows(**{name: getattr(tracks, name) for name in ROW_COLUMNS} | {"particle": ids})


def rebuilt(recording: Recording, change: Callable[[Tracks], Tracks], build: Assembler) -> Recording:
    """Apply a change to one block of frames at a time, and assemble the results."""
    blocks = (change(recording.window(*window)) for window in block_windows(recording))
    return build((rows_of(tracks, tracks.ids[tracks.particle]) for tracks in blocks), recording.info)
