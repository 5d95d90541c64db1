"""Settle the frame rate, the scale and the unit between the file and the options.

An option overrules the file. Each value keeps its origin, so that the user can see who said what. The *scale*
is the units per pixel, whoever applied it. A *factor* is what the file's own numbers are multiplied by here.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fishdata.errors import InputError
from fishdata.notices import Notice
from fishdata.numerics import significant
from fishdata.readers.column_names import METERS, canonical_unit
from fishdata.readers.columns.raw_rows import ASSUMED_PIXELS, Reading, Stated
from fishdata.readers.options import ReadOptions, flag
from fishdata.tracks.container import TrackInfo

_UNNAMED_UNIT = "units"
_VELOCITY_UNIT = Notice(
    "velocity-unit",
    "The frame rate is unknown, so the speeds are labeled as per frame, although they keep whatever unit of "
    "time the velocity columns have. Give --fps.",
)


@dataclass(frozen=True)
class UnitConversion:
    """The settled facts, and for each axis the factor of the positions and that of the velocities."""

    info: TrackInfo
    factors: tuple[float, ...]
    velocity_factors: tuple[float, ...]


class _Lengths(NamedTuple):
    """The factor and the scale of x, the unit that results, and any warning about them."""

    factor: float
    scale: Stated[float] | None
    unit: Stated[str]
    conflict: str = ""


def settle_units(info: TrackInfo, reading: Reading, options: ReadOptions) -> UnitConversion:
    """Decide the frame rate and the lengths, and how the file's values must be multiplied to match them.

    ``info`` holds the name of a new recording, or all facts of one that is read again.
    """
    factor, scale, unit, conflict = _settle_lengths(reading, options)
    notices = [Notice("unit-conflict", conflict)] if conflict else []
    facts = {
        "fps": _choose("fps", options.fps, reading.fps),
        "scale": scale,
        "box": _choose("box", options.box, _scaled(reading.box, factor)),
        "body_length": _choose("body_length", options.body_length, _scaled(reading.body_length, factor)),
    }
    values: dict = {name: fact and fact.value for name, fact in facts.items()}
    origins = {name: fact.origin for name, fact in facts.items() if fact} | {"unit": unit.origin}

    # Velocity columns must end up per second, at the frame rate that was settled on.
    fps = values["fps"]
    if options.velocity == "per-frame" or (reading.velocity_per_frame and options.velocity != "per-second"):
        time_factor = fps or 1.0
    else:
        # The tracker worked out its velocities with its own frame rate, which --fps may correct.
        time_factor = fps / reading.fps.value if fps and reading.fps else 1.0
        if options.wants_velocity and not fps:
            notices.append(_VELOCITY_UNIT)

    factors, axis_scales = _for_each_axis(factor, values["scale"], info, options)
    velocity_factors = tuple(factor * time_factor for factor in factors)
    info = replace(
        info,
        **values,
        unit=unit.value,
        axis_scales=axis_scales,
        flow=_flow(info, options, velocity_factors),
        origins=info.origins | origins,
        notices=(*info.notices, *notices),
    )
    return UnitConversion(info, factors, velocity_factors)


def _settle_lengths(reading: Reading, options: ReadOptions) -> _Lengths:
    """Apply a scale if there is a new one. Otherwise convert to --unit if possible, or else only rename."""
    own_unit = reading.unit or ASSUMED_PIXELS
    own, applied = own_unit.value, reading.applied_scale
    asked_unit = Stated(options.unit, "--unit") if options.unit else None
    scale = _choose("scale", options.scale_of_x, applied or reading.pending_scale)

    if scale and (options.scale or reading.pending_scale):
        conflict = ""
        if own in METERS and not applied:
            conflict = (
                f"The file says that its positions are in {own} already, but --scale multiplied them again. "
                "Leave the option out, unless the file is wrong."
            )
        unnamed = Stated("px" if scale.value == 1 and not conflict else _UNNAMED_UNIT, "name it with --unit")
        factor = scale.value / (applied.value if applied else 1)  # The tracker's own scale is undone.
        return _Lengths(factor, scale, asked_unit or unnamed, conflict)
    if asked_unit is None:
        return _Lengths(1.0, scale, own_unit)

    wanted = canonical_unit(asked_unit.value) or asked_unit.value
    converted = f"--unit, converted from {own}"
    if wanted in METERS and own in METERS and wanted != own:
        factor = significant(METERS[own] / METERS[wanted], 12)
        return _Lengths(factor, _scaled(scale, factor), Stated(asked_unit.value, converted))
    if wanted == "px" and applied:
        return _Lengths(1 / applied.value, None, Stated("px", converted))
    if reading.unit and own not in (wanted, _UNNAMED_UNIT):
        conflict = (
            f"The file's positions are in {own}, and --unit {asked_unit.value} only renamed them. Give "
            "--scale to convert them."
        )
        return _Lengths(1.0, scale, asked_unit, conflict)
    return _Lengths(1.0, scale, asked_unit)


def _for_each_axis(
    factor: float, scale: float | None, info: TrackInfo, options: ReadOptions
) -> tuple[tuple[float, ...], tuple[float, ...] | None]:
    """From the factor and the scale of x, work out the factors of all axes, and their scales if they differ.

    Tracks that are read again may have been given a scale for each axis before, which a new scale replaces.
    """
    if options.axis_scales and len(options.axis_scales) != options.dimensions:
        raise InputError(
            f"--scale has {len(options.axis_scales)} numbers, but the tracks are read in "
            f"{options.dimensions} dimensions. Give one for all axes or one for each, or change --dimensions."
        )
    alike = (1.0,) * options.dimensions
    before = np.array(info.axis_scales or alike)
    wanted = np.array(options.axis_scales or alike) if options.scale else before
    relative_to_x = wanted / wanted[0]
    factors = factor * relative_to_x / (before / before[0])
    scales = tuple((scale * relative_to_x).tolist()) if scale and np.ptp(relative_to_x) else None
    return tuple(factors.tolist()), scales


def _flow(info: TrackInfo, options: ReadOptions, factors: tuple[float, ...]) -> tuple[float, ...] | None:
    """Return the flow that was given, or else that of tracks which are read again, in their new units."""
    earlier_flow = tuple(part * factor for part, factor in zip(info.flow or (), factors, strict=False))
    flow = options.flow_velocity or earlier_flow
    if flow and len(flow) != options.dimensions:
        raise InputError(
            f"--flow has {len(flow)} components, but the tracks are read in {options.dimensions} dimensions. "
            "Give one for each axis, or change --dimensions."
        )
    return flow if any(flow) else None


def _choose(keyword: str, given: float | None, found: Stated[float] | None) -> Stated[float] | None:
    """Prefer the value that the user has given to the one found in the file, and mention if they differ."""
    if given is None:
        return found
    origin = flag(keyword)
    if found and found.value != given:
        origin += f", in place of {found.value:.6g} from {found.origin}"
    return Stated(float(given), origin)


def _scaled(length: Stated[float] | None, factor: float) -> Stated[float] | None:
    return length and Stated(length.value * factor, length.origin)
