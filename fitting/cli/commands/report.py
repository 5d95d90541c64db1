"""Draw the report of a saved result again. The tracks are not needed.

example:
  fit-gamma report tracks_fit
"""

import argparse
from pathlib import Path

from fishdata.errors import FitGammaError, InputError
from fitting.cli.shared.replacing import inputs_reported_in, report_message
from fitting.cli.shared.terminal import progress_bars, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result", type=Path, metavar="RESULT", help="a result.json, or the folder that holds it"
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="folder for the report (default: that of result.json, or <name>_fit for a file of another name)",
    )


def run(args: argparse.Namespace) -> None:
    from jinja2 import UndefinedError

    from fitting.report.recording.terminal import print_summary
    from fitting.report.recording.write import RESULT, publish
    from fitting.results.result import load_result
    from fitting.study.output_folder import STUDY_FILE

    source = args.result / RESULT if args.result.is_dir() else args.result
    if source.name == STUDY_FILE or ((args.result / STUDY_FILE).exists() and not source.exists()):
        raise InputError(
            f"{args.result}: this is a study, and not the result of one recording. To draw it again, repeat "
            "its `fit-gamma batch` command, or open it in Python with fitting.load_study."
        )
    result = load_result(source)
    # A file with another name may lie beside the report of a different result, so it gets its own folder.
    folder = args.out or (source.parent if source.name == RESULT else Path(f"{source.stem}_fit"))
    earlier = inputs_reported_in(folder)
    try:
        with progress_bars(quiet=args.quiet) as progress:
            publish(result, folder, progress, loaded_from=source)
    except FitGammaError:
        raise
    except (ValueError, LookupError, TypeError, UndefinedError) as error:
        # Loading checks each value, but not that the arrays agree with each other.
        raise InputError(
            f"{source}: its numbers do not fit together ({error}). Fit the tracks again."
        ) from error
    print_summary(result)
    digests = (each.sha256 for each in result.provenance.inputs)
    say(report_message(folder, earlier, digests), quiet=args.quiet)
