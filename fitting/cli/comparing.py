"""Options of the comparison with the model, shared by the commands that run it."""

import argparse
from typing import Any


def add_comparing_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("comparison with the model (calibrated to the data unless given)")
    group.add_argument("--eta", type=float, metavar="E", help="the model's noise η")
    group.add_argument(
        "--density", type=float, metavar="RHO", help="the model's individuals per zone, ρ_s = Nπr²/L²"
    )
    group.add_argument(
        "--time-step",
        type=float,
        metavar="T",
        help="how long a model step lasts, in seconds (in frames if the frame rate is unknown)",
    )
    group.add_argument(
        "--phase-diagram",
        action="store_true",
        help="also locate the model's order-disorder transition and show where the recording lies",
    )


def comparing_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fitting.compare` that were given."""
    options = {"eta": args.eta, "density": args.density, "time_step": args.time_step}
    given = {name: value for name, value in options.items() if value is not None}
    return given | ({"phase_diagram": True} if args.phase_diagram else {})
