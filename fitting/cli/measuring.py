"""The options that say how to measure, shared by the commands that do."""

import argparse
from typing import Any

_OPTIONS = ("radius", "step", "clean", "max_speed", "fill_gaps", "smooth", "wall_margin")


def add_measuring_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("measuring").add_argument
    add(
        "--radius",
        type=_length,
        metavar="R",
        help="radius of the neighborhood, in scaled units or in body lengths as in 3bl "
        "(default: the median distance to the 5th neighbor)",
    )
    add("--step", type=int, metavar="K", help="take velocities over K frames (default: 1)")
    add("--no-clean", dest="clean", action="store_false", default=None, help="keep impossible jumps")
    add(
        "--max-speed",
        type=float,
        metavar="V",
        help="faster moves are jumps, and give no speed or heading (default: chosen from the tracks)",
    )
    add("--fill-gaps", type=int, metavar="N", help="fill gaps of up to N frames along a straight line")
    add("--smooth", type=int, metavar="N", help="average positions over N frames, an odd number")
    add(
        "--wall-margin",
        type=_length,
        metavar="D",
        help="do not fit individuals within D (or 2bl) of the wall; they still count as neighbors",
    )


def measuring_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fishdata.measure` that were given."""
    return {name: getattr(args, name) for name in _OPTIONS if getattr(args, name) is not None}


def _length(text: str) -> float | str:
    """A number, or text such as ``3bl``, which is checked when the body length is known."""
    try:
        return float(text)
    except ValueError:
        return text
