"""What a user sees in a real Jupyter kernel."""

from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

ROOT = Path(__file__).parents[1]
MOST_CHARACTERS = 1000  # about ten lines

CELLS = {
    "tracks": 'tracks = fishdata.read_tracks("sample_data/tracks.csv", fps=30, frames=(0, 400)); tracks',
    "result": "result = fitting.fit_gamma(tracks, radius=10, progress=True); result",
    "plot": "result.plot();",
    "after_plot": "import matplotlib.pyplot as plt; plt.plot([0, 1]);",
    "own_axes": '_, (a, b) = plt.subplots(1, 2); result.plot(a); result.plot(b, figure="residuals");',
    "listing": "names = result.figures; table = result.to_dataframe('residuals')",
    "compared": "result = fitting.compare(result, tracks, eta=0.7, time_step=0.2); result",
    "comparison": "result.comparison",
    "comparison_table": 'result.to_dataframe("comparison")',
    "study": 'study = fitting.load_study("tests/fitting/study/fixtures/study-1-full.json"); study',
    "study_plot": "study.plot();",
    "study_table": 'study.to_dataframe("contrasts")',
    "sweep": "model.sweep(eta=[0.2, 0.9], rho_s=3, n=50, steps=50, burn_in=0, jobs=1)",
    "nested": f"""
import dataclasses
def too_long(value, path):
    if dataclasses.is_dataclass(value):
        yield from [path] * (len(repr(value)) > {MOST_CHARACTERS})
        for field in dataclasses.fields(value):
            yield from too_long(getattr(value, field.name), f"{{path}}.{{field.name}}")
    elif isinstance(value, dict | list | tuple):
        for item in list(value.values() if isinstance(value, dict) else value)[:3]:
            yield from too_long(item, path)
print(sorted({{*too_long(result, "result"), *too_long(study, "study")}}))
""",
}


def run(cells):
    """The outputs of each cell, in a fresh kernel."""
    sources = ["import fishdata, fitting, model", *cells.values()]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": ROOT}}).execute()
    return dict(zip(cells, (cell.outputs for cell in notebook.cells[1:]), strict=True))


def pictures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


@pytest.fixture(scope="module")
def shown():
    return run(CELLS)


@pytest.mark.parametrize("cell", CELLS)
def test_each_figure_shows_once_and_nothing_else_draws_or_complains(shown, cell):
    assert pictures(shown[cell]) == (cell in ("plot", "after_plot", "own_axes", "study_plot"))
    assert [output for output in shown[cell] if output.get("name") == "stderr"] == []


def test_a_snapshot_shows_in_a_fresh_kernel():
    assert pictures(run({"only": 'fitting.plot_snapshot("sample_data/tracks.csv")'})["only"]) == 1


def test_progress_shows_bars(shown):
    assert '<progress value="1' in shown["result"][0].data["text/html"]


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("tracks", "40"),
        ("result", "speed gain = "),
        ("compared", "<table"),
        ("comparison", "<table"),
        ("study", "drug"),
        ("sweep", "<table"),
    ],
)
def test_records_display_briefly(shown, cell, words):
    data = shown[cell][-1].data
    assert words in data.get("text/html", data["text/plain"])
    assert len(data["text/plain"]) <= MOST_CHARACTERS


@pytest.mark.parametrize("cell", ["comparison_table", "study_table"])
def test_tables_are_dataframes(shown, cell):
    assert 'class="dataframe"' in shown[cell][-1].data["text/html"]


def test_no_nested_record_prints_at_length(shown):
    assert shown["nested"][0].text.strip() == "[]"
