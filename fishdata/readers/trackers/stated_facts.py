"""Find the frame rate and the unit of length that a file states beside its positions, in any format.

They may stand in a comment above a table, in a column that has only one value, or in the file's attributes.
"""

import json
import re
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.column_names import METERS, canonical_unit, key
from fishdata.readers.columns.frame_times import table_clock
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import Reading, Stated, stated
from fishdata.readers.columns.timestamps import NTSC, with_best_rate
from fishdata.readers.filetypes.labels import distinct
from fishdata.readers.filetypes.named_arrays import positive_number
from fishdata.readers.filetypes.source import Source

_RATE_NAME = re.compile(r"(video|camera)?(fps|framerate|framespersec(ond)?)(hz)?")
_UNIT_NAME = re.compile(r"(coordinate|position|length|space|spatial)?units?")
_VIDEO_TIME_NAME = re.compile(r"(video|camera|movie)time|byfps")  # BioTracker's column is MillisecsByFPS.
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_RATE_WORDS = r"\b(?:video_|camera_)?(?:fps|frame[ _-]?rate|frames[ _]per[ _]second)(?: ?[(\[]\w+[)\]])?"
# This matches both "frame rate: 25" and "25 fps".
_RATE_IN_TEXT = re.compile(rf"{_RATE_WORDS}[\s\"':=,;]+{_NUMBER}|{_NUMBER} ?fps\b", re.IGNORECASE)
_LONGEST_LINE_SEARCHED = 500  # A longer line is the header of a wide table, and is slow to search.
_ROUNDED_DOWN_RATES = (23, 29, 59, 119)  # Video often runs at 23.98, 29.97, 59.94 or 119.88 fps.


def with_stated_facts(source: Source, reading: Reading, usual_unit: Stated[str] | None) -> Reading:
    """Add the unit and the frame rate, where the format's own reader found none.

    A rate that the reader took from a column of times is also weighed against a stated one, since those
    times may be the computer's and not the camera's.
    """
    unit = reading.unit or usual_unit or unit_in_attributes(source) or _unit_in_column(source, reading)
    reading, clock = replace(reading, unit=unit), reading.timestamps
    if reading.fps is None:
        return replace(reading, fps=_rate_of_camera(source))
    if clock is None or reading.fps != clock.rate:
        return reading
    camera = _rate_of_camera(source) or (_rate_of_video_times(source) if clock.is_dated else None)
    return with_best_rate(reading, camera, source.options)


def _rate_of_camera(source: Source) -> Stated[float] | None:
    return _rate_in_comments(source) or _rate_in_column(source) or rate_in_metadata(source)


def _rate_in_comments(source: Source) -> Stated[float] | None:
    for line in source.header.lines:
        if match := _RATE_IN_TEXT.search(line[:_LONGEST_LINE_SEARCHED]):
            return stated(_as_rate((match[1] or match[2]).replace(",", ".")), "a line above the table")
    return None


def _rate_in_column(source: Source) -> Stated[float] | None:
    name, value = _constant_column(source, _RATE_NAME)
    return stated(_as_rate(value.replace(",", ".")), f"column {name!r}")


def rate_in_metadata(source: Source) -> Stated[float] | None:
    """Return the rate in the attributes, the single numbers or a table's metadata.

    Of several, those nearest to the top level of the file count. If these disagree, none is returned.
    """
    facts = dict(source.header.metadata)
    with suppress(ValueError, TypeError):  # pandas saves a DataFrame's attrs in Parquet under this key.
        facts |= json.loads(facts.get("PANDAS_ATTRS", "{}"))
    if bundle := source.bundle:
        facts |= bundle.attributes
        facts |= {name: bundle.number(name) for name in bundle.arrays if _names_rate(name)}
    rates = {name: rate for name, value in facts.items() if _names_rate(name) and (rate := _as_rate(value))}
    depth = min((name.count("/") for name in rates), default=0)
    rates = {name: rate for name, rate in rates.items() if name.count("/") == depth}
    if len(set(rates.values())) != 1:
        return None
    name, rate = rates.popitem()
    return Stated(rate, f"{name[:60]!r} in the file")


@lru_cache(256)  # The files of a folder share the names of their arrays.
def _names_rate(name: str) -> bool:
    return bool(_RATE_NAME.fullmatch(key(name.rpartition("/")[2])))


def _as_rate(value: Any) -> float | None:
    with suppress(ValueError):
        return positive_number(float(value) if isinstance(value, str | bytes) else value)
    return None


def _rate_of_video_times(source: Source) -> Stated[float] | None:
    """Return the rate of a second column of times, which tells how far into the video each frame is."""
    columns = Columns(source) if source.table else None
    if columns is None or (frame := columns.role("frame")) is None:
        return None
    named = [place for place, name in enumerate(columns.names) if _VIDEO_TIME_NAME.search(key(name))]
    for place in (*named, *columns.candidates("time")):
        clock, _ = table_clock(columns.table, frame, place)
        if clock and clock.rate and clock.is_even and not clock.is_dated:
            return clock.rate
    return None


def unit_in_attributes(source: Source, array: str = "") -> Stated[str] | None:
    """Return the unit of length in the attributes of the named array, or else in those of the file."""
    if bundle := source.bundle:
        for text in (bundle.unit(array), *map(bundle.text, ("unit", "units", "length_unit"))):
            if (unit := canonical_unit(text)) in METERS:
                return stated(unit, "the file's attributes")
    return None


def _unit_in_column(source: Source, reading: Reading) -> Stated[str] | None:
    """A column of units does not apply to degrees, nor to positions whose own name says pixels."""
    name, value = _constant_column(source, _UNIT_NAME)
    unit = canonical_unit(value)
    has_own_unit = reading.geographic or re.search("px|pix", reading.headers.get("x", "").lower())
    return Stated(unit, f"column {name!r}") if unit in METERS and not has_own_unit else None


def _constant_column(source: Source, pattern: re.Pattern[str]) -> tuple[str, str]:
    """Return the name and value of a column with such a name and only one value, or else two empty texts."""
    for place, name in enumerate(source.header.names):
        if pattern.fullmatch(key(name)):
            with suppress(InputError):
                values = set(distinct(source.need_table().first_values(place, "label"))) - {""}
                if len(values) == 1:
                    return name, values.pop()
    return "", ""


def warn_of_rounded_rate(source: Source, reading: Reading, tracker: str) -> Reading:
    """Add a warning if the rate looks like one of which the tracker kept only the whole part."""
    fps = reading.fps.value if reading.fps else 0
    if fps not in _ROUNDED_DOWN_RATES or source.options.fps:
        return reading
    message = (
        f"{tracker} rounds the frame rate down, so {fps:g} may stand for {(fps + 1) / NTSC:.2f}. All speeds "
        "would then be slightly higher. Give the true rate with --fps."
    )
    return reading.with_notices(Notice("fps-truncated", message))


def in_centimeters(reading: Reading, cm_per_pixel: float) -> Reading:
    """Note that the positions have been multiplied by the scale that the file states."""
    origin = "cm_per_pixel in the file"
    return replace(reading, unit=Stated("cm", origin), applied_scale=Stated(cm_per_pixel, origin))
