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
        # One large lead can carry the mean, so the sentence says how broad the lead is.
        wins = [
            each
            for each in map(comparison.statistic, score.errors)
            if each.sources[name].against_yardstick == "better"
        ]
        return (
            f"{verdict} It predicted the recording better than a {yardstick} did, and clearly so in "
            f"{len(wins)} of its {len(score.errors)} predictions ({titles(wins)})."
        )
    no_better = f"did not predict the recording clearly better than a {yardstick} did"
    # Whatever the model gets right is then no evidence for its rules, so it earns no praise.
    if score.closeness in ("close", "rough"):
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
    yardstick = model.yardstick and comparison.summaries[model.yardstick]
    if yardstick and yardstick.predictions:
        evidence += f", and {yardstick.predictions.error:.3f} for the {yardstick.label}"
    # One weak prediction can lower the verdict even if the mean is good, so the weakest is named.
    weakest = max(score.errors, key=lambda each: score.errors[each] - score.recording_errors[each])
    evidence += (
        f". It falls furthest short of the recording in “{comparison.statistic(weakest).title}”, with an "
        f"error of {score.errors[weakest]:.3f} against {score.recording_errors[weakest]:.3f}."
    )
    # A model should beat its yardstick in what it was fitted to as well. It is worth knowing if it does not.
    fitted = [each for each in comparison.statistics if each.sources[name].role == "fitted"]
    no_better = [each for each in fitted if each.sources[name].against_yardstick != "better"]
    if yardstick and no_better:
        evidence += (
            f" In the {titles(no_better)} it is not clearly better than the {yardstick.label}, although it "
            "was fitted to such data."
        )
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
            "In none of these was it clearly better or worse than a constant-speed control, so they are no "
            "evidence for the speed law."
        )
    return (
        f"It came clearly closer than a constant-speed control in {better or 'none'} of these, and "
        f"less close in {worse or 'none'}."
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
