"""Signs that tracks will mislead a fit, although they were read as they were meant.

Each check looks at the sample of steps, and yields a warning if it finds its sign.
"""

from collections.abc import Iterator

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.motion.kinematics import displacements, lengths
from fishdata.notices import Notice
from fishdata.readers.filetypes.source import listing
from fishdata.tracks.container import Recording

from .coordinates import doubts_about_axes, doubts_about_degrees
from .steps import FEWEST_STEPS, Steps

_MOST_IDS_PER_ANIMAL = 1.5  # A few more ids than animals are usual, as some animals come and go.
_FEWEST_ROWS_PER_FRAME = 1.2  # With fewer on average, over four in five frames hold only one individual.
_NEARLY_ALL = 0.7  # This leaves room for a few animals that are lost, or that stay put by chance.
# Only subtraction makes the steps of a frame cancel to within this share of what chance would leave.
_CANCELLED = 0.02

_LEAP = 2  # A leap is a step of more than this many times the 95th percentile.
_MOST_LEAPS_PER_FRAME = 300  # The work grows with the square of their number.
_SWAP_MISS = 1 / 3  # In a swap, each ends within this share of its leap from where the other began.
_SAME_PLACE = 0.4  # A leap ends in another's place if it misses by less than this share of the spacing.
_RARE_SWAPS = 0.001  # A swap spoils two speeds, so swaps in this share of the steps move no mode or median.

_MANY_SHARED_STEPS = 0.02  # Animals that touch share one detection in a smaller share of their steps.
# A shadow is this many times nearer than the second neighbor. By chance, 1% of positions have one so near.
_SHADOW_DISTANCE = 0.1
_MANY_SHADOWED = 0.1  # This is ten times the share of the steps that chance gives.

_SAME_SPEED = (0.7, 1.4)  # Smoothing changes a speed by a factor within this range, and a wrong unit by more.
_MANY_REVERSED = 0.05  # Tracking noise alone turns a smaller share of the fast steps right around.
_ALONG_TRAVEL = 0.4  # Headings in a wrong unit or sense have a mean cosine of about 0 with the travel.

DRIFT_SUBTRACTED = Notice(
    "drift-subtracted",
    "The group's mean motion seems to have been subtracted, as trackpy's subtract_drift does. That removes "
    "the school's own motion, so speeds and polarization are wrong. Use the tracks from before that step.",
)


def doubts(recording: Recording, steps: Steps, has_own_ids: bool) -> Iterator[Notice]:
    """Run every check. ``has_own_ids`` is false if the ids were made here, by linking."""
    if has_own_ids:
        yield from _split_tracks(recording)
    if steps.show_motion:
        for check in (
            _subtracted_drift,
            _swaps_and_breaks,
            _duplicate_tracks,
            doubts_about_degrees,
            _velocity_mismatch,
            _heading_mismatch,
            doubts_about_axes,
        ):
            yield from check(steps)


def doubts_about_clocks(recording: Recording) -> Iterator[Notice]:
    """Warn if the frames were made from the times, and the individuals then hardly ever share a frame."""
    is_alone = recording.frame_starts[-1] < _FEWEST_ROWS_PER_FRAME * len(recording.frames)
    is_told = any(own.code == "uneven-times" and own.severity != "note" for own in recording.info.notices)
    if len(recording.ids) > 1 and is_alone and not is_told:
        yield Notice(
            "uneven-times",
            "Hardly any two individuals share a time, so nobody has neighbors. If they were together, check "
            "that their clocks have the same date and time zone. If each clock ticks at its own moments, "
            "give --interpolate, which puts all of them on common times.",
        )


def _split_tracks(recording: Recording) -> Iterator[Notice]:
    """Warn if there are far more ids than any one frame has individuals."""
    id_count, most_at_once = len(recording.ids), int(np.diff(recording.frame_starts).max())
    if id_count > _MOST_IDS_PER_ANIMAL * most_at_once and most_at_once > 1:
        yield Notice(
            "split-tracks",
            f"There are {id_count:,} ids, but at most {most_at_once:,} individuals in any frame, so an id "
            "stands for a piece of a track. The pieces are not joined, and one speed is lost at each break.",
        )


def _subtracted_drift(steps: Steps) -> Iterator[Notice]:
    """Warn if the steps of most frames add up to zero.

    The sum of independent steps is about as long as the root of their summed squares.
    """
    net = lengths(steps.sum_by_frame(steps.moves))
    by_chance = np.sqrt(steps.sum_by_frame(steps.lengths**2))
    is_judged = (np.diff(steps.frame_starts) >= 3) & (by_chance > 0)
    if is_judged.sum() >= 3 and np.quantile(net[is_judged] / by_chance[is_judged], 0.75) < _CANCELLED:
        yield DRIFT_SUBTRACTED


def _swaps_and_breaks(steps: Steps) -> Iterator[Notice]:
    """Look at the frames in which several individuals leap.

    Two that leap to each other's places were swapped. If nearly all leap to new places, the recording breaks.
    """
    sizes = steps.lengths
    shortest_leap = _LEAP * np.quantile(sizes[sizes > 0], 0.95)
    is_leap = sizes > shortest_leap
    swap_frames, break_frames = [], []
    for place in np.flatnonzero(steps.sum_by_frame(is_leap) > 1):
        first, stop = steps.frame_starts[place : place + 2]
        frame = steps.tracks.frame[steps.before[first]]
        leaps = first + np.flatnonzero(is_leap[first:stop])
        nearly_all_leap = len(leaps) > max(2, _NEARLY_ALL * (stop - first))
        leaps = leaps[:_MOST_LEAPS_PER_FRAME]
        # misses[i, j] is the distance from the start of leap i to the end of leap j.
        misses = lengths(displacements(steps.tracks, steps.before[leaps, None], steps.after[leaps]))
        if not nearly_all_leap or _are_reshuffled(steps, leaps, misses):
            is_swap = misses + misses.T < _SWAP_MISS * (sizes[leaps, None] + sizes[leaps])
            swap_frames += [frame] * int(np.triu(is_swap).sum())
        elif np.median(sizes[leaps]) > _LEAP * shortest_leap:  # A startled school makes shorter leaps.
            break_frames.append(frame)
    if break_frames:
        yield Notice(
            "recording-break",
            f"Nearly all individuals leap to new places after frame {listing(break_frames, 4)}, so the "
            "recording has a break there, as it does where two runs are joined. Cleaning removes the steps "
            "that exceed the jump limit. If the runs are separate trials, choose each with --frames.",
        )
    if swap_frames:
        yield Notice(
            "identity-swaps",
            f"The tracker swapped ids: in {len(swap_frames):,} of the {len(sizes):,} steps checked, first "
            f"after frame {swap_frames[0]}, two individuals leap to each other's places. Cleaning removes "
            "only the steps that exceed the jump limit. If swaps are common, lower that limit with "
            "--max-speed, or assign new ids with --link.",
            "note" if len(swap_frames) < _RARE_SWAPS * len(sizes) else "caution",
        )


def _are_reshuffled(steps: Steps, leaps: Ints, misses: Floats) -> bool:
    """Tell whether the leaps end where others began. After a break, they end anywhere between."""
    starts = steps.before[leaps]
    spacing = np.sort(lengths(displacements(steps.tracks, starts[:, None], starts)))[:, 1]
    return bool(np.median(misses.min(axis=0)) < _SAME_PLACE * np.median(spacing))


def _duplicate_tracks(steps: Steps) -> Iterator[Notice]:
    """Warn if one animal has two ids, or if coarse sampling makes true companions look like that.

    A tracker may give one detection to two ids, which then coincide. It may also detect an animal twice, and
    the second detection then *shadows* the first: it stays within half a step, far nearer than any other.
    """
    neighbors = steps.neighbors
    farthest_apart = np.maximum(neighbors.distance, steps.neighbor_distance_after)
    apart = np.where(steps.lengths[steps.probes] > 0, farthest_apart, np.inf)  # A resting pair shows nothing.
    coincides = apart == 0
    # Simulated particles, which have a box, have no bodies and do travel this close.
    is_close = (apart < steps.median_length / 2) & (not steps.tracks.box)
    is_far_nearer = apart < _SHADOW_DISTANCE * neighbors.second_distance
    is_shadowed = is_close & is_far_nearer & np.isfinite(neighbors.second_distance)

    many_coincide = coincides.mean() > _MANY_SHARED_STEPS
    many_are_shadowed = is_shadowed.mean() > _MANY_SHADOWED
    # Where the sampling is coarse, the steps are so long that true companions stay within half of one.
    if not many_coincide and is_close.mean() > _MANY_SHADOWED and steps.is_coarse:
        if many_are_shadowed or is_close.mean() > _NEARLY_ALL:
            yield Notice(
                "coarse-sampling",
                "The positions were recorded too seldom to follow the motion. Successive steps point in "
                f"unrelated directions, and {is_close.mean():.0%} of those checked are more than twice as "
                "long as the distance to a companion. Such steps skip the path between two positions, so "
                "speeds come out too low and companions look perfectly aligned.",
            )
    elif many_coincide or many_are_shadowed:
        yield Notice(
            "duplicate-tracks",
            f"In {np.mean(is_shadowed | coincides):.0%} of the steps checked, two ids start and end at the "
            "same place, or within half a step of each other. Each counts as the other's perfectly aligned "
            "neighbor, which raises χ. If they are one animal, leave one id out with --exclude. If they are "
            "two, the positions were recorded too seldom to show how each moves.",
        )


def _velocity_mismatch(steps: Steps) -> Iterator[Notice]:
    """Warn if the velocity columns give other speeds than the positions do."""
    tracks = steps.tracks
    if tracks.velocities is None or not tracks.fps or steps.stride > 1:
        return
    speeds = lengths(tracks.velocities)[steps.before]
    moves = (speeds > 0) & (steps.lengths > 0)
    ratio = np.median(speeds[moves]) / np.median(steps.lengths[moves]) / tracks.fps if moves.any() else 1
    if not _SAME_SPEED[0] < ratio < _SAME_SPEED[1]:
        yield Notice(
            "velocity-mismatch",
            f"The speeds in the velocity columns are {ratio:.3g} times those that the positions give. Check "
            "their unit (--velocity per-frame or per-second), check --fps, and check that the ids follow "
            "individuals.",
        )


def _heading_mismatch(steps: Steps) -> Iterator[Notice]:
    """Warn if the headings do not point along the faster half of the steps, whose direction is surest."""
    if steps.tracks.heading is None or steps.stride > 1:
        return
    errors = steps.tracks.heading[steps.before] - np.arctan2(steps.moves[1], steps.moves[0])
    is_fast = np.isfinite(errors) & (steps.lengths >= np.median(steps.lengths[steps.lengths > 0]))
    if is_fast.sum() < FEWEST_STEPS:
        return
    cosines = np.cos(errors[is_fast])
    # "Backward" and "sideways" each cover a quarter of the circle. Noisy headings would point sideways more
    # often than backward, so the opposite means that head and tail were confused.
    backward = np.mean(cosines < np.cos(3 * np.pi / 4))
    sideways = np.mean(abs(cosines) < np.sin(np.pi / 8))
    if _MANY_REVERSED < backward < 1 - _MANY_REVERSED and backward > 2 * sideways:
        yield Notice(
            "heading-mismatch",
            f"In {backward:.0%} of the faster steps the heading points backward, so the tracker seems to "
            "confuse head and tail. That lowers χ. Leave out --heading or --body-axis to use the direction "
            "of travel instead.",
        )
    elif cosines.mean() < _ALONG_TRAVEL:
        yield Notice(
            "heading-mismatch",
            f"The headings agree poorly with the direction of travel (mean cosine {cosines.mean():.2f}). "
            "Check their unit (--heading degrees or radians), that they run from the x axis toward the y "
            "axis, and that they tell head from tail.",
        )
