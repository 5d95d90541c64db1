"""Fit many recordings, and test whether their groups differ in γ, speed,
alignment, spacing and more.

List the recordings in a manifest, a CSV or .xlsx table with a row for each:

    path,group,fps
    control/trial1.csv,control,30
    drug/trial1.csv,drug,25

Paths start in the manifest's folder. A column that is named like an option
sets that option for its row. Where a cell is blank, the command line's value
applies. Other columns are copied to the tables of results. If you run the
command again, it skips the recordings that are finished and unchanged.

examples:
  fit-gamma batch study.csv
  fit-gamma batch 'tracks/*/*.csv' --by folder --fps 30
"""

import argparse
import sys
from pathlib import Path

from fishdata.errors import InputError, InsufficientDataError
from fishdata.shell import command_line
from fitting.cli.shared.recording_flags import add_job_arguments
from fitting.cli.shared.replacing import inputs_reported_in, report_message
from fitting.cli.shared.terminal import progress_bars, say
from fitting.cli.shared.worker_flags import add_worker_arguments, open_executor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "fit-gamma batch MANIFEST [options]"
    add = parser.add_argument
    add(
        "manifest",
        nargs="+",
        metavar="MANIFEST",
        help="a manifest, a pattern such as '*.csv', or several recordings",
    )
    add("--out", type=Path, metavar="DIR", help="folder for the reports and tables (default: <name>_study)")
    add("--json", action="store_true", help="print the study as JSON, and nothing else")
    add(
        "--by",
        metavar="COLUMN,...",
        help="the columns that make the groups, or 'folder' for each file's folder (default: group)",
    )
    add(
        "--reference",
        metavar="GROUP",
        help="compare each group with this one only, such as a control (default: with every other)",
    )
    add(
        "--paired",
        metavar="COLUMN",
        help="the column that names each recording's shoal or block; groups are then compared within those",
    )
    add(
        "--covariates",
        metavar="NAME,...",
        help="adjust the comparisons for these numeric columns or measures, such as nearest_distance",
    )
    add(
        "--no-shared-radius",
        dest="shared_radius",
        action="store_false",
        help="if no radius is given, let each recording choose its own (default: all share one)",
    )
    add_worker_arguments(parser)
    add_job_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from fishdata.storage.json_records import to_json
    from fitting.batch.manifest import read_manifest
    from fitting.batch.manifest_columns import given_options
    from fitting.batch.run import run_study
    from fitting.batch.tasks import Workers
    from fitting.report.study.terminal import print_study

    source = args.manifest if len(args.manifest) > 1 else args.manifest[0]
    manifest = read_manifest(
        source, given_options(vars(args)), args.by, args.paired, args.covariates, args.reference
    )
    out = args.out or (None if args.fit_only else Path(f"{manifest.name}_study"))
    earlier = inputs_reported_in(out) if out else {}
    with open_executor(args) as executor, progress_bars(quiet=args.quiet) as progress:
        study, n_skipped = run_study(
            manifest,
            out,
            Workers(executor, args.jobs, progress),
            shared_radius=args.shared_radius,
            command=command_line(args.argv),
        )
    if args.json:
        sys.stdout.write(to_json(study.to_dict()))
    elif study.fitted:
        print_study(study)
    if n_skipped:
        say(
            f"{n_skipped} of {len(study.recordings)} recordings were unchanged, and not fitted again.",
            quiet=args.quiet,
        )
    for error in dict.fromkeys(recording.error for recording in study.recordings if recording.error):
        say(f"fit-gamma: {error}")
    if not study.fitted:
        some_were_read = any(recording.error_kind == "data" for recording in study.recordings)
        error_type = InsufficientDataError if some_were_read else InputError
        raise error_type("no recording could be fitted, for the reasons above.")
    if out is not None:
        digests = (digest for recording in study.recordings for digest in recording.sha256)
        say(report_message(out, earlier, digests), quiet=args.quiet)
