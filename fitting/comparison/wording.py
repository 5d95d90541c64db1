"""The comparison in plain sentences: how parameters were chosen, what came out, and what the model lacks."""

from collections.abc import Iterable

from .outcome import Outcome
from .records import SimulationRecord, Statistic
from .sample import Sample

LARGE_ORDER_GAP, LARGE_RELATIVE_GAP = 0.1, 0.25
_GIVEN = "Given by the user."
_RULES = {
    (
        "eta",
        "calibrated",
    ): "Tuned until zones that hold equally many individuals are as polarized as in the data.",
    ("density", "calibrated"): "Tuned until the mean neighbor count is the data's.",
    ("density", "box"): "That of the recording's own periodic box.",
    ("time_step", "calibrated"): (
        "The whole number of frames with which the heading correlation starts to fall as fast as the data's."
    ),
    ("time_step", "default"): "One frame, since no individual is followed long enough to see it turn.",
}


def state_rules(origins: dict[str, str], n: int, sample: Sample) -> dict[str, str]:
    size = "The median number of individuals in view together"
    size += (
        "." if n == sample.group_size else f" is {sample.group_size:,}; the model runs {n:,} at that density."
    )
    return {"n": size} | {name: _RULES.get((name, origin), _GIVEN) for name, origin in origins.items()}


def summarize(statistics: list[Statistic], model: SimulationRecord, outcome: Outcome) -> str:
    predictions = [s for s in statistics if s.role == "prediction" and s.model.agrees is not None]
    misses = [s for s in predictions if not s.model.agrees]
    opening = (
        f"No noise reproduces the data's local order; at the nearest, η = {model.eta:.2f}, the model"
        if "eta" in outcome.missed
        else f"With η = {model.eta:.2f} the model"
    )
    score = f"{opening} is consistent with {len(predictions) - len(misses)} of {len(predictions)} statistics"
    score += " that were not tuned" + (f"; it misses {_titles(misses)}." if misses else ".")
    better, worse = (sum(s.closer == side for s in predictions) for side in ("model", "control"))
    if better == worse == 0:
        return f"{score} None of them tells variable speed from constant speed."
    return f"{score} Variable speed comes closer than constant speed on {better} of them, and less close on {worse}."


def state_limitations(
    statistics: list[Statistic], model: Outcome, control: Outcome, sample: Sample, *, gamma: float
) -> list[str]:
    system, named = model.calibration.system, {statistic.name: statistic for statistic in statistics}
    lines = [
        "The model has no attraction, repulsion or body size: its groups hold together only by moving alike."
        + _evidence(named["nearest_distance"], "The mean distance to the nearest neighbor"),
        "It gives each χ a single speed, with no scatter, no differences between individuals and no tracking error.",
    ]
    if not sample.windows[0].box:
        walls = "It has no walls, but a periodic box whose side is not the tank's, so nothing turns a group around."
        lines.insert(1, walls + _evidence(named["milling"], "Mean milling"))
    if system.time_step > sample.spacing:
        lines.append(
            f"Its individuals go straight for {system.time_step:.3g} frames and then all turn at once. They keep "
            "their speed while neighbors come and go, so its measured speed depends less on χ than the law says."
        )
    elif "time_step" in model.calibration.free and named["heading_in_time"].model.agrees is False:
        lines.append(
            "Its step came out as short as it can be. If headings flicker from tracking error, the step follows "
            "that flicker and not the animals' turning; --step or --smooth reduces it."
        )
    if loose := [statistic for statistic in statistics if _passes_by_chance(statistic)]:
        lines.append(
            f"Being consistent says little for {_titles(loose)}: the distance is large, but so is the variation "
            "from one stretch of time to the next."
        )
    if gamma < 0:
        lines.append(f"It needs γ ≥ 0, and ran with γ = 0 in place of the fitted {gamma:.2g}.")
    if system.n < sample.group_size:
        lines.append(
            f"It ran with {system.n:,} of the {sample.group_size:,} individuals. Group polarization and milling "
            "depend on that number."
        )
    if "n_neighbors" in model.drifting:
        lines.append(
            "Its clusters were still changing after the burn-in, so neighbor counts depend on a run's age."
        )
    if control.missed:
        targets = {"eta": "local order", "density": "neighbor count", "time_step": "rate of turning"}
        lines.append(
            f"The control could not be tuned to the data's {_listed(targets[n] for n in control.missed)}."
        )
    return lines


def _evidence(statistic: Statistic, subject: str) -> str:
    """The two means, if the statistic differs and they show it."""
    low, high = statistic.model.mean_ci
    if statistic.model.agrees is not False or low <= statistic.data.mean <= high:
        return ""
    data, model = (f"{side.mean:.3g} {statistic.unit}".strip() for side in (statistic.data, statistic.model))
    return f" {subject} is {data} in the data and {model} in the model."


def _passes_by_chance(statistic: Statistic) -> bool:
    """Whether the model counts as consistent although it lies far from the data."""
    is_bounded = not statistic.unit and statistic.name != "n_neighbors"
    large = LARGE_ORDER_GAP if is_bounded else LARGE_RELATIVE_GAP * statistic.data.mean
    return bool(statistic.model.agrees and statistic.model.distance > large)


def _titles(statistics: list[Statistic]) -> str:
    return _listed(s.title[0].lower() + s.title[1:] for s in statistics)


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
