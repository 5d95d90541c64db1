"""How long the command takes on the sample, from start to end, beside its imports and its first run.

python benchmarks/startup.py [TRACKS]
"""

import argparse
import math
import os
import sys
import tempfile
from pathlib import Path

from harness import FIT_GAMMA, compile_packages, hardware, print_table, run_process

SAMPLE = Path(__file__).resolve().parent.parent / "sample_data" / "tracks.csv"
IMPORTS = "import numpy, pandas, numba, pyarrow.csv"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tracks", nargs="?", default=SAMPLE)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print(hardware(), end="\n\n", flush=True)
    compile_packages()
    with tempfile.TemporaryDirectory() as folder:
        job = (*FIT_GAMMA, args.tracks, "--quiet")
        commands = {
            "imports": (sys.executable, "-c", IMPORTS),
            "help": (*FIT_GAMMA, "--help"),
            "fit": (*job, "--fit-only"),
            "whole": (*job, "--out", Path(folder, "fit")),
            "no school": (*job, "--out", Path(folder, "fit"), "--models", "model,control"),
        }
        seconds = {}
        for name in ("fit", "whole"):
            # This cache is empty, so the run has to compile.
            os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, name))
            seconds[f"first {name}"] = run_process(*commands[name]).seconds
        # The commands take turns, to meet the same load.
        for _ in range(args.repeats):
            for name, command in commands.items():
                seconds[name] = min(run_process(*command).seconds, seconds.get(name, math.inf))
    pairs = (
        ("`--fit-only`", "fit", f"`{IMPORTS}`", "imports"),
        ("The first `--fit-only`", "first fit", "a later one", "fit"),
        ("The first whole job", "first whole", "a later one", "whole"),
        ("The whole job", "whole", "without the learned school", "no school"),
        ("`--help`", "help", "the imports", "imports"),
    )
    rows = [
        (
            work,
            f"{seconds[ours]:.2f} s",
            floor,
            f"{seconds[base]:.2f} s",
            f"{seconds[ours] / seconds[base]:.2f}×",
        )
        for work, ours, floor, base in pairs
    ]
    print_table(("Work", "Time", "Floor", "Its time", "Ratio"), rows)


if __name__ == "__main__":
    main()
