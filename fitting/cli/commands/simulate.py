"""Run the paper's model, and print its mean polarization and speed.

The individuals move in a periodic square or cube. The run discards the first
--burn-in steps, and then observes --steps more. Tracks are stored only with
--out. A run that is saved with --save and continued with --resume is identical
to an unbroken one.

  fit-gamma simulate --n 200 --box 22 --radius 2 --v-max 0.1 --gamma 2 \\
      --eta 0.7 --steps 1500 --out tracks.csv

With --like, it runs the school that was learned from your own recording:

  fit-gamma simulate --like tracks_fit/result.json --steps 3000 --out school.csv
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishdata.errors import InputError, require_whole
from fishdata.options.declaration import declared, flag, given
from fishdata.shell import quote
from fishdata.storage.atomic import explain_write_errors, require_replaceable
from fitting.cli.commands.simulate_like import run_like
from fitting.cli.shared.recording_flags import add_flags
from fitting.cli.shared.terminal import progress_bars, say
from model.options import ModelKeywords, RunKeywords

if TYPE_CHECKING:
    from fishdata.progress import Progress
    from model.running.simulation import Simulation

SCHEMA_VERSION = 1
_ROUNDING = 1e-12  # A smaller relative error comes from rounding alone, and is not shown.
_START_OPTIONS = ("burn_in", "start", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, ModelKeywords, "the model (required where there is no default)")
    add_flags(parser, RunKeywords, "the run (--steps is required)")
    add = parser.add_argument_group("in place of the model's flags").add_argument
    add(
        "--resume",
        type=Path,
        metavar="FILE",
        help="continue a saved run, and its statistics, for --steps more",
    )
    add(
        "--like",
        type=Path,
        metavar="RESULT",
        help="run the school learned in this result.json; needs --out, and takes --n and --seed",
    )

    add = parser.add_argument_group("output").add_argument
    add("--out", type=Path, metavar="FILE", help="write the tracks, as .csv, .csv.gz or .parquet")
    add(
        "--save",
        type=Path,
        metavar="FILE",
        help="save the run (.npz) at the end; without --out, also every minute and on Ctrl-C",
    )
    add("--json", action="store_true", help="print the result as JSON")


def run(args: argparse.Namespace) -> None:
    required = [name for name, option in declared(ModelKeywords).items() if option.default is None]
    _require(args, ["steps"] if args.resume or args.like else [*required, "steps"])
    if args.like:
        return run_like(args)
    require_whole("--steps", args.steps, least=0 if args.resume and not args.out else 1)
    simulation = _resume(args) if args.resume else _begin(args)
    if args.save:
        _check_save_path(args.save, args.out)
    with progress_bars(quiet=args.quiet) as progress:
        _take_steps(simulation, args, progress)
    print(_as_json(simulation) if args.json else _as_text(simulation), end="", flush=True)
    if args.out:
        say(_how_to_fit(simulation, args.out), quiet=args.quiet)
    if args.save:
        say(_how_to_continue(simulation, args.save, args.steps), quiet=args.quiet)


def _begin(args: argparse.Namespace) -> Simulation:
    from model.parameters import Parameters
    from model.running.simulation import Simulation

    return Simulation(Parameters(**given(ModelKeywords, vars(args))), **_given(args, _START_OPTIONS))


def _resume(args: argparse.Namespace) -> Simulation:
    if surplus := _given(args, (*declared(ModelKeywords), *_START_OPTIONS)):
        raise InputError(f"--resume takes the parameters from the saved run. Leave out {_flags(surplus)}.")
    from model.running.simulation import Simulation

    return Simulation.load(args.resume)


def _require(args: argparse.Namespace, names: Iterable[str]) -> None:
    if missing := [name for name in names if getattr(args, name) is None]:
        raise InputError(f"simulate needs {_flags(missing)}. See `fit-gamma simulate --help`.")


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _flags(names: Iterable[str]) -> str:
    return ", ".join(map(flag, names))


def _check_save_path(save: Path, out: Path | None) -> None:
    """Find out now, and not after a long run, that it cannot be saved."""
    if out and save.resolve() == out.resolve():
        raise InputError(f"{save}: --save and --out name the same file. Give each its own.")
    if save.suffix.lower() != ".npz" or save.is_dir():
        raise InputError(f"{save}: --save writes one .npz file. End the name in .npz; for tracks, use --out.")
    require_replaceable(save)
    with explain_write_errors(save):
        nearest_existing = next(folder for folder in save.resolve().parents if folder.exists())
        tempfile.TemporaryFile(dir=nearest_existing).close()


def _take_steps(simulation: Simulation, args: argparse.Namespace, progress: Progress) -> None:
    from model.running.track_file import run_and_save, steps_to_take

    if args.out:
        from model.running.track_file import write_tracks

        inputs = [args.resume] if args.resume else []
        write_tracks(simulation, args.steps, args.out, inputs=inputs, progress=progress)
        if args.save:  # It is saved only now, so that a saved run is never ahead of the written tracks.
            simulation.save(args.save)
    elif args.save:
        last_step = simulation.steps_done + steps_to_take(simulation, args.steps)
        try:
            run_and_save(simulation, args.steps, args.save, progress=progress)
        except KeyboardInterrupt:
            steps_left = min(last_step - simulation.steps_done, args.steps)
            say(_how_to_continue(simulation, args.save, steps_left), quiet=args.quiet)
            raise
    else:
        simulation.run(steps_to_take(simulation, args.steps), progress=progress)


def _as_json(simulation: Simulation) -> str:
    from fishdata.storage.json_records import to_json

    parameters = asdict(simulation.parameters) | {"rho_s": simulation.parameters.rho_s}
    options = {name: getattr(simulation, name) for name in _START_OPTIONS}
    return to_json(
        {"schema_version": SCHEMA_VERSION, **asdict(simulation.averages()), **parameters, **options}
    )


def _as_text(simulation: Simulation) -> str:
    from model.parameters import describe_system

    averages = simulation.averages()
    heading = f"{describe_system(simulation.parameters)}; {simulation.start} start, seed {simulation.seed}\n"
    if averages.steps == 0:
        return f"{heading}No recorded steps yet.\n"
    return (
        f"{heading}Mean ± standard error over {averages.steps:,} steps (burn-in {simulation.burn_in:,}):\n"
        f"  polarization ψ  {_with_error(averages.psi_mean, averages.psi_se)}\n"
        f"  speed           {_with_error(averages.speed_mean, averages.speed_se)}\n"
    )


def _with_error(mean: float, error: float) -> str:
    return f"{mean:.4g} ± {error:.2g}" if error > _ROUNDING * mean else f"{mean:.4g}"


def _how_to_fit(simulation: Simulation, out: Path) -> str:
    system = simulation.parameters
    if 2 * system.v_max >= system.box:
        return f"Wrote {out}. Steps can reach half the box, so speeds cannot be told from these positions."
    box, radius = (repr(length).removesuffix(".0") for length in (system.box, system.radius))
    flags = f"--box {box} --radius {radius}"
    if system.dimensions == 3:
        flags += " --dimensions 3"
    return f"Wrote {out}. Fit it with:\n  fit-gamma {_shell_word(out)} {flags}"


def _how_to_continue(simulation: Simulation, save: Path, steps: int) -> str:
    file = _shell_word(save)
    return (
        f"Saved the run at step {simulation.steps_done:,}. Continue it with:\n"
        f"  fit-gamma simulate --resume {file} --save {file} --steps {steps}"
    )


def _shell_word(path: Path) -> str:
    return quote(f"./{path}" if str(path).startswith("-") else str(path))
