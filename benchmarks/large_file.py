"""Time `fit-gamma --fit-only` on a long synthetic CSV file beside pyarrow's parse, and give its peak memory.

python benchmarks/large_file.py                      9 million rows
python benchmarks/large_file.py --rows 9e6 90e6      also as many as the paper's recording (9 GB in TMPDIR)
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import FIT_GAMMA, hardware, print_table, run_process

from fishdata.storage.table_writer import write_tables
from model.parameters import Parameters
from model.running.simulation import Simulation

# Like the paper's, this school has 300 fish with about 27 neighbors each. Lengths are in pixels.
SCHOOL = Parameters(n=300, box=1200.0, radius=200.0, v_max=10.0, gamma=1.0, eta=0.66)
OPTIONS = ("--fps", 30, "--radius", SCHOOL.radius, "--box", SCHOOL.box)
CHUNK_FRAMES = 2000
PARSE = "import sys, pyarrow.csv; pyarrow.csv.read_csv(sys.argv[1])"


def simulate_school(frames):
    """Return positions of shape (frames, individuals, 2).

    Single precision holds the three decimals written.
    """
    simulation = Simulation(SCHOOL, seed=0)
    positions = np.empty((frames, SCHOOL.n, 2), np.float32)
    for first in range(0, frames, CHUNK_FRAMES):
        positions[first : first + CHUNK_FRAMES] = simulation.record(min(CHUNK_FRAMES, frames - first))
    return positions


def pieces(positions, order):
    """Yield the table in pieces, with its rows sorted by "frame" or by "individual"."""
    frames, ids = np.arange(len(positions)), np.arange(SCHOOL.n)
    if order == "frame":
        cuts = [np.s_[first : first + CHUNK_FRAMES, :] for first in frames[::CHUNK_FRAMES]]
    else:
        cuts = [np.s_[:, individual : individual + 1] for individual in ids]
    for cut in cuts:
        frame, particle = np.meshgrid(frames[cut[0]], ids[cut[1]], indexing="ij")
        x, y = positions[cut].reshape(-1, 2).astype(float).round(3).T
        yield {"frame": frame.ravel(), "particle": particle.ravel(), "x": x, "y": y}


def fit(path):
    return run_process(*FIT_GAMMA, path, *OPTIONS, "--fit-only", "--json", "--quiet")


def per_individual(path):
    """Run the command that describes every position. A fit describes only a sample of them."""
    out = path.with_name("animals.csv")
    return run_process(*FIT_GAMMA, "measure", path, *OPTIONS, "--per-individual", "--out", out, "--quiet")


def compare(path, repeats):
    """Return the table's cells for one file. Each program runs in a process of its own, from start to end."""
    pairs = [(run_process(sys.executable, "-c", PARSE, path), fit(path)) for _ in range(repeats)]
    parse, ours = (min(runs, key=lambda usage: usage.seconds) for runs in zip(*pairs, strict=True))
    animals = per_individual(path)
    return (
        f"{path.stat().st_size / 1e9:.2f} GB",
        f"{parse.seconds:.1f} s",
        f"{ours.seconds:.1f} s",
        f"{ours.seconds / parse.seconds:.1f}×",
        f"{ours.cpu_seconds / parse.cpu_seconds:.1f}×",
        f"{ours.peak_bytes / 1e6:.0f} MB",
        f"{json.loads(ours.output)['gamma']:.6f}",
        f"{animals.cpu_seconds / parse.cpu_seconds:.1f}× CPU, {animals.peak_bytes / 1e6:.0f} MB",
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--rows", type=float, nargs="+", default=[9e6])
    parser.add_argument("--repeats", type=int, default=1)
    args = parser.parse_args()
    print(hardware("pyarrow"), end="\n\n", flush=True)
    table = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "school.csv")
        write_tables(path, pieces(simulate_school(1000), "frame"))
        fit(path)  # This compiles the kernels.
        for rows in args.rows:
            positions = simulate_school(int(rows) // SCHOOL.n)
            for order in ("frame", "individual"):
                path.unlink()
                write_tables(path, pieces(positions, order))
                table.append((f"{int(rows):,}", order, *compare(path, args.repeats)))
    header = ("Rows", "Sorted by", "File", "pyarrow", "--fit-only", "Time ratio", "CPU ratio", "Peak memory")
    print_table((*header, f"γ (true: {SCHOOL.gamma:g})", "--per-individual"), table)


if __name__ == "__main__":
    main()
