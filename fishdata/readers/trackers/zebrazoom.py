"""ZebraZoom's results_*.txt, which is JSON with a list of wells.

Each well is a list of animals, and each animal is a list of bouts, which are its spells of swimming. Nothing
is stored between bouts.

The layout is that of zebrazoom/code/createSuperStruct.py and extractParameters.py in ZebraZoom's source.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fishdata.readers.columns.raw_rows import PIXELS, Chunk, Reading, join_chunks, stated
from fishdata.readers.filetypes.named_arrays import positive_number
from fishdata.readers.filetypes.source import Source
from fishdata.tracks.assembly import NO_POSITION

from .format import Format

_WELLS = "wellPoissMouv"


def matches(source: Source) -> bool:
    return isinstance(source.document, dict) and _WELLS in source.document


def read(source: Source) -> Reading:
    if not matches(source):
        raise source.refusal(f"this is not JSON with the key {_WELLS}")
    results = source.document
    corners = results.get("wellPositions") or [{}] * len(results[_WELLS])

    def chunks() -> Iterator[Chunk]:
        for well, animals in enumerate(results[_WELLS]):
            for animal, bouts in enumerate(animals):
                if bouts:
                    rows = _track(bouts, corners[well])
                    yield replace(rows, id=np.full(len(rows), animal), arena=np.full(len(rows), well))

    return Reading(
        chunks,
        {"frame": "from BoutStart", "id": "the animal", "arena": "the well", "x": "HeadX", "y": "HeadY"},
        fps=stated(positive_number(results.get("videoFPS")), "videoFPS in the file"),
        pending_scale=stated(positive_number(results.get("videoPixelSize")), "videoPixelSize in the file"),
    )


def _track(bouts: list[dict[str, Any]], corner: dict[str, float]) -> Chunk:
    """Return one animal's positions in the video. The file measures them from the corner of the well."""
    rows = join_chunks([_bout(bout) for bout in bouts])
    # Successive bouts may overlap, so only the first row of each frame is kept.
    is_repeat = np.ones(len(rows), bool)
    is_repeat[np.unique(rows.frame, return_index=True)[1]] = False
    rows = rows.without(is_repeat, None)
    return replace(rows, x=rows.x + corner.get("topLeftX", 0), y=rows.y + corner.get("topLeftY", 0))


def _bout(bout: dict[str, Any]) -> Chunk:
    x, y = (np.array(bout[name], np.float64).reshape(-1) for name in ("HeadX", "HeadY"))
    rows = Chunk(int(bout["BoutStart"]) + np.arange(len(x)), x, y)
    rows = rows.without((x == 0) & (y == 0), NO_POSITION)  # ZebraZoom marks a lost animal in this way.
    return rows.without(np.full(len(rows), bool(bout.get("flag"))), "in a bout that was flagged as false")


FORMAT = Format("zebrazoom", matches, read, unit=PIXELS)
