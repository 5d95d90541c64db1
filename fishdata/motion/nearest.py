"""Find each individual's nearest neighbors, among the others in the same frame and arena.

There are two methods, which give the same answer. Of two neighbors that are equally near, the one in the
earlier row comes first. ``period`` is always the side of the periodic box, or 0 in open space.

A *sweep* is the faster one for groups of usual size. Each group is sorted along the longest axis, and from
each individual we look at the others in turn, first to the left and then to the right. The search in a
direction ends once the offset along that axis alone exceeds the distance to the farthest wanted neighbor.

The sweep's time per individual grows with the group, so large groups get a *k-d tree* (Bentley 1975,
Communications of the ACM 18, 509). A *node* of the tree is a set of individuals, with the smallest box that
holds them. It is cut across the middle of its longest side into two *children*, and so on, until only a few
individuals are left in each *leaf*. A search skips every node whose box is beyond the farthest wanted
neighbor. SciPy's tree takes about twice as long, and puts equally near neighbors in no defined order.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import uintp

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel, inline_kernel

from .groups import Groups, Positions, find_groups
from .kinematics import NO_ROW, wrap_into_box
from .pairs import separation, xyz_table

SWEEP_UP_TO = 5000  # If a group's size times the number of wanted neighbors is greater, the tree is faster.
_PAIRS_AT_ONCE = 2**19  # This bounds the memory of a search, however many neighbors are asked for.
_LEAF_SIZE = 24  # Trying this many individuals one by one is about as fast as cutting their node again.
_ABOVE_ROUND_OFF = 1 + 1e-15  # This makes up for the rounding in taking a root and squaring it again.
_FIRST, _STOP, _CHILD, _AXIS = range(4)  # These are the columns of `_Forest.nodes`.
_LOW, _HIGH = range(2)  # These are the two corners of a box.

_Search = Callable[[int, Ints, Floats], None]
"""It fills the neighbors' rows and distances, for the sorted rows from the given index on."""


class _Forest(NamedTuple):
    """The trees of all groups. Node g is the root of group g."""

    places: Floats  # This `xyz_table` is ordered so that the members of every node follow each other.
    rows: Ints  # Each of those places belongs to this row.
    # A node holds ``places[_FIRST:_STOP]``. It is cut along _AXIS into the nodes _CHILD and _CHILD + 1.
    # In a leaf, _CHILD is 0.
    nodes: Ints
    boxes: Floats  # Its shape is (node, corner, axis).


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
    largest, period = int(groups.sizes.max()), float(rows.box or 0)
    count = min(count, largest)
    # The longest axis comes first, since a sweep along it ends soonest.
    axes = sorted((wrap_into_box(axis, period) for axis in rows.coordinates), key=np.ptp)[::-1]
    prepare = _prepare_sweep if largest * count <= SWEEP_UP_TO else _prepare_trees
    order, search = prepare(axes, groups, period)

    rows_at_once = max(_PAIRS_AT_ONCE // count, 1)
    for begin in range(0, size, rows_at_once):
        own = order[begin : begin + rows_at_once]
        others, distances = np.full((len(own), count), NO_ROW, np.int64), np.full((len(own), count), np.inf)
        search(begin, others, distances)
        yield own, others, np.where(others == NO_ROW, np.nan, distances)


@inline_kernel
def _keep_if_nearer(others: Ints, distances: Floats, k: int, row: int, square: float) -> float:
    """Insert a row, at the squared distance ``square``, in the k-th sorted list if it beats the last there.

    Return the squared distance beyond which no other row can enter that list.
    """
    # Ties are judged by the distances, which can round to the same number although their squares differ.
    distance = math.sqrt(square)
    slot = last = others.shape[1] - 1
    if (distance, row) < (distances[k, last], others[k, last]):
        while slot and (distance, row) < (distances[k, slot - 1], others[k, slot - 1]):
            distances[k, slot], others[k, slot] = distances[k, slot - 1], others[k, slot - 1]
            slot -= 1
        distances[k, slot], others[k, slot] = distance, row
    return distances[k, last] * distances[k, last] * _ABOVE_ROUND_OFF


def _prepare_sweep(axes: list[Floats], groups: Groups, period: float) -> tuple[Ints, _Search]:
    """Sort the rows by group, and within it along the first axis. Return that order and the search."""
    # NumPy sorts small integers by radix, so these two sorts take a fraction of the time of one `np.lexsort`.
    labels = groups.labels
    small_labels = groups.restore(labels).astype(np.min_scalar_type(len(groups.starts)))
    order = np.argsort(axes[0])
    order = order[np.argsort(small_labels[order], kind="stable")]
    return order, partial(_sweep, groups.starts, labels, order, xyz_table(axes, order), period)


@bare_kernel
def _sweep(
    starts: Ints,
    labels: Ints,
    order: Ints,
    places: Floats,
    period: float,
    begin: int,
    others: Ints,
    distances: Floats,
) -> None:
    """Do a `_Search` by sweeping. The rows ``order`` lie at ``places``, in the groups ``labels``."""
    for k in range(len(others)):
        i, squared_limit = begin + k, math.inf
        first, stop = starts[labels[i]], starts[labels[i] + 1]
        unseen = stop - first - 1  # Around a periodic box, the two directions must not meet the same other.
        for direction in (-1, 1):
            j = i
            while unseen:
                j += direction
                if not first <= j < stop:
                    if not period:
                        break
                    j -= direction * (stop - first)  # A periodic box goes on at its other end.
                dx, dy, dz = separation(places, i, j, period)
                if dx * dx > squared_limit:
                    break
                unseen -= 1
                square = dx * dx + dy * dy + dz * dz
                if square <= squared_limit:
                    squared_limit = _keep_if_nearer(others, distances, k, order[j], square)


def _prepare_trees(axes: list[Floats], groups: Groups, period: float) -> tuple[Ints, _Search]:
    """Build a tree for each group. Return the order of the rows in the trees, and the search."""
    size = len(axes[0])
    # Since no leaf is empty, there are fewer than two nodes for each row.
    nodes, boxes = np.empty((2 * size, 4), np.int64), np.empty((2 * size, 2, 3))
    forest = _Forest(xyz_table(axes, groups.order), np.arange(size)[groups.order], nodes, boxes)
    _build_trees(forest, groups.starts)
    return forest.rows, partial(_search_trees, forest, groups.labels, np.empty(size, np.int64), period)


@bare_kernel
def _build_trees(forest: _Forest, starts: Ints) -> None:
    """Make a root for each group, and then cut one node after another, adding its children at the end."""
    places, rows, nodes, boxes = forest
    node, n_nodes = 0, len(starts) - 1
    for root in range(n_nodes):
        nodes[root, _FIRST], nodes[root, _STOP] = starts[root], starts[root + 1]
    while node < n_nodes:
        first, stop = nodes[node, _FIRST], nodes[node, _STOP]
        longest_axis, longest_side, middle = 0, 0.0, 0.0
        for axis in range(3):
            low, high = math.inf, -math.inf
            for i in range(uintp(first), uintp(stop)):
                low = places[i, axis] if places[i, axis] < low else low
                high = places[i, axis] if places[i, axis] > high else high
            boxes[node, _LOW, axis], boxes[node, _HIGH, axis] = low, high
            if high - low > longest_side:
                longest_axis, longest_side, middle = axis, high - low, low / 2 + high / 2
        nodes[node, _CHILD], nodes[node, _AXIS] = 0, longest_axis
        if stop - first > _LEAF_SIZE:
            # Move the members below the middle to the front. Each is swapped to the cut, which then advances
            # only if that member is below. This is faster than a branch that the processor cannot predict.
            cut = first
            for i in range(uintp(first), uintp(stop)):
                is_below, front = places[i, longest_axis] < middle, uintp(cut)
                rows[i], rows[front] = rows[front], rows[i]
                for axis in range(3):
                    places[i, axis], places[front, axis] = places[front, axis], places[i, axis]
                cut += is_below
            if first < cut < stop:  # Individuals that are all at one place cannot be cut apart.
                nodes[node, _CHILD] = n_nodes
                nodes[n_nodes, _FIRST], nodes[n_nodes, _STOP] = first, cut
                nodes[n_nodes + 1, _FIRST], nodes[n_nodes + 1, _STOP] = cut, stop
                n_nodes += 2
        node += 1


@bare_kernel
def _search_trees(
    forest: _Forest, roots: Ints, waiting: Ints, period: float, begin: int, others: Ints, distances: Floats
) -> None:
    """Do a `_Search` in the trees. ``roots`` has each place's group, and ``waiting`` is a stack of nodes."""
    places, rows, nodes, boxes = forest
    for k in range(len(others)):
        i, squared_limit = uintp(begin + k), math.inf
        waiting[0], n_waiting = roots[i], 1
        while n_waiting:
            n_waiting -= 1
            node = uintp(waiting[n_waiting])
            if squared_limit < math.inf and _squared_gap(places, i, boxes, node, period) > squared_limit:
                continue
            child, axis = nodes[node, _CHILD], nodes[node, _AXIS]
            if child:  # The child on the individual's side of the cut goes on top, and so is visited first.
                is_above = places[i, axis] > boxes[child, _HIGH, axis]
                waiting[n_waiting], waiting[n_waiting + 1] = child + 1 - is_above, child + is_above
                n_waiting += 2
                continue
            for j in range(uintp(nodes[node, _FIRST]), uintp(nodes[node, _STOP])):
                dx, dy, dz = separation(places, i, j, period)
                square = dx * dx + dy * dy + dz * dz
                if square <= squared_limit and j != i:
                    squared_limit = _keep_if_nearer(others, distances, k, rows[j], square)


@inline_kernel
def _squared_gap(places: Floats, i: int, boxes: Floats, node: int, period: float) -> float:
    """The squared distance from place i to the nearest point of a node's box."""
    square = 0.0
    for axis in range(3):
        below = boxes[node, _LOW, axis] - places[i, axis]
        above = places[i, axis] - boxes[node, _HIGH, axis]
        gap = max(below, above, 0.0)
        if period:  # The other way around the periodic box leads to the far side of the node.
            gap = min(gap, period + min(below, above))
        square += gap * gap
    return square
