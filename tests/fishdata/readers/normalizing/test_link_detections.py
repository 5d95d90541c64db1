import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

import fishdata

ANIMALS, FRAMES = 12, 60


def detections(seed):
    """Animals in separate lanes, which enter one after another."""
    random = np.random.default_rng(seed)
    rows = [
        (frame, frame + random.normal(0, 0.05), 10.0 * (lane + 1))
        for lane in range(ANIMALS)
        for frame in range(4 * lane, FRAMES)
    ]
    return pd.DataFrame(rows, columns=["frame", "x", "y"])


def test_linking_on_several_threads_keeps_the_animals_apart():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            linked = list(pool.map(lambda seed: fishdata.read_tracks(detections(seed), link=3), range(12)))
    finally:
        sys.setswitchinterval(interval)
    for tracks in linked:
        np.testing.assert_array_equal(tracks.particle, tracks.y / 10 - 1)


def test_ties_between_whole_pixels_are_decided_alike_in_every_run_and_row_order():
    random = np.random.default_rng(0)
    x, y = (random.uniform(0, 40, (25, 2)) + random.normal(0, 1.2, (20, 25, 2)).cumsum(axis=0)).round().T
    table = pd.DataFrame({"frame": np.tile(np.arange(20), 25), "x": x.ravel(), "y": y.ravel()})
    first, *others = (fishdata.read_tracks(table.sample(frac=1, random_state=n), link=5) for n in range(4))
    for other in others:
        pd.testing.assert_frame_equal(other.to_dataframe(), first.to_dataframe())


def test_a_step_of_exactly_the_search_range_is_linked():
    table = pd.DataFrame([(n, 5 * n, 50 * lane) for n in range(20) for lane in (1, 2)])
    assert len(fishdata.read_tracks(table, columns="frame,x,y", link=5).ids) == 2
