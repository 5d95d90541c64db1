"""Synthetic tracks saved as labs save them: each is read right, or its doubt is named."""

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import assert_holds, codes, long_table, saved, wide_table
from tests.fishdata.readers.tables import FRAMES, LONG, POSITIONS, STEPS, headerless, message

METRES_PER_DEGREE = np.array([111_319.5, 110_574.3])  # at the equator
DEGREES = POSITIONS / METRES_PER_DEGREE + [179.997, 0]
DEGREES[..., 0] = (DEGREES[..., 0] + 180) % 360 - 180
MOMENTS = pd.Timestamp("2024-03-12 23:59:30") + pd.to_timedelta(LONG.frame, unit="s")


def timed(form):
    return LONG.drop(columns="frame").assign(time=MOMENTS.dt.strftime(form))


@pytest.mark.parametrize("form", ["%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M:%S UTC"])
def test_dates_written_year_first(form):
    tracks = read_tracks(timed(form))
    assert_holds(tracks, POSITIONS)
    assert tracks.fps == 1


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p", "%d-%b-%Y %H:%M:%S"])
def test_other_dates_are_refused_as_dates(form, tmp_path):
    for source in (timed(form), saved(timed(form), tmp_path / "t.csv")):
        with pytest.raises(InputError, match="year"):
            read_tracks(source)


@pytest.mark.parametrize("seed", range(10))
def test_an_order_that_the_motion_leaves_open_is_named(seed):
    rng = np.random.default_rng(seed)
    walks = rng.uniform(0, 100, (4, 2)) + rng.normal(size=(30, 4, 2)).cumsum(axis=0)
    blocks = headerless(walks[..., 0], walks[..., 1])
    assert "--columns x=1-4,y=5-8" in message(read_tracks(blocks, format="wide"), "columns-guessed")
    confirmed = read_tracks(headerless(walks), format="wide", columns="x=1,y=2")
    assert_holds(confirmed, walks)
    assert not codes(confirmed)


def test_a_straight_swimmer_is_an_animal():
    line = POSITIONS[0].mean(axis=0) + FRAMES[:, None] * [2, 0.5]
    assert not codes(read_tracks(np.hstack((POSITIONS, line[:, None]))))


def test_a_frame_column_that_stands_last():
    assert_holds(read_tracks(headerless(POSITIONS, FRAMES + 7), format="wide"), POSITIONS, first_frame=7)


def test_a_first_column_in_milliseconds_is_a_time():
    assert read_tracks(pd.DataFrame({"Zeit (ms)": 40 * FRAMES}).join(wide_table(POSITIONS))).fps == 25


def test_an_angle_before_the_positions_is_not_advised_as_x():
    angles = np.arctan2(STEPS[..., 1], STEPS[..., 0]).ravel()
    with pytest.raises(InputError, match="frame=1,id=2,x=4,y=5'"):
        read_tracks(headerless(LONG.frame, LONG.id, angles / 3, LONG.x, LONG.y))


def test_axes_in_different_units():
    table = LONG.rename(columns={"x": "x_mm", "y": "y_cm"})
    tracks = read_tracks(table, columns="x=x_mm,y=y_cm")
    np.testing.assert_allclose(tracks.coordinates, (LONG.x, 10 * LONG.y))
    assert tracks.unit == "mm"


@pytest.mark.parametrize(
    "source",
    [
        long_table(DEGREES).rename(columns={"x": "lon_dd", "y": "lat_dd"}),
        wide_table(DEGREES, "goat{n}_{axis}").rename(
            columns=lambda name: name.replace("_x", "_lon").replace("_y", "_lat")
        ),
        {"lon": DEGREES[..., 0], "lat": DEGREES[..., 1]},
    ],
    ids=["long", "wide", "matrices"],
)
def test_degrees_in_any_layout_across_the_date_line(source):
    tracks = read_tracks(source)
    points = np.column_stack((tracks.x, tracks.y)).reshape(POSITIONS.shape)
    np.testing.assert_allclose(points - points[0, 0], POSITIONS - POSITIONS[0, 0], atol=0.01)
    assert (tracks.unit, codes(tracks)) == ("m", set())


def test_degrees_called_x_and_y_across_the_date_line():
    assert codes(read_tracks(long_table(DEGREES))) == {"degrees-as-plane"}


def test_a_compass_beside_the_degrees():
    fixes = long_table(DEGREES).rename(columns={"x": "lon", "y": "lat"})
    compass = fixes.assign(mag_x=np.sin(LONG.frame / 9 + LONG.id), mag_y=np.cos(LONG.frame / 7 + LONG.id))
    assert message(read_tracks(compass), "columns-guessed").endswith("--columns lon=lon,lat=lat")
    assert not codes(read_tracks(LONG.assign(lon=LONG.x / 9e4, lat=LONG.y / 1e5)))


def test_two_movies_without_a_label_are_not_to_be_linked():
    with pytest.raises(InputError, match="fit-gamma batch") as refusal:
        read_tracks(pd.concat([LONG, LONG.assign(x=LONG.x + 500)]))
    assert "link" not in str(refusal.value)


def test_movies_in_a_wide_table():
    assert "possible-arenas" in codes(read_tracks(wide_table(POSITIONS).assign(movie=FRAMES // 100)))


def test_an_array_for_each_frame():
    assert_holds(read_tracks({f"frame_{n}": POSITIONS[n] for n in sorted(FRAMES, key=str)}), POSITIONS)


@pytest.mark.parametrize("count", [2, 3])
def test_coordinates_before_individuals(count):
    few = POSITIONS[:, :count]
    assert "columns-guessed" in codes(read_tracks(few.swapaxes(1, 2)))
    assert not codes(read_tracks(few))


def test_an_array_whose_first_coordinate_is_the_frame():
    frames = np.broadcast_to(FRAMES[:, None], POSITIONS.shape[:2])
    assert "flat-axis" in codes(read_tracks(np.dstack((frames, POSITIONS))))


def test_unwrapped_tracks_that_start_mid_run():
    rng = np.random.default_rng(0)
    path = [rng.uniform(0, 10, (150, 2)) + 10 * rng.integers(-3, 3, (150, 2))]
    for _ in range(20):  # a periodic flow, with noise
        path.append(path[-1] + 0.2 * np.sin(np.pi * path[-1][:, ::-1] / 5) + rng.normal(0, 0.05, (150, 2)))
    assert not codes(read_tracks(np.array(path), box=10))
    assert "wrong-box" in codes(read_tracks(np.array(path), box=7))


def test_a_dense_gas_keeps_its_ids_unless_they_are_shuffled():
    rng = np.random.default_rng(0)
    gas = (rng.uniform(0, 10, (200, 2)) + rng.normal(0, 0.35, (20, 200, 2)).cumsum(axis=0)) % 10
    assert "broken-ids" not in codes(read_tracks(gas, box=10))
    assert "broken-ids" in codes(read_tracks(np.array([rng.permutation(frame) for frame in gas]), box=10))


def test_the_rate_of_many_trex_files_is_the_median_of_all(tmp_path):
    frames = FRAMES[:30]
    for n in range(100):
        x, y = (POSITIONS[:30, 0] + 50 * n).T
        rate = 25.25 if n % 2 or n < 10 else 25
        fields = {"frame": frames, "time": frames / rate, "X#wcentroid": x, "Y#wcentroid": y}
        np.savez(tmp_path / f"v_fish{n}", **fields)
    assert read_tracks(tmp_path).fps == pytest.approx(25.25)


@pytest.mark.parametrize(("exclude", "matches"), [("id=2", True), ("id=pike", False), ("kind=Pike", False)])
def test_an_exclusion_that_matches_no_row_is_mentioned(exclude, matches):
    tracks = read_tracks(LONG.assign(kind=np.where(LONG.id == 2, "pike", "roach")), exclude=exclude)
    assert ("nothing-excluded" in codes(tracks)) != matches


@pytest.mark.parametrize("placeholder", [0, -1, -999, 9999])
def test_a_lost_body_part_is_not_averaged_in(placeholder):
    table = LONG.rename(columns={"x": "head_x", "y": "head_y"}).assign(tail_x=LONG.x, tail_y=LONG.y)
    table.loc[::7, ["tail_x", "tail_y"]] = placeholder
    assert_holds(read_tracks(table), POSITIONS)


@pytest.mark.parametrize(
    ("pattern", "animals"),
    [
        ("{animal}{axis}", "A B C D P V"),
        ("{axis}{animal}", "a b c d e m"),
        ("{axis}_{animal}", "m f a b c d"),
        ("{animal}_{axis}", "old1 old2 old3 young1 young2 young3"),
    ],
)
def test_no_animal_is_lost_because_its_name_could_mean_something_else(pattern, animals):
    names = [pattern.format(animal=animal, axis=axis) for animal in animals.split() for axis in "xy"]
    tracks = read_tracks(wide_table(POSITIONS).set_axis(names, axis=1))
    assert (sorted(tracks.ids), tracks.unit) == (sorted(animals.split()), "px")
    np.testing.assert_array_equal(np.sort(tracks.x), np.sort(POSITIONS[..., 0], axis=None))


def test_animals_whose_columns_state_different_units_are_refused():
    table = wide_table(POSITIONS, "{axis}{n}_cm").rename(columns={"x2_cm": "x2_mm", "y2_cm": "y2_mm"})
    with pytest.raises(InputError, match="cm, mm"):
        read_tracks(table)
