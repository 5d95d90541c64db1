"""The summary of a result that the command prints.

It can be longer than the screen, and the user sees its end first. So it begins with what was read and with
the simulations, and ends with the answer.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from fishdata.tracks.units import speed_unit
from fitting.report.common.rounding import with_interval
from fitting.text import capitalized, counted, paragraph, screen_width, wrap

from . import comparison_findings, direction_findings, facts, findings, measure_findings

if TYPE_CHECKING:
    from fishdata.notices import Notice
    from fitting.results.result import Result


def print_summary(result: Result) -> None:
    print("\n".join(summary_lines(result, screen_width())))


def summary_lines(result: Result, width: int) -> list[str]:
    """Return the summary as lines of at most ``width`` characters. Each section has a heading."""

    def wrapped(*paragraphs: str) -> list[str]:
        return [line for text in paragraphs for line in wrap(text, width)]

    recording = wrapped(_what_was_read(result), _how_it_was_measured(result))
    sections = {
        "The recording": recording + measure_findings.terminal_lines(result, width),
        "Simulations": comparison_findings.terminal_lines(result, width),
        "Warnings and notes": wrapped(*map(_warning, findings.gravest_first(result))),
        "Direction of the link": wrapped(direction_findings.headline(result)),
        "The answer": wrapped(*_answer(result)),
    }
    lines = []
    for heading, body in sections.items():
        if body:
            lines += [heading, "-" * len(heading), *body, ""]
    return lines


def _what_was_read(result: Result) -> str:
    info = result.recording.info
    rate = facts.frame_rate(info) or "no --fps, so speeds are per frame"
    items = [facts.who(result), counted(result.recording.n_frames, "frame"), rate]
    if scale := facts.scale(info):
        items.append(f"scale {scale}")
    return f"{info.name} ({info.format} format): {', '.join(items)}"


def _how_it_was_measured(result: Result) -> str:
    neighborhood = capitalized(facts.neighborhood_with_origin(result))
    jumps = counted(result.recording.cleaning.get("jumps", 0), "impossible jump")
    cleaning = f"{jumps} removed" if result.settings.max_speed else "no jump limit"
    return f"{neighborhood}, {counted(result.n_samples, 'sample')}, {cleaning}"


def _warning(notice: Notice) -> str:
    return f"{'Note' if notice.severity == 'note' else '!'} {notice.code}: {notice.message}"


def _answer(result: Result) -> list[str]:
    """Return the claim, the numbers and the verdicts. The warnings above them have given the remedies."""
    gamma = with_interval(result.gamma, result.gamma_ci)
    v_max = with_interval(result.v_max, result.v_max_ci, speed_unit(result.recording.info))
    gain = findings.why_no_gain(result)
    if result.speed_gain:
        gain = f"Speed gain = {with_interval(*findings.speed_gain(result))}: the {findings.GAIN_MEANING}."
    numbers = [
        "Speed v against local polarization χ, fitted as v = v_M χ^γ (95% intervals):",
        f"    γ = {gamma}    v_M = {v_max}",
        paragraph(gain, findings.gain_elsewhere(result)),
    ]
    advice = [paragraph(each.heading, each.details) for each in findings.advice(result)]
    advice.append(findings.limits_of_verdict(result))
    if findings.is_doubted(result):  # A reader must meet "do not quote" before the numbers that it forbids.
        return [findings.claim(result), *advice, *numbers]
    return [findings.claim(result), *numbers, *advice]
