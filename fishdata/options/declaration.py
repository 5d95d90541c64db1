"""How an option is declared, and how its value is read from text.

A *set* of options is a `TypedDict` whose fields are ``Annotated[type, Option(...)]``. A type checker sees the
keywords and their types. The command's parser, the docstrings and the manifests are built from the `Option`.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from functools import cache
from typing import Any, get_type_hints

from fishdata.errors import InputError

_MOST_DIGITS = 40  # No seed needs more, and a number such as 1e999999999 would take minutes to spell out.


@dataclass(frozen=True)
class Option:
    """One option. If its default is True or False it is a switch, which takes a value only with a metavar."""

    help: str  # For a switch that is on by default, this says what turning it off does.
    metavar: str | None = None  # This stands for the value in the command's help.
    parse: Callable[[str], Any] | None = None  # It raises ValueError with advice. None keeps the text.
    default: Any = None
    choices: tuple[Any, ...] | None = None
    in_python: str = ""  # This is added to the help in docstrings, for what only Python callers need to know.
    # `declared` fills in these two from the set's field.
    keyword: str = ""
    annotation: Any = None

    @property
    def flag(self) -> str:
        """The option's name in the command. A switch that is on by default gets a flag that turns it off."""
        return flag(f"no_{self.keyword}" if self.default is True else self.keyword)

    @property
    def is_switch(self) -> bool:
        return isinstance(self.default, bool)

    def read(self, text: str) -> Any:
        """The value that ``text`` stands for. It raises ValueError with advice if there is none."""
        value = self.parse(text) if self.parse else text
        if self.choices and value not in self.choices:
            raise ValueError(f"write {' or '.join(map(repr, self.choices))}")
        return value


@cache
def declared(options: type) -> dict[str, Option]:
    """The options of a set, by keyword."""
    return {
        keyword: replace(hint.__metadata__[0], keyword=keyword, annotation=hint.__origin__)
        for keyword, hint in get_type_hints(options, include_extras=True).items()
    }


def given(options: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of ``values`` that belong to the set and are not None."""
    return {keyword: values[keyword] for keyword in declared(options) if values.get(keyword) is not None}


def with_defaults(options: type, values: Mapping[str, Any]) -> dict[str, Any]:
    """A value for every option of the set: the one in ``values``, or else its default."""
    return {keyword: values.get(keyword, option.default) for keyword, option in declared(options).items()}


def flag(keyword: str) -> str:
    """The command's name for a keyword."""
    return "--" + keyword.replace("_", "-")


def nearest(word: str, known: Iterable[str], *, cutoff: float = 0.65) -> str | None:
    """The known word of which ``word`` may be a misspelling. ``cutoff`` is difflib's least similarity."""
    return next(iter(get_close_matches(word.lower(), list(known), n=1, cutoff=cutoff)), None)


def choose(what: str, name: str, names: Sequence[str]) -> str:
    """Return ``name`` if it is one of ``names``, and otherwise raise an error that calls it a ``what``."""
    if name in names:
        return name
    meant = nearest(str(name), names)
    advice = f"Did you mean {meant!r}?" if meant else f"Choose from: {', '.join(names)}."
    raise InputError(f"There is no {what} {name!r}. {advice}")


def number(text: str) -> float:
    """Read any number."""
    try:
        return float(text)
    except ValueError:
        raise ValueError("write a number") from None


def whole_number(text: str) -> int:
    """Read an integer exactly. It may be written as 1e4 or 2.0, as people and spreadsheets do."""
    try:
        value = Decimal(text)
        if value.is_finite() and value.adjusted() < _MOST_DIGITS and value == int(value):
            return int(value)
    except InvalidOperation:
        pass
    raise ValueError("write a whole number")


def length(text: str) -> float | str:
    """Read a number. Text such as ``3bl`` stays text, and is checked once the body length is known."""
    try:
        return float(text)
    except ValueError:
        return text
