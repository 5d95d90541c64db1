"""Puts the answer of a fit into sentences: how speed goes with alignment, and how far that can be trusted.

The page, the terminal, a notebook and the results paragraph all use these sentences. A sentence that does not
apply to a result is empty.

A setting is a choice of neighborhood and step. The nearby settings are a smaller neighborhood, a larger one
and twice the step. The fit is repeated at each, and we claim only what holds at all three.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fishdata.notices import SEVERITIES, Notice
from fishdata.tracks.units import speed_unit
from fitting.diagnostics.tracking_noise.assess import SLIGHT_GAMMA
from fitting.estimation.speed_gain import DISORDERED, ORDERED
from fitting.report.common import verdicts
from fitting.report.common.rounding import number, rounded
from fitting.results.verdict import DO_NOT_QUOTE
from fitting.text import capitalized, counted, listed, paragraph

if TYPE_CHECKING:
    from fitting.diagnostics.sensitivity import Variant
    from fitting.results.result import Result

GAIN_MEANING = f"median speed at χ > {ORDERED} divided by that at χ < {DISORDERED}"
# A speed gain beyond this factor is a trend even if γ is near 0, as when speed rises only at the highest χ.
_CLEAR_GAIN = 1.1
# The speed gain depends on the setting if it moves by this factor. The warnings on γ use the same factor.
_MATERIAL_FACTOR = 1.25
# A verdict names this many reasons. With more, it would run off a laptop's screen.
_MOST_REASONS = 4
_FASTER, _NO_TREND, _SLOWER = 1, 0, -1


class Advice(NamedTuple):
    """A verdict as the reader sees it: its class in the style sheet, its bold words, and the rest."""

    tone: str
    heading: str
    details: str


def is_doubted(result: Result) -> bool:
    """Whether γ must not be quoted."""
    return result.verdict.level == DO_NOT_QUOTE


def has_faulty_tracks(result: Result) -> bool:
    """Whether the tracks have a grave fault, so that the other numbers are as doubtful as γ."""
    return result.data_verdict.level == DO_NOT_QUOTE


def has_warning(result: Result, code: str) -> bool:
    return any(notice.code == code for notice in result.warnings)


def gravest_first(result: Result) -> list[Notice]:
    return sorted(result.warnings, key=lambda notice: SEVERITIES.index(notice.severity))


def advice(result: Result) -> list[Advice]:
    """Word the verdict on γ and the verdict on the tracks. If either implies the other, only it is given."""
    on_gamma, on_tracks = (verdicts.ADVICE, result.verdict), (verdicts.DATA_ADVICE, result.data_verdict)
    if has_faulty_tracks(result):
        shown = [on_tracks]
    elif result.verdict.reasons:
        shown = [on_gamma, on_tracks]
    else:
        shown = [on_gamma]

    pieces = []
    for headings, verdict in shown:
        reasons = verdicts.reasons(verdict, _MOST_REASONS)
        heading = headings[verdict.level] + (":" if reasons else ".")
        details = f"{reasons}." if reasons else ""
        if verdict.level == DO_NOT_QUOTE:
            details = paragraph(details, *map(verdicts.remedy, verdict.reasons[:_MOST_REASONS]))
        pieces.append(Advice(verdicts.TONES[verdict.level], heading, details))
    return pieces


def limits_of_verdict(result: Result) -> str:
    """Say what the verdicts do not cover. For most results there is nothing to say."""
    diagnostics = result.diagnostics
    if not diagnostics.sensitivity.by_setting:  # Versions 1.0.0 and 1.1.0 stored no nearby settings.
        return (
            "An older version made this result, and did not check for repeated frames, a shaking camera or a "
            "current. Fit the recording again for those checks."
        )
    # Tracking noise is the only grave fault under which the direction is estimated.
    if has_faulty_tracks(result) and diagnostics.direction and diagnostics.direction.n_samples:
        return "Only the analysis of which comes first, order or speed, is corrected for the tracking noise."
    return ""


def claim(result: Result) -> str:
    """Say how speed goes with alignment, in words that hold even where the power law does not."""
    if has_faulty_tracks(result):
        return "These tracks do not show reliably how speed depends on alignment."
    clause, _ = _trend(result)
    if dissent := dissenting_settings(result):
        return f"With the chosen neighborhood and step, {clause}. The answer is different {dissent}."
    if "steady-current" in result.data_verdict.reasons:
        return f"A current may have carried the group. If it did not, {clause}."
    return f"{capitalized(clause)}."


def finding(result: Result) -> str:
    return paragraph(claim(result), modes_in_words(result))


def modes_in_words(result: Result) -> str:
    """Describe the dots of the main figure, and name any rival law that does as well as the power law."""
    if is_doubted(result):
        return ""
    best_law, rival = result.diagnostics.adequacy.best, ""
    if best_law == "floor" and has_warning(result, "lack-of-fit") and result.gamma >= SLIGHT_GAMMA:
        rival = "At low χ, speed leveled off instead of falling to 0 as the power law does."
    elif best_law == "constant":
        rival = "Constant speed describes the recording about as well as the power law."
    return paragraph(_range_of_modes(result), rival)


def _trend(result: Result) -> tuple[str, int]:
    """Return what the result shows at its own setting, as a clause and as _FASTER, _NO_TREND or _SLOWER."""
    if has_warning(result, "no-relation"):
        return "the recording does not show that speed depends on how well neighbors are aligned", _NO_TREND
    faster = "individuals moved faster where their neighbors were aligned"
    slower = "individuals moved slower where their neighbors were aligned"

    gamma_low, gamma_high = result.gamma_ci
    _, (gain_low, gain_high) = speed_gain(result)
    gamma_rises = not is_doubted(result) and gamma_low > 0 and result.gamma >= SLIGHT_GAMMA
    gamma_falls = not is_doubted(result) and gamma_high < 0 and result.gamma <= -SLIGHT_GAMMA
    by_gain_alone = "according to the speed gain" + (
        "" if is_doubted(result) else ", though γ does not show it"
    )
    if gain_low > _CLEAR_GAIN and not gamma_rises:
        return f"{faster}, {by_gain_alone}", _FASTER
    if gain_high < 1 / _CLEAR_GAIN and not gamma_falls:
        return f"{slower}, {by_gain_alone}", _SLOWER
    if gamma_rises:
        return faster, _FASTER
    if gamma_falls:
        return slower, _SLOWER

    if is_doubted(result):
        return "the recording does not show reliably how speed depends on alignment", _NO_TREND
    if gamma_low <= 0 <= gamma_high:
        return "speed showed no clear trend with the alignment of neighbors", _NO_TREND
    return "speed depended only slightly on how well neighbors were aligned", _NO_TREND


def dissenting_settings(result: Result) -> str:
    """Name the nearby settings at which the claim fails, as in "at twice the step".

    A claimed trend must be significant at each of them. A claim of no trend fails only where there is a
    trend that is significantly more than slight.
    """
    _, claimed = _trend(result)
    least_gamma, least_gain = (SLIGHT_GAMMA, _CLEAR_GAIN) if claimed == _NO_TREND else (0, 1)

    def trend_of(fit: Result | Variant) -> int:
        gamma_low, gamma_high = fit.gamma_ci
        _, (gain_low, gain_high) = speed_gain(fit)
        gamma_counts = abs(fit.gamma) >= SLIGHT_GAMMA
        is_faster = (gamma_counts and gamma_low > least_gamma) or gain_low > least_gain
        is_slower = (gamma_counts and gamma_high < -least_gamma) or gain_high < 1 / least_gain
        return _FASTER * is_faster + _SLOWER * is_slower

    # A warning can overrule the result's own numbers. A setting that gives those same numbers still agrees.
    agreeing = claimed, trend_of(result)
    nearby = result.diagnostics.sensitivity.by_setting
    return listed(at_setting(result, fit) for fit in nearby if trend_of(fit) not in agreeing)


def at_setting(result: Result, variant: Variant) -> str:
    """Say how a variant's setting differs from the result's, as in "at 0.7 times the radius"."""
    if variant.step != result.settings.step:
        return "at twice the step"
    if variant.neighbors:
        return f"with {counted(variant.neighbors, 'neighbor')}"
    return f"at {variant.radius / result.radius:.2g} times the radius"


def speed_gain(fit: Result | Variant) -> tuple[float, tuple[float, float]]:
    """Return the speed gain and its interval. What is unknown is NaN, which fails every comparison."""
    return fit.speed_gain or np.nan, fit.speed_gain_ci or (np.nan, np.nan)


def why_no_gain(result: Result) -> str:
    # Version 1.0.0 computed neither the direction nor the speed gain, however good the data were.
    if result.speed_gain or result.diagnostics.direction is None:
        return ""
    return (
        f"There is no speed gain, because too few individuals moved at χ < {DISORDERED} or at χ > {ORDERED}."
    )


def gain_elsewhere(result: Result) -> str:
    """Give the speed gain at the nearby settings, and say so if they change it much."""
    nearby = result.diagnostics.sensitivity.by_setting
    if not result.speed_gain or not nearby or has_faulty_tracks(result):
        return ""
    values = listed(
        f"{rounded(*speed_gain(fit))[0] if fit.speed_gain else 'undefined'} {at_setting(result, fit)}"
        for fit in nearby
    )
    ratios = [fit.speed_gain / result.speed_gain for fit in nearby if fit.speed_gain]
    if all(1 / _MATERIAL_FACTOR < ratio < _MATERIAL_FACTOR for ratio in ratios):
        return f"The speed gain was {values}."
    return f"The size of the speed gain depends on the setting: it was {values}."


def gamma_range(result: Result) -> str:
    """Give the range of γ over all estimators, neighborhoods and steps, as in "from 0.2 to 1.2"."""
    tried = result.diagnostics.sensitivity
    fits: list[Result | Variant] = [result, *tried.estimators.values()]
    fits += [*tried.by_radius, *tried.by_neighbors, *tried.by_step]
    gammas = [round(fit.gamma, 3) for fit in fits if math.isfinite(fit.gamma)]
    value, span = rounded(max(gammas), (min(gammas), max(gammas)))
    return f"from {span}" if span else f"= {value}"


def scope(result: Result) -> str:
    """Say what the intervals leave out."""
    return (
        "The intervals cover chance within this one recording, but not differences between groups. Other "
        f"ways of fitting, and other neighborhoods and steps, gave γ {gamma_range(result)}."
    )


def _range_of_modes(result: Result) -> str:
    """Give the most common speed in the lowest and the highest bin of χ, preferring well-filled bins."""
    modes, unit = result.modes, speed_unit(result.recording.info)
    well_filled = np.flatnonzero(modes.weight >= 1)
    bins = well_filled if len(well_filled) > 1 else np.flatnonzero(modes.used)
    lowest, highest = (
        f"{number(modes.speed[index], 2)} {unit} at χ = {modes.chi[index]:.2f}" for index in bins[[0, -1]]
    )
    return f"The most common speed was about {lowest}, and {highest}."
