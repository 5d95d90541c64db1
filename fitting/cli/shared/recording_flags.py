"""Make command-line flags from the library's options.

Each option is declared once, in a `TypedDict` such as `MeasureKeywords`, with its help and its parser. The
Python keywords, the flags and the columns of a manifest are all made from that declaration.
"""

import argparse
from collections.abc import Callable
from typing import Any

from fishdata.options.declaration import declared
from fishdata.options.recording import ContentKeywords, MeasureKeywords, UnitKeywords
from fitting.options import CompareKeywords, ScopeKeywords


def add_flags(parser: argparse.ArgumentParser, options: type, title: str | None = None) -> None:
    """Add a flag for each option in the set, under the heading ``title``. An absent flag parses as None."""
    group = parser.add_argument_group(title) if title else parser
    for option in declared(options).values():
        default = f" (default: {option.default})" if option.default and not option.is_switch else ""
        help_text = (option.help + default).replace("%", "%%")  # For argparse, % starts a placeholder.
        settings: dict[str, Any] = {"dest": option.keyword, "help": help_text}
        if option.metavar:
            settings |= {"metavar": option.metavar, "type": flag_type(option.read)}
        if option.is_switch:
            # A switch with a metavar, such as --link [DISTANCE], can be given with or without a value.
            settings |= {"nargs": "?"} if option.metavar else {"action": "store_const"}
            settings["const"] = not option.default
        group.add_argument(option.flag, **settings)


def flag_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Wrap ``parse`` for argparse, which would otherwise drop the advice in its errors."""

    def convert(text: str) -> Any:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"got {text!r}; {error}") from None

    return convert


def add_tracks_argument(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s TRACKS... [options]"
    parser.add_argument(
        "tracks",
        nargs="+",
        metavar="TRACKS",
        help="the file of one recording, or its several files or its folder",
    )


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, UnitKeywords, "time and length")
    add_flags(parser, ContentKeywords, "reading")


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags of the main job, which a batch takes too."""
    add_flags(parser, ScopeKeywords)
    add_reading_arguments(parser)
    add_flags(parser, MeasureKeywords, "measuring")
    add_flags(parser, CompareKeywords, "comparison with the models")
