"""Keep compiled kernels on disk, for exactly as long as the sources that they were compiled from.

numba's own cache checks only the file that defines a kernel, though the machine code also holds every
function and constant that the kernel takes from other files. It also writes an index apart from the code,
so a failed write can pair a new index with old code. Here each compiled kernel is one file, whose name
holds a digest of all its sources.
"""

import hashlib
import importlib.util
import pickle
import re
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

_PACKAGES = ("fishdata", "model", "fitting")
_SUFFIX = ".kernel"
_NUMBA_SUFFIXES = (".nbi", ".nbc")  # Releases up to 1.1.0 used numba's own cache.
_DIGEST_LENGTH = 12  # Paths on Windows are limited to 259 characters.

# A kernel can use only what its module imports at the top level. A pattern finds those imports in a small
# fraction of the time that parsing would add to every start.
_IMPORT = re.compile(r"^(?:from (?P<origin>[\w.]+) )?import (?P<names>\([^)]*\)|.*)", re.MULTILINE)


class KernelFiles:
    """The files of one kernel, one for each signature. It stands in for numba's `IndexDataCacheFile`."""

    def __init__(self, function: Callable[..., Any], folder: str) -> None:
        self.name = function.__qualname__
        self.source = Path(function.__code__.co_filename)
        self.folder = Path(folder)
        self.prefix = f"{self.source.stem}.{sources_digest(function.__module__)}."

    def load(self, key: object) -> Any:
        """The compiled code for ``key``, which numba makes from the argument types and the processor."""
        stored_key, compiled = pickle.loads(self._path(key).read_bytes())
        # Two types can print alike, so the file's name alone does not settle the signature.
        return compiled if stored_key == key else None

    def save(self, key: object, compiled: Any) -> None:
        """Write under a temporary name first, so that no other process can read half a file."""
        from numba.core.serialize import dumps

        unfinished = self.folder / f"{self.prefix}{uuid.uuid4().hex[:_DIGEST_LENGTH]}.part{_SUFFIX}"
        try:
            self._remove_stale_files()
            unfinished.write_bytes(dumps((key, compiled)))
            unfinished.replace(self._path(key))
        finally:
            unfinished.unlink(missing_ok=True)

    def _path(self, key: object) -> Path:
        compilers = (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        return self.folder / f"{self.prefix}{_digest(repr((self.name, key, compilers)))}{_SUFFIX}"

    def _remove_stale_files(self) -> None:
        """Remove what was compiled from other versions of this module, or from modules that are gone."""
        for file in self.folder.iterdir():
            # A file's name begins with that of its module. A hidden file's name begins with nothing.
            source = self.source.with_stem(file.name.partition(".")[0] or "_")
            is_outdated = source == self.source and not file.name.startswith(self.prefix)
            is_orphaned = not source.exists()
            if file.suffix in (_SUFFIX, *_NUMBA_SUFFIXES) and (is_outdated or is_orphaned):
                with suppress(OSError):
                    file.unlink()


def keep_on_disk(dispatcher: Any) -> None:
    """Give a numba function our cache. It raises if no folder can be written to, or if numba has changed."""
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class ForgivingCache(FunctionCache):
        """A missing or damaged file, or a full disk, costs only the time to compile again."""

        def load_overload(self, signature: Any, context: Any) -> Any:
            # numba's own method first imports all that its compiler knows, which takes a quarter of a second.
            # Machine code that is only loaded needs no more than numba's runtime.
            with suppress(Exception):
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):
                super().save_overload(*arguments)

    disk_cache = ForgivingCache(dispatcher.py_func)
    needed = [(disk_cache, "_cache_file"), (disk_cache, "_load_overload"), (dispatcher, "_cache")]
    if not all(hasattr(owner, name) for owner, name in needed):
        raise AttributeError("numba no longer keeps its cache in the attributes that we replace")
    disk_cache._cache_file = KernelFiles(dispatcher.py_func, disk_cache.cache_path)
    dispatcher._cache = disk_cache


def is_kept_on_disk(dispatcher: Any) -> bool:
    """Whether `keep_on_disk` succeeded for this numba function."""
    disk_cache = getattr(dispatcher, "_cache", None)
    return isinstance(getattr(disk_cache, "_cache_file", None), KernelFiles)


def sources_digest(module: str) -> str:
    """A digest of the module's source, and of every module of ours that it imports, directly or not."""
    return _digest("".join(_source(name) for name in sorted(imported_modules(module))))


def imported_modules(module: str) -> set[str]:
    """The module, and all of ours that it imports, directly or not."""
    found, waiting = set(), [module]
    while waiting:
        name = waiting.pop()
        if name not in found:
            found.add(name)
            waiting += _direct_imports(name)
    return found


@cache
def _direct_imports(module: str) -> list[str]:
    """Our modules that this one imports. In ``from a import b``, both a and a.b may be modules."""
    candidates = []
    for statement in _IMPORT.finditer(_source(module)):
        names = re.findall(r"[\w.]+", statement["names"])
        if statement["origin"]:
            origin = importlib.util.resolve_name(statement["origin"], sys.modules[module].__package__)
            names = [origin, *(f"{origin}.{name}" for name in names)]
        candidates += names
    return [name for name in candidates if name.partition(".")[0] in _PACKAGES and name in sys.modules]


@cache
def _source(module: str) -> str:
    """The module's text, which is read only once, when its kernels are defined.

    If fit-gamma is upgraded while a program runs, the old code is thus never saved under the new digest.
    """
    return Path(str(sys.modules[module].__file__)).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]
