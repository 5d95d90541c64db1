"""How much the learned school is like real recordings, and how steady it is.

python -m benchmarks.studies.school_likeness FOLDER_OF_RECORDINGS [--only NAME ...] [--steadiness]

Each recording gets the default school with only its frame rate and radius. The school is run for 15,000
frames, and scored by `school_scores`. The classifier needs scikit-learn, from the `benchmark` extra.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import fishdata
import fitting
from benchmarks.harness import print_table
from benchmarks.studies.mechanisms import FAMILIES, FPS, School
from benchmarks.studies.school_scores import Scorer, classifier_auc, compare_dynamics, places_of


def ring_trial(name):
    return f"zebrafish-ring/{name}.txt.gz", 15, 110


# Each has its path, its frames per second and its radius.
USED_IN_DEVELOPMENT = {
    "teelab-15": ("teelab-15", 25, 0.88),
    "ayu-10": ("ayu-10", 30, 110),
    "zebrafish-100": ("zebrafish-100", 32, 220),
    "beetles-200": ("beetles-200", 30, 17.5),
    "sunbleak": ("sunbleak-1024/frames-1000-3399.npz", 40, 4.7),
    "ring-1": ring_trial("1_fish_only"),
    "ring-2": ring_trial("2_fish_only"),
}
HELD_OUT = {  # Do not tune the method on these, nor on the classifier.
    "ayu-10-another": ("ayu-10-another", 30, 110),
    "zebrafish-5": ("zebrafish-5/zebrafish_video_tracked.csv", 30, 250),
    **{f"ring-{trial}": ring_trial(f"{trial}_fish_only") for trial in (3, 4, 5, 6)},
}
RECORDINGS = USED_IN_DEVELOPMENT | HELD_OUT
FRAMES = 15_000
# The positions of all ring trials set in at this circle, in px.
ISLAND_CENTER, ISLAND_RADIUS = 530 + 491j, 180


def learn(source, fps, radius, seed=0):
    """The result of the default job, and a run of its school."""
    tracks = source if isinstance(source, fishdata.Tracks) else fishdata.read_tracks(source, fps=fps)
    result = fitting.compare(fitting.fit_gamma(tracks, radius=radius), tracks, models=["school"], seed=seed)
    return result, places_of(fitting.simulate_like(result, steps=FRAMES, seed=seed))


def answer(test):
    """The answer of the test of the rule χ → speed, with the interval of the rule's share."""
    interval = " ({:.0%} to {:.0%})".format(*test.share_ci) if test.share_ci else ""
    return (test.needed or "cannot tell") + interval


def score(folder, name):
    path, fps, radius = RECORDINGS[name]
    tracks = fishdata.read_tracks(folder / path, fps=fps)
    recorded, (result, simulated) = places_of(tracks), learn(tracks, fps, radius)
    differences, real_gain, gain = compare_dynamics(recorded, simulated, fps, radius)
    test = result.school.chi_test
    laws = test.recording, test.with_rule, test.fitted_rule, test.without_rule
    return [
        name,
        f"{gain / real_gain:.2f}",
        f"{np.mean(list(differences.values())):.3f}",
        f"{Scorer(recorded, radius).score(simulated)[0]:.2f}",
        f"{classifier_auc(recorded, simulated, fps):.2f}",
        f"{np.mean(np.abs(simulated - ISLAND_CENTER) < ISLAND_RADIUS):.2%}"
        if name.startswith("ring")
        else "",
        ", ".join(f"{law.speed_gain or np.nan:.2f}" for law in laws),
        answer(test),
        " ".join(f"{difference:.2f}" for difference in differences.values()),
    ]


def steadiness(folder):
    """Learn zebrafish-100 from copies that should not matter, each with another seed."""
    path, fps, radius = RECORDINGS["zebrafish-100"]
    recorded = places_of(fishdata.read_tracks(folder / path, fps=fps))
    copies = {
        "as recorded": recorded,
        "mirrored": -recorded.conj(),
        "shifted and relabeled": recorded[:, ::-1] + 500 - 300j,
    }
    rows = []
    for seed, (name, places) in enumerate(copies.items(), start=1):
        result, simulated = learn(np.dstack((places.real, places.imag)), fps, radius, seed)
        school, gain = result.school, np.exp(compare_dynamics(places, simulated, fps, radius)[2])
        stated = school.chi_test.with_rule
        gains = f"{gain:.2f}", f"{stated.speed_gain:.2f} ± {1.96 * stated.log_se:.0%}"
        rows.append([name, seed, school.time_step_frames, *gains, answer(school.chi_test)])
    print_table(
        ["zebrafish-100", "Seed", "Time step", "Gain of a run", "Stated gain", "Needs the rule"], rows
    )


def smaller_group():
    """Learn from 40 synthetic animals, run the school with 15, and score it against a true group of 15."""
    rows = []
    for family in FAMILIES:
        truth = School(family, order_to_speed=0.5, speed_to_order=1)
        result, _ = learn(truth.swim(seed=1), FPS, radius=1)
        few, again = (truth._replace(n=15, frames=FRAMES).swim(seed) @ [1, 1j] for seed in (2, 3))
        run, scorer = places_of(fitting.simulate_like(result, steps=FRAMES, n=15)), Scorer(few, 1)
        rows.append([family, *(f"{scorer.score(places)[0]:.2f}" for places in (run, again))])
    print_table(["Against 15 synthetic animals", "Learned from 40", "Another seed of the truth"], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="of the recordings")
    parser.add_argument("--only", nargs="*", choices=RECORDINGS, default=list(RECORDINGS))
    parser.add_argument("--steadiness", action="store_true", help="learn zebrafish-100 from copies and seeds")
    parser.add_argument(
        "--smaller-group", action="store_true", help="run synthetic schools with fewer animals"
    )
    args = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # Missing positions are NaN.
    if args.only:
        header = [
            "Recording",
            "Log gain ÷ data's",
            "Dynamics",
            "Distributions",
            "AUC",
            "Beyond the inner wall",
        ]
        header += ["Gain: data, school, fitted rule, no rule", "Needs the rule", "Each curve of the dynamics"]
        print_table(header, [score(args.folder, name) for name in args.only])
    if args.steadiness:
        steadiness(args.folder)
    if args.smaller_group:
        smaller_group()


if __name__ == "__main__":
    main()
