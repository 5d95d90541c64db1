"""How often the intervals cover the truth, and how often the tests of the fit give a false alarm.

python -m benchmarks.studies.fit_coverage [--recordings 200]
"""

import argparse
from dataclasses import replace

import numpy as np

from fishdata.measuring.settings import choose_settings
from fishdata.statistics.intervals import MIN_BLOCKS
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fitting.diagnostics.law_adequacy import assess_adequacy
from fitting.diagnostics.shift_test import LEVEL, shift_test
from fitting.estimation.estimate import estimate_from_samples
from fitting.estimation.samples import Excerpt
from sample_data.synthetic import School

# Speeds stay correlated for about 20 frames, and a tenth of their variance is common to the school.
BASE = School(gamma=0, scatter=0.4, memory=0.9, shared=0.1)
CASES = {
    "γ = 0": BASE,
    "γ = 1": replace(BASE, gamma=1),
    "γ = 6": replace(BASE, gamma=6),
    "γ = 1, scatter not shared by the group": replace(BASE, gamma=1, shared=0),
    "γ = 1, 300 frames": replace(BASE, gamma=1, frames=300),
    "γ = 3, floor 0.3 v_M": replace(BASE, gamma=3, floor=0.3),
}


def trial(school: School, seed: int, resamples: int = 1000) -> dict[str, float]:
    """The steps of `fit_gamma` that this study is about, on one synthetic recording."""
    tracks = tracks_from_positions(school.swim(seed), TrackInfo(box=school.box))
    samples = Excerpt.measure([tracks], choose_settings(tracks, radius=school.radius)).samples
    estimate = estimate_from_samples(samples, seed=seed, resamples=resamples)
    adequacy = assess_adequacy(estimate)
    law = adequacy.laws["floor"] if school.floor else estimate
    return {
        "gamma": law.gamma,
        "v_max": law.v_max / school.v_max,
        "floor": adequacy.laws["floor"].v_floor / school.v_max,
        "gamma_covered": law.gamma_ci[0] <= school.gamma <= law.gamma_ci[1],
        "v_max_covered": law.v_max_ci[0] <= school.v_max <= law.v_max_ci[1],
        "lack_of_fit": not adequacy.laws["power"].fits,
        "floor_best": adequacy.best == "floor",
        "linked": shift_test(samples).p_value <= LEVEL,
        "short": estimate.bootstrap.sampling.effective_blocks < MIN_BLOCKS,
    }


def study(school: School, recordings: int, resamples: int = 1000) -> dict[str, float]:
    trials = [trial(school, seed, resamples) for seed in range(recordings)]
    means = {name: float(np.mean([outcome[name] for outcome in trials])) for name in trials[0]}
    return means | {"gamma_sd": float(np.std([outcome["gamma"] for outcome in trials]))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recordings", type=int, default=200)
    recordings = parser.parse_args().recordings
    rates = {
        "γ covered": "gamma_covered",
        "v_M covered": "v_max_covered",
        "`lack-of-fit`": "lack_of_fit",
        "Floor best": "floor_best",
        "Link found": "linked",
        "Under six blocks": "short",
    }
    print("| Truth | γ, mean ± SD | v_M / truth | Floor / v_M |", " | ".join(rates), "|")
    print("|---" * (4 + len(rates)) + "|")
    for name, school in CASES.items():
        found = study(school, recordings)
        cells = [f"{found['gamma']:.3f} ± {found['gamma_sd']:.3f}", f"{found['v_max']:.3f}"]
        cells += [
            f"{found['floor']:.3f}" if school.floor else "",
            *(f"{found[k]:.1%}" for k in rates.values()),
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
