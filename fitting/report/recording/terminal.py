"""The summary of a result that the command prints: what was read, the answer, the warnings and the models."""

from __future__ import annotations

from typing import TYPE_CHECKING

from fishdata.tracks.units import speed_unit
from fitting.report.common import verdicts
from fitting.report.common.rounding import with_interval
from fitting.text import capitalized, counted, paragraph, screen_width, wrap

from . import comparison_findings, direction_findings, facts, findings, measure_findings

if TYPE_CHECKING:
    from fitting.results.result import Result

# The table of the models takes much of the screen. Above it, warnings are printed in full only until they
# have filled this many lines, and the rest are printed in short.
_LINES_OF_FULL_WARNINGS = 8


def print_summary(result: Result) -> None:
    print("\n".join(summary_lines(result, screen_width())))


def summary_lines(result: Result, width: int) -> list[str]:
    """Return the summary as lines of at most ``width`` characters, with a blank line between its parts."""

    def wrapped(*paragraphs: str) -> list[str]:
        return [line for text in paragraphs for line in wrap(text, width)]

    advice = [paragraph(each.heading, each.details) for each in findings.advice(result)]
    # A reader must meet "do not quote" before the numbers that it forbids.
    answer = advice + _numbers(result) if findings.is_doubted(result) else _numbers(result) + advice
    claim = paragraph(findings.claim(result), findings.gain_elsewhere(result))
    parts = [
        wrapped(_what_was_read(result), _how_it_was_measured(result)),
        wrapped(*answer, findings.limits_of_verdict(result)),
        wrapped(claim, direction_findings.headline(result)),
        measure_findings.terminal_lines(result, width),
        _warning_lines(result, width),
        comparison_findings.terminal_lines(result, width),
    ]
    if result.comparison:  # By the end of its table, the answer has scrolled off a small screen.
        parts.append(wrapped(_in_short(result)))
    lines = [line for part in parts if part for line in (*part, "")]
    return lines[:-1]


def _what_was_read(result: Result) -> str:
    info = result.recording.info
    rate = (
        facts.with_origin(info, "fps", f"{info.fps:g} fps")
        if info.fps
        else "no --fps, so speeds are per frame"
    )
    items = [facts.who(result), counted(result.recording.n_frames, "frame"), rate]
    if scale := facts.scale(info):
        items.append(f"scale {scale}")
    return f"{info.name} ({info.format}): {', '.join(items)}"


def _how_it_was_measured(result: Result) -> str:
    neighborhood = capitalized(facts.neighborhood_with_origin(result))
    jumps = counted(result.recording.cleaning.get("jumps", 0), "jump")
    cleaning = f"{jumps} removed" if result.settings.max_speed else "no jump limit"
    return f"{neighborhood}, {counted(result.n_samples, 'sample')}, {cleaning}"


def _numbers(result: Result) -> list[str]:
    gamma = with_interval(result.gamma, result.gamma_ci)
    v_max = with_interval(result.v_max, result.v_max_ci, speed_unit(result.recording.info))
    gain = findings.why_no_gain(result)
    if result.speed_gain:
        gain = f"Speed gain = {with_interval(*findings.speed_gain(result))}: the {findings.GAIN_MEANING}"
    return [
        "Speed v against local polarization χ, fitted as v = v_M χ^γ (95% intervals):",
        f"γ = {gamma}    v_M = {v_max}",
        gain,
    ]


def _in_short(result: Result) -> str:
    estimate = with_interval(result.gamma, result.gamma_ci)
    return f"In short: γ = {estimate}. {verdicts.ADVICE[result.verdict.level]}."


def _warning_lines(result: Result, width: int) -> list[str]:
    lines: list[str] = []
    any_shortened = False
    for notice in findings.gravest_first(result):
        label = f"Note {notice.code}" if notice.severity == "note" else f"! {notice.code}"
        if not result.comparison or len(lines) < _LINES_OF_FULL_WARNINGS:
            text = notice.message
        else:
            text, any_shortened = f"{verdicts.title(notice.code)}. {verdicts.remedy(notice.code)}", True
        lines += wrap(f"{label}: {text}", width)
    if any_shortened:
        lines.append("The report and --json have all the warnings in full.")
    return lines
