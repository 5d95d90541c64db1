"""The list of formats, the choice of one for a source, and the steps that follow every format's reader."""

from collections.abc import Iterator
from dataclasses import replace

from fishdata.errors import InputError
from fishdata.readers.column_names import key
from fishdata.readers.columns.lookup import Columns
from fishdata.readers.columns.raw_rows import Chunk, Reading
from fishdata.readers.filetypes.csv_fast import TextTable
from fishdata.readers.filetypes.source import Source, explain_damage
from fishdata.readers.grouping.poses import with_true_bodies

from . import (
    animalta,
    cellprofiler,
    ctrax,
    deeplabcut,
    generic_array,
    generic_long,
    generic_wide,
    generic_xy_matrices,
    idtracker,
    jabs,
    lammps,
    long_exports,
    mot,
    movement,
    mtrackj,
    shiners,
    sleap,
    toxtrac,
    trackmate,
    trex,
    zebrazoom,
)
from .format import Format
from .stated_facts import with_stated_facts

# The first format that matches is taken, so the general layouts come last.
_IN_ORDER = (
    generic_xy_matrices.FORMAT,
    deeplabcut.FORMAT,
    sleap.FORMAT,
    movement.FORMAT,
    shiners.FORMAT,
    idtracker.IDTRACKER_AI,
    idtracker.IDTRACKER,
    trex.FORMAT,
    trackmate.FORMAT,
    long_exports.FASTTRACK,
    animalta.FORMAT,
    lammps.FORMAT,
    mtrackj.FORMAT,
    cellprofiler.FORMAT,
    ctrax.FORMAT,
    jabs.FORMAT,
    long_exports.ETHOVISION,
    long_exports.TRACKR,
    long_exports.TRACKPY,
    long_exports.TRACKTOR,
    toxtrac.FORMAT,
    mot.FORMAT,
    zebrazoom.FORMAT,
    generic_array.FORMAT,
    generic_wide.FORMAT,
    generic_long.FORMAT,
)
FORMATS = {entry.name: entry for entry in _IN_ORDER}


def named_format(name: str) -> Format:
    if key(str(name)) not in FORMATS:
        raise InputError(f"--format: {name!r} is not known. Choose from: {', '.join(sorted(FORMATS))}.")
    return FORMATS[key(name)]


def detect_format(source: Source) -> Format:
    """Return the format that the user named, or else the first that matches."""
    if source.options.format is not None:
        return named_format(source.options.format)
    with explain_damage(source.where):
        for candidate in _IN_ORDER:
            if candidate.matches(source):
                return candidate
    # Any table or bundle of arrays matches one of the general layouts, so this can only be JSON.
    raise source.error(
        "this JSON is not in a layout that fit-gamma reads. Save the tracks as CSV with the columns frame, "
        "id, x and y."
    )


def read_source(source: Source, chosen: Format) -> Reading:
    """Read a source in the chosen format, with the frame rate and unit that it states anywhere."""

    def read_parts(parts: str) -> Reading:
        return chosen.read(replace(source, options=replace(source.options, body_part=parts)))

    with explain_damage(source.where):
        _note_clock_readings(source)
        reading = with_true_bodies(chosen.read(source), source, read_parts)
        reading = with_stated_facts(source, reading, chosen.unit)

    def chunks() -> Iterator[Chunk]:
        # The rows are read later, and damage may show only then.
        with explain_damage(source.where):
            yield from reading.chunks()

    _refuse_unmet_options(source, chosen, reading)
    return replace(reading, chunks=chunks)


def _note_clock_readings(source: Source) -> None:
    """Note that times which are not plain numbers, such as 08:00:05, will be read as seconds.

    A text table has seen this in its first lines already, and the arrays of a bundle hold numbers.
    """
    if source.table is None or source.bundle or isinstance(source.table, TextTable):
        return
    for place in Columns(source).candidates("time"):
        try:
            source.table.first_values(place, "number")
        except InputError:
            source.header.units[place] = "s"


def _refuse_unmet_options(source: Source, chosen: Format, reading: Reading) -> None:
    """An option that silently did nothing would leave the user believing in it."""
    options = source.options
    needs = (
        (options.wants_velocity, "vx", "--velocity", "velocity columns", "vx=NAME,vy=NAME"),
        (options.wants_heading or options.axis, "heading", "--heading", "a heading column", "heading=NAME"),
        (options.min_confidence is not None, "confidence", "--min-confidence", "scores", "confidence=NAME"),
        (options.arena is not None, "arena", "--arena", "an arena column", "arena=NAME"),
    )
    for is_given, role, option, needed, example in needs:
        if is_given and role not in reading.columns:
            remedy = f"Name the columns with --columns {example}, or leave" if source.table else "Leave"
            raise source.error(f"{option} needs {needed}, and none was found. {remedy} out {option}.")
    is_one_array = "positions" in reading.columns and source.partner is None
    # In a file of several arrays, --columns may choose the matrices of x, y and z.
    names_matrices = options.roles.keys() <= {"x", "y", "z"} and chosen is generic_array.FORMAT
    if options.roles and is_one_array and not names_matrices:
        raise source.error("this is an array, which has no columns to name. Leave out --columns.")
