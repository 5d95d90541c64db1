"""Checks of whether a difference between groups could come from spacing, group size or tracking noise.

A *confounder* is a third variable that differs between the groups and changes the compared quantity by
itself. The study looks for the usual ones unasked, warns of them, and adds a contrast adjusted for each.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fishdata.describing.measures import REPORTED
from fishdata.notices import Notice
from fitting.text import listed, some

from .contrasts import contrast_groups
from .design import MEASURE_PREFIX, StudyDesign, covariate_of, split_by
from .groups import GroupSample
from .pooling import ALPHA
from .quantities import COVARIATES, QUANTITIES
from .records import Contrast, Recordings

# Spacing and group size set how many headings the local polarization χ averages. Tracking noise scrambles
# the headings of slow animals. So each of them can change γ and the speed gain.
_USUAL_CONFOUNDERS = ("nearest_distance", "group_size", "tracking_noise")
CONFOUNDED_QUANTITIES = ("gamma", "speed_gain")

# Chance alone gives N animals a polarization near 1/√N, and more animals in one tank are closer together.
_DEPEND_ON_GROUP_SIZE = REPORTED.keys() - {"speed", "turning"}
_SAME_SIZE_FACTOR = 1.05  # A change of 5% in N moves 1/√N by less than 3%.


def find_confounders(
    quantity: str, samples: Mapping[str, GroupSample], design: StudyDesign
) -> Iterator[tuple[list[Contrast], Notice]]:
    """For each confounder that the quantity is correlated with, the adjusted contrasts and a warning.

    Only the groups that differ significantly in the quantity are looked at.
    """
    differing = [(each.reference, each.group) for each in contrast_groups(samples, design) if each.different]
    if not differing:
        return
    everyone = [recording for sample in samples.values() for recording in sample.recordings]
    # The other groups can hide a correlation that holds across the two that differ.
    subsets = [
        everyone,
        *(samples[first].recordings + samples[second].recordings for first, second in differing),
    ]
    for confounder in _USUAL_CONFOUNDERS:
        column = MEASURE_PREFIX + confounder if confounder in everyone[0].labels else confounder
        correlations = filter(None, (_significant_correlation(quantity, column, each) for each in subsets))
        if column not in design.covariates and (correlation := next(correlations, None)):
            adjusted = contrast_groups(samples, replace(design, covariates=(*design.covariates, column)))
            adjusted = [each for each in adjusted if (each.reference, each.group) in differing]
            yield adjusted, _confounder_notice(quantity, confounder, *correlation, adjusted)


def _significant_correlation(quantity: str, column: str, recordings: Recordings) -> tuple[float, int] | None:
    """Spearman's ρ between a quantity and a covariate, and the number of recordings, if ρ is significant."""
    from scipy.stats import spearmanr  # This import is slow, and most studies never get here.

    covariates, units = zip(*(covariate_of(recording, column) for recording in recordings), strict=True)
    table = np.column_stack([[recording.value(quantity) for recording in recordings], covariates])
    table = table[np.isfinite(table).all(axis=1)]
    if len(set(units)) > 1 or not len(table) or not np.ptp(table, axis=0).all():
        return None
    test = spearmanr(*table.T)
    return (test.statistic, len(table)) if test.pvalue < ALPHA else None


def _confounder_notice(
    quantity: str, confounder: str, rho: float, n_recordings: int, adjusted: Sequence[Contrast]
) -> Notice:
    outcomes = {True: "is still significant", False: "is not significant", None: "cannot be estimated"}
    results = some(f"{each.group} − {each.reference} {outcomes[each.different]}" for each in adjusted)
    label, covariate = QUANTITIES[quantity].label, COVARIATES[confounder].label
    return Notice(
        "possible-confounder",
        f"The difference in {label} may come from a difference in {covariate}, since the two are correlated "
        f"across {n_recordings} recordings (Spearman's ρ = {rho:.2f}). After adjusting for {covariate}, "
        f"{results}. If the treatment acts by changing the {covariate}, adjusting removes a real effect. So "
        "report the difference both with and without the adjustment.",
    )


def unequal_group_sizes(recordings: Recordings, contrasts: Sequence[Contrast]) -> Iterator[Notice]:
    """A warning if groups that differ in order or spacing also differ in how many animals are measured."""
    counted = [recording for recording in recordings if recording.group_size]
    n_animals = {
        group: np.mean([(each.group_size or 0) - len(each.non_focal_rows) for each in members])
        for group, members in split_by(counted, lambda recording: recording.group).items()
    }

    def is_confounded(contrast: Contrast) -> bool:
        if contrast.quantity not in _DEPEND_ON_GROUP_SIZE or "group_size" in contrast.covariates:
            return False
        fewer, more = sorted(n_animals.get(group, np.nan) for group in (contrast.group, contrast.reference))
        return bool(more > _SAME_SIZE_FACTOR * fewer)

    if confounded := [contrast for contrast in contrasts if contrast.different and is_confounded(contrast)]:
        labels = listed(dict.fromkeys(QUANTITIES[each.quantity].label for each in confounded))
        groups = dict.fromkeys(group for each in confounded for group in (each.reference, each.group))
        sizes = some(f"{n_animals[group]:.3g} in {group}" for group in groups)
        yield Notice(
            "possible-confounder",
            f"The difference in {labels} may arise because the groups have different numbers of measured "
            f"animals: {sizes}. Fewer animals look more ordered by chance, and are farther from their "
            "nearest neighbor. To rule this out, compare shoals of one size.",
        )
