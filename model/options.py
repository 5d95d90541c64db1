"""The model's parameters and a run's settings as options, for the commands simulate and sweep."""

from typing import Annotated, Any, TypedDict

from fishdata.options.declaration import Option, number, whole_number

STARTS = ("aligned", "random")
# A sweep's defaults are the paper's setting.
PAPER: dict[str, Any] = {
    "n": 2000,
    "rho_s": 8.61,
    "radius": 2,
    "v_max": 0.1,
    "gamma": 6,
    "steps": 5000,
    "burn_in": 5000,
}


class ModelKeywords(TypedDict, total=False):
    n: Annotated[int, Option("number of individuals", "N", whole_number)]
    box: Annotated[float, Option("side of the periodic square or cube", "L", number)]
    radius: Annotated[float, Option("distance within which individuals are neighbors", "R", number)]
    v_max: Annotated[
        float, Option("v_M, the length of a step among perfectly aligned neighbors", "V", number)
    ]
    gamma: Annotated[float, Option("exponent of v = v_M χ^γ; 0 gives constant speed", "G", number)]
    eta: Annotated[
        float, Option("strength of the noise that turns headings; order is lost near 0.6", "E", number)
    ]
    dimensions: Annotated[int, Option("2 for a square, 3 for a cube", "D", whole_number, 2, choices=(2, 3))]


class RunKeywords(TypedDict, total=False):
    steps: Annotated[int, Option("steps to observe", "S", whole_number)]
    burn_in: Annotated[int, Option("steps to take and discard first", "B", whole_number, 0)]
    start: Annotated[
        str, Option("the first headings, aligned or random", "HOW", default="aligned", choices=STARTS)
    ]
    seed: Annotated[int, Option("seed of the start and the noise", "SEED", whole_number, 0)]
