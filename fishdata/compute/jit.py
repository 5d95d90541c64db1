"""How kernels are compiled, and how many threads may run them.

A *kernel* is a function with tight loops over arrays, which numba compiles to machine code on its first call.
Kernels release Python's global interpreter lock (GIL), so that several threads can run them at once.
"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core import event
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .kernel_cache import is_kept_on_disk, keep_on_disk

# These options of numba make kernels faster to compile or to call, but a later numba may drop them.
_UNDOCUMENTED = ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where that is possible.

    Use it as ``@kernel``, or as ``@kernel(**options)`` with options of `numba.njit`.
    """
    if function is None:
        return partial(kernel, **options)
    # With NumPy's error model, a division by zero gives inf or NaN instead of raising.
    usual = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    dispatcher = numba.njit(function, **_still_known(usual | options))
    # If our cache cannot be set up, the kernel is compiled anew in each process. We do not fall back on
    # numba's own cache, because it can return the code of an earlier release.
    with suppress(Exception):
        keep_on_disk(dispatcher)
    return dispatcher


# This is for kernels that allocate no arrays, and so can do without numba's runtime. The runtime counts the
# references to each array that is passed, which in a short function takes longer than the arithmetic.
bare_kernel = kernel(_nrt=False)

# These are for bare kernels that only other kernels call. They compile faster, as Python needs no way to call
# them. An inline kernel is copied into its caller, which suits the few lines inside a hot loop.
inner_kernel = kernel(_nrt=False, no_cpython_wrapper=True)
inline_kernel = kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True)


def _still_known(options: dict[str, Any]) -> dict[str, Any]:
    """The options, less any undocumented ones that the installed numba no longer knows."""
    target = getattr(sys.modules.get("numba.core.cpu"), "CPUTargetOptions", None)
    return {
        name: value for name, value in options.items() if name not in _UNDOCUMENTED or hasattr(target, name)
    }


@contextmanager
def on_first_compile(action: Callable[[bool], object]) -> Iterator[None]:
    """Call ``action`` when the block first compiles a kernel, and tell it whether the code can be cached."""

    class FirstCompileListener(event.Listener):
        def on_start(self, compiling: Any) -> None:
            while pending:  # The list is empty after the first call.
                pending.pop()(is_kept_on_disk(compiling.data["dispatcher"]))

        def on_end(self, _: object) -> None:
            pass

    pending = [action]
    with event.install_listener("numba:compile", FirstCompileListener()):
        yield


def kernel_array(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """The values as a plain, contiguous, writable array. For any other kind numba would compile again."""
    return np.require(values, dtype, ["C", "W", "E"])


def thread_count() -> int:
    """How many threads to use: ``NUMBA_NUM_THREADS``, else ``OMP_NUM_THREADS``, else the available cores."""
    for variable in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        asked = os.environ.get(variable, "")
        if asked.isdecimal() and int(asked) > 0:
            return int(asked)
    return available_cores()


def available_cores() -> int:
    """The cores that this process may use, which on a cluster node are fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
