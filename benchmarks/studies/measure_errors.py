"""How often the measures' intervals cover the truth, and how often a leader is found, on synthetic groups.

python benchmarks/studies/measure_errors.py [--runs 200]
"""

import argparse

import numpy as np
from scipy.signal import lfilter

import fishdata

FPS, ANIMALS = 10, 6
COVERED = ("speed", "polarization", "milling", "nearest_distance", "spread", "turning", "time_swarming")


def slow_noise(rng, shape, memory):
    """Autoregressive noise of unit variance, which stays correlated for ``memory`` frames along axis 0."""
    keep = np.exp(-1 / memory)
    start = keep * rng.normal(size=(1, *shape[1:]))
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=shape), axis=0, zi=start)[0]


def stationary_group(rng, frames, memory, animals=ANIMALS):
    """Animals that wander around a wandering center, while the size of the group swells and shrinks."""
    center, own = slow_noise(rng, (frames, 1, 2), memory), slow_noise(rng, (frames, animals, 2), memory)
    return center + own * np.exp(0.2 * slow_noise(rng, (frames, 1, 1), memory))


def from_headings(angles):
    """The positions of animals that move at unit speed in these directions."""
    return np.cumsum(np.stack((np.cos(angles), np.sin(angles)), axis=-1), axis=0)


def walkers(rng, frames, persistence, *, shared=False, delay=0, noise=0.0, circling=0.0):
    """Headings that diffuse. If ``shared``, each copies the one before it, ``delay`` frames later.

    ``circling`` is a steady turn, in radians per frame.
    """
    turns = rng.normal(circling, np.sqrt(2 / persistence), (frames + ANIMALS * delay, ANIMALS))
    angles = np.cumsum(turns, axis=0)
    if shared:
        angles = np.column_stack([np.roll(angles[:, 0], delay * k) for k in range(ANIMALS)])
    return from_headings((angles + noise * slow_noise(rng, angles.shape, 5))[ANIMALS * delay :])


def describe(positions):
    return fishdata.describe(positions, fps=FPS, radius=1, clean=False, tank="none")


def coverage(rng, runs):
    """Print how often each measure's interval contains the mean of all runs."""
    print("| Frames | Memory | Short | " + " | ".join(COVERED) + " |")
    for frames, memory in ((3000, 5), (3000, 30), (3000, 100), (300, 30)):
        found = [describe(stationary_group(rng, frames, memory)).measures for _ in range(runs)]
        cells = []
        for name in COVERED:
            truth = np.mean([each[name].mean for each in found])
            cells.append(np.mean([each[name].ci[0] <= truth <= each[name].ci[1] for each in found]))
        short = np.mean([each["spread"].short for each in found])
        print(f"| {frames} | {memory} | {short:.0%} | " + " | ".join(f"{cell:.0%}" for cell in cells) + " |")


def leaders(rng, runs):
    """Print how often a delay is significant. Only the chains have true leaders."""
    cases = {
        "independent, turning fast": {"persistence": 10},
        "independent, turning slowly": {"persistence": 300},
        "aligned without delay": {"persistence": 30, "shared": True, "noise": 0.5},
        "a chain, 3 frames apart": {"persistence": 30, "shared": True, "noise": 0.5, "delay": 3},
        "a slow chain without noise": {"persistence": 1000, "shared": True, "delay": 3},
        "independent, circling": {"persistence": 300, "circling": 0.1},
    }
    print(
        "| Group | Frames | Runs with a significant pair | Runs with a significant animal "
        "| Pairs related | Pairs significant |"
    )
    for label, options in cases.items():
        for frames in (300, 3000):
            found = [describe(walkers(rng, frames, **options)) for _ in range(runs)]
            cells = (
                np.mean([each.following.significant.any() for each in found]),
                np.mean([each.individuals.significant.any() for each in found]),
                np.mean([np.isfinite(each.following.delay).mean() for each in found]),
                np.mean([each.following.significant.mean() for each in found]),
            )
            print(f"| {label} | {frames} | " + " | ".join(f"{cell:.0%}" for cell in cells) + " |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs, rng = parser.parse_args().runs, np.random.default_rng(0)
    coverage(rng, runs)
    leaders(rng, runs)
