"""What a recording shows before any rule is fitted, and the same summary of a simulated run.

The summary is a sample of the features. The calibration compares the two samples. The recording's sample also
decides the knots of the curves, the length of a step, and how a run starts. None of these needs a seed.
"""

from typing import NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.errors import InsufficientDataError
from fishdata.measuring.settings import MeasureSettings
from fishdata.measuring.tank import Tank
from fishdata.numerics import significant
from fishdata.tracks.container import TrackInfo, Tracks
from model.school import terms as t
from model.school.animals import make_animals
from model.school.rules import Start
from model.school.running import SchoolRun
from model.school.world import World, make_world

from .moves import Moves, Vectors, in_rows, lengths_by_speed_score, speed_score_of, unit
from .training_data import FEWEST_EXAMPLES, compute_features

# The recording is sampled once, and a run in every round of the calibration, so its sample is smaller.
RECORDED_ROWS, SIMULATED_ROWS = 100_000, 5000
FEWEST_CLIPS = 6  # A large group is sampled at no fewer moments than this.
TURNING_LAG = 8  # Over this many frames, tracking noise is the lesser part of a turn.
LAGS = 0, 1, TURNING_LAG  # A sample needs each animal's moves this many frames later.
ALL_IN_VIEW = 0.8  # If a usual frame shows this share of the ids, the rest are taken to be hidden.

STRIDE = 0.4  # A step covers this share of the distance to the nearest neighbor, so none is passed unseen.
KEPT_HEADING = 0.7  # A step keeps at least this share of the headings' correlation.
UNBROKEN = 0.4  # Two whole steps must have been tracked from this share of the positions.
LONGEST_STEP = 24  # This many frames are about a second of ordinary video.
PROBED_ROWS = 20_000  # So many give the headings' correlation to within 0.01.

STEADY_CIRCLING = 0.3  # A group that changes its sense now and then has a lower mean rotation than this.
TRANSIENT = 300  # This many steps are five times the slowest memory.
# A large group takes longer to settle. It gets one more step for each animal, up to so many moves in all.
MOST_EXTRA_MOVES = 1_000_000


class FeatureSample(NamedTuple):
    """The focal animals in some frames. Speeds and headings are those of single moves.

    ``distributions`` has the sorted values of each feature, of the "speed", and of the angles turned in one
    frame ("wobble") and in `TURNING_LAG` frames ("turning"). ``chi`` and ``speed_score`` are in pairs, for
    the animals that are not alone in their zone.
    """

    distributions: dict[str, Floats]
    chi: Floats
    speed_score: Floats


class ObservedSchool(NamedTuple):
    """What is known of a recording, whatever the length of a step."""

    moves: Moves
    info: TrackInfo
    tank: Tank
    n: int
    knots: dict[str, Floats]
    world: World
    move_lengths: Floats  # These are the quantiles that turn a move into a speed score.
    sample: FeatureSample


def observe_school(
    tracks: Tracks, settings: MeasureSettings, tank: Tank, knots: dict[str, Floats] | None = None
) -> ObservedSchool:
    """Summarize a recording. Without ``knots``, they are chosen to suit it."""
    moves = Moves.of(tracks, settings)
    moving = np.flatnonzero(np.abs(moves.move) > 0)
    in_view = np.unique(moves.frame[moving], return_counts=True)[1]
    group_sizes = np.repeat(in_view, in_view)  # Each move gets the number of animals that move with it.
    in_company = moving[group_sizes > 1]
    if len(in_company) < FEWEST_EXAMPLES:
        raise InsufficientDataError(
            f"learning needs {FEWEST_EXAMPLES:,} moves in company, and the tracks hold {len(in_company):,}"
        )
    if np.mean(tank.distance(tracks.x, tracks.y) > 0) < 0.5:
        raise InsufficientDataError("most positions lie outside the tank")
    n = len(np.unique(moves.particle))
    if np.median(np.diff(tracks.frame_starts)) < ALL_IN_VIEW * n:
        # The ids belong to fragments of tracks, so the school gets the number that is usually seen moving.
        n = int(np.median(group_sizes[group_sizes > 1]))

    # The knots follow from the features. The features do not depend on the knots, so any will do for now.
    any_knots: dict[str, Floats] = {"distance": settings.radius * np.linspace(0, 1, t.KNOTS)}
    lengths = lengths_by_speed_score(moves.move[moves.is_focal])
    sample = _sample_recording(moves, in_company, lengths, make_world(any_knots, settings.radius, tank))
    knots = knots or {feature.name: _choose_knots(feature, sample) for feature in t.FEATURES}
    world = make_world(knots, settings.radius, tank)
    return ObservedSchool(moves, tracks.info, tank, n, knots, world, lengths, sample)


def sample_run(run: SchoolRun, path: Floats, lengths: Floats, rows: int = SIMULATED_ROWS) -> FeatureSample:
    """Sample about ``rows`` moves along the path of a run.

    ``lengths`` are the recording's ``move_lengths``, so that speed scores mean the same in both samples.
    """
    count = max(rows // run.n, FEWEST_CLIPS)
    clips = run.clips(path, count, TURNING_LAG + 2).view(complex)[..., 0]  # Each x and y becomes x + iy.
    lagged = np.array([clips[:, lag + 1] - clips[:, lag] for lag in LAGS])
    if box := run.world.box:
        lagged -= box * np.round(lagged / box)
    is_moving = np.abs(lagged[0]) > 0
    clip, is_focal = np.nonzero(is_moving)[0], np.ones(is_moving.sum(), np.bool_)
    return _sample(clip, clips[:, 0][is_moving], is_focal, lagged[:, is_moving], lengths, run.world)


def choose_time_step(observed: ObservedSchool) -> int:
    """The frames in a step. A short step mostly sees tracking noise, and a long one misses interactions."""
    correlations = _heading_correlations(observed.moves)
    # An example spans two steps, so a step is at most half of the longest lag that is well tracked.
    keeps_heading = correlations[: len(correlations) // 2] >= KEPT_HEADING * correlations.max(initial=0)
    longest = 1 + int(np.flatnonzero(keeps_heading).max(initial=0))  # The first lag is one frame.
    distributions = observed.sample.distributions
    frames = STRIDE * np.median(distributions["nearest_distance"]) / distributions["speed"].mean()
    return int(np.clip(round(frames), 1, longest))


def choose_start(observed: ObservedSchool) -> Start:
    """A run starts where the group was in the middle of the recording, and circles as the group did."""
    moves, distributions = observed.moves, observed.sample.distributions
    position = moves.position
    depth = observed.tank.distance(position.real, position.imag)
    centroid = position[moves.frame == moves.frame[len(position) // 2]].mean()
    # The centroid may lie on an island, so the nearest position that is well inside stands for it.
    well_inside = position[depth >= np.quantile(depth, 0.5, method="higher")]
    center = well_inside[np.abs(well_inside - centroid).argmin()]

    # The rotation is the mean sine of the angle from the outward direction to the heading.
    pivot, rows = position[depth > 0].mean(), moves.focal_moving_rows
    rotation = np.mean(unit(moves.move[rows]) * unit(position[rows] - pivot).conj()).imag
    is_mill = distributions["milling"].mean() > distributions["polarization"].mean()
    return Start(
        center=(float(center.real), float(center.imag)),
        # In an evenly filled disc, the median distance from the center is the radius over √2.
        radius=float(np.sqrt(2) * np.median(distributions["center_distance"]) or observed.world.radius),
        milling=bool(is_mill or abs(rotation) > STEADY_CIRCLING),
        transient=TRANSIENT + min(observed.n, MOST_EXTRA_MOVES // observed.n),
        pivot=(float(pivot.real), float(pivot.imag)),
        sense=int(np.sign(rotation)),
    )


def rounded(values: Floats | float, digits: int = 5) -> Floats:
    """Drop the last digits, which differ between machines and which a chaotic run would amplify."""
    return np.reshape([significant(value, digits) for value in np.ravel(values)], np.shape(values))


def increasing(knots: Floats, least_gap: float | None = None) -> Floats:
    """Move knots apart where they coincide, as all do for the distance to a wall that is not there."""
    least_gap = least_gap or 1e-3 * np.abs(knots).max() or 1.0
    gaps = np.maximum(np.diff(knots), least_gap)
    return rounded(knots[0] + np.r_[0, gaps.cumsum()])


def _sample_recording(moves: Moves, rows: Ints, lengths: Floats, world: World) -> FeatureSample:
    """A sample of ``rows``, from whole frames that are spread evenly over the recording."""
    frames = np.unique(moves.frame)
    count = max(2, min(len(frames), RECORDED_ROWS * len(frames) // len(moves.frame)))
    rows = rows[np.isin(moves.frame[rows], frames[np.linspace(0, len(frames) - 1, count).astype(int)])]
    lagged = np.array([in_rows(moves.move, moves.shifted(lag, rows)) for lag in LAGS])
    return _sample(moves.frame[rows], moves.position[rows], moves.is_focal[rows], lagged, lengths, world)


def _sample(
    frame: Ints, position: Vectors, is_focal: Bools, lagged: Vectors, lengths: Floats, world: World
) -> FeatureSample:
    """``lagged`` has each animal's move at each of the `LAGS`."""
    if not is_focal.any():
        raise InsufficientDataError("the group stands still")
    animals = make_animals(position, unit(lagged[0]), speed_score_of(lagged[0], lengths))
    features = compute_features(animals, frame, is_focal, world).features
    values = dict(zip(t.FEATURES.names, features.T, strict=True))
    move, *later_moves = lagged[:, is_focal]
    values["speed"] = np.abs(move)
    for name, later in zip(("wobble", "turning"), later_moves, strict=True):
        values[name] = np.abs(np.angle(later * move.conj()))[np.abs(later) > 0]
    in_company = values["n_neighbors"] > 1
    distributions = {name: np.sort(each) for name, each in values.items()}
    return FeatureSample(distributions, values["chi"][in_company], values["speed_score"][in_company])


def _choose_knots(feature: t.Feature, sample: FeatureSample) -> Floats:
    if feature.fixed_knots:
        return np.array(feature.fixed_knots, float)
    values = sample.distributions[feature.name]
    if feature.name == "distance":
        # The sample has the distance to the farthest of the six neighbors, but the knots must serve them all.
        # Responses change fastest at short range, so the inner knots are evenly spaced in the square root.
        closest, near = np.quantile(sample.distributions["nearest_distance"], [0.02, 0.4])
        far, farthest = np.quantile(values, [0.8, 0.99])
        knots = np.r_[closest, np.linspace(near**0.5, far**0.5, t.KNOTS - 2) ** 2, farthest]
    else:
        knots = np.quantile(values, feature.quantiles)
    if feature.name.endswith("distance"):
        knots = np.maximum(knots, 0)  # Tracking errors may lie beyond a wall.
    return increasing(knots, feature.least_gap)


def _heading_correlations(moves: Moves) -> Floats:
    """The mean cosine of the turn in 1, 2, ... frames, for as long as enough tracks are unbroken."""
    later = rows = moves.subsample(moves.focal_moving_rows, PROBED_ROWS)
    first_heading, correlations = unit(moves.mended[rows]), []
    for _ in range(2 * LONGEST_STEP):
        later = moves.shifted(1, later)
        later_move = in_rows(moves.mended, later)
        is_known = np.isfinite(later_move)
        if is_known.mean() < UNBROKEN:
            break
        correlations.append((unit(later_move) * first_heading.conj()).real[is_known].mean())
    return np.array(correlations)
