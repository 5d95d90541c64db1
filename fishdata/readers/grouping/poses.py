"""Test points that a file labels as the parts of one body, since they may be landmarks or separate animals.

Averaging such points would give a position that belongs to no animal. Parts that never move are left out as
landmarks. The others are clustered by how much the distance between two of them varies. If they fall into
groups that each hold together but move apart from each other, each group is an animal.

The *variation* of a distance is the range from its 10th to its 90th percentile over time. The *length* of a
group is the largest median distance between two of its points. The clustering is by average linkage, which
starts with every point alone and joins two groups at each *level*.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fishdata.readers.column_names import BODY_WORDS, words_of
from fishdata.readers.columns.raw_rows import Chunk, Reading, same_label
from fishdata.readers.filetypes.labels import joined
from fishdata.readers.filetypes.source import Source, listing
from fishdata.shell import quote

from .geometry import are_still, median, norm, pair_distances, travel, variation

Animals = Sequence[Sequence[str]]
"""The names of the parts of each animal."""

# Adjacent parts of a body keep their distance to within about a third of its length. So two groups of points
# are surely animals if even their steadiest distance varies by this share of a group's length.
_SLIDING = 0.75
_SHIFTING = 0.25  # They may be animals if their distances vary by this share on average.
_DISTINCT = 2.5  # In both cases, distances between the groups vary this many times more than those within.
# Single points have no length, so their *stretch* is used, which is the variation of their distance over its
# median. A body that curls up reaches 0.5, and animals that roam a tank independently reach 1.3.
_STRETCH_OF_BODY, _STRETCH_OF_ANIMALS = 0.5, 0.8
_FAR_AWAY = 2  # No part of an animal strays from the rest by this many body lengths.
_LEAVING = 0.2  # An animal's distance from a landmark varies by more than this share of its travel.
_MOST_PARTS = 100  # The work grows with the square of their number.


class _Partition(NamedTuple):
    """A division of the parts into animals, and whether the motion leaves no doubt about it."""

    animals: Animals
    certain: bool


class _Level(NamedTuple):
    """One level of the clustering.

    ``between`` and ``steadiest`` are the mean and the least variation of the distances between the two groups
    that are joined next. ``within`` is the mean between those that were joined last.
    """

    groups: list[list[int]]
    within: float
    between: float
    steadiest: float


def with_true_bodies(reading: Reading, source: Source, read_parts: Callable[[str], Reading]) -> Reading:
    """Test a reading that averages all body parts. ``read_parts`` reads again with another --body-part."""
    options = source.options
    if reading.poses is None or options.grouping == "labels" or "+" in (options.body_part or ""):
        return reading
    names, individuals = reading.poses()
    if landmarks := _landmarks(names, individuals):
        kept = [place for place, name in enumerate(names) if name not in landmarks]
        names, individuals = [names[place] for place in kept], [poses[:, kept] for poses in individuals]
        reading = read_parts("+".join(names))

    # If the tracker has told several animals apart, it takes more to doubt their parts.
    is_alone = len(individuals) == 1
    found = [own for poses in individuals if (own := _partition(names, poses)) and (own.certain or is_alone)]
    if 2 * len(found) > len(individuals):  # Most of the individuals fall apart.
        animals, certain = found[0]
        is_decided = (certain and is_alone and not source.is_part) or options.grouping == "motion"
        if is_decided and not options.axis:  # One --body-axis cannot name the parts of several animals.
            reading = _as_animals(animals, read_parts)
        else:
            reading = reading.with_notices(_doubt(animals))

    if landmarks:
        message = (
            f"The parts {listing(landmarks)} never move, so they were taken for landmarks and left out of "
            "the position. To keep them, give --grouping labels."
        )
        reading = reading.with_columns({"left out": f"landmarks: {listing(landmarks)}"})
        reading = reading.with_notices(Notice("bodies-guessed", message, "note"))
    return reading


def _landmarks(names: Sequence[str], individuals: Sequence[Floats]) -> list[str]:
    """Find the parts that stay in place in every individual, while the other parts come and go."""
    if not individuals:
        return []
    is_still = are_still(np.fmax.reduce([travel(poses) for poses in individuals]))

    def leaves_them_behind(poses: Floats) -> bool:
        """Tell whether some still part keeps its distance from none of the moving parts.

        The head of a tethered animal is still too, but it does keep its distance from the next part.
        """
        distances = norm(poses[:, is_still, None] - poses[:, None, ~is_still])
        least_variation = np.fmin.reduce(variation(distances), axis=1)
        return bool((least_variation > _LEAVING * np.fmax.reduce(travel(poses))).any())

    are_landmarks = is_still.any() and any(map(leaves_them_behind, individuals))
    return np.array(names)[is_still].tolist() if are_landmarks else []


def _partition(names: Sequence[str], poses: Floats) -> _Partition | None:
    """Judge each level of the clustering. Return the most convincing, or None if the parts are one body."""
    seen = np.flatnonzero(np.isfinite(travel(poses)))
    if not 1 < len(seen) <= _MOST_PARTS:
        return None
    distances = pair_distances(poses[:, seen])
    # Each of these three arrays has an entry for each pair of parts.
    variations, typical = np.nan_to_num(variation(distances)), np.nan_to_num(median(distances))
    stretches = np.nan_to_num(variations / typical)
    found = []
    for level in _average_linkage(variations):
        groups = _main_groups(level.groups)
        animals = [[names[place] for place in seen[group]] for group in groups]
        length = max(typical[np.ix_(group, group)].max() for group in groups)
        # For the stretch between two groups, the first point of each stands for it.
        stretch = float(np.median([stretches[one[0], other[0]] for one, other in combinations(groups, 2)]))
        are_distinct = level.between > max(_SHIFTING * length, _DISTINCT * level.within)
        certain = False
        if not _are_alike(animals):  # Unlike groups are parts of one body, unless they are far apart.
            is_doubted = stretch > _STRETCH_OF_ANIMALS and level.steadiest > _FAR_AWAY * length
        elif len(groups) == len(seen):  # Every point is on its own.
            is_doubted = stretch > _STRETCH_OF_BODY
            # The least stretch in each row is that of the point with itself, so the second is taken.
            closest_tie = float(np.median(np.sort(stretches)[:, 1]))
            certain = stretch > _STRETCH_OF_ANIMALS and closest_tie > _STRETCH_OF_BODY
        elif len(groups) < len(level.groups):  # Some points belong to no animal.
            is_doubted = are_distinct and stretch > _STRETCH_OF_BODY
        else:  # Every point belongs to one of several like groups.
            is_doubted = are_distinct
            certain = level.within < _SHIFTING * length and level.steadiest > _SLIDING * length
        if is_doubted:
            found.append(_Partition(animals, bool(certain)))
    # Of equally certain levels the coarsest wins, because points that keep together in groups are bodies.
    return min(found, key=lambda partition: (not partition.certain, len(partition.animals)), default=None)


def _average_linkage(variations: Floats) -> Iterator[_Level]:
    """Start with every point alone, and keep joining the two groups whose distances vary least on average."""
    groups, within = [[place] for place in range(len(variations))], 0.0
    while len(groups) > 1:
        weights = np.array([np.bincount(group, minlength=len(variations)) / len(group) for group in groups])
        means = weights @ variations @ weights.T
        np.fill_diagonal(means, np.inf)
        one, other = sorted(np.unravel_index(means.argmin(), means.shape))
        steadiest = variations[np.ix_(groups[one], groups[other])].min()
        yield _Level(list(groups), within, means[one, other], steadiest)
        within = means[one, other]
        groups[one] = sorted(groups[one] + groups.pop(other))


def _main_groups(groups: list[list[int]]) -> list[list[int]]:
    """Leave out small groups, which are badly tracked points, if several large ones hold half of all."""
    largest = max(map(len, groups))
    large = [group for group in groups if 2 * len(group) > largest]
    return large if len(large) > 1 and 2 * sum(map(len, large)) >= sum(map(len, groups)) else groups


def _are_alike(animals: Animals) -> bool:
    """Tell whether the groups have about as many parts each, and names of the same anatomy.

    A group of head parts and a group of tail parts are not two animals.
    """
    sizes = list(map(len, animals))
    anatomies = {BODY_WORDS.intersection(words_of(" ".join(parts))) for parts in animals}
    return max(sizes) < 2 * min(sizes) and len(anatomies) == 1


def _as_animals(animals: Animals, read_parts: Callable[[str], Reading]) -> Reading:
    """Read the file once for each animal, which is named after its first part."""
    readings = [read_parts("+".join(parts)) for parts in animals]
    has_no_ids = readings[0].identity == "single"

    def chunks() -> Iterator[Chunk]:
        for parts, reading in zip(animals, readings, strict=True):
            for chunk in reading.chunks():
                name = same_label(parts[0], len(chunk))
                yield replace(chunk, id=name if chunk.id is None or has_no_ids else joined(chunk.id, name))

    message = (
        f"The file labels its points as the parts of one body, but they move as {len(animals)} animals, and "
        f"were read as such: {_spelled(animals)}. To average all of them instead, give --grouping labels."
    )
    # Single points that move apart may also be the parts of one animal that was tracked very badly.
    notice = Notice("bodies-guessed", message, "note" if len(animals[0]) > 1 else "caution")
    reading = replace(readings[0], chunks=chunks, identity="ids").with_notices(notice)
    return reading.with_columns({"id": "from the motion of the parts", "body part": _spelled(animals)})


def _doubt(animals: Animals) -> Notice:
    largest = max(animals, key=len)
    return Notice(
        "bodies-guessed",
        "The body parts were averaged as one animal, but they do not keep their distances. They may be "
        f"{len(animals)} animals: {_spelled(animals)}. If they are, give --grouping motion. If they are one "
        f"badly tracked animal, follow its reliable parts, as with --body-part {quote('+'.join(largest))}, "
        "or give --grouping labels to silence this warning.",
    )


def _spelled(animals: Animals) -> str:
    return listing(["+".join(parts) for parts in animals], 6)
