"""Choose a neighborhood radius and a jump limit from the tracks, for a user who gives none.

The *jump limit* is the speed above which a move is taken for a tracking error. Both values are made of
distances and speeds of the recording itself, so they scale exactly with its units. Each function takes a
*sample*, which is a few windows of the recording.
"""

from collections.abc import Sequence

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InsufficientDataError
from fishdata.motion.groups import find_groups
from fishdata.motion.kinematics import NO_ROW, lengths, link_rows, minimum_image, velocities_in_medium
from fishdata.motion.nearest import neighbor_distances
from fishdata.tracks.container import Tracks, source_name

NEIGHBOR_RANK = 5  # In a plane, about this many neighbors make up the first shell around an individual.
DISTANCE_ROWS = 20_000  # This many distances fix their median to about a percent.
RUN_LENGTH = 4  # Among four successive positions, two stay close together even if an id swaps and swaps back.
FEWEST_RUNS = 5  # Fewer runs say nothing of how fast the animals can go.
FASTEST_QUANTILE = 0.999  # This stands in for the maximum sustained speed, which one rare error could set.
LEAST_HEADROOM = 5  # The jump limit is at least this many times that speed, so that startles are kept.
# A median is itself one of the distances. With a radius just above it, round-off cannot decide who is inside.
ABOVE_TIES = 1 + 1e-7


def suggest_radius(sample: Sequence[Tracks], neighbors: int | None = None) -> tuple[float, int]:
    """The median distance to the k-th nearest neighbor, and the rank k.

    The rank is `NEIGHBOR_RANK`, but at most half the usual size of the group, because a radius that held a
    whole small group would give all its members the same χ. If ``neighbors`` is given, the rank is that
    number, or lower if no frame holds so many others.
    """
    sizes = np.concatenate([find_groups(tracks).sizes for tracks in sample])
    sizes = sizes[sizes > 1]
    if len(sizes):
        if neighbors:
            rank = min(neighbors, int(sizes.max()) - 1)
        else:
            rank = min(NEIGHBOR_RANK, (int(np.median(sizes)) + 1) // 2)
        if radius := _median_distance(sample, rank):
            return radius * ABOVE_TIES, rank
        cause = "all individuals are at one place"
    else:
        cause = "there is only one individual at a time"
        if sample[0].arena is not None:
            cause += " in each arena"
    raise InsufficientDataError(
        f"{source_name(sample[0].info)}: choosing a radius failed, because {cause}. χ needs at least two "
        "individuals in the same frame and arena. Check the id and position columns with `fit-gamma inspect`."
    )


def suggest_max_speed(sample: Sequence[Tracks]) -> float | None:
    """A speed that only a tracking error reaches, or None if too little moves to tell.

    It is the fastest sustained speed times a *headroom* of 2.5 e², and of at least 5. Here e is the median
    ratio of a run's peak speed to its sustained speed. The more erratic the speeds are from frame to frame,
    the farther a single true move can exceed the sustained speed, and the more headroom it needs.
    """
    sustained, peak = np.concatenate([_run_speeds(tracks) for tracks in sample], axis=1)
    moving = np.isfinite(peak) & (sustained > 0)
    if moving.sum() < FEWEST_RUNS:
        return None
    fastest = float(np.quantile(sustained[moving], FASTEST_QUANTILE, method="lower"))
    erratic = float(np.median(peak[moving] / sustained[moving]))
    headroom = max(LEAST_HEADROOM, LEAST_HEADROOM / 2 * erratic * erratic)
    if headroom > 2 * LEAST_HEADROOM and (spacing := _median_distance(sample, 1)):
        # Where most animals rest and a few dash, e is huge. Even so, none passes two neighbors in one frame.
        passing_two = 2 * spacing * (sample[0].fps or 1)
        headroom = min(headroom, max(2 * LEAST_HEADROOM, passing_two / fastest))
    return headroom * fastest * ABOVE_TIES


def _run_speeds(tracks: Tracks) -> Floats:
    """The sustained speed and the peak speed of each *run*, which is four successive positions of one id.

    The peak speed is that of the longest move. The sustained speed comes from the two positions that lie
    closest together. A leap, a swap or an outlier leaves two of the four close, so errors do not raise it.
    """
    following = link_rows(tracks).following
    run = [np.arange(len(tracks))]  # This grows into the first, second, third and fourth row of every run.
    for _ in range(RUN_LENGTH - 1):
        continues = following[run[-1]] != NO_ROW
        run = [rows[continues] for rows in (*run, following[run[-1]])]
    if tracks.velocities:
        speeds = lengths(velocities_in_medium(tracks))[run[1:]]
        return np.stack((speeds.min(axis=0), speeds.max(axis=0)))

    rows = np.array(run)
    frames, paths = tracks.frame[rows], [axis[rows] for axis in tracks.coordinates]
    if tracks.info.flow:
        elapsed = (frames - frames[0]) / (tracks.fps or 1)
        paths = [path - flow * elapsed for path, flow in zip(paths, tracks.info.flow, strict=True)]

    def distances(lag: int) -> Floats:
        """The distances between the positions of a run that are ``lag`` places apart."""
        differences = (minimum_image(path[lag:] - path[:-lag], tracks.box) for path in paths)
        with np.errstate(over="ignore"):
            return np.sqrt(sum(difference * difference for difference in differences))

    moves, *across_moves = (distances(lag) for lag in range(1, RUN_LENGTH))
    closest = np.concatenate((moves, *across_moves)).min(axis=0)
    moves_per_second = (tracks.fps or 1) / np.diff(frames, axis=0).min(axis=0)
    # A run that returns to within half a move of an earlier position is probably an outlier and its return.
    goes_onward = 2 * ABOVE_TIES * closest >= moves.min(axis=0)
    return (np.stack((closest, moves.max(axis=0))) * moves_per_second)[:, goes_onward]


def _median_distance(sample: Sequence[Tracks], rank: int) -> float | None:
    """The median distance to the ``rank``-th nearest neighbor, or None if no such distance is above zero.

    The sample is thinned by whole frames, so that the answer does not depend on who has which id.
    """
    n_rows = sum(map(len, sample))
    for stride in (max(1, n_rows // DISTANCE_ROWS), 1):  # If the thinned frames give no distance, use all.
        thinned = (_every_nth_frame(tracks, stride) for tracks in sample)
        distances = np.concatenate([neighbor_distances(tracks, rank) for tracks in thinned])
        if (distances > 0).any():
            return float(np.median(distances[distances > 0]))
    return None


def _every_nth_frame(tracks: Tracks, stride: int) -> Tracks:
    chosen = np.arange(len(tracks.frames)) % stride == 0
    return tracks.take(np.repeat(chosen, np.diff(tracks.frame_starts)))
