"""Roundtrip spanners: sparse subgraphs that keep every there-and-back distance within a factor.

>>> import numpy as np
>>> import spanner_lib
>>> matrix = np.array([[0, 1, 9], [9, 0, 1], [1, 9, 0]])
>>> result = spanner_lib.build(matrix, k=2)
>>> result
<Spanner: 3 of 6 edges, stretch 3>
>>> spanner_lib.verify(matrix, result, all_pairs=True).ok
True
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from spanner_lib.errors import (
    BusyError,
    InputError,
    MissingDependencyError,
    SpannerError,
    VerificationError,
)
from spanner_lib.version import VERSION as __version__

if TYPE_CHECKING:
    from spanner_lib.api import Check, Spanner, build, curve, load, verify

__all__ = [
    "BusyError",
    "Check",
    "InputError",
    "MissingDependencyError",
    "Spanner",
    "SpannerError",
    "VerificationError",
    "__version__",
    "build",
    "curve",
    "load",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Numba, Arrow and SciPy load on first use, so that ``--help`` answers at once."""
    if name in __all__:
        return getattr(importlib.import_module("spanner_lib.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
