"""The motion tells the parts of one body from separate animals and from landmarks, in any format."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdata import read_tracks
from tests.fishdata.readers.school import assert_holds, long_table, wide_table

from .animals import FRAMES, as_array, as_one_pose, bodies, drift, jitter, severities, swimmers

DECIDED, DOUBTED = {"bodies-guessed": "note"}, {"bodies-guessed": "caution"}
seeds = st.integers(0, 50)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@settings(max_examples=15)
@given(seeds, st.integers(1, 4), st.sampled_from([3, 5, 9]))
def test_points_saved_as_animals_become_bodies_with_a_caution(seed, count, parts):
    rng = np.random.default_rng(seed)
    centers, headings = swimmers(rng, count, frames=400)
    tracks = read_tracks(as_array(bodies(rng, centers, headings, parts)))
    assert severities(tracks) == DOUBTED
    found = (tracks.x + 1j * tracks.y).reshape(centers.shape)
    assert np.abs(found - centers).mean() < 1


@settings(max_examples=15)
@given(seeds, st.integers(2, 4), st.integers(2, 4), st.sampled_from(["deeplabcut", "array"]))
def test_animals_saved_as_the_parts_of_one_are_told_apart(seed, count, parts, layout):
    rng = np.random.default_rng(seed)
    points = bodies(rng, *swimmers(rng, count, frames=400), parts)
    tracks = read_tracks(as_one_pose(points) if layout == "deeplabcut" else as_array(points)[:, None])
    assert severities(tracks) == DECIDED
    assert_holds(tracks, as_array(points.reshape(-1, count, parts).mean(axis=2)), rtol=1e-12)


@settings(max_examples=10)
@given(seeds, st.integers(2, 12))
def test_one_body_stays_one(seed, parts):
    rng = np.random.default_rng(seed)
    tracks = read_tracks(as_one_pose(bodies(rng, *swimmers(rng, 1), parts)))
    assert (len(tracks.ids), severities(tracks)) == (1, {})


def test_ids_that_a_file_calls_animals_are_only_doubted(rng):
    points = as_array(bodies(rng, *swimmers(rng, 2), 3))
    for table in (long_table(points), wide_table(points, "fish{n}_{axis}")):
        doubted = read_tracks(table)
        assert (len(doubted.ids), severities(doubted)) == (6, DOUBTED)
        assert_holds(read_tracks(table, grouping="motion"), points[:, [1, 4]])
        assert not severities(read_tracks(table, grouping="labels"))


def test_a_head_and_a_tail_might_be_a_pair(rng):
    tracks = read_tracks(as_array(bodies(rng, *swimmers(rng, 3), 2)))
    assert (len(tracks.ids), severities(tracks)) == (6, DOUBTED)


@pytest.mark.parametrize("abreast", [False, True])
def test_two_fish_that_swim_close_together_are_two(abreast, rng):
    center, heading = swimmers(rng, 1)
    pair = center + np.array([0, 20j]) * (np.exp(1j * heading) if abreast else 1) + drift(rng, 2, 4)
    tracks = read_tracks(as_array(pair))
    assert (len(tracks.ids), severities(tracks)) == (2, {})
    as_parts = as_one_pose(bodies(rng, pair, heading.repeat(2, axis=1), 3))
    assert "bodies-guessed" in severities(read_tracks(as_parts))
    assert len(read_tracks(as_parts, grouping="motion").ids) == 2


def test_a_formation_that_turns_as_one_but_drifts_is_not_merged(rng):
    center, heading = swimmers(rng, 1)
    slots = np.array([0, -8 + 8j, -8 - 8j, -16 + 16j, -16 - 16j]) * np.exp(1j * heading)
    birds = center + slots + drift(rng, 5, 0.7) + jitter(rng, slots.shape, 0.5)
    assert len(read_tracks(as_array(birds)).ids) == 5


def test_unlabeled_points_that_never_move_are_named_but_kept(rng):
    corners = np.array([5 + 9j, 900 + 900j]) + jitter(rng, (FRAMES, 2), 0.4)
    points = as_array(np.hstack((swimmers(rng, 4)[0], corners)))
    tracks = read_tracks(points, grouping="motion")
    assert len(tracks.ids) == 6
    assert tracks.info.notices[0].message.endswith(("id=4,id=5", 'id=4,id=5"'))
    assert not severities(read_tracks(points, exclude="id=4,id=5"))


def test_one_animal_whose_parts_have_partly_unknown_names(rng):
    points = bodies(rng, *swimmers(rng, 1), 5)
    names = [f"{part}_{axis}" for part in ("snout", "leftear", "spine", "rump", "tailtip") for axis in "xy"]
    table = pd.DataFrame(as_array(points).reshape(FRAMES, -1), columns=names).assign(frame=range(FRAMES))
    tracks = read_tracks(table)
    assert_holds(tracks, as_array(points.mean(axis=1, keepdims=True)), rtol=1e-12)
    assert not severities(tracks)


def test_followers_in_their_leaders_path_are_not_merged(rng):
    path, _ = swimmers(rng, 1, FRAMES + 30)
    file = np.hstack([path[delay : delay + FRAMES] for delay in (0, 10, 20, 30)])
    assert len(read_tracks(as_array(file)).ids) == 4


def test_a_rigid_mill_is_not_a_body(rng):
    angles = 0.05 * np.arange(FRAMES)[:, None] + rng.uniform(0, 2 * np.pi, 12)
    mill = 500 + rng.uniform(50, 100, 12) * np.exp(1j * angles) + jitter(rng, angles.shape, 0.2)
    assert "bodies-guessed" not in severities(read_tracks(as_array(mill)))


def test_landmarks_are_left_out_of_the_mean(rng):
    fish = bodies(rng, *swimmers(rng, 1), 3)
    corners = np.array([5 + 9j, 900 + 7j, 8 + 900j, 900 + 900j]) + jitter(rng, (FRAMES, 4), 0.5)
    table = as_one_pose(np.hstack((fish, corners)), ["head", "mid", "tail", "a", "b", "c", "d"])
    assert_holds(read_tracks(table), as_array(fish.mean(axis=1, keepdims=True)), rtol=1e-12)
    assert_holds(
        read_tracks(table, body_part="head+mid"), as_array(fish[:, None, :2].mean(axis=2)), rtol=1e-12
    )


def test_the_still_head_of_a_tethered_animal_is_no_landmark(rng):
    bend = np.sin(np.arange(FRAMES) / 3)[:, None] * [0, 0.2, 0.5, 0.9]
    larva = 100 + 50j + np.arange(4) * 10 * np.exp(1j * bend) + jitter(rng, bend.shape, 0.1)
    assert not severities(read_tracks(as_one_pose(larva)))


@pytest.mark.slow
def test_real_poses_saved_without_their_labels_are_doubted(recordings):
    (path,) = (recordings / "giant-danio").glob("*.csv")
    points = pd.read_csv(path, header=[0, 1, 2, 3], index_col=0).to_numpy().reshape(-1, 32, 3)
    assert "bodies-guessed" in severities(read_tracks(points, dimensions=3))
