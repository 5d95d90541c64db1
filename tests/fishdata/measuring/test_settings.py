import json
from dataclasses import replace

import numpy as np
import pytest

from fishdata import InputError, InsufficientDataError, measure
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings, choose_settings
from fishdata.storage.json_records import from_plain, to_json
from tests.fishdata.reference import assembled, tracks_of, wander


def test_lengths_can_be_in_body_lengths():
    settings = choose_settings(tracks_of(wander(9, 9), body_length=0.5), radius="3bl", wall_margin="2 BL")
    assert (settings.radius, settings.wall_margin) == (1.5, 1)
    assert settings.radius_origin == "3 body lengths of 0.5 px"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 0}, "--radius"),
        ({"radius": float("nan")}, "--radius"),
        ({"radius": "3cm"}, "--radius.*3cm"),
        ({"radius": "3bl"}, "--body-length"),
        ({"step": 0}, "--step"),
        ({"step": 1.5}, "--step"),
        ({"step": 10**30}, "--step"),
        ({"smooth": 100001}, r"--smooth 100001.*\b9\b"),
        ({"fill_gaps": 10**30}, "--fill-gaps"),
        ({"neighbors": 0}, "--neighbors"),
        ({"neighbors": 3, "radius": 2}, "--radius.*--neighbors"),
        ({"smooth": 4}, r"--smooth.*\b5\b"),
        ({"fill_gaps": -1}, "--fill-gaps"),
        ({"max_speed": 5, "clean": False}, "--max-speed.*--no-clean"),
        ({"wall_margin": 1}, "--wall-margin.*--box"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        choose_settings(tracks_of(wander(9, 9), box=20), **options)


@pytest.mark.parametrize(
    ("column", "edit", "fault"),
    [
        ("x", lambda x: x[1:], "one length"),
        ("x", lambda x: x * np.nan, "not finite"),
        ("frame", lambda frame: frame / 2, "not integers"),
        ("frame", lambda frame: frame[::-1], "not sorted"),
        ("particle", lambda particle: particle + 1, "does not index"),
    ],
)
def test_tracks_spoiled_by_hand_are_refused(column, edit, fault):
    tracks = tracks_of(wander(9, 9))
    with pytest.raises(InputError, match=fault):
        measure(replace(tracks, **{column: edit(getattr(tracks, column))}))


def test_settings_survive_json():
    settings = choose_settings(tracks_of(wander(9, 9)), step=np.int64(2), wall_margin=1)
    assert from_plain(MeasureSettings, json.loads(to_json(settings))) == settings


def circling(radii, frames=200):
    """Individuals that swim around the origin, each at its own distance."""
    turn = np.linspace(0, 2 * np.pi, frames)[:, None] + np.arange(len(radii))
    return np.stack((radii * np.cos(turn), radii * np.sin(turn)), axis=-1)


def test_those_near_the_wall_are_neighbors_but_not_fitted():
    positions = circling(np.array([10, 9.1, 8.9, 5, 2]))
    positions[50, 3] = [14, 0]  # an outlier beyond the wall
    tracks = tracks_of(positions)
    plain = measure_window(tracks, choose_settings(tracks, radius=30))
    walled = measure_window(tracks, choose_settings(tracks, radius=30, wall_margin=1))
    assert np.array_equal(walled.near_wall, np.hypot(tracks.x, tracks.y) > 9)
    assert np.array_equal(walled.fitted, plain.fitted & ~walled.near_wall)
    np.testing.assert_array_equal(walled.chi, plain.chi)
    assert walled.cleaning["near_wall"] == 401


def test_each_arena_has_its_own_wall():
    table = tracks_of(circling(np.array([10, 8, 4, 2]))).to_dataframe()
    measured = measure(assembled(table.assign(arena=table.particle // 2)), wall_margin=1)
    assert measured.groupby("particle").near_wall.mean().tolist() == [1, 0, 1, 0]


def test_positions_on_a_line_have_no_wall():
    with pytest.raises(InsufficientDataError, match="wall"):
        choose_settings(tracks_of(wander(5, 9) * [1, 0]), wall_margin=1)
