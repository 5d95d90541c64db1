"""The learned school's simulator beside pyvicsek's C++ kernel, on one thread.

python benchmarks/school_simulator.py     (pyvicsek comes with the `benchmark` extra)

Both run in a periodic box at the paper's density, 8.6 others in a zone. The rules are learned from the
paper's model with strong noise, so both stay evenly spread. A step costs the same whatever its curves are.
"""

import argparse
import math
import time
from dataclasses import replace
from functools import partial

import numpy as np
import vicsek
from harness import best_times, hardware, print_table

import fishdata
import model
from fishdata.measuring.settings import choose_settings
from fishdata.measuring.tank import Tank
from fitting.school.learn import learn_school
from model.school.running import SchoolRun, as_tracks

RADIUS, SPEED = 2.0, 0.1
PEER_NOISE = 3.0  # This disorders the peer's group, which is its fastest case.


def side(n):
    """The side of the box in which ``n`` individuals have the paper's density."""
    return 54 * math.sqrt(n / 2000)


def learned_rules(n=200):
    tracks = model.simulate(n=n, box=side(n), radius=RADIUS, v_max=SPEED, gamma=0, eta=1.5, steps=400)
    return learn_school(tracks, choose_settings(tracks, radius=RADIUS), tank=Tank.box(side(n))).rules


def peer_steps(positions, steps):
    """A function that makes the peer take so many steps from these positions."""
    n = len(positions)
    particles = vicsek.initialize_random_particles(
        n_particles=n, box_length=side(n), speed=SPEED, n_dimensions=2, seed=0
    )
    peer = vicsek.Vicsek(side(n), particles, RADIUS, SPEED, PEER_NOISE, seed=0)

    def run():
        peer.positions = positions
        for _ in range(steps):
            peer.step()

    return run


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cpu-time", action="store_true", help="time by CPU, for a busy machine")
    clock = time.process_time if parser.parse_args().cpu_time else time.perf_counter
    if not vicsek.kernel_enabled():
        parser.error("pyvicsek is installed without its C++ kernel, so the comparison would flatter us")
    print(hardware("pyvicsek"), end="\n\n")
    rules, rows = learned_rules(), []
    for n in (200, 2000, 20_000):
        run, steps = SchoolRun(replace(rules, n=n, tank=Tank.box(side(n)))), 200_000 // n
        state = run.advance(50)[-2:, :, :2]
        zone = fishdata.measure(as_tracks(run.rules, state, np.arange(2)), radius=RADIUS).n_neighbors.mean()
        times = best_times(
            {"ours": partial(run.advance, steps), "peer": peer_steps(state[-1], steps)}, clock=clock
        )
        ours, peer = (1e9 * times[name] / (n * steps) for name in ("ours", "peer"))
        rows.append([f"N = {n:,}", f"{zone:.1f}", f"{ours:.0f}", f"{peer:.0f}", f"{peer / ours:.2f}×"])
    print_table(["One thread, ns per individual and step", "in a zone", "ours", "pyvicsek", "ratio"], rows)


if __name__ == "__main__":
    main()
