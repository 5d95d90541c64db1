"""Contrasts: the differences between two groups in one quantity, with their tests.

A plain contrast is Welch's test on the two groups' means, as in `pooling`. If the study has pairs or
covariates, which `design` defines, the contrast comes from a least-squares fit, as in `regression`.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from fishdata.array_types import Floats

from .design import MEASURE_PREFIX, StudyDesign, covariate_of
from .groups import GroupSample, exponential
from .pooling import ALPHA, Difference, holm_correction, welch_test
from .records import Contrast
from .regression import InestimableError, regress

NEEDS_TWO_RECORDINGS = "a test needs two recordings in each group"
# An estimate that is this many times less certain than is typical of its group would have under 4% of the
# typical weight in a weighted mean. Leaving it out of a regression therefore loses almost nothing.
UNDETERMINED_FACTOR = 5


def contrast_groups(samples: Mapping[str, GroupSample], design: StudyDesign) -> list[Contrast]:
    """The contrasts of one quantity, with Holm's correction. Groups in different units are not compared."""
    contrasts = [
        _contrast(samples[group], samples[reference], design)
        for reference, group in design.comparisons(list(samples))
        if reference in samples and samples[reference].unit == samples[group].unit
    ]
    corrected = holm_correction([contrast.p_value for contrast in contrasts])
    return [
        replace(contrast, p_adjusted=p, different=None if math.isnan(p) else p < ALPHA)
        for contrast, p in zip(contrasts, corrected, strict=True)
    ]


def _contrast(group: GroupSample, reference: GroupSample, design: StudyDesign) -> Contrast:
    quantity, labels = group.quantity, group.recordings[0].labels
    # A measure cannot be adjusted for itself. A label that merely has its name is another column.
    own_column = MEASURE_PREFIX + quantity.name if quantity.name in labels else quantity.name
    covariates = tuple(column for column in design.covariates if column != own_column)
    # An artifact can bias an arrow more in one group than in the other. Other quantities have bounds of 0.
    bias = max(*group.bias_bounds, *reference.bias_bounds)
    if design.paired or covariates:
        try:
            difference, reason = _regress(group, reference, design.paired, covariates, bias), None
        except InestimableError as error:
            difference, reason = Difference(math.nan), str(error)
    else:
        difference = welch_test(group.pooled, reference.pooled, bias)
        reason = NEEDS_TWO_RECORDINGS if math.isnan(difference.p_value) else None
    contrast = Contrast(
        quantity=quantity.name,
        group=group.group,
        reference=reference.group,
        difference=difference.value,
        ci=difference.ci,
        se=difference.se,
        df=difference.df,
        p_value=difference.p_value,
        p_adjusted=math.nan,
        different=None,
        n=difference.count,
        covariates=covariates,
        reason=reason,
    )
    if quantity.logarithmic:
        return _from_logarithms(contrast, math.exp((group.pooled.mean + reference.pooled.mean) / 2))
    return contrast


def _regress(
    group: GroupSample, reference: GroupSample, paired: str | None, covariates: Sequence[str], bias: float
) -> Difference:
    """The difference within pairs and at equal covariates, with a row for each replicate of both groups."""
    samples = (group, reference)
    values = np.concatenate([_determined_values(sample) for sample in samples])
    in_group = np.arange(len(values)) < len(group.values)
    pairs = [pair if paired else None for sample in samples for pair in sample.replicates]
    columns = np.array([_covariate_values(samples, name) for name in covariates]).reshape(-1, len(values))
    return regress(values, in_group, pairs, columns.T, bias)


def _covariate_values(samples: Sequence[GroupSample], name: str) -> Floats:
    units = {covariate_of(recording, name)[1] for sample in samples for recording in sample.recordings}
    if len(units) > 1:
        raise InestimableError(f"the covariate {name} is in different units")
    return np.concatenate(
        [sample.per_replicate(lambda recording: covariate_of(recording, name)[0]) for sample in samples]
    )


def _determined_values(sample: GroupSample) -> Floats:
    """The sample's values, with NaN for any that is far less certain than the rest.

    Least squares weights all values alike, so one that its recording does not determine would decide the
    result. A value is uncertain both by its own error and by the spread between recordings.
    """
    # The median absolute deviation of a normal distribution is ndtri(0.75) = 0.67 standard deviations.
    robust_spread = np.median(np.abs(sample.values - np.median(sample.values))) / ndtri(0.75)
    uncertainty = np.hypot(sample.errors, robust_spread)
    return np.where(uncertainty > UNDETERMINED_FACTOR * np.median(uncertainty), np.nan, sample.values)


def _from_logarithms(contrast: Contrast, center: float) -> Contrast:
    """Restate a difference d of logarithms as the ratio e^d, and as a difference in the quantity's unit.

    The two values with that ratio and the geometric mean ``center`` differ by center · (e^(d/2) − e^(−d/2)).
    The interval of this difference excludes 0 exactly when the interval of the ratio excludes 1.
    """

    def in_own_unit(log_ratio: float) -> float:
        return center * (exponential(log_ratio / 2) - exponential(-log_ratio / 2))

    log_ratio, (low, high) = contrast.difference, contrast.ci
    return replace(
        contrast,
        ratio=exponential(log_ratio),
        ratio_ci=(exponential(low), exponential(high)),
        difference=in_own_unit(log_ratio),
        ci=(in_own_unit(low), in_own_unit(high)),
        se=center * math.cosh(log_ratio / 2) * contrast.se,  # The factor is the derivative of in_own_unit.
    )
