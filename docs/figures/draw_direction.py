"""Draw direction.png: the averages around losses of order in two synthetic schools.

Run it from the root of the repository:

    python -m docs.figures.draw_direction
"""

from pathlib import Path

from matplotlib.figure import Figure

import fitting
from benchmarks.studies.mechanisms import FPS, School

if __name__ == "__main__":
    burst_and_coast = School("burst", order_to_speed=1).swim(seed=0)
    results = {
        "The sample: speed follows χ at once": fitting.fit_gamma("sample_data/tracks.csv", fps=30, radius=10),
        "Burst and coast: speed follows χ later": fitting.fit_gamma(burst_and_coast, fps=FPS, radius=1),
    }
    figure = Figure((10, 3.6), layout="constrained")
    for axes, (title, result) in zip(figure.subplots(1, 2), results.items(), strict=True):
        result.plot(axes, figure="order_losses").set_title(title)
        axes.spines[["top", "right"]].set_visible(False)
        print(title, result.diagnostics.direction.order_to_speed, sep="\n")
    figure.savefig(Path(__file__).with_name("direction.png"), dpi=100)
