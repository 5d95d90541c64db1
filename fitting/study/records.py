"""The result of a study. Its fields are also the keys of ``study.json``, so none may be renamed.

A `Study` holds a `StudyRecording` for each recording, a `Group` with the means of each treatment, and a
`Contrast` for each difference between two groups. `quantities` explains what is averaged and compared.
Throughout, a name that ends in ``_ci`` is a 95% interval, one that ends in ``_se`` is a standard error, and
NaN means that there is no value.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fishdata.brief_repr import brief_repr
from fishdata.describing.records import Estimate
from fishdata.notices import Notice
from fishdata.options.public import public
from fishdata.storage.atomic import PathLike
from fishdata.storage.json_records import load_record, to_plain
from fitting.display import display
from fitting.results.verdict import DO_NOT_QUOTE, Verdict, judge, judge_data

from .quantities import COVARIATES, LAW_PARAMETERS, MEASURED, QUANTITIES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

SCHEMA_VERSION = 1
RADIUS_GIVEN = "given"  # This is `Study.radius_origin` if the user chose every radius.
NO_INTERVAL = (math.nan, math.nan)
# A recording without a fit is stored with the first keys only, or with both if it could be measured.
_KEYS_OF_A_FAILURE = ("path", "name", "group", "labels", "error", "error_kind")
_KEYS_WITHOUT_A_FIT = ("measures", "individuals", "unit", "fps", "data_verdict", "warnings")


@dataclass(frozen=True, kw_only=True)
class StudyRecording:
    """One recording of a study: its fit, or the ``error`` that prevented one.

    A recording that could be read has its ``measures`` even without a fit.

    Attributes
    ----------
    path, name, group, labels
        The path as the manifest gives it, a name that is unique in the study, the group if it has one, and
        the cells of the manifest's other columns.
    error, error_kind
        Why there is no fit. The kind is "input", "data" (they cannot support a fit), "worker" or "internal".
    found, widened, horizons
        For each arrow: whether it was found, the bounds of its bias as in `Arrow.widened`, and the time
        after which its effect was read. That time is in seconds, or in frames if ``fps`` is unknown.
    leading
        The arrows that were found, and that are clearly smaller when time is run backwards.
    depending_on_setting
        The arrows whose answer changes at a nearby radius or step.
    individuals
        The columns of a table with a row for each animal.
    group_size
        The most animals in one frame, including the non-focal ones.
    tracking_noise
        The standard deviation of the error in a coordinate, in ``unit``.
    frame_span
        The first and the last frame that were used.
    neighbors
        K, if an animal's neighbors were the K nearest, and not those within the radius.
    verdict, data_verdict
        Whether γ can be quoted, and whether the tracks are sound. Both follow from ``warnings``.
    options, sha256
        The options that differ from their defaults, and the digest of each file that was read.
    report
        The path of the recording's own page, from the study's folder.
    mode_chi, mode_speed
        The points to which the law was fitted: the most common speed at each local polarization χ.
    """

    path: str
    name: str
    group: str | None
    labels: dict[str, str]
    error: str | None = None
    error_kind: str | None = None
    gamma: float = math.nan
    gamma_ci: tuple[float, float] = NO_INTERVAL
    gamma_se: float = math.nan
    v_max: float = math.nan
    v_max_ci: tuple[float, float] = NO_INTERVAL
    v_max_se: float = math.nan
    speed_gain: float = math.nan
    speed_gain_ci: tuple[float, float] = NO_INTERVAL
    speed_gain_se: float = math.nan
    order_to_speed: float = math.nan
    order_to_speed_ci: tuple[float, float] = NO_INTERVAL
    order_to_speed_se: float = math.nan
    speed_to_order: float = math.nan
    speed_to_order_ci: tuple[float, float] = NO_INTERVAL
    speed_to_order_se: float = math.nan
    crowding_to_speed: float = math.nan
    crowding_to_speed_ci: tuple[float, float] = NO_INTERVAL
    crowding_to_speed_se: float = math.nan
    found: dict[str, bool | None] = field(default_factory=dict)
    widened: dict[str, tuple[float, float]] = field(default_factory=dict)
    horizons: dict[str, float] = field(default_factory=dict)
    leading: tuple[str, ...] = ()
    depending_on_setting: tuple[str, ...] = ()
    measures: dict[str, Estimate] = field(default_factory=dict)
    individuals: dict[str, list[Any]] = field(default_factory=dict)
    group_size: int | None = None
    tracking_noise: float = math.nan
    frame_span: tuple[int, int] | None = None
    speed_unit: str | None = None
    dimensions: int = 2
    neighbors: int | None = None
    radius: float = math.nan
    unit: str | None = None
    fps: float | None = None
    n_samples: int | None = None
    eta: float | None = None
    verdict: Verdict | None = None
    data_verdict: Verdict | None = None
    warnings: tuple[Notice, ...] = ()
    options: dict[str, Any] = field(default_factory=dict)
    sha256: tuple[str, ...] = ()
    report: str | None = None
    mode_chi: tuple[float, ...] = ()
    mode_speed: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        if self.error is None:
            object.__setattr__(self, "verdict", judge(self.warnings))
        if self.error is None or self.measures:
            object.__setattr__(self, "data_verdict", judge_data(self.warnings))

    @property
    def unquotable(self) -> bool:
        """Whether any of its values should not be quoted."""
        return any(map(self.doubts, QUANTITIES))

    @property
    def non_focal_rows(self) -> list[int]:
        """The rows of ``individuals`` that belong to non-focal animals, such as a robot."""
        return [row for row, is_focal in enumerate(self.individuals.get("focal", ())) if not is_focal]

    @property
    def has_clear_delay(self) -> bool:
        """Whether a non-focal animal leads or trails the others by more than chance."""
        return any(self.individuals["significant"][row] for row in self.non_focal_rows)

    def doubts(self, quantity: str) -> bool:
        """Whether its value of a quantity should not be quoted.

        A power law that fits badly casts doubt on γ and v_M only. Faulty tracks cast doubt on everything.
        """
        verdict = self.verdict if quantity in LAW_PARAMETERS else self.data_verdict
        return verdict is not None and verdict.level == DO_NOT_QUOTE

    def value(self, quantity: str) -> float:
        """Its value of any quantity or covariate, or NaN if it has none."""
        value = self._measure(quantity).mean if quantity in MEASURED else getattr(self, quantity)
        return math.nan if value is None else value

    def interval(self, quantity: str) -> tuple[float, float]:
        """The 95% interval of `value`."""
        interval = self._measure(quantity).ci if quantity in MEASURED else getattr(self, f"{quantity}_ci")
        return interval or NO_INTERVAL

    def unit_of(self, quantity: str) -> str:
        """The unit of `value`, which is empty for a pure number."""
        if quantity == "v_max":
            return self.speed_unit or ""
        dimension = (QUANTITIES.get(quantity) or COVARIATES[quantity]).dimension
        return dimension.unit(self.unit or "", "s" if self.fps else "frame")

    def _measure(self, name: str) -> Estimate:
        return self.measures.get(name, Estimate(None))

    def __repr__(self) -> str:
        fit = f"gamma={self.gamma:.3g}, verdict={self.verdict.level!r}" if self.verdict else "not fitted"
        return f"StudyRecording({self.name!r}, group={self.group!r}, {fit})"


Recordings = Sequence[StudyRecording]


@dataclass(frozen=True)
class Pooled:
    """The mean of one quantity over the ``count`` replicates of a group.

    ``spread`` is the standard deviation between the replicates, less what their own errors explain.
    """

    count: int
    mean: float = math.nan
    se: float = math.nan
    ci: tuple[float, float] = NO_INTERVAL
    spread: float = math.nan
    unit: str = ""

    def as_columns(self, quantity: str) -> dict[str, Any]:
        """Its values under the names that they have in a `Group` and in groups.csv."""
        by_suffix = {"": self.mean, "_ci": self.ci, "_se": self.se, "_spread": self.spread, "_n": self.count}
        return {quantity + suffix: value for suffix, value in by_suffix.items()}


@dataclass(frozen=True, kw_only=True)
class Group:
    """The means of the recordings in one group. An interval needs at least two recordings.

    The fitted quantities have random-effects means, which for the speed gain is a geometric mean. A name
    that ends in ``_spread`` is as in `Pooled`. One that ends in ``_n`` counts the recordings in that mean.

    Attributes
    ----------
    n_recordings, n_failed
        How many of its recordings were fitted, and how many were not.
    speed_unit
        The unit of v_M. If the recordings have no common unit, it is None, and v_M has no mean.
    found, widened
        For each arrow: whether its mean shows an effect, and the mean bounds of its bias.
    measures
        The plain mean of each measure that the recordings have in a common unit.
    """

    group: str
    n_recordings: int
    n_failed: int
    gamma: float
    gamma_ci: tuple[float, float]
    gamma_se: float
    gamma_spread: float
    v_max: float
    v_max_ci: tuple[float, float]
    v_max_se: float
    v_max_spread: float
    speed_unit: str | None
    speed_gain: float = math.nan
    speed_gain_ci: tuple[float, float] = NO_INTERVAL
    speed_gain_se: float = math.nan
    speed_gain_spread: float = math.nan
    speed_gain_n: int = 0
    order_to_speed: float = math.nan
    order_to_speed_ci: tuple[float, float] = NO_INTERVAL
    order_to_speed_se: float = math.nan
    order_to_speed_spread: float = math.nan
    order_to_speed_n: int = 0
    speed_to_order: float = math.nan
    speed_to_order_ci: tuple[float, float] = NO_INTERVAL
    speed_to_order_se: float = math.nan
    speed_to_order_spread: float = math.nan
    speed_to_order_n: int = 0
    crowding_to_speed: float = math.nan
    crowding_to_speed_ci: tuple[float, float] = NO_INTERVAL
    crowding_to_speed_se: float = math.nan
    crowding_to_speed_spread: float = math.nan
    crowding_to_speed_n: int = 0
    found: dict[str, bool | None] = field(default_factory=dict)
    widened: dict[str, tuple[float, float]] = field(default_factory=dict)
    measures: dict[str, Pooled] = field(default_factory=dict)

    def count(self, quantity: str) -> int:
        """How many recordings are behind its mean."""
        return self.pooled(quantity).count

    def pooled(self, quantity: str) -> Pooled:
        """The mean of any quantity, whether it has fields of its own or is among the measures."""
        if quantity in MEASURED:
            return self.measures.get(quantity, Pooled(0))
        mean, se, ci, spread = (getattr(self, quantity + end) for end in ("", "_se", "_ci", "_spread"))
        count = getattr(self, f"{quantity}_n", self.n_recordings if math.isfinite(mean) else 0)
        unit = self.speed_unit if quantity == "v_max" else None
        return Pooled(count, mean, se, ci, spread, unit or "")

    def __repr__(self) -> str:
        return f"Group({self.group!r}, n_recordings={self.n_recordings}, gamma={self.gamma:.3g}, ...)"


@dataclass(frozen=True, kw_only=True)
class Contrast:
    """The mean of ``group`` minus the mean of ``reference`` in one quantity, and the test of that.

    Attributes
    ----------
    ci, p_value
        The 95% interval and the p-value of this comparison by itself.
    p_adjusted, p_overall
        The p-value with Holm's correction for the contrasts of this quantity, and for those of the study.
    different, reason
        Whether ``p_adjusted`` is below 0.05. If no test is possible, it is None, and ``reason`` says why.
    ratio, ratio_ci
        The ratio of the two means. Only the speed gain has it, and is tested by it.
    n
        How many replicates the test uses, in both groups together.
    covariates
        The columns that the difference is adjusted for.
    """

    quantity: str
    group: str
    reference: str
    difference: float
    ci: tuple[float, float]
    se: float
    df: float
    p_value: float
    p_adjusted: float
    different: bool | None
    p_overall: float = math.nan
    ratio: float = math.nan
    ratio_ci: tuple[float, float] = NO_INTERVAL
    n: int | None = None
    covariates: tuple[str, ...] = ()
    reason: str | None = None

    __repr__ = brief_repr


@dataclass(frozen=True, kw_only=True)
class Reanalysis:
    """The groups and contrasts again, without the recordings named in ``left_out``.

    A recording whose tracks are sound, but whose fit is not, is left out of γ and v_M only.
    """

    left_out: tuple[str, ...]
    groups: tuple[Group, ...]
    contrasts: tuple[Contrast, ...]
    more_contrasts: tuple[Contrast, ...] = ()

    __repr__ = brief_repr


@dataclass(frozen=True, kw_only=True, repr=False)
class Study:
    """Many recordings, their groups and the differences between those. Intervals are 95%.

    Attributes have the names of the keys in ``study.json``.

    Attributes
    ----------
    by, option_columns
        The columns of the manifest that make the groups, and those that were read as options.
    radius, radius_origin
        The radius, or None unless all fitted recordings have the same one, and how it was chosen.
    recordings
        Each one's fit and ``verdict``, or its ``error``.
    groups
        The means of γ, v_M, the speed gain, the three arrows and the measures.
    contrasts, more_contrasts
        The differences between groups. The first holds those in γ and v_M, and the second all the others.
    paired, covariates
        The column that pairs the recordings, and the columns that the contrasts are adjusted for.
    alternative_contrasts
        The same comparisons without the ``covariates``, or also adjusted for a possible confounder.
    without_unquotable
        The groups and contrasts again, without the recordings whose verdict is "do-not-quote". It is None if
        there are no such recordings, and in a study of version 1.0.0.
    warnings
        About the study as a whole.

    Examples
    --------
    >>> import fitting
    >>> study = fitting.fit_study(["sample_data/tracks.csv"], fps=30, radius=10, fit_only=True, jobs=1)
    >>> study.to_dataframe()["verdict"].tolist()
    ['quote']
    >>> study.figures[:3]
    ['forest_gamma', 'forest_v_max', 'forest_speed_gain']
    """

    schema_version: int = SCHEMA_VERSION
    name: str
    by: tuple[str, ...]
    radius: float | None
    radius_origin: str
    option_columns: tuple[str, ...]
    groups: tuple[Group, ...]
    contrasts: tuple[Contrast, ...]
    more_contrasts: tuple[Contrast, ...] = ()
    paired: str | None = None
    covariates: tuple[str, ...] = ()
    alternative_contrasts: tuple[Contrast, ...] = ()
    without_unquotable: Reanalysis | None = None
    warnings: tuple[Notice, ...]
    versions: dict[str, str]
    command: str | None = None
    recordings: tuple[StudyRecording, ...]

    @property
    def fitted(self) -> list[StudyRecording]:
        """The recordings that have a fit."""
        return [recording for recording in self.recordings if recording.error is None]

    def to_dict(self) -> dict[str, Any]:
        """The content of ``study.json``. Each recording has either ``gamma`` or ``error``."""
        plain = to_plain(self)
        plain["recordings"] = [_either_fit_or_error(recording) for recording in plain["recordings"]]
        return plain

    @public
    def to_dataframe(self, table: str = "recordings") -> pd.DataFrame:
        """One of the study's tables, as in the CSV file of that name.

        Parameters
        ----------
        table
            "recordings", "groups", "contrasts", "alternative_contrasts", "individuals" or "warnings".
        """
        return display("study.tables:table")(self, table)

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `plot` can draw for this study."""
        return display("study.figures:figure_names")(self)

    @public
    def plot(
        self,
        ax: Axes | None = None,
        *,
        figure: str = "forest_gamma",
        label: str | None = None,
        color: Any = None,
        xlim: tuple[float | None, float | None] | None = None,
        ylim: tuple[float | None, float | None] | None = None,
    ) -> Axes:
        """Draw a figure of the study's report, and return its axes for restyling.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default those of a new pyplot figure. Your style applies.
        figure
            One of `figures`. The default shows γ of every recording and group.
        label, color
            One legend entry and one matplotlib color for the whole study, in place of a color for each group.
        xlim, ylim
            The limits of the axes.
        """
        plot_named = display("study.figures:plot_named")
        return plot_named(self, ax, figure, label=label, color=color, xlim=xlim, ylim=ylim)

    def _repr_html_(self) -> str:
        return display("study.write:notebook_html")(self)

    def __repr__(self) -> str:
        groups = ", ".join(f"{group.group!r}: {group.gamma:.3g}" for group in self.groups)
        codes = [notice.code for notice in self.warnings]
        count = f"{len(self.fitted)} of {len(self.recordings)}"
        return f"Study({count} fitted, gamma={{{groups}}}, warnings={codes})"


def all_contrasts(study: Study | Reanalysis) -> tuple[Contrast, ...]:
    """The contrasts of every quantity."""
    return study.contrasts + study.more_contrasts


@public
def load_study(path: PathLike) -> Study:
    """Read a ``study.json`` of this or any earlier release.

    Parameters
    ----------
    path
        The file, in the folder that `fit_study` wrote.

    Examples
    --------
    >>> import fitting, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = fitting.fit_study(["sample_data/tracks.csv"], radius=10, fit_only=True, jobs=1, out=folder)
    ...     len(fitting.load_study(f"{folder}/study.json").fitted)
    1
    """
    return load_record(Study, path, version=SCHEMA_VERSION, what="a study.json of fit-gamma")


def _either_fit_or_error(recording: dict[str, Any]) -> dict[str, Any]:
    if recording["error"] is not None:
        measured = _KEYS_WITHOUT_A_FIT if recording["measures"] else ()
        return {key: recording[key] for key in (*_KEYS_OF_A_FAILURE, *measured)}
    return {key: value for key, value in recording.items() if key not in ("error", "error_kind")}
