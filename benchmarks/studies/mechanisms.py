"""Synthetic schools in which it is known what drives what.

They share no code with the package, so they are an independent truth. Lengths are in interaction radii, and
a frame lasts 1/25 s. Places and headings are complex numbers.

    positions = School("burst", order_to_speed=0.8).swim(seed=1)  # (frames, animals, 2)
    tracked = film(positions, every=2, noise=0.05, missing=0.05)
"""

from typing import NamedTuple

import numba
import numpy as np

FPS = 25
FAMILIES = ("paper", "continuous", "burst")
# This many frames are run before the recording starts.
BURN_IN = 300
# The continuous model takes this many steps in a frame.
SUBSTEPS = 2
# Beyond this factor from the usual speed, steering gets no better or worse.
SKILL_RANGE = 3
# The common factor on the steering errors stays correlated for this many frames.
UNREST_MEMORY = 50.0
# With this many animals in a zone, crowding leaves the speed unchanged.
USUAL_COUNT = 6


class School(NamedTuple):
    """A synthetic school. With its four mechanisms at 0, speed and order have nothing to do with each other.

    ``paper`` is the model of Mishra et al. with scatter on the speed, which follows χ within the step.
    ``continuous`` has the form of Klamser et al. 2021 (doi:10.3389/fphy.2021.715996): speed relaxes towards a
    goal while forces turn the heading. In ``burst`` an animal turns and speeds up in kicks, then glides.

    Attributes
    ----------
    order_to_speed, crowding_to_speed
        The speed that an animal aims at goes as χ, and as the number in its zone, to these powers.
    speed_to_order
        Its alignment goes as its speed to this power, and its steering errors go inversely.
    wall_slowing
        This share of the speed is lost at the wall, where steering is also erratic.
    size, speed
        The diameter of the round tank or the side of the periodic square, and the usual step in a frame.
    scatter, memory, shared
        The σ of the log speed, the frames for which that scatter lasts, and the share of its variance that is
        common to the whole school.
    errors, alignment, cohesion
        These multiply the family's usual steering errors, its turn towards the neighbors' heading, and the
        turn that keeps the distance to them.
    response
        The frames that the speed takes to follow its goal, or the frames between kicks.
    inertia
        In the family "paper", the weight of the animal's own heading, where that of the zone is 1.
    matching
        In the family "continuous", the weight of the neighbors' speed in the speed that is aimed at.
    unlike
        The σ of the animals' log size. Large animals are always faster, and always steer more steadily.
    unrest
        The σ of the log of a slowly drifting factor on everybody's steering errors.
    """

    family: str = "continuous"
    order_to_speed: float = 0.0
    crowding_to_speed: float = 0.0
    speed_to_order: float = 0.0
    wall_slowing: float = 0.0
    n: int = 40
    frames: int = 4000
    size: float = 8.0
    tank: bool = True
    speed: float = 0.06
    scatter: float = 0.3
    memory: float = 15.0
    shared: float = 0.0
    errors: float = 1.0
    alignment: float = 1.0
    cohesion: float = 1.0
    response: float = 8.0
    inertia: float = 0.0
    matching: float = 0.0
    unlike: float = 0.0
    unrest: float = 0.0

    @property
    def box(self) -> float | None:
        return None if self.tank else self.size

    def swim(self, seed: int = 0) -> np.ndarray:
        """Positions as a (frames, n, 2) array. The tank is centered on the origin."""
        random = np.random.default_rng(seed)
        typed = School(*(type(self._field_defaults[name])(getattr(self, name)) for name in self._fields))
        move = {"paper": _paper, "continuous": _continuous, "burst": _burst}[self.family]
        place = 0.4 * self.size * np.sqrt(random.random(self.n)) * _directions(self.n, random)
        pace = np.exp(self.scatter * _slow_scatter(typed, random))
        heading = _directions(self.n, random)
        clumsiness = np.ones_like(pace)
        if self.unlike or self.unrest:
            size = np.exp(self.unlike * random.standard_normal(self.n))
            unrest = _slow_scatter(typed._replace(shared=1.0, memory=UNREST_MEMORY), random)
            pace, clumsiness = pace * size, np.exp(self.unrest * unrest) / size
        path = move(typed._replace(family=""), place, heading, pace, clumsiness, random)[BURN_IN:]
        positions = np.stack([path.real, path.imag], -1)
        return positions if self.tank else positions % self.size


def swim_as_one_group(school: School, seed: int = 0) -> np.ndarray:
    """A fourth kind of school, which stays together and is mostly polarized, with rare spells of disorder.

    Headings turn smoothly, and the wall only steers. Of ``school`` it takes the size of the group and of the
    tank, the three arrows, ``speed``, ``scatter``, ``memory``, ``response``, ``unlike`` and ``unrest``.
    """
    random = np.random.default_rng(seed)
    n, wall = school.n, school.size / 2
    typed = School(*(type(school._field_defaults[name])(getattr(school, name)) for name in school._fields))
    size = np.exp(school.unlike * random.standard_normal(n))
    pace = size * np.exp(school.scatter * _slow_scatter(typed._replace(family="", shared=0.0), random))
    unrest = _slow_scatter(typed._replace(family="", shared=1.0, memory=UNREST_MEMORY), random)
    errors = 0.35 * np.exp(school.unrest * unrest) / size * random.standard_normal(pace.shape)
    place, heading = 0.4 * wall * np.sqrt(random.random(n)) * _directions(n, random), _directions(n, random)
    path, drive = np.empty(pace.shape, complex), np.ones(n)
    for t in range(len(path)):
        path[t] = place
        offset = place - place[:, None]
        distance = np.abs(offset)
        count = (distance <= 1).sum(1)
        pull = (distance <= 1) @ heading / count
        goal = np.abs(pull).clip(0.05) ** school.order_to_speed * (count / 10) ** school.crowding_to_speed
        drive += (goal - drive) / school.response
        center = offset.mean(1)
        repulsion = (offset / (distance**2 + 1e-9) * (distance < 0.25)).sum(1)
        inward = -place / np.abs(place) * ((np.abs(place) - wall + 0.6) / 0.4).clip(0, 3)
        place = place + school.speed * drive * pace[t] * heading
        wish = heading + 0.25 * pull + 0.05 * center / (np.abs(center) + 0.5) - 0.02 * repulsion + inward
        skill = (drive * pace[t]).clip(1 / SKILL_RANGE, SKILL_RANGE) ** school.speed_to_order
        heading = wish / np.abs(wish) * np.exp(1j * errors[t] / skill)
    return np.stack([path.real, path.imag], -1)[BURN_IN:]


def film(
    positions: np.ndarray,
    *,
    every: int = 1,
    noise: float = 0.0,
    missing: float = 0.0,
    box: float | None = None,
    seed: int = 0,
) -> np.ndarray:
    """What a tracker makes of every so many frames. ``noise`` is σ per coordinate, in median steps."""
    random = np.random.default_rng(seed)
    seen = positions[::every]
    step = np.median(np.linalg.norm(np.diff(seen, axis=0), axis=-1))
    seen = seen + noise * step * random.standard_normal(seen.shape)
    seen[random.random(seen.shape[:2]) < missing] = np.nan
    return seen % box if box else seen


def _directions(n: int, random: np.random.Generator) -> np.ndarray:
    return np.exp(2j * np.pi * random.random(n))


@numba.njit(cache=True)
def _slow_scatter(school, random):
    """Standard normal numbers for each frame and animal, correlated in time and between animals."""
    kept = np.exp(-1 / school.memory) if school.memory else 0.0
    series = random.standard_normal((BURN_IN + school.frames, school.n + 1))
    for t in range(1, len(series)):
        series[t] = kept * series[t - 1] + np.sqrt(1 - kept**2) * series[t]
    return np.sqrt(1 - school.shared) * series[:, 1:] + np.sqrt(school.shared) * series[:, :1]


@numba.njit(cache=True)
def _sense(school, i, place, heading, speed):
    """What animal i makes of its zone and the wall.

    Returns the pull towards the zone's heading, a push from the others and the wall, the factor on steering
    errors, the speed to aim at, and the zone's mean speed.
    """
    headings, spacing, speeds, count = heading[i], 0j, speed[i], 1
    for j in range(school.n):
        dx, dy = place[j].real - place[i].real, place[j].imag - place[i].imag
        if not school.tank:
            dx, dy = (
                dx - school.size * np.rint(dx / school.size),
                dy - school.size * np.rint(dy / school.size),
            )
        if 0 < dx * dx + dy * dy <= 1:
            distance = np.sqrt(dx * dx + dy * dy)
            headings, speeds, count = headings + heading[j], speeds + speed[j], count + 1
            spacing += complex(dx, dy) * (distance - 0.85) / distance
    push = school.cohesion * spacing / count
    nearness = max(abs(place[i]) - (school.size / 2 - 1), 0.0) if school.tank else 0.0  # 1 at the wall
    if nearness:
        push -= 2 * nearness**2 * place[i] / abs(place[i])
    hindrance = school.wall_slowing * min(2 * nearness, 1.0)
    goal = abs(headings / count) ** school.order_to_speed * (count / USUAL_COUNT) ** school.crowding_to_speed
    skill = min(max(speed[i] / school.speed, 1 / SKILL_RANGE), SKILL_RANGE) ** school.speed_to_order
    pull = school.alignment * skill * headings / count
    errors = school.errors * (1 + hindrance) / skill
    return pull, push, errors, school.speed * goal * (1 - hindrance), speeds / count


@numba.njit(cache=True)
def _paper(school, place, heading, pace, clumsiness, random):
    path = np.empty(pace.shape, np.complex128)
    speed = np.full(school.n, school.speed)
    for t in range(len(path)):
        path[t], old = place, heading.copy()
        for i in range(school.n):
            pull, push, errors, goal, _ = _sense(school, i, path[t], old, speed)
            speed[i] = goal * pace[t, i]
            place[i] += speed[i] * old[i]
            turn = (
                school.inertia * old[i]
                + pull
                + 0.3 * push
                + 0.6 * errors * clumsiness[t, i] * np.exp(2j * np.pi * random.random())
            )
            heading[i] = turn / abs(turn)
    return path


@numba.njit(cache=True)
def _continuous(school, place, heading, pace, clumsiness, random):
    path = np.empty(pace.shape, np.complex128)
    speed, dt = np.full(school.n, school.speed), 1 / SUBSTEPS
    for t in range(len(path)):
        path[t] = place
        for _ in range(SUBSTEPS):
            before = place.copy(), heading.copy(), speed.copy()
            for i in range(school.n):
                pull, push, errors, goal, others = _sense(school, i, *before)
                goal = (1 - school.matching) * goal * pace[t, i] + school.matching * others
                jolt = 0.04 * speed[i] * np.sqrt(dt) * random.standard_normal()
                speed[i] += (goal - speed[i]) * dt / school.response + jolt
                force = 0.15 * ((pull + push) / heading[i]).imag
                heading[i] *= np.exp(
                    1j
                    * (force * dt + 0.22 * errors * clumsiness[t, i] * np.sqrt(dt) * random.standard_normal())
                )
                place[i] += speed[i] * heading[i] * dt
    return path


@numba.njit(cache=True)
def _burst(school, place, heading, pace, clumsiness, random):
    path = np.empty(pace.shape, np.complex128)
    peak = np.full(school.n, school.speed)
    since, until = np.zeros(school.n), school.response * random.random(school.n)
    for t in range(len(path)):
        path[t], old = place, heading.copy()
        for i in range(school.n):
            if since[i] >= until[i]:
                pull, push, errors, goal, _ = _sense(school, i, path[t], old, peak)
                wish = 0.5 * old[i] + pull + push
                heading[i] = (
                    wish / abs(wish) * np.exp(0.55j * errors * clumsiness[t, i] * random.standard_normal())
                )
                peak[i] = goal * pace[t, i]
                since[i], until[i] = 0.0, random.gamma(6.0, school.response / 6)
            place[i] += 1.5 * peak[i] * np.exp(-since[i] / school.response) * heading[i]
            since[i] += 1
    return path
