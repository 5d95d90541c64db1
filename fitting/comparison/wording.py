"""The comparison in plain sentences: how parameters were chosen, what came out, and what to beware of."""

from collections.abc import Iterable

from fishdata.notices import Notice

from .calibration import MAX_ETA
from .outcome import Outcome
from .records import SimulationRecord, Statistic
from .sample import Sample

LONG_STEP = 0.5  # radii
CLEARLY_NEGATIVE = -0.05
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


def raise_notices(outcome: Outcome, sample: Sample, *, gamma: float) -> list[Notice]:
    system, messages = outcome.calibration.system, {}
    if "eta" in outcome.missed:
        messages["eta-unmatched"] = (
            f"No noise η reproduces the data: {_why_no_eta(outcome)}. At η = {system.eta:.2f}, which is shown, its χ "
            f"is {abs(outcome.excess):.2f} too {'high' if outcome.excess > 0 else 'low'}. Do not quote η as a "
            "property of the group. The fit of γ is not affected."
        )
    if outcome.calibration.near_transition:
        messages["near-transition"] = (
            f"At η = {system.eta:.2f} the model is near its order-disorder transition: a little more noise, or "
            "another start, changes its phase. Its statistics are fragile there; see --phase-diagram, and try --eta."
        )
    if "density" in outcome.missed:
        messages["density-unmatched"] = (
            f"The model has {outcome.neighbors:.3g} neighbors on average and the data {sample.neighbors:.3g}, "
            "although the density was tuned to that. Statistics that depend on crowding differ for this reason too; "
            "try --density, or another --radius."
        )
    if "time_step" in outcome.missed:
        cause = (
            "more slowly than the model's with the longest step allowed; try --time-step"
            if outcome.slowness > 1
            else "faster than the model's with the shortest step. Tracking noise, a low frame rate or ids that do "
            "not follow individuals can do that; try --step or --smooth"
        )
        messages["time-step-unmatched"] = f"The data's headings change {cause}."
    if system.step_length > LONG_STEP:
        messages["long-model-step"] = (
            f"One model step covers {system.step_length:.2g} radii (0.05 in the paper), so neighbors change "
            "between updates and the paper's phase diagram applies only roughly. "
            f"Try {'a shorter --time-step' if system.time_step > 1 else 'a larger --radius'}."
        )
    if set(outcome.drifting) - {"n_neighbors"}:
        messages["model-unsettled"] = (
            f"The model's order was still changing after a burn-in of {outcome.ensemble.burn_in:,} steps, so its "
            "statistics depend on how long it runs. Follow it for longer with `fit-gamma simulate`."
        )
    if gamma < CLEARLY_NEGATIVE:
        messages["gamma-clipped"] = (
            f"The fitted γ = {gamma:.2f} would give infinite speeds at χ = 0, so the model ran with γ = 0. The "
            "comparison says nothing about a negative γ."
        )
    return [Notice(code, message) for code, message in messages.items()]


def _why_no_eta(outcome: Outcome) -> str:
    calibration = outcome.calibration
    if calibration.near_transition:
        return "the data's local order lies in the range that the model jumps over at its transition"
    if outcome.excess > 0 and calibration.system.eta > 0.9 * MAX_ETA:
        return "neighbors are less aligned than the model's at any noise"
    if outcome.excess < 0 and calibration.system.eta < 0.05:
        return "neighbors are more aligned than the model's without noise"
    return "the model's local order varies too much from run to run to be tuned"


def _evidence(statistic: Statistic, subject: str) -> str:
    if statistic.model.agrees is not False:
        return ""
    data, model = (f"{side.mean:.3g} {statistic.unit}".strip() for side in (statistic.data, statistic.model))
    return f" {subject} is {data} in the data and {model} in the model."


def _titles(statistics: list[Statistic]) -> str:
    return _listed(s.title[0].lower() + s.title[1:] for s in statistics)


def _listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
