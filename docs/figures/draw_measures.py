"""Draw the two pictures of docs/measures.md.

python docs/figures/draw_measures.py 1_Follower_model.txt

measures.png shows the synthetic sample. measures_following.png shows one trial of five zebrafish and a robot,
by Papaspyros, Bonnet, Collignon and Mondada (doi:10.1371/journal.pone.0220559), and is drawn only if that
file is given.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import fishdata

FOLDER = Path(__file__).parent


def draw(description: fishdata.Description, titles: dict[str, str], name: str) -> None:
    """Save the named figures side by side, each under its title."""
    figure = Figure((4.1 * len(titles), 3.4), layout="constrained")
    for axes, (chart, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
        description.plot(axes, figure=chart).set_title(title)
    figure.savefig(FOLDER / name, dpi=100)


if __name__ == "__main__":
    sample = fishdata.describe(FOLDER.parents[1] / "sample_data/tracks.csv", fps=30, unit="cm")
    print(sample.to_dataframe().round(2).to_string())
    titles = {
        "polarization_over_time": "Order over time",
        "velocity_correlation": "Correlation in space",
        "neighbor_map": "Where the neighbors are",
    }
    draw(sample, titles, "measures.png")
    if len(sys.argv) > 1:
        trial = fishdata.describe(sys.argv[1], fps=15, non_focal=6)
        print(trial.to_dataframe("individuals")[["particle", "leadership", "significant"]].round(2))
        titles = {"following": "Who turns first", "occupancy": "Where the fish swim"}
        draw(trial, titles, "measures_following.png")
