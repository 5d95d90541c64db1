"""Everything that trackpy returns or saves, written by trackpy itself."""

import pytest
import trackpy

from fishdata import InputError, read_tracks
from tests.fishdata.readers.school import GAPPY, assert_holds, codes, long_table, saved


@pytest.fixture(scope="module")
def linked():
    trackpy.quiet()
    features = long_table(GAPPY).assign(mass=200.0, size=2.5, ecc=0.1)
    table = trackpy.link(features, 15, memory=3, link_strategy="recursive")
    table["particle"] = table.pop("id") * 3  # in a known order, with holes
    return table[["y", "x", "mass", "size", "ecc", "frame", "particle"]]


def forms(table, folder):
    table.to_parquet(folder / "t.parquet")
    table.to_hdf(folder / "t.h5", key="tracks")
    return (
        table,
        saved(table, folder / "a.csv", index=True),
        saved(table, folder / "b.csv"),
        *folder.glob("t.*"),
    )


@pytest.mark.parametrize("step", [lambda table: table, lambda table: trackpy.filter_stubs(table, 5)])
def test_linked_and_filtered(step, linked, tmp_path):
    for source in forms(step(linked), tmp_path):
        tracks = read_tracks(source)
        assert_holds(tracks, GAPPY)
        assert (tracks.info.format, tracks.ids.tolist(), codes(tracks)) == ("trackpy", [0, 3, 6, 9], set())


def test_subtracted_drift_is_flagged_with_or_without_the_index(linked, tmp_path):
    table = trackpy.subtract_drift(linked.copy())
    expected = table.reset_index(drop=True).sort_values(["frame", "particle"])
    for source in forms(table, tmp_path):
        tracks = read_tracks(source)
        assert tracks.x.tolist() == expected.x.tolist()
        assert [notice.code for notice in tracks.info.notices] == ["drift-subtracted"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["PandasHDFStore", "PandasHDFStoreBig", "PandasHDFStoreSingleNode"])
def test_stores(kind, linked, tmp_path):
    with getattr(trackpy, kind)(str(tmp_path / "store.h5")) as store:
        for _, rows in linked[linked.frame < 12].groupby("frame"):
            store.put(rows)
    assert_holds(read_tracks(tmp_path / "store.h5"), GAPPY[:12])


def test_features_that_were_never_linked(linked):
    with pytest.raises(InputError, match="link=True"):
        read_tracks(linked.drop(columns="particle"))


def test_copies_of_a_key_must_agree(linked, tmp_path):
    path = saved(linked.reset_index(drop=True), tmp_path / "t.csv", index=True, index_label="frame")
    with pytest.raises(InputError, match="two columns are called 'frame'"):
        read_tracks(path)
