"""Show how a recording is read, and how good its tracks are, before any fit.

Check that the columns, the number of individuals, the frame rate and the unit
are what you expect. The options for reading are the same as those of a fit,
so you can try them here first.

examples:
  fit-gamma inspect tracks.csv --plot tracks.png
  fit-gamma inspect raw.txt --columns frame=1,id=2,x=3,y=4 --fps 30
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict

from fishdata.errors import InputError, InsufficientDataError
from fishdata.options.declaration import given
from fishdata.options.recording import MeasureKeywords, ReadKeywords
from fitting.cli.shared.recording_flags import add_flags, add_reading_arguments, add_tracks_argument
from fitting.cli.shared.terminal import Fact, fact_list, progress_bars, warning_facts
from fitting.text import with_origin

if TYPE_CHECKING:
    from fishdata.measuring.inspection import Inspection
    from fishdata.tracks.container import Recording

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_DPI = 200
_FEW_SPEEDS = 0.25  # If a smaller share of the positions has a speed, the step is probably wrong.
# Only these three of the options for measuring change what this command shows.
_InspectKeywords = TypedDict(  # type: ignore[misc]
    "_InspectKeywords",
    {name: MeasureKeywords.__annotations__[name] for name in ("step", "max_speed", "radius")},
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_tracks_argument(parser)
    parser.add_argument("--json", action="store_true", help="print the same facts as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw the tracks to a .png, .svg or .pdf file")
    add_reading_arguments(parser)
    add_flags(parser, _InspectKeywords, "measuring")


def run(args: argparse.Namespace) -> None:
    from fishdata.measuring.inspection import inspect_tracks
    from fishdata.readers.api import open_recording
    from fishdata.storage.atomic import require_replaceable
    from fishdata.storage.json_records import to_json

    if args.plot:
        if Path(args.plot).suffix.lower() not in _PICTURE_SUFFIXES:
            raise InputError(
                f"--plot {args.plot}: the name must end in one of {', '.join(_PICTURE_SUFFIXES)}."
            )
        require_replaceable(args.plot, inputs=args.tracks)
    measuring = given(_InspectKeywords, vars(args))
    radius = measuring.pop("radius", None)
    with (
        progress_bars(quiet=args.quiet) as progress,
        open_recording(args.tracks, progress=progress, **given(ReadKeywords, vars(args))) as recording,
    ):
        found = inspect_tracks(recording, progress=progress, **measuring)
        if args.plot:
            _plot(recording, radius, Path(args.plot))
    if args.json:
        print(to_json(found), end="")
    else:
        sections = (
            _file(found),
            _extent(found),
            _units(found),
            _quality(found),
            warning_facts(found.warnings),
        )
        print("\n\n".join(filter(None, map(fact_list, sections))))


def _plot(recording: Recording, radius: float | str | None, path: Path) -> None:
    """Draw the tracks, with a circle of the radius that a fit would use."""
    from fishdata.measuring.settings import choose_settings
    from fishdata.measuring.track_sketch import sketch_tracks
    from fishdata.storage.atomic import atomic_file
    from fitting.report.common.fonts import add_fallback_fonts
    from fitting.report.common.style import figure_style
    from fitting.report.recording.track_figures import draw_sketch

    length = None
    with suppress(InsufficientDataError):  # An animal that is alone suggests no radius.
        length = choose_settings(recording, radius=radius, clean=False).radius
    with figure_style(), atomic_file(path) as scratch:
        figure = draw_sketch(sketch_tracks(recording), recording.info.unit, length).figure
        add_fallback_fonts(figure)
        figure.savefig(scratch, dpi=_DPI)


def _file(found: Inspection) -> Iterator[Fact]:
    if len(found.files) == 1:
        yield "file", with_origin(found.origins, "files", found.files[0])
    else:
        names = _first_few([Path(file).name for file in found.files[:3]], len(found.files))
        yield "files", with_origin(found.origins, "files", f"{len(found.files)}: {names}")
    yield "format", found.format
    for place, (role, column) in enumerate(found.columns.items()):
        yield "" if place else "columns", f"{role + ':':<11}{column}"


def _extent(found: Inspection) -> Iterator[Fact]:
    yield (
        "individuals",
        f"{found.n_individuals:,} ({_first_few(found.first_ids[:6], found.n_individuals)})",
    )
    if found.n_arenas > 1:
        yield "arenas", f"{found.n_arenas:,}; individuals in different arenas are never neighbors"
    first, last = found.frame_range
    n_empty = last - first + 1 - found.n_frames
    duration = f", {found.duration:,.1f} s" if found.duration else ""
    empty = f"; {n_empty:,} more are empty" if n_empty else ""
    yield "frames", f"{found.n_frames:,} ({first} to {last}{duration}){empty}"
    least, median, most = found.per_frame
    per_frame = (
        f"{most:,} in every frame"
        if least == most
        else f"{least:,} to {most:,} in a frame, median {median:g}"
    )
    yield "positions", f"{found.n_positions:,}; {per_frame}"
    ranges = {"x": found.x_range, "y": found.y_range, "z": found.z_range}
    spans = (f"{axis} {ends[0]:.5g} to {ends[1]:.5g}" for axis, ends in ranges.items() if ends)
    yield "extent", f"{', '.join(spans)} {found.unit}"


def _units(found: Inspection) -> Iterator[Fact]:
    if found.fps:
        yield "fps", with_origin(found.origins, "fps", f"{found.fps:.6g}")
    else:
        yield "fps", "unknown, so speeds are per frame; give --fps"
    if "time" in found.origins:
        yield "times", found.origins["time"]
    yield "unit", with_origin(found.origins, "unit", found.unit)
    if found.scale:
        scales = " × ".join(f"{scale:.5g}" for scale in found.axis_scales or [found.scale])
        yield "scale", with_origin(found.origins, "scale", f"{scales} {found.unit} per pixel")
    for name in ("body_length", "box"):
        if length := getattr(found, name):
            yield name.replace("_", " "), with_origin(found.origins, name, f"{length:.5g} {found.unit}")


def _quality(found: Inspection) -> Iterator[Fact]:
    unit = f"{found.unit}/{'s' if found.fps else 'frame'}"
    if found.flow:
        velocity = ", ".join(f"{component:g}" for component in found.flow)
        yield "flow", f"({velocity}) {unit}, subtracted from every velocity"
    yield "speeds", _speeds(found, unit)
    gaps = (
        f"{found.n_gaps:,}, of up to {found.longest_gap:,} frames; "
        f"{found.n_missing:,} positions are missing in all"
    )
    yield "gaps", gaps if found.n_gaps else "none"
    if found.max_speed is None:
        yield "jumps", "too little motion to tell"
    elif found.n_jumps:
        yield (
            "jumps",
            f"{found.n_jumps:,} above {found.max_speed:.4g} {unit}, which a fit drops as tracking errors",
        )
    else:
        yield "jumps", f"none above {found.max_speed:.4g} {unit}"
    yield from (("left out", f"{count:,}: {reason}") for reason, count in found.dropped.items())


def _speeds(found: Inspection, unit: str) -> str:
    if found.frame_step > 1 and found.n_speeds < _FEW_SPEEDS * found.n_positions:
        return f"need --step {found.frame_step}, as only one frame in {found.frame_step} was tracked"
    if found.median_speed is None:
        return "none: no individual is seen in two frames in a row"
    still = (
        f"; {found.n_still:,} ({found.n_still / found.n_speeds:.1%}) are exactly 0" if found.n_still else ""
    )
    return f"{found.n_speeds:,}, median {found.median_speed:.4g} {unit}{still}"


def _first_few(shown: Sequence[str], total: int) -> str:
    return ", ".join(shown) + (", ..." if total > len(shown) else "")
