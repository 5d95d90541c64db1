"""Store records as JSON, and read them back. A *record* is a dataclass, whose annotations guide the reading.

A *plain* value consists only of dicts, lists, text, finite numbers, booleans and None. Strict JSON has no NaN
or infinity, so those are stored as null.
"""

import json
import math
from dataclasses import fields, is_dataclass
from functools import cache, partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from fishdata.array_types import Bools, Floats, Ints
from fishdata.errors import InputError

from .atomic import PathLike

Record = TypeVar("Record")
_ARRAY_TYPES: dict[Any, type] = {Floats: np.float64, Ints: np.int64, Bools: np.bool_}
_annotations = cache(get_type_hints)


def to_plain(value: Any) -> Any:
    """The value as a plain one. NaN and infinity become None."""
    if isinstance(value, np.ndarray | np.generic):
        is_plain = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if is_plain else to_plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): to_plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
    return str(value) if isinstance(value, Path) else value


def to_json(value: Any) -> str:
    """Strict JSON with a line per top-level key, so that the answer can be read above the long arrays."""
    items = to_plain(value).items()
    compact = partial(json.dumps, allow_nan=False, separators=(",", ":"))
    lines = (f"  {json.dumps(key)}: {compact(item)}" for key, item in items)
    return "{\n" + ",\n".join(lines) + "\n}\n"


def from_plain(kind: Any, value: Any) -> Any:
    """The inverse of `to_plain` for a value annotated as ``kind``.

    A stored key that the record lacks is ignored, and a field that was not stored gets its default. So files
    of earlier releases open. A value of the wrong type raises TypeError or ValueError.
    """
    origin, arguments = get_origin(kind), get_args(kind)
    if kind in _ARRAY_TYPES:
        return np.array(value, dtype=_ARRAY_TYPES[kind])
    if origin in (Union, UnionType):
        choices = [choice for choice in arguments if choice is not NoneType]
        # A union of several types, such as that of an id, holds only values that are already plain.
        return value if value is None or len(choices) > 1 else from_plain(choices[0], value)
    if isinstance(kind, type) and is_dataclass(kind):
        hints = _annotations(kind)
        return kind(**{name: from_plain(hints[name], item) for name, item in value.items() if name in hints})
    if origin is dict:
        return {key: from_plain(arguments[1], item) for key, item in value.items()}
    if origin is tuple and Ellipsis not in arguments:
        return tuple(from_plain(part, item) for part, item in zip(arguments, value, strict=True))
    if origin in (list, tuple):
        return origin(from_plain(arguments[0], item) for item in value)
    if kind is float:
        return math.nan if value is None else float(value)
    if kind in (int, str, bool) and not isinstance(value, kind):
        raise TypeError(f"expected {kind.__name__}, found {value!r:.40}")
    return value


def load_record(kind: type[Record], path: PathLike, *, version: int, what: str) -> Record:
    """Read a JSON file whose ``schema_version`` is at most ``version``. ``what`` names it in errors."""
    try:
        plain = json.loads(Path(path).read_text(encoding="utf-8-sig"))
        found = plain["schema_version"]
        if found <= version:
            return from_plain(kind, plain)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Give the path of {what}.") from error
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: this is not {what}, or it is damaged ({error}). Make it again.") from error
    raise too_new(path, found)


def too_new(path: PathLike, version: object) -> InputError:
    """The error for a stored file of a later release."""
    return InputError(
        f"{path}: format version {version} is newer than this fit-gamma reads. Upgrade fit-gamma."
    )
