"""The school that is learned from the recording, and its yardstick, a school without social responses."""

from dataclasses import replace

from fishdata.errors import InsufficientDataError
from fishdata.notices import Notice
from fishdata.tracks.container import Tracks
from fitting.comparison.statistics.distances import misfits
from fitting.comparison.statistics.held_out import BLOCKS
from fitting.comparison.statistics.tally import Ensemble, StatisticBins
from fitting.school.learn import finish_school, learn_school, simulate_school

from .base import ComparedSums, ComparisonOutcome, SimulatedModel

# Each of these statistics follows closely from another. Once that one is calibrated, it is no prediction.
_FOLLOWS_FROM = {"states": "polarization", "heading_in_space": "polarization", "chi_by_neighbors": "chi"}
# The rules are regressed on the turns and changes of speed that these maps average.
_RESPONSE_MAPS = ("turning_map", "speeding_map")
_CHECK_STRETCHES = 2  # The finished school's remaining misfit is measured in a run of this length.


class _SchoolModel(SimulatedModel):
    """A school whose rules are learned from the frames that are not held out."""

    learns = True
    is_social: bool

    def calibrate(self) -> None:
        setup = self.setup
        if setup.recording.dimensions != 2:
            raise InsufficientDataError("it moves in a plane, and this recording has three dimensions")
        if setup.recording.info.flow:
            raise InsufficientDataError("it swims in still water, and this recording has a --flow")
        if len(setup.split.blocks) < BLOCKS:
            raise InsufficientDataError("there are too few frames to hold some back for judging it")
        self.school = learn_school(
            setup.recording,
            setup.settings,
            tank=setup.tank,
            windows=setup.split.learning_windows(),
            social=self.is_social,
            seed=setup.seed,
            progress=lambda *_: setup.on_run(),
        )
        self.group_size = self.school.n

    def simulate(self, frames: int, seed: int) -> Tracks:
        return simulate_school(self.school, frames=frames, seed=seed)

    def role(self, statistic: str) -> str:
        if _FOLLOWS_FROM.get(statistic, statistic) in self.school.calibrated:
            return "calibrated"
        return "fitted" if self.is_social and statistic in _RESPONSE_MAPS else "prediction"


class LearnedSchool(_SchoolModel):
    """It is judged as it was learned from a part of the recording. Then it is finished on the whole."""

    name, label, rank = "school", "learned school", 2
    is_social = True

    def run_ensemble(self, bins: StatisticBins) -> Ensemble:
        setup, ensemble = self.setup, super().run_ensemble(bins)
        self.school = finish_school(
            self.school,
            setup.recording,
            setup.settings,
            seed=setup.seed,
            progress=lambda *_: setup.check_stop(),
        )
        self.finished_run, _ = self.measure_run(_CHECK_STRETCHES, setup.seed, bins)
        return ensemble

    def add_records(self, outcome: ComparisonOutcome, sums: ComparedSums) -> None:
        remaining = misfits(sums.split_data, self.finished_run, data=sums.split_data, bins=sums.bins)
        outcome.school = replace(self.school, misfit=remaining)

    def failure(self, cause: Exception) -> Notice:
        reason = str(cause).rstrip(".")
        return Notice("no-school", f"There is no learned school: {reason}. The fit is not affected.")


class AsocialSchool(_SchoolModel):
    """Its animals respond only to their own past and to the walls."""

    name, label, rank = "asocial", "school without social responses", 3
    yardstick_for, is_selectable = "school", False
    is_social = False
