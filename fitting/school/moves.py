"""A recording as moves from frame to frame, and as the longer steps that the model takes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from fishdata.array_types import Bools, Floats, Ints
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.kinematics import NO_ROW, link_rows, minimum_image
from fishdata.tracks.container import Tracks
from model.school.stepping import MOST_SPEED_SCORE

Vectors = NDArray[np.complex128]

# The lengths of steps are stored at these speed scores, which lie a sixth of a standard deviation apart.
SPEED_SCORES = np.linspace(-MOST_SPEED_SCORE, MOST_SPEED_SCORE, 43)
# A move is taken for a tracking error, a *glitch*, if it differs from the moves around it by more than both
# of these. The first limit spares jerky animals, and the second spares the bursts of smooth ones.
GLITCH_CHANGES = 6  # This multiplies the median change from one move to the next.
GLITCH_MOVES = 2  # This multiplies the median move.
GOLDEN_RATIO = (1 + 5**0.5) / 2  # The fractional parts of its multiples are spread evenly.


@dataclass(frozen=True, eq=False)
class Moves:
    """A row per position, sorted by frame. Vectors are complex numbers, and NaN where they are unknown.

    Attributes
    ----------
    frame, spacing
        ``frame`` counts the tracked frames from 0. In the recording their numbers are ``spacing`` apart.
    is_focal
        Whether the animal is learned from. The others are only neighbors.
    move, mended
        The move to the next frame as it was tracked, and with glitches replaced.
    following, preceding
        The same animal's row in the next and in the previous frame, or `NO_ROW` where its track breaks.
    """

    frame: Ints
    spacing: int
    particle: Ints
    is_focal: Bools
    position: Vectors
    move: Vectors
    mended: Vectors
    following: Ints
    preceding: Ints

    @classmethod
    def of(cls, tracks: Tracks, settings: MeasureSettings) -> "Moves":
        spacing = max(int(np.gcd.reduce(np.diff(tracks.frames))), 1)
        frame = (tracks.frame - tracks.frame[:1]) // spacing
        following, is_jump = link_rows(tracks, settings.max_speed)
        is_linked = (following != NO_ROW) & ~is_jump & (frame[following] == frame + 1)
        following, preceding = np.where(is_linked, following, NO_ROW), np.full(len(frame), NO_ROW)
        preceding[following[is_linked]] = np.flatnonzero(is_linked)

        x, y = (axis % tracks.box if tracks.box else axis for axis in (tracks.x, tracks.y))
        dx, dy = (minimum_image(axis[following] - axis, tracks.box) for axis in (x, y))
        move = np.where(is_linked, dx + 1j * dy, np.nan)
        mended = _without_glitches(move, following, preceding)
        is_focal = settings.is_focal(tracks.ids)[tracks.particle]
        return cls(frame, spacing, tracks.particle, is_focal, x + 1j * y, move, mended, following, preceding)

    @property
    def focal_moving_rows(self) -> Ints:
        return np.flatnonzero((np.abs(self.move) > 0) & self.is_focal)

    def subsample(self, rows: Ints, most: int) -> Ints:
        """About ``most`` of these rows, if there are more. Each of the rows must have a move.

        The choice is as good as random. But it is made from the frame and the length of the move alone, so
        that a shifted, mirrored or relabeled copy of the recording yields the same rows.
        """
        if len(rows) <= most:
            return rows
        lengths = np.abs(self.move[rows])
        pseudorandom = (self.frame[rows] * GOLDEN_RATIO + 10 * lengths / (lengths.mean() or 1)) % 1
        return rows[pseudorandom <= np.quantile(pseudorandom, most / len(rows))]

    def shifted(self, frames: int, rows: Ints) -> Ints:
        """The rows so many frames later, or earlier if negative. It is `NO_ROW` if the track breaks."""
        links = self.following if frames > 0 else self.preceding
        for _ in range(abs(frames)):
            rows = np.where(rows == NO_ROW, NO_ROW, links[rows])
        return rows

    def step(self, frames: int, rows: Ints) -> tuple[Vectors, Bools]:
        """The sum of the next ``frames`` moves, or of the last if negative, and whether all were tracked.

        Where a track breaks sooner, the part that is known is stretched to the whole number of frames.
        """
        total, known = np.zeros(len(rows), complex), np.zeros(len(rows), np.int64)
        for _ in range(abs(frames)):
            reached = self.shifted(1 if frames > 0 else -1, rows)
            earlier = rows if frames > 0 else reached  # A move is stored in the row at which it begins.
            total += np.where(reached != NO_ROW, self.mended[earlier], 0)
            known, rows = known + (reached != NO_ROW), reached
        stretched = np.where(known > 0, total * (abs(frames) / np.maximum(known, 1)), np.nan)
        return stretched, known == abs(frames)


def in_rows(vectors: Vectors, rows: Ints) -> Vectors:
    """The vectors in these rows, and NaN for `NO_ROW`."""
    return np.where(rows == NO_ROW, np.nan, vectors[rows])


def unit(vectors: Vectors) -> Vectors:
    """The directions of vectors, and 0 where there is none."""
    size = np.abs(vectors)
    return np.divide(vectors, size, out=np.zeros_like(vectors), where=size > 0)


def lengths_by_speed_score(vectors: Vectors) -> Floats:
    """The quantiles of the vectors' lengths at the `SPEED_SCORES`."""
    return np.nanquantile(np.abs(vectors), ndtr(SPEED_SCORES))


def speed_score_of(vectors: Vectors, lengths: Floats) -> Floats:
    """The length of each vector as a normal score, and 0 where it is unknown.

    Many ``lengths`` are equal if positions are whole pixels. Such a length gets the mean of its scores.
    """
    distinct, which = np.unique(lengths, return_inverse=True)
    density = np.exp(-0.5 * SPEED_SCORES**2)
    mean_scores = np.bincount(which, SPEED_SCORES * density) / np.bincount(which, density)
    return np.nan_to_num(np.interp(np.abs(vectors), distinct, mean_scores))


def _without_glitches(move: Vectors, following: Ints, preceding: Ints) -> Vectors:
    """Replace each glitch by the median of the five moves around it.

    A swap of identities spoils one move and a misplaced point spoils two, so that median ignores both.
    """
    if not np.isfinite(move).any():
        return move
    second_following = np.where(following == NO_ROW, NO_ROW, following[following])
    second_preceding = np.where(preceding == NO_ROW, NO_ROW, preceding[preceding])
    around = in_rows(move, np.column_stack((second_preceding, preceding, following, second_following)))
    # Near the end of a track, the moves on the other side stand in for the missing ones, or else the move.
    around = np.column_stack((np.where(np.isnan(around), around[:, ::-1], around), move))
    around = np.where(np.isnan(around), move[:, None], around)
    median = np.sort(around.real)[:, 2] + 1j * np.sort(around.imag)[:, 2]  # It is the third of the five.

    changes = np.abs(in_rows(move, following) - move)
    usual_change = np.nanmedian(changes) if np.isfinite(changes).any() else 0
    usual_move = np.maximum(np.abs(median), np.nanmedian(np.abs(move)))
    limit = np.maximum(GLITCH_MOVES * usual_move, GLITCH_CHANGES * usual_change)
    return np.where(np.abs(move - median) > limit, median, move)
