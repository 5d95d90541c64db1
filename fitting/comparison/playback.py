"""Short, compact clips of the recording and of each model, which the report plays side by side."""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.describing.measures import TIME
from fishdata.measuring.blocks import Measurements
from fishdata.measuring.tank import Tank

from .models.base import ComparedSums, ComparisonSetup, SimulatedModel
from .records import Clip, Playback
from .statistics.sample import RecordingSample, rows_in_arena, take_rows
from .statistics.tally import frames_of, spread_share

# These bound the size of a stored clip: its positions in all, its individuals, and its frames.
POSITIONS, MAX_SHOWN, MAX_FRAMES = 8000, 200, 300
MOVE_PER_FRAME = 0.08  # Motion looks smooth if individuals move about so many radii between shown frames.
NEARLY_ALL = 0.8  # A view that would hold this share of the group holds all of it.
LONGEST_GAP = 4  # A clip may skip so many tracked frames.
ALL_BUT_STRAYS = 0.005, 0.995  # These quantiles bound a view, so that a stray cannot stretch it.
GRID, TURN, LAYERS = 1000, 100, 100  # A `Clip` has so many units across the view, a full turn and the depth.


def make_playback(
    models: list[SimulatedModel], sums: ComparedSums, setup: ComparisonSetup
) -> Playback | None:
    """Clips from the middle of the data and from each model's last run. None if the data has none to show."""
    sample, radius = setup.sample, setup.settings.radius
    data = rows_in_arena(sample.windows[len(sample.windows) // 2], sample.fullest_arena)
    data_frames = _longest_well_tracked_run(data, sample)
    runs = {model.name: sums.ensembles[model.name].last_stretch for model in models}
    available = min(len(data_frames), *(len(frames_of(rows)) for rows in runs.values()))
    n_frames = min(POSITIONS // min(sample.group_size, MAX_SHOWN), MAX_FRAMES, available)
    if n_frames < 2:
        return None
    stride = int(np.clip(round(MOVE_PER_FRAME / (sample.speed * sample.spacing)), 1, available // n_frames))
    shown = stride * np.arange(n_frames)

    tank = setup.tank.scaled(1 / radius) if setup.tank.has_wall else None
    first = (len(data_frames) - shown[-1] - 1) // 2
    data_clip = _clip(data, data_frames[first + shown], radius, tank)
    clips = {}
    for model in models:
        rows = runs[model.name]
        like_the_data = (tank, data_clip.extent / radius) if model.in_tank else ()
        clips[model.name] = _clip(rows, frames_of(rows)[shown], radius, *like_the_data)
    interval = stride * sample.spacing * setup.units.factor(TIME)
    return Playback(interval, data_clip, clips.pop("model", None), clips)


def _longest_well_tracked_run(rows: Measurements, sample: RecordingSample) -> Ints:
    """The longest run of frames in which at least half of the group is in view."""
    frames, counts = np.unique(rows.frame, return_counts=True)
    frames = frames[2 * counts >= min(sample.group_size, counts.max(initial=0))]
    after_gaps = np.flatnonzero(np.diff(frames) > LONGEST_GAP * sample.spacing) + 1
    return max(np.split(frames, after_gaps), key=len)


def _clip(
    rows: Measurements, frames: Ints, radius: float, tank: Tank | None = None, extent: float | None = None
) -> Clip:
    """The clip of these frames. The view holds the ``tank``, or else it is ``extent`` radii across.

    Of a large group, a tank shows some of the individuals, and open space shows the middle.
    """
    rows = take_rows(rows, np.isin(rows.frame, frames))
    share = MAX_SHOWN * len(frames) / len(rows)
    cropped = bool(share < NEARLY_ALL)
    if tank and cropped:
        rows = take_rows(rows, spread_share(rows.particle, share))
    places = np.column_stack(rows.coordinates)
    places = places % rows.box if rows.box else places
    corners = np.column_stack((tank.x, tank.y)) if tank else np.empty((0, 2))
    if tank:
        center = (corners.min(axis=0) + corners.max(axis=0)) / 2
        extent = 1.04 * np.ptp(corners, axis=0).max()  # The wall needs a little room to be drawn.
    else:
        center, own_extent = _open_view(places[:, :2], rows.box, share if cropped else 1.0)
        extent = extent or own_extent

    def on_grid(points: Floats) -> Floats:
        return np.floor(((points - center) / extent + 0.5) * GRID)

    def polygon(points: Floats) -> list[tuple[int, int]]:
        return [(int(x), int(y)) for x, y in on_grid(points)]

    cells = on_grid(places[:, :2])
    visible = (cells.min(axis=1) >= 0) & (cells.max(axis=1) < GRID)
    frame_starts = np.searchsorted(rows.frame[visible], frames[1:])

    def by_frame(column: Floats) -> list[Ints]:
        return np.split(column[visible].astype(np.int64), frame_starts)

    turns = np.arctan2(rows.uy, rows.ux) / (2 * np.pi)
    heading = np.nan_to_num(np.rint(turns * TURN) % TURN, nan=-1)
    clip = Clip(
        float(extent * radius), cropped, by_frame(cells[:, 0]), by_frame(cells[:, 1]), by_frame(heading)
    )
    if rows.dimensions == 2:
        obstacles = [polygon(np.array(each)) for each in tank.obstacles] if tank else []
        return replace(clip, wall=polygon(corners), obstacles=obstacles)
    low, high = (0, rows.box) if rows.box else np.quantile(places[:, 2], ALL_BUT_STRAYS)
    layer = np.clip((places[:, 2] - low) / (high - low or 1) * LAYERS, 0, LAYERS - 1)
    return replace(clip, z=by_frame(layer), depth=float((high - low) * radius))


def _open_view(places: Floats, box: float | None, share: float) -> tuple[Floats, float]:
    """The center and the side of a square that holds this share of the places, or all but the strays."""
    if share < 1:
        center = np.median(places, axis=0)
        half_side = float(np.quantile(np.abs(places - center).max(axis=1), share))
        return center, 2 * half_side or 1.0
    if box:
        return np.full(2, box / 2), box
    low, high = np.quantile(places, ALL_BUT_STRAYS, axis=0)
    return (low + high) / 2, max(1.1 * float((high - low).max()), 2.0)  # It is at least two radii wide.
