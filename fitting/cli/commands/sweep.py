"""Run the paper's model over a grid of parameters, and find where order is lost.

Each axis of the grid takes values (0.5 0.6, or 0.5,0.6) or a range that
includes both ends (0.5:0.7:0.02). For example, --seed 0:4 repeats each run five
times. Giving both starts shows hysteresis. The defaults are those of the paper.

  fit-gamma sweep --eta 0.55:0.70:0.01 --gamma 0 6 --start aligned random

Runs are saved in --out as they advance, with tables and plots at the end.
Repeat the command to resume after an interruption, to widen the grid, or to
continue the runs with more --steps.
"""

from __future__ import annotations

import argparse
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishdata.options.declaration import Option, declared, flag
from fitting.cli.shared.recording_flags import flag_type
from fitting.cli.shared.terminal import progress_bars, say
from fitting.cli.shared.worker_flags import add_worker_arguments, open_executor
from model.options import PAPER, ModelKeywords, RunKeywords

if TYPE_CHECKING:
    from model.sweeps.grid import Sweep

_NUMBER_AXES = ("eta", "rho_s", "box", "gamma", "seed")
_DENSITY = Option("density, as the mean number of individuals within one radius; give it or --box", "RHO")
_OPTIONS = {**declared(ModelKeywords), "rho_s": _DENSITY, **declared(RunKeywords)}
_LONGEST_RANGE = 100_000
_MOST_ROWS_SHOWN = 40
_HEADINGS = {
    "rho_s": "ρ_s",
    "gamma": "γ",
    "eta": "η",
    "psi_mean": "ψ",
    "psi_se": "± se",
    "speed_mean": "speed",
    "speed_se": "± se",
    "binder": "Binder",
    "static_share": "static",
    "eta_c": "η_c",
    "eta_low": "from",
    "eta_high": "to",
    "eta_c_mean_field": "mean field",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    grid, shared = parser.add_argument_group("the grid"), parser.add_argument_group("every run")
    for name, option in _OPTIONS.items():
        default = PAPER.get(name, option.default)
        settings: dict[str, Any] = {
            "metavar": option.metavar,
            "help": option.help + ("" if default is None else f" (default: {default})"),
            "type": _numbers if name in _NUMBER_AXES else flag_type(option.read),
        }
        if name in (*_NUMBER_AXES, "start"):
            grid.add_argument(flag(name), nargs="+", action="extend", required=name == "eta", **settings)
        else:
            shared.add_argument(flag(name), **settings)

    add_worker_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, default=Path("sweep"), metavar="DIR", help="the folder to write (default: sweep)")
    add(
        "--details",
        action="store_true",
        help="for each run, also plot its order over time, histograms and a snapshot",
    )
    add("--animate", action="store_true", help="for each run, also write a GIF of the steps that follow it")
    add("--json", action="store_true", help="print the tables as JSON")


def run(args: argparse.Namespace) -> None:
    from fishdata.storage.json_records import to_json
    from fitting.report.sweep.write import claim_sweep_folder, write_sweep
    from model.sweeps.grid import sweep

    options = {name: value for name in _OPTIONS if (value := getattr(args, name)) is not None}
    options |= {name: list(chain(*options[name])) for name in _NUMBER_AXES if name in options}
    with (
        claim_sweep_folder(args.out, details=args.details, animate=args.animate),
        open_executor(args) as executor,
        progress_bars(quiet=args.quiet) as progress,
    ):
        result = sweep(**options, out=args.out, executor=executor, jobs=args.jobs, progress=progress)
        write_sweep(result, args.out, details=args.details, animate=args.animate, progress=progress)
    print(to_json(result.to_dict()) if args.json else _as_text(result), end="", flush=True)
    for warning in result.warnings:
        say(f"warning [{warning.code}]: {warning.message}", quiet=args.quiet)
    say(f"Wrote the tables and plots to {args.out}.", quiet=args.quiet)


def _numbers(word: str) -> list[float]:
    """The numbers of ``1,2,5`` or ``FIRST:LAST[:STEP]``."""
    try:
        numbers = [number for part in word.split(",") for number in _expand(*map(Decimal, part.split(":")))]
        return [
            int(number) if number == int(number) and abs(number) < 2**64 else float(number)
            for number in numbers
        ]
    except (ArithmeticError, TypeError, ValueError):
        raise argparse.ArgumentTypeError(
            f"{word!r} is not a finite number, or a rising range of at most {_LONGEST_RANGE:,} values "
            "such as 0.5:0.7:0.02"
        ) from None


def _expand(first: Decimal, last: Decimal | None = None, step: Decimal = Decimal(1)) -> list[Decimal]:
    """The values of a range. With decimals, 0.6 is the same in every range, so its stored run is found."""
    if last is None:
        return [first]
    if step <= 0 or not 0 <= (last - first) / step < _LONGEST_RANGE or first < last < first + step:
        raise ValueError
    return [first + index * step for index in range(int((last - first) / step) + 1)]


def _as_text(result: Sweep) -> str:
    points, transitions = result.points(), result.transitions()
    first, count = result.runs[0], len(result.runs)
    system, in_cube = first.parameters, first.parameters.dimensions == 3
    runs = "1 run" if count == 1 else f"{count:,} runs"
    space = " in a cube" if in_cube else ""
    parts = [
        f"{runs} of {first.averages.steps:,} steps after a burn-in of {first.burn_in:,}; "
        f"N = {system.n}{space}, r = {system.radius:g}, v_M = {system.v_max:g}"
    ]
    curve = ["rho_s", "gamma", "start"]
    if len(points) <= _MOST_ROWS_SHOWN:
        observed = ["psi_mean", "psi_se", "speed_mean", "speed_se", "binder", "static_share"]
        parts.append(_show(points[[*curve, "eta", *observed]]))
        parts.append(
            "ψ is the group's polarization, and se a standard error. The Binder cumulant is 2/3 in order.\n"
            '"static" is the share of individuals in clusters that hardly move.'
        )
    if len(transitions):
        parts.append(_show(transitions[[*curve, "eta_c", "eta_low", "eta_high", "eta_c_mean_field"]]))
        parts.append('Order is lost at the noise η_c, between the simulated noises "from" and "to".')
        if in_cube:
            parts.append("The paper's mean field is for the plane, and has no value in a cube.")
    return "\n\n".join(parts) + "\n"


def _show(table: Any) -> str:
    def digits(name: str) -> int:
        if name.endswith("_se"):
            return 2
        return 4 if name.startswith("eta") else 3

    formats = {name: f"{{:.{digits(name)}g}}".format for name in table.select_dtypes("number")}
    headings = [_HEADINGS.get(name, name) for name in table]
    return table.round(12).to_string(
        index=False, header=headings, formatters=formats, na_rep="-", col_space=7
    )
