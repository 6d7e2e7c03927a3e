"""A kernel's annotations, read as the signatures that it is compiled for.

An array is contiguous and has one dimension, or two if it is marked ``Matrix``. A union stands for
a signature with each of its members.
"""

from __future__ import annotations

import functools
import inspect
import itertools
from collections.abc import Callable, Iterable
from types import UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import types
from numpy.typing import NDArray

Array = TypeVar("Array")
Matrix = Annotated[Array, "two dimensions"]
Signature = tuple[Any, ...]

_SCALARS = {bool: types.boolean, int: types.int64, float: types.float64}


def declared_signatures(function: Callable[..., Any]) -> list[Signature]:
    """Raises ``TypeError`` if an annotation is absent, or does not say enough."""
    return _combinations(function, inspect.signature(function).parameters)


def _combinations(owner: Any, names: Iterable[str]) -> list[Signature]:
    hints = get_type_hints(owner, include_extras=True)
    return list(itertools.product(*(_types_of(hints.get(name)) for name in names)))


@functools.cache
def _types_of(hint: Any) -> list[Any]:
    origin, arguments = get_origin(hint), get_args(hint)
    if hint in _SCALARS:
        return [_SCALARS[hint]]
    if origin in (Union, UnionType):
        return [kind for member in arguments for kind in _types_of(member)]
    if origin is Annotated:
        return [array.copy(ndim=2) for array in _types_of(arguments[0])]
    if origin in (np.ndarray, NDArray):
        (element,) = get_args(arguments[-1]) or arguments[-1:]
        return [types.Array(numba.from_dtype(np.dtype(element)), 1, "C")]
    if hasattr(hint, "_fields"):
        return [types.BaseTuple.from_types(row, hint) for row in _combinations(hint, hint._fields)]
    raise TypeError(f"A kernel cannot be compiled ahead for an argument annotated {hint}.")


def fits(given: Any, declared: Any) -> bool:
    """Whether code that was compiled for the declared type can take a value of the given one.

    Numbers are widened on the way in. A read-only array, such as Arrow's, has the layout of any
    other, so nothing stops a kernel from writing to it: pass one only where the kernel reads.
    """
    if isinstance(given, types.Array):
        return bool(given.copy(readonly=False) == declared)
    if isinstance(given, types.NamedTuple | types.NamedUniTuple):
        is_same_class = given.instance_class is getattr(declared, "instance_class", None)
        return is_same_class and all(map(fits, given.types, declared.types))
    if isinstance(given, types.Boolean | types.Integer) and declared == types.int64:
        return bool(given != types.uint64)
    if isinstance(given, types.Integer | types.Float) and declared == types.float64:
        return True
    return bool(given == declared)
