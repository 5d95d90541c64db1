"""Run the paper's model at a bounded cost, and measure it as the data was measured.

A *trial* is one run during the search for the parameters. The *ensemble* is the set of fresh runs with the
parameters that were found. Every run begins with a *burn-in*, whose steps are discarded.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fishdata.array_types import Floats
from fishdata.describing.measures import Observation
from fishdata.measuring.blocks import Measurements, measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.kinematics import minimum_image
from fishdata.statistics.binned_sums import Binned
from fishdata.statistics.correlation_time import first_crossing
from fishdata.statistics.intervals import mean_and_spread
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.comparison.statistics.memory import heading_correlation
from fitting.comparison.statistics.sample import RecordingSample, take_rows
from fitting.comparison.statistics.tally import (
    RUNS,
    STRETCH_PAIRS,
    STRETCH_ROWS,
    Ensemble,
    StatisticBins,
    equal_blocks,
    order_by_count,
    stack,
    tally,
)
from model.running.simulation import Simulation

from .system import ModelSystem

# Clusters need time to form: so many steps, or so many crossings of the box at full speed if that is longer.
USUAL_BURN_IN, CROSSINGS = 2000, 12
# A burn-in may cost this many individuals times steps, but a large group still gets LEAST_BURN_IN steps.
BURN_IN_WORK, LEAST_BURN_IN = 1_000_000, 600
SHORTEST_BURN_IN = 50  # Even the most crowded group gets so many steps.
STEP_OVERHEAD = 30  # The fixed cost of a step equals that of so many individuals.
CROWDED = 30  # With more neighbors than this, the cost grows with their number.
ENSEMBLE_EFFORT = 4  # The ensemble's burn-in may cost so many times a trial's.
CLIPS = 64  # A trial is measured in at most so many short clips, which are spread over the run.
MIN_STRETCH_FRAMES = 48


@dataclass(frozen=True)
class TrialRun:
    """What one trial showed."""

    system: ModelSystem
    excess: float  # see `excess_order`
    neighbors: float
    polarization: float
    slowness: float  # see `slowness`


class EnsemblePlan(NamedTuple):
    """Each run of the ensemble has a burn-in, and then so many measured stretches of so many frames."""

    burn_in: int
    stretches: int
    stretch_frames: int


@dataclass(frozen=True)
class ModelRunner:
    """Runs the model for one recording. Each run takes the next of the ``seeds``."""

    sample: RecordingSample
    seeds: np.random.Generator
    on_run: Callable[[], None]  # It is called before each run.
    check_stop: Callable[[], None]  # It raises if the comparison was interrupted.

    @property
    def crowding(self) -> float:
        """The cost of an individual, relative to one with few neighbors."""
        return max(1, self.sample.neighbors / CROWDED)

    def burn_in(self, system: ModelSystem, effort: int = 1) -> int:
        """The number of steps to discard. A run is then measured over as many steps again."""
        wanted = max(USUAL_BURN_IN, CROSSINGS * system.box / system.step_length)
        affordable = effort * max(BURN_IN_WORK / (system.n + STEP_OVERHEAD), LEAST_BURN_IN) / self.crowding
        return int(max(min(wanted, affordable), SHORTEST_BURN_IN))

    def try_out(self, system: ModelSystem, *, rows: int, headings: str = "aligned") -> TrialRun:
        """Run a trial from aligned or random ``headings``, and measure about so many ``rows`` of it."""
        sample, rows, steps = self.sample, int(rows / self.crowding), self.burn_in(system)
        # A clip must be long enough to show how far the headings turn in one step of the model.
        lags = sample.lags[: np.searchsorted(sample.lags, resolved_step(system, sample)) + 1]
        frames_per_step = math.ceil(system.time_step / sample.spacing)
        shortest_clip = int(lags[-1]) // sample.spacing + min(frames_per_step, len(lags))
        clips = int(np.clip(rows // (system.n * shortest_clip), 2, CLIPS))
        total_frames = min(rows / system.n, steps * system.time_step / sample.spacing)
        clip_frames = max(shortest_clip, int(total_frames / clips))
        starts = (np.arange(clips) + self.seeds.random(clips)) * steps / clips
        measured = measure_clips(self._settle(system, steps, headings), system, sample, starts, clip_frames)

        block = equal_blocks(measured)
        return TrialRun(
            system,
            excess=excess_order(order_by_count(measured, block).pooled(), sample.order),
            neighbors=float(measured.n_neighbors.mean()),
            polarization=float(mean_and_spread(Observation(measured).group.polarization)[0]),
            slowness=slowness(heading_correlation(measured, block, lags), system, sample),
        )

    def plan_ensemble(self, system: ModelSystem, *, density_is_tuned: bool) -> EnsemblePlan:
        """Stretches are as long as the data, as far as that is affordable."""
        # Clusters grow with age, so a tuned density holds only for runs that are as old as the trials were.
        burn_in = self.burn_in(system, 1 if density_is_tuned else ENSEMBLE_EFFORT)
        affordable = max(STRETCH_ROWS // system.n, MIN_STRETCH_FRAMES)
        stretch_frames = min(self.sample.n_frames, affordable)
        return EnsemblePlan(burn_in, int(np.clip(2 * affordable // stretch_frames, 2, 4)), stretch_frames)

    def run_ensemble(self, system: ModelSystem, plan: EnsemblePlan, bins: StatisticBins) -> Ensemble:
        """Pauses between the stretches spread them over about as many steps as the burn-in had."""
        steps_each = plan.burn_in // plan.stretches
        measured_steps = int(plan.stretch_frames * self.sample.spacing / system.time_step)
        pause = max(steps_each - measured_steps, steps_each // 4)
        tallies = []
        for _ in range(RUNS):
            simulation = self._settle(system, plan.burn_in)
            for stretch in range(plan.stretches):
                self.check_stop()
                simulation.run(pause if stretch else pause // 2)
                start = self.seeds.random(1)
                rows = measure_clips(
                    simulation, system, self.sample, start, plan.stretch_frames, changes=True
                )
                tallies.append(tally(rows, equal_blocks(rows), bins, max_pairs=STRETCH_PAIRS))
        return Ensemble(stack(tallies), rows)

    def _settle(self, system: ModelSystem, burn_in: int, headings: str = "aligned") -> Simulation:
        """A new run, at the end of its burn-in."""
        self.on_run()
        simulation = system.start(int(self.seeds.integers(2**62)), headings)
        simulation.run(burn_in, progress=lambda *_: self.check_stop())
        return simulation


def measure_clips(
    simulation: Simulation,
    system: ModelSystem,
    sample: RecordingSample,
    starts: Floats,
    n_frames: int,
    *,
    changes: bool = False,
) -> Measurements:
    """Film clips of ``n_frames`` frames, which begin ``starts`` model steps from now, and measure them.

    The clips get the data's frame spacing, --step and --smooth. Their frames are numbered so far apart that
    no lag within one clip reaches into the next. ``changes`` is that of `measure_window`.
    """
    spacing = sample.spacing
    lead_in = sample.smooth // 2 // spacing  # Smoothing needs these frames on both sides of a clip.
    length = 2 * lead_in + n_frames + sample.step // spacing
    offsets = spacing * np.arange(length)
    # Clips start on a whole frame, so that frames stay in phase with steps that last whole frames.
    first_frames = np.floor(starts * system.time_step / spacing) * spacing
    times = ((first_frames[:, None] + offsets) / system.time_step).ravel()
    positions = positions_at(simulation.record(int(times.max()) + 2), times, system.box)

    stride = 2 * length * spacing + sample.step + sample.smooth
    frame_numbers = (stride * np.arange(len(starts))[:, None] + offsets).ravel()
    tracks = tracks_from_positions(positions, TrackInfo(box=system.box))
    tracks = replace(tracks, frame=frame_numbers[tracks.frame])
    settings = MeasureSettings(radius=1.0, step=sample.step, smooth=sample.smooth)
    rows = measure_window(tracks, settings, changes=changes)
    # The frames at both ends of a clip were filmed only so that those between them could be measured.
    place_in_clip = rows.frame % stride // spacing - lead_in
    return take_rows(rows, (place_in_clip >= 0) & (place_in_clip < n_frames))


def positions_at(path: Floats, times: Floats, box: float) -> Floats:
    """The positions at fractional steps. Within a step, each individual keeps its velocity."""
    before = times.astype(np.intp)
    positions, fraction = path[before], times - before
    if fraction.any():
        positions += fraction[:, None, None] * minimum_image(path[before + 1] - positions, box)
    return positions


def resolved_step(system: ModelSystem, sample: RecordingSample) -> float:
    """The frames that a model step lasts, or those over which the measurement averages if they are more."""
    return max(system.time_step, sample.step, sample.smooth)


def excess_order(model: Binned, data: Binned) -> float:
    """By how much the model's root-mean-square χ exceeds the data's, where equally many headings are near.

    Both arguments are pooled sums of `order_by_count`. The answer is NaN if the model's individuals never
    meet. The plain mean of χ would not do: in disorder it depends less on η than on the size of the
    clusters, which grow for thousands of steps. Weighting by the count N compares N χ² instead, which in
    disorder depends on little but η.
    """
    if not model.counts.any():
        return math.nan
    shared = (model.counts > 0) & (data.counts > 0)
    if not shared.any():
        return math.sqrt(model.overall_mean()) - math.sqrt(data.overall_mean())
    model_share, data_share = model.shares()[shared], data.shares()[shared]
    # A count weighs little unless it is common on both sides.
    weights = np.flatnonzero(shared) * model_share * data_share / (model_share + data_share)
    model_chi, data_chi = (
        math.sqrt(np.average(side.means()[shared], weights=weights)) for side in (model, data)
    )
    return round(model_chi - data_chi, 7)


def slowness(correlation: Binned, system: ModelSystem, sample: RecordingSample) -> float:
    """How many times longer the data takes than the model to turn half as far as in one model step.

    ``correlation`` is the model's `heading_correlation` at the first so many of the sample's lags. Half a
    step's turn is used because, in an ordered group, the curve is flat after a whole one. The answer is
    infinite if the data never turns so far, and NaN if it cannot be measured.
    """
    if np.isnan(sample.turning).all():
        return math.nan
    turning = 1 - correlation.pooled().means()
    half_turn = float(np.interp(resolved_step(system, sample), sample.lags[: len(turning)], turning)) / 2
    if not half_turn > 0:
        return math.nan

    def time_to_turn(curve: Floats) -> float:
        return first_crossing(np.append(0, sample.lags[: len(curve)]), -np.append(0, curve), -half_turn)

    data_time = time_to_turn(sample.turning)
    return (math.inf if math.isnan(data_time) else data_time) / time_to_turn(turning)
