"""Tanks of known shape are found again, and distances to their walls match plain geometry."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull

from fishdata.errors import InputError, InsufficientDataError
from fishdata.measuring.tank import Tank, near_wall
from fishdata.measuring.tank_finding import check_tank, find_tank, find_walls
from fishdata.measuring.tank_shapes import convex_hull, parse_tank
from fishdata.storage.json_records import from_plain, to_json
from fishdata.tracks.container import TrackInfo, tracks_from_positions


def disk(count=20_000, seed=0):
    rng = np.random.default_rng(seed)
    return 30 + 20j + 10 * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def rectangle(angle, count=20_000):
    rng = np.random.default_rng(0)
    return (rng.uniform(0, 12, count) + 1j * rng.uniform(0, 5, count)) * np.exp(1j * angle) + 100


def found(places, shape="auto"):
    return find_tank(places.real, places.imag, shape)


def tracks_at(places, **info):
    return tracks_from_positions(np.dstack((places.real, places.imag)).reshape(-1, 10, 2), TrackInfo(**info))


@pytest.mark.parametrize("strays", [[], [9999.5 + 20j], [42 + 20j, 39 + 29j], [20 + 10j] * 900])
def test_a_circle_is_found_whatever_strays(strays):
    tank = found(np.append(disk(), strays))
    assert tank.shape == "circle"
    assert (*tank.center, tank.radius) == pytest.approx((30, 20, 10), abs=0.05)


@given(st.floats(0, np.pi))
def test_a_rectangle_is_found_at_any_angle(angle):
    places = rectangle(angle, 3000)
    tank = found(places)
    assert (tank.shape, len(tank.x)) == ("rectangle", 4)
    assert tank.area == pytest.approx(60, rel=0.02)
    assert tank.distance(places.real, places.imag).min() > -1e-9


@pytest.mark.parametrize("places", [disk(), disk(50), rectangle(0.3)])
def test_the_hull_is_that_of_qhull(places):
    points = np.column_stack((places.real, places.imag))
    hull, expected = convex_hull(points), ConvexHull(points)
    assert set(hull.x) == set(points[expected.vertices, 0])
    assert hull.area == pytest.approx(expected.volume)  # Clockwise corners would make it negative.


@pytest.mark.parametrize("count", [0, 1, 3, 9000])
@pytest.mark.parametrize("direction", [(0, 0), (0.1, 0.7)])
def test_places_on_a_line_have_no_hull(count, direction):
    assert not convex_hull(np.outer(np.arange(count), direction) + 5.3).has_wall


def test_a_half_disk_gets_a_hull_of_few_corners_that_holds_everyone():
    places = disk()[disk().imag > 20]
    tank = found(places)
    assert (tank.shape, len(tank.x)) == ("hull", 24)
    assert tank.area == pytest.approx(50 * np.pi, rel=0.02)
    assert tank.distance(places.real, places.imag).min() > -1e-9
    assert found(places, "circle").radius == pytest.approx(10, abs=0.1)


def test_a_trail_to_a_corner_visited_once_is_inside():
    assert found(np.append(disk(), np.linspace(30, 45, 200) + 20j), "hull").distance([44.9], [20]) > 0


def test_a_traveling_group_has_no_tank():
    places = disk(2000) + np.linspace(0, 300, 2000)
    assert found(places).distance(places.real, places.imag).min() == np.inf
    with pytest.raises(InsufficientDataError, match="--tank"):
        find_walls([tracks_at(places)], None, "auto", needed=True)


@pytest.mark.parametrize("tank", [Tank.circle(30, 20, 10), parse_tank("polygon:20,10,42,12,38,33,19,28")])
def test_distance_and_normal_lead_to_the_nearest_point_of_the_wall(tank):
    x, y = tank.outline
    wall = np.interp(np.linspace(0, len(x) - 1, 20_001), np.arange(len(x)), x + 1j * y)
    if tank.shape == "circle":
        wall = 30 + 20j + 10 * np.exp(2j * np.pi * np.linspace(0, 1, 20_001))
    places = 30 + 20j + 0.8 * (disk(50) - 30 - 20j)
    arms = places - wall[np.abs(places[:, None] - wall).argmin(axis=1)]
    assert tank.distance(places.real, places.imag) == pytest.approx(np.abs(arms), abs=1e-5)
    if tank.shape == "hull":
        nx, ny, offset = tank.sides.T
        side = (np.outer(places.real, nx) + np.outer(places.imag, ny) - offset).argmin(axis=1)
        assert (nx + 1j * ny)[side] == pytest.approx(arms / np.abs(arms), abs=2e-3)
    assert tank.scaled(2).distance(2 * places.real, 2 * places.imag) == pytest.approx(
        2 * np.abs(arms), abs=1e-4
    )
    assert from_plain(Tank, json.loads(to_json(tank))) == tank


def test_a_wall_of_the_first_release_is_a_hull():
    tank = from_plain(Tank, {"arena": 2, "x": [0, 4, 0], "y": [0, 0, 3]})
    assert (tank.shape, tank.arena, tank.area) == ("hull", 2, 6)


def test_the_margin_follows_the_given_tank_and_each_arena_has_its_own():
    tracks = tracks_at(disk())
    arm = np.hypot(tracks.x - 30, tracks.y - 20)
    assert np.array_equal(near_wall(tracks, find_walls([tracks], None, "Circle: 30,20,11"), 2), arm > 9)
    apart = replace(tracks, x=tracks.x + 50 * (tracks.particle % 2), arena=tracks.particle % 2)
    assert [tank.center[0] for tank in find_walls([apart], None, "auto")] == pytest.approx([30, 80], abs=0.1)
    with pytest.raises(InputError, match="2 arenas"):
        find_walls([apart], None, "circle:30,20,11")


def test_a_tank_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match=r"100%.*--tank.* 20"):
        find_walls([tracks_at(disk())], None, "rectangle:0,0,4,3")


@pytest.mark.parametrize(
    "text",
    [
        "round",
        "circle:1,2",
        "circle:1,2,0",
        "circle:1,2,nan",
        "rectangle:0,0,0,5",
        "polygon:0,0,4,4,4,0,0,4,2,1",
        "ring:0,0,2,2",
        "circle:0,0,2-circle:0,0,3",
        "circle:0,0,2-circle:9,9,1",
        "hull:",
        3,
    ],
)
def test_what_is_no_tank_is_refused(text):
    with pytest.raises(InputError, match="--tank"):
        check_tank(text, TrackInfo())


def test_a_periodic_box_has_no_wall():
    (tank,) = find_walls([tracks_at(disk(), box=50)], None, "auto")
    assert (tank.shape, tank.area, tank.has_wall) == ("box", 2500, False)
    with pytest.raises(InputError, match="--box"):
        check_tank("circle", TrackInfo(box=50))
    with pytest.raises(InputError, match="--wall-margin"):
        check_tank("none", TrackInfo(), wall_margin=1)
