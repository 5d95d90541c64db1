import errno

import numpy as np
import pandas as pd
import pytest

from fishdata import InputError
from fishdata.storage.table_writer import write_csv, write_tables

PIECE = {
    "particle": np.array(['a,"b"', "<χ>"], object),
    "speed": np.array([1 / 3, np.nan]),
    "n": np.arange(2),
}


@pytest.mark.parametrize("name", ["t.csv", "t.CSV", "t.csv.gz", "t.parquet"])
def test_pieces_come_back_exactly(tmp_path, name):
    empty = {name: column[:0] for name, column in PIECE.items()}
    write_tables(tmp_path / name, [empty, PIECE, empty, PIECE, PIECE])
    path = tmp_path / name
    table = pd.read_parquet(path) if "parquet" in name else pd.read_csv(path)
    assert list(table) == list(PIECE)
    for column, values in PIECE.items():
        np.testing.assert_array_equal(table[column].to_numpy(), np.tile(values, 3))


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
@pytest.mark.parametrize(
    ("failure", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "full"), InputError)],
)
def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path, name, failure, seen):
    def pieces():
        yield from [PIECE] * 9
        raise failure

    (tmp_path / name).write_text("old")
    with pytest.raises(seen):
        write_tables(tmp_path / name, pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match="suffix"):
        write_tables(tmp_path / "t.xlsx", [PIECE])


@pytest.mark.parametrize(("exact", "third"), [(False, "0.3333333333"), (True, repr(1 / 3))])
def test_a_small_table_has_no_formulas_and_leaves_undefined_cells_empty(tmp_path, exact, third):
    columns = {"=label": ["=1+1", "-2", "χ"], "value": [1 / 3, np.nan, None]}
    write_csv(tmp_path / "t.csv", columns, exact=exact)
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()
    assert lines == ["'=label,value", f"'=1+1,{third}", "-2,", "χ,"]
