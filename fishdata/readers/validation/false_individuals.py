"""Find "individuals" that are not animals.

Two columns that were read as an animal may hold the group's mean position, another animal's velocity or its
previous position, the frame and the time, or a fixture of the tank. Each leaves an exact sign in the first
frames. Here ``points`` is a (frame, individual) array of complex numbers x + iy, with NaN where one is lost.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats
from fishdata.numerics import known_mean
from fishdata.readers.column_names import unlike_the_rest

from .steps import FEWEST_STEPS, Steps, dense_positions

_FRAMES = 120  # The signs are exact, so a few frames show them.
_MOST_CELLS_PER_ROW = 10  # If the array would be emptier than this, the ids are short pieces of tracks.
# Comparing all pairs would be slow. This many ids are taken from the start, and as many from the middle,
# where a block of velocities would begin.
_MOST_COMPARED = 100
# At most two of three pairs of columns are false, as in position, previous position and velocity. If more
# repeat each other, the motion is symmetric by design.
_MOST_FALSE = 0.7
_DELAYS = (1, 2, 3)  # A copy of earlier positions is sought at these delays, in steps.

# The next three are shares of the length of a step.
_ROUND_OFF = 1e-4
_IRREGULAR = 0.01  # Rounding to a few decimals changes a step by less.
_SAME_PLACE = 0.1

_LIKE_SPEED = 4  # The speeds of the animals in one group differ by less than this factor.
_STILL = 0.02  # A tracked landmark jitters by less than this share of the range of a typical animal.
_PARALLEL = 0.95  # A velocity has at least this cosine with the steps of its animal.
# Their second differences agree to this degree too, which tells a velocity from an animal that mills around
# the origin a quarter of a turn ahead.
_SAME_DETAIL = 0.5


def false_individuals(steps: Steps, is_x_named: bool) -> dict[str, str]:
    """Map the id of each false individual to the reason, in words that follow the id in a sentence."""
    tracks, stride = steps.tracks, steps.stride
    first = int(tracks.frame[0])
    head = tracks.window(first, first + _FRAMES * stride)
    head = head.take((head.frame - first) % stride == 0)
    frames, particles = np.arange(first, head.frame[-1] + 1, stride), np.unique(head.particle)
    step_count = len(frames) - 1
    is_sparse = len(particles) * step_count > _MOST_CELLS_PER_ROW * len(head)
    if len(particles) < 2 or step_count < FEWEST_STEPS or is_sparse:
        return {}
    positions = dense_positions(head, frames, particles)
    points = positions[..., 0] + 1j * positions[..., 1]

    # On a straight line or a circle, each step is the same multiple of the one before. Such tracks come from
    # tests and demonstrations, in which they may well repeat each other, so only irregular ones are judged.
    moves = np.diff(points, axis=0)
    is_irregular = _mean(np.abs(np.diff(moves[1:] / moves[:-1], axis=0))) > _IRREGULAR
    if not is_irregular.any():
        return {}

    names = [str(name) for name in tracks.ids[particles]]
    found = {names[place]: "is the mean of the others" for place in _means(points, is_irregular)}
    # Each copy is a place in `compared`, with the place of its original and how the two are related.
    places, middle = np.arange(len(names)), len(names) // 2
    compared = np.union1d(places[:_MOST_COMPARED], places[middle:][:_MOST_COMPARED])
    # Simulated particles, which have a box, have no bodies and may follow in each other's places.
    copies = [] if tracks.box else list(_delayed_copies(points[:, compared]))
    if "id" not in tracks.info.columns:  # Each individual is a pair of columns, as a velocity or a clock is.
        copies += _velocities(points[:, compared])
        found |= {names[place]: "rises like a counter" for place in _counters(points, is_irregular)}
    for copy, original, relation in copies:
        if copy != original and is_irregular[compared[original]]:
            found.setdefault(names[compared[copy]], f"is {relation} of {names[compared[original]]}")
    are_unnamed = not is_x_named and tracks.info.format == "wide"
    found |= dict.fromkeys(_fixtures(points, names, are_unnamed), "never moves")
    return found if len(found) <= _MOST_FALSE * len(names) else {}


def _mean(values: np.ndarray) -> np.ndarray:
    """Average the finite values of each column. The mean is NaN if they are too few to judge by."""
    return known_mean(values, fewest=FEWEST_STEPS / 2)


def _counters(points: np.ndarray, is_irregular: Bools) -> Iterator[int]:
    """Find the frame and time columns. They stand first or last, and one rises by a constant round number."""
    changes = np.diff((points.real, points.imag), axis=1)  # The axes are x or y, frame, and individual.
    first_change = changes[:, 0]
    rises_evenly = (first_change > 0) & (np.ptp(changes, axis=1) <= _ROUND_OFF * first_change)
    thousandths = 1000 * first_change  # A round number has at most three decimals.
    is_round = np.abs(thousandths - np.rint(thousandths)) < _ROUND_OFF
    # If many individuals rise evenly, they are straight tracks.
    if rises_evenly.any(axis=0).sum() > min(2, is_irregular.sum(), len(is_irregular) / 2):
        return
    for place in (0, len(is_irregular) - 1):
        may_count = (rises_evenly & is_round)[:, place].any()
        if may_count and not _swims_among(points[:, place], points[:, is_irregular]):
            yield place


def _swims_among(line: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether a track that rises evenly is an animal, running straight among others at their speed."""
    start, step = line[0], line[1] - line[0]
    speed = np.nanmedian(np.abs(np.diff(others, axis=0)))
    is_straight = np.abs(np.diff(line, 2)).max() < _IRREGULAR * speed
    is_near = np.nanmin(np.abs(others - start)) < 2 * np.nanstd(others)
    has_like_speed = 1 / _LIKE_SPEED < abs(step) / speed < _LIKE_SPEED
    # A frame and its time are in proportion, so their line passes through the origin.
    passes_origin = abs((start / step).imag) <= 1
    counts_frames = step.real == 1 and start.real in (0, 1)
    return is_straight and is_near and has_like_speed and not (passes_origin or counts_frames)


def _means(points: np.ndarray, is_irregular: Bools) -> list[int]:
    """Find the individuals that stay at the mean position of all."""
    offsets = points - known_mean(points, axis=1)[:, None]
    # The middle of a rigid formation is at the mean too, so the others must shift about it.
    typical_shift = np.median(np.nan_to_num(_mean(np.abs(np.diff(offsets, axis=0)))))
    is_central = _mean(np.abs(offsets)) < _SAME_PLACE * typical_shift
    is_rigid = typical_shift < _SAME_PLACE * _mean(np.abs(np.diff(points, axis=0)))
    return np.flatnonzero(is_central & is_irregular & ~is_rigid).tolist() if len(is_irregular) > 2 else []


def _delayed_copies(points: np.ndarray) -> Iterator[tuple[int, int, str]]:
    """Find each individual that is where another was a few steps earlier, and that other."""
    squared_steps = np.abs(np.diff(points, axis=0)) ** 2
    without_jumps = np.minimum(squared_steps, _LIKE_SPEED**2 * np.nanquantile(squared_steps, 0.9))
    centered = points - np.nanmean(points)  # This keeps the precision of the sums below.
    largest_mean_square = _SAME_PLACE**2 * _mean(without_jumps)
    for delay in _DELAYS:
        sums = _pair_sums(centered[delay:], centered[:-delay])
        # Σ|a - b|² = Σ|a|² + Σ|b|² - 2 Σ a·b gives the distances of all pairs at once.
        squared_distances = sums.first_squares + sums.second_squares - 2 * sums.products
        is_copy = (squared_distances < largest_mean_square * sums.rows) & (sums.rows >= FEWEST_STEPS / 2)
        for copy, original in np.argwhere(is_copy):
            yield copy, original, "a delayed copy"


def _velocities(points: np.ndarray) -> Iterator[tuple[int, int, str]]:
    """Find each individual whose positions are a multiple of another's steps, and that other."""
    moves = np.diff(points, axis=0)
    # A tracker may take forward, backward or central differences.
    for velocity in (moves[1:], moves[:-1], moves[1:] + moves[:-1]):
        overall = _pair_sums(points[1:-1], velocity)
        is_parallel = overall.cosine > _PARALLEL
        if is_parallel.any():
            detail = _pair_sums(np.diff(points[1:-1], 2, axis=0), np.diff(velocity, 2, axis=0))
            has_same_factor = np.abs(detail.factor / overall.factor - 1) < _SAME_DETAIL
            for copy, original in np.argwhere(is_parallel & (detail.cosine > _SAME_DETAIL) & has_same_factor):
                yield copy, original, "the velocity"


class _PairSums(NamedTuple):
    """Sums for each column a of one array and each column b of another, over the rows that both have."""

    first_squares: Floats  # This is Σ|a|².
    second_squares: Floats  # This is Σ|b|².
    products: Floats  # This is Σ a·b.
    rows: Floats  # This is the number of rows in the sums.

    @property
    def cosine(self) -> Floats:
        cosine = self.products / np.sqrt(self.first_squares * self.second_squares)
        return np.where(self.rows >= FEWEST_STEPS, cosine, 0)

    @property
    def factor(self) -> Floats:
        """Give the factor that best turns b into a, by least squares."""
        return self.products / self.second_squares


def _pair_sums(first: np.ndarray, second: np.ndarray) -> _PairSums:
    """Take the sums for all pairs of columns by matrix products, in which a missing value counts as 0."""
    has_a, has_b = np.isfinite(first).astype(float), np.isfinite(second).astype(float)
    a, b = np.where(has_a, first, 0), np.where(has_b, second, 0)
    first_squares, second_squares = np.abs(a).T ** 2 @ has_b, has_a.T @ np.abs(b) ** 2
    return _PairSums(first_squares, second_squares, products=(a.conj().T @ b).real, rows=has_a.T @ has_b)


def _fixtures(points: np.ndarray, names: list[str], are_unnamed: bool) -> list[str]:
    """Find the points that never move and are not resting animals.

    Such a point is named unlike the others. Among unnamed columns, it is the last pair and exactly constant.
    """
    spread = _mean(np.abs(points - _mean(points)))
    still = np.flatnonzero(spread < _STILL * np.median(spread[np.isfinite(spread)]))
    odd_names = unlike_the_rest(names)
    is_last_constant = are_unnamed and still.tolist() == [len(names) - 1] and spread[-1] < _ROUND_OFF
    return [names[place] for place in still if names[place] in odd_names or is_last_constant]
