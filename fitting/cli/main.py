"""The entry to the command: choose the subcommand, run it, and turn its errors into messages.

The exit status is 0 for a result, with or without warnings. It is 2 for bad usage or input, and 3 if the data
cannot support a fit. After Ctrl-C or a closed pipe it is 128 plus the number of that signal, as in a shell.
"""

import argparse
import errno
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from itertools import takewhile
from typing import Any, NoReturn

from fishdata.errors import DISK_FULL, FitGammaError, InputError, InsufficientDataError
from fishdata.options.declaration import nearest
from fishdata.options.public import naming_flags
from fishdata.shell import command_line
from fishdata.storage.replacement import announcements_to
from fitting.cli.shared.terminal import say
from fitting.text import printable

_BAD_INPUT, _INSUFFICIENT_DATA, _INTERRUPTED, _CLOSED_PIPE = 2, 3, 130, 141

# Each of these is a module of `commands`. So is "fit", the main job, which runs when no subcommand is named.
SUBCOMMANDS = {
    "inspect": "show how a file is read and how good its tracks are, before any fit",
    "measure": "write a table of speed, heading, alignment and neighbors",
    "batch": "fit many recordings and compare groups",
    "report": "draw the report of a saved result again",
    "simulate": "run the variable-speed model",
    "sweep": "run the model over a grid of parameters",
    "paper": "redraw Figs. 2-9 of the paper that introduced the model",
}


class _Parser(argparse.ArgumentParser):
    """A parser whose errors are short, and that suggests the right flag for a misspelled one."""

    def parse_intermixed_args(self, args: Any = None, namespace: Any = None) -> Any:
        # Flags are checked first. Otherwise argparse complains of whatever is missing because of a typo.
        flags = re.findall(r"--[\w-]+", self.format_help())
        for word in takewhile(lambda word: word != "--", args):  # Every word after "--" is a file name.
            name = word.partition("=")[0]
            if re.fullmatch(r"--?[A-Za-z][\w-]+", name) and name not in flags:
                meant = nearest(name.lstrip("-"), (flag[2:] for flag in flags))
                self.error(f"there is no option {name}." + (f" Did you mean --{meant}?" if meant else ""))
        return super().parse_intermixed_args(_with_negative_values_attached(args), namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {printable(message)}\nSee {self.prog} --help.\n")


def _with_negative_values_attached(words: Sequence[str]) -> list[str]:
    """Rewrite ``--flow -15,0`` as ``--flow=-15,0``, or argparse would take the value for a flag."""
    attached: list[str] = []
    for word in words:
        if attached and attached[-1] in ("--flow", "--seconds") and re.match(r"-[\d.]", word):
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def build_parser(command: str) -> argparse.ArgumentParser:
    """The parser of a subcommand, or of the main job for ``"fit"``."""
    module = import_module(f"{__package__}.commands.{command}")
    listing = "\n".join(f"  {name:10}{purpose}" for name, purpose in SUBCOMMANDS.items())
    parser = _Parser(
        prog="fit-gamma" if command == "fit" else f"fit-gamma {command}",
        description=module.__doc__,
        epilog=f"other commands (fit-gamma COMMAND --help):\n{listing}" if command == "fit" else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # A script's abbreviation would break when a later release adds an option.
    )
    module.add_arguments(parser)
    parser.add_argument("--quiet", action="store_true", help="show no progress bars or messages, only errors")
    parser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. Given ``argv``, it leaves the process's settings alone."""
    words = list(sys.argv[1:] if argv is None else argv)
    if argv is None:
        _prepare_process()
    try:
        command, rest = _choose_command(words)
        args = build_parser(command).parse_intermixed_args(rest)
        args.argv = ["fit-gamma", *words]
        with naming_flags(), announcements_to(say):
            status = args.run(args) or 0
        sys.stdout.flush()  # If the disk is full, this fails here, where it can still be reported.
        return status
    except FitGammaError as error:
        return _fail(
            str(error), _INSUFFICIENT_DATA if isinstance(error, InsufficientDataError) else _BAD_INPUT
        )
    except KeyboardInterrupt:
        return _fail("interrupted.", _INTERRUPTED)
    except MemoryError:
        return _fail("out of memory. Use a smaller input or run, or a larger machine.")
    except OSError as error:
        if _is_closed_pipe(error):
            _drop_output()
            return _CLOSED_PIPE
        if not error.filename and error.errno in DISK_FULL:
            _drop_output()
            return _fail(
                f"standard output is incomplete: {error.strerror}. Free some space or write elsewhere."
            )
        return _fail(f"{error.filename or 'input or output'}: {error.strerror or error}.")


def _is_closed_pipe(error: OSError) -> bool:
    """Whether the program that reads our output has ended, as ``head`` does after ten lines."""
    # Windows reports this as an invalid argument.
    is_so_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return isinstance(error, BrokenPipeError) or is_so_on_windows


def _drop_output() -> None:
    """Discard the output that cannot be written. Otherwise Python fails again when it flushes at exit."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _choose_command(words: list[str]) -> tuple[str, list[str]]:
    """The subcommand and its arguments. A first word that is neither a command nor a file may be a typo."""
    first, rest = (words or [""])[0], words[1:]
    if first in SUBCOMMANDS:
        return first, rest
    if first.isalpha() and not os.path.lexists(first):
        if first == "help":
            return (rest[0] if rest and rest[0] in SUBCOMMANDS else "fit"), ["--help"]
        meant = nearest(first, (*SUBCOMMANDS, "fit", "help"))
        if meant == "fit":
            example = command_line(rest) or "TRACKS"
            raise InputError(
                f"there is no command or file {first!r}. To fit, leave it out: fit-gamma {example}"
            )
        if meant:
            raise InputError(f"there is no command or file {first!r}. Did you mean: fit-gamma {meant}?")
    return "fit", words


def _prepare_process() -> None:
    """Set up the threads, signals and output streams of a process that runs nothing but this command."""
    # Our matrices are small, so more threads for linear algebra would only waste the processor's time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A cluster's scheduler ends a job with SIGTERM. Treating it as Ctrl-C lets us remove temporary files.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if sys.stdout is None:
        sys.exit(_fail("standard output is closed. Redirect it to a file instead."))
    if isinstance(getattr(sys.stdout, "buffer", None), io.RawIOBase):
        # Unbuffered output, as with python -u, silently drops the rest of a write that only partly succeeds.
        sys.stdout = open(sys.stdout.fileno(), "w", buffering=1, encoding=sys.stdout.encoding, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows gives redirected output a legacy code page, which has no γ.
            needs_utf8 = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if needs_utf8 else None, errors="backslashreplace")


def _fail(message: str, status: int = _BAD_INPUT) -> int:
    try:
        say(f"fit-gamma: {message}")
    except OSError:
        _drop_output()
    return status
