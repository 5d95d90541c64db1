"""How often paired and adjusted contrasts, and those of the speed gain, call two groups different.

    python -m benchmarks.studies.group_designs

Each synthetic recording is an estimate with its standard error. It goes through the same code as in a study.
The table is in docs/studies.md.
"""

import argparse
from dataclasses import dataclass

import numpy as np

from fishdata.describing.records import Estimate
from fitting.study.contrasts import contrast_groups
from fitting.study.design import StudyDesign
from fitting.study.groups import samples_by_group
from fitting.study.quantities import QUANTITIES
from fitting.study.records import StudyRecording

# These are the standard deviations of the true value between one shoal's recordings, and between shoals.
SPREAD, SHOAL_SPREAD = 0.2, 0.5
BLOCKS = 20  # Each standard error is estimated from this many independent blocks of time.


@dataclass(frozen=True)
class Case:
    """Two groups whose true values differ by ``effect``, and the design in which they are compared."""

    name: str
    quantity: str = "gamma"
    counts: tuple[int, int] = (5, 5)
    effect: float = 0.0
    spreads: tuple[float, float] = (SPREAD, SPREAD)
    error: float = 0.05  # This is a typical standard error. Those of single recordings vary fourfold.
    skewed: bool = False
    paired: bool = False
    covariate_shift: float | None = None  # The groups differ in the covariate by this many of its SDs.


CASES = (
    Case("A measure, groups of 6", "speed", (6, 6)),
    Case("… with skewed variation", "speed", (6, 6), skewed=True),
    Case("The gain, groups of 20, log errors of 0.25", "speed_gain", (20, 20), error=0.25),
    Case("… groups of 4 and 20", "speed_gain", (4, 20), error=0.25),
    Case("Five pairs", paired=True),
    Case("… three pairs", counts=(3, 3), paired=True),
    Case("… with skewed variation", paired=True, skewed=True),
    Case("… with spreads of 0.1 and 0.4", paired=True, spreads=(0.1, 0.4)),
    Case("… eight pairs and a covariate", counts=(8, 8), paired=True, covariate_shift=1),
    Case("Groups of 6, a covariate that differs by 1 SD", counts=(6, 6), covariate_shift=1),
    Case("… by 3 SD", counts=(6, 6), covariate_shift=3),
    Case("… groups of 3 and 10, spreads 0.4 and 0.1", counts=(3, 10), spreads=(0.4, 0.1), covariate_shift=1),
    Case("… groups of 20", counts=(20, 20), covariate_shift=1),
    Case("A true effect of 0.5, five pairs", paired=True, effect=0.5),
    Case("… groups of 6, with a covariate", counts=(6, 6), covariate_shift=1, effect=0.5),
)


@dataclass(frozen=True)
class Rates:
    called_different: float
    called_different_plainly: float  # This test ignores the pairs and the covariate.
    difference_covered: float


def draw_recordings(case, rng):
    shoal_effects = rng.normal(0, SHOAL_SPREAD * case.paired, max(case.counts))
    for side, group in enumerate("ab"):
        for shoal in range(case.counts[side]):
            scatter = rng.exponential() - 1 if case.skewed else rng.normal()
            covariate = 0.0 if case.covariate_shift is None else rng.normal(side * case.covariate_shift)
            truth = (
                3 + side * case.effect + shoal_effects[shoal] + 0.3 * covariate + case.spreads[side] * scatter
            )
            error = case.error * 2 ** rng.uniform(-1, 1)
            value, se = rng.normal(truth, error), error * np.sqrt(rng.chisquare(BLOCKS - 1) / (BLOCKS - 1))
            yield StudyRecording(
                path="",
                name=f"{group}{shoal}",
                group=group,
                labels={"shoal": str(shoal), "covariate": str(covariate)},
                gamma=value,
                gamma_se=se,
                speed_gain=np.exp(value),
                speed_gain_se=np.exp(value) * se,
                measures={"speed": Estimate(value)},
            )


def contrast(case, recordings, design):
    return contrast_groups(samples_by_group(QUANTITIES[case.quantity], recordings, design), design)[0]


def measure_rates(case, studies, seed=0):
    rng = np.random.default_rng(seed)
    covariates = () if case.covariate_shift is None else ("covariate",)
    design = StudyDesign(paired="shoal" if case.paired else None, covariates=covariates)
    outcomes = []
    for _ in range(studies):
        recordings = list(draw_recordings(case, rng))
        found = contrast(case, recordings, design)
        plain = found if design == StudyDesign() else contrast(case, recordings, StudyDesign())
        outcomes.append((bool(found.different), plain.different, found.ci[0] <= case.effect <= found.ci[1]))
    return Rates(*np.mean(outcomes, axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=3000, help="per case")
    studies = parser.parse_args().studies
    print("| Case | Called different | Without the pairs and the covariate | Difference covered |")
    print("|---|--:|--:|--:|")
    for seed, case in enumerate(CASES):
        rates = vars(measure_rates(case, studies, seed)).values()
        print(f"| {case.name} | " + " | ".join(f"{rate:.1%}" for rate in rates) + " |", flush=True)


if __name__ == "__main__":
    main()
