"""Files in which parts, animals or columns are easily mistaken, against their right values."""

import numpy as np
import pytest

from fishdata import measure, read_tracks

from .school import codes, written
from .test_cases import FIXTURES, advice_in, assert_finds, inspected

CASES = FIXTURES / "reading_cases"
RIGHT = [  # the folder and options, what inspect must find, and its warnings above a note
    ("jabs-one-animal", {"n_individuals": 1, "n_positions": 120}, ""),
    ("jabs-one-animal --format array", {"n_individuals": 1, "n_positions": 120}, "bodies-guessed"),
    ("jabs-one-animal --format array --grouping labels", {"n_individuals": 12}, ""),
    ("dlc-animals-as-parts", {"n_individuals": 2, "n_positions": 240}, ""),
    ("dlc-animals-as-parts --grouping labels", {"n_individuals": 1}, ""),
    ("landmarks-in-the-mean", {"n_individuals": 4, "median_speed": 7.79}, ""),
    ("constant-roi-as-animal", {"n_individuals": 1, "n_positions": 120, "fps": 25}, ""),
    ("dishes-side-by-side", {"n_individuals": 9}, "possible-arenas"),
    ("dishes-side-by-side --grouping motion", {"n_individuals": 9, "n_arenas": 3}, ""),
    ("dishes-side-by-side --grouping labels", {"n_individuals": 9}, ""),
    ("head-tail-flips --heading", {}, "heading-mismatch"),
    ("one-duplicate-row --columns arena=donor+condition --fps 1", {"n_individuals": 20, "n_arenas": 4}, ""),
    ("one-duplicate-row --fps 1", {"n_individuals": 20, "n_arenas": 4, "n_positions": 600}, ""),
    ("companions-called-copies", {"n_individuals": 6}, "coarse-sampling"),
    ("splice-called-swap", {"n_individuals": 16}, ""),
]
ADVICE = [  # the folder, the columns that must be advised, and what inspect must then find
    ("advice-box-corner", "frame=6,id=1,x=2+4,y=3+5", {}),
    ("advice-drops-z", "frame=1,id=2,x=3,y=4,z=5", {"median_speed": 0.446}),
    ("advice-id-as-frame", "frame=3,id=4,x=1,y=2", {"n_positions": 1429, "n_individuals": 420}),
    ("block-per-animal", "frame=1,x=4+9,y=5+10", {"n_individuals": 2, "n_positions": 240}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "right", "doubts"), RIGHT, ids=[row[0] for row in RIGHT])
def test_right_values(case, right, doubts, command):
    name, *options = case.split()
    found = inspected(command, CASES / name, *options)
    assert_finds(found, right)
    raised = {warning["code"] for warning in found["warnings"] if warning["severity"] != "note"}
    assert raised - {"time-unit-unknown"} == set(doubts.split())


@pytest.mark.parametrize(("name", "columns", "right"), ADVICE)
def test_the_advice_gives_the_right_tracks(name, columns, right, command):
    advice = advice_in(command("inspect", CASES / name))[0]
    assert columns in advice
    found = inspected(command, CASES / name, *advice)
    assert_finds(found, right)
    assert all(warning["severity"] == "note" for warning in found["warnings"])


def test_the_start_and_end_of_a_step_are_one_walker():
    tracks = read_tracks(CASES / "start-end-as-animals" / "steps.traj")
    assert (tracks.info.columns["id"], len(tracks.ids), len(tracks)) == ("pedestrianId", 5, 200)
    assert "broken-ids" not in codes(tracks)


@pytest.mark.parametrize("ending", ["\n", ",\n"])
def test_a_name_over_each_pair_of_columns(ending, tmp_path):
    lines = (CASES / "pair-header-short" / "home.csv").read_text("utf-8").splitlines()
    tracks = read_tracks(written(tmp_path / "home.csv", "".join(line + ending for line in lines)))
    assert (tracks.ids.tolist(), len(tracks)) == ([f"Player{number}" for number in range(1, 7)], 36)
    assert tracks.fps == pytest.approx(25)


def test_dishes_that_are_told_apart_have_their_own_neighbors():
    table = measure(CASES / "dishes-side-by-side", radius=6, grouping="motion")
    assert np.nanmean(table.chi) == pytest.approx(0.714, abs=0.001)


def test_a_splice_is_a_break_and_no_swap():
    assert codes(read_tracks(CASES / "splice-called-swap")) == {"recording-break"}
