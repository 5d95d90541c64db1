"""Learn a school from a recording at a bounded cost, and simulate it.

Learning has two stages. `learn_school` learns from a part of the recording, so that the comparison can judge
that school on the rest. `finish_school` then goes on from it with the whole recording.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from fishdata.errors import InsufficientDataError
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.measuring.tank import Tank
from fishdata.progress import Progress, no_progress
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.windows import Window, sample_windows
from model.school.rules import SchoolRules
from model.school.running import SchoolRun, as_tracks, swim
from model.school.terms import Term

from . import ablation
from .calibration import SchoolCalibration, round_steps
from .observation import FeatureSample, choose_time_step, observe_school, sample_run
from .records import School
from .regression import fit_rules, fit_speed
from .responses import describe_responses
from .training_data import make_training_data

MOST_ROWS = 600_000  # A longer recording is learned from windows that hold this many positions.
SHORTEST_WINDOW = 300  # A window has at least this many frames, since memories need time to build up.
LARGEST_GROUP = 10_000  # A larger one would take minutes to calibrate.
# The first stage only has to be good enough to judge, so it gets half of the examples and of the rounds.
FIRST_EXAMPLES = 20_000
FIRST_ROUNDS, FINAL_ROUNDS = 18, 36
SLUGGISH_GROUP = 500  # A larger group lags many rounds behind its corrections, and gets twice as many.
CHECK_ROUNDS = 6  # The run that checks the finished rules is as long as so many rounds.
CHECK_ROWS = 60_000  # So many of its speeds give its speed gain more precisely than its length allows.
UNSTABLE = 5  # A school is refused if its usual speed or spacing is off by this factor.

# These statistics of the comparison are calibrated, with social responses or without, and only with them.
CALIBRATED_ALONE = ("speed", "turning")
CALIBRATED_IN_COMPANY = ("chi", "n_neighbors", "nearest_distance", "polarization", "milling", "speed_by_chi")


def learn_school(
    recording: Recording,
    settings: MeasureSettings,
    *,
    tank: Tank,
    windows: Sequence[Window] | None = None,
    social: bool = True,
    seed: int = 0,
    progress: Progress = no_progress,
) -> School:
    """Fit the rules to ``windows`` of the tank's arena, and calibrate them.

    With ``social=False`` the animals respond only to their own past and to the walls. That school is a
    yardstick: what it gets right says nothing of how the animals interact.

    Raises `InsufficientDataError` if the data are too few or the school is unstable.
    """

    def has_term(term: Term) -> bool:
        return social or not term.social

    observed = observe_school(_positions_in(recording, tank, windows), settings, tank)
    if observed.n > LARGEST_GROUP:
        raise InsufficientDataError(f"a school is learned for at most {LARGEST_GROUP:,} individuals")
    data = make_training_data(observed.moves, choose_time_step(observed), observed.world, FIRST_EXAMPLES)
    calibration = SchoolCalibration(fit_rules(observed, data, has_term).rules, observed, seed, has_term)
    rounds = FIRST_ROUNDS if social else FIRST_ROUNDS // 2
    rules = _calibrate(calibration, rounds, _round_counter(progress, "Learning the school", rounds))

    calibrated: tuple[str, ...] = CALIBRATED_ALONE
    if social:
        calibrated += CALIBRATED_IN_COMPANY
        path = calibration.run.advance(calibration.steps)
        _require_stable(observed.sample, sample_run(calibration.run, path, observed.move_lengths))
    if tank.has_wall:
        calibrated += ("wall_distance",)
    return School(rules=rules, calibrated=calibrated, misfit={})


def finish_school(
    school: School,
    recording: Recording,
    settings: MeasureSettings,
    *,
    seed: int = 0,
    progress: Progress = no_progress,
) -> School:
    """Fit and calibrate the rules again with the whole recording, and test the rule by which χ sets speed."""
    tank, rounds = school.tank, FINAL_ROUNDS * (2 if school.n > SLUGGISH_GROUP else 1)
    on_round = _round_counter(progress, "Finishing the school", rounds + 2 * ablation.ROUNDS)
    tracks = _positions_in(recording, tank, None)
    # The knots and the time step stay as they were, so that the first corrections still apply.
    observed = observe_school(tracks, settings, tank, school.rules.knots)
    data = make_training_data(observed.moves, school.rules.time_step, observed.world)
    fit = fit_rules(observed, data)
    calibration = SchoolCalibration(replace(fit.rules, corrections=school.rules.corrections), observed, seed)
    rules = _calibrate(calibration, rounds, on_round)

    # This is a run as a user will get it: from the start, and with nothing corrected on the way.
    run = SchoolRun(rules, seed=seed + 1)
    run.advance(rules.start.transient)
    path = run.advance(CHECK_ROUNDS * round_steps(rules.n))
    _require_stable(observed.sample, sample_run(run, path, observed.move_lengths))

    settings = replace(settings, walls=tuple(wall for wall in settings.walls if wall.arena == tank.arena))
    # The steering terms do not depend on the speed terms, so only the speed is fitted again without χ.
    with_fitted_rule, without_rule = (
        ablation.repeat_without_calibrated_gain(
            rules, fit.steering, speed, observed, settings, seed, on_round
        )
        for speed in (fit.speed, fit_speed(data, lambda term: not term.uses_chi))
    )
    chi_test = ablation.judge_rule(
        recording=ablation.speed_law(measure_window(tracks, settings)),
        school=ablation.speed_law(ablation.measure_run(run, path, settings, CHECK_ROWS)),
        fitted=with_fitted_rule,
        without=without_rule,
    )
    responses = describe_responses(fit, data)
    return replace(school, rules=rules, n_examples=len(data.frame), responses=responses, chi_test=chi_test)


def simulate_school(
    school: School, *, frames: int, seed: int = 0, n: int | None = None, progress: Progress = no_progress
) -> Tracks:
    """Run the school for so many frames after its transient, in the recording's coordinates and unit."""
    # The memory is taken first, so that a run which is too long for it fails before any work is done.
    try:
        positions, done = np.empty((frames, n or school.n, 2)), 0
    except ValueError as error:  # NumPy raises this for a size beyond its integers.
        raise MemoryError from error
    for piece in swim(school.rules, frames, n=n, seed=seed, progress=progress):
        positions[done : done + len(piece)] = piece
        done += len(piece)
    return as_tracks(school.rules, positions, np.arange(frames))


def _positions_in(recording: Recording, tank: Tank, windows: Sequence[Window] | None) -> Tracks:
    """The positions in the windows that belong to the tank's arena. By default the windows span all times."""
    if recording.dimensions != 2:
        raise InsufficientDataError("a school is learned only in the plane")
    if windows is None:
        windows = sample_windows(recording, MOST_ROWS, max_windows=12, min_frames=SHORTEST_WINDOW)
    parts = [recording.window(*window) for window in sorted(windows)]
    parts = [part if part.arena is None else part.take(part.arena == tank.arena) for part in parts]
    frame, particle, x, y = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("frame", "particle", "x", "y")
    )
    return Tracks(frame, particle, x, y, recording.ids, recording.info)


def _round_counter(progress: Progress, task: str, total: int) -> Callable[[], None]:
    """A function that reports one more round done each time that it is called."""
    done = count(1)
    return lambda: progress(task, next(done), total)


def _calibrate(calibration: SchoolCalibration, rounds: int, on_round: Callable[[], None]) -> SchoolRules:
    """The rules with the mean corrections of the second half of the rounds."""
    for _ in range(rounds):  # One at a time, their paths do not pile up in memory.
        calibration.run_rounds(1, on_round)
    return calibration.rules(rounds // 2)


def _require_stable(recorded: FeatureSample, simulated: FeatureSample) -> None:
    """Refuse a school that has frozen, raced off, collapsed or dispersed."""
    for name, words in (("speed", "speed"), ("nearest_distance", "distance to the nearest neighbor")):
        factor = np.median(simulated.distributions[name]) / np.median(recorded.distributions[name])
        if not 1 / UNSTABLE < factor < UNSTABLE:
            raise InsufficientDataError(
                f"the learned rules are unstable: when they are simulated, the usual {words} is {factor:.2g} "
                "times the recording's"
            )
