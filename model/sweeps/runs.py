"""One run of a sweep: a simulation, and the statistics that it gathers without keeping its tracks.

The main statistic is the polarization ψ, which is the length of the mean heading. A run advances in stages,
so that it can be stored and continued. `advance_run` takes it through one stage.
"""

from __future__ import annotations

import tempfile
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.errors import InputError
from fishdata.measuring.blocks import Measurements
from fishdata.measuring.clusters import STATIC_SHARE, describe_clusters
from fishdata.options.public import public
from model.engine.running_averages import Averages
from model.parameters import Parameters, describe_system
from model.running.simulation import Simulation, State

from .bistability import Stays, find_stays
from .observables import HISTOGRAM_BINS, NeighborSpeeds, unit_histogram
from .transition import DISORDERED_LEVEL, ORDERED_LEVEL, order_at

if TYPE_CHECKING:
    import pandas as pd

# The individuals are measured once in this many steps. Their state changes little in fewer.
SAMPLE_STEPS = 100
# Clusters are searched for more rarely, because one search costs as much as a hundred steps.
CLUSTER_STEPS = 2000
CLUSTER_COLUMNS = ("n_clusters", "largest_share", "largest_drift", "static_share", "gas_share", "gas_speed")
_HISTOGRAMS = ("psi", "mean_speed", "speed")


@dataclass(frozen=True)
class PlannedRun:
    """All that decides a run's outcome: ``burn_in`` steps, and then ``steps`` that are observed."""

    parameters: Parameters
    start: str
    seed: int
    burn_in: int
    steps: int

    @property
    def length(self) -> int:
        return self.burn_in + self.steps


@dataclass
class Observations:
    """What a run has gathered since its burn-in.

    ``trace`` has ψ and the mean speed at each sampled step, and ``clusters`` has a row for each search.
    """

    trace: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    clusters: Floats = field(default_factory=lambda: np.zeros((0, len(CLUSTER_COLUMNS))))
    histograms: Ints = field(default_factory=lambda: np.zeros((len(_HISTOGRAMS), HISTOGRAM_BINS), np.int64))
    neighbor_speeds: NeighborSpeeds = field(default_factory=NeighborSpeeds)


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """One run of a `Sweep`. Its statistics leave out the burn-in, and steps count from the run's start.

    Attributes
    ----------
    parameters, start, seed, burn_in
        As given to its `Simulation`.
    steps_done
        Steps taken, those of the burn-in included.
    averages
        As `Simulation.averages` returns them.

    Examples
    --------
    >>> import model
    >>> (run,) = model.sweep(eta=0.5, n=100, steps=300, burn_in=100, jobs=1).runs
    >>> run.trace()["step"].tolist()
    [100, 200, 300]
    """

    parameters: Parameters
    start: str
    seed: int
    burn_in: int
    steps_done: int
    averages: Averages
    _observations: Observations
    _checkpoint: bytes

    def trace(self) -> pd.DataFrame:
        """``psi`` and the mean ``speed`` at every hundredth ``step``."""
        psi, speed = self._observations.trace.T
        return _data_frame(step=self.burn_in + SAMPLE_STEPS * np.arange(len(psi)), psi=psi, speed=speed)

    def histograms(self) -> pd.DataFrame:
        """Shares of ``psi``, ``mean_speed`` / v_M and individual ``speed`` / v_M in bins at ``value``."""
        shares = self._observations.histograms / self._observations.histograms.sum(axis=1, keepdims=True)
        centers = (np.arange(HISTOGRAM_BINS) + 0.5) / HISTOGRAM_BINS
        return _data_frame(value=centers, **dict(zip(_HISTOGRAMS, shares, strict=True)))

    def speed_by_neighbors(self) -> pd.DataFrame:
        """For each ``n_neighbors``: its ``samples``, their mean ``speed``, and ``sd_below`` and ``sd_above``.

        As in the paper, each deviation takes only the speeds on its side of the mean.
        """
        neighbors, samples, *relative = self._observations.neighbor_speeds.summarize()
        speed, below, above = (self.parameters.v_max * values for values in relative)
        return _data_frame(
            n_neighbors=neighbors, samples=samples, speed=speed, sd_below=below, sd_above=above
        )

    def clusters(self) -> pd.DataFrame:
        """The columns of `fishdata.Clusters.frames` at every 2000th ``step``. Static means below v_M / 10."""
        rows = self._observations.clusters
        steps = self.burn_in + CLUSTER_STEPS * np.arange(len(rows))
        return _data_frame(step=steps, **dict(zip(CLUSTER_COLUMNS, rows.T, strict=True))).astype(
            {"n_clusters": int}
        )

    @public
    def dwell_times(
        self, *, low: float | None = None, high: float | None = None, shortest: int = 0
    ) -> pd.DataFrame:
        """A row per stay on a ``branch``: its first ``step``, its ``length``, and whether it is ``complete``.

        Parameters
        ----------
        low, high
            A stay on the ordered branch lasts from when ψ rises above ``high`` until it falls below ``low``.
            By default these lie 55% and 15% of the way from the order of random headings to 1.
        shortest
            A stay of fewer steps counts as part of the one before it.
        """
        stays = branch_stays(self, low, high, shortest)
        number = np.arange(len(stays.start))
        return _data_frame(
            branch=np.where(stays.upper, "ordered", "disordered"),
            step=self.burn_in + SAMPLE_STEPS * stays.start,
            length=SAMPLE_STEPS * stays.length,
            complete=(number > 0) & (number < stays.switches),
        )

    def simulation(self) -> Simulation:
        """A `Simulation` at the run's last step, to look at, record or continue."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "simulation.npz")
            path.write_bytes(self._checkpoint)
            return Simulation.load(path)

    def __repr__(self) -> str:
        means = self.averages
        return (
            f"Run({describe_system(self.parameters)}; {self.start} start, seed {self.seed}; "
            f"ψ = {means.psi_mean:.3g} and speed {means.speed_mean:.3g} over {means.steps:,} steps)"
        )


def branch_stays(run: Run, low: float | None = None, high: float | None = None, shortest: int = 0) -> Stays:
    """The stays of ψ on the two branches, counted in samples of the trace. See `Run.dwell_times`."""
    n, dimensions = run.parameters.n, run.parameters.dimensions
    low = order_at(DISORDERED_LEVEL, n, dimensions) if low is None else low
    high = order_at(ORDERED_LEVEL, n, dimensions) if high is None else high
    if not low < high:
        raise InputError(f"low must be below high; got {low:g} and {high:g}.")
    return find_stays(run._observations.trace[:, 0], low, high, shortest / SAMPLE_STEPS)


def advance_run(plan: PlannedRun, earlier: Run | None, until: int) -> Run:
    """The run after ``until`` steps in all. It is the same with or without an ``earlier`` stage."""
    if earlier is None:
        simulation = Simulation(plan.parameters, start=plan.start, seed=plan.seed, burn_in=plan.burn_in)
        observations = Observations()
    else:
        simulation, observations = earlier.simulation(), deepcopy(earlier._observations)
    simulation.run(max(min(plan.burn_in, until) - simulation.steps_done, 0))
    observations = _observe(simulation, observations, until)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "simulation.npz")
        simulation.save(path)
        facts = (plan.parameters, plan.start, plan.seed, plan.burn_in, until)
        return Run(*facts, simulation.averages(), observations, path.read_bytes())


def _observe(simulation: Simulation, observations: Observations, until: int) -> Observations:
    """Advance the simulation to the step ``until``, and add what it shows to the observations."""
    v_max = simulation.parameters.v_max
    psi_counts, mean_speed_counts, speed_counts = observations.histograms
    trace, clusters = [], []
    while simulation.steps_done < until:
        observed = simulation.steps_done - simulation.burn_in
        is_sampled = observed % SAMPLE_STEPS == 0
        if is_sampled:
            state = simulation.state()
            speed_counts += unit_histogram(state.speed / v_max)
            observations.neighbor_speeds.add(state.n_neighbors, state.speed / v_max)
            if observed % CLUSTER_STEPS == 0:
                clusters.append(_count_clusters(state, simulation.parameters))
        steps_to_next_sample = SAMPLE_STEPS - observed % SAMPLE_STEPS
        series = simulation.advance(min(steps_to_next_sample, until - simulation.steps_done))
        psi_counts += unit_histogram(series.psi)
        mean_speed_counts += unit_histogram(series.speed / v_max)
        if is_sampled:
            trace.append((series.psi[0], series.speed[0]))
    return replace(
        observations,
        trace=np.vstack([observations.trace, *trace]),
        clusters=np.vstack([observations.clusters, *clusters]),
    )


def _count_clusters(state: State, parameters: Parameters) -> list[float]:
    rows = Measurements(
        frame=np.zeros(parameters.n, np.int64),
        particle=np.arange(parameters.n),
        n_headings=state.n_neighbors,
        fitted=state.n_neighbors >= 2,
        cleaning={},
        box=parameters.box,
        **vars(state),
    )
    _, frames = describe_clusters(rows, parameters.radius, static_speed=STATIC_SHARE * parameters.v_max)
    return [frames[name][0] for name in CLUSTER_COLUMNS]


def _data_frame(**columns: np.ndarray) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(columns)
