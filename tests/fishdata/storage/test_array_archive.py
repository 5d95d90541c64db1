import numpy as np
import pytest

from fishdata.errors import InputError
from fishdata.storage.array_archive import read_archive, write_archive

HEADER = {"format": "example", "schema_version": 2, "seed": 7}


def read(path, **changes):
    options = {"kind": "example", "version": 2, "what": "an example", "remedy": "Make it again."} | changes
    return read_archive(path, lambda header, arrays: (header, arrays["state"].tolist()), **options)


@pytest.mark.parametrize("compressed", [False, True])
def test_an_archive_is_read_as_it_was_written(tmp_path, compressed):
    write_archive(tmp_path / "run", HEADER, {"state": np.arange(3)}, compressed=compressed)
    assert read(tmp_path / "run", compressed=compressed) == (HEADER, [0, 1, 2])


@pytest.mark.parametrize(
    ("arrays", "changes"),
    [
        ({"state": np.arange(3)}, {"kind": "another"}),
        ({"state": np.arange(3)}, {"version": 1}),
        ({"state": np.arange(3)}, {"compressed": False}),
        ({"other": np.arange(3)}, {}),
        ({"state": np.array([{}])}, {}),
    ],
    ids=["another format", "a newer version", "compressed", "a missing array", "a pickle"],
)
def test_an_unfit_archive_is_refused_by_name(tmp_path, arrays, changes):
    write_archive(tmp_path / "run.npz", HEADER, arrays, compressed=True)
    with pytest.raises(InputError, match=r"run\.npz"):
        read(tmp_path / "run.npz", **{"compressed": True} | changes)
