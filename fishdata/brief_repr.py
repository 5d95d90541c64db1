"""A short text for a large record, so that printing one does not flood a terminal or a notebook."""

import reprlib
from collections.abc import Sized
from dataclasses import fields, is_dataclass
from typing import Any

_MOST_ITEMS = 4  # A longer tuple or dict is shown only by its type and length.


def brief_repr(record: Any) -> str:
    """A ``__repr__`` for a large dataclass: it names every field, and leaves out what is long or nested."""
    shown = (f"{field.name}={_brief(getattr(record, field.name))}" for field in fields(record))
    return f"{type(record).__name__}({', '.join(shown)})"


def _brief(value: Any) -> str:
    if is_dataclass(value):
        return f"{type(value).__name__}(...)"
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, tuple) and 0 < len(value) <= _MOST_ITEMS and isinstance(value[0], float):
        return f"({', '.join(map(_brief, value))})"
    if isinstance(value, dict) and len(value) <= _MOST_ITEMS:
        return "{" + ", ".join(f"{key!r}: {_brief(item)}" for key, item in value.items()) + "}"
    if isinstance(value, Sized) and not isinstance(value, str):
        return f"<{type(value).__name__} of {len(value)}>"
    return reprlib.repr(value)
