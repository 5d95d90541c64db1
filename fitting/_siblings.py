"""Make sure that `model` and `fishdata` are ours: both are names that researchers give to their own files."""

import sys
from importlib.util import find_spec
from pathlib import Path


def require_own_siblings() -> None:
    home = Path(__file__).resolve().parent.parent
    for name in ("fishdata", "model"):
        if name in sys.modules:
            found = getattr(sys.modules[name], "__file__", None)
        else:
            found = getattr(find_spec(name), "origin", None)
        if found is None or Path(found).resolve() != home / name / "__init__.py":
            raise ImportError(
                f"fit-gamma needs its own package '{name}' ({home / name}), but Python finds "
                f"{found or 'another or none'}, which shadows it. Rename that file or folder, or start "
                "Python elsewhere. The fit-gamma command is not affected."
            )
