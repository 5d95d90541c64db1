"""How long `fit-gamma batch --fit-only` takes on real trials, beside a process that only reads them.

The trials are those of zebrafish in a ring (Papaspyros, Bonnet, Collignon and Mondada 2019), each with six
tracks of about 27,900 frames. FIT_GAMMA_DATA must name a folder that holds them in zebrafish-ring/, with a
manifest trials.csv that has the columns path and group.

    python benchmarks/ring_batch.py [--trials 16] [--repeats 3]
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

import pandas as pd
from harness import FIT_GAMMA, compile_packages, hardware, print_table, run_process

READ_WITH_PANDAS = "import sys, pandas; [pandas.read_csv(path, sep='\\t') for path in sys.argv[1:]]"
OPTIONS = ("--fps", 15, "--radius", 110, "--fit-only", "--quiet")


def choose_trials(folder: Path, count: int) -> pd.DataFrame:
    """The rows of a manifest with equally many trials of each group, as far as ``count`` allows."""
    trials = pd.read_csv(folder / "trials.csv", usecols=["path", "group"])
    place_in_group = trials.groupby("group").cumcount()
    trials = trials.loc[place_in_group.sort_values(kind="stable").index[:count]]
    return trials.assign(path=[folder / name for name in trials.path])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--trials", type=int, default=16)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    data = Path(os.environ.get("FIT_GAMMA_DATA", ""), "zebrafish-ring").resolve()
    if not data.is_dir():
        parser.error("set FIT_GAMMA_DATA to the folder that holds zebrafish-ring/")
    trials = choose_trials(data, args.trials)
    print(hardware("pandas"), end="\n\n", flush=True)
    compile_packages()
    # One fit compiles the kernels, so that no timed run has to.
    run_process(*FIT_GAMMA, trials.path.iloc[0], *OPTIONS)

    readings, batches = [], []
    with tempfile.TemporaryDirectory() as folder:
        manifest = Path(folder, "trials.csv")
        trials.to_csv(manifest, index=False)
        # The two take turns, to meet the same load.
        for _ in range(args.repeats):
            readings.append(run_process(sys.executable, "-c", READ_WITH_PANDAS, *trials.path))
            batches.append(run_process(*FIT_GAMMA, "batch", manifest, *OPTIONS))

    rows = []
    for clock, field in (("Waiting", "seconds"), ("CPU time", "cpu_seconds")):
        floor, ours = (min(getattr(usage, field) for usage in runs) for runs in (readings, batches))
        rows.append((clock, f"{floor:.2f} s", f"{ours:.1f} s", f"{ours / floor:.1f}×"))
    print_table((f"{len(trials)} trials", "Reading with pandas", "`batch --fit-only`", "Ratio"), rows)


if __name__ == "__main__":
    main()
