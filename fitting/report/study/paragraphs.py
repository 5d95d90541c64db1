"""The paragraphs of methods and of results that a user can paste into a paper.

They say what was done and found in this study, and leave out what does not apply to it.
"""

from collections import Counter
from math import isnan, nan
from statistics import mean

from fishdata.notices import warning_kind
from fitting.report.common.rounding import number
from fitting.report.recording.findings import GAIN_MEANING
from fitting.study.contrasts import UNDETERMINED_FACTOR
from fitting.study.groups import with_value
from fitting.study.quantities import MEASURED
from fitting.study.records import RADIUS_GIVEN, Study
from fitting.study.warnings import serious_codes
from fitting.text import counted, listed, paragraph

from . import findings, wording

_ALWAYS_REPORTED = ("gamma", "speed_gain")  # The results give these means even if nothing differs.
# The first of these warnings gets a sentence of its own, and the others are advice about the manifest.
_NOT_FOR_A_PAPER = ("recording-warnings", "column-as-label", "skipped-rows", "one-group", "similar-groups")
_LEAST_SQUARES = "least squares (HC2 standard errors, Bell–McCaffrey degrees of freedom)"


def methods_paragraph(study: Study) -> str:
    return paragraph(*_fitting(study), *_pooling(study), *_testing(study))


def _fitting(study: Study) -> list[str]:
    pooled, version = findings.pooled_quantities(study), study.versions["fit-gamma"]
    sentences = [
        f"We analyzed {counted(len(study.recordings), 'recording')} with fit-gamma {version}.",
        "An animal's local polarization χ was the length of the mean unit heading of itself and "
        f"{wording.neighborhood(study)}.",
        *_why_this_radius(study),
        "In each recording, we fitted v = v_M χ^γ to the most common speed at each χ, and took standard "
        "errors from a bootstrap over blocks of time.",
    ]
    if n_failed := len(study.recordings) - len(study.fitted):
        sentences.append(f"{counted(n_failed, 'recording')} could not be fitted.")
    if "speed_gain" in pooled:
        sentences.append(f"The speed gain was the {GAIN_MEANING}.")
    if findings.arrows(study):
        sentences.append(
            "We estimated the effects between order, crowding and speed by lagged regressions in each "
            "recording, and widened their intervals by the bias that errors of measurement could cause."
        )
    if measures := [wording.label(name) for name in pooled if name in MEASURED]:
        sentences.append(f"We also measured {listed(measures)}.")
    if any("non_focal" in recording.options for recording in study.fitted):
        sentences.append(
            "Non-focal animals counted as neighbors, but were left out of the fits and the means."
        )
    return sentences


def _why_this_radius(study: Study) -> list[str]:
    """How the radius was chosen, and the numbers by which a reader can judge it."""
    if not wording.radius_origin(study):
        return ["A fixed number of neighbors keeps χ from depending on how crowded an animal is."]
    if study.radius_origin == RADIUS_GIVEN:
        sentences = ["We set this radius ourselves."]
    else:
        sentences = [
            wording.radius_origin(study),
            "A recording's own choice is the median distance to an animal's fifth nearest neighbor, or to a "
            "nearer one in groups under nine. Such a radius holds the immediate neighbors, but not the whole "
            "group.",
        ]
    if study.radius is None:
        return sentences
    if len(study.fitted) > 1:
        sentences.append("We used one radius for all recordings, because γ depends on it.")
    if spacings := [each.value("nearest_distance") for each in with_value("nearest_distance", study.fitted)]:
        multiple = number(study.radius / (mean(spacings) or nan), 2)
        sentences.append(f"The radius equaled {multiple} times the mean distance to the nearest neighbor.")
    return sentences


def _pooling(study: Study) -> list[str]:
    if all(group.n_recordings < 2 for group in study.groups):
        return []
    sentences = [
        f"With the {wording.replicate(study)} as the unit of replication, we pooled the fitted estimates "
        "within each group in a random-effects model, with the Paule–Mandel variance and "
        "Hartung–Knapp–Sidik–Jonkman 95% intervals whose standard error was never below the uncorrected one."
    ]
    # The releases before there were measures did not pool the gain on logarithms.
    if any(group.measures for group in study.groups):
        sentences.append(
            "The gain was pooled on a log scale, and the measures were averaged with equal weights."
        )
    return sentences


def _testing(study: Study) -> list[str]:
    sentences = []
    if tests := findings.tests(study):
        terms = [f"a term for each {wording.replicate(study)}"] if study.paired else []
        if study.covariates:
            terms.append(f"a linear term for {wording.covariate_names(study, study.covariates)}")
        method = f"{_LEAST_SQUARES} with {listed(terms)}" if terms else "Welch's test"
        reference = findings.sole_reference(study)
        which = f"each group with “{reference}”" if reference else "the groups two at a time"
        sentences.append(f"We compared {which} by {method}.")
        if terms:
            sentences.append(
                f"These regressions left out any estimate that was over {UNDETERMINED_FACTOR} times less "
                "certain than was typical of its group. The groups' means were not adjusted."
            )
        if any(test.quantity in findings.arrows(study) for test in tests):
            sentences.append("Of a difference in a lagged effect, we tested only the part beyond its bias.")
        if len(tests) > len({test.quantity for test in tests}):
            sentences.append(
                "Unless stated otherwise, p-values have Holm's correction within their quantity."
            )
        if len(tests) > 1 and not isnan(tests[0].p_overall):  # Earlier releases did not compute it.
            sentences.append(f"We also applied Holm's correction across all {len(tests)} tests.")
    # A confounder that the study found by itself is the last covariate of its contrast.
    if added := [each.covariates[-1] for each in study.alternative_contrasts if each.covariates]:
        names = wording.covariate_names(study, tuple(dict.fromkeys(added)))
        sentences.append(
            f"After seeing the data, we also adjusted for {names}, one at a time, by {_LEAST_SQUARES}."
        )
    if reliable := study.without_unquotable:
        left_out = counted(len(reliable.left_out), "recording")
        sentences.append(f"We repeated the analysis without {left_out} that fit-gamma marked as unreliable.")
    return sentences


def results_paragraph(study: Study) -> str:
    """The means of the fits, every significant difference with its two means, and what limits them."""
    sentences = [findings.faulty_tracks(study)]
    if findings.tests(study) or any(group.n_recordings > 1 for group in study.groups):
        sentences.append("Ranges in parentheses are 95% confidence intervals.")
    sentences += [_group_means(study, quantity) for quantity in _ALWAYS_REPORTED]
    sentences += [_warnings_of_fits(study), findings.headline(study), findings.weaker_differences(study)]
    differences = findings.differences(study)
    for quantity, contrasts in differences.items():
        if quantity not in _ALWAYS_REPORTED:
            sentences.append(_group_means(study, quantity))
        for contrast in contrasts:
            sentences += [findings.finding(study, contrast), *findings.remarks(study, contrast)]
    if "gamma" not in differences and any(contrast.quantity == "gamma" for contrast in study.contrasts):
        sentences += findings.gamma_findings(study)
    sentences += findings.non_focal_findings(study)
    sentences += [findings.lost_by_adjusting(study), findings.without_unquotable(study)]
    codes = [notice.code for notice in study.warnings if notice.code not in _NOT_FOR_A_PAPER]
    if caveats := dict.fromkeys(warning_kind(code).reason for code in codes):
        sentences.append(f"These results have the following caveats: {'; '.join(caveats)}.")
    return paragraph(*sentences)


def _group_means(study: Study, quantity: str) -> str:
    means = [
        wording.mean_with_count(group.pooled(quantity)) + wording.in_group(study, group)
        for group in study.groups
        if group.count(quantity)
    ]
    return f"The mean {wording.label(quantity)} was {listed(means)}." if means else ""


def _warnings_of_fits(study: Study) -> str:
    """The warnings of the single fits, from the most common one down."""
    counts = Counter(code for recording in study.fitted for code in serious_codes(recording))
    limits = [
        f"{warning_kind(code).reason} ({count} of {counted(len(study.fitted), 'recording')})"
        for code, count in counts.most_common()
    ]
    return f"The fits came with these warnings: {'; '.join(limits)}." if limits else ""


def provenance(study: Study) -> dict[str, str]:
    """The facts at the foot of the page, from which the study can be repeated."""
    return {
        "Neighbors": paragraph(f"{wording.neighborhood(study) or 'none'}.", wording.radius_origin(study)),
        "Grouped by": ", ".join(study.by) or "nothing",
        "Columns read as options": ", ".join(study.option_columns) or "none",
        "Versions": ", ".join(f"{name} {version}" for name, version in study.versions.items()),
        "Inputs": "study.json has the options of every recording and the SHA-256 of its files",
    }
