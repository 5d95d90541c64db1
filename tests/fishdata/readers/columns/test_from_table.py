"""Home-made tables and arrays: long, wide, timed, in memory and in every container."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import (
    GAPPY,
    POSITIONS,
    N,
    T,
    assert_holds,
    codes,
    long_table,
    saved,
    school,
    wide_table,
)


def to_sqlite(table, path):
    with closing(sqlite3.connect(path)) as database:
        table.to_sql("fish", database)


def with_file(save):
    def write(table, path):
        with path.open("wb") as file:
            save(table, file)

    return write


CONTAINERS = {
    "csv": lambda table, path: table.to_csv(path),
    "parquet": lambda table, path: table.to_parquet(path, row_group_size=17),
    "feather": lambda table, path: table.reset_index(drop=True).to_feather(path),
    "hdf5 fixed": lambda table, path: table.to_hdf(path, key="a/b"),
    "hdf5 table": lambda table, path: table.to_hdf(path, key="a", format="table"),
    "hdf5 indexed keys": lambda table, path: table.set_index(["frame", "id"]).to_hdf(path, key="a"),
    "sqlite": to_sqlite,
    "npz": with_file(lambda t, file: np.savez(file, **{name: np.array(t[name].tolist()) for name in t})),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("ids", [[3, 10**17 + 1, 10**17 + 2, 10**18 - 1], ["a", "b", "fish 2", "fish 10"]])
def test_long_tables_in_any_container_and_order(container, ids, tmp_path):
    table = long_table(GAPPY, keep_missing=True).assign(id=lambda t: np.array(ids)[t.id])
    CONTAINERS[container](table.sample(frac=1, random_state=0), tmp_path / "no suffix")
    tracks = read_tracks(tmp_path / "no suffix")
    assert_holds(tracks, GAPPY)
    assert tracks.ids.tolist() == ids


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.convert_dtypes(),
        lambda t: t.convert_dtypes(dtype_backend="pyarrow"),
        lambda t: t.astype({"id": "category", "frame": "float32"}),
        lambda t: t.astype(object),
        lambda t: t.set_index(["id", "frame"]),
        lambda t: t.to_records(index=False),
        lambda t: t.to_dict("list"),
        lambda t: t.pivot(index="frame", columns="id"),
        lambda t: t.pivot(index="frame", columns="id").swaplevel(axis=1),
    ],
)
def test_tables_in_memory(change):
    assert_holds(read_tracks(change(long_table(GAPPY, keep_missing=True))), GAPPY)


def test_the_callers_table_is_left_alone():
    table = long_table()
    read_tracks(table, scale=2)
    pd.testing.assert_frame_equal(table, long_table())
    assert not np.shares_memory(read_tracks(table).x, table.x.to_numpy())


@pytest.mark.parametrize(
    "names",
    [
        "Frame,Track ID,Pos. X (px),Pos. Y (px)",
        "frame_idx,fish,centroid_x,centroid_y",
        "t,bird_id,xpos,ypos",
        "Slice,Track,X,Y",
        "step,agent,px,py",
        "FRAME,INDIVIDUAL,XCoord,YCoord",
    ],
)
def test_usual_names_are_understood(names, tmp_path):
    assert_holds(read_tracks(saved(long_table(), tmp_path / "t.csv", header=names.split(","))))


@pytest.mark.parametrize(
    "columns", ["frame=Bild,id=2,x=a,y=B", "frame,id,x,y", {"frame": 1, "particle": "Fisch", "x": 3, "y": 4}]
)
def test_columns_by_name_or_position(columns, tmp_path):
    path = saved(long_table(), tmp_path / "t.csv", header=["Bild", "Fisch", "a", "b"])
    assert_holds(read_tracks(path, columns=columns))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "x=0,y=4"}, "'0'"),
        ({"columns": "x=y"}, "'y'.*columns"),
        ({"columns": "size=3"}, "'size'"),
        ({"columns": "x=3,y"}, "'y'.*ROLE=COLUMN"),
        ({"frames": (1.5, 9)}, "START:STOP"),
        ({"format": "excel"}, "'excel'.*trex"),
        ({"format": "sleap"}, "the DataFrame"),
        ({"frames": "9:3"}, "START:STOP"),
        ({"frames": (500, None)}, "0 to 29"),
        ({"fps": float("nan")}, "fps"),
        ({"velocity": True}, "vx=NAME"),
        ({"heading": True}, "heading=NAME"),
        ({"min_confidence": 0.5}, "confidence=NAME"),
        ({"body_part": "head"}, "'head'"),
        ({"arena": 1}, "arena=NAME"),
    ],
)
def test_options_that_cannot_be_met_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        read_tracks(long_table(), **options)


def test_rival_position_columns_are_not_guessed_between():
    table = long_table().rename(columns={"x": "raw_x", "y": "raw_y"})
    table = table.assign(smooth_x=table.raw_x.round(), smooth_y=table.raw_y.round())
    with pytest.raises(InputError, match="raw_x, smooth_x"):
        read_tracks(table)


def test_the_corners_of_a_box_are_not_its_position():
    table = long_table().eval("x_min = x - 4 \n y_min = y - 2 \n x_max = x + 4 \n y_max = y + 2")
    with pytest.raises(InputError, match="x_min, x_max"):
        read_tracks(table.drop(columns=["x", "y"]))
    assert_holds(read_tracks(table.drop(columns=["x", "y"]), body_part="centroid"), rtol=1e-15)


@pytest.mark.parametrize(
    "names", [("id{}", "x{}", "y{}"), ("inst{}.track", "inst{}.fin2.x", "inst{}.fin2.y")]
)
def test_wide_columns_that_are_slots_follow_their_ids(names):
    rows = long_table(GAPPY).sample(frac=1, random_state=0)
    table = rows.assign(slot=rows.groupby("frame").cumcount()).pivot(index="frame", columns="slot")
    patterns = dict(zip(("id", "x", "y"), names, strict=True))
    table = table.sort_index(axis=1, level=1)
    table.columns = [patterns[role].format(slot) for role, slot in table.columns]
    assert_holds(read_tracks(table.rename_axis("frame_idx")), GAPPY)


@pytest.mark.parametrize(
    "name", ["{axis}{n}", "fish{n}_{axis}", "{axis}_{n} (px)", "fish {n} head {axis}", "{axis}"]
)
@pytest.mark.parametrize("index", [False, True])
def test_wide_tables(name, index, tmp_path):
    tracks = read_tracks(saved(wide_table(GAPPY, name), tmp_path / "t.csv", index=index))
    assert_holds(tracks, GAPPY)
    assert tracks.info.format == "wide"


def test_an_individual_with_one_coordinate_is_not_left_out():
    with pytest.raises(InputError, match="'x3'"):
        read_tracks(wide_table().drop(columns="y3"))


def test_a_long_empty_start_still_counts(tmp_path):
    positions = np.concatenate((np.full((2500, N, 2), np.nan), POSITIONS))
    assert_holds(read_tracks(saved(wide_table(positions), tmp_path / "t.csv")), positions)


def test_a_saved_pivot_table(tmp_path):
    table = long_table(GAPPY).pivot(index="frame", columns="id")
    assert_holds(read_tracks(saved(table, tmp_path / "t.csv", index=True)), GAPPY)


def test_arenas_in_the_names_of_wide_columns():
    names = [f"tank{tank}_fish{fish}_{axis}" for tank in (1, 2) for fish in (1, 2) for axis in "xy"]
    tracks = read_tracks(wide_table().set_axis(names, axis=1))
    assert tracks.ids.tolist() == ["1/fish1", "1/fish2", "2/fish1", "2/fish2"]
    assert tracks.arena[:4].tolist() == [1, 1, 2, 2]


def test_json_records(tmp_path):
    long_table(GAPPY, keep_missing=True).to_json(tmp_path / "t.json", orient="records")
    assert_holds(read_tracks(tmp_path / "t.json"), GAPPY, rtol=1e-11)


def test_a_step_length_is_not_a_frame_number():
    table = long_table().assign(step=1.5, time=lambda t: t.frame / 25).drop(columns="frame")
    assert_holds(read_tracks(table))


def test_clocks_that_never_agree_are_flagged():
    table = long_table().assign(time=lambda t: t.frame / 10 + t.id / 50).drop(columns="frame")
    assert "uneven-times" in codes(read_tracks(table))


def test_a_frame_in_which_nobody_was_seen_still_counts(tmp_path):
    positions = POSITIONS.copy()
    positions[[0, 5]] = np.nan
    assert_holds(read_tracks(saved(wide_table(positions), tmp_path / "t.csv")), positions)
    path = saved(wide_table(positions), tmp_path / "t.csv", header=False, na_rep="NaN")
    assert_holds(read_tracks(path, format="wide"), positions)


def test_wide_table_with_names_above_the_axes(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text(",11,,12,,13,,14,\n" + wide_table(name="{axis}").to_csv(index_label="frame"))
    tracks = read_tracks(path)
    assert_holds(tracks)
    assert tracks.ids.tolist() == [11, 12, 13, 14]


def test_a_headerless_wide_table_is_flagged_as_a_guess(tmp_path):
    path = saved(wide_table(), tmp_path / "t.csv", header=False, index=True)
    assert_holds(read_tracks(path))
    assert codes(read_tracks(path)) == {"columns-guessed"}
    assert not codes(read_tracks(path, format="wide", columns="x=2,y=3"))
    path = saved(wide_table(school(100)), path, header=False, index=True)  # long enough to leave no doubt
    assert not codes(read_tracks(path, format="wide"))


def test_a_headerless_long_table_is_not_taken_for_a_wide_one(tmp_path):
    table = long_table(school(9000, 2)).sort_values(["id", "frame"]).assign(size=7.5)
    with pytest.raises(InputError, match="frame=1,id=2,x=3,y=4"):
        read_tracks(saved(table, tmp_path / "t.csv", header=False))


def test_workbooks(tmp_path):
    path = tmp_path / "t.xlsx"
    with pd.ExcelWriter(path) as book:
        long_table(GAPPY).to_excel(book, sheet_name="trial 1", startrow=2, startcol=1, index=False)
        long_table().to_excel(book, sheet_name="trial 2")
    assert_holds(read_tracks(path, sheet="trial 1"), GAPPY, rtol=1e-15)
    with pytest.raises(InputError, match=r"trial 1.*trial 2.*sheet"):
        read_tracks(path)


def test_arrays_in_any_container(tmp_path):
    np.save(tmp_path / "a.npy", np.asfortranarray(GAPPY).astype(">f8"))
    np.savez(tmp_path / "b.npz", X=GAPPY[..., 0], Y=GAPPY[..., 1], fps=25)
    savemat(tmp_path / "c.mat", {"pos": GAPPY, "note": "text", "settings": {"a": 1}})
    savemat(tmp_path / "d.mat", {"pos": GAPPY, "n": 4}, do_compression=True)
    for source in (
        *tmp_path.iterdir(),
        GAPPY,
        GAPPY.tolist(),
        np.ma.masked_invalid(GAPPY),
        GAPPY.swapaxes(1, 2),
    ):
        assert_holds(read_tracks(source), GAPPY)
    assert read_tracks(tmp_path / "b.npz").fps == 25


def test_an_array_of_individuals_by_frames_is_noticed():
    tracks = read_tracks(POSITIONS.swapaxes(0, 1))
    assert_holds(tracks)
    assert codes(tracks) == {"axes-swapped"}


@pytest.mark.parametrize(
    "array", [np.ones(9), np.ones((9, 5, 4)), np.ones((0, 3, 2)), np.ones((4, 3, 2), complex)]
)
def test_other_arrays_are_refused(array):
    with pytest.raises(InputError, match="shape"):
        read_tracks(array)


def test_memory_does_not_follow_the_largest_frame_number():
    table = long_table().assign(frame=lambda t: t.frame + (t.frame > 9) * 10**18)
    assert read_tracks(table).frames.tolist() == table.frame.unique().tolist()


RATES = [5, 10, 12.5, 24, 25, 30, 30000 / 1001, 50, 60, 80]


@given(st.sampled_from(RATES), st.sampled_from([2, 3, 9]), st.sampled_from([0, 777]), st.booleans())
def test_rounded_times_give_the_frames_and_the_rate(fps, decimals, start, with_frames):
    table = long_table(school(600, 2)).assign(frame=lambda t: t.frame + start)
    if with_frames or fps * 10.0**-decimals < 0.55:  # otherwise a lost frame looks like rounding
        table = table[~table.frame.isin(start + np.array([40, 200, 201, 202]))]
    table["time"] = (table.frame / fps).round(decimals)
    tracks = read_tracks(table if with_frames else table.drop(columns="frame"))
    assert tracks.frame.tolist() == table.frame.tolist()
    assert tracks.fps == pytest.approx(fps, rel=1e-9)
    assert not codes(tracks)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("time (ms)", lambda frame: frame * 40),
        ("time_s", lambda frame: (frame / 25).astype("float32")),
        ("timestamp", lambda frame: 1.7e9 + frame / 25),
        (
            "time",
            lambda frame: pd.Timestamp("2024-03-01 10:00", tz="UTC") + pd.to_timedelta(frame * 40, "ms"),
        ),
        ("time", lambda frame: pd.to_timedelta(frame * 40, "ms")),
    ],
)
def test_kinds_of_time(name, times, tmp_path):
    table = long_table()
    table[name] = times(table.pop("frame"))
    table.to_parquet(tmp_path / "t.parquet")
    for source in (table, saved(table, tmp_path / "t.csv"), tmp_path / "t.parquet"):
        tracks = read_tracks(source)
        assert_holds(tracks)
        assert tracks.fps == 25


def test_a_given_rate_relabels_the_frames_that_the_times_gave():
    table = long_table()
    table["time"] = table.pop("frame") / 30
    tracks = read_tracks(table, fps=5)
    assert_holds(tracks)
    assert (tracks.fps, tracks.info.origins["fps"][:24]) == (5, "--fps, in place of 30 fr")


def test_whole_times_without_a_unit_give_no_rate():
    tracks = read_tracks(
        long_table().assign(time=lambda t: t.pop("frame") * 40).drop(columns="frame", errors="ignore")
    )
    assert (tracks.fps, codes(tracks)) == (None, {"time-unit-unknown"})


def test_times_that_pause_are_flagged():
    tracks = read_tracks(long_table(school(300)).assign(time=lambda t: t.frame / 25 + 60 * (t.frame > 150)))
    assert (tracks.fps, codes(tracks)) == (25, {"uneven-times"})


def test_frame_range_keeps_the_files_numbers():
    tracks = read_tracks(long_table(), frames="10:20")
    assert_holds(tracks, POSITIONS[10:20], first_frame=10)
    assert tracks.info.dropped == {"outside --frames": (T - 10) * N}
