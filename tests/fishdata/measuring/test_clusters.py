import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata import InsufficientDataError, find_clusters
from fishdata.tracks import windows


def brute_force_sizes(points, radius, box):
    offsets = np.abs(points[:, None] - points)
    if box:
        offsets = np.minimum(offsets, box - offsets)
    reach = np.hypot(*offsets.T) <= radius
    for _ in range(7):
        reach = reach @ reach
    return sorted(int(group.sum()) for group in np.unique(reach, axis=0) if group.sum() >= 2)


@given(st.integers(0, 1000), st.sampled_from([None, 10]), st.floats(0.3, 2))
def test_sizes_match_brute_force(seed, box, radius):
    positions = np.random.default_rng(seed).uniform(0, 10, (3, 40, 2))
    table = find_clusters(positions, radius=radius, min_size=2, box=box, static_speed=1, clean=False).table
    for frame, points in enumerate(positions):
        assert sorted(table.loc[table.frame == frame, "size"]) == brute_force_sizes(points, radius, box)


def test_a_resting_group_a_flock_a_mill_and_a_loner():
    time = np.arange(3)[:, None]

    def ring(count):
        return np.exp(2j * np.pi * np.arange(count) / count)

    resting = 100 + 50j + 0.5 * ring(10) + 0 * time  # across the edge of the box
    flock = 20 + 20j + 0.5 * ring(6) + time
    mill = 60 + 60j + ring(8) * np.exp(1j * np.pi / 3 * time)
    loner = 80 + 10j + 1j * time
    z = np.hstack([resting, flock, mill, loner])
    found = find_clusters(np.stack([z.real % 100, z.imag], axis=-1), radius=1, box=100, fps=2)
    first = found.table[found.table.frame == 0]
    assert found.static_speed == pytest.approx(0.2)
    assert first[["size", "y", "speed", "drift"]].to_numpy() == pytest.approx(
        np.array([[10, 50, 0, 0], [6, 20, 2, 2], [8, 60, 2, 0]])
    )
    assert (first.x.to_numpy() + 1) % 100 == pytest.approx([1, 21, 61])
    assert first.static.tolist() == [True, False, False]
    assert found.frames.iloc[0].tolist() == pytest.approx([0, 3, 0.4, 0, 0.4, 0.04, 2])
    assert np.isnan(found.frames.static_share.iloc[-1])  # the last frame has no speeds


def test_blocks_and_empty_frames_change_nothing(monkeypatch):
    positions = np.random.default_rng(0).uniform(0, 10, (12, 30, 2))
    positions[4:7] = np.nan
    whole = find_clusters(positions, radius=1.5, clean=False)
    monkeypatch.setattr(windows, "BLOCK_ROWS", 50)
    cut = find_clusters(positions, radius=1.5, clean=False)
    assert cut.table.equals(whole.table)
    assert cut.frames.equals(whole.frames)


def test_nobody_moving_needs_a_static_speed():
    positions = np.tile(np.arange(12.0).reshape(6, 2), (3, 1, 1))
    with pytest.raises(InsufficientDataError, match="static_speed"):
        find_clusters(positions, radius=3)
    assert find_clusters(positions, radius=3, static_speed=1).frames.static_share[0] == 1
    assert find_clusters(positions, radius=1, static_speed=1).frames.gas_share.tolist() == [1, 1, 1]


@pytest.mark.slow
def test_a_real_school_is_one_moving_cluster(recordings):
    frames = find_clusters(recordings / "zebrafish-100/test_trajectories.npy", fps=32, radius=300).frames
    assert frames.largest_share.median() > 0.8
    assert frames.static_share.max() < 0.1
