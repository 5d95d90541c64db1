"""Sum up each model: its misfit, and for a model that learns, how well it predicts.

A model that learns from a recording is calibrated to the distributions in the misfit, so a small misfit shows
only that the calibration worked. It is judged by its *predictions* instead, which are the statistics that it
was neither fitted nor calibrated to. Its *prediction error* is their mean distance from the held-out part of
the recording. The distances share a scale: each is a difference of correlations, of shares, or of speeds
relative to the mean speed.

Two yardsticks give the error a meaning. The part of the recording that the model learned from, taken as if it
were a model, shows how well anything could do. The same model without its key ingredient shows how much of
that takes no such ingredient.
"""

from collections.abc import Iterable

import numpy as np

from fishdata.statistics.intervals import mean_and_spread

from .agreement import LARGE_GAP, StatisticComparison
from .models.base import ComparedSums, ComparisonSetup, SimulatedModel
from .records import HeldOut, ModelSummary, PredictionScore, Statistic
from .sentences import state_score
from .statistics.distances import BOUNDED_MARGIN, misfits
from .statistics.tally import Tally

# A model is close to the recording if its prediction error exceeds the recording's own by at most the margin
# that is too small to matter in a single share or correlation. It is roughly alike up to the second limit,
# which was chosen to lie between the learned and the asocial schools of seven real recordings.
CLOSE, ROUGH = BOUNDED_MARGIN, 0.05
# If the parts of the recording differ by more than this, they are no standard to hold a model to.
CHANGEABLE = 3 * ROUGH
WORST = 1.0  # This is the largest error. A model gets it for a statistic that cannot be measured in its runs.


class ModelScorer:
    """Scores the models, given each statistic both as sums and as its record."""

    def __init__(
        self,
        compared: list[StatisticComparison],
        statistics: list[Statistic],
        sums: ComparedSums,
        models: dict[str, SimulatedModel],
        setup: ComparisonSetup,
    ) -> None:
        self.statistics, self.sums, self.models, self.setup = statistics, sums, models, setup
        self.compared = {each.definition.name: each for each in compared}

    def summarize(self, name: str) -> ModelSummary:
        model = self.models[name]
        yardstick = next((other for other, each in self.models.items() if each.yardstick_for == name), None)
        target = self._part_of_data(held=True) if model.learns else self.sums.data
        return ModelSummary(
            summary=state_score(name, self.statistics),
            misfit=self._misfit(target, self.sums.ensembles[name].tally),
            held_out=model.learns,
            label=model.label,
            yardstick=yardstick,
            predictions=self._score_predictions(name, yardstick) if model.learns else None,
        )

    def held_out(self) -> HeldOut | None:
        if not self.sums.split_data:
            return None
        misfit = self._misfit(self._part_of_data(held=True), self._part_of_data(held=False))
        return HeldOut(self.setup.split.windows(held=True), misfit)

    def _part_of_data(self, *, held: bool) -> Tally:
        chosen = self.setup.split.is_held == held
        return {name: blocks.take(chosen) for name, blocks in self.sums.split_data.items()}

    def _misfit(self, target: Tally, other: Tally) -> float:
        return _mean(misfits(target, other, data=self.sums.data, bins=self.sums.bins).values())

    def _score_predictions(self, name: str, yardstick: str | None) -> PredictionScore | None:
        """A yardstick is scored on its model's predictions, so that the two errors can be compared."""
        main = self.models[name].yardstick_for or name
        tested = [
            statistic
            for statistic in self.statistics
            if statistic.sources[main].role == "prediction"
            and statistic.sources["held_out"].agrees is not None
        ]
        if not tested:
            return None
        errors, own_errors = self._errors(tested, name), self._errors(tested, None)
        against_yardstick = None
        if yardstick:
            lead = _mean(self._errors(tested, yardstick).values()) - _mean(errors.values())
            outcomes = [statistic.sources[name].against_yardstick for statistic in tested]
            against_yardstick = judge_contest(lead, outcomes)
        return PredictionScore(
            error=_mean(errors.values()),
            recording_error=_mean(own_errors.values()),
            errors=errors,
            recording_errors=own_errors,
            closeness=judge_closeness(list(errors.values()), list(own_errors.values())),
            against_yardstick=against_yardstick,
        )

    def _errors(self, statistics: list[Statistic], model: str | None) -> dict[str, float]:
        """The scaled distances from the held-out data, of a model or else of the rest of the recording."""
        errors = {}
        for statistic in statistics:
            compared = self.compared[statistic.name]
            source = compared.simulated[model] if model else compared.learned_from
            distance = compared.distance(compared.held_out.total, source.total)
            errors[statistic.name] = float(np.fmin(distance / compared.scale, WORST))
        return errors


def judge_closeness(errors: list[float], recording_errors: list[float]) -> str:
    """How a model's errors stand to the recording's own. `PredictionScore.closeness` lists the answers."""
    excess = np.subtract(errors, recording_errors)

    def is_within(limit: float) -> bool:
        """A good mean must not hide one prediction that fails."""
        return bool(excess.mean() <= limit and excess.max() <= LARGE_GAP * limit)

    if not is_within(ROUGH):
        return "far"
    if _mean(recording_errors) > CHANGEABLE:
        return "unknown"
    return "close" if is_within(CLOSE) else "rough"


def judge_contest(lead: float, outcomes: list[str | None]) -> str:
    """Whether a model predicts "better" or "worse" than its yardstick, or "neither".

    ``lead`` is the yardstick's prediction error less the model's, and ``outcomes`` has the same verdict for
    each single prediction. Chance can open a lead, so the single predictions must bear it out.
    """
    wins = outcomes.count("better") - outcomes.count("worse")
    if abs(lead) <= CLOSE or wins * lead <= 0:
        return "neither"
    return "better" if lead > 0 else "worse"


def _mean(values: Iterable[float]) -> float:
    """The mean, or NaN if there are no values."""
    return float(mean_and_spread(np.array(list(values)))[0])
