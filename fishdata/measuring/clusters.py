"""Find the clusters in each frame: their size and drift, and whether they stand still.

Two individuals are in the same *cluster* if a chain of neighbors connects them, with no link longer than the
radius. Individuals that are in no cluster of the least size make up the *gas*. A cluster is *static* if its
members hardly move, as in the jammed clusters of the model.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InsufficientDataError, require_positive, require_whole
from fishdata.motion.changes import velocities
from fishdata.motion.groups import find_groups
from fishdata.motion.kinematics import lengths, unwrap_groups, wrap_into_box
from fishdata.options.public import public
from fishdata.options.recording import ReadKeywords
from fishdata.statistics.binned_sums import sum_by
from fishdata.tracks.container import AXES, Recording, source_name
from fishdata.tracks.row_columns import Columns
from fishdata.tracks.windows import sample_windows

from .blocks import Measurements, measure_blocks
from .settings import SAMPLE_ROWS, MeasureSettings, choose_settings

if TYPE_CHECKING:
    import pandas as pd

MIN_SIZE = 5  # Smaller groups form by chance even in a gas.
STATIC_SHARE = 0.1  # A cluster is static if its members move at less than this share of the top speed.
_ALIGNED_CHI = 0.95  # The median speed at this χ and above stands in for the top speed v_M.
_FARTHEST = 1e100  # Coordinates are clipped to this, so that the square of a distance cannot overflow.


@dataclass(frozen=True, eq=False)
class Clusters:
    """What `find_clusters` found. Speeds are in the recording's units.

    Attributes
    ----------
    table
        A row per cluster and frame. It has ``frame``, ``size``, the center ``x``, ``y`` and any ``z``, the
        members' mean ``speed``, the ``drift`` (the length of their mean velocity) and ``static``.
    frames
        A row per frame. It has ``frame``, ``n_clusters``, the largest cluster's ``largest_share`` of the
        individuals and its ``largest_drift``, and the ``static_share`` of individuals in static clusters.
        ``gas_share`` and ``gas_speed`` describe the individuals that are in no cluster.
    radius, static_speed
        The values that were given or chosen.
    """

    table: pd.DataFrame
    frames: pd.DataFrame
    radius: float
    static_speed: float


@public
def find_clusters(
    source: Any,
    *,
    radius: float | str | None = None,
    min_size: int = MIN_SIZE,
    static_speed: float | None = None,
    step: int = 1,
    clean: bool = True,
    **options: Unpack[ReadKeywords],
) -> Clusters:
    """Find the clusters in every frame: the groups of individuals that chains of neighbors connect.

    Parameters
    ----------
    source
        Whatever `read_tracks` takes.
    radius, step, clean
        As in `measure`.
    min_size
        A cluster has at least this many members. The members of smaller groups count as free individuals.
    static_speed
        A cluster is static if its members' mean speed is below this. So a mill is not, though it stays put.
        The default is a tenth of the median speed at χ ≥ 0.95, which stands in for v_M.
    **options
        How to read.

    Examples
    --------
    >>> import fishdata
    >>> clusters = fishdata.find_clusters("sample_data/tracks.csv", radius=10, frames=(0, 100))
    >>> len(clusters.frames)
    100
    """
    import pandas as pd

    from fishdata.readers.api import open_recording

    require_whole("min_size", min_size, least=2)
    require_positive("static_speed", static_speed)
    with open_recording(source, **options) as recording:
        settings = choose_settings(recording, radius=radius, step=step, clean=clean)
        limit = static_speed or STATIC_SHARE * _aligned_speed(recording, settings)

        def summarize(block: Measurements) -> tuple[Columns, Columns]:
            return describe_clusters(block, settings.radius, static_speed=limit, min_size=min_size)

        blocks = list(measure_blocks(recording, settings, summarize=summarize))
    table, frames = (
        pd.concat(map(pd.DataFrame, part), ignore_index=True) for part in zip(*blocks, strict=True)
    )
    return Clusters(table, frames, settings.radius, limit)


def describe_clusters(
    rows: Measurements, radius: float, *, static_speed: float, min_size: int = MIN_SIZE
) -> tuple[Columns, Columns]:
    """The columns of `Clusters.table` and of `Clusters.frames`."""
    frames, frame_of_row, population = np.unique(rows.frame, return_inverse=True, return_counts=True)
    label = _connect(rows, radius)
    _, first_row, size = np.unique(label, return_index=True, return_counts=True)
    clusters = np.flatnonzero(size >= min_size)  # These are the labels of the groups that are large enough.
    clusters = clusters[np.argsort(first_row[clusters])]

    def mean_by_label(values: Floats) -> Floats:
        return sum_by(label, values, len(size)).means()

    table: Columns = {"frame": rows.frame[first_row[clusters]], "size": size[clusters]}
    for name, axis in zip(AXES, rows.coordinates, strict=False):
        center = mean_by_label(unwrap_groups(axis, rows.box, label, mean_by_label))[clusters]
        table[name] = center % rows.box if rows.box else center
    table["speed"] = mean_by_label(rows.speed)[clusters]
    table["drift"] = lengths(map(mean_by_label, velocities(rows.speed, rows.headings)))[clusters]
    table["static"] = table["speed"] < static_speed
    in_gas = size[label] < min_size
    return table, {
        "frame": frames,
        **_summarize_frames(table, frame_of_row[first_row[clusters]], population),
        "gas_share": np.bincount(frame_of_row, in_gas, len(frames)) / population,
        "gas_speed": sum_by(frame_of_row[in_gas], rows.speed[in_gas], len(frames)).means(),
    }


def _connect(rows: Measurements, radius: float) -> Ints:
    """A label per row, which the rows that chains of neighbors connect have in common."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    if len(rows) == 0:
        return np.empty(0, np.int64)
    places = wrap_into_box(np.column_stack(rows.coordinates).clip(-_FARTHEST, _FARTHEST), rows.box)
    # One tree of all rows is much faster than a tree for each frame. It gets one more axis, along which each
    # frame and arena is a layer of its own, out of reach of the others. A period of 0 leaves that axis open.
    groups = find_groups(rows)
    layers = groups.restore(groups.labels) * 2 * radius
    periods = (*[rows.box] * rows.dimensions, 0) if rows.box else None
    tree = KDTree(np.column_stack((places, layers)), balanced_tree=False, boxsize=periods)
    pairs = tree.query_pairs(radius, output_type="ndarray")
    links = coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), shape=(len(rows), len(rows)))
    return connected_components(links, directed=False)[1]


def _summarize_frames(table: Columns, frame_of_cluster: Ints, population: Ints) -> Columns:
    """The columns that describe each frame's clusters. ``population`` counts each frame's individuals."""
    count = len(population)
    largest_first = np.lexsort((-table["size"], frame_of_cluster))
    with_cluster, first = np.unique(frame_of_cluster[largest_first], return_index=True)
    largest = largest_first[first]
    largest_size, largest_drift = np.zeros(count), np.full(count, np.nan)
    largest_size[with_cluster] = table["size"][largest]
    largest_drift[with_cluster] = table["drift"][largest]
    # If a cluster has no speed, as in the last frame, the static share of its frame is unknown.
    static_size = np.where(np.isnan(table["speed"]), np.nan, table["size"] * table["static"])
    return {
        "n_clusters": np.bincount(frame_of_cluster, minlength=count),
        "largest_share": largest_size / population,
        "largest_drift": largest_drift,
        "static_share": np.bincount(frame_of_cluster, static_size, count) / population,
    }


def _aligned_speed(recording: Recording, settings: MeasureSettings) -> float:
    """The median speed of the individuals that move among aligned neighbors."""
    blocks = measure_blocks(recording, settings, windows=sample_windows(recording, SAMPLE_ROWS))
    speeds = np.concatenate(
        [block.speed[(block.chi >= _ALIGNED_CHI) & (block.speed > 0)] for block in blocks]
    )
    if len(speeds) == 0:
        raise InsufficientDataError(
            f"{source_name(recording.info)}: cannot tell which clusters are static. Nobody moves among "
            "aligned neighbors, so the top speed is unknown. Give static_speed."
        )
    return float(np.median(speeds))
