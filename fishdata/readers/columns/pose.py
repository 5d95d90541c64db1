"""Reduce a pose to one position, and perhaps a heading.

A *pose* is the set of body parts that a tracker finds for one individual in one frame. Each part may have a
*confidence*, which is the tracker's score for it. An animal that is tracked as one point has a single part.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.numerics import known_mean
from fishdata.readers.filetypes.source import Source, listing

from .raw_rows import Chunk, may_be_placeholder

CENTROID = "centroid"
CENTERS = (CENTROID, "center", "centre", "bodycenter", "bodycentre", "body_center", "com")
LOW_CONFIDENCE = 0.5  # Below this score, a tracker takes a point to be more likely wrong than right.
BELOW_THRESHOLD = "below --min-confidence"
# A sample of this size is enough to show whether the parts move as one body.
_SAMPLED_POSES, _SAMPLED_INDIVIDUALS = 200, 5


class PartValues(NamedTuple):
    """The values of one body part, with an entry for each pose."""

    x: Floats
    y: Floats
    z: Floats | None = None
    confidence: Floats | None = None


PartReader = Callable[[int], PartValues]
"""Gives the values of the body part at this place in `Pose.names`."""


@dataclass(frozen=True)
class Pose:
    """Which body parts give the position and the heading. A part is given by its place in ``names``.

    The position is the mean of the parts in ``position``. The heading points from the first part in ``axis``
    to the second. A point is lost if its confidence is below ``threshold``.
    """

    names: Sequence[str]
    position: tuple[int, ...]
    axis: tuple[int, int] | None
    threshold: float | None
    keep_placeholders: bool

    @classmethod
    def choose(cls, source: Source, names: Sequence[str], default: str | None = None) -> Pose:
        """Take the part that the user or the format names, else one called the center, else all parts."""
        options = source.options
        lowered = [name.lower() for name in names]

        def find(option: str, name: str) -> int:
            if name.lower() not in lowered:
                has = f"It has: {listing(names, 40)}" if any(names) else "It has one point per individual"
                raise InputError(f"{source.where}: {option}: the file has no body part {name!r}. {has}.")
            return names.index(name) if name in names else lowered.index(name.lower())

        wanted = default if options.body_part is None else options.body_part
        if wanted is None:
            wanted = next((name for name in CENTERS if name in lowered), CENTROID)
        if wanted.lower() in lowered:
            position = [find("--body-part", wanted)]
        elif wanted.lower() == CENTROID:
            position = list(range(len(names)))
        else:
            position = [find("--body-part", name) for name in wanted.split("+")]
        axis = options.axis and (find("--body-axis", options.axis[0]), find("--body-axis", options.axis[1]))
        return cls(names, tuple(position), axis, options.min_confidence, options.keep_placeholders)

    @property
    def needed(self) -> list[int]:
        return sorted({*self.position, *(self.axis or ())})

    @property
    def averages_all(self) -> bool:
        """Tell whether the position is the mean of all of several parts, which --body-part can also name."""
        return len(self.position) == len(self.names) > 1 and not any("+" in name for name in self.names)

    def sample(self, ids: Ints, read_part: PartReader) -> tuple[Sequence[str], list[Floats]]:
        """Return the names, and the confident points of the most seen individuals as (time, part, axis)."""
        strict = replace(self, threshold=self.threshold or LOW_CONFIDENCE)
        points = [strict._trusted(read_part(part)) for part in self.position]
        is_seen = np.any([np.isfinite(point.x) for point in points], axis=0)
        individuals, counts = np.unique(ids[is_seen], return_counts=True)
        samples = []
        for individual in individuals[np.argsort(-counts, kind="stable")[:_SAMPLED_INDIVIDUALS]]:
            rows = np.flatnonzero(is_seen & (ids == individual))
            rows = rows[:: 1 + len(rows) // _SAMPLED_POSES]
            samples.append(np.array([(point.x[rows], point.y[rows]) for point in points]).transpose(2, 0, 1))
        return self.names, samples

    def describe(self) -> dict[str, str]:
        """Say what gives the position and the heading, in words for the user."""
        described = {}
        parts = [self.names[part] for part in self.position]
        if len(parts) > 1:
            described["body part"] = f"mean of {listing(parts)}"
        elif parts[0]:
            described["body part"] = parts[0]
        if self.axis:
            described["heading"] = f"from {self.names[self.axis[0]]} to {self.names[self.axis[1]]}"
        return described

    def locate(self, frame: Floats, read_part: PartReader) -> Chunk:
        """Make a row of each pose, and count the poses that are incomplete, doubtful or lost."""
        as_read = {part: read_part(part) for part in self.needed}
        trusted = {part: self._trusted(values) for part, values in as_read.items()}
        points = [trusted[part] for part in self.position]
        x, y, z, _ = points[0]
        remarks, dropped, heading = {}, {}, None
        if len(points) > 1:
            x, y = known_mean([point.x for point in points]), known_mean([point.y for point in points])
            if z is not None:
                z = known_mean([point.z for point in points if point.z is not None])
            lacks_a_part = np.any([np.isnan(point.x) for point in points], axis=0)
            remarks["partial-poses"] = int(np.sum(lacks_a_part & np.isfinite(x)))
        if self.axis:
            back, front = trusted[self.axis[0]], trusted[self.axis[1]]
            heading = direction(front.x - back.x, front.y - back.y)
        if self.threshold is not None:
            was_found = np.any([np.isfinite(as_read[part].x) for part in self.position], axis=0)
            dropped[BELOW_THRESHOLD] = int(np.sum(was_found & np.isnan(x)))
        else:
            # A point that was not found at all is NaN, 0 or negative, and its low score does no harm.
            scored = [(point.x, point.confidence) for point in as_read.values()]
            doubtful = [
                (score < LOW_CONFIDENCE) & (found > 0) for found, score in scored if score is not None
            ]
            remarks["low-confidence"] = int(np.any(doubtful, axis=0).sum())
        return Chunk(frame, x, y, z=z, heading=heading, dropped=dropped, remarks=remarks)

    def _trusted(self, point: PartValues) -> PartValues:
        """Replace the points that must not enter a mean or a heading by NaN."""
        x, y, z, confidence = point
        has_several_parts = len(self.needed) > 1
        if not has_several_parts and self.threshold is None:
            return point
        is_lost = ~(np.isfinite(x) & np.isfinite(y))
        # Placeholders are usually found later, but in a mean of several parts they could not be recognized.
        if has_several_parts and not self.keep_placeholders:
            is_lost |= may_be_placeholder(x, y)
        if confidence is not None and self.threshold is not None:
            is_lost |= confidence < self.threshold  # A point placed by hand has the score NaN, and is kept.
        return PartValues(*(np.where(is_lost, np.nan, axis) for axis in (x, y, z) if axis is not None))


def direction(dx: Floats, dy: Floats) -> Floats:
    """Return the angle of each vector, which is NaN if its length is zero or infinite."""
    return np.where(((dx == 0) & (dy == 0)) | np.isinf(dx) | np.isinf(dy), np.nan, np.arctan2(dy, dx))
