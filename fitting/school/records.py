"""The learned school, as a result holds it. The names of the fields are the keys in result.json."""

from dataclasses import dataclass, field

from fishdata.array_types import Floats
from fishdata.brief_repr import brief_repr
from fishdata.measuring.tank import Tank
from model.school.rules import SchoolRules


@dataclass(frozen=True, eq=False)
class Response:
    """A fitted curve in the recording's units, before the calibration, and its 95% interval."""

    at: Floats
    value: Floats
    low: Floats
    high: Floats

    __repr__ = brief_repr


@dataclass(frozen=True)
class SpeedLaw:
    """γ and the speed gain of some tracks. Each is None if it cannot be measured."""

    gamma: float | None
    speed_gain: float | None
    log_se: float | None  # This is the standard error of the gain's logarithm.


@dataclass(frozen=True)
class ChiTest:
    """The test of how much of the speed gain needs a rule by which χ sets speed.

    Attributes
    ----------
    recording, with_rule, without_rule
        The speed law of the recording, of its finished school, and of a school learned without the rule.
    share, share_ci
        The share of the school's log speed gain that is lost without the rule, and a 95% interval. The
        interval also spans the part of the gain that neither the rule nor its absence explains.
    needed
        "most" or "little", or None if the test cannot tell. Results of version 1.1 may also say "part" or
        "at most part".
    obstacle
        Why the test cannot tell.
    fitted_rule
        The speed law of a school that has the rule as it was fitted, and is not calibrated to the gain.
    """

    recording: SpeedLaw
    with_rule: SpeedLaw
    without_rule: SpeedLaw
    share: float | None = None
    share_ci: tuple[float, float] | None = None
    needed: str | None = None
    obstacle: str | None = None
    fitted_rule: SpeedLaw | None = None

    __repr__ = brief_repr


@dataclass(frozen=True, eq=False, kw_only=True)
class School:
    """A school learned from a recording. `fitting.simulate_like` runs it.

    Attributes
    ----------
    calibrated
        The statistics that the rules were corrected to match, so that agreement in them is no prediction.
        "speed_by_chi" among them includes γ and the speed gain.
    misfit
        The Wasserstein distances that remain between the distributions of school and recording, in standard
        deviations of the recording.
    n_examples
        The number of steps that the rules were fitted to.
    responses
        The fitted curves that the report shows, by name.
    """

    rules: SchoolRules
    calibrated: tuple[str, ...]
    misfit: dict[str, float]
    n_examples: int = 0
    responses: dict[str, Response] = field(default_factory=dict)
    chi_test: ChiTest | None = None

    __repr__ = brief_repr

    @property
    def tank(self) -> Tank:
        return self.rules.tank

    @property
    def n(self) -> int:
        return self.rules.n

    @property
    def time_step_frames(self) -> int:
        return self.rules.time_step * self.rules.frame_spacing
