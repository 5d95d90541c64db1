"""The result of a fit, and its stored form."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from fishdata.describing.records import Description, Estimate
from fishdata.measuring.settings import MeasureSettings
from fishdata.notices import Notice
from fishdata.options.public import public
from fishdata.storage.atomic import PathLike, atomic_file
from fishdata.storage.json_records import load_record, to_json, to_plain
from fitting.comparison.records import Comparison, SimulationRecord
from fitting.diagnostics.run_all import Diagnostics
from fitting.display import display
from fitting.estimation.bootstrap import Sampling
from fitting.school.records import School

from .law_curves import Curve, Distribution, Modes
from .provenance import Provenance
from .recording_overview import Overview
from .verdict import Verdict, judge, judge_data

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

SCHEMA_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The fit of v = v_M χ^γ and what it is worth. Attributes have the names of the keys in ``result.json``.

    Lengths are in ``unit``. Speeds are per second, or per frame if ``fps`` is None. Intervals are 95%.

    Attributes
    ----------
    gamma, v_max
        The exponent and the speed at χ = 1, each with its interval (``_ci``) and standard error (``_se``).
    speed_gain
        The median speed at χ > 0.9 over that at χ < 0.5, or None if either has too few samples. It has an
        interval, and ``speed_gain_log_se`` is the standard error of its logarithm.
    verdict
        Its ``level`` is "quote", "caveats" or "do-not-quote", and ``reasons`` lists the codes behind it.
    data_verdict
        The verdict on the tracks and their measurement alone. It says whether to quote the speed gain, the
        arrows and the measures, none of which needs the power law.
    warnings
        Each has a ``code``, a ``message`` and a ``severity``.
    measures
        Speed, polarization, spacing and more, by name. Each has a ``mean`` and its interval ``ci``.
    description
        A `fishdata.Description`: those measures over time, the animals, who follows whom, and maps. It is
        None in a result of version 1.0.0 or 1.1.0.
    modes, curve, distribution
        The numbers of the main figure.
    diagnostics
        The checks of the fit, and in ``direction`` whether order leads speed or follows it.
    simulation, comparison, school
        The paper's model, its agreement with the data, and the learned school. They are None until `compare`
        has run.
    recording, settings, sampling, provenance
        What was read, how it was measured and resampled, and what it takes to repeat the fit.

    Examples
    --------
    >>> import fitting
    >>> result = fitting.fit_gamma("sample_data/tracks.csv", fps=30, radius=10)
    >>> round(result.gamma), result.verdict.level
    (2, 'quote')
    >>> result.to_dataframe("laws")["law"].tolist()
    ['constant', 'power', 'floor']
    >>> from matplotlib.figure import Figure
    >>> result.plot(Figure().subplots(), figure="residuals").get_xlabel()
    'local polarization χ'
    """

    schema_version: int = SCHEMA_VERSION
    gamma: float
    gamma_ci: tuple[float, float]
    gamma_se: float
    v_max: float
    v_max_ci: tuple[float, float]
    v_max_se: float
    speed_gain: float | None = None
    speed_gain_ci: tuple[float, float] | None = None
    speed_gain_log_se: float | None = None
    radius: float
    fps: float | None
    unit: str
    n_samples: int
    measures: dict[str, Estimate] = field(default_factory=dict)
    verdict: Verdict = field(default_factory=Verdict)
    data_verdict: Verdict = field(default_factory=Verdict)
    warnings: list[Notice]
    seed: int
    sampling: Sampling
    settings: MeasureSettings
    provenance: Provenance
    simulation: SimulationRecord | None = None
    modes: Modes
    curve: Curve
    distribution: Distribution
    diagnostics: Diagnostics
    recording: Overview
    description: Description | None = None
    comparison: Comparison | None = None
    school: School | None = None

    def __post_init__(self) -> None:
        # The verdicts are always derived anew, so that an old file, or a copy with other warnings, is right.
        object.__setattr__(self, "verdict", judge(self.warnings))
        object.__setattr__(self, "data_verdict", judge_data(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The content of ``result.json``, with None for what is undefined."""
        return to_plain(self)

    @public
    def to_dataframe(self, table: str = "modes") -> pd.DataFrame:
        """One of the result's tables.

        Parameters
        ----------
        table
            "modes" (a row per bin of χ), "summary" (one row), "warnings", "laws", "estimators", "direction",
            "comparison", "measures", "individuals", "following", "series", or any name in `figures` for that
            figure's numbers.
        """
        return display("recording.by_name:table")(self, table)

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `plot` can draw for this result."""
        return display("recording.by_name:figure_names")(self)

    @public
    def plot(
        self,
        ax: Axes | None = None,
        *,
        figure: str = "speed_law",
        label: str | None = None,
        color: Any = None,
        xlim: tuple[float | None, float | None] | None = None,
        ylim: tuple[float | None, float | None] | None = None,
    ) -> Axes:
        """Draw a figure of the report, and return its axes for restyling.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default those of a new pyplot figure. Your style applies.
        figure
            One of `figures`. The default is the main one: speed against χ, with the fitted law.
        label, color
            The legend's entry and the matplotlib color of this result's data. With either, the main figure
            leaves out its shading, so that another result can be drawn on the same axes.
        xlim, ylim
            The limits of the axes. By default they hold every result that was drawn there.
        """
        plot_named = display("recording.by_name:plot_named")
        return plot_named(self, ax, figure, label=label, color=color, xlim=xlim, ylim=ylim)

    def save(self, path: PathLike) -> None:
        """Write the JSON file that `load_result` reads.

        Parameters
        ----------
        path
            The file to write. One that you made or changed is kept under a new name.
        """
        with atomic_file(path, inputs=self.recording.info.files) as scratch:
            scratch.write_text(to_json(self), encoding="utf-8")

    def _repr_html_(self) -> str:
        return display("recording.write:notebook_html")(self)

    def __repr__(self) -> str:
        codes = [notice.code for notice in self.warnings]
        names = [
            name for name in ("gamma", "speed_gain", "v_max", "radius") if getattr(self, name) is not None
        ]
        numbers = ", ".join(f"{name}={getattr(self, name):.4g}" for name in names)
        return f"Result({numbers}, verdict={self.verdict.level!r}, warnings={codes})"


@public
def load_result(path: PathLike) -> Result:
    """Read a ``result.json`` of this or any earlier release. The tracks are not needed.

    Parameters
    ----------
    path
        The file, from a report's folder or from `Result.save`.

    Examples
    --------
    >>> import fitting, tempfile
    >>> result = fitting.fit_gamma("sample_data/tracks.csv", fps=30, radius=10)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(f"{folder}/result.json")
    ...     fitting.load_result(f"{folder}/result.json").gamma == result.gamma
    True
    """
    return load_record(Result, path, version=SCHEMA_VERSION, what="a result.json of fit-gamma")
