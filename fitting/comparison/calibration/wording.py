"""What the user reads about the paper's model: warnings, how it was calibrated, and what it lacks."""

import math

from fishdata.notices import Notice
from fitting.comparison.records import Comparison, Statistic
from fitting.comparison.statistics.sample import RecordingSample
from fitting.text import listed

from .check import CalibrationCheck
from .tuning import MAX_ETA

LONG_STEP = 0.5  # in radii. In a longer step, an individual can leave most of its neighbors.
CLEARLY_NEGATIVE = -0.05  # For a γ nearer to 0, running the model at 0 changes little.
VISIBLE_EXCESS = 0.01  # Two decimals would not show a smaller difference in χ.
ACROSS_TRANSITION = 0.07  # A change of η by this much reaches the other phase.
LEAST_NOISE, MOST_NOISE = 0.05, 0.9 * MAX_ETA  # Beyond these, the search for η ran into an end of its range.
NEARLY_RANDOM = 0.9  # With a larger η, headings are nearly independent.

_ORIGINS = {
    ("eta", "calibrated"): "Tuned until neighborhoods of equal size are as polarized as in the data.",
    ("density", "calibrated"): "Tuned until the mean neighbor count is the data's.",
    ("density", "box"): "That of the recording's own periodic box.",
    ("time_step", "calibrated"): (
        "The whole number of frames with which the heading correlation starts to fall as fast as the data's."
    ),
    ("time_step", "default"): "One frame, since no individual is followed long enough to see it turn.",
}
_TARGETS = {"eta": "local order", "density": "neighbor count", "time_step": "rate of turning"}


def state_origins(origins: dict[str, str], n: int, group_size: int) -> dict[str, str]:
    """A sentence on how each parameter was chosen."""
    size = "The median number of individuals in view together"
    size += "." if n == group_size else f" is {group_size:,}; the model runs {n:,} at the same density."
    others = {name: _ORIGINS.get((name, origin), "Given by the user.") for name, origin in origins.items()}
    return {"n": size} | others


def calibration_warnings(check: CalibrationCheck, gamma: float) -> list[Notice]:
    system, messages = check.tuned.system, {}
    if "eta" in check.missed:
        messages["eta-unmatched"] = _no_noise_fits(check)
    if check.tuned.near_transition:
        messages["near-transition"] = (
            f"At η = {system.eta:.2f} the paper's model is near its transition from order to disorder. A "
            "little more noise, or another start, changes its phase, so its statistics are fragile. See "
            "--phase-diagram, and try another --eta."
        )
    if "density" in check.missed:
        messages["density-unmatched"] = (
            f"The paper's model has {check.neighbors:.3g} neighbors on average and the data "
            f"{check.data_neighbors:.3g}, although its density was tuned to make them equal. That alone "
            "makes the statistics of crowding differ. Try --density, or another --radius."
        )
    if "time_step" in check.missed and check.slowness > 1:
        messages["time-step-unmatched"] = (
            "The data's headings change more slowly than those of the paper's model. Its tuned step is "
            "limited to a distance of one radius, and to a third of the recording. Try a longer --time-step."
        )
    elif "time_step" in check.missed:
        messages["time-step-unmatched"] = (
            "The data's headings change faster than those of the paper's model, even with a step in every "
            "frame. The cause may be tracking noise, a low frame rate, or ids that do not follow "
            "individuals. Try --step or --smooth."
        )
    if system.step_length > LONG_STEP:
        messages["long-model-step"] = (
            f"One step of the paper's model covers {system.step_length:.2g} radii here, and 0.05 in the "
            "paper. Neighbors change between its steps, so the paper's phase diagram applies only roughly. "
            f"Try {'a shorter --time-step' if system.time_step > 1 else 'a larger --radius'}."
        )
    if set(check.drifting) - {"n_neighbors"}:
        messages["model-unsettled"] = (
            f"The order of the paper's model was still changing after a burn-in of {check.burn_in:,} steps, "
            "so its statistics depend on how long it runs. Follow it for longer with `fit-gamma simulate`."
        )
    if gamma < CLEARLY_NEGATIVE:
        messages["gamma-clipped"] = (
            f"The fitted γ = {gamma:.2f} would give infinite speeds at χ = 0, so the paper's model ran with "
            "γ = 0. The comparison says nothing about a negative γ."
        )
    return [Notice(code, message) for code, message in messages.items()]


def _no_noise_fits(check: CalibrationCheck) -> str:
    eta, is_too_ordered = check.tuned.system.eta, check.excess > 0
    if math.isnan(check.excess):
        cause = "the model's individuals never meet at this density"
    elif check.tuned.near_transition:
        cause = "the data's local order lies in the range that the model jumps over at its transition"
    elif is_too_ordered and eta > MOST_NOISE:
        cause = "the recorded neighbors are less aligned than the model's at any noise"
    elif check.excess < 0 and eta < LEAST_NOISE:
        cause = "the recorded neighbors are more aligned than the model's without noise"
    else:
        cause = "the model's local order varies too much from run to run to be tuned"

    shown = f"The model is shown at η = {eta:.2f}"
    if abs(check.excess) >= VISIBLE_EXCESS:
        shown += f", where its χ is {abs(check.excess):.2f} too {'high' if is_too_ordered else 'low'}"
    if check.tuned.near_transition:
        other_eta = max(eta + (ACROSS_TRANSITION if is_too_ordered else -ACROSS_TRANSITION), 0)
        shown += f"; --eta {other_eta:.2f} shows the other phase"
    return (
        f"No value of the noise η reproduces the data: {cause}. {shown}. Do not quote η as a property of the "
        "group. The fit of γ is not affected."
    )


def state_limitations(
    comparison: Comparison, check: CalibrationCheck, sample: RecordingSample, gamma: float
) -> list[str]:
    """What the model lacks, with the figures in which that shows, and where its runs were limited."""
    system, statistic, is_periodic = check.tuned.system, comparison.statistic, bool(sample.windows[0].box)
    lines = [
        "The model has no attraction, repulsion or body size. Only alignment keeps its groups together."
        + _differing_means(statistic("nearest_distance"), "distance to the nearest neighbor")
    ]
    if not is_periodic:
        lines.append(
            "It has no walls or landmarks to turn a group around, only a periodic box."
            + _differing_means(statistic("milling"), "milling")
        )
    lines.append(
        "It gives each χ a single speed, which is the most common one and not the mean. It has no scatter, "
        "no differences between individuals and no tracking error."
        + _differing_means(statistic("speed"), "speed")
    )
    if system.time_step > sample.spacing:
        lines.append(
            f"Its individuals go straight for {system.time_step:.3g} frames and then all turn at once. They "
            "keep their speed while neighbors come and go, so its measured speed depends less on χ than "
            "the law says."
        )
    elif "time_step" in check.tuned.free and statistic("heading_in_time").models["model"].agrees is False:
        lines.append(
            "Its step came out as short as it can be. If headings flicker from tracking error, the step "
            "follows that flicker and not the animals' turning; --step or --smooth reduces it."
        )
    if gamma < 0:
        lines.append("It needs γ ≥ 0, and ran with γ = 0 in place of the fitted γ, which is negative.")
    if system.n < sample.group_size:
        lines.append(
            f"It ran with {system.n:,} of the {sample.group_size:,} individuals. Group polarization and "
            "milling depend on that number."
        )
    if "n_neighbors" in check.drifting:
        lines.append(
            "Its clusters were still changing after the burn-in, so neighbor counts depend on a run's age."
        )
    if check.burn_in * system.step_length < 2 * system.box:
        lines.append(
            f"To bound the cost, its burn-in was cut to {check.burn_in:,} steps, too few to cross its box "
            "twice. Large clusters may not have formed."
        )
    if system.eta > NEARLY_RANDOM and not is_periodic:
        lines.append(
            "At so much noise its headings are nearly independent. So a match in polarization, milling or "
            "correlation in space shows little more than that the group is disordered."
        )
    return lines


def state_untuned_control(check: CalibrationCheck) -> str:
    return f"The control could not be tuned to the data's {listed(_TARGETS[name] for name in check.missed)}."


def _differing_means(statistic: Statistic, quantity: str) -> str:
    """A sentence with both means, if the statistic differs and the means show it."""
    simulated = statistic.models["model"]
    low, high = simulated.mean_ci
    if simulated.agrees is not False or low <= statistic.data.mean <= high:
        return ""
    data, model = (f"{side.mean:.3g} {statistic.unit}".strip() for side in (statistic.data, simulated))
    return f" The mean {quantity} is {data} in the data and {model} in the model."
