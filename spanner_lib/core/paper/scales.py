"""The lengths L at which Cover or Cover2 must run: the loop of the paper's Algorithm 3."""

from __future__ import annotations

import math

import numpy as np

from spanner_lib.core.search.graph import Edges

COVER2_LEAST_VERTICES = 12  # what the proof of its stretch assumes


def epsilon(algorithm: str, k: int) -> float:
    return 1 / (4 * (k - 1)) if algorithm == "cover2" else 1 / (2 * (k - 1))


def busy_scales(
    edges: Edges, k: int, eps: float, shortest_cycle: float, largest_radius: float
) -> list[float]:
    """The scales ``w_min·(1+ε)^p`` whose interval [L/(1+ε), L) may hold a pair that E0 fails.

    E0 serves every roundtrip of at least ``largest_radius / (k-1)``. No roundtrip is below the
    shortest cycle, and one of length d has an edge between d/2n and d. If all weights are equal,
    every roundtrip is a multiple of that one.
    """
    weights = np.unique(edges.weight)
    scales = []
    below = float(weights[weights > 0][0])
    unit = below if len(weights) == 1 else 0.0
    while (k - 1) * below < largest_radius:
        scale = below * (1 + eps)
        heaviest = weights[np.searchsorted(weights, scale, side="right") - 1]
        is_skipped = unit and math.ceil(below / unit * (1 - 1e-9)) > scale / unit * (1 + 1e-9)
        if scale > shortest_cycle and heaviest * 2 * edges.n >= below and not is_skipped:
            scales.append(scale)
        below = scale
    return scales
