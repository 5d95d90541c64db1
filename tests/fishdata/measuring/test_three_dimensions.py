"""What must hold of every measurement in three dimensions, and over the K nearest."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from fishdata import InputError, find_clusters, measure
from fishdata.measuring.blocks import measure_window
from fishdata.measuring.settings import MeasureSettings
from fishdata.tracks import assembly
from tests.fishdata.reference import assert_identical, fly, rows_of, tracks_of, wander

HEADING = ["heading_x", "heading_y", "heading_z"]
OPTIONS = st.sampled_from(
    [{}, {"radius": 3}, {"neighbors": 5}, {"smooth": 3, "fill_gaps": 2, "step": 2}, {"per_frame": True}]
)


def with_a_jump(positions):
    positions[6, 3, -1] += 40
    return positions


@pytest.mark.slow
@settings(max_examples=20)
@given(options=OPTIONS, individuals=st.sampled_from([12, 160]), seed=st.integers(0, 1000))
def test_rotations_change_nothing(options, individuals, seed):
    positions = with_a_jump(fly(individuals, 12, side=8, missing=0.05, seed=seed))
    turn = Rotation.random(random_state=seed).as_matrix()
    before, after = (measure(tracks_of(p), **options) for p in (positions, positions @ turn.T + 7))
    same = before.columns.difference(["x", "y", "z", "heading", *HEADING, "turning_rate", "wall_distance"])
    if "turning_rate" in before:  # its sign is that seen from above
        np.testing.assert_allclose(after.turning_rate.abs(), before.turning_rate.abs(), atol=1e-9)
    pd.testing.assert_frame_equal(after[same], before[same], rtol=0, atol=1e-9)
    assert after.attrs["cleaning"] == before.attrs["cleaning"]
    if "z" in before:
        np.testing.assert_allclose(after[HEADING], before[HEADING].to_numpy() @ turn.T, atol=1e-9)


@settings(max_examples=20)
@given(options=OPTIONS, individuals=st.sampled_from([12, 160]), seed=st.integers(0, 1000))
def test_a_constant_z_gives_the_planar_result(options, individuals, seed):
    positions = with_a_jump(wander(individuals, 12, missing=0.05, resting=0.1, seed=seed))
    flat = np.pad(positions, ((0, 0), (0, 0), (0, 1)))
    planar, spatial = (measure(tracks_of(p), wall_margin=1, **options) for p in (positions, flat))
    same = planar.columns.difference(["density"])
    pd.testing.assert_frame_equal(spatial[same], planar[same], check_exact=True)


def test_a_climb_has_a_speed_and_no_angle_and_those_above_are_no_neighbors():
    positions = [[[0, 0, 0], [0, 0, 10], [1, 0, 0]], [[0, 0, 2], [3, 0, 14], [1, 1, 0]]]
    first = measure(tracks_of(positions), radius=2).query("frame == 0")
    assert (
        ",".join(first.columns[:13])
        == f"frame,particle,x,y,z,speed,heading,{','.join(HEADING)},chi,n_neighbors,density"
    )
    assert first.speed.tolist() == [2, 5, 1]
    np.testing.assert_allclose(first.heading, [np.nan, 0, np.pi / 2])
    np.testing.assert_allclose(first[HEADING], [[0, 0, 1], [0.6, 0, 0.8], [0, 1, 0]])
    np.testing.assert_allclose(first.density, np.array([2, 1, 2]) / (4 / 3 * np.pi * 2**3))


def test_a_jump_in_z_is_cleaned():
    assert measure(tracks_of(with_a_jump(fly(12, 12)))).attrs["cleaning"]["jumps"] == 2


@pytest.mark.parametrize(
    ("move", "size"), [(wander, lambda r: np.pi * r**2), (fly, lambda r: 4 / 3 * np.pi * r**3)]
)
def test_a_zone_of_the_nearest_reaches_to_the_last_of_them(move, size):
    positions = move(20, 6)
    table = measure(tracks_of(positions), neighbors=7)
    reach = np.sort(np.linalg.norm(positions[:, None] - positions[:, :, None], axis=-1))[..., 7].ravel()
    np.testing.assert_allclose(table.zone_radius, reach)
    np.testing.assert_allclose(table.density, 8 / size(reach))
    assert table.attrs["radius"] == pytest.approx(np.median(reach))
    assert table.attrs["warnings"] == []


def test_asking_for_more_neighbors_than_there_are_is_warned_of():
    table = measure(tracks_of(fly(5, 6)), neighbors=7)
    assert set(table.n_neighbors) == {5}
    assert [warning["code"] for warning in table.attrs["warnings"]] == ["small-group"]


def test_a_tilted_mill_mills():
    angle = np.linspace(0, 2 * np.pi, 12, endpoint=False) + 1e-4 * np.arange(3)[:, None]
    ring = np.stack((np.cos(angle), 0.6 * np.sin(angle), 0.8 * np.sin(angle)), axis=-1)
    first = measure(tracks_of(ring), per_frame=True).iloc[0]
    assert (first.milling, first.polarization) == pytest.approx((1, 0), abs=1e-6)


def test_the_wall_margin_takes_in_the_floor_and_the_top():
    lattice = np.indices((7, 7, 7)).reshape(3, -1).T
    table = measure(tracks_of([lattice, lattice]), radius=1, wall_margin=1.5)
    assert np.array_equal(~table.near_wall, table[["x", "y", "z"]].isin([2, 3, 4]).all(axis=1))


def test_flocks_above_each_other_are_separate_clusters():
    flock = np.indices((2, 2, 2)).reshape(3, -1).T
    start = np.vstack((flock, flock + np.array([0, 0, 10])))
    table = find_clusters(tracks_of([start, start + np.array([0, 3, 4])]), radius=1.1).table.query(
        "frame == 0"
    )
    assert table[["size", "z", "drift"]].to_numpy().tolist() == [[8, 0.5, 5], [8, 10.5, 5]]


def test_velocity_columns_need_all_three_components():
    tracks = tracks_of(fly(4, 3))
    ones = np.ones(len(tracks))
    assert set(measure(replace(tracks, vx=ones, vy=2 * ones, vz=2 * ones)).speed) == {3}
    with pytest.raises(InputError, match="need vx, vy and vz"):
        measure(replace(tracks, vx=ones, vy=ones))
    with pytest.raises(InputError, match="heading"):
        measure(replace(tracks, heading=ones))


def test_z_survives_the_disk(monkeypatch):
    monkeypatch.setattr(assembly, "MAX_ROWS_IN_MEMORY", 100)
    monkeypatch.setattr(assembly, "RUN_ROWS", 50)
    tracks = tracks_of(fly(20, 15, side=5))
    table = tracks.to_dataframe().sort_values("x")
    chunks = (rows_of(table[first : first + 40]) for first in range(0, len(table), 40))
    with assembly.assemble_or_spill(chunks, tracks.info) as on_disk:
        assert (type(on_disk).__name__, on_disk.dimensions) == ("SpilledTracks", 3)
        assert_identical(*(measure_window(rows, MeasureSettings(2)) for rows in (on_disk, tracks)))
