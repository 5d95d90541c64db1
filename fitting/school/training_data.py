"""The data that rules are fitted to: what animals perceived before a step, and what they did in it.

An *example* is one step of one focal animal. The features are computed by the simulator's own kernels.
"""

import math
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.errors import InsufficientDataError
from fishdata.statistics.quantiles import quantile_bin
from model.school import terms as t
from model.school.animals import Animals, fill_memories, make_animals
from model.school.cells import make_cells
from model.school.features import NO_ROW, DesignMatrix, Weights, fill_design_matrix, make_design_matrix
from model.school.world import World

from .moves import Moves, Vectors, lengths_by_speed_score, speed_score_of, unit

MOST_EXAMPLES = 40_000  # This bounds the time and the memory of a fit.
FEWEST_EXAMPLES = 1000  # This is about four for each weight. The priors decide what so few leave open.
LONGEST_GAP = 3  # An animal keeps its memories across a gap in its track of up to this many steps.
TRAIT_BLOCKS = 6  # The time is cut into this many blocks, to test whether a trait lasts.
TRAIT_SHRINKAGE = 30  # An animal's traits are estimated as if it had also been average for so many steps.
MOST_STORED_TRAITS = 50  # So many animals show the spread of the traits well enough.


@dataclass(frozen=True, eq=False)
class TrainingData:
    """The examples, a row each, in the order of time.

    ``heading`` and ``speed_score`` are those of the step, which the rules must predict. The heading is 0 if
    the animal stood still. ``step_lengths`` and ``traits`` are as in `SchoolRules`.
    """

    time_step: int
    frame: Ints
    design: DesignMatrix
    heading: Vectors
    speed_score: Floats
    step_lengths: Floats
    traits: Floats


def make_training_data(moves: Moves, time_step: int, world: World, most: int = MOST_EXAMPLES) -> TrainingData:
    """At most ``most`` examples, with steps of ``time_step`` frames."""
    # Steps begin at every time_step-th frame. If that gives too few, more begin in between, and overlap.
    n_offsets = min(time_step, math.ceil(most * time_step / len(moves.frame)))
    offsets = np.arange(n_offsets) * time_step // n_offsets
    rows = np.flatnonzero(np.isin(moves.frame % time_step, offsets))
    frame, particle, position = moves.frame[rows], moves.particle[rows], moves.position[rows]
    last, last_is_whole = moves.step(-time_step, rows)
    step, step_is_whole = moves.step(time_step, rows)
    is_focal, has_heading = moves.is_focal[rows], np.abs(last) > 0
    earlier = _earlier_rows(frame, particle, has_heading, time_step)
    usable = last_is_whole & step_is_whole & (earlier >= 0) & is_focal
    if (count := np.count_nonzero(step[usable])) < FEWEST_EXAMPLES:
        raise InsufficientDataError(
            f"learning needs {FEWEST_EXAMPLES:,} unbroken steps, and the tracks hold {count:,}"
        )
    chosen = np.isin(rows, moves.subsample(rows[usable], most))
    lengths = lengths_by_speed_score(step[step_is_whole & is_focal])

    # Describe each animal as it was before its step: its state, its memories, its traits and its terms.
    before = make_animals(position, unit(last), speed_score_of(last, lengths))
    compute_features(before, frame, has_heading, world)  # The memories need the χ of every earlier step.
    fill_memories(before, earlier)
    traits = _estimate_traits(before, frame, particle, usable)
    design = compute_features(before, frame, chosen, world, with_terms=True)

    # The kernel leaves out the terms that a simulation adds after everyone has turned.
    after = make_animals(position, unit(step), speed_score_of(step, lengths))
    compute_features(after, frame, chosen, world)
    before, after = before[chosen], after[chosen]
    for term, feature, values in (
        (t.TURNING, t.TURN, np.abs(after["heading"] - before["heading"])),
        (t.ACCELERATING, t.SPEED_CHANGE, before["speed"] - before["last_speed"]),
        (t.NEW_ORDER, t.CHI, after["chi"]),
    ):
        design.speed[:, term] = spline_basis(values, world.knots[feature, :, 0])
    return TrainingData(time_step, frame[chosen], design, after["heading"], after["speed"], lengths, traits)


def compute_features(
    animals: Animals, frame: Ints, chosen: Bools, world: World, *, with_terms: bool = False
) -> DesignMatrix:
    """The design matrix of the ``chosen`` animals. This also sets their ``chi`` and ``others_speed``."""
    frame_starts = np.r_[0, np.flatnonzero(np.diff(frame)) + 1, len(frame)]
    design = make_design_matrix(int(chosen.sum()), with_terms=with_terms)
    rows = np.where(chosen, np.cumsum(chosen) - 1, NO_ROW)
    cells = make_cells(int(np.diff(frame_starts).max()))
    # The kernel also sums the terms. Those sums are not wanted here, so all weights are 0.
    zeros = np.zeros((len(t.STEERING_TERMS) + len(t.SPEED_TERMS)) * t.KNOTS)
    fill_design_matrix(animals, frame_starts, rows, world, cells, Weights(zeros, zeros, zeros, zeros), design)
    return design


def spline_basis(values: Floats, knots: Floats) -> Floats:
    """The linear B-splines: a row per value, with the share that each knot has in it."""
    return np.column_stack([np.interp(values, knots, spline) for spline in np.eye(len(knots))])


def _earlier_rows(frame: Ints, particle: Ints, has_heading: Bools, time_step: int) -> Ints:
    """For each row with a heading, the same animal's previous such row, or -1 if there is none.

    That row must lie a whole number of steps earlier, so steps that overlap form separate series.
    """
    series = particle * time_step + frame % time_step
    rows = np.flatnonzero(has_heading)
    rows = rows[np.argsort(series[rows], kind="stable")]
    before, after = rows[:-1], rows[1:]
    linked = (series[before] == series[after]) & (frame[after] - frame[before] <= LONGEST_GAP * time_step)
    earlier = np.full(len(frame), -1, np.int64)
    earlier[after[linked]] = before[linked]
    return earlier


def _estimate_traits(animals: Animals, frame: Ints, particle: Ints, usable: Bools) -> Floats:
    """Set the traits of the ``usable`` rows, and return the table of traits for the rules.

    A trait is an animal's mean difference from its group. Each row gets the mean over the *other* blocks of
    time, so the regression gives the traits a weight only if they last. Ids that mean nothing give none.
    """
    moment = np.unique(frame[usable], return_inverse=True)[1]
    animal = np.unique(particle[usable], return_inverse=True)[1]
    block = moment * TRAIT_BLOCKS // (moment[-1] + 1)
    animal_and_block = animal * TRAIT_BLOCKS + block

    def sum_over_other_blocks(values: Floats | None) -> Floats:
        return np.bincount(animal, values)[animal] - np.bincount(animal_and_block, values)[animal_and_block]

    counts, columns = np.bincount(animal), []
    for name in ("speed", "turn"):
        values = animals[name][usable]
        group_mean = np.bincount(moment, values) / np.bincount(moment)
        excess = values - group_mean[moment]
        other_counts = sum_over_other_blocks(None)
        animals[f"{name}_trait"][usable] = sum_over_other_blocks(excess) / (other_counts + TRAIT_SHRINKAGE)
        columns.append(np.bincount(animal, excess) / (counts + TRAIT_SHRINKAGE))

    # Each animal is stored in proportion to how long it was tracked.
    by_speed, stored = np.argsort(columns[0]), min(len(counts), MOST_STORED_TRAITS)
    picks = quantile_bin(counts[by_speed], (np.arange(stored) + 0.5) / stored)
    return np.column_stack(columns)[by_speed[picks]]
