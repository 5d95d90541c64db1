"""Detect a steady current, which adds one velocity to every animal.

Those that head downstream then seem both fast and aligned, which makes γ positive.

A migrating flock travels steadily too. The difference is in how velocities change. An animal turns and
changes its speed relative to the medium, so its motion is simplest when seen from the medium. For a flock in
still air, that is the view from the ground.
"""

from dataclasses import replace

import numpy as np

from fishdata.array_types import Floats
from fishdata.notices import Notice
from fishdata.tracks.units import speed_unit
from fitting.diagnostics.raw_steps import RawSteps, dot
from fitting.estimation.samples import Excerpt

from .refit import Refit

# Travel is steady if the group's center goes this many times as far as it strays from uniform motion. A
# random walk typically gives 4.
_STEADY = 10.0
# A drift below this share of the median step is ignored.
_SLIGHT = 0.1
# Changes of velocity are taken over this many steps, since over a single step they are mostly tracking noise.
_LAG = 4
_FEWEST_CHANGES = 1000
# Seen from the medium, the changes must have this much less entropy, in nats.
# benchmarks/studies/verdict_faults.py tries this limit on flocks and on currents.
_CLEARLY_SIMPLER = 0.06
# A mean change counts as at least this, so that an exactly constant speed has a logarithm.
_ROUND_OFF = 1e-6


def steady_current_notices(excerpt: Excerpt, steps: RawSteps, drift: Floats) -> list[Notice]:
    """The warning for the ``drift`` that `find_current` found."""
    info = excerpt.windows[0].info
    current = drift * (info.fps or 1) / steps.stride
    flow = tuple((current + (info.flow or 0)).tolist())
    carried = [replace(window, info=replace(info, flow=flow)) for window in excerpt.windows]
    refit = Refit(excerpt, carried)
    pace = float(np.linalg.norm(current))
    # The advised flow has three significant digits of the current's speed.
    decimals = max(2 - int(np.floor(np.log10(pace))), 0)
    option = ",".join(f"{component:z.{decimals}f}" for component in flow)
    message = (
        f"The group travels steadily one way at {pace:.3g} {speed_unit(info)}, as if a current or a moving "
        f"camera carried it. With that motion subtracted, {refit.in_words()}. If there is a current, "
        f"measure it and give it with --flow. The tracks suggest --flow={option}. If the animals travel by "
        "their own effort, ignore this warning."
    )
    return [Notice("steady-current", message, "caution" if refit.differs else "note")]


def find_current(steps: RawSteps) -> Floats | None:
    """The current's displacement in one step, or None if there is no sign of one."""
    starts = steps.run_starts(_LAG + 1)
    starts = starts[(steps.lengths[starts] > 0) & (steps.lengths[starts + _LAG] > 0)]
    if len(starts) < _FEWEST_CHANGES:
        return None
    path = steps.group_means()[1].cumsum(axis=1)
    time = np.arange(path.shape[1])
    drift, origin = np.polyfit(time, path.T, 1)
    departure = path - origin[:, None] - np.outer(drift, time)
    scatter = np.sqrt(dot(departure, departure).mean())
    pace = np.linalg.norm(drift)
    if pace * len(time) <= _STEADY * scatter or pace < _SLIGHT * np.median(steps.lengths):
        return None

    earlier, later = (steps.vectors[: steps.dimensions, rows] for rows in (starts, starts + _LAG))
    medium = drift[: steps.dimensions, None]
    simpler_by = _entropy_of_change(earlier, later) - _entropy_of_change(earlier - medium, later - medium)
    # A tight flock hardly moves within itself, and the little that it does can favor either view. So the
    # evidence counts less where the animals' own pace is below that of the drift.
    own_pace = np.median(np.linalg.norm(earlier - medium, axis=0))
    return drift if simpler_by * min(own_pace / pace, 1) > _CLEARLY_SIMPLER else None


def _entropy_of_change(earlier: Floats, later: Floats) -> float:
    """How hard it is to predict the later velocity from the earlier, in nats and up to a constant.

    With Laplace distributions for the change of log speed and for the turn θ, in d dimensions it is

        H = log <|Δ log v|> + (d - 1) log <θ> + d <log v>

    where the last term converts from log speed and angle to velocity.
    """
    before, after = np.linalg.norm(earlier, axis=0), np.linalg.norm(later, axis=0)
    moving = before * after > 0
    if not moving.any():
        return np.inf
    cosine = dot(earlier, later)[moving] / (before * after)[moving]
    turn = max(np.arccos(np.clip(cosine, -1, 1)).mean(), _ROUND_OFF)
    change = max(np.abs(np.log(after[moving] / before[moving])).mean(), _ROUND_OFF)
    dimensions = len(earlier)
    return float(np.log(change) + (dimensions - 1) * np.log(turn) + dimensions * np.log(after[moving]).mean())
