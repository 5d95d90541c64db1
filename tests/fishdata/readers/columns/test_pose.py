"""Pose data: DeepLabCut, SLEAP and movement."""

import json
import pickle
import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, read_tracks
from fishdata.readers.columns import from_array
from tests.fishdata.readers.school import GAPPY, N, T, assert_holds, codes, saved, written

PARTS = ["head", "tail"]
NAMES = ["a", "b", "c", "d"]
POSES = GAPPY[:, :, None] + np.array([[0, 4], [0, -4]])  # frame, individual, part, space
SCORES = np.full((T, N, 2), 0.9)
SCORES[12:16, 0, 1] = 0.1


def deeplabcut_table():
    columns = pd.MultiIndex.from_product(
        [["DLC_net"], NAMES, PARTS, ["x", "y", "likelihood"]],
        names=["scorer", "individuals", "bodyparts", "coords"],
    )
    cells = np.concatenate((np.nan_to_num(POSES, nan=-1), SCORES[..., None]), axis=3)
    table = pd.DataFrame(cells.reshape(T, -1), columns=columns)
    for coordinate, value in (("x", 5.0), ("y", 6.0), ("likelihood", 1.0)):
        table["DLC_net", "single", "corner", coordinate] = value
    return table


def deeplabcut_hdf5(path, layout):
    deeplabcut_table().to_hdf(path, key="tracks", format=layout)
    return path


def sleap_hdf5(path, order=(1, 3, 2, 0), named=False):
    with h5py.File(path, "w") as file:
        for name, values in (("tracks", POSES), ("point_scores", SCORES)):
            axes = [axis for axis in order if axis < values.ndim]
            file[name] = values.transpose(axes)
            if named:
                file[name].attrs["dims"] = json.dumps(
                    [("frame", "track", "node", "xy")[axis] for axis in axes]
                )
        file["track_names"], file["node_names"] = np.array(NAMES, "S"), np.array(PARTS, "S")
    return path


def sleap_csv(path):
    table = pd.DataFrame({"track": NAMES * T, "frame_idx": np.repeat(range(T), N), "instance.score": 1.5})
    for n, part in enumerate(PARTS):
        table[f"{part}.score"] = SCORES[..., n].ravel()
        table[[f"{part}.x", f"{part}.y"]] = POSES[:, :, n].reshape(-1, 2)
    return saved(table.dropna(), path)


def movement_dataset(plural=""):
    xarray = pytest.importorskip("xarray")
    individual, keypoint = f"individual{plural}", f"keypoint{plural}"
    return xarray.Dataset(
        {
            "position": (("time", "space", keypoint, individual), POSES.transpose(0, 3, 2, 1)),
            "confidence": (("time", individual, keypoint), SCORES),
        },
        {"time": np.arange(T) / 30, "space": ["x", "y"], keypoint: PARTS, individual: NAMES},
        {"fps": 30.0, "time_unit": "seconds"},
    )


def netcdf(path, engine):
    pytest.importorskip(engine)
    movement_dataset("s").to_netcdf(path, engine=engine)
    return path


SOURCES = {
    "deeplabcut csv": lambda path: saved(deeplabcut_table(), path, index=True),
    "deeplabcut table": lambda path: deeplabcut_hdf5(path, "table"),
    "deeplabcut fixed": lambda path: deeplabcut_hdf5(path, "fixed"),
    "deeplabcut DataFrame": lambda path: deeplabcut_table(),
    "sleap hdf5": sleap_hdf5,
    "sleap standard order": lambda path: sleap_hdf5(path, (0, 1, 2, 3), named=True),
    "sleap csv": sleap_csv,
    "movement Dataset": lambda path: movement_dataset(),
    "movement netCDF-3": lambda path: netcdf(path, "scipy"),
    "movement netCDF-4": lambda path: netcdf(path, "h5netcdf"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", SOURCES)
def test_centroid_part_axis_and_threshold(kind, tmp_path):
    source = SOURCES[kind](tmp_path / "poses")
    tracks = read_tracks(source)
    assert_holds(tracks, GAPPY, rtol=1e-15)
    assert (tracks.info.format, tracks.ids.tolist()) == (kind.split()[0], NAMES)
    assert codes(tracks) == {"low-confidence"}
    assert tracks.fps == (30 if "movement" in kind else None)

    trusted = np.where(SCORES[..., 1:] < 0.5, np.nan, POSES[:, :, 1])
    assert_holds(read_tracks(source, body_part="Tail", min_confidence=0.5), trusted)
    assert codes(read_tracks(source, min_confidence=0.5)) == {"partial-poses"}
    assert set(read_tracks(source, body_axis="tail,head").heading) == {np.pi / 2}
    with pytest.raises(InputError, match="head, tail"):
        read_tracks(source, body_part="fin")


def test_deeplabcut_single_animal_and_its_rate(tmp_path):
    table = deeplabcut_table().xs("d", axis=1, level="individuals")
    written(tmp_path / "vDLC_meta.pickle", pickle.dumps({"data": {"fps": 59.94}}))
    tracks = read_tracks(saved(table, tmp_path / "vDLC_filtered.csv", index=True))
    assert_holds(tracks, GAPPY[:, 3:], rtol=1e-15)
    assert tracks.fps == 59.94


def test_columns_that_a_format_would_ignore_are_refused():
    with pytest.raises(InputError, match=r"\bx\b.*columns"):
        read_tracks(deeplabcut_table(), columns="x=4,y=5")


def test_deeplabcut_before_tracking_is_flagged(tmp_path):
    path = saved(deeplabcut_table(), tmp_path / "vDLC_Resnet50_fishshuffle1_snapshot_200.csv", index=True)
    assert "untracked-poses" in codes(read_tracks(path))


def test_movement_selection_keeps_its_frames():
    dataset = movement_dataset().sel(keypoint="head").isel(time=slice(10, None)).transpose("individual", ...)
    assert_holds(read_tracks(dataset), POSES[10:, :, 0], first_frame=10)


def test_memory_follows_rows_not_frames_times_fragments(tmp_path, monkeypatch):
    frames, fragments = 4000, 200
    with h5py.File(tmp_path / "t.h5", "w") as file:
        tracks = file.create_dataset(
            "tracks", (fragments, 2, 1, frames), float, fillvalue=np.nan, chunks=True
        )
        for n in range(fragments):
            tracks[n, :, 0, 20 * n : 20 * n + 20] = np.arange(20) + np.array([[5], [9]])
        file["node_names"] = [b"centroid"]
    monkeypatch.setattr(from_array, "_BLOCK_VALUES", 1 << 14)
    read_tracks(GAPPY)  # so that imports are not counted
    tracemalloc.start()
    rows = len(read_tracks(tmp_path / "t.h5"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rows == frames
    assert peak < frames * fragments * 16 / 4
