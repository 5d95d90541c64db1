"""Whether γ can be quoted, and whether the tracks are sound.

Both verdicts follow from the warnings alone. A grave warning gives "do-not-quote", a caution gives "caveats",
and notes do not count.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fishdata.notices import Notice, warning_kind

QUOTE, CAVEATS, DO_NOT_QUOTE = "quote", "caveats", "do-not-quote"


@dataclass(frozen=True)
class Verdict:
    """``level`` is "quote", "caveats" or "do-not-quote". ``reasons`` has the codes behind it."""

    level: str = QUOTE
    reasons: list[str] = field(default_factory=list)


def judge(warnings: Sequence[Notice]) -> Verdict:
    """The verdict on γ, with the gravest of the warnings as its reasons."""
    for severity, level in (("grave", DO_NOT_QUOTE), ("caution", CAVEATS)):
        if codes := [notice.code for notice in warnings if notice.severity == severity]:
            return Verdict(level, list(dict.fromkeys(codes)))
    return Verdict()


def judge_data(warnings: Sequence[Notice]) -> Verdict:
    """The verdict on the tracks and their measurement, whether or not the power law describes them."""
    return judge([notice for notice in warnings if warning_kind(notice.code).topic != "law"])
