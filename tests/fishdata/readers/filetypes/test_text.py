"""Files as people save them give the same tracks as a clean one."""

import bz2
import gzip
import lzma
import re
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata import InputError, read_tracks
from fishdata.readers.filetypes import csv_fast, text_encoding
from tests.fishdata.readers.school import GAPPY, assert_holds, codes, long_table, school, written

CLEAN = long_table(GAPPY, keep_missing=True).to_csv(index=False, lineterminator="\n")
HEADER, *ROWS = CLEAN.splitlines()


def lines(*items):
    return "\n".join(items) + "\n"


def with_missing(word):
    return CLEAN.replace(",,\n", f",{word},{word}\n")


def each_cell(change):
    return lines(*(",".join(map(change, line.split(","))) for line in (HEADER, *ROWS)))


SAVED_AS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "legacy code page": lines("Versuch für Köln", HEADER, *ROWS).encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": with_missing("NaN").replace(",", " "),
    "aligned": lines(*("".join(f"{c:>22}" for c in row.split(",")) for row in with_missing("NA").split())),
    "space after comma": CLEAN.replace(",", ", "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": each_cell(lambda cell: f'"{cell.replace(".", ",")}"'),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "doubled CR": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "capitals": CLEAN.upper(),
    "units": lines("Frame,ID,X (px),Y [px]", *ROWS),
    "row of units": lines(HEADER, ",,px,px", *ROWS),
    "title": lines("Tank 3, 12 March 2024", "", HEADER, *ROWS),
    "padded title": lines("Tank 3,,,", "size,100,200,", ",,,", HEADER, *ROWS),
    "Excel's sep line": lines("sep=;", CLEAN.replace(",", ";")),
    "comments": lines("# made by hand", HEADER, *ROWS[:9], "# 2,0,1.5,1.5", *ROWS[9:]),
    "header in a comment": lines("# frame id x y", *ROWS),
    "empty rows": lines("", HEADER, "", *ROWS[:9], ",,,", "  ", *ROWS[9:], "", ",,,"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below": lines(HEADER, *(row + ",," for row in ROWS)),
    "repeated header": lines(HEADER, *ROWS[:50], HEADER, *ROWS[50:]),
    "concatenated with marks": lines("\ufeff" + HEADER, *ROWS[:50], "\ufeff" + HEADER, *ROWS[50:]),
    "footer": lines(HEADER, *ROWS, "End of export", "Rows,120"),
    "row of totals": lines(
        "frame,x,y,id", *(re.sub(",(.)(.*)", r"\2,\1", row) for row in ROWS), "1740,9.5,9.5,Total"
    ),
    "R row names": lines(HEADER, *(f'"{n}",{row}' for n, row in enumerate(ROWS, 1))),
    "float keys": lines(HEADER, *(row.replace(",", ".0,", 2) for row in ROWS)),
    "savetxt": each_cell(lambda cell: f"{float(cell):.18e}" if cell[:1].isdigit() else cell),
    **{f"missing {word}": with_missing(word) for word in ("NaN", "NA", "inf", "-Inf", "#N/A", "null", "-")},
    **{packer.__name__: packer.compress(CLEAN.encode()) for packer in (gzip, bz2, lzma)},
    "gzip of UTF-16": gzip.compress(CLEAN.encode("utf-16")),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_same_digits(form, tmp_path):
    tracks = read_tracks(written(tmp_path / "tracks.dat", SAVED_AS[form]))
    assert_holds(tracks, GAPPY)
    assert tracks.ids.tolist() == [0, 1, 2, 3]
    assert tracks.info.dropped == {"no position": 3}
    assert not codes(tracks)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text_encoding, "FIRST_BLOCK_BYTES", 700)
    monkeypatch.setattr(text_encoding, "BLOCK_BYTES", 333)
    monkeypatch.setattr(csv_fast, "BLOCK_BYTES", 333)


@pytest.mark.parametrize("form", ["CRLF", "CR", "utf-16", "repeated header", "footer", "aligned", "gzip"])
def test_block_boundaries_change_nothing(form, tmp_path, small_blocks):
    assert_holds(read_tracks(written(tmp_path / "tracks.csv", SAVED_AS[form])), GAPPY)


def test_progress_reaches_the_size_of_the_file(tmp_path, small_blocks):
    calls = []
    read_tracks(written(tmp_path / "tracks.csv", CLEAN), progress=lambda *call: calls.append(call))
    assert calls[-1] == ("Reading tracks.csv", len(CLEAN), len(CLEAN))


def test_text_ids_that_first_appear_late_join_the_numbers(tmp_path, small_blocks):
    tracks = read_tracks(written(tmp_path / "tracks.csv", CLEAN + "29,stray,5.5,6.5\n"))
    assert tracks.ids.tolist() == ["0", "1", "2", "3", "stray"]


@pytest.mark.parametrize(("encoding", "option"), [("utf-8", None), ("cp1252", None), ("cp1251", "cp1251")])
def test_ids_keep_their_letters(encoding, option, tmp_path):
    names = ["рыба", "щука"] if option else ["007", "Zoë, jr"]
    table = long_table(school(individuals=2)).assign(id=lambda t: np.array(names)[t.id])
    path = written(tmp_path / "tracks.csv", table.to_csv(index=False).encode(encoding))
    assert read_tracks(path, encoding=option).ids.tolist() == names


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("20,0,1.5x,2", r"line 82: '1.5x' in column 'x' is not a number"),
        ("20,1.5,2.5", "line 82: 3 cells"),
        ("20,0,1,5,2,5", "line 82: 6 cells"),
        ('20,"0,1.5,2.5', "line 82: a quote"),
        ("frame,id,y,x", "line 82: a second header"),
        ("20.5,9,1.5,2.5", "frame 20.5 is not a whole number"),
        ("1e300,9,1.5,2.5", "frame numbers reach"),
    ],
)
def test_a_bad_line_is_named(line, message, tmp_path, small_blocks):
    with pytest.raises(InputError, match=message):
        read_tracks(written(tmp_path / "tracks.csv", lines(HEADER, *ROWS[:80], line, *ROWS[80:])))


def test_a_last_line_that_is_cut_short_is_flagged(tmp_path):
    tracks = read_tracks(written(tmp_path / "tracks.csv", CLEAN + "30,0,12"))
    assert_holds(tracks, GAPPY)
    assert codes(tracks) == {"truncated-file"}


def test_a_mark_that_may_separate_thousands_needs_the_option(tmp_path):
    path = written(tmp_path / "tracks.csv", lines("frame;id;x;y", "0;0;998;5", "1;0;1,002;6", "2;0;1,007;7"))
    with pytest.raises(InputError, match=r"'1,002'.*decimal="):
        read_tracks(path)
    assert read_tracks(path, decimal=".").x.tolist() == [998, 1002, 1007]
    assert read_tracks(path, decimal=",").x.tolist() == [998, 1.002, 1.007]


@pytest.mark.parametrize("number", ["1.234,5", "1,234.5", "1 234,5", "1'234.5", "+1234.5", "1.2345E3"])
def test_numbers_that_can_be_read_one_way_need_no_option(number, tmp_path):
    path = written(tmp_path / "tracks.csv", lines("frame;id;x;y", *(f"{n};0;{number};7" for n in range(3))))
    assert read_tracks(path).x.tolist() == [1234.5] * 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("# nothing\n\n", "empty"),
        (HEADER, "no rows"),
        (lines("frame,id,x", "0,0,1.5", "1,0,2.5"), "no column for y"),
        (lines("id,x,y", "0,1.5,1.5", "0,2.5,2.5"), "no column for the frame or time"),
        (lines(*ROWS), "4 columns and no header"),
        (CLEAN.replace(".", ","), "commas are both"),
        (b"\x00\x01\x02" * 99, "neither text nor"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-40], "cut short"),
        ("<?xml version='1.0'?><Tracks/>", "XML"),
        ('{"a": 1}', "JSON"),
        ('{"x": 1}\n{"x": 2}\n', "JSON Lines"),
        ('{"a":' + "[" * 100_000, "damaged"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_unusable_files_say_why(content, message, tmp_path):
    with pytest.raises(InputError, match=f"tracks.csv.*{message}"):
        read_tracks(written(tmp_path / "tracks.csv", content))


@given(st.lists(st.floats(-1e29, 1e29), min_size=3, max_size=20), st.booleans())
def test_both_parsers_round_trip_any_float(tmp_path_factory, values, messy):
    rows = [f"{frame},0,{value!r},0.5" for frame, value in enumerate(values)]
    content = lines(HEADER, *rows, *["# a comment sends the block to the tolerant parser"] * messy)
    assert read_tracks(written(tmp_path_factory.getbasetemp() / "floats.csv", content)).x.tolist() == values


@pytest.mark.slow
def test_a_small_table_loads_without_the_heavy_libraries(tmp_path):
    program = "import sys, fishdata; fishdata.read_tracks(sys.argv[1]); print(*sys.modules)"
    path = written(tmp_path / "tracks.csv", CLEAN.replace(",3,", ",three,"))
    modules = subprocess.check_output([sys.executable, "-c", program, path], text=True).split()
    assert not {"pandas", "trackpy", "h5py", "matplotlib"} & set(modules)


def test_an_id_that_looks_like_a_comment_is_refused_and_not_dropped(tmp_path):
    rows = [
        f"{name},{frame},{frame + k}.5,2.5" for frame in range(9) for k, name in enumerate(["a", "b", "#3"])
    ]
    (tmp_path / "ids.csv").write_text("\n".join(["id,frame,x,y", *rows, ""]))
    with pytest.raises(InputError, match=r"line 4.*'#3' could be an id"):
        read_tracks(tmp_path / "ids.csv")


def test_a_zero_byte_after_an_id_does_not_make_another_individual(tmp_path):
    table = long_table(GAPPY)
    content = (
        table.assign(id="fish" + table.id.astype(str)).to_csv(index=False).replace("fish0", "fish0\0", 1)
    )
    assert_holds(read_tracks(written(tmp_path / "tracks.csv", content)), GAPPY)


def test_words_such_as_sum_are_values_where_they_recur(tmp_path):
    table = long_table(GAPPY)
    table = table.assign(
        id=np.array(["Ann", "Max", "Sum", "Thomas"])[table.id],
        method=np.where(table.frame % 7 == 3, "average", "raw"),
    )
    content = table.to_csv(index=False) + "1740,Total,9.5,9.5,raw\n"
    assert_holds(read_tracks(written(tmp_path / "tracks.csv", content)), GAPPY)


def test_a_color_code_in_the_first_column_is_not_taken_for_a_comment(tmp_path):
    table = long_table()
    table.insert(0, "color", np.where(table.id == 2, "#ff0000", "gray"))
    with pytest.raises(InputError, match=r"line 4.*#ff0000"):
        read_tracks(written(tmp_path / "tracks.csv", table.to_csv(index=False)))


def test_a_summary_below_the_tracks_is_not_read_as_tracks(tmp_path):
    content = CLEAN + lines("", "fish,count,speed,length", "7,30,2.5,30.1", "8,30,2.4,31.2")
    with pytest.raises(InputError, match=f"line {len(ROWS) + 3}"):
        read_tracks(written(tmp_path / "tracks.csv", content))


def test_a_point_between_thousands_is_not_taken_for_a_decimal_mark(tmp_path):
    x = np.arange(980, 1040, 3)
    rows = (f"{frame};0;{value:,};{frame}".replace(",", ".") for frame, value in enumerate(x))
    path = written(tmp_path / "tracks.csv", lines("frame;id;x;y", *rows))
    with pytest.raises(InputError, match="decimal"):
        read_tracks(path)
    assert read_tracks(path, decimal=",").x.tolist() == x.tolist()
