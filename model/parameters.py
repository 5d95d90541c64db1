"""The numbers that define one system of the variable-speed model."""

import math
from dataclasses import dataclass, fields
from numbers import Integral

from fishdata.errors import InputError, require_positive, require_whole
from fishdata.options.declaration import flag
from fishdata.options.public import public

MAX_INDIVIDUALS = 2**28  # The simulator numbers individuals and cells with 32 bits.
MAX_MAGNITUDE = 1e100  # Squares of such numbers are still far from overflow and underflow.
UNIT_ZONE = {2: math.pi, 3: 4 / 3 * math.pi}  # This is the area or the volume within a radius of 1.


@public
@dataclass(frozen=True)
class Parameters:
    """A system of the variable-speed model. Lengths share one unit, and time is counted in steps.

    Parameters
    ----------
    n
        Number of individuals.
    box
        Side L of the periodic square or cube. It may be smaller than the radius, or vastly larger.
    radius
        Interaction radius r.
    v_max
        Length v_M of a step in a perfectly aligned neighborhood. It may exceed the radius.
    gamma
        Exponent of the speed law v = v_M χ^γ; 0 gives constant speed.
    eta
        Strength η of the noise.
    dimensions
        2 for the paper's square, or 3 for a cube with noise uniform on the sphere.

    Examples
    --------
    >>> import model
    >>> round(model.Parameters(n=2000, box=54, radius=2, v_max=0.1, gamma=6, eta=0.6).rho_s, 2)
    8.62
    """

    n: int
    box: float
    radius: float
    v_max: float
    gamma: float
    eta: float
    dimensions: int = 2

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            object.__setattr__(self, field.name, _checked(field.name, value))
        if self.n > MAX_INDIVIDUALS:
            raise InputError(f"--n must be at most {MAX_INDIVIDUALS:,}; got {self.n:,}.")

    @property
    def rho_s(self) -> float:
        """Mean number of individuals per interaction zone: N π r² / L², or N (4/3) π r³ / L³ in a cube."""
        return self.n * UNIT_ZONE[self.dimensions] * (self.radius / self.box) ** self.dimensions


def describe_system(system: Parameters) -> str:
    space = " in a cube" if system.dimensions == 3 else ""
    return (
        f"N = {system.n}{space}, L = {system.box:g}, r = {system.radius:g} "
        f"(ρ_s = {system.rho_s:.3g}), v_M = {system.v_max:g}, γ = {system.gamma:g}, η = {system.eta:g}"
    )


def checked_dimensions(dimensions: object) -> int:
    if not isinstance(dimensions, Integral) or dimensions not in UNIT_ZONE:
        raise InputError(f"--dimensions must be 2 or 3; got {dimensions!r}.")
    return int(dimensions)


def _checked(name: str, value: float) -> float:
    """The value as a plain int or float, so that every system runs the same compiled code."""
    if name == "dimensions":
        return checked_dimensions(value)
    if value is None:
        raise InputError(f"{flag(name)} is missing. The model needs n, box, radius, v_max, gamma and eta.")
    if name == "n":
        require_whole("--n", value, least=1)  # type: ignore[arg-type]
        return int(value)
    is_size = name in ("box", "radius")
    require_positive(flag(name), value, or_zero=not is_size)
    if value > MAX_MAGNITUDE or (is_size and value < 1 / MAX_MAGNITUDE):
        raise InputError(
            f"{flag(name)} is {value:g}, which the simulator cannot square. Use a value nearer 1."
        )
    return float(value)
