"""SLEAP: the analysis file, as HDF5 or CSV."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ..containers.bundle import Bundle, positive_number
from ..dense import Axes, dense_reading
from ..guessing import Columns
from ..names import key
from ..plan import Point
from ..reading import PIXELS, Form, Format, Reading, Stated, stated
from ..repeats import separate_repeats
from ..sources import Source, stem
from .long import long_plan, long_reading

_AXES = {"track": "id", "xy": "space", "node": "part"}


def matches(source: Source) -> bool:
    if source.bundle is not None:
        arrays = source.bundle.arrays
        return {"tracks", "node_names"} <= set(arrays) or {"instances", "points", "frames"} <= set(arrays)
    return {"track", "frameidx"} <= source.keys and "x" not in source.keys


def read(source: Source) -> Reading:
    return replace(_read_table(source) if source.bundle is None else _read_arrays(source), unit=PIXELS)


def _read_table(source: Source) -> Reading:
    columns = Columns(source)
    places = {name.lower(): place for place, name in enumerate(columns.names)}
    nodes = [
        name[:-2]
        for name in columns.names
        if name.lower().endswith(".x") and f"{name[:-2].lower()}.y" in places
    ]
    points = {
        node: Point(
            places[f"{node}.x".lower()],
            places[f"{node}.y".lower()],
            None,
            places.get(f"{node}.score".lower()),
        )
        for node in nodes
    }
    plan = replace(long_plan(columns, points=points, ids=("track",)), warn_of_confidence=True)
    return separate_repeats(long_reading(columns, plan))


def _read_arrays(source: Source) -> Reading:
    if source.bundle and "instances" in source.bundle.arrays:
        raise InputError(f"{source.where}: this is a SLEAP project. Use its File > Export Analysis HDF5.")
    bundle = source.need_bundle("tracks")
    scored = "point_scores" in bundle.arrays
    reading = dense_reading(
        source,
        _axes(bundle, "tracks", ("id", "space", "part", "frame")),
        label="tracks",
        ids=bundle.texts("track_names"),
        parts=bundle.texts("node_names"),
        confidence=_axes(bundle, "point_scores", ("id", "part", "frame")) if scored else None,
    )
    return replace(reading, fps=_rate(bundle))


def _axes(bundle: Bundle, name: str, usual: tuple[str, ...]) -> Axes:
    recorded = tuple(_AXES.get(axis, axis) for axis in bundle.dimensions.get(name, ()))
    shape = bundle.arrays["tracks"].shape
    # Without its transpose option, SLEAP's own writer stores (frame, node, xy, track).
    reverse = len(shape) == 4 and shape[1] != 2 and shape[2] == 2
    return Axes(bundle.sliceable(name), recorded or (usual[::-1] if reverse else usual))


def _rate(bundle: Bundle) -> Stated[float] | None:
    with suppress(ValueError, TypeError, LookupError):
        return stated(
            positive_number(json.loads(bundle.attributes["video_backend_metadata"])["fps"]), "the file"
        )
    return None


def form(path: Path) -> Form:
    return Form(
        str(path.parent / stem(path).removesuffix(".analysis")), 9 if key(path.suffix) == "slp" else 0
    )


FORMAT = Format("sleap", matches, read, form)
