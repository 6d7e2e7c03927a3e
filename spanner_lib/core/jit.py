"""How kernels are compiled: serial, without the GIL, and without fastmath (infinity is a value)."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from spanner_lib.core.jit_cache import attach_cache
from spanner_lib.errors import SpannerError

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for compiled code, where mixing the two kinds gives a float, and where a literal argument
# would have its function compiled once more for that value. Vertices are unsigned.
signed = cast(Callable[[Any], int], np.int64)
unsigned = cast(Callable[[Any], int], np.uint32)

_COMMON: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_OUTER = {**_COMMON, "_nrt": True}
# Counting references to every array of a named tuple costs more than a small search does, and
# wrappers for Python double the compile time, so functions that only kernels call have neither.
_INNER = {**_COMMON, "_nrt": False, "no_cpython_wrapper": True}


_clock = event.TimingListener()
event.register("numba:compiler_lock", _clock)


def seconds_compiling() -> float:
    """How long this process has spent compiling kernels, and loading them from the cache."""
    return _clock.duration if _clock.done else 0.0


def kernel(function: Function) -> Function:
    """An entry point that Python calls. It may allocate, and its machine code is kept on disk."""
    dispatcher = numba.njit(**_OUTER)(function)
    if dispatcher is function:
        return cast(Function, _refusal(function))
    attach_cache(dispatcher)
    # Pickled by name, a kernel keeps its cache on an executor. Numba would send a copy without.
    dispatcher.__dict__["__reduce_ex__"] = lambda protocol: function.__qualname__
    return cast(Function, dispatcher)


def _refusal(function: Callable[..., Any]) -> Callable[..., NoReturn]:
    """Stands in for a kernel where Numba is switched off. Python's integers follow other rules."""

    @functools.wraps(function)
    def refuse(*arguments: object, **keywords: object) -> NoReturn:
        raise SpannerError(
            "NUMBA_DISABLE_JIT is set, but the kernels run only when compiled. "
            "Unset it, or set it to 0."
        )

    return refuse


def routine(function: Function) -> Function:
    """A function that only compiled code may call. It must not allocate or return an array."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """A routine of an innermost loop."""
    return cast(Function, numba.njit(**_INNER, forceinline=True)(function))
