from dataclasses import replace

import numpy as np
import pytest

from fishdata import describe, measure
from fishdata.describing import leadership
from tests.fishdata.reference import tracks_of

FPS = 10


def chain(delays, frames=900, *, noise=0.3, dimensions=2, seed=0):
    """Each animal copies one wandering heading after its delay in frames. One with None goes its own way."""
    rng = np.random.default_rng(seed)

    def wandering():
        return rng.normal(0, 0.3, (frames + 60, 2)).cumsum(axis=0)

    shared = wandering()
    angles = np.stack(
        [wandering() if delay is None else np.roll(shared, delay, axis=0) for delay in delays], 1
    )
    around, up = np.moveaxis(angles[60:] + rng.normal(0, noise, (frames, len(delays), 2)), -1, 0)
    up = np.sin(up) * (dimensions == 3)
    steps = np.stack((np.cos(around) * np.cos(up), np.sin(around) * np.cos(up), np.sin(up)), axis=-1)
    return steps[..., :dimensions].cumsum(axis=0)


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [2, 3])
def test_known_delays_are_recovered_and_a_stranger_has_none(dimensions):
    positions = chain([0, 4, 26, None], dimensions=dimensions)
    positions[np.random.default_rng(0).random(positions.shape[:2]) < 0.05] = np.nan
    description = describe(tracks_of(positions, fps=FPS))
    animals, pairs = description.to_dataframe("individuals"), description.to_dataframe("following")
    np.testing.assert_allclose(animals.leadership, [1.5, 0.9, -2.4, np.nan])
    assert (animals.n_followers.tolist(), animals.n_leaders.tolist()) == ([2, 1, 0, 0], [0, 1, 2, 0])
    assert animals.significant[[0, 2, 3]].tolist() == [True, True, False]
    np.testing.assert_allclose(pairs.query("particle == 1").delay, [-0.4, 2.2, np.nan])
    assert pairs.significant.tolist() == ((pairs.particle != 3) & (pairs.other != 3)).tolist()

    moves = np.diff(positions, axis=0)
    headings = moves / np.linalg.norm(moves, axis=-1, keepdims=True)
    peak = np.nanmean((headings[:-4, 0] * headings[4:, 1]).sum(axis=-1))
    assert pairs.correlation[0] == pytest.approx(peak)


def test_delays_count_frames_without_a_rate_however_the_frames_are_spaced():
    tracks = tracks_of(chain([0, 3], noise=0))
    spaced = replace(tracks, frame=tracks.frame * 5 + 10**9 * (tracks.frame > 400))
    assert measure(spaced, step=5, per_individual=True).leadership.tolist() == [15, -15]


def test_a_non_focal_animal_has_a_leadership_and_changes_nobody_elses():
    animals = measure(tracks_of(chain([0, 2, 20]), fps=FPS), non_focal=2, per_individual=True)
    np.testing.assert_allclose(animals.leadership, [0.2, -0.2, -1.9])
    assert animals.significant[2]


@pytest.mark.slow
@pytest.mark.parametrize("delays", [[None] * 8, [0] * 8], ids=["independent", "aligned at once"])
def test_chance_seldom_makes_a_leader(delays):
    found = [describe(tracks_of(chain(delays, 400, seed=seed), fps=FPS), radius=1) for seed in range(12)]
    assert sum(each.following.significant.any() or each.individuals.significant.any() for each in found) <= 1


@pytest.mark.parametrize("delay", [None, 3], ids=["independent", "a chain"])
def test_circling_neither_makes_a_leader_nor_hides_one(delay):
    turns = np.random.default_rng(0).normal(0.1, 0.03, (620, 5))
    angles = turns.cumsum(axis=0) + np.arange(5)
    if delay:
        angles = np.column_stack([np.roll(angles[:, 0], delay * place) for place in range(5)])
    positions = np.stack((np.cos(angles[20:]), np.sin(angles[20:])), axis=-1).cumsum(axis=0)
    following = describe(tracks_of(positions, fps=FPS), radius=1).following
    assert following.significant.tolist() == [bool(delay)] * 10


def test_a_delay_beyond_the_search_is_not_reported_as_its_edge():
    following = describe(tracks_of(chain([0, 53], noise=0), fps=FPS)).following
    assert following.max_delay == 5 and np.isnan(following.delay).all() and not following.significant.any()


def test_a_large_group_is_compared_with_a_panel(monkeypatch):
    monkeypatch.setattr(leadership, "ALL_PAIRS_UP_TO", 10)
    description = describe(tracks_of(chain(range(25), 300, noise=0), fps=FPS))
    assert len(description.following.delay) <= 100 and description.following.reason
    assert np.corrcoef(description.individuals.means["leadership"], range(25))[0, 1] < -0.98


def test_thousands_of_short_tracks_give_no_pairs_and_a_reason():
    tracks = tracks_of(chain([0] * 20, 1000))
    pieces = replace(tracks, particle=tracks.frame // 5 * 20 + tracks.particle, ids=np.arange(4000))
    description = describe(pieces)
    assert len(description.to_dataframe("following")) == 0 and description.following.reason
    assert description.to_dataframe("individuals").speed.tolist() == pytest.approx([1] * 4000)


@pytest.mark.slow
@pytest.mark.parametrize(("trial", "robot", "trails"), [("1_Follower", 6, True), ("1_Despotic", 1, False)])
def test_only_the_follower_robot_trails_real_fish(recordings, trial, robot, trails):
    path = recordings / "zebrafish-ring" / f"{trial}_model.txt.gz"
    row = measure(path, fps=15, non_focal=robot, per_individual=True).set_index("particle").loc[robot]
    assert row.significant == trails == (-3 < row.leadership < -1)
