"""Turn the recordings of a study, once they are fitted, into its means, contrasts and warnings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fishdata.notices import Notice

from .confounders import CONFOUNDED_QUANTITIES, find_confounders, unequal_group_sizes
from .contrasts import contrast_groups
from .design import StudyDesign
from .groups import describe_group, poolable, samples_by_group
from .pooling import holm_correction
from .quantities import LAW_PARAMETERS, QUANTITIES
from .records import Contrast, Group, Reanalysis, Recordings, Study
from .warnings import study_notices


def assemble_study(
    recordings: Recordings, design: StudyDesign, notices: Sequence[Notice] = (), **other_fields: Any
) -> Study:
    """The whole study. ``notices`` are the warnings that came up before the fits, as about the manifest."""
    analysis = _Analysis(recordings, design)
    groups, contrasts = analysis.groups(recordings), analysis.contrasts(design)
    alternatives = analysis.contrasts(replace(design, covariates=())) if design.covariates else []
    confounder_notices = []
    for quantity in CONFOUNDED_QUANTITIES:
        for adjusted, notice in find_confounders(quantity, analysis.samples[quantity], design):
            alternatives += adjusted
            confounder_notices.append(notice)
    return Study(
        recordings=tuple(recordings),
        paired=design.paired,
        covariates=design.covariates,
        groups=groups,
        **_contrast_fields(contrasts),
        alternative_contrasts=tuple(alternatives),
        without_unquotable=_without_unquotable(recordings, design),
        warnings=(
            *confounder_notices,
            *unequal_group_sizes(recordings, contrasts),
            *study_notices(recordings, groups, contrasts, design),
            *notices,
        ),
        **other_fields,
    )


class _Analysis:
    """The means and contrasts of a set of recordings. ``samples[quantity][group]`` holds their values."""

    def __init__(self, recordings: Recordings, design: StudyDesign, *, only_quotable: bool = False) -> None:
        self.group_names = list(dict.fromkeys(each.group for each in recordings if each.group is not None))
        self.samples = {}
        for name, quantity in QUANTITIES.items():
            used = [each for each in poolable(name, recordings) if not (only_quotable and each.doubts(name))]
            # The groups keep the manifest's order in every quantity, so that contrasts keep their signs.
            found = samples_by_group(quantity, used, design)
            self.samples[name] = {group: found[group] for group in self.group_names if group in found}

    def groups(self, recordings: Recordings) -> tuple[Group, ...]:
        """The means of each group. Only ``recordings`` are counted in its numbers of fits and failures."""
        groups = []
        for group in self.group_names:
            members = [recording for recording in recordings if recording.group == group]
            samples = {name: by_group[group] for name, by_group in self.samples.items() if group in by_group}
            if members or samples:
                groups.append(describe_group(group, members, samples))
        return tuple(groups)

    def contrasts(self, design: StudyDesign) -> list[Contrast]:
        """The contrasts of every quantity, each with a p-value that is corrected for all of them."""
        contrasts = [each for samples in self.samples.values() for each in contrast_groups(samples, design)]
        overall = holm_correction([contrast.p_value for contrast in contrasts])
        return [replace(contrast, p_overall=p) for contrast, p in zip(contrasts, overall, strict=True)]


def _without_unquotable(recordings: Recordings, design: StudyDesign) -> Reanalysis | None:
    """The analysis again, without the values that should not be quoted. It is None if there are none."""
    left_out = [each.name for each in recordings if each.unquotable and each.group is not None]
    if not left_out:
        return None
    analysis = _Analysis(recordings, design, only_quotable=True)
    return Reanalysis(
        left_out=tuple(left_out),
        groups=analysis.groups([recording for recording in recordings if not recording.doubts("gamma")]),
        **_contrast_fields(analysis.contrasts(design)),
    )


def _contrast_fields(contrasts: Sequence[Contrast]) -> dict[str, Any]:
    """Users' programs rely on ``contrasts`` holding only γ and v_M, so the rest has a field of its own."""
    return {
        "contrasts": tuple(each for each in contrasts if each.quantity in LAW_PARAMETERS),
        "more_contrasts": tuple(each for each in contrasts if each.quantity not in LAW_PARAMETERS),
    }
