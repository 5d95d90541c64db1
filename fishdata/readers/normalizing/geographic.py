"""Convert longitude and latitude to metres east and north.

The projection is stereographic, about the mean position of the recording, so it keeps angles and hardly
changes distances within a study site. Each fix is placed on the WGS 84 ellipsoid. Its offset from the center
is projected onto the plane that touches the ellipsoid there, and is multiplied by k = 2 / (1 + cos c), where
c is the angle between the two verticals. Working with vectors lets a recording span the date line or a pole.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.readers.columns.raw_rows import Chunk, Reading, Stated
from fishdata.tracks.assembly import NO_POSITION

# These two numbers define the WGS 84 ellipsoid. The radius is in metres.
_EQUATORIAL_RADIUS = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)
_CENTER_DECIMALS = 3  # The center is rounded, so that it does not depend on the order of the rows.


def projected(reading: Reading, where: str) -> Reading:
    """Project a reading whose x and y are longitude and latitude. Finding the center takes a pass."""
    fixes = reading.with_each_chunk(_without_missing_fixes)
    total = np.zeros(3)
    for chunk in filter(len, fixes.chunks()):
        if np.abs(chunk.y).max() > 90 or np.abs(chunk.x).max() > 360:
            raise InputError(
                f"{where}: the latitude reaches {np.abs(chunk.y).max():.6g} and the longitude "
                f"{np.abs(chunk.x).max():.6g}, which are not degrees. If they are lengths, name them x and y."
            )
        total += _vertical(chunk.x, chunk.y).sum(axis=0)
    x, y, z = total
    lon, lat = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(_CENTER_DECIMALS)
    # East and north at the center point the same way as the verticals a quarter of a turn away.
    east, north, up = _vertical(np.array([lon + 90, lon, lon]), np.array([0, lat + 90, lat]))
    center = _on_ellipsoid(up)

    def in_metres(chunk: Chunk) -> Chunk:
        verticals = _vertical(chunk.x, chunk.y)
        offsets = _on_ellipsoid(verticals) - center
        stretch = 2 / (1 + (verticals * up).sum(axis=1))
        x, y = (stretch * (offsets * direction).sum(axis=1) for direction in (east, north))
        return replace(chunk, x=x, y=y)

    origin = f"projected from degrees, about longitude {lon:g} and latitude {lat:g}"
    return replace(fixes.with_each_chunk(in_metres), unit=Stated("m", origin))


def _without_missing_fixes(chunk: Chunk) -> Chunk:
    """Receivers write (0, 0) when they have no position."""
    return chunk.without(~np.isfinite(chunk.x + chunk.y) | ((chunk.x == 0) & (chunk.y == 0)), NO_POSITION)


def _vertical(lon: Floats, lat: Floats) -> Floats:
    """Return the unit vector that points straight up at each place, in Earth-centered coordinates."""
    lon, lat = np.radians(lon), np.radians(lat)
    return np.column_stack((np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)))


def _on_ellipsoid(vertical: Floats) -> Floats:
    """Return the point of the ellipsoid with the vertical n, which is N (n₁, n₂, (1 - e²) n₃).

    N = a / √(1 - e² sin²(latitude)) is the radius of curvature in the prime vertical.
    """
    radius = _EQUATORIAL_RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * vertical[..., 2:] ** 2)
    return radius * vertical * np.array([1, 1, 1 - _ECCENTRICITY_SQUARED])
