"""Readings that are not the tracks of animals are found, and sound ones are left alone."""

import itertools
import re

import numpy as np
import pytest

from fishdata import read_tracks
from tests.fishdata.readers.school import assert_holds, codes, long_table, wide_table
from tests.fishdata.readers.tables import FRAMES, LONG, POSITIONS, STEPS, headerless, message

TIME = np.arange(60.0)[:, None, None]
GRID = np.array(list(itertools.product(range(5), range(4))), float) + 5
ANGLES = TIME[..., 0] * np.pi / 6 + np.arange(12) * np.pi / 6
SOUND = {
    "a slow lattice": GRID + TIME * [0.1, 0],
    "a lattice that outruns its spacing": GRID + TIME * [10, 0],
    "a lattice at rest": GRID + 0 * TIME,
    "a formation that wanders": GRID + np.random.default_rng(0).normal(0, 0.1, (60, 1, 2)).cumsum(axis=0),
    "single file": GRID[::4] * [3, 0] + TIME * [1, 0],
    "a rounded mill": (10 * np.dstack((np.cos(ANGLES), np.sin(ANGLES)))).round(3),
    "some at rest": np.where(np.arange(6)[:, None] < 2, POSITIONS[0], POSITIONS),
}


@pytest.mark.parametrize("name", SOUND)
def test_simple_motions_raise_no_alarm(name):
    positions = SOUND[name]
    for source, options in (
        (positions, {}),
        (long_table(positions), {}),
        (wide_table(positions), {}),
        (headerless(positions), {"format": "wide"}),
    ):
        tracks = read_tracks(source, **options)
        assert_holds(tracks, positions)
        assert codes(tracks) <= {"drift-subtracted"}


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (25 * STEPS[:, 1], "velocity.* 2"),
        (np.roll(STEPS[:, 1], 1, axis=0), "velocity.* 2"),
        (np.roll(POSITIONS[:, 3], 1, axis=0), "copy.* 4"),
        (POSITIONS.mean(axis=1).round(2), "mean"),
        (np.column_stack((FRAMES, (FRAMES / 30).round(2))), "counter"),
        (np.full((len(FRAMES), 2), (640, 480)), "moves"),
    ],
)
def test_columns_that_are_no_animal(extra, cause):
    table = headerless(POSITIONS, extra)[1:]
    warning = message(read_tracks(table, format="wide"), "false-individual")
    assert re.search(cause, warning)
    assert warning.endswith("--exclude id=7")
    assert_holds(read_tracks(table, format="wide", exclude="id=7"), POSITIONS[1:])


def test_a_fixture_with_an_odd_name():
    tracks = read_tracks(wide_table(POSITIONS).assign(pump_x=3.0, pump_y=4.0))
    assert_holds(tracks, POSITIONS)
    assert "pump" in tracks.info.columns["left out"]


def test_a_fixture_that_was_tracked_with_some_jitter():
    pump = np.random.default_rng(0).normal(50, 0.2, (len(FRAMES), 1, 2))
    table = long_table(np.hstack((POSITIONS, pump)))
    table["id"] = [f"fish{number}" if number < 6 else "pump" for number in table.id]
    assert message(read_tracks(table), "false-individual").endswith("--exclude id=pump")


def test_a_plane_called_x_and_z():
    table = LONG.assign(z=LONG.y, y=0.5)
    assert message(read_tracks(table), "flat-axis").endswith("--columns x=x,y=z")
    assert_holds(read_tracks(table, columns="x=x,y=z"), POSITIONS)


def test_slots_that_are_shuffled_in_each_frame():
    order = np.random.default_rng(0).random(POSITIONS.shape[:2]).argsort(axis=1)
    tracks = read_tracks(np.take_along_axis(POSITIONS, order[..., None], axis=1))
    assert message(tracks, "broken-ids").endswith("--link")


def test_linking_is_not_advised_where_it_cannot_work():
    tracks = read_tracks(np.random.default_rng(0).random((20, 50, 2)))
    assert "--link" not in message(tracks, "broken-ids")


def test_ids_that_many_rows_lack():
    assert codes(read_tracks(LONG.assign(id=LONG.id.where(LONG.id < 3)))) == {"sparse-ids"}


def test_degrees_under_the_names_x_and_y():
    assert codes(read_tracks(POSITIONS * 1e-5 + [10, 60])) == {"degrees-as-plane"}
    assert not codes(read_tracks(POSITIONS * 1e-5))


def test_a_box_must_hold_the_positions_unless_they_are_unwrapped():
    rng = np.random.default_rng(0)
    unwrapped = rng.uniform(0, 20, (30, 2)) + rng.normal(0.2, 0.2, (100, 30, 2)).cumsum(axis=0)
    assert not codes(read_tracks(unwrapped % 20, box=20))
    assert not codes(read_tracks(unwrapped - unwrapped[0] + unwrapped[0] % 20, box=20))
    assert "wrong-box" in codes(read_tracks(unwrapped % 20, box=10))
    assert "wrong-box" in codes(read_tracks(read_tracks(POSITIONS), box=100))
