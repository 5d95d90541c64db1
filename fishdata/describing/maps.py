"""Maps of the surroundings of an animal (Katz et al. 2011, PNAS 108, 18720), and of the tank.

A *focal map* is drawn from the viewpoint of one animal, the focal one, which sits at the origin and heads up
the y axis. Each neighbor falls into one cell of the map. Averaged over all animals and frames, the maps show
where neighbors are, and how the focal animal turns and speeds up when it has a neighbor in each cell.

Three dimensions are seen from above: the x axis stays horizontal, and the y axis tilts with the heading.
"""

import math

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import bare_kernel
from fishdata.measuring.blocks import Measurements
from fishdata.motion.pairs import RowPairs, pair_rows, sample_rows, separation
from fishdata.statistics.binned_sums import Binned

from .records import Map

FOCAL_MAPS = ("neighbor_map", "turning_map", "speeding_map")
CELLS = 21  # Cells along each side of a focal map. An odd number puts the animal's own axis in one column.
# A focal map reaches this many mean nearest-neighbor distances to each side.
# The odd digits keep the points of a regular lattice off the edges of the cells.
REACH = 3.00007
FEWEST_RESPONSES = 20  # The mean of a cell with fewer samples is mostly noise, and is not shown.
MAX_PAIRS = 100_000_000  # This can be large, since in a large group nearly all pairs are quickly rejected.
TANK_CELLS = 48  # Cells along the longer side of the map of the tank.
_STRAY_SHARE = 0.0005  # This share of the positions may lie beyond each side of the map of the tank.


def focal_maps(rows: Measurements, spacing: float) -> dict[str, Map]:
    """The `FOCAL_MAPS` that have anything to show. ``spacing`` is the mean nearest-neighbor distance.

    Every neighbor within reach counts, so in a crowd a cell's response is also due to the other neighbors.
    """
    reach = REACH * spacing
    sums, n_focal = sum_focal_maps(rows, np.zeros(len(rows), np.int64), 1, reach=reach)
    neighbors = sums["neighbor_map"].counts
    if not neighbors.any():
        return {}
    maps = {name: binned.means(FEWEST_RESPONSES) for name, binned in sums.items()}
    cell_area = (2 * reach / CELLS) ** 2
    maps["neighbor_map"] = neighbors / (n_focal * cell_area)
    return {
        name: Map((-reach, reach), (-reach, reach), values.reshape(CELLS, CELLS))
        for name, values in maps.items()
        if np.isfinite(values).any()
    }


def sum_focal_maps(
    rows: Measurements,
    block: Ints,
    n_blocks: int,
    *,
    reach: float,
    cells: int = CELLS,
    max_pairs: int = MAX_PAIRS,
) -> tuple[dict[str, Binned], int]:
    """The sums of each of the `FOCAL_MAPS` by (block of time, cell), and the number of focal rows used.

    The ``rows`` must have been measured with ``changes=True``, and ``block`` numbers each row's block.
    """
    assert rows.turning_rate is not None and rows.tangential_acceleration is not None
    # An animal that heads straight up or down has no right or left.
    has_sides = (np.abs(rows.ux) > 0) | (np.abs(rows.uy) > 0)
    chosen = sample_rows(rows, rows.is_counted & has_sides, max_pairs)
    turn_to_the_right = -rows.turning_rate[chosen]
    responses = np.array([np.ones(len(chosen)), turn_to_the_right, rows.tangential_acceleration[chosen]])
    counts, sums = np.zeros((2, len(FOCAL_MAPS), n_blocks, cells * cells))
    _sum_around(pair_rows(rows, rows.headings, chosen, block), responses, float(reach), cells, counts, sums)
    return dict(zip(FOCAL_MAPS, map(Binned, counts, sums), strict=True)), len(chosen)


@bare_kernel
def _sum_around(
    pairs: RowPairs, responses: Floats, reach: float, cells: int, counts: Floats, sums: Floats
) -> None:
    """For each pair, add the focal animal's ``responses`` to the cell in which the other animal lies."""
    own, first, stop, block, places, headings, box = pairs
    cells_per_length = cells / (2 * reach)
    for k in range(len(own)):
        i = own[k]
        ux, uy, uz = headings[i, 0], headings[i, 1], headings[i, 2]
        # Seen from above, the heading has this length and points along (level_x, level_y).
        level = math.sqrt(ux * ux + uy * uy)
        level_x, level_y = ux / level, uy / level
        for j in range(first[k], stop[k]):
            dx, dy, dz = separation(places, i, j, box)
            if dx * dx + dy * dy + dz * dz > 3 * reach * reach:  # It lies beyond the corners of the cube.
                continue
            right = dx * level_y - dy * level_x
            ahead = dx * ux + dy * uy + dz * uz
            above = dz * level - (dx * level_x + dy * level_y) * uz
            column, row = (right + reach) * cells_per_length, (ahead + reach) * cells_per_length
            if j != i and 0 <= column < cells and 0 <= row < cells and abs(above) < reach:
                cell = int(row) * cells + int(column)
                for kind in range(len(responses)):
                    if not math.isnan(responses[kind, k]):
                        counts[kind, block[k], cell] += 1
                        sums[kind, block[k], cell] += responses[kind, k]


def occupancy(rows: Measurements) -> dict[str, Map]:
    """The share of the focal animals' positions in each square cell of the tank, seen from above."""
    places = np.column_stack((rows.x, rows.y))[rows.is_focal]
    if not len(places):
        return {}
    if box := rows.box:
        places, low, high = places % box, np.zeros(2), np.full(2, box)
    else:
        # False detections must not stretch the map, so the outermost positions are ignored.
        # A margin of one cell then takes in the true positions among them.
        low, high = np.quantile(places, (_STRAY_SHARE, 1 - _STRAY_SHARE), axis=0)
        margin = (high - low).max() / TANK_CELLS or 1.0
        low, high = low - margin, high + margin
    longer_side = (high - low).max()
    shape = np.ceil((high - low) / longer_side * TANK_CELLS - 1e-9).astype(int)  # Round-off adds no cell.
    high = low + shape * longer_side / TANK_CELLS
    x_range, y_range = zip(low.tolist(), high.tolist(), strict=True)
    counts = np.histogramdd(places, shape.tolist(), (x_range, y_range))[0]
    return {"occupancy": Map(x_range, y_range, counts.T / len(places))}
