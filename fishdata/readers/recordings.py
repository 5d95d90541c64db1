"""A recording that has been read before, as the source of another reading with new options."""

from collections.abc import Iterator
from typing import Any

from ..errors import InputError
from ..sampling import block_windows
from ..tracks import Recording
from .containers.labels import labels_of
from .gathering import Found
from .options import ReadOptions, flag
from .reading import Chunk, Reading, stated

_FOR_FILES = ("columns", "body_part", "body_axis", "min_confidence")


def found_in_recording(recording: Recording, options: ReadOptions) -> Found:
    info = recording.info
    sample = recording.window(0, 0)
    unmet = [name for name in _FOR_FILES if getattr(options, name) is not None]
    unmet += ["velocity"] * (bool(options.velocity) and sample.vx is None)
    unmet += ["heading"] * (bool(options.heading) and sample.heading is None)
    if unmet:
        raise InputError(
            f"{info.name}: {flag(unmet[0])} applies while a file is read. Give it to read_tracks."
        )
    ids = labels_of(recording.ids, names=True)

    def chunks() -> Iterator[Chunk]:
        for window in block_windows(recording):
            t = recording.window(*window)
            yield Chunk(t.frame, t.x, t.y, ids[t.particle], t.arena, heading=t.heading, vx=t.vx, vy=t.vy)

    def fact(name: str) -> Any:
        return stated(getattr(info, name), info.origins.get(name, "the tracks"))

    reading = Reading(
        chunks,
        info.columns | ({} if sample.arena is None else {"arena": info.columns.get("arena", "arena")}),
        fps=fact("fps"),
        unit=None if info.origins.get("unit", "assumed") == "assumed" and info.unit == "px" else fact("unit"),
        applied_scale=fact("scale"),
        body_length=fact("body_length"),
        box=fact("box"),
        velocity_per_frame=info.fps is None,
        ids_are_final=True,
    )
    return Found(info.name, reading, info)
