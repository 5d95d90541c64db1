"""The recording's side of the comparison: a sample of bounded size, measured and put in natural units.

In *natural units*, lengths are in radii and times in frames. A *window* is a range of frames.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.describing.measures import Extent
from fishdata.errors import InsufficientDataError
from fishdata.measuring.blocks import Measurements, measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.measuring.tank import Tank
from fishdata.measuring.tank_finding import stray_distance, tanks_of
from fishdata.motion.groups import find_groups
from fishdata.motion.nearest import nearest_neighbors
from fishdata.numerics import significant
from fishdata.statistics.binned_sums import Binned, join
from fishdata.statistics.quantiles import weighted_quantile
from fishdata.tracks.container import Recording
from fishdata.tracks.windows import sample_windows

from .memory import heading_correlation
from .tally import StatisticBins, Tally, equal_blocks, frames_of, order_by_count, stack, tally

# These bound the time and the memory of a comparison, however large the recording is.
MAX_ROWS, MAX_PAIRS, MAX_WINDOWS = 600_000, 10_000_000, 8
MIN_FRAMES = 12  # Even a huge group is sampled for so many frames.
MAX_LAG, N_LAGS = 256, 28  # The longest lag is in sampled frames. At video rates it is 4 to 17 seconds.
MIN_BLOCKS, DEFAULT_BLOCKS, MAX_BLOCKS = 4, 10, 32  # The bootstrap resamples so many blocks of time.
MIN_SAMPLES = 20  # A mean of fewer values is not used.
TURN_DISTANCE = 0.5  # A turn is measured over this many radii. Over less, tracking noise would decide it.
# A map reaches this many median nearest-neighbor distances. The odd digits keep a lattice off its edges.
MAP_REACH = 3.00007


@dataclass(frozen=True, eq=False)
class RecordingSample:
    """Windows of a recording in natural units, and the figures that the models are set up with."""

    windows: list[Measurements]
    n_frames: int  # frames that hold a position, in all windows together
    spacing: int  # frame numbers from one tracked frame to the next
    # A simulation is measured with this --step and --smooth. Neither applies to a file's velocity columns.
    step: int
    smooth: int
    group_size: int  # individuals in view together
    order: Binned  # see `order_by_count`
    neighbors: float  # the mean neighbor count
    speed: float  # the mean speed
    lags: Ints
    turning: Floats  # 1 − the heading correlation at each lag; NaN where nobody is followed for so long
    tanks: tuple[Tank, ...]  # in the recording's unit
    scaled_tanks: tuple[Tank, ...]  # the same in radii
    stray_distance: float  # Only a tracking error is this far from all other positions.

    @property
    def fullest_arena(self) -> int:
        """The arena with the most positions. The playback shows it, and a model in a tank stands for it."""
        arenas = [rows.arena for rows in self.windows if rows.arena is not None]
        if not arenas:
            return 0
        numbers, counts = np.unique(np.concatenate(arenas), return_counts=True)
        return int(numbers[counts.argmax()])

    def tally(self, bins: StatisticBins, n_blocks: int) -> Tally:
        """The sums in at least so many blocks of time, with the same number in each window."""
        options: dict[str, Any] = {
            "tanks": self.scaled_tanks,
            "farthest": self.stray_distance,
            "max_pairs": MAX_PAIRS // len(self.windows),
        }
        per_window = math.ceil(n_blocks / len(self.windows))
        return stack([tally(rows, equal_blocks(rows, per_window), bins, **options) for rows in self.windows])

    def count_blocks(self, block_frames: int | None) -> int:
        """How many blocks of ``block_frames`` frames the sample holds, within what a bootstrap can use."""
        wanted = self.n_frames * self.spacing // block_frames if block_frames else DEFAULT_BLOCKS
        return min(max(wanted, MIN_BLOCKS), MAX_BLOCKS)


class BinRange(NamedTuple):
    """How far the bins must reach for a model, in natural units. They always cover the data."""

    speed: float = 0
    spacing: float = 1  # between the individuals, if they were spread evenly
    group_size: int = 0


def take_sample(recording: Recording, settings: MeasureSettings) -> RecordingSample:
    """Measure the whole recording, or evenly spread windows of a large one."""
    largest_frame = int(np.diff(recording.frame_starts).max(initial=0))
    max_rows = max(MAX_ROWS, MIN_FRAMES * largest_frame)
    spans = sample_windows(recording, max_rows, max_windows=MAX_WINDOWS, min_frames=MAX_LAG)
    windows = [measure_in_natural_units(recording, settings, *span) for span in spans]

    order = join(order_by_count(rows, equal_blocks(rows)) for rows in windows).pooled()
    speed = np.concatenate([rows.speed[rows.is_counted] for rows in windows])
    if order.counts.sum() < MIN_SAMPLES or not np.any(speed > 0):
        raise InsufficientDataError("too few moving individuals have a neighbor; try a larger --radius")

    frames = [frames_of(rows) for rows in windows]
    spacing = math.gcd(settings.step, *(int(np.gcd.reduce(np.diff(part))) for part in frames))
    longest_window = max(map(len, frames))
    longest_lag = min(max(longest_window // 3, 1), MAX_LAG)
    lags = spacing * np.unique(np.geomspace(1, longest_lag, N_LAGS).round().astype(np.int64))
    correlation = join(heading_correlation(rows, equal_blocks(rows), lags) for rows in windows).pooled()
    tanks = tanks_of(recording, settings) if recording.dimensions == 2 else ()
    sizes = np.concatenate([find_groups(rows).sizes for rows in windows])
    has_velocities = recording.window(spans[0][0], spans[0][0] + 1).vx is not None
    return RecordingSample(
        windows=windows,
        n_frames=sum(map(len, frames)),
        spacing=spacing,
        step=spacing if has_velocities else settings.step,
        smooth=0 if has_velocities else settings.smooth,
        # The median is over positions, not frames, so that frames with a few stragglers count for little.
        group_size=int(weighted_quantile(sizes, sizes, 0.5)),
        order=order,
        neighbors=significant(np.concatenate([rows.n_neighbors[rows.is_counted] for rows in windows]).mean()),
        speed=significant(np.nanmean(speed)),
        lags=lags,
        turning=1 - correlation.means(MIN_SAMPLES).round(6),
        tanks=tanks,
        scaled_tanks=tuple(tank.scaled(1 / settings.radius) for tank in tanks),
        stray_distance=stray_distance(
            np.concatenate([np.column_stack(rows.coordinates) for rows in windows])
        ),
    )


def choose_bins(sample: RecordingSample, ranges: list[BinRange]) -> StatisticBins:
    """Bins that are wide enough for the data and for all of these ranges."""
    model_speed, spacing, group_size = np.max([BinRange(), *ranges], axis=0)
    # The fastest thousandth of the speeds are mostly tracking errors, and share the last bin.
    data_speed = np.nanquantile(np.concatenate([rows.speed for rows in sample.windows]), 0.999)
    most_neighbors = max(int(group_size), *(int(rows.n_neighbors.max()) for rows in sample.windows))
    tank_width = max((math.sqrt(tank.area) for tank in sample.scaled_tanks if tank.has_wall), default=1.0)
    extent = Extent(
        significant(max(data_speed, model_speed)), spacing, most_neighbors, significant(tank_width)
    )

    # Turns are measured at the lag in which an individual of mean speed comes closest to TURN_DISTANCE.
    mismatch = np.abs(np.log(sample.lags * sample.speed / TURN_DISTANCE))
    nearest = np.concatenate([nearest_neighbors(rows)[1] for rows in sample.windows])
    map_reach = MAP_REACH * (significant(float(np.nanmedian(nearest))) or 1.0)
    return StatisticBins(extent, sample.lags, int(sample.lags[mismatch.argmin()]), map_reach)


def measure_in_natural_units(recording: Recording, settings: MeasureSettings, *window: int) -> Measurements:
    """As `measure_window`, with lengths in radii and times in frames."""
    rows = measure_window(recording, settings, *window, changes=True)
    radius, fps = settings.radius, recording.info.fps or 1
    divisors = {
        **dict.fromkeys(("x", "y", "z", "box"), radius),
        "speed": radius * fps,
        "turning_rate": fps,
        "tangential_acceleration": radius * fps**2,
    }
    columns = {name: getattr(rows, name) for name in divisors}
    scaled = {name: column / divisors[name] for name, column in columns.items() if column is not None}
    return replace(rows, **scaled, acceleration=None)


def take_rows(rows: Measurements, wanted: Bools) -> Measurements:
    columns: dict[str, Any] = {
        name: value[wanted] for name, value in vars(rows).items() if isinstance(value, np.ndarray)
    }
    return replace(rows, **columns)


def rows_in_arena(rows: Measurements, arena: int) -> Measurements:
    return rows if rows.arena is None else take_rows(rows, rows.arena == arena)
