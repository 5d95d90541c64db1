"""How often a study calls two groups different when its estimates come from whole fits of synthetic tracks.

    python -m benchmarks.studies.group_fits

Synthetic schools are fitted once, and many studies of five against five are drawn from them.
"""

import argparse

import numpy as np

import fitting
from fitting.study.pooling import ALPHA, pool, welch_test
from sample_data.synthetic import School

SPREAD = 0.2  # This is the standard deviation of the true γ between recordings.
GROUP_SIZE = 5


def fit_schools(mean, count, rng):
    """A row of γ and its standard error for each school. The recordings differ in length, too."""
    fits = []
    for _ in range(count):
        frames = int(rng.integers(400, 1600))
        school = School(rng.normal(mean, SPREAD), n=40, frames=frames, scatter=0.4, memory=0.8, shared=0.05)
        result = fitting.fit_gamma(school.swim(rng.integers(2**32)), radius=school.radius, box=school.box)
        fits.append((result.gamma, result.gamma_se))
    return np.array(fits)


def differs(first, second):
    return welch_test(pool(*second.T), pool(*first.T)).p_value < ALPHA


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--schools", type=int, default=60, help="fitted for each mean γ")
    parser.add_argument("--studies", type=int, default=5000)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    ones, twos = (fit_schools(mean, args.schools, rng) for mean in (1, 2))
    print(
        f"Median standard error: {np.median(ones[:, 1]):.2f} at γ = 1, {np.median(twos[:, 1]):.2f} at γ = 2"
    )
    outcomes = []
    for _ in range(args.studies):
        (one, other_one), (two, other_two) = (
            rng.choice(fits, (2, GROUP_SIZE), replace=False) for fits in (ones, twos)
        )
        outcomes.append((differs(one, other_one), differs(two, other_two), differs(one, two)))
    for name, rate in zip(("1 against 1", "2 against 2", "1 against 2"), np.mean(outcomes, 0), strict=True):
        print(f"γ = {name}: called different in {rate:.1%}")


if __name__ == "__main__":
    main()
