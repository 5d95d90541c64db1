"""How often a study calls two groups different, and how often its intervals hold the truth.

    python -m benchmarks.studies.group_differences

Each synthetic recording has a true γ, drawn around its group's mean, and an estimate of it with a standard
error that is itself only estimated. The table is in docs/studies.md.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy import stats

from fitting.study.pooling import ALPHA, pool, welch_test

BLOCKS = 20  # Each standard error is estimated from this many independent blocks of time.


@dataclass(frozen=True)
class Case:
    """Two groups, with the true mean γ, the number of recordings and the spread of γ in each."""

    name: str
    means: tuple[float, float] = (1.0, 1.0)
    counts: tuple[int, int] = (5, 5)
    spreads: tuple[float, float] = (0.2, 0.2)
    error: float = 0.05  # This is a typical standard error at γ = 1. Errors grow with γ, and vary fourfold.
    skewed: bool = False


CASES = (
    Case("No true difference, groups of 5"),
    Case("… with errors as large as the spread", error=0.2),
    Case("… with skewed (log-normal) variation", spreads=(0.4, 0.4), skewed=True),
    Case("… with spreads of 0.1 and 0.4", spreads=(0.1, 0.4)),
    Case("… with no real variation", spreads=(0.0, 0.0)),
    Case("No true difference, groups of 3", counts=(3, 3)),
    Case("No true difference, groups of 2", counts=(2, 2)),
    Case("No true difference, groups of 3 and 10, spreads 0.4 and 0.1", counts=(3, 10), spreads=(0.4, 0.1)),
    Case("No true difference, groups of 20", counts=(20, 20)),
    Case("γ = 1 against 2, groups of 5", means=(1.0, 2.0)),
    Case("… with spreads of 0.2 and 0.4", means=(1.0, 2.0), spreads=(0.2, 0.4)),
    Case("γ = 1 against 2, groups of 3", means=(1.0, 2.0), counts=(3, 3)),
    Case("γ = 1 against 1.3, groups of 5", means=(1.0, 1.3)),
)


@dataclass(frozen=True)
class Rates:
    called_different: float
    called_different_naively: float  # This test ignores the variation between recordings.
    difference_covered: float
    mean_covered: float


def draw_group(case, side, rng):
    """The estimates of γ in the first (0) or the second (1) group, and their estimated standard errors."""
    count, mean, spread = case.counts[side], case.means[side], case.spreads[side]
    if case.skewed:
        sigma = np.sqrt(np.log1p((spread / mean) ** 2))
        truth = mean * rng.lognormal(-(sigma**2) / 2, sigma, count)
    else:
        truth = rng.normal(mean, spread, count)
    errors = case.error * (1 + np.abs(truth)) / 2 * 2 ** rng.uniform(-1, 1, count)
    return rng.normal(truth, errors), errors * np.sqrt(rng.chisquare(BLOCKS - 1, count) / (BLOCKS - 1))


def naive_p_value(groups):
    """A z test on fixed-effect means, which trusts the errors of the fits alone."""
    means = [np.average(values, weights=errors**-2) for values, errors in groups]
    variance = sum(1 / np.sum(errors**-2) for _, errors in groups)
    return 2 * stats.norm.sf(abs(means[1] - means[0]) / np.sqrt(variance))


def measure_rates(case, studies, seed=0):
    rng = np.random.default_rng(seed)
    outcomes = []
    for _ in range(studies):
        groups = [draw_group(case, side, rng) for side in (0, 1)]
        first, second = (pool(*group) for group in groups)
        difference = welch_test(second, first)
        outcomes.append(
            (
                difference.p_value < ALPHA,
                naive_p_value(groups) < ALPHA,
                difference.ci[0] <= case.means[1] - case.means[0] <= difference.ci[1],
                first.ci[0] <= case.means[0] <= first.ci[1],
            )
        )
    return Rates(*np.mean(outcomes, axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=5000, help="per case")
    studies = parser.parse_args().studies
    print("| Case | Called different | Without random effects | Difference covered | Group mean covered |")
    print("|---|--:|--:|--:|--:|")
    for case in CASES:
        rates = vars(measure_rates(case, studies)).values()
        print(f"| {case.name} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |", flush=True)


if __name__ == "__main__":
    main()
