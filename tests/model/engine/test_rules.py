"""The simulator against the plain NumPy step, closed forms, and reference values at the paper's setting."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from model import Parameters, Simulation
from model.engine.cell_list import make_grid
from tests.model.reference import nearest_image, noise_vectors, plain_step, vectors

SYSTEMS = {
    "the paper's density": Parameters(500, 27, 2, 0.1, 6, 0.6),
    "constant speed": Parameters(300, 20, 2, 0.1, 0, 0.6),
    "alone": Parameters(1, 5, 1, 0.1, 2, 0.3),
    "a pair": Parameters(2, 1.5, 1, 0.3, 0.4, 0.3),
    "box within the radius": Parameters(60, 0.2, 1, 0.1, 0.5, 0.2),
    "box under two radii": Parameters(100, 1.7, 1, 0.1, 1, 0.5),
    "box under three radii": Parameters(100, 2.5, 1, 0.1, 2.3, 1),
    "three rows": Parameters(100, 3.1, 1, 0.2, 9, 0.5),
    "steps beyond the radius": Parameters(300, 15, 1, 4, 0.7, 0.5),
    "steps beyond the box": Parameters(80, 6, 1, 20, 0.1, 0.5),
    "dilute": Parameters(300, 1e9, 1, 0.1, 1, 0.5),
    "no noise": Parameters(100, 10, 1, 0.1, 3, 0),
}


def assert_next_step_is_plain(simulation):
    parameters, before = simulation.parameters, simulation.state()
    noise = noise_vectors(simulation.seed, simulation.steps_done, parameters.n, parameters.dimensions)
    headings = vectors(before, "u")
    plain = plain_step(parameters, vectors(before), headings, noise)
    series = simulation.advance(1)
    after = simulation.state()
    positions = vectors(after)

    np.testing.assert_array_equal(before.n_neighbors, plain.n_neighbors)
    np.testing.assert_allclose(before.chi, plain.chi, rtol=0, atol=1e-14)
    np.testing.assert_allclose(before.speed, plain.speed, rtol=1e-11)
    np.testing.assert_allclose(vectors(after, "u"), plain.headings, rtol=0, atol=1e-11)
    misplaced = np.abs(nearest_image(positions - plain.positions, parameters.box))
    assert misplaced.max() <= 1e-14 * (parameters.box + parameters.v_max)
    assert ((positions >= 0) & (positions < parameters.box)).all()
    assert series.psi[0] == pytest.approx(np.linalg.norm(headings.mean(axis=0)), abs=1e-14)
    assert series.speed[0] == pytest.approx(plain.speed.mean(), abs=1e-14 * parameters.v_max)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", SYSTEMS)
def test_steps_match_plain_numpy(name, dimensions):
    simulation = Simulation(replace(SYSTEMS[name], dimensions=dimensions), start="random", seed=3)
    for _ in range(3):
        assert_next_step_is_plain(simulation)
        simulation.run(100)


@settings(max_examples=100)
@given(
    n=st.integers(1, 150),
    box=st.floats(0.3, 30) | st.integers(1, 8),
    v_max=st.floats(1e-3, 5),
    gamma=st.floats(0, 10) | st.integers(0, 9),
    eta=st.floats(0, 3),
    seed=st.integers(0, 2**70),
    dimensions=st.sampled_from([2, 3]),
)
def test_any_system_matches_plain_numpy(n, box, v_max, gamma, eta, seed, dimensions):
    simulation = Simulation(Parameters(n, box, 1, v_max, gamma, eta, dimensions), start="random", seed=seed)
    simulation.run(5)
    assert_next_step_is_plain(simulation)


def started_at(positions, box):
    n, dimensions = positions.shape
    headings = np.random.default_rng(1).normal(size=(dimensions, n))
    state = dict(zip("xyz", positions.T, strict=False)) | dict(
        zip(("ux", "uy", "uz"), headings, strict=False)
    )
    return Simulation.from_state(Parameters(n, box, 1, 0.1, 6, 0.7, dimensions), **state)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("box", [5, 12, 1e4])
def test_a_crowd_across_the_corner_matches_plain_numpy(box, dimensions):
    assert_next_step_is_plain(started_at(np.random.default_rng(0).normal(size=(400, dimensions)), box))


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("box", [7.3, 60, 3000])
def test_pairs_that_float32_cannot_tell_from_the_radius_are_decided_exactly(box, dimensions):
    random = np.random.default_rng(2)
    first, directions = random.normal(scale=2.5, size=(2, 400, dimensions))
    distances = 1 + box * random.choice([-1, 1], 400) * 10 ** random.uniform(-13, -6, 400)
    second = first + directions * (distances / np.linalg.norm(directions, axis=1))[:, None]
    assert_next_step_is_plain(started_at(np.vstack([first, second]), box))


@pytest.mark.parametrize(("side", "expected"), [(2, 3), (3, 5), (8, 5), (20, 5)])
def test_neighbors_at_exactly_the_radius_count_once(side, expected):
    x, y = np.indices((side, side)).reshape(2, -1)
    ones = np.ones(side**2)
    simulation = Simulation.from_state(Parameters(side**2, side, 1, 0.1, 1, 0), x=x, y=y, ux=ones, uy=ones)
    assert set(simulation.state().n_neighbors) == {expected}


@pytest.mark.parametrize(("gamma", "speed"), [(0, 0.1), (0.5, 0), (2, 0)])
def test_opposite_headings_without_noise_stay_unit_vectors(gamma, speed):
    pair = Simulation.from_state(
        Parameters(2, 9, 1, 0.1, gamma, 0), x=[1, 1.5], y=[1, 1], ux=[1, -1], uy=[0, 0]
    )
    assert pair.advance(1).speed[0] == speed
    np.testing.assert_allclose(np.hypot(pair.state().ux, pair.state().uy), 1)


def test_recorded_positions_resolve_the_smallest_steps():
    simulation = Simulation(Parameters(300, 12, 2, 0.1, 6, 0.9), start="random")
    simulation.run(200)
    speed = simulation.state().speed
    before, after = simulation.record(2)
    assert speed.min() < 1e-9 * 12
    np.testing.assert_allclose(np.hypot(*nearest_image(after - before, 12).T), speed, rtol=1e-9, atol=4e-15)


def test_overwhelming_noise_gives_the_speed_of_independent_headings():
    n = 4
    speed = Simulation(Parameters(n, 1, 2, 1, 6, 1e6), start="random").advance(40_000).speed
    assert speed.mean() == pytest.approx((6 * n**3 - 9 * n**2 + 4 * n) / n**6, rel=0.04)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_cells_follow_the_number_of_individuals_and_not_the_box(dimensions):
    grid = make_grid(Parameters(1000, 1e12, 1, 0.1, 1, 0.5, dimensions))
    assert grid.rows * grid.columns <= 4000


def means_at_the_papers_setting(gamma, eta, seed):
    simulation = Simulation(Parameters(2000, 54, 2, 0.1, gamma, eta), seed=seed, burn_in=5000)
    simulation.run(10_000)
    return simulation.averages().psi_mean, simulation.averages().speed_mean


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gamma", "eta", "seeds", "psi", "speed"),
    [
        (6, 0.1, 1, (0.99, 1), (0.0985, 0.0985)),
        (6, 0.6, 5, (0.70, 0.75), (0.0427, 0.0432)),  # here ψ differs by 0.07 from seed to seed
        (6, 0.7, 3, (0.03, 0.03), (0.0019, 0.0020)),
        (0, 0.64, 1, (0.04, 0.05), (0.1, 0.1)),
    ],
)
def test_reference_values_at_the_papers_setting(gamma, eta, seeds, psi, speed):
    """Rows of the table in docs/model.md; benchmarks/studies/model_table.py runs all of it."""
    found = np.median([means_at_the_papers_setting(gamma, eta, seed) for seed in range(seeds)], axis=0)
    assert psi[0] <= round(found[0], 2) <= psi[1]
    assert speed[0] <= round(found[1], 4) <= speed[1]


def test_a_large_system_on_threads_matches_a_k_d_tree():
    """Headings are stored most coarsely when N is large, and even the smallest speeds must hold."""
    simulation = Simulation(Parameters(200_000, 540, 2, 0.1, 6, 0.9), start="random", threads=2)
    state = simulation.state()
    positions, headings = np.column_stack([state.x, state.y]), state.ux + 1j * state.uy
    headings /= abs(headings)
    pairs = cKDTree(positions, boxsize=540).query_pairs(2, output_type="ndarray")
    total = headings.copy()
    np.add.at(total, pairs.ravel(), headings[pairs[:, ::-1].ravel()])
    speed = 0.1 * (abs(total) / (1 + np.bincount(pairs.ravel(), minlength=len(total)))) ** 6

    assert speed.min() < 1e-17
    np.testing.assert_allclose(state.speed, speed, rtol=1e-9)
    moved = nearest_image(simulation.record(2)[1] - positions, 540)
    np.testing.assert_allclose(moved @ [1, 1j], speed * headings, rtol=0, atol=1e-12)
