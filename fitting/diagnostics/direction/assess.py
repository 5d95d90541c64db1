"""Estimate a recording's three arrows at a step that suits it, at nearby settings, and backwards in time.

An arrow is one of the effects order → speed, speed → order and crowding → speed. The step is the number of
frames between the positions that are used. A design is the design matrix from which `regression` fits the
models of all three arrows, so each setting, and each altered copy of the tracks, has one design.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from fishdata.array_types import Ints
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.kinematics import minimum_image
from fishdata.notices import Notice, warning_kind
from fishdata.tracks.container import Recording, Tracks
from fitting.estimation.samples import Excerpt, nearby_settings

from .arrows import estimate_arrows
from .effects import speed_response
from .events import average_around_falls
from .paths import Paths, median_of_known, norm
from .records import ARROWS, Arrow, AtSetting, Direction, Reversed
from .regression import FEWEST_STEPS, LaggedDesign, Regressions
from .sample import reverse_time, shift_animals, take_sample
from .variables import Variables, measure_variables
from .wall import find_tanks

# A longer step and `effects.noise_bias` allow for this grave fault.
CORRECTED_FAULTS = ("tracking-noise",)
# No control allows for these. They can fake an arrow even where they are too slight to spoil γ.
MISLEADING_CAUTIONS = ("uncertain-links", "repeated-frames", "camera-shake", "steady-current")
# If the noise σ is a larger share of the median step, a longer step is taken.
MOST_NOISE = 0.2
# With more steps to the half-life of misalignment, the horizon would end before the response does.
STEPS_PER_HALF_LIFE = 6
# Noise lengthens the steps that it is compared with, so one enlargement of the step may not be enough.
_ENLARGEMENTS = 3
# If the step should be longer by more than this factor, a true arrow could go unseen.
_TOLERATED_FACTOR = 2
# This many rows are enough for a median or a correlation.
_PROBED_ROWS = 5000
_PROBED_LAGS = 0, 2, 4, 8, 16, 32, 64, 128, 256, 512
_TOO_FEW = "too few moving animals are followed for long enough beside two neighbors"


def assess_direction(
    recording: Recording, excerpt: Excerpt, sigma: float, faults: Sequence[Notice] = ()
) -> Direction:
    """``sigma`` is the position noise as far as it is known, and ``faults`` are warnings about the tracks."""
    if reason := uncorrected_fault([*faults, *recording.info.notices]):
        return _cannot_tell(reason)
    # What is undefined is NaN throughout the analysis, so NumPy need not warn of it.
    with np.errstate(all="ignore"):
        analysis = DirectionAnalysis(recording, excerpt, sigma)
        if not _follows_paths(analysis.design.variables.paths, recording.info.box):
            return _cannot_tell("the frames are separate snapshots, or show no path from one to the next")
        if not analysis.design.is_large_enough:
            return _cannot_tell(_TOO_FEW)
        return analysis.direction()


def uncorrected_fault(notices: Sequence[Notice]) -> str:
    """Why tracks with these warnings can give no arrows. The text is empty if they can."""
    for notice in notices:
        is_grave = notice.severity == "grave" and notice.code not in CORRECTED_FAULTS
        if is_grave or (notice.severity == "caution" and notice.code in MISLEADING_CAUTIONS):
            return warning_kind(notice.code).reason
    return ""


class DirectionAnalysis:
    """The regressions of one recording. ``settings`` and ``design`` are those at the step that suits it."""

    def __init__(self, recording: Recording, excerpt: Excerpt, sigma: float) -> None:
        first = excerpt.windows[0]
        # Noise in the positions cannot turn headings that come from columns of the file.
        self._sigma = sigma if first.vx is None and first.heading is None else None
        self._sample_at_step = cache(partial(take_sample, recording))
        self._tanks = find_tanks(excerpt)
        # Smoothing and filled gaps would mix the future into the past.
        self.settings = replace(excerpt.settings, smooth=0, fill_gaps=0)
        self.design = self._design_at(self.settings)

        # The step is lengthened as far as the tracks call for, provided that enough steps remain.
        for _ in range(_ENLARGEMENTS):
            largest_factor = len(recording.frames) // FEWEST_STEPS // self.settings.step
            factor = min(self._wanted_factor(self.design), largest_factor)
            if factor < 2:
                break
            longer = replace(self.settings, step=self.settings.step * factor)
            design = self._design_at(longer)
            if not design.is_large_enough:
                break
            self.settings, self.design = longer, design

        # A place where every animal slows down also fills up, which looks like crowding → speed. Animals that
        # are shifted apart in time keep that link, but cannot respond to each other.
        shifted = self._design_at(self.settings, shift_animals)
        self._place_bias = 0.0
        if shifted.is_large_enough:
            fits = Regressions.of(shifted).without_jackknife()
            self._place_bias = float(speed_response(fits, "crowding")[0, -1])

    def arrows(self, design: LaggedDesign) -> dict[str, Arrow]:
        """The arrows of one design, without their reversed effects and their nearby settings."""
        if not design.is_large_enough:
            return _cannot_tell(_TOO_FEW).arrows
        arrows = estimate_arrows(design, self._place_bias)
        absent = [name for name, arrow in arrows.items() if arrow.found is False]
        # If the step could not be made as long as it should be, the horizon may end before an effect shows.
        if absent and self._wanted_factor(design) > _TOLERATED_FACTOR:
            for name in absent:
                reason = "the tracks are too short to show a slow effect"
                arrows[name] = replace(arrows[name], found=None, reason=reason)
        return arrows

    def direction(self) -> Direction:
        """The whole analysis. Its designs are made one after another, because each takes much memory."""
        variables, forward = self.design.variables, self.arrows(self.design)
        nearby = []
        for settings in nearby_settings(self.settings):
            # Another zone changes whom an animal meets, but not its path.
            known_paths = variables.paths if settings.step == self.settings.step else None
            nearby.append((settings, self.arrows(self._design_at(settings, paths=known_paths))))
        backward_design = self._design_at(self.settings, reverse_time)
        backward = self.arrows(backward_design)

        arrows = {
            name: replace(
                forward[name],
                reversed=Reversed(backward[name].effect, backward[name].ci, backward[name].se),
                by_setting=[_at_setting(settings, others[name]) for settings, others in nearby],
            )
            for name in ARROWS
        }
        return Direction(
            **arrows,
            step=self.settings.step,
            n_samples=len(self.design.rows),
            wall=any(tank.has_wall for tank in self._tanks),
            alignment=1 - self.design.mean("misalignment"),
            order_losses=average_around_falls("chi", variables, backward_design.variables),
            slowdowns=average_around_falls("speed", variables, backward_design.variables),
        )

    def _design_at(
        self,
        settings: MeasureSettings,
        alter: Callable[[Tracks], Tracks] | None = None,
        paths: Paths | None = None,
    ) -> LaggedDesign:
        """The design matrix of the sample, as it is or as ``alter`` makes it. Known ``paths`` are reused."""
        if paths is None:
            tracks = self._sample_at_step(settings.step)
            rows = measure_window(alter(tracks) if alter else tracks, settings)
            paths = Paths(rows, settings.step, tracks.fps, self._tanks)
        return LaggedDesign(measure_variables(paths, settings, self._sigma))

    def _wanted_factor(self, design: LaggedDesign) -> int:
        """By what factor the step should grow, to stand clear of the noise and to suit the animals' pace."""
        if not design.is_large_enough:
            return 1
        variables = design.variables
        relative_noise = (self._sigma or 0) / median_of_known(variables.paths.length[variables.usable])
        return max(math.ceil(relative_noise / MOST_NOISE), int(_half_life(variables) / STEPS_PER_HALF_LIFE))


def _follows_paths(paths: Paths, box: float | None) -> bool:
    """Even a random walk gets twice as far in four steps as in one. Snapshots and jitter get no farther."""
    probes = _probed_rows(paths)

    def distance_after(steps: int) -> float:
        move = paths.index.at(paths.position, steps, probes) - paths.position[:, probes]
        return median_of_known(norm(minimum_image(move, box)))

    return distance_after(4) > 1.5 * distance_after(1)


def _half_life(variables: Variables) -> float:
    """The lag at which the autocovariance of an animal's deviation from its neighbors' heading has halved.

    It is compared with that at lag 2, where two steps no longer share a position and its noise. If half of
    the variance is gone by then, the half-life counts as 0.
    """
    index, deviation, probes = variables.paths.index, variables.deviation, _probed_rows(variables.paths)
    products = np.array(
        [(index.at(deviation, lag, probes) * deviation[:, probes]).sum(0) for lag in _PROBED_LAGS]
    )
    variance, *covariance = np.nansum(products, 1) / np.isfinite(products).sum(1)
    if not covariance[0] > variance / 2:
        return 0.0
    # Interpolation needs rising values, so the falling covariance is negated.
    falling = np.minimum.accumulate(np.nan_to_num(covariance))
    return float(np.interp(-covariance[0] / 2, -falling, _PROBED_LAGS[1:]))


def _probed_rows(paths: Paths) -> Ints:
    return np.flatnonzero(paths.length > 0)[:: max(len(paths.length) // _PROBED_ROWS, 1)]


def _at_setting(settings: MeasureSettings, arrow: Arrow) -> AtSetting:
    return AtSetting(settings.radius, settings.step, arrow.effect, arrow.ci, arrow.found, settings.neighbors)


def _cannot_tell(reason: str) -> Direction:
    unknown = Arrow(reason=reason)
    return Direction(unknown, unknown, unknown)
