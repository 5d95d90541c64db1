"""A running system as its user sees it: in id order, with floats for headings."""

from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats, Ints

from .cell_list import empty_particles
from .stepping import SORT, UPDATE, EngineState, OutputArrays, make_scratch, take_steps


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """Every individual at one step, in id order. (``ux``, ``uy``) is the unit heading."""

    x: Floats
    y: Floats
    ux: Floats
    uy: Floats
    chi: Floats
    speed: Floats
    n_neighbors: Ints

    def __repr__(self) -> str:
        return f"State({len(self.x):,} individuals; arrays {', '.join(vars(self))})"


@dataclass(frozen=True, eq=False, repr=False)
class CubeState(State):
    """A `State` in three dimensions."""

    z: Floats
    uz: Floats


def coordinates(system: EngineState) -> tuple[Floats, Floats]:
    """Positions and unit headings, from which `stepping.place` restores the system exactly."""
    particles = system.particles
    order = _id_order(particles.id)
    return particles.position.take(order, axis=1), particles.heading.take(order, axis=1) / system.rules.scale


def observe(system: EngineState) -> State:
    """The state, with the χ, speeds and neighbor counts that the next step will use.

    These come from a trial step, whose new positions and headings are thrown away. It takes all individuals
    as one batch, so that the values of all are still in the working space afterward.
    """
    rules, rows = system.rules, (0, system.grid.rows)
    dimensions, n = system.particles.position.shape
    scratch = make_scratch(system, batch_size=n)
    take_steps(system, 1, SORT, rows, OutputArrays(), scratch)
    # A step at γ = 0 would not measure χ, so the trial step then uses γ = 1.
    trial = system._replace(
        particles=empty_particles(dimensions, n), rules=rules._replace(gamma=rules.gamma or 1.0)
    )
    take_steps(trial, 1, UPDATE, rows, OutputArrays(), scratch)
    batch, order = scratch.batch, _id_order(system.sorted.id)
    speed = rules.v_max * (batch.speed[order] if rules.gamma else np.ones(n))
    # In the plane, the lists z and uz are empty.
    (x, y, *z), (ux, uy, *uz) = coordinates(system)
    kind = CubeState if z else State
    return kind(x, y, ux, uy, batch.chi[order], speed, batch.zone_size[order].astype(np.int64), *z, *uz)


def _id_order(ids: Ints) -> Ints:
    """The indices that sort these ids. As they are 0 to n - 1, this needs no sorting."""
    order = np.empty(len(ids), np.intp)
    order[ids] = np.arange(len(ids))
    return order
