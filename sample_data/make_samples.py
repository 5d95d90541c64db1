"""Write the synthetic samples again: python -m sample_data.make_samples"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from .synthetic import School

FPS = 30
# Lengths are in cm, so v_M is 15 cm/s.
SCHOOL = School(
    gamma=2, n=40, frames=1200, radius=10, v_max=15 / FPS, eta=2.5, inertia=4, tank=True,
    neighbors=2.7, scatter=0.3, memory=0.8, shared=0.05,
)  # fmt: skip


def tracked(school: School, seed: int) -> pd.DataFrame:
    """The school as a tracker would report it: with gaps of a few frames, and the odd false detection."""
    random = np.random.default_rng([seed, 1])
    positions = school.swim(seed)
    rows = school.frames * school.n
    for frame, fish in random.integers((school.frames, school.n), size=(rows // 400, 2)):
        positions[frame : frame + random.integers(1, 8), fish] = np.nan
    for frame, fish in random.integers((school.frames, school.n), size=(rows // 4000, 2)):
        positions[frame, fish] = school.box * random.random(2)
    frame, particle = np.nonzero(np.isfinite(positions[..., 0]))
    x, y = positions[frame, particle].round(3).T
    return pd.DataFrame({"frame": frame, "particle": particle, "x": x, "y": y})


def write_samples(folder: Path) -> None:
    tracked(SCHOOL, seed=0).to_csv(folder / "tracks.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
