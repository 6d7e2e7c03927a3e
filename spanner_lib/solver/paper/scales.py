"""Cover or Cover2 at each scale."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from spanner_lib.core.paper.cover import (
    Covering,
    Prepared,
    contracts,
    cover,
    cover2,
)
from spanner_lib.core.paper.shared_scales import cover_centers
from spanner_lib.core.search.graph import Flags, Floats, Indices, everyone
from spanner_lib.engines.run import Run
from spanner_lib.solver.paper.flag_packing import Packed, pack, set_packed


def cover_scales(
    run: Run, prepared: Prepared, scales: Floats, is_cover2: bool
) -> tuple[Flags, int]:
    """The union over the scales. Those that share their searches are spread by center."""
    edges = prepared.edges
    is_alone = [prepared.k > 2 or (is_cover2 and contracts(prepared, s)) for s in scales.tolist()]
    alone = {f"scale{p}": float(scales[p]) for p in np.flatnonzero(is_alone)}
    results = run.each(
        "scales", partial(_cover_scale, cover2 if is_cover2 else cover, prepared), alone
    )
    if len(shared := np.delete(scales, np.flatnonzero(is_alone))):
        task = partial(_cover_centers, prepared, shared, is_cover2)
        results += run.saved("scales", lambda: run.spread("scales", task, everyone(prepared.graph)))
    covered = np.zeros(len(edges.src), np.bool_)
    for numbers, _ in results:
        set_packed(covered, numbers)
    return covered, sum(contracted for _, contracted in results)


def _cover_scale(
    algorithm: Callable[[Prepared, float], Covering], prepared: Prepared, scale: float
) -> tuple[Packed, int]:
    covering = algorithm(prepared, scale)
    return pack(covering.kept), covering.contracted


def _cover_centers(
    prepared: Prepared, scales: Floats, is_cover2: bool, places: Indices
) -> tuple[Packed, int]:
    edges, graph, hop, _, radius, order, _ = prepared
    kept = cover_centers(graph, hop, len(edges.src), radius, order, scales, is_cover2, places)
    return pack(kept), 0
