import numpy as np
import pytest

import model
from fishdata import InsufficientDataError, measure
from fishdata.measuring.settings import choose_settings
from tests.fishdata.reference import assembled, tracks_of, wander


def jumps(tracks):
    return measure(tracks, radius=1).attrs["cleaning"]["jumps"]


@pytest.mark.parametrize(
    ("individuals", "fewest", "most"), [(2, 1.4, 1.6), (3, 2, 2.8), (5, 3, 4), (300, 5, 7)]
)
def test_the_radius_holds_a_handful_but_not_a_whole_small_group(individuals, fewest, most):
    positions = np.random.default_rng(0).uniform(0, 1, (100, individuals, 2))
    assert fewest < measure(tracks_of(positions)).n_neighbors.mean() < most


def test_animals_alone_in_their_arenas_are_said_to_be():
    table = tracks_of(wander(3, 20)).to_dataframe()
    with pytest.raises(InsufficientDataError, match="one individual at a time in each arena"):
        measure(table.assign(arena=table["particle"]))


def test_a_stray_point_does_not_move_the_radius():
    positions = wander(100, 10)
    with_stray = np.concatenate((positions, np.full((10, 1, 2), 1e300)), axis=1)
    radii = [choose_settings(tracks_of(each)).radius for each in (positions, with_stray)]
    assert radii[1] == pytest.approx(radii[0], rel=0.02)


@pytest.mark.parametrize(
    ("positions", "cause"), [(wander(1, 9), "only one"), (np.ones((9, 3, 2)), "one place")]
)
def test_no_radius_without_neighbors(positions, cause):
    with pytest.raises(InsufficientDataError, match=f"choosing a radius.*{cause}"):
        choose_settings(tracks_of(positions))


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 1, 6])
@pytest.mark.parametrize(("box", "eta"), [(25, 0.7), (12, 0.7), (12, 3)])
def test_nothing_is_cut_from_the_model_with_or_without_speed_scatter(gamma, box, eta):
    tracks = model.simulate(n=200, box=box, radius=2, v_max=0.1, gamma=gamma, eta=eta, steps=300, burn_in=200)
    assert jumps(tracks) == 0
    moves = np.diff(np.column_stack((tracks.x, tracks.y)).reshape(300, 200, 2), axis=0)
    moves = (moves + box / 2) % box - box / 2
    moves *= np.random.default_rng(0).lognormal(0.4**2, 0.4, (299, 200, 1))
    start = np.column_stack((tracks.x, tracks.y))[:200]
    assert jumps(tracks_of(start + moves.cumsum(axis=0), box=box)) == 0


def test_teleports_swaps_and_outliers_are_caught():
    positions = wander(30, 200)
    positions[:, 4] += 30
    positions[50:, 0] += [3, 0]
    positions[80:, [3, 4]] = positions[80:, [4, 3]]
    positions[120, 7] += [0, 2]
    table = measure(tracks_of(positions)).query("frame < 199")
    lost = table[table.speed.isna()]
    assert list(zip(lost.frame, lost.particle, strict=True)) == [
        (49, 0),
        (79, 3),
        (79, 4),
        (119, 7),
        (120, 7),
    ]
    assert measure(tracks_of(positions), clean=False).query("frame < 199").speed.notna().all()


def test_frequent_outliers_do_not_hide_each_other():
    rng, positions = np.random.default_rng(0), wander(50, 400)
    wrong = rng.random((400, 50)) < 0.04
    positions[wrong] = rng.uniform(0, 20, (wrong.sum(), 2))
    spoiled = (wrong[1:] | wrong[:-1]).sum()
    assert 0.98 * spoiled < jumps(tracks_of(positions)) <= spoiled


def test_wraps_of_a_box_read_as_a_tank_are_caught():
    wrapped = wander(50, 200, side=5) % 5
    wraps = (np.abs(np.diff(wrapped, axis=0)) > 2.5).any(axis=-1).sum()
    assert jumps(tracks_of(wrapped)) == wraps > 100
    assert jumps(tracks_of(wrapped, box=5)) == 0


def test_bursts_of_ten_times_the_cruising_speed_are_kept():
    moves = np.diff(wander(20, 500), axis=0)
    for individual in range(3):
        moves[100:106, individual] *= np.array([4, 10, 8, 5, 3, 2])[:, None]
    assert jumps(tracks_of(wander(20, 1) + moves.cumsum(axis=0))) == 0


def test_the_limit_for_velocity_columns_is_in_their_units():
    table = tracks_of(wander(10, 50)).to_dataframe().assign(vx=300.0, vy=400.0)
    table.loc[70, "vx"] = 1e5
    assert jumps(assembled(table)) == 1


@pytest.mark.parametrize("positions", [np.tile(wander(5, 1), (20, 1, 1)), wander(5, 2)])
def test_no_limit_when_too_little_moves(positions):
    assert choose_settings(tracks_of(positions)).max_speed is None


@pytest.mark.slow
def test_nothing_is_cut_from_well_tracked_real_fish(recordings):
    assert jumps(tracks_of(np.load(recordings / "zebrafish-100" / "test_trajectories.npy"))) == 0
