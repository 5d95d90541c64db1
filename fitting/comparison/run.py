"""The whole comparison: sample the recording, calibrate and run each model, and assemble the records."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Unpack

from numpy.linalg import LinAlgError

from fishdata.compute.jit import thread_count
from fishdata.errors import InsufficientDataError
from fishdata.measuring.settings import MeasureSettings
from fishdata.notices import Notice
from fishdata.progress import Progress, no_progress
from fishdata.tracks.container import Recording
from fitting.options import CompareKeywords

from .agreement import StatisticComparison
from .models.base import ComparedSums, ComparisonOutcome, ComparisonSetup, SimulatedModel, not_run
from .playback import make_playback
from .records import Comparison, HeldOut, ModelSummary
from .scores import score_predictions
from .selection import check_overrides, choose_models
from .sentences import state_evidence, state_score, state_verdict, state_zones
from .statistics.catalog import CATALOG
from .statistics.distances import misfits, plain_mean
from .statistics.held_out import BLOCKS
from .statistics.sample import choose_bins, take_sample
from .statistics.tally import RUNS, Ensemble, Tally

USUAL_TRIALS = 24  # A calibration takes about so many runs, which the progress bar needs to know.


def run_comparison(
    recording: Recording,
    settings: MeasureSettings,
    *,
    gamma: float,
    v_max: float,
    seed: int = 0,
    block_frames: int | None = None,
    progress: Progress = no_progress,
    **options: Unpack[CompareKeywords],
) -> ComparisonOutcome:
    """Compare a recording with the models, given the fitted ``gamma`` and ``v_max``.

    ``block_frames`` is the length of the fit's bootstrap blocks. What cannot be done with this recording
    yields a notice and not an error, so that the caller keeps its fit.
    """
    check_overrides(**options)
    by_distance = replace(settings, neighbors=None)  # All models interact by distance.
    try:
        sample = take_sample(recording, by_distance)
        setup = ComparisonSetup(recording, by_distance, sample, gamma, v_max, options, seed, progress)
        models = {name: kind(setup) for name, kind in choose_models(options.get("models")).items()}
    except InsufficientDataError as error:
        return ComparisonOutcome([not_run("comparison", error)])

    notices = _for_each(
        models, lambda model: model.calibrate(), setup, "Calibrating the models", USUAL_TRIALS
    )
    bins = choose_bins(sample, [model.bin_range() for model in models.values()])
    ensembles: dict[str, Ensemble] = {}

    def run(model: SimulatedModel) -> None:
        ensembles[model.name] = model.run_ensemble(bins)

    notices += _for_each(models, run, setup, "Running the models", RUNS)
    if not models:
        return ComparisonOutcome(notices)

    data = sample.tally(bins, sample.count_blocks(block_frames))
    any_learns = any(model.learns for model in models.values())
    sums = ComparedSums(bins, data, ensembles, setup.split.sample.tally(bins, BLOCKS) if any_learns else {})
    comparison = _judge(models, sums, setup)
    if settings.neighbors:
        comparison.notes.append(state_zones(settings.neighbors, settings.radius, recording.info.unit))
    outcome = ComparisonOutcome(notices, comparison)
    for model in models.values():
        model.add_records(outcome, sums)
    return outcome


def _for_each(
    models: dict[str, SimulatedModel],
    step: Callable[[SimulatedModel], None],
    setup: ComparisonSetup,
    task: str,
    runs_each: int,
) -> list[Notice]:
    """Take a step with each model, on threads. An unexpected error, or Ctrl-C, stops them all.

    A model that fails is removed from ``models`` along with its yardstick. The notices say why.
    """
    failures: dict[str, Notice] = {}

    def attempt(model: SimulatedModel) -> None:
        try:
            step(model)
        except (InsufficientDataError, ArithmeticError, LinAlgError) as error:
            failures[model.name] = model.failure(error)

    runs_before, expected_runs = setup.runs, runs_each * len(models)
    with ThreadPoolExecutor(thread_count()) as pool:
        try:
            # The models that learn are the slowest, so they start first.
            slowest_first = sorted(models.values(), key=lambda model: not model.learns)
            pending = {pool.submit(attempt, model) for model in slowest_first}
            while pending:
                done, pending = wait(pending, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                started = min(setup.runs - runs_before, expected_runs - 1)
                setup.progress(task, started if pending else expected_runs, expected_runs)
        except BaseException:
            setup.stop.set()
            raise

    notices = []
    for name, model in list(models.items()):
        if model.yardstick_for in failures:
            del models[name]
        elif name in failures:
            del models[name]
            notices.append(failures[name])
    return notices


def _judge(models: dict[str, SimulatedModel], sums: ComparedSums, setup: ComparisonSetup) -> Comparison:
    """Compare every statistic and sum up each model. This part of the work is the same for any model."""
    sample = setup.sample
    has_wall = any(tank.has_wall for tank in sample.tanks)
    definitions = [definition for definition in CATALOG if has_wall or definition.name != "wall_distance"]
    compared = [StatisticComparison(definition, sums, models, setup) for definition in definitions]
    statistics = [each.record() for each in compared]
    scales = {each.definition.name: each.scale * each.factor for each in compared}
    held, learned_from = (setup.split.part(sums.split_data, held=held) for held in (True, False))

    def misfit(target: Tally, other: Tally) -> float:
        return plain_mean(misfits(target, other, data=sums.data, bins=sums.bins))

    chosen: dict[str, ModelSummary] = {}
    yardsticks: dict[str, ModelSummary] = {}
    for name, model in models.items():
        yardstick = next((other.name for other in models.values() if other.yardstick_for == name), None)
        # A yardstick is scored on its model's predictions, so that the two errors can be compared.
        tested = [
            each for each in statistics if each.sources[model.yardstick_for or name].role == "prediction"
        ]
        (chosen if model.is_selectable else yardsticks)[name] = ModelSummary(
            summary=state_score(name, statistics),
            misfit=misfit(held if model.learns else sums.data, sums.ensembles[name].tally),
            held_out=model.learns,
            label=model.label,
            yardstick=yardstick,
            predictions=score_predictions(name, yardstick, tested, scales) if model.learns else None,
        )
    comparison = Comparison(
        summary="",
        statistics=statistics,
        control=None,
        limitations=[],
        frames_used=sample.n_frames,
        frames_total=len(setup.recording.frames),
        blocks=len(sums.data["speed"].counts),
        playback=make_playback([model for model in models.values() if not model.yardstick_for], sums, setup),
        phase_diagram=None,
        models=chosen,
        held_out=HeldOut(setup.split.windows(held=True), misfit(held, learned_from)) if held else None,
        tanks=sample.tanks,
        yardsticks=yardsticks,
    )
    # The sentences about a model quote its yardstick's score, so they are worded last.
    for summaries in (chosen, yardsticks):
        for name, summary in summaries.items():
            if summary.held_out:
                likeness = f"{state_verdict(name, comparison)} {state_evidence(name, comparison)}"
                summaries[name] = replace(summary, likeness=likeness.strip())
    return replace(comparison, summary=" ".join(each.likeness for each in chosen.values()).strip())
