"""The work on one recording of a batch, and the workers that do it.

A worker may be another process or another machine, so it gets a `Task` and sends back a value. Whatever goes
wrong with one recording also comes back as a value, a `StudyRecording` with an ``error``, and the other
recordings go on.

The libraries that read, fit and draw are imported inside the functions that use them. The process that only
hands out the tasks then need not wait for them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, TypeVar

from fishdata.compute.task_pool import LostTasksError, run_tasks
from fishdata.errors import DISK_FULL, FitGammaError, InputError, InsufficientDataError, OutputError
from fishdata.options.declaration import declared, given
from fishdata.options.public import naming_flags
from fishdata.options.recording import RecordingKeywords
from fishdata.progress import Progress
from fishdata.shell import command_line
from fishdata.storage.atomic import claim_folder
from fishdata.storage.replacement import announce, announcements_to
from fitting.options import JobKeywords
from fitting.study.from_result import description_fields, fit_fields
from fitting.study.output_folder import PAGE, REPORTS, RESULT_FILE, STAMP_FILE
from fitting.study.records import StudyRecording

from .manifest import ManifestEntry
from .manifest_columns import Options, given_options
from .resume import InputFiles, Stamp, file_sizes, is_finished, recall, store

if TYPE_CHECKING:
    from fitting.results.result import Result

Outcome = TypeVar("Outcome")

_DRAWING = Lock()  # Matplotlib's settings are global, and an executor's workers may be threads.


@dataclass
class Task:
    """One recording on its way through a batch."""

    entry: ManifestEntry
    inputs: InputFiles
    folder: Path | None = None  # Its report goes here. Without a folder, nothing is written.
    shared_radius: float | None = None
    outcome: StudyRecording | None = None  # This is set once the recording is fitted or has failed.

    @property
    def options(self) -> Options:
        if self.shared_radius is None:
            return self.entry.options
        return given_options(self.entry.options | {"radius": self.shared_radius})

    def fitted(self, result: Result) -> StudyRecording:
        report = f"{REPORTS}/{self.folder.name}/{PAGE}" if self.folder else None
        return self.entry.as_recording(options=self.options, report=report, **fit_fields(result))

    def failed(self, kind: str, message: str) -> StudyRecording:
        return self.entry.as_recording(error=message, error_kind=kind)


@dataclass(frozen=True)
class Workers:
    """Runs tasks on ``executor``, or else in ``jobs`` local processes, and reports their progress."""

    executor: Executor | None
    jobs: int | None
    progress: Progress

    def run(
        self, title: str, work: Callable[[Task], Outcome], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Outcome | StudyRecording]]:
        """Each task as it finishes, with what ``work`` returned, or with the record of its failure."""
        if not tasks:
            return
        self.progress(title, 0, len(tasks))
        replies = run_tasks(partial(_work_and_report, work), tasks, executor=self.executor, jobs=self.jobs)
        try:
            with closing(replies):
                for n_done, (index, (outcome, announcements)) in enumerate(replies, 1):
                    for message in announcements:
                        announce(message)
                    self.progress(title, n_done, len(tasks))
                    yield tasks[index], outcome
        except LostTasksError as lost:
            for task in (tasks[index] for index in lost.indices):
                yield task, task.failed("worker", f"{task.entry.path}: {lost.cause}")


def _work_and_report(
    work: Callable[[Task], Outcome], task: Task
) -> tuple[Outcome | StudyRecording, list[str]]:
    """Run in a worker. It has no terminal, so its messages about files it set aside go back as values too."""
    announcements: list[str] = []
    with announcements_to(announcements.append), naming_flags():
        try:
            return work(task), announcements
        except OutputError:
            raise  # This stops the batch. A study that merely lacked these recordings would look complete.
        except Exception as error:
            return _describe_failure(task, error), announcements


def _describe_failure(task: Task, error: Exception) -> StudyRecording:
    path = task.entry.path
    if isinstance(error, FitGammaError):
        return task.failed("data" if isinstance(error, InsufficientDataError) else "input", str(error))
    if isinstance(error, OSError):
        if error.errno in DISK_FULL:
            raise OutputError(f"{error.filename or path}: the disk is full. Free some space.") from error
        return task.failed("input", f"{error.filename or path}: {error.strerror or error}.")
    if isinstance(error, MemoryError):
        return task.failed("worker", f"{path}: out of memory. Use fewer --jobs, or a larger machine.")
    return task.failed(
        "internal",
        f"{path}: a fault in fit-gamma ({type(error).__name__}: {error}). Fit this recording alone to see "
        "where it arises, and please report it.",
    )


def fit_recording(task: Task) -> StudyRecording:
    """Fit a recording as the main command does, and write its report if the task has a folder."""
    from fitting.analysis.job import run_job

    sources, options = task.entry.sources, task.options
    inputs = InputFiles(sources)  # The task may have waited for hours, so the files are looked at anew.
    try:
        result = run_job(sources, options, command=as_command(sources, options))
    except InsufficientDataError as error:
        return _with_measures(task, _describe_failure(task, error))
    info = replace(result.recording.info, name=task.entry.name)
    result = replace(result, recording=replace(result.recording, info=info))
    if task.shared_radius:
        result = replace(result, settings=replace(result.settings, radius_origin="shared by the study"))
    if task.folder is not None:
        _write_report(result, task.folder, inputs, options)
    return task.fitted(result)


def earlier_fit(task: Task) -> StudyRecording | None:
    """The fit that an earlier run left in the task's folder, if fitting again would give the same."""
    from fitting.results.result import load_result

    if task.folder and is_finished(task.folder, task.inputs, task.options):
        with suppress(InputError):
            result = load_result(task.folder / RESULT_FILE)
            # If the manifest has renamed the recording, its report must get the new name.
            if task.entry.given_name in ("", result.recording.info.name):
                return task.fitted(result)
    return None


def as_command(sources: Sequence[Path], options: Options) -> str | None:
    """The command that fits this recording alone, unless an option has a value that only Python can give."""
    words = ["fit-gamma", *map(str, sources)]
    for name, value in options.items():
        if not isinstance(value, str | int | float):
            return None
        flag = declared(JobKeywords)[name].flag
        words.append(flag if isinstance(value, bool) else f"{flag}={value}")
    return command_line(words)


def _with_measures(task: Task, failure: StudyRecording) -> StudyRecording:
    """Add the measures, such as speed and spacing, to the record of a recording that could not be fitted.

    Animals that scatter or freeze give no γ. To leave them out of the measures too would bias those.
    """
    from fishdata.describing.describe import describe

    with suppress(FitGammaError):
        description = describe(list(task.entry.sources), **given(RecordingKeywords, task.options))
        return replace(failure, **description_fields(description))
    return failure


def _write_report(result: Result, folder: Path, inputs: InputFiles, options: Options) -> None:
    from fitting.report.recording.write import FILE_NAMES, write_report

    with claim_folder(folder, [*FILE_NAMES, STAMP_FILE]), _DRAWING:
        # If the run is killed from here on, the old stamp must not vouch for the new report.
        if recall(Stamp, folder / STAMP_FILE):
            (folder / STAMP_FILE).unlink()
        write_report(result, folder)
        outputs = file_sizes(folder, FILE_NAMES)
    digests = {source.path: source.sha256 for source in result.provenance.inputs if source.path}
    if fingerprint := inputs.fingerprint(options, digests):
        store(Stamp(fingerprint, outputs), folder / STAMP_FILE)
