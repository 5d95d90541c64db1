"""What the comparison asks of a simulated model, and what it gives the model to work with."""

import threading
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from fishdata.measuring.blocks import Measurements
from fishdata.measuring.settings import MeasureSettings
from fishdata.measuring.tank import Tank
from fishdata.notices import Notice
from fishdata.progress import Progress
from fishdata.tracks.container import Recording, Tracks
from fitting.comparison.records import Comparison, SimulationRecord
from fitting.comparison.statistics.catalog import UnitConverter
from fitting.comparison.statistics.held_out import HeldOutSplit
from fitting.comparison.statistics.sample import (
    MIN_FRAMES,
    BinRange,
    RecordingSample,
    measure_in_natural_units,
)
from fitting.comparison.statistics.tally import (
    RUNS,
    STRETCH_PAIRS,
    STRETCH_ROWS,
    Ensemble,
    StatisticBins,
    Tally,
    equal_blocks,
    stack,
    tally,
)
from fitting.options import CompareKeywords
from fitting.school.records import School

LARGE_GROUP = 100  # With more individuals, the start of a run costs more than measuring the run does.


@dataclass(eq=False)
class ComparisonSetup:
    """The recording, its fit and the user's options. All models share it, and each runs on its own thread."""

    recording: Recording
    settings: MeasureSettings
    sample: RecordingSample
    gamma: float
    v_max: float
    options: CompareKeywords
    seed: int
    progress: Progress
    stop: threading.Event = field(default_factory=threading.Event)
    runs: int = 0  # The progress bar counts the runs that have started.

    @property
    def units(self) -> UnitConverter:
        return UnitConverter(self.settings.radius, self.recording.info)

    @cached_property
    def split(self) -> HeldOutSplit:
        return HeldOutSplit.of(self.sample)

    @cached_property
    def tank(self) -> Tank:
        """The tank of the fullest arena, in the recording's unit."""
        arena = self.sample.fullest_arena
        return next((tank for tank in self.sample.tanks if tank.arena == arena), Tank(arena, shape="none"))

    def check_stop(self) -> None:
        """End the calling thread's work if the comparison was interrupted."""
        if self.stop.is_set():
            raise CancelledError

    def on_run(self) -> None:
        """A model calls this before each of its runs."""
        self.check_stop()
        self.runs += 1


@dataclass(frozen=True, eq=False)
class ComparedSums:
    """The sums of the recording and of each model that ran."""

    bins: StatisticBins
    data: Tally
    ensembles: dict[str, Ensemble]
    split_data: Tally  # The data in the blocks of the `HeldOutSplit`. It is empty unless a model learns.


@dataclass
class ComparisonOutcome:
    """What a comparison adds to a result."""

    notices: list[Notice]
    comparison: Comparison | None = None
    simulation: SimulationRecord | None = None
    school: School | None = None


class SimulatedModel:
    """A model to compare with a recording. A subclass needs a `name`, a `label` and `simulate`.

    The comparison calls `calibrate`, `bin_range`, `run_ensemble`, `role` and `add_records`, in this order.
    A model that raises `InsufficientDataError` in the first three, or fails numerically, is left out, and
    its `failure` becomes a warning. If its constructor raises that error, there is no comparison at all.
    """

    name: ClassVar[str]  # for --models and the JSON
    label: ClassVar[str]  # completes "The ..."
    rank: ClassVar[int] = 10  # Models with a lower rank are shown first.
    in_tank: ClassVar[bool] = True  # It moves in the recording's tank, and is played back at that scale.
    # It learns from ``setup.split.learning_windows()``, and is judged on the other frames.
    learns: ClassVar[bool] = False
    # A yardstick is another model with one ingredient left out. What it gets right is no evidence for that.
    # It `learns` if its model does.
    yardstick_for: ClassVar[str | None] = None
    # If this is false, the user cannot choose the yardstick. It runs whenever its model does.
    is_selectable: ClassVar[bool] = True

    def __init__(self, setup: ComparisonSetup) -> None:
        self.setup = setup
        self.group_size = setup.sample.group_size

    def calibrate(self) -> None:
        """Settle all that the fit leaves open."""

    def simulate(self, frames: int, seed: int) -> Tracks:
        """So many tracked frames of a settled run, in the recording's unit, frame rate and frame spacing."""
        raise NotImplementedError

    def bin_range(self) -> BinRange:
        """How far the model's values go, if that is farther than the data's."""
        return BinRange()

    def run_ensemble(self, bins: StatisticBins) -> Ensemble:
        """Measure `RUNS` independent runs. A large group has one long run, which is cut into as many."""
        stretches = RUNS if self.group_size > LARGE_GROUP else 1
        seeds = np.random.default_rng(self.setup.seed).integers(2**62, size=RUNS // stretches)
        tallies = []
        for seed in seeds.tolist():
            sums, rows = self.measure_run(stretches, seed, bins)
            tallies.append(sums)
        return Ensemble(stack(tallies), rows)

    def measure_run(self, stretches: int, seed: int, bins: StatisticBins) -> tuple[Tally, Measurements]:
        """Run for so many stretches, each as long as the data up to a limit, and measure them as the data."""
        setup, sample = self.setup, self.setup.sample
        setup.on_run()
        stretch_frames = min(sample.n_frames, max(STRETCH_ROWS // self.group_size, MIN_FRAMES))
        tanks = (setup.tank,) if self.in_tank else ()
        settings = replace(setup.settings, step=sample.step, smooth=sample.smooth, walls=tanks, non_focal=())
        rows = measure_in_natural_units(self.simulate(stretches * stretch_frames, seed), settings)
        scaled_tanks = [tank.scaled(1 / settings.radius) for tank in tanks]
        block = equal_blocks(rows, stretches)
        return tally(rows, block, bins, max_pairs=stretches * STRETCH_PAIRS, tanks=scaled_tanks), rows

    def role(self, statistic: str) -> str:
        """Whether the statistic of that name is "fitted", "calibrated" or a "prediction" for this model."""
        return "prediction"

    def add_records(self, outcome: ComparisonOutcome, sums: ComparedSums) -> None:
        """Add to the finished comparison whatever only this model has to say."""

    def failure(self, cause: Exception) -> Notice:
        """The warning that says why the model is missing from the comparison."""
        return not_run(self.label, cause)


def not_run(label: str, cause: Exception) -> Notice:
    return Notice("no-comparison", f"The {label} was not run: {cause}. The fit is not affected.")
