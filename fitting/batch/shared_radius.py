"""Choose one radius for all the recordings of a study that were given none.

γ depends on the radius within which animals count as neighbors. If each recording chose its own, groups that
differ in spacing would be measured differently. So each recording first *suggests* the radius that it would
choose alone, and all then use the median of the suggestions. Each unit of length has its own median.

The suggestions and the choice are stored in the output folder. A rerun therefore need not read the recordings
again, and keeps the radius, which lets it skip the fits that are finished.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from fishdata.notices import Notice
from fishdata.numerics import significant
from fishdata.options.declaration import given
from fishdata.options.recording import ReadKeywords
from fitting.study.design import split_by
from fitting.study.output_folder import RADIUS_FILE
from fitting.study.records import RADIUS_GIVEN
from fitting.text import some

from .resume import SCHEMA_VERSION, Fingerprint, InputFiles, recall, store
from .tasks import Task, Workers

# An earlier radius is kept while it is within this factor of the present median. Otherwise, every added
# recording would nudge the radius, and all recordings would be fitted again.
_KEEP_FACTOR = 1.25
# A radius that is off by this factor holds about four times as many neighbors, or a quarter as many.
_WARNING_FACTOR = 2

# Each of these completes the sentence "The radius was ...".
_FROM_THE_MEDIAN = "the median of the radii that the recordings would have chosen by themselves"
_KEPT = "kept from an earlier run, and within 25% of the median of the radii that the recordings would choose"
_NOT_SHARED = "chosen by each recording for itself"


@dataclass(frozen=True)
class Suggestion:
    """The radius that one recording would choose by itself."""

    radius: float
    unit: str
    fingerprint: Fingerprint | None


@dataclass(frozen=True)
class Survey:
    """The content of radius.json: the radius for each unit, and the suggestion for each report's folder."""

    radii: dict[str, float] = field(default_factory=dict)
    suggestions: dict[str, Suggestion] = field(default_factory=dict)
    schema_version: int = SCHEMA_VERSION


def choose_radius(
    tasks: Sequence[Task], out: Path | None, workers: Workers, *, shared: bool
) -> tuple[str, list[Notice]]:
    """Set the shared radius of the tasks that need one. Return how the radius was chosen, and any warning.

    A task whose recording cannot suggest a radius gets that failure as its outcome.
    """
    lacking = [task for task in tasks if not {"radius", "neighbors"} & task.options.keys()]
    if not lacking:
        return RADIUS_GIVEN, []
    origin, notices = _share_radius(lacking, out, workers) if shared else (_NOT_SHARED, [])
    if len(lacking) < len(tasks):
        origin = f"given for some recordings, and for the others it was {origin}"
    return origin, notices


def _share_radius(tasks: Sequence[Task], out: Path | None, workers: Workers) -> tuple[str, list[Notice]]:
    earlier = (out and recall(Survey, out / RADIUS_FILE)) or Survey()
    suggested = _collect_suggestions(tasks, earlier, workers)
    medians, radii = {}, {}
    for unit, suggestions in split_by((each for _, each in suggested), lambda each: each.unit).items():
        # Two digits are as many as a methods section would quote.
        radii[unit] = medians[unit] = significant(median(each.radius for each in suggestions), 2)
        if unit in earlier.radii and _is_within(_KEEP_FACTOR, earlier.radii[unit], medians[unit]):
            radii[unit] = earlier.radii[unit]
    for task, suggestion in suggested:
        task.shared_radius = radii[suggestion.unit]
    if out and suggested:
        by_folder = {task.folder.name: suggestion for task, suggestion in suggested if task.folder}
        store(Survey(radii, by_folder), out / RADIUS_FILE)
    return _FROM_THE_MEDIAN if radii == medians else _KEPT, list(_poorly_suited(suggested, radii))


def _collect_suggestions(
    tasks: Sequence[Task], earlier: Survey, workers: Workers
) -> list[tuple[Task, Suggestion]]:
    """Each task with its suggestion, which is the stored one if the recording has not changed since."""
    suggestions, unknown = {}, []
    for task in tasks:
        stored = earlier.suggestions.get(task.folder.name) if task.folder else None
        if (
            stored
            and stored.fingerprint
            and task.inputs.match(stored.fingerprint, given(ReadKeywords, task.options))
        ):
            suggestions[task.entry.name] = stored
        else:
            unknown.append(task)
    for task, outcome in workers.run("Choosing a radius", _suggest_radius, unknown):
        if isinstance(outcome, Suggestion):
            suggestions[task.entry.name] = outcome
        else:
            task.outcome = outcome
    return [(task, suggestions[task.entry.name]) for task in tasks if not task.outcome]


def _suggest_radius(task: Task) -> Suggestion:
    from fishdata.measuring.settings import choose_settings
    from fishdata.readers.api import open_recording

    inputs, reading = InputFiles(task.entry.sources), given(ReadKeywords, task.options)
    with open_recording(list(task.entry.sources), **reading) as recording:
        radius, info = choose_settings(recording, clean=False).radius, recording.info
    fingerprint = inputs.fingerprint(reading, dict.fromkeys(info.files)) if task.folder else None
    return Suggestion(radius, info.unit, fingerprint)


def _poorly_suited(suggested: Sequence[tuple[Task, Suggestion]], radii: dict[str, float]) -> Iterator[Notice]:
    outliers = [
        f"{task.entry.name} ({own.radius:.3g} {own.unit}, not {radii[own.unit]:g})"
        for task, own in suggested
        if not _is_within(_WARNING_FACTOR, own.radius, radii[own.unit])
    ]
    if outliers:
        yield Notice(
            "radius-misfit",
            f"By themselves, some recordings would choose a radius far from the shared one: "
            f"{some(outliers)}. If they were filmed at another magnification, give each recording its scale. "
            "If their animals really are spaced differently, the shared radius holds a different number of "
            "neighbors there, and that alone can change γ.",
        )


def _is_within(factor: float, first: float, second: float) -> bool:
    return 1 / factor <= first / second <= factor
