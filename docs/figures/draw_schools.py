"""Draw schools.png: a thousand sunbleak beside the school that is learned from them, and their speed law.

python docs/figures/draw_schools.py SUNBLEAK.npz

The recording is by Walter and Couzin (doi:10.17617/3.4y, CC BY 4.0).
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import fishdata
import fitting

FPS, RADIUS = 40, 4.7
STRIDE = 4  # An arrow shows the move over this many frames.


def draw_frame(axes, tracks, title, color):
    table = tracks.to_dataframe().set_index(["frame", "particle"])
    middle = tracks.frames[len(tracks.frames) // 2]
    place, move = table.loc[middle], table.loc[middle + STRIDE] - table.loc[middle]
    move = move.reindex(place.index)
    length = np.hypot(move["x"], move["y"])
    axes.quiver(
        place["x"], place["y"], move["x"] / length, move["y"] / length, color=color, scale=48, width=0.004
    )
    axes.set(title=title, xticks=[], yticks=[], aspect=1)


if __name__ == "__main__":
    tracks = fishdata.read_tracks(sys.argv[1], fps=FPS, unit="units")
    result = fitting.compare(fitting.fit_gamma(tracks, radius=RADIUS), tracks, models="school")
    figure = Figure((11.5, 3.9), layout="constrained")
    data, school, law = figure.subplots(1, 3, width_ratios=(1, 1, 1.15))
    draw_frame(data, tracks, "Recording", "#222222")
    draw_frame(school, fitting.simulate_like(result, steps=len(tracks.frames)), "Learned school", "#009E73")
    for axes in (data, school):
        axes.plot(*result.school.tank.outline, color="#888888", linewidth=1)
        axes.set_frame_on(False)
    result.plot(law)
    figure.savefig(Path(__file__).with_name("schools.png"), dpi=110)
