import csv
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fishdata.errors import InputError
from fitting import fit_study
from fitting.batch.manifest import read_manifest
from fitting.batch.manifest_columns import given_options
from fitting.batch.manifest_paths import numbered, short_names
from fitting.batch.manifest_sheet import parse_sheet
from fitting.batch.tasks import as_command
from fitting.cli.main import build_parser
from tests.shell_words import split_command

CLEAN = "path,group,fps\na/one.csv,contrôle,29.97\nb/one.csv,drug,\n"


@pytest.fixture
def read(tmp_path):
    for name in ("a/one.csv", "a/two.csv", "a/t2.csv", "a/t10.csv", "b/one.csv", "b/[x].csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()

    def read(content, by=None, **defaults):
        (tmp_path / "list.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_manifest(tmp_path / "list.csv", given_options(defaults), by)

    return read


def assert_is_clean(manifest, folder):
    assert [
        (each.sources, each.name, each.group, each.options, each.problem) for each in manifest.entries
    ] == [
        ((folder / "a/one.csv",), "a/one", "contrôle", {"fps": 29.97}, None),
        ((folder / "b/one.csv",), "b/one", "drug", {}, None),
    ]


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "code page": CLEAN.encode("cp1252"),
    "one line in a code page": CLEAN.encode() + "# à voir\n".encode("cp1252"),
    "semicolons and decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace("29.97", "29,97"),
    "windows": CLEAN.replace("\n", "\r\n").replace("/", "\\"),
    "old mac": CLEAN.replace("\n", "\r"),
    "spaces": CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "title and comments": f"The path of each file,,\n# path, then group\n\n{CLEAN},,\n#b/old.csv,x,1\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "short row": CLEAN.replace("drug,", "drug"),
    "other headers": CLEAN.replace("path,group,fps", "File name,GROUP,Frame rate (Hz)"),
    "commented header": "# " + CLEAN,
    "repeated header": CLEAN.replace("b/one", "path,group,fps\nb/one"),
    "from R": '"","path","group","fps"\n"1","a/one.csv","contrôle",29.97\n"2","b/one.csv","drug",NA\n',
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_manifests_as_people_save_them(read, tmp_path, content):
    assert_is_clean(read(content), tmp_path)


def test_a_workbook_and_a_dataframe(read, tmp_path, monkeypatch):
    table = pd.DataFrame(
        {"path": ["a/one.csv", "b/one.csv"], "group": ["contrôle", "drug"], "fps": [29.97, None]}
    )
    with pd.ExcelWriter(tmp_path / "list.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="notes")
        table.to_excel(book, sheet_name="trials")
    assert_is_clean(read_manifest(tmp_path / "list.xlsx", {}), tmp_path)
    monkeypatch.chdir(tmp_path)
    assert_is_clean(read_manifest(table, {}), tmp_path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("frame,particle,x,y\n0,0,1,1\n", "`path`"),
        (b"\x93NUMPY\x01\x00\xff\xfe", "`path`"),
        ("path,group\n", "no recordings"),
        ("path,group\n,drug\n", "line 2.*path"),
        ("path,fps\n\na/one.csv,29,97\n", "line 3.*cells"),
        ("path,group,Group\na/one.csv,x,y\n", "'group'"),
        ("path,fps,frame rate\na/one.csv,1,2\n", "'fps' and 'frame rate'"),
        ("path,scale (px/cm)\na/one.csv,20\n", r"scale \(px/cm\).*--scale"),
        ('path,group\na/one.csv,"drug\nb/one.csv,drug\n', "line 2.*quotation"),
    ],
)
def test_an_unusable_manifest_names_the_cause(read, content, message):
    with pytest.raises(InputError, match=message) as caught:
        read(content)
    assert "list.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("column", "cell", "flags"),
    [
        ("radius", "3bl", "--radius 3bl"),
        ("Body length", '"2,5"', "--body-length 2.5"),
        ("--step", "2.0", "--step 2"),
        ("no-clean", "TRUE", "--no-clean"),
        ("clean", "no", "--no-clean"),
        ("clean", "yes", ""),
        ("link", "yes", "--link"),
        ("link", "1", "--link 1"),
        ("link", "FALSE", ""),
        ("velocity", "Per-Frame", "--velocity per-frame"),
        ("columns", '"x=3,y=4"', "--columns x=3,y=4"),
        ("frames", "-5:100", "--frames=-5:100"),
        ("eta", "7e-1", "--eta 0.7"),
        ("fit_only", "1", "--fit-only"),
    ],
)
def test_a_cell_means_what_the_option_means(read, column, cell, flags):
    [entry] = read(f"path,{column}\na/one.csv,{cell}\n").entries
    repeat = split_command(as_command(entry.sources, entry.options))[1:]
    for words in (["tracks.csv", *flags.split()], repeat):
        assert repr(entry.options) == repr(given_options(vars(build_parser("fit").parse_args(words))))


@pytest.mark.parametrize(
    ("column", "label", "cell", "value"),
    [("tank", "A", "circle", "circle"), ("dimensions", "30x30", "3", 3), ("exclude", "no", "id=7", "id=7")],
)
def test_a_label_of_version_1_that_is_named_like_a_newer_option_stays_one(read, column, label, cell, value):
    manifest = read(f"path,{column}\na/one.csv,{label}\n")
    assert (manifest.entries[0].labels, manifest.entries[0].options, manifest.notices) == (
        {column: label},
        {},
        [],
    )
    assert read(f"path,{column}\na/one.csv,{cell}\n").entries[0].options == {column: value}


def test_the_command_line_fills_the_blanks_only(read):
    entries = read("path,fps,clean\na/one.csv,25,yes\nb/one.csv,,\n", fps=30, clean=False, step=2).entries
    assert [entry.options for entry in entries] == [
        {"fps": 25, "step": 2},
        {"clean": False, "fps": 30, "step": 2},
    ]


@pytest.mark.parametrize(
    ("column", "cell", "remedy"),
    [
        ("fps", "fast", "write a number"),
        ("step", "1.5", "write a whole number"),
        ("radius", '"1,500"', "write 1.500 or 1500"),
        ("clean", "perhaps", "write yes or no"),
        ("density", "high", "only a label, rename it"),
    ],
)
def test_a_bad_cell_costs_its_own_row_only(read, column, cell, remedy):
    good, bad = read(f"path,{column}\na/one.csv,\nb/one.csv,{cell}\n").entries
    assert good.problem is None
    assert "list.csv, line 3" in bad.problem
    assert remedy in bad.problem


def test_an_unknown_keyword_is_refused():
    with pytest.raises(InputError, match=r"'raduis'. Did you mean 'radius'"):
        fit_study("study.csv", raduis=3)


def test_a_misspelled_option_is_pointed_out(read):
    manifest = read("path,raduis,tank,treatment,date,sex,speed\na/one.csv,3,1,x,y,f,z\n")
    assert [notice.code for notice in manifest.notices] == ["column-as-label"]
    assert "'radius'" in manifest.notices[0].message


def test_groups_come_from_any_columns_or_the_folder(read):
    content = "tank,path,group,fps\n#1,a/one.csv,None,30\n#2,b/one.csv,,25\n"

    def groups(by):
        return [entry.group for entry in read(content, by).entries]

    assert groups(None) == ["None", None]
    assert groups("Tank,fps") == ["#1 / 30", "#2 / 25"]
    assert groups("folder") == ["a", "b"]
    assert read(content, "tank").entries[0].labels == {"tank": "#1", "group": "None"}
    assert read("path\na/one.csv\n").entries[0].group == "all"
    with pytest.raises(InputError, match=r"--by sex: .* Choose from: folder, tank"):
        groups("sex")


def test_patterns_parts_and_missing_files(read, tmp_path):
    entries = read("path,group\na/t*.csv,x\nb/[x].csv,y\na/one.csv | b/one.csv,y\nc/*.csv,z\n").entries
    assert [entry.name for entry in entries[:4]] == ["t2", "t10", "two", "[x]"]
    assert entries[4].sources == (tmp_path / "a/one.csv", tmp_path / "b/one.csv")
    assert [entry.problem is None for entry in entries] == [True] * 5 + [False]


def test_a_pattern_in_place_of_a_manifest(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [entry.path for entry in read_manifest("**/one.csv", {}).entries] == ["a/one.csv", "b/one.csv"]
    for source, message in (
        ("*.npy", "no recording matches"),
        ("a", "is a folder"),
        ("x.csv", "No such file"),
    ):
        with pytest.raises(InputError, match=message):
            read_manifest(source, {})


@given(st.lists(st.from_regex(r"([ab]/){0,2}[xy]( \(2\))?\.(csv|npy)", fullmatch=True), max_size=8))
def test_names_are_unique(paths):
    assert len(set(numbered(short_names(paths)))) == len(paths)


@given(
    st.lists(st.text(",;\"'\t |=é1a", max_size=8).map(str.strip), min_size=1, max_size=5),
    st.sampled_from(",;\t"),
)
def test_labels_survive_any_csv_writer(tmp_path_factory, labels, delimiter):
    path = tmp_path_factory.mktemp("labels") / "list.csv"
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [("path", "note"), *(("x.csv", each) for each in labels)]
        )
    assert [entry.labels["note"] for entry in read_manifest(path, {}).entries] == labels


@given(st.lists(st.sampled_from(["path", ",", ";", '"', "\n", "\r", "#", " ", "a", "\0"]), max_size=20))
def test_any_text_gives_rows_or_a_message(pieces):
    with suppress(InputError):
        assert all("path" in row for row in parse_sheet("list", "path" + "".join(pieces)).rows.values())


def notice_codes(manifest):
    return [notice.code for notice in manifest.notices]


def test_a_name_that_starts_like_a_comment_is_not_skipped_in_silence(read):
    manifest = read("name,path\n#A,a/one.csv\nB,b/one.csv\n# the rest, are lost\n")
    assert (len(manifest.entries), notice_codes(manifest)) == (1, ["skipped-rows"])
    assert notice_codes(read("path,name\n#a/one.csv,A\nb/one.csv,B\n")) == []
    with pytest.raises(InputError, match="start with #"):
        read("name,path\n#A,a/one.csv\n#B,b/one.csv\n")


def test_a_column_that_could_make_the_groups_is_pointed_out(read):
    content = "path,treatment,trial\na/one.csv,x,1\na/two.csv,x,2\nb/one.csv,y,3\n"
    [notice] = read(content).notices
    assert "--by treatment" in notice.message
    assert "--by trial" not in notice.message
    assert read(content, "treatment").notices == []


@pytest.mark.parametrize(
    ("column", "cell", "is_option"),
    [
        ("seconds", "60:120.05", True),
        ("seconds", "600", False),
        ("seconds", "05:30", False),
        ("flow", "15,0", True),
        ("flow", "high", False),
        ("flow", "2.5", False),
        ("non-focal", "1,2", True),
        ("non-focal", "robot", True),
        ("non-focal", "pike", False),
        ("non-focal", "yes", False),
    ],
)
def test_a_newer_option_takes_only_its_own_values_and_keeps_its_column(
    read, tmp_path, column, cell, is_option
):
    rows = [
        f"{frame},{name},{frame + x},{x}" for frame in range(5) for x, name in enumerate(("robot", "fish"), 1)
    ]
    (tmp_path / "a/one.csv").write_text("\n".join(["frame,id,x,y", *rows]), encoding="utf-8")
    entry, blank = read(f'path,{column}\na/one.csv,"{cell}"\nb/one.csv,\n').entries
    assert (entry.labels, entry.problem, blank.options) == ({column: cell}, None, {})
    assert entry.options == ({column.replace("-", "_"): cell} if is_option else {})


DESIGNS = pd.DataFrame(
    {
        "path": [f"{n}.csv" for n in range(6)],
        "group": list("aaabbb"),
        "shoal": [1, 2, 3, 1, 2, 3],
        "tank": list("xxxyyy"),
        "two_shoals": [1, 2, 3, 1, 4, 5],
        "dose": [0, 0, 0, 5, 5, 5],
        "Mass (g)": [1.0, 2.0, 1.5, 1.2, None, 3.0],
        "speed": [3, 1, 4, 1, 5, 9],
        "year": 2024,
    }
)


@pytest.mark.parametrize(
    ("design", "cause"),
    [
        ({"paired": "shole"}, "no such column"),
        ({"covariates": "nearest"}, "no such column.*nearest_distance"),
        ({"paired": "tank"}, "no pair has a value in both groups"),
        ({"paired": "two_shoals"}, "too few recordings"),
        ({"paired": "shoal", "covariates": "speed,spread,milling"}, "too few recordings"),
        ({"covariates": "dose"}, "cannot be separated"),
        ({"covariates": "tank"}, "needs numbers"),
        ({"covariates": "year"}, "does not vary"),
        ({"by": "year", "paired": "shoal"}, "needs two groups"),
    ],
)
def test_a_design_that_cannot_be_estimated_is_refused_before_any_file_is_read(design, cause):
    with pytest.raises(InputError, match=cause):
        fit_study(DESIGNS, **design)


def test_a_covariate_is_a_label_or_a_measure():
    manifest = read_manifest(DESIGNS, {}, covariates=["mass (g)", "Nearest-distance"])
    assert manifest.design.covariates == ("Mass (g)", "nearest_distance")
    manifest = read_manifest(DESIGNS, {}, paired="Shoal", covariates="measure_speed")
    assert manifest.design.paired == "shoal"
