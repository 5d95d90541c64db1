"""The options that say how to read a recording and how to measure it.

*Scaled units* are the lengths that the file's positions have once ``scale`` has been applied.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, TypedDict

from .declaration import Option, length, number, whole_number

Columns = str | Mapping[str, str | int | None] | Sequence[str]
FrameRange = str | tuple[int | None, int | None] | range


def _scale(text: str) -> float | str:
    """Read a single number. A scale for each axis stays text, and is checked with the other options."""
    return text if re.search(r"\d[, x]+[\d.]", text) else number(text)


class UnitKeywords(TypedDict, total=False):
    """The units of time and length, and the space in which the individuals move."""

    fps: Annotated[
        float | None,
        Option(
            "frames per second (default: the file's rate; without one, speeds are per frame)", "F", number
        ),
    ]
    scale: Annotated[
        float | str | Sequence[float] | None,
        Option(
            "the length of one pixel, or one length for each axis as in 1920,1080 "
            "(default: the file's, or 1)",
            "S",
            _scale,
        ),
    ]
    unit: Annotated[
        str | None,
        Option(
            "the unit of length after scaling, such as cm; a file in another metric unit is converted", "NAME"
        ),
    ]
    box: Annotated[
        float | None,
        Option("the side of the periodic box in which the individuals move, in scaled units", "L", number),
    ]
    body_length: Annotated[
        float | None,
        Option("the length of an animal, in scaled units (default: the file's, if it has one)", "L", number),
    ]
    flow: Annotated[
        str | Sequence[float] | None,
        Option(
            "the velocity of the water or air, which is subtracted from every velocity; give it in scaled "
            "units per second (per frame if there is no frame rate), and add VZ in three dimensions",
            "VX,VY",
            in_python='Give it as ``(15, 0)`` or as ``"15,0"``.',
        ),
    ]


class ContentKeywords(TypedDict, total=False):
    """What the file holds, and which part of it to use."""

    format: Annotated[
        str | None,
        Option("the file's format, such as long, wide, trex or deeplabcut (default: detected)", "NAME"),
    ]
    columns: Annotated[
        Columns | None,
        Option(
            "say which column has which role, by its name or its number from 1, as in "
            "frame=1,id=fish,x=3,y=4; the other roles are time, z, lon, lat, vx, vy, vz, speed, heading, "
            "confidence and arena; write a+b or 3-8 to give one role several columns",
            "ROLE=COLUMN,...",
            in_python='A dict such as ``{"id": "fish", "x": 3}`` works too, and None switches a role off.',
        ),
    ]
    frames: Annotated[
        FrameRange | None,
        Option(
            "keep the file's frames from START up to, but not including, STOP",
            "START:STOP",
            in_python='Give ``(start, stop)``, where either may be None, or ``"100:500"``.',
        ),
    ]
    seconds: Annotated[
        str | tuple[float | None, float | None] | None,
        Option(
            "keep the times from START up to, but not including, STOP, on the recording's own clock",
            "START:STOP",
            in_python='Give ``(start, stop)``, where either may be None, or ``"60:120"``.',
        ),
    ]
    interpolate: Annotated[
        bool | float,
        Option(
            "if each individual has its own clock, interpolate all to common times at --fps (default: their "
            "median rate); a number sets the longest gap to bridge (default: 2.5 of the individual's usual "
            "steps)",
            "SECONDS",
            number,
            default=False,
        ),
    ]
    dimensions: Annotated[
        int, Option("give 3 to use z as well as x and y", "D", whole_number, default=2, choices=(2, 3))
    ]
    exclude: Annotated[
        str | None, Option("leave out the rows with these values, as in id=PIKE,lost=1", "COLUMN=VALUE,...")
    ]
    arena: Annotated[
        str | int | None, Option("if the file holds several arenas or trials, keep only this one", "NAME")
    ]
    consecutive: Annotated[
        bool,
        Option(
            "join the files one after another in time, although each restarts its frame numbers",
            default=False,
        ),
    ]
    link: Annotated[
        bool | float,
        Option(
            "ignore any ids, and link the detections into tracks with trackpy; a number sets how far to "
            "search from one frame to the next (default: estimated)",
            "DISTANCE",
            number,
            default=False,
        ),
    ]
    link_memory: Annotated[
        int,
        Option(
            "for how many frames a linked track may vanish and still be continued",
            "FRAMES",
            whole_number,
            default=0,
        ),
    ]
    velocity: Annotated[
        bool | str,
        Option(
            "take speed and heading from the file's velocity columns, whose unit is per-second or per-frame",
            "UNIT",
            default=False,
            choices=("per-second", "per-frame"),
        ),
    ]
    heading: Annotated[
        bool | str,
        Option(
            "take the heading from the file's angle column, in radians or degrees",
            "UNIT",
            default=False,
            choices=("radians", "degrees"),
        ),
    ]
    body_part: Annotated[
        str | None,
        Option("the body part to follow, or a+b for the mean of two (default: the centroid)", "NAME"),
    ]
    body_axis: Annotated[
        str | tuple[str, str] | None,
        Option("take the heading from the line that leads from one body part to another", "BACK,FRONT"),
    ]
    grouping: Annotated[
        str | None,
        Option(
            "how to decide which points are one animal and which animals share an arena: by the file's "
            "labels, or by the motion (default: the labels, unless the motion clearly contradicts them)",
            "SOURCE",
            choices=("labels", "motion"),
        ),
    ]
    min_confidence: Annotated[
        float | None, Option("leave out the points whose confidence score is below this", "C", number)
    ]
    keep_placeholders: Annotated[
        bool,
        Option(
            "treat positions such as (0, 0) and (-1, -1) as real, and not as marks for a lost animal",
            default=False,
        ),
    ]
    encoding: Annotated[
        str | None, Option("the character encoding of a text file (default: detected)", "NAME")
    ]
    decimal: Annotated[
        str | None, Option("the decimal mark, . or , (default: detected)", "MARK", choices=(".", ","))
    ]
    sheet: Annotated[
        str | None, Option("which sheet, table or array to read, if the file holds several", "NAME")
    ]


class ReadKeywords(UnitKeywords, ContentKeywords):
    """All options for reading."""


class MeasureKeywords(TypedDict, total=False):
    """Who counts as a neighbor, how velocities are taken, and how the tracks are cleaned."""

    radius: Annotated[
        float | str | None,
        Option(
            "the radius of the neighborhood, in scaled units or in body lengths as in 3bl (default: the "
            "median distance to the 5th nearest neighbor)",
            "R",
            length,
        ),
    ]
    neighbors: Annotated[
        int | None,
        Option(
            "take each individual's K nearest others as its neighbors, in place of a radius",
            "K",
            whole_number,
        ),
    ]
    non_focal: Annotated[
        str | int | Sequence[str | int] | None,
        Option(
            "individuals that count as neighbors but are not measured, such as a robot or a predator",
            "ID,...",
            in_python="It may also be a list of ids.",
        ),
    ]
    step: Annotated[int, Option("measure each velocity over this many frames", "K", whole_number, default=1)]
    clean: Annotated[
        bool,
        Option(
            "keep impossible jumps", default=True, in_python="By default a jump gives no speed or heading."
        ),
    ]
    max_speed: Annotated[
        float | None,
        Option("treat faster moves as tracking errors (default: chosen from the tracks)", "V", number),
    ]
    fill_gaps: Annotated[
        int, Option("fill gaps of up to this many frames along a straight line", "N", whole_number, default=0)
    ]
    smooth: Annotated[
        int,
        Option(
            "average each position over this odd number of frames; this changes χ too",
            "N",
            whole_number,
            default=0,
        ),
    ]
    wall_margin: Annotated[
        float | str | None,
        Option(
            "leave individuals this close to the wall out of the fit; they still count as neighbors",
            "D",
            length,
        ),
    ]
    tank: Annotated[
        str | None,
        Option(
            "the shape of the tank, for the learned school and the wall margin. To have it found, give auto "
            "(the default), circle, rectangle or hull; none means no wall. Or state it in scaled units: "
            "circle:X,Y,R, ring:X,Y,R1,R2, rectangle:X1,Y1,X2,Y2 or polygon:X1,Y1,X2,Y2,... Add an island as "
            "a further shape after a minus sign",
            "SHAPE",
        ),
    ]


class RecordingKeywords(ReadKeywords, MeasureKeywords):
    """All options for reading and measuring."""
