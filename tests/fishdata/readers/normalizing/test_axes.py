"""Vertical columns, and axes that differ in scale."""

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, inspect_tracks, read_tracks
from tests.fishdata.readers.school import codes, long_table, school, wide_table

from .test_clocks import CASES

POSITIONS = school(100, 4)
LONG = long_table(POSITIONS)
DIVING = 50 + POSITIONS[::-1, ::-1, 0].ravel()


def severities(tracks):
    return {notice.code: notice.severity for notice in tracks.info.notices}


@pytest.mark.parametrize("name", ["depth", "alt_z", "zunit"])
def test_a_vertical_column_is_flagged_or_used(name):
    path = CASES / "depth-ignored" / f"{name}.csv"
    assert severities(read_tracks(path)) == {"three-dimensional": "grave"}
    found = inspect_tracks(path, dimensions=3)
    assert (found.median_speed, found.warnings) == (pytest.approx(1.74, abs=0.01), ())


@pytest.mark.parametrize(
    "name",
    [
        *("Depth", "altitude", "alt", "Elevation", "height", "height-above-ellipsoid", "pos_z"),
        *("zpos", "centroid_z", "dive_depth", "fish_depth", "flight_height", "altitudeMeters", "ele"),
    ],
)
def test_a_vertical_column_is_found_by_any_usual_name(name):
    table = LONG.assign(**{name: DIVING})
    assert codes(read_tracks(table)) == {"three-dimensional"}
    np.testing.assert_array_equal(read_tracks(table, dimensions=3).z, DIVING)
    assert not codes(read_tracks(table, columns="z=none"))


def test_each_individual_of_a_wide_table_has_its_own_depth():
    depths = {f"fish{n + 1}_depth": DIVING[n::4] for n in range(4)}
    table = wide_table(POSITIONS, "fish{n}_{axis}").assign(**depths)
    np.testing.assert_array_equal(read_tracks(table, dimensions=3).z, DIVING)


@pytest.mark.parametrize(
    "columns",
    [
        {"height": DIVING, "width": 20},
        {"height": DIVING, "length": 20},
        {"water_depth": DIVING},
        {"vertical_speed": DIVING},
        {"acc_z": DIVING},
        {"depth": np.where(DIVING > 200, "deep", "shallow")},
        {"height": 1.6 + LONG.id / 10},
    ],
)
def test_other_columns_with_such_names_raise_no_alarm(columns):
    assert not codes(read_tracks(LONG.assign(**columns)))


def test_walkers_of_constant_height_raise_no_alarm():
    assert not codes(read_tracks(CASES / "height-called-depth"))


def test_the_noise_of_a_gps_altitude_is_no_vertical_motion():
    table = LONG.assign(altitude=np.random.default_rng(0).normal(300, 3, len(LONG)))
    assert severities(read_tracks(table)) == {"three-dimensional": "note"}


def test_one_rare_dive_is_not_dropped_in_silence():
    assert codes(read_tracks(LONG.assign(depth=100.0 * (LONG.frame > 90)))) == {"three-dimensional"}


def test_a_height_in_metres_beside_pixels_needs_its_own_scale():
    table = LONG.assign(**{"depth (m)": DIVING})
    assert codes(read_tracks(table, dimensions=3)) == {"unit-conflict"}
    tracks = read_tracks(table, dimensions=3, scale=(0.01, 0.01, 1), unit="m")
    np.testing.assert_allclose(tracks.coordinates, (LONG.x / 100, LONG.y / 100, DIVING))
    assert not codes(tracks)


@pytest.mark.parametrize("scale", ["1920,1080", "1920x1080", (1920, 1080)])
def test_shares_of_the_image_are_flagged_until_each_axis_has_its_scale(scale):
    path = CASES / "normalised-axes" / "tracks.csv"
    assert codes(read_tracks(path)) == {"normalized-axes"}
    tracks, table = read_tracks(path, scale=scale), pd.read_csv(path)
    np.testing.assert_allclose(tracks.coordinates, (1920 * table.x, 1080 * table.y))
    assert (tracks.info.axis_scales, codes(tracks)) == ((1920, 1080), set())


@pytest.mark.parametrize(
    ("image", "is_flagged"), [((16, 9), True), ((4, 3), True), ((9, 16), True), ((12, 12), False)]
)
def test_only_unequal_axes_are_called_normalized(image, is_flagged):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 7, 12) + rng.normal(0, 0.3, (300, 12)).cumsum(axis=0)
    steps = rng.uniform(0.005, 0.01, (300, 12, 1)) * np.stack((np.cos(angles), np.sin(angles)), axis=2)
    shares = (rng.uniform(1, 2, (12, 2)) + steps.cumsum(axis=0)) / image
    assert ("normalized-axes" in codes(read_tracks(shares))) == is_flagged
    assert "normalized-axes" not in codes(read_tracks(shares, unit="m"))


@pytest.mark.parametrize(("image", "is_flagged"), [((12, 12), False), ((16, 9), True)])
def test_animals_that_are_faster_along_one_axis_do_not_make_it_another_unit(image, is_flagged):
    rng = np.random.default_rng(0)
    travels_along_y = np.arange(12) % 2
    angles = travels_along_y * np.pi / 2 + rng.normal(0, 0.3, (300, 12))
    steps = 0.005 * (1 + travels_along_y)[:, None] * np.stack((np.cos(angles), np.sin(angles)), axis=2)
    shares = (rng.uniform(1, 2, (12, 2)) + steps.cumsum(axis=0)) / image
    assert ("normalized-axes" in codes(read_tracks(shares))) == is_flagged


def test_velocities_directions_and_placeholders_follow_the_scale_of_their_axis():
    table = LONG.assign(vx=1.0, vy=1.0)
    table.loc[[50, 90], ["x", "y"]] = -1
    tracks = read_tracks(table, scale=(4, 3), velocity=True, heading=True, fps=1)
    assert len(tracks) == len(LONG) - 2
    np.testing.assert_allclose(np.unique([tracks.vx, tracks.vy, tracks.heading]), (np.arctan2(3, 4), 3, 4))


def test_a_new_scale_replaces_those_of_the_axes():
    tracks = read_tracks(LONG, scale=(4, 3), unit="cm")
    np.testing.assert_allclose(read_tracks(tracks, scale=2).coordinates, (2 * LONG.x, 2 * LONG.y))
    assert read_tracks(tracks, unit="mm").info.axis_scales == (40, 30)


@pytest.mark.parametrize(
    ("scale", "hint"),
    [("2,54", "decimal comma"), ((1, 2, 3), "dimensions"), ((1, 0.0), "greater than 0"), ("a,b", "scale")],
)
def test_scales_that_cannot_be_meant_are_refused(scale, hint):
    with pytest.raises(InputError, match=hint):
        read_tracks(LONG, scale=scale)
