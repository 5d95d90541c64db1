"""Check the tuned parameters against the ensemble, whose runs played no part in the tuning."""

import math
from dataclasses import dataclass

import numpy as np

from fishdata.statistics.binned_sums import Binned
from fishdata.statistics.intervals import error_of_mean, student
from fitting.comparison.statistics.sample import RecordingSample
from fitting.comparison.statistics.tally import RUNS, Ensemble, Tally

from .runs import EnsemblePlan, excess_order, slowness
from .tuning import HIGH_NOISE, MAX_ETA, TunedSystem

# The local order may miss its target by the first of these plus two standard errors, but not by the second.
ORDER_MISS, LARGEST_ORDER_MISS = 0.02, 0.05
NEIGHBOR_MISS = 0.1  # as a share of the data's mean
TURNING_MISS = 1.6  # as a factor. Rounding the time step to whole frames can alone cost 1.5.
ETA_RESOLUTION = 0.002  # The search cannot place η more finely.
# A run is still drifting if its χ changes by the first of these, or its neighbor count by the second share.
ORDER_DRIFT, NEIGHBOR_DRIFT = 0.03, 0.15


@dataclass(frozen=True, eq=False)
class CalibrationCheck:
    """A tuned system, and the differences that remain between its ensemble and the data."""

    tuned: TunedSystem
    burn_in: int
    excess: float  # see `excess_order`
    neighbors: float  # the mean neighbor count of the model
    data_neighbors: float
    slowness: float  # see `slowness`
    missed: tuple[str, ...]  # the tuned parameters whose target was not met
    eta_ci: tuple[float, float]
    drifting: tuple[str, ...]  # the distributions whose mean still changes after the burn-in


def check_calibration(
    sample: RecordingSample, tuned: TunedSystem, plan: EnsemblePlan, ensemble: Ensemble, data: Tally
) -> CalibrationCheck:
    order = ensemble.by_run("order_by_count")
    excess, run_error = excess_order(order.pooled(), sample.order), _error_of_excess(order, sample.order)
    counts = ensemble.by_run("n_neighbors")
    neighbors, neighbor_error = float(counts.pooled().overall_mean()), error_of_mean(counts.overall_mean())
    lateness = slowness(ensemble.tally["heading_in_time"], tuned.system, sample)
    misses = {
        "eta": tuned.jumps_over or not abs(excess) <= min(ORDER_MISS + 2 * run_error, LARGEST_ORDER_MISS),
        "density": abs(neighbors - sample.neighbors) > NEIGHBOR_MISS * sample.neighbors + 2 * neighbor_error,
        "time_step": lateness > TURNING_MISS or lateness < 1 / TURNING_MISS,
    }
    missed = tuple(name for name, is_missed in misses.items() if is_missed and name in tuned.free)

    eta_ci = (math.nan, math.nan)
    if "eta" in tuned.free and "eta" not in missed and not tuned.near_transition and tuned.slope < 0:
        eta_ci = _eta_interval(tuned, data["order_by_count"], order.pooled(), run_error)

    # The polarization of a whole group scatters more than χ does, so it gets a wider limit.
    limits = {"chi": ORDER_DRIFT, "polarization": 3 * ORDER_DRIFT, "n_neighbors": NEIGHBOR_DRIFT * neighbors}
    drifting = tuple(name for name, limit in limits.items() if _drifts(ensemble.tally[name], limit))
    return CalibrationCheck(
        tuned, plan.burn_in, excess, neighbors, sample.neighbors, lateness, missed, eta_ci, drifting
    )


def _error_of_excess(blocks: Binned, reference: Binned) -> float:
    """The standard error of the excess of order, from its scatter between the blocks."""
    return float(error_of_mean(np.array([excess_order(block, reference) for block in blocks.blocks()])))


def _eta_interval(tuned: TunedSystem, data: Binned, model: Binned, run_error: float) -> tuple[float, float]:
    """The 95% interval of η: the error of the local order, divided by its slope against η."""
    # The blocks of one recording share its clusters, so it is at least as uncertain as a single run.
    data_error = max(_error_of_excess(data, model), run_error * math.sqrt(RUNS))
    half_width = student(min(RUNS, len(data.counts))) * math.hypot(data_error, run_error) / -tuned.slope
    eta, half_width = tuned.system.eta, half_width + ETA_RESOLUTION
    if eta < HIGH_NOISE:
        return max(eta - half_width, 0.0), min(eta + half_width, MAX_ETA)
    # Above the transition the order falls as 1/η², so the interval is symmetric in that and not in η.
    share = 2 * half_width / eta
    return eta / math.sqrt(1 + share), eta / math.sqrt(max(1 - share, (eta / MAX_ETA) ** 2))


def _drifts(stretches: Binned, limit: float) -> bool:
    """Whether the mean changes clearly, and by over ``limit``, from a run's first stretch to its last."""
    means = stretches.overall_mean().reshape(RUNS, -1)
    changes = means[:, -1] - means[:, 0]
    return bool(abs(changes.mean()) > max(limit, student(RUNS) * error_of_mean(changes)))
