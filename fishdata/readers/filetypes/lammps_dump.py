"""Split a LAMMPS text dump into its snapshots, as docs.lammps.org/dump.html describes them.

A snapshot is a series of items, each of which is a title line and then lines of values::

    ITEM: TIMESTEP
    100
    ITEM: NUMBER OF ATOMS
    2
    ITEM: BOX BOUNDS pp pp pp
    (a line for each axis)
    ITEM: ATOMS id x y
    (a line for each atom)
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError

from .text_encoding import Text, decode

_MARK = b"ITEM: "


@dataclass(frozen=True)
class Snapshot:
    """The state of the simulation at one step.

    Attributes
    ----------
    time, units
        The simulated time and the style of units. They are NaN and empty unless the dump records them.
    bounds, periodic
        For each axis: its low end, its high end and, in a triclinic box, a tilt; and whether it is periodic.
    names, count, lines
        The names of the columns, the number of atoms, and a line of text for each atom. ``lines`` is None
        if the file ends before the last atom.
    """

    step: int
    time: float
    units: str
    bounds: Floats
    periodic: tuple[bool, ...]
    names: tuple[str, ...]
    count: int
    lines: bytes | None

    def repeats(self, other: "Snapshot") -> bool:
        """Tell whether this is the other snapshot again, as at the start of a continued run.

        The step alone does not tell, because each processor may write its own atoms under the same step.
        """
        return self.step == other.step and self._atoms() == other._atoms()

    def _atoms(self) -> set[bytes]:
        return set((self.lines or b"").splitlines())


def snapshots(text: Text) -> Iterator[Snapshot]:
    items: dict[str, bytes] = {}
    boundaries: list[str] = []
    for title, body, is_last in _items(text):
        if title.startswith("BOX BOUNDS"):
            title, boundaries = "BOX BOUNDS", title.split()[2:]
        items[title] = body
        if "NUMBER OF ENTRIES" in items or "abc" in boundaries:
            kind = "a general triclinic box" if "abc" in boundaries else "bonds or pairs"
            raise InputError(
                f"{text.where}: this LAMMPS dump holds {kind}. Write a custom dump with the columns id, x "
                "and y, in a plain box."
            )
        if not title.startswith("ATOMS"):
            continue
        step, count, names = int(items["TIMESTEP"]), int(items["NUMBER OF ATOMS"]), tuple(title.split()[1:])
        rows = body.strip()
        found = rows.count(b"\n") + bool(rows)
        last_row = rows.rpartition(b"\n")[2]
        is_cut = is_last and (found < count or (count and len(last_row.split()) < len(names)))
        if found != count and not is_cut:
            raise InputError(
                f"{text.where}: step {step} announces {count} atoms and lists {found}. Remove that snapshot."
            )
        yield Snapshot(
            step,
            float(items.get("TIME", "nan")),
            decode(items.get("UNITS", b"")).strip(),
            np.array(items["BOX BOUNDS"].split(), np.float64).reshape(3, -1),
            # Early versions do not state the boundaries, and periodic ones are the default.
            tuple(boundary == "pp" for boundary in boundaries[-3:] or ["pp"] * 3),
            names,
            count,
            None if is_cut else rows,
        )
        items = {}


def _items(text: Text) -> Iterator[tuple[str, bytes, bool]]:
    """Yield the title and the lines of each item, and whether it ends the file."""
    pending: list[bytes] = []  # These are the pieces of an item, which may span several blocks.
    # An item ends where the next begins, so a mark is added after the last block.
    for block in chain(text.blocks(), [None]):
        rest, *started = (_MARK if block is None else block).split(_MARK)
        pending.append(rest)
        for item in started:
            title, _, body = b"".join(pending).replace(b"\r\n", b"\n").replace(b"\r", b"\n").partition(b"\n")
            yield decode(title).strip(), body, block is None
            pending = [item]
