"""Score how well a model that learns predicts the part of the recording that it was not shown.

A model that learns from a recording is calibrated to the distributions in the misfit, so a small misfit shows
only that the calibration worked. It is judged by its *predictions* instead, which are the statistics that it
was neither fitted nor calibrated to. Its *prediction error* is their mean distance from the held-out part of
the recording. The distances share a scale: each is a difference of correlations, of shares, or of speeds
relative to the mean speed.

Two yardsticks give the error a meaning. The part of the recording that the model learned from, taken as if it
were a model, shows how well anything could do. The same model without its key ingredient, such as a school
without social responses, shows how well one can predict without that ingredient.
"""

import numpy as np

from .agreement import LARGE_GAP
from .records import PredictionScore, Statistic
from .statistics.distances import BOUNDED_MARGIN, plain_mean

# A model is close to the recording if its prediction error exceeds the recording's own by at most the margin
# that is too small to matter in a single share or correlation. It is roughly alike up to the second limit,
# which was chosen to lie between the learned and the asocial schools of seven real recordings.
CLOSE, ROUGH = BOUNDED_MARGIN, 0.05
# If the parts of the recording differ by more than this, they are no standard to hold a model to.
CHANGEABLE = 3 * ROUGH
WORST = 1.0  # This is the largest error. A model gets it for a statistic that cannot be measured in its runs.


def score_predictions(
    name: str, yardstick: str | None, tested: list[Statistic], scales: dict[str, float]
) -> PredictionScore | None:
    """The score of the model of that name in the ``tested`` statistics, or None if none can be measured.

    ``scales`` has the size that each statistic's distance is divided by.
    """
    tested = [statistic for statistic in tested if statistic.sources["held_out"].agrees is not None]
    if not tested:
        return None

    def errors_of(source: str) -> dict[str, float]:
        return {
            each.name: float(np.fmin(each.sources[source].distance / scales[each.name], WORST))
            for each in tested
        }

    errors, own_errors = errors_of(name), errors_of("held_out")
    error, against_yardstick = plain_mean(errors), None
    if yardstick:
        outcomes = [statistic.sources[name].against_yardstick for statistic in tested]
        against_yardstick = judge_contest(plain_mean(errors_of(yardstick)) - error, outcomes)
    closeness = judge_closeness(list(errors.values()), list(own_errors.values()))
    return PredictionScore(error, plain_mean(own_errors), errors, own_errors, closeness, against_yardstick)


def judge_closeness(errors: list[float], recording_errors: list[float]) -> str:
    """How a model's errors stand to the recording's own. `PredictionScore.closeness` lists the answers."""
    excess = np.subtract(errors, recording_errors)

    def is_within(limit: float) -> bool:
        """A good mean must not hide one prediction that fails."""
        return bool(excess.mean() <= limit and excess.max() <= LARGE_GAP * limit)

    if not is_within(ROUGH):
        return "far"
    if np.mean(recording_errors) > CHANGEABLE:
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
