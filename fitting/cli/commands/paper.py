"""Redraw the figures of Mishra et al. from new runs, and test their claims.

  fit-gamma paper         short runs, which take a few minutes
  fit-gamma paper --full  the runs that the manual shows; ten times as long

Some verdicts of the short runs differ from those of the long ones. Runs are
saved in --out as they advance. Repeat the command to resume, or to redraw.
"""

from __future__ import annotations

import argparse
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from fishdata.storage.atomic import claim_folder
from fitting.cli.shared.terminal import progress_bars, say
from fitting.cli.shared.worker_flags import add_worker_arguments, open_executor

if TYPE_CHECKING:
    from model.paper.claim import Claim


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--full", action="store_true", help="long runs, with millions of steps near the transition")
    add("--out", type=Path, default=Path("paper"), metavar="DIR", help="the folder to write (default: paper)")
    add("--json", action="store_true", help="print the claims and verdicts as JSON")
    add_worker_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from fitting.report.paper.write import FILE_NAMES, write_reproduction
    from model.paper.planned_runs import FULL, QUICK
    from model.paper.reproduction import reproduce

    setting, folder = FULL if args.full else QUICK, args.out / "runs"
    with (
        claim_folder(args.out, FILE_NAMES),
        open_executor(args) as executor,
        progress_bars(quiet=args.quiet) as progress,
    ):
        result = reproduce(setting, folder=folder, executor=executor, jobs=args.jobs, progress=progress)
        write_reproduction(result, args.out, progress=progress)
    print(
        result.to_json() if args.json else "\n".join(map(_as_text, result.claims)) + "\n", end="", flush=True
    )
    if not args.full:
        say(
            "These runs are short, and many have not settled. For verdicts to cite, use --full.",
            quiet=args.quiet,
        )
    say(f"The figures and the table are in {args.out / 'report.html'}.", quiet=args.quiet)


def _as_text(claim: Claim) -> str:
    indent = " " * 11
    ours = textwrap.fill(claim.ours, 100, initial_indent=indent + "  ", subsequent_indent=indent + "  ")
    return f"{claim.verdict:{len(indent)}}{claim.claim}\n{ours}"
