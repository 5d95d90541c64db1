"""The quantities that a study averages within groups and compares between them.

The study's columns, tests, sentences and figures are all made from `QUANTITIES`. A measure that is added to
`fishdata.describing.measures.REPORTED` therefore appears in every study without an edit here.

There are three kinds of quantity:

- The parameters γ and v_M of the speed law v = v_M χ^γ, where χ is the local polarization.
- The other estimates of a fit. The *speed gain* is the ratio of the speeds in ordered and in disordered
  neighborhoods. An *arrow* is the effect of one variable on a later value of another, such as order → speed.
- The *measures*, such as speed or spacing. They are plain means over a recording, and need no fit.
"""

import math
from dataclasses import dataclass

from fishdata.describing.measures import COUNT, LENGTH, ORDER, REPORTED, SPEED, TIME, Dimension
from fitting.diagnostics.direction.records import ARROWS


@dataclass(frozen=True)
class StudyQuantity:
    """How to name, pool and draw one quantity.

    Attributes
    ----------
    name, label
        Its key in the stored files, and its name in a sentence or on an axis.
    dimension
        The powers of length and time from which its unit follows.
    least
        Its smallest possible value, at which an interval is cut off.
    no_effect
        The value that means "no effect", if it has one. Figures draw a line there.
    logarithmic
        Whether it is pooled and tested on logarithms, because its errors grow in proportion to it.
    """

    name: str
    label: str
    dimension: Dimension = COUNT
    least: float = -math.inf
    no_effect: float | None = None
    logarithmic: bool = False

    @property
    def most(self) -> float:
        """Its largest possible value."""
        return 1.0 if self.dimension.bounded else math.inf


def _by_name(*quantities: StudyQuantity) -> dict[str, StudyQuantity]:
    return {quantity.name: quantity for quantity in quantities}


LAW_PARAMETERS = _by_name(
    StudyQuantity("gamma", "γ", no_effect=0), StudyQuantity("v_max", "v_M", SPEED, least=0)
)

# Recordings and groups hold each of these in fields of its own, such as ``gamma`` and ``gamma_ci``.
FITTED = LAW_PARAMETERS | _by_name(
    StudyQuantity("speed_gain", "speed gain", least=0, no_effect=1, logarithmic=True),
    *(StudyQuantity(name, label, no_effect=0) for name, label in ARROWS.items()),
)

# A non-focal animal, such as a robot, counts as a neighbor of the others but enters none of their means.
NON_FOCAL_MEASURES = _by_name(
    StudyQuantity("non_focal_leadership", "non-focal leadership", TIME, no_effect=0),
    StudyQuantity("non_focal_correlation", "non-focal heading correlation", ORDER, no_effect=0),
)

# Recordings and groups hold these in their ``measures``.
MEASURED = _by_name(
    *(
        StudyQuantity(measure.name, measure.label, measure.dimension, least=0)
        for measure in REPORTED.values()
    ),
    *NON_FOCAL_MEASURES.values(),
)

QUANTITIES = FITTED | MEASURED

# These facts of a recording are not compared between groups, but a contrast can be adjusted for them.
CONDITIONS = _by_name(
    StudyQuantity("group_size", "group size"), StudyQuantity("tracking_noise", "tracking noise", LENGTH)
)

COVARIATES = MEASURED | CONDITIONS
