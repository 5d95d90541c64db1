"""Finds fonts for users' text in scripts that matplotlib's own font lacks, such as Chinese."""

import logging
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from .style import FONT

_MOST_SHOWN = 20  # The message names at most this many of the missing characters.


def add_fallback_fonts(artist: Artist, *, warn: bool = True) -> str:
    """Give each text in ``artist`` the installed fonts that it needs.

    Returns a sentence about the characters that no font has, if there are any. ``warn`` also logs it.
    """
    missing: dict[str, None] = {}
    for text in artist.findobj(Text):
        for character in dict.fromkeys(text.get_text()):
            if character.isascii() or (family := _family_with(character)) == FONT:
                continue
            if family is None:
                missing[character] = None
            elif family not in text.get_fontfamily():
                # Such fonts often have one weight, and matplotlib complains of any other.
                text.set(fontfamily=[*text.get_fontfamily(), family], fontweight="normal")
    if not missing:
        return ""
    message = (
        f"No installed font has the characters {''.join(missing)[:_MOST_SHOWN]}, so PNG and PDF figures show "
        "boxes for them. Install a font for this script, such as a Noto font, and draw them again."
    )
    if warn:
        _warn_once(message)
    return message


@cache
def _warn_once(message: str) -> None:
    logging.getLogger(__name__).warning(message)


@cache
def _family_with(character: str) -> str | None:
    """Return the name of a font that has this character, preferring our own, or None if no font has it."""
    if FT2Font(font_manager.findfont(FONT)).get_char_index(ord(character)):
        return FONT
    for path in _installed_fonts():
        try:
            font = FT2Font(path)
            if font.scalable and font.get_char_index(ord(character)):
                # matplotlib keeps its list of fonts on disk, so it may lack one that was installed later.
                if all(entry.fname != path for entry in font_manager.fontManager.ttflist):
                    font_manager.fontManager.addfont(path)
                return font.family_name
        except (OSError, RuntimeError):  # The font is damaged, or is made of colored bitmaps.
            continue
    return None


@cache
def _installed_fonts() -> list[str]:
    """List the font files, sans-serif first. The Last Resort font is left out, as it draws only boxes."""
    paths = [path for path in font_manager.findSystemFonts() if "lastresort" not in Path(path).name.lower()]
    return sorted(paths, key=lambda path: ("sans" not in Path(path).name.lower(), path))
