"""Synthetic files in each tracker's layout."""

import json
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from fishdata import InputError, measure, read_tracks
from fishdata.readers.trackers.registry import FORMATS
from tests.fishdata.readers.school import (
    GAPPY,
    POSITIONS,
    N,
    T,
    assert_holds,
    codes,
    long_table,
    saved,
    wide_table,
    written,
)

ATTRIBUTES = {"frames_per_second": 28, "body_length": 50.0, "version": "5.2.12"}


def test_the_manual_has_a_row_for_every_format():
    manual = (Path(__file__).parents[4] / "docs" / "formats.md").read_text(encoding="utf-8")
    assert [name for name in FORMATS if f"| `{name}` |" not in manual] == []


def read_as(name, source, **options):
    tracks = read_tracks(source, **options)
    assert tracks.info.format == name
    return tracks


def test_idtrackerai_session_prefers_the_validated_tracks(tmp_path):
    folder = tmp_path / "session_a" / "trajectories"
    written(folder.parent / "session.json", "{}")
    written(folder / "with_gaps_csv" / "attributes.json", json.dumps(ATTRIBUTES))
    saved(wide_table(GAPPY), folder / "with_gaps_csv" / "trajectories.csv")
    assert_holds(read_as("idtrackerai", folder.parent), GAPPY)
    for name, positions in (("without_gaps", POSITIONS + 1), ("validated", POSITIONS)):
        np.save(folder / name, {"trajectories": positions, "setup_points": None, **ATTRIBUTES})
    tracks = read_as("idtrackerai", folder.parent)
    assert_holds(tracks)
    assert (tracks.fps, tracks.info.body_length, tracks.ids.tolist()) == (28, 50, [1, 2, 3, 4])


@pytest.mark.parametrize(("length_unit", "factor"), [(-1, 1), (4, 0.25)])
def test_idtrackerai_length_unit_is_pixels_per_unit(length_unit, factor, tmp_path):
    with h5py.File(tmp_path / "t.h5", "w") as file:
        file["trajectories"], file["id_probabilities"] = POSITIONS, np.isfinite(GAPPY[..., :1]) * 1.0
        file.attrs.update(ATTRIBUTES | {"length_unit": length_unit})
    tracks = read_as("idtrackerai", tmp_path / "t.h5", min_confidence=0.5)
    assert_holds(tracks, GAPPY * factor)
    assert (tracks.info.body_length, tracks.info.dropped) == (50 * factor, {"below --min-confidence": 3})
    assert_holds(read_tracks(tmp_path / "t.h5", scale=2), POSITIONS * 2)


def test_idtrackerai_4_csv_and_its_truncated_rate(tmp_path):
    np.savetxt(
        tmp_path / "a.trajectories.csv", GAPPY.reshape(T, -1), delimiter=",", header=",".join(wide_table())
    )
    written(tmp_path / "a.attributes.json", json.dumps({"frames_per_second": 29}))
    tracks = read_as("idtrackerai", tmp_path)
    assert_holds(tracks, GAPPY)
    assert codes(tracks) == {"fps-truncated"}


def test_idtrackerai_tidy_without_a_rate(tmp_path):
    table = long_table(GAPPY, keep_missing=True).rename(columns={"id": "individual"})
    tracks = read_as("idtrackerai", saved(table.assign(time=table.frame, probability=1), tmp_path / "t.csv"))
    assert_holds(tracks, GAPPY)
    assert tracks.fps is None


def test_idtracker_text_and_mat(tmp_path):
    header = "".join(f"X{n}\tY{n}\tProbId{n}\t" for n in range(1, N + 1))
    cells = np.dstack((GAPPY, np.full((T, N), np.nan))).reshape(T, -1)
    np.savetxt(tmp_path / "trajectories.txt", cells, delimiter="\t", header=header, comments="")
    savemat(
        tmp_path / "trajectories_nogaps.mat", {"trajectories": POSITIONS, "probtrajectories": np.ones((T, N))}
    )
    assert_holds(read_as("idtracker", tmp_path / "trajectories.txt"), GAPPY)
    assert_holds(read_as("idtracker", tmp_path))


def trex_fields(n):
    x, y = np.nan_to_num(GAPPY[:, n].T, nan=np.inf)
    fields = {"frame": np.arange(T), "time": np.arange(T) / 25, "missing": np.isinf(x) * 1.0}
    fields |= {"X": x + 3, "Y": y, "X#wcentroid": x, "Y#wcentroid": y, "midline_length": np.full(T, 40.0)}
    return {name: values[1 if n == 1 else 0 :] for name, values in fields.items()}


def test_trex_npz(tmp_path):
    (tmp_path / "data").mkdir()
    for n in range(N):
        np.savez(
            tmp_path / f"data/v_id{n}",
            **trex_fields(n),
            cm_per_pixel=[0.1],
            frame_rate=[25],
            video_size=[9, 9],
        )
        np.savez(tmp_path / f"data/v_posture_id{n}", frames=np.arange(T))
    tracks = read_as("trex", tmp_path)
    assert_holds(tracks, GAPPY)
    assert (tracks.fps, tracks.unit, tracks.info.body_length, codes(tracks)) == (25, "cm", 4, set())
    assert_holds(read_tracks(tmp_path, body_part="head"), GAPPY + np.array([3, 0]))
    assert_holds(read_tracks(tmp_path, scale=0.2, unit="cm"), GAPPY * 2)


def test_trex_csv(tmp_path):
    for n in range(N + 1):
        table = pd.DataFrame(trex_fields(n % N)).iloc[: T * (n < N)]  # the last has only a header
        saved(table.rename(columns=lambda c: c + " (cm)" * (c[0] in "XY")), tmp_path / f"v_fish{n}.csv")
    tracks = read_as("trex", tmp_path)
    assert_holds(tracks, GAPPY)
    assert tracks.fps == 25
    saved(pd.DataFrame(trex_fields(0)), tmp_path / "other_fish0.csv")
    with pytest.raises(InputError, match="different recordings"):
        read_tracks(tmp_path)


def trackmate_spots(path, extra_headers, untracked, interval, *extra):
    rows = [(i, x, y, frame) for frame, i, x, y in long_table(GAPPY).itertuples(index=False)]
    rows += [(untracked, 5.5, 6.5, 3), *extra]
    body = (f"ID{n},{n},{i},9.5,{x!r},{y!r},0.0,{f * interval},{f}\n" for n, (i, x, y, f) in enumerate(rows))
    keys = "LABEL,ID,TRACK_ID,QUALITY,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME\n"
    return written(path, (keys + extra_headers + "".join(body)).encode("cp1252"))


NAMES = "Label,Spot ID,Track ID,Quality,X,Y,Z,T,Frame\n"
UNITS = ",,,(quality),(µm),(µm),(µm),(sec),\n"


@pytest.mark.parametrize(
    ("headers", "untracked", "interval", "fps", "unit"),
    [("", "None", 0.04, 25, "px"), (NAMES * 2 + UNITS, "", 2.0, 0.5, "µm"), (UNITS, "ø", 1.0, None, "µm")],
)
def test_trackmate(headers, untracked, interval, fps, unit, tmp_path):
    tracks = read_as("trackmate", trackmate_spots(tmp_path / "t.csv", headers, untracked, interval))
    assert_holds(tracks, GAPPY)
    assert (tracks.fps, tracks.unit, tracks.info.dropped) == (fps, unit, {"in no track": 1})


def test_trackmate_short_branch_leaves_the_track_unbroken(tmp_path):
    tracks = read_tracks(trackmate_spots(tmp_path / "t.csv", "", "", 1.0, (0, 150.5, 150.5, 20)))
    assert "branching-tracks" in codes(tracks)
    frame = measure(tracks, radius=1e4).query("frame == 20")
    assert (set(frame.n_neighbors), frame.speed.count()) == ({N + 1}, N)


def test_fasttrack_angles_are_mirrored(tmp_path):
    table = long_table().rename(columns={"frame": "imageNumber", "x": "xBody", "y": "yBody"})
    table = table.assign(xHead=table.xBody + 1, yHead=table.yBody + 1, tBody=7 * np.pi / 4)
    path = saved(table, tmp_path / "tracking.txt", sep="\t")
    by_angle, by_axis = read_as("fasttrack", path, heading=True), read_tracks(path, body_axis="body,head")
    assert_holds(by_angle)
    np.testing.assert_allclose(np.exp(1j * by_angle.heading), np.exp(1j * by_axis.heading))


def test_toxtrac(tmp_path):
    table = (
        long_table()
        .assign(arena=0, label=np.isfinite(GAPPY[..., 0]).ravel() * 1)
        .sort_values(["id", "frame"])
    )
    table = table[["frame", "arena", "id", "x", "y", "label"]]
    for arena in (0, 1):
        saved(table.assign(arena=arena), tmp_path / f"Tracking_{arena}.txt", sep="\t", header=False)
    assert_holds(read_as("toxtrac", tmp_path / "Tracking_0.txt"), GAPPY)
    header = ["Time (sec)", "Arena", "Track", "Pos. X (mm)", "Pos. Y (mm)", "Label"]
    for arena in (1, 2):
        real = table.assign(frame=table.frame / 25, arena=arena)
        saved(real, tmp_path / f"Tracking_RealSpace_{arena}.txt", sep="\t", header=header)
    tracks = read_as("toxtrac", tmp_path)
    assert_holds(tracks, np.concatenate((GAPPY, GAPPY), axis=1))
    assert (tracks.fps, tracks.unit, set(tracks.arena)) == (25, "mm", {1, 2})


def test_tracktor(tmp_path):
    table = long_table().rename(columns={"x": "pos_x", "y": "pos_y"})
    table = table.assign(frame=table.frame + 1.0, id=np.array(list("ABCD"))[table.id])
    assert_holds(read_as("tracktor", saved(table, tmp_path / "t.csv", index=True)), first_frame=1)


def test_trackr_fixed_identities_and_calibration(tmp_path):
    table = long_table().assign(track=lambda t: t.id + t.frame // 9, ignore=np.isnan(GAPPY[..., 0]).ravel())
    table = table.assign(track_fixed=table.id, id=3 - table.id, x_cm=table.x / 2, y_cm=table.y / 2)
    tracks = read_as("trackr", saved(table, tmp_path / "t_fixed.csv"))
    assert_holds(tracks, GAPPY / 2)
    assert tracks.unit == "cm"
    assert_holds(read_tracks(tmp_path, scale=3), GAPPY * 3)


def test_animalta_arenas(tmp_path):
    table = wide_table(GAPPY)
    table.columns = [f"{axis}_Arena{a}_{name}" for a in (0, 1) for name in ("Ind0", "Nemo") for axis in "XY"]
    table.insert(0, "Time", (table.index / 30).to_numpy().round(2))
    tracks = read_as(
        "animalta", saved(table, tmp_path / "t.csv", sep=";", na_rep="NA", index=True, index_label="Frame")
    )
    assert_holds(tracks, GAPPY)
    assert (tracks.fps, tracks.ids.tolist()) == (30, ["0/Ind0", "0/Nemo", "1/Ind0", "1/Nemo"])
    assert measure(tracks, radius=1e4).n_neighbors.max() == 2


def test_ethovision(tmp_path):
    for n in range(N):
        rows = [("Number of header lines:", 7), ("Trial name", "Trial 1"), ("Arena name", f"Arena {n // 2}")]
        rows += [("Subject name", f"Subject {n % 2}"), ("",)]
        rows += [("Trial time", "Recording time", "X center", "Y center"), ("s", "s", "cm", "cm")]
        rows += [(t / 25, t / 25, *GAPPY[t, n].tolist()) for t in range(T)]
        text = "".join("".join(f'"{cell}";' for cell in row) + "\r\n" for row in rows).replace("nan", "-")
        written(tmp_path / f"Track-Arena {n // 2}-Subject {n % 2}.txt", text.encode("utf-16"))
    tracks = read_as("ethovision", tmp_path)
    assert_holds(tracks, GAPPY)
    assert (tracks.fps, tracks.unit, len(set(tracks.arena))) == (25, "cm", 2)


@pytest.mark.parametrize("ending", [(-1, -1, -1, -1), (0.9, -1, -1, -1), (1, 1, 0.8)])
def test_mot_boxes_give_their_centers(ending, tmp_path):
    rows = (
        f"{f + 1}, {i + 1}, {x - 8}, {y - 4}, 16, 8, "
        for f, i, x, y in long_table(GAPPY).itertuples(index=False)
    )
    path = written(tmp_path / "gt/gt.txt", "".join(row + ", ".join(map(str, ending)) + "\n" for row in rows))
    written(tmp_path / "seqinfo.ini", "[Sequence]\nframeRate=14\n")
    tracks = read_as("mot", path)
    assert_holds(tracks, GAPPY, first_frame=1, rtol=1e-15)
    assert tracks.fps == 14


def test_golden_shiner_json(tmp_path):
    frames = {
        str(frame + 1): {
            "px": [*t.x],
            "py": [*t.y],
            "vx": [0] * len(t),
            "vy": [1] * len(t),
            "onfish": [*t.id],
        }
        for frame, t in long_table(GAPPY).groupby("frame")
    }
    path = written(tmp_path / "schooling_frames.json", json.dumps(frames))
    tracks = read_as("shiners", path, heading=True)
    assert_holds(tracks, GAPPY, first_frame=1)
    assert set(tracks.heading) == {np.pi / 2}
    with pytest.raises(InputError, match="heading"):
        read_tracks(path, velocity=True)
