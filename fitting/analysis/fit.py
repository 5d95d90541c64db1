"""`fit_gamma`, which takes a recording through every step of the fit and returns a `Result`.

An excerpt of bounded size is measured first, and sets the layout of the histograms. The whole recording is
then counted into those, a block of frames at a time. γ, v_M and the speed gain follow from the counts, while
the checks of the fit work on the excerpt.
"""

from __future__ import annotations

from collections import Counter
from typing import Any, Unpack

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.threads import in_background
from fishdata.errors import InsufficientDataError, require_whole
from fishdata.measuring.blocks import FEWEST_HEADINGS, Measurements, measure_blocks
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.options.declaration import given, with_defaults
from fishdata.options.public import public
from fishdata.options.recording import MeasureKeywords, ReadKeywords
from fishdata.progress import Progress, ProgressOrBool, no_progress
from fishdata.readers.api import open_recording
from fishdata.readers.validation.steps import usual_step
from fishdata.storage.json_records import to_plain
from fishdata.tracks.container import Recording, source_name
from fitting.diagnostics.run_all import diagnose
from fitting.diagnostics.sensitivity import radius_notices
from fitting.estimation.bins import SpeedBins, choose_bins
from fitting.estimation.estimate import estimate_law
from fitting.estimation.histograms import MAX_SEGMENTS, Summaries, summarize
from fitting.estimation.samples import Excerpt, FittedRows, zone_option
from fitting.estimation.speed_gain import choose_edges, count_speeds, estimate_gain
from fitting.options import FitKeywords
from fitting.results.law_curves import describe_curve, describe_distribution, describe_modes
from fitting.results.provenance import Provenance, hashing, library_versions
from fitting.results.recording_overview import (
    describe_for_result,
    describe_recording,
    overview_notices,
    tally,
)
from fitting.results.result import Result
from fitting.text import counted

# This bounds the time and the memory of the checks, which measure the excerpt many times.
EXCERPT_ROWS = 500_000
# A recording of up to this many positions is described on another thread while the fit is checked. For a
# larger one, both together would take too much memory, and describing lasts too long to go without a progress
# bar or to keep Ctrl-C waiting.
SMALL_RECORDING_ROWS = 200_000


@public
def fit_gamma(
    source: Any, *, progress: ProgressOrBool = no_progress, **options: Unpack[FitKeywords]
) -> Result:
    """Fit v = v_M χ^γ to the conditional speed modes, and check what the fit is worth.

    Parameters
    ----------
    source
        A path, a list of paths, a DataFrame, a (frames, individuals, 2 or 3) array or `fishdata.Tracks`.
        A large file is streamed.
    progress
        True shows bars. A function is called with a task's name, the units done and the units in all.
    **options
        How to read, measure and fit.

    Raises
    ------
    fishdata.InputError
        If the source or an option cannot be used.
    fishdata.InsufficientDataError
        If the data cannot support a fit.

    Examples
    --------
    >>> import fitting
    >>> result = fitting.fit_gamma("sample_data/tracks.csv", fps=30, radius=10)
    >>> round(result.gamma)  # the synthetic sample has γ = 2
    2
    """
    seed = options.get("seed", 0)
    require_whole("--seed", seed)
    reading = given(ReadKeywords, options)
    measuring = with_defaults(MeasureKeywords, given(MeasureKeywords, options))
    with open_recording(source, progress=progress, **reading) as recording:
        try:
            _require_a_group(recording)
            settings = choose_settings(recording, **measuring)
            return _fit(recording, settings, int(seed), to_plain(reading | measuring), progress)
        except InsufficientDataError as error:
            name = source_name(recording.info)
            # Some steps know the file and name it themselves, and others see only arrays.
            cause = str(error).removeprefix(f"{name}: ")
            # What looked doubtful in reading is often the true cause.
            if doubts := [notice.message for notice in recording.info.notices if notice.severity != "note"]:
                cause += f" Reading also warned: {' '.join(doubts)}"
            raise InsufficientDataError(f"{name}: {cause}") from None


def _fit(
    recording: Recording, settings: MeasureSettings, seed: int, options: dict[str, Any], progress: Progress
) -> Result:
    with hashing(recording) as inputs:
        excerpt = Excerpt.of(recording, settings, EXCERPT_ROWS)
        _require_samples(excerpt)
        layout, edges = choose_bins(excerpt.samples), choose_edges(excerpt.samples)
        summaries, counts, speeds = _summarize_recording(recording, excerpt, layout, edges, progress)
        estimate = estimate_law(layout, summaries, seed, zone_option=zone_option(settings))
        if recording.frame_starts[-1] <= SMALL_RECORDING_ROWS:
            with in_background(describe_for_result, recording, settings, no_progress) as describing:
                diagnostics, notices = diagnose(recording, estimate, excerpt, seed, progress)
            description = describing.result()
        else:
            diagnostics, notices = diagnose(recording, estimate, excerpt, seed, progress)
            description = describe_for_result(recording, settings, progress)
        provenance = Provenance(inputs.result(), library_versions(), options)
    if options["radius"] is None and not settings.neighbors:
        notices += radius_notices(diagnostics.sensitivity, recording.info.unit)
    overview = describe_recording(recording, counts, summaries, excerpt)
    n_samples = int(estimate.count[0].sum())
    gain = estimate_gain(speeds, edges, estimate.bootstrap, excerpt.samples)
    return Result(
        gamma=estimate.gamma,
        gamma_ci=estimate.gamma_ci,
        gamma_se=estimate.bootstrap.standard_error(estimate.law.gamma),
        v_max=estimate.v_max,
        v_max_ci=estimate.v_max_ci,
        v_max_se=estimate.bootstrap.standard_error(estimate.law.v_max),
        speed_gain=gain.value,
        speed_gain_ci=gain.ci,
        speed_gain_log_se=gain.log_se,
        radius=settings.radius,
        fps=recording.info.fps,
        unit=recording.info.unit,
        n_samples=n_samples,
        measures=description.measures,
        warnings=[*notices, *overview_notices(overview, settings, n_samples), *recording.info.notices],
        seed=seed,
        sampling=estimate.bootstrap.sampling,
        settings=settings,
        provenance=provenance,
        modes=describe_modes(estimate),
        curve=describe_curve(estimate),
        distribution=describe_distribution(estimate),
        diagnostics=diagnostics,
        recording=overview,
        description=description,
    )


def _summarize_recording(
    recording: Recording, excerpt: Excerpt, layout: SpeedBins, edges: Floats, progress: Progress
) -> tuple[Summaries, Counter[str], Ints]:
    """The histograms of the law, the counts of positions, and the histograms of the speed gain."""

    def summarize_block(block: Measurements) -> tuple[Summaries, Counter[str], Ints]:
        samples, frames = FittedRows.of([block]), recording.frames
        return summarize(samples, layout, frames), tally(block), count_speeds(samples, edges, frames)

    # If the excerpt is the whole recording, it need not be measured again.
    if excerpt.n_positions == recording.frame_starts[-1] and len(excerpt.windows) == 1:
        parts = iter([summarize_block(excerpt.measured[0])])
    else:
        parts = measure_blocks(recording, excerpt.settings, progress, summarize_block)
    frames = range(len(recording.frames))
    summaries = Summaries.empty(len(layout.chi), segments=frames[:MAX_SEGMENTS], frames=frames)
    counts: Counter[str] = Counter()
    speeds: Any = 0
    for part, count, part_speeds in parts:
        summaries.add(part)
        counts.update(count)
        speeds += part_speeds
    return summaries, counts, speeds


def _require_a_group(recording: Recording) -> None:
    if np.diff(recording.frame_starts).max(initial=0) < 2:
        raise InsufficientDataError(
            "finding neighbors: no frame holds more than one individual, and χ needs at least two. Give a "
            "recording of a group, with all its files if the tracker wrote one per individual."
        )


def _require_samples(excerpt: Excerpt) -> None:
    """If nothing can be fitted, raise an error that names the step of measuring that left no sample."""
    if len(excerpt.samples):
        return
    speed, settings = excerpt.column("speed"), excerpt.settings
    if np.isnan(speed).all():
        spacing = usual_step(excerpt.windows[0].frames)
        advice = "Check that the ids last from frame to frame, or use --link."
        if settings.step % spacing:
            advice = f"The frames are mostly {spacing} apart: give --step {spacing}."
        cause = (
            f"measuring speeds: no individual has two usable positions {counted(settings.step, 'frame')} "
            f"apart. {advice}"
        )
    elif not np.any(speed > 0):
        cause = (
            "measuring headings: nobody moves, so there are no headings and no χ. Check the position columns."
        )
    elif np.any(excerpt.column("n_headings")[np.isfinite(speed)] >= FEWEST_HEADINGS):
        cause = "leaving out the wall: every sample lies within --wall-margin of it. Use a smaller margin."
    elif settings.neighbors:
        cause = "finding neighbors: no animal has a moving neighbor. Raise --neighbors or --step."
    elif excerpt.windows[0].arena is not None:
        cause = (
            f"finding neighbors: nobody has a moving neighbor within the radius of {settings.radius:.4g} in "
            "its own arena. χ needs several individuals in one arena. If there are several, use a larger "
            "--radius."
        )
    else:
        cause = (
            f"finding neighbors: nobody has a moving neighbor within the radius of {settings.radius:.4g} "
            f"{excerpt.windows[0].unit}. Use a larger --radius, or leave it out to have one chosen."
        )
    raise InsufficientDataError(cause)
