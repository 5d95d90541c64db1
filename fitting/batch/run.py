"""Run a batch from start to end: from a manifest, through the fits, to a study and its files."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack

from fishdata.errors import InputError, require_whole
from fishdata.options.public import public
from fishdata.progress import ProgressOrBool, no_progress
from fishdata.storage.atomic import PathLike, claim_folder, require_writable_folder
from fishdata.storage.replacement import announce
from fishdata.storage.scratch import clear_leftovers
from fitting.options import JobKeywords
from fitting.results.provenance import library_versions
from fitting.study.assemble import assemble_study
from fitting.study.design_check import check_design
from fitting.study.output_folder import RADIUS_FILE, REPORTS, STUDY_FILE
from fitting.study.records import Study, load_study

from .manifest import Manifest, read_manifest
from .manifest_columns import given_options
from .manifest_paths import exists
from .resume import InputFiles, report_folders
from .shared_radius import choose_radius
from .tasks import Task, Workers, earlier_fit, fit_recording


@public
def fit_study(
    manifest: Any,
    *,
    out: PathLike | None = None,
    by: str | Sequence[str] | None = None,
    reference: str | None = None,
    paired: str | None = None,
    covariates: str | Sequence[str] | None = None,
    shared_radius: bool = True,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: ProgressOrBool = no_progress,
    **options: Unpack[JobKeywords],
) -> Study:
    """Fit many recordings, and compare their groups in γ, v_M, the speed gain and every measure.

    A recording that cannot be fitted gets an ``error`` in the result and does not stop the rest. The options
    of `fit_gamma` and `compare` apply to the recordings whose cell for them is blank or absent.

    Parameters
    ----------
    manifest
        A CSV or .xlsx file or a DataFrame, with a ``path`` column, options such as ``fps`` and labels such as
        ``group``. Or a glob pattern, or a list of paths.
    out
        The folder for the reports, the tables and ``study.json``. Recordings that are finished there, with
        the same input and options, are skipped. By default nothing is written.
    by
        The column or columns that make the groups (default: ``group``), or ``"folder"``.
    reference
        Compare every group with this one alone, and not with all others.
    paired
        The column that names each recording's shoal or block. Groups are then compared within those.
    covariates
        Numeric columns or measures, such as ``"nearest_distance"``, to adjust the contrasts for.
    shared_radius
        Whether recordings that are given no radius get a common one.
    jobs, executor
        The number of local processes (default: one per core), or a `concurrent.futures` executor or Dask
        client whose workers see the same files.
    progress
        True shows bars. A function is called with a task's name, the units done and the units in all.
    **options
        Defaults for every recording.

    Raises
    ------
    fishdata.InputError
        If the manifest as a whole, or ``out``, cannot be used.

    Examples
    --------
    >>> import fitting
    >>> study = fitting.fit_study(["sample_data/tracks.csv"], radius=10, fit_only=True, jobs=1)
    >>> round(study.recordings[0].gamma)
    2
    """
    listed = read_manifest(manifest, given_options(options), by, paired, covariates, reference)
    study, _ = run_study(listed, out, Workers(executor, jobs, progress), shared_radius=shared_radius)
    return study


def run_study(
    manifest: Manifest,
    out: PathLike | None,
    workers: Workers,
    *,
    shared_radius: bool,
    command: str | None = None,
) -> tuple[Study, int]:
    """The study, and how many of its recordings were skipped because an earlier run had finished them."""
    require_whole("--jobs", workers.jobs, least=1)
    planned = [entry.as_recording() for entry in manifest.entries]
    check_design(planned, manifest.design, str(manifest.file or "The manifest"))
    with _output_folder(out, manifest) as folder:
        tasks = _plan_tasks(manifest, folder)
        radius_origin, notices = choose_radius(_unfinished(tasks), folder, workers, shared=shared_radius)
        n_skipped = _skip_finished(_unfinished(tasks), workers) if folder else 0
        for task, outcome in workers.run("Fitting recordings", fit_recording, _unfinished(tasks)):
            task.outcome = outcome

        recordings = [task.outcome for task in tasks if task.outcome]
        radii = {(recording.radius, recording.unit) for recording in recordings if recording.error is None}
        study = assemble_study(
            recordings,
            manifest.design,
            manifest.notices + notices,
            name=manifest.name,
            by=manifest.by,
            radius=radii.pop()[0] if len(radii) == 1 else None,
            radius_origin=radius_origin,
            option_columns=manifest.option_columns,
            versions=library_versions(),
            command=command,
        )
        if folder:
            _write_study(study, folder, manifest)
    return study, n_skipped


@contextmanager
def _output_folder(out: PathLike | None, manifest: Manifest) -> Iterator[Path | None]:
    """Reserve the folder for this run. An unusable one is refused now, and not after hours of work."""
    if out is None:
        yield None
        return
    from fitting.report.study.write import FILE_NAMES

    folder, inputs = Path(out).absolute(), _input_files(manifest)
    require_writable_folder(folder)
    for source in inputs:
        if folder.resolve().is_relative_to(source.resolve()):
            raise InputError(f"{folder}: this lies inside the recording {source}. Choose another --out.")
    with claim_folder(folder, (*FILE_NAMES, RADIUS_FILE), inputs=inputs):
        try:
            yield folder
        finally:
            # A worker that was killed outright could not remove its own temporary files.
            for place in (folder / REPORTS, *(folder / REPORTS).glob("*/")):
                clear_leftovers(place)


def _plan_tasks(manifest: Manifest, out: Path | None) -> list[Task]:
    """A task for each entry. One with a missing file or a wrong cell has failed from the start."""
    inputs = {entry.name: InputFiles(entry.sources) for entry in manifest.entries}
    folders = report_folders(out, manifest.entries, inputs) if out else {}
    tasks = [Task(entry, inputs[entry.name], folders.get(entry.name)) for entry in manifest.entries]
    for task in tasks:
        if task.entry.problem:
            task.outcome = task.failed("input", task.entry.problem)
    return tasks


def _unfinished(tasks: Sequence[Task]) -> list[Task]:
    return [task for task in tasks if task.outcome is None]


def _skip_finished(tasks: Sequence[Task], workers: Workers) -> int:
    """Take over the fits of an earlier run, and count them."""
    for n_done, task in enumerate(tasks, 1):
        task.outcome = earlier_fit(task)
        workers.progress("Looking for finished work", n_done, len(tasks))
    return len(tasks) - len(_unfinished(tasks))


def _write_study(study: Study, folder: Path, manifest: Manifest) -> None:
    """Write the study, but never at the cost of a more complete one, as when the data's drive is unplugged.

    If nothing could be fitted, the earlier study stays. If only some recordings are lost, it is set aside.
    """
    from fitting.report.study.write import write_study

    try:
        fitted_earlier = {recording.path for recording in load_study(folder / STUDY_FILE).fitted}
    except InputError:
        fitted_earlier = set()
    if fitted_earlier and not study.fitted:
        announce(f"No recording could be fitted, so the earlier study in {folder} is left as it is.")
        return
    failed = {each.path for each in study.recordings} - {each.path for each in study.fitted}
    write_study(study, folder, inputs=_input_files(manifest), keep_earlier=bool(failed & fitted_earlier))


def _input_files(manifest: Manifest) -> list[Path]:
    """The files and folders that no output may replace."""
    sources = [source for entry in manifest.entries for source in entry.sources if exists(source)]
    return [*sources, manifest.file] if manifest.file else sources
