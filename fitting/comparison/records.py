"""The stored outcome of a comparison, which is all that the terminal and the report show of it.

Field names are JSON keys. Lengths are in the recording's unit. Times are in seconds, or in frames when the
frame rate is unknown. Intervals are 95%, and NaN (null) stands for what is undefined.

A *source* is the data, its held-out part, or a model. A *yardstick* is a model with one ingredient left out:
the control lacks the speed law, and the asocial school lacks all responses to other animals.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from fishdata.array_types import Floats, Ints
from fishdata.brief_repr import brief_repr
from fishdata.measuring.tank import Tank
from fitting.display import display

if TYPE_CHECKING:
    import pandas as pd

# Results of versions 1.0.0 and 1.1.0 store no `ModelSummary.label`.
_EARLY_LABELS = {"model": "paper's model", "school": "learned school"}


@dataclass(frozen=True)
class SimulationRecord:
    """The parameters with which the paper's model, or its constant-speed control, was run."""

    n: int  # individuals in the box
    box: float  # side of the periodic square or cube
    radius: float
    gamma: float  # the fitted one, but never below 0; 0 in the control
    v_max: float  # in the data's unit of speed; in the control, the law's average over the data
    eta: float
    eta_ci: tuple[float, float]  # given density and time step; NaN if eta is given, unmatched or critical
    density: float  # the paper's rho_s = n pi radius^2 / box^2; in a cube, n (4/3) pi radius^3 / box^3
    time_step: float  # how long a model step lasts
    time_step_frames: float  # the same in frames of the recording
    step_length: float  # v_max * time_step: the --v-max that repeats the run in `fit-gamma simulate`
    origins: dict[str, str]  # for eta, density and time_step: "calibrated", "given", "box" or "default"
    rules: dict[str, str]  # for n and those three: a sentence on how the value was chosen
    matched: bool  # the ensemble reproduces every statistic that a parameter was calibrated to
    near_transition: bool  # a small change of eta, or another start, changes the phase
    settled: bool  # the ensemble no longer drifts after its burn-in
    runs: int  # independent runs in the ensemble
    burn_in: int  # model steps discarded at the start of each run
    stretches: int  # separate stretches measured, in all runs together
    stretch_frames: int  # frames in each: as many as the data has, up to a limit
    seed: int

    __repr__ = brief_repr


@dataclass(frozen=True)
class StatisticValue:
    """One statistic of one source: the data or a simulated model.

    The data's intervals resample blocks of time. A simulation's intervals are the range in which a single
    stretch of it falls, so that is where the data would lie if the model were true.
    """

    mean: float  # of a distribution; NaN for the other kinds
    mean_ci: tuple[float, float]
    values: Floats  # at each of `Statistic.x`: the probability density, curve or share
    low: Floats  # the interval of each of `values`
    high: Floats
    # The rest is undefined for the data itself.
    distance: float  # from the data, in `Statistic.unit`
    tolerance: float  # the distance that chance explains, plus a margin too small to matter
    agrees: bool | None  # distance <= tolerance; None when there is nothing to compare
    decisive: bool = True  # False if it is far from the data, and agrees only because chance is large
    role: str = ""  # for this model: "fitted", "calibrated" or "prediction"
    # Of a model with a yardstick: "better" or "worse" if it is clearly closer or farther, else "neither".
    against_yardstick: str | None = None

    __repr__ = brief_repr

    @property
    def agreement(self) -> str:
        """One word for `agrees` and `decisive`: matches, differs, unclear or undefined."""
        if self.agrees is None:
            return "undefined"
        return "differs" if not self.agrees else "matches" if self.decisive else "unclear"


@dataclass(frozen=True, repr=False)
class Statistic:
    """A distribution, a curve, shares of time or a map, measured alike on the data and on every model."""

    name: str  # `statistics.catalog` lists the names
    title: str  # such as "Speed against neighbor count"
    # The kind decides the distance. It is Wasserstein's for a "distribution", the mean absolute difference
    # for a "curve" or a "map" of means, and the total variation for "shares" or a "map" of shares.
    kind: str
    role: str  # for the first of `models`: "fitted", "calibrated" or "prediction"; only a prediction tests it
    note: str  # a sentence or two on what was measured
    unit: str  # of the means and distances, and of a curve's values; "" for a pure number
    x_label: str  # axis labels, with their units
    y_label: str
    x: Floats  # centers of the bins, the lags, or the numbers of a map's cells
    # The edges of a distribution's bins, or of a map's cells along either side; otherwise empty. A map's
    # cells run from left to right, in rows from behind the focal animal to ahead of it.
    edges: Floats
    data: StatisticValue
    model: StatisticValue | None  # these two repeat `models`; None only if --models left them out
    control: StatisticValue | None
    closer: str  # to the data: "model", "control", or "neither" when chance could explain the difference
    models: dict[str, StatisticValue] = field(default_factory=dict)  # every model that was run, by name
    held_out: StatisticValue | None = None  # the `HeldOut` part, with its distance from the rest of the data
    categories: tuple[str, ...] = ()  # of shares: what each of `x` stands for
    yardsticks: dict[str, StatisticValue] = field(default_factory=dict)  # see `Comparison.yardsticks`

    @classmethod
    def of_models(cls, *, models: dict[str, StatisticValue], **others: Any) -> Statistic:
        """Make a record, and fill in the fields that repeat what ``models`` says."""
        model, control = models.get("model"), models.get("control")
        outcome = model and model.against_yardstick
        closer = "model" if outcome == "better" else "control" if outcome == "worse" else "neither"
        role = next(iter(models.values())).role
        return cls(models=models, model=model, control=control, closer=closer, role=role, **others)

    def __post_init__(self) -> None:
        if not self.models and self.model and self.control:  # A result of version 1.0.0 has only these two.
            for name, value in (("model", self.model), ("control", self.control)):
                self.models[name] = replace(value, role=self.role)

    @property
    def sources(self) -> dict[str, StatisticValue]:
        """The data, its held-out part if there is one, each model, and each further yardstick."""
        held_out = {"held_out": self.held_out} if self.held_out else {}
        return {"data": self.data} | held_out | self.models | self.yardsticks

    def __repr__(self) -> str:
        verdicts = ", ".join(f"{name} {value.agreement}" for name, value in self.models.items())
        return f"Statistic({self.name!r}: {verdicts})"


@dataclass(frozen=True)
class Clip:
    """A few seconds of motion in a square view. Each list has an array per frame, an entry per individual.

    Entries do not follow individuals from one frame to the next.
    """

    extent: float  # side of the view
    cropped: bool  # only a part of a large group is shown
    x: list[Ints]  # 0 to 999 across the view
    y: list[Ints]
    heading: list[Ints]  # 0 to 99, in hundredths of a turn from +x towards +y; -1 for none
    z: list[Ints] | None = None  # 0 to 99 across `depth`, in three dimensions
    depth: float | None = None  # the range of z
    wall: list[tuple[int, int]] = field(default_factory=list)  # its corners, in the units of x, y
    obstacles: list[list[tuple[int, int]]] = field(default_factory=list)  # the corners of each, likewise

    __repr__ = brief_repr


@dataclass(frozen=True)
class Playback:
    """Clips of the data and of each model but the yardsticks. All have the same number of frames."""

    interval: float  # time between the frames shown
    data: Clip
    model: Clip | None
    others: dict[str, Clip] = field(default_factory=dict)  # of the models besides the paper's, by name

    __repr__ = brief_repr

    @property
    def clips(self) -> dict[str, Clip]:
        return {"data": self.data} | ({"model": self.model} if self.model else {}) | self.others


@dataclass(frozen=True)
class PhaseDiagram:
    """Where the calibrated model lies relative to its order-disorder transition, at its own n and speed."""

    summary: str  # a sentence that says so
    phase: str  # "ordered", "disordered" or "transition"
    eta_c: float  # at the calibrated density; NaN if the model has no clear transition there
    etas: Floats  # a cut through the diagram at the calibrated density:
    psi_aligned: Floats  # mean polarization from an aligned start
    psi_random: Floats  # and from a random one
    densities: Floats  # the boundary between the phases:
    boundary: Floats  # eta_c at each of `densities`, NaN where there is none; order lies below it

    __repr__ = brief_repr


@dataclass(frozen=True)
class PredictionScore:
    """How well a model that learns predicts the held-out part of the recording. `scores` has the method."""

    error: float  # the mean of `errors`
    recording_error: float  # the mean of `recording_errors`
    errors: dict[str, float]  # the scaled distance of each statistic that it was not fitted or calibrated to
    recording_errors: dict[str, float]  # the same for the part of the recording that it learned from
    closeness: str  # "close", "rough", "far", or "unknown" if the recording's parts differ too much
    against_yardstick: str | None  # "better" or "worse" than its yardstick, "neither", or None without one

    __repr__ = brief_repr


@dataclass(frozen=True)
class ModelSummary:
    """How one model fares over all statistics."""

    summary: str  # a sentence on which statistics it matches
    misfit: float  # the mean distance of seven distributions from the data's, in its standard deviations
    held_out: bool  # it learned from a part of the data, and was judged on the `HeldOut` part alone
    likeness: str = ""  # if so, a few sentences on whether it moves like the recording
    label: str = ""  # what sentences call it
    yardstick: str | None = None  # the name of its yardstick, if that ran
    predictions: PredictionScore | None = None  # only for a model that learns

    __repr__ = brief_repr


@dataclass(frozen=True)
class HeldOut:
    """The stretches of the data that the models which learn were not shown."""

    windows: list[tuple[int, int]]  # start <= frame < stop
    misfit: float  # of the rest of the data, as if that were a model


@dataclass(frozen=True, repr=False)
class Comparison:
    """The data beside the paper's model, its constant-speed control, and the learned school."""

    summary: str  # the outcome in a few plain sentences
    statistics: list[Statistic]
    control: SimulationRecord | None
    limitations: list[str]  # what the paper's model lacks, and where that shows in this recording
    frames_used: int  # of the data
    frames_total: int  # more than `frames_used` when evenly spread windows stood in for a large recording
    blocks: int  # blocks of time resampled for the data's intervals
    playback: Playback | None
    phase_diagram: PhaseDiagram | None  # only on request
    models: dict[str, ModelSummary] = field(default_factory=dict)  # every model that was run, by name
    held_out: HeldOut | None = None
    tanks: tuple[Tank, ...] = ()  # one per arena; none in three dimensions
    notes: list[str] = field(default_factory=list)  # where it measures otherwise than the fit did
    # The yardsticks that --models does not offer. The school's, "asocial", runs whenever the school does.
    yardsticks: dict[str, ModelSummary] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.models:  # A result of version 1.0.0 always has these two.
            self.models["model"] = ModelSummary(self.summary, math.nan, held_out=False)
            self.models["control"] = ModelSummary("", math.nan, held_out=False)

    @property
    def summaries(self) -> dict[str, ModelSummary]:
        """All that was simulated: the models, and then the further yardsticks."""
        return self.models | self.yardsticks

    def label(self, name: str) -> str:
        """What sentences call the model or yardstick of that name, such as "learned school"."""
        return self.summaries[name].label or _EARLY_LABELS.get(name, name)

    def statistic(self, name: str) -> Statistic:
        """The statistic of that name."""
        return {statistic.name: statistic for statistic in self.statistics}[name]

    def to_dataframe(self) -> pd.DataFrame:
        """A row per statistic and source, with its mean and how it stands to the data.

        The sources are ``data``, ``held_out``, each model and ``asocial``. A statistic of shares of time has
        a row per category.
        """
        import pandas as pd

        rows = []
        for statistic in self.statistics:
            names = [f"time_{category.replace(' ', '_')}" for category in statistic.categories]
            for source, value in statistic.sources.items():
                means = [(statistic.name, value.mean, *value.mean_ci)]
                if names:
                    means = list(zip(names, value.values, value.low, value.high, strict=True))
                role, agreement = (value.role, value.agreement) if value.role else (None, None)
                judgment = (role, value.distance, value.tolerance, agreement)
                rows += [(name, source, statistic.unit, *numbers, *judgment) for name, *numbers in means]
        columns = "statistic source unit mean mean_low mean_high role distance tolerance agreement"
        return pd.DataFrame(rows, columns=columns.split())

    def _repr_html_(self) -> str:
        return display("recording.comparison_findings:notebook_html")(self)

    def __repr__(self) -> str:
        misfits = ", ".join(f"{name!r}: {model.misfit:.2f}" for name, model in self.models.items())
        return f"Comparison({len(self.statistics)} statistics, misfit={{{misfits}}})"
