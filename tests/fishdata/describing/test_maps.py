import numpy as np
import pytest
from matplotlib.figure import Figure

from fishdata import InputError, describe, measure
from fishdata.describing.maps import CELLS, FEWEST_RESPONSES
from tests.fishdata.reference import fly, tracks_of, wander


@pytest.mark.parametrize(("move", "box"), [(wander, None), (wander, 5.0), (fly, None)])
def test_the_focal_maps_equal_histograms_of_all_pairs(move, box):
    positions = move(25, 80, side=5)
    tracks = tracks_of(positions, box=box)
    maps, table = describe(tracks, radius=1, clean=False).maps, measure(tracks, radius=1, clean=False)
    reach = maps["neighbor_map"].x_range[1]

    positions = np.pad(positions, [(0, 0), (0, 0), (0, 3 - positions.shape[-1])])
    forward = np.diff(positions, axis=0)
    right = np.cross(forward, [0, 0, 1])
    frame = np.stack((right, forward, np.cross(right, forward)), axis=-1)
    offset = positions[:-1, None] - positions[:-1, :, None]
    offset = (offset + box / 2) % box - box / 2 if box else offset
    seen = offset @ (frame / np.linalg.norm(frame, axis=-2, keepdims=True))
    counted = ~np.eye(25, dtype=bool) & (np.abs(seen[..., 2]) < reach)

    def histogram(per_row):
        weights = np.broadcast_to(np.nan_to_num(per_row).reshape(80, 25, 1)[:-1], counted.shape)[counted]
        x, y, _ = seen[counted].T
        return np.histogram2d(y, x, CELLS, [(-reach, reach)] * 2, weights=weights)[0]

    density = histogram(np.ones(len(table))) / (79 * 25) / (2 * reach / CELLS) ** 2
    np.testing.assert_allclose(maps["neighbor_map"].values, density)
    for name, response in (
        ("turning_map", -table.turning_rate),
        ("speeding_map", table.tangential_acceleration),
    ):
        counts = histogram(response.notna().to_numpy(float))
        expected = histogram(response.to_numpy()) / np.where(counts >= FEWEST_RESPONSES, counts, np.nan)
        np.testing.assert_allclose(maps[name].values, expected, atol=1e-12)


def test_the_occupancy_is_the_share_of_positions_in_each_place():
    positions = np.zeros((100, 2, 2))
    positions[:, 1] = 8, 2
    positions[:20, 1] = 8, 0
    cells = describe(tracks_of(positions), clean=False).to_dataframe("occupancy").query("value > 0")
    np.testing.assert_allclose(cells[["x", "y"]], [[0, 0], [8, 0], [8, 2]], atol=0.1)
    assert cells.value.tolist() == [0.5, 0.1, 0.4]


@pytest.mark.slow
def test_every_figure_draws_and_has_its_numbers():
    description = describe(tracks_of(fly(20, 200, side=3), unit="$_^$"))
    assert {"following", "turning_map", "occupancy", "spread_over_time"} <= set(description.figures)
    for name in description.figures:
        ax = description.plot(Figure().subplots(), figure=name)
        assert ax.has_data() and len(description.to_dataframe(name))
    ax.figure.draw_without_rendering()  # a unit is text, and no formula
    ax = description.plot(Figure().subplots(), figure="spread_over_time", label="A", color="red", ylim=(0, 9))
    line = ax.lines[0]
    assert (line.get_label(), line.get_color(), ax.get_ylim()) == ("A", "red", (0, 9))
    np.testing.assert_array_equal(line.get_ydata(), description.series["spread"])
    with pytest.raises(InputError, match="occupancy"):
        describe(tracks_of(wander(1, 20))).plot(figure="following")
