"""Each measure against brute force or a closed form."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdata import Description, InputError, describe, measure
from fishdata.describing.describe import Limits, build_description
from fishdata.describing.measures import MEASURES, REPORTED, Extent
from fishdata.measuring.settings import choose_settings
from fishdata.progress import no_progress
from fishdata.storage.json_records import from_plain
from fishdata.tracks import windows
from tests.fishdata.reference import fly, tracks_of, wander

FPS = 10


def plain_values(positions, box=None, step=1):
    """Arrays by (frame, animal), straight from the definitions."""

    def shortest(difference):
        return (difference + box / 2) % box - box / 2 if box else difference

    def change(values):
        return np.concatenate((values[step:] - values[:-step], np.full_like(values[:step], np.nan)))

    rate = FPS / step
    velocity = shortest(change(positions)) * rate
    speed = np.linalg.norm(velocity, axis=-1)
    heading = velocity / np.where(speed > 0, speed, np.nan)[..., None]
    apart = np.linalg.norm(shortest(positions[:, None] - positions[:, :, None]), axis=-1)
    apart = np.where(np.isnan(apart) | np.eye(positions.shape[1], dtype=bool), np.inf, apart)
    has_company = np.isfinite(apart.min(axis=-1))
    return {
        "heading": heading,
        "speed": speed,
        "nearest_distance": np.where(has_company, apart.min(axis=-1), np.nan),
        "nearest_id": np.where(has_company, apart.argmin(axis=-1), np.nan),
        "acceleration": np.linalg.norm(change(velocity), axis=-1) * rate,
        "tangential_acceleration": change(speed) * rate,
        "turning": 2 * np.arcsin(np.linalg.norm(change(heading), axis=-1) / 2) * rate,
    }


def mill(frames=60, animals=12, radius=5.0, angular_speed=0.4):
    angle = 2 * np.pi * np.arange(animals) / animals + angular_speed * np.arange(frames)[:, None] / FPS
    return radius * np.stack((np.cos(angle), np.sin(angle)), axis=-1)


def means(description):
    return {name: estimate.mean for name, estimate in description.measures.items()}


@pytest.mark.slow
@given(st.sampled_from([wander, fly]), st.sampled_from([None, 6.0]), st.integers(1, 3), st.integers(2, 40))
def test_the_columns_equal_their_definitions(move, box, step, animals):
    positions = move(animals, 14, side=6, missing=0.15, resting=0.1, seed=animals)
    table = measure(tracks_of(positions, fps=FPS, box=box), radius=1, step=step, clean=False)
    table["turning"] = table.turning_rate.abs()
    expected = plain_values(positions, box, step)
    for name in expected.keys() - {"heading"}:
        np.testing.assert_allclose(table[name], expected[name][table.frame, table.particle], atol=1e-6)


def test_the_nearest_is_in_the_same_arena_and_the_earlier_id_wins_a_tie():
    table = pd.DataFrame(
        {"frame": 0, "id": list("abcde"), "x": [2, 0, 1, 1.1, 9], "y": 0.0, "arena": [0, 0, 0, 1, 2]}
    )
    table = pd.concat([table, table.assign(frame=1)])
    found = measure(table, radius=1, columns={"arena": "arena"}).query("frame == 0")
    assert found.nearest_distance.tolist() == pytest.approx([1, 1, 1, np.nan, np.nan], nan_ok=True)
    assert found.nearest_id.tolist()[:3] == found.particle.iloc[[2, 2, 0]].tolist()
    assert found.nearest_id.isna().tolist()[3:] == [True, True]


@pytest.mark.parametrize("sense", [1, -1])
def test_a_mill_has_its_closed_forms(sense):
    tracks = tracks_of(mill(angular_speed=0.4 * sense), fps=FPS)
    table, found = measure(tracks, tank="circle:0,0,8").dropna(), means(describe(tracks))
    for name, value in {"turning_rate": 0.4 * sense, "acceleration": 5 * 0.4**2, "wall_distance": 3}.items():
        np.testing.assert_allclose(table[name], value, rtol=1e-3)
    expected = {"speed": 2, "turning": 0.4, "spread": 5, "nearest_distance": 10 * np.sin(np.pi / 12)}
    expected |= {"polarization": 0, "milling": 1, "time_milling": 1, "time_polarized": 0, "time_swarming": 0}
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-3)


def test_acceleration_follows_an_uneven_clock():
    time = np.cumsum(np.random.default_rng(0).uniform(0.08, 0.12, 200))
    table = pd.DataFrame({"frame": np.arange(200), "time": time, "id": 1, "x": 1.5 * time**2, "y": 2.0})
    np.testing.assert_allclose(measure(table, radius=1, clean=False).tangential_acceleration[:-2], 3)


@settings(max_examples=6)
@given(st.sampled_from([wander, fly]), st.integers(0, 1000))
def test_means_of_the_recording_and_of_each_animal_equal_brute_force(move, seed):
    positions = move(7, 40, side=4, missing=0.1, seed=seed)
    positions[np.isnan(positions).any(axis=-1)] = np.nan
    description = describe(tracks_of(positions, fps=FPS), radius=1, clean=False)
    plain, animals = plain_values(positions), description.to_dataframe("individuals")
    for name in ("speed", "nearest_distance", "turning"):
        assert description.measures[name].mean == pytest.approx(np.nanmean(plain[name]))
        np.testing.assert_allclose(animals[name], np.nanmean(plain[name], axis=0))

    offset = positions - np.nanmean(positions, axis=1, keepdims=True)
    distance, heading = np.linalg.norm(offset, axis=-1), plain["heading"][:-1]
    mean_heading = np.nanmean(heading, axis=1, keepdims=True)
    polarization = np.linalg.norm(mean_heading, axis=-1)
    outward, heading = (np.pad(v, [(0, 0), (0, 0), (0, 3 - v.shape[-1])]) for v in (offset[:-1], heading))
    milling = np.linalg.norm(np.nanmean(np.cross(outward, heading) / distance[:-1, :, None], axis=1), axis=-1)
    expected = {
        "spread": np.nanmean(distance, axis=1).mean(),
        "polarization": polarization.mean(),
        "milling": milling.mean(),
        "time_swarming": np.mean((polarization[:, 0] < 0.35) & (milling < 0.35)),
        "time_polarized": np.mean((polarization[:, 0] > 0.65) & (milling < 0.35)),
    }
    assert {name: means(description)[name] for name in expected} == pytest.approx(expected)
    ahead = (offset[:-1] * mean_heading).sum(axis=-1) / polarization
    np.testing.assert_allclose(animals.front_back, np.nanmean(ahead, axis=0))
    by_animal = measure(tracks_of(positions, fps=FPS), radius=1, clean=False).groupby("particle").mean()
    for name in ("chi", "n_neighbors", "density"):
        np.testing.assert_allclose(animals[name], by_animal[name])


@pytest.mark.slow
@pytest.mark.parametrize(("dimensions", "first_zero"), [(2, 2.405), (3, np.pi)])
def test_the_correlation_length_of_a_plane_wave(dimensions, first_zero):
    """A wave of number k correlates as J0(k r) in a plane, and as sin(k r) / k r in space."""
    rng, side, k = np.random.default_rng(0), 20, 2 * np.pi / 10
    places = rng.uniform(0, side, (20, 300, dimensions))
    table = pd.DataFrame(places.reshape(-1, dimensions), columns=list("xyz")[:dimensions])
    table = table.assign(frame=np.repeat(np.arange(20), 300), id=np.tile(np.arange(300), 20))
    table = table.assign(vx=3 + np.cos(k * table.x), vy=np.sin(k * table.x), vz=1.0)
    options = {"velocity": "per-frame", "box": side, "radius": 1, "clean": False, "dimensions": dimensions}
    length = describe(table, **options).measures["correlation_length"]
    assert length.mean == pytest.approx(first_zero / k, rel=0.02)
    assert length.ci[0] < length.mean < length.ci[1] < 1.1 * length.mean


@pytest.mark.slow
def test_independent_animals_have_no_correlation_length():
    """Their curve scatters around zero, and in several of these runs it begins above it."""
    for seed in range(8):
        rng = np.random.default_rng(seed)
        steps = rng.normal(0, 0.3, (100, 150, 2))
        positions = (rng.uniform(0, 20, (150, 2)) + steps.cumsum(axis=0)) % 20
        found = describe(tracks_of(positions), box=20, radius=1)
        assert found.measures["correlation_length"].mean is None
        assert found.measures["correlation_length"].reason


@pytest.mark.slow
def test_one_short_pass_of_a_real_flock_has_a_correlation_length(recordings):
    reading = {"columns": "time=5,id=1,x=2,y=3,z=4", "sheet": "tracks_filt", "dimensions": 3}
    found = describe(recordings / "jackdaws" / "transit_02.mat", **reading).measures
    assert found["nearest_distance"].mean < found["correlation_length"].mean < 3 * found["spread"].mean


def test_one_moving_animal_among_resting_ones_has_no_polarization():
    positions = np.repeat(wander(10, 1), 30, axis=0)
    positions[:, 0, 0] += 0.1 * np.arange(30)
    found = describe(tracks_of(positions), clean=False).measures
    for name in ("polarization", "milling", "time_polarized"):
        assert (found[name].mean, found[name].ci) == (None, None) and found[name].reason
    assert found["speed"].mean == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("positions", "defined"),
    [
        (wander(1, 30), {"speed", "turning"}),
        (wander(5, 1), {"nearest_distance", "spread"}),
        (np.ones((9, 3, 2)), {"speed", "nearest_distance", "spread"}),
        (
            wander(6, 1) + np.arange(30.0)[:, None, None],
            set(REPORTED) - {"correlation_length"},
        ),
    ],
    ids=["alone", "one frame", "in one place", "rigid"],
)
def test_what_is_undefined_is_null_with_a_reason(positions, defined):
    description = describe(tracks_of(positions))
    assert {name for name, mean in means(description).items() if mean is not None} == defined
    assert all(bool(each.reason) == (each.ci is None) for each in description.measures.values())
    stored = json.loads(json.dumps(description.to_dict(), allow_nan=False))
    assert from_plain(Description, stored).to_dict() == stored


def test_a_false_detection_far_away_spoils_neither_spacing_nor_spread():
    positions = wander(8, 100, side=4)
    expected = means(describe(tracks_of(positions)))
    positions[50, 3] = 1e6
    for name in ("speed", "nearest_distance", "spread"):
        assert means(describe(tracks_of(positions)))[name] == pytest.approx(expected[name], rel=0.01)


def test_arenas_are_measured_apart_and_then_averaged():
    school = wander(12, 1, side=3) + 0.1 * np.arange(60)[:, None, None]
    tracks = tracks_of(np.concatenate((mill(), school), axis=1), fps=FPS)
    description = describe(replace(tracks, arena=tracks.particle // 12))
    np.testing.assert_allclose(description.series["polarization"][:-1], 0.5, atol=1e-9)
    assert (means(description)["time_milling"], means(description)["time_polarized"]) == (0.5, 0.5)
    pairs = description.to_dataframe("following")
    assert len(pairs) == 2 * 12 * 11 and (pairs.particle // 12 == pairs.other // 12).all()
    assert description.to_dataframe("individuals").arena.tolist() == [0] * 12 + [1] * 12


def test_a_non_focal_animal_is_a_neighbor_and_enters_no_mean():
    positions = wander(6, 50, side=3)
    tracks, plain = tracks_of(positions, fps=FPS), plain_values(positions)
    description, without = (
        describe(tracks, radius=1, non_focal="0"),
        describe(tracks_of(positions[:, 1:], fps=FPS)),
    )
    for name in set(REPORTED) - {"nearest_distance", "correlation_length"}:
        assert means(description)[name] == pytest.approx(means(without)[name]), name
    assert means(description)["nearest_distance"] == pytest.approx(plain["nearest_distance"][:, 1:].mean())
    everybody = measure(tracks, radius=1)
    expected = everybody[everybody.particle != 0].reset_index(drop=True)
    pd.testing.assert_frame_equal(measure(tracks, radius=1, non_focal=[0]), expected)
    animals = measure(tracks, radius=1, non_focal=0, per_individual=True)
    assert animals.focal.tolist() == animals.speed.notna().tolist() == [False] + [True] * 5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"non_focal": "1,7"}, "'7'"),
        ({"non_focal": [0, 1.0, "2"]}, "non_focal"),
        ({"per_frame": True, "per_individual": True}, "per_frame.*per_individual"),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        measure(tracks_of(wander(3, 10)), **options)


def test_nothing_depends_on_where_blocks_are_cut(monkeypatch):
    positions = wander(8, 90, side=4, missing=0.1)
    positions[30:45] = np.nan
    tracks, options = tracks_of(positions), {"step": 2, "smooth": 3, "fill_gaps": 1, "non_focal": 2}
    whole, table = describe(tracks, **options), measure(tracks, **options)
    monkeypatch.setattr(windows, "BLOCK_ROWS", 40)
    pd.testing.assert_frame_equal(measure(tracks, **options), table, check_exact=True)
    cut = describe(tracks, **options)
    for name in ("measures", "series", "individuals", "following"):
        pd.testing.assert_frame_equal(cut.to_dataframe(name), whole.to_dataframe(name), rtol=1e-9)


def test_limits_sample_the_positions_and_keep_the_non_focal_animal():
    tracks = tracks_of(wander(10, 600, side=4))
    settings = choose_settings(tracks, non_focal=9)
    whole, part = (
        build_description(tracks, settings, no_progress, each)[0] for each in (None, Limits(2000, 5, 3))
    )
    assert 1500 < part.n_positions <= 2000
    assert means(part)["speed"] == pytest.approx(means(whole)["speed"], rel=0.02)
    assert (len(part.individuals.particle), len(part.following.particle)) == (5, 3)
    assert 9 in part.individuals.particle and 9 in part.following.particle and part.following.reason


def test_a_measure_without_declared_bins_cannot_be_binned():
    extent = Extent(speed=1, spacing=50, neighbors=9, width=1)
    assert MEASURES["nearest_distance"].axis(extent).edges[-1] > 50
    with pytest.raises(LookupError):
        MEASURES["spread"].axis(extent)


def test_the_sample_of_a_long_recording_spans_all_of_it(monkeypatch):
    monkeypatch.setattr("fishdata.describing.describe.SAMPLE_ROWS", 2000)
    positions = wander(10, 600, side=3) / 10
    positions[500:, :, 0] += 100
    cells = describe(tracks_of(positions)).to_dataframe("occupancy")
    assert cells.query("x > 50").value.sum() == pytest.approx(1 / 6, abs=0.02)
