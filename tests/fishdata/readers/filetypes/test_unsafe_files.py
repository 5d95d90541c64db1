"""Damaged and malicious files get a quick InputError, and none of their content runs."""

import io
import os
import pickle
import sys

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from scipy.io import savemat

from fishdata import InputError, read_tracks
from fishdata.readers.filetypes.safe_pickle import load_plain
from tests.fishdata.readers.school import POSITIONS, assert_holds, long_table, wide_table, written


class MakesFolder:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_code_in_an_npy_file_is_refused_and_not_run(tmp_path):
    np.save(tmp_path / "t.npy", {"trajectories": POSITIONS, "body_length": MakesFolder(tmp_path / "ran")})
    with pytest.raises(InputError, match=r"refers to \w+\.mkdir"):
        read_tracks(tmp_path / "t.npy")
    assert not (tmp_path / "ran").exists()


def test_code_in_an_hdf5_attribute_is_refused_and_not_run(tmp_path):
    long_table().to_hdf(tmp_path / "t.h5", key="t", format="table")
    with h5py.File(tmp_path / "t.h5", "a") as file:
        file["t/table"].attrs["values_block_0_kind"] = np.bytes_(
            pickle.dumps(MakesFolder(tmp_path / "ran"), 0)
        )
    with pytest.raises(InputError, match="mkdir"):
        read_tracks(tmp_path / "t.h5")
    assert not (tmp_path / "ran").exists()


def shared_lists():
    item = [0]
    for _ in range(12):
        item = [item] * 10
    return item


def cycle():
    item = []
    item.append(item)
    return item


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x80\x02N" + b"\x85" * 10_000 + b".", "nesting"),
        (b"\x80\x02" + b"(" * 10_000, "nesting"),
        (b"\x80\x02}N" + b"\x85" * 10_000 + b"Ns.", "key"),
        (pickle.dumps(cycle()), "nesting"),
        (pickle.dumps(shared_lists()), "items"),
        (b"\x80\x04\x8e" + (2**50).to_bytes(8, "little"), "damaged"),
        (pickle.dumps(np.zeros(3, "i4,O")), "array of type"),
    ],
    ids=range(7),
)
def test_pickles_past_the_limits(content, message, monkeypatch):
    monkeypatch.setattr("fishdata.readers.filetypes.safe_pickle.MAX_PICKLE_STEPS", 20_000)
    with pytest.raises(InputError, match=message):
        load_plain(content, "file")


ARRAYS = arrays.arrays(arrays.floating_dtypes() | arrays.integer_dtypes(), arrays.array_shapes(min_side=0))
PLAIN = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.binary() | ARRAYS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner, max_size=3)
    ),
    max_leaves=6,
)


@pytest.mark.slow
@settings(max_examples=60)
@given(PLAIN, st.integers(0, pickle.HIGHEST_PROTOCOL))
def test_plain_data_comes_back_as_pickle_would_give_it(value, protocol):
    np.testing.assert_equal(load_plain(pickle.dumps(value, protocol), "file"), value)


def test_arrays_that_claim_more_than_their_file_holds(tmp_path):
    with (tmp_path / "t.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**9, 99, 2)}
        )
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file.create_dataset("trajectories", (10**9, 99, 2), float, chunks=(9, 9, 2))
    for name, message in (("t.npy", "too short"), ("t.h5", "over the limit")):
        with pytest.raises(InputError, match=message):
            read_tracks(tmp_path / name)


@pytest.mark.parametrize("attributes", [{}, {"scale_factor": 0.1}])
def test_a_vast_array_is_refused_when_it_is_needed_and_only_then(tmp_path, attributes):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["positions"] = POSITIONS
        file.create_dataset("video", (10**11, 99, 2), float, chunks=(9, 9, 2)).attrs.update(attributes)
        file.create_dataset("time", (10**11,), float, chunks=(9,))
    assert_holds(read_tracks(tmp_path / "t.h5"))
    with pytest.raises(InputError, match=r"t\.h5.*limit"):
        read_tracks(tmp_path / "t.h5", sheet="video")


def test_hdf5_does_not_reach_into_other_files(tmp_path):
    other = written(tmp_path / "other", POSITIONS.tobytes())
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file.create_dataset("trajectories", POSITIONS.shape, float, external=str(other))
    with pytest.raises(InputError, match="other files"):
        read_tracks(tmp_path / "t.h5")


def test_a_missing_extra_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        read_tracks(written(tmp_path / "t.h5", b"\x89HDF\r\n\x1a\n"))


def _saved_by(save):
    file = io.BytesIO()
    save(file, {"trajectories": POSITIONS[:3], "frames_per_second": 30})
    return file.getvalue()


SEEDS = [
    long_table(POSITIONS[:4]).round(2).to_csv().encode(),
    long_table(POSITIONS[:4])
    .round(2)
    .rename(columns={"frame": "time"})
    .to_csv(sep=";", decimal=",")
    .encode(),
    wide_table(POSITIONS[:5]).round(1).to_csv(sep=" ", header=False).encode(),
    b'{"1": {"px": [1, 2], "py": [3, 4], "onfish": [0, 1]}, "2": {"px": 2, "py": 4, "onfish": 0}}',
    _saved_by(np.save),
    b"MATLAB 5".ljust(116) + _saved_by(savemat)[116:],  # without the date that it was written
]
SPLICES = st.sampled_from(
    [b"", b"\n", b",", b";", b'"', b" ", b"#", b"nan", b"1e999", b"-", b"x"]
) | st.binary(max_size=3)


@pytest.mark.slow
@settings(max_examples=250)
@given(
    st.sampled_from(SEEDS), st.lists(st.tuples(st.integers(0, 700), st.integers(0, 9), SPLICES), max_size=4)
)
def test_any_damage_gives_sound_tracks_or_an_input_error(tmp_path_factory, content, edits):
    for place, length, splice in edits:
        place %= len(content) + 1
        content = content[:place] + splice + content[place + length :]
    path = written(tmp_path_factory.getbasetemp() / "fuzzed", content)
    try:
        tracks = read_tracks(path)
    except InputError as error:
        assert "fuzzed" in str(error)
    else:
        assert np.isfinite(tracks.x + tracks.y).all()
        assert len(set(zip(tracks.frame, tracks.particle, strict=True))) == len(tracks) > 0
