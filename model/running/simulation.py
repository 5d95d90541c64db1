"""A run of the variable-speed model that can be advanced, recorded, saved and continued."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fishdata.array_types import Floats
from fishdata.compute.jit import thread_count
from fishdata.errors import InputError, require_whole
from fishdata.options.public import public
from fishdata.progress import Progress, ProgressOrBool, no_progress
from fishdata.storage.atomic import PathLike
from fishdata.storage.authorship import file_digest
from fishdata.tracks.container import TrackInfo, Tracks, tracks_from_positions
from model.engine.random_numbers import seed_key
from model.engine.running_averages import Averages, summarize
from model.engine.snapshot import State, coordinates, observe
from model.engine.stepping import WHOLE_STEP, OutputArrays, make_scratch, make_state, place, take_steps
from model.engine.threaded_stepping import run_in_bands
from model.parameters import Parameters, describe_system

from .checkpoint import MAX_STEPS, Checkpoint, read_checkpoint, write_checkpoint
from .initial_state import given_start, named_start

TASK = "Simulating"
_INDIVIDUALS_PER_THREAD = 20_000  # With fewer, threads mostly wait for each other.
_SECONDS_PER_CALL = 0.1  # Ctrl-C and the progress bar have to wait for a call of the compiled code to end.
_PAIRS_IN_FIRST_CALL = 10**8  # This many pairs can be compared within the time of one call.
_OVERHEAD = 50  # The fixed cost of a step is about that of this many more individuals.


class StepSeries(NamedTuple):
    """The polarization ψ and the mean speed at the beginning of each step."""

    psi: Floats
    speed: Floats


@public
class Simulation:
    """A run of the variable-speed model.

    The trajectory depends only on the parameters, the start and the seed: not on the number of threads, nor
    on how the run is cut into calls, saved and loaded.

    Parameters
    ----------
    parameters
        The system to simulate.
    start
        Headings at step 0: ``"aligned"`` along +x, or ``"random"``. Positions are uniform.
    seed
        Seed of the start and of the noise.
    burn_in
        How many steps from the start `averages` leaves out.
    threads
        The most threads to use; by default a thread per core. A system gets one per 20,000 individuals.

    Examples
    --------
    >>> import model
    >>> system = model.Parameters(n=200, box=17, radius=2, v_max=0.1, gamma=6, eta=0.3)
    >>> run = model.Simulation(system, seed=1, burn_in=100)
    >>> run.run(300)
    >>> run.averages().steps, round(run.averages().psi_mean, 1)
    (200, 1.0)
    >>> run.record(10).shape
    (10, 200, 2)
    """

    def __init__(
        self,
        parameters: Parameters,
        *,
        start: str = "aligned",
        seed: int = 0,
        burn_in: int = 0,
        threads: int | None = None,
    ) -> None:
        if not isinstance(parameters, Parameters):
            raise InputError(f"expected model.Parameters(n=..., box=..., ...); got {parameters!r:.60}.")
        _require_count("--seed", seed, most=math.inf)
        _require_count("--burn-in", burn_in)
        require_whole("threads", threads, least=1)
        self._parameters, self._start, self._seed = parameters, start, int(seed)
        key = seed_key(self._seed)
        self._system = make_state(parameters, key, int(burn_in))
        place(self._system, *named_start(parameters, start, key))
        bands = min(
            threads or thread_count(), parameters.n // _INDIVIDUALS_PER_THREAD, self._system.grid.rows
        )
        self._scratches = [make_scratch(self._system) for _ in range(max(bands, 1))]
        # The digests of the files that this run was loaded from or saved to.
        self._earlier_stages: set[str] = set()
        # The first call is brief even if all pairs are neighbors. Later ones follow the measured pace.
        self._steps_per_call = 1 + _PAIRS_IN_FIRST_CALL // (parameters.n + _OVERHEAD) ** 2

    @classmethod
    @public
    def from_state(
        cls,
        parameters: Parameters,
        *,
        x: ArrayLike,
        y: ArrayLike,
        ux: ArrayLike,
        uy: ArrayLike,
        z: ArrayLike | None = None,
        uz: ArrayLike | None = None,
        seed: int = 0,
        burn_in: int = 0,
        threads: int | None = None,
    ) -> Simulation:
        """A run whose step 0 has the given positions and headings.

        Parameters
        ----------
        parameters, seed, burn_in, threads
            As for `Simulation`.
        x, y, z
            A position for each individual, which is wrapped into the box. Give ``z`` only in a cube.
        ux, uy, uz
            Their headings, of any length but zero.
        """
        simulation = cls(parameters, seed=seed, burn_in=burn_in, threads=threads)
        simulation._start = "given"
        place(simulation._system, *given_start(parameters, x=x, y=y, z=z, ux=ux, uy=uy, uz=uz))
        return simulation

    @classmethod
    @public
    def load(cls, path: PathLike, *, threads: int | None = None) -> Simulation:
        """The run that `save` wrote, with its statistics so far. No code in the file is run.

        Parameters
        ----------
        path
            The saved run.
        threads
            As for `Simulation`.
        """
        saved = read_checkpoint(path)
        axes = "xyz"[: saved.parameters.dimensions]
        state = dict(zip([*axes, *(f"u{axis}" for axis in axes)], saved.state, strict=True))
        simulation = cls.from_state(
            saved.parameters, **state, seed=saved.seed, burn_in=saved.burn_in, threads=threads
        )
        simulation._start = saved.start
        simulation._earlier_stages.add(file_digest(path))
        simulation._system.steps_done[0] = saved.steps_done
        simulation._system.sums[:] = saved.sums
        return simulation

    @public
    def save(self, path: PathLike) -> None:
        """Write the run to ``path``, atomically.

        A file that this run was loaded from or saved to is replaced. Any other is kept under a new name.

        The file is an uncompressed ``.npz`` of three arrays. ``header`` is JSON text with ``format``,
        ``schema_version`` (1, or 2 for a cube), ``parameters``, ``seed``, ``start``, ``burn_in`` and
        ``steps_done``. ``state`` has a row per axis of the positions and then of the headings, in id order.
        ``sums`` holds ψ, ψ², ψ⁴, speed and speed² summed over 1,024 blocks of steps, which double when full.

        Parameters
        ----------
        path
            The file to write. Its name should end in ``.npz``.
        """
        state = np.vstack(coordinates(self._system))
        facts = (self.parameters, self.seed, self.start, self.burn_in, self.steps_done)
        write_checkpoint(Checkpoint(*facts, state, self._system.sums), path, self._earlier_stages)

    @property
    def parameters(self) -> Parameters:
        """The system that is simulated."""
        return self._parameters

    @property
    def start(self) -> str:
        """``"aligned"``, ``"random"``, or ``"given"`` for a run made by `from_state`."""
        return self._start

    @property
    def seed(self) -> int:
        """The seed of the start and of the noise."""
        return self._seed

    @property
    def burn_in(self) -> int:
        """How many steps from the start `averages` leaves out."""
        return self._system.burn_in

    @property
    def steps_done(self) -> int:
        """Steps taken so far, those of the burn-in included."""
        return int(self._system.steps_done[0])

    @public
    def run(self, steps: int, *, progress: ProgressOrBool = no_progress) -> None:
        """Move on in constant memory, and keep nothing but `averages`.

        Parameters
        ----------
        steps
            How many to take. Those of the burn-in count among them.
        progress
            True shows a bar. A function is called with a task's name, the steps done and the steps in all.
        """
        _require_count("--steps", steps)
        self._take_steps(steps, progress)

    @public
    def advance(self, steps: int, *, progress: ProgressOrBool = no_progress) -> StepSeries:
        """Move on, and return arrays of ``psi`` and the mean ``speed`` at the beginning of each step.

        Parameters
        ----------
        steps, progress
            As for `run`.
        """
        _require_count("--steps", steps)
        series = StepSeries(_allocate(steps), _allocate(steps))
        self._take_steps(steps, progress, psi=series.psi, speed=series.speed)
        return series

    @public
    def record(self, frames: int, *, every: int = 1, progress: ProgressOrBool = no_progress) -> Floats:
        """Positions in the shape (frames, n, dimensions), beginning with the present ones.

        Parameters
        ----------
        frames
            How many to record. The run moves on by ``frames * every`` steps.
        every
            Steps from one frame to the next.
        progress
            As for `run`.
        """
        _require_count("frames", frames)
        _require_count("every", every, least=1)
        positions = _allocate(frames, self.parameters.n, self.parameters.dimensions)
        self._take_steps(int(frames) * int(every), progress, positions=positions, every=int(every))
        return positions

    def state(self) -> State:
        """Arrays ``x``, ``y``, ``ux`` and ``uy`` in id order, and in a cube ``z`` and ``uz``.

        Beside them are the ``chi``, ``speed`` and ``n_neighbors`` that the next step will use.
        """
        return observe(self._system)

    def averages(self) -> Averages:
        """Statistics of all the steps after the burn-in, including those before a `save`.

        ``psi_mean``, ``psi_sd`` and ``psi_se`` are the mean of ψ, its standard deviation and the mean's
        standard error. ``speed_mean``, ``speed_sd`` and ``speed_se`` are the same for the group's mean speed.
        ``binder`` is the Binder cumulant, and ``steps`` is the number of steps.
        """
        return summarize(self._system.sums, max(self.steps_done - self.burn_in, 0))

    def __repr__(self) -> str:
        start = f"{self.start} start, seed {self.seed}"
        return f"Simulation({describe_system(self.parameters)}; {start}; at step {self.steps_done:,})"

    def _take_steps(self, steps: int, progress: Progress, **wanted: Any) -> None:
        """Take the steps in brief calls of the compiled code. ``wanted`` has fields of `OutputArrays`."""
        output = OutputArrays(first_step=self.steps_done, **wanted)
        done, steps = 0, int(steps)
        while done < steps:
            count, began = min(self._steps_per_call, steps - done), time.perf_counter()
            if len(self._scratches) == 1:
                take_steps(
                    self._system, count, WHOLE_STEP, (0, self._system.grid.rows), output, self._scratches[0]
                )
            else:
                run_in_bands(self._system, count, output, self._scratches)
            steps_per_second = count / max(time.perf_counter() - began, 1e-6)
            self._steps_per_call = 1 + int(steps_per_second * _SECONDS_PER_CALL)
            done += count
            progress(TASK, done, steps)


@public
def simulate(
    *,
    n: int,
    box: float,
    radius: float,
    v_max: float,
    gamma: float,
    eta: float,
    steps: int,
    burn_in: int = 0,
    start: str = "aligned",
    seed: int = 0,
    dimensions: int = 2,
    progress: ProgressOrBool = no_progress,
) -> Tracks:
    """Run the variable-speed model, and return tracks that know their periodic box.

    Use a `Simulation` for runs too long to hold in memory.

    Parameters
    ----------
    n, box, radius, v_max, gamma, eta, dimensions
        The system; see `Parameters`.
    steps
        Frames to record, one step apart. Frame 0 is the state after the burn-in.
    burn_in
        Steps to take and discard first.
    start
        Headings at step 0: ``"aligned"`` along +x, or ``"random"``. Positions are uniform.
    seed
        Seed of the start and of the noise.
    progress
        True shows a bar. A function is called with a task's name, the steps done and the steps in all.

    Examples
    --------
    >>> import model
    >>> tracks = model.simulate(n=100, box=7, radius=2, v_max=0.1, gamma=2, eta=0.7, steps=50, dimensions=3)
    >>> len(tracks.z)
    5000
    """
    _require_count("--steps", steps, least=1)
    simulation = Simulation(
        Parameters(n, box, radius, v_max, gamma, eta, dimensions), start=start, seed=seed, burn_in=burn_in
    )
    simulation.run(burn_in, progress=lambda _, done, total: progress("Burning in", done, total))
    info = TrackInfo(name="simulation", box=float(box), origins={"box": "simulation"}, format="simulation")
    return tracks_from_positions(simulation.record(steps, progress=progress), info)


def _require_count(name: str, value: int, *, least: int = 0, most: float = MAX_STEPS) -> None:
    if value is None:
        raise InputError(f"{name} must be a whole number; got None.")
    require_whole(name, value, least=least)
    if value > most:
        raise InputError(f"{name} must be at most {most:.0e}; got {value!r}.")


def _allocate(*shape: int) -> Floats:
    try:
        return np.empty(shape)
    except (MemoryError, ValueError) as error:
        raise InputError(
            f"{shape[0]:,} steps do not fit in memory. Take them in parts, or use `Simulation.run`, "
            "which keeps only statistics."
        ) from error
