"""Choose which unnamed columns are x, y and z, by how their values change along tracks.

Every column here is an array of two rows, which hold its values before and after each step of an individual.
A position changes smoothly, but so may a velocity, a heading, a size or a score. Each of those is known by
how it relates to the positions.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fishdata.array_types import Floats, Ints

from .clock import is_steady

AxisColumns = dict[str, list[int]]
"""The columns of x, y and perhaps z. The edges of a box give an axis two columns."""

_SMOOTH = 0.25  # A position's typical step is less than this share of its difference between unrelated rows.
_OFTEN = 0.3  # A position changes in more than this share of the steps, unless it is coarsely rounded.
_MANY_VALUES = 10  # A flag or a class has fewer values.
_CORRELATED = 0.8  # Two columns that correlate more than this hold the same quantity.
_UNLIKE = 3  # The steps along x and along y vary about equally, to within this factor.
_FLATTEST = 30  # The steps in height are at most this many times smaller than those in the plane.
_CLIMBING = 0.1  # A height that changes by less than this share of x and y changes the speeds by under 1%.
_STEADY = 1  # A smooth step changes by less than its own size. In a random walk it changes by √2 times that.
_UNEXPLAINED = 0.3  # A heading leaves less than this share of the circular variance of the travel direction.


def is_smooth(column: Floats) -> bool:
    """Tell whether a column changes, but far less along a track than between unrelated rows."""
    steps = np.abs(_steps(column))
    unrelated = np.abs(column[0] - np.random.default_rng(0).permutation(column[0]))
    if not (steps > 0).any() or not (unrelated > 0).any():
        return False
    return bool(np.median(steps[np.isfinite(steps)]) < _SMOOTH * np.median(unrelated[unrelated > 0]))


def moving_columns(columns: Mapping[int, Floats]) -> dict[int, Floats]:
    """Keep the columns that could be positions."""

    def wanders(column: Floats) -> bool:
        """Tell whether a column changes often, or at least both ways, as a slow animal's pixels do."""
        steps = _steps(column)
        turns_back = (steps > 0).any() and (steps < 0).any() and len(np.unique(column[0])) > _MANY_VALUES
        return bool(turns_back or np.mean(np.abs(steps) > 0) > _OFTEN)

    return {place: column for place, column in columns.items() if wanders(column) and is_smooth(column)}


def choose_axes(columns: Mapping[int, Floats], wants_height: bool) -> AxisColumns:
    """Among moving columns, take the edges of a box, or else the first two positions and perhaps a z."""
    places = list(columns)
    if len(places) < 2:
        return {}
    if box := _box_edges(columns, places[:4]):
        return box
    while len(places) > 2 and _is_velocity(columns, places[0]):
        del places[0]
    if len(places) > 2 and _is_angle_or_size(*(columns[place] for place in places[:3])):
        del places[0]
    axes = {"x": places[:1], "y": places[1:2]}
    if len(places) > 2:
        x, y, *rest = (columns[place] for place in places[:4])
        follows_y = places[2] == places[1] + 1
        if wants_height or (follows_y and not _are_box_sizes(x, y, rest) and _is_height(x, y, rest[0])):
            axes["z"] = places[2:3]
    return axes


def block_axes(rows: Floats, blocks: Ints, wants_height: bool) -> AxisColumns:
    """Find each axis's column in every block of a wide table. ``blocks`` is (individual, field).

    Stacked on each other, the blocks make a long table, whose fields are judged like any other columns.
    """
    fields = {
        field: stacked(rows, places)
        for field, places in enumerate(blocks.T)
        if not is_steady(rows[:, places[0]])  # Each block may repeat the clock.
    }
    axes = choose_axes(moving_columns(fields), wants_height)
    return {axis: blocks[:, own_fields[0]].tolist() for axis, own_fields in axes.items()}


def has_other_fields(rows: Floats, blocks: Ints) -> bool:
    """Tell whether the blocks hold a heading or a label, and so are not just animals of different speeds."""
    fields = [stacked(rows, places) for places in blocks.T]
    # Any three fields in a row may be x, y and a heading.
    has_heading = any(map(_is_heading, fields, fields[1:], fields[2:]))
    constant_fields = sum(not np.nansum(np.abs(_steps(field))) for field in fields)
    return has_heading or constant_fields % 2 == 1  # An animal at rest makes two fields constant.


def stacked(rows: Floats, places: Sequence[int]) -> Floats:
    """Join these columns of a wide table into one column of steps, one individual after another."""
    return np.array([rows[:-1, places].T.ravel(), rows[1:, places].T.ravel()])


def climbs(x: Floats, y: Floats, z: Floats) -> bool:
    """Tell whether z moves like a third axis: at a speed that matters, and about as steadily as x and y."""
    steps = np.array([_steps(x), _steps(y), _steps(z)])
    sizes = np.nanmedian(np.abs(steps), axis=1)
    roughness = np.nanmedian(np.abs(np.diff(steps)), axis=1) / sizes
    is_comparable = _CLIMBING < sizes[2] / sizes[:2].mean() < _UNLIKE
    return bool(is_comparable and roughness[2] <= max(_STEADY, 2 * roughness[:2].max()))


def _box_edges(columns: Mapping[int, Floats], places: Sequence[int]) -> AxisColumns:
    """Read four adjacent columns as left, top, right, bottom, or as left, right, top, bottom, if they fit."""
    if list(places) != list(range(places[0], places[0] + 4)):
        return {}
    a, b, c, d = places
    orders: list[AxisColumns] = [{"x": [a, c], "y": [b, d]}, {"x": [a, b], "y": [c, d]}]

    def are_edges(low: int, high: int) -> bool:
        return not (columns[high] <= columns[low]).any() and _correlate(columns[low][0], columns[high][0])

    def size_variation(axes: AxisColumns) -> float:
        return sum(float(np.nanstd(columns[high] - columns[low])) for low, high in axes.values())

    boxes = [axes for axes in orders if all(are_edges(*edges) for edges in axes.values())]
    return min(boxes, key=size_variation) if boxes else {}


def _is_velocity(columns: Mapping[int, Floats], place: int) -> bool:
    """Tell whether a column gives the steps of one two or three places later, as in vx, vy, x, y."""
    later = (columns[other] for other in (place + 2, place + 3) if other in columns)
    return any(_correlate(columns[place][0], _steps(position)) for position in later)


def _is_angle_or_size(first: Floats, second: Floats, third: Floats) -> bool:
    """Tell whether the first column is no position, so that x and y are the second and the third."""
    # x and y take steps of about the same size, so they are the two that are clearly the most alike in that.
    log_sizes = np.log([_scatter(first), _scatter(second), _scatter(third)])
    first_to_second, second_to_third = np.abs(np.diff(log_sizes))
    stands_out = first_to_second - second_to_third > np.log(_UNLIKE)
    return (stands_out and not climbs(second, third, first)) or _is_heading(second, third, first)


def _are_box_sizes(x: Floats, y: Floats, following: Sequence[Floats]) -> bool:
    """Tell whether two columns are a box's width and height, which are positive and vary little and alike."""
    if len(following) < 2 or min(map(np.nanmin, following)) <= 0:
        return False
    smaller, larger = sorted(map(np.nanstd, following))
    return larger < _UNLIKE * smaller and larger < max(np.nanstd(x), np.nanstd(y)) / _UNLIKE


def _is_height(x: Floats, y: Floats, third: Floats) -> bool:
    """Take a third column for a height, unless it is a score, a size, a speed, a heading, or x once more."""
    step_lengths = np.hypot(_steps(x), _steps(y))
    is_comparable = 1 / _FLATTEST < _scatter(third) / max(_scatter(x), _scatter(y)) < _UNLIKE
    is_score = 0 <= np.nanmin(third) <= np.nanmax(third) <= 1 and np.nanstd(x) > 1
    is_size = np.nanstd(third) < np.nanstd(x) / _FLATTEST and not climbs(x, y, third)
    # A speed may be written in the row before its step or in the row after it, so both rows are tried.
    is_speed_or_vx = any(_correlate(values, steps) for values in third for steps in (step_lengths, _steps(x)))
    is_x_again = np.nanmedian(np.abs(third - x)) < _UNLIKE * np.nanmedian(step_lengths)
    is_other = is_score or is_size or is_speed_or_vx or is_x_again or _is_heading(x, y, third)
    return bool(is_comparable and not is_other)


def _is_heading(x: Floats, y: Floats, angle: Floats) -> bool:
    """Tell whether a column follows the direction of travel, in radians or degrees and in either sense."""
    moves = _steps(x) + 1j * _steps(y)
    known = np.isfinite(moves + angle[0]) & (moves != 0)
    travel = np.angle(moves[known])
    factors = (1, -1, np.pi / 180, -np.pi / 180)
    unexplained = min(_circular_variance(travel + factor * angle[0][known]) for factor in factors)
    return unexplained < _UNEXPLAINED * _circular_variance(travel)


def _circular_variance(angles: Floats) -> float:
    """Return 1 - |mean of exp(iθ)|, which is 0 for equal angles and 1 for evenly spread ones."""
    return float(1 - np.abs(np.exp(1j * angles).sum() / len(angles)))


def _steps(column: Floats) -> Floats:
    return column[1] - column[0]


def _scatter(column: Floats) -> np.floating:
    """Return the mean size of a step, once a steady drift and the largest jumps are taken out."""
    sizes = np.abs(_steps(column) - np.nanmedian(_steps(column)))
    return np.nanmean(np.minimum(sizes, np.nanquantile(sizes, 0.95)))


def _correlate(first: Floats, second: Floats) -> bool:
    """Tell whether two series correlate so closely that they hold the same quantity."""
    known = np.isfinite(first + second)
    return known.sum() > 2 and bool(np.corrcoef(first[known], second[known])[0, 1] > _CORRELATED)
