"""The manual's commands and examples run, its links lead somewhere, and its docstrings are complete."""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
from pkgutil import resolve_name

import pytest

from tests.surface import ROOT, python_names

PUBLIC = sorted(name for name in python_names() if re.fullmatch(r"\w+\.\w+", name))
PAGES = {page: page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


@pytest.fixture
def workspace(tmp_path, monkeypatch):
    """A folder that looks like the repository's root."""
    for folder in ("sample_data", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)


def runnable_blocks(page):
    return re.findall(r"^```(sh|python)\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if runnable_blocks(page)], ids=lambda page: page.name
)
def test_the_blocks_of_a_page_run_in_order(page, command, workspace):
    names = {}
    for language, block in runnable_blocks(page):
        if language == "python":
            exec(block, names)
            continue
        for line in block.replace("\\\n", "").splitlines():
            program, *words = shlex.split(line, comments=True)
            if program == "python":
                runpy.run_path(*words, run_name="__main__")
            else:
                outcome = command(*words)
                assert (program, outcome.status) == ("fit-gamma", 0), f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def described_parameters(function):
    """The names that have an entry, with an indented description, under the heading "Parameters"."""
    section = re.search(r"^Parameters\n-+\n((?:.+\n?)+)", inspect.getdoc(function), re.MULTILINE)
    entries = re.findall(r"^(\w[\w, ]*)\n {4}\S", section[1] if section else "", re.MULTILINE)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_has_an_entry_for_each_argument_and_no_other(name):
    thing = resolve_name(name)
    methods = [getattr(thing, member) for member in vars(thing) if not member.startswith("_")]
    functions = filter(callable, methods) if inspect.isclass(thing) else [thing]
    for function in functions:
        arguments = set(inspect.signature(function).parameters) - {"self"}
        assert described_parameters(function) == arguments, function


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_of_a_docstring_hold(name, workspace):
    thing = resolve_name(name)
    examples = [test for test in doctest.DocTestFinder().find(thing, globs={}) if test.examples]
    assert examples or inspect.isclass(thing)
    assert [test.name for test in examples if doctest.DocTestRunner().run(test).failed] == []


@pytest.mark.slow
def test_the_notebook_runs_on_the_real_zebrafish(recordings, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    shutil.copytree(recordings / "zebrafish-100", tmp_path / "zebrafish/trajectorytools/data")
    monkeypatch.delenv("MPLBACKEND")  # The kernel chooses its own, which shows the figures.
    notebook = nbformat.read(ROOT / "docs/zebrafish.ipynb", 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert all(cell.outputs for cell in notebook.cells if cell.cell_type == "code")
