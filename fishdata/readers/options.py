"""The user's choices about reading. They are parsed and checked once, before any file is opened."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import make_dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

from fishdata.errors import InputError, require_positive, require_whole
from fishdata.options.declaration import declared, flag
from fishdata.options.recording import ReadKeywords

OPTIONS = declared(ReadKeywords)

# A role is what a column holds. These are the roles that --columns can give.
ROLES = (
    *("frame", "time", "id", "x", "y", "z", "lon", "lat"),
    *("vx", "vy", "vz", "speed", "heading", "confidence", "arena"),
)
_ROLE_SYNONYMS = {"particle": "id", "individual": "id", "track": "id", "t": "time", "trial": "arena"}
_SKIPPED_COLUMN = ("", "-", "_", "skip")
_MOST_LINK_MEMORY = 1000  # Linking slows with every frame for which lost animals are remembered.
_WIDEST_IMAGE = 2.5  # Hardly any video is more than this many times as wide as it is high.

_Fields: Any = make_dataclass(
    "_Fields", [(name, Any, option.default) for name, option in OPTIONS.items()], frozen=True
)


class ReadOptions(_Fields):
    """Each of the `ReadKeywords` is an attribute, as it was given. The properties hold the parsed forms."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for name in ("fps", "box", "body_length"):
            require_positive(flag(name), getattr(self, name))
        for scale in self.axis_scales or [self.scale]:
            require_positive("--scale", scale)
        require_positive("--min-confidence", self.min_confidence, or_zero=True)
        require_whole("--link-memory", self.link_memory)
        for name in ("link", "interpolate"):
            if not isinstance(getattr(self, name), bool):
                require_positive(flag(name), getattr(self, name))
        if self.link_memory > _MOST_LINK_MEMORY:
            raise InputError(
                f"--link-memory may be at most {_MOST_LINK_MEMORY} frames; a few are usually enough."
            )
        if self.link_memory and not self.link:
            raise InputError("--link-memory has no effect without --link. Give both.")
        if self.heading and self.body_axis:
            raise InputError("--heading and --body-axis both set the heading. Give one of them.")
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if option.choices and not isinstance(value, bool | None) and value not in option.choices:
                raise self._malformed(name, " or ".join(map(repr, option.choices)))
        _require_encoding(self.encoding)
        # Each of these raises an error if its option is malformed.
        _ = self.roles, self.frame_range, self.time_range, self.flow_velocity, self.axis, self.excluded

    def _malformed(self, name: str, form: str) -> InputError:
        return InputError(f"{flag(name)} must be {form}; got {getattr(self, name)!r}.")

    @cached_property
    def roles(self) -> dict[str, str | None]:
        """Map each role in --columns to its column's name or position, or to None if it is switched off."""
        if self.columns is None:
            return {}
        roles: dict[str, str | None] = {}
        for name, column in _roles_and_columns(self.columns):
            role = str(name).strip().lower()
            role = _ROLE_SYNONYMS.get(role, role)
            if role not in ROLES or role in roles:
                problem = "is given twice" if role in roles else "is not a role"
                raise InputError(
                    f"--columns: {name!r} {problem}. Write ROLE=COLUMN, as in frame=1,id=fish,x=3,y=4. "
                    f"The roles are {', '.join(ROLES)}."
                )
            text = str(column).strip()
            roles[role] = None if text.lower() in ("none", "") else text
        return roles

    @cached_property
    def frame_range(self) -> tuple[float, float]:
        """Give the first frame to keep and the first to leave out. An open end is infinite."""
        frames = self.frames
        if isinstance(frames, range):
            frames = (frames.start, frames.stop) if frames.step == 1 else ()
        if ends := _interval(frames, _whole_number):
            return ends
        raise self._malformed("frames", "START:STOP, as in 100:500 or 100:")

    @cached_property
    def time_range(self) -> tuple[float, float]:
        """Give the first time to keep and the first to leave out, in seconds. An open end is infinite."""
        if ends := _interval(self.seconds, float):
            return ends
        raise self._malformed("seconds", "START:STOP, as in 60:120.5 or 60:")

    @cached_property
    def axis_scales(self) -> tuple[float, ...] | None:
        """Give the scale of each axis, or None if --scale is one number for all."""
        scales = _numbers(self.scale.replace("x", ",") if isinstance(self.scale, str) else self.scale)
        if len(scales) not in (2, 3):
            return None
        is_lopsided = max(scales) > _WIDEST_IMAGE * min(scales)
        if is_lopsided and re.fullmatch(r"\d+,\d+", str(self.scale)):
            raise InputError(
                f"--scale {self.scale} may be one number with a decimal comma. If so, write "
                f"{self.scale.replace(',', '.')}. If it is a scale for x and another for y, write "
                f"{self.scale.replace(',', 'x')}."
            )
        return scales

    @property
    def scale_of_x(self) -> float | None:
        return self.axis_scales[0] if self.axis_scales else self.scale

    @cached_property
    def flow_velocity(self) -> tuple[float, ...]:
        """Give the velocity of the water or air along each axis. It is empty if --flow is not given."""
        components = _numbers(self.flow)
        if self.flow is not None and len(components) not in (2, 3):
            raise self._malformed("flow", "VX,VY, as in 15,0, or VX,VY,VZ in three dimensions")
        return components

    @cached_property
    def axis(self) -> tuple[str, str] | None:
        """Give the body part at the back of the body axis, and that at the front."""
        if self.body_axis is None:
            return None
        parts = (
            self.body_axis.split(",") if isinstance(self.body_axis, str) else list(map(str, self.body_axis))
        )
        if len(parts) != 2 or parts[0] == parts[1]:
            raise self._malformed("body_axis", "BACK,FRONT, as in tail,head")
        return parts[0].strip(), parts[1].strip()

    @cached_property
    def excluded(self) -> list[tuple[str, str]]:
        """List each column in --exclude, or ``id``, with the value whose rows are left out."""
        items = [] if self.exclude is None else [item.partition("=") for item in str(self.exclude).split(",")]
        pairs = [(column.strip(), value.strip()) for column, _, value in items]
        if not all(column and value for column, value in pairs):
            raise self._malformed("exclude", "COLUMN=VALUE, as in id=7,lost=1")
        return pairs

    @property
    def wants_velocity(self) -> bool:
        """Naming the velocity columns asks for them too, unless they are named only to give the heading."""
        return bool(self.velocity or self.roles.get("speed") or (self.roles.get("vx") and not self.heading))

    @property
    def wants_heading(self) -> bool:
        return bool(self.heading or self.roles.get("heading"))


def _interval(given: Any, number: Callable[[Any], float]) -> tuple[float, float] | None:
    """Parse ``START:STOP`` or a pair, of which either end may be open. Return None if it is malformed."""
    if given is None:
        return -math.inf, math.inf
    try:
        first, last = map(str.strip, given.split(":")) if isinstance(given, str) else given
        start = -math.inf if first in (None, "") else number(first)
        stop = math.inf if last in (None, "") else number(last)
    except (TypeError, ValueError):
        return None
    return (start, stop) if start < stop else None


def _whole_number(value: Any) -> int:
    if not isinstance(value, str | Integral):
        raise TypeError  # `int` would round a float down without a word.
    return int(value)


def _numbers(given: Any) -> tuple[float, ...]:
    """Parse a sequence, or text with commas or spaces. The result is empty unless all are finite numbers."""
    try:
        items = re.split(r"\s*,\s*|\s+", given.strip()) if isinstance(given, str) else given
        numbers = tuple(map(float, items))
    except (TypeError, ValueError):
        return ()
    return numbers if all(map(math.isfinite, numbers)) else ()


def _roles_and_columns(columns: Any) -> list[tuple[str, Any]]:
    """Parse --columns, which is a mapping, a list of ROLE=COLUMN, or the roles of all columns in order."""
    if isinstance(columns, Mapping):
        return list(columns.items())
    is_list = isinstance(columns, Iterable) and not isinstance(columns, str)
    items = list(map(str, columns)) if is_list else str(columns).split(",")
    if not any("=" in item for item in items):
        # The mark # makes this a position, even if another column is named by the same digits.
        return [(item, f"#{n}") for n, item in enumerate(items, 1) if item.strip() not in _SKIPPED_COLUMN]
    for item in items:
        if "=" not in item:
            raise InputError(f"--columns: {item!r} has no column. Write ROLE=COLUMN, as in id=fish,x=3,y=4.")
    return [(role, column) for role, _, column in (item.partition("=") for item in items)]


def _require_encoding(encoding: str | None) -> None:
    try:
        if encoding is not None:
            # Encoding some text also refuses codecs such as zip, which are not for text.
            "".encode(codecs.lookup(encoding).name)
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {encoding!r} is not known. Try utf-8, cp1252 or shift_jis.") from None
