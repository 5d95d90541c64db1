"""Synthetic schools with a known speed law. They make the samples, and the tests and studies use them too.

This shares no code with the package, so it is an independent truth.
"""

from dataclasses import dataclass

import numba
import numpy as np


@dataclass(frozen=True)
class School:
    """With the defaults for ``inertia``, ``tank``, ``floor`` and ``scatter``, this is the paper's model."""

    gamma: float
    n: int = 60
    frames: int = 1500
    radius: float = 2.0
    neighbors: float = 5.0  # in a zone, on average
    v_max: float = 0.1  # per frame
    eta: float = 0.7
    inertia: float = 0.0  # weight of the own heading, beside 1 for the zone's
    tank: bool = False  # turn away from a round wall; otherwise the square is periodic
    floor: float = 0.0  # speed at χ = 0, as a share of v_max
    scatter: float = 0.0  # σ of a log-normal factor on speed, whose mode is 1
    memory: float = 0.0  # correlation of that factor from one frame to the next
    shared: float = 0.0  # share of its variance that is common to the whole school
    burn_in: int = 200

    @property
    def box(self) -> float:
        return self.radius * float(np.sqrt(self.n * np.pi / self.neighbors))

    def swim(self, seed: int) -> np.ndarray:
        """Positions as a (frames, n, 2) array."""
        random = np.random.default_rng(seed)
        steps = self.burn_in + self.frames
        kicks = random.standard_normal((steps, self.n + 1))
        for t in range(1, steps):
            kicks[t] = self.memory * kicks[t - 1] + np.sqrt(1 - self.memory**2) * kicks[t]
        normal = np.sqrt(1 - self.shared) * kicks[:, 1:] + np.sqrt(self.shared) * kicks[:, :1]
        full_speed = self.v_max * np.exp(self.scatter**2 + self.scatter * normal)
        noise = self.eta * np.exp(2j * np.pi * random.random((steps, self.n)))
        start = self.box * (random.random(self.n) + 1j * random.random(self.n))
        rules = map(float, (self.gamma, self.floor, self.radius, self.box, self.inertia))
        path = _swim(start, noise, full_speed, *rules, self.tank)[self.burn_in :]
        return np.stack([path.real, path.imag], -1)


@numba.njit(cache=True)
def _swim(place, noise, full_speed, gamma, floor, radius, box, inertia, tank):
    """Places and headings are complex numbers."""
    steps, n = noise.shape
    path = np.empty((steps + 1, n), np.complex128)
    path[0] = place
    heading = noise[-1] / np.abs(noise[-1])
    for t in range(steps):
        old = heading.copy()
        for i in range(n):
            total, count = 0j, 0
            for j in range(n):
                dx, dy = abs(path[t, j].real - path[t, i].real), abs(path[t, j].imag - path[t, i].imag)
                if not tank:
                    dx, dy = min(dx, box - dx), min(dy, box - dy)
                near = dx * dx + dy * dy <= radius * radius
                total += near * old[j]
                count += near
            chi = abs(total) / count
            moved = path[t, i] + full_speed[t, i] * (floor + (1 - floor) * chi**gamma) * old[i]
            path[t + 1, i] = moved if tank else complex(moved.real % box, moved.imag % box)
            turn = inertia * old[i] + total / count + noise[t, i]
            if tank:
                outward = moved - box * (0.5 + 0.5j)
                turn -= max(abs(outward) - 0.5 * box, 0.0) / radius * outward / abs(outward)
            heading[i] = turn / abs(turn)
    return path[:steps]
