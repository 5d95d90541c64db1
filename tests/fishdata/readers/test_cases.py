"""Tables whose names mislead, against their right values, and the promise that advice works."""

import json
import re
import shlex
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[2] / "fixtures"
SIX = {"n_individuals": 6, "n_positions": 180, "n_speeds": 174}
SCHOOL = SIX | {"median_speed": 2.013}
GUESSED = "columns-guessed"
RIGHT = [  # the file and options, what inspect must find, and its warnings
    ("umatracker-frame-column --fps 30 --step 30", SCHOOL | {"frame_range": [0, 870], "n_gaps": 0}, GUESSED),
    ("id-from-sparse-name/half_named.csv", SCHOOL, GUESSED),
    ("id-from-sparse-name/unnamed.csv", SCHOOL, GUESSED),
    ("wide-x-block-y-block", SIX | {"fps": 10, "median_speed": 20.13, "x_range": [196.46, 288.63]}, GUESSED),
    ("wide-x-block-y-block --format wide", SIX | {"median_speed": 20.13}, GUESSED),
    ("wide-x-block-y-block --format wide --columns frame=1,time=2", SIX | {"median_speed": 20.13}, GUESSED),
    ("wide-x-block-y-block --columns frame=1,time=2,x=3-8,y=9-14", SIX | {"median_speed": 20.13}, ""),
    ("gps-degrees", SCHOOL | {"unit": "m"}, ""),
    ("gps-degrees --columns x=lon,y=lat", SIX | {"unit": "px"}, "degrees-as-plane"),
    ("row-number-as-id", SCHOOL, GUESSED),
    ("row-number-as-id --columns x=location-long,y=location-lat", SIX, f"degrees-as-plane {GUESSED}"),
    ("headerless-example-order/id_frame.txt --columns frame=1,id=2,x=3,y=4", {}, "broken-ids"),
    ("headerless-example-order/x_z_y.txt --columns frame=1,id=2,x=3,y=4", {}, "flat-axis"),
    ("xy-matrices-in-one-file", SCHOOL, "axes-swapped"),
    ("xy-matrices-in-one-file --columns x=Xall,y=Yall", SCHOOL, "axes-swapped"),
    ("xy-matrices-in-one-file --format matrices", SCHOOL, "axes-swapped"),
    ("one-file-repeats-a-time/collars", {"n_individuals": 3, "n_positions": 89}, "repeated-times"),
    ("headerless-text-column --columns frame=6,id=1,x=2+4,y=3+5 --exclude 7=1", {"n_positions": 160}, ""),
    ("two-grouping-columns", {"n_arenas": 4, "n_individuals": 12, "n_positions": 120}, GUESSED),
    ("every-nth-frame-uneven/people.csv --step 8", {"n_speeds": 168, "frame_step": 8}, ""),
    ("every-nth-frame-uneven/even.csv --step 10", {"n_speeds": 174, "frame_step": 10}, ""),
    ("ghost-detections", {}, "duplicate-tracks split-tracks"),
    ("id-names-unknown/supervision.csv --body-part centroid", SCHOOL, GUESSED),
    ("id-names-unknown/netlogo.csv", SCHOOL, GUESSED),
    ("id-names-unknown/cells.txt", SCHOOL | {"x_range": [196.46, 288.63]}, GUESSED),
    ("clocks-offset", SIX | {"fps": 50, "n_frames": 30, "median_speed": 111.8}, "uneven-times"),
]
RIGHT_AFTER_ADVICE = [
    ("headerless-example-order/id_frame.txt", SCHOOL),
    ("headerless-example-order/x_z_y.txt", SCHOOL),
    ("headerless-example-order/id_frame.txt --columns frame=1,id=2,x=3,y=4", SCHOOL),
    ("headerless-example-order/x_z_y.txt --columns frame=1,id=2,x=3,y=4", SCHOOL),
    ("headerless-text-column", {"n_individuals": 6, "n_positions": 160}),
    ("two-grouping-columns --columns arena=donor", {"n_arenas": 4, "n_individuals": 12}),
    ("class-label-as-id", {"n_positions": 180}),
    ("id-names-unknown/supervision.csv", SCHOOL),
]
EVERY_INPUT = sorted(
    str(path.relative_to(FIXTURES))
    for folder in ("cases", "writer_cases")
    for pattern in ("*/", "*/*")
    for path in (FIXTURES / folder).glob(pattern)
    if path.name != "README.md"
)


def words_of(case):
    path, *options = case.split()
    return [FIXTURES / "cases" / path, *options]


def inspected(command, *words):
    outcome = command("inspect", *words, "--json")
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def assert_finds(found, right):
    for name, value in right.items():
        assert found[name] == (value if isinstance(value, str) else pytest.approx(value, rel=2e-3)), name


def advice_in(outcome):
    """Each set of options that a refusal or a warning says to use."""
    texts = [outcome.err] if outcome.status else [w["message"] for w in json.loads(outcome.out)["warnings"]]
    ends = (
        re.search(r"(?:as tracks[a-z, ]*:|To confirm[a-z ]*, give) (--.*)", " ".join(t.split()))
        for t in texts
    )
    return [shlex.split(way) for end in ends if end for way in end[1].split("; or ")]


@pytest.mark.slow
@pytest.mark.parametrize(("case", "right", "codes"), RIGHT, ids=[row[0] for row in RIGHT])
def test_right_values(case, right, codes, command):
    found = inspected(command, *words_of(case))
    assert_finds(found, right)
    assert {warning["code"] for warning in found["warnings"]} == set(codes.split())


@pytest.mark.slow
@pytest.mark.parametrize(("case", "right"), RIGHT_AFTER_ADVICE)
def test_following_the_advice_gives_the_right_values(case, right, command):
    advice = advice_in(command("inspect", *words_of(case), "--json"))
    assert_finds(inspected(command, *words_of(case), *advice[0]), right)


@pytest.mark.slow
@pytest.mark.parametrize("name", EVERY_INPUT)
def test_all_advice_works(name, command):
    outcome = command("inspect", FIXTURES / name, "--json")
    assert outcome.status in (0, 2)
    advice = advice_in(outcome)
    for options in advice:
        warnings = inspected(command, FIXTURES / name, *options)["warnings"]
        assert not [w for w in warnings if w["severity"] == "grave" or w["code"] == GUESSED]
    if outcome.status and not advice:  # any other option comes with a placeholder, not with an untried value
        assert not re.search(r"--columns \w+=(?!NAME)|--link|--format \w|--sheet", outcome.err)
    if "--consecutive" in outcome.err:
        inspected(command, FIXTURES / name, "--consecutive")


@pytest.mark.parametrize(
    ("case", "text"),
    [
        ("one-file-repeats-a-time/collars", "01.csv has two rows at 07:00:11 (lines 13 and 14)"),
        ("class-label-as-id", "label"),
        ("headerless-text-column", "no header"),
        ("every-nth-frame-uneven/people.csv", "need --step 8"),
        ("every-nth-frame-uneven/even.csv", "need --step 10"),
    ],
)
def test_the_cause_is_named(case, text, command):
    outcome = command("inspect", *words_of(case))
    assert text in " ".join((outcome.out + outcome.err).split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "right"),
    [
        ("teelab-15", {"n_individuals": 15, "frame_range": [0, 5847]}),
        ("ayu-10", {"n_individuals": 10, "n_frames": 13861, "fps": 30}),
        ("shiner-snapshots --exclude id=cnt,id=PIKE", {"n_frames": 125, "n_positions": 4951}),
        ("goats-gps", {"n_individuals": 3, "fps": 1, "unit": "m"}),
        ("mosquitoes --dimensions 3", {"fps": 50, "n_speeds": 29918}),
    ],
)
def test_real_recordings_read_as_saved(case, right, command, recordings):
    name, *options = case.split()
    assert_finds(inspected(command, recordings / name, *options), right)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["transit_02.mat", "mob_05_p2.mat"])
def test_the_advice_for_the_jackdaws_gives_their_authors_columns(name, command, recordings):
    advice = advice_in(command("inspect", recordings / "jackdaws" / name))
    assert ["--columns", "time=5,id=1,x=2,y=3,z=4", "--dimensions", "3", "--sheet", "tracks_filt"] in advice
