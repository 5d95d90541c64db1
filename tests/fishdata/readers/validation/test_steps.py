"""The steps and neighbors that all checks share, against brute force."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from fishdata.numerics import slope_through_origin, successive_pairs
from fishdata.readers.grouping import geometry
from fishdata.readers.validation.steps import Steps, dense_positions, nearest_rows
from fishdata.tracks.container import TrackInfo, tracks_from_positions

SEEDS = st.integers(0, 10_000)


def gappy_positions(seed, frames=12, individuals=5):
    rng = np.random.default_rng(seed)
    positions = rng.uniform(0, 10, (frames, individuals, 2))
    positions[rng.random((frames, individuals)) < 0.25] = np.nan
    return positions


@given(SEEDS)
def test_shuffled_rows_are_paired_along_their_tracks(seed):
    rng = np.random.default_rng(seed)
    track, time = rng.integers(0, 4, 30), rng.permutation(30)
    expected = []
    for number in range(4):
        rows = sorted(np.flatnonzero(track == number), key=time.__getitem__)
        expected += pairwise(rows)
    assert list(zip(*successive_pairs(track, time), strict=True)) == expected


@given(SEEDS, st.sampled_from([0, 1]), st.sampled_from([None, 10.0]))
def test_the_two_nearest_rows(seed, frames_later, box):
    tracks = tracks_from_positions(gappy_positions(seed), TrackInfo(box=box))
    rows = np.arange(len(tracks))
    found = nearest_rows(tracks, rows, frames_later)
    offsets = np.abs([axis[:, None] - axis for axis in tracks.coordinates])
    distances = np.hypot(*(np.minimum(offsets, box - offsets) if box else offsets))
    distances[(tracks.frame != tracks.frame[:, None] + frames_later) | np.eye(len(rows), dtype=bool)] = np.inf
    np.testing.assert_allclose([found.distance, found.second_distance], np.sort(distances)[:, :2].T)
    exists = np.isfinite(found.distance)
    assert np.array_equal(found.row[exists], distances.argmin(axis=1)[exists])


@given(SEEDS)
def test_steps_are_summed_by_frame_and_followed_along_their_tracks(seed):
    positions = gappy_positions(seed)
    steps = Steps.sample(tracks_from_positions(positions, TrackInfo()))
    lengths = np.linalg.norm(np.diff(positions, axis=0), axis=2)
    is_step = np.isfinite(lengths)
    np.testing.assert_allclose(
        steps.sum_by_frame(steps.lengths), np.nansum(lengths[is_step.any(axis=1)], axis=1)
    )
    first, third = steps.followed(np.arange(is_step.sum()), 2)
    goes_on = is_step[:-2] & is_step[1:-1] & is_step[2:]
    np.testing.assert_allclose(steps.lengths[[first, third]], [lengths[:-2][goes_on], lengths[2:][goes_on]])


@given(SEEDS)
def test_some_frames_as_a_dense_array(seed):
    positions, frames = gappy_positions(seed), np.array([1, 2, 7, 11])
    tracks = tracks_from_positions(positions, TrackInfo())
    np.testing.assert_array_equal(dense_positions(tracks, frames, np.arange(5)), positions[frames])


def test_the_standard_error_of_a_slope_is_its_scatter():
    rng = np.random.default_rng(0)
    x = rng.normal(size=100)
    slopes, errors = np.transpose([slope_through_origin(x, 2 * x + rng.normal(size=100)) for _ in range(500)])
    assert slopes.mean() == pytest.approx(2, abs=0.02)
    assert errors.mean() == pytest.approx(slopes.std(), rel=0.1)


@given(SEEDS)
def test_the_variation_is_the_interdecile_range_of_the_known_values(seed):
    values = gappy_positions(seed, frames=60)
    low, high = np.nanquantile(values, [0.1, 0.9], axis=0, method="nearest")
    np.testing.assert_allclose(geometry.variation(values), high - low)
    assert np.isnan(geometry.variation(values[:5])).all()


@given(SEEDS)
def test_connected_components_agree_with_scipy(seed):
    linked = np.random.default_rng(seed).random((15, 15)) < 0.05
    count, labels = connected_components(linked, directed=False)
    found = geometry.connected_components(linked | linked.T)
    assert [group.tolist() for group in found] == [np.flatnonzero(labels == n).tolist() for n in range(count)]
