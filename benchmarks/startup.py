"""How long the command takes on the sample, from start to end, with compiled code cached.

python benchmarks/startup.py [TRACKS]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from harness import FIT_GAMMA, hardware, print_table, run_process

SAMPLE = Path(__file__).resolve().parent.parent / "sample_data" / "tracks.csv"
IMPORTS = "import numba, pyarrow.csv, scipy.optimize"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("tracks", nargs="?", default=SAMPLE)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    print(hardware(), end="\n\n", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["NUMBA_CACHE_DIR"] = str(Path(folder, "cache"))  # empty, so that the first run compiles
        job = (*FIT_GAMMA, args.tracks, "--quiet")
        whole = (*job, "--out", Path(folder, "fit"))
        usages = {"Whole job, first run, which compiles": run_process(*whole)}
        commands = {
            "Whole job": whole,
            "`--fit-only`": (*job, "--fit-only"),
            "`--help`": (*FIT_GAMMA, "--help"),
            f"For scale: `{IMPORTS}`": (sys.executable, "-c", IMPORTS),
        }
        for name, command in commands.items():
            runs = [run_process(*command) for _ in range(args.repeats)]
            usages[name] = min(runs, key=lambda usage: usage.seconds)
    rows = [
        (name, f"{usage.seconds:.2f} s", f"{usage.cpu_seconds:.2f} s", f"{usage.peak_bytes / 1e6:.0f} MB")
        for name, usage in usages.items()
    ]
    print_table(("Work", "Time", "CPU time", "Peak memory"), rows)


if __name__ == "__main__":
    main()
