"""CellProfiler's table of objects, from its spreadsheet or database, after the module TrackObjects has run.

Each row is one object in one image. The id is ``TrackObjects_Label``, and the position is ``Location_Center``
or ``AreaShape_Center``.
"""

import re
from dataclasses import replace

from fishdata.readers.column_names import key
from fishdata.readers.columns.branching import separate_repeats
from fishdata.readers.columns.column_plan import Point
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import Header

from .format import Format
from .generic_long import long_plan, long_reading

# The groups are the kind of object, the category of the measurement, and the rest of its name.
_MEASUREMENT = re.compile(r"(.*?)(trackobjects|(?:location|areashape)center)(.*)")
_MOVIE = re.compile(r"(image)?(groupnumber|metadata(plate|well|site|series|position))")


def matches(source: Source) -> bool:
    return "imagenumber" in source.keys and any(map(_MEASUREMENT.match, source.keys))


def read(source: Source) -> Reading:
    columns = Columns(source)
    places = _measurements(source.header)
    centers = [[places.get(f"{kind}center{axis}") for axis in "xyz"] for kind in ("location", "areashape")]
    points = [Point(x, y, z) for x, y, z in centers if x is not None and y is not None]
    if not points and not columns.pair("x", "y"):
        raise source.error(
            "this CellProfiler table has no positions. TrajectoryX and TrajectoryY are the "
            "steps since the last frame. Export Location_Center_X and Location_Center_Y too."
        )
    # ObjectNumber starts again in each image, so without a label the rows are mere detections.
    label = next((place for name, place in places.items() if name.startswith("trackobjectslabel")), None)
    plan = long_plan(columns, points={"": points[0]} if points else None, ids=("TrackObjects_Label",))
    if "id" not in columns.given:
        plan = replace(plan, id=next(iter(columns.candidates("id")), label))  # The user may have added an id.
    if "arena" not in columns.given:  # Labels start again in each movie, so each movie is an arena.
        movies = [place for place, name in enumerate(columns.names) if _MOVIE.fullmatch(key(name))]
        plan = replace(plan, arenas=plan.arenas or movies)
    return separate_repeats(replace(long_reading(columns, plan), unit=PIXELS))


def _measurements(header: Header) -> dict[str, int]:
    """Return the places of the measurements of the objects that were tracked.

    A table may hold several kinds of objects, which are named in a row above or in front of each name.
    """
    above = header.rows[0] if len(header.rows) > 1 else []
    objects: dict[str, dict[str, int]] = {}
    for place, name in enumerate(header.names):
        if found := _MEASUREMENT.match(key(name)):
            kind = found[1] or (above[place] if place < len(above) else "")
            objects.setdefault(kind, {})[found[2] + found[3]] = place
    tracked = (places for places in objects.values() if any("label" in name for name in places))
    return next(tracked, next(iter(objects.values()), {}))


FORMAT = Format("cellprofiler", matches, read)
