"""The values that a group of recordings has of each quantity, and their means.

`quantities` explains the kinds of quantity, among them the *arrows* and the *measures*.

A *replicate* is one independent observation. That is usually one recording. Recordings of the same pair in
the same group show the same animals, so they are averaged, and count as one replicate.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fishdata.array_types import Floats
from fitting.diagnostics.direction.arrows import judge
from fitting.diagnostics.direction.records import ARROWS

from .design import StudyDesign, split_by
from .pooling import pool
from .quantities import FITTED, LAW_PARAMETERS, MEASURED, StudyQuantity
from .records import Group, Pooled, Recordings, StudyRecording

# Times within this factor count as equal, so that 29.97 and 30 frames a second go together.
SAME_TIME_FACTOR = 1.05


@dataclass(frozen=True)
class GroupSample:
    """The recordings of one group that have a value of one quantity, all in the same unit."""

    group: str
    quantity: StudyQuantity
    unit: str
    replicates: dict[str | int, list[StudyRecording]]  # The key is the pair, if the recordings have one.

    @property
    def recordings(self) -> list[StudyRecording]:
        return [recording for replicate in self.replicates.values() for recording in replicate]

    def per_replicate(self, value_of: Callable[[StudyRecording], float]) -> Floats:
        """For each replicate, the mean of ``value_of`` over its recordings."""
        return np.array([sum(map(value_of, members)) / len(members) for members in self.replicates.values()])

    @cached_property
    def values(self) -> Floats:
        """The value of each replicate. For a logarithmic quantity, this is the logarithm."""
        transform = math.log if self.quantity.logarithmic else float
        return self.per_replicate(lambda recording: transform(recording.value(self.quantity.name)))

    @cached_property
    def errors(self) -> Floats:
        """The standard errors of `values`. They are NaN for a measure, so that its recordings count equally.

        A measure's error grows with its mean, so weighting by the errors would favor the low values.
        """

        def variance(recording: StudyRecording) -> float:
            name = self.quantity.name
            error = getattr(recording, f"{name}_se") if name in FITTED else math.nan
            # The error of log x is the error of x, divided by x.
            return (error / recording.value(name) if self.quantity.logarithmic else error) ** 2

        sizes = [len(members) for members in self.replicates.values()]
        return np.sqrt(self.per_replicate(variance) / sizes)

    @cached_property
    def pooled(self) -> Pooled:
        """The mean of `values`."""
        return pool(self.values, self.errors)

    @cached_property
    def bias_bounds(self) -> tuple[float, float]:
        """How far artifacts could have moved an arrow, below and above. Other quantities have bounds of 0.

        The bias is much the same in every recording, so averaging over recordings does not shrink it.
        """
        bounds = [recording.widened.get(self.quantity.name, (0, 0)) for recording in self.recordings]
        below, above = np.mean(bounds, axis=0).tolist()
        return below, above


def samples_by_group(
    quantity: StudyQuantity, recordings: Recordings, design: StudyDesign
) -> dict[str, GroupSample]:
    """The sample of each group. A group whose recordings have the quantity in different units gets none."""
    samples = {}
    for group, members in split_by(recordings, lambda recording: recording.group).items():
        units = {recording.unit_of(quantity.name) for recording in members}
        if group is not None and len(units) == 1:
            # A recording without a pair is a replicate by itself.
            replicates = split_by(members, lambda recording: design.pair_of(recording) or id(recording))
            samples[group] = GroupSample(group, quantity, units.pop(), replicates)
    return samples


def with_value(quantity: str, recordings: Recordings) -> list[StudyRecording]:
    """The recordings that belong to a group and have a value of the quantity."""
    return [each for each in recordings if each.group is not None and math.isfinite(each.value(quantity))]


def poolable(quantity: str, recordings: Recordings) -> list[StudyRecording]:
    """The recordings whose values of the quantity can be averaged together.

    An arrow can change its size and even its sign with its horizon, the time after which the effect is read.
    So only the recordings with the commonest horizon count for it.
    """
    candidates = with_value(quantity, recordings)
    if quantity not in ARROWS:
        return candidates

    def horizon(recording: StudyRecording) -> tuple[bool, float]:
        """Whether it is counted in frames and not in seconds, and its length."""
        return recording.fps is None, recording.horizons.get(quantity, 0.0)

    def with_horizon_from(shortest: tuple[bool, float]) -> list[StudyRecording]:
        """The recordings whose horizon is ``shortest``, or so little longer that it counts as the same."""
        in_frames, length = shortest
        longest = in_frames, SAME_TIME_FACTOR * length
        return [recording for recording in candidates if shortest <= horizon(recording) <= longest]

    horizons = sorted(set(map(horizon, candidates)))
    return max(map(with_horizon_from, horizons), key=len, default=[])


def describe_group(name: str, members: Recordings, samples: Mapping[str, GroupSample]) -> Group:
    """The means of one group. ``samples`` holds its sample of each quantity that it has."""
    means = {quantity: _mean(sample) for quantity, sample in samples.items()}
    fitted_fields: dict[str, Any] = {}
    for quantity in FITTED:
        mean = means.get(quantity, Pooled(0))
        fitted_fields |= mean.as_columns(quantity)
        if quantity in LAW_PARAMETERS:  # Every fitted recording has these, so n_recordings counts them.
            del fitted_fields[f"{quantity}_n"]
    arrows = [arrow for arrow in ARROWS if arrow in samples]
    n_failed = sum(member.error is not None for member in members)
    return Group(
        group=name,
        n_recordings=len(members) - n_failed,
        n_failed=n_failed,
        speed_unit=samples["v_max"].unit if "v_max" in samples else None,
        found={arrow: _is_found(arrow, means[arrow], samples[arrow].recordings) for arrow in arrows},
        widened={arrow: samples[arrow].bias_bounds for arrow in arrows},
        measures={quantity: mean for quantity, mean in means.items() if quantity in MEASURED},
        **fitted_fields,
    )


def _mean(sample: GroupSample) -> Pooled:
    """The mean in the quantity's own unit, with an interval that holds only possible values."""
    pooled, quantity = sample.pooled, sample.quantity
    if quantity.logarithmic:
        # A small deviation d of log x is a deviation x · d of x.
        mean, low, high = map(exponential, (pooled.mean, *pooled.ci))
        return Pooled(pooled.count, mean, mean * pooled.se, (low, high), mean * pooled.spread, sample.unit)
    (low, high), (bias_below, bias_above) = pooled.ci, sample.bias_bounds
    # Python's max and min return their first argument if it is NaN, so a missing interval stays missing.
    interval = max(low - bias_below, quantity.least), min(high + bias_above, quantity.most)
    return replace(pooled, ci=interval, unit=sample.unit)


def exponential(value: float) -> float:
    """`math.exp` without an error on overflow, which the interval of two poor recordings can cause."""
    try:
        return math.exp(value)
    except OverflowError:
        return math.inf


def _is_found(arrow: str, mean: Pooled, recordings: Recordings) -> bool | None:
    """True if the group shows the arrow, False if the arrow is absent, and None if the group cannot tell.

    The rule is the one for a single recording, with one addition. Recordings that are too short or too noisy
    to tell also shrink the effect, so a small mean is not enough for "absent". Most of the recordings must
    say so too, and none may have found the arrow.
    """
    found = judge(arrow, mean.ci)
    answers = [recording.found.get(arrow) for recording in recordings]
    recordings_agree_on_absent = True not in answers and answers.count(False) > len(answers) / 2
    return None if found is False and not recordings_agree_on_absent else found
