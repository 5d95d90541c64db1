"""Describe a recording: the standard measures of its group, who follows whom, and the maps.

The recording is cut into up to 300 equal *segments* of time. Each measure is summed per segment, in one pass
through the recording. Those sums give its mean, its interval and its course over time. The correlation
length, the maps and the delays between headings need all pairs of animals, and so come from a sample instead.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InsufficientDataError
from fishdata.measuring.blocks import Measurements, join_measurements, measure_blocks, measuring_notices
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.measuring.tank import Tank
from fishdata.measuring.tank_finding import tanks_of
from fishdata.options.declaration import given
from fishdata.options.public import public
from fishdata.options.recording import MeasureKeywords, ReadKeywords, RecordingKeywords
from fishdata.progress import Progress, ProgressOrBool, no_progress
from fishdata.readers.api import open_recording
from fishdata.statistics.binned_sums import Binned
from fishdata.statistics.intervals import MIN_BLOCKS, block_error
from fishdata.tracks.container import Recording
from fishdata.tracks.windows import Window, block_windows, sample_windows

from . import velocity_correlation
from .individuals import AnimalSums, AnimalTotals, sum_by_animal
from .leadership import find_delays
from .maps import focal_maps, occupancy
from .measures import REPORTED, Measure, Observation
from .records import Description, Estimate

MAX_SEGMENTS = 300  # This is fine enough for a figure over time, and for the blocks behind an interval.
SAMPLE_ROWS = 500_000  # The pairs of animals are taken from this many positions.
# The sample for the delays comes in a few long windows, so that each holds the longest delay several times.
DELAY_WINDOWS, DELAY_FRAMES = 20, 600
_FEWEST_FRAMES = 16  # Each window also reads a few frames beyond its ends, so shorter ones would waste time.
_BY_FRAME = [measure for measure in REPORTED.values() if measure.values]


class Limits(NamedTuple):
    """Bounds on the work and on the size of a description. None is no limit."""

    positions: int | None = None  # Only this many positions are measured, spread evenly over the recording.
    animals: int | None = None  # Only this many animals are listed.
    paired_animals: int | None = None  # Only the pairs among this many animals are listed.


@public
def describe(
    source: Any, *, progress: ProgressOrBool = no_progress, **options: Unpack[RecordingKeywords]
) -> Description:
    """The measures, tables, curves and maps of one recording, without a fit.

    Parameters
    ----------
    source
        Whatever `read_tracks` takes: a path, several paths, a DataFrame, an array or `Tracks`.
        A large file is streamed.
    progress
        True shows bars. A function is called with a task's name, the units done and the units in all.
    **options
        How to read and measure.

    Examples
    --------
    >>> import fishdata
    >>> description = fishdata.describe("sample_data/tracks.csv", fps=30)
    >>> description.to_dataframe()["measure"].tolist()[:3]
    ['speed', 'polarization', 'milling']
    """
    with open_recording(source, progress=progress, **given(ReadKeywords, options)) as recording:
        settings = settings_even_if_alone(recording, given(MeasureKeywords, options))
        return build_description(recording, settings, progress)[0]


def settings_even_if_alone(recording: Recording, options: dict[str, Any]) -> MeasureSettings:
    """Choose the settings, even for a lone animal, which has a speed although no radius can be chosen."""
    try:
        return choose_settings(recording, **options)
    except InsufficientDataError:
        any_radius: dict[str, Any] = {"radius": 1.0, "neighbors": None}
        settings = choose_settings(recording, **(options | any_radius))
        return replace(settings, radius_origin="nobody has a neighbor")


def build_description(
    recording: Recording,
    settings: MeasureSettings,
    progress: Progress,
    limits: Limits | None = None,
    tanks: Sequence[Tank] | None = None,
) -> tuple[Description, dict[str, int]]:
    """The description, and how many positions each step of cleaning touched.

    A caller that has already found the ``tanks`` can pass them, to save the time of finding them again.
    """
    limits, info, segments = limits or Limits(), recording.info, _Segments(recording.frames)
    tanks = tanks_of(recording, settings) if tanks is None else tanks

    def summarize(rows: Measurements) -> tuple[dict[str, Binned], AnimalSums, dict[str, int]]:
        seen = Observation(rows, tanks)
        return _sum_measures(seen, segments), sum_by_animal(seen, settings), rows.cleaning

    def report(_: str, done: int, total: int) -> None:
        progress("Describing", done, total)

    totals = {measure.name: Binned.zeros(segments.count, 1) for measure in _BY_FRAME}
    animals, cleaning = AnimalTotals(recording.ids, settings), Counter[str]()
    most_positions = limits.positions or int(recording.frame_starts[-1])
    windows = _sample_blocks(recording, settings, most_positions, MAX_SEGMENTS, _FEWEST_FRAMES)
    blocks = measure_blocks(recording, settings, report, summarize, windows=windows, changes=True)
    for measure_sums, animal_sums, block_cleaning in blocks:
        totals = {name: total.plus(measure_sums[name]) for name, total in totals.items()}
        animals.add(animal_sums)
        cleaning.update(block_cleaning)
    courses = {name: _TimeCourse(sums, Binned.overall_mean) for name, sums in totals.items()}
    spread, spacing = courses["spread"].overall, courses["nearest_distance"].overall

    # The correlation length and the maps are best served by many short windows, and the delays by long ones.
    snapshots = _measure_sample(recording, settings, MAX_SEGMENTS, min_frames=1)
    courses["correlation_length"], correlation = _correlate_velocities(snapshots, segments, spread, spacing)
    is_whole = len(snapshots) >= recording.frame_starts[-1]
    clips = snapshots if is_whole else _measure_sample(recording, settings, DELAY_WINDOWS, DELAY_FRAMES)
    delays = find_delays(clips, info.fps)

    n_positions = int(animals.n_positions.sum())
    time = (segments.centers - info.zero_frame) / info.fps if info.fps else segments.centers
    description = Description(
        unit=info.unit,
        fps=info.fps,
        n_positions=n_positions,
        measures={name: _estimate(measure, courses[name]) for name, measure in REPORTED.items()},
        series={"time": time} | {name: courses[name].series for name in REPORTED},
        velocity_correlation=correlation,
        individuals=animals.table(delays, info.fps, limits.animals),
        following=animals.following(delays, info.fps, limits.paired_animals),
        maps=(focal_maps(snapshots, spacing) if spacing > 0 else {}) | occupancy(snapshots),
        warnings=[*info.notices, *measuring_notices(info, settings, cleaning, n_positions)],
    )
    return description, dict(cleaning)


class _Segments:
    """The segments of time. Each has an equal share of the frames that hold a position."""

    def __init__(self, frames: Ints) -> None:
        self.count = min(len(frames), MAX_SEGMENTS)
        edges = np.arange(self.count + 1) * len(frames) // self.count
        self._first_frames = frames[edges[:-1]]
        self.centers: Floats = frames[(edges[:-1] + edges[1:] - 1) // 2].astype(np.float64)

    def containing(self, frame: Ints) -> Ints:
        """The segment of each frame."""
        return np.searchsorted(self._first_frames, frame, side="right") - 1


class _TimeCourse(NamedTuple):
    """The sums of one measure in each segment of time, and the function that turns sums into its value."""

    segments: Binned
    statistic: Callable[[Binned], Floats]
    most_points: int = MAX_SEGMENTS  # A noisy measure is shown at fewer points in time.

    @property
    def overall(self) -> float:
        """The value for the whole recording."""
        return float(self.statistic(self.segments.pooled()))

    @property
    def series(self) -> Floats:
        """A value for each segment. Segments that were merged into one point all get that point's value."""
        n_segments = len(self.segments.counts)
        n_points = min(self.most_points, n_segments)
        segments_per_point = np.diff(np.arange(n_points + 1) * n_segments // n_points)
        values = np.repeat(self.statistic(self.segments.merged(n_points)), segments_per_point)
        return np.where(self.segments.counts.any(axis=1), values, np.nan)


def _sum_measures(seen: Observation, segments: _Segments) -> dict[str, Binned]:
    segment_of_row, sums = segments.containing(seen.rows.frame), {}
    for measure in _BY_FRAME:
        rows, values = measure.observe(seen)
        sums[measure.name] = Binned.of(values, segment_of_row[rows], 0, (segments.count, 1))
    return sums


def _sample_blocks(
    recording: Recording, settings: MeasureSettings, max_rows: int, max_windows: int, min_frames: int
) -> list[Window]:
    """Evenly spread windows with about ``max_rows`` rows in all, cut into blocks that fit in memory."""
    windows = sample_windows(recording, max_rows, max_windows=max_windows, min_frames=min_frames)
    return [
        block for window in windows for block in block_windows(recording, *window, overlap=settings.overlap)
    ]


def _measure_sample(
    recording: Recording, settings: MeasureSettings, max_windows: int, min_frames: int
) -> Measurements:
    """Measure about `SAMPLE_ROWS` positions, in evenly spread windows, into one table."""
    windows = _sample_blocks(recording, settings, SAMPLE_ROWS, max_windows, min_frames)
    # Nothing that is taken from the sample uses the zones, and those within a radius are the quickest.
    quickest_zones = replace(settings, neighbors=None)
    return join_measurements(list(measure_blocks(recording, quickest_zones, windows=windows, changes=True)))


def _correlate_velocities(
    rows: Measurements, segments: _Segments, spread: float, spacing: float
) -> tuple[_TimeCourse, dict[str, Floats]]:
    """The correlation length over time, and the columns of the correlation C(r) of the whole recording."""
    bins = velocity_correlation.distance_bins(spread if spread > 0 else 1.0, rows.box)
    segment = segments.containing(rows.frame)
    products = velocity_correlation.sum_fluctuations(Observation(rows), segment, segments.count, bins)
    pooled = products.pooled()
    columns = {
        "distance": bins.centers,
        "correlation": pooled.means(velocity_correlation.FEWEST_PAIRS),
        "n_pairs": pooled.counts,
    }
    length = partial(velocity_correlation.correlation_length, bins=bins, spacing=spacing)
    if velocity_correlation.is_only_noise(products, bins, float(length(pooled))):
        products = Binned.zeros(segments.count, bins.bins)  # Without any pairs, the length is NaN throughout.
    return _TimeCourse(products, length, velocity_correlation.SERIES_POINTS), columns


def _estimate(measure: Measure, course: _TimeCourse) -> Estimate:
    """The measure's mean, and its 95% interval within the values that the measure can take."""
    mean = course.overall
    if math.isnan(mean):
        return Estimate(None, reason=f"It has no value here, because it needs {measure.needs}.")
    error = block_error(course.segments, course.statistic)
    if error is None:
        return Estimate(mean, reason="It is known in too few stretches of time to have an interval.")
    highest = 1.0 if measure.dimension.bounded else math.inf
    interval = max(mean - error.half_width, 0.0), min(mean + error.half_width, highest)
    return Estimate(mean, interval, error.standard_error, short=error.independent_blocks < MIN_BLOCKS)
