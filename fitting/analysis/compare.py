"""Add a comparison with simulated models to the result of a fit."""

from dataclasses import fields, replace
from typing import Any, Unpack

from fishdata.errors import InputError, require_whole
from fishdata.notices import warning_kind
from fishdata.options.declaration import declared, given
from fishdata.options.public import public
from fishdata.progress import ProgressOrBool, no_progress
from fishdata.readers.api import open_recording
from fishdata.readers.options import ReadOptions
from fishdata.storage.json_records import to_plain
from fishdata.tracks.container import Recording, Tracks, source_name
from fishdata.tracks.on_disk import SpilledTracks
from fitting.comparison.run import run_comparison
from fitting.comparison.selection import check_overrides
from fitting.options import CompareKeywords
from fitting.results.result import Result


@public
def compare(
    result: Result,
    tracks: Any,
    *,
    seed: int | None = None,
    progress: ProgressOrBool = no_progress,
    **options: Unpack[CompareKeywords],
) -> Result:
    """Simulate the paper's model, its control and a learned school, and compare each with the recording.

    Parameters
    ----------
    result
        What `fit_gamma` or `load_result` returned. An earlier comparison in it is replaced.
    tracks
        The recording that was fitted, in any form that `fit_gamma` takes. It is read with the same options.
    seed
        The seed of the simulations and the resampling. By default it is the result's.
    progress
        Called with the name of a task, the units done and the units in all; True shows bars.
    **options

    Returns
    -------
    Result
        A copy of ``result`` with ``comparison``, ``simulation`` (the parameters of the paper's model),
        ``school`` and any further ``warnings``. What cannot be run on this recording is None, and the
        warning ``no-comparison`` or ``no-school`` says why.

    Raises
    ------
    fishdata.InputError
        If an option cannot be used, or ``tracks`` is not the recording that was fitted.

    Examples
    --------
    >>> import fitting
    >>> fit = fitting.fit_gamma("sample_data/tracks.csv", fps=30)
    >>> result = fitting.compare(fit, "sample_data/tracks.csv", models="model")
    >>> result.comparison.statistic("polarization").models["model"].role
    'prediction'
    """
    chosen = given(CompareKeywords, options)
    check_overrides(**chosen)
    require_whole("--seed", seed)
    with open_recording(tracks, progress=progress, **_reading_options(result, tracks)) as recording:
        _require_fitted(result, recording)
        outcome = run_comparison(
            recording,
            result.settings,
            gamma=result.gamma,
            v_max=result.v_max,
            seed=result.seed if seed is None else int(seed),
            block_frames=result.sampling.block_frames,
            progress=progress,
            **chosen,
        )
    # The options and the warnings of an earlier comparison give way to those of this one.
    earlier = result.provenance.options
    noted = {name: value for name, value in earlier.items() if name not in declared(CompareKeywords)}
    noted |= to_plain({name: value for name, value in chosen.items() if value is not False})
    kept = [notice for notice in result.warnings if warning_kind(notice.code).topic != "comparison"]
    return replace(
        result,
        simulation=outcome.simulation,
        comparison=outcome.comparison,
        school=outcome.school,
        warnings=[*kept, *outcome.notices],
        provenance=replace(result.provenance, options=noted, command=None),
    )


def _reading_options(result: Result, tracks: Any) -> dict[str, Any]:
    """The options that read ``tracks`` as the fit did. Tracks that were read so already need none."""
    if isinstance(tracks, Tracks | SpilledTracks) and not _differences(result, tracks):
        return {}
    info, names = result.recording.info, {field.name for field in fields(ReadOptions)}
    known = {name: value for name in ("fps", "box", "flow") if (value := getattr(info, name))}
    return known | {name: value for name, value in result.provenance.options.items() if name in names}


def _differences(result: Result, recording: Recording) -> list[str]:
    """In what the recording differs from the one that was fitted."""
    fitted = result.recording
    pairs = {
        "positions": (int(recording.frame_starts[-1]), fitted.n_positions),
        "frames": (len(recording.frames), fitted.n_frames),
        **{
            name: (getattr(recording.info, name), getattr(fitted.info, name))
            for name in ("fps", "box", "scale", "axis_scales", "flow")
        },
    }
    return [f"{name} {found}, not {wanted}" for name, (found, wanted) in pairs.items() if found != wanted]


def _require_fitted(result: Result, recording: Recording) -> None:
    if differences := _differences(result, recording):
        raise InputError(
            f"{source_name(recording.info)}: this is not the recording that was fitted "
            f"({'; '.join(differences)}). Give `compare` the same tracks as `fit_gamma`, read with the same "
            "options."
        )
