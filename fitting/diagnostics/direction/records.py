"""What a result stores about the direction of the link between speed and order."""

import math
from dataclasses import dataclass, field

from fishdata.array_types import Floats, Ints
from fishdata.brief_repr import brief_repr

ARROWS = {
    "order_to_speed": "order → speed",
    "speed_to_order": "speed → order",
    "crowding_to_speed": "crowding → speed",
}
# An effect counts as being as large backwards in time if it keeps this share of its size.
AS_LARGE_BACKWARDS = 0.5
# A difference of this many standard errors is significant at the 5% level.
_CLEAR_DIFFERENCE = 2.0


@dataclass(frozen=True)
class Reversed:
    """An arrow's estimate when the film is run backwards. Its fields are None if there is none."""

    effect: float | None = None
    ci: tuple[float, float] | None = None
    se: float | None = None


@dataclass(frozen=True)
class AtSetting:
    """An arrow at another radius or step."""

    radius: float
    step: int
    effect: float | None = None
    ci: tuple[float, float] | None = None
    found: bool | None = None
    neighbors: int | None = None  # With the K nearest as neighbors, K is varied in place of the radius.


@dataclass(frozen=True)
class Arrow:
    """How far one quantity predicts another, beyond what the past of both and the surroundings do.

    ``effect`` is an exponent. A lasting doubling of the neighbors' order, or of their number, multiplies an
    animal's speed by ``2**effect``. A lasting doubling of its speed multiplies its heading precision by
    that factor. The precision is c / (1 - c), where c is the mean cosine of the angle between the animal's
    heading and that of its neighbors.

    Attributes
    ----------
    ci
        The interval holds with 95% for the three arrows at once. It is already extended by ``widened``.
    found
        True if the arrow is there, False if it is absent, and None if the recording cannot tell.
    se
        The standard error of sampling alone.
    widened
        The possible bias at each end of the interval. Pooling recordings does not shrink it.
    frames
        The time until half of the effect has arrived, if the arrow was found.
    horizon
        The effect is taken this many frames after the change of its cause.
    reason
        These words complete the sentence "The recording cannot tell, because ...".
    """

    effect: float | None = None
    ci: tuple[float, float] | None = None
    found: bool | None = None
    se: float | None = None
    widened: tuple[float, float] = (0.0, 0.0)
    frames: float | None = None
    horizon: int | None = None
    reason: str = ""
    reversed: Reversed | None = None
    by_setting: list[AtSetting] = field(default_factory=list, hash=False)

    @property
    def dissenting_settings(self) -> list[AtSetting]:
        """The nearby settings that do not give this arrow's answer, or find it with the opposite sign."""

        def dissents(other: AtSetting) -> bool:
            has_opposite_sign = (other.effect or 0) * (self.effect or 0) < 0
            return other.found is not self.found or bool(other.found and has_opposite_sign)

        return list(filter(dissents, self.by_setting))

    @property
    def depends_on_setting(self) -> bool:
        """Whether it is found here but not at every nearby setting, or absent here but found at one."""
        if self.found is False:
            return any(other.found for other in self.by_setting)
        return bool(self.found and self.dissenting_settings)

    @property
    def leads(self) -> bool | None:
        """Whether the cause of an arrow that was found comes first.

        It does if the effect is clearly smaller backwards in time. If the effect is about as large backwards,
        the arrow is a link within the frame. The answer is None if the reversed effect cannot decide.
        """
        backward = self.reversed or Reversed()
        if not self.found or not self.effect or backward.effect is None:
            return None
        if backward.effect / self.effect >= AS_LARGE_BACKWARDS:
            return False if abs(backward.effect) > _CLEAR_DIFFERENCE * (backward.se or 0) else None
        error = math.hypot(self.se or 0, backward.se or 0)
        return True if abs(self.effect - backward.effect) > _CLEAR_DIFFERENCE * error else None


@dataclass(frozen=True)
class EventAverage:
    """Speed and χ of an animal around its events, as multiples of their means over the recording."""

    count: int
    lag: Ints  # This counts the frames since the event.
    speed: Floats
    speed_se: Floats
    chi: Floats
    chi_se: Floats
    reversed_speed: Floats | None = None  # This and the next are the same averages in the film run backwards.
    reversed_chi: Floats | None = None

    __repr__ = brief_repr


@dataclass(frozen=True)
class Direction:
    """The three arrows, and the averages around sudden falls of χ (``order_losses``) and of speed."""

    order_to_speed: Arrow
    speed_to_order: Arrow
    crowding_to_speed: Arrow
    step: int = 1  # The positions that were used lie this many frames apart.
    n_samples: int = 0  # These are moving animals with two or more neighbors and a known past.
    wall: bool = False  # This says whether there was a wall to allow for.
    alignment: float | None = None  # This is c, as `Arrow` defines it.
    order_losses: EventAverage | None = None
    slowdowns: EventAverage | None = None

    __repr__ = brief_repr

    @property
    def arrows(self) -> dict[str, Arrow]:
        return {name: getattr(self, name) for name in ARROWS}
