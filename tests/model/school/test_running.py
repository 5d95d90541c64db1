import numpy as np
import pytest

from fishdata.measuring.tank import Tank
from fishdata.measuring.tank_shapes import parse_tank
from model.school import running
from tests.model.school.plain_rules import LEVEL, places, plain_rules, uniform_noise

TANKS = [Tank.circle(2, 2, 2), Tank.polygon(np.array([[0.0, 0], [9, 1], [0, 4]]))]
TANKS += map(parse_tank, ["ring:0,0,1.5,4", "polygon:0,0,6,0,6,3,3,3,3,6,0,6"])


@pytest.mark.parametrize("time_step", [1, 4])
def test_without_noise_or_neighbors_everyone_swims_straight(time_step):
    moves = np.diff(places(plain_rules(time_step=time_step), 21), axis=0)
    assert np.allclose(moves, moves[0])
    assert np.allclose(np.abs(moves), 0.1 / time_step)


def test_turning_noise_makes_headings_forget_at_the_known_rate():
    moves = np.diff(places(plain_rules(turn_quantiles=uniform_noise(0.5)), 2000), axis=0)
    kept = (moves[10:] / moves[:-10]).real.mean()
    assert kept == pytest.approx((np.sin(0.5) / 0.5) ** 10, abs=0.015)


def test_the_papers_rule_sets_speed_from_the_chi_of_the_same_step():
    rules = plain_rules(turn_quantiles=uniform_noise(2), speed_score={"new_chi": np.linspace(-3.5, 3.5, 6)})
    place = places(rules, 12)
    moves, near = np.diff(place, axis=0), np.abs(place[:-1, None] - place[:-1, :, None]) <= 1
    chi = np.abs(np.einsum("tij,tj->ti", near, moves / np.abs(moves))) / near.sum(2)
    assert np.allclose(np.abs(moves), 0.2 * chi)


@pytest.mark.parametrize("tank", TANKS)
def test_nobody_leaves_the_tank(tank):
    noise = {"turn_quantiles": uniform_noise(0.3), "jitter_across": uniform_noise(0.1)}
    place = places(plain_rules(tank=tank, time_step=3, **noise), 3000).ravel()
    assert 0 <= tank.distance(place.real, place.imag).min() < 0.02


def test_a_periodic_box_wraps_positions_and_keeps_speeds():
    place = places(plain_rules(tank=Tank.box(4), time_step=2), 400)
    moves = np.diff(place, axis=0)
    assert ((place.view(float) >= 0) & (place.view(float) <= 4)).all()
    assert np.allclose(np.abs(moves - 4 * np.round(moves / 4)), 0.05)


@pytest.mark.parametrize("n", [1, 2, 60])
def test_the_seed_alone_decides_the_run(n, monkeypatch):
    pulls = {"persistence": LEVEL, "attraction": 0.1 * LEVEL}
    rules = plain_rules(
        pulls=pulls, time_step=3, turn_quantiles=uniform_noise(1), jitter_along=uniform_noise(0.01)
    )
    whole = places(rules, 100, n=n)
    monkeypatch.setattr(running, "BLOCK_MOVES", 7 * n)
    assert np.array_equal(places(rules, 100, n=n), whole)
    assert not np.allclose(places(rules, 100, n=n, seed=1), whole)


@pytest.mark.parametrize(("time_step", "jitter"), [(1, 0), (3, 0.05)])
def test_a_wall_thinner_than_a_step_or_the_jitter_is_never_crossed(time_step, jitter):
    tank = parse_tank("rectangle:0,0,6,4-rectangle:3.6,-1,3.601,5")
    noise = {"turn_quantiles": uniform_noise(0.3), "jitter_across": uniform_noise(jitter)}
    place = places(plain_rules(tank=tank, time_step=time_step, **noise), 1500)
    assert 3.55 < place.real.max() < 3.6


def test_each_animal_keeps_the_speed_of_its_trait():
    rules = plain_rules(
        n=4, speed_score={"individuality": np.eye(6)[1]}, traits=np.array([[-1.75, 0], [0.7, 0]])
    )
    assert np.allclose(np.abs(np.diff(places(rules, 10), axis=0)), [0.05, 0.05, 0.12, 0.12])
