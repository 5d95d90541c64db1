"""The names, units and numbers of a study as phrases, for its page, terminal summary and figures."""

import math

from fitting.report.common.rounding import UNDEFINED, number, rounded, with_interval
from fitting.study.design import MEASURE_PREFIX
from fitting.study.quantities import COVARIATES, QUANTITIES
from fitting.study.records import Contrast, Group, Pooled, Study
from fitting.text import capitalized, counted, listed, paragraph, printable, some

_LEAST_P = 0.0001  # A t test on a few recordings cannot be trusted further into its tail.
_CLOSE_TO_5_PERCENT = (0.045, 0.055)  # Such a p-value needs a third digit to show which side it is on.


def label(quantity: str) -> str:
    """The name of a quantity in a sentence. A later release may have stored one that is unknown here."""
    return QUANTITIES[quantity].label if quantity in QUANTITIES else quantity


def title(quantity: str) -> str:
    return capitalized(label(quantity))


def covariate_names(study: Study, covariates: tuple[str, ...]) -> str:
    """List covariates: a measure by its name in words, and a label by its header."""
    labels = study.recordings[0].labels
    return listed(
        column if column in labels else COVARIATES[column.removeprefix(MEASURE_PREFIX)].label
        for column in covariates
    )


def replicate(study: Study) -> str:
    """What counts as one independent observation, such as "recording" or "shoal"."""
    return "file" if study.paired == "path" else study.paired or "recording"


def in_group(study: Study, group: Group) -> str:
    """Such as " in “control”", to follow a number. It is empty if the study is not divided into groups."""
    return f" in “{group.group}”" if study.by else ""


def overview(study: Study) -> str:
    """Such as "11 of 12 recordings fitted, in 2 groups, paired by shoal"."""
    n_fitted, n_listed = len(study.fitted), len(study.recordings)
    share = "" if n_fitted == n_listed else f"{n_fitted} of "
    phrases = [f"{share}{counted(n_listed, 'recording')} fitted"]
    if study.by:
        phrases.append(f"in {counted(len(study.groups), 'group')}")
    if study.paired:
        phrases.append(f"paired by {study.paired}")
    if study.covariates:
        phrases.append(f"adjusted for {covariate_names(study, study.covariates)}")
    return ", ".join(phrases)


def neighborhood(study: Study) -> str:
    """Who counts as a neighbor, such as "all animals within 5 cm" or "the 6 nearest animals"."""
    radii = [f"{number(each.radius, 4)} {each.unit}" for each in study.fitted if not each.neighbors]
    counts = sorted({each.neighbors for each in study.fitted if each.neighbors})
    kinds = [f"the {' or '.join(map(str, counts))} nearest animals"] if counts else []
    if radii:
        kinds.append(f"all animals within {some(dict.fromkeys(radii))}")
    dimensions = {recording.dimensions for recording in study.fitted}
    space = f", in {'two or ' if 2 in dimensions else ''}three dimensions" if 3 in dimensions else ""
    return " or ".join(kinds) + space


def radius_origin(study: Study) -> str:
    """A sentence on where the radius came from. It is empty if no recording has a radius."""
    has_radius = any(not recording.neighbors for recording in study.fitted)
    return f"The radius was {study.radius_origin}." if has_radius else ""


def common_unit(study: Study, quantity: str) -> str | None:
    """The quantity's unit. It is None if no recording has the quantity, or if their units differ."""
    units = {each.unit_of(quantity) for each in study.recordings if math.isfinite(each.value(quantity))}
    return units.pop() if len(units) == 1 else None


def axis_label(study: Study, quantity: str) -> str:
    name = {"gamma": "Exponent γ", "v_max": "Speed at χ = 1"}.get(quantity) or title(quantity)
    unit = common_unit(study, quantity)
    return printable(f"{name} ({unit})" if unit else name)


def means_of(study: Study, contrast: Contrast) -> list[Pooled]:
    """The two means that a contrast compares: the group's, and then the reference's."""
    groups = {group.group: group for group in study.groups}
    return [groups[name].pooled(contrast.quantity) for name in (contrast.group, contrast.reference)]


def mean_text(mean: Pooled) -> str:
    """Such as "53 px (41 to 65)"."""
    return with_interval(mean.mean, mean.ci, mean.unit)


def mean_with_count(mean: Pooled) -> str:
    """Such as "53 px (41 to 65; n = 6)"."""
    value, interval = rounded(mean.mean, mean.ci)
    count = f"n = {mean.count}"
    return paragraph(value, mean.unit, f"({interval}; {count})" if interval else f"({count})")


def size_of(study: Study, contrast: Contrast) -> str:
    """Such as "+12 px (8 to 16)", or "×1.2 (1.1 to 1.3)" for a quantity that is compared by its ratio."""
    if math.isfinite(contrast.ratio):
        return "×" + with_interval(contrast.ratio, contrast.ratio_ci)
    sign = "+" if contrast.difference > 0 else ""
    return sign + with_interval(contrast.difference, contrast.ci, means_of(study, contrast)[0].unit)


def p_text(p: float) -> str:
    """Such as "0.03" or "< 0.0001"."""
    if math.isnan(p):
        return UNDEFINED
    low, high = _CLOSE_TO_5_PERCENT
    return f"< {_LEAST_P}" if p < _LEAST_P else number(p, 3 if low < p < high else 2)


def p_statement(p: float) -> str:
    """Such as "p = 0.03" or "p < 0.0001"."""
    return f"p {p_text(p)}" if p < _LEAST_P else f"p = {p_text(p)}"


def shortened(name: str, width: int) -> str:
    """A name on one line. If it is too long it loses its middle, since names tend to differ at their ends."""
    name = printable(" ".join(name.split()))
    return name if len(name) <= width else f"{name[: width // 2 - 1]}…{name[-(width // 2) :]}"
