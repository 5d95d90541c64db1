"""The file that holds a paused simulation: an uncompressed .npz of plain arrays, with a JSON header."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.errors import require_whole
from fishdata.storage.array_archive import read_archive, write_archive
from fishdata.storage.atomic import PathLike, atomic_file
from fishdata.storage.authorship import file_digest
from fishdata.storage.json_records import to_plain
from model.engine.running_averages import empty_sums
from model.parameters import Parameters

FORMAT = "fit-gamma simulation"
VERSION = 2  # Version 2 is written only for a cube; see `stored_header`.
MAX_STEPS = 10**18


@dataclass(frozen=True)
class Checkpoint:
    """All that is needed to continue a run.

    ``state`` has a row for each axis of the positions and then of the headings, in id order. ``sums`` holds
    the statistics so far, as `model.engine.running_averages` keeps them.
    """

    parameters: Parameters
    seed: int
    start: str
    burn_in: int
    steps_done: int
    state: Floats
    sums: Floats


def stored_header(kind: str, parameters: Parameters) -> dict[str, Any]:
    """A planar run is stored in version 1, which has no ``dimensions``, so that release 1.0.0 can read it."""
    plain = to_plain(parameters)
    if parameters.dimensions == 2:
        del plain["dimensions"]
    return {"format": kind, "schema_version": VERSION if "dimensions" in plain else 1, "parameters": plain}


def write_checkpoint(checkpoint: Checkpoint, path: PathLike, earlier_stages: set[str]) -> None:
    """Write the file, and add its digest to ``earlier_stages``, the files that this same run came from.

    Only those files are overwritten. Any other saved run may have taken days, so it is kept under a new name.
    """
    header = stored_header(FORMAT, checkpoint.parameters)
    for name in ("seed", "start", "burn_in", "steps_done"):
        header[name] = getattr(checkpoint, name)
    with atomic_file(path, is_disposable=lambda old: file_digest(old) in earlier_stages) as scratch:
        write_archive(scratch, header, {"state": checkpoint.state, "sums": checkpoint.sums})
        earlier_stages.add(file_digest(scratch))


def read_checkpoint(path: PathLike) -> Checkpoint:
    remedy = "Give a file written by `fit-gamma simulate --save` or `Simulation.save`."
    return read_archive(
        path, _checked, kind=FORMAT, version=VERSION, what="a saved simulation", remedy=remedy
    )


def _checked(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> Checkpoint:
    state, sums = arrays["state"], arrays["sums"]
    parameters = Parameters(**header["parameters"])
    for name in ("seed", "burn_in", "steps_done"):
        require_whole(name, header[name])
    if max(header["burn_in"], header["steps_done"]) > MAX_STEPS:
        raise ValueError("too many steps")
    for array, shape in ((state, (2 * parameters.dimensions, parameters.n)), (sums, empty_sums().shape)):
        if array.shape != shape or array.dtype.kind != "f" or not np.isfinite(array).all():
            raise ValueError(f"expected finite numbers in the shape {shape}")
    if not np.allclose(np.hypot.reduce(state[parameters.dimensions :]), 1):
        raise ValueError("headings are not unit vectors")
    counts = (int(header["burn_in"]), int(header["steps_done"]))
    return Checkpoint(parameters, int(header["seed"]), str(header["start"]), *counts, state, sums)
