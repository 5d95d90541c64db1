"""Time χ and the neighbor counts on synthetic frames: beside SciPy, vesin and freud, and as the work grows.

python benchmarks/neighbors.py     [--dimensions 3]     (vesin and freud come with the `benchmark` extra)
"""

import argparse
import time
import tracemalloc
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from itertools import pairwise

import numpy as np
from harness import best_times, hardware, print_table, thread_limit
from scipy.spatial import cKDTree

from fishdata.compute.threads import map_in_order
from fishdata.measuring.blocks import measure_blocks
from fishdata.measuring.settings import MeasureSettings
from fishdata.motion.neighbors import sum_over_zones
from fishdata.tracks.container import TrackInfo, tracks_from_positions
from fishdata.tracks.windows import block_windows
from model import simulate

RADIUS = 1.0
FAR = 1e9 * RADIUS
# Each case gives the individuals in a frame, and the millions of rows in all.
GROWTH = ((5, 1), (50, 1), (300, 1), (300, 4), (10_000, 1), (100_000, 1), (1_000_000, 2))
LAYOUTS = {
    "tank": "Open tank",
    "box": "Periodic box",
    "stray": "One point 10⁹ radii away",
    "sparse": "1,000 times as far apart",
    "flocks": "Flocks 10⁹ radii apart",
}


def scatter(individuals, frames, dimensions=2, layout="tank"):
    """Uniform positions and headings. Away from the sides, a zone holds 31 others."""
    rng = np.random.default_rng(0)
    zone = np.pi if dimensions == 2 else 4 / 3 * np.pi
    side = RADIUS * (individuals * zone / 31) ** (1 / dimensions)
    positions = rng.uniform(0, side, (frames, individuals, dimensions))
    if layout == "stray":
        positions[:, 0] = FAR
    elif layout == "sparse":
        positions *= 1000
    elif layout == "flocks":  # Each flock has about 100 members, at the same density.
        flocks = max(individuals // 100, 2)
        centers = rng.uniform(-FAR, FAR, (flocks, dimensions))
        positions = positions / flocks ** (1 / dimensions) + centers[np.arange(individuals) % flocks]
    return with_headings(tracks_from_positions(positions, TrackInfo(box=side if layout == "box" else None)))


def clustered():
    """The model's static clusters in a fast gas, in units of its radius, measured as a tank."""
    tracks = simulate(
        n=2000, box=54, radius=2, v_max=0.1, gamma=6, eta=0.63, steps=260, burn_in=20_000, start="random"
    )
    return with_headings(replace(tracks, x=tracks.x / 2, y=tracks.y / 2, info=TrackInfo()))


def with_headings(tracks):
    heading = np.random.default_rng(1).normal(size=(tracks.dimensions, len(tracks)))
    heading /= np.linalg.norm(heading, axis=0)
    return replace(tracks, **dict(zip(("vx", "vy", "vz"), heading, strict=False)))


def ours(tracks, threads=2):
    def zones(window):
        block = tracks.window(*window)
        return sum_over_zones(block, block.velocities, RADIUS)[:2]

    with thread_limit(threads):
        return list(map_in_order(zones, block_windows(tracks)))


def whole_measurement(tracks):
    """Measure as a fit does: also link the rows, look for jumps, and take velocities from the positions."""
    with thread_limit(2):
        settings = MeasureSettings(RADIUS, max_speed=1e6)
        return sum(measure_blocks(replace(tracks, vx=None, vy=None, vz=None), settings, summarize=len))


def per_frame(find_pairs, tracks):
    """A peer finds each frame's pairs, each once, and NumPy adds up their headings."""
    results = []
    for first, last in pairwise(tracks.frame_starts):
        size, headings = last - first, [column[first:last] for column in tracks.velocities]
        i, j = find_pairs(np.column_stack([axis[first:last] for axis in tracks.coordinates]))
        count = 1 + np.bincount(i, minlength=size) + np.bincount(j, minlength=size)
        sums = [u + np.bincount(i, u[j], size) + np.bincount(j, u[i], size) for u in headings]
        results.append((np.linalg.norm(sums, axis=0) / count, count))
    return results


def scipy_pairs(points):
    return cKDTree(points).query_pairs(RADIUS, output_type="ndarray").T.copy()


def vesin_pairs(points):
    from vesin import NeighborList

    search = NeighborList(cutoff=RADIUS, full_list=False)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    box = np.diag(np.ptp(points, axis=0) + RADIUS)
    return [index.astype(np.intp) for index in search.compute(points, box, periodic=False, quantities="ij")]


def freud_pairs(points):
    import freud

    freud.parallel.set_num_threads(2)
    box = freud.Box.square(2 * np.abs(points).max() + 4 * RADIUS)  # No periodic image is a neighbor.
    points = np.column_stack((points, np.zeros(len(points))))
    query = freud.locality.AABBQuery(box, points).query(points, {"r_max": RADIUS, "exclude_ii": True})
    pairs = query.toNeighborList()
    i, j = pairs.query_point_indices.astype(np.intp), pairs.point_indices.astype(np.intp)
    return i[i < j], j[i < j]


def beside_peers(title, tracks, timed):
    part = tracks.window(0, max(len(tracks.frames) // 8, 1))  # The peers would need minutes for all.
    chi, count = map(np.concatenate, zip(*ours(part), strict=True))
    peers = {"SciPy cKDTree, query_pairs": scipy_pairs}
    peers |= {"vesin": vesin_pairs} if find_spec("vesin") else {}
    for find_pairs in peers.values():
        true_chi, true_count = map(np.concatenate, zip(*per_frame(find_pairs, part), strict=True))
        assert np.array_equal(count, true_count) and np.abs(chi - true_chi).max() < 1e-9
    if find_spec("freud") and tracks.dimensions == 2:
        peers["freud AABBQuery, two threads"] = freud_pairs
    work = {name: partial(per_frame, find_pairs, part) for name, find_pairs in peers.items()} | {
        "fit-gamma, two threads": partial(ours, tracks),
        "fit-gamma, one thread": partial(ours, tracks, threads=1),
        "fit-gamma, two threads, with cleaning and velocities": partial(whole_measurement, tracks),
    }
    times = {name: seconds / len(part if name in peers else tracks) for name, seconds in timed(work).items()}
    fastest_peer = min(times[name] for name in peers)
    print(f"{title}, {len(tracks.frames):,} frames, {count.mean():.0f} neighbors on average\n")
    rows = [(name, f"{1e9 * t:,.0f}", f"{fastest_peer / t:.3g}×") for name, t in times.items()]
    print_table(("Code", "ns a row", "Speed against the fastest peer"), rows)


def peak_bytes(tracks):
    """The most memory that was reserved. The kernels allocate nothing, so Python's count is complete."""
    tracemalloc.start()
    ours(tracks, threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(dimensions, timed):
    rows = []
    for individuals, millions in GROWTH:
        cells = []
        for layout in LAYOUTS:
            tracks = scatter(individuals, millions * 1_000_000 // individuals, dimensions, layout)
            seconds = timed({layout: partial(ours, tracks)})[layout]
            cells.append(f"{1e9 * seconds / len(tracks):.0f} ns, {peak_bytes(tracks) / len(tracks):.0f} B")
        rows.append((f"{individuals:,}", f"{len(tracks):,}", *cells))
    print("Time on two threads and peak memory on one, for each row\n")
    print_table(("A frame", "Rows", *LAYOUTS.values()), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, choices=(2, 3), action="append", help="default: both")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--cpu-time", action="store_true", help="add up all threads' time, on a busy machine")
    args = parser.parse_args()
    timed = partial(
        best_times, repeats=args.repeats, clock=time.process_time if args.cpu_time else time.perf_counter
    )
    installed = [
        name for module, name in (("vesin", "vesin"), ("freud", "freud-analysis")) if find_spec(module)
    ]
    print(hardware("scipy", *installed), end="\n\n")
    for dimensions in args.dimensions or (2, 3):
        print(f"## {dimensions} dimensions\n")
        beside_peers("300 a frame", scatter(300, 3480, dimensions), timed)
        if dimensions == 2:
            beside_peers("2,000 a frame, clustered (γ = 6, η = 0.63)", clustered(), timed)
        else:
            beside_peers("2,000 a frame", scatter(2000, 520, dimensions), timed)
        beside_peers("100,000 a frame", scatter(100_000, 8, dimensions), timed)
        growth(dimensions, timed)
