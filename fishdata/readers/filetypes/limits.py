"""Limits on what a file may ask for, so that a damaged one cannot exhaust the memory or run for hours.

All of them are far above what real recordings need. docs/formats.md states them for users.
"""

import math
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from fishdata.errors import InputError

MAX_LINE_BYTES = 1 << 26
MAX_PREAMBLE_LINES = 200_000
MAX_COLUMNS = 250_000
MAX_DOCUMENT_BYTES = 1 << 31  # A pickle, JSON file or sheet must be in memory as a whole.
MAX_SIDECAR_BYTES = 1 << 24  # A sidecar is a small file of settings beside the tracks.
MAX_PICKLE_STEPS = 5_000_000
MAX_NESTING = 32
MAX_EXPANSION = 2000  # This is twice the best ratio that zip's and gzip's compression can reach.
ALWAYS_ALLOWED_BYTES = 1 << 28


def require_plausible_size(path: Path, shape: Sequence[int], dtype: Any) -> None:
    """Refuse an array that claims far more data than its file can hold."""
    # An axis of length 0 must not hide a vast one, along which a reader would count.
    claimed = math.prod(max(length, 1) for length in shape) * max(dtype.itemsize, 1)
    if claimed > ALWAYS_ALLOWED_BYTES and claimed > MAX_EXPANSION * path.stat().st_size:
        raise InputError(
            f"{path}: an array of shape {tuple(shape)} is over the limit of {MAX_EXPANSION} times the "
            "file's size. The file is damaged or nearly empty. Export it again."
        )


def import_extra(module: str, extra: str, where: str) -> Any:
    """Import an optional dependency, or raise an error that says how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{where}: reading this file needs {module}. Install it with `python -m pip install {module}`, "
            f"or install fit-gamma with its [{extra}] extra."
        ) from error
