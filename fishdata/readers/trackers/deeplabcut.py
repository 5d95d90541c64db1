"""DeepLabCut's CSV and HDF5 files.

Their header has several levels: the scorer (the network), the individual if there are several, the body part,
and the coordinate, which is x, y, z or likelihood. Some users label several animals as the parts of one, as
in A_head, A_tail, B_head and B_tail. The last functions of this module take such a body apart.
"""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, combinations
from pathlib import Path

import numpy as np

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import BODY_WORDS, names_an_animal, words_of
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.raw_rows import PIXELS, Reading, Stated, stated
from fishdata.readers.filetypes.limits import MAX_SIDECAR_BYTES
from fishdata.readers.filetypes.named_arrays import positive_number
from fishdata.readers.filetypes.safe_pickle import load_plain
from fishdata.readers.filetypes.source import Source, listing

from .format import FileRole, Format

Animals = dict[str, dict[str, Point]]
"""The columns of each body part of each animal."""

# The groups are a file's base name, the method that linked its poses into tracks, and the mark of smoothing.
_FILE_NAME = re.compile(r"(.*?)(_el|_bx|_sk|_tr|_ctd)?(_filtered)?$", re.DOTALL)
_UNTRACKED_FILE = re.compile(r"DLC_.*_snapshot[_-](best-)?\d+(_filtered)?$")
_COORDINATES = ("x", "y", "z", "likelihood")
_LANDMARKS = "single"  # DeepLabCut puts points that belong to no animal under an individual of this name.
_LEVELS_OF_ONE_ANIMAL = 3  # These are the scorer, the body part and the coordinate.
_SIDE_OF_BODY = re.compile(r"left|right|front|fore|hind|upper|lower|^[lrfh]{1,2}\d*$|^[lr]\W", re.IGNORECASE)
_WORD_BOUNDARY = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z\d])|(?<=\d)(?=[A-Za-z])")
_BODY_LENGTHS_APART = 3  # The two halves of one animal never get this far from each other.


def matches(source: Source) -> bool:
    levels = _levels(source)
    if len(levels) < _LEVELS_OF_ONE_ANIMAL or "y" not in levels[-1]:
        return False
    has_own_words = "likelihood" in levels[-1] or levels[-1][0] == "coords"
    has_scorer = any(cell.startswith(("DLC_", "DeepCut_")) for cell in levels[0])
    return has_own_words or has_scorer or _names_individuals(levels)


def _levels(source: Source) -> list[list[str]]:
    """Return up to four rows of the header, the last of which names the coordinates."""
    rows = source.header.rows
    last = next((index for index, row in enumerate(rows) if "x" in map(str.lower, row)), None)
    if last is None:
        return []
    # A row with fewer than three filled cells is a title.
    above = [row for row in rows[:last] if sum(map(bool, row)) >= 3][-3:]
    filled = [list(accumulate(row, _unmerged)) for row in above]
    return [*filled, [cell.lower() for cell in rows[last]]]


def _unmerged(earlier: str, cell: str) -> str:
    """A spreadsheet saves a merged cell as its text followed by empty cells, so those are filled in."""
    return cell or earlier


def _names_individuals(levels: list[list[str]]) -> bool:
    """Tell whether the body parts repeat, and the row above them tells their owners apart.

    This holds too for a table that has lost the names of its levels, or its row of scorers.
    """
    points = [(owner, part) for owner, part, axis in zip(*levels[-3:], strict=False) if axis == "x"]
    return len({part for _, part in points}) < len(set(points)) == len(points)


def read(source: Source) -> Reading:
    levels = _levels(source)
    if len(levels) < _LEVELS_OF_ONE_ANIMAL:
        raise source.refusal("the header lacks the rows scorer, bodyparts and coords")
    has_individuals = len(levels) > _LEVELS_OF_ONE_ANIMAL or _names_individuals(levels)
    coordinates = levels[-1]
    owners = levels[-3] if has_individuals else ["0"] * len(coordinates)
    if not _names_individuals(levels) and _names_individuals([levels[0], *levels[-2:]]):
        owners = levels[0]  # When pandas joins the tables of several animals, it puts their names on top.
    animals, notes = _animals(source, owners, levels[-2], coordinates), {}
    if not has_individuals and (separate := _separate_animals(source, animals["0"])):
        used = {point for points in separate.values() for point in points.values()}
        if unused := [part for part, point in animals["0"].items() if point not in used]:
            notes["left out"] = f"parts of no animal: {listing(unused)}"
        animals, notes["id"] = separate, "from the names of the body parts"

    # The index of frames is the first column of a CSV file, and follows the columns of a DataFrame.
    index = len(coordinates) - 1 if coordinates[0] in ("x", "y") else 0
    frame = None if coordinates[index] in _COORDINATES else index
    if _LANDMARKS in animals and has_individuals and len(animals) > 1:
        notes["left out"] = f"the landmarks of {_LANDMARKS!r}: {', '.join(animals.pop(_LANDMARKS))}"
    bodies = [Body(points, name) for name, points in animals.items()]
    reading = table_reading(source, Plan(bodies, frame, warn_of_confidence=True))
    # The full names of the columns, with all their levels, are too long to show.
    short_names = {"x": "x", "y": "y", "confidence": "likelihood"}
    notes |= {role: name for role, name in short_names.items() if role in reading.columns}
    if frame is not None:
        notes["frame"] = "the index"
    unit = None if "z" in coordinates else PIXELS  # Triangulated points are in the calibration's unit.
    reading = replace(reading.with_columns(notes), unit=unit, fps=_rate(source))
    if len(bodies) == 1:
        return reading if has_individuals else replace(reading, identity="single")
    if has_individuals and _UNTRACKED_FILE.search(source.name):
        message = (
            "The name of this file has no suffix such as _el, which DeepLabCut adds when it links poses into "
            "tracks. So its columns may not follow one animal each. Run DeepLabCut's tracking step, or "
            "relink the positions with --link."
        )
        return reading.with_notices(Notice("untracked-poses", message))
    return reading


def _animals(source: Source, owners: list[str], parts: list[str], coordinates: list[str]) -> Animals:
    """Collect the columns of each point, from three levels of the header."""
    places: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for place, (owner, part, coordinate) in enumerate(zip(owners, parts, coordinates, strict=False)):
        if coordinate in places.get((owner, part), ()):
            raise source.error(
                f"body part {part!r} has two {coordinate} columns. If the tables of several animals were put "
                "side by side, give each its own name in the header, or save each in its own file."
            )
        if coordinate in _COORDINATES:
            places[owner, part][coordinate] = place
    if not places or not all({"x", "y"} <= point.keys() for point in places.values()):
        raise source.refusal("a body part lacks its x or y column")
    animals: Animals = defaultdict(dict)
    for (owner, part), point in places.items():
        animals[owner][part] = Point(point["x"], point["y"], point.get("z"), point.get("likelihood"))
    return animals


def _rate(source: Source) -> Stated[float] | None:
    """Return the frame rate in the pickle of metadata that DeepLabCut saves beside the poses."""
    if source.path is None:
        return None
    path = source.path.with_name(f"{file_role(Path(source.name)).content}_meta.pickle")
    with suppress(OSError, InputError, LookupError, TypeError):  # The tracks can be read without it.
        if path.is_file() and path.stat().st_size < MAX_SIDECAR_BYTES:
            metadata = load_plain(path.read_bytes(), str(path), skip_objects=True)
            return stated(positive_number(metadata["data"]["fps"]), path.name)
    return None


def file_role(path: Path) -> FileRole:
    """Prefer poses that were linked into tracks, and then unfiltered ones, since smoothing biases the fit."""
    base, tracker, filtered = _FILE_NAME.findall(path.name)[0]
    return FileRole(path.parent / base, 2 * (not tracker) + bool(filtered))


def _separate_animals(source: Source, points: dict[str, Point]) -> Animals | None:
    """Return the animals that the names of one body's parts spell out, if they do."""
    if {source.options.body_part, *(source.options.axis or ())} & points.keys():
        return None  # The user has named one of the parts, and so means them as parts.
    # Each part may be a whole animal, or the animal's name may be one or two words at either end of it.
    whole = {name: {"": point} for name, point in points.items() if names_an_animal(name)}
    splits = (_split_names(points, boundary, first) for boundary in (0, 1, -1, -2) for first in (True, False))
    for animals in (whole, *splits):
        covers_most_parts = len(animals) > 1 and 2 * sum(map(len, animals.values())) > len(points)
        if covers_most_parts and (all(map(names_an_animal, animals)) or _move_apart(source, animals)):
            return animals
    return None


def _split_names(points: dict[str, Point], boundary: int, is_animal_first: bool) -> Animals:
    """Cut each name into an animal and a part, at the boundary between words that has this index.

    An animal is left out unless it has most of the parts of the most complete one.
    """
    animals: Animals = defaultdict(dict)
    for name, point in points.items():
        cuts = list(_WORD_BOUNDARY.finditer(name))
        if -len(cuts) <= boundary < len(cuts):
            halves = name[: cuts[boundary].start()], name[cuts[boundary].end() :]
            animal, part = halves if is_animal_first else halves[::-1]
            animals[animal][part] = point
    fullest = max(animals.values(), key=len, default={})
    return {name: parts for name, parts in animals.items() if 2 * len(parts.keys() & fullest) > len(fullest)}


def _move_apart(source: Source, animals: Animals) -> bool:
    """Test names such as red and blue, or 1 and 2, which could also tell the parts of one body apart."""
    if any(_SIDE_OF_BODY.search(name) or BODY_WORDS & set(words_of(name)) for name in animals):
        return False
    part_words = {word for points in animals.values() for part in points for word in words_of(part)}
    if min(map(len, animals.values())) < 2 or not BODY_WORDS & (part_words - {"left", "right"}):
        return False
    places = [
        place for points in animals.values() for point in points.values() for place in (point.x, point.y)
    ]
    rows = source.need_table().first_rows(dict.fromkeys(places, "number"))
    centers, body_lengths = [], []
    for points in animals.values():
        # The pose has the shape (parts, frames). Its positions are complex numbers, so abs gives distances.
        pose = np.ma.masked_invalid([rows[point.x] + 1j * rows[point.y] for point in points.values()])
        centers.append(pose.mean(axis=0))
        body_lengths.append(2 * np.ma.median(abs(pose - centers[-1]).max(axis=0)))
    # Every pair of animals must be far apart in at least a quarter of the frames.
    distances = (abs(one - other).compressed() for one, other in combinations(centers, 2))
    far = _BODY_LENGTHS_APART * max(body_lengths)
    return all(len(distance) and np.quantile(distance, 0.75) > far for distance in distances)


FORMAT = Format("deeplabcut", matches, read, file_role)
