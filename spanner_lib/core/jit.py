"""How kernels are compiled: serial, without the GIL, and without fastmath (infinity is a value)."""

from __future__ import annotations

import functools
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from spanner_lib.core.jit_cache import Cache
from spanner_lib.core.jit_types import Signature, declared_signatures, fits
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

SWITCHED_OFF = (
    "NUMBA_DISABLE_JIT is set, but the kernels run only when compiled. Unset it, or set it to 0."
)
KERNELS: dict[str, list[Kernel]] = {}  # of the modules imported so far, by the module's name

_clock = event.TimingListener()
event.register("numba:compiler_lock", _clock)


def seconds_compiling() -> float:
    """How long this process has spent compiling kernels, and loading them from the cache."""
    return _clock.duration if _clock.done else 0.0


class Kernel:
    """Steers a kernel's calls to the signatures that its annotations declare.

    Left alone, Numba would compile it again for an ``int32`` in place of an ``int``, or for a
    read-only array, and nothing could be compiled ahead for certain.
    """

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher
        self.cache = dispatcher._cache = Cache(dispatcher.py_func)
        self.undeclared: set[Signature] = set()  # calls that fitted none, and got their own code
        self._code: dict[Signature, Any] = {}
        self._compile_as_given = dispatcher._compile_for_args
        dispatcher._compile_for_args = self._code_for  # asked when no signature matches exactly

    @functools.cached_property
    def signatures(self) -> list[Signature]:
        return declared_signatures(self.dispatcher.py_func)

    def _code_for(self, *arguments: Any) -> Any:
        given = tuple(map(self.dispatcher.typeof_pyval, arguments))
        if given in self._code:
            return self._code[given]
        if (signature := self._fitting(given)) is None:
            self.undeclared.add(given)
            return self._compile_as_given(*arguments)
        # To wait for another process's compiler counts as compiling.
        with event.trigger_event("numba:compiler_lock"):
            if self.cache.stored(signature, self.dispatcher.targetctx):
                code = self.dispatcher.compile(signature)
            else:
                with self.cache.claim(signature, wait=True):
                    code = self.dispatcher.compile(signature)
        self._code[given] = code
        return code

    def _fitting(self, given: Signature) -> Signature | None:
        with suppress(TypeError):
            return next((s for s in self.signatures if all(map(fits, given, s))), None)
        return None


def kernel(function: Function) -> Function:
    """An entry point that Python calls. It may allocate, and its machine code is kept on disk.

    Its annotations say what it is compiled for: see ``jit_types``.
    """
    dispatcher = numba.njit(**_OUTER)(function)
    if dispatcher is function:
        return cast(Function, _refusal(function))
    KERNELS.setdefault(function.__module__, []).append(Kernel(dispatcher))
    # Pickled by name, a kernel keeps its cache on an executor. Numba would send a copy without.
    dispatcher.__dict__["__reduce_ex__"] = lambda protocol: function.__qualname__
    return cast(Function, dispatcher)


def _refusal(function: Callable[..., Any]) -> Callable[..., NoReturn]:
    """Stands in for a kernel where Numba is switched off. Python's integers follow other rules."""

    @functools.wraps(function)
    def refuse(*arguments: object, **keywords: object) -> NoReturn:
        raise SpannerError(SWITCHED_OFF)

    return refuse


def routine(function: Function) -> Function:
    """A function that only compiled code may call. It must not allocate or return an array."""
    return cast(Function, numba.njit(**_INNER)(function))


def inlined(function: Function) -> Function:
    """A routine of an innermost loop."""
    return cast(Function, numba.njit(**_INNER, forceinline=True)(function))
