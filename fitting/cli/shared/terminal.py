"""What the commands show in the terminal besides their results: messages, progress and lists of facts."""

import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import fishdata.progress
from fishdata.notices import Notice
from fitting.text import printable, screen_width

Fact = tuple[str, str]  # This is a short label, and the text beside it.

_LABEL_WIDTH = 14
_COMPILING_ONCE = "Compiling the numerical code. This happens once; later runs start faster."
_COMPILING_EVERY_TIME = (
    "Compiling the numerical code. It cannot be saved for later runs. "
    "To save it, set NUMBA_CACHE_DIR to a folder that you can write to."
)


def say(message: str, *, quiet: bool = False) -> None:
    """Print a message to standard error, since standard output holds only the result."""
    if not quiet:
        print(printable(message), file=sys.stderr)


@contextmanager
def progress_bars(*, quiet: bool) -> Iterator[fishdata.progress.Progress]:
    """Show a bar for each step if a person is watching, and explain the wait when compiling starts."""
    from fishdata.compute.jit import on_first_compile

    with (
        on_first_compile(
            lambda is_cached: say(_COMPILING_ONCE if is_cached else _COMPILING_EVERY_TIME, quiet=quiet)
        ),
        fishdata.progress.progress_bars(show=not quiet and sys.stderr.isatty()) as report,
    ):
        yield report


def fact_list(facts: Iterable[Fact]) -> str:
    """Lay out facts with their labels in one column, and their text wrapped in a second one."""
    wrapper = textwrap.TextWrapper(
        screen_width(), subsequent_indent=" " * _LABEL_WIDTH, break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(wrapper.fill(f"{label:{_LABEL_WIDTH}}{printable(text)}") for label, text in facts)


def warning_facts(notices: Iterable[Notice]) -> list[Fact]:
    return [
        ("grave warning" if notice.severity == "grave" else "warning", f"{notice.message} [{notice.code}]")
        for notice in notices
    ]
