"""Data meets model. The public names are those in ``__init__.pyi``."""

import lazy_loader

from ._siblings import require_own_siblings as _require_own_siblings

_require_own_siblings()

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
