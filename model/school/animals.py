"""The state of a simulated or recorded animal, and what it remembers of its earlier steps.

A memory is an exponential running mean, m′ = m + rate × (value − m). The prefixes "recent", "lasting" and
"slow" name three rates. A weighted sum of the three can imitate a memory of any length from one step to about
a hundred. The prefix "last" means the step before the present one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fishdata.array_types import Ints
from fishdata.compute.jit import bare_kernel, inline_kernel

from .arithmetic import clip, length, times

RECENT, LASTING, SLOW = 1 / 3, 1 / 12, 1 / 60  # These are the rates per step.

# What the neighbors look at comes first, so that they read as little memory as possible.
ANIMAL = np.dtype(
    [
        ("position", complex),
        ("heading", complex),  # This is a unit vector, or 0 if it is unknown.
        ("last_heading", complex),
        ("speed", float),  # Every speed here is a speed score.
        ("last_speed", float),
        ("recent_speed", float),
        ("recent_turn", float),
        ("turn", float),  # This is the length of the change of the heading.
        ("recent_heading", complex),
        ("lasting_heading", complex),
        ("lasting_speed", float),
        ("slow_speed", float),
        ("chi", float),
        ("recent_chi", float),
        ("others_speed", float),  # This is the mean over the rest of the group.
        ("recent_others_speed", float),
        ("lasting_others_speed", float),
        ("slow_others_speed", float),
        # The traits never change. They say how much faster the animal usually is than its group, and how
        # much more it turns.
        ("speed_trait", float),
        ("turn_trait", float),
    ]
)
Animal = Any
"""One record of the type `ANIMAL`. A kernel reads its fields as attributes."""
Animals = NDArray[np.void]


def make_animals(position: NDArray[Any], heading: NDArray[Any], speed_score: NDArray[Any]) -> Animals:
    """Animals without traits or memories."""
    animals = np.zeros(len(position), ANIMAL)
    animals["position"], animals["heading"], animals["speed"] = position, heading, speed_score
    return animals


@inline_kernel
def remember(animal: Animal, before: Animal, heading: complex, speed: float) -> None:
    """Give an animal a new heading and speed, and memories that include its state ``before``.

    In a simulation the two are the same record. In a recording they are successive rows of one track.
    """
    weighted, others = _weighted_heading(before), before.others_speed
    animal.last_heading = before.heading
    animal.recent_heading = before.recent_heading + times(RECENT, weighted - before.recent_heading)
    animal.lasting_heading = before.lasting_heading + times(LASTING, weighted - before.lasting_heading)
    animal.last_speed = before.speed
    animal.recent_speed = _running_mean(before.recent_speed, RECENT, before.speed)
    animal.lasting_speed = _running_mean(before.lasting_speed, LASTING, before.speed)
    animal.slow_speed = _running_mean(before.slow_speed, SLOW, before.speed)
    animal.recent_others_speed = _running_mean(before.recent_others_speed, RECENT, others)
    animal.lasting_others_speed = _running_mean(before.lasting_others_speed, LASTING, others)
    animal.slow_others_speed = _running_mean(before.slow_others_speed, SLOW, others)
    animal.recent_chi = _running_mean(before.recent_chi, RECENT, before.chi)
    animal.recent_turn = _running_mean(before.recent_turn, RECENT, before.turn)
    animal.turn = length(heading - before.heading)
    animal.heading, animal.speed = heading, speed


@bare_kernel
def fill_memories(rows: Animals, earlier: Ints) -> None:
    """Give each row the memories that follow from the same animal's ``earlier`` row.

    Where ``earlier`` is -1 the track begins, and the animal is taken to have been moving as it does now.
    """
    for row in range(len(rows)):
        animal, begins = rows[row], earlier[row] < 0
        if begins:
            animal.recent_heading = animal.lasting_heading = _weighted_heading(animal)
            animal.recent_speed = animal.lasting_speed = animal.speed
            animal.recent_others_speed = animal.lasting_others_speed = animal.others_speed
            animal.recent_chi = animal.chi
        remember(animal, rows[row if begins else earlier[row]], animal.heading, animal.speed)


@inline_kernel
def _weighted_heading(animal: Animal) -> complex:
    """The heading of a slow step is mostly tracking noise, so it counts less in the memories."""
    return times(clip(1 + 0.4 * animal.speed, 0.1, 2.0), animal.heading)


@inline_kernel
def _running_mean(mean: float, rate: float, value: float) -> float:
    return mean + rate * (value - mean)
