"""The paper's model in the recording's natural units, and the parameters that its calibration starts from."""

import math
from dataclasses import dataclass

import numpy as np

from fishdata.describing.measures import SPEED, TIME
from fishdata.errors import InsufficientDataError
from fishdata.numerics import significant
from fitting.comparison.statistics.catalog import UnitConverter
from fitting.comparison.statistics.sample import RecordingSample
from fitting.options import CompareKeywords
from model.parameters import UNIT_ZONE, Parameters
from model.running.simulation import Simulation

MAX_INDIVIDUALS = 2000  # The paper runs so many.
MAX_STEPS_PER_FRAME = 20  # This bounds the cost of a run.
MAX_SPEED = 1e6  # in radii per frame. Only a failed fit gives more.
FIRST_ETA = 0.6  # This lies just below the transition of a dense system.


@dataclass(frozen=True)
class ModelSystem:
    """The model with a clock. ``speed`` is v_M in radii per frame, and a step lasts ``time_step`` frames."""

    n: int
    gamma: float
    speed: float
    eta: float
    density: (
        float  # the paper's ρ_s: how many individuals a neighborhood would hold if they were spread evenly
    )
    time_step: float
    dimensions: int = 2

    @property
    def box(self) -> float:
        """The side of the periodic box."""
        return self.root(self.n * UNIT_ZONE[self.dimensions] / self.density)

    @property
    def step_length(self) -> float:
        return self.speed * self.time_step

    @property
    def parameters(self) -> Parameters:
        return Parameters(self.n, self.box, 1.0, self.step_length, self.gamma, self.eta, self.dimensions)

    def root(self, volume: float) -> float:
        """The side of a square or cube of that size."""
        return math.sqrt(volume) if self.dimensions == 2 else math.cbrt(volume)

    def start(self, seed: int, headings: str = "aligned") -> Simulation:
        return Simulation(self.parameters, start=headings, seed=seed, threads=1)

    def smallest_box(self, step: int) -> float:
        """In a smaller box, a move over ``step`` frames would look like a shorter one the other way."""
        return 2 * self.speed * max(self.time_step, step)

    def highest_density(self, step: int) -> float:
        """The density in the smallest box that is worth trying.

        Once the diagonal is two radii, everyone is everyone's neighbor, so a smaller box changes nothing.
        """
        side = max(math.sqrt(4 / self.dimensions), 1.25 * self.smallest_box(step))
        return self.n * UNIT_ZONE[self.dimensions] / side**self.dimensions


def first_guess(
    sample: RecordingSample, units: UnitConverter, gamma: float, v_max: float, options: CompareKeywords
) -> tuple[ModelSystem, dict[str, str]]:
    """The system that calibration starts from, and the origin of each parameter that the fit leaves open.

    The origins are those of `SimulationRecord.origins`.
    """
    eta, density, time_step = options.get("eta"), options.get("density"), options.get("time_step")
    given = {"eta": eta, "density": density, "time_step": time_step}
    origins = {name: "calibrated" if value is None else "given" for name, value in given.items()}
    dimensions = sample.windows[0].dimensions
    if density is None and units.info.box:
        radius_per_side = units.radius / units.info.box
        density = significant(sample.group_size * UNIT_ZONE[dimensions] * radius_per_side**dimensions, 9)
        origins["density"] = "box"
    if time_step is None and np.isnan(sample.turning).all():
        origins["time_step"] = "default"
    system = ModelSystem(
        n=min(sample.group_size, MAX_INDIVIDUALS),
        gamma=round(max(gamma, 0.0), 4),
        speed=significant(v_max / units.factor(SPEED)),
        eta=FIRST_ETA if eta is None else float(eta),
        # The model's individuals cluster, so they have more neighbors than an even spread would give them.
        density=significant((sample.neighbors - 1) / 2) if density is None else float(density),
        time_step=sample.spacing if time_step is None else significant(time_step / units.factor(TIME)),
        dimensions=dimensions,
    )
    return system, origins


def require_runnable(system: ModelSystem, sample: RecordingSample, free: frozenset[str]) -> None:
    """Refuse a system that cannot be run or measured. ``free`` names the parameters that will be tuned."""
    if system.n < 2:
        raise InsufficientDataError("most individuals are alone in their frame or arena")
    if not (math.isfinite(system.gamma) and 0 < system.speed < MAX_SPEED):
        raise InsufficientDataError("the fitted law gives no usable speed")
    if system.time_step < sample.spacing / MAX_STEPS_PER_FRAME:
        raise InsufficientDataError(
            f"it takes at most {MAX_STEPS_PER_FRAME} steps a frame; give a longer --time-step"
        )
    if "density" not in free and system.box <= system.smallest_box(sample.step):
        raise InsufficientDataError(
            "a single move would cross half its box; give a lower --density, a shorter --time-step or a "
            "smaller --step"
        )
