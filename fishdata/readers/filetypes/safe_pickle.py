"""Read plain data and arrays from a pickle, without running any of it.

A pickle is a program for a small stack machine, whose instructions the standard module `pickletools`
documents. This module is such a machine too, but it can call only the harmless functions in `_BUILDERS`.

`pickle.Unpickler` is avoided even with a list of allowed classes: it hands NumPy whatever state a file
holds, and NumPy trusts it. Here `pickletools` splits the stream, and arrays are built from checked parts.
"""

import itertools
import math
import pickletools
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fishdata.errors import InputError

from .limits import MAX_NESTING, MAX_PICKLE_STEPS

_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False}
_LITERAL = re.compile(r"(SHORT_)?(BIN)?(INT|LONG|FLOAT|STRING|UNICODE|BYTES|BYTEARRAY)\d?")
_TUPLE_SIZES = {"EMPTY_TUPLE": 0, "TUPLE1": 1, "TUPLE2": 2, "TUPLE3": 3}
_KEY_TYPES = (str, bytes, int, float, type(None))


class _RefusedError(Exception):
    """The pickle asks for more than plain data."""


@dataclass
class _Pending:
    """An array or dtype, which a pickle first creates and then fills."""

    kind: str
    value: Any = None


@dataclass(frozen=True)
class _Global:
    """A reference to one of `_BUILDERS`, which stands on the stack in place of a class or function."""

    name: str


# This stands for any other object, if those are skipped. Whatever is done to it has no effect.
_SKIPPED = _Pending("object")


def load_plain(content: bytes, where: str, *, skip_objects: bool = False) -> Any:
    """Unpickle dicts, lists, tuples, numbers, text and arrays. Sets and arrays of objects become lists.

    Any other object is refused, or with ``skip_objects`` becomes None.
    """
    try:
        return _finish(_Interpreter(len(content), skip_objects).run(content), 0, itertools.count(1))
    except _RefusedError as error:
        raise InputError(
            f"{where}: the pickle {error}. Only plain data and arrays are read, because anything else could "
            "run code. If you trust the file, load it yourself and save the tracks as CSV or Parquet."
        ) from None
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, MemoryError) as error:
        raise InputError(
            f"{where}: the pickle is damaged ({str(error)[:80]}). Export the file again."
        ) from None


class _Interpreter:
    """The stack machine. MARK starts a new stack, and the memo holds the values that are used again."""

    def __init__(self, size: int, skip_objects: bool) -> None:
        self.skip_objects = skip_objects
        self.stack: list[Any] = []
        self.outer_stacks: list[list[Any]] = []
        self.memo: dict[int, Any] = {}
        # Without a limit on copying, a pickle could ask to encode one long string a million times.
        self.copy_budget = 4 * size + MAX_PICKLE_STEPS

    def run(self, content: bytes) -> Any:
        for step, (instruction, argument, _) in enumerate(pickletools.genops(content)):
            if step > MAX_PICKLE_STEPS:
                raise _RefusedError(f"is over the limit of {MAX_PICKLE_STEPS:,} items")
            self.execute(instruction.name, argument)
        return self.stack.pop()

    def execute(self, name: str, argument: Any) -> None:
        """Carry out one instruction. Those that push a new value are left to `make`."""
        match name:
            case "PROTO" | "FRAME" | "STOP" | "READONLY_BUFFER":
                pass
            case "MARK":
                self.outer_stacks.append(self.stack)
                self.stack = []
                if len(self.outer_stacks) > MAX_NESTING:
                    raise _RefusedError(f"is over the limit of {MAX_NESTING} levels of nesting")
            case "PUT" | "BINPUT" | "LONG_BINPUT" | "MEMOIZE":
                self.memo[len(self.memo) if argument is None else argument] = self.stack[-1]
            case "APPEND" | "APPENDS" | "ADDITEMS":
                items = self.pop(1) if name == "APPEND" else self.pop_marked()
                # Unlike a method of the target, these raise TypeError unless it is a real list or dict.
                list.extend([] if self.stack[-1] is _SKIPPED else self.stack[-1], items)
            case "SETITEM" | "SETITEMS":
                items = self.pop(2) if name == "SETITEM" else self.pop_marked()
                dict.update({} if self.stack[-1] is _SKIPPED else self.stack[-1], _pairs(items))
            case "BUILD":
                state = self.stack.pop()
                if self.stack[-1] is not _SKIPPED:
                    self.fill(self.stack[-1], state)
            case _:
                value = self.make(name, argument)  # This may replace `self.stack`, so it must come first.
                self.stack.append(value)

    def make(self, name: str, argument: Any) -> Any:
        """Return the value that an instruction pushes."""
        match name:
            case "GET" | "BINGET" | "LONG_BINGET":
                return self.memo[argument]
            case "EMPTY_LIST" | "EMPTY_SET":
                return []
            case "EMPTY_DICT":
                return {}
            case "LIST" | "FROZENSET":
                return self.pop_marked()
            case "TUPLE":
                return tuple(self.pop_marked())
            case "DICT":
                return dict(_pairs(self.pop_marked()))
            case "GLOBAL" | "STACK_GLOBAL":
                return self.find_global(*(argument.split(" ", 1) if name == "GLOBAL" else self.pop(2)))
            case "REDUCE" | "NEWOBJ" if self.stack[-2] is _SKIPPED:
                return self.pop(2)[0]
            case "REDUCE":
                function, arguments = self.pop(2)
                self.spend(sum(len(item) for item in arguments if isinstance(item, str)) + len(arguments))
                return _BUILDERS[function.name](*arguments)
        if name in _TUPLE_SIZES:
            return tuple(self.pop(_TUPLE_SIZES[name]))
        if name in _CONSTANTS or _LITERAL.fullmatch(name):
            return _CONSTANTS.get(name, argument)
        raise _RefusedError(f"uses the instruction {name}")

    def find_global(self, module: Any, name: Any) -> _Global | _Pending:
        # Modules have moved between the versions of NumPy and Python, so each is given one name here.
        home = re.sub(r"^numpy\._?core\.\w+$", "numpy", _text(module))
        home = {"__builtin__": "builtins", "pathlib._local": "pathlib"}.get(home, home)
        if f"{home}.{_text(name)}" in _BUILDERS:
            return _Global(f"{home}.{name}")
        if self.skip_objects:
            return _SKIPPED
        raise _RefusedError(f"refers to {module[:60]}.{name[:60]}")

    def fill(self, target: _Pending, state: tuple[Any, ...]) -> None:
        """Give a dtype its byte order, or an array its values, from the state that NumPy pickled."""
        if target.kind == "dtype":
            target.value = target.value.newbyteorder({"<": "<", ">": ">"}.get(_text(state[1]), "="))
            return
        shape, dtype, fortran, data = state[-4:]
        if isinstance(data, str):  # Python 2 wrote bytes as text, and encoding that makes a copy.
            self.spend(len(data))
        target.value = _array(data, dtype, shape, "F" if fortran == 1 else "C")

    def spend(self, size: int) -> None:
        self.copy_budget -= size
        if self.copy_budget < 0:
            raise _RefusedError("expands to many times its size")

    def pop(self, count: int) -> list[Any]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def pop_marked(self) -> list[Any]:
        """Remove and return everything that was pushed since the last MARK."""
        items, self.stack = self.stack, self.outer_stacks.pop()
        return items


def _pairs(items: list[Any]) -> list[tuple[Any, Any]]:
    """Pair the items of a list in which keys and values alternate."""
    keys = [None if key is _SKIPPED else key for key in items[::2]]
    if not all(isinstance(key, _KEY_TYPES) for key in keys):  # Hashing a deep tuple would overflow the stack.
        raise _RefusedError("has a key that is neither text nor a number")
    return list(zip(keys, items[1::2], strict=True))


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError("text was expected")
    return value


def _dtype(code: Any, *flags: Any) -> _Pending:
    if not re.fullmatch(r"[biufSUO]\d{1,5}", _text(code)):
        raise _RefusedError(f"holds an array of type {code[:20]}")
    return _Pending("dtype", np.dtype("O" if code[0] == "O" else code))


def _array(data: Any, dtype: _Pending, shape: tuple[int, ...], order: Any, axes: Any = None) -> Any:
    """Build an array from checked parts. If it was transposed by ``axes``, ``shape`` is the one in memory."""
    if dtype.kind != "dtype" or len(shape) > MAX_NESTING or not all(type(n) is int and n >= 0 for n in shape):
        raise ValueError("an array has no valid type or shape")
    if dtype.value.hasobject:
        if not isinstance(data, list) or len(data) != math.prod(shape):
            raise ValueError("an array does not fill its shape")
        return data if shape else data[0]
    buffer = data.encode("latin-1") if isinstance(data, str) else data
    array = np.frombuffer(buffer, dtype.value).reshape(shape, order="F" if order == "F" else "C")
    return array.transpose(axes) if order == "K" and axes is not None else array


def _path(*parts: Any) -> str:
    return "/".join(map(_text, parts))


_BUILDERS: dict[str, Callable[..., Any]] = {
    "numpy.ndarray": lambda: None,  # This is never called, but only passed to _reconstruct.
    "numpy._reconstruct": lambda *arguments: _Pending("array"),
    "numpy._frombuffer": _array,
    "numpy.dtype": _dtype,
    "numpy.scalar": lambda dtype, data: _array(data, dtype, (), "C").item(),
    "_codecs.encode": lambda text, encoding: _text(text).encode("latin-1"),
    "builtins.bytes": lambda: b"",
    "builtins.set": lambda items=(): items,
    "builtins.frozenset": lambda items=(): items,
    "collections.OrderedDict": lambda: {},
    "pathlib.PosixPath": _path,
    "pathlib.WindowsPath": _path,
}


def _finish(value: Any, depth: int, counter: Iterator[int]) -> Any:
    """Replace the interpreter's own objects by their values, throughout. ``counter`` counts the items.

    The limit on depth catches a list that holds itself. The limit on items catches lists that hold one inner
    list many times at each level, and so are small in the file but vast when visited.
    """
    if depth > MAX_NESTING or next(counter) > MAX_PICKLE_STEPS:
        raise _RefusedError(
            f"is over the limit of {MAX_NESTING} levels of nesting or {MAX_PICKLE_STEPS:,} items"
        )
    if isinstance(value, _Pending):
        return _finish(value.value, depth + 1, counter)
    if isinstance(value, dict):
        return {key: _finish(item, depth + 1, counter) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(_finish(item, depth + 1, counter) for item in value)
    return value.name if isinstance(value, _Global) else value
