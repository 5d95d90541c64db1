import numpy as np
import pytest
from scipy.spatial import KDTree

from fishdata.motion import cell_sort, nearest
from fishdata.motion.nearest import neighbor_distances
from fishdata.motion.neighbors import sum_over_zones
from tests.fishdata.reference import assembled, fly, tracks_of, wander


def layouts(dimensions):
    rng = np.random.default_rng(0)
    block = rng.uniform(0, 30 if dimensions == 2 else 9, (3000, dimensions))
    strays = np.array([[1e12, -1e12, 0], [-1e100, 3, 3], [1e12 + 0.5, -1e12, 0]])[:, :dimensions]
    return {
        "block": block,
        "far from the origin": block + 1e9,
        "stray points": np.vstack((strays[:1], block, strays[1:])),
        "two distant schools": np.vstack((block[:500], block[500:] + 1e11)),
        "a school on a fold": np.vstack(
            (block[:1000] + 2.0 ** (27 if dimensions == 2 else 18), block[1000:])
        ),
        "corridor": block * [100, 0.01, 0.01][:dimensions],
        "column": block * [0, 0, 100][-dimensions:],
        "sheet": block * [3, 0.05, 3][:dimensions],
        "sparse": block * 20,
        "clusters in a gas": np.vstack((block[:300], rng.normal(9, 0.2, (600, dimensions)))),
        "one spot": np.ones((200, dimensions)),
    }


def unit_vectors(shape):
    vectors = np.random.default_rng(1).normal(size=shape)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.slow
@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("layout", layouts(2))
def test_awkward_layouts_match_scipy(layout, dimensions):
    places = layouts(dimensions)[layout]
    heading = unit_vectors(places.shape)
    zones = sum_over_zones(tracks_of(places[None]), list(heading.T), 1.0)
    neighbors = KDTree(places).query_ball_point(places, 1.0)
    assert zones.n_neighbors.tolist() == [len(rows) for rows in neighbors]
    expected = [np.linalg.norm(heading[rows].mean(axis=0)) for rows in neighbors]
    np.testing.assert_allclose(zones.chi, expected, rtol=0, atol=1e-9)


def test_a_large_periodic_cube_matches_scipy():
    places = layouts(3)["block"]
    zones = sum_over_zones(tracks_of(places[None] - 18, box=9), list(unit_vectors(places.shape).T), 1.3)
    expected = KDTree(places, boxsize=9).query_ball_point(places, 1.3, return_length=True)
    assert np.array_equal(zones.n_neighbors, expected)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_distant_school_is_not_crowded_into_one_cell(dimensions):
    """If it were, the time would grow with the square of its size."""
    places = layouts(dimensions)["two distant schools"]
    work = cell_sort.empty_work(len(places))
    cell_sort.number_cells.py_func(places.T, len(places), dimensions, 1.0, work)
    assert np.unique(work[cell_sort.KEYS, : len(places)], return_counts=True)[1].max() < 10


@pytest.mark.parametrize("neighbors", [None, 4])
@pytest.mark.parametrize("move", [wander, fly])
def test_any_vector_is_summed_over_the_zones(move, neighbors):
    places = move(30, 1, side=4)[0]
    columns = np.random.default_rng(0).normal(size=places.T.shape)
    columns[:, columns[0] > 1] = np.nan
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    inside = distance <= (np.sort(distance)[:, [neighbors]] if neighbors else 1.5)
    zones = sum_over_zones(tracks_of(places[None]), list(columns), 1.5, neighbors, with_sums=True)
    np.testing.assert_allclose(zones.sums, np.nan_to_num(columns) @ inside.T, atol=1e-12)
    assert zones.n_neighbors.tolist() == inside.sum(axis=1).tolist()
    assert zones.n_headings.tolist() == inside[:, ~np.isnan(columns[0])].sum(axis=1).tolist()


@pytest.fixture(params=["sweep", "tree"])
def either_search(request, monkeypatch):
    monkeypatch.setattr(nearest, "SWEEP_UP_TO", np.inf if request.param == "sweep" else 0)


@pytest.mark.slow
@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize("box", [None, 5])
@pytest.mark.parametrize("count", [1, 3, 7, 200])
def test_of_equally_near_neighbors_the_earlier_ids_count(count, box):
    places = np.random.default_rng(0).integers(0, 5, (150, 3))  # many ties, and many at one place
    heading = unit_vectors(places.shape)
    offsets = np.abs(places[:, None] - places)
    squares = (np.minimum(offsets, box - offsets) if box else offsets) ** 2
    members = np.argsort(squares.sum(axis=2) - np.eye(150), axis=1, kind="stable")[:, : count + 1]
    zones = sum_over_zones(tracks_of(places[None], box=box), list(heading.T), 1.0, neighbors=count)
    assert set(zones.n_neighbors) == {min(count + 1, 150)}
    np.testing.assert_allclose(zones.chi, np.linalg.norm(heading[members].mean(axis=1), axis=1), atol=1e-9)


@pytest.mark.usefixtures("either_search")
def test_distances_that_round_to_the_same_number_are_a_tie():
    places = np.random.default_rng(0).integers(0, 25, (300, 2)) / 10
    distances = np.sqrt(((places[:, None] - places) ** 2).sum(axis=2)) - np.eye(300)
    expected = np.argsort(distances, axis=1, kind="stable")[:, 20]
    assert np.array_equal(nearest.nearest_neighbors(tracks_of(places[None]), 20)[0], expected)


@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize("layout", ["stray points", "corridor", "clusters in a gas", "one spot"])
def test_the_nearest_match_scipy_however_many_rows_are_searched_at_once(layout, monkeypatch):
    monkeypatch.setattr(nearest, "_PAIRS_AT_ONCE", 500)
    places = layouts(3)[layout]
    expected = KDTree(places).query(places, k=7)[0][:, -1]
    np.testing.assert_allclose(neighbor_distances(tracks_of(places[None]), 6), expected)


@pytest.mark.usefixtures("either_search")
def test_the_nearest_are_in_the_same_frame_and_arena():
    tracks = assembled(
        {"frame": [0, 0, 0, 1], "particle": [0, 1, 2, 0], "x": [0, 1, 5, 0], "y": 0, "arena": list("abaa")}
    )
    zones = sum_over_zones(tracks, [np.array([1.0, 1, -1, 1]), np.zeros(4)], 1.0, neighbors=2)
    assert (zones.n_neighbors.tolist(), zones.chi.tolist()) == ([2, 1, 2, 1], [0, 1, 0, 1])
    np.testing.assert_array_equal(zones.radius, [5, np.nan, 5, np.nan])


@pytest.mark.parametrize(
    ("side", "radius", "count"), [(4, 1, 5), (4, 2, 11), (40, 1, 5), (40, 5, 81), (15, 5, 81)]
)
def test_a_neighbor_at_exactly_the_radius_counts(side, radius, count):
    lattice = np.indices((side, side)).reshape(2, -1).T - 2
    none = np.full(len(lattice), np.nan)
    zones = sum_over_zones(tracks_of(lattice[None], box=side), [none, none], radius)
    assert set(zones.n_neighbors) == {count}
    assert np.isnan(zones.chi).all()


@pytest.mark.usefixtures("either_search")
@pytest.mark.parametrize("box", [None, 12.0])
@pytest.mark.parametrize("rank", [1, 3])
def test_neighbor_distances_match_all_pairs(box, rank):
    positions = wander(120, 4)
    offsets = positions[:, :, None] - positions[:, None]
    if box:
        offsets = (offsets + box / 2) % box - box / 2
    expected = np.sort(np.linalg.norm(offsets, axis=-1))[..., rank].ravel()
    np.testing.assert_allclose(neighbor_distances(tracks_of(positions, box=box), rank), expected, atol=1e-9)


def test_the_nearest_neighbor_is_in_the_same_frame_and_arena():
    columns = {
        "frame": [0, 0, 0, 1],
        "particle": [0, 1, 2, 0],
        "x": [0, 1, 5, 0],
        "y": 0,
        "arena": list("abaa"),
    }
    np.testing.assert_array_equal(neighbor_distances(assembled(columns)), [5, np.nan, 5, np.nan])
