"""The overview in a result: what the recording holds, and what cleaning did to it."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.brief_repr import brief_repr
from fishdata.describing.describe import Limits, build_description
from fishdata.describing.measures import Observation
from fishdata.describing.records import Description
from fishdata.measuring.blocks import Measurements, measuring_notices
from fishdata.measuring.settings import MeasureSettings
from fishdata.measuring.track_sketch import TrackSketch, sketch_tracks
from fishdata.notices import Notice
from fishdata.progress import Progress
from fishdata.statistics.binned_sums import Binned
from fishdata.tracks.container import Recording, TrackInfo
from fitting.estimation.histograms import Summaries
from fitting.estimation.samples import Excerpt, zone_option

# This gives about one point to each pixel of the figure.
MAX_SERIES_POINTS = 600
# If a smaller share of the speeds is fitted, γ describes a minority.
FEW_FITTED = 0.5
# These bound what describing adds to a fit's time, and to the size of result.json.
DESCRIBED = Limits(positions=3_000_000, animals=2000, paired_animals=40)


@dataclass(frozen=True)
class GroupSeries:
    """The group's state at evenly spread frames. With several arenas, it is the mean over them."""

    frame: Ints
    polarization: Floats
    milling: Floats
    mean_speed: Floats

    __repr__ = brief_repr


@dataclass(frozen=True)
class Overview:
    """The size of the recording, and the group's state over time.

    Attributes
    ----------
    n_individuals
        The number of different ids. A track that is in pieces counts once for each piece.
    mean_chi, mean_neighbors
        The mean χ of the fitted samples, and the mean size of the zone, with the animal itself, of all
        positions.
    cleaning
        How many positions each step of cleaning touched, by the keys of `CLEANING_LABELS`.
    sketch
        A few stretches of the tracks, for drawing. It is None in a result of version 1.0.0.
    """

    info: TrackInfo
    n_individuals: int
    most_in_a_frame: int
    n_frames: int
    first_frame: int
    last_frame: int
    n_positions: int
    n_with_speed: int
    mean_chi: float
    mean_neighbors: float
    cleaning: dict[str, int]
    group: GroupSeries
    sketch: TrackSketch | None = None

    __repr__ = brief_repr


def tally(block: Measurements) -> Counter[str]:
    """The counts of one block of frames, which add up over the blocks: those of cleaning, and three more."""
    with_speed, neighbors = int(np.count_nonzero(np.isfinite(block.speed))), int(block.n_neighbors.sum())
    return Counter(dict(block.cleaning, positions=len(block), with_speed=with_speed, neighbors=neighbors))


def describe_recording(
    recording: Recording, counts: Counter[str], summaries: Summaries, excerpt: Excerpt
) -> Overview:
    cleaning = dict(counts)
    positions, with_speed, neighbors = (
        cleaning.pop(name) for name in ("positions", "with_speed", "neighbors")
    )
    n_samples, *_, chi_sum = summaries.by_frame.sum(0)
    return Overview(
        info=recording.info,
        n_individuals=len(recording.ids),
        most_in_a_frame=int(np.diff(recording.frame_starts).max()),
        n_frames=len(recording.frames),
        first_frame=int(recording.frames[0]),
        last_frame=int(recording.frames[-1]),
        n_positions=int(recording.frame_starts[-1]),
        n_with_speed=with_speed,
        mean_chi=float(chi_sum / n_samples),
        mean_neighbors=neighbors / positions,
        cleaning=cleaning,
        group=_group_series(excerpt),
        sketch=sketch_tracks(recording),
    )


def describe_for_result(recording: Recording, settings: MeasureSettings, progress: Progress) -> Description:
    """The description of the group, without its warnings, since the result holds those itself."""
    return replace(build_description(recording, settings, progress, DESCRIBED)[0], warnings=[])


def _group_series(excerpt: Excerpt) -> GroupSeries:
    groups = [Observation(rows).group for rows in excerpt.measured]
    frames, place = np.unique(np.concatenate([group.frame for group in groups]), return_inverse=True)
    stride = math.ceil(len(frames) / MAX_SERIES_POINTS)

    def over_arenas(parts: list[Floats]) -> Floats:
        return Binned.of(np.concatenate(parts), place, 0, (len(frames), 1)).means()[::stride, 0]

    return GroupSeries(
        frame=frames[::stride],
        polarization=over_arenas([group.polarization for group in groups]),
        milling=over_arenas([group.milling for group in groups]),
        mean_speed=over_arenas(
            [group.mean(rows.speed) for group, rows in zip(groups, excerpt.measured, strict=True)]
        ),
    )


def overview_notices(overview: Overview, settings: MeasureSettings, n_samples: int) -> list[Notice]:
    """The warnings about positions that were lost to cleaning, or that lack neighbors."""
    notices = measuring_notices(overview.info, settings, overview.cleaning, overview.n_positions)
    set_aside = sum(overview.cleaning.get(reason, 0) for reason in ("near_wall", "non_focal"))
    fitted = n_samples / max(overview.n_with_speed - set_aside, 1)
    if fitted < FEW_FITTED:
        where = f"among its {settings.neighbors} nearest" if settings.neighbors else "within the radius"
        message = (
            f"Most of the time an animal has no moving neighbor {where}, and its speed cannot be fitted. So "
            f"γ describes only {fitted:.0%} of the speeds. Try a larger {zone_option(settings)}."
        )
        notices.append(Notice("few-neighbors", message))
    return notices
