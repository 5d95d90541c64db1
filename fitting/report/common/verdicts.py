"""The words for a verdict.

A result has two verdicts: one on γ, and one on the tracks alone. Each has a level, and a list of reasons,
which are codes of warnings. The catalog of warnings has a clause and a remedy for each code.
"""

from collections.abc import Sequence

from fishdata.notices import warning_kind
from fitting.results.verdict import CAVEATS, DO_NOT_QUOTE, QUOTE
from fitting.text import capitalized, counted

ADVICE = {
    QUOTE: "No check speaks against this γ",
    CAVEATS: "Quote this γ only with its caveats",
    DO_NOT_QUOTE: "Do not quote this γ",
}
DATA_ADVICE = {
    QUOTE: "The tracks pass every check",
    CAVEATS: "The tracks are usable, but every number has these caveats",
    DO_NOT_QUOTE: "Do not quote this γ, or any other number here",
}
LABELS = {QUOTE: "quote", CAVEATS: "with caveats", DO_NOT_QUOTE: "do not quote"}
TONES = {QUOTE: "good", CAVEATS: "caution", DO_NOT_QUOTE: "grave"}  # These are classes of the style sheet.


def reasons(codes: Sequence[str], most: int | None = None) -> str:
    """List what these warnings found, as clauses. Those beyond the first ``most`` are only counted."""
    clauses = [warning_kind(code).reason for code in codes[:most]]
    if unnamed := len(codes) - len(clauses):
        clauses.append(f"there {'is' if unnamed == 1 else 'are'} {counted(unnamed, 'more warning')}")
    if len(clauses) <= 2:
        return ", and ".join(clauses)
    # Some clauses have commas of their own, so a longer list needs semicolons.
    return f"{'; '.join(clauses[:-1])}; and {clauses[-1]}"


def title(code: str) -> str:
    """Say in a few words what a warning is about."""
    return capitalized(warning_kind(code).reason)


def remedy(code: str) -> str:
    return f"{warning_kind(code).remedy}."
