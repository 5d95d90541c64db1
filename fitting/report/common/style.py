"""The colors, font and matplotlib settings that all our figures share."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler

# These colors are from the palette of Okabe and Ito, which colorblind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY = "#1A1A1A", "#777777"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
FONT = "DejaVu Sans"  # It comes with matplotlib, so every machine has it.

_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "font.family": FONT,
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # This embeds TrueType fonts, which journals ask for and editors can change.
    "svg.hashsalt": "fit-gamma",  # With a fixed salt, the same result gives the same bytes.
    "text.parse_math": False,  # A $ in a user's label must not start a formula.
    "text.usetex": False,
}


@contextmanager
def figure_style() -> Iterator[None]:
    """Apply our settings within a ``with`` block, and restore the user's after it. Draw and save inside."""
    with matplotlib.rc_context():
        matplotlib.rcdefaults()  # A user's dark style would hide our black dots and lines.
        matplotlib.rcParams.update(_SETTINGS)
        yield
