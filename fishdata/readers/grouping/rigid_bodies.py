"""Find ids that a file presents as separate animals, but that move as the points of rigid bodies.

The points of one body keep their distances while the line between them turns to and fro. Animals in a school
drift relative to each other, a formation does not turn as one piece, and a mill turns at one steady rate.

First, points are joined into groups if their distance hardly varies. Then each group is tested for the signs
that tell a body from a formation of animals. The *variation* of a distance is the range from its 10th to its
90th percentile over time, and the *travel* of a point is the size of the region that it visits.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.numerics import evenly_spread
from fishdata.readers.validation.steps import dense_positions
from fishdata.tracks.container import Tracks

from .geometry import FEWEST_SAMPLES, connected_components, median, norm, pair_distances, travel, variation

_MOST_POINTS = 300  # The work grows with the square of their number.
_MOST_CELLS_PER_ROW = 4  # The points of a body are seen in at least a quarter of the frames.
_MOST_PARTS = 60  # A larger group that holds together is a school.

# Distances are measured in short runs of successive frames. The median over each run damps tracking noise.
_RUNS, _RUN_FRAMES = 60, 3
# Each point is compared only with its nearest points, which are chosen from a few frames.
_NEAREST, _FRAMES_FOR_NEAREST = 12, 20
_SAME_NEIGHBOR = 2  # In a body, one point stays within this many times the distance of whichever is nearest.
_FEW_LONERS = 12  # The search goes on past this many points without a partner, as some may be badly tracked.
# Points are joined if their distance varies by up to these multiples of a typical point's steadiest distance.
_TOLERANCES = (1.5, 2, 3, 5, 10)

# The next five limits are on the variation of a distance, as a share of its median.
_ROUNDING = 0.002  # Even exact positions count as varying by this much.
_EXACT = 0.02  # Separate animals drift by more.
_STIFF = 0.12  # Two animals that travel abreast vary by more.
_BENDING = 0.25  # The length of a body varies by less.
_LOOSE = 0.35  # A distance that varies by more is not kept.

# Tracking noise and tail beats change a distance as much in one frame as they ever do, whereas animals drift
# slowly. For white noise, the variation of a distance is 0.71 times that of its change in one frame.
_DRIFT = 0.9
_TURNING = 0.5  # A body turns to and fro by at least this many radians, beyond any steady rotation.
_JUMP = 1  # A turn of more radians in one frame is a tracking error.
_RETRACING = 0.03  # A follower passes where its leader was, to within this share of their distance.
_LONGEST_DELAY = 60  # A follower is at most this many frames behind.


@dataclass(frozen=True)
class Bodies:
    """The particles of each body, the most central first, and whether the motion leaves no doubt."""

    particles: list[Ints]
    certain: bool


def rigid_bodies(tracks: Tracks) -> Bodies | None:
    """Find the bodies, if most ids belong to one and all have the same number of points."""
    particles, frames = np.flatnonzero(np.bincount(tracks.particle)), tracks.frames
    is_sparse = len(particles) * len(frames) > _MOST_CELLS_PER_ROW * len(tracks)
    if is_sparse or not 1 < len(particles) <= _MOST_POINTS or len(frames) < FEWEST_SAMPLES * _RUN_FRAMES:
        return None
    run_starts = evenly_spread(len(frames) // _RUN_FRAMES, _RUNS) * _RUN_FRAMES
    run_frames = frames[run_starts[:, None] + np.arange(_RUN_FRAMES)]
    # The search for groups uses only a few short runs of frames, because it usually finds nothing.
    runs = dense_positions(tracks, run_frames.ravel(), particles)
    groups = _groups(runs.reshape(*run_frames.shape, *runs.shape[1:]))
    if groups is None or 2 * groups.size < len(particles) or groups.shape[1] > _MOST_PARTS:
        return None

    points = dense_positions(tracks, frames, particles)
    signs, central_first = zip(*(_signs_of_body(frames, points[:, group]) for group in groups), strict=True)
    # Each question is decided by the majority of the groups.
    turn_as_one, are_stiff, may_be_animals = np.mean(signs, axis=0) >= 0.5
    are_pairs, hold_all_ids = groups.shape[1] == 2, groups.size == len(particles)
    # Two animals may well travel abreast, so pairs need more evidence and are never certain.
    are_weak_pairs = are_pairs and not (are_stiff and hold_all_ids)
    is_one_formation = len(groups) == 1 and not hold_all_ids and may_be_animals
    if not turn_as_one or are_weak_pairs or is_one_formation:
        return None
    ordered = [particles[group[order]] for group, order in zip(groups, central_first, strict=True)]
    return Bodies(ordered, certain=hold_all_ids and not are_pairs and not may_be_animals)


def _groups(runs: Floats) -> Ints | None:
    """Join the points that keep their distance, into an array of (group, point).

    ``runs`` is (run, frame, point, space).
    """
    count = runs.shape[2]
    snapshots = runs[evenly_spread(len(runs), _FRAMES_FOR_NEAREST), 0]
    travels = travel(runs[:, 0])
    variations, loners = np.full((count, count), np.inf), 0
    for point in range(count):
        if len(near := _constant_companions(snapshots, point)):
            offsets = runs[:, :, near] - runs[:, :, [point]]
            variations[point, near] = _variation_if_kept(offsets, travels[point])
        loners += np.isinf(variations[point]).all()
        if loners > _FEW_LONERS + point / 2:
            return None  # For real animals, this ends the search after a few ids.
    variations = np.minimum(variations, variations.T)
    steadiest = np.median(variations.min(axis=1))
    if np.isinf(steadiest):
        return None
    levels = [_equal_groups(connected_components(variations <= factor * steadiest)) for factor in _TOLERANCES]
    # The best tolerance places every id, or else gives several groups, and then places the most ids. A
    # single group of only some ids comes last, because it may be neighboring bodies that were joined.
    return max(levels, key=lambda groups: (groups.size == count, len(groups) > 1, groups.size))


def _equal_groups(groups: list[Ints]) -> Ints:
    """Keep the groups of the size that holds the most points, since badly tracked bodies fall apart."""
    sizes = np.array(list(map(len, groups)))
    size = np.bincount(sizes, np.where(sizes > 1, sizes, 0)).argmax()
    return np.array([group for group in groups if len(group) == size], int)


def _constant_companions(snapshots: Floats, point: int) -> Ints:
    """List the points that are usually nearest to this one, or none if its nearest neighbor keeps changing.

    Distant animals often keep their distance by chance, and testing them all would slow every reading.
    """
    distances = norm(snapshots - snapshots[:, [point]])
    distances[:, point] = np.nan
    usual_distances = median(distances)
    near = np.argsort(usual_distances)[:_NEAREST]
    to_whichever_is_nearest = median(np.fmin.reduce(distances, axis=1))
    return near[:0] if usual_distances[near[0]] > _SAME_NEIGHBOR * to_whichever_is_nearest else near


def _variation_if_kept(offsets: Floats, own_travel: float) -> Floats:
    """Measure how much the distance to each companion varies. It is infinite if the distance is not kept."""
    distances = np.median(norm(offsets), axis=1)
    variations, typical = variation(distances), median(distances)
    # Points that rest, or travel side by side without turning, keep their distance too and prove nothing.
    is_put_to_test = (own_travel > typical) & (travel(offsets[:, 0]) > 2 * variations)
    is_kept = is_put_to_test & (variations < _LOOSE * typical)
    return np.where(is_kept, variations + _ROUNDING * typical, np.inf)


def _signs_of_body(frames: Ints, group: Floats) -> tuple[tuple[bool, bool, bool], Ints]:
    """Test one group, which is (frame, point, space). Also order its points from the most central.

    The signs are whether it turns as one piece, whether it is stiff, and whether it may be separate animals.
    """
    rows = evenly_spread(len(group) - 1, _RUNS * _RUN_FRAMES)
    distances = pair_distances(group[rows])
    typical, variations = np.nan_to_num(median(distances)), variation(distances)
    # The two points that are farthest apart give the length and the axis.
    ends = np.unravel_index(typical.argmax(), typical.shape)
    length, one_end, other_end = typical[ends], group[:, ends[0]], group[:, ends[1]]

    travels = travel((one_end[rows] + other_end[rows]) / 2) > length
    turns = travels and _irregular_turning(frames, one_end - other_end) > _TURNING
    holds_together = variations[ends] < _BENDING * length
    is_stiff = variations[ends] < _STIFF * length
    # Separate animals drift apart, or follow each other in single file.
    jitter = variation(pair_distances(group[rows + 1]) - distances)
    pair_drifts = variations > np.maximum(_DRIFT * jitter, _EXACT * typical)
    drifts = pair_drifts[typical > 0].mean() > 0.5
    is_single_file = _closest_retracing(one_end, other_end) < _RETRACING * length
    signs = (turns and holds_together, is_stiff or not drifts, drifts or is_single_file)
    return signs, np.argsort(typical.sum(axis=1))


def _irregular_turning(frames: Ints, axis: Floats) -> float:
    """Return the range of the axis's angle, once its mean rate of turning is taken out."""
    known = np.isfinite(axis[:, :2]).all(axis=1)
    direction, gaps = axis[known, 0] + 1j * axis[known, 1], np.diff(frames[known])
    turns = np.angle(direction[1:] * direction[:-1].conj())[gaps == gaps.min()]
    turns = turns[np.abs(turns) < _JUMP]
    return float(np.ptp(np.cumsum(turns - turns.mean()))) if len(turns) else 0


def _closest_retracing(one: Floats, other: Floats) -> float:
    """Return the typical distance between one point and where the other was, at the delay that suits best."""
    rows = evenly_spread(len(one), _RUNS)[:, None]
    delayed = np.clip(rows + np.arange(-_LONGEST_DELAY, _LONGEST_DELAY + 1), 0, len(one) - 1)
    return float(np.nanmin(median(norm(one[rows] - other[delayed])), initial=np.inf))
