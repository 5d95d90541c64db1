"""Join several files into one recording.

The files may each hold one individual, or one arena, or a piece of the video. Files that look like different
recordings are refused, because joining them would make neighbors of animals that never met.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.readers.columns.raw_rows import Chunk, Reading, Stated
from fishdata.readers.columns.timestamps import SAME_RATE, joint_clock
from fishdata.readers.filetypes.labels import distinct, joined
from fishdata.readers.filetypes.source import Source, listing
from fishdata.readers.refusal import Refusal
from fishdata.readers.trackers.format import Format

_ARENA = re.compile(r"(?<![a-z])(?:arena|tank|trial|well)[\W_]*(\d+)", re.IGNORECASE)
# Rates from the rounded times of short tracks are rough, so a few files may stray from the others.
_MOST_STRAY_SHARE = 0.25
_SHARED_FACTS = {"unit": "units", "applied_scale": "scales", "pending_scale": "scales"}
_CLOCKS = {"frames": "frame numbers", "rows": "no clock", "seconds": "times", "time": "times in no unit"}


@dataclass(frozen=True)
class Part:
    """One file or sheet of a recording, and how it is read."""

    source: Source
    format: Format
    reading: Reading

    @property
    def path(self) -> Path:
        return self.source.path or Path()


@dataclass(frozen=True)
class _Extent:
    """The first and last frame of a part, and who is in it."""

    first: float
    last: float
    individuals: set[str]
    arenas: set[str]


def combine(parts: Sequence[Part], where: str, *, are_listed: bool) -> Reading:
    """Return one reading of all the parts.

    ``are_listed`` means that the user named the files one by one. That is taken as their word that the files
    belong together, and are in order. Sharing a folder or a workbook says less.
    """
    if len(parts) == 1:
        return _named(parts[0].reading, parts[0].reading.individual or "0")
    if len(kinds := _kinds(parts)) > 1:
        raise different_recordings(where, parts, f"they are of different kinds ({'; '.join(sorted(kinds))})")
    first, consecutive = _with_shared_facts(parts, where), parts[0].source.options.consecutive
    if first.identity == "single" and not consecutive:
        return _as_individuals(first, parts)
    readings = [_named(part.reading, "0") for part in parts]
    first = replace(first, identity=readings[0].identity)
    if consecutive or (first.clock == "rows" and are_listed):
        return _in_sequence(first, readings, parts)
    return _chained(first, readings).with_notices(*_check_overlap(parts, where, are_listed))


def _as_individuals(first: Reading, parts: Sequence[Part]) -> Reading:
    """Join files of one individual each. Unless a file says whose it is, its name is the id."""
    names = [part.source.name for part in parts]
    if len(set(names)) < len(names):
        names = [part.source.where for part in parts]
    readings = [
        _named(part.reading, part.reading.individual or name) for part, name in zip(parts, names, strict=True)
    ]
    columns = {"id": "a file for each individual"}
    # Names such as tank1_fish1 and tank2_fish1 tell the arenas, if nothing else does.
    arenas = ["/".join(_ARENA.findall(part.source.name)) for part in parts]
    has_arenas = "arena" in first.columns or "arena" in parts[0].source.options.roles
    if not has_arenas and all(arenas) and len(set(arenas)) > 1:
        readings = [
            reading.with_label("arena", arena) for reading, arena in zip(readings, arenas, strict=True)
        ]
        columns["arena"] = "from the file names"
    together = _chained(replace(first.with_columns(columns), identity="ids"), readings)
    # Without frames or times, only equal lengths suggest that the files cover the same time.
    if first.clock == "rows" and "arena" not in columns and len(set(map(_count_rows, readings))) > 1:
        message = (
            "The files have no frame or time column, and differ in length. Their first rows were taken to be "
            "the same frame. If they are not, the neighbors are wrong, so add a frame column."
        )
        return together.with_notices(Notice("parts-merged", message))
    return together


def _count_rows(reading: Reading) -> int:
    """Count the rows of a file, with those that the reading leaves out."""
    return sum(len(chunk) + sum(chunk.dropped.values()) for chunk in reading.chunks())


def different_recordings(
    where: str, parts: Sequence[Part], reason: str, *, may_follow: bool = True
) -> InputError:
    """Return the error for parts that cannot be joined. ``may_follow`` allows the advice of --consecutive."""
    names = listing([f"{part.source.where} ({part.format.name})" for part in parts], 20)
    cause = f"{where}: these look like different recordings, as {reason}: {names}."
    if len({part.source.path for part in parts}) == 1:
        return Refusal(cause, [{"sheet": part.source.sheet} for part in parts], "Choose one with --sheet.")
    remedy = "Give one of them, or fit each with `fit-gamma batch`."
    if may_follow and len(_kinds(parts)) == 1:
        remedy += " If they are pieces of one video, in this order, add --consecutive."
    return InputError(f"{cause} {remedy}")


def _kinds(parts: Sequence[Part]) -> set[str]:
    """Describe the kinds of files among the parts. Only files of one kind can be joined."""
    return {
        f"{part.format.name} with {'one individual' if part.reading.identity == 'single' else 'several'} "
        f"and {_CLOCKS[part.reading.clock]}"
        for part in parts
    }


def _named(reading: Reading, name: str) -> Reading:
    """Give the rows of a lone individual this id. Any other reading stays as it is."""
    if reading.identity != "single":
        return reading
    return replace(reading.with_label("id", name), identity="ids")


def _with_shared_facts(parts: Sequence[Part], where: str) -> Reading:
    """Return the first part's reading with the rate, units and clock of all, on which they must agree."""
    options = parts[0].source.options
    readings = [part.reading for part in parts]
    shared: dict[str, Any] = {}

    def disagreement(what: str, facts: Sequence[Stated[Any]]) -> InputError:
        values = sorted({fact.value for fact in facts})
        return different_recordings(
            where, parts, f"their {what} differ ({listing(values)})", may_follow=False
        )

    if rates := sorted((reading.fps for reading in readings if reading.fps), key=lambda rate: rate.value):
        shared["fps"] = middle = rates[len(rates) // 2]
        strays = sum(abs(rate.value / middle.value - 1) > SAME_RATE for rate in rates)
        if strays >= _MOST_STRAY_SHARE * len(rates) and not options.fps:
            raise disagreement("frame rates", rates)
    for name, plural in _SHARED_FACTS.items():
        if facts := [fact for reading in readings if (fact := getattr(reading, name))]:
            shared[name] = facts[0]
            if any(fact.value != facts[0].value for fact in facts):
                raise disagreement(plural, facts)
    if lengths := [reading.body_length for reading in readings if reading.body_length]:
        shared["body_length"] = Stated(median(length.value for length in lengths), lengths[0].origin)
    if clocks := [reading.timestamps for reading in readings if reading.timestamps]:
        shared["timestamps"] = joint_clock(clocks, are_simultaneous=not options.consecutive)
    return replace(readings[0], **shared)


def _chained(first: Reading, readings: Sequence[Reading]) -> Reading:
    """Return ``first`` with the rows and the notices of all the readings."""
    return replace(
        first,
        chunks=lambda: (chunk for reading in readings for chunk in reading.chunks()),
        notices=lambda: [notice for reading in readings for notice in reading.notices()],
    )


def _in_sequence(first: Reading, readings: Sequence[Reading], parts: Sequence[Part]) -> Reading:
    """Join pieces of a video. Each is shifted to begin one step after the end of the piece before it."""

    def chunks() -> Iterator[Chunk]:
        next_start = None
        for reading in readings:
            # These are the piece's distinct frames, or its times if it has no frames.
            per_chunk = (np.unique(chunk.frame[np.isfinite(chunk.frame)]) for chunk in reading.chunks())
            ticks = np.unique(np.concatenate(list(per_chunk) or [np.empty(0)]))
            if len(ticks):
                shift = 0 if next_start is None else next_start - ticks[0]
                yield from (_shifted(chunk, shift, reading) for chunk in reading.chunks())
                are_times = reading.clock in ("seconds", "time") and len(ticks) > 1
                next_start = ticks[-1] + shift + (np.median(np.diff(ticks)) if are_times else 1)

    message = (
        f"The files were joined in time, in the order {listing([part.source.name for part in parts])}, and "
        "equal ids were taken for the same individual. If they are separate trials, use `fit-gamma batch`."
    )
    return replace(_chained(first, readings), chunks=chunks).with_notices(Notice("pieces-joined", message))


def _shifted(chunk: Chunk, frames: float, reading: Reading) -> Chunk:
    """Move rows so many frames later. Times that tell the date already run on from piece to piece."""
    time, clock = chunk.time, reading.timestamps
    if time is not None and clock is not None and not clock.is_dated:
        since_frame_0 = time - clock.first_time + clock.first_frame * clock.interval
        time = since_frame_0 + frames * clock.interval
    return replace(chunk, frame=chunk.frame + frames, time=time)


def _check_overlap(parts: Sequence[Part], where: str, are_listed: bool) -> list[Notice]:
    """Refuse parts that cover the same frames, unless they hold different arenas or different individuals.

    Two groups of different individuals may still be separate trials, so they are joined only if the user
    listed them, and with a warning.
    """
    extents = sorted((_extent(part.reading) for part in parts), key=lambda extent: extent.first)
    notices = []
    for place, earlier in enumerate(extents):
        for later in extents[place + 1 :]:
            if later.first > earlier.last:
                break
            if earlier.arenas and not earlier.arenas & later.arenas:
                continue
            are_different = earlier.individuals and earlier.individuals.isdisjoint(later.individuals)
            are_alone = len(earlier.individuals) == len(later.individuals) == 1
            if not are_different or not (are_alone or are_listed):
                raise different_recordings(where, parts, "they cover the same frames")
            if not are_alone:
                message = (
                    "The files hold different individuals in the same frames, and these were taken to "
                    "share one tank. If they are separate trials, use `fit-gamma batch`."
                )
                notices = [Notice("parts-merged", message)]
    return notices


def _extent(reading: Reading) -> _Extent:
    first, last = np.inf, -np.inf
    individuals: set[str] = set()
    arenas: set[str] = set()
    for chunk in reading.chunks():
        chunk = chunk.take(np.isfinite(chunk.frame) & np.isfinite(chunk.x))
        if not len(chunk):
            continue
        first, last = min(first, chunk.frame.min()), max(last, chunk.frame.max())
        if chunk.arena is not None:
            arenas.update(distinct(chunk.arena))
        if chunk.id is not None:
            individuals.update(distinct(chunk.id if chunk.arena is None else joined(chunk.arena, chunk.id)))
    return _Extent(first, last, individuals, arenas)
