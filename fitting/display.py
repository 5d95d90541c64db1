"""Lets a result or a study call the code that displays it.

That code is in `fitting.report`, which imports the results and matplotlib. A result therefore cannot import
it at the top of its module, and looks it up by name when the user asks for a plot, a table or a page.
"""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import Any


def display(name: str) -> Callable[..., Any]:
    """Import and return the function ``module:function``, where the module lies under `fitting.report`."""
    return resolve_name(f"fitting.report.{name}")
