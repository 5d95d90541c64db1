"""Recordings from long tables and arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..assembly import Rows, assemble
from ..progress import Progress, no_progress
from ..tracks import Recording, TrackInfo, Tracks, tracks_from_positions
from .options import ReadOptions


def read_tracks(source: Any, *, progress: Progress = no_progress, **keywords: Any) -> Tracks:
    """Read a long table or a (frames, individuals, 2) array."""
    options = ReadOptions(**keywords)
    given = {name: keywords[name] for name in ("fps", "unit", "box", "body_length") if keywords.get(name)}
    if isinstance(source, list | tuple):
        (source,) = source
    if hasattr(source, "window"):
        return replace(source, info=replace(source.info, **given)) if given else source
    info = TrackInfo(scale=options.scale, **given)
    if isinstance(source, str | Path):
        import pandas as pd

        path = Path(source)
        info = replace(info, name=path.stem, files=(str(path),))
        if path.suffix == ".npy":
            source = np.load(path)
        else:
            source = (
                pd.read_parquet(path)
                if path.suffix == ".parquet"
                else pd.read_csv(path, float_precision="round_trip")
            )
    scale = options.scale or 1.0
    if isinstance(source, np.ndarray):
        return tracks_from_positions(source * scale, info)
    table = source.rename(columns={"id": "particle", "pos_x": "x", "pos_y": "y"})
    x, y = (table[name].to_numpy(float) * scale for name in "xy")
    return assemble(
        [Rows(table["frame"].to_numpy().astype(np.int64), table["particle"].to_numpy(), x, y)], info
    )


@contextmanager
def open_recording(source: Any, **keywords: Any) -> Iterator[Recording]:
    """Like `read_tracks`, for use in a ``with`` block."""
    yield read_tracks(source, **keywords)
