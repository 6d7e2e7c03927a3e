"""The lengths L at which Cover or Cover2 must run: the loop of the paper's Algorithm 3."""

from __future__ import annotations

import math

import numpy as np

from spanner_lib.core.jit import kernel
from spanner_lib.core.search.graph import Floats

COVER2_LEAST_VERTICES = 12  # what the proof of its stretch assumes


def epsilon(algorithm: str, k: int) -> float:
    return 1 / (4 * (k - 1)) if algorithm == "cover2" else 1 / (2 * (k - 1))


@kernel
def busy_scales(
    weights: Floats, n: int, k: int, eps: float, shortest_cycle: float, largest_radius: float
) -> Floats:
    """The scales ``w_min·(1+ε)^p`` whose interval [L/(1+ε), L) may hold a pair that E0 fails.

    ``weights`` are sorted. E0 serves every roundtrip of at least
    ``largest_radius / (k-1)``. No roundtrip is below the shortest cycle, and one of length d has
    an edge between d/2n and d. If all weights are equal, every roundtrip is a multiple of that one.
    """
    heaviest = count = 0
    while weights[heaviest] == 0:
        heaviest += 1
    below, unit = weights[heaviest], weights[0] if weights[0] == weights[-1] else 0.0
    scales = np.empty(
        max(int((math.log(largest_radius) - math.log(below)) / math.log1p(eps)), 0) + 3
    )
    while (k - 1) * below < largest_radius:
        scale = below * (1 + eps)
        while heaviest + 1 < len(weights) and weights[heaviest + 1] <= scale:
            heaviest += 1
        is_skipped = unit > 0 and math.ceil(below / unit * (1 - 1e-9)) > scale / unit * (1 + 1e-9)
        if scale > shortest_cycle and weights[heaviest] * 2 * n >= below and not is_skipped:
            scales[count] = scale
            count += 1
        below = scale
    return scales[:count]
