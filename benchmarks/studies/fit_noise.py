"""What position noise does to γ, whether the tool says so, and how well it corrects it.

python -m benchmarks.studies.fit_noise [--recordings 5]
"""

import argparse

import numpy as np

from fitting import Result, fit_gamma
from sample_data.synthetic import School

NOISE_LEVELS = (0, 0.01, 0.02, 0.05, 0.075, 0.1, 0.2)  # σ of a coordinate, as a share of a full step


def fit_with_noise(school: School, level: float, seed: int) -> Result:
    positions = school.swim(seed)
    positions += np.random.default_rng([seed, 1]).normal(0, level * school.v_max, positions.shape)
    return fit_gamma(positions, radius=school.radius, box=school.box)


def is_warned(result: Result) -> bool:
    return any(notice.code == "tracking-noise" for notice in result.warnings)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=5)
    seeds = range(parser.parse_args().recordings)
    print("| True γ | Noise | Estimated | γ | Warned | Off by 15% in silence | Corrected γ | Its bias |")
    print("|---" * 8 + "|")
    for gamma in (1, 6):
        school = School(gamma, n=100, frames=1000)
        for level in NOISE_LEVELS:
            results = [fit_with_noise(school, level, seed) for seed in seeds]
            gammas = [result.gamma for result in results]
            silent = sum(abs(r.gamma / gamma - 1) > 0.15 and not is_warned(r) for r in results)
            sigma = np.mean([result.diagnostics.noise.sigma for result in results]) / school.v_max
            corrected = np.array([result.diagnostics.noise.gamma_corrected for result in results])
            corrected = corrected[np.isfinite(corrected)]
            correction = "none |"
            if len(corrected):
                spread = f"{corrected.mean():.2f} ± {corrected.std():.2f} ({len(corrected)})"
                correction = f"{spread} | {corrected.mean() / gamma - 1:+.0%}"
            print(
                f"| {gamma} | {level:.1%} | {sigma:.1%} | {min(gammas):.2f} to {max(gammas):.2f} | "
                f"{sum(map(is_warned, results))}/{len(results)} | {silent} | {correction} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
