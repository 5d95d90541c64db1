"""Find out from tracks how animals' speed depends on how aligned they are.

The local polarization χ runs from 0, when an animal's neighbors head all
ways, to 1, when they all head one way. fit-gamma fits the law v = v_M χ^γ to
the most common speed v at each χ, and checks how far the exponent γ can be
trusted. It then simulates the group, and writes a report that shows data and
simulation side by side.

example:
  fit-gamma tracks.csv --fps 30 --radius 15
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from fishdata.shell import command_line
from fitting.cli.shared.recording_flags import add_job_arguments, add_tracks_argument
from fitting.cli.shared.replacing import inputs_reported_in, report_message
from fitting.cli.shared.terminal import progress_bars, say

if TYPE_CHECKING:
    from fishdata.tracks.container import TrackInfo


class _ShowVersion(argparse.Action):
    """Unlike argparse's own action, this looks the version up only when it is asked for, which is slow."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"fit-gamma {version('fit-gamma')}")
        parser.exit()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_tracks_argument(parser)
    parser.usage = "fit-gamma TRACKS... [options]\n       fit-gamma COMMAND ..."
    parser.add_argument("--out", type=Path, metavar="DIR", help="folder for the report (default: <name>_fit)")
    parser.add_argument("--json", action="store_true", help="print the result as JSON, and nothing else")
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    add_job_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from fishdata.storage.json_records import to_json
    from fitting.analysis.job import run_job
    from fitting.report.recording.terminal import print_summary

    folder = args.out
    with ExitStack() as stack:

        def claim(place: Path, inputs: Sequence[str]) -> None:
            """Reserve the folder for the report. One that cannot be used is refused before the long work."""
            from fishdata.storage.atomic import claim_folder
            from fitting.report.recording.write import FILE_NAMES

            nonlocal folder
            folder = place
            stack.enter_context(claim_folder(folder, FILE_NAMES, inputs=inputs))

        def when_read(info: TrackInfo) -> None:
            """Only the reader knows the recording's name, and which files of a folder are its inputs."""
            if folder or not args.fit_only:
                claim(folder or Path(f"{info.name}_fit"), info.files)

        if folder:
            claim(folder, args.tracks)
        will_learn_a_school = (
            not args.fit_only and args.dimensions != 3 and "school" in (args.models or "school")
        )
        if will_learn_a_school:
            from fitting.school.compile_ahead import compiling_ahead

            stack.enter_context(compiling_ahead())
        progress = stack.enter_context(progress_bars(quiet=args.quiet))
        result = run_job(args.tracks, vars(args), progress, command_line(args.argv), when_read)
        if folder:
            from fitting.report.recording.write import write_report

            earlier = inputs_reported_in(folder)
            write_report(result, folder, progress=progress)
    if args.json:
        sys.stdout.write(to_json(result))
    else:
        print_summary(result)
    if folder:
        digests = (source.sha256 for source in result.provenance.inputs)
        say(report_message(folder, earlier, digests), quiet=args.quiet)
