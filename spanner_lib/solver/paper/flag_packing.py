"""Flags in the smaller of two forms, for the way from a task to the driver."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from spanner_lib.core.search.graph import Flags

Packed = NDArray[np.uint8 | np.uint32]  # a bit for each flag, or the places of those that are set


def pack(flags: Flags) -> Packed:
    if 32 * np.count_nonzero(flags) > len(flags):
        return np.packbits(flags)
    return np.flatnonzero(flags).astype(np.uint32)


def set_packed(flags: Flags, packed: Packed) -> None:
    """Set, in place, the flags that were packed."""
    if packed.dtype == np.uint8:
        flags |= np.unpackbits(packed.view(np.uint8), count=len(flags)).view(np.bool_)
    else:
        flags[packed] = True
