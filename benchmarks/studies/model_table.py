"""Rerun the reference table at the paper's setting, and print it as docs/model.md shows it.

N = 2000, L = 54, r = 2, v_M = 0.1, aligned start, means over steps 5,000 to 10,000. The reference ranges come
from three seeds of a separate, plain implementation.

    python -m benchmarks.studies.model_table [--seeds 12]
    python -m benchmarks.studies.model_table --plain --rows 3    (SciPy and NumPy in place of the simulator)
"""

import argparse
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from model import Parameters, Simulation

BURN_IN = STEPS = 5000


class Reference(NamedTuple):
    gamma: float
    eta: float
    psi: str
    speed: str


REFERENCES = (
    Reference(6, 0.1, "0.995", "0.0985"),
    Reference(6, 0.5, "0.84–0.88", "0.0618–0.0619"),
    Reference(6, 0.6, "0.70–0.75", "0.0427–0.0432"),
    Reference(6, 0.65, "0.04", "0.0029–0.0035"),
    Reference(6, 0.7, "0.03", "0.0019–0.0020"),
    Reference(0, 0.59, "0.76–0.79", "0.1"),
    Reference(0, 0.64, "0.04–0.05", "0.1"),
)


def paper_setting(gamma: float, eta: float) -> Parameters:
    return Parameters(n=2000, box=54, radius=2, v_max=0.1, gamma=gamma, eta=eta)


def simulator_means(system: Parameters, seed: int) -> tuple[float, float]:
    simulation = Simulation(system, seed=seed, burn_in=BURN_IN)
    simulation.run(BURN_IN + STEPS)
    averages = simulation.averages()
    return averages.psi_mean, averages.speed_mean


def plain_means(system: Parameters, seed: int) -> tuple[float, float]:
    """The same from code that shares nothing with the simulator: a k-d tree, floats and NumPy's generator."""
    random, n = np.random.default_rng(seed), system.n
    position, heading, history = random.uniform(0, system.box, (n, 2)), np.ones(n, complex), []
    for _ in range(BURN_IN + STEPS):
        pairs = cKDTree(position, boxsize=system.box).query_pairs(system.radius, output_type="ndarray")
        focal, other = pairs.ravel(), heading[pairs[:, ::-1].ravel()]
        count = 1 + np.bincount(focal, minlength=n)
        total = heading + np.bincount(focal, other.real, n) + 1j * np.bincount(focal, other.imag, n)
        speed = system.v_max * (abs(total) / count) ** system.gamma
        history.append((abs(heading.mean()), speed.mean()))
        position = (position + speed[:, None] * np.c_[heading.real, heading.imag]) % system.box % system.box
        pull = total + count * system.eta * np.exp(1j * random.uniform(-np.pi, np.pi, n))
        heading = pull / abs(pull)
    return tuple(np.mean(history[BURN_IN:], axis=0))


def spread(values: np.ndarray, digits: int) -> str:
    return f"{np.median(values):.{digits}f} ({values.min():.{digits}f}–{values.max():.{digits}f})"


def print_means(references: list[Reference], seeds: int, *, plain: bool) -> None:
    print(f"Median (range) of {seeds} seeds\n")
    print("| γ | η | ⟨ψ⟩ | reference | ⟨v⟩ | reference |\n|---|---|---|---|---|---|")
    means = plain_means if plain else simulator_means
    for row in references:
        psi, speed = np.transpose([means(paper_setting(row.gamma, row.eta), seed) for seed in range(seeds)])
        cells = (row.gamma, row.eta, spread(psi, 3), row.psi, spread(speed, 4), row.speed)
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_transition(seeds: int) -> None:
    print("\nSeeds still ordered (⟨ψ⟩ > 0.3 over the last 1,000 of 20,000 steps) at γ = 6")
    for eta in (0.62, 0.63):
        runs = (Simulation(paper_setting(6, eta), seed=seed).advance(20_000) for seed in range(seeds))
        print(f"η = {eta}: {sum(run.psi[-1000:].mean() > 0.3 for run in runs)} of {seeds}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--rows", type=int, nargs="+", help="only these rows of the table, counted from 1")
    parser.add_argument("--plain", action="store_true", help="use the plain implementation (a minute a seed)")
    args = parser.parse_args()
    rows = [REFERENCES[row - 1] for row in args.rows] if args.rows else list(REFERENCES)
    print_means(rows, args.seeds, plain=args.plain)
    if not args.rows and not args.plain:
        print_transition(args.seeds)


if __name__ == "__main__":
    main()
