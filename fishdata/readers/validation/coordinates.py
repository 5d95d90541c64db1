"""Doubts about the coordinate system: a wrong periodic box, degrees, or axes that differ in their unit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fishdata.motion.kinematics import NO_ROW
from fishdata.notices import Notice
from fishdata.numerics import slope_through_origin
from fishdata.readers.columns.raw_rows import ASSUMED_PIXELS

from .steps import FEWEST_STEPS, Steps

# Positions may reach this many times the size of their box or image. A simulator may save them just before it
# wraps them, and a tracker may place a point just outside the picture.
_SLACK = 1.05
_CLEAR_EVIDENCE = 3  # A sign test is decisive from this many standard errors on.
# If folding changes a smaller share of the nearest neighbors, a wrong box can do little harm.
_FEW_CHANGED_NEIGHBORS = 0.15

_LONGEST_STEP_IN_DEGREES = 1e-3  # This is about 100 m.
# Degrees span less than this share of their distance from 0. Other coordinates have their origin close by.
_SMALL_EXTENT = 0.01

_ALONG_AN_AXIS = np.tan(np.radians(25))  # A step runs along an axis if it is within 25° of it.
# Steps along y seem about 1.3 times as long in a 4:3 image, and 0.6 times as long in an upright 9:16 one.
# The lower limit is the farther from 1, because animals in a long, narrow tank truly are faster along it.
_USUAL_RATIOS = (0.7, 1.2)
_STEPS_TO_TURN = 3  # These are enough for an animal to turn, and too few for it to change its pace much.
_NOTABLE_TURN = 0.1  # A turn counts if it changes the squared sine of the direction by this much.
_LEAST_STRETCH = np.log(1.15)  # This is about half of the stretch in a 4:3 image.

DEGREES_AS_PLANE = Notice(
    "degrees-as-plane",
    "x and y seem to be longitude and latitude, but they were used as if they were lengths. That stretches "
    "distances from east to west, and distorts headings. To convert them to metres, give these columns the "
    "roles lon and lat in place of x and y, and give the radius in metres.",
)


def doubts_about_box(steps: Steps) -> Iterator[Notice]:
    """Warn if the positions span more than their periodic box, unless they are clearly just unwrapped."""
    box = steps.tracks.box
    if not box:
        return
    span = max(map(np.ptp, steps.tracks.coordinates))
    if span <= _SLACK * box or (is_unwrapped := _is_unwrapped(steps, box)):
        return
    is_undecided = is_unwrapped is None
    caveat = "That is right if the positions are unwrapped, but their motion does not show whether they are. "
    message = (
        f"The positions span {span:.4g}, which is more than the periodic box of {box:.4g}, so they were "
        f"folded into it. {caveat if is_undecided else ''}If the box is wrong, distant individuals become "
        "neighbors, which lowers χ and γ. Give the true side with --box, in scaled units, or leave the "
        "option out if the space has walls."
    )
    yield Notice("wrong-box", message, "caution" if is_undecided else "grave")


def _is_unwrapped(steps: Steps, box: float) -> bool | None:
    """Tell whether the positions continue past the sides of a true box. Return None if that stays open.

    Unwrapped tracks never leap across the box. Folding them into the true box also gives them nearest
    neighbors that move more like them, which is judged by sign tests on the steps and on their lengths.
    """
    tracks = steps.tracks
    unfolded = replace(steps, tracks=replace(tracks, info=replace(tracks.info, box=None)))
    if len(steps.before) < FEWEST_STEPS or np.abs(unfolded.moves).max() > box / 2:
        return False
    in_box, in_open = steps.neighbor_steps, unfolded.neighbor_steps
    changed = (in_box != in_open) & (in_box != NO_ROW) & (in_open != NO_ROW)
    # Each score is positive if the neighbors in the box are more often the ones that move alike.
    z_scores = []
    # In single precision, the lengths of steps at one constant speed are equal, and so favor neither side.
    for values in (steps.moves, steps.lengths[None].astype(np.float32)):
        own = values[:, steps.probes[changed]]
        unlike_in_open = np.linalg.norm(own - values[:, in_open[changed]], axis=0)
        unlike_in_box = np.linalg.norm(own - values[:, in_box[changed]], axis=0)
        z_scores.append(np.sign(unlike_in_open - unlike_in_box).sum() / np.sqrt(max(1, changed.sum())))
    if min(z_scores) < -_CLEAR_EVIDENCE:
        return False
    # A simulation starts inside its box, which has the origin at its corner or at its center.
    start = np.array(tracks.coordinates)[:, : tracks.frame_starts[1]]
    starts_inside = start.min() >= -box / 2 and start.max() <= box and np.ptp(start, axis=1).max() <= box
    if starts_inside or max(z_scores) > _CLEAR_EVIDENCE or changed.mean() < _FEW_CHANGED_NEIGHBORS:
        return True
    return None


def doubts_about_degrees(steps: Steps) -> Iterator[Notice]:
    """Warn if positions of no stated unit move in tiny steps, within a small patch that is far from 0."""
    tracks = steps.tracks
    smaller, larger = sorted((np.abs(tracks.x).max(), np.abs(tracks.y).max()))
    if larger > 180 or smaller > 90 or tracks.info.origins.get("unit") != ASSUMED_PIXELS.origin:
        return
    width = min(np.ptp(tracks.x), np.ptp(tracks.x % 360))  # The patch may lie across the date line.
    is_small_patch = max(width, np.ptp(tracks.y)) < _SMALL_EXTENT * larger
    if is_small_patch and steps.median_length < _LONGEST_STEP_IN_DEGREES:
        yield DEGREES_AS_PLANE


def doubts_about_axes(steps: Steps) -> Iterator[Notice]:
    """Warn if x and y seem to be fractions of an image's width and height, and so have different units."""
    tracks, info = steps.tracks, steps.tracks.info
    has_unit = info.scale or info.box or info.unit != "px"
    if has_unit or max(np.abs(tracks.x).max(), np.abs(tracks.y).max()) > _SLACK:
        return
    dx, dy = np.abs(steps.moves[:2])
    along_x, along_y = dx[dy < _ALONG_AN_AXIS * dx], dy[dx < _ALONG_AN_AXIS * dy]
    if min(len(along_x), len(along_y)) < FEWEST_STEPS:
        return
    ratio = np.median(along_y) / np.median(along_x)
    if not _USUAL_RATIOS[0] < ratio < _USUAL_RATIOS[1] and not _turns_refute_stretch(steps, ratio):
        yield Notice(
            "normalized-axes",
            "x and y seem to be fractions of the image's width and height: neither exceeds 1, and steps "
            f"along y are {ratio:.2f} times as long as those along x. That distorts speeds, headings and "
            "distances. Give the image's width and height, as in --scale 1920,1080. If both axes do have "
            "the same unit, name it with --unit.",
        )


def _turns_refute_stretch(steps: Steps, ratio: float) -> bool:
    """Tell whether animals that turn from one axis to the other fail to show the stretch of ``ratio``.

    Animals may rush along a corridor and dawdle across it, but only unequal units change the length of a step
    at every turn. If y is stretched by r, the slope of log(step) against sin²(direction) is about log(r).
    """
    earlier, later = steps.followed(np.flatnonzero(steps.lengths > 0), _STEPS_TO_TURN)
    squared_sine = (steps.moves[1] / steps.lengths) ** 2
    turn = squared_sine[later] - squared_sine[earlier]
    growth = np.log(steps.lengths[later] / steps.lengths[earlier]).clip(-1, 1)  # No jump may dominate.
    has_turned = np.abs(turn) > _NOTABLE_TURN
    if has_turned.sum() < FEWEST_STEPS:
        return False
    slope, standard_error = slope_through_origin(turn[has_turned], growth[has_turned])
    standard_error *= np.sqrt(_STEPS_TO_TURN)  # The pairs of steps overlap, so they are not independent.
    return bool(slope * np.sign(ratio - 1) < max(_LEAST_STRETCH, 2 * standard_error))
