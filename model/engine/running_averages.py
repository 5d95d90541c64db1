"""Statistics of a run of any length, in a fixed amount of memory.

They concern the group's mean speed and its polarization ψ, which is the length of the mean heading.
Steps are summed in a fixed number of blocks, whose length doubles whenever they are full. The means of the
blocks keep enough of the series to estimate its autocorrelation, and so the standard errors.
"""

import math
from dataclasses import dataclass

import numpy as np

from fishdata.array_types import Floats
from fishdata.compute.jit import inner_kernel
from fishdata.statistics.correlation_time import effective_samples

from .vector_math import inline_function

BLOCKS = 1024
# These name the columns of the sums: ψ, ψ², ψ⁴, the mean speed and its square.
_PSI, _PSI_2, _PSI_4, _SPEED, _SPEED_2 = range(5)


@dataclass(frozen=True)
class Averages:
    """Statistics of ψ and the mean speed over the ``steps`` after the burn-in; NaN where there are too few.

    ``_sd`` is the standard deviation from step to step. ``_se`` is the standard error of the mean, allowing
    for autocorrelation. ``binder`` is the cumulant 1 - ⟨ψ⁴⟩ / (3 ⟨ψ²⟩²).
    """

    steps: int
    psi_mean: float
    psi_sd: float
    psi_se: float
    speed_mean: float
    speed_sd: float
    speed_se: float
    binder: float


def empty_sums() -> Floats:
    """Sums of powers of ψ and speed, a row per block of consecutive steps."""
    return np.zeros((BLOCKS, 5))


@inline_function
def block_length(steps: int) -> int:
    """The shortest power of two for which `BLOCKS` blocks hold ``steps`` steps."""
    length = 1
    while length * BLOCKS < steps:
        length *= 2
    return length


@inner_kernel
def accumulate(sums: Floats, steps_before: int, psi: float, speed: float) -> None:
    """Add a step. When the blocks are full, they are first merged in pairs."""
    length = block_length(steps_before + 1)
    if length > block_length(steps_before):
        for block in range(BLOCKS):
            for column in range(_SPEED_2 + 1):
                is_used = 2 * block < BLOCKS
                sums[block, column] = (
                    sums[2 * block, column] + sums[2 * block + 1, column] if is_used else 0.0
                )
    block = steps_before // length
    sums[block, _PSI] += psi
    sums[block, _PSI_2] += psi * psi
    sums[block, _PSI_4] += (psi * psi) * (psi * psi)
    sums[block, _SPEED] += speed
    sums[block, _SPEED_2] += speed * speed


def standard_error(series: Floats) -> float:
    """The standard error of the mean, allowing for autocorrelation."""
    samples = effective_samples(series)
    return math.nan if math.isnan(samples) else float(np.std(series, ddof=1) / math.sqrt(samples))


def summarize(sums: Floats, steps: int) -> Averages:
    if steps == 0:
        return Averages(0, *[math.nan] * 7)
    means = (sums.sum(axis=0) / steps).tolist()
    length = block_length(steps)
    block_means = sums[: steps // length] / length
    return Averages(
        steps=steps,
        psi_mean=means[_PSI],
        psi_sd=math.sqrt(max(means[_PSI_2] - means[_PSI] ** 2, 0)),
        psi_se=standard_error(block_means[:, _PSI]),
        speed_mean=means[_SPEED],
        speed_sd=math.sqrt(max(means[_SPEED_2] - means[_SPEED] ** 2, 0)),
        speed_se=standard_error(block_means[:, _SPEED]),
        binder=1 - means[_PSI_4] / (3 * means[_PSI_2] ** 2) if means[_PSI_2] > 0 else math.nan,
    )
