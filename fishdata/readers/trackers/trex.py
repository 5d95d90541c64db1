"""TRex, which writes an .npz or CSV file for each individual (see docs/formats.rst in mooch443/trex).

The user chooses which fields are exported. A bare ``X`` is the head. A suffix names another point of the
body: ``X#wcentroid`` is the center weighted by intensity, ``X#centroid`` the plain center, and
``X#pcentroid`` the middle of the midline. ``#smooth`` marks a field that TRex has smoothed.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fishdata.readers.column_names import split_unit
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import Reading, Stated, stated
from fishdata.readers.columns.timestamps import SAME_RATE
from fishdata.readers.filetypes.named_arrays import Bundle
from fishdata.readers.filetypes.source import Source, listing

from .format import FileRole, Format
from .stated_facts import in_centimeters, warn_of_rounded_rate

# The groups are the name of the video and the number of the individual.
_NUMBERED_FILE = re.compile(r"(.*?)_?(?:fish|id)(\d+)", re.IGNORECASE)
# The user may have named the individual instead. A final number would more likely count trials.
_NAMED_FILE = re.compile(r"(.+)_[^_]*[^\d_]")
_POSTURE_FIELDS = {"midlinelength", "numpixels"}
_OWN_FIELDS = {
    "xwcentroid",
    "xcentroid",
    "xpcentroid",
    "xsmoothwcentroid",
    "speedwcentroid",
    *_POSTURE_FIELDS,
}
_CENTERS = ("wcentroid", "centroid", "pcentroid")
# These are the body parts with the suffixes of their fields, the best first. Smoothing biases the fit, but
# less than following the head does, which swings out in every turn.
_PART_SUFFIXES = (
    *((part, f"{smooth}#{part}") for smooth in ("", "#smooth") for part in _CENTERS),
    *(("head", suffix) for suffix in ("", "#head", "#smooth")),
)


def matches(source: Source) -> bool:
    """Ask for two signs of TRex, as other tables may have a column ``missing`` or a name with a # too."""
    has_suffixes = any("#" in name for name in source.header.names)
    has_marks = has_suffixes or bool({"missing", *_POSTURE_FIELDS} & source.keys)
    is_named_so = bool(_NUMBERED_FILE.fullmatch(source.name)) and "x" in source.keys
    return has_marks and (is_named_so or bool(_OWN_FIELDS & source.keys))


def read(source: Source) -> Reading:
    columns = Columns(source)
    places = {split_unit(name)[0].lower(): place for place, name in enumerate(columns.names)}
    points = _points(columns, places)
    velocity = columns.pair("vx", "vy") or next(iter(_pairs_by_part(places, "vx", "vy").values()), None)
    body = Body(points, velocity=velocity, heading=columns.role("heading", "ANGLE", "ANGLE#centroid"))
    ids = columns.given.get("id")  # The id in an .npz file is a single number, and not a column.
    if not source.bundle:  # A CSV file has a column of ids if the user has joined several files.
        ids = columns.role("id", "id", "individual", "fish", "fish_id")
    plan = Plan([body], *columns.clock(), id=ids, default_part=next(iter(points)), degrees=False)
    if plan.frame is None and plan.time is None:
        raise columns.missing("the frame", "frame=NAME")
    if "missing" in places:  # Such rows hold interpolated positions, if the user asked TRex for those.
        plan = plan.excluding("marked missing by TRex", places["missing"], "number", lambda flag: flag == 1)
    numbered = _NUMBERED_FILE.fullmatch(source.name)
    reading = replace(
        table_reading(source, plan),
        identity="single" if plan.id is None else "ids",
        individual=str(int(numbered[2])) if numbered else None,
        unit=Stated("cm", "TRex's label, which it also gives to uncalibrated videos"),
    )
    if source.bundle:
        reading = _with_scale(_with_rate(reading, source.bundle), source.bundle)
    return warn_of_rounded_rate(source, reading, "TRex")


def _pairs_by_part(places: dict[str, int], x: str, y: str) -> dict[str, tuple[int, int]]:
    """Return the best columns of the fields ``x`` and ``y`` for each body part, with the best part first."""
    pairs: dict[str, tuple[int, int]] = {}
    for part, suffix in _PART_SUFFIXES:
        if x + suffix in places and y + suffix in places:
            pairs.setdefault(part, (places[x + suffix], places[y + suffix]))
    return pairs


def _points(columns: Columns, places: dict[str, int]) -> dict[str, Point]:
    chosen = columns.pair("x", "y")
    pairs = {"": chosen} if chosen else _pairs_by_part(places, "x", "y")
    if not pairs:
        absent = "Y" if any(re.match(r"x(#|$)", name) for name in places) else "X"
        raise columns.source.error(
            f"this TRex file was exported without {absent}. It has {listing(columns.names)}. Export it again "
            "with X#wcentroid and Y#wcentroid in output_fields."
        )
    # The points of a pose are in pixels, unlike the positions, so they can serve only for a direction.
    if columns.options.axis:
        for number in (name.removeprefix("posex") for name in places if name.startswith("posex")):
            if f"posey{number}" in places:
                pairs[f"pose{number}"] = places[f"posex{number}"], places[f"posey{number}"]
    score = columns.role("confidence", "detection_p")
    return {part: Point(x, y, confidence=score) for part, (x, y) in pairs.items()}


def _with_rate(reading: Reading, bundle: Bundle) -> Reading:
    """The times come from the video, so they overrule ``frame_rate``, which the user can set freely."""
    timed, setting = reading.fps, stated(bundle.number("frame_rate"), "frame_rate in the file")
    if timed and setting and abs(timed.value / setting.value - 1) > SAME_RATE:
        setting = Stated(timed.value, f"{timed.origin}, although frame_rate says {setting.value:g}")
    return replace(reading, fps=setting or timed)


def _with_scale(reading: Reading, bundle: Bundle) -> Reading:
    """Add the unit and the body length, if this version of TRex has stored its scale."""
    scale = bundle.number("cm_per_pixel")
    if scale is None:
        return reading
    if "midline_length" in bundle.arrays:
        pixels = bundle.load("midline_length")
        pixels = pixels[np.isfinite(pixels) & (pixels > 0)]
        if len(pixels):
            length = Stated(float(np.median(pixels)) * scale, "median midline_length")
            reading = replace(reading, body_length=length)
    if scale == 1:
        return replace(reading, unit=Stated("px", "cm_per_pixel is 1, so TRex was not calibrated"))
    return in_centimeters(reading, scale)


def file_role(path: Path) -> FileRole:
    """The files of one recording begin with the name of its video."""
    named = _NUMBERED_FILE.fullmatch(path.name) or _NAMED_FILE.fullmatch(path.name)
    return FileRole(path, recording=named and f"video {named[1]}")


FORMAT = Format("trex", matches, read, file_role)
