"""The steps from a source to a checked recording.

A source is read into rows, the rows are assembled into a recording, and the recording is tested. A source
may also be a recording that was read before, to which further options are then applied.
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fishdata.errors import InputError
from fishdata.progress import Progress, no_progress
from fishdata.tracks.assembly import Rows, assemble, assemble_or_spill
from fishdata.tracks.container import MEASURED_COLUMNS, Recording, TrackInfo, Tracks
from fishdata.tracks.row_columns import RepeatedRowsError
from fishdata.tracks.windows import block_windows

from .advice import best_reading
from .columns.raw_rows import ASSUMED_PIXELS, Chunk, Reading, Timestamps, stated
from .discovery.gather import Found, gather
from .filetypes.labels import labels_of
from .grouping.regroup import regrouped
from .normalizing.link_detections import frames_for_trial, linked
from .normalizing.placeholders import without_placeholders
from .normalizing.row_stream import RowStream
from .options import ReadOptions, flag
from .rebuilding import Assembler, with_info
from .refusal import Fault
from .trackers.registry import named_format
from .validation.coordinates import doubts_about_box
from .validation.doubts import doubts, doubts_about_clocks
from .validation.faults import faults
from .validation.repeated_rows import RepeatFilter, refusal_of_repeats, repeats_on_disk
from .validation.steps import Steps

_TRIAL_ROWS = 20_000  # These are enough for the tests, and take a few hundredths of a second to read.
_LEAST_MOTION = 0.1  # Columns that change in a smaller share of the steps hold scores or states.
# The median step of a track is less than this share of the root mean square distance of the positions from
# their mean. Between unrelated positions it is about 1.2 times that distance.
_LONGEST_STEP = 0.8
_OPTIONS_FOR_FILES = ("columns", "grouping", "body_part", "body_axis", "min_confidence")


def load(source: Any, options: ReadOptions, progress: Progress, keep: ExitStack | None) -> Recording:
    """Read a source. With ``keep``, a large recording stays on disk until that stack closes.

    Without ``keep``, the result is always a `Tracks` in memory.
    """

    def build(rows: Iterable[Rows], info: TrackInfo) -> Recording:
        return assemble(rows, info) if keep is None else keep.enter_context(assemble_or_spill(rows, info))

    if options.format is not None:
        named_format(options.format)  # This refuses an unknown format before any file is opened.
    if _is_recording(source):
        if options == ReadOptions() and (keep is not None or isinstance(source, Tracks)):
            return source
        options = replace(options, dimensions=max(options.dimensions, source.dimensions))
    with np.errstate(all="ignore"):  # Files hold infinities and NaN, which end up as missing positions.
        read = partial(_read, source, progress=progress, build=build)
        return best_reading(source, options, read, partial(_trial, source))


def _is_recording(source: Any) -> bool:
    return hasattr(source, "frame_starts")


def _trial(source: Any, options: ReadOptions) -> Recording | None:
    """Read the first rows. Return None if they fail a test or give no plausible speeds."""
    # The rows that the user selects may lie beyond the first ones.
    unselected = replace(options, frames=None, seconds=None, arena=None)
    recording, failed = _read(source, unselected, no_progress, assemble, is_trial=True)
    has_speeds = options.wants_velocity or _moves_continuously(Steps.sample(recording))
    return recording if has_speeds and not failed else None


def _moves_continuously(steps: Steps) -> bool:
    """Tell whether the positions change often, and in steps that are short beside their spread.

    The other tests compare an individual with its neighbors, so they would pass one "animal" of pure noise.
    """
    spread = np.linalg.norm(np.std(steps.tracks.coordinates, axis=1))
    is_noise = steps.show_motion and steps.median_length > _LONGEST_STEP * spread
    return not is_noise and int(np.count_nonzero(steps.lengths)) > _LEAST_MOTION * len(steps.lengths)


def _read(
    source: Any, options: ReadOptions, progress: Progress, build: Assembler, is_trial: bool = False
) -> tuple[Recording, list[Fault]]:
    """Read the source with these options. Return the recording, and the tests that it fails."""
    is_new = not _is_recording(source)
    with ExitStack() as files:
        found = gather(source, options, progress, files) if is_new else _read_again(source, options)
        if is_trial:
            found = replace(found, reading=found.reading.first(_TRIAL_ROWS))
        try:
            recording, stream = _assembled(found, options, build)
            if is_new and not options.keep_placeholders:
                recording = without_placeholders(recording, stream.sightings, stream.units.factors, build)
            if options.link:
                detections = frames_for_trial(recording) if is_trial else recording
                recording = linked(detections, options, found.where, progress)
            steps = Steps.sample(recording)
        except RepeatedRowsError as error:
            raise refusal_of_repeats(error, found.reading, found.where) from None
    if not is_new:
        # The tracks were tested when they were first read, but the box may be new.
        return with_info(recording, *doubts_about_box(steps)), []

    has_own_ids = not stream.ignores_ids
    if has_own_ids:
        recording, steps = regrouped(recording, steps, options, build)
    notices = list(doubts_about_box(steps))
    if has_own_ids or options.link:
        notices += doubts(recording, steps, has_own_ids)
    if found.reading.has_only_times and not options.interpolate:
        notices += doubts_about_clocks(recording)
    return with_info(recording, *notices), list(faults(recording, steps, found.reading.headers, has_own_ids))


def _assembled(found: Found, options: ReadOptions, build: Assembler) -> tuple[Recording, RowStream]:
    """Sort the rows into a recording. If a few prove to be repeated, read the file again without them."""
    stream = RowStream(found, options)
    try:
        recording = stream.assembled(build)
        errors, row_count = repeats_on_disk(recording), int(recording.frame_starts[-1])
    except RepeatedRowsError as error:
        errors, row_count = [error], error.rows
    if not errors:
        return recording, stream
    repeats = RepeatFilter(errors, row_count)
    stream = RowStream(found, options)
    recording = stream.assembled(lambda rows, info: build(repeats.kept(rows), info))
    return repeats.explained(recording), stream


def _read_again(recording: Recording, options: ReadOptions) -> Found:
    """Present a recording as if it were a file, so that options such as --frames and --scale apply to it."""
    info = recording.info
    no_rows = recording.window(0, 0)  # This shows which columns the recording has.
    unmet = [name for name in _OPTIONS_FOR_FILES if getattr(options, name) is not None]
    if options.velocity and no_rows.vx is None:
        unmet.append("velocity")
    if options.heading and no_rows.heading is None:
        unmet.append("heading")
    if unmet:
        raise InputError(
            f"{info.name}: {flag(unmet[0])} applies only while a file is read, and these tracks have been "
            "read already. Give it to read_tracks, together with the file."
        )
    ids = labels_of(recording.ids, names=True)

    def chunks() -> Iterator[Chunk]:
        for window in block_windows(recording):
            tracks = recording.window(*window)
            measured = {name: getattr(tracks, name) for name in MEASURED_COLUMNS}
            yield Chunk(tracks.frame, id=ids[tracks.particle], arena=tracks.arena, **measured)

    def fact(name: str) -> Any:
        return stated(getattr(info, name), info.origins.get(name, "the tracks"))

    unit_was_assumed = info.unit == "px" and info.origins.get("unit") in (None, ASSUMED_PIXELS.origin)
    uneven_clock = Timestamps(
        1 / (info.fps or 1), fact("fps"), info.zero_frame, 0, is_even=False, rounding=info.time_rounding
    )
    reading = Reading(
        chunks,
        info.columns | ({} if no_rows.arena is None else {"arena": info.columns.get("arena", "arena")}),
        fps=fact("fps"),
        unit=None if unit_was_assumed else fact("unit"),
        applied_scale=fact("scale"),
        body_length=fact("body_length"),
        box=fact("box"),
        velocity_per_frame=info.fps is None,
        ids_are_final=True,
        timestamps=None if no_rows.time is None else uneven_clock,
    )
    return Found(info.name, reading, info)
