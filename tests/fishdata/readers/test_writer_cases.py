"""Small synthetic files laid out as each tracker writes them, against the values that they were made from."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, inspect_tracks, read_tracks

from .school import GAPPY, POSITIONS, T, assert_holds, codes, long_table, saved, school, wide_table, written

CASES = Path(__file__).parents[2] / "fixtures" / "writer_cases"
CLOCK_CASES = CASES.with_name("clock_cases")
WANDERING = 2.013  # the median step of the six animals that most cases hold
STRAIGHT = np.hypot(2, 1)  # the step of the others: x = 100 + 40 i + 2 f, y = 200 + 30 i + f


def median_speed(tracks):
    order = np.lexsort((tracks.frame, tracks.particle))
    frames, steps = np.diff(tracks.frame[order]), np.hypot(np.diff(tracks.x[order]), np.diff(tracks.y[order]))
    same = np.diff(tracks.particle[order]) == 0
    return np.median(steps[same] / frames[same]) * (tracks.fps or 1)


RIGHT = {  # format, individuals, positions, fps, unit, median speed
    "animalta-half-rate/fixed_Coordinates.csv": ("animalta", 2, 1602, 14.985, "px", 14.985),
    "animalta-half-rate/variable_Coordinates.csv": ("animalta", 2, 40, 14.99, "px", 14.99),
    "cellprofiler-object-number/nuclei.csv": ("cellprofiler", 6, 180, None, "px", WANDERING),
    "ctrax-mat/flies.mat": ("ctrax", 6, 180, 20, "px", 20 * WANDERING),
    "dlc-enum-meta": ("deeplabcut", 3, 60, 25, "px", 25 * STRAIGHT),
    "dlc-two-animals-as-parts/pairDLC.csv": ("deeplabcut", 2, 60, None, "px", None),
    "ethovision-chinese": ("ethovision", 4, 72, 25, "cm", 1.25 * STRAIGHT),
    "hdf5-nested-no-array/clip_pose_est_v3.h5": ("jabs", 6, 180, None, "px", None),
    "lammps-dump/run.lammpstrj": ("lammps", 6, 180, None, "units", WANDERING),
    "mot-corner-boxes/clip.txt": ("mot", 6, 180, None, "px", WANDERING),
    "mot-ten-columns": ("mot", 2, 40, 25, "px", 25 * STRAIGHT),
    "mot-ten-columns/gt/gt.txt": ("mot", 2, 40, 25, "px", 25 * STRAIGHT),
    "movement-packed/poses.nc": ("movement", 3, 59, 25, "px", 25 * STRAIGHT),
    "movement-space-unit/poses.nc": ("movement", 3, 60, 25, "cm", 2.5 * STRAIGHT),
    "movement-space-unit/poses4.nc": ("movement", 3, 60, 25, "cm", 2.5 * STRAIGHT),
    "mtrackj/cells.mdf": ("mtrackj", 6, 180, None, "px", WANDERING),
    "mtrackj/points.csv": ("mtrackj", 6, 180, 1 / 600, "µm", WANDERING / 600),
    "pandas-timedelta/tracks.h5": ("long", 3, 60, 25, "px", 25 * STRAIGHT),
    "parquet-range-index/wide.parquet": ("wide", 3, 60, None, "px", STRAIGHT),
    "pickle5-transposed/tracks.pkl": ("array", 3, 60, None, "px", STRAIGHT),
    "sleap-corrected-instance/v.analysis.csv": ("sleap", 3, 60, None, "px", STRAIGHT),
    "sleap-project/corrected.slp": ("sleap", 3, 60, 25, "px", 25 * STRAIGHT),
    "sleap-project/one_frames.csv": ("sleap", 3, 60, None, "px", STRAIGHT),
    "sleap-project/two_videos.slp": ("sleap", 6, 120, 25, "px", 25 * STRAIGHT),
    "sleap-two-videos/frames.csv": ("sleap", 6, 120, None, "px", STRAIGHT),
    "sleap-two-videos/instances.csv": ("sleap", 6, 120, None, "px", STRAIGHT),
    "stated-rate-ignored/crowd.h5": ("long", 6, 180, 25, "m", 25 * WANDERING),
    "stated-rate-ignored/logger.csv": ("wide", 6, 180, 25, "cm", 25 * WANDERING),
    "stated-rate-ignored/sim.sqlite": ("long", 6, 180, 25, "px", 25 * WANDERING),
    "toxtrac-project/proj": ("toxtrac", 4, 80, 25, "mm", 12.5 * STRAIGHT),
    "trackmate-hours/spots.csv": ("trackmate", 3, 60, 1 / 1800, "µm", STRAIGHT / 1800),
    "trackr-dm/video.csv": ("trackr", 3, 60, None, "dm", STRAIGHT / 100),
    "trex-cosmetic-rate": ("trex", 3, 60, 50, "cm", 2.5 * STRAIGHT),
    "trex-one-named": ("trex", 3, 60, 30, "cm", 1.5 * STRAIGHT),
    "trex-smooth": ("trex", 3, 60, 30, "cm", 1.5 * STRAIGHT),
    "trex-subfolders": ("trex", 4, 120, 40, "cm", None),
    "trex-vi-probs": ("trex", 3, 60, 30, "cm", 1.5 * STRAIGHT),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT)
def test_read_right_and_without_a_warning(name):
    tracks = read_tracks(CASES / name)
    *expected, fps, unit, speed = RIGHT[name]
    assert [tracks.info.format, len(tracks.ids), len(tracks.x)] == expected
    assert (tracks.fps, tracks.unit) == (fps and pytest.approx(fps, rel=1e-3), unit)
    assert speed is None or median_speed(tracks) == pytest.approx(speed, rel=1e-3)
    assert not codes(tracks)


@pytest.mark.parametrize(
    ("name", "options", "frame", "position"),
    [
        ("dlc-two-animals-as-parts/pairDLC.csv", {}, 0, (238.22, 366.19)),
        ("dlc-two-animals-as-parts/pairDLC.csv", {"body_part": "B_head"}, 0, (204.46, 350.99)),
        ("hdf5-nested-no-array/clip_pose_est_v3.h5", {"sheet": "poseest/points"}, 0, (366, 238)),
        ("mot-corner-boxes/clip.txt", {}, 1, (238.22, 366.19)),
        ("movement-packed/poses.nc", {}, 0, (100, 200)),
        ("movement-space-unit/poses4.nc", {"unit": "mm"}, 0, (100, 200)),
        ("parquet-range-index/wide.parquet", {}, 105, (310, 305)),
        ("pickle5-transposed/tracks.pkl", {}, 0, (100, 200)),
        ("sleap-corrected-instance/v.analysis.csv", {}, 5, (111, 206)),
        ("sleap-project/corrected.slp", {}, 5, (111, 206)),
        ("sleap-project/corrected.slp", {"body_part": "tail"}, 4, (103, 204)),
        ("sleap-project/one_frames.csv", {}, 5, (111, 206)),
        ("sleap-project/two_points.csv", {"body_part": "head", "arena": "tank0.mp4"}, 5, (116, 206)),
        ("trex-smooth", {}, 0, (5, 10)),
    ],
)
def test_position_of_the_first_individual(name, options, frame, position):
    tracks = read_tracks(CASES / name, **options)
    row = (tracks.frame == frame) & (tracks.particle == 0)
    assert (*tracks.x[row], *tracks.y[row]) == pytest.approx(position)


@pytest.mark.parametrize(
    "name",
    [
        "ethovision-chinese",
        "sleap-project/two_videos.slp",
        "sleap-two-videos/frames.csv",
        "sleap-two-videos/instances.csv",
    ],
)
def test_two_arenas_of_equal_size(name):
    tracks = read_tracks(CASES / name)
    assert np.unique(tracks.arena, return_counts=True)[1].tolist() == [len(tracks.x) // 2] * 2


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cellprofiler-steps-as-positions/steps_only.csv", "no positions.*Export Location_Center_X"),
        ("pandas-blosc/linked.h5", r"compression \(blosc\) is not supported"),
        ("r-data-file/tracks.rda", "R data file.*write.csv"),
        ("sleap-project/untracked.slp", "link"),
        ("yolo-label-folder/labels", "YOLO labels.*in pixels"),
    ],
)
def test_refused_for_the_true_cause(name, message):
    with pytest.raises(InputError, match=message):
        read_tracks(CASES / name)


@pytest.mark.parametrize(
    ("name", "code", "advice"),
    [("trex-29fps", "fps-truncated", "29.97"), ("sleap-untracked/v.analysis.h5", "broken-ids", "link")],
)
def test_warned_of_the_true_cause(name, code, advice):
    assert advice in {notice.code: notice.message for notice in read_tracks(CASES / name).info.notices}[code]


@pytest.mark.parametrize("name", ["sleap-untracked/v.analysis.h5", "sleap-project/untracked.slp"])
def test_linking_recovers_untracked_poses(name):
    assert median_speed(read_tracks(CASES / name, link=10)) == pytest.approx(25 * STRAIGHT)


@pytest.mark.parametrize(
    ("name", "individuals", "positions", "unit"),
    [
        ("jabs-masked", 3, 300, "cm"),
        ("jabs-no-track-id", 6, 720, "px"),
        ("jabs-unit-lost", 3, 120, "cm"),
        ("json-layouts/pandas_split.json", 4, 160, "px"),
        ("json-layouts/results_zebrazoom.txt", 4, 160, "px"),
    ],
)
def test_jabs_and_json_files(name, individuals, positions, unit):
    tracks = read_tracks(CLOCK_CASES / name)
    assert (len(tracks.ids), len(tracks), tracks.unit) == (individuals, positions, unit)


def test_jabs_lengths_convert_and_one_mouse_is_one_animal():
    in_cm, in_pixels = (read_tracks(CLOCK_CASES / "jabs-unit-lost", unit=unit) for unit in ("cm", "px"))
    np.testing.assert_allclose(in_cm.x, 0.08 * in_pixels.x)
    y_first = np.broadcast_to(POSITIONS[:, :1, ::-1], (T, 12, 2)).astype(np.uint16)
    tracks = read_tracks({"points": y_first, "confidence": np.ones((T, 12))})
    assert_holds(tracks, np.floor(POSITIONS[:, :1]))


def test_zebrazoom_bouts_become_tracks_in_the_video(tmp_path):
    def bout(start, x, **more):
        return {"BoutStart": start, "HeadX": x, "HeadY": [value and 5 for value in x]} | more

    first_animal = [bout(3, [1, 2, 3]), bout(5, [3, 4]), bout(9, [0]), bout(20, [7, 8], flag=1)]
    results = {
        "wellPoissMouv": [[first_animal, []], [[bout(3, [1, 2])]]],
        "wellPositions": [{"topLeftX": 10, "topLeftY": 0}, {"topLeftX": 100, "topLeftY": 0}],
        "videoFPS": 160,
    }
    tracks = read_tracks(written(tmp_path / "results_a.txt", json.dumps(results)))
    rows = tracks.to_dataframe().sort_values(["arena", "frame"])[["arena", "frame", "x"]]
    assert rows.to_numpy().tolist() == [
        [0, 3, 11],
        [0, 4, 12],
        [0, 5, 13],
        [0, 6, 14],
        [1, 3, 101],
        [1, 4, 102],
    ]
    assert tracks.fps == 160


@pytest.mark.parametrize("orient", ["split", "table", "columns", "index"])
@pytest.mark.parametrize("table", [long_table(GAPPY, keep_missing=True), wide_table(GAPPY)])
def test_every_json_layout_of_pandas(table, orient, tmp_path):
    table.to_json(tmp_path / "t.json", orient=orient)
    assert_holds(read_tracks(tmp_path / "t.json"), GAPPY, rtol=1e-11)


def test_json_with_a_list_for_each_column(tmp_path):
    tracks = read_tracks(written(tmp_path / "t.json", json.dumps(long_table().to_dict("list") | {"fps": 25})))
    assert_holds(tracks)
    assert tracks.fps == 25


def test_trackmate_gives_a_speed_for_the_links_of_a_dividing_cell():
    path = CLOCK_CASES / "trackmate-division" / "session.xml"
    from_links = read_tracks(path)
    assert (from_links.ids.tolist(), codes(from_links)) == (["0", "0.1"], set())
    # Of the two links at the division, only one can continue the mother's track.
    assert inspect_tracks(from_links).n_speeds == path.read_text("utf-8").count("<Edge ") - 1
    spots = {"TRACK_ID": 0, "FRAME": from_links.frame, "POSITION_X": from_links.x, "POSITION_Y": from_links.y}
    from_table = read_tracks(pd.DataFrame(spots | {"QUALITY": 1}).sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(from_table.to_dataframe(), from_links.to_dataframe())
    assert codes(from_table) == {"branching-tracks"}


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("columns", [["id", "frame", "x", "y"], ["frame", "x", "y", "id"]])
@pytest.mark.parametrize(("late", "early"), [("02", "2"), ("0x10", "16"), ("-07", "-7")])
def test_an_id_stays_text_however_late_it_first_appears(late, early, columns, delimiter, tmp_path):
    table = long_table(school(600, 3)).replace({"id": {0: early, 1: "5", 2: late}})
    table = table[(table.id != late) | (table.frame > 550)]
    tracks = read_tracks(saved(table[columns], tmp_path / "t.csv", sep=delimiter))
    assert set(tracks.ids) == {early, "5", late}
