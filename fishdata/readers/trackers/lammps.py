"""LAMMPS text dumps of the styles atom and custom, in one file or in a file for each snapshot.

Each dumped step is a frame, and each atom is an individual. `filetypes.lammps_dump` splits the text.
"""

import io
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from statistics import mode

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.columns.column_plan import Body, Plan, Point
from fishdata.readers.columns.frame_times import with_clock, with_times_of_frames
from fishdata.readers.columns.from_table import table_reading
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import Reading, Stated
from fishdata.readers.columns.timestamps import judge_times
from fishdata.readers.filetypes.lammps_dump import Snapshot, snapshots
from fishdata.readers.filetypes.source import Source, listing
from fishdata.readers.filetypes.table import BATCH_CELLS, Batch, Header, Kinds, Table, convert_column

from .format import Format

# A dump may have x as it is, unwrapped (xu), as a fraction of the box (xs), or as both (xsu).
_ENDINGS = ("", "u", "s", "su")
# Each style of units has a unit of length, and a unit of time that lasts so many seconds.
_UNITS = {
    "si": ("m", 1.0),
    "cgs": ("cm", 1.0),
    "micro": ("µm", 1e-6),
    "nano": ("nm", 1e-9),
    "metal": ("Å", 1e-12),
    "real": ("Å", 1e-15),
}
_SIDE_TOLERANCE = 1e-5  # Old versions print the bounds of the box with six digits.


def matches(source: Source) -> bool:
    return source.starts_with(b"ITEM: ")


class _Dump(Table):
    """A dump as a long table, with the atoms' columns and then the frame.

    Positions are converted to lengths, and are wrapped into the box along its periodic axes.

    Attributes
    ----------
    outlines
        The snapshots without their atoms.
    axes
        The places of the columns x, y and perhaps z.
    frames, times
        The frame number and the time of each distinct step.
    numbering
        A description for the user of how the frames were numbered.
    """

    def __init__(self, source: Source) -> None:
        self._texts = [part.need_text() for part in (source, *source.later)]
        super().__init__(source.where, Header([]))
        self.outlines = self._survey()
        names = self.outlines[0].names
        self.header.names = [*names, "TIMESTEP"]
        self._ending = next((end for end in _ENDINGS if {f"x{end}", f"y{end}"} <= set(names)), None)
        if self._ending is None:
            raise source.error(f"this LAMMPS dump has only {listing(names)}. Dump id, x and y.")
        self.axes = [names.index(axis + self._ending) for axis in "xyz" if axis + self._ending in names]
        self._steps, firsts = np.unique([outline.step for outline in self.outlines], return_index=True)
        self.times = np.array([self.outlines[first].time for first in firsts])
        self.frames, self.numbering = _frame_numbers(self._steps, has_times=np.isfinite(self.times).all())

    def _survey(self) -> list[Snapshot]:
        """Pass over the files once, to check them and to note every snapshot."""
        outlines: list[Snapshot] = []
        for text in self._texts:
            for snapshot in snapshots(text):
                if snapshot.lines is None:
                    message = f"The last snapshot of {text.where} is cut short and was left out."
                    self.notices.append(Notice("truncated-file", message))
                elif outlines and (snapshot.step < outlines[-1].step or snapshot.names != outlines[0].names):
                    raise InputError(
                        f"{text.where}: another run begins at step {snapshot.step}, after step "
                        f"{outlines[-1].step}. Give each run in a file of its own."
                    )
                else:
                    outlines.append(replace(snapshot, lines=b""))
        if not outlines:
            raise InputError(f"{self.where}: this LAMMPS dump has no complete snapshot. Write it again.")
        return outlines

    def read(self, kinds: Kinds) -> Iterator[Batch]:
        """Collect snapshots until they fill a batch, and then parse them together."""
        held: list[Snapshot] = []
        rows, previous = 0, None
        for snapshot in chain.from_iterable(map(snapshots, self._texts)):
            if snapshot.lines and not (previous and snapshot.repeats(previous)):
                held.append(snapshot)
                previous = snapshot
                rows += snapshot.count
            if rows * len(snapshot.names) >= BATCH_CELLS:
                yield self._batch(held, kinds)
                held, rows = [], 0
        if held:
            yield self._batch(held, kinds)

    def _batch(self, held: Sequence[Snapshot], kinds: Kinds) -> Batch:
        frame_place = len(self.header.names) - 1
        places = [place for place in kinds if place != frame_place]
        lines = io.BytesIO(b"\n".join(snapshot.lines or b"" for snapshot in held))
        values = np.loadtxt(lines, usecols=places, ndmin=2).T if places else ()
        columns = dict(zip(places, values, strict=True))
        frames = self.frames[np.searchsorted(self._steps, [snapshot.step for snapshot in held])]
        columns[frame_place] = np.repeat(frames, [snapshot.count for snapshot in held])
        for axis, place in enumerate(self.axes):
            if place in columns:
                columns[place] = self._lengths(columns[place], axis, held)
        return {place: convert_column(columns[place], kind, self.where) for place, kind in kinds.items()}

    def _lengths(self, values: Floats, axis: int, held: Sequence[Snapshot]) -> Floats:
        """Convert one coordinate of the atoms in these snapshots. Those in a tilted box are not wrapped."""
        bounds = np.array([snapshot.bounds for snapshot in held])
        is_scaled = self._ending in ("s", "su")
        is_tilted = bounds[:, :, 2:].any()
        if is_tilted:
            if is_scaled:
                raise InputError(f"{self.where}: positions are fractions of a tilted box. Dump id, x and y.")
            return values
        low, high = np.repeat(bounds[:, axis, :2], [snapshot.count for snapshot in held], axis=0).T
        values = low + values * (high - low) if is_scaled else values
        outside = held[0].periodic[axis] & ((values < low) | (values >= high))
        return np.where(outside, low + (values - low) % (high - low), values)


def _frame_numbers(steps: Ints, *, has_times: bool) -> tuple[Floats, str]:
    """Return the frame of each step, and a description for the user of how the frames were numbered.

    A snapshot that falls between the regular ones, as the first or last of a run may, gets NaN.
    """
    if has_times and len(np.unique(np.diff(steps[1:-1]))) > 1:  # This happens with an adaptive timestep.
        return np.arange(len(steps), dtype=np.float64), "the order of the snapshots"
    interval = mode(np.diff(steps).tolist() or [1])
    frames, remainders = np.divmod(steps, interval)
    is_usual = remainders == mode(remainders.tolist())
    return np.where(is_usual, frames, np.nan), f"TIMESTEP / {interval}" if interval > 1 else "TIMESTEP"


def read(source: Source) -> Reading:
    dump = _Dump(source)
    source = replace(source, table=dump)
    columns, first = Columns(source), dump.outlines[0]
    # The dipole (mux, muy, muz) is a swimmer's own direction, which may differ from that of its velocity.
    stem = "mu" if source.options.wants_heading and "mux" in first.names else "v"
    vector = [first.names.index(stem + axis) for axis in "xyz" if stem + axis in first.names]
    body = Body({"": Point(*dump.axes)}, velocity=tuple(vector) if len(vector) > 1 else None)
    plan = Plan([body], frame=len(first.names), id=columns.role("id", "id"))
    reading = table_reading(source, plan).with_columns({"frame": dump.numbering})
    length, seconds_per_unit = _UNITS.get(first.units, ("units", None))
    reading = replace(
        _with_times(_with_box(reading, dump.outlines, source), dump, seconds_per_unit, source),
        identity="none" if plan.id is None else "ids",
        unit=Stated(length, f"units {first.units}" if first.units else "the simulation's own"),
    )
    if reading.fps and source.options.wants_velocity and seconds_per_unit != 1:
        raise source.error("its velocities are not per second. Leave out --velocity.")
    return reading


def _with_times(reading: Reading, dump: _Dump, seconds_per_unit: float | None, source: Source) -> Reading:
    """Add the clock that the snapshots' times give, if the dump records them."""
    kept = np.isfinite(dump.frames)
    frames, times = dump.frames[kept], dump.times[kept]
    time_unit = "s" if seconds_per_unit else "the simulation's own"
    clock, doubts = judge_times(frames, times, time_unit, "the dump's times", seconds_per_unit or 1)
    reading = with_clock(reading, clock, doubts, source.options)
    return with_times_of_frames(reading, frames, times, source.options)


def _with_box(reading: Reading, outlines: Sequence[Snapshot], source: Source) -> Reading:
    """Add the box if it is a fixed periodic square or cube. Measuring supports no other kind."""
    dimensions = source.options.dimensions
    bounds = np.array([outline.bounds for outline in outlines])
    periodic = outlines[0].periodic[:dimensions]
    sides = bounds[:, :dimensions, 1] - bounds[:, :dimensions, 0]
    are_sides_equal = np.ptp(sides) <= _SIDE_TOLERANCE * sides.max()
    is_tilted = bounds[:, :, 2:].any()
    if all(periodic) and are_sides_equal and not is_tilted:
        return replace(reading, box=Stated(float(sides[0, 0]), "the dump's box bounds"))
    if not any(periodic) or source.options.box:
        return reading
    message = (
        f"The box ({' × '.join(f'{side:g}' for side in sides[0])}) is periodic, but is not one fixed "
        f"{'square' if dimensions == 2 else 'cube'} that is periodic on every side, so it was read as open "
        "space. Neighbors across its edges are missed, and steps across them count as jumps."
    )
    return reading.with_notices(Notice("box-not-square", message))


FORMAT = Format("lammps", matches, read)
