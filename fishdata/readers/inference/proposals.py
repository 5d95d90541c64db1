"""Propose ways to read a table, from its values, and write them as options.

Five kinds of table are considered in turn, each by one function below. A proposal is only a candidate:
`advice` tries it on the file before it is used or shown.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.numerics import successive_pairs
from fishdata.readers.columns.frame_times import time_unit
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.refusal import Changes

from .axes import block_axes, climbs, is_smooth, stacked
from .clock import is_steady, mentions_time
from .layouts import repeating_block
from .positions import set_landmarks_aside
from .track_search import Tracking, TrackSearch

Roles = dict[str, list[int]]
"""The columns of each role. A role without columns is switched off."""

_FEW_REPEATS = 0.05  # True ids occur twice in a frame in a smaller share of the rows, by slips of the export.


@dataclass(frozen=True)
class Proposal:
    """Options with which a table might be read.

    Attributes
    ----------
    certain
        Whether they may be used without asking, if they pass the tests. That takes a header which names the
        positions, since values alone cannot tell those from other smooth columns.
    rival
        Other options that are advised beside these, because the values cannot decide between the two.
    keeps_roles
        Whether the roles that the user gave in --columns still apply.
    """

    changes: Changes
    certain: bool = False
    rival: Changes | None = None
    keeps_roles: bool = True


def proposals(columns: Columns) -> Iterator[Proposal]:
    """Yield the proposals, the likeliest first."""
    set_landmarks_aside(columns)
    search = TrackSearch(columns)
    if len(search.sample):
        for propose in (_long_table, _blocks, _wide_table, _snapshots, _detections):
            yield from propose(search)


def _long_table(search: TrackSearch) -> Iterator[Proposal]:
    """Propose a row for each individual in each frame."""
    columns = search.columns
    for tracking in search.best():
        roles = _clock_role(search, tracking.clock) | tracking.axes
        if tracking.id is not None:
            roles["id"] = [tracking.id]
        if tracking.arenas:
            roles["arena"] = search.named_arenas + tracking.arenas
        options: dict[str, Any] = {}
        third_axis = {}
        # Without names, the values must also show whether there is a height, or a flag for lost animals.
        are_axes_named = search.named_axes or search.axes_by_name([roles["x"][0], roles["y"][0]])
        if not are_axes_named:
            axes = [search.values[places[0]][tracking.steps] for places in tracking.axes.values()]
            third_axis = _third_dimension(axes)
            if (lost := search.lost_flag(tracking)) is not None:
                options["exclude"] = f"{columns.spelled(lost)}=1"

        if columns.source.is_part and tracking.id is None and not is_steady(search.values[tracking.clock]):
            # Each file is one animal's logger, with an uneven clock of its own.
            yield _proposal(search, roles, interpolate=True, **options, **third_axis)
        certain = bool(are_axes_named) and _is_clock_clear(search, tracking)
        proposal = _proposal(search, roles, certain, **options, **third_axis)
        if third_axis:  # The third column may not be a height after all.
            del roles["z"]
            proposal = replace(proposal, rival=_proposal(search, roles, **options).changes)
        yield proposal
        if [tracking.id] == columns.candidates("id")[:1]:
            return  # No other id is better than the one that is named as such.


def _is_clock_clear(search: TrackSearch, tracking: Tracking) -> bool:
    """Tell whether the clock counts frames or is named as a time, since values do not show a unit."""
    clock, columns = tracking.clock, search.columns
    is_named = search.named_clock or time_unit(columns.table, clock) or mentions_time(columns.names[clock])
    return bool(is_named) or search.sample.is_label(clock)


def _third_dimension(axes: Sequence[Floats]) -> dict[str, Any]:
    """Use a height that matters. Any other is only named, so that reading can warn if it is left out."""
    return {"dimensions": 3} if len(axes) == 3 and climbs(*axes) else {}


def _blocks(search: TrackSearch) -> Iterator[Proposal]:
    """Propose a row for each frame, with the same unnamed fields for one individual after another."""
    rows = np.column_stack(list(search.values.values()))
    has_all_columns = rows.shape[1] == len(search.columns.names)
    if search.named_axes or not has_all_columns or (blocks := repeating_block(rows)) is None:
        return
    if axes := block_axes(rows, blocks, search.columns.options.dimensions == 3):
        clocks = [place for place in search.values if place not in blocks and is_steady(rows[:, place])]
        roles = (_clock_role(search, clocks[0]) if clocks else {}) | axes
        third_axis = _third_dimension([stacked(rows, places) for places in axes.values()])
        yield _proposal(search, roles, format="wide", **third_axis)


def _wide_table(search: TrackSearch) -> Iterator[Proposal]:
    """Propose a row for each frame, with an x and a y column for each individual."""
    if not search.named_clock and search.clocks and search.sample.repeats(search.clocks[:1]):
        return  # Frames have several rows, so the table is long.
    if not search.named_axes and search.columns.candidates("id"):
        return  # The column that is named as the id would be read as a coordinate.
    if search.named_axes and len(search.columns.positions) < 2:
        # With one position in a row, the table can only be one animal's, without a clock.
        steps = [stacked(search.values[place][:, None], [0]) for place in search.named_axes]
        if not search.clocks and not search.ids and all(map(is_smooth, steps)):
            yield _proposal(search, {}, certain=len(search.columns.pairs) > 1, format="wide")
        return
    arenas = search.separating_columns(search.named_clock, None) if search.named_clock else []
    if arenas is not None:
        yield _proposal(search, {"arena": search.named_arenas + arenas} if arenas else {}, format="wide")
        yield _proposal(search, {}, format="wide", dimensions=3)


def _snapshots(search: TrackSearch) -> Iterator[Proposal]:
    """Propose single frames with velocities. The columns within which each id occurs once tell them apart."""
    if not search.named_clock and search.named_axes and search.ids:
        labels = search.separating_columns(search.ids[:1], search.ids[0])
        if labels is not None and (frame := search.named_arenas + labels):
            velocity = search.columns.options.velocity or True
            yield _proposal(search, {"frame": frame, "id": []}, certain=True, velocity=velocity)


def _detections(search: TrackSearch) -> Iterator[Proposal]:
    """Propose to link the rows, if frames have several and no id column tells nearly all of them apart."""
    sample, clock = search.sample, search.clocks[:1]
    ids = [place for place in search.columns.candidates("id")[:1] if place in sample.values]
    if not clock or not sample.repeats(clock):
        return
    if ids and len(sample.surplus(clock + ids)) < _FEW_REPEATS * len(sample):
        return
    # Unnamed positions are the first two columns with fractions, or else the last two that vary.
    numbers = [place for place in search.free if place not in search.clocks and not sample.is_text(place)]
    varying = list(filter(sample.changes, numbers))
    with_fractions = [place for place in varying if place not in search.labels]
    axes = search.named_axes or with_fractions or varying[-2:]
    if len(axes) > 1 and not (ids and _follows_individuals(search, ids[0], clock[0], axes)):
        yield _proposal(search, _clock_role(search, clock[0]) | {"x": axes[:1], "y": axes[1:2]}, link=True)


def _follows_individuals(search: TrackSearch, id_place: int, clock: int, axes: Sequence[int]) -> bool:
    """Tell whether an id's successive rows lie closer together than those of two ids in one frame.

    Such ids are sound. Their rows then repeat because movies are stacked or times are rounded, and linking
    would only merge them.
    """
    points, ids = search.values[axes[0]] + 1j * search.values[axes[1]], search.values[id_place]
    before, after = successive_pairs(ids, np.arange(len(ids)))
    within_ids = np.abs(points[after] - points[before])
    by_frame = np.argsort(search.values[clock], kind="stable")
    between_ids = np.abs(np.diff(points[by_frame]))[np.diff(ids[by_frame]) != 0]
    if not len(within_ids) or not len(between_ids):
        return False
    return bool(np.nanmedian(within_ids) < np.nanmedian(between_ids) / 2)


def _clock_role(search: TrackSearch, clock: int) -> Roles:
    """Take a clock for frames if it counts in ones and has no unit of time, and otherwise for times."""
    counts_in_ones = search.sample.is_label(clock) and 1 in np.diff(np.unique(search.values[clock]))
    return {"frame" if counts_in_ones and not time_unit(search.columns.table, clock) else "time": [clock]}


def _proposal(search: TrackSearch, roles: Roles, certain: bool = False, **options: Any) -> Proposal:
    """Write the roles as --columns takes them, leaving out those that the user or the header settles."""
    columns = search.columns
    settled = list(columns.given)
    if search.named_axes:
        settled += ["x", "y", "z"]
    if search.named_clock:
        settled += ["frame", "time"]
    if roles.get("id") and roles["id"] == columns.candidates("id")[:1]:
        settled.append("id")
    spelled = {
        role: columns.spelled(*places) or None for role, places in roles.items() if role not in settled
    }
    return Proposal({"columns": spelled, **options}, certain)
