"""The pairs that a proof of the stretch has to search: all but those that are far apart."""

from __future__ import annotations

import math
from functools import partial, reduce

import numpy as np

from spanner_lib.core.search.dijkstra import roundtrips_from
from spanner_lib.core.search.graph import Graph, everyone
from spanner_lib.core.thinning.far_pairs import find_horizons, slopes
from spanner_lib.core.thinning.stretch import Scope
from spanner_lib.pipeline.run import Run

LEAST_VERTICES = 32  # below this, the landmarks' searches cost more than they save
LEAST_STRETCH = 1.05  # and below this, the horizons lie beyond the farthest vertex


def proof_scope(run: Run, full: Graph, spanner: Graph, stretch: float) -> Scope:
    """Every pair outside this scope is within the stretch. Both graphs are strongly connected."""
    vertices = everyone(full)
    n = len(vertices)
    if n < LEAST_VERTICES or stretch < LEAST_STRETCH:
        return Scope.all_pairs(n)
    hub = int(np.argmax(spanner.forward.stop - spanner.forward.start))
    ranked = np.argsort(roundtrips_from(spanner, hub), kind="stable").astype(np.uint32)
    sample = np.random.default_rng(n).choice(vertices, 2 * math.isqrt(n), replace=False)
    task = partial(find_horizons, full, spanner, stretch, slopes(stretch), ranked)
    parts = run.spread("horizons", task, np.union1d(sample, ranked[:1]))
    return Scope(0, reduce(np.minimum, parts), np.argsort(ranked).astype(np.uint32))
