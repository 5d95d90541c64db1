"""How each model fared, in plain sentences.

They are made from the records alone. So a result stores them, and a report can word an older result anew.
"""

from fitting.text import counted, listed

from .records import Comparison, Statistic

_CLOSENESS = {
    "close": "moved much like the recording",
    "rough": "moved roughly like the recording",
    "far": "did not move like the recording",
}


def state_score(name: str, statistics: list[Statistic]) -> str:
    """Which of its predictions the model of that name matches, and which it misses."""
    verbs = {"matches": "it matches", "differs": "it misses", "unclear": "the comparison cannot decide"}
    found = {verb: predictions(name, statistics, agreement) for agreement, verb in verbs.items()}
    parts = [f"{verb} {len(each)} ({_titles(each)})" for verb, each in found.items() if each]
    return f"Of the statistics that it was not tuned to, {'; '.join(parts) or 'none could be measured'}."


def predictions(name: str, statistics: list[Statistic], agreement: str) -> list[Statistic]:
    """The model's predictions that have this `StatisticValue.agreement`."""
    values = [(statistic, statistic.sources[name]) for statistic in statistics]
    return [each for each, value in values if value.role == "prediction" and value.agreement == agreement]


def state_verdict(name: str, comparison: Comparison) -> str:
    """A sentence or two on how the model of that name fared. They rest on its predictions alone."""
    model, subject = comparison.summaries[name], f"The {comparison.label(name)}"
    if not model.held_out:
        words = {"matches": "right", "differs": "wrong", "unclear": "undecided"}
        counts = {word: len(predictions(name, comparison.statistics, key)) for key, word in words.items()}
        outcomes = listed(f"{count} {word}" for word, count in counts.items() if count) or "none"
        return f"{subject} made {counted(sum(counts.values()), 'prediction')}: {outcomes}."
    if not (score := model.predictions):
        return f"{subject} has no verdict, because this result holds no score of its predictions."
    if score.closeness not in _CLOSENESS:
        verdict = f"{subject} could not be judged, because the parts of the recording differ too much."
    else:
        verdict = f"{subject} {_CLOSENESS[score.closeness]}, in statistics that it was not tuned to."
    if not model.yardstick:
        return verdict
    yardstick = comparison.label(model.yardstick)
    if score.against_yardstick == "better":
        return f"{verdict} It predicted the recording better than the {yardstick} did."
    # Whatever the model gets right is no evidence for it then, so it earns no praise.
    no_better = f"predicted the recording no better than the {yardstick} did"
    if score.closeness in ("close", "rough"):
        return f"{subject} {no_better}, so the comparison lends its rules no support."
    return f"{verdict} It {no_better}."


def state_evidence(name: str, comparison: Comparison) -> str:
    """The figures behind the verdict on a model that learns, with both yardsticks."""
    model = comparison.summaries[name]
    if not (score := model.predictions):
        return ""
    evidence = (
        f"On frames that it did not learn from, its mean error in {counted(len(score.errors), 'prediction')} "
        f"is {score.error:.3f}. The rest of the recording scores {score.recording_error:.3f} there"
    )
    if not model.yardstick or not (other := comparison.summaries[model.yardstick].predictions):
        return evidence + "."
    label = comparison.label(model.yardstick)
    evidence += f", and the {label} {other.error:.3f}."
    tested = [comparison.statistic(statistic) for statistic in score.errors]
    if no_better := [each for each in tested if each.models[name].against_yardstick != "better"]:
        which = "any one of these statistics" if len(no_better) == len(tested) else _titles(no_better)
        evidence += f" It is not clearly better than the {label} in {which}."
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
        return "None of them tells variable speed from constant speed."
    return f"It beats constant speed on {better or 'none'} of them, and does worse on {worse or 'none'}."


def state_zones(neighbors: int, radius: float, unit: str) -> str:
    return (
        f"The fit used the {neighbors} nearest neighbors, but the models interact by distance. So here χ and "
        f"the neighbor count are taken within {radius:.4g} {unit}, the median distance to the last of those, "
        "in the data and in every model."
    )


def _titles(statistics: list[Statistic]) -> str:
    return listed(statistic.title[0].lower() + statistic.title[1:] for statistic in statistics)
