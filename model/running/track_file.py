"""Write a long run to files as it advances: its tracks to a table, or its state to a checkpoint."""

import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from rich.filesize import decimal

from fishdata.array_types import Floats
from fishdata.errors import InputError
from fishdata.progress import Progress, no_progress
from fishdata.storage.atomic import PathLike, explain_write_errors
from fishdata.storage.table_writer import check_table_path, write_tables
from fishdata.tracks.container import AXES

from .simulation import TASK, Simulation

SECONDS_BETWEEN_SAVES = 60.0
_ROWS_PER_PIECE = 250_000  # This many rows are held in memory at a time.
# These are the bytes of one coordinate in a CSV file, and in a compressed or Parquet file. They are slightly
# too low, so that nothing is refused that would fit.
_TEXT_BYTES, _PACKED_BYTES = 18, 7.5


def steps_to_take(simulation: Simulation, steps: int) -> int:
    """What is left of the burn-in, and ``steps`` more."""
    return max(simulation.burn_in - simulation.steps_done, 0) + steps


def run_and_save(
    simulation: Simulation, steps: int, path: PathLike, *, progress: Progress = no_progress
) -> None:
    """Finish the burn-in and take ``steps`` more, saving the run every minute, on Ctrl-C, and at the end."""
    last_saved = time.monotonic()

    def save_when_due(task: str, done: int, total: int) -> None:
        nonlocal last_saved
        if time.monotonic() - last_saved >= SECONDS_BETWEEN_SAVES:
            simulation.save(path)
            last_saved = time.monotonic()
        progress(task, done, total)

    try:
        simulation.run(steps_to_take(simulation, steps), progress=save_when_due)
        simulation.save(path)
    except KeyboardInterrupt:
        simulation.save(path)
        raise


def write_tracks(
    simulation: Simulation,
    steps: int,
    path: PathLike,
    *,
    inputs: Iterable[PathLike] = (),
    progress: Progress = no_progress,
) -> None:
    """Finish the burn-in and write ``steps`` frames of ``frame, particle, x, y`` and any ``z``, unrounded.

    Frame 0 is the end of the burn-in, so the files of a continued run follow on from each other.
    """
    path, system, total = Path(path), simulation.parameters, steps_to_take(simulation, steps)

    def pieces() -> Iterator[dict[str, np.ndarray]]:
        burn_in_left = steps_to_take(simulation, 0)
        simulation.run(burn_in_left, progress=lambda task, done, _: progress(task, done, total))
        frames_per_piece = max(_ROWS_PER_PIECE // system.n, 1)
        for left in range(steps, 0, -frames_per_piece):
            first_frame, frames = simulation.steps_done - simulation.burn_in, min(left, frames_per_piece)
            yield _as_table(simulation.record(frames), first_frame)
            progress(TASK, total - left + frames, total)

    check_table_path(path)
    require_disk_space(path, steps, system.n, system.dimensions)
    write_tables(path, pieces(), inputs)


def require_disk_space(path: Path, frames: int, n: int, dimensions: int) -> None:
    """Refuse tracks that the disk cannot hold. An old file frees no room, as it is replaced last."""
    is_text = path.suffix.lower() == ".csv"
    bytes_of_frame_and_id = len(f"{frames // 10},{n // 10},")
    per_row = bytes_of_frame_and_id + dimensions * _TEXT_BYTES if is_text else dimensions * _PACKED_BYTES
    needed = frames * int(n * per_row)
    with explain_write_errors(path):
        free = shutil.disk_usage(next(folder for folder in path.resolve().parents if folder.exists())).free
    if needed > free:
        hint = " A .parquet file is less than half as large." if is_text else ""
        raise InputError(
            f"{path}: {frames:,} frames of {n:,} individuals need at least {decimal(needed)}, "
            f"and the disk has {decimal(free)} free. Lower --steps or write to another disk.{hint}"
        )


def _as_table(positions: Floats, first_frame: int) -> dict[str, np.ndarray]:
    frame, particle = np.indices(positions.shape[:2]).reshape(2, -1)
    axes = zip(AXES, positions.reshape(len(frame), -1).T.copy(), strict=False)
    return {"frame": first_frame + frame, "particle": particle, **dict(axes)}
