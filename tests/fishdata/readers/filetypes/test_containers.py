"""Arrays nested in files, facts stated beside them, and files that are named and refused."""

import gzip
import pickle
import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath
from urllib.parse import urlsplit

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from fishdata import InputError, read_tracks
from fishdata.readers.filetypes.safe_pickle import load_plain
from fishdata.readers.filetypes.sqlite import file_uri

from ..school import POSITIONS, N, T, assert_holds, codes, long_table, saved, wide_table, written

COLUMNS = {name: column.to_numpy() for name, column in long_table().items()}


def write_groups(group, content):
    for name, value in content.items():
        if isinstance(value, dict):
            write_groups(group.create_group(name), value)
        else:
            group[name] = value


def save_nested(path, content):
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            write_groups(file, content)
    elif path.suffix == ".mat":
        savemat(path, content)
    elif path.suffix == ".npz":
        np.savez(path, **content)
    else:
        path.write_bytes(pickle.dumps(content))
    return path


LAYOUTS = {
    "array": {"run": {"tracking": {"positions": POSITIONS}}, "camera": {"fps": 25.0}},
    "columns": {"data": COLUMNS | {"frame_rate": 25.0}},
    "a group per fish": {
        "fps": 25.0,
        "fish": {
            f"fish{n}": {"frame": np.arange(T), "x": POSITIONS[:, n, 0], "y": POSITIONS[:, n, 1]}
            for n in range(N)
        },
    },
    "a group per frame": {
        "fps": 25.0,
        **{
            f"frame{f}": {"id": np.arange(N), "x": POSITIONS[f, :, 0], "y": POSITIONS[f, :, 1]}
            for f in range(T)
        },
    },
    "a matrix per fish": {"fps": 25.0, "tracks": {f"fish{n}": POSITIONS[:, n] for n in range(N)}},
    "one clock for all groups": {
        "time": np.arange(T) / 25,
        **{f"fish{n}": {"position": POSITIONS[:, n]} for n in range(N)},
    },
    "columns among groups": {"arena": {"corners": np.eye(4, 2)}, "tracks": COLUMNS, "fps": 25.0},
    "matrices among groups": {
        "notes": {"lights": np.arange(5), "fps": 25.0},
        "day": {"run": {"x": POSITIONS[..., 0], "y": POSITIONS[..., 1]}},
    },
    "columns beside a group": COLUMNS | {"setup": {"background": np.zeros((9, 9, 3)), "fps": 25.0}},
    "array beside a group": {"school": POSITIONS, "setup": {"background": np.zeros((9, 9, 3)), "fps": 25.0}},
}


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".h5", ".mat", ".npz", ".pkl"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_nested_arrays(tmp_path, layout, suffix):
    tracks = read_tracks(save_nested(tmp_path / f"a{suffix}", LAYOUTS[layout]))
    assert_holds(tracks)
    assert (tracks.fps, codes(tracks)) == (25, set())


def test_a_group_per_trial_is_chosen_with_sheet(tmp_path):
    trials = {"trial1": {"xy": POSITIONS[::-1], "fps": 10}, "trial2": {"xy": POSITIONS, "fps": 20}}
    path = save_nested(tmp_path / "a.h5", {"day": trials})
    with pytest.raises(InputError, match=r"trial1.*sheet"):
        read_tracks(path)
    for sheet in ("trial2", "/day/trial2", "day/trial2/xy"):
        assert_holds(tracks := read_tracks(path, sheet=sheet))
        assert tracks.fps == 20


def test_structures_of_a_version_7_3_mat_file(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name in ("frame", "x", "y"):
            references = file.create_dataset(f"fish/{name}", (N, 1), h5py.ref_dtype)
            for n in range(N):
                values = file.create_dataset(f"#refs#/{name}{n}", data=COLUMNS[name][None, n::N])
                values.attrs["MATLAB_class"] = np.bytes_("double")
                references[n, 0] = values.ref
    assert_holds(read_tracks(tmp_path / "a.mat"))


def test_attributes_give_rate_and_unit(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("run/xy", data=POSITIONS).attrs.update({"units": "mm", "FrameRate": "12.5"})
    tracks = read_tracks(tmp_path / "a.h5")
    assert (tracks.fps, tracks.unit) == (12.5, "mm")


def test_rates_that_disagree_give_none():
    assert read_tracks({"xy": POSITIONS, "top": {"fps": 30}, "side": {"fps": 60}}).fps is None


def test_rate_in_the_metadata_of_a_table(tmp_path):
    table = long_table()
    table.attrs["fps"] = 50
    table.to_parquet(tmp_path / "a.parquet")
    with closing(sqlite3.connect(tmp_path / "a #1%.db")) as database:
        table.to_sql("fish", database, index=False)
        pd.DataFrame({"video": ["a.avi"], "width": [640], "frame_rate": [50]}).to_sql("setup", database)
    assert [read_tracks(source).fps for source in (table, *tmp_path.iterdir())] == [50] * 3


@pytest.mark.parametrize("name", [None, "frame"])
@pytest.mark.parametrize("writer", ["to_parquet", "to_feather"])
def test_an_evenly_spaced_index_holds_the_frames(tmp_path, writer, name):
    getattr(wide_table().set_axis(pd.RangeIndex(100, 100 + T, name=name)), writer)(tmp_path / "a")
    assert_holds(read_tracks(tmp_path / "a"), first_frame=100)


@pytest.mark.parametrize("layout", ["fixed", "table"])
@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize("origin", [pd.Timedelta(0), pd.Timestamp("2024-05-01")])
def test_times_that_pandas_stores_as_integers(tmp_path, layout, as_index, origin):
    table = long_table()
    table["time"] = origin + pd.to_timedelta(40 * table.pop("frame"), "ms")
    (table.set_index("time") if as_index else table).to_hdf(tmp_path / "a.h5", key="t", format=layout)
    assert read_tracks(tmp_path / "a.h5").fps == pytest.approx(25)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.permutations(range(3)), st.integers(2, 5))
def test_a_pickled_array_keeps_the_order_of_its_axes(axes, protocol):
    array = np.arange(24.0).reshape(2, 3, 4).transpose(axes)
    np.testing.assert_array_equal(load_plain(pickle.dumps(array, protocol), "a"), array)


def test_skipped_objects_are_never_built():
    content = pickle.dumps({"when": pd.Timestamp(0), "error": InputError("a"), "fps": 25})
    assert load_plain(content, "a", skip_objects=True) == {"when": None, "error": None, "fps": 25}


def test_a_changed_byte_in_an_npz_is_noticed(tmp_path):
    np.savez(tmp_path / "a.npz", xy=np.asfortranarray(POSITIONS))
    assert_holds(read_tracks(tmp_path / "a.npz"))
    content = bytearray((tmp_path / "a.npz").read_bytes())
    content[500] ^= 1
    with pytest.raises(InputError, match="damaged"):
        read_tracks(written(tmp_path / "a.npz", bytes(content)))


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"C:\my data\a#1.db", "file:///C:/my%20data/a%231.db"),
        (r"\\server\share\a.db", "file:////server/share/a.db"),
        (r"\\?\UNC\server\share\a.db", "file:////server/share/a.db"),
        (r"\\?\C:\a.db", "file:///C:/a.db"),
    ],
)
def test_sqlite_uris_name_no_host(path, uri):
    assert file_uri(PureWindowsPath(path)) == uri
    assert not urlsplit(uri).netloc


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\3\1"), "R data file"),
        (b"\0\0\0\x20ftypisom" + bytes(50), "a video"),
        (b"\x28\xb5\x2f\xfd" + bytes(range(50)), "an archive"),
        (gzip.compress(b"\x93NUMPY\1\0"), "compressed binary.*Unpack"),
        (b"2\n Atoms. Timestep: 0\n1 0.5 0.5 0\n1 1.5 0.5 0\n", "XYZ trajectory"),
        (b"<!DOCTYPE html><html>", "a web page"),
        (np.random.default_rng(0).integers(1, 256, 3000, np.uint8).tobytes(), "neither text nor"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_is_named(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_tracks(written(tmp_path / "tracks.csv", content))


@pytest.mark.parametrize("title", ["# RECORDING 1", "MATLAB 9 export", "# Created by Octave 8", "<tank 1>"])
def test_a_title_is_no_signature(tmp_path, title):
    assert_holds(read_tracks(written(tmp_path / "a.csv", f"{title}\n{long_table().to_csv(index=False)}")))


@pytest.mark.parametrize(("header", "columns"), [(True, None), (False, "id=1,x=2,y=3")])
def test_a_file_per_frame(tmp_path, header, columns):
    for frame, rows in long_table().groupby("frame"):
        saved(rows[["id", "x", "y"]], tmp_path / f"img{frame + 5}.csv", header=header)
    assert_holds(read_tracks(tmp_path, columns=columns), first_frame=5)


@pytest.mark.parametrize("wrap", [list, lambda masked: {"positions": masked}])
def test_masked_values_are_missing_also_inside_a_list_or_dict(wrap):
    masked = np.ma.masked_array(POSITIONS.copy())
    masked[7, 1] = np.ma.masked
    assert_holds(read_tracks(wrap(masked)), masked.filled(np.nan))


def test_a_missing_id_in_a_stored_multiindex_is_nobody(tmp_path):
    table, expected = long_table().astype({"id": float}), POSITIONS.copy()
    table.loc[(table.frame >= 20) & (table.id == N - 1), "id"] = expected[20:, -1] = np.nan
    table.set_index(["frame", "id"]).to_hdf(tmp_path / "tracks.h5", key="tracks")
    assert_holds(read_tracks(tmp_path / "tracks.h5"), expected)


def test_a_date_and_a_clock_reading_are_joined_in_any_kind_of_table(tmp_path):
    table = long_table()
    moments = pd.Timestamp("2024-03-01 23:59:00") + pd.to_timedelta(5 * table.pop("frame"), unit="s")
    table = table.assign(date=moments.dt.strftime("%Y-%m-%d"), time=moments.dt.strftime("%H:%M:%S"))
    table.to_parquet(tmp_path / "tracks.parquet")
    expected = read_tracks(saved(table, tmp_path / "tracks.csv"))
    for source in (table, table.assign(time=moments.dt.time), tmp_path / "tracks.parquet"):
        tracks = read_tracks(source)
        assert tracks.fps == pytest.approx(1 / 5)
        pd.testing.assert_frame_equal(tracks.to_dataframe(), expected.to_dataframe())
