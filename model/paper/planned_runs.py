"""The parameters of all the runs that it takes to redraw the paper's Figs. 2-9.

The paper is that of Mishra, Tunstrøm, Couzin and Huepe (2012). In its notation, ψ is the length of the mean
heading, η is the noise, η_c is the noise at which order is lost, and ρ_s is the mean number of individuals
within one radius. Speed follows the law v = v_M χ^γ, where χ is the alignment with the neighbors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from model.parameters import Parameters
from model.sweeps.runs import PlannedRun

N, RADIUS, V_MAX, GAMMA = 2000, 2.0, 0.1, 6

# The paper's L = 27, 40, 80, 120 and 200 give its densities only if they are counted in radii.
BOXES = (54, 80, 160, 240, 400)
BOX = BOXES[0]
LITERAL_BOX = 27
ALL_BOXES = (LITERAL_BOX, 38, 54, 80, 110, 160, 240, 400, 800)
FIG_2_BOX = 100  # This gives ρ_s = 2.5.
SNAPSHOT_ETA = 0.6253
DISORDERED_ETA = 0.7  # This is the paper's example of disorder, and where its inverse power law begins.

_BOTH_STARTS = ("aligned", "random")
_NOISES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.55, 0.575, 0.6, 0.625, 0.65, 0.7)
_CRITICAL_NOISES = (0.58, 0.59, 0.6, 0.605, 0.61, 0.615, 0.62, 0.625, 0.63, 0.64)
_BISTABLE_NOISES = {GAMMA: (0.62, 0.6225, SNAPSHOT_ETA), 0: (0.6075, 0.61, 0.6125)}


@dataclass(frozen=True)
class RunLengths:
    """How many steps the runs take. Those that show bistability take many more, and have no burn-in."""

    name: str
    burn_in: int
    steps: int
    bistable_steps: int


QUICK = RunLengths("quick", 3_000, 3_000, 150_000)
FULL = RunLengths("full", 20_000, 20_000, 2_000_000)


def plan_sweeps(setting: RunLengths) -> dict[str, list[PlannedRun]]:
    """The runs of each sweep, by name. A run that several sweeps share is made only once."""

    def grid(
        etas: Sequence[float],
        boxes: Sequence[float] = (BOX,),
        gammas: Sequence[float] = (GAMMA,),
        starts: Sequence[str] = ("aligned",),
    ) -> list[PlannedRun]:
        return [
            PlannedRun(_system(box, gamma, eta), start, 0, setting.burn_in, setting.steps)
            for gamma, box, start, eta in product(gammas, boxes, starts, etas)
        ]

    return {
        "neighbors": grid((0.3, 0.5, 0.6, 0.7, 0.85, 1, 3), [FIG_2_BOX]),
        "noise": grid(_NOISES, BOXES) + grid(_NOISES, gammas=[0]),
        "transition": grid(_CRITICAL_NOISES, gammas=(0, 2, GAMMA), starts=_BOTH_STARTS),
        "literal_box": grid((0.55, 0.575, 0.6, 0.625, 0.64, 0.65, 0.66), [LITERAL_BOX], starts=_BOTH_STARTS),
        "density": grid((0.1, 0.3, 0.5, 0.6, 0.7), ALL_BOXES) + grid([0.5], ALL_BOXES, [0]),
        "bistable": [
            PlannedRun(_system(BOX, gamma, eta), "aligned", 0, 0, setting.bistable_steps)
            for gamma, etas in _BISTABLE_NOISES.items()
            for eta in etas
        ],
        # Short runs, so that some are still on the branch that they started on.
        "branches": [
            PlannedRun(_system(BOX, GAMMA, SNAPSHOT_ETA), "aligned", seed, 5_000, 5_000) for seed in range(4)
        ],
        "speeds": grid((0.1, 0.3, 0.5, 0.6, 0.64, 0.7)),
        "exponents": grid((0.6, 0.7), gammas=(0, 1, 2, 4, GAMMA)),
        "fields": grid((0.3, 0.7, 3), gammas=(0, 1, GAMMA)),
    }


def _system(box: float, gamma: float, eta: float) -> Parameters:
    return Parameters(N, box, RADIUS, V_MAX, gamma, eta)
