"""The models that can be compared with a recording.

To add one, write a module in this folder with a subclass of `base.SimulatedModel`. No other file has to name
it: it is found here, `--models` accepts it, and it appears in the result, the terminal and the report.
"""

import importlib
import inspect
import pkgutil
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .base import SimulatedModel


def find_models() -> "dict[str, type[SimulatedModel]]":
    """Every model that a module of this folder defines, by name and in the order of their ranks."""
    from .base import SimulatedModel

    found = []
    for entry in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{entry.name}")
        for _, member in inspect.getmembers(module, inspect.isclass):
            if issubclass(member, SimulatedModel) and "name" in vars(member):
                found.append(member)
    return {model.name: model for model in sorted(found, key=lambda model: (model.rank, model.name))}
