"""Random numbers that are a function of (seed, step, id), so that no order of evaluation can change them.

The generator is SplitMix64 (Steele, Lea and Flood, 2014). It can give the number at any position of its
sequence without computing the earlier ones. The seed's sequence gives a key for each step, and that key's
sequence gives a number for each individual.
"""

import math

import numpy as np

from fishdata.array_types import Floats, Ints
from fishdata.compute.jit import inner_kernel
from fishdata.compute.simd import WIDTH, load, store

from .vector_math import direction, inline_function

# These three constants and the shifts in `random_bits` define SplitMix64.
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_BITS_OF_ONE = np.float64(1.0).view(np.uint64)
# A direction in space takes a second number. Those begin at this position, which is beyond every id.
_SECOND_NUMBERS = 2**32


def seed_key(seed: int) -> np.uint64:
    """64 well-mixed bits from a seed of any size."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@inline_function
def random_bits(key: np.uint64, position: int) -> np.uint64:
    """The number at ``position`` in the sequence of ``key``."""
    bits = key + np.uint64(position + 1) * _STRIDE
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@inline_function
def uniform(key: np.uint64, position: int) -> float:
    """A number in [0, 1): 52 random bits become the mantissa of one in [1, 2)."""
    return np.uint64((random_bits(key, position) >> np.uint64(12)) | _BITS_OF_ONE).view(np.float64) - 1.0


@inline_function
def _angle(key: np.uint64, individual: int) -> float:
    return (2.0 * uniform(key, individual) - 1.0) * math.pi


@inline_function
def _onto_sphere(key: np.uint64, individual: int, x: float, y: float) -> tuple[float, float, float]:
    """A random point on the sphere from one on the circle. By Archimedes' theorem, its z is uniform."""
    z = 2.0 * uniform(key, _SECOND_NUMBERS + individual) - 1.0
    across = np.sqrt((1.0 - z) * (1.0 + z))
    return across * x, across * y, z


@inner_kernel
def fill_directions(key: np.uint64, ids: Ints, first: np.uint64, size: np.uint64, vectors: Floats) -> None:
    """A unit vector for each of ``size`` ids, uniform on the circle or, with three rows, on the sphere."""
    for i in range(size):
        vectors[0, i] = _angle(key, np.int64(ids[first + i]))
    # Each term of the series for sine and cosine waits for the one before, so eight are evaluated at once.
    for i in range(0, np.int64(size), WIDTH):
        cos, sin = direction(load(vectors, (0, i)))
        store(vectors, (0, i), cos)
        store(vectors, (1, i), sin)
    if len(vectors) == 3:
        for i in range(size):
            vectors[0, i], vectors[1, i], vectors[2, i] = _onto_sphere(
                key, np.int64(ids[first + i]), vectors[0, i], vectors[1, i]
            )


def draw_uniform(key: np.uint64, step: int, n: int) -> Floats:
    """The numbers of individuals 0 to n - 1 at ``step``. Negative steps make the initial state."""
    return uniform(random_bits(key, np.array([step])), np.arange(n))


def draw_directions(key: np.uint64, step: int, n: int, dimensions: int) -> Floats:
    """What `fill_directions` gives for individuals 0 to n - 1 at ``step``."""
    step_key, ids = random_bits(key, np.array([step])), np.arange(n)
    planar = direction(_angle(step_key, ids))
    return np.array(planar if dimensions == 2 else _onto_sphere(step_key, ids, *planar))
