"""Turn a reader's chunks into the rows of a recording.

Each chunk passes through these steps in turn: rows without a position are dropped, the frames are numbered,
the user's selection is applied, the ids are made unique across arenas, and the values are scaled. What those
steps need to know about the whole file, such as its frame rate, is settled before the first chunk.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.columns.pose import BELOW_THRESHOLD
from fishdata.readers.columns.raw_rows import IN_NO_TRACK, NO_TIME, Chunk, join_chunks
from fishdata.readers.columns.timestamps import with_best_rate
from fishdata.readers.discovery.gather import Found
from fishdata.readers.filetypes.labels import distinct, is_one_of, is_unlabeled, joined
from fishdata.readers.filetypes.source import listing
from fishdata.readers.options import ReadOptions
from fishdata.readers.rebuilding import Assembler
from fishdata.readers.refusal import Refusal
from fishdata.tracks.assembly import NO_POSITION, Rows
from fishdata.tracks.container import Recording, TrackInfo

from .common_times import at_common_times
from .depth import IgnoredDepth
from .frames_from_times import FrameNumbering, number_frames
from .geographic import projected
from .offset_clocks import with_common_frames
from .placeholders import Sightings
from .real_times import RowTimes, judged_by_motion
from .scale_and_fps import settle_units

_LARGEST_COORDINATE = 1e30  # Some programs mark a missing value by the largest float, which lies beyond this.
_LARGEST_WHOLE_FRAME = 2**61  # Differences of larger integers could overflow.
_LARGEST_FLOAT_FRAME = 2**53  # Larger floats skip whole numbers.
_ROUND_OFF = 1e-6  # A frame may miss a whole number by this much, as 0.7 s × 30 fps misses 21.
_CLOCK_ROWS = 100_000  # This many rows show whether individuals have their own clocks, and how they move.
_OUTSIDE_FRAMES, _OUTSIDE_SECONDS = "outside --frames", "outside --seconds"


class _Remark(NamedTuple):
    """The warning for one of `Chunk.remarks`, which is given if it concerns over this share of the rows."""

    code: str
    least_share: float
    message: str


# Faulty poses in less than 1% of the rows cannot move the mode of the speeds.
_REMARKS = {
    "partial-poses": _Remark(
        "partial-poses",
        0.01,
        "In {share:.0%} of the poses some body parts are missing, which shifts their mean and adds false "
        "motion. Follow one part with --body-part.",
    ),
    "low-confidence": _Remark(
        "low-confidence",
        0.01,
        "In {share:.0%} of the poses a point has a score below 0.5, so the tracker may have guessed it. "
        "Leave such points out with --min-confidence.",
    ),
    "branching-tracks": _Remark(
        "branching-tracks",
        0,
        "{count:,} positions share their track and frame with another, as when a track splits or merges. "
        "They count as neighbors but give no speed.",
    ),
    "linked-branches": _Remark(
        "branching-tracks",
        0,
        "{count:,} positions share their track and frame with another, as when a cell divides. The table "
        "does not say which position follows which, so the nearest were linked. TrackMate's XML file has "
        "the true links.",
    ),
}


class RowStream:
    """One pass over the rows of a reading, which is made by calling `assembled` once.

    Attributes
    ----------
    ignores_ids
        Whether each row gets an id of its own, because the file has none or they are to be linked afresh.
    units
        The factors by which the file's values are multiplied.
    sightings
        The positions that were seen and may be placeholders.
    """

    def __init__(self, found: Found, options: ReadOptions) -> None:
        self._where, self._reading, self._options = found.where, found.reading, options
        self.ignores_ids = bool(options.link) or found.reading.identity == "none"
        self.sightings, self._depth = Sightings(), IgnoredDepth()
        self._dropped: Counter[str] = Counter()
        self._remarks: Counter[str] = Counter()
        self._rows_kept = 0
        self._first_frame, self._last_frame = np.inf, -np.inf
        self._refuse_unreadable()

        # These two replace the rows, so they come before anything is concluded from the rows.
        if self._reading.geographic:
            self._reading = projected(self._reading, self._where)
        if options.interpolate:
            units = settle_units(found.info, self._reading, options)
            box_in_file = units.info.box and units.info.box / units.factors[0]
            self._reading = at_common_times(self._reading, options, self._where, box_in_file)

        self._numbering, self._arenas = self._survey()
        self._has_several_arenas = len(self._arenas) > 1 and options.arena is None

        # The clock gives a frame rate, which the motion may correct, and on which the units depend.
        if self._numbering and self._numbering.clock:
            with_clock = replace(self._reading, timestamps=self._numbering.clock)
            self._reading = with_best_rate(with_clock, self._reading.fps, options)
        self._reading, response = judged_by_motion(self._reading, self._first_timed_rows())
        self.units = settle_units(found.info, self._reading, options)
        self._times = RowTimes(self._reading, self.units.info, response, options)
        if options.seconds is not None and not self.units.info.fps:
            raise InputError(
                f"{self._where}: --seconds needs the frame rate, and the file states none. Give --fps, or "
                "choose the part by --frames."
            )

    def assembled(self, build: Assembler) -> Recording:
        """Build the recording, and record in its ``info`` what became of the rows."""
        recording: Any = build(self._rows(), self.units.info)
        return replace(recording, info=self._final_info())

    def _refuse_unreadable(self) -> None:
        """Refuse rows that can give no speeds, and an --exclude that cannot apply to them."""
        options = self._options
        if self._reading.identity == "none" and not (options.link or options.wants_velocity):
            raise Refusal(
                f"{self._where}: the frames have several rows each, but no id column was found to tell "
                "which rows belong to one animal.",
                [{"link": True}, {"velocity": True}],
                "Track the animals first.",
            )
        is_array = "positions" in self._reading.columns
        if is_array and any(name != "id" for name, _ in options.excluded):
            raise InputError(f"{self._where}: an array has no columns, so --exclude takes only id=NAME.")

    def _survey(self) -> tuple[FrameNumbering | None, list[str]]:
        """Number the times, if the file has no frames, and list the arenas. That takes a pass of its own."""
        reading = self._reading
        times, arenas = [np.empty(0)], set()
        first_rows: list[Chunk] = []
        needs_pass = reading.has_only_times or "arena" in reading.columns
        for chunk in reading.chunks() if needs_pass else ():
            if reading.has_only_times:
                times.append(np.unique(chunk.frame[np.isfinite(chunk.frame)]))
                # Merging whenever the list has doubled keeps the memory in proportion to the distinct times.
                if sum(map(len, times)) > 2 * len(times[0]):
                    times = [np.unique(np.concatenate(times))]
                if (room := _CLOCK_ROWS - sum(map(len, first_rows))) > 0:
                    first_rows.append(chunk.take(slice(room)))
            if chunk.arena is not None:
                arenas.update(distinct(chunk.arena[np.isfinite(chunk.x)]))
        wanted = self._options.arena
        if wanted is not None and str(wanted) not in arenas:
            raise InputError(
                f"{self._where}: there is no arena {wanted!r}. The arenas are: {listing(sorted(arenas))}."
            )
        if not first_rows:
            return None, sorted(arenas)
        number = partial(number_frames, reading=reading, fps=self._options.fps, where=self._where)
        numbering = number(np.unique(np.concatenate(times)))
        return with_common_frames(numbering, join_chunks(first_rows), number), sorted(arenas)

    def _first_timed_rows(self) -> Chunk | None:
        """Return the sample by which uneven times are judged, or None if there is nothing to judge."""
        clock = self._reading.timestamps
        if self.ignores_ids or clock is None or not clock.may_be_uneven:
            return None
        chunks = map(self._numbered, self._reading.first(_CLOCK_ROWS).chunks())
        timed = [chunk for chunk in chunks if chunk.time is not None]
        return join_chunks(timed) if timed else None

    def _rows(self) -> Iterator[Rows]:
        """Pass each chunk through the steps, and gather what `_final_info` reports."""
        steps = (self._located, self._numbered, self._times.converted, self._selected, self._identified)
        for chunk in self._reading.chunks():
            for step in steps:
                chunk = step(chunk)
            if len(chunk):
                self._rows_kept += len(chunk)
                self.sightings.note(chunk)
                self._times.note(chunk)
                yield self._scaled(self._in_dimensions(chunk))
            self._dropped.update(chunk.dropped)
            self._remarks.update(chunk.remarks)
        if not self._rows_kept:
            raise self._nothing_left()

    def _located(self, chunk: Chunk) -> Chunk:
        """Drop the rows that have no position."""
        is_lost = ~(_is_known(chunk.x) & _is_known(chunk.y))
        if chunk.z is not None and self._options.dimensions == 3:
            is_lost |= ~_is_known(chunk.z)
        if not is_lost.any():
            return chunk
        # Points below --min-confidence have no position either, but are already counted under that reason.
        self._dropped[NO_POSITION] -= chunk.dropped.get(BELOW_THRESHOLD, 0)
        is_blank = np.isnan(chunk.frame) & np.isnan(chunk.x)  # A blank line is not worth a mention.
        return chunk.without(is_blank, None).without(is_lost[~is_blank], NO_POSITION)

    def _numbered(self, chunk: Chunk) -> Chunk:
        """Make the frames whole numbers, whether the file has frames or times."""
        if chunk.frame.dtype.kind == "f":
            chunk = chunk.without(~np.isfinite(chunk.frame), NO_TIME)
        if not len(chunk):
            return chunk
        time = chunk.time
        if self._numbering:
            frame, clock = self._numbering.frames_at(chunk.frame), self._numbering.clock
            time = chunk.frame * clock.seconds_per_unit if clock and clock.may_be_uneven else None
        else:
            frame = self._whole_frames(chunk.frame)
        self._first_frame = min(self._first_frame, frame.min())
        self._last_frame = max(self._last_frame, frame.max())
        return replace(chunk, frame=frame, time=time)

    def _whole_frames(self, frames: np.ndarray) -> np.ndarray:
        """Convert the values of a frame column to integers, or refuse them."""
        are_floats = frames.dtype.kind == "f"
        largest = max(-float(frames.min()), float(frames.max()))
        if largest >= (_LARGEST_FLOAT_FRAME if are_floats else _LARGEST_WHOLE_FRAME):
            raise InputError(f"{self._where}: the frame numbers reach {largest:.3g}. Count them from 0.")
        if not are_floats:
            return frames.astype(np.int64, copy=False)
        fractions = frames[np.abs(np.rint(frames) - frames) > _ROUND_OFF]
        if len(fractions):
            as_time = {"frame": None, "time": self._reading.headers.get("frame")}
            raise Refusal(
                f"{self._where}: frame {fractions[0]:g} is not a whole number.",
                [{"columns": as_time}] if as_time["time"] else [],
                "Correct the frame column.",
            )
        return np.rint(frames).astype(np.int64)

    def _selected(self, chunk: Chunk) -> Chunk:
        """Apply --frames, --seconds, --arena, and --exclude of individuals."""
        options = self._options
        if options.frames is not None:
            start, stop = options.frame_range
            chunk = chunk.without((chunk.frame < start) | (chunk.frame >= stop), _OUTSIDE_FRAMES)
        if options.seconds is not None:
            start, stop = options.time_range
            seconds = self._times.seconds_of(chunk) + _ROUND_OFF / (self.units.info.fps or 1)
            chunk = chunk.without((seconds < start) | (seconds >= stop), _OUTSIDE_SECONDS)
        if options.arena is not None and chunk.arena is not None:
            chunk = chunk.without(~is_one_of(chunk.arena, str(options.arena)), "outside --arena")
        for name, value in options.excluded:
            if name == "id" and chunk.id is not None:
                # A value such as tank2/7 names an individual of one arena only.
                ids = chunk.id if chunk.arena is None or "/" not in value else joined(chunk.arena, chunk.id)
                chunk = chunk.without(is_one_of(ids, value), f"--exclude id={value}")
        return chunk if chunk.arena is None or self._has_several_arenas else replace(chunk, arena=None)

    def _identified(self, chunk: Chunk) -> Chunk:
        """Drop the rows without an id or an arena, and give the others ids that differ between arenas."""
        if chunk.arena is not None and "" in self._arenas:
            chunk = chunk.without(is_unlabeled(chunk.arena), "in no arena")
        if self.ignores_ids or chunk.id is None:
            return replace(chunk, id=self._rows_kept + np.arange(len(chunk)))
        chunk = chunk.without(is_unlabeled(chunk.id), IN_NO_TRACK)
        if chunk.arena is None or chunk.id is None or self._reading.ids_are_final:
            return chunk
        return replace(chunk, id=joined(chunk.arena, chunk.id))

    def _in_dimensions(self, chunk: Chunk) -> Chunk:
        """Drop z in two dimensions, and require it in three."""
        if self._options.dimensions == 2:
            self._depth.note(chunk)
            return replace(chunk, z=None, vz=None)
        if chunk.z is None or (chunk.vx is not None and chunk.vz is None):
            role = "z" if chunk.z is None else "vz"
            raise Refusal(
                f"{self._where}: --dimensions 3 needs {role}, and none was found.",
                otherwise=f"If a column holds it, give --columns {role}=NAME. If not, leave the option out.",
            )
        return chunk

    def _scaled(self, chunk: Chunk) -> Rows:
        """Bring the positions and the velocities to their final units."""
        columns = _scaled_velocity(chunk, self.units.velocity_factors)
        for axis, factor in zip("xyz", self.units.factors, strict=False):
            values = getattr(chunk, axis)
            columns[axis] = values if factor == 1 else values * factor
        x_factor, y_factor = self.units.factors[:2]
        heading = chunk.heading
        # The direction of a vector stretches with the axes, unlike an angle that the tracker gives.
        is_of_vector = self._options.axis or "vx" in self._reading.columns
        if heading is not None and is_of_vector and x_factor != y_factor:
            heading = np.arctan2(y_factor * np.sin(heading), x_factor * np.cos(heading))
        return Rows(chunk.frame, chunk.id, heading=heading, arena=chunk.arena, time=chunk.time, **columns)

    def _nothing_left(self) -> InputError:
        """Explain why no row was kept."""
        dropped = self._dropped
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count > 0)
        problem = (
            f"no position is left after reading (left out: {reasons})" if reasons else "there are no rows"
        )
        cause = f"{self._where}: {problem}."
        frames = np.array([self._first_frame, self._last_frame], float)
        if dropped[_OUTSIDE_SECONDS]:
            remedy = "The times run from {:.6g} to {:.6g} s.".format(*self._times.seconds_at(frames))
        elif dropped[_OUTSIDE_FRAMES]:
            remedy = f"The frames run from {frames[0]:.0f} to {frames[1]:.0f}."
        elif dropped[IN_NO_TRACK]:
            cause += f" The id column ({self._reading.columns.get('id')}) is empty."
            return Refusal(cause, [{"link": True}], "Track the animals first.")
        elif dropped[BELOW_THRESHOLD]:
            remedy = "Lower --min-confidence."
        else:
            remedy = "Check that the tracker exported positions."
        return InputError(f"{cause} {remedy}")

    def _final_info(self) -> TrackInfo:
        """Complete the facts with the columns that were used, the rows left out, and all warnings."""
        info, columns = self.units.info, dict(self._reading.columns)
        if not self._has_several_arenas and self._options.arena is None:
            columns.pop("arena", None)
        if self.ignores_ids:
            columns["id"] = "none; each row stands alone"
        notices = [
            *info.notices,
            *self._reading.notices(),
            *(self._numbering.notices if self._numbering else ()),
        ]
        for name, count in self._remarks.items():
            remark, share = _REMARKS[name], min(1, count / self._rows_kept)
            if share > remark.least_share:
                notices.append(Notice(remark.code, remark.message.format(count=count, share=share)))
        notices += self._depth.notices()
        for name, value in self._options.excluded:
            if not self._dropped[option := f"--exclude {name}={value}"]:
                message = f"{option} left out no row. If it should have, check its spelling and its case."
                notices.append(Notice("nothing-excluded", message))
        dropped = dict(Counter(info.dropped) + self._dropped)
        return self._times.described(replace(info, columns=columns, dropped=dropped, notices=tuple(notices)))


def _is_known(values: Floats) -> np.ndarray:
    return np.abs(values) < _LARGEST_COORDINATE  # This is false for NaN too.


def _scaled_velocity(chunk: Chunk, factors: Sequence[float]) -> dict[str, Floats]:
    """Scale the components that the chunk has. All of them are NaN in a row where one is unknown."""
    components = {name: values for name in ("vx", "vy", "vz") if (values := getattr(chunk, name)) is not None}
    is_known = np.all(list(map(_is_known, components.values())), axis=0)
    return {
        name: np.where(is_known, values * factor, np.nan)
        for (name, values), factor in zip(components.items(), factors, strict=False)
    }
