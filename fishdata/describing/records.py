"""What a description holds. These records are stored in ``result.json``, so their fields keep their names."""

from __future__ import annotations

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.brief_repr import brief_repr
from fishdata.notices import Notice
from fishdata.options.public import public
from fishdata.storage.json_records import to_plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Id = int | float | str  # An id keeps the type that it has in the input.
AxisLimits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Estimate:
    """A measure over a whole recording, with a 95% interval that allows for correlation in time."""

    mean: float | None
    ci: tuple[float, float] | None = None
    se: float | None = None
    short: bool = False  # The measure changes so slowly that the interval may be too narrow.
    reason: str | None = None  # This tells the user why the mean or the interval is None.


@dataclass(frozen=True, eq=False)
class AnimalTable:
    """A row per animal, in the order of ids. docs/measures.md explains the columns."""

    particle: list[Id]
    counts: dict[str, Ints]  # These are n_positions, n_followers, n_leaders, and arena if there are several.
    means: dict[str, Floats]
    significant: Bools  # The animal's leadership differs from 0 by more than chance.
    focal: Bools | None = None  # This is None if every animal is focal.

    def columns(self) -> dict[str, np.ndarray]:
        """All columns by name."""
        focal = {} if self.focal is None else {"focal": self.focal}
        return {
            "particle": id_array(self.particle),
            **self.means,
            "significant": self.significant,
            **self.counts,
            **focal,
        }

    __repr__ = brief_repr


@dataclass(frozen=True, eq=False)
class Following:
    """Who follows whom. Each pair appears once, and ``first`` and ``second`` index ``particle``."""

    particle: list[Id]
    first: Ints
    second: Ints
    delay: Floats  # It is positive if the second copies the first's heading, and NaN if they are unrelated.
    correlation: Floats  # This is the correlation of their headings at that delay.
    p_value: Floats  # It tests that neither leads, and allows for the search and for the number of pairs.
    significant: Bools
    max_delay: float  # Delays were tried up to this one, to either side.
    reason: str | None = None  # This tells the user why some animals, or all, are missing.

    def columns(self) -> dict[str, np.ndarray]:
        """A row for each pair in either order, so that an animal's rows are all under ``particle``."""
        own, other = np.append(self.first, self.second), np.append(self.second, self.first)
        ids, order = id_array(self.particle), np.lexsort((other, own))
        columns = {
            "particle": ids[own],
            "other": ids[other],
            "delay": np.append(self.delay, 0.0 - self.delay),  # A plain minus would turn 0 into -0.
        }
        columns |= {
            name: np.tile(getattr(self, name), 2) for name in ("correlation", "p_value", "significant")
        }
        return {name: column[order] for name, column in columns.items()}

    __repr__ = brief_repr


@dataclass(frozen=True, eq=False)
class Map:
    """Values on a grid of equal cells, as (row of y, column of x). NaN marks a cell with too few samples."""

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    values: Floats

    def columns(self) -> dict[str, np.ndarray]:
        """A row per cell, with the coordinates of its center."""
        n_rows, n_columns = self.values.shape
        x, y = np.meshgrid(_centers(*self.x_range, n_columns), _centers(*self.y_range, n_rows))
        return {"x": x.ravel(), "y": y.ravel(), "value": self.values.ravel()}

    __repr__ = brief_repr


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description:
    """What one recording shows without a fit, as `describe` returns it and a result holds it.

    Lengths are in ``unit``. Times are in seconds, or in frames if ``fps`` is None.

    Attributes
    ----------
    measures
        The measures by name. Each has a ``mean``, a 95% interval ``ci``, and a ``reason`` if either is None.
    individuals, following
        The table of animals, and that of who follows whom. `to_dataframe` gives each.
    series
        ``time``, and the mean of each measure in up to 300 equal stretches of it.
    velocity_correlation
        The ``correlation`` of velocity fluctuations at each ``distance``, and the ``n_pairs`` behind it.
    maps
        "neighbor_map", "turning_map", "speeding_map" and "occupancy", if there is anything to map.
    n_positions
        How many positions were measured. A fit describes an evenly spread sample of a very long recording.
    warnings
        The warnings from reading and cleaning. In a result, they are in ``result.warnings`` instead.

    Examples
    --------
    >>> import fishdata
    >>> description = fishdata.describe("sample_data/tracks.csv", fps=30)
    >>> 0 < description.measures["polarization"].mean < 1
    True
    >>> len(description.to_dataframe("individuals"))
    40
    """

    unit: str
    fps: float | None
    n_positions: int
    measures: dict[str, Estimate]
    series: dict[str, Floats]
    velocity_correlation: dict[str, Floats]
    individuals: AnimalTable
    following: Following
    maps: dict[str, Map]
    warnings: list[Notice] = field(default_factory=list)

    @property
    def time_unit(self) -> str:
        return "s" if self.fps else "frame"

    def to_dict(self) -> dict[str, Any]:
        """Plain lists and numbers, with None for what is undefined."""
        return to_plain(self)

    @public
    def to_dataframe(self, table: str = "measures") -> pd.DataFrame:
        """One of the description's tables.

        Parameters
        ----------
        table
            "measures" (a row each), "individuals", "following" (a row per ordered pair), "series",
            or any name in `figures` for that figure's numbers.
        """
        return _display().table(self, table)

    @property
    def figures(self) -> list[str]:
        """The names of the figures that `plot` can draw for this recording."""
        return _display().figure_names(self)

    @public
    def plot(
        self,
        ax: Axes | None = None,
        *,
        figure: str = "speed_over_time",
        label: str | None = None,
        color: Any = None,
        xlim: AxisLimits | None = None,
        ylim: AxisLimits | None = None,
    ) -> Axes:
        """Draw a figure, and return its axes for restyling.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on; by default those of a new pyplot figure. Your style applies.
        figure
            One of `figures`.
        label, color
            For a curve, its name in the legend and its color, so that recordings can share the axes.
        xlim, ylim
            The limits of the axes, as (low, high).
        """
        return _display().plot_named(self, ax, figure, label=label, color=color, xlim=xlim, ylim=ylim)

    def _repr_html_(self) -> str:
        return self.to_dataframe().to_html(index=False, border=0, na_rep="", float_format="{:.3g}".format)

    def __repr__(self) -> str:
        known = {name: each.mean for name, each in self.measures.items() if each.mean is not None}
        return f"Description({', '.join(f'{name}={mean:.4g}' for name, mean in known.items())})"


def id_array(ids: list[Id]) -> np.ndarray:
    """The ids as a column. Names stay Python strings, as in every other table."""
    return np.array(ids, object if any(isinstance(name, str) for name in ids) else None)


def _centers(low: float, high: float, n_cells: int) -> Floats:
    return low + (high - low) * (np.arange(n_cells) + 0.5) / n_cells


def _display() -> Any:
    """The module that tabulates and draws. It imports this one, and matplotlib, so it is loaded on demand."""
    return import_module("fishdata.describing.figures")
