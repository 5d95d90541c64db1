"""Work out, from the numbers alone, how a wide table without names or an array is laid out.

There are three questions: which axis of an array is time, whether the columns repeat in a *block* for each
individual, and which columns pair up as one animal's x and y. ``rows`` is always (frame, column), and
``positions`` is (frame, individual, axis). A *move* is a first difference in time, and an *acceleration* is a
second difference.

Blocks are found by *texture*, which is how large and how rough a column's moves are. In x, y, angle, x, y,
angle, the textures repeat every three columns.

A *pairing* says which columns are one animal's. Six columns may be x1, y1, x2, y2, x3, y3, or else x1, x2,
x3, y1, y2, y3. Either gives smooth tracks, but a wrong one joins the x of one animal to a coordinate of
another. So the pairing is preferred in which the two axes of each track depend on each other.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.numerics import known_mean

_SMOOTHER = 5  # Positions change at least this many times less along time than between individuals.
_FEW_INDIVIDUALS = 20  # An axis that is no longer than this may well list individuals.

_BLOCK_WIDTHS = range(3, 13)
# This many columns, such as a frame and a time, may stand before the blocks and after them.
_SPARE_COLUMNS = [(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (0, 1), (0, 2), (1, 1)]
_WHOLLY_UNLIKE = 3  # Textures are logarithms, so two that are this far apart differ by a factor of 20.
_ALIKE = _WHOLLY_UNLIKE / 3  # The textures of two positions differ by less than this.
_AS_GOOD = _WHOLLY_UNLIKE / 8  # Two ways to cut blocks are equally good if their mismatches are this close.

_CLEARLY = 4  # A difference of this many standard errors is one unit of evidence, which decides a pairing.
_RULED_OUT = 0.75  # Random walkers give this much evidence against a pairing in about one table in thirty.
_LEAST_COUPLING = 0.05  # However long the tracks, a smaller difference in coupling does not decide.
_DECISIVE_RATIOS = (5, 30, 10)  # For each of the three `_blemishes`, chance does not reach this ratio.
_ROUND_OFF = 1e-6


def time_runs_across(corner: Floats, shape: tuple[int, int]) -> bool:
    """Tell whether time is the second axis of an array, and not the first.

    ``corner`` is the start of the array, and ``shape`` gives the lengths of its first two axes.
    """
    corner = np.where(np.abs(corner) < 1e100, corner, np.nan)  # Larger values mark a missing position.
    down, across = _typical_size(np.diff(corner, axis=0)), _typical_size(np.diff(corner, axis=1))
    # A row of animals that march faster than they are spaced also changes less across than down. But it keeps
    # its course, and it has few animals.
    is_erratic_down = _typical_size(np.diff(corner, 2, axis=0)) > down
    is_long_across = shape[1] > max(shape[0], _FEW_INDIVIDUALS)
    return down > _SMOOTHER * across and (is_long_across or is_erratic_down)


def _typical_size(vectors: Floats) -> float:
    sizes = np.linalg.norm(vectors, axis=2)
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else np.nan


def repeating_block(rows: Floats) -> Ints | None:
    """Arrange the columns as (individual, field), if each individual has a block of more than an x and a y.

    Like fields change in like ways from row to row, so the `_textures` of the columns repeat with the block.
    """
    textures = _textures(rows)
    never_falls = ~(np.diff(rows, axis=0) < 0).any(axis=0)

    def mismatch(places: Ints, period: int) -> float:
        """Return the mean difference in texture between columns that are one period apart."""
        differences = np.abs(textures[places[period:]] - textures[places[:-period]]).sum(axis=1)
        return float(known_mean(differences.clip(max=_WHOLLY_UNLIKE)))

    found = []
    for width, (before, after) in product(_BLOCK_WIDTHS, _SPARE_COLUMNS):
        places = np.arange(before, len(textures) - after)
        fills_blocks = len(places) >= 2 * width and len(places) % width == 0
        if fills_blocks and np.delete(never_falls, places).all():  # Only clocks and labels may be spare.
            as_blocks, as_pairs = mismatch(places, width), mismatch(places, 2)
            # Plain pairs of x and y must fit badly, and the blocks at least twice as well.
            if as_blocks < as_pairs / 2 and as_pairs > _ALIKE:
                found.append((as_blocks, places.reshape(-1, width)))
    # Two blocks together repeat as well as one does, so the narrowest of the good ones is taken.
    least = min((own for own, _ in found), default=0)
    return next((blocks for own, blocks in found if own <= least + _AS_GOOD), None)


def are_equally_rough(rows: Floats) -> bool:
    """Tell whether all columns are about equally rough, as positions are and angles or sizes are not."""
    return bool(np.ptp(_textures(rows)[:, 1]) < _ALIKE)


def _textures(rows: Floats) -> Floats:
    """Describe each column by two logarithms: of its mean move, and of its roughness.

    The roughness is the mean acceleration over the mean move.
    """
    log_sizes = []
    for order in (1, 2):
        changes = np.sort(np.abs(np.diff(rows, order, axis=0)), axis=0)
        # The largest tenth may be jumps, or the wrapping of an angle.
        is_usual = np.arange(len(changes))[:, None] < 0.9 * np.isfinite(changes).sum(axis=0)
        log_sizes.append(np.log(known_mean(np.where(is_usual, changes, np.nan)) + _ROUND_OFF))
    of_moves, of_accelerations = log_sizes
    return np.column_stack((of_moves, of_accelerations - of_moves))


def pairings(width: int, dimensions: int) -> list[Ints]:
    """List the ways to arrange ``width`` columns as (individual, axis).

    The first is the usual x1, y1, x2, y2, and so on. The next has all x, then all y.
    """
    places = np.arange(width)
    ways = []
    for axis_count in range(dimensions, 4):
        if width % axis_count == 0:
            ways += [places.reshape(-1, axis_count), places.reshape(axis_count, -1).T]
    return ways


def best_pairing(rows: Floats, ways: Sequence[Ints]) -> tuple[int, int | None]:
    """Choose the first of the `pairings`, unless the rows clearly favor another.

    Return its place in ``ways``, and that of a rival which the rows do not rule out, if there is one.
    """
    if len(rows) < 3 or not np.diff(rows, axis=0).any():
        return 0, None
    rows = np.where(np.isfinite(rows), rows, np.nan)
    # A rival is compared in x and y only, and must have several individuals.
    positions = {place: rows[:, way[:, :2]] for place, way in enumerate(ways) if len(way) > 1 or place == 0}
    best = 0
    for place in list(positions)[1:]:
        if _evidence(positions[place], positions[best]) > 1:
            best = place
    for place in positions.keys() - {best}:
        # A pairing with another number of axes is so unusual that it is a rival only with evidence for it.
        least = -_RULED_OUT if ways[place].shape == ways[best].shape else _RULED_OUT
        if _evidence(positions[place], positions[best]) > least:
            return best, place
    return best, None


def _evidence(rival: Floats, current: Floats) -> float:
    """Weigh the evidence for a rival pairing. It is above 1 if that is clearly better, and below -1 if worse.

    A blemish that only one of them has decides at once. Otherwise two signs are added up: an animal's own x
    and y are coupled, and a true group keeps closer together than one made of mismatched columns.
    """
    blemishes = zip(_blemishes(rival), _blemishes(current), _DECISIVE_RATIOS, strict=True)
    for of_rival, of_current, ratio in blemishes:
        if max(of_rival, of_current) > ratio * min(of_rival, of_current) + _ROUND_OFF:
            return np.inf if of_rival < of_current else -np.inf
    frames, individuals, _ = rival.shape
    # A correlation of n values scatters by 1/√n, and the difference of two by √2 times that.
    unit_of_coupling = max(_LEAST_COUPLING, _CLEARLY * np.sqrt(2 / (frames * individuals)))
    coupled = (_coupling(rival) - _coupling(current)) / unit_of_coupling

    # These two ratios exceed 1 if the rival's individuals are closer together, or move more alike.
    closer = _variance_in_group(current) / _variance_in_group(rival)
    more_aligned = _variance_in_group(np.diff(current, axis=0)) / _variance_in_group(np.diff(rival, axis=0))
    # The logarithm of a ratio of variances among n individuals scatters by about 1/√(n - 1).
    cohesive = np.log(closer * np.nan_to_num(more_aligned, nan=1)) * np.sqrt(individuals - 1) / _CLEARLY
    if (closer > 1) != (cohesive > 0):  # The moves may add to what the places show, but not overrule it.
        cohesive = 0
    return float(coupled + np.clip(np.nan_to_num(cohesive), -2, 2))


def _blemishes(positions: Floats) -> tuple[float, float, float]:
    """Measure three things that can be nearly zero in the true pairing, but not in a wrong one.

    They are the share of the positions that lack one axis only, how much the individuals' moves differ from
    each other, and how much the length of an individual's move changes.
    """
    half_missing = np.mean(np.isnan(positions[..., 0]) != np.isnan(positions[..., 1]))
    moves = np.diff(positions, axis=0)
    sizes = np.linalg.norm(moves, axis=2)
    unlike = np.nansum(np.abs(np.diff(moves, axis=1))) / np.nansum(sizes)
    unsteady = np.nansum(np.abs(np.diff(sizes, axis=0))) / np.nansum(sizes)
    return half_missing, unlike, unsteady


def _coupling(positions: Floats) -> float:
    """Measure how much x and y belong together, as a sum of three signs that are each 0 for unrelated axes.

    An animal that darts accelerates along both axes at once. An animal that turns gains along one axis the
    speed that it loses along the other, so it is seldom fast along both.
    """
    moves, accelerations = np.diff(positions, axis=0), np.diff(positions, 2, axis=0)
    accelerate_together = _size_correlation(accelerations)
    # The product is -1 where one axis gains speed while the other loses it, and 1 where they change alike.
    change_alike = np.sign(np.diff(moves**2, axis=0)).prod(axis=2)
    trade_speed = np.fmax(0, -known_mean(change_alike.ravel()))
    exclude_each_other = max(0, -_size_correlation(moves))
    return accelerate_together + trade_speed + exclude_each_other


def _size_correlation(vectors: Floats) -> float:
    """Correlate |x| and |y| within each individual. Ranks are used, so that no jump can dominate."""
    ranks = np.abs(vectors).argsort(axis=0, kind="stable").argsort(axis=0)
    ranks = np.where(vectors == 0, 0, ranks)  # The frames in which an animal rests are tied.
    known_ranks = np.where(np.isfinite(vectors).all(axis=2, keepdims=True), ranks, np.nan)
    x, y = np.nan_to_num(known_ranks - known_mean(known_ranks)).reshape(-1, 2).T
    return float(np.nan_to_num((x * y).sum() / np.sqrt((x * x).sum() * (y * y).sum())))


def _variance_in_group(vectors: Floats) -> Floats:
    """Return the variance among the individuals of one frame, averaged over the frames and the axes."""
    deviations = vectors - known_mean(vectors, axis=1)[:, None]
    return known_mean(deviations.ravel() ** 2)
