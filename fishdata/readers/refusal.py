"""A refusal to read a file, together with options that might overcome it.

The options are only candidates. `advice` tries them on the file, and tells the user of those that work.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from fishdata.errors import InputError

Changes = Mapping[str, Any]
"""Reading options by keyword. The value of ``columns`` maps roles to columns, and adds to the user's own."""


class Refusal(InputError):
    """``cause`` names the file and the problem. ``otherwise`` is the remedy if none of ``tries`` works."""

    def __init__(self, cause: str, tries: Sequence[Changes] = (), otherwise: str = "") -> None:
        super().__init__(f"{cause} {otherwise}".strip())
        self.cause, self.tries, self.otherwise = cause, tries, otherwise
