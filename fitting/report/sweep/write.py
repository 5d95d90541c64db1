"""Write a sweep's tables and figures."""

import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import pandas as pd

from fishdata.options.public import public
from fishdata.progress import ProgressOrBool, no_progress
from fishdata.storage.atomic import PathLike, atomic_folder, claim_folder
from fishdata.storage.json_records import to_json
from fishdata.storage.table_writer import write_csv
from fitting.report.common.figure_files import save_figure
from fitting.report.common.style import figure_style
from model.sweeps.grid import Sweep
from model.sweeps.runs import Run
from model.sweeps.tables import describe_run

from .figures import grid_figures, run_figure
from .scenes import load_scenes
from .snapshots import PICTURES, save_gif

_PER_RUN_TABLES = ("histograms", "speed_by_neighbors", "dwell_times")
_NAMING_COLUMNS = ("rho_s", "gamma", "start", "eta", "seed")
_FIXED_NAMES = (
    "sweep.json",
    *(f"{name}.csv" for name in ("runs", "points", "transitions", *_PER_RUN_TABLES)),
)
# The names of figures and of a run's details depend on the grid. These patterns find those of an earlier
# sweep.
_NUMBER = r"[-+.e\d]+"
_FIGURE = (
    rf"figures/(curves|phase_diagram)(_(eta|rho_s|gamma)={_NUMBER})?(_start=(aligned|random))?\.(png|pdf|csv)"
)
_OF_A_RUN = rf"details/rho_s={_NUMBER}_gamma={_NUMBER}_start=(aligned|random)_eta={_NUMBER}_seed=\d+"


@public
def write_sweep(
    sweep: Sweep,
    folder: PathLike,
    *,
    details: bool = False,
    animate: bool = False,
    progress: ProgressOrBool = no_progress,
) -> None:
    """Write what `fit-gamma sweep` writes: CSV tables, ``sweep.json``, and figures as PNG and PDF.

    Parameters
    ----------
    sweep
        What `model.sweep` returned.
    folder
        Where to write. An earlier sweep's tables and figures are replaced, unless you changed them.
    details
        For each run, also write a figure and its series.
    animate
        For each run, also write a GIF of the steps that follow it.
    progress
        True shows a bar while the runs are drawn.

    Examples
    --------
    >>> import tempfile, fitting, model
    >>> result = model.sweep(eta=[0.3, 0.9], n=100, steps=300, burn_in=100, jobs=1)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fitting.write_sweep(result, folder)
    """
    tables = {"runs": sweep.table(), "points": sweep.points(), "transitions": sweep.transitions()}
    tables |= {name: stack_tables(sweep.runs, name) for name in _PER_RUN_TABLES}
    with (
        claim_sweep_folder(folder, details=details, animate=animate),
        atomic_folder(folder, _existing_files(folder, _FIGURE)) as scratch,
        figure_style(),
    ):
        (scratch / "sweep.json").write_text(to_json(sweep.to_dict()), encoding="utf-8")
        for name, table in tables.items():
            write_csv(scratch / f"{name}.csv", table.to_dict("list"), exact=True)
        for name, figure, points in grid_figures(tables["points"], tables["transitions"]):
            save_figure(figure, scratch, name, {"": points.to_dict("list")}, formats=("png", "pdf"))
        if details or animate:
            (scratch / "details").mkdir()
            for done, run in enumerate(sweep.runs):
                progress("Drawing the runs", done, len(sweep.runs))
                _write_run(run, scratch / "details", details=details, animate=animate)


def claim_sweep_folder(folder: PathLike, *, details: bool, animate: bool) -> AbstractContextManager[None]:
    """Hold the folder, after making sure that a sweep's files can be written there."""
    endings = [r"\.png", r"_(trace|clusters)\.csv"] if details else []
    if animate:
        endings.append(r"\.gif")
    pattern = "|".join([_FIGURE, *(_OF_A_RUN + ending for ending in endings)])
    return claim_folder(folder, [*_FIXED_NAMES, *_existing_files(folder, pattern)])


def _existing_files(folder: PathLike, pattern: str) -> list[str]:
    names = (f"{path.parent.name}/{path.name}" for path in Path(folder).glob("*/*"))
    return [name for name in names if re.fullmatch(pattern, name)]


def stack_tables(runs: Sequence[Run], method: str) -> pd.DataFrame:
    """The tables that one method of `Run` returns, one below the other. The first columns name the run."""
    keys = [tuple(describe_run(run)[name] for name in _NAMING_COLUMNS) for run in runs]
    stacked = pd.concat([getattr(run, method)() for run in runs], keys=keys, names=_NAMING_COLUMNS)
    return stacked.reset_index(list(_NAMING_COLUMNS))


def _write_run(run: Run, folder: Path, *, details: bool, animate: bool) -> None:
    described = describe_run(run)
    name = "_".join(f"{column}={described[column]}".removesuffix(".0") for column in _NAMING_COLUMNS)
    if details:
        run_figure(run).savefig(folder / f"{name}.png", dpi=110)
        write_csv(folder / f"{name}_trace.csv", run.trace().to_dict("list"), exact=True)
        write_csv(folder / f"{name}_clusters.csv", run.clusters().to_dict("list"), exact=True)
    if animate:
        save_gif(load_scenes(run, count=PICTURES), folder / f"{name}.gif")
