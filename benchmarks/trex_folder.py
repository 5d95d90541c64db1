"""Time `fit-gamma --fit-only` on a folder of synthetic TRex files, beside NumPy reading the arrays it needs.

python benchmarks/trex_folder.py [--keep FOLDER]     needs 2.7 GB in TMPDIR, or in FOLDER

The files imitate TRex's export of 1,126 sunbleak in 20,014 frames (Walter and Couzin, doi:10.17617/3.4y).
They have the same fields, types and size. As in that recording, 30% of the positions are missing, the
unbroken runs last 22 frames on average, each file begins when its fish is first seen, and the camera's clock
jitters and loses a few frames. TRex computed no posture there, so those fields hold only infinities.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import FIT_GAMMA, hardware, print_table, run_process

from model import simulate

FPS, SIDE = 40, 120.0
SEEN_FRAMES, LOST_FRAMES = 22, 9.7  # These are the mean lengths of unbroken runs and of gaps.
CLOCK_JITTER = 5e-5  # This is the standard deviation of a timestamp, in seconds.
DROPPED_FRAMES = 3
EMPTY_FIELDS = [
    "ACCELERATION#pcentroid",
    "ANGLE",
    "AX",
    "AY",
    "BORDER_DISTANCE#pcentroid",
    "MIDLINE_OFFSET",
    "SPEED#pcentroid",
    "SPEED",
    "VX",
    "VY",
    "X",
    "Y",
    "midline_length",
    "midline_x",
    "midline_y",
    "normalized_midline",
    "num_pixels",
    "segment_length",
]
MOTION_FIELDS = [
    "ACCELERATION#wcentroid",
    "ANGULAR_A#centroid",
    "ANGULAR_V#centroid",
    "SPEED#wcentroid",
    "SPEED#smooth#wcentroid",
]
FLOOR = """
import pathlib, sys, numpy
for path in sorted(pathlib.Path(sys.argv[1]).glob("*.npz")):
    with numpy.load(path) as file:
        arrays = [file[name] for name in ("frame", "time", "missing", "X#wcentroid", "Y#wcentroid")]
"""


def school(individuals, frames):
    """Return positions of shape (2, individuals, frames).

    Folding the periodic box in half makes it a tank.
    """
    box = 2 * SIDE
    tracks = simulate(
        n=individuals, box=box, radius=8, v_max=0.2, gamma=1, eta=0.55, steps=frames, burn_in=500
    )
    axes = [
        np.abs(axis - SIDE).astype(np.float32).reshape(-1, individuals).T for axis in (tracks.x, tracks.y)
    ]
    return np.array(axes)[..., :frames]


def camera_times(frames, random):
    """Return the time of each frame in seconds.

    The frame numbers do not count the frames that were dropped.
    """
    intervals = np.full(frames, 1 / FPS)
    intervals[random.choice(frames, DROPPED_FRAMES)] *= 2
    return intervals.cumsum() + random.normal(0, CLOCK_JITTER, frames)


def unbroken_runs(frames, random):
    """Return the first and last frame of each run in which one fish is seen."""
    lengths = random.geometric((1 / LOST_FRAMES, 1 / SEEN_FRAMES), (frames, 2))
    runs = lengths.cumsum().reshape(-1, 2) - (0, 1)
    return runs[runs[:, 0] < frames].clip(max=frames - 1)


def write_files(folder, individuals, frames):
    random = np.random.default_rng(0)
    positions, times = school(individuals, frames), camera_times(frames, random)
    for number in range(individuals):
        runs = unbroken_runs(frames, random)
        frame = np.arange(runs[0, 0], runs[-1, 1] + 1)
        latest_run = np.searchsorted(runs[:, 0], frame, side="right") - 1
        missing = frame > runs[latest_run, 1]
        x, y = np.where(missing, np.inf, positions[:, number, frame])
        fields = {
            **dict.fromkeys(EMPTY_FIELDS, np.full(len(frame), np.inf)),
            **dict.fromkeys(MOTION_FIELDS, np.where(missing, np.inf, 1)),
            "X#wcentroid": x,
            "Y#wcentroid": y,
            "frame": frame,
            "missing": missing,
            "time": times[frame],
            "timestamp": np.round(times[frame] * 1e6),
        }
        arrays = {name: values.astype(np.float32) for name, values in fields.items()}
        np.savez(folder / f"school_fish{number}.npz", **arrays, frame_segments=runs.astype(np.int32))


def compare(folder, repeats):
    """Each program runs in a process of its own, from start to end, with the files in the page cache."""
    commands = {
        "NumPy reads five arrays from each file": (sys.executable, "-c", FLOOR, folder),
        "`fit-gamma FOLDER --fit-only`": (*FIT_GAMMA, folder, "--fit-only", "--json", "--quiet"),
    }
    turns = [[run_process(*command) for command in commands.values()] for _ in range(repeats)]
    floor, ours = (min(runs, key=lambda usage: usage.seconds) for runs in zip(*turns, strict=True))
    recording = json.loads(ours.output)["recording"]
    print(f"{recording['n_individuals']:,} files, {recording['n_positions']:,} positions\n")
    rows = [
        (
            name,
            f"{usage.seconds:.2f} s",
            f"{usage.seconds / floor.seconds:.1f}×",
            f"{usage.cpu_seconds:.2f} s",
            f"{usage.peak_bytes / 1e6:.0f} MB",
        )
        for name, usage in zip(commands, (floor, ours), strict=True)
    ]
    print_table(("Work", "Time", "Against NumPy", "CPU time", "Peak memory"), rows)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--files", type=int, default=1126)
    parser.add_argument("--frames", type=int, default=20_014)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="write the files here, unless it exists")
    args = parser.parse_args()
    print(hardware(), end="\n\n", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = args.keep or Path(scratch, "data")
        if not folder.exists():
            folder.mkdir(parents=True)
            write_files(folder, args.files, args.frames)
        compare(folder, args.repeats)


if __name__ == "__main__":
    main()
