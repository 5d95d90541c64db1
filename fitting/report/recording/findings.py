"""Puts the answer of a fit into sentences: how speed goes with alignment, and how far that can be trusted.

The page, the terminal, a notebook and the results paragraph all use these sentences. A sentence that does not
apply to a result is empty.

A setting is a choice of neighborhood and step. The nearby settings are a smaller neighborhood, a larger one
and twice the step. The fit is repeated at each, and we claim only what holds at all of them.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fishdata.notices import SEVERITIES, Notice
from fishdata.tracks.units import speed_unit
from fitting.diagnostics.shift_test import LEVEL
from fitting.diagnostics.tracking_noise.assess import SLIGHT_GAMMA
from fitting.estimation.speed_gain import DISORDERED, ORDERED
from fitting.report.common import verdicts
from fitting.report.common.rounding import number, rounded
from fitting.results.verdict import DO_NOT_QUOTE, QUOTE
from fitting.text import capitalized, counted, listed, paragraph

from . import direction_findings, facts

if TYPE_CHECKING:
    from fitting.diagnostics.sensitivity import Variant
    from fitting.results.result import Result

GAIN_MEANING = f"median speed at χ > {ORDERED} divided by that at χ < {DISORDERED}"
# A speed gain beyond this factor is a trend even if γ is near 0, as when speed rises only at the highest χ.
_CLEAR_GAIN = 1.1
# The speed gain depends on the setting if it leaves its interval, and moves by this factor. The warnings on γ
# use the same factor.
_MATERIAL_FACTOR = 1.25
# A verdict names this many reasons. With more, it would run off a laptop's screen.
_MOST_REASONS = 4
_FASTER, _NO_TREND, _SLOWER = 1, 0, -1


class Advice(NamedTuple):
    """A verdict as the reader sees it."""

    tone: str  # This is its class in the style sheet.
    heading: str
    details: str  # These are the reasons, which continue the heading's sentence.
    remedy: str


def is_doubted(result: Result) -> bool:
    """Whether γ must not be quoted."""
    return result.verdict.level == DO_NOT_QUOTE


def is_v_max_doubted(result: Result) -> bool:
    """Whether v_M must not be quoted. It is the speed at χ = 1, which the data may not come near."""
    return is_doubted(result) or has_warning(result, "extrapolated-v-max")


def has_faulty_tracks(result: Result) -> bool:
    """Whether the tracks have a grave fault, so that the other numbers are as doubtful as γ."""
    return result.data_verdict.level == DO_NOT_QUOTE


def has_warning(result: Result, code: str) -> bool:
    return any(notice.code == code for notice in result.warnings)


def gravest_first(result: Result) -> list[Notice]:
    return sorted(result.warnings, key=lambda notice: SEVERITIES.index(notice.severity))


def caveats_of_law(result: Result) -> list[str]:
    """Return the codes behind the verdict on γ that say nothing against the tracks."""
    return [code for code in result.verdict.reasons if code not in result.data_verdict.reasons]


def advice(result: Result) -> list[Advice]:
    """Word the verdict on γ and the verdict on the tracks, so that no reason is given twice."""
    level, tracks = result.verdict.level, result.data_verdict
    on_tracks = _advice(verdicts.DATA_ADVICE, tracks.level, tracks.reasons)
    if has_faulty_tracks(result):
        return [on_tracks]
    if of_law := caveats_of_law(result):
        return [_advice(verdicts.ADVICE, level, of_law), on_tracks]

    # Whatever speaks against γ comes from the tracks, so one verdict says it all.
    on_both = _advice(verdicts.ADVICE, level, tracks.reasons)
    if level == QUOTE:
        return [on_both]
    return [on_both._replace(details=f"{on_both.details} The same goes for every other number here.")]


def _advice(headings: dict[str, str], level: str, codes: list[str]) -> Advice:
    tone = verdicts.TONES[level]
    if not codes:
        return Advice(tone, f"{headings[level]}.", "", "")
    remedy = paragraph(*map(verdicts.remedy, codes[:_MOST_REASONS])) if level == DO_NOT_QUOTE else ""
    return Advice(tone, f"{headings[level]}:", f"{verdicts.reasons(codes, _MOST_REASONS)}.", remedy)


def limits_of_verdict(result: Result) -> str:
    """Say what the verdicts do not cover. For most results there is nothing to say."""
    if not result.diagnostics.sensitivity.by_setting:  # Versions 1.0.0 and 1.1.0 stored no nearby settings.
        return (
            "An older version made this result, and did not check for repeated frames, a shaking camera or a "
            "current. Fit the recording again for those checks."
        )
    # Tracking noise is the only grave fault under which the direction is estimated.
    if has_faulty_tracks(result) and direction_findings.has_an_answer(result):
        return (
            "The analysis of which comes first, order or speed, still holds, because it allows for the noise."
        )
    return ""


def claim(result: Result) -> str:
    """Say how speed goes with alignment, in words that hold even where the power law does not."""
    if has_faulty_tracks(result):
        return "These tracks do not show reliably how speed depends on alignment."
    clause, trend = _trend(result)
    if dissent := dissenting_settings(result):
        elsewhere = "There was a trend, however," if trend == _NO_TREND else "This was not confirmed"
        return f"With the chosen neighborhood and step, {clause}. {elsewhere} {dissent}."
    if "steady-current" in result.data_verdict.reasons:
        return f"A current may have carried the group. If it did not, {clause}."
    return f"{capitalized(clause)}."


def modes_in_words(result: Result) -> str:
    """Describe the dots of the main figure, unless the fit to them must not be quoted."""
    return "" if is_doubted(result) else paragraph(range_of_modes(result), rival_law(result))


def rival_law(result: Result) -> str:
    """Say so if another law does as well as the power law."""
    best_law = result.diagnostics.adequacy.best
    if best_law == "floor" and has_warning(result, "lack-of-fit") and result.gamma >= SLIGHT_GAMMA:
        return "At low χ, speed leveled off instead of falling to 0 as the power law does."
    if best_law == "constant":
        return "Constant speed described the recording about as well as the power law."
    return ""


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
    by_gain_alone = "according to the speed gain"
    if not is_doubted(result):
        by_gain_alone += ", though γ does not show it clearly"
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
    is_correlated = result.diagnostics.surrogate.p_value <= LEVEL
    if is_correlated or gamma_low > 0 or gamma_high < 0:
        return "speed was linked to the alignment of neighbors, but the effect may be only slight", _NO_TREND
    return "speed showed no clear trend with the alignment of neighbors", _NO_TREND


def nearby_fits(result: Result) -> list[Variant]:
    """Return the fits at the nearby settings. Another step tests nothing if the file gave the velocities."""
    fits = result.diagnostics.sensitivity.by_setting
    if facts.has_tracker_velocities(result):
        return [fit for fit in fits if fit.step == result.settings.step]
    return fits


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
        gamma_counts = not is_doubted(result) and abs(fit.gamma) >= SLIGHT_GAMMA
        is_faster = (gamma_counts and gamma_low > least_gamma) or gain_low > least_gain
        is_slower = (gamma_counts and gamma_high < -least_gamma) or gain_high < 1 / least_gain
        if is_faster == is_slower:  # Neither γ nor the gain shows a trend, or they show opposite ones.
            return _NO_TREND
        return _FASTER if is_faster else _SLOWER

    # A warning can overrule the result's own numbers. A setting that gives those same numbers still agrees.
    agreeing = claimed, trend_of(result)
    return listed(at_setting(result, fit) for fit in nearby_fits(result) if trend_of(fit) not in agreeing)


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
    """Give the speed gain at the nearby settings. The sentence before this one must name the gain."""
    nearby = nearby_fits(result)
    if not result.speed_gain or not nearby or has_faulty_tracks(result):
        return ""
    values = listed(
        f"{rounded(*speed_gain(fit))[0] if fit.speed_gain else 'undefined'} {at_setting(result, fit)}"
        for fit in nearby
    )
    gain, (low, high) = speed_gain(result)
    least, most = np.fmin(low, gain / _MATERIAL_FACTOR), np.fmax(high, gain * _MATERIAL_FACTOR)
    if all(least < fit.speed_gain < most for fit in nearby if fit.speed_gain):
        return f"It was {values}."
    return f"Its size depended on how it was measured: it was {values}."


def gamma_range(result: Result) -> str:
    """Give the range of γ over all estimators, neighborhoods and steps, as in "from 0.2 to 1.2"."""
    tried = result.diagnostics.sensitivity
    fits: list[Result | Variant] = [result, *tried.estimators.values()]
    fits += [*tried.by_radius, *tried.by_neighbors, *tried.by_step]
    gammas = [round(fit.gamma, 2) for fit in fits if math.isfinite(fit.gamma)]
    lowest, highest = number(min(gammas)), number(max(gammas))
    return f"= {lowest}" if lowest == highest else f"from {lowest} to {highest}"


def scope(result: Result) -> str:
    """Say what the intervals leave out."""
    settings = "neighborhoods" if facts.has_tracker_velocities(result) else "neighborhoods and steps"
    return (
        f"Other ways of fitting, and other {settings}, gave γ {gamma_range(result)}. The "
        "intervals cover chance within this one recording, but not differences between groups."
    )


def range_of_modes(result: Result) -> str:
    """Give the most common speed in the lowest and the highest bin of χ, preferring well-filled bins."""
    modes, unit = result.modes, speed_unit(result.recording.info)
    well_filled = np.flatnonzero(modes.weight >= 1)
    bins = well_filled if len(well_filled) > 1 else np.flatnonzero(modes.used)
    lowest, highest = (
        f"{number(modes.speed[index], 2)} {unit} at χ = {modes.chi[index]:.2f}" for index in bins[[0, -1]]
    )
    return f"The most common speed was about {lowest}, and {highest}."
