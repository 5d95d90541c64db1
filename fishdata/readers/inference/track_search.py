"""Search all columns of a long table for those that follow individuals through time.

A role that the user or the header settles is kept. For the others, every possible clock is tried with every
possible id. Each choice strings the rows into tracks, along which some columns may move like positions. The
choices that give the most steps, and among those the shortest steps, win.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.numerics import successive_pairs
from fishdata.readers.column_names import axis_twins, role_rank, words_of
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.table_sample import MOST_COLUMNS, TableSample

from .arenas import separating_columns
from .axes import AxisColumns, choose_axes, is_smooth, moving_columns
from .clock import JITTER, possible_clocks

# These limits bound the time that the search takes. Arenas are sought only for the likeliest ids.
_MOST_IDS, _MOST_IDS_WITH_ARENAS = 12, 2
_LASTING = 0.3  # Even in short tracks, more than this share of the rows start a step.
# Two counts agree if one is at least this share of the other, which allows for tracking errors.
_MOSTLY = 0.8
_AS_SHORT = 1.2  # Mean steps within this factor of the shortest count as equally short.


@dataclass(frozen=True)
class Tracking:
    """A choice of columns that gives tracks.

    ``arenas`` are the columns, beyond those named as arenas, that are needed to tell the tracks apart.
    ``steps`` holds the row before and the row after each step.
    """

    clock: int
    id: int | None
    arenas: list[int]
    steps: Ints
    axes: AxisColumns


class TrackSearch:
    """The candidates for each role, in a sample of the table.

    Attributes
    ----------
    named_axes, named_clock, named_arenas
        The columns that the user or the header settles. Each list may be empty.
    free
        All other columns.
    labels
        The free columns that hold text or whole numbers.
    clocks, ids
        The candidates for these roles, the likeliest first.
    """

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.named_axes, self.named_arenas = columns.named_axes(), columns.candidates("arena")
        self.named_clock = [place for place in columns.clock() if place is not None][:1]
        named = {*columns.taken, *self.named_arenas, *self.named_axes, *self.named_clock}
        self.sample = sample = TableSample(columns.table, {*named, *range(len(columns.names))[:MOST_COLUMNS]})
        self.values = sample.values
        self.free = sorted(self.values.keys() - named)
        clocks = self.named_clock or possible_clocks(columns, sample, self.free)
        self.clocks = [place for place in clocks if not sample.is_text(place)]
        if self.clocks:
            sample.add_early_frames(self.clocks[0])
        body_parts = columns.candidates("part")
        self.labels = [place for place in self.free if sample.is_label(place) and place not in body_parts]
        ids = list(filter(sample.changes, self.labels))
        ids.sort(key=lambda place: role_rank(columns.names[place], "id"))
        self.ids = columns.candidates("id")[:1] if "id" in columns.given else ids[:_MOST_IDS]

    def best(self) -> list[Tracking]:
        """List the choices with about the most and the shortest steps, the likeliest names first."""
        # The id None makes all rows one animal's. That is not tried for a lone file of unnamed columns,
        # which is more likely a wide table of many animals.
        ids = [None, *self.ids] if self.named_axes or self.columns.source.is_part else self.ids
        tried = (
            self._follow(clock, id_place) for clock in self.clocks for id_place in ids if id_place != clock
        )
        found = list(filter(None, tried))
        most_steps = max((tracking.steps.size for tracking in found), default=0)
        found = [tracking for tracking in found if tracking.steps.size >= _MOSTLY * most_steps]
        lengths = [np.nanmean(self._step_lengths(tracking)) for tracking in found]
        return [
            tracking
            for tracking, length in zip(found, lengths, strict=True)
            if length <= _AS_SHORT * min(lengths)
        ]

    def separating_columns(self, key: list[int], id_place: int | None) -> list[int] | None:
        """Choose the labels that tell apart rows which agree in the ``key`` and in the named arenas."""
        return separating_columns(self.sample, self.labels, [*key, *self.named_arenas], id_place)

    def axes_by_name(self, places: Sequence[int]) -> list[int]:
        """Find, among these columns, axes with unusual names such as xcor and ycor, or column and row."""
        names = [self.columns.names[place] for place in places]
        if twins := axis_twins(names):
            return [places[axis] for axis in twins[0] if axis is not None]
        image_columns = [p for p in places if {"col", "column"} & set(words_of(self.columns.names[p]))]
        image_rows = [p for p in places if "row" in words_of(self.columns.names[p])]
        return [image_columns[0], image_rows[0]] if image_columns and image_rows else []

    def lost_flag(self, tracking: Tracking) -> int | None:
        """Find a column that marks lost animals. It is 1 just where a row repeats the previous position."""
        is_still = self._step_lengths(tracking) == 0
        for place in self.labels:
            is_flagged = self.values[place][tracking.steps[1]] == 1
            agrees = (is_flagged & is_still).sum() > _MOSTLY * (is_flagged | is_still).sum()
            if agrees and place != tracking.id:
                return place
        return None

    def _follow(self, clock: int, id_place: int | None) -> Tracking | None:
        """String the rows into tracks. Return None unless these last, and some columns move along them."""
        ids = [] if id_place is None else [id_place]
        arenas: list[int] | None = []
        # If an id occurs several times in a frame, the table may hold several arenas.
        if self.sample.repeats([clock, *ids, *self.named_arenas]):
            is_likely = id_place in self.ids[:_MOST_IDS_WITH_ARENAS]
            arenas = self.separating_columns([clock, *ids], id_place) if is_likely else None
        if arenas is None:
            return None
        # If the "arenas" tell the rows apart by themselves, they are the ids, and this column is only a flag.
        is_named = id_place in self.columns.candidates("id")
        if arenas and not is_named and not self.sample.repeats([clock, *self.named_arenas, *arenas]):
            return None
        track, times = self.sample.codes([*self.named_arenas, *ids, *arenas]), self.values[clock]
        rows = np.flatnonzero(np.isfinite([self.values[place] for place in (clock, *ids)]).all(axis=0))
        steps = rows[successive_pairs(track[rows], times[rows])]
        gaps = times[steps[1]] - times[steps[0]]
        if len(gaps):  # Only steps that last one tick of the clock count.
            steps = steps[:, np.abs(gaps / np.median(gaps) - 1) <= JITTER]
        if steps.shape[1] <= _LASTING * len(times):
            return None
        axes = self._axes(steps, clock, used=[*ids, *arenas])
        return Tracking(clock, id_place, arenas, steps, axes) if axes else None

    def _axes(self, steps: Ints, clock: int, used: list[int]) -> AxisColumns:
        """Find the columns that move like positions along these steps."""
        along = {
            place: self.values[place][steps]
            for place in self.named_axes or self.free
            if place not in (clock, *used) and not self.sample.is_text(place)
        }
        if self.named_axes:
            are_smooth = len(along) == 2 and all(map(is_smooth, along.values()))
            return {"x": self.named_axes[:1], "y": self.named_axes[1:]} if are_smooth else {}
        # Clocks and row numbers change smoothly along a track too.
        moving = {
            place: column
            for place, column in moving_columns(along).items()
            if not self._is_second_clock(clock, place) and not self.sample.is_counter(place)
        }
        wants_height = self.columns.options.dimensions == 3
        axes = choose_axes(moving, wants_height)
        is_box = len(axes.get("x", ())) > 1
        if not is_box and (named := self.axes_by_name(list(moving))):
            return {axis: [place] for axis, place in zip("xyz", named, strict=False)}
        if self.columns.table.header.named and not wants_height:  # A header would name the height as such.
            axes.pop("z", None)
        return axes

    def _step_lengths(self, tracking: Tracking) -> Floats:
        before, after = tracking.steps
        x, y = (self.values[tracking.axes[axis][0]] for axis in "xy")
        return np.hypot(x[after] - x[before], y[after] - y[before])

    def _is_second_clock(self, clock: int, place: int) -> bool:
        """Tell whether a column is another clock, such as the time beside the frame.

        A clock is the same for everybody in a frame, unlike the x of a flock in steady flight.
        """
        rows_sharing_a_frame = self.sample.repeats([clock])
        if not rows_sharing_a_frame:
            return place in self.clocks
        return self.sample.repeats([clock, place]) > _MOSTLY * rows_sharing_a_frame
