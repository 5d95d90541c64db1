"""SLEAP's projects (.slp), and its analysis files as HDF5 or CSV.

In SLEAP's terms, a node is a body part, and an instance is the pose of one animal in one frame. An instance
is either predicted, and then has a score, or placed by the user. A track links the instances of one animal.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fishdata.array_types import Bools
from fishdata.readers.columns.branching import separate_repeats
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_array import Axes, dense_reading
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading, Stated, stated
from fishdata.readers.filetypes.labels import as_text, is_unlabeled
from fishdata.readers.filetypes.named_arrays import Bundle, positive_number
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import ArrayTable, Batch, Kind, Table

from .format import FileRole, Format
from .generic_long import long_plan, long_reading
from .stated_facts import rate_in_metadata

_AXIS_NAMES = {"track": "id", "xy": "space", "node": "part"}
_PREDICTED = 1  # This is the type of a predicted instance in a project. One that the user placed has 0.
_FIRST_CENTERED_VERSION = 1.1  # Earlier projects measure from the corner of a pixel, and not from its center.


def matches(source: Source) -> bool:
    if source.bundle is not None:
        names = source.arrays.keys()
        return {"tracks", "node_names"} <= names or {"instances", "points", "frames"} <= names
    keys = source.keys
    has_tracks = "frameidx" in keys and bool({"track", "inst0track"} & keys)
    # SLEAP writes a plain column x only in the layout that has a row for each node.
    return has_tracks and ("x" not in keys or {"node", "instancescore"} <= keys)


def read(source: Source) -> Reading:
    if "instances" in source.arrays:
        source = replace(source, table=_project_table(source), bundle=None)
    reading = _read_table(source) if source.bundle is None else _read_analysis_arrays(source)
    return replace(reading, unit=PIXELS, fps=reading.fps or rate_in_metadata(source))


def _read_table(source: Source) -> Reading:
    columns = Columns(source)
    # sleap-io can also write a row for each frame, with the instances side by side in no fixed order. The
    # columns of each then share a prefix, as in inst0.track, inst0.score and inst0.head.x.
    track_columns = {
        name[: -len("track")]: place
        for place, name in enumerate(columns.names)
        if name.lower().endswith(".track")
    }
    if track_columns:
        bodies = [Body(_nodes(columns, prefix), id_column=place) for prefix, place in track_columns.items()]
        plan = Plan(bodies, *columns.clock())
        scores = [columns.named(f"{prefix}score") for prefix in track_columns]
    else:
        plan = long_plan(columns, points=_nodes(columns, ""), ids=("track",))
        scores = [columns.named("instance.score", "score")]
    video = columns.role("arena", "video_path", "video_idx", "video")
    arenas = plan.arenas if video is None or video in plan.arenas else [*plan.arenas, video]
    plan = replace(plan, arenas=arenas, warn_of_confidence=True)
    plan = _preferring_corrections(columns.table, plan, list(track_columns.values()) or [plan.id], scores)
    return separate_repeats(table_reading(source, plan) if track_columns else long_reading(columns, plan))


def _nodes(columns: Columns, prefix: str) -> dict[str, Point]:
    """Find the columns ``<prefix><node>.x``, with their ``.y`` and ``.score``."""
    places = {name.lower(): place for place, name in enumerate(columns.names)}
    nodes = {}
    for x, name in enumerate(columns.names):
        node, _, coordinate = name.rpartition(".")
        y, score = (places.get(f"{node.lower()}.{other}") for other in ("y", "score"))
        if name.startswith(prefix) and coordinate.lower() == "x" and y is not None:
            nodes[node[len(prefix) :]] = Point(x, y, confidence=score)
    return nodes


def _preferring_corrections(table: Table, plan: Plan, tracks: list[Any], scores: list[Any]) -> Plan:
    """Leave out each prediction for whose track and frame the user has placed an instance.

    ``tracks`` and ``scores`` are the places of those columns, for each instance in a row.
    """
    if plan.frame is None or None in (*tracks, *scores):
        return plan
    frame = plan.frame
    kinds: dict[int, Kind] = {frame: "whole"}
    kinds |= {place: "number" if place in scores else "label" for place in (*plan.arenas, *tracks, *scores)}

    def instances(batch: Batch, track: int, rows: Bools) -> Iterator[tuple[Any, ...]]:
        """Yield the frame, track and video of the instance in each of these rows."""
        labels = (np.asarray(as_text(batch[place][rows])) for place in (track, *plan.arenas))
        return zip(batch[frame][rows].tolist(), *labels, strict=True)

    placed: set[tuple[Any, ...]] = set()
    for batch in table.read(kinds):
        for track, score in zip(tracks, scores, strict=True):
            placed.update(instances(batch, track, np.isnan(batch[score]) & ~is_unlabeled(batch[track])))

    def is_replaced(batch: Batch) -> Bools:
        # Only the predictions in frames that the user has corrected are looked up one by one.
        in_corrected_frame = np.isin(batch[frame], [instance[0] for instance in placed])
        replaced = np.zeros((len(in_corrected_frame), len(tracks)), bool)
        for slot, (track, score) in enumerate(zip(tracks, scores, strict=True)):
            rows = in_corrected_frame & ~np.isnan(batch[score])
            replaced[rows, slot] = [instance in placed for instance in instances(batch, track, rows)]
        return replaced.ravel()

    exclude = {**plan.exclude, "replaced by the user's instance": is_replaced}
    return replace(plan, extra={**kinds, **plan.extra}, exclude=exclude) if placed else plan


def _read_analysis_arrays(source: Source) -> Reading:
    bundle = source.need_bundle("tracks")
    shape = bundle.arrays["tracks"].shape
    # Without its transpose option, SLEAP stores (frame, node, xy, track), which is the usual order reversed.
    is_reversed = len(shape) == 4 and shape[1] != 2 and shape[2] == 2

    def axes(name: str, usual: tuple[str, ...]) -> Axes:
        recorded = tuple(_AXIS_NAMES.get(axis, axis) for axis in bundle.dimensions.get(name, ()))
        return Axes(bundle.sliceable(name), recorded or (usual[::-1] if is_reversed else usual))

    reading = dense_reading(
        source,
        axes("tracks", ("id", "space", "part", "frame")),
        label="tracks",
        ids=bundle.texts("track_names"),
        parts=bundle.texts("node_names"),
        confidence=axes("point_scores", ("id", "part", "frame")) if "point_scores" in bundle.arrays else None,
    )
    return replace(reading, fps=_rate_of_video(bundle))


def _rate_of_video(bundle: Bundle) -> Stated[float] | None:
    with suppress(ValueError, TypeError, LookupError):
        video = json.loads(bundle.attributes["video_backend_metadata"])
        return stated(positive_number(video["fps"]), "the file")
    return None


def _project_table(source: Source) -> ArrayTable:
    """Turn a project into the table that SLEAP would export, with a row for each instance."""
    bundle = source.need_bundle()
    instances, frames = _records(bundle, "instances"), _records(bundle, "frames")
    skeletons = np.unique(instances["skeleton"])
    if len(skeletons) != 1:
        cause = "several skeletons" if len(skeletons) else "no instances"
        raise source.error(f"this SLEAP project has {cause}. Give the predictions for one skeleton.")
    # An instance that the user has corrected refers to the prediction that it replaces.
    instances = instances[~np.isin(instances["instance_id"], instances["from_predicted"])]
    frames = frames[np.argsort(frames["frame_id"])]
    frame_of_instance = frames[np.searchsorted(frames["frame_id"], instances["frame_id"])]
    video_of_instance = frame_of_instance["video"].astype(np.int64)
    videos = [json.loads(video).get("backend", {}) for video in bundle.texts("videos_json")]
    # A Windows path accepts both kinds of slash.
    video_names = _made_distinct([PureWindowsPath(str(video.get("filename", ""))).name for video in videos])
    track_names = _made_distinct([json.loads(track)[1] for track in bundle.texts("tracks_json")])
    is_predicted = instances["instance_type"] == _PREDICTED
    table = ArrayTable.from_columns(
        source.where,
        {
            "frame_idx": frame_of_instance["frame_idx"],
            "video": np.array(video_names, object)[video_of_instance],
            # An instance in no track has the index -1, which gives the empty name.
            "track": np.array([*track_names, ""], object)[instances["track"].astype(np.int64)],
            "instance.score": np.where(is_predicted, np.nan_to_num(instances["score"]), np.nan),
            **_node_columns(bundle, instances, is_predicted, int(skeletons[0])),
        },
    )
    rates = {positive_number(videos[video].get("fps")) for video in np.unique(video_of_instance)}
    if len(rates) == 1:
        table.header.metadata["fps"] = rates.pop()
    return table


def _node_columns(bundle: Bundle, instances: Any, is_predicted: Bools, skeleton: int) -> dict[str, Any]:
    """Return the columns ``<node>.x``, ``<node>.y`` and ``<node>.score`` of a project's instances."""
    metadata = json.loads(bundle.text("metadata/json"))
    graph = metadata["skeletons"][skeleton]
    nodes = [metadata["nodes"][node["id"]]["name"] for node in graph.get("nx_graph", graph)["nodes"]]
    shift = 0.5 if (bundle.number("metadata/format_id") or 1) < _FIRST_CENTERED_VERSION else 0
    values = np.full((len(nodes), 3, len(instances)), np.nan)
    for name, rows in (("pred_points", is_predicted), ("points", ~is_predicted)):
        if rows.any():
            # The points of an instance follow each other, in the order of the nodes.
            first_points = instances["point_id_start"][rows].astype(np.int64)
            points = _records(bundle, name)[first_points + np.arange(len(nodes))[:, None]]
            for place, axis in enumerate("xy"):
                values[:, place, rows] = np.where(points["visible"], points[axis] - shift, np.nan)
            if name == "pred_points":
                values[:, 2, rows] = points["score"]
    names = [f"{node}.{field}" for node in nodes for field in ("x", "y", "score")]
    return dict(zip(names, values.reshape(len(names), -1), strict=True))


def _records(bundle: Bundle, name: str) -> Any:
    """Load a record array. SLEAP for the browser stores a plain matrix, with the names of its columns."""
    values = bundle.load(name)
    if values.dtype.names:
        return values
    return np.rec.fromarrays(values.T, names=json.loads(bundle.text(f"{name}/field_names")))


def _made_distinct(names: list[str]) -> list[str]:
    """Number the names of tracks or videos, if two are equal or one is empty."""
    are_distinct = len(set(names)) == len(names) and all(names)
    return names if are_distinct else [f"{name}#{number}" for number, name in enumerate(names)]


def file_role(path: Path) -> FileRole:
    """An analysis file holds the same tracks as the project whose name it extends."""
    return FileRole(path.parent / path.name.removesuffix(".analysis"))


FORMAT = Format("sleap", matches, read, file_role)
