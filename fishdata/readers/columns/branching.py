"""Handle tracks that hold several positions in one frame, in formats whose tracker allows that.

A cell may divide, or two detections may be given to one track. Such a track *branches*. Every id must have at
most one position in a frame, so the branches get ids of their own. The whole file is held in memory for that.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.readers.filetypes.labels import Labels, TextLabels, as_text, is_unlabeled
from fishdata.tracks.container import present

from .raw_rows import Chunk, Reading, join_chunks


def separate_repeats(reading: Reading) -> Reading:
    """Give each such position an id of its own, so that it is still a neighbor but gives no speed."""
    return _on_all_rows(reading, _separated)


def follow_branches(reading: Reading) -> Reading:
    """Link the positions of a branching track from frame to frame, with the least sum of squared steps."""
    return _on_all_rows(reading, _followed)


def branch_ids(ids: Labels, positions: Floats, before: Ints, after: Ints) -> TextLabels:
    """Give an id to each unbranched stretch, from the links from the rows ``before`` to ``after``.

    Where a track divides, the nearest daughter goes on as the mother. A track's first stretch keeps its id,
    and the others of track 7 become 7.1, 7.2 and so on.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = np.argsort(np.linalg.norm(positions[after] - positions[before], axis=1), kind="stable")
    # Each row keeps its shortest link forward and its shortest link backward.
    for end in (before, after):
        links = links[np.sort(np.unique(end[links], return_index=True)[1])]
    graph = coo_array((np.ones(len(links)), (before[links], after[links])), shape=(len(ids), len(ids)))
    stretch = connected_components(graph, directed=False)[1]

    names = []
    earlier_stretches: Counter[str] = Counter()
    first_rows = np.unique(stretch, return_index=True)[1]
    for name in np.asarray(as_text(ids[first_rows])):
        names.append(f"{name}.{earlier_stretches[name]}" if name and earlier_stretches[name] else name)
        earlier_stretches[name] += 1
    return TextLabels(stretch, names)


def _on_all_rows(reading: Reading, change: Callable[[Chunk], Chunk]) -> Reading:
    def chunks() -> Iterator[Chunk]:
        if parts := list(reading.chunks()):
            yield change(join_chunks(parts))

    return replace(reading, chunks=chunks)


def _in_order(chunk: Chunk) -> Ints:
    """Order the rows by track, frame and position, so that the result does not depend on the file's order."""
    return np.lexsort((chunk.y, chunk.x, chunk.frame, chunk.track_numbers()))


def _repeated_rows(chunk: Chunk) -> Ints:
    """Find the rows that share their track and their frame with another row."""
    if chunk.id is None:
        return np.empty(0, np.int64)
    order = _in_order(chunk)
    is_like_next = (np.diff(chunk.track_numbers()[order]) == 0) & (np.diff(chunk.frame[order]) == 0)
    rows = order[np.append(is_like_next, False) | np.append(False, is_like_next)]
    return rows[~is_unlabeled(chunk.id)[rows]]


def _separated(chunk: Chunk) -> Chunk:
    rows = _repeated_rows(chunk)
    if chunk.id is None or not len(rows):
        return chunk
    ids = as_text(chunk.id)
    codes = ids.codes.astype(np.int64)
    names = [f"{ids.names[code]}.{number}" for number, code in enumerate(codes[rows].tolist(), 1)]
    codes[rows] = len(ids.names) + np.arange(len(rows))
    remarks = chunk.remarks | {"branching-tracks": len(rows)}
    return replace(chunk, id=TextLabels(codes, [*ids.names, *names]), remarks=remarks)


def _followed(chunk: Chunk) -> Chunk:
    repeated = len(_repeated_rows(chunk))
    if not repeated:
        return chunk
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    chunk = chunk.take(_in_order(chunk))
    assert chunk.id is not None
    track = chunk.track_numbers()
    positions = np.nan_to_num(np.column_stack(present(chunk.x, chunk.y, chunk.z)))
    rows = np.flatnonzero(~is_unlabeled(chunk.id))
    # The rows are cut into groups that each hold one track in one frame.
    starts = np.flatnonzero((np.diff(track[rows]) != 0) | (np.diff(chunk.frame[rows]) != 0)) + 1
    links = [np.empty((2, 0), np.int64)]
    for earlier, later in pairwise(np.split(rows, starts)):
        if track[earlier[0]] == track[later[0]]:
            first, second = linear_sum_assignment(cdist(positions[earlier], positions[later], "sqeuclidean"))
            links.append(np.array([earlier[first], later[second]]))
    ids = branch_ids(chunk.id, positions, *np.hstack(links))
    return replace(chunk, id=ids, remarks=chunk.remarks | {"linked-branches": repeated})
