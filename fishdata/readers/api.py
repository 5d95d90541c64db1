"""The functions by which users and the rest of the package read a recording."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, Unpack, cast

from fishdata.options.public import public
from fishdata.options.recording import ReadKeywords
from fishdata.progress import Progress, ProgressOrBool, no_progress
from fishdata.tracks.container import Recording, Tracks

from .load import load
from .options import ReadOptions


@public
def read_tracks(
    source: Any, *, progress: ProgressOrBool = no_progress, **options: Unpack[ReadKeywords]
) -> Tracks:
    """Read a recording into memory. The result's ``info`` tells what was understood, left out and doubted.

    Parameters
    ----------
    source
        A path; several paths or a folder, as parts of one recording; a DataFrame; an array of (frames,
        individuals, 2 or 3); a `movement` dataset; or a `Tracks`.
    progress
        True shows bars. A function is called with a task's name, the units done and the units in all.
    **options
        How to read.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in more than one way.

    Examples
    --------
    >>> import fishdata
    >>> tracks = fishdata.read_tracks("sample_data/tracks.csv", fps=30, unit="cm")
    >>> list(tracks.to_dataframe().columns)
    ['frame', 'particle', 'x', 'y']
    """
    return cast(Tracks, load(source, ReadOptions(**options), progress, keep=None))


@contextmanager
def open_recording(source: Any, *, progress: Progress = no_progress, **options: Any) -> Iterator[Recording]:
    """Read as `read_tracks` does, but a large recording stays in a temporary file until the block ends."""
    with ExitStack() as keep:
        yield load(source, ReadOptions(**options), progress, keep)
