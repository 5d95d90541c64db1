"""Test the ids of a recording that has been read, since several may be one body, or keep to separate arenas.

The recording is changed only if the motion leaves no doubt and the file does not say that each id is an
animal, or if the user gives --grouping motion. Otherwise it gets a warning.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.notices import Notice
from fishdata.readers.column_names import names_an_animal
from fishdata.readers.filetypes.source import listing
from fishdata.readers.options import ReadOptions
from fishdata.readers.rebuilding import Assembler, rebuilt, with_info
from fishdata.readers.validation.steps import FEWEST_STEPS, Steps
from fishdata.shell import quote
from fishdata.tracks.container import Recording, Tracks
from fishdata.tracks.windows import block_windows

from .geometry import are_still
from .rigid_bodies import Bodies, rigid_bodies
from .territories import Territories, separate_territories

_LONG_REST = 100  # Any animal may keep still for fewer frames than this.
_MOST_NAMED = 30  # The advice lists at most this many ids.
_UNLABELED_FORMATS = ("array", "wide", "matrices")  # Nothing in these says that a point is a whole animal.


def regrouped(
    recording: Recording, steps: Steps, options: ReadOptions, build: Assembler
) -> tuple[Recording, Steps]:
    """Return the recording, regrouped or with a warning, and a sample of its steps."""
    if options.grouping == "labels" or recording.info.box or len(steps.before) < FEWEST_STEPS:
        return recording, steps
    follows_motion = options.grouping == "motion"
    if not _says_ids_are_animals(recording) and len(still := _never_moving(steps)):
        recording = with_info(recording, _note_about_landmarks(recording, still))
    if bodies := rigid_bodies(steps.tracks):
        if follows_motion or (bodies.certain and not _says_ids_are_animals(recording)):
            recording = _with_one_point_per_body(recording, bodies, build)
            steps = Steps.sample(recording)
        else:
            return with_info(recording, _doubt_about_bodies(recording, bodies)), steps
    if steps.tracks.arena is None and "arena" not in options.roles:
        territories = separate_territories(steps.tracks, steps.median_length)
        if territories and follows_motion:
            recording = _in_arenas(recording, territories, build)
            steps = Steps.sample(recording)
        elif territories:
            recording = with_info(recording, _doubt_about_arenas(recording, territories))
    return recording, steps


def _says_ids_are_animals(recording: Recording) -> bool:
    format_says_so = recording.info.format not in _UNLABELED_FORMATS
    return format_says_so or all(names_an_animal(str(name)) for name in recording.ids)


def _never_moving(steps: Steps) -> Ints:
    """Find the particles that only jitter about one place, as a landmark does, while the others travel."""
    tracks = steps.tracks
    counts = np.bincount(tracks.particle)

    def mean_by_particle(values: Floats) -> Floats:
        return np.bincount(tracks.particle, values) / counts

    variance = sum(
        mean_by_particle((axis - mean_by_particle(axis)[tracks.particle]) ** 2) for axis in tracks.coordinates
    )
    spread = np.where(counts >= _LONG_REST, np.sqrt(variance), np.nan)
    mean_step = np.bincount(tracks.particle[steps.before], steps.lengths, len(counts)) / counts
    # Jitter reaches as far in one step as it ever does, unlike the steps of a slow animal.
    return np.flatnonzero(are_still(spread) & (spread < 2 * mean_step))


def _note_about_landmarks(recording: Recording, still: Ints) -> Notice:
    """Mention the ids that never move. They are kept, since they may as well be animals at rest."""
    names = [str(name) for name in recording.ids[still]]
    excluded = quote(",".join(f"id={name}" for name in names[:_MOST_NAMED]))
    message = (
        f"The ids {listing(names)} never move, and were kept as animals at rest. If they are landmarks, give "
        f"--exclude {excluded}"
    )
    return Notice("bodies-guessed", message, "note")


def _with_one_point_per_body(recording: Recording, bodies: Bodies, build: Assembler) -> Recording:
    """Keep only the most central point of each body. A mean would shift whenever a point is lost."""
    others = np.concatenate([particles[1:] for particles in bodies.particles])
    central = listing([recording.ids[particles[0]] for particles in bodies.particles], 6)
    message = (
        f"{_describe_bodies(recording, bodies)} Each body was followed by its most central point "
        f"({central}). To read every id as an animal, give --grouping labels."
    )
    columns = recording.info.columns | {"body part": f"the most central point of each body: {central}"}
    recording = with_info(recording, Notice("bodies-guessed", message), columns=columns)
    return rebuilt(recording, lambda tracks: tracks.take(~np.isin(tracks.particle, others)), build)


def _doubt_about_bodies(recording: Recording, bodies: Bodies) -> Notice:
    return Notice(
        "bodies-guessed",
        f"{_describe_bodies(recording, bodies)} They were still read as separate animals. If they are body "
        "parts, each counts as an aligned neighbor of the others, which raises χ, so give --grouping motion. "
        "If they are animals, give --grouping labels to silence this warning.",
    )


def _describe_bodies(recording: Recording, bodies: Bodies) -> str:
    names = listing(recording.ids[np.sort(bodies.particles[0])].tolist(), 6)
    count = len(bodies.particles)
    others = f" Other ids do the same, which makes {count} bodies in all." if count > 1 else ""
    return f"The ids {names} keep their distances and turn together, like the parts of one body.{others}"


def _in_arenas(recording: Recording, territories: Territories, build: Assembler) -> Recording:
    """Make each territory an arena. An id belongs to the territory that holds its mean position."""
    sums = np.zeros((3, len(recording.ids)))  # These are the sums of x and y, and the number of rows.
    for window in block_windows(recording):
        tracks = recording.window(*window)
        sums += [np.bincount(tracks.particle, values, sums.shape[1]) for values in (tracks.x, tracks.y, None)]
    arenas = territories.nearest(sums[0] / sums[2], sums[1] / sums[2])

    def with_arenas(tracks: Tracks) -> Tracks:
        return replace(tracks, arena=arenas[tracks.particle])

    columns = recording.info.columns | {"arena": "the sets of ids that never share space"}
    return rebuilt(with_info(recording, columns=columns), with_arenas, build)


def _doubt_about_arenas(recording: Recording, territories: Territories) -> Notice:
    sets = [f"({listing(recording.ids[particles].tolist(), 4)})" for particles in territories.particles]
    return Notice(
        "possible-arenas",
        f"{len(sets)} sets of ids never share space, as if each had its own dish: {listing(sets, 4)}. They "
        "were taken to share one tank, so animals count as neighbors across any walls. If walls separate "
        "them, give --grouping motion. If not, give --grouping labels to silence this warning.",
    )
