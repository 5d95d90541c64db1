"""The options that fitting and comparing add to those of a recording."""

from collections.abc import Sequence
from typing import Annotated, TypedDict

from fishdata.options.declaration import Option, number, whole_number
from fishdata.options.recording import RecordingKeywords


class SeedKeyword(TypedDict, total=False):
    seed: Annotated[
        int,
        Option(
            "the seed of every random step; it moves the intervals slightly, but not γ or v_M",
            "S",
            whole_number,
            default=0,
        ),
    ]


class FitKeywords(RecordingKeywords, SeedKeyword):
    """All that `fit_gamma` takes."""


class CompareKeywords(TypedDict, total=False):
    models: Annotated[
        str | Sequence[str] | None,
        Option(
            "the models to simulate, with commas between: model, the paper's; control, the paper's at "
            "constant speed; school, learned from the recording (default: all)",
            "NAMES",
            in_python="A list of names will do too.",
        ),
    ]
    eta: Annotated[
        float | None,
        Option("the noise η of the paper's model (default: tuned to the local order)", "E", number),
    ]
    density: Annotated[
        float | None,
        Option(
            "the mean number of individuals within the radius in the paper's model, ρ_s = Nπr²/L² (default: "
            "that of the recording's periodic box, or else tuned to its number of neighbors)",
            "RHO",
            number,
        ),
    ]
    time_step: Annotated[
        float | None,
        Option(
            "how long a model step lasts, in seconds, or in frames if the frame rate is unknown "
            "(default: tuned to how fast headings change)",
            "T",
            number,
        ),
    ]
    phase_diagram: Annotated[
        bool,
        Option(
            "also find the noise at which the model loses its order, and show where the recording lies",
            default=False,
        ),
    ]


class ScopeKeywords(SeedKeyword, total=False):
    fit_only: Annotated[
        bool, Option("skip the simulation, and write files only if --out is given", default=False)
    ]


class JobKeywords(RecordingKeywords, CompareKeywords, ScopeKeywords):
    """All that the main job takes, and so all that a manifest's columns can set."""
