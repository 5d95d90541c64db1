"""Find sets of ids that never share space, as in dishes that are filmed side by side.

A track's *territory* is its range along each of several directions, which outlines a convex polygon. Two
territories are apart if their ranges do not overlap along one of the directions. Tracks whose territories
overlap form a set. The sets count as dishes only if each keeps returning to the same region, as walls would
make it do.
"""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.tracks.container import Tracks
from fishdata.tracks.row_columns import stable_order

from .geometry import connected_components

_ANGLES = np.arange(12) * np.pi / 12  # Directions 15° apart outline a round dish to within 1% of its radius.
_MOST_IDS, _MOST_ROWS = 400, 12_000  # These limits bound the time that the test takes.
_FEWEST_ROWS = 30  # A shorter track does not show its territory.
_MOST_SETS = 2 / 3  # At least this share of the sets that move must be confined.
_STRAY = 0.02  # This share of a track at each end of its range may be tracking errors.
_SAME_REGION = 0.6  # The ranges of a free random walker in two periods overlap by only about 0.3.
_COVERAGE = 0.5  # Tracks that merely cross form a set whose members each cover less of its range than this.
# An animal at rest says nothing of walls. Its range is a few steps, or a small share of the widest range.
_FEW_STEPS, _AT_REST = 5, 0.1


@dataclass(frozen=True)
class Territories:
    """The particles of each set that were judged, and the ends of its range as (set, direction)."""

    particles: list[Ints]
    low: Floats
    high: Floats

    def nearest(self, x: Floats, y: Floats) -> Ints:
        """Find, for each position, the set whose territory holds it or comes closest."""
        along = _projected(x, y)[:, None]
        return np.maximum(self.low - along, along - self.high).max(axis=2).argmin(axis=1)


def separate_territories(tracks: Tracks, typical_step: float) -> Territories | None:
    """Find the sets, if there are several and they seem to be confined by walls."""
    counts = np.bincount(tracks.particle)
    particles = np.argsort(-counts, kind="stable")[:_MOST_IDS]
    particles = np.sort(particles[counts[particles] >= _FEWEST_ROWS])
    if len(particles) < 2:
        return None
    # The same number of rows is taken from each track, spread evenly over it.
    by_id, track_starts = stable_order(tracks.particle), np.cumsum(counts) - counts
    rows_per_track = min(_MOST_ROWS // len(particles), int(np.median(counts[particles])))
    places_in_track = np.linspace(0, counts[particles] - 1, rows_per_track).astype(int)
    rows = by_id[track_starts[particles] + places_in_track]
    along = _projected(tracks.x[rows], tracks.y[rows])  # The axes are time, id and direction.
    low, high = np.quantile(along, (_STRAY, 1 - _STRAY), axis=0)
    # Two ranges overlap if each starts before the other ends.
    starts_before_end = np.asarray((low[:, None] <= high).all(axis=2))
    sets = connected_components(starts_before_end & starts_before_end.T)
    if len(sets) < 2 or _move_as_one(along[:, sets[0][0]], along[:, sets[1][0]]):
        return None

    # From here on, the ranges are those of the sets.
    low = np.array([low[members].min(axis=0) for members in sets])
    high = np.array([high[members].max(axis=0) for members in sets])
    widths = (high - low).max(axis=1)
    # The gap between two territories is measured along the direction that separates them best.
    separations = (low[:, None] - high).max(axis=2)
    gaps = np.sort(np.maximum(separations, separations.T))[:, 1]  # The nearest of all is the set itself.
    is_walled = [
        _is_confined(along[:, members], has_close_neighbor=gap < width)
        for members, width, gap in zip(sets, widths, gaps, strict=True)
        if width > max(_FEW_STEPS * typical_step, _AT_REST * widths.max())
    ]
    if sum(is_walled) < 2 or np.mean(is_walled) < _MOST_SETS:
        return None
    return Territories([particles[members] for members in sets], low, high)


def _projected(x: Floats, y: Floats) -> Floats:
    """Project positions onto each of the directions, which become the last axis."""
    return x[..., None] * np.cos(_ANGLES) + y[..., None] * np.sin(_ANGLES)


def _move_as_one(one: Floats, other: Floats) -> bool:
    """Tell whether two tracks keep their offset, as in a formation, whose members never share space."""
    return bool(np.std(one - other, axis=0).max() < np.std(one, axis=0).max() / 2)


def _is_confined(along: Floats, has_close_neighbor: bool) -> bool:
    """Tell whether each member covers much of the set's range, and that range stays the same over time.

    Walls are likely around a group that nearly touches another. A lone animal, or a set that is far from
    the others, must show the same range in more periods.
    """
    coverage = np.ptp(along, axis=0) / np.ptp(along, axis=(0, 1))
    period_count = 2 if has_close_neighbor else 4
    if along.shape[1] == 1:
        period_count += 1
    periods = np.array_split(along, period_count)
    lows = np.array([period.min(axis=(0, 1)) for period in periods])
    highs = np.array([period.max(axis=(0, 1)) for period in periods])
    # The overlap is the range that all periods share, over the range that any of them reaches.
    overlap = (highs.min(axis=0) - lows.max(axis=0)) / (highs.max(axis=0) - lows.min(axis=0))
    return bool(np.median(coverage) > _COVERAGE and np.median(overlap) > _SAME_REGION)
