"""Signs that a file was misread, whatever its format, because the result is not the tracks of animals."""

from collections.abc import Iterator, Mapping

import numpy as np

from fishdata.motion.kinematics import NO_ROW
from fishdata.readers.column_names import is_x_name
from fishdata.readers.columns.raw_rows import IN_NO_TRACK
from fishdata.readers.filetypes.source import listing
from fishdata.readers.refusal import Fault
from fishdata.tracks.container import Recording

from .false_individuals import false_individuals
from .steps import FEWEST_STEPS, ON_COURSE, Steps, nearest_rows

_MANY_WITHOUT_ID = 0.2  # If a larger share of the positions is left out, the others lack many neighbors.
_NEARLY_ALL_DISTINCT = 0.95  # A column with this many values per row numbers the rows, not the animals.
_MANY_HOPS = 0.15  # True ids pass a nearer detection in a smaller share of their steps, even in a crowd.
_MANY_SPACINGS = 3  # An animal seldom steps this many times as far as its nearest neighbor is.
# Simulated particles pass through each other, so only a step across this share of their box is a hop.
_ACROSS_BOX = 1 / 8
_ROUND_OFF = 1e-6  # Steps that differ by less than this share of their length are equal.


def faults(
    recording: Recording, steps: Steps, headers: Mapping[str, str], has_own_ids: bool
) -> Iterator[Fault]:
    """Run every test. ``headers`` is that of the `Reading`, and ``has_own_ids`` is true if it gave ids."""
    if has_own_ids and steps.tracks.vx is None:  # Velocity columns give speeds whatever the ids are.
        yield from broken_ids(steps)
    yield from _sparse_ids(recording)
    if not steps.show_motion:
        return
    # If the header calls a column x, it takes more evidence to doubt that.
    is_x_named = is_x_name(headers.get("x", "x"))
    yield from _flat_axis(steps, headers, is_x_named)
    if has_own_ids and (found := false_individuals(steps, is_x_named)):
        reasons = listing([f"{name} {reason}" for name, reason in found.items()], 4)
        yield Fault(
            "false-individual",
            f"Not every individual is an animal: {reasons}.",
            "Remove those columns from the file.",
            [{"exclude": ",".join(f"id={name}" for name in found)}],
        )


def _sparse_ids(recording: Recording) -> Iterator[Fault]:
    """Find an id column that is empty in many rows."""
    info = recording.info
    without_id = info.dropped.get(IN_NO_TRACK, 0)
    share = without_id / (without_id + recording.frame_starts[-1])
    # A tracker's own export is expected to list the spots that it could not track.
    if info.format == "long" and share > _MANY_WITHOUT_ID:
        yield Fault(
            "sparse-ids",
            f"{share:.0%} of the positions have no id in column {info.columns.get('id')!r}. They were left "
            "out, so the other individuals lack some of their neighbors.",
            "If those positions are animals, track them too.",
            [{"link": True}],
        )


def broken_ids(steps: Steps) -> Iterator[Fault]:
    """Find ids that do not last from frame to frame, or that hop between individuals."""
    tracks = steps.tracks
    is_long_enough = len(tracks) >= FEWEST_STEPS and len(tracks.frames) > 2
    if is_long_enough and np.count_nonzero(np.bincount(tracks.particle)) > _NEARLY_ALL_DISTINCT * len(tracks):
        sign = "hardly any id occurs twice"
    elif len(steps.before) < FEWEST_STEPS or not (sign := _sign_of_hopping(steps)):
        return
    column = f" ({tracks.info.columns['id']})" if "id" in tracks.info.columns else ""
    cause = f"The ids{column} do not seem to follow individuals: {sign}. Speeds and γ are then meaningless."
    yield Fault("broken-ids", cause, "Check which columns hold the frame and the id.", [{"link": True}])


def _sign_of_hopping(steps: Steps) -> str:
    """Describe how the ids hop between individuals, or return an empty string if they do not.

    A hopping id makes steps that are long, compared with the nearest detection in the next frame or with the
    spacing of the animals. A fast animal makes such steps too, but it keeps its direction.
    """
    probes = steps.probes
    goes_on = steps.next_step[probes] != NO_ROW
    to_next_detection = nearest_rows(steps.tracks, steps.before[probes], steps.stride).distance
    # If frames were skipped, true ids pass nearer detections too, so nearly all steps must do so.
    many = _MANY_HOPS if steps.stride == 1 else 1 - _MANY_HOPS
    # Each sign has the longest step that is plausible, and the share of the steps that must exceed it.
    for longest_step, least_share, what_happens in (
        (2 * to_next_detection, many, "jumps past a much nearer detection"),
        (
            _MANY_SPACINGS * steps.neighbors.distance,
            max(many, 0.5),
            "leaps several times as far as the distance to its nearest neighbor",
        ),
    ):
        limit = np.maximum(longest_step, _ACROSS_BOX * (steps.tracks.box or 0))
        hops = (steps.lengths[probes] > limit) & (longest_step > 0) & goes_on
        if hops.sum() >= FEWEST_STEPS and steps.is_coarse:
            # Between rare fixes companions travel far, but they arrive together.
            hops &= steps.neighbor_distance_after > steps.lengths[probes] / 2
        share = hops.sum() / max(1, goes_on.sum())
        if hops.sum() >= FEWEST_STEPS and share >= least_share:
            on_course = np.mean(steps.onward_products[probes[hops]] > 0)
            if on_course <= ON_COURSE:
                return f"in {share:.0%} of the steps, an id {what_happens}"
    return ""


def _flat_axis(steps: Steps, headers: Mapping[str, str], is_x_named: bool) -> Iterator[Fault]:
    """Find an x or y that is constant, is a clock, or is a copy of the other."""
    tracks = steps.tracks
    changes = np.abs(steps.lengths[steps.next_step] - steps.lengths)[steps.next_step != NO_ROW]
    # Tracks at one exact speed are somebody's test, and may well run along a line.
    is_synthetic = not len(changes) or changes.mean() <= _ROUND_OFF * steps.lengths.mean()
    if tracks.z is not None or is_synthetic:
        return
    in_same_frame = np.diff(tracks.frame) == 0
    for axis, values, moves in zip("xy", tracks.coordinates, steps.moves, strict=True):
        rises_evenly = tracks.info.format == "array" and np.ptp(moves) <= _ROUND_OFF * moves.mean()
        may_be_clock = (not is_x_named or rises_evenly) and in_same_frame.any()
        if not np.ptp(values) or not (is_x_named or moves.any()):
            sign = f"{axis} never changes"
        elif may_be_clock and not np.diff(values)[in_same_frame].any():
            sign = f"all individuals have the same {axis} in each frame, as if it were a clock"
        elif np.array_equal(tracks.x, tracks.y):
            sign = "x and y are equal"
        else:
            continue
        tries = []
        if "z" in headers:  # Game engines and some cameras call the height y, and the plane x and z.
            tries = [{"columns": {"x": headers["x"], "y": headers["y"], axis: headers["z"]}}]
        cause = f"The positions do not fill a plane: {sign}. A wrong column may have been read."
        yield Fault("flat-axis", cause, "Check which columns hold x and y.", tries)
        return
