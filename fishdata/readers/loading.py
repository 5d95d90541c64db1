"""The steps from a source to a checked recording."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from ..assembly import Rows, assemble, assemble_or_spill
from ..notices import Notice
from ..progress import Progress
from ..sampling import block_windows, whole_window
from ..tracks import Recording, TrackInfo, Tracks
from .gathering import gather
from .options import ReadOptions
from .placeholders import is_placeholder
from .plausibility import doubts, doubts_about_clocks
from .recordings import found_in_recording
from .registry import named_format
from .stream import RowStream

Assembler = Callable[[Iterable[Rows], TrackInfo], Recording]


def load(source: Any, options: ReadOptions, progress: Progress, keep: ExitStack | None) -> Recording:
    """With ``keep``, a large recording stays on disk until that closes; without, the result is a `Tracks`."""

    def build(rows: Iterable[Rows], info: TrackInfo) -> Recording:
        return assemble(rows, info) if keep is None else keep.enter_context(assemble_or_spill(rows, info))

    if options.format is not None:
        named_format(options.format)
    is_recording = hasattr(source, "frame_starts")
    if is_recording and options == ReadOptions() and (keep is not None or isinstance(source, Tracks)):
        return source
    with ExitStack() as files, np.errstate(all="ignore"):  # files hold infinities, which end up as missing
        found = (
            found_in_recording(source, options) if is_recording else gather(source, options, progress, files)
        )
        stream = RowStream(found, options)
        recording = build(stream.rows(), stream.units.info)
        recording = _described(recording, stream.final_info())
        if not is_recording and not options.keep_placeholders:
            recording = _without_placeholders(recording, stream, build)
        if options.link:
            recording = _linked(recording, options, found.where, progress)
        has_tracks = not is_recording and (options.link or not stream.unlinked)
        notices = tuple(doubts(recording, own_ids=not options.link) if has_tracks else ())
        if stream.reading.clock in ("seconds", "time"):
            notices = (*notices, *doubts_about_clocks(recording))
        unique = tuple(dict.fromkeys((*recording.info.notices, *notices)))
    return _described(recording, replace(recording.info, notices=unique))


def _described(recording: Any, info: TrackInfo) -> Recording:
    return replace(recording, info=info)


def _rows(tracks: Tracks, ids: Any) -> Rows:
    return Rows(tracks.frame, ids, tracks.x, tracks.y, tracks.heading, tracks.vx, tracks.vy, tracks.arena)


def _without_placeholders(recording: Recording, stream: RowStream, build: Assembler) -> Recording:
    info, values = recording.info, []
    for value, count in sorted(stream.sightings.counts.items()):
        scaled, point = value * stream.units.length_factor, f"({value:g}, {value:g})"
        verdict = is_placeholder(recording, scaled, stream.sightings.first_frames[value])
        if verdict:
            values.append(scaled)
            message = (
                f"{count:,} positions at exactly {point} were left out as the mark of a lost animal. "
                "If they are real, give --keep-placeholders."
            )
            dropped = info.dropped | {f"placeholder {point}": count}
            info = replace(info, dropped=dropped, notices=(*info.notices, Notice("placeholders", message)))
        elif verdict is None and count > 1:
            message = (
                f"An individual rests at exactly {point} for {count:,} frames, and was kept. If that marks "
                "an animal that was never found, remove its rows."
            )
            info = replace(info, notices=(*info.notices, Notice("placeholders", message)))

    def real_rows() -> Iterator[Rows]:
        for window in block_windows(recording):
            tracks = recording.window(*window)
            tracks = tracks.take((tracks.x != tracks.y) | ~np.isin(tracks.x, values))
            yield _rows(tracks, tracks.ids[tracks.particle])

    return build(real_rows(), info) if values else _described(recording, info)


def _linked(recording: Recording, options: ReadOptions, where: str, progress: Progress) -> Recording:
    from .linking import doubts_about_links, link, suggest_range

    estimated = options.link is True
    distance = suggest_range(recording, where) if estimated else float(options.link)
    tracks = recording.window(*whole_window(recording))
    numbers = link(tracks, distance, options.link_memory, where, progress)
    how = f"linked by trackpy, within {distance:g} {tracks.unit} a frame" + " (estimated)" * estimated
    linked = assemble([_rows(tracks, numbers)], tracks.info)
    notices = (*linked.info.notices, *doubts_about_links(linked))
    return _described(
        linked, replace(linked.info, columns=linked.info.columns | {"id": how}, notices=notices)
    )
