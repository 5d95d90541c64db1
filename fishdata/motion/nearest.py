"""Find each individual's nearest neighbors, among the others in the same frame and arena.

Each group is sorted along its longest axis. From each individual we then look at the others in turn, first to
the left and then to the right. The search in a direction ends as soon as the offset along that axis alone
exceeds the distance to the farthest neighbor that is still wanted (Friedman, Baskett and Shustek 1975, IEEE
Transactions on Computers C-24, 1000). For groups of up to some thousands, this is faster than a k-d tree.

Of two neighbors that are equally near, the one in the earlier row comes first.
"""

import math
from collections.abc import Iterator

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel

from .groups import Positions, find_groups
from .kinematics import NO_ROW
from .pairs import separation, xyz_table

_PAIRS_AT_ONCE = 2**19  # This bounds the memory of a search, however many neighbors are asked for.


def nearest_neighbors(rows: Positions, rank: int = 1) -> tuple[Ints, Floats]:
    """For each row, the row of its ``rank``-th nearest neighbor, and the distance to it.

    Where the group has too few others, these are `NO_ROW` and NaN.
    """
    size = len(rows.frame)
    nearest, distance = np.full(size, NO_ROW, np.int64), np.full(size, np.nan)
    for own, others, distances in nearest_others(rows, rank):
        if others.shape[1] == rank:
            nearest[own], distance[own] = others[:, -1], distances[:, -1]
    return nearest, distance


def neighbor_distances(rows: Positions, rank: int = 1) -> Floats:
    """The distance from each row to its ``rank``-th nearest neighbor, or NaN if there are too few others."""
    return nearest_neighbors(rows, rank)[1]


def nearest_others(rows: Positions, count: int) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Find the ``count`` nearest others of every row, for some rows at a time.

    Each item has the rows, and then their neighbors' rows and distances as (row, neighbor), nearest first.
    Where a group has too few others, `NO_ROW` and NaN fill the rest. To save memory, there are never more
    columns than the largest group has members.
    """
    size, groups = len(rows.frame), find_groups(rows)
    if size == 0:
        return
    count = min(count, int(groups.sizes.max()))
    axes = [axis % rows.box if rows.box else axis for axis in rows.coordinates]
    axes = sorted(axes, key=np.ptp)[::-1]
    # Sort along the longest axis, and then by group. NumPy sorts small integers by radix, so these two sorts
    # take a fraction of the time of one `np.lexsort`.
    labels = groups.labels
    small_labels = groups.restore(labels).astype(np.min_scalar_type(len(groups.starts)))
    order = np.argsort(axes[0])
    order = order[np.argsort(small_labels[order], kind="stable")]
    places, box = xyz_table(axes, order), float(rows.box or 0)

    rows_at_once = max(_PAIRS_AT_ONCE // count, 1)
    for begin in range(0, size, rows_at_once):
        own = order[begin : begin + rows_at_once]
        others, squares = np.full((len(own), count), NO_ROW, np.int64), np.full((len(own), count), np.inf)
        _search(groups.starts, labels, order, places, box, begin, others, squares)
        yield own, others, np.where(others == NO_ROW, np.nan, np.sqrt(squares))


@bare_kernel
def _search(
    starts: Ints,
    labels: Ints,
    order: Ints,
    places: Floats,
    box: float,
    begin: int,
    others: Ints,
    squares: Floats,
) -> None:
    """Fill ``others`` and their squared distances, for the sorted rows from ``begin`` on.

    ``places`` has the positions of the rows ``order``, and ``labels`` has their groups.
    """
    last = others.shape[1] - 1
    for k in range(len(others)):
        i = begin + k
        first, stop = starts[labels[i]], starts[labels[i] + 1]
        unseen = stop - first - 1  # Around a periodic box, the two directions must not meet the same other.
        farthest = math.inf
        for direction in (-1, 1):
            j = i
            while unseen:
                j += direction
                if not first <= j < stop:
                    if not box:
                        break
                    j -= direction * (stop - first)  # A periodic box goes on at its other end.
                dx, dy, dz = separation(places, i, j, box)
                if dx * dx > farthest:
                    break
                unseen -= 1
                square = dx * dx + dy * dy + dz * dz
                if square <= farthest and (square, order[j]) < (farthest, others[k, last]):
                    # Insert it in the sorted list, which pushes out the farthest neighbor so far.
                    slot = last
                    while slot and (square, order[j]) < (squares[k, slot - 1], others[k, slot - 1]):
                        squares[k, slot], others[k, slot] = squares[k, slot - 1], others[k, slot - 1]
                        slot -= 1
                    squares[k, slot], others[k, slot] = square, order[j]
                    farthest = squares[k, last]
