"""The part of ``fit-gamma simulate`` that runs a learned school, with ``--like``."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fishdata.errors import InputError
from fitting.cli.shared.terminal import progress_bars, say

if TYPE_CHECKING:
    from fishdata.progress import Progress
    from model.school.rules import SchoolRules

SCHEMA_VERSION = 1
# These flags belong to the paper's model. A learned school has its own rules, and its runs are not resumed.
_MODEL_FLAGS = ("box", "radius", "v_max", "gamma", "eta", "dimensions", "burn_in", "start", "resume", "save")


def run_like(args: argparse.Namespace) -> None:
    """Write the tracks of a result's school to a file in pieces, so that they need not fit in memory."""
    if given := [name for name in _MODEL_FLAGS if getattr(args, name, None) is not None]:
        flags = ", ".join("--" + name.replace("_", "-") for name in given)
        raise InputError(f"--like takes its rules from the result. Leave out {flags}.")
    if not args.out:
        raise InputError("--like writes tracks. Say where with --out, as in --out school.csv.")
    # These imports are slow, so they wait until the flags have passed.
    from fishdata.storage.atomic import require_replaceable
    from fishdata.storage.json_records import to_json
    from fishdata.storage.table_writer import check_table_path, write_tables
    from fitting.analysis.simulate_like import runnable_school
    from fitting.results.result import load_result
    from model.running.track_file import require_disk_space

    seed, path = args.seed or 0, args.like / "result.json" if args.like.is_dir() else args.like
    check_table_path(args.out)
    result = load_result(path)
    rules = runnable_school(result, str(path), steps=args.steps, n=args.n, seed=seed).rules
    n, inputs = args.n or rules.n, [path, *map(Path, result.recording.info.files)]
    require_replaceable(args.out, inputs=inputs)
    require_disk_space(args.out, args.steps, n, 2)
    with progress_bars(quiet=args.quiet) as progress:
        write_tables(args.out, _pieces(rules, args.steps, n, seed, progress), inputs)
    facts = {"n": n, "steps": args.steps, "seed": seed, "fps": rules.fps, "unit": rules.unit}
    if args.json:
        print(to_json({"schema_version": SCHEMA_VERSION, **facts}), end="", flush=True)
    rate = f", {rules.fps:g} frames per second" if rules.fps else ""
    say(
        f"Wrote {args.out}: {n:,} individuals in {args.steps:,} frames, in {rules.unit}{rate}.",
        quiet=args.quiet,
    )


def _pieces(
    rules: SchoolRules, frames: int, n: int, seed: int, progress: Progress
) -> Iterator[dict[str, Any]]:
    """The columns of the table, for one stretch of frames after another."""
    import numpy as np

    from model.school.running import as_tracks, swim

    done = 0
    for positions in swim(rules, frames, n=n, seed=seed, progress=progress):
        tracks = as_tracks(rules, positions, done + np.arange(len(positions)))
        yield {name: getattr(tracks, name) for name in ("frame", "particle", "x", "y")}
        done += len(positions)
