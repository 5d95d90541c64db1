"""Two optional repairs of the tracks: filling short gaps, and smoothing the positions.

Both follow the `Links` from each row to the same individual's next, so they never mix individuals. Neither
reaches across a jump, which is a move too fast to be real, or across a long gap.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Bools, Ints
from fishdata.errors import InputError
from fishdata.motion.kinematics import NO_ROW, Links, minimum_image
from fishdata.tracks.container import Tracks, source_name, with_coordinates

MOST_ADDED_ROWS = 10_000_000  # A few huge gaps must not add more rows than this to a block and fill memory.


def fill_short_gaps(tracks: Tracks, links: Links, longest: int) -> tuple[Tracks, Bools]:
    """Add rows on a straight line across gaps of up to ``longest`` frames. Also mark the new rows."""
    missing = tracks.frame[links.following] - tracks.frame - 1
    fillable = (links.following != NO_ROW) & ~links.jump & (missing <= longest)
    copies = 1 + np.where(fillable, missing, 0)
    if copies.sum(dtype=float) - len(tracks) > max(MOST_ADDED_ROWS, 10 * len(tracks)):
        raise InputError(
            f"{source_name(tracks.info)}: --fill-gaps {longest} would invent far more positions than were "
            "tracked. Fill only gaps of a few frames."
        )
    # The row before each gap is copied once for each missing frame. ``source`` is the original of each row,
    # and ``delay`` says how many frames after it the copy lies.
    source = np.repeat(np.arange(len(tracks)), copies)
    delay = np.arange(len(source)) - np.repeat(copies.cumsum() - copies, copies)
    order = np.lexsort((tracks.particle[source], tracks.frame[source] + delay))
    source, delay = source[order], delay[order]

    # Then each copy moves its share of the way to the row after the gap.
    filled, rows = delay > 0, tracks.take(source)
    before = source[filled]
    after, fraction = links.following[before], delay[filled] / copies[before]
    for new, old in zip(rows.coordinates, tracks.coordinates, strict=True):
        new[filled] += fraction * minimum_image(old[after] - old[before], tracks.box)
    if rows.time is not None and tracks.time is not None:
        rows.time[filled] += fraction * (tracks.time[after] - tracks.time[before])
    for column in (rows.heading, rows.vx, rows.vy, rows.vz):
        if column is not None:
            column[filled] = np.nan  # The tracker measured no heading or velocity in a gap.
    return replace(rows, frame=rows.frame + delay), filled


def smooth_positions(tracks: Tracks, links: Links, window: int, step: int) -> tuple[Tracks, Bools]:
    """Average each position over a centered ``window`` of frames. Also mark the averaged rows.

    The window shrinks on both sides near a track's end, a jump, or rows more than ``step`` frames apart,
    so steady motion stays as it is. Uneven times are averaged like the positions, for the same reason.
    """
    frame = tracks.frame
    following, preceding = _unbroken_links(frame, links, step)
    places = np.stack(tracks.coordinates)
    total_offset, count = np.zeros_like(places), np.ones(len(tracks))
    total_time = None if tracks.time is None else tracks.time.copy()

    # All windows grow together, by one row at each end in every round. ``center`` has the rows whose window
    # still grows, and ``ahead`` and ``behind`` have the ends of those windows.
    center = ahead = behind = np.arange(len(tracks))
    # This is the offset of the end ahead from the center, plus that of the end behind. It is summed link by
    # link, since a window can span more than half of a periodic box.
    end_offsets = np.zeros_like(places)
    while len(center):
        later, earlier = following[ahead], preceding[behind]
        lag = frame[later] - frame[center]
        is_symmetric = (later != NO_ROW) & (earlier != NO_ROW) & (lag == frame[center] - frame[earlier])
        grows = is_symmetric & (2 * lag < window)
        end_offsets = end_offsets[:, grows]
        for new_end, old_end in ((later[grows], ahead[grows]), (earlier[grows], behind[grows])):
            end_offsets += minimum_image(places[:, new_end] - places[:, old_end], tracks.box)
        center, ahead, behind = center[grows], later[grows], earlier[grows]
        total_offset[:, center] += end_offsets
        count[center] += 2
        if total_time is not None and tracks.time is not None:
            total_time[center] += tracks.time[ahead] + tracks.time[behind]
    if total_time is not None:
        tracks = replace(tracks, time=total_time / count)
    return with_coordinates(tracks, places + total_offset / count), count > 1


def _unbroken_links(frame: Ints, links: Links, step: int) -> tuple[Ints, Ints]:
    """Each row's next and previous row, or `NO_ROW` where a jump or more than ``step`` frames lie between."""
    unbroken = (links.following != NO_ROW) & ~links.jump & (frame[links.following] - frame <= step)
    preceding = np.full(len(frame), NO_ROW)
    preceding[links.following[unbroken]] = np.flatnonzero(unbroken)
    return np.where(unbroken, links.following, NO_ROW), preceding
