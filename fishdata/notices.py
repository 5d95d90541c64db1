"""The warnings that a result carries, and the catalog that declares them.

A check that doubts the data makes a `Notice`, whose message gives the particulars. What all warnings with the
same code have in common, such as their severity and remedy, stands in ``warning_catalog.toml``.
"""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

SEVERITIES = ("grave", "caution", "note")  # The gravest comes first.


@dataclass(frozen=True)
class WarningKind:
    """An entry of ``warning_catalog.toml``, which explains the fields."""

    topic: str
    severity: str
    reason: str
    remedy: str
    may_be_note: bool = False


@cache
def warning_catalog() -> dict[str, WarningKind]:
    """Every warning, by its code."""
    topics = tomllib.loads(Path(__file__).with_name("warning_catalog.toml").read_text("utf-8"))
    return {
        code: WarningKind(topic, severity, **texts)
        for topic, severities in topics.items()
        for severity, entries in severities.items()
        for code, texts in entries.items()
    }


def warning_kind(code: str) -> WarningKind:
    """The catalog's entry. A code that a later release stored is taken as a caution."""
    unknown = WarningKind("", "caution", f"the result carries the warning {code}", "Read its full message")
    return warning_catalog().get(code, unknown)


@dataclass(frozen=True)
class Notice:
    """A warning: a stable ``code`` for programs and a ``message`` for people.

    ``severity`` is "grave" (do not quote γ), "caution" or "note". By default it is the one that the catalog
    gives for this code. A check may give a graver one. For a few codes it may also lower the severity to a
    note, where the data show that no harm was done.
    """

    code: str
    message: str
    severity: str = ""

    def __post_init__(self) -> None:
        kind = warning_kind(self.code)
        mildest = "note" if kind.may_be_note else kind.severity
        severity = min(self.severity or kind.severity, mildest, key=SEVERITIES.index)
        object.__setattr__(self, "severity", severity)
