"""Run a school from its rules.

A *step* is one update of the model, and spans ``time_step`` frames of the recording. A run gives a *path*,
which is a (step, animal, 3) array of x, y and speed score. The frames are interpolated along the path.
"""

import math
from collections.abc import Iterator

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import kernel_array
from fishdata.progress import Progress, no_progress
from fishdata.tracks.container import TrackInfo, Tracks
from model.engine.random_numbers import seed_key

from .animals import Animals, fill_memories, make_animals
from .arithmetic import knot_table
from .cells import make_cells
from .features import Weights, make_design_matrix
from .rules import NOISE_LEVELS, SchoolRules, stack_curves
from .stepping import EXTRA_STEPS, PLAN, NoiseModel, advance, fill_frames, quantile_levels
from .terms import KNOTS, SPEED_TERMS, STEERING_TERMS
from .world import make_world

BLOCK_MOVES = 200_000  # Progress is reported whenever the animals have taken this many steps between them.


class SchoolRun:
    """A school under way. Between calls, its ``rules`` may be exchanged for ones with other weights."""

    def __init__(self, rules: SchoolRules, *, n: int | None = None, seed: int = 0) -> None:
        self.rules, self.n, self.steps = rules, n or rules.n, 0
        # A larger group is wider, so the same place in it is farther from its center.
        widening = math.sqrt(max(self.n / rules.n, 1))
        knots = rules.knots | {"center_distance": widening * rules.knots["center_distance"]}
        self.world = make_world(knots, rules.radius, rules.tank)
        self.group = _starting_group(rules, self.n, np.random.default_rng(seed))
        self._key = seed_key(seed)
        self._cells = make_cells(self.n)

    def advance(self, steps: int) -> Floats:
        """Take some steps, and return their path."""
        rules, corrections = self.rules, self.rules.corrections
        weights = Weights(
            steering=stack_curves(STEERING_TERMS, rules.pulls, corrections.pulls).ravel(),
            speed=stack_curves(SPEED_TERMS, rules.speed_score, corrections.speed_score).ravel(),
            turn_noise=stack_curves(SPEED_TERMS, rules.turn_noise).ravel(),
            speed_noise=stack_curves(SPEED_TERMS, rules.speed_noise).ravel(),
        )
        # The correction scales the whole turn, so that a noise which cancels the steering still does.
        asked_turn = rules.steering_knots[:, None] if len(rules.steering_knots) else 0.0
        noise = NoiseModel(
            turn_quantiles=_rescaled(rules.turn_quantiles, corrections.turn_noise, asked_turn),
            steering_knots=knot_table(rules.steering_knots.reshape(-1, KNOTS)),
            speed_quantiles=kernel_array(rules.speed_score_quantiles),
            shared_noise=float(rules.shared_noise),
            key=self._key,
        )
        model = self.world, weights, noise, kernel_array(rules.step_lengths)
        path, done = np.empty((steps, self.n, 3)), 0
        while True:
            memory = self._cells, make_design_matrix(0), np.zeros(self.n, PLAN)
            done += advance(self.group, *model, self.steps + done, *memory, path[done:])
            if done == steps:
                break
            # The kernel cannot allocate memory, so it has stopped early to get more.
            self._cells = make_cells(self.n, zone_room=4 * len(self._cells.zones))
        self.steps += steps
        return path

    def frames_along(self, path: Floats, frames: int, first_frame: int) -> Floats:
        """The positions in the first ``frames`` frames along a path, as a (frame, animal, 2) array.

        ``first_frame`` only selects the random numbers of the jitter.
        """
        rules, positions = self.rules, np.empty((frames, path.shape[1], 2))
        along = _rescaled(rules.jitter_along, rules.corrections.jitter)
        across = _rescaled(rules.jitter_across, rules.corrections.jitter)
        path = kernel_array(path)
        jitter_key = ~self._key  # The jitter must not repeat the random numbers of the steps.
        fill_frames(path, rules.time_step, self.world, along, across, jitter_key, first_frame, positions)
        return positions

    def clips(self, path: Floats, count: int, frames: int) -> Floats:
        """``count`` short stretches of frames, spread over a path, as a (clip, frame, animal, 2) array."""
        time_step = self.rules.time_step
        steps = math.ceil((frames - 1) / time_step) + 1 + EXTRA_STEPS
        starts = np.linspace(0, len(path) - steps, count).astype(int)
        positions = np.empty((count, frames, self.n, 2))
        # The clips take turns to begin at each frame within a step. All that begin at the same one are
        # filled in a single call, side by side, as if they were one large group.
        for skipped in range(min(time_step, count)):
            steps_of_clips = np.arange(steps)[:, None] + starts[skipped::time_step]
            side_by_side = path[steps_of_clips].reshape(steps, -1, 3)
            first_frame = (self.steps + skipped) * steps * time_step
            filled = self.frames_along(side_by_side, skipped + frames, first_frame)[skipped:]
            positions[skipped::time_step] = filled.reshape(frames, -1, self.n, 2).swapaxes(0, 1)
        return positions


def swim(
    rules: SchoolRules, frames: int, *, n: int | None = None, seed: int = 0, progress: Progress = no_progress
) -> Iterator[Floats]:
    """The positions in ``frames`` frames after the transient, in pieces of shape (frame, animal, 2)."""
    run, transient = SchoolRun(rules, n=n, seed=seed), rules.start.transient
    block_steps = max(1, BLOCK_MOVES // run.n)
    for done in range(0, transient, block_steps):
        progress("Settling the school", done, transient)
        run.advance(min(block_steps, transient - done))
    progress("Settling the school", transient, transient)

    path, block_frames = run.advance(EXTRA_STEPS), block_steps * rules.time_step
    for first in range(0, frames, block_frames):
        count = min(block_frames, frames - first)
        path = np.concatenate((path[-EXTRA_STEPS:], run.advance(math.ceil(count / rules.time_step))))
        yield run.frames_along(path, count, first)
        progress("Simulating the school", first + count, frames)


def as_tracks(rules: SchoolRules, positions: Floats, frames: Ints) -> Tracks:
    """Tracks from (frame, animal, 2) ``positions``. ``frames`` numbers their rows, in tracked frames."""
    ids, box = np.arange(positions.shape[1]), rules.tank.box_side
    info = TrackInfo(name="learned school", fps=rules.fps, unit=rules.unit, box=box, format="simulation")
    frame, particle = np.repeat(frames * rules.frame_spacing, len(ids)), np.tile(ids, len(frames))
    return Tracks(frame, particle, positions[..., 0].ravel(), positions[..., 1].ravel(), ids, info)


def _rescaled(quantiles: Floats, log_factors: Floats, offset: Floats | float = 0.0) -> Floats:
    """The quantiles of a noise, with its size changed by a factor at each of the `NOISE_LEVELS`.

    The factor applies to the sum of the noise and ``offset``.
    """
    # The median of a noise is its smallest size, and both of its tails are its largest.
    size_levels = np.abs(2 * quantile_levels(quantiles.shape[1]) - 1)
    factors = np.exp(np.interp(size_levels, NOISE_LEVELS, log_factors))
    return kernel_array((quantiles + offset) * factors - offset)


def _starting_group(rules: SchoolRules, n: int, random: np.random.Generator) -> Animals:
    """Animals of median speed that are aligned with their neighbors."""
    start, position = rules.start, _starting_positions(rules, n, random)
    # This is drawn even if it is not used, since stored rules must keep their random numbers.
    random_sense = random.choice([-1, 1])
    if start.milling:
        pivot = start.pivot or start.center
        from_pivot = position - complex(*pivot)
        angle = np.angle(from_pivot) + (start.sense or random_sense) * np.pi / 2
    else:
        angle = np.full(n, random.uniform(-np.pi, np.pi))
    group = make_animals(position, np.cos(angle) + 1j * np.sin(angle), np.zeros(n))
    evenly_picked = ((np.arange(n) + 0.5) * len(rules.traits) / n).astype(int)
    group["speed_trait"], group["turn_trait"] = rules.traits[evenly_picked].T
    group["chi"] = 1.0
    fill_memories(group, np.full(n, -1, np.int64))
    return group


def _starting_positions(rules: SchoolRules, n: int, random: np.random.Generator) -> np.ndarray:
    """Positions at the recorded density, over as much of the starting disc as lies in the tank."""
    # Positions that fall outside the tank are drawn again, until all lie inside.
    center, radius = complex(*rules.start.center), rules.start.radius * math.sqrt(n / rules.n)
    position, outside = np.empty(n, complex), np.ones(n, np.bool_)
    while outside.any():
        area_share, turns = random.random((2, np.count_nonzero(outside)))
        position[outside] = center + radius * np.sqrt(area_share) * np.exp(2j * np.pi * turns)
        outside[outside] = rules.tank.distance(position[outside].real, position[outside].imag) <= 0
        radius *= 0.97  # The center is inside the tank, so a shrinking disc ends the loop.
    if box := rules.tank.box_side:  # A periodic box is filled evenly instead.
        return box * (random.random(n) + 1j * random.random(n))
    return position
