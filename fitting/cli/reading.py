"""The options that say how to read a recording, shared by every command that reads one."""

import argparse
from typing import Any

_UNITS: dict[str, dict[str, Any]] = {
    "fps": {"type": float, "metavar": "F", "help": "frames per second (default: the file's, else per frame)"},
    "scale": {"type": float, "metavar": "S", "help": "length units per pixel (default: the file's, else 1)"},
    "unit": {"metavar": "NAME", "help": "the length unit after scaling, such as cm"},
    "box": {"type": float, "metavar": "L", "help": "side of a periodic square, in scaled units"},
    "body_length": {"type": float, "metavar": "L", "help": "in scaled units (default: the file's, if any)"},
}
_CONTENT: dict[str, dict[str, Any]] = {
    "format": {"metavar": "NAME", "help": "long, wide, trex, deeplabcut, ... (default: from the content)"},
    "columns": {
        "metavar": "ROLE=COLUMN,...",
        "help": "names, or positions from 1, as in frame=1,id=fish,x=3,y=4; "
        "other roles: time, z, vx, vy, heading, confidence, arena",
    },
    "frames": {"metavar": "START:STOP", "help": "keep frames from START up to, but not including, STOP"},
    "arena": {"metavar": "NAME", "help": "keep one arena or trial of several"},
    "consecutive": {
        "action": "store_true",
        "help": "the files follow each other, though their frames restart",
    },
    "link": {
        "nargs": "?",
        "const": True,
        "type": float,
        "metavar": "DISTANCE",
        "help": "link detections with trackpy, searching within DISTANCE a frame (default: estimated)",
    },
    "link_memory": {
        "type": int,
        "metavar": "FRAMES",
        "help": "how long a linked track may vanish (default: 0)",
    },
    "velocity": {
        "nargs": "?",
        "const": True,
        "choices": ("per-second", "per-frame"),
        "help": "take speed and heading from the file's velocity columns",
    },
    "heading": {
        "nargs": "?",
        "const": True,
        "choices": ("radians", "degrees"),
        "help": "take the heading from the file's angle column",
    },
    "body_part": {"metavar": "NAME", "help": "the point of a pose to follow (default: centroid)"},
    "body_axis": {"metavar": "BACK,FRONT", "help": "take the heading from two body parts"},
    "min_confidence": {"type": float, "metavar": "C", "help": "leave out points with a lower score"},
    "keep_placeholders": {"action": "store_true", "help": "positions such as (0, 0) and (-1, -1) are real"},
    "encoding": {"metavar": "NAME", "help": "of a text file (default: detected)"},
    "decimal": {
        "choices": (".", ","),
        "metavar": "MARK",
        "help": "the decimal mark, . or , (default: detected)",
    },
    "sheet": {"metavar": "NAME", "help": "the sheet of a workbook, or the table of an HDF5 or SQLite file"},
}


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    for title, options in (("time and length", _UNITS), ("reading", _CONTENT)):
        group = parser.add_argument_group(title)
        for keyword, settings in options.items():
            group.add_argument("--" + keyword.replace("_", "-"), default=None, **settings)


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fishdata.read_tracks` that the user gave."""
    given = {keyword: getattr(args, keyword) for keyword in _UNITS | _CONTENT}
    return {keyword: value for keyword, value in given.items() if value is not None}
