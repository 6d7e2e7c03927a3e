"""The paper's powers of n, as exact integers: in floating point, 125 ** (2 / 3) is not 25."""

from __future__ import annotations

import functools

import numpy as np

from spanner_lib.core.search.graph import Ints


def ceil_power(n: int, h: int, k: int) -> int:
    """⌈n^(h/k)⌉. An integer is below n^(h/k) exactly when it is below this."""
    power = n**h
    root = int(n ** (h / k))
    while root**k >= power:
        root -= 1
    while root**k < power:
        root += 1
    return root


@functools.lru_cache(maxsize=1024)
def size_limits(n: int, k: int) -> Ints:
    """⌈n^(h/k)⌉ for h = 0 .. k+1. No ball reaches the last."""
    return np.array([ceil_power(n, h, k) for h in range(k + 2)], np.int64)


def useful_k(n: int, k: int) -> int:
    """Above ⌈log₂ n⌉, a larger k gives a worse stretch and no better bound on the size."""
    return min(k, max(2, (n - 1).bit_length()))
