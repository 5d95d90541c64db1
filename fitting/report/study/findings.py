"""What a study found, in plain sentences. A function that has nothing to say returns an empty string.

A *contrast* is the difference between two groups in one quantity. It has two corrected p-values. One allows
for the other contrasts of the same quantity, and decides whether the contrast is *significant*. The other
allows for every test in the study, and a significant contrast that passes it too is called *firm* here.

The sentences are in the past tense, so that the paragraph of results for a paper can use them as they are.
"""

from collections.abc import Iterable

from fishdata.notices import warning_kind
from fitting.diagnostics.direction.records import ARROWS
from fitting.report.common.rounding import number, rounded, time_span
from fitting.results.verdict import DO_NOT_QUOTE
from fitting.study.contrasts import NEEDS_TWO_RECORDINGS
from fitting.study.design import split_by
from fitting.study.groups import poolable
from fitting.study.pooling import ALPHA
from fitting.study.quantities import QUANTITIES
from fitting.study.records import Contrast, Group, Reanalysis, Study, StudyRecording, all_contrasts
from fitting.text import counted, listed, paragraph, some

from .wording import (
    covariate_names,
    in_group,
    label,
    mean_text,
    mean_with_count,
    means_of,
    p_statement,
    replicate,
    size_of,
    title,
)

_MOST_SENTENCES = 3  # No more contrasts than this are put into words. The tables have the rest.


def tests(study: Study | Reanalysis) -> list[Contrast]:
    """The contrasts that could be tested."""
    return [contrast for contrast in all_contrasts(study) if contrast.different is not None]


def differences(study: Study | Reanalysis) -> dict[str, list[Contrast]]:
    """The significant contrasts by quantity. The quantities and their contrasts start with the clearest."""
    significant = [contrast for contrast in all_contrasts(study) if contrast.different]
    return split_by(sorted(significant, key=lambda each: each.p_adjusted), lambda each: each.quantity)


def pooled_quantities(study: Study) -> list[str]:
    """The quantities of which at least one group has a mean."""
    return [name for name in QUANTITIES if any(group.count(name) for group in study.groups)]


def sole_reference(study: Study) -> str | None:
    """The group with which all the others were compared, if they were not also compared with each other."""
    references = {contrast.reference for contrast in all_contrasts(study)}
    return references.pop() if len(references) == 1 and len(study.groups) > 2 else None


def headline(study: Study) -> str:
    """Which quantities differ firmly, out of how many.

    The headline has to allow for all the tests. Among 16 quantities that do not differ at all, at least one
    would be significant by itself in about every second study.
    """
    n_tested, firm = len({contrast.quantity for contrast in tests(study)}), _firm_quantities(study)
    if not n_tested:
        return ""
    tested = f"the {n_tested} quantities tested" if n_tested > 1 else "the one quantity tested"
    if firm:
        return f"The groups differed in {len(firm)} of {tested}: {_labels(firm)}."
    if differences(study):
        return f"No difference was significant after correcting for all {len(tests(study))} tests."
    # Groups that were never tested against each other must not be called alike.
    reference = sole_reference(study)
    scope = f" from “{reference}”" if reference else ""
    in_a_test = {name for contrast in tests(study) for name in (contrast.group, contrast.reference)}
    untested = some(f"“{group.group}”" for group in study.groups if group.group not in in_a_test)
    return paragraph(
        f"The groups did not differ significantly{scope} in {'any of ' if n_tested > 1 else ''}{tested}.",
        untested and f"No test was possible for {untested}.",
    )


def weaker_differences(study: Study) -> str:
    """The quantities that differ significantly, but not firmly. This sentence follows the headline."""
    firm = _firm_quantities(study)
    weaker = [quantity for quantity in differences(study) if quantity not in firm]
    if not weaker:
        return ""
    return paragraph(
        f"That is after correcting for all {len(tests(study))} tests." if firm else "",
        f"With each quantity tested by itself, the groups {'also ' if firm else ''}differed in "
        f"{_labels(weaker)}. This is good evidence only for a quantity that was chosen beforehand.",
    )


def _firm_quantities(study: Study) -> list[str]:
    return [quantity for quantity, contrasts in differences(study).items() if any(map(_is_firm, contrasts))]


def _is_firm(contrast: Contrast) -> bool:
    # An earlier release stored no p_overall. It is then NaN, and a significant contrast counts as firm.
    return not contrast.p_overall >= ALPHA


def _labels(quantities: Iterable[str]) -> str:
    return listed(map(label, dict.fromkeys(quantities)))


def finding(study: Study, contrast: Contrast) -> str:
    """One contrast as a sentence.

    It names the pairs and the covariates, since with those a difference can even have another sign than the
    difference of the two means.
    """
    conditions = [f"within each {replicate(study)}"] if study.paired else []
    if contrast.covariates:
        conditions.append(f"at equal {covariate_names(study, contrast.covariates)}")
    name = title(contrast.quantity)
    if conditions:
        name = f"Compared {listed(conditions)}, {label(contrast.quantity)}"
    group, reference = f"“{contrast.group}”", f"“{contrast.reference}”"
    if contrast.different is None:
        reason = contrast.reason or NEEDS_TWO_RECORDINGS
        return f"{name} could not be tested between {group} and {reference}, since {reason}."
    evidence = _evidence(study, contrast)
    if not contrast.different:
        return f"{name} did not differ significantly between {group} and {reference}: {evidence}."
    if not _is_firm(contrast):
        evidence += f", but {p_statement(contrast.p_overall)} after correcting for all tests"
    direction = "higher" if contrast.difference > 0 else "lower"
    return f"{name} was {direction} in {group} than in {reference}: {evidence}."


def _evidence(study: Study, contrast: Contrast) -> str:
    return f"{size_of(study, contrast)}, {p_statement(contrast.p_adjusted)}"


def main_findings(study: Study) -> list[str]:
    """The clearest contrast in each of the first quantities that differ, and the answer for γ."""
    clearest = [finding(study, contrasts[0]) for contrasts in differences(study).values()]
    return list(dict.fromkeys([*clearest[:_MOST_SENTENCES], *gamma_findings(study)]))


def gamma_findings(study: Study) -> list[str]:
    """Whether γ differs between the groups, or else its mean. Every study says this."""
    contrasts = [contrast for contrast in study.contrasts if contrast.quantity == "gamma"]
    if not contrasts:
        return [
            f"The mean γ of {group.n_recordings} recordings{in_group(study, group)} was "
            f"{mean_text(group.pooled('gamma'))}."
            for group in study.groups
            if group.n_recordings > 1
        ]
    tested = [contrast for contrast in contrasts if contrast.different is not None]
    if len(tested) < 2:
        others = "It could not be tested between any other groups." if len(contrasts) > 1 else ""
        return [paragraph(finding(study, (tested or contrasts)[0]), others)]
    comparisons = f"{len(tested)} comparisons between groups"
    if n_significant := sum(bool(contrast.different) for contrast in tested):
        return [f"γ differed significantly in {n_significant} of {comparisons}."]
    return [f"γ did not differ significantly in any of {comparisons}."]


def remarks(study: Study, contrast: Contrast) -> list[str]:
    """The sentences to read beside a contrast: what it leaves out, and what other analyses of it give."""
    sentences = []
    n_in_means = sum(mean.count for mean in means_of(study, contrast))
    if contrast.n and contrast.n < n_in_means:
        sentences.append(f"The test could use only {contrast.n} of the {n_in_means} values behind the means.")
    for other in _alternatives(study, contrast):
        covariates = covariate_names(study, other.covariates)
        how = f"Adjusted for {covariates}" if covariates else "Without the adjustment"
        outcome = "could not be tested" if other.different is None else f"was {_evidence(study, other)}"
        sentences.append(f"{how}, the difference {outcome}.")
    reliable = study.without_unquotable
    if contrast.different and reliable and _conclusion(contrast) not in _conclusions(reliable):
        is_testable = _comparison(contrast) in map(_comparison, tests(reliable))
        outcome = "did not hold" if is_testable else "could not be tested"
        sentences.append(f"Without the unreliable recordings, this difference {outcome}.")
    return sentences


def lost_by_adjusting(study: Study) -> str:
    """The differences that the covariates take away."""
    lost = [
        contrast.quantity
        for contrast in all_contrasts(study)
        if not contrast.different and any(other.different for other in _alternatives(study, contrast))
    ]
    if not lost:
        return ""
    return (
        f"Some differences in {_labels(lost)} were significant only without the adjustment. If the treatment "
        "acts by changing a covariate, adjusting for that covariate removes a real effect."
    )


def _alternatives(study: Study, contrast: Contrast) -> list[Contrast]:
    """The same comparison with other covariates."""
    return [
        other
        for other in study.alternative_contrasts
        if _comparison(other) == _comparison(contrast) and other.covariates != contrast.covariates
    ]


def _comparison(contrast: Contrast) -> tuple[str, str, str]:
    return contrast.quantity, contrast.group, contrast.reference


def faulty_tracks(study: Study) -> str:
    """A warning if the means include recordings whose tracks have a grave fault."""
    verdicts = [
        each.data_verdict for each in study.recordings if each.data_verdict and each.group is not None
    ]
    grave = [verdict for verdict in verdicts if verdict.level == DO_NOT_QUOTE]
    if not grave:
        return ""
    reasons = dict.fromkeys(warning_kind(code).reason for verdict in grave for code in verdict.reasons)
    return (
        f"Do not quote these means yet. The tracks have a grave fault in {len(grave)} of "
        f"{counted(len(verdicts), 'recording')}: {'; '.join(reasons)}."
    )


def is_changed_by_unquotable(study: Study) -> bool:
    """Whether other differences are significant once the unreliable recordings are left out."""
    reliable = study.without_unquotable
    return reliable is not None and _conclusions(study).keys() != _conclusions(reliable).keys()


def without_unquotable(study: Study) -> str:
    """How the means of γ and the tests change without the recordings that should not be quoted."""
    reliable = study.without_unquotable
    if reliable is None:
        return ""
    opening = (
        f"Without {counted(len(reliable.left_out), 'unreliable recording')} ({some(reliable.left_out)}),"
    )
    remaining = {group.group: group for group in reliable.groups if group.n_recordings}
    if not remaining:
        return f"{opening} no value of γ was left."
    changes = []
    for group in study.groups:
        rest = remaining.get(group.group)
        if rest is None and group.n_recordings:
            changes.append(f"had no value{in_group(study, group)}")
        elif rest and rest.n_recordings < group.n_recordings:
            before, after = rounded(group.gamma, group.gamma_ci)[0], mean_text(rest.pooled("gamma"))
            changes.append(f"went from {before} to {after}{in_group(study, group)}")
    return paragraph(
        f"{opening} the mean γ {listed(changes) or 'stayed the same'}.", _changed_tests(study, reliable)
    )


def _changed_tests(study: Study, reliable: Reanalysis) -> str:
    if not tests(reliable):
        return "Too few recordings were left for any test." if tests(study) else ""
    if not is_changed_by_unquotable(study):
        are_all_left = len(tests(reliable)) == len(tests(study))
        return f"No test {'' if are_all_left else 'that remained possible '}changed its answer."
    before, after = _conclusions(study), _conclusions(reliable)
    lost = _labels(contrast.quantity for conclusion, contrast in before.items() if conclusion not in after)
    gained = [finding(study, contrast) for conclusion, contrast in after.items() if conclusion not in before]
    return paragraph(
        "That changed the answer.",
        lost and f"A difference in {lost} could no longer be shown.",
        *gained[:_MOST_SENTENCES],
    )


def _conclusions(study: Study | Reanalysis) -> dict[tuple[str, ...], Contrast]:
    return {_conclusion(each): each for contrasts in differences(study).values() for each in contrasts}


def _conclusion(contrast: Contrast) -> tuple[str, ...]:
    """The quantity, the group in which it is higher, and the other group."""
    groups = contrast.group, contrast.reference
    return contrast.quantity, *(groups if contrast.difference > 0 else groups[::-1])


def non_focal_findings(study: Study) -> list[str]:
    """For each group with a non-focal animal, such as a robot, whether it led the others or trailed them."""
    sentences = []
    for group in study.groups:
        correlation, leadership = group.pooled("non_focal_correlation"), group.pooled("non_focal_leadership")
        if not correlation.count:
            continue
        members = [each for each in study.recordings if each.group == group.group and each.non_focal_rows]
        recordings = counted(len(members), "recording")
        delays = [member.value("non_focal_leadership") for member in members if member.has_clear_delay]
        claims = []
        for verb, sign in (("trailed", -1), ("led", 1)):
            if lengths := [abs(delay) for delay in delays if sign * delay > 0]:
                shortest, longest = number(min(lengths), 2), number(max(lengths), 2)
                span = shortest if shortest == longest else f"{shortest} to {longest}"
                claims.append(
                    f"{verb} the others by {span} {leadership.unit} in {len(lengths)} of {recordings}"
                )
        claim = ", and ".join(claims) or f"did not clearly lead or trail the others ({recordings})"
        mean_lead = f"Its mean leadership, which is negative if it trails, was {mean_with_count(leadership)}."
        likeness = f"The peak correlation of its heading with theirs averaged {number(correlation.mean, 2)}."
        sentences.append(
            paragraph(
                f"The non-focal animal{in_group(study, group)} {claim}.",
                mean_lead if leadership.count > 1 else "",
                likeness,
            )
        )
    return sentences


def arrows(study: Study) -> list[str]:
    """The arrows of which there are means. An arrow is an effect such as that of order on later speed."""
    return [name for name in pooled_quantities(study) if name in ARROWS]


def arrow_answer(study: Study, group: Group, arrow: str) -> str:
    """Whether a group shows an arrow, in a few words.

    Each recording puts its arrows to two controls: it repeats them at a nearby radius and step, and with time
    run backwards. The answer of the group's mean is weakened if the recordings that agree with it mostly fail
    one of these.
    """
    found = group.found.get(arrow)
    agreeing = _with_answer(study, group, arrow, found)
    half = len(agreeing) / 2
    if sum(arrow in recording.depending_on_setting for recording in agreeing) > half:
        return "depends on the setting"
    if found and _have_controls(agreeing) and sum(arrow in each.leading for each in agreeing) <= half:
        return "link, direction unclear"
    return {True: "found", False: "absent", None: "cannot tell"}[found]


def arrow_counts(study: Study, group: Group, arrow: str) -> list[str]:
    """In how many of the group's recordings the arrow is found, and how many of those pass each control."""
    finders = _with_answer(study, group, arrow, True)
    lines = [f"found in {len(finders)} of {group.n_recordings}"]
    if _have_controls(finders):
        lines.append(
            f"at nearby settings too in {sum(arrow not in each.depending_on_setting for each in finders)}"
        )
        lines.append(f"cause comes first in {sum(arrow in each.leading for each in finders)}")
    return lines


def _with_answer(study: Study, group: Group, arrow: str, found: bool | None) -> list[StudyRecording]:
    return [each for each in study.fitted if each.group == group.group and each.found.get(arrow) is found]


def _have_controls(recordings: Iterable[StudyRecording]) -> bool:
    """Version 1.1.0 stored no horizons, and did not repeat its arrows at nearby settings or in reverse."""
    return any(recording.horizons for recording in recordings)


def arrow_horizon(study: Study, arrow: str) -> str:
    """When the effect was read, such as "after 0.5 s". A study of an earlier release does not say."""
    for recording in poolable(arrow, study.fitted):
        if horizon := recording.horizons.get(arrow):
            return f"after {time_span(horizon, 's' if recording.fps else 'frame')}"
    return ""
