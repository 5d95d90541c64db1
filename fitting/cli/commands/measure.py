"""Write a table of measurements, for your own analysis.

By default it has a row for each animal in each frame, with the animal's speed,
heading, acceleration, turning and neighbors, and the local polarization χ (how
aligned it and its neighbors are, from 0 to 1). The table keeps the input's own
frame numbers and ids. A value that is undefined is left empty.

examples:
  fit-gamma measure tracks.csv --fps 30 --radius 50 --out measured.csv
  fit-gamma measure tracks.csv --fps 30 --per-individual --out animals.csv
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from fishdata.options.declaration import given
from fishdata.options.recording import MeasureKeywords, ReadKeywords
from fitting.cli.shared.recording_flags import add_flags, add_reading_arguments, add_tracks_argument
from fitting.cli.shared.terminal import Fact, fact_list, progress_bars, say, warning_facts

if TYPE_CHECKING:
    from fishdata.describing.measure_table import TableStream


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_tracks_argument(parser)
    parser.add_argument(
        "--out",
        required=True,
        metavar="FILE",
        help="the table to write, as .csv, .csv.gz or .parquet (required)",
    )
    parser.add_argument(
        "--per-frame",
        action="store_true",
        help="write a row for each frame, with the group's polarization, milling, mean speed and spread",
    )
    parser.add_argument(
        "--per-individual",
        action="store_true",
        help="write a row for each animal, with its means, its place from front to back, and its leadership",
    )
    add_flags(parser, MeasureKeywords, "measuring")
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from fishdata.describing.measure_table import TableStream, choose_row
    from fishdata.readers.api import open_recording
    from fishdata.storage.atomic import require_replaceable
    from fishdata.storage.table_writer import CSV_SUFFIXES, check_table_path, looks_like_formula, write_tables

    row = choose_row(per_frame=args.per_frame, per_individual=args.per_individual)
    check_table_path(args.out)
    require_replaceable(args.out, inputs=args.tracks)
    with (
        progress_bars(quiet=args.quiet) as progress,
        open_recording(args.tracks, progress=progress, **given(ReadKeywords, vars(args))) as recording,
    ):
        stream = TableStream.of(recording, given(MeasureKeywords, vars(args)), row, progress)
        write_tables(args.out, stream, [*args.tracks, *recording.info.files])

    facts = [*_how_it_was_measured(stream), *warning_facts(stream.notices())]
    ids_are_in_csv = row != "frame" and args.out.lower().endswith(CSV_SUFFIXES)
    if ids_are_in_csv and any(isinstance(name, str) and looks_like_formula(name) for name in recording.ids):
        note = "Those that look like formulas got a ' in front. A .parquet file keeps them exact."
        facts.append(("ids", note))
    say(f"{fact_list(facts)}\nWrote {args.out}", quiet=args.quiet)


def _how_it_was_measured(stream: TableStream) -> Iterator[Fact]:
    """What was read, each setting with its origin, and how many positions lack a measurement."""
    from fishdata.measuring.blocks import CLEANING_LABELS
    from fishdata.tracks.units import speed_unit

    recording, settings, info = stream.recording, stream.settings, stream.recording.info
    space = ", in three dimensions" if recording.dimensions == 3 else ""
    size = f"{stream.positions:,} positions of {len(recording.ids):,} ids in {len(recording.frames):,} frames"
    yield "recording", f"{info.name}: {size}{space}"
    for name in ("fps", "scale", "box"):
        if value := getattr(info, name):
            yield name, f"{value:g} ({info.origins.get(name, 'given')})"
    yield (
        "speeds",
        f"in {speed_unit(info)}" + ("" if info.fps else ", since the frame rate is unknown; give --fps"),
    )
    radius = f"{settings.radius:.4g} {info.unit} ({settings.radius_origin})"
    if settings.neighbors:
        yield "neighbors", f"the {settings.neighbors} nearest, typically within {radius}"
    else:
        yield "radius", radius
    jumps = (
        f"removed above {settings.max_speed:.4g} {speed_unit(info)}" if settings.max_speed else "not removed"
    )
    yield "jumps", f"{jumps} ({settings.max_speed_origin})"
    yield from (("left out", f"{count:,}: {reason}") for reason, count in info.dropped.items() if count)
    for reason, count in stream.counts.items():
        if count:
            yield "positions", f"{count:,}: {CLEANING_LABELS[reason]}"
