"""TrackMate, a plugin of Fiji: its table of spots, its session as XML, and its export of tracks as XML.

A spot is one detection, and an edge links two spots. A track is a set of linked spots, and may divide or
merge. The session lists Spot and Edge elements. The export lists a particle for each track, with its
detections.
"""

from array import array
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any
from xml.parsers import expat

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.readers.columns.branching import branch_ids, follow_branches
from fishdata.readers.columns.column_plan import Point
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import Reading, Stated
from fishdata.readers.filetypes.labels import labels_of
from fishdata.readers.filetypes.source import Source
from fishdata.readers.filetypes.table import ArrayTable, Header
from fishdata.readers.filetypes.text_encoding import Text, decode

from .format import Format
from .generic_long import long_plan, long_reading

# These columns mark TrackMate's other tables, which are matched so that the error can say which to export.
_OTHER_TABLES = {"spotsourceid": "edges", "numberspots": "tracks"}
_POSITION = ("FRAME", "POSITION_X", "POSITION_Y", "POSITION_Z")


def matches(source: Source) -> bool:
    if source.text is not None:
        return source.starts_with(b"<")
    is_spots = {"positionx", "positiony"} <= source.keys and bool({"positiont", "quality"} & source.keys)
    return is_spots or bool(_OTHER_TABLES.keys() & source.keys)


def read(source: Source) -> Reading:
    if source.text is not None:
        source = replace(source, table=_spots_table(source.text))
    columns = Columns(source)
    x, y = columns.named("POSITION_X"), columns.named("POSITION_Y")
    if x is None or y is None:
        kind = next((kind for name, kind in _OTHER_TABLES.items() if name in source.keys), "another")
        raise source.error(f"this is TrackMate's {kind} table. Export the spots table instead.")
    points = {"": Point(x, y, columns.named("POSITION_Z"), columns.role("confidence", "QUALITY"))}
    plan = long_plan(columns, points=points, ids=("TRACK_ID",))  # The column ID numbers the spots.
    reading = long_reading(columns, plan)
    if reading.fps and reading.fps.value == 1:  # TrackMate writes this if the image has no frame interval.
        reading = replace(reading, fps=None)
    if reading.unit is None and (unit := _unit_in_brackets(source, x)):
        reading = replace(reading, unit=Stated(unit, "the header"))
    return follow_branches(reading)


def _unit_in_brackets(source: Source, place: int) -> str:
    """Return whatever the header has in brackets under this column. ImageJ accepts any word as a unit."""
    cells = (row[place] for row in source.header.rows if place < len(row))
    return next((cell.strip("() ")[:20] for cell in cells if cell.startswith("(")), "")


class _XmlContent:
    """What either kind of XML file says about its spots. The numbers are packed, as there may be millions.

    Attributes
    ----------
    spots
        Six numbers for each spot: the four of `_POSITION`, its quality, and an id. In a session that is the
        spot's own id, and in an export it is that of its track.
    edges
        Three numbers for each edge: the ids of its two spots and of its track.
    visible_tracks
        The ids of the tracks that passed the user's filters.
    settings
        The units and the frame interval, among others, under names in lower case.
    element_names
        The names of all the elements that occur.
    """

    def __init__(self, text: Text) -> None:
        self.spots, self.edges = array("d"), array("d")
        self.visible_tracks: list[float] = []
        self.settings: dict[str, str] = {}
        self.element_names: set[str] = set()
        track = -1.0
        for name, attributes in _xml_elements(text):
            self.element_names.add(name)
            if name == "Spot" and float(attributes.get("VISIBILITY", 1)):
                self.spots.extend(_numbers(attributes, (*_POSITION, "QUALITY", "ID")))
            elif name == "detection":
                self.spots.extend([*_numbers(attributes, "txyz"), np.nan, track])
            elif name in ("Track", "particle"):  # Particles have no id, so they are counted.
                track = float(attributes.get("TRACK_ID", track + 1))
            elif name == "Edge":
                self.edges.extend(
                    [float(attributes["SPOT_SOURCE_ID"]), float(attributes["SPOT_TARGET_ID"]), track]
                )
            elif name == "TrackID":
                self.visible_tracks.append(float(attributes["TRACK_ID"]))
            elif name in ("Tracks", "Model", "ImageData"):
                self.settings |= {key.lower(): value for key, value in attributes.items()}


def _numbers(attributes: dict[str, str], names: Iterable[str]) -> list[float]:
    return [float(attributes.get(name, "nan")) for name in names]


def _spots_table(text: Text) -> ArrayTable:
    """Make the table that TrackMate would export, of the spots and tracks that passed the user's filters."""
    content = _XmlContent(text)
    if not content.element_names & {"TrackMate", "particle"}:
        raise InputError(f"{text.where}: this XML is not TrackMate's. Export the tracks as a table.")
    frame, x, y, z, quality, ids = np.reshape(content.spots, (-1, 6)).T
    columns = dict(zip((*_POSITION, "TRACK_ID"), (frame, x, y, z, ids), strict=True))
    # A session and an export have different names for their settings.
    settings = content.settings
    interval = float(settings.get("frameinterval") or settings.get("timeinterval") or 0)
    length = settings.get("spaceunits") or settings.get("spatialunits")
    if interval > 0:
        columns["POSITION_T"] = frame * interval
    if "TrackMate" in content.element_names:  # This is a session, in which only the edges know their tracks.
        links = np.reshape(content.edges, (-1, 3))
        if "FilteredTracks" in content.element_names:
            links = links[np.isin(links[:, 2], content.visible_tracks)]
        columns["TRACK_ID"] = _linked_ids(ids, frame, np.nan_to_num(np.column_stack((x, y, z))), links)
        columns["QUALITY"] = quality
    units = {f"POSITION_{axis}": length for axis in "XYZ"} | {"POSITION_T": settings.get("timeunits")}
    header = Header.with_units(columns, map(units.get, columns))
    return ArrayTable(text.where, header, list(columns.values()).__getitem__)


def _xml_elements(text: Text) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield the name and attributes of each element, without holding the whole document in memory."""

    def refuse_entity(*declaration: Any) -> None:
        # An entity could fetch another file, or expand to a vast size.
        raise InputError(f"{text.where}: this XML declares entities, which are not read. Export it again.")

    found: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, attributes: found.append((name, attributes))
    parser.EntityDeclHandler = refuse_entity
    for block in text.blocks():
        parser.Parse(decode(block))
        yield from found
        found.clear()
    parser.Parse("", True)
    yield from found


def _linked_ids(spots: Floats, frame: Floats, positions: Floats, links: Floats) -> NDArray[Any]:
    """Return each spot's track, or its branch if tracks divide or merge. A spot in no track has no id."""
    row_of = {spot: row for row, spot in enumerate(spots.tolist())}
    # These are the rows of the two spots of each link. A spot that was filtered out has none, and gets -1.
    ends = np.array([row_of.get(spot, -1) for spot in links[:, :2].ravel().tolist()], np.int64).reshape(-1, 2)
    tracks = np.full(len(spots), np.nan)
    is_visible = ends >= 0
    tracks[ends[is_visible]] = np.repeat(links[:, 2], 2)[is_visible.ravel()]
    ends = ends[is_visible.all(axis=1)]
    # A link that the user drew may run backwards in time.
    before, after = np.take_along_axis(ends, np.argsort(frame[ends], axis=1), axis=1).T
    if len(np.unique(before)) == len(np.unique(after)) == len(ends):  # No track divides or merges.
        return tracks
    return np.asarray(branch_ids(labels_of(tracks), positions, before, after))


FORMAT = Format("trackmate", matches, read)
