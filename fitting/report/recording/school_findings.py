"""What the learned school says about the animals, in words."""

from fitting.diagnostics.direction.records import Arrow
from fitting.report.common.rounding import number
from fitting.results.result import Result
from fitting.text import counted

from . import comparison_findings, direction_findings

POOR_MISFIT = 0.35  # A larger misfit is plain to the eye in the playback.
# How much of the school's speed gain is due to its rule χ → speed, for each answer of its test. The last two
# occur only in results of version 1.1.0.
_SHARES = {"most": "most", "little": "little", "part": "a part", "at most part": "no more than a part"}


def headline(result: Result) -> str:
    """One account of whether χ sets speed, from the school's test and from the arrow order → speed."""
    test = result.school and result.school.chi_test
    if not test:
        return ""
    arrow_answer, arrow_words = _arrow(result)
    if not test.needed:
        return f"The learned school cannot tell whether χ sets speed: {test.obstacle}. {arrow_words}"
    kept, removed = (number(law.speed_gain or 1) for law in (test.with_rule, test.without_rule))
    school_words = (
        f"In the learned school, a rule by which χ sets speed explains {_SHARES.get(test.needed, 'some')} of "
        f"the speed gain: the gain is {kept} with the rule, and {removed} without it."
    )
    school_answer = {"most": True, "little": False}.get(test.needed)
    if school_answer is None or arrow_answer is None:
        verdict = "Whether χ sets speed is not settled, since only one of two methods gives an answer."
    elif school_answer != arrow_answer:
        verdict = "The two methods disagree, so the recording cannot tell whether χ sets speed."
    elif school_answer:
        verdict = "Both methods suggest that χ sets speed."
    else:
        verdict = "Both methods suggest that χ does little to set speed."
    return f"{verdict} {school_words} {arrow_words}"


def _arrow(result: Result) -> tuple[bool | None, str]:
    """Whether the arrows say that order raises speed, and a sentence on it."""
    direction = result.diagnostics.direction
    arrow = direction.order_to_speed if direction else Arrow()
    answer = direction_findings.answer(arrow)
    if answer == direction_findings.ABSENT:
        return False, "The arrows find that the neighbors' order does not predict speed."
    if answer == direction_findings.FOUND:
        rises = (arrow.effect or 0) > 0
        return rises, f"The arrows find that speed {'rises' if rises else 'falls'} after order rises."
    if answer in (direction_findings.WITHIN_FRAME, direction_findings.UNORDERED):
        return None, "The arrows find a link between order and speed, but not which comes first."
    return None, "The arrows give no firm answer."


def gain_is_calibrated(result: Result) -> bool:
    """Whether the school was calibrated to the speed law. Those of version 1.1.0 were not."""
    return result.school is not None and "speed_by_chi" in result.school.calibrated


def is_poor_match(result: Result) -> bool:
    """Whether the finished school still differs plainly from the distributions that it was calibrated to."""
    misfits = result.school.misfit if result.school else {}
    return sum(misfits.values()) > POOR_MISFIT * len(misfits)


def methods(result: Result) -> list[str]:
    """The school's sentences of the methods paragraph."""
    if not result.school:
        return []
    speed_law = ", and to the median speed in three bands of χ" if gain_is_calibrated(result) else ""
    judged = comparison_findings.judging_methods(result.comparison, "school") if result.comparison else []
    return [
        "A school was learned by regressing each individual's turn and change of speed, over steps of "
        f"{counted(result.school.time_step_frames, 'frame')}, on its past, up to six nearest neighbors, "
        "the group, the wall and χ. Its rules were then calibrated by simulation to the distributions of "
        f"speed, turning, spacing and order{speed_law}. Its speed gain was compared with that of a school "
        "learned without χ as a predictor of speed.",
        *judged,
    ]
