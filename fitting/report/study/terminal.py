"""The summary of a study in the terminal. It gives the answer first, and then the means and the warnings."""

from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

from fitting.report.common import verdicts
from fitting.report.common.rounding import UNDEFINED, number, with_interval
from fitting.study.records import Study
from fitting.text import printable, screen_width, wrap

from . import findings, wording

# These limits keep the summary to about one screen. The report and --json have everything.
_MOST_RECORDINGS = 8
_MOST_CONTRASTS_OF_A_QUANTITY = 6
_NAME_WIDTH = 28


def print_study(study: Study) -> None:
    """Print the summary to standard output."""
    has_reports = any(recording.report for recording in study.fitted)
    options = ", ".join(study.option_columns)
    blocks = [
        _wrapped(
            f"{study.name}: {wording.overview(study)}.",
            f"Neighbors are {wording.neighborhood(study)}. {wording.radius_origin(study)}",
            options and f"These columns of the manifest were read as options: {options}.",
        ),
        _wrapped(findings.headline(study), findings.weaker_differences(study), findings.faulty_tracks(study)),
        _difference_table(study),
        [] if "gamma" in findings.differences(study) else _wrapped(*findings.gamma_findings(study)),
        _wrapped(findings.lost_by_adjusting(study)),
        _wrapped(*findings.non_focal_findings(study)),
        _group_table(study),
        _arrow_table(study),
        [] if has_reports and len(study.fitted) > _MOST_RECORDINGS else _recording_table(study),
        _wrapped(findings.without_unquotable(study)),
        _wrapped(*(f"! {notice.code}: {notice.message}" for notice in study.warnings)),
    ]
    print("\n\n".join("\n".join(block) for block in blocks if block))


def _difference_table(study: Study) -> list[str]:
    """The significant contrasts under their quantities, each followed by the remarks on it."""
    lines = []
    for quantity, contrasts in findings.differences(study).items():
        shown = contrasts[:_MOST_CONTRASTS_OF_A_QUANTITY]
        rows = [
            (
                f"  {_short(contrast.group)} − {_short(contrast.reference)}",
                wording.size_of(study, contrast),
                wording.p_statement(contrast.p_adjusted),
            )
            for contrast in shown
        ]
        lines.append(f"{wording.title(quantity)}: difference (95% interval)")
        for contrast, line in zip(shown, _aligned(rows), strict=True):
            lines += [line, *_wrapped(*(f"    {remark}" for remark in findings.remarks(study, contrast)))]
        if n_more := len(contrasts) - len(shown):
            lines.append(f"  ... and {n_more} more, which are in the report and in --json")
    return lines


def _group_table(study: Study) -> list[str]:
    rows = [
        (
            _short(group.group),
            str(group.n_recordings),
            *(wording.mean_text(group.pooled(quantity)) for quantity in ("gamma", "speed_gain", "v_max")),
        )
        for group in study.groups
    ]
    return _table(("Mean (95% interval)", "n", "γ", "speed gain", "v_M"), rows)


def _arrow_table(study: Study) -> list[str]:
    arrows = findings.arrows(study)
    rows = [
        (_short(group.group), *(findings.arrow_answer(study, group, arrow) for arrow in arrows))
        for group in study.groups
    ]
    question = "Is a change in the first thing followed by a change in the second?"
    return [*_wrapped(question), *_table(("Group", *map(wording.label, arrows)), rows)] if arrows else []


def _recording_table(study: Study) -> list[str]:
    rows = [
        (
            _short(recording.name),
            _short(recording.group or UNDEFINED),
            with_interval(recording.gamma, recording.gamma_ci),
            number(recording.speed_gain),
            f"{number(recording.v_max)} {recording.speed_unit}",
            verdicts.LABELS[recording.verdict.level] if recording.verdict else "",
        )
        for recording in study.fitted
    ]
    return _table(("Recording", "group", "γ (95% interval)", "gain", "v_M", "verdict on γ"), rows)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    return _aligned([header, *rows]) if rows else []


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Pad the cells into columns. `cell_len` knows that a Chinese character is twice as wide."""
    shown = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*shown, strict=True)]
    return ["  ".join(map(set_cell_size, row, widths)).rstrip() for row in shown]


def _short(name: str) -> str:
    return wording.shortened(name, _NAME_WIDTH)


def _wrapped(*paragraphs: str) -> list[str]:
    return [line for paragraph in paragraphs for line in wrap(paragraph, screen_width())]
