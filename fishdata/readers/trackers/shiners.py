"""The JSON in which Katz et al. published their golden shiners (doi:10.7267/zk51vq07c).

Each frame number maps to parallel lists: the positions px and py, the ids onfish, and the headings vx and vy.
"""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from fishdata.readers.columns.pose import direction
from fishdata.readers.columns.raw_rows import Chunk, Reading
from fishdata.readers.filetypes.labels import labels_of
from fishdata.readers.filetypes.source import Source

from .format import Format

_FRAMES_PER_CHUNK = 500


def matches(source: Source) -> bool:
    first = next(iter(source.document.values()), None) if isinstance(source.document, dict) else None
    return isinstance(first, dict) and {"px", "py"} <= set(first)


def read(source: Source) -> Reading:
    if not matches(source):
        raise source.refusal(
            'this is not JSON of the form {"1": {"px": [...], "py": [...], "onfish": [...]}}'
        )
    if source.options.wants_velocity:
        raise source.error(
            "vx and vy give only a direction here, and no speed. Use --heading instead of --velocity."
        )
    fields = ["px", "py", "onfish", *(("vx", "vy") if source.options.wants_heading else ())]

    def chunks() -> Iterator[Chunk]:
        frames = iter(source.document.items())
        while some := dict(islice(frames, _FRAMES_PER_CHUNK)):
            yield _chunk(source, some, fields)

    columns = {"frame": "the keys", "id": "onfish", "x": "px", "y": "py"}
    return Reading(chunks, columns | ({"heading": "vx, vy"} if source.options.wants_heading else {}))


def _chunk(source: Source, frames: dict[str, Any], fields: list[str]) -> Chunk:
    values: dict[str, list[Any]] = {field: [] for field in fields}
    frame: list[float] = []
    for number, lists in frames.items():
        for field, column in values.items():
            entry = lists.get(field, [])
            # MATLAB writes a list of one number as that number.
            column += entry if isinstance(entry, list) else [entry]
        frame += [float(number)] * (len(values["px"]) - len(frame))
        if any(len(column) != len(frame) for column in values.values()):
            raise source.error(
                f"in frame {number[:20]}, the lists {', '.join(fields)} differ in length. "
                "Correct or remove that frame."
            )
    ids = labels_of(values.pop("onfish"))
    x, y, *facing = (np.array(column, np.float64).reshape(-1) for column in values.values())
    return Chunk(np.array(frame), x, y, ids, heading=direction(*facing) if facing else None)


FORMAT = Format("shiners", matches, read)
