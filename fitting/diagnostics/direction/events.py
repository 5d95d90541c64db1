"""Average an animal's speed and χ around the events at which one of the two falls suddenly.

Choosing the steepest falls shapes such an average by itself: it puts a peak before the event and a dip after
it. The film run backwards serves as surrogate data, because the same choice shapes it in the same way. Only a
difference between the two averages says something about which quantity changes first.
"""

import math
from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats, Ints

from .records import EventAverage
from .regression import BLOCKS
from .variables import Variables

# A change compares the means of this many steps before and after, which evens out a tail beat.
SPAN = 8
# Of those 16 steps, this many must have been tracked.
_FEWEST_SEEN = 12
# An event is a fall that is among this share of the steepest changes, and is the steepest within a span.
STEEPEST = 0.1
# The averages are taken at these numbers of steps from the event.
LAGS = np.arange(-24, 25)
# Fewer events give no usable average, and more would only cost time.
FEWEST_EVENTS, MOST_EVENTS = 30, 2500


def average_around_falls(falling: str, forward: Variables, backward: Variables) -> EventAverage | None:
    """The averages around the falls of "speed" or of "chi", or None if there are too few falls."""
    average, surrogate = _average(falling, forward), _average(falling, backward)
    if average is None or surrogate is None:
        return None
    return replace(average, reversed_speed=surrogate.speed, reversed_chi=surrogate.chi)


def _average(falling: str, variables: Variables) -> EventAverage | None:
    paths = variables.paths
    chi = paths.rows.chi[paths.order]
    events = _find_falls(variables, chi if falling == "chi" else paths.log_speed)
    if len(events) < FEWEST_EVENTS:
        return None
    events = events[:: math.ceil(len(events) / MOST_EVENTS)]
    relative = np.array([column / np.nanmean(column) for column in (paths.length, chi)])

    # The axes of this array are (lag, quantity, event).
    around = np.array([paths.index.at(relative, lag, events) for lag in LAGS.tolist()])
    count = np.isfinite(around).sum(-1)
    mean = np.nansum(around, -1) / count

    # Neighbors lose order together, so the standard errors are clustered by blocks of time.
    rank_in_time = np.argsort(np.argsort(paths.time[events], kind="stable"))
    in_block = np.eye(BLOCKS)[rank_in_time * BLOCKS // len(events)]
    residual_by_block = np.nan_to_num(around - mean[..., None]) @ in_block
    error = np.sqrt((residual_by_block**2).sum(-1) * BLOCKS / (BLOCKS - 1)) / count
    return EventAverage(len(events), LAGS * paths.step, mean[:, 0], error[:, 0], mean[:, 1], error[:, 1])


def _find_falls(variables: Variables, values: Floats) -> Ints:
    """The rows at which ``values`` falls most steeply."""
    index = variables.paths.index
    # The span before a row reaches from ``start`` up to it, and the span after it from itself up to ``stop``.
    start, now, stop = index.first_from(-SPAN), np.arange(len(values)), index.first_from(SPAN)
    known = np.isfinite(values)
    filled = np.where(known, values, values[known].sum() / known.sum())
    running_sum = np.concatenate(([0], np.cumsum(filled)))
    mean_before = (running_sum[:-1] - running_sum[start]) / (now - start)
    mean_after = (running_sum[stop] - running_sum[:-1]) / (stop - now)
    change = np.where(variables.usable & (stop - start >= _FEWEST_SEEN), mean_after - mean_before, np.nan)
    if np.isnan(change).all():
        return now[:0]

    events = np.flatnonzero(change < min(np.nanquantile(change, STEEPEST), 0))
    # The nearest lags come first, because they rule out the most events.
    for lag in sorted(range(-SPAN, SPAN + 1), key=abs):
        is_steeper = index.at(change, lag, events) < change[events]
        events = events[~is_steeper]
    return events
