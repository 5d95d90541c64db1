"""Errors that a user can act on. Each message names the file or step, the cause and the remedy."""


class FitGammaError(Exception):
    """Base of every error that fit-gamma raises on purpose."""


class InputError(FitGammaError, ValueError):
    """A file or option cannot be used. The command exits with status 2."""


class InsufficientDataError(FitGammaError, ValueError):
    """The input is valid but cannot support a fit. The command exits with status 3."""
