"""From video frames to a report: trackpy finds and links the animals, and fit-gamma does the rest.

    python examples/trackpy_to_report.py

The video is synthetic, drawn from the model with γ = 1, so that the answer is known. For your own, replace
`video_frames` with a reader such as `pims.open`, and adjust the feature size and the search range.
"""

from collections.abc import Iterator

import numpy as np
import trackpy

import fitting
import model

FPS, CM_PER_PIXEL, RADIUS_CM = 25, 0.1, 6
SIDE = 320  # pixels


def video_frames() -> Iterator[np.ndarray]:
    """Yield the frames of a synthetic video, in which each simulated animal is a bright spot."""
    radius = RADIUS_CM / CM_PER_PIXEL
    school = model.simulate(n=30, box=SIDE, radius=radius, v_max=3, gamma=1, eta=0.7, steps=500, burn_in=100)
    pixels = np.arange(SIDE)
    for _, fish in school.to_dataframe().groupby("frame"):
        # A spot is a Gaussian along x times a Gaussian along y, so a matrix product adds up all the spots.
        across, down = (np.exp(-((pixels - fish[[axis]].to_numpy()) ** 2) / 2) for axis in "xy")
        yield np.minimum(200 * down.T @ across, 255).astype(np.uint8)


def main() -> None:
    trackpy.quiet()
    spots = trackpy.batch(list(video_frames()), diameter=7, separation=3, minmass=200, processes=1)
    tracks = trackpy.filter_stubs(trackpy.link(spots, search_range=4, memory=2), threshold=10)
    # Do not call trackpy.subtract_drift here, because the drift of a school is its collective motion.

    options = {"fps": FPS, "scale": CM_PER_PIXEL, "unit": "cm"}
    result = fitting.fit_gamma(tracks, radius=RADIUS_CM, **options)
    result = fitting.compare(result, tracks)
    print(f"gamma = {result.gamma:.2f}, v_M = {result.v_max:.1f} cm/s; the truth is 1 and 7.5")
    for warning in result.warnings:
        print(f"{warning.code}: {warning.message}")
    print("Report:", fitting.write_report(result, "example_fit"))


if __name__ == "__main__":
    main()
