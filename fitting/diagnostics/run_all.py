"""Run every check of the fit, and gather their warnings."""

from contextlib import ExitStack
from dataclasses import dataclass
from threading import Event

from fishdata.brief_repr import brief_repr
from fishdata.compute.threads import in_background
from fishdata.notices import Notice
from fishdata.progress import Progress
from fishdata.tracks.container import Recording
from fishdata.tracks.units import speed_unit
from fitting.estimation.estimate import LawEstimate
from fitting.estimation.high_order import HighOrder, describe_high_order
from fitting.estimation.samples import Excerpt, zone_option

from .crowding import Crowding, crowding_of
from .direction.assess import assess_direction
from .direction.records import Direction
from .duration import duration_notices
from .individuals import IndividualFits, fit_individuals
from .law_adequacy import Adequacy, adequacy_notices, assess_adequacy
from .mode_support import support_notices
from .raw_steps import raw_steps
from .sensitivity import Sensitivity, advice_on_step, assess_sensitivity, weighting_notices
from .shift_test import Surrogate, shift_test, surrogate_notices
from .track_faults import track_notices
from .tracking_noise.assess import Noise, assess_noise


@dataclass(frozen=True)
class Diagnostics:
    """What the checks found.

    ``adequacy`` and the estimators in ``sensitivity`` use every sample. The other checks use
    ``positions_used`` positions, which are all of a small recording, or evenly spread windows of a large one.
    ``direction`` and ``high_order`` are None in a result of version 1.0.0.
    """

    adequacy: Adequacy
    noise: Noise
    surrogate: Surrogate
    sensitivity: Sensitivity
    individuals: IndividualFits
    crowding: Crowding
    positions_used: int
    direction: Direction | None = None
    high_order: HighOrder | None = None

    __repr__ = brief_repr


def diagnose(
    recording: Recording, estimate: LawEstimate, excerpt: Excerpt, seed: int, progress: Progress
) -> tuple[Diagnostics, list[Notice]]:
    """The diagnostics and their warnings. Faults of the tracks come first, as they can cause the rest."""
    samples, unit, task = excerpt.samples, speed_unit(recording.info), "Checking the fit"
    progress(task, 0, 4)
    abandoned = Event()
    with (
        in_background(assess_sensitivity, estimate, excerpt, seed, abandoned) as sensitivity,
        ExitStack() as on_exit,
    ):
        # After Ctrl-C or an error, the user should not have to wait for the remaining refits.
        on_exit.callback(abandoned.set)
        steps = raw_steps(excerpt.windows, excerpt.settings)
        noise, noise_warnings = assess_noise(estimate, excerpt, steps, seed)
        faults = [*track_notices(excerpt, steps), *noise_warnings]
        progress(task, 1, 4)
        direction = assess_direction(recording, excerpt, noise.sigma, faults)
        progress(task, 2, 4)
        diagnostics = Diagnostics(
            adequacy=assess_adequacy(estimate),
            noise=noise,
            surrogate=shift_test(samples),
            individuals=fit_individuals(samples, recording),
            crowding=crowding_of(excerpt, estimate.gamma, estimate.bootstrap.sampling.blocks),
            positions_used=excerpt.n_positions,
            direction=direction,
            high_order=describe_high_order(samples),
            sensitivity=sensitivity.result(),
        )
    progress(task, 4, 4)
    # A fault that was found explains a dependence on the step, and comes with advice of its own.
    advice = "" if faults else advice_on_step(diagnostics.sensitivity, excerpt.settings.step)
    return diagnostics, [
        *faults,
        *adequacy_notices(diagnostics.adequacy, unit, advice),
        *duration_notices(estimate, samples, unit),
        *support_notices(estimate, samples, zone_option(excerpt.settings)),
        *weighting_notices(diagnostics.sensitivity),
        *surrogate_notices(diagnostics.surrogate),
    ]
