"""Turn tracks into smooth fields on a grid, and test the paper's equation for the density on them.

Each individual is replaced by a Gaussian g of unit weight. With n for its unit heading, the fields are

    ρ = Σ g              the density
    P = Σ g n / ρ        the polarization
    Q = Σ g (n n − ½ I) / ρ    the nematic tensor
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from fishdata.array_types import Floats
from fishdata.compute.jit import kernel
from fishdata.errors import InputError, InsufficientDataError, require_positive, require_whole
from fishdata.measuring.blocks import Measurements, measure_window
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.numerics import evenly_spread
from fishdata.options.public import public
from fishdata.options.recording import ReadKeywords
from fishdata.readers.api import open_recording
from fishdata.tracks.container import Recording, source_name
from fishdata.tracks.windows import choose_frame

from .fields import Fields

_POINTS_PER_WIDTH = 4  # This many grid points per standard deviation resolve a Gaussian's derivatives.
_REACH = 6  # At this many standard deviations, a Gaussian has 1e-8 of its height left.
_MOST_GRID_POINTS = 2_000_000  # The fields and their derivatives then take several hundred megabytes.


@dataclass(frozen=True)
class DensityCheck:
    """The paper's density equation against the measured change of ρ, over the grids of ``n_frames`` frames.

    `check_density_equation` returns it. Where the equation holds, the first three values are 1.

    Attributes
    ----------
    correlation, slope
        The correlation of the measured change with the predicted one, and the slope of the first on the
        second.
    explained
        1 − Σ(measured − predicted)² / Σ measured².
    n_frames
        How many frames were used.
    """

    correlation: float
    slope: float
    explained: float
    n_frames: int


@public
def coarse_grain(
    source: Any,
    *,
    frame: int | None = None,
    radius: float | str | None = None,
    width: float | None = None,
    clean: bool = True,
    **options: Unpack[ReadKeywords],
) -> Fields:
    """The fields ρ, P, Q and m of one frame of any planar tracks.

    Gaussians take the place of the paper's delta functions. Those without a heading count in ρ and m only.

    Parameters
    ----------
    source
        Whatever `fishdata.read_tracks` takes. Tracks in three dimensions are refused.
    frame
        Its number; by default the first.
    radius, clean
        As in `fishdata.measure`.
    width
        The standard deviation of each individual's Gaussian; by default the radius.
    **options
        How to read.

    Examples
    --------
    >>> import model
    >>> tracks = model.simulate(n=100, box=12, radius=2, v_max=0.1, gamma=0, eta=0.7, steps=5)
    >>> model.coarse_grain(tracks, frame=2, radius=2)
    Fields(24 × 24 grid, radius=2, width=2)
    """
    require_positive("width", width)
    with open_recording(source, **options) as recording:
        settings = _planar_settings(recording, radius, clean)
        chosen = choose_frame(recording, frame)
        rows = measure_window(recording, settings, chosen, chosen + 1)
        grid = _covering_grid(rows, width or settings.radius, settings.radius, recording)
        return _make_fields(grid, rows.x, rows.y, rows.ux, rows.uy, settings.radius, recording)


@public
def check_density_equation(
    source: Any,
    *,
    v_max: float,
    gamma: float,
    radius: float | str | None = None,
    width: float | None = None,
    n_frames: int = 20,
    clean: bool = True,
    **options: Unpack[ReadKeywords],
) -> DensityCheck:
    """Compare `Fields.density_rate` with the measured change of ρ from one frame to the next.

    Only individuals with a measured speed take part, so that a tracker's loss is not a change of density.

    Parameters
    ----------
    source, radius, width, clean
        As in `coarse_grain`.
    v_max, gamma
        v_M, in the tracks' unit of speed, and γ of the speed law.
    n_frames
        The most frames to use. They are spread evenly over the recording.
    **options
        How to read.

    Examples
    --------
    >>> import model
    >>> tracks = model.simulate(n=100, box=12, radius=2, v_max=0.1, gamma=0, eta=0.7, steps=20)
    >>> round(model.check_density_equation(tracks, v_max=0.1, gamma=0, radius=2).explained, 2)
    1.0
    """
    require_positive("width", width)
    require_whole("n_frames", n_frames, least=1)
    # These are the sums of measured², measured × predicted and predicted², as a symmetric matrix.
    products = np.zeros((2, 2))
    used = 0
    with open_recording(source, **options) as recording:
        settings = _planar_settings(recording, radius, clean)
        for fields, measured in _density_changes(recording, settings, width or settings.radius, n_frames):
            pair = np.stack([measured.ravel(), fields.density_rate(v_max=v_max, gamma=gamma).ravel()])
            products += np.einsum("ik,jk", pair, pair)
            used += 1
        (measured_square, cross), (_, predicted_square) = products.tolist()
        if measured_square == 0 or predicted_square == 0:
            raise InsufficientDataError(
                f"{source_name(recording.info)}: checking the density equation: nobody moves between two "
                "consecutive frames. It needs tracks with such frames."
            )
    return DensityCheck(
        correlation=cross / math.sqrt(measured_square * predicted_square),
        slope=cross / predicted_square,
        explained=(2 * cross - predicted_square) / measured_square,
        n_frames=used,
    )


def _planar_settings(recording: Recording, radius: float | str | None, clean: bool) -> MeasureSettings:
    if recording.dimensions == 3:
        raise InputError(
            f"{source_name(recording.info)}: these tracks have three dimensions, and the paper's fields and "
            "equations are for the plane. Give tracks of x and y only."
        )
    return choose_settings(recording, radius=radius, clean=clean)


def _density_changes(
    recording: Recording, settings: MeasureSettings, width: float, count: int
) -> Iterator[tuple[Fields, Floats]]:
    """For up to ``count`` evenly spread frames: the fields, and the change of ρ by the next frame."""
    with_successor = recording.frames[:-1][np.diff(recording.frames) == 1]
    for frame in with_successor[evenly_spread(len(with_successor), count)]:
        rows = measure_window(recording, settings, int(frame), int(frame) + 1)
        known = ~np.isnan(rows.speed)
        if not known.any():
            continue
        x, y, ux, uy, speed = (column[known] for column in (rows.x, rows.y, rows.ux, rows.uy, rows.speed))
        grid = _covering_grid(rows, width, settings.radius, recording)
        fields = _make_fields(grid, x, y, ux, uy, settings.radius, recording)
        step = speed * fields.time_step
        moved = grid.spread(x + np.nan_to_num(step * ux), y + np.nan_to_num(step * uy), np.ones((1, len(x))))
        yield fields, moved[0] - fields.rho


@dataclass(frozen=True)
class _FieldGrid:
    """The coordinates of an evenly spaced grid, and the standard deviation of the Gaussians on it."""

    x: Floats
    y: Floats
    width: float

    def spread(self, x: Floats, y: Floats, weights: Floats) -> Floats:
        """For each row of ``weights``, the sum of the individuals' Gaussians with those weights."""
        sums = np.zeros((len(weights), len(self.x), len(self.y)))
        spacing = self.x[1] - self.x[0]
        _add_gaussians(
            (x - self.x[0]) / spacing, (y - self.y[0]) / spacing, weights, self.width / spacing, sums
        )
        return sums / (2 * np.pi * self.width**2)

    def within(self, density: Floats, radius: float) -> Floats:
        """The integral of a density over a disc around each point.

        This is a convolution, done in Fourier space, where a disc is 2π r² J₁(k r) / (k r).
        """
        from scipy.special import j1

        spacing = self.x[1] - self.x[0]
        waves = np.hypot(np.fft.fftfreq(len(self.x), spacing)[:, None], np.fft.rfftfreq(len(self.y), spacing))
        phase = np.maximum(2 * np.pi * radius * waves, 1e-12)
        disc = 2 * np.pi * radius**2 * j1(phase) / phase
        return np.fft.irfft2(np.fft.rfft2(density) * disc, density.shape).clip(min=0)


@kernel
def _add_gaussians(x: Floats, y: Floats, weights: Floats, width: float, sums: Floats) -> None:
    """Add each individual's weighted Gaussian to ``sums``. Lengths are in grid spacings.

    The grid wraps around. In open space that does no harm, because its margins are wider than a Gaussian.
    """
    reach = math.ceil(_REACH * width)
    offsets = np.arange(-reach, reach + 1)
    for individual in range(len(x)):
        rows, columns = round(x[individual]) + offsets, round(y[individual]) + offsets
        along_x = np.exp(-0.5 * ((rows - x[individual]) / width) ** 2)
        along_y = np.exp(-0.5 * ((columns - y[individual]) / width) ** 2)
        rows, columns = rows % sums.shape[1], columns % sums.shape[2]
        for field in range(len(weights)):
            for i in range(len(rows)):
                weight = weights[field, individual] * along_x[i]
                for j in range(len(columns)):
                    sums[field, rows[i], columns[j]] += weight * along_y[j]


def _covering_grid(rows: Measurements, width: float, radius: float, recording: Recording) -> _FieldGrid:
    """A grid over the periodic box, or over the individuals and a margin in which the fields die away."""
    name, box = source_name(recording.info), rows.box
    if rows.arena is not None and len(np.unique(rows.arena)) > 1:
        raise InputError(f"{name}: fields describe one arena, and this has several. Give one arena's rows.")
    spacing, margin = width / _POINTS_PER_WIDTH, _REACH * width + radius
    if box is None:
        ranges = [(axis.min() - margin, axis.max() + margin) for axis in (rows.x, rows.y)]
    elif width > box:
        raise InputError(f"{name}: a width of {width:g} is more than the box, {box:g}. Give a smaller width.")
    else:
        ranges, spacing = [(0, box)] * 2, box / math.ceil(box / spacing)
    sizes = [round((high - low) / spacing) for low, high in ranges]
    if math.prod(sizes) > _MOST_GRID_POINTS:
        raise InputError(
            f"{name}: a width of {width:g} needs a grid of {sizes[0]:,} by {sizes[1]:,} points. "
            "Give a larger width, or remove stray positions."
        )
    x, y = (low + spacing * np.arange(size) for (low, _), size in zip(ranges, sizes, strict=True))
    return _FieldGrid(x, y, width)


def _make_fields(
    grid: _FieldGrid, x: Floats, y: Floats, ux: Floats, uy: Floats, radius: float, recording: Recording
) -> Fields:
    has_heading = ~np.isnan(ux)
    weights = np.nan_to_num([np.ones(len(x)), has_heading, ux, uy, ux * ux - 0.5, ux * uy])
    rho, rho_with_heading, *sums = grid.spread(x, y, weights)
    negligible_density = 1e-12 / grid.width**2  # It makes P and Q zero where nobody is near.
    px, py, qxx, qxy = np.array(sums) / (rho_with_heading + negligible_density)
    p, q = np.array([px, py]), np.array([[qxx, qxy], [qxy, -qxx]])
    time_step = 1 / (recording.info.fps or 1)
    return Fields(grid.x, grid.y, rho, p, q, grid.within(rho, radius), radius, grid.width, time_step)
