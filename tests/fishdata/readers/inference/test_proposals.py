"""Roles that are found from the values of a table's columns."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata import InputError, read_tracks
from fishdata.readers.columns import table_sample
from tests.fishdata.readers.school import assert_holds, codes, saved, school
from tests.fishdata.readers.tables import FRAMES, LONG, POSITIONS, STEPS, headerless, message


def advised_columns(source):
    with pytest.raises(InputError) as refusal:
        read_tracks(source)
    return re.search(r"columns='([^']+)'", str(refusal.value))[1]


@pytest.mark.slow
@given(st.permutations(["frame", "id", "xy", "score", "kind"]), st.sampled_from(["frame", "id"]))
def test_the_advice_for_a_headerless_table_reads_it_right(order, sorted_by):
    table = LONG.assign(score=np.random.default_rng(0).random(len(LONG)), kind=LONG.id % 2)
    names = [name for item in order for name in (["x", "y"] if item == "xy" else [item])]
    bare = headerless(table.sort_values(sorted_by, kind="stable")[names].to_numpy())
    assert_holds(read_tracks(bare, columns=advised_columns(bare)), POSITIONS)


def test_only_a_name_makes_smooth_columns_positions():
    table = LONG.set_axis(["Bild", "Fisch", "a", "b"], axis=1)
    assert advised_columns(table) == "frame=Bild,id=Fisch,x=a,y=b"
    assert_holds(read_tracks(table.rename(columns={"a": "xlage", "b": "ylage"})), POSITIONS)


def test_noise_is_not_advised_as_one_animal_and_all_missing_roles_are_named():
    table = pd.DataFrame(np.random.default_rng(0).random((50, 3)), columns=list("abc"))
    with pytest.raises(InputError, match="frame=NAME,id=NAME,x=NAME,y=NAME"):
        read_tracks(table)


def test_an_id_is_not_advised_as_the_missing_coordinate():
    with pytest.raises(InputError, match="y=NAME"):
        read_tracks(LONG[LONG.id == 0].drop(columns="y"))


def test_a_counter_yields_to_the_true_id_unless_the_user_chose_it():
    counter = np.random.default_rng(0).random(POSITIONS.shape[:2]).argsort(axis=1).ravel()
    table = LONG.assign(who=LONG.id, id=counter)
    assert_holds(read_tracks(table), POSITIONS)
    assert message(read_tracks(table, columns="id=id"), "broken-ids").endswith("--columns id=who")


@pytest.mark.slow
def test_a_second_movie_is_found_beyond_the_first_rows(monkeypatch, tmp_path):
    monkeypatch.setattr(table_sample, "HEAD_ROWS", 300)
    table = pd.concat([LONG.assign(day=day, dose=dose) for day in "ab" for dose in (1, 2)])
    tracks = read_tracks(saved(table, tmp_path / "t.csv"))
    assert (len(tracks.ids), len(set(tracks.arena))) == (24, 4)
    assert message(tracks, "columns-guessed").endswith("--columns arena=day+dose")


@pytest.mark.parametrize("order", [["half", "frame"], ["id", "frame"]])
def test_movies_whose_ids_differ_are_flagged_but_kinds_of_animal_are_not(order):
    table = LONG.assign(half=LONG.id // 3).sort_values(order)
    assert "--columns arena=half" in message(read_tracks(table), "possible-arenas")
    assert not codes(read_tracks(table.rename(columns={"half": "sex"})))
    assert not codes(read_tracks(table.sort_values(["frame", "id"])))


def test_snapshots_with_a_speed_and_a_heading_vector():
    moments = np.random.default_rng(0).permutation(len(POSITIONS))
    x, y = POSITIONS[moments].reshape(-1, 2).T
    speed = np.linalg.norm(STEPS, axis=2).ravel()
    hx, hy = STEPS.reshape(-1, 2).T / speed
    names = np.array(["F1", "F2", "F3", "F4", "F5", "pike"])[LONG.id]
    table = LONG.assign(trial=LONG.frame // 4, take=LONG.frame % 4, id=names, hx=hx, hy=hy, speed=speed)
    table = table.assign(x=x, y=y).drop(columns="frame")
    assert any(n.message.endswith("--exclude id=pike") for n in read_tracks(table).info.notices)
    tracks = read_tracks(table, exclude="id=pike", fps=1)
    assert np.array_equal(tracks.frame, np.repeat(np.arange(200), 5))
    np.testing.assert_allclose(np.column_stack(tracks.velocities), STEPS[:, :5].reshape(-1, 2))


def test_files_of_one_animal_each(tmp_path):
    for number, rows in LONG.assign(t=LONG.frame / 25).groupby("id"):
        saved(rows[["t", "x", "y"]], tmp_path / f"fish{number}.csv", header=False)
    assert advised_columns(tmp_path) == "time=1,x=2,y=3"


def test_a_true_id_with_a_swap_is_kept():
    swapped = np.where(LONG.frame < 100, LONG.id, np.array([1, 0, 2, 3, 4, 5])[LONG.id])
    table = LONG.assign(id=swapped, collar=swapped + 50, piece=swapped + 6 * (LONG.frame // 50))
    tracks = read_tracks(table)
    assert (tracks.info.columns["id"], codes(tracks)) == ("id", {"identity-swaps"})


ANGLES = np.arctan2(STEPS[..., 1], STEPS[..., 0])
HEIGHTS = school(200, 6, seed=1)[..., 0]
FIELDS = {
    "id": LONG.id,
    "x": LONG.x,
    "y": LONG.y,
    "z": HEIGHTS.ravel(),
    "radians": ANGLES.ravel(),
    "degrees": np.degrees(ANGLES).ravel() % 360,
    "speed": np.linalg.norm(STEPS, axis=2).ravel(),
    "vx": STEPS[..., 0].ravel(),
    "vy": STEPS[..., 1].ravel(),
    "width": 30 + 8 * np.sin(LONG.frame / 6 + LONG.id),
    "height": 25 + 8 * np.cos(LONG.frame / 7 + LONG.id),
    "left": LONG.x - 9,
    "right": LONG.x + 9,
    "top": LONG.y - 4,
    "bottom": LONG.y + 4,
}


@pytest.mark.parametrize(
    ("fields", "axes"),
    [
        ("x y z", "x=3,y=4,z=5"),
        ("x y z radians", "x=3,y=4,z=5"),
        ("x y radians", "x=3,y=4"),
        ("x y degrees", "x=3,y=4"),
        ("x y speed", "x=3,y=4"),
        ("x y width height", "x=3,y=4"),
        ("vx vy x y", "x=5,y=6"),
        ("degrees x y", "x=4,y=5"),
        ("left top right bottom", "x=3+5,y=4+6"),
        ("left right top bottom", "x=3+4,y=5+6"),
    ],
)
def test_the_advice_names_the_positions_among_other_smooth_columns(fields, axes):
    table = headerless(LONG.frame, LONG.id, *(FIELDS[name] for name in fields.split()))
    assert advised_columns(table) == f"frame=1,id=2,{axes}"


@pytest.mark.parametrize("fields", ["id x y", "id x y degrees", "x y radians speed"])
@pytest.mark.parametrize("count", [2, 5])
def test_the_advice_for_a_block_of_columns_per_animal(fields, count):
    block = np.dstack([np.reshape(FIELDS[name], POSITIONS.shape[:2]) for name in fields.split()])
    table = headerless(FRAMES, block[:, :count])
    assert_holds(read_tracks(table, format="wide", columns=advised_columns(table)), POSITIONS[:, :count])


@pytest.mark.parametrize("length", [2, 3, 5])
def test_the_id_of_short_tracks_is_not_taken_for_the_frame(length):
    pieces = LONG.assign(id=(LONG.frame + LONG.id) // length * 6 + LONG.id).sort_values(["id", "frame"])
    assert advised_columns(headerless(pieces.id, pieces.frame, pieces.x, pieces.y)) == "frame=2,id=1,x=3,y=4"


def test_a_guessed_height_comes_with_the_flat_reading():
    with pytest.raises(InputError, match=r"z=5', dimensions=3; or columns='frame=1,id=2,x=3,y=4'$"):
        read_tracks(headerless(LONG.frame, LONG.id, LONG.x, LONG.y, FIELDS["z"]))


def test_uneven_times_beside_the_frames_of_a_headerless_table():
    times = np.random.default_rng(0).uniform(0.02, 0.06, len(FRAMES)).cumsum()
    assert_holds(read_tracks(headerless(FRAMES, times, POSITIONS)), POSITIONS)


def test_rounded_times_are_named_and_sound_ids_are_not_linked():
    table = LONG.assign(time=(LONG.frame / 15).round(1)).drop(columns="frame")
    with pytest.raises(InputError, match="rounded") as refusal:
        read_tracks(table)
    assert "link" not in str(refusal.value)


def test_scores_that_seldom_change_are_not_advised_as_positions():
    scores = np.random.default_rng(0).random((8, 6)).repeat(25, axis=0)
    with pytest.raises(InputError) as refusal:
        read_tracks(headerless(scores))
    assert not re.search(r"x=\d|format=|link=", str(refusal.value))


def test_one_animal_beside_a_constant_pair_and_without_a_clock():
    x, y = POSITIONS[:, 0].T
    table = pd.DataFrame({"Origin.X": 10, "Origin.Y": 20, "Blob.X": x, "Blob.Y": y})
    assert_holds(read_tracks(table), POSITIONS[:, :1])


def test_loggers_with_their_own_clocks_are_advised_to_interpolate(tmp_path):
    rng = np.random.default_rng(0)
    for number in range(3):
        times = rng.uniform(0.05, 0.15, len(FRAMES)).cumsum()
        saved(headerless(times, POSITIONS[:, number]), tmp_path / f"ant{number}.csv", header=False)
    with pytest.raises(InputError, match="columns='time=1,x=2,y=3', interpolate=True"):
        read_tracks(tmp_path)


def test_a_box_with_named_edges_is_read_by_its_center():
    edges = {"xmin": FIELDS["left"], "ymin": FIELDS["top"], "xmax": FIELDS["right"], "ymax": FIELDS["bottom"]}
    assert_holds(read_tracks(LONG[["frame", "id"]].assign(**edges)), POSITIONS, rtol=1e-12)


@pytest.mark.parametrize("order", ["frame", "id"])
@pytest.mark.parametrize("names", ["frame id x0 y0 x1 y1", "Bild wer startX startY endX endY"])
def test_rows_that_give_both_ends_of_a_step(names, order):
    ends = LONG.groupby("id")[["x", "y"]].shift(-1)
    table = LONG.assign(next_x=ends.x, next_y=ends.y).sort_values(order, kind="stable")
    assert_holds(read_tracks(table.set_axis(names.split(), axis=1)), POSITIONS)


def test_row_numbers_are_not_advised_as_a_position():
    table = LONG.rename(columns={"frame": "k", "id": "n", "x": "u", "y": "w"})
    table.insert(0, "line", np.arange(len(table)))
    with pytest.raises(InputError, match="frame=k,id=n,x=u,y=w"):
        read_tracks(table)


def test_a_flag_is_not_advised_as_the_id_with_each_animal_in_its_own_arena():
    table = LONG.sort_values(["id", "frame"]).rename(columns={"frame": "k", "id": "n"})
    table.insert(0, "unsure", (np.random.default_rng(0).random(len(table)) < 0.03).astype(int))
    tracks = read_tracks(table)
    assert tracks.arena is None
    assert_holds(tracks, POSITIONS)
