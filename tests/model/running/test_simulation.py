import threading
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fitting
from fishdata import InputError
from model import Parameters, Simulation, simulate
from model.engine.running_averages import standard_error
from model.engine.stepping import take_steps
from tests.model.reference import assert_same_run

SMALL = Parameters(n=120, box=14, radius=2, v_max=0.3, gamma=1.5, eta=0.6)


@given(st.lists(st.tuples(st.sampled_from(["run", "advance", "record"]), st.integers(0, 40)), max_size=6))
def test_cutting_a_run_into_calls_changes_nothing(calls):
    cut, whole = (Simulation(SMALL, start="random", burn_in=15) for _ in range(2))
    for method, steps in calls:
        getattr(cut, method)(steps)
        cut.state()
    whole.run(sum(steps for _, steps in calls))
    assert_same_run(cut, whole)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [2, 3, 6])
@pytest.mark.parametrize("v_max", [0.3, 9])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_threads_change_nothing(monkeypatch, threads, v_max, dimensions):
    monkeypatch.setattr("model.running.simulation._INDIVIDUALS_PER_THREAD", 1)
    system = replace(SMALL, n=120 if dimensions == 2 else 1500, v_max=v_max, dimensions=dimensions)
    threads_seen = set()

    def take_steps_and_note_the_thread(*arguments):
        threads_seen.add(threading.get_ident())
        take_steps(*arguments)

    monkeypatch.setattr("model.engine.threaded_stepping.take_steps", take_steps_and_note_the_thread)
    alone, shared = (Simulation(system, threads=count) for count in (1, threads))
    np.testing.assert_array_equal(shared.advance(30), alone.advance(30))
    np.testing.assert_array_equal(shared.record(5, every=3), alone.record(5, every=3))
    assert_same_run(shared, alone)
    assert len(threads_seen) >= threads


def test_a_failing_thread_stops_the_others(monkeypatch):
    def fail_in_first_band(system, steps, parts, rows, *rest):
        if rows[0] == 0:
            raise MemoryError

    monkeypatch.setattr("model.running.simulation._INDIVIDUALS_PER_THREAD", 1)
    monkeypatch.setattr("model.engine.threaded_stepping.take_steps", fail_in_first_band)
    with pytest.raises(MemoryError):
        Simulation(SMALL, threads=2).run(3)


def test_record_begins_with_the_present_and_skips_steps():
    every_step, every_third = Simulation(SMALL), Simulation(SMALL)
    state = every_step.state()
    positions = every_step.record(12)
    np.testing.assert_array_equal(positions[0], np.column_stack([state.x, state.y]))
    np.testing.assert_array_equal(every_third.record(4, every=3), positions[::3])
    assert_same_run(every_third, every_step)


def test_starts_and_seeds():
    many = replace(SMALL, n=2000)
    assert Simulation(many).advance(1).psi[0] == 1
    assert Simulation(many, start="random").advance(1).psi[0] < 0.07
    first, second = (Simulation(many, seed=seed).state() for seed in (0, 1))
    assert abs(np.corrcoef([first.x, first.y, second.x]) - np.eye(3)).max() < 0.08
    assert first.x.mean() == pytest.approx(many.box / 2, rel=0.05)


def test_a_given_state_is_wrapped_and_its_headings_scaled():
    given = {"x": [-1e-20, 15], "y": [-1, 14], "ux": [3, 0], "uy": [4, -1e-3]}
    state = Simulation.from_state(replace(SMALL, n=2), **given).state()
    np.testing.assert_allclose([state.x, state.y, state.ux, state.uy], [[0, 1], [13, 0], [0.6, 0], [0.8, -1]])


@pytest.mark.parametrize("steps", [100, 1024, 1025, 5000])
def test_averages_are_those_of_the_series_after_the_burn_in(steps):
    simulation = Simulation(replace(SMALL, n=20, box=6), burn_in=30)
    psi, speed = (values[30:] for values in simulation.advance(30 + steps))
    averages = simulation.averages()
    assert averages.steps == steps
    assert averages.binder == pytest.approx(1 - np.mean(psi**4) / (3 * np.mean(psi**2) ** 2))
    assert (averages.psi_mean, averages.psi_sd) == pytest.approx((psi.mean(), psi.std()))
    assert (averages.speed_mean, averages.speed_sd) == pytest.approx((speed.mean(), speed.std()))
    errors = (standard_error(psi), standard_error(speed))
    assert (averages.psi_se, averages.speed_se) == pytest.approx(errors, rel=0.2)


def test_averages_are_undefined_during_the_burn_in():
    simulation = Simulation(SMALL, burn_in=10)
    simulation.run(10)
    assert simulation.averages().steps == 0
    assert np.isnan(simulation.averages().psi_mean)


def test_simulate_returns_the_tracks_after_the_burn_in():
    tracks = simulate(**asdict(SMALL), steps=4, burn_in=6, start="random", seed=2)
    expected = Simulation(SMALL, start="random", seed=2).record(10)[6:]
    np.testing.assert_array_equal(np.column_stack([tracks.x, tracks.y]), expected.reshape(-1, 2))
    assert (tracks.box, tracks.frames.tolist(), len(tracks.ids)) == (14, [0, 1, 2, 3], 120)


@pytest.mark.slow
def test_gamma_comes_back_from_tracks_in_a_cube():
    tracks = simulate(n=200, box=10, radius=2, v_max=0.1, gamma=2, eta=0.8, steps=600, dimensions=3)
    result = fitting.fit_gamma(tracks, radius=2)
    assert result.gamma == pytest.approx(2, abs=0.06)


def test_a_misspelt_keyword_gets_the_right_one():
    with pytest.raises(TypeError, match="Did you mean 'burn_in'"):
        Simulation(SMALL, burnin=3)


def test_rho_s_is_the_mean_number_of_others_in_a_zone():
    cube = Parameters(20_000, 40, 2, 0.1, 6, 0.6, dimensions=3)
    assert Simulation(cube).state().n_neighbors.mean() - 1 == pytest.approx(cube.rho_s, rel=0.01)
    assert Parameters(2000, 54, 2, 0.1, 6, 0.6).rho_s == pytest.approx(8.62, abs=0.005)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("n", value) for value in (0, 2.5, None, 10**12)],
        *[("box", value) for value in (0, np.inf, 1e200, "54")],
        *[(name, -1) for name in ("radius", "v_max", "gamma", "eta", "burn_in", "seed")],
        *[("steps", value) for value in (0, 1.5, None, 10**30)],
        *[("dimensions", value) for value in (1, 4, 2.0, None, "3")],
        ("eta", np.nan),
        ("seed", None),
        ("start", "ordered"),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises(InputError, match=f"^{name} "):
        simulate(**asdict(SMALL) | {"steps": 1, name: value})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x": [1]}, "shape"),
        ({"y": [1, np.nan]}, "individual 1"),
        ({"ux": [0, 1]}, "heading"),
        ({"x": "ab"}, "x must"),
        ({"z": [1, 2], "uz": [1, 1]}, "dimensions=3"),
    ],
)
def test_bad_states_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Simulation.from_state(
            replace(SMALL, n=2), **{"x": [1, 2], "y": [1, 2], "ux": [1, 1], "uy": [0, 0]} | change
        )


def test_more_frames_than_memory_are_refused():
    with pytest.raises(InputError, match="do not fit in memory"):
        Simulation(SMALL).record(10**15)
