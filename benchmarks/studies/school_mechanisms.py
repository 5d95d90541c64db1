"""The learned school where the truth is known: its test of the rule χ → speed, and its curves.

python -m benchmarks.studies.school_mechanisms [--seeds 3] [--figure docs/figures/school_recovery.png]

The synthetic schools share no code with the package. Each has 40 animals and 4,000 frames, filmed with
position noise of 5% of a step and 5% of the positions missing.
"""

import argparse
from collections import Counter

import numpy as np
from matplotlib.figure import Figure

import fishdata
from benchmarks.harness import print_table
from benchmarks.studies.mechanisms import FAMILIES, FPS, School, film
from fishdata.measuring.settings import choose_settings
from fishdata.measuring.tank_finding import tanks_of
from fitting.report.common.style import BLUE, INK, figure_style
from fitting.school.learn import finish_school, learn_school
from fitting.school.observation import observe_school
from fitting.school.regression import fit_rules
from fitting.school.responses import describe_responses
from fitting.school.training_data import make_training_data
from fitting.text import counted

WALL_GAP = 0.5  # The generators' wall is soft, so the tank is drawn this much wider.
MECHANISMS = {
    "χ sets speed": {"order_to_speed": 0.8},
    "slow animals steer worse": {"speed_to_order": 2, "scatter": 0.45, "shared": 0.5},
    "the wall slows and disturbs": {"wall_slowing": 0.8},
}


def filmed(truth, seed):
    tracks = fishdata.read_tracks(film(truth.swim(seed), noise=0.05, missing=0.05, seed=seed), fps=FPS)
    settings = choose_settings(tracks, radius=1, tank=f"circle:0,0,{truth.size / 2 + WALL_GAP}")
    return tracks, settings, tanks_of(tracks, settings)[0]


def chi_test(truth, seed):
    tracks, settings, tank = filmed(truth, seed)
    school = learn_school(tracks, settings, tank=tank, seed=seed)
    return finish_school(school, tracks, settings, seed=seed).chi_test


def chi_tests(seeds):
    rows = []
    for name, mechanism in MECHANISMS.items():
        for family in FAMILIES:
            tests = [chi_test(School(family, **mechanism), seed) for seed in range(seeds)]
            laws = [
                [t.recording.speed_gain, t.with_rule.speed_gain, t.without_rule.speed_gain] for t in tests
            ]
            answers = Counter(test.needed or "cannot tell" for test in tests)
            gains = [f"{gain:.2f}" for gain in np.nanmean(np.array(laws, float), 0)]
            rows.append(
                [name, family, *gains, ", ".join(f"{word} {count}" for word, count in answers.items())]
            )
    print_table(["Truth", "Family", "Gain: data", "school", "without the rule", "Needs the rule"], rows)


def true_curves(truth, step, measured):
    """The continuous family's rules, in the units of the learned curves. They stop at one radius."""
    rate, relaxed = 0.15 * FPS, 1 - np.exp(-step / truth.response)
    wall, usual = truth.size / 2 + WALL_GAP, (measured.chi**truth.order_to_speed).median()
    zone = 1 / (1 / measured.query("n_neighbors > 1").n_neighbors).mean()  # The forces are zone means.
    return {
        "attraction": lambda distance: rate * (distance - 0.85) / zone * (distance <= 1),
        "alignment": lambda distance: rate / zone * (distance <= 1),
        "wall": lambda depth: rate * 2 * np.maximum(wall - depth - (truth.size / 2 - 1), 0) ** 2,
        "chi_to_speed": lambda chi: 100 * relaxed * (chi**truth.order_to_speed - 1) / usual,
    }


def recovery(figure_path):
    """The job's time step depends on the recording, so both a short and a long one are shown."""
    truth = School("continuous", order_to_speed=0.5)
    tracks, settings, tank = filmed(truth, seed=0)
    observed, measured = observe_school(tracks, settings, tank), fishdata.measure(tracks, radius=1)
    labels = ["distance (radii)"] * 2 + ["distance to the wall (radii)", "χ"]
    with figure_style():
        figure, rows = Figure((10, 4.6)), []
        for step, panels in zip((1, 4), figure.subplots(2, 4), strict=True):
            data = make_training_data(observed.moves, step, observed.world)
            learned = describe_responses(fit_rules(observed, data), data)
            curves = true_curves(truth, step, measured)
            panels[0].set_ylabel(f"step of {counted(step, 'frame')}")
            rows.append([step])
            for axes, (name, true), label in zip(panels, curves.items(), labels, strict=True):
                found = learned[name]
                fine = np.linspace(found.at[0], found.at[-1], 200)
                axes.fill_between(found.at, found.low, found.high, color=BLUE, alpha=0.2, linewidth=0)
                axes.plot(found.at, found.value, "o-", color=BLUE, markersize=3, label="learned")
                axes.plot(fine, true(fine), "--", color=INK, linewidth=1, label="true")
                title = "χ → speed (% in a step)" if name == "chi_to_speed" else f"{name} (rad/s)"
                axes.set(xlabel=label, title=title)
                error = np.abs(found.value - true(found.at)).mean() / np.abs(true(found.at)).max()
                rows[-1].append(f"{error:.0%}")
        axes.legend()
        if figure_path:
            figure.savefig(figure_path, dpi=90)
    print_table(["Mean error, of the largest true value, at a step of", *curves], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--figure", help="where to draw the recovery of the curves")
    args = parser.parse_args()
    recovery(args.figure)
    if args.seeds:
        chi_tests(args.seeds)


if __name__ == "__main__":
    main()
