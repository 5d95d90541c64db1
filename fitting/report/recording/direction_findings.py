"""Puts the direction of the link between speed, order and crowding into sentences.

An arrow, such as order → speed, asks whether a change of its cause predicts a later change of its outcome.
Its effect is an exponent: a lasting doubling of the cause multiplies the outcome by 2 ** effect. Each arrow
has two controls. It is estimated again at the nearby settings, which are a smaller neighborhood, a larger one
and twice the step. It is also estimated with time reversed, where a true response to the past must vanish.
"""

import math
from typing import NamedTuple

from fitting.diagnostics.direction.records import Arrow, AtSetting, Direction
from fitting.report.common.rounding import number, with_interval
from fitting.results.result import Result
from fitting.text import capitalized, counted, paragraph

# These are the answers that an arrow can get.
FOUND = "found"
WITHIN_FRAME = "link within the frame"  # The effect is about as large with time reversed.
UNORDERED = "link, direction unclear"  # The effect with time reversed is too uncertain to compare.
UNSETTLED = "depends on the setting"
ABSENT = "absent"
UNDECIDED = "cannot tell"
UNCONTROLLED = "needs a new fit"  # Version 1.1.0 stored its arrows without the controls.

_STRONGEST_FIRST = (FOUND, WITHIN_FRAME, UNORDERED, UNSETTLED, ABSENT)
_LARGEST_EFFECT = 5  # An interval that reaches beyond a 32-fold change is too wide to put into words.


class ArrowWords(NamedTuple):
    """The words for one arrow. Each pair of clauses is for a positive and for a negative effect."""

    cause: str
    outcome: str
    measured_cause: str
    measured_outcome: str
    sequence: tuple[str, str]  # These clauses say what comes first.
    link: tuple[str, str]  # These clauses say only what goes together.


_WORDS = {
    "order_to_speed": ArrowWords(
        "order",
        "speed",
        "the neighbors' order",
        "an individual's speed",
        sequence=(
            "individuals slowed down after their neighbors lost order",
            "individuals sped up after their neighbors lost order",
        ),
        link=(
            "individuals were slower among less ordered neighbors",
            "individuals were faster among less ordered neighbors",
        ),
    ),
    "speed_to_order": ArrowWords(
        "speed",
        "order",
        "an individual's speed",
        "its heading precision",
        sequence=("slow individuals went on to align worse", "fast individuals went on to align worse"),
        link=("slow individuals were less aligned", "fast individuals were less aligned"),
    ),
    "crowding_to_speed": ArrowWords(
        "crowding",
        "speed",
        "the number of neighbors",
        "an individual's speed",
        sequence=(
            "individuals sped up after they gained neighbors",
            "individuals slowed down after they gained neighbors",
        ),
        link=("individuals were faster in a crowd", "individuals were slower in a crowd"),
    ),
}


def answer(arrow: Arrow) -> str:
    """Return what may be claimed of an arrow, given its controls."""
    if arrow.effect is not None and arrow.reversed is None:
        return UNCONTROLLED
    if arrow.depends_on_setting:
        return UNSETTLED
    if arrow.found:
        return {True: FOUND, False: WITHIN_FRAME, None: UNORDERED}[arrow.leads]
    return UNDECIDED if arrow.dissenting_settings else plain_answer(arrow.found)


def plain_answer(found: bool | None) -> str:
    """Return the answer of a single estimate, without the controls."""
    return {True: FOUND, False: ABSENT, None: UNDECIDED}[found]


def is_uncontrolled(direction: Direction) -> bool:
    return any(answer(arrow) == UNCONTROLLED for arrow in direction.arrows.values())


def has_an_answer(result: Result) -> bool:
    """Whether anything may be claimed of any arrow."""
    direction = result.diagnostics.direction
    return bool(direction and any(answer(arrow) in _STRONGEST_FIRST for arrow in direction.arrows.values()))


def headline(result: Result, *, with_sizes: bool = False) -> str:
    """Say which comes first, with a sentence for each arrow. The undecided arrows share the last one.

    ``with_sizes`` adds the size of each effect whose answer holds at every nearby setting. For an absent
    one, that shows how small it must be.
    """
    direction = result.diagnostics.direction
    if direction is None:
        return ""
    if is_uncontrolled(direction):
        return (
            "An earlier version estimated which comes first, order or speed, and noise or rounding could "
            "mislead it. Fit the recording again before you claim a direction."
        )
    if all(answer(arrow) == UNDECIDED for arrow in direction.arrows.values()):
        cause = "" if direction.n_samples else f", because {direction.order_to_speed.reason}"
        return f"The recording cannot tell which comes first, order or speed{cause}."

    def arrows_with(wanted: str) -> list[str]:
        return [name for name, arrow in direction.arrows.items() if answer(arrow) == wanted]

    sentences = []
    for kind in _STRONGEST_FIRST:
        for name in arrows_with(kind):
            sentences.append(_sentence(result, direction, name))
            if with_sizes and kind != UNSETTLED:
                sentences.append(size(result, direction, name))
    if undecided := arrows_with(UNDECIDED):
        sentences.append(f"The recording cannot tell {', or '.join(map(_question, undecided))}.")
    return paragraph(*map(capitalized, sentences))


def _question(name: str) -> str:
    return f"whether {_WORDS[name].cause} predicts later {_WORDS[name].outcome}"


def _sentence(result: Result, direction: Direction, name: str) -> str:
    arrow, words = direction.arrows[name], _WORDS[name]
    if answer(arrow) == UNSETTLED:
        others = [other for other in arrow.dissenting_settings if arrow.found or other.found]
        elsewhere = " or ".join(setting_label(result, direction, other) for other in others)
        chosen = "the chosen neighborhood and step"
        found_with, not_with = (chosen, elsewhere) if arrow.found else (elsewhere, chosen)
        return (
            f"it is not settled {_question(name)}: an effect was found with {found_with}, but was not "
            f"confirmed with {not_with}."
        )

    is_negative = (arrow.effect or 0) < 0
    sequence, link = words.sequence[is_negative], words.link[is_negative]
    return {
        FOUND: f"{words.cause} predicted later {words.outcome}: {sequence}.",
        WITHIN_FRAME: f"{link}, but the recording does not show which comes first, because the link is about "
        "as strong with time reversed.",
        UNORDERED: f"{link}, but it is unclear which comes first.",
        ABSENT: f"{words.cause} did not predict later {words.outcome} to any relevant degree.",
    }[answer(arrow)]


def setting_label(result: Result, direction: Direction, setting: AtSetting) -> str:
    """Say what a nearby setting changes, as in "a radius of 7 cm"."""
    if setting.step != direction.step:
        return f"a step of {counted(setting.step, 'frame')}"
    if setting.neighbors:
        return counted(setting.neighbors, "neighbor")
    return f"a radius of {number(setting.radius)} {result.unit}"


def size(result: Result, direction: Direction, name: str) -> str:
    """Say what a doubling of an arrow's cause does to its outcome."""
    arrow, words = direction.arrows[name], _WORDS[name]
    if arrow.effect is None or arrow.ci is None or max(map(abs, arrow.ci)) > _LARGEST_EFFECT:
        return ""
    factor, (low, high) = 2**arrow.effect, arrow.ci
    cause, outcome = words.measured_cause, words.measured_outcome
    times = with_interval(factor, (2**low, 2**high))
    if answer(arrow) in (WITHIN_FRAME, UNORDERED):  # A mere link has no order in time, and so no delay.
        sentence = f"Where {cause} was twice as high, {outcome} was {times} times as high."
    else:
        delay = _duration(result, arrow.horizon or 0)
        sentence = f"When {cause} doubled, {outcome} changed by a factor of {times} after {delay}."
    usual_cosine = direction.alignment or 0
    if name != "speed_to_order" or not arrow.found or not 0 < usual_cosine < 1:
        return sentence

    # Heading precision is c / (1 − c), where c is the mean cosine of the angle to the neighbors' heading.
    precision = factor * usual_cosine / (1 - usual_cosine)
    usual_angle = math.degrees(math.acos(usual_cosine))
    new_angle = math.degrees(math.acos(precision / (1 + precision)))
    return (
        f"{sentence} That means a typical angle of {new_angle:.0f}° to the neighbors' heading, instead of "
        f"{usual_angle:.0f}°."
    )


def remark(result: Result, arrow: Arrow) -> str:
    """Say why an arrow is undecided, or how soon one that was found takes effect."""
    if answer(arrow) == UNDECIDED:
        reason = arrow.reason or "the effect is absent at the chosen setting, but undecided at a nearby one"
        return f"{capitalized(reason)}."
    if answer(arrow) == FOUND and arrow.frames is not None:
        return f"Half of the effect arrived within {_duration(result, arrow.frames or 1)}."
    return ""


def methods(result: Result) -> list[str]:
    direction = result.diagnostics.direction
    if direction is None or not direction.n_samples:
        return []
    # The outline is taken from the positions, so animals in the open have one too, though they have no wall.
    edge = "for the edge of the area in which the animals moved, " if direction.wall else ""
    sentences = [
        "To ask which comes first, we used distributed-lag regressions with a step of "
        f"{_duration(result, direction.step)}. We regressed an individual's log speed on the past number of "
        "its neighbors and on their past order, which is their polarization without that individual. We "
        "regressed its alignment with the neighbors on its past log speed, and report it as the heading "
        "precision c / (1 − c), where c is the mean cosine of the angle to the neighbors' heading.",
        f"Each regression was adjusted for the outcome's own past, {edge}and for the speed of the neighbors "
        "and of the group. Its intervals came from a jackknife over blocks of time.",
    ]
    if direction.order_to_speed.by_setting:  # A result of version 1.1.0 had none of these controls.
        sentences.append(
            "The regressions had a fixed effect for each individual. We repeated them with time reversed, "
            "with a smaller and a larger neighborhood, and at twice the step."
        )
    return sentences


def _duration(result: Result, frames: float) -> str:
    return f"{number(frames / result.fps, 2)} s" if result.fps else counted(round(frames), "frame")
