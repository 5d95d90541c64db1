"""Draw comparison.png: three statistics of the synthetic sample beside the models.

python docs/figures/draw_comparison.py
"""

from pathlib import Path

from matplotlib.figure import Figure

import fitting
from fitting.report.recording.comparison_findings import terminal_lines

SAMPLE = Path(__file__).parents[2] / "sample_data" / "tracks.csv"
PANELS = ("compare_speed_by_chi", "compare_speed_in_time", "compare_neighbor_retention")

if __name__ == "__main__":
    result = fitting.compare(fitting.fit_gamma(SAMPLE, fps=30, unit="cm", radius=10), SAMPLE)
    figure = Figure((11.5, 3.4), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(PANELS)), PANELS, strict=True):
        result.plot(axes, figure=name)
    for axes in figure.axes[1:]:  # One legend serves all three, and more would hide the curves.
        axes.get_legend().remove()
    figure.savefig(Path(__file__).with_name("comparison.png"), dpi=100)
    print("\n".join(terminal_lines(result, 100)))  # The manual quotes this table.
