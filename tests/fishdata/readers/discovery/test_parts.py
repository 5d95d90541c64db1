"""Several files, or a folder, as one recording."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import GAPPY, POSITIONS, N, assert_holds, codes, long_table, saved, written


def per_fish(folder, name="fish{}.csv"):
    return [
        saved(rows.drop(columns="id"), folder / name.format(n)) for n, rows in long_table(GAPPY).groupby("id")
    ]


def test_a_file_for_each_individual(tmp_path):
    paths = per_fish(tmp_path)
    written(tmp_path / "README.txt", "Four fish.")
    for source in (tmp_path, paths[::-1]):
        tracks = read_tracks(source)
        assert_holds(tracks, GAPPY)
        assert (tracks.ids.tolist(), codes(tracks)) == ([f"fish{n}" for n in range(N)], set())


def test_individuals_with_times_share_one_clock(tmp_path):
    for n, rows in long_table(GAPPY).groupby("id"):
        saved(rows.assign(time=(rows.frame / 30).round(2))[["time", "x", "y"]], tmp_path / f"fish{n}.csv")
    assert_holds(read_tracks(tmp_path), GAPPY)


def test_one_damaged_individual_is_not_left_out(tmp_path):
    written(per_fish(tmp_path)[2], b"")
    with pytest.raises(InputError, match=r"fish2\.csv"):
        read_tracks(tmp_path)


def test_other_files_that_are_skipped_are_named(tmp_path):
    per_fish(tmp_path)
    written(tmp_path / "weights.csv", "fish,grams\n0,1.5\n1,2.5\n")
    (notice,) = read_tracks(tmp_path).info.notices
    assert (notice.code, "weights.csv" in notice.message) == ("files-skipped", True)


@pytest.mark.parametrize(
    "options", [{"header": False}, {"index": True}, {}, {"index": True, "index_label": "frame"}]
)
def test_x_and_y_matrices(options, tmp_path):
    positions = np.concatenate((GAPPY, GAPPY + 7), axis=1)
    paths = [
        saved(pd.DataFrame(positions[..., n]), tmp_path / f"fox-{a}.csv", **options)
        for n, a in enumerate("XY")
    ]
    for source in (tmp_path, paths[::-1]):
        assert_holds(read_tracks(source), positions)


def test_matrices_must_match(tmp_path):
    np.savetxt(tmp_path / "x.txt", POSITIONS[:, :, 0])
    np.savetxt(tmp_path / "y.txt", POSITIONS[1:, :, 1])
    with pytest.raises(InputError, match="same frames"):
        read_tracks(tmp_path)


def test_pieces_whose_frames_continue(tmp_path):
    for piece, rows in long_table().groupby(long_table().frame // 10):
        saved(rows, tmp_path / f"part{piece + 9}.csv")
    tracks = read_tracks(tmp_path)
    assert_holds(tracks)
    assert not codes(tracks)


def test_pieces_whose_frames_restart_need_the_users_word(tmp_path):
    paths = [
        saved(long_table(POSITIONS[10 * n : 10 * n + 10]), tmp_path / f"part{n + 9}.csv") for n in range(3)
    ]
    for source in (tmp_path, paths):
        with pytest.raises(InputError, match=r"part9.*part10.*consecutive=True"):
            read_tracks(source)
        assert_holds(read_tracks(source, consecutive=True))


def test_listed_arrays_follow_each_other(tmp_path):
    positions = POSITIONS.copy()
    positions[19:21] = np.nan
    np.save(tmp_path / "b.npy", positions[:20])
    np.save(tmp_path / "a.npy", positions[20:])
    tracks = read_tracks([tmp_path / "b.npy", tmp_path / "a.npy"])
    assert_holds(tracks, positions)
    assert codes(tracks) == {"pieces-joined"}


def test_trials_in_a_folder_are_not_mixed(tmp_path):
    paths = [
        saved(rows, tmp_path / f"trial{n}.csv") for n, rows in long_table().groupby(long_table().id // 2)
    ]
    with pytest.raises(InputError, match="different recordings"):
        read_tracks(tmp_path)
    assert codes(read_tracks(paths)) == {"parts-merged"}


def test_lone_animals_of_different_trials_are_not_mixed(tmp_path):
    per_fish(tmp_path, "trial_{}.csv")
    with pytest.raises(InputError, match="different recordings"):
        read_tracks(tmp_path)


def test_the_best_form_is_chosen_and_named(tmp_path):
    saved(long_table().round(1), tmp_path / "tank.csv")
    long_table().to_parquet(tmp_path / "tank.parquet")
    tracks = read_tracks(tmp_path)
    assert_holds(tracks)
    assert tracks.info.origins["files"] == "chosen over tank.csv"


def test_parts_must_agree_on_their_units(tmp_path):
    paths = per_fish(tmp_path)
    for path, unit in zip(paths, ("mm", "mm", "cm", "mm"), strict=True):
        path.write_text(path.read_text().replace("x,y", f"x_{unit},y_{unit}"))
    with pytest.raises(InputError, match="units differ"):
        read_tracks(paths)


def test_paths_that_lead_nowhere(tmp_path):
    for source, message in (
        (tmp_path, "no file of tracks"),
        (tmp_path / "a", "no such file"),
        ([], "No file"),
    ):
        with pytest.raises(InputError, match=message):
            read_tracks(source)
    with pytest.raises(InputError, match="twice"):
        read_tracks(per_fish(tmp_path) * 2)


@pytest.mark.parametrize("ending", ["", "_{}"])
def test_the_columns_of_matrices_are_paired_by_name(ending, tmp_path):
    x, y = (
        pd.DataFrame(POSITIONS[..., n], columns=[f"fish{k}{ending.format(axis)}" for k in range(N)])
        for n, axis in enumerate("xy")
    )
    saved(x, tmp_path / "x.csv")
    saved(y.iloc[:, ::-1], tmp_path / "y.csv")
    assert_holds(read_tracks(tmp_path))
    saved(y.set_axis([*y.columns[1:], "pike"], axis=1), tmp_path / "y.csv")
    with pytest.raises(InputError, match=r"x\.csv"):
        read_tracks(tmp_path)


def test_pieces_that_differ_only_in_their_suffix_are_all_read(tmp_path):
    pieces = long_table().groupby(long_table().frame >= 10)
    assert_holds(read_tracks([saved(rows, tmp_path / f"tracks.{int(late)}") for late, rows in pieces]))


def test_files_of_one_name_in_two_folders_are_not_taken_for_copies(tmp_path):
    paths = [tmp_path / day / "school.npy" for day in ("day1", "day2")]
    for path, positions in zip(paths, np.split(POSITIONS, [10]), strict=True):
        path.parent.mkdir()
        np.save(path, {"trajectories": positions, "frames_per_second": 30})
    assert_holds(read_tracks(paths, consecutive=True))
    with pytest.raises(InputError, match="different recordings"):
        read_tracks(tmp_path)


def test_an_individual_in_an_old_workbook_is_not_left_out_in_silence(tmp_path):
    per_fish(tmp_path)
    written(tmp_path / "fish9.xls", b"\xd0\xcf\x11\xe0")
    assert codes(read_tracks(tmp_path)) == {"files-skipped"}


def test_a_cut_file_among_those_of_single_frames_is_reported(tmp_path):
    for frame, rows in long_table().groupby("frame"):
        text = rows.drop(columns="frame").to_csv(index=False)
        written(tmp_path / f"frame{frame}.csv", text.rpartition(",")[0] if frame == 9 else text)
    assert "truncated-file" in codes(read_tracks(tmp_path))


def test_a_link_that_leads_nowhere_does_not_lose_an_individual(tmp_path):
    per_fish(tmp_path)
    link = tmp_path / "fish9.csv"
    with suppress(OSError):
        link.symlink_to(tmp_path / "not-fetched")
    if not link.is_symlink():  # Windows may refuse, and Wine makes no link without saying so.
        pytest.skip("links cannot be made here")
    with pytest.raises(InputError, match=r"fish9\.csv"):
        read_tracks(tmp_path)


@pytest.mark.parametrize(("late_start", "expected"), [(0, set()), (3, {"parts-merged"})])
def test_individuals_without_a_clock_should_have_equal_lengths(late_start, expected, tmp_path):
    for n, rows in long_table(GAPPY, keep_missing=True).groupby("id"):
        saved(rows[["x", "y"]][n * late_start :], tmp_path / f"fish{n}.csv")
    assert codes(read_tracks(tmp_path)) == expected
