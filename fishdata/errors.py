"""Errors that a user can act on. Each message names the file or step, the cause and the remedy."""

import errno
import math
from numbers import Integral, Real

# The disk has no space left, the user's quota is used up, or the file is too large for its file system.
DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class FitGammaError(Exception):
    """The base of every error that fit-gamma raises on purpose."""


class InputError(FitGammaError, ValueError):
    """A file or option cannot be used. The command exits with status 2."""


class OutputError(InputError):
    """The output cannot be written, as on a full disk. It stops a whole batch, not just one recording."""


class UnknownKeywordError(InputError, TypeError):
    """A function was called with a misspelt keyword. It is a TypeError too, as elsewhere in Python."""


class InsufficientDataError(FitGammaError, ValueError):
    """The input is valid but cannot support a fit. The command exits with status 3."""


def require_positive(name: str, value: float | None, *, or_zero: bool = False) -> None:
    """Refuse a value that is given but is not a finite number above zero, or zero itself with ``or_zero``."""
    if value is None:
        return
    if not isinstance(value, Real) or not math.isfinite(value) or value < 0 or (value == 0 and not or_zero):
        bound = "0 or more" if or_zero else "greater than 0"
        raise InputError(f"{name} must be a finite number, {bound}; got {value!r}.")


def require_whole(name: str, value: int | None, *, least: int = 0) -> None:
    """Refuse a value that is given but is not a whole number of at least ``least``."""
    if value is not None and (not isinstance(value, Integral) or value < least):
        raise InputError(f"{name} must be a whole number, {least} or more; got {value!r}.")
