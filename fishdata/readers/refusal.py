"""The two ways in which a reading can fail, each with options that might overcome the failure.

A `Refusal` stops the reading. A `Fault` is found afterwards, in tracks that were read but seem wrong. Their
options are only candidates. `advice` tries them on the file, and tells the user of those that work.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fishdata.errors import InputError

Changes = Mapping[str, Any]
"""Reading options by keyword. The value of ``columns`` maps roles to columns, and adds to the user's own."""


class Refusal(InputError):
    """``cause`` names the file and the problem. ``otherwise`` is the remedy if none of ``tries`` works."""

    def __init__(self, cause: str, tries: Sequence[Changes] = (), otherwise: str = "") -> None:
        super().__init__(f"{cause} {otherwise}".strip())
        self.cause, self.tries, self.otherwise = cause, tries, otherwise


@dataclass(frozen=True)
class Fault:
    """A failed test, which becomes the warning ``code`` unless another reading passes.

    The other fields mean the same as in a `Refusal`.
    """

    code: str
    cause: str
    otherwise: str
    tries: Sequence[Changes] = ()
