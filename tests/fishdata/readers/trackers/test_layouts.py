"""Other layouts of the trackers whose usual one is among the writer cases."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from fishdata import InputError, read_tracks

from ..school import POSITIONS, N, T, assert_holds, codes, long_table, saved, written

DEPTH = POSITIONS[::-1, :, 0]
SPOTS = [(f, n, *POSITIONS[f, n].tolist(), DEPTH[f, n].item()) for n in range(N) for f in range(T)]


def trackmate_tracks(units='spaceUnits="micron" frameInterval="2.0" timeUnits="min"'):
    particles = (
        "".join(f'<detection t="{f}" x="{x}" y="{y}" z="{z}" />\n' for f, i, x, y, z in SPOTS if i == n)
        for n in range(N)
    )
    inner = "".join(f"<particle>{particle}</particle>" for particle in particles)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<Tracks {units}>{inner}</Tracks>'


def trackmate_session():
    """With a spot that a filter hides, one in no track, and a track that a filter hides."""
    strays = [(0, N, 1, 2, 3), (1, N, 2, 3, 4), (0, N + 1, 5, 6, 7), (0, N + 2, 8, 9, 10)]
    spots = "".join(
        f'<Spot ID="{100 * n + f}" name="é" FRAME="{f}" POSITION_X="{x}" POSITION_Y="{y}" POSITION_Z="{z}" '
        f'QUALITY="1" VISIBILITY="{int(n != N + 2)}" />\n'
        for f, n, x, y, z in SPOTS + strays
    )
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}" />'.format
    edges = ["".join(edge(100 * n + f, 100 * n + f + 1) for f in range(T - 1)) for n in range(N + 1)]
    tracks = "".join(f'<Track TRACK_ID="{3 * n}">{inner}</Track>' for n, inner in enumerate(edges))
    shown = "".join(f'<TrackID TRACK_ID="{3 * n}" />' for n in range(N))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<TrackMate><Model spatialunits="µm" timeunits="min">'
        f"<AllSpots>{spots}</AllSpots><AllTracks>{tracks}</AllTracks><FilteredTracks>{shown}</FilteredTracks>"
        '</Model><Settings><ImageData timeinterval="2.0" /></Settings></TrackMate>'
    )


@pytest.mark.parametrize("content", [trackmate_tracks, trackmate_session])
def test_trackmate_xml(tmp_path, content):
    written(tmp_path / "cells.xml", content())
    tracks = read_tracks(tmp_path, dimensions=3)
    assert_holds(tracks)
    np.testing.assert_array_equal(tracks.z, DEPTH.ravel())
    assert (tracks.fps, tracks.unit, codes(tracks)) == (pytest.approx(1 / 120), "µm", set())


@pytest.mark.parametrize("unit", ["frame", "sec"])
def test_trackmate_xml_of_an_uncalibrated_image(tmp_path, unit):
    content = trackmate_tracks(f'spaceUnits="pixel" frameInterval="1.0" timeUnits="{unit}"')
    tracks = read_tracks(written(tmp_path / "t.xml", content), dimensions=3)
    assert (tracks.fps, tracks.unit, codes(tracks)) == (None, "px", set())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c">]><Tracks>&b;</Tracks>', "declares entities"),
        ('<?xml version="1.0"?><annotations><box /></annotations>', "not TrackMate's"),
        (trackmate_tracks()[:-300], "cut short"),
    ],
    ids=range(3),
)
def test_other_xml_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_tracks(written(tmp_path / "t.xml", content))


def test_an_export_is_preferred_to_the_project_beside_it(tmp_path):
    written(tmp_path / "cells.xml", trackmate_session())
    saved(long_table(), tmp_path / "spots.csv")
    tracks = read_tracks(tmp_path)
    assert (tracks.info.format, codes(tracks)) == ("long", set())


def test_depth_from_trackpy_and_movement():
    table = long_table().rename(columns={"id": "particle"}).assign(z=DEPTH.ravel(), mass=1.0, ecc=0.1)
    values = np.dstack((POSITIONS, DEPTH)).transpose(0, 2, 1)
    position = xr.DataArray(values, {"space": list("xyz")}, ("time", "space", "individual"))
    for source, name in ((table, "trackpy"), (xr.Dataset({"position": position}), "movement")):
        tracks = read_tracks(source, dimensions=3)
        assert tracks.info.format == name
        np.testing.assert_array_equal(tracks.z, DEPTH.ravel())


def test_mtrackj_clusters_number_their_tracks_apart(tmp_path):
    lines = ["MTrackJ 1.5.1 Data File", "Assembly 1"]
    for f, n, x, y, _ in SPOTS:
        lines += [f"Cluster {n // 2 + 1}", f"Track {n % 2 + 1} FF0000 true"] * (f == 0)
        lines.append(f"Point {f + 1} {x} {y} 1.0 {f + 1}.0 1.0")
    tracks = read_tracks(written(tmp_path / "a.mdf", "\n".join([*lines, "End of MTrackJ Data File"])))
    assert_holds(tracks, first_frame=1)
    assert codes(read_tracks(written(tmp_path / "a.mdf", "\n".join(lines)))) == {"truncated-file"}
    rows = [(n // 2 + 1, n % 2 + 1, f + 1, x, y, f / 4) for f, n, x, y, _ in SPOTS]
    table = pd.DataFrame(rows, columns=["CID", "TID", "PID", "x [pixel]", "y [pixel]", "t [sec]"])
    tracks = read_tracks(saved(table, tmp_path / "points.xls", sep="\t"))
    assert_holds(tracks)
    assert tracks.fps == 4
    assert read_tracks(table.assign(**{"t [sec]": table["PID"] - 1})).fps == 1


def cellprofiler_table():
    table = long_table()
    return pd.DataFrame(
        {
            ("Image", "ImageNumber"): table.frame + 1,
            ("Spots", "ObjectNumber"): (table.id + table.frame) % N + 1,
            ("Spots", "Location_Center_X"): table.y,
            ("Spots", "Location_Center_Y"): table.x,
            ("Cells", "AreaShape_Center_X"): table.x,
            ("Cells", "AreaShape_Center_Y"): table.y,
            ("Cells", "TrackObjects_Label"): table.id + 1,
        }
    )


def test_cellprofiler_follows_the_objects_that_were_tracked(tmp_path):
    table = cellprofiler_table()
    assert_holds(read_tracks(saved(table, tmp_path / "DATA.csv")), first_frame=1)
    table.columns = ["ImageNumber", "ObjectNumber", *map("_".join, table.columns[2:])]
    assert_holds(read_tracks(table), first_frame=1)
    assert_holds(read_tracks(table.rename(columns=str.lower)), first_frame=1)
    linked_later = table.iloc[:, [0, 1, 4, 5]].assign(particle=long_table().id)
    assert_holds(read_tracks(linked_later), first_frame=1)


def test_cellprofiler_movies_and_untracked_objects(tmp_path):
    table = cellprofiler_table().droplevel(0, axis=1)
    second = table.assign(ImageNumber=table.ImageNumber + T, Metadata_Well="B")
    saved(pd.concat([table.assign(Metadata_Well="A"), second]), tmp_path / "MyExpt_Cells.csv")
    saved(pd.DataFrame({"Count_Cells": [N] * T, "ImageNumber": range(T)}), tmp_path / "MyExpt_Image.csv")
    tracks = read_tracks(tmp_path)
    assert (len(tracks.ids), "files-skipped" in codes(tracks)) == (2 * N, False)
    with pytest.raises(InputError, match="link"):
        read_tracks(table.drop(columns="TrackObjects_Label"))


def test_ctrax_with_a_late_fly_and_headings(tmp_path):
    positions = POSITIONS.copy()
    positions[:4, 2] = np.nan
    table = long_table(positions)
    arrays = {"identity": table.id, "x_pos": table.x, "y_pos": table.y, "angle": table.x * 0 + 0.5}
    counts = table.groupby("frame").size().to_numpy(float)
    savemat(
        tmp_path / "a.mat",
        {k: v.to_numpy(float) for k, v in arrays.items()} | {"ntargets": counts, "startframe": 7},
    )
    tracks = read_tracks(tmp_path / "a.mat", heading=True)
    assert_holds(tracks, positions, first_frame=7)
    assert set(tracks.heading) == {0.5}
    trx = np.zeros(N, [(name, object) for name in ("x", "y", "firstframe", "fps", "moviename")])
    for n, first in enumerate((0, 0, 4, 0)):
        trx[n] = (*POSITIONS[first:, n].T, first + 1, 30.0, "a.avi")
    savemat(tmp_path / "trx.mat", {"trx": trx, "timestamps": np.arange(T) / 30}, do_compression=True)
    tracks = read_tracks(tmp_path / "trx.mat")
    assert_holds(tracks, positions, first_frame=1)
    assert (tracks.info.format, tracks.fps) == ("ctrax", 30)


def test_ctrax_csv_is_named(tmp_path):
    flies = [np.c_[np.full(T, n), POSITIONS[:, n], np.tile([4.5, 2.5, 0.3], (T, 1))] for n in range(N)]
    np.savetxt(tmp_path / "a.csv", np.hstack(flies), delimiter=",")
    with pytest.raises(InputError, match=r"Ctrax's CSV.*MAT-file"):
        read_tracks(tmp_path / "a.csv")


def deeplabcut_table(points):
    columns = {
        ("net", part, name): values
        for part, xy in points.items()
        for name, values in zip(("x", "y", "likelihood"), (*xy.T, np.ones(T)), strict=True)
    }
    return pd.DataFrame(columns)


@pytest.mark.parametrize(
    "name", ["fish{n}_{part}", "{part}{n}", "{part}_{color}", "{color}{Part}", "fish_{n}_{part}"]
)
def test_deeplabcut_animals_labeled_as_parts(name):
    points = {
        name.format(n=n, part=part, Part=part.title(), color=color): POSITIONS[:, n] + shift
        for n, color in enumerate(("aqua", "blue", "gold", "pink"))
        for part, shift in (("head", 2), ("tail", -2))
    }
    assert_holds(read_tracks(deeplabcut_table(points | {"corner": np.ones((T, 2))})), rtol=1e-12)


@pytest.mark.parametrize(
    "parts",
    [
        "left_ear right_ear left_eye right_eye",
        "spine1 spine2 tail1 tail2",
        "earL earR pawL pawR",
        "front_left front_right hind_left hind_right",
        "nose_base nose_tip tail_base tail_tip",
    ],
)
def test_deeplabcut_parts_of_one_animal_stay_together(parts):
    points = {
        part: POSITIONS[:, 0] + along for part, along in zip(parts.split(), (0, 3, 40, 43), strict=True)
    }
    assert len(read_tracks(deeplabcut_table(points)).ids) == 1


def test_ethovision_in_a_language_without_known_labels(tmp_path):
    for n in range(N):
        arena, subject = f"Zona {n // 2}", f"Pez {n % 2}"
        lines = ["Líneas;7", "Ensayo;Trial    1", f"Zona;{arena}", f"Sujeto;{subject}", "Número;1"]
        lines += ["Trial time;X center;Y center", "s;cm;cm"]
        lines += [f"{f / 25};{x};{y}" for f, i, x, y, _ in SPOTS if i == n]
        written(tmp_path / f"Track-e-Trial    1-{arena}-{subject}.txt", "\n".join(lines))
    tracks = read_tracks(tmp_path)
    assert_holds(tracks)
    assert len(set(tracks.arena)) == 2


def test_trex_folders_that_hold_the_same_fish_are_different_recordings(tmp_path):
    for day in ("monday", "tuesday"):
        (tmp_path / day).mkdir()
        for n in range(2):
            arrays = {
                "X#wcentroid": POSITIONS[:, n, 0],
                "Y#wcentroid": POSITIONS[:, n, 1],
                "frame": np.arange(T),
            }
            np.savez(tmp_path / day / f"tank_fish{n}.npz", **arrays)
    with pytest.raises(InputError, match="several folders hold the same individual"):
        read_tracks(tmp_path)


def test_deeplabcut_tables_side_by_side_are_not_read_as_their_last():
    tables = {f"fish{n}": deeplabcut_table({"body": POSITIONS[:, n]}) for n in range(N)}
    assert_holds(read_tracks(pd.concat(tables, axis=1)))
    with pytest.raises(InputError, match="'body'"):
        read_tracks(pd.concat(tables.values(), axis=1))


@pytest.mark.parametrize("start", [pd.Timedelta(0), pd.Timestamp("2024-03-01")])
def test_an_xarray_may_have_dates_or_durations_as_its_times(start):
    times = start + pd.to_timedelta(40 * np.arange(T), unit="ms")
    tracks = read_tracks(xr.DataArray(POSITIONS, {"time": times}, ("time", "individual", "space")))
    assert (tracks.fps, tracks.x.tolist()) == (pytest.approx(25), POSITIONS[..., 0].ravel().tolist())


def test_an_xarray_may_name_its_axes_freely():
    assert_holds(read_tracks(xr.DataArray(POSITIONS, dims=("frame", "fish", "space"))))
