"""The verdict on the learned school for real recordings, beside its two yardsticks.

python -m benchmarks.studies.comparison_yardsticks FOLDER_OF_RECORDINGS [--only NAME ...] [--seed S]

It prints the table of docs/comparison.md. The last row is a synthetic group whose animals ignore each other,
for which the school must not beat the school without social responses.
"""

import argparse
from pathlib import Path

import numpy as np

import fishdata
import fitting
from benchmarks.harness import print_table
from benchmarks.studies.school_likeness import RECORDINGS
from fishdata.tracks.container import TrackInfo, tracks_from_positions

LONERS = "loners"


def loners(seed, n=15, frames=6000, side=100.0):
    """Animals that wander at changing speeds in a square tank, and bounce off its walls."""
    random = np.random.default_rng(seed)
    angle = random.uniform(0, 2 * np.pi, n) + random.normal(0, 0.15, (frames, n)).cumsum(axis=0)
    log_speed = np.zeros((frames, n))
    for frame in range(1, frames):
        log_speed[frame] = 0.97 * log_speed[frame - 1] + random.normal(0, 0.08, n)
    moves = 0.5 * np.exp(log_speed)[..., None] * np.dstack((np.cos(angle), np.sin(angle)))
    unfolded = random.uniform(0, side, (n, 2)) + moves.cumsum(axis=0)
    return tracks_from_positions(np.abs(unfolded % (2 * side) - side), TrackInfo(fps=30))


def judge(folder, name, seed):
    if name == LONERS:
        tracks, radius = loners(seed), 25
    else:
        path, fps, radius = RECORDINGS[name]
        tracks = fishdata.read_tracks(folder / path, fps=fps)
    fit = fitting.fit_gamma(tracks, radius=radius)
    comparison = fitting.compare(fit, tracks, models="school", seed=seed).comparison
    school, asocial = comparison.models["school"].predictions, comparison.yardsticks["asocial"].predictions
    errors = (f"{error:.3f}" for error in (school.recording_error, school.error, asocial.error))
    return [name, *errors, school.closeness, school.against_yardstick, asocial.closeness]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="*", choices=[*RECORDINGS, LONERS], default=[*RECORDINGS, LONERS])
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    header = ["Recording", "Its own error", "School", "Asocial", "Closeness", "Against asocial", "Asocial's"]
    print_table(header, [judge(args.folder, name, args.seed) for name in args.only])
