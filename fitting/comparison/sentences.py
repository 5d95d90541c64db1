"""How each model fared, in plain sentences.

They are made from the records alone. So a result stores them, and a report can word an older result anew.
"""

from fitting.text import counted, listed

from .records import Comparison, Statistic

_AGREEMENTS = {"matches": "matched", "differs": "differed", "unclear": "varied too much to tell"}
_CLOSENESS = {
    "close": "moved much like the recording",
    "rough": "moved roughly like the recording",
    "far": "did not move like the recording",
}
# A verdict may be pasted into a user's own paper, where these models need more than their labels.
_FULL_NAMES = {
    "model": "variable-speed model of Mishra et al.",
    "school": "simulated school with rules learned from the tracks",
}


def predictions_by_outcome(name: str, statistics: list[Statistic]) -> dict[str, list[Statistic]]:
    """The predictions of the model of that name, under the words for how they came out."""
    predictions = [each for each in statistics if each.sources[name].role == "prediction"]
    outcomes = {
        words: [each for each in predictions if each.sources[name].agreement == agreement]
        for agreement, words in _AGREEMENTS.items()
    }
    return {words: found for words, found in outcomes.items() if found}


def state_score(name: str, statistics: list[Statistic]) -> str:
    """Which of its predictions the model of that name matched, and which it missed."""
    outcomes = predictions_by_outcome(name, statistics)
    parts = "; ".join(f"{len(found)} {words} ({titles(found)})" for words, found in outcomes.items())
    return f"Of the statistics that it was not tuned to, {parts or 'none could be measured'}."


def state_verdict(name: str, comparison: Comparison) -> str:
    """A sentence or two on how the model of that name fared. They rest on its predictions alone."""
    model, subject = comparison.summaries[name], f"The {_FULL_NAMES.get(name) or comparison.label(name)}"
    if not model.held_out:
        outcomes = predictions_by_outcome(name, comparison.statistics)
        total = counted(sum(map(len, outcomes.values())), "statistic")
        counts = listed(f"{len(found)} {words}" for words, found in outcomes.items()) or "none was measured"
        return (
            f"{subject} was simulated, and compared with the recording in {total} that it was not tuned "
            f"to: {counts}."
        )
    if not (score := model.predictions):
        return f"{subject} has no verdict, because this result holds no score of its predictions."
    if score.closeness in _CLOSENESS:
        verdict = f"{subject} {_CLOSENESS[score.closeness]}, in statistics that it was not tuned to."
    else:
        verdict = f"{subject} could not be judged, because the parts of the recording differ too much."
    if not model.yardstick:
        return verdict
    yardstick = comparison.label(model.yardstick)
    if score.against_yardstick == "better":
        return f"{verdict} It predicted the recording better than a {yardstick} did."
    no_better = f"did not predict the recording clearly better than a {yardstick} did"
    if score.closeness in (
        "close",
        "rough",
    ):  # What it gets right is no evidence then, so it earns no praise.
        return f"{subject} {no_better}, so the comparison lends its rules no support."
    return f"{verdict} It {no_better}."


def state_evidence(name: str, comparison: Comparison) -> str:
    """The figures behind the verdict on a model that learns, with both yardsticks. Empty for other models."""
    model = comparison.summaries[name]
    if not (score := model.predictions):
        return ""
    evidence = (
        f"On frames that it did not learn from, its mean error in {counted(len(score.errors), 'prediction')} "
        f"is {score.error:.3f}. For comparison, the error is {score.recording_error:.3f} between two parts "
        "of the recording itself"
    )
    if not model.yardstick or not (other := comparison.summaries[model.yardstick].predictions):
        return evidence + "."
    evidence += f", and {other.error:.3f} for the {comparison.label(model.yardstick)}."
    # A model should beat its yardstick in what it was fitted to as well. It is worth knowing if it does not.
    no_better = [each for each in comparison.statistics if each.sources[name].against_yardstick != "better"]
    if predicted := [each for each in no_better if each.name in score.errors]:
        evidence += f" It is not clearly better than the latter in these predictions: {titles(predicted)}."
    if fitted := [each for each in no_better if each.sources[name].role == "fitted"]:
        evidence += f" It is not clearly better in the {titles(fitted)}, though it was fitted to such data."
    return evidence


def state_noise(eta: float, *, is_matched: bool) -> str:
    if is_matched:
        return f"The paper's model was run with noise η = {eta:.2f}."
    return f"No value of the noise reproduces the data's local order; the paper's model has η = {eta:.2f}."


def state_contest(comparison: Comparison) -> str:
    """How the predictions of the paper's model compare with its control's. Empty if there is no control."""
    if "control" not in comparison.models:
        return ""
    winners = [statistic.closer for statistic in comparison.statistics if statistic.role == "prediction"]
    better, worse = winners.count("model"), winners.count("control")
    if better == worse == 0:
        return (
            "In none of these did the model and its constant-speed control differ by more than chance in how "
            "close they came, so they are no evidence for the speed law."
        )
    return (
        f"It came clearly closer than the constant-speed control in {better or 'none'} of these, and "
        f"less close in "
        f"{worse or 'none'}."
    )


def state_zones(neighbors: int, radius: float, unit: str) -> str:
    return (
        f"The fit used the {neighbors} nearest neighbors, but the models interact by distance. So here χ and "
        f"the neighbor count are taken within {radius:.4g} {unit}, the median distance to the last of those, "
        "in the data and in every model."
    )


def titles(statistics: list[Statistic]) -> str:
    """Their titles, as a list within a sentence."""
    return listed(statistic.title[0].lower() + statistic.title[1:] for statistic in statistics)
