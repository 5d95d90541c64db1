"""Bring many runs to their ends, in stages that are saved as they come back from the workers."""

from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import closing

from fishdata.compute.task_pool import run_tasks
from fishdata.errors import require_whole
from fishdata.progress import Progress, no_progress
from fishdata.storage.atomic import PathLike

from .runs import PlannedRun, Run, advance_run
from .store import RunStore

# A stage takes this many individuals times steps. That is under half a minute, which is all that a kill can
# cost.
STAGE_WORK = 500_000_000

# A stage is the planned run, that run as far as it has come, and the step to take it to.
Stage = tuple[PlannedRun, Run | None, int]


def finish_runs(
    plans: Sequence[PlannedRun],
    *,
    folder: PathLike | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    progress: Progress = no_progress,
) -> list[Run]:
    """Finish each planned run, continuing from any stage of it that ``folder`` holds.

    A stage carries its run to the worker and back, so workers need no shared disk.
    """
    require_whole("--jobs", jobs, least=1)
    store = None if folder is None else RunStore(folder)
    distinct = dict.fromkeys(plans)
    runs = {plan: run for plan in distinct if store and (run := store.latest(plan))}

    def steps_done(plan: PlannedRun) -> int:
        return runs[plan].steps_done if plan in runs else 0

    def next_stage(plan: PlannedRun) -> Stage:
        steps = max(STAGE_WORK // plan.parameters.n, 1)
        return plan, runs.get(plan), min(steps_done(plan) + steps, plan.length)

    total = left = sum(plan.length - steps_done(plan) for plan in distinct)
    while left:
        progress("Simulating", total - left, total)
        stages = [next_stage(plan) for plan in distinct if steps_done(plan) < plan.length]
        # The long stages start first, so that the workers finish at about the same time.
        stages.sort(key=lambda stage: stage[2] - steps_done(stage[0]), reverse=True)
        with closing(run_tasks(run_stage, stages, executor=executor, jobs=jobs)) as finished:
            for index, run in finished:
                plan, earlier, _ = stages[index]
                if store:
                    store.save(run, replacing=earlier)
                left -= run.steps_done - steps_done(plan)
                runs[plan] = run
                progress("Simulating", total - left, total)
    return [runs[plan] for plan in plans]


def run_stage(stage: Stage) -> Run:
    return advance_run(*stage)
