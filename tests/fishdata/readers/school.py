"""A small synthetic school, and the comparison of what was read with it."""

import numpy as np
import pandas as pd


def school(frames=30, individuals=4, seed=0):
    """Positions of shape (frames, individuals, 2): smooth, well apart, and with every digit in use."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0, 1, individuals) + rng.normal(0, 0.1, (frames, individuals)).cumsum(axis=0)
    steps = rng.uniform(1, 3, (frames, individuals, 1)) * np.stack((np.cos(angle), np.sin(angle)), axis=2)
    return 100 + np.arange(individuals)[:, None] * [90, 40] + steps.cumsum(axis=0)


def with_gaps(positions):
    positions = positions.copy()
    positions[0, 1] = positions[7:9, 2] = np.nan
    return positions


POSITIONS = school()
GAPPY = with_gaps(POSITIONS)
T, N, _ = POSITIONS.shape


def long_table(positions=POSITIONS, *, keep_missing=False):
    frame, individual = np.indices(positions.shape[:2]).reshape(2, -1)
    x, y = positions.reshape(-1, 2).T
    table = pd.DataFrame({"frame": frame, "id": individual, "x": x, "y": y})
    return table if keep_missing else table.dropna().reset_index(drop=True)


def wide_table(positions=POSITIONS, name="{axis}{n}"):
    names = [name.format(axis=axis, n=n + 1) for n in range(positions.shape[1]) for axis in "xy"]
    return pd.DataFrame(positions.reshape(len(positions), -1), columns=names)


def assert_holds(tracks, positions=POSITIONS, *, first_frame=0, rtol=0):
    """The tracks are exactly these positions, individuals in order."""
    found = np.full(positions.shape, np.nan)
    found[tracks.frame - first_frame, tracks.particle] = np.column_stack((tracks.x, tracks.y))
    assert tracks.frame.min() >= first_frame
    np.testing.assert_allclose(found, positions, rtol=rtol, atol=0)


def codes(tracks):
    return {notice.code for notice in tracks.info.notices}


def saved(table, path, **options):
    table.to_csv(path, **{"index": False, **options})
    return path


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
