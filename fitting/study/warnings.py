"""Reasons to doubt the means and contrasts of a study, each as a warning with a stable code.

The checks ask whether any recordings are missing or unreliable, whether all were measured alike, and whether
they are the independent replicates that the statistics assume. `confounders` has two more checks.
"""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations

from fishdata.notices import Notice, warning_kind
from fishdata.options.declaration import declared
from fishdata.options.recording import RecordingKeywords
from fitting.diagnostics.direction.records import ARROWS
from fitting.text import capitalized, listed, some

from .design import StudyDesign, covariate_of, label_number, split_by
from .groups import SAME_TIME_FACTOR, poolable, with_value
from .quantities import QUANTITIES
from .records import Contrast, Group, Recordings, StudyRecording

# Two recordings leave one degree of freedom, which gives an interval of ±12.7 standard errors.
_FEWEST_RECORDINGS = 3

# Recordings may differ in these options. Any other option changes what is measured, so they should agree.
_MAY_DIFFER = (
    # These say how a file is laid out, which part of it is the trial, and how it is calibrated.
    *("format", "columns", "encoding", "decimal", "consecutive", "grouping"),
    *("arena", "sheet", "frames", "seconds"),
    *("fps", "scale", "unit", "body_length"),
    # These are compared by other rules, in the functions below.
    *("radius", "neighbors", "dimensions", "step", "non_focal"),
)
# The right value of these depends on the recording, so it matters only whether they are given at all.
_MAY_DIFFER_IN_VALUE = ("box", "tank", "flow", "exclude", "link", "interpolate", "velocity", "heading")


def study_notices(
    recordings: Recordings, groups: Sequence[Group], contrasts: Sequence[Contrast], design: StudyDesign
) -> list[Notice]:
    fitted = [recording for recording in recordings if recording.error is None]
    return [
        *_failed_recordings(recordings),
        *_warnings_of_recordings(fitted, groups),
        *_mixed_neighborhoods(fitted),
        *_mixed_radii(fitted),
        *_mixed_settings(fitted),
        *_mixed_horizons(fitted),
        *_mixed_units(recordings),
        *_shared_files(fitted, design),
        *_incomplete_design(fitted, contrasts, design),
        *_slips_in_group_names(fitted, groups),
        *_weak_means(fitted, groups),
    ]


def _failed_recordings(recordings: Recordings) -> Iterator[Notice]:
    if failed := [recording.name for recording in recordings if recording.error is not None]:
        yield Notice(
            "failed-recordings",
            f"{len(failed)} of {len(recordings)} recordings could not be fitted: {some(failed)}. Those that "
            "could be read still count in the measures, such as speed and spacing. If one treatment makes "
            "fits fail more often, the remaining fits are a biased sample of its group.",
        )


def serious_codes(recording: StudyRecording) -> list[str]:
    """The codes of a recording's warnings, each once, without those that are only notes."""
    return list(dict.fromkeys(notice.code for notice in recording.warnings if notice.severity != "note"))


def _warnings_of_recordings(fitted: Recordings, groups: Sequence[Group]) -> Iterator[Notice]:
    counts_by_code: dict[str, Counter[str | None]] = defaultdict(Counter)
    for recording in fitted:
        for code in serious_codes(recording):
            counts_by_code[code][recording.group] += 1

    def describe(code: str, counts: Counter[str | None]) -> str:
        shares = [
            f"{each.group} {counts[each.group]}/{each.n_recordings}" for each in groups if counts[each.group]
        ]
        is_by_group = len(groups) > 1 and None not in counts
        where = some(shares) if is_by_group else f"{counts.total()}/{len(fitted)}"
        return f"{capitalized(warning_kind(code).reason)} ({code}: {where})."

    if n_affected := sum(bool(serious_codes(recording)) for recording in fitted):
        summary = " ".join(describe(code, counts) for code, counts in counts_by_code.items())
        yield Notice(
            "recording-warnings",
            f"{n_affected} of {len(fitted)} fits have warnings of their own. "
            f"{summary} Averaging does not remove a bias. If a fault is more common in one group, it can "
            "create a difference or hide one.",
        )


def _mixed_neighborhoods(fitted: Recordings) -> Iterator[Notice]:
    kinds = Counter((recording.dimensions, recording.neighbors) for recording in fitted)
    if len(kinds) > 1:
        counts = some(
            f"{count} in {dimensions}-D with {f'the {neighbors} nearest' if neighbors else 'a radius'}"
            for (dimensions, neighbors), count in kinds.items()
        )
        yield Notice(
            "mixed-neighborhoods",
            f"The recordings choose an animal's neighbors in different ways: {counts}. That alone changes "
            "γ. Give them all the same --dimensions, and either a --radius or the same --neighbors.",
        )


def _mixed_radii(fitted: Recordings) -> Iterator[Notice]:
    def radius(recording: StudyRecording) -> str:
        """Equal radii in body lengths, as in "3bl", count as the same even if the bodies differ."""
        option = str(recording.options.get("radius")).lower().replace(" ", "")
        return option if option.endswith("bl") else f"{recording.radius:.4g} {recording.unit}"

    radii = dict.fromkeys(radius(recording) for recording in fitted if not recording.neighbors)
    if len(radii) > 1:
        yield Notice(
            "mixed-radius",
            f"The recordings have different radii ({some(radii)}), and γ depends on the radius. Unless "
            "these are all the same real distance, a difference in γ may come from the radii alone.",
        )


def _mixed_settings(fitted: Recordings) -> Iterator[Notice]:
    def setting(recording: StudyRecording, name: str) -> Hashable:
        return name in recording.options if name in _MAY_DIFFER_IN_VALUE else str(recording.options.get(name))

    differences = [
        option.flag
        for name, option in declared(RecordingKeywords).items()
        if name not in _MAY_DIFFER and len({setting(recording, name) for recording in fitted}) > 1
    ]
    # A control group has no robot, so --non-focal has to agree only within each group.
    groups = split_by(fitted, lambda recording: recording.group).values()
    if any(len({"non_focal" in recording.options for recording in members}) > 1 for members in groups):
        differences.append("--non-focal within a group")
    for unit, members in split_by(fitted, lambda recording: "s" if recording.fps else "frames").items():
        steps = [recording.options.get("step", 1) / (recording.fps or 1) for recording in members]
        if max(steps) > SAME_TIME_FACTOR * min(steps):
            differences.append(
                f"the time over which speed is taken ({min(steps):.3g} to {max(steps):.3g} {unit})"
            )
    if differences:
        yield Notice(
            "mixed-settings",
            f"The recordings differ in {listed(differences)}, which can change γ by itself. Measure them all "
            "in the same way. If their frame rates differ, give each a --step that spans the same time.",
        )


def _mixed_horizons(fitted: Recordings) -> Iterator[Notice]:
    left_out = []
    for arrow in ARROWS:
        pooled = {recording.name for recording in poolable(arrow, fitted)}
        left_out += [
            recording.name for recording in with_value(arrow, fitted) if recording.name not in pooled
        ]
    if left_out:
        yield Notice(
            "mixed-time-scales",
            "The effects between order, crowding and speed depend on the delay after which they are read, "
            "and that delay differs between the recordings. The means of these effects use only the "
            f"commonest delay, and so leave out: {some(dict.fromkeys(left_out))}.",
        )


def _mixed_units(recordings: Recordings) -> Iterator[Notice]:
    mixed = [
        quantity.label
        for name, quantity in QUANTITIES.items()
        if len({each.unit_of(name) for each in recordings if math.isfinite(each.value(name))}) > 1
    ]
    if mixed:
        units = dict.fromkeys(each.speed_unit or each.unit_of("speed") for each in recordings if each.unit)
        yield Notice(
            "mixed-units",
            f"The recordings are in different units ({some(units)}). So they are averaged and compared only "
            f"within one unit in {listed(mixed)}. Give every recording its fps, and a scale that converts "
            "its lengths to the same unit.",
        )


def _shared_files(fitted: Recordings, design: StudyDesign) -> Iterator[Notice]:
    """Recordings that come from the same files are either repeats, or windows of time of one trial."""

    def trial(recording: StudyRecording) -> Hashable:
        return recording.sha256, str(recording.options.get("arena")), str(recording.options.get("sheet"))

    repeats, unpaired_windows = [], []
    for members in split_by(fitted, trial).values():
        names, pairs = [recording.name for recording in members], set(map(design.pair_of, members))
        is_one_pair = len(pairs) == 1 and None not in pairs
        if any(_frames_overlap(first, second) for first, second in combinations(members, 2)):
            repeats.append(" = ".join(names))
        elif len(members) > 1 and not is_one_pair:
            unpaired_windows.append(listed(names))
    if repeats:
        yield Notice(
            "repeated-recording",
            f"Some recordings come from the same frames of identical files: {some(repeats)}. "
            "Each counts as an independent replicate, so the intervals are too narrow. List each trial once.",
        )
    if unpaired_windows:
        yield Notice(
            "unpaired-windows",
            f"Some recordings are windows of one file, and so show the same animals: "
            f"{some(unpaired_windows)}. The tests wrongly treat them as independent. Give --paired path, or "
            "--paired with a column that names the shoal.",
        )


def _frames_overlap(first: StudyRecording, second: StudyRecording) -> bool:
    if first.frame_span is None or second.frame_span is None:
        return True
    return first.frame_span[0] <= second.frame_span[1] and second.frame_span[0] <= first.frame_span[1]


def _incomplete_design(
    fitted: Recordings, contrasts: Sequence[Contrast], design: StudyDesign
) -> Iterator[Notice]:
    """One warning for all that is missing from the pairs and the covariates."""
    if not (design.paired or design.covariates):
        return
    grouped = [recording for recording in fitted if recording.group is not None]
    sentences = []
    without_partner = [
        recording.name
        for pair, members in split_by(grouped, design.pair_of).items()
        if pair is None or len({member.group for member in members}) < 2
        for recording in members
    ]
    if design.paired and without_partner:
        sentences.append(
            "These recordings have no partner in another group, so no comparison uses them: "
            f"{some(without_partner)}."
        )
    for name in design.covariates:
        if lacking := [each.name for each in grouped if not math.isfinite(covariate_of(each, name)[0])]:
            sentences.append(
                f"These recordings have no {name}, so no adjusted comparison uses them: {some(lacking)}."
            )
    for reason, affected in split_by(contrasts, lambda contrast: contrast.reason).items():
        if reason:
            labels = dict.fromkeys(QUANTITIES[contrast.quantity].label for contrast in affected)
            sentences.append(f"Some comparisons of {some(labels)} have no test, since {reason}.")
    if sentences:
        yield Notice("incomplete-design", " ".join(sentences))


def _slips_in_group_names(fitted: Recordings, groups: Sequence[Group]) -> Iterator[Notice]:
    if ungrouped := [recording.name for recording in fitted if recording.group is None]:
        yield Notice(
            "no-group",
            f"These recordings have no group, so no mean includes them: {some(ungrouped)}. Fill in their "
            "cells in the manifest. A spreadsheet saves a merged cell only in its first row.",
        )
    spellings = split_by((group.group for group in groups), _plain_spelling).values()
    if similar := [" and ".join(map(repr, names)) for names in spellings if len(names) > 1]:
        yield Notice(
            "similar-groups",
            f"These count as separate groups: {some(similar)}. They differ only in letter case, spaces, the "
            "encoding of an accent or the way a number is written. If they are one group, spell it one way.",
        )


def _plain_spelling(group: str) -> tuple[float | str, ...]:
    """The words and numbers in a group's name, so that "0.5 mM" and "0.50mm" come out the same."""
    text = "".join(unicodedata.normalize("NFKC", group).casefold().split())
    pieces = re.split(r"(\d*[.,]?\d+)", text)  # The numbers land at the odd places.
    return tuple(label_number(piece) if place % 2 else piece for place, piece in enumerate(pieces))


def _weak_means(fitted: Recordings, groups: Sequence[Group]) -> Iterator[Notice]:
    small = [
        f"{each.group} ({each.n_recordings})" for each in groups if each.n_recordings < _FEWEST_RECORDINGS
    ]
    if small:
        yield Notice(
            "few-recordings",
            f"These groups have fewer than three fitted recordings: {some(small)}. One recording cannot show "
            "how recordings vary, so it gets no interval and no test. Two give a very wide interval.",
        )
    if without_error := [each.name for each in fitted if not math.isfinite(each.gamma_se + each.v_max_se)]:
        yield Notice(
            "equal-weights",
            f"These fits have no standard error: {some(without_error)}. In their groups, all recordings "
            "therefore count equally, and a precise fit gets no more weight than a poor one.",
        )
