"""Run the school that a result has learned."""

from fishdata.errors import InputError, require_whole
from fishdata.options.public import public
from fishdata.progress import ProgressOrBool, no_progress
from fishdata.storage.atomic import PathLike
from fishdata.tracks.container import Tracks
from fitting.results.result import Result, load_result
from fitting.school.learn import simulate_school
from fitting.school.records import School
from model.school.validation import check_capacity, check_rules


@public
def simulate_like(
    result: Result | PathLike,
    *,
    steps: int,
    n: int | None = None,
    seed: int = 0,
    progress: ProgressOrBool = no_progress,
) -> Tracks:
    """Simulate the school that was learned from a recording. The recording's tracks are not needed.

    Parameters
    ----------
    result
        What `compare` returned, or the path of a ``result.json``.
    steps
        The number of frames, which begin after the school has settled.
    n
        The number of individuals. By default it is as many as the recording shows. The tank keeps its size.
    seed
        The same seed gives the same tracks.
    progress
        True shows bars. A function is called with the name of a task, the units done and the units in all.

    Returns
    -------
    fishdata.Tracks
        In the recording's coordinates, unit and frame rate, with tracking noise like its own.

    Raises
    ------
    fishdata.InputError
        If the result holds no school or a damaged one, or the tank cannot hold ``n`` individuals.

    Examples
    --------
    >>> import fitting
    >>> fit = fitting.fit_gamma("sample_data/tracks.csv", fps=30, radius=10)
    >>> result = fitting.compare(fit, "sample_data/tracks.csv", models=["school"])
    >>> tracks = fitting.simulate_like(result, steps=100, n=12)
    >>> len(tracks.frames), len(tracks.ids), tracks.fps
    (100, 12, 30.0)
    """
    source = "This result"
    if not isinstance(result, Result):
        source, result = str(result), load_result(result)
    school = runnable_school(result, source, steps=steps, n=n, seed=seed)
    try:
        return simulate_school(school, frames=int(steps), n=n and int(n), seed=int(seed), progress=progress)
    except MemoryError as error:
        raise InputError(
            f"{steps:,} frames of {n or school.n:,} individuals do not fit in memory. Take fewer, or have "
            "the command `fit-gamma simulate --like` write them to a file."
        ) from error


def runnable_school(result: Result, source: str, *, steps: int, n: int | None, seed: int) -> School:
    """The school of a result, once it and the run that is asked for have been checked.

    ``source`` names the result in errors.
    """
    require_whole("--steps", steps, least=1)
    require_whole("--n", n, least=1)
    require_whole("--seed", seed)
    if result.school is None:
        reasons = [notice.message for notice in result.warnings if notice.code == "no-school"]
        remedy = "Fit the recording again without --fit-only, or in Python call fitting.compare."
        raise InputError(f"{source} holds no learned school. {reasons[0] if reasons else remedy}")
    check_rules(result.school.rules, source)
    check_capacity(result.school.rules, n or result.school.n)
    return result.school
