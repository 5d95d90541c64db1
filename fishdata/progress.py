"""How long work reports its progress, and the bars that show it."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

Progress = Callable[[str, int, int], None]
"""A function that is called with the name of a task, the units done and the units in all."""

ProgressOrBool: TypeAlias = Progress | Any
"""The type of a public function's ``progress``. `options.public` turns True and False into a `Progress`."""

_NOTEBOOK_REFRESH_SECONDS = 0.1  # Jupyter throttles a kernel that sends too many messages.


def no_progress(task: str, done: int, total: int) -> None:
    """Report nothing."""


@contextmanager
def progress_bars(*, show: bool) -> Iterator[Progress]:
    """Yield a `Progress` that shows a bar for each task, in a notebook or on standard error."""
    if not show:
        yield no_progress
        return
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook = hasattr(shell, "kernel")
    with _notebook_bars() if in_notebook else _terminal_bars() as report:
        yield report


@contextmanager
def _terminal_bars() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=console.is_terminal) as bars:
        tasks: dict[str, progress.TaskID] = {}

        def report(task: str, done: int, total: int) -> None:
            if task not in tasks:
                # A task may be named after a file, whose name must not send control codes to the terminal.
                tasks[task] = bars.add_task("".join(filter(str.isprintable, task)))
            bars.update(tasks[task], completed=done, total=total)

        yield report


@contextmanager
def _notebook_bars() -> Iterator[Progress]:
    """Draw the bars in plain HTML, since those of rich need ipywidgets in a notebook."""
    from IPython.display import display

    handle = display({"text/html": "", "text/plain": ""}, raw=True, display_id=True)
    shares_done: dict[str, float] = {}
    last_drawn = 0.0

    def draw() -> None:
        bars = (
            f'<progress value="{share:.3f}"></progress> {html.escape(task)}'
            for task, share in shares_done.items()
        )
        lines = (f"{task}: {share:.0%}" for task, share in shares_done.items())
        handle.update({"text/html": "<br>".join(bars), "text/plain": "\n".join(lines)}, raw=True)

    def report(task: str, done: int, total: int) -> None:
        nonlocal last_drawn
        is_new = task not in shares_done
        shares_done[task] = done / max(total, 1)
        if is_new or time.monotonic() - last_drawn > _NOTEBOOK_REFRESH_SECONDS:
            last_drawn = time.monotonic()
            draw()

    try:
        yield report
    finally:
        draw()
