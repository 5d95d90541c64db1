"""What the name of a column says: its role, its unit, and which y goes with which x.

A *role* is what a column holds, such as the frame, the id or the heading. A column is identified by its
*place* in the header, counted from 0. Only names are looked at here, never values.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

# These give the size of each known unit of length and of time.
METERS = {"Å": 1e-10, "nm": 1e-9, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1.0, "km": 1e3}
METERS |= {"inch": 0.0254, "ft": 0.3048}
SECONDS = {"ns": 1e-9, "µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "day": 86400.0}
_SPELLINGS = {
    "px": "pix pixel pixels",
    "µm": "um μm micron microns micrometer micrometers",
    "mm": "millimeter millimeters",
    "cm": "centimeter centimeters",
    "m": "meter meters metre metres",
    "inch": "inches",
    "ft": "foot feet",
    "Å": "å angstrom angstroms",
    "bl": "bodylength bodylengths",
    "µs": "us μs usec microsecond microseconds",
    "ms": "msec millis millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "days",
    "frame": "frames fr",
    "degrees": "deg degree °",
    "radians": "rad radian",
}
_UNITS = {unit: unit for unit in (*METERS, *SECONDS, *_SPELLINGS)} | {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
_LONGEST_NAME = 200  # Names are cut to this many characters, so that a damaged header cannot stall a search.
_NUMBERING = ("", "id", "no", "nr", "num", "number", "n", "index", "idx", "name", "label")


def _numbered(nouns: str) -> str:
    """List each noun alone, and with every ending that numbers it, as in ``trial_id`` or ``Fish No``."""
    return " ".join(noun + ending for noun in nouns.split() for ending in _NUMBERING)


# These are the usual names for each role, the likeliest first, written as `key` gives them. Five of the roles
# only guide the search for others:
# - "animal" is a column that may hold the ids, if its values bear that out;
# - "group" may separate arenas, or only kinds of animals in one arena, so it gets a warning;
# - "trait" describes an animal, and never separates arenas;
# - "part" names the body part of each row;
# - "index" is the index that pandas wrote. Its first name is the empty one.
_ROLE_NAMES = {
    "frame": "frame frames frameidx frameindex framenumber framenum frameno framenr frameid framecount "
    "nframe imagenumber slice sliceno slicen fr timestep step tick timeframe iteration iter",
    "time": "time recordingtime trialtime seconds sec secs t positiont times timestamp elapsed datetime "
    "timecentroid",
    "id": "trackfixed particle particleid trackid track trackno tracknumber trackn trackname individual "
    "individuals individualid fishid fish animalid animal identity id ids ind indiv agent agentid subject "
    "subjectid object objectid trajectory trajectoryid tracklet tag name label",
    "date": "date dateutc utcdate gpsdate localdate",
    "lon": "lon long lng longitude",
    "lat": "lat latitude",
    "speed": "speed velocity",
    "heading": "heading orientation angle theta direction headdirection phi bearing",
    "confidence": "confidence likelihood probability score conf prob",
    "animal": "uid pid "
    + _numbered(
        "fish individual ind animal particle agent subject object obj track tracklet trajectory traj target "
        "bird boid ant bee beetle locust fly larva worm tadpole mouse sheep cell robot person pedestrian ped"
    ),
    "arena": _numbered("arena trial tank well video experiment replicate session recording"),
    "group": _numbered(
        "group school shoal flock swarm run exp rep set batch clip movie film file dish chamber roi "
        "treatment condition"
    ),
    "trait": "sex species class classid type kind genotype strain age size color colour role state status",
    "part": "bodypart bodyparts keypoint keypoints node",
    "index": " unnamed0 index indexlevel0",
}
_BODY_PARTS = (
    "head tail nose snout mouth body center centre centroid com neck spine mid midbody fin eye ear "
    "thorax abdomen front back rear base tailbase tip left right"
)
BODY_WORDS = frozenset(_BODY_PARTS.split())
# This matches names such as fish_2, mouseA, female or intruder.
_ANIMAL = re.compile(
    r"(fish|animal|individual|ind|subject|mouse|rat|fly|bird|ant|bee|larva|worm)[\W_]*(\d+|[a-z])|(fe)?male\d*"
    r"|resident|intruder",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"\s*[(\[{]([^()\[\]{}]*)[)\]}]")
# A word is a run of capitals, a run of letters that may start with a capital, or a number.
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
# A qualifier says which point or vector an axis belongs to. A remark says how a column was processed.
_QUALIFIER = "pos|position|coord|coords|coordinate|loc|center|centre|centroid|head|tail|body|vel|velocity"
_REMARK = r"raw|smooth\w*|filt\w*|corr\w*|mean|rel\w*|abs\w*|video|elapsed|utc|gmt|local"
# This matches an axis that is joined to another word, as in xpos, ycm, centroidx or vy.
_GLUED = re.compile(rf"([xyz])(?:{_QUALIFIER}|px|pix|cm|mm|m|c)|(?:{_QUALIFIER}|c|p|r|v)([xyz])")
# These words say only that a column is a position, so they do not tell one position from another.
_FILLER = frozenset({"pos", "position", "coord", "coords", "coordinate", "coordinates", "loc", "location"})


def canonical_unit(text: str) -> str | None:
    """Return ``cm`` for "Centimeters", ``px/s`` for "pixels/sec", and None for text that is not a unit."""
    parts = [_UNITS.get(part.strip()) for part in text.strip("()[]{} ").lower().split("/")]
    return "/".join(filter(None, parts)) if all(parts) else None


def is_unit(text: str) -> bool:
    return canonical_unit(text) is not None


@lru_cache(1 << 15)
def split_unit(name: str) -> tuple[str, str | None]:
    """Separate a name from its unit, which gives ``("x", "cm")`` for "x (cm)", "x [cm]", "x/cm" or "x_cm"."""
    name = name.strip()[:_LONGEST_NAME]
    for bracket in _BRACKETS.finditer(name):
        if unit := canonical_unit(bracket[1]):
            return name[: bracket.start()] + name[bracket.end() :], unit
    # After a separator, the rest of the name may be a unit, as in "speed in cm/s" or speed_cm_per_s.
    for mark in re.finditer(r"[\s_./,]+(in\s+)?", name):
        if mark.start() and (unit := canonical_unit(re.sub(r"_(per_)?", "/", name[mark.end() :]))):
            return name[: mark.start()], unit
    return name, None


def foreign_unit(name: str) -> str | None:
    """Return the word in brackets that ends a name, unless it is a known unit or a remark such as (raw)."""
    found = re.search(r"[(\[]([^\W\d_][^\s()\[\]]{0,19})[)\]]$", name.strip())
    if not found or split_unit(name)[1] or re.fullmatch(f"{_QUALIFIER}|{_REMARK}", found[1].lower()):
        return None
    return found[1]


def names_an_animal(name: str) -> bool:
    """Tell whether a name stands for a whole animal, as fish_2 and female do."""
    return bool(_ANIMAL.fullmatch(name))


def name_pattern(name: str) -> str:
    """Replace each number by #, so that fish1_x and fish2_x have the same pattern."""
    return re.sub(r"\d+", "#", name)


def unlike_the_rest(names: Sequence[str]) -> list[str]:
    """Find the names that do not have the commonest pattern, such as pike among F1, F2 and F3."""
    patterns = list(map(name_pattern, names))
    usual, count = max(Counter(patterns).items(), key=lambda item: item[1], default=("", 0))
    return [name for name, pattern in zip(names, patterns, strict=True) if count > 1 and pattern != usual]


def axis_twins(names: Sequence[str]) -> list[tuple[int, int, int | None]]:
    """Find the places of names that differ only in a letter x, y and perhaps z, as Xall and Yall do.

    Unlike in `find_pairs`, the letter need not be a word of its own.
    """
    places = {name: place for place, name in enumerate(names)}
    twins = []
    for name, place in places.items():
        for letter in re.finditer("[xX]", name):
            before, after = name[: letter.start()], name[letter.end() :]
            y, z = (places.get(before + axis + after) for axis in ("yz" if letter[0] == "x" else "YZ"))
            if y is not None:
                twins.append((place, y, z))
    return twins


@lru_cache(1 << 15)
def key(name: str) -> str:
    """Strip a name of its case, its punctuation and anything in brackets, so that spellings compare equal."""
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", name[:_LONGEST_NAME])).lower()


def role_columns(names: Sequence[str], role: str) -> list[int]:
    """Find the columns whose names suggest the role, the likeliest first. Of equal names, the last leads."""
    wanted = _ROLE_NAMES[role].split(" ")
    if role in ("lon", "lat"):
        # One word is enough here, as in location-long or lat_dd. The shortest name is the likeliest.
        words = [words_of(split_unit(name)[0]) for name in names]
        found = [place for place, own in enumerate(words) if set(own) & set(wanted)]
        return sorted(found, key=lambda place: len(words[place]))
    has_unit = role in ("time", "heading", "speed")
    # A program may put its own name first, as in "VideoAnalysis: Time (s)".
    keys = [key((split_unit(name)[0] if has_unit else name).rpartition(": ")[2]) for name in names]
    found = [place for place in reversed(range(len(names))) if keys[place] in wanted]
    return sorted(found, key=lambda place: wanted.index(keys[place]))


def degrees_as_axes(name: str) -> str:
    """Rename a longitude to X and a latitude to Y, so that "Anna_lon" becomes ``Anna_X``."""
    axes = {word: axis for role, axis in (("lon", "X"), ("lat", "Y")) for word in _ROLE_NAMES[role].split()}
    return _WORD.sub(lambda word: axes.get(word[0].lower(), word[0]), name)


def role_rank(name: str, role: str) -> int:
    """Rank a name for a role, with 0 as the best. A usual name beats a longer one that contains it."""
    wanted = _ROLE_NAMES[role].split(" ")
    ranks = [wanted.index(word) + len(wanted) for word in words_of(name) if word in wanted]
    return wanted.index(key(name)) if key(name) in wanted else min(ranks, default=2 * len(wanted))


@dataclass(frozen=True)
class Pair:
    """The places of columns whose names differ only in x, y and z.

    ``stem`` is the rest of the name, without any unit. For "fish1_x (cm)" it is "fish1".
    """

    stem: str
    unit: str | None
    x: int
    y: int
    z: int | None

    @property
    def words(self) -> tuple[str, ...]:
        """Give the words of the stem that tell this pair from others."""
        return tuple(word for word in words_of(self.stem) if word not in _FILLER)


def words_of(text: str) -> list[str]:
    """Split text into lower-case words and numbers, so that "fish3HeadX" gives fish, 3, head and x."""
    return [word.lower() for word in _WORD.findall(text)]


def is_x_name(name: str) -> bool:
    """Tell whether text names an x column. Text of more than five words is taken for a sentence."""
    return len(name.split()) <= 5 and any(axis == "x" for axis, _, _ in _axis_readings(split_unit(name)[0]))


def find_pairs(names: Sequence[str]) -> list[Pair]:
    """Find the pairs, in the order of their x columns. Repeated names, as in x, y, x, y, pair up in turn."""
    return list(_pairs_of(tuple(names)))


@lru_cache(16)  # The files of a folder share their header.
def _pairs_of(names: tuple[str, ...]) -> list[Pair]:
    # The columns are collected by their axis, the rest of their name, and their unit.
    found: dict[tuple[str, str, str | None], list[int]] = defaultdict(list)
    stems = {}
    for place, (bare, unit) in enumerate(_without_units(names)):
        for axis, before, after in _axis_readings(bare):
            rest = f"{before}|{after}".lower()
            found[axis, rest, unit].append(place)
            stems[place, rest] = re.sub(r"([\W_])[\W_]+", r"\1", before + after).strip(" _.-#:")
    pairs = []
    for (axis, rest, unit), xs in found.items():
        if axis == "x":
            ys, zs = found.get(("y", rest, unit), []), found.get(("z", rest, unit), [])
            later_zs = iter(zs)
            for x, y in zip(xs, ys, strict=False):
                pairs.append(Pair(stems[x, rest], unit, x, y, next(later_zs, None)))
    return sorted(pairs, key=lambda pair: pair.x)


def _without_units(names: Sequence[str]) -> Iterator[tuple[str, str | None]]:
    """Apply `split_unit` to each name, but allow for a header in which single letters name the animals."""
    lowered = set(map(str.lower, names))
    has_letter_apart = any(re.fullmatch(r"x[\W_]+[a-g]", name) for name in lowered)
    has_letter_joined = "x" not in lowered and ({"ax", "bx"} <= lowered or {"xa", "xb"} <= lowered)
    for name in names:
        bare, unit = split_unit(name)
        # Beside x_a, x_m belongs to an animal called m and is not in meters. Nor is x_min in minutes.
        if has_letter_apart or unit in SECONDS:
            bare, unit = name[:_LONGEST_NAME], None
        # Beside Ax and Bx, Cx belongs to an animal called C and is not a centroid.
        if has_letter_joined and len(bare) == 2:
            bare = "_".join(bare)
        yield bare, unit


def _axis_readings(name: str) -> list[tuple[str, str, str]]:
    """List each way to read a name as an axis, as the axis's letter and the text before and after it."""
    readings = []
    for word in _WORD.finditer(name):
        text, start = word.group().lower(), word.start()
        if glued := _GLUED.fullmatch(text):
            start += glued.start(1 if glued[1] else 2)
        elif text not in ("x", "y", "z"):
            continue
        before = name[:start]
        if text[:-1] == "v":
            before += "el "  # vx is always a velocity, whereas the v of v_x may name an individual.
        readings.append((name[start].lower(), before, name[start + 1 :]))
    return readings
