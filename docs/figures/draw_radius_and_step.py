"""Draw radius_and_step.png from the synthetic sample. Run it in the repository's root.

python docs/figures/draw_radius_and_step.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import fitting

RADII = (4, 7, 10, 14, 20, 30)
STEPS = (1, 2, 4, 8, 16)
TRUE_GAMMA = 2


def draw(axes, settings, results, quantity, **style):
    values = np.array([getattr(result, quantity) for result in results])
    intervals = np.array([getattr(result, f"{quantity}_ci") for result in results])
    axes.errorbar(settings, values, abs(intervals.T - values), fmt="o-", markersize=4, **style)
    axes.set_xscale("log")
    axes.set_xticks(settings, map(str, settings))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    exact = pd.read_csv("sample_data/tracks.csv")
    noisy = exact.copy()
    noisy[["x", "y"]] += np.random.default_rng(0).normal(0, 0.1, (len(noisy), 2))

    figure = Figure((11, 3.3), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    by_radius = [fitting.fit_gamma(exact, fps=30, radius=radius) for radius in RADII]
    draw(left, RADII, by_radius, "gamma", color="#0072B2")
    draw(middle, RADII, by_radius, "speed_gain", color="#0072B2")
    for tracks, label, color in ((exact, "exact positions", "#0072B2"), (noisy, "1 mm of noise", "#D55E00")):
        by_step = [fitting.fit_gamma(tracks, fps=30, radius=10, step=step) for step in STEPS]
        draw(right, STEPS, by_step, "gamma", color=color, label=label)
    for axes in (left, right):
        axes.axhline(TRUE_GAMMA, color="gray", linestyle=":", label="true γ")
        axes.set(ylabel="γ", ylim=(0, 2.6))
        axes.legend(frameon=False, loc="lower right")
    left.set(xlabel="radius (cm)", title="(a) γ against the radius")
    middle.set(
        xlabel="radius (cm)", ylabel="speed gain", ylim=(0, 8), title="(b) The gain against the radius"
    )
    right.set(xlabel="step (frames)", title="(c) γ against the step")
    figure.savefig(Path(__file__).with_name("radius_and_step.png"), dpi=100)
