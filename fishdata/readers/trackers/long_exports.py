"""Trackers that export a plain long table, with a row for each individual in each frame.

These are trackpy, trackR, Tracktor, FastTrack and EthoVision. `generic_long` reads their tables, so each
needs only to be recognized, and to say which of its columns are the id, the heading and so on.
"""

from dataclasses import replace

from fishdata.readers.column_names import key
from fishdata.readers.columns.column_plan import Point
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Chunk, Reading, Stated
from fishdata.readers.filetypes.labels import is_one_of
from fishdata.readers.filetypes.source import Source
from fishdata.readers.validation.doubts import DRIFT_SUBTRACTED

from .format import FileRole, Format, preferring
from .generic_long import long_plan, long_reading, read_long

# R writes the first of these for true. A spreadsheet may have translated it.
_TRUE_WORDS = ("TRUE", "True", "true", "T", "1", "WAHR", "VRAI")
# These are EthoVision's labels for the trial, the arena and the subject, in English and in Chinese.
_ETHOVISION_LABELS = (("trialname", "arenaname", "subjectname"), ("试验名称", "观察区名称", "对象名称"))


def _is_trackpy(source: Source) -> bool:
    has_features = {"mass", "ecc"} <= source.keys
    return {"x", "y", "frame"} <= source.keys and (has_features or _count_index_copies(source) > 0)


def _read_trackpy(source: Source) -> Reading:
    """Read what trackpy's ``link``, ``filter_stubs`` and ``subtract_drift`` return or save."""
    reading = read_long(source, ids=("particle",))
    # Only subtract_drift puts both the frame and the particle into the index.
    return reading.with_notices(DRIFT_SUBTRACTED) if _count_index_copies(source) == 2 else reading


def _count_index_copies(source: Source) -> int:
    """Count how many of frame and particle stand both in the index and in a column."""
    keys = list(map(key, source.header.names + source.header.index_copies))
    if "particle" not in keys:
        return 0
    # On reading a CSV file, pandas renames the second "frame" to "frame.1".
    return sum(keys.count(name) + keys.count(f"{name}1") > 1 for name in ("frame", "particle"))


def _is_trackr(source: Source) -> bool:
    has_own_columns = "trackfixed" in source.keys or {"width", "height", "n"} <= source.keys
    return {"frame", "track", "x", "y"} <= source.keys and has_own_columns


def _read_trackr(source: Source) -> Reading:
    """Read trackR's table, before or after trackFixer has added ``track_fixed`` and ``ignore``."""
    if source.options.heading and "heading" not in source.options.roles:
        raise source.error(
            "trackR's angle does not tell the head from the tail, so it cannot serve as a heading. Leave out "
            "--heading."
        )
    columns = Columns(source)
    plan = long_plan(columns, ids=("track_fixed", "track"))  # Its column `id` only counts within a frame.
    if (ignore := columns.named("ignore")) is not None:
        reason = "marked to ignore in trackR"
        plan = plan.excluding(reason, ignore, "label", lambda flags: is_one_of(flags, *_TRUE_WORDS))
    return long_reading(columns, plan)


def _is_tracktor(source: Source) -> bool:
    """Tracktor's notebooks save a DataFrame with its index, which has no name."""
    return {"", "frame", "posx", "posy"} <= source.keys


def _is_fasttrack(source: Source) -> bool:
    return {"xbody", "ybody", "imagenumber"} <= source.keys


def _read_fasttrack(source: Source) -> Reading:
    """Read FastTrack's tracking.txt or tracking.db, which have the body, the head and the tail."""
    columns = Columns(source)
    points = {}
    for part in ("body", "head", "tail"):
        x, y = columns.named(f"x{part}"), columns.named(f"y{part}")
        if x is not None and y is not None:
            points[part] = Point(x, y)
    plan = long_plan(columns, points=points, ids=("id",))
    body = replace(plan.bodies[0], heading=columns.role("heading", "tBody"))
    plan = replace(plan, bodies=[body], default_part="body" if "body" in body.points else None, degrees=False)
    reading = replace(long_reading(columns, plan), unit=PIXELS)
    # A heading from --body-axis comes from the positions, and so must not be mirrored.
    return reading.with_each_chunk(_mirror_angles) if source.options.wants_heading else reading


def _mirror_angles(chunk: Chunk) -> Chunk:
    """FastTrack's angles turn counterclockwise on the screen, although its y points down."""
    return chunk if chunk.heading is None else replace(chunk, heading=-chunk.heading)


def _is_ethovision(source: Source) -> bool:
    return {"xcenter", "ycenter"} <= source.keys and bool({"recordingtime", "trialtime"} & source.keys)


def _read_ethovision(source: Source) -> Reading:
    """Read EthoVision XT's raw data, which is a file or sheet for each subject, under a block of settings."""
    columns = Columns(source)
    plan = long_plan(columns, ids=("Subject name",))
    body = replace(plan.bodies[0], heading=columns.role("heading", "Head direction", "Direction", "Heading"))
    # The subjects share the trial time, whereas the recording time starts when each is first found.
    plan = replace(plan, bodies=[body], time=columns.role("time", "Trial time", "Recording time"))
    *trial_and_arena, subject = _ethovision_names(source)
    reading = replace(long_reading(columns, plan), individual=subject or None)
    if arena := "/".join(filter(None, trial_and_arena)):
        return reading.with_label("arena", arena).with_columns({"arena": "trial and arena name"})
    return reading


def _ethovision_names(source: Source) -> list[str]:
    """Return the names of the trial, the arena and the subject. One that is not found is empty."""
    settings = {key(row[0]): row[1] for row in source.header.rows if len(row) > 1}
    for labels in _ETHOVISION_LABELS:
        if settings.keys() & labels:
            return [settings.get(label, "") for label in labels]
    # In other languages the labels are unknown. But the name of the file or sheet ends in
    # "-trial-arena-subject", and each of these is the value of some setting.
    rest = source.name
    names: list[str] = []
    for _ in range(3):
        last = max((value for value in settings.values() if rest.endswith(f"-{value}")), key=len, default="")
        names.insert(0, last)
        rest = rest.removesuffix(f"-{last}")
    return names


TRACKPY = Format("trackpy", _is_trackpy, _read_trackpy, unit=PIXELS)
TRACKR = Format("trackr", _is_trackr, _read_trackr, preferring("_fixed"), unit=PIXELS)
TRACKTOR = Format(
    "tracktor", _is_tracktor, read_long, unit=Stated("px", "Tracktor works in pixels of the resized frame")
)
FASTTRACK = Format("fasttrack", _is_fasttrack, _read_fasttrack)
# All of EthoVision's files in a folder belong together, as each trial and arena is kept apart by its name.
ETHOVISION = Format(
    "ethovision", _is_ethovision, _read_ethovision, lambda path: FileRole(path, 0, path.parent)
)
