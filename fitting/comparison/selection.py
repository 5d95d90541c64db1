"""Which models the user asks for, and whether the options for them make sense.

Nothing here needs the recording, so a mistake is refused before a long fit.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Unpack

from fishdata.errors import InputError, require_positive
from fishdata.options.declaration import flag, nearest
from fitting.options import CompareKeywords

from .models import find_models

if TYPE_CHECKING:
    from .models.base import SimulatedModel

SMALLEST, LARGEST = 1e-9, 1e9  # Beyond these, the arithmetic of a run would overflow.


def check_overrides(**options: Unpack[CompareKeywords]) -> None:
    """Refuse impossible options of `compare`."""
    numbers: dict[str, Any] = {name: options.get(name) for name in ("eta", "density", "time_step")}
    given = {name: value for name, value in numbers.items() if value is not None}
    for name, value in given.items():
        least = 0 if name == "eta" else SMALLEST
        require_positive(flag(name), value, or_zero=least == 0)
        if not least <= value <= LARGEST:
            raise InputError(f"{flag(name)} must lie between {least:g} and {LARGEST:g}; got {value!r}.")
    if options.get("models") is None:
        return  # The simulators are slow to import, and a job that only fits never needs them.
    for_paper = [*given, "phase_diagram"] if options.get("phase_diagram") else list(given)
    if "model" not in choose_models(options["models"]) and for_paper:
        raise InputError(
            f"{flag(for_paper[0])} is for the paper's model, which --models leaves out. Add 'model'."
        )


def choose_models(wanted: str | Sequence[str] | None) -> "dict[str, type[SimulatedModel]]":
    """The models to run, by name. ``wanted`` is a list of names, text with commas, or None for all."""
    known = find_models()
    if wanted is None:
        return known
    words = wanted if isinstance(wanted, list | tuple | set) else str(wanted).split(",")
    names = [str(word).strip().lower() for word in words] or [""]
    choices = [name for name, model in known.items() if model.is_selectable]
    for name in names:
        if name not in choices:
            advice = f" Did you mean {meant!r}?" if (meant := nearest(name, choices)) else ""
            raise InputError(f"--models has no {name!r}.{advice} Choose among {', '.join(choices)}.")
        if (main := known[name].yardstick_for) and main not in names:
            raise InputError(
                f"--models: the {known[name].label} means something only beside the {known[main].label}. "
                f"Add {main!r}."
            )
    return {
        name: model
        for name, model in known.items()
        if (name if model.is_selectable else model.yardstick_for) in names
    }
