"""Tanks that are not convex, against Shapely's geometry."""

import json

import numpy as np
import pytest
import shapely

from fishdata.measuring.settings import choose_settings
from fishdata.measuring.tank import Tank, near_wall
from fishdata.measuring.tank_finding import find_tank, tanks_of
from fishdata.measuring.tank_shapes import parse_tank
from fishdata.storage.json_records import from_plain, to_json
from fishdata.tracks.container import TrackInfo, tracks_from_positions

L_SHAPE = [(0, 0), (10, 0), (10, 4), (4, 4), (4, 10), (0, 10)]
SHAPES = {
    "ring:5,5,3,5": shapely.Point(5, 5).buffer(5, 90) - shapely.Point(5, 5).buffer(3, 90),
    "polygon:0,0,10,0,10,4,4,4,4,10,0,10": shapely.Polygon(L_SHAPE),
    "rectangle:0,0,10,10 - rectangle:2,2,4,5 - rectangle:6,-1,7,8": (
        shapely.box(0, 0, 10, 10) - shapely.box(2, 2, 4, 5) - shapely.box(6, -1, 7, 8)
    ),
}


def scattered(region, count=60_000):
    x, y = np.random.default_rng(0).uniform(0, 10, (2, count))
    inside = shapely.contains_xy(region, x, y)
    return x[inside], y[inside]


@pytest.mark.parametrize(("text", "region"), SHAPES.items())
def test_a_given_outline_has_shapelys_distances(text, region):
    tank, (x, y) = parse_tank(text), np.random.default_rng(1).uniform(0, 10, (2, 500))
    inside, distance = (
        shapely.contains_xy(region, x, y),
        shapely.distance(region.boundary, shapely.points(x, y)),
    )
    assert tank.distance(x, y)[inside] == pytest.approx(distance[inside], abs=0.005)
    assert tank.distance(x, y)[~inside].max() < 0.005
    assert tank.scaled(2).area == pytest.approx(4 * region.area, rel=0.005)
    assert from_plain(Tank, json.loads(to_json(tank))) == tank


@pytest.mark.parametrize("region", SHAPES.values())
def test_obstacles_are_found_despite_tracking_errors(region):
    x, y = scattered(region)
    x[::200], y[::200] = np.random.default_rng(2).uniform(3, 7, (2, len(x[::200])))
    assert find_tank(x, y).region.symmetric_difference(region).area < 0.06 * region.area
    assert not find_tank(x, y, "hull").obstacles


def test_a_place_that_is_only_avoided_is_no_island():
    random = np.random.default_rng(0)
    place = (5 - np.abs(random.normal(0, 0.8, 60_000))) * np.exp(2j * np.pi * random.random(60_000))
    assert not find_tank(place.real, place.imag).obstacles


def test_the_middle_of_three_laps_is_no_island():
    place = np.random.default_rng(0).uniform(3, 5, 60_000) * np.exp(6j * np.pi * np.linspace(0, 1, 60_000))
    tank = find_tank(place.real, place.imag)
    assert (tank.shape, tank.obstacles) == ("circle", ())


def test_the_margin_and_the_distance_share_a_found_inner_wall():
    x, y = scattered(SHAPES["ring:5,5,3,5"])
    tracks = tracks_from_positions(np.column_stack((x, y))[:30_000].reshape(-1, 10, 2), TrackInfo())
    settings = choose_settings(tracks, radius=1, wall_margin=0.5, clean=False)
    from_middle = np.abs(np.hypot(tracks.x - 5, tracks.y - 5) - 4)
    near = near_wall(tracks, settings.walls, 0.5)
    assert near[from_middle > 0.65].all()
    assert not near[from_middle < 0.35].any()
    assert tanks_of(tracks, settings) == settings.walls
