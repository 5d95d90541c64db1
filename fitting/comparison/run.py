"""The whole comparison: sample the data, calibrate and run model and control, and assemble the records."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from fishdata.errors import InsufficientDataError
from fishdata.jit import thread_count
from fishdata.notices import Notice
from fishdata.progress import Progress, no_progress
from fishdata.settings import MeasureSettings
from fishdata.tracks import Recording

from .calibration import calibrate, smallest_box
from .camera import Camera, System
from .catalog import CATALOG, Units
from .cautions import no_comparison, raise_notices
from .ensemble import RUNS, run_ensemble
from .outcome import Outcome, judge
from .overrides import check_overrides
from .phases import locate_phase
from .playback import make_playback
from .records import Comparison, SimulationRecord
from .sample import Sample, choose_layout, rounded, take_sample, tally_sample
from .statistics import compare_statistic
from .trials import Bench
from .wording import state_limitations, state_rules, summarize

MAX_INDIVIDUALS = 2000  # the paper's
MAX_STEPS_PER_PICTURE = 20
USUAL_TRIALS = 24

Product = TypeVar("Product")


def run_comparison(
    recording: Recording,
    settings: MeasureSettings,
    *,
    gamma: float,
    v_max: float,
    seed: int = 0,
    eta: float | None = None,
    density: float | None = None,
    time_step: float | None = None,
    phase_diagram: bool = False,
    block_frames: int | None = None,
    progress: Progress = no_progress,
) -> tuple[SimulationRecord | None, Comparison | None, list[Notice]]:
    """Compare a recording with the model at the fitted ``gamma`` and ``v_max``. `compare` has the options.

    If that cannot be done, the only outcome is a notice that says why, so that the caller keeps its fit.
    """
    check_overrides(eta=eta, density=density, time_step=time_step)
    units = Units(settings.radius, recording.info)
    try:
        sample = take_sample(recording, settings)
        camera = _camera_of(recording, settings, sample.spacing)
        guess, origins = _first_guess(sample, units, gamma, v_max, eta, density, time_step)
        guesses = (
            guess,
            replace(guess, gamma=0.0, speed=rounded(guess.speed * sample.mean_pace(guess.gamma))),
        )
        for system in guesses:
            _require_runnable(system, camera, origins)
    except InsufficientDataError as error:
        return None, None, [no_comparison(error)]

    stop, free = threading.Event(), frozenset(name for name in origins if origins[name] == "calibrated")
    # The same random numbers for both, so that at γ = 0 they are one and the same.
    benches = [Bench(sample, camera, np.random.default_rng(seed), stop) for _ in guesses]
    guess.start(seed).record(1)  # compile here, where Ctrl-C is heard
    tasks = [partial(calibrate, *pair, free) for pair in zip(benches, guesses, strict=True)]
    calibrations = _side_by_side(tasks, benches, partial(progress, "Calibrating the model"), USUAL_TRIALS)
    systems = [calibration.system for calibration in calibrations]
    layout = choose_layout(sample, systems)
    data = tally_sample(sample, layout, block_frames)
    runs = [partial(run_ensemble, *pair, layout) for pair in zip(benches, systems, strict=True)]
    first, second = _side_by_side(runs, benches, partial(progress, "Running the ensembles"), RUNS)
    model, control = (
        judge(*parts, data) for parts in zip(benches, calibrations, (first, second), strict=True)
    )

    statistics = [
        compare_statistic(entry, data, (first, second), layout=layout, units=units, free=free, seed=seed)
        for entry in CATALOG
    ]
    record = _record(model, sample, units, origins, seed)
    comparison = Comparison(
        summary=summarize(statistics, model),
        statistics=statistics,
        control=_record(control, sample, units, origins, seed),
        limitations=state_limitations(statistics, model, control, sample, gamma=gamma),
        frames_used=sample.pictures,
        frames_total=len(recording.frames),
        blocks=len(data["speed"].counts),
        playback=make_playback(sample, first.film, units),
        phase_diagram=locate_phase(benches[0], calibrations[0], seed=seed, progress=progress)
        if phase_diagram
        else None,
    )
    return record, comparison, raise_notices(model, sample, gamma=gamma)


def _camera_of(recording: Recording, settings: MeasureSettings, spacing: int) -> Camera:
    first = int(recording.frames[0])
    if recording.window(first, first + 1).vx is not None:  # --step and --smooth do not touch velocity columns
        return Camera(spacing, step=spacing)
    return Camera(spacing, settings.step, settings.smooth)


def _first_guess(
    sample: Sample,
    units: Units,
    gamma: float,
    v_max: float,
    eta: float | None,
    density: float | None,
    time_step: float | None,
) -> tuple[System, dict[str, str]]:
    """The system that calibration starts from, and where each of its open parameters comes from."""
    given = {"eta": eta, "density": density, "time_step": time_step}
    origins = {name: "calibrated" if value is None else "given" for name, value in given.items()}
    if density is None and units.info.box:
        density, origins["density"] = (
            rounded(sample.group_size * math.pi * (units.radius / units.info.box) ** 2, 9),
            "box",
        )
    if time_step is None and np.isnan(sample.turning).all():
        origins["time_step"] = "default"
    system = System(
        n=min(sample.group_size, MAX_INDIVIDUALS),
        gamma=round(max(gamma, 0.0), 4),
        speed=rounded(v_max / units.factor("speed")),
        eta=0.6 if eta is None else float(eta),
        density=rounded((sample.neighbors - 1) / 2) if density is None else float(density),
        time_step=sample.spacing if time_step is None else rounded(time_step / units.factor("time")),
    )
    return system, origins


def _require_runnable(system: System, camera: Camera, origins: dict[str, str]) -> None:
    if system.n < 2:
        raise InsufficientDataError("most individuals are alone in their frame or arena")
    if not (math.isfinite(system.gamma) and 0 < system.speed < 1e6):
        raise InsufficientDataError("the fitted law gives no usable speed")
    if system.time_step < camera.spacing / MAX_STEPS_PER_PICTURE:
        raise InsufficientDataError(
            f"it takes at most {MAX_STEPS_PER_PICTURE} steps a frame; give a longer --time-step"
        )
    if origins["density"] != "calibrated" and system.box <= smallest_box(system, camera.step):
        raise InsufficientDataError(
            "a single move would cross half its box; give a lower --density, a shorter --time-step or a "
            "smaller --step"
        )


def _side_by_side(
    tasks: "list[partial[Product]]",
    benches: list[Bench],
    report: Callable[[int, int], None],
    expected_runs: int,
) -> list[Product]:
    """Run the tasks of model and control on a thread each. An error or Ctrl-C stops both."""
    before, total = sum(bench.runs for bench in benches), expected_runs * len(benches)
    with ThreadPoolExecutor(min(thread_count(), len(tasks))) as pool:
        try:
            futures = [pool.submit(task) for task in tasks]
            while True:
                done, pending = wait(futures, timeout=0.1, return_when=FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not pending:
                    report(total, total)
                    return [future.result() for future in futures]
                report(min(sum(bench.runs for bench in benches) - before, total - 1), total)
        except BaseException:
            benches[0].stop.set()
            raise


def _record(
    outcome: Outcome, sample: Sample, units: Units, origins: dict[str, str], seed: int
) -> SimulationRecord:
    system, ensemble = outcome.calibration.system, outcome.ensemble
    return SimulationRecord(
        n=system.n,
        box=rounded(system.box * units.radius, 8),
        radius=units.radius,
        gamma=system.gamma,
        v_max=rounded(system.speed * units.factor("speed"), 12),
        eta=system.eta,
        eta_ci=outcome.eta_ci,
        density=system.density,
        time_step=system.time_step * units.factor("time"),
        time_step_frames=float(system.time_step),
        step_length=rounded(system.step_length * units.radius, 12),
        origins=dict(origins),
        rules=state_rules(origins, system.n, sample),
        matched=not outcome.missed,
        near_transition=outcome.calibration.near_transition,
        settled=not outcome.drifting,
        runs=RUNS,
        burn_in=ensemble.burn_in,
        stretches=ensemble.stretches,
        stretch_frames=ensemble.pictures,
        seed=seed,
    )
