"""idTracker (2014) and its successor idtracker.ai (versions 4 to 6).

Both store an array called ``trajectories``, of shape (frames, individuals, 2), and the probability that each
identity is right. idTracker also writes it as text, with the columns X1, Y1, ProbId1, X2 and so on.
idtracker.ai also writes it as a wide or a tidy (long) table, whose attributes stand in a JSON file beside it.
"""

import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from fishdata.readers.column_names import key
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.from_array import Axes, dense_reading
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import PIXELS, Reading, stated
from fishdata.readers.columns.table_sample import TableSample
from fishdata.readers.filetypes.named_arrays import Bundle
from fishdata.readers.filetypes.source import Source, explain_damage

from .format import FileRole, Format, preferring
from .generic_long import read_long
from .generic_wide import named_bodies, wide_plan
from .stated_facts import warn_of_rounded_rate

_ESTIMATED = (-1, -2)  # These stand in place of a probability where idTracker filled a gap.
_FEW_PIXELS = 20  # Positions that stay below this may be meters, with a height in each third column.

# The remaining constants describe idtracker.ai.
TRAJECTORY_FOLDER = re.compile(r"trajectories.*|.*_csv")  # A session keeps its tracks in such folders.
_TIDY_COLUMNS = {"frame", "time", "individual", "x", "y", "probability"}
_OWN_NAMES = {"frames_per_second", "body_length", "id_probabilities", "git_commit"}
_STANDARD_FILE_NAME = re.compile(
    r"(validated|without_gaps|with_gaps|trajectories(_wo_gaps|_wo_identification|_tidy)?)(\.trajectories)?"
)
# A session holds the tracks at several stages, which these words in their names tell apart.
_RANKS = {"validated": 0, "without_gaps": 1, "wo_gaps": 1, "with_gaps": 2, "wo_identification": 3}


def _is_idtracker(source: Source) -> bool:
    if "trajectories" in source.arrays:
        is_matlab = source.path is not None and source.path.suffix == ".mat"
        return is_matlab or "probtrajectories" in source.arrays
    return {"x1", "y1", "probid1"} <= source.keys or _has_lost_its_header(source)


def _has_lost_its_header(source: Source) -> bool:
    """Tell whether unnamed columns come in threes: an x and a y in pixels, and then a probability."""
    width = source.unexplained_columns
    if width < 6 or width % 3 or source.options.dimensions == 3:
        return False
    sample = TableSample(source.need_table(), range(width))
    values = np.column_stack(list(sample.values.values())).reshape(-1, width // 3, 3)
    positions, scores = values[..., :2], values[..., 2]
    are_scores = ((scores >= 0) & (scores <= 1)) | np.isin(scores, _ESTIMATED) | np.isnan(scores)
    # In a long table, the first columns count frames or ids, so they hold whole numbers.
    are_measured = not any(map(sample.is_label, (0, 1)))
    return bool(are_scores.all() and are_measured and np.nanmax(positions, initial=0) > _FEW_PIXELS)


def _read_idtracker(source: Source) -> Reading:
    if source.bundle is not None:
        return _read_trajectories(source, "probtrajectories")
    columns = Columns(source)
    if not source.header.named and len(columns.names) % 3 == 0:
        points = [Point(x, x + 1, confidence=x + 2) for x in range(0, len(columns.names), 3)]
        bodies = [Body({"": point}, str(number)) for number, point in enumerate(points, 1)]
        return table_reading(source, Plan(bodies))
    places = {key(name): place for place, name in enumerate(columns.names)}
    bodies = [
        Body({"": Point(pair.x, pair.y, confidence=places.get(f"probid{pair.stem}"))}, pair.stem)
        for pair in columns.positions
    ]
    if not bodies:
        raise source.refusal("there are no columns X1 and Y1")
    return table_reading(source, wide_plan(columns, bodies))


def _read_trajectories(source: Source, scores_name: str) -> Reading:
    """Read the array of either tracker. Both number their individuals from 1."""
    bundle, confidence = source.need_bundle("trajectories"), None
    if source.options.min_confidence is not None and scores_name in bundle.arrays:
        scores = bundle.sliceable(scores_name)
        confidence = Axes(scores, ("frame", "id", "part")[: len(scores.shape)])
    positions = Axes(bundle.sliceable("trajectories"), ("frame", "id", "space"))
    ids = bundle.texts("identities_labels")
    return dense_reading(source, positions, label="trajectories", ids=ids, first_id=1, confidence=confidence)


def _is_idtracker_ai(source: Source) -> bool:
    if bundle := source.bundle:
        return "trajectories" in bundle.arrays and bool(_OWN_NAMES & {*bundle.attributes, *bundle.arrays})
    is_wide = bool({"x1", "trajectories1"} & source.keys) and "probid1" not in source.keys
    return source.keys == _TIDY_COLUMNS or (is_wide and _table_attributes(source) is not None)


def _read_idtracker_ai(source: Source) -> Reading:
    if source.bundle is not None:
        attributes, where = source.bundle, "the file"
        reading = _read_trajectories(source, "id_probabilities")
    else:
        attributes, where = _table_attributes(source) or (Bundle({}), "")
        is_tidy = "individual" in source.keys
        reading = read_long(source, ids=("individual",)) if is_tidy else _read_wide_table(source, attributes)
    fps, pixels_per_unit = attributes.number("frames_per_second"), attributes.number("length_unit")
    reading = replace(
        reading,
        fps=stated(fps, f"frames_per_second in {where}") or reading.fps,
        unit=PIXELS,
        body_length=stated(attributes.number("body_length"), f"body_length in {where}"),
        pending_scale=stated(pixels_per_unit and 1 / pixels_per_unit, f"length_unit in {where}"),
    )
    is_version_6_or_later = re.match(r"[6-9]|\d\d", attributes.text("version"))
    if not fps or is_version_6_or_later:
        return reading
    return warn_of_rounded_rate(source, reading, "idtracker.ai before version 6")


def _read_wide_table(source: Source, attributes: Bundle) -> Reading:
    columns = Columns(source)
    lone_x = columns.named("trajectories1")  # The columns of a single animal are named in this way.
    bodies = named_bodies(columns) if lone_x is None else [Body({"": Point(lone_x, lone_x + 1)}, "1")]
    if not bodies:
        raise columns.missing("x1 and y1", "x=NAME,y=NAME")
    plan = wide_plan(columns, bodies)
    # The times have only three decimals. They are not needed if the rate is known, as each row is a frame.
    return table_reading(source, replace(plan, time=None) if attributes.number("frames_per_second") else plan)


def _table_attributes(source: Source) -> tuple[Bundle, str] | None:
    """Return the attributes in a Parquet file's metadata or beside the table, and where they stood."""
    if stored := source.header.metadata.get("idtrackerai_attributes"):
        return Bundle({}, dict(json.loads(stored))), "the file"
    names = [f"{source.name.removesuffix('.trajectories')}.attributes.json"]
    if _STANDARD_FILE_NAME.fullmatch(source.name):  # A table with another name may be of another video.
        names += ["attributes_tidy.json", "attributes.json"] if "tidy" in source.name else ["attributes.json"]
    if (found := source.sidecar(*names)) is None:
        return None
    name, text = found
    with explain_damage(name):
        return Bundle({}, dict(json.loads(text))), name


def _role_in_session(path: Path) -> FileRole:
    """All the tracks under one session folder of idtracker.ai are those of the same recording."""
    if not _STANDARD_FILE_NAME.fullmatch(path.name):
        return FileRole(Path(path.name.removesuffix(".trajectories")))
    session = next(
        folder for folder in path.resolve().parents if not TRAJECTORY_FOLDER.fullmatch(folder.name)
    )
    # The stage of a CSV export stands in the name of its folder, as in validated_csv/trajectories.csv.
    name = f"{path.parent.name}/{path.name}" if path.parent.name.endswith("_csv") else path.name
    stage = next((word for word in _RANKS if word in name), "with_gaps")
    return FileRole(session, _RANKS[stage])


IDTRACKER = Format("idtracker", _is_idtracker, _read_idtracker, preferring("_nogaps"), unit=PIXELS)
IDTRACKER_AI = Format("idtrackerai", _is_idtracker_ai, _read_idtracker_ai, _role_in_session)
