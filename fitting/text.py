"""Small helpers that turn counts, lists and users' names into plain text."""

import re
import shutil
import textwrap
from collections.abc import Iterable, Mapping

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_RELATION = re.compile(r" ([<=>]) ")
# Our tables need 60 columns, and lines of more than 100 are hard to read.
_NARROWEST_SCREEN, _WIDEST_SCREEN = 60, 100
_NAMES_SHOWN = 4


def printable(text: str) -> str:
    """Spell out the control characters in a text, so that an id or a file name cannot steer the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match.group())[1:-1], text)


def capitalized(text: str) -> str:
    """Make the first letter a capital. Unlike `str.capitalize`, this spares symbols such as γ and v_M."""
    first_word = text.partition(" ")[0]
    is_symbol = not first_word.isascii() or "_" in first_word
    return text if is_symbol else text[:1].upper() + text[1:]


def counted(count: int, noun: str) -> str:
    """Give a count with its noun, such as "1 frame" or "1,200 frames"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str]) -> str:
    """Join words as in "a, b and c"."""
    items = list(words)
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} and {items[-1]}"


def with_origin(origins: Mapping[str, str], name: str, text: str) -> str:
    """Add where the value of this name came from, if that is known, as in "30 fps (--fps)"."""
    return f"{text} ({origins[name]})" if name in origins else text


def some(names: Iterable[str]) -> str:
    """Name the first few and count the rest, as in "a, b, c, d and 3 more"."""
    names = list(names)
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(names[:_NAMES_SHOWN]) + more


def paragraph(*sentences: str) -> str:
    """Join sentences with spaces, and skip the empty ones."""
    return " ".join(filter(None, sentences))


def screen_width() -> int:
    """Return the number of columns to print in: the terminal's, within what reads well."""
    return min(max(shutil.get_terminal_size().columns, _NARROWEST_SCREEN), _WIDEST_SCREEN)


def wrap(text: str, width: int, most: int | None = None) -> list[str]:
    """Break a paragraph into printable lines with a hanging indent, and cut it short after ``most`` lines."""
    # The spaces in "χ < 0.5" are hidden from textwrap, so that no line ends there. Printable text has no NUL.
    glued = _RELATION.sub("\0\\1\0", printable(text))
    lines = textwrap.wrap(
        glued,
        width,
        subsequent_indent="  ",
        break_on_hyphens=False,
        max_lines=most,
        placeholder=" ...",
    )
    return [line.replace("\0", " ") for line in lines]
