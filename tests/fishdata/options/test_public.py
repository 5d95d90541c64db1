import inspect
import pydoc

import pytest
from hypothesis import given, strategies

import fishdata
from fishdata.options.declaration import declared, whole_number
from fishdata.options.public import as_keywords, naming_flags, public
from fishdata.options.recording import ReadKeywords

SAMPLE = "sample_data/tracks.csv"


def test_help_shows_each_keyword_with_its_default_and_meaning():
    assert inspect.signature(fishdata.read_tracks).parameters["link_memory"].default == 0
    meaning = declared(ReadKeywords)["link_memory"].help
    assert meaning.capitalize() in pydoc.render_doc(fishdata.read_tracks)


def test_a_misspelt_keyword_gets_the_nearest_and_is_still_a_type_error():
    with pytest.raises(TypeError, match=r"'colums'.*'columns'"):
        fishdata.read_tracks(SAMPLE, colums="x=1")


def test_errors_name_keywords_for_python_and_flags_for_the_command():
    with pytest.raises(fishdata.InputError, match=r"^link_memory .* link=True"):
        fishdata.read_tracks(SAMPLE, link_memory=2)
    with naming_flags(), pytest.raises(fishdata.InputError, match=r"^--link-memory .* --link"):
        fishdata.read_tracks(SAMPLE, link_memory=2)


@pytest.mark.parametrize(
    ("for_the_command", "for_python"),
    [
        ("Use --step 10.", "Use step=10."),
        ("--max-speed must be finite", "max_speed must be finite"),
        ("and --no-clean keeps them", "and clean=False keeps them"),
        ("Try --columns frame=1,id=fish.", "Try columns='frame=1,id=fish'."),
        ("Try --format wide, or --sheet a/b.", "Try format='wide', or sheet='a/b'."),
        ("Give --radius 3bl (or use --link).", "Give radius='3bl' (or use link=True)."),
        ("Try: --format long --link --columns x=3", "Try: format='long', link=True, columns='x=3'"),
        ("--radius and --unit or --link differ", "radius and unit or link=True differ"),
        ("Keep --frames 0:100.", "Keep frames='0:100'."),
        ("Choose another --out.", "Choose another folder."),
        ("a--b.csv and --c.csv: see `fit-gamma inspect --link`", None),
    ],
)
def test_flags_become_keywords(for_the_command, for_python):
    assert as_keywords(for_the_command, ["folder"]) == (for_python or for_the_command)


@given(strategies.integers(0, 10**30), strategies.integers(0, 6))
def test_whole_numbers_are_read_exactly(digits, power):
    assert whole_number(f"{digits}e{power}") == whole_number(f"{digits}{'0' * power}.0") == digits * 10**power


@pytest.mark.parametrize("text", ["2.5", "1e-1", "inf", "nan", "ten", "", "1e999999999"])
def test_what_is_not_whole_is_refused(text):
    with pytest.raises(ValueError, match=r"whole number"):
        whole_number(text)


def test_true_shows_progress(capsys):
    @public
    def count(*, progress):
        progress("Counting [fish]", 1, 2)

    count(progress=False)
    assert capsys.readouterr().err == ""
    count(progress=True)
    assert "Counting [fish]" in capsys.readouterr().err
