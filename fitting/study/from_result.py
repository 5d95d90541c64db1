"""What a study keeps of each recording's result, as keywords for a `StudyRecording`.

A full result holds histograms and diagnostics. A study needs only the estimates, so that its file stays
small, and so that a worker process has little to send back.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from fishdata.array_types import Floats
from fishdata.describing.records import Description, Estimate
from fishdata.storage.json_records import to_plain
from fishdata.tracks.units import speed_unit

from .records import NO_INTERVAL

if TYPE_CHECKING:
    from fitting.results.result import Result

_ESTIMATES = ("gamma", "gamma_ci", "gamma_se", "v_max", "v_max_ci", "v_max_se")
# These have the same name and meaning in a result and in a recording of a study.
_COPIED = (*_ESTIMATES, "radius", "unit", "fps", "n_samples")


def fit_fields(result: Result) -> dict[str, Any]:
    """The keywords for a recording that was fitted."""
    modes, description = result.modes, result.description
    return {
        **(description_fields(description) if description else {}),
        **{name: getattr(result, name) for name in _COPIED},
        **_speed_gain(result),
        **_arrows(result),
        "group_size": result.recording.most_in_a_frame,
        "tracking_noise": result.diagnostics.noise.sigma,
        "frame_span": (result.recording.first_frame, result.recording.last_frame),
        "speed_unit": speed_unit(result.recording.info),
        "dimensions": result.settings.dimensions,
        "neighbors": result.settings.neighbors,
        "eta": result.simulation.eta if result.simulation else None,
        "warnings": tuple(result.warnings),
        "sha256": tuple(source.sha256 for source in result.provenance.inputs),
        "mode_chi": tuple(modes.chi[modes.used].tolist()),
        "mode_speed": tuple(modes.speed[modes.used].tolist()),
    }


def description_fields(description: Description) -> dict[str, Any]:
    """The keywords that need no fit, and that any readable recording therefore has."""
    return {
        "measures": description.measures | _non_focal_measures(description),
        "individuals": to_plain(description.individuals.columns()),
        "unit": description.unit,
        "fps": description.fps,
        "warnings": tuple(description.warnings),
    }


def _speed_gain(result: Result) -> dict[str, Any]:
    if result.speed_gain is None:
        return {}
    log_se = math.nan if result.speed_gain_log_se is None else result.speed_gain_log_se
    return {
        "speed_gain": result.speed_gain,
        "speed_gain_ci": result.speed_gain_ci or NO_INTERVAL,
        "speed_gain_se": result.speed_gain * log_se,
    }


def _arrows(result: Result) -> dict[str, Any]:
    """The keywords for the arrows, which are effects such as that of order on later speed.

    Every estimate is kept, since keeping only the significant ones would bias their mean.
    """
    direction = result.diagnostics.direction
    arrows = direction.arrows if direction else {}
    fields: dict[str, Any] = {
        "found": {name: arrow.found for name, arrow in arrows.items()},
        "leading": tuple(name for name, arrow in arrows.items() if arrow.leads),
        "depending_on_setting": tuple(name for name, arrow in arrows.items() if arrow.depends_on_setting),
        "widened": {},
        "horizons": {},
    }
    for name, arrow in arrows.items():
        if arrow.effect is not None:
            fields |= {name: arrow.effect, f"{name}_ci": arrow.ci, f"{name}_se": arrow.se}
            fields["widened"][name] = arrow.widened
            fields["horizons"][name] = (arrow.horizon or 0) / (result.fps or 1)
    return fields


def _non_focal_measures(description: Description) -> dict[str, Estimate]:
    """How the headings of non-focal animals, such as a robot, relate to those of the other animals."""
    animals = description.individuals.columns()
    if "focal" not in animals:
        return {}
    non_focal = ~animals["focal"]
    return {
        "non_focal_leadership": _mean(
            animals["leadership"][non_focal], "Its heading is unrelated to the others'."
        ),
        "non_focal_correlation": _mean(
            animals["correlation"][non_focal], "It seldom moves when the others do."
        ),
    }


def _mean(values: Floats, reason_for_none: str) -> Estimate:
    """The mean of the known values, without an interval."""
    known = values[np.isfinite(values)]
    return Estimate(float(known.mean())) if len(known) else Estimate(None, reason=reason_for_none)
